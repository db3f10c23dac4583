"""Trotter splitting: a Hamiltonian as layers of disjoint terms, and product formulas over them.

The layers are the local terms (each site with its own bath mode), each further coupling offset,
the environment, the bonds and the interactions. They depend on the Hamiltonian alone, so `order`
and `steps` name the same product in every layout and basis, and on every device.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from qcool.compiler.line import Group
from qcool.model.hamiltonian import Parts
from qcool.model.majorana import Matrix

STAGES = {1: 1, 2: 1, 4: 5}
"""By order, how many passes over the layers a step costs."""
_SUZUKI = 1 / (4 - 4 ** (1 / 3))


@dataclass(frozen=True, eq=False)
class Layer:
    """Terms on disjoint groups of Majorana operators: bilinears, or one interaction a group."""

    label: str
    groups: Sequence[Group]
    generator: sparse.csr_array
    weights: Sequence[float] = field(default=())
    """The coefficient of each group's interaction, in a layer of those."""

    @cached_property
    def _blocks(self) -> list[Matrix]:
        members = [m for group in self.groups for m in group]
        packed = self.generator[members][:, members]
        ends = np.cumsum([len(group) for group in self.groups])
        return [packed[a:b, a:b].toarray() for a, b in zip([0, *ends], ends, strict=False)]

    def rotations(self, time: float) -> list[Matrix]:
        """Return exp(h time) on each group."""
        distinct = {block.tobytes(): block for block in self._blocks}
        turned = {key: expm(block * time) for key, block in distinct.items()}
        return [turned[block.tobytes()] for block in self._blocks]


def split(parts: Parts) -> list[Layer]:
    """Return the layers of a Hamiltonian, outermost first."""
    local = parts.onsite + parts.couplings[0] if 0 in parts.couplings else parts.onsite
    layers = [Layer("local", _clusters(local), local)]
    for offset, matrix in parts.couplings.items():
        if offset:
            layers += _pair_layers("coupling", matrix)
    layers += _pair_layers("environment", parts.exchange)
    layers += _pair_layers("bonds", parts.bonds)
    for groups in _colour(parts.interactions):
        weights = [parts.interactions[group] for group in groups]
        layers.append(Layer("interactions", groups, 0 * local, weights))
    return [layer for layer in layers if layer.groups]


def _entries(matrix: sparse.csr_array) -> list[tuple[int, int]]:
    """Return the pairs p < q that the matrix joins by more than rounding."""
    upper = sparse.triu(matrix, format="coo")
    real = np.abs(upper.data) > 1e-16
    return sorted(zip(upper.row[real].tolist(), upper.col[real].tolist(), strict=True))


def _clusters(matrix: sparse.csr_array) -> list[Group]:
    """Return the operators of each set of modes that the matrix connects."""
    edges = np.array(_entries(matrix), dtype=int).reshape(-1, 2) // 2
    modes = matrix.shape[0] // 2
    graph = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(modes, modes))
    labels = connected_components(graph, directed=False)[1]
    clusters: dict[int, Group] = defaultdict(tuple)
    for mode in np.unique(edges).tolist():
        clusters[labels[mode]] += (2 * mode, 2 * mode + 1)
    return list(clusters.values())


def _pair_layers(label: str, matrix: sparse.csr_array) -> Iterator[Layer]:
    """Split terms between pairs of modes. Pairs share a layer if they share no Majorana."""
    entries: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for p, q in _entries(matrix):
        entries[p // 2, q // 2].append((p, q))
    groups = [
        pairs[0] if len(pairs) == 1 else (2 * m, 2 * m + 1, 2 * n, 2 * n + 1)
        for (m, n), pairs in sorted(entries.items())
    ]
    whole = matrix.tocoo()
    for colour in _colour(groups):
        owner = np.full(matrix.shape[0], np.nan)
        for index, group in enumerate(colour):
            owner[list(group)] = index
        at = owner[whole.row] == owner[whole.col]
        part = sparse.csr_array((whole.data[at], (whole.row[at], whole.col[at])), matrix.shape)
        yield Layer(label, colour, part)


def _colour(groups: Iterable[Group]) -> list[list[Group]]:
    colours: list[tuple[set[int], list[Group]]] = []
    for group in groups:
        free = next((colour for colour in colours if colour[0].isdisjoint(group)), None)
        if free is None:
            colours.append(free := (set(), []))
        free[0].update(group)
        free[1].append(group)
    return [members for _, members in colours]


def trotter_step(layers: Sequence[Layer], order: int, time: float) -> list[tuple[Layer, float]]:
    """Return one step of the Lie (1), Strang (2) or Suzuki (4) formula, in time order."""
    if order == 1:
        return [(layer, time) for layer in layers]
    if order == 2:
        half = [(layer, time / 2) for layer in layers]
        return half[:-1] + [(layer, time) for layer in layers[-1:]] + half[-2::-1]
    shares = (_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI)
    return [factor for share in shares for factor in trotter_step(layers, 2, share * time)]
