"""Trotter splitting: a Hamiltonian as layers of disjoint terms, and product formulas over them.

The layers are the local terms (each site with its own bath mode), each further coupling offset,
the environment, the bonds and the interactions. They depend on the model alone, so `order`
and `steps` name the same product in every layout and basis, and on every device.

The built-in Hubbard chain is *staggered*. On the line up0 down0 down1 up1 up2 down2 ..., half of
its bonds join neighbours, and a swap within each site does the same for the other half. So its
layers are the first half, the interactions, which share a gate with that swap, and the second half.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from qcool.compiler.line import Group
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.hamiltonian import Parts

PASSES = {1: 1, 2: 1, 4: 5}
"""By order, how many passes over the layers a step costs."""
_SUZUKI = 1 / (4 - 4 ** (1 / 3))


class Formula(NamedTuple):
    """A Trotter product."""

    order: int
    steps: int


@dataclass(frozen=True, eq=False)
class Layer:
    """Terms on disjoint groups of Majorana operators: bilinears, or one product a group."""

    label: str
    groups: Sequence[Group]
    generator: sparse.csr_array
    weights: Sequence[float] = field(default=())
    """In a layer of products, the coefficient of each group's."""
    baths: Sequence[int] = field(default=())
    """In a layer that couples to a qubit bath, the qubit whose X multiplies each product."""

    @cached_property
    def blocks(self) -> list[Matrix]:
        """The generator on each group."""
        members = [m for group in self.groups for m in group]
        packed = self.generator[members][:, members]
        ends = np.cumsum([len(group) for group in self.groups])
        return [packed[a:b, a:b].toarray() for a, b in zip([0, *ends], ends, strict=False)]

    @cached_property
    def rotations(self) -> Callable[[float], list[Matrix]]:
        """From a time to exp(h time) on each group."""
        blocks = self.blocks
        return lru_cache(8)(lambda time: _exponentials(blocks, time))


def _exponentials(blocks: list[Matrix], time: float) -> list[Matrix]:
    distinct = {block.tobytes(): block for block in blocks}
    turned = {key: expm(block * time) for key, block in distinct.items()}
    return [turned[block.tobytes()] for block in blocks]


class PulseSample(NamedTuple):
    """A pulse's two factors at one moment, and the bath's Majorana operators, which it acts on."""

    envelope: float
    frequency: float
    bath: range
    elapsed: float
    """The moment, as a share of the pulse's time."""

    def scale(self, group: Group) -> Matrix:
        """Return the factor on each entry of a group's generator."""
        kinds = [(m >= self.bath.start) + (m >= self.bath.stop) for m in group]
        table = np.ones((3, 3))  # by system, bath and environment
        table[0, 1], table[1, 0], table[1, 1] = self.envelope, self.envelope, self.frequency
        return table[np.ix_(kinds, kinds)]


class Factor(NamedTuple):
    """One factor of a Trotter product: evolution under one layer for some time."""

    layer: Layer
    time: float
    pulse: PulseSample | None = None

    def rotations(self) -> list[Matrix]:
        """Return the rotation of each group, in a layer of bilinears."""
        layer, pulse = self.layer, self.pulse
        if pulse is None or layer.label not in ("local", "coupling"):
            return layer.rotations(self.time)
        pairs = zip(layer.blocks, layer.groups, strict=True)
        return _exponentials([block * pulse.scale(group) for block, group in pairs], self.time)

    def angles(self) -> list[float]:
        """Return the angle of each group, in a layer of products."""
        time = self.time * (self.pulse.envelope if self.pulse and self.layer.baths else 1)
        return [weight * time for weight in self.layer.weights]


def split(parts: Parts, staggered: bool) -> list[Layer]:
    """Return the layers of a Hamiltonian, outermost first."""
    local = parts.onsite + parts.couplings[0] if 0 in parts.couplings else parts.onsite
    layers = [Layer("local", _clusters(local), local)]
    # A bath qubit's first Majorana index stands for it, so that its terms fall in different layers.
    flips = {(*t, 2 * b): w for b, terms in parts.qubit_couplings.items() for t, w in terms.items()}
    for marked in _colour(flips):
        groups, baths = [term[:-1] for term in marked], [term[-1] // 2 for term in marked]
        layers.append(Layer("coupling", groups, 0 * local, [flips[t] for t in marked], baths))
    for offset, matrix in parts.couplings.items():
        if offset:
            layers += _pair_layers("coupling", matrix)
    layers += _pair_layers("environment", parts.exchange)
    bonds = list(_pair_layers("bonds", parts.bonds, staggered))
    second_half = [bonds.pop()] if staggered and bonds else []
    layers += bonds
    for groups in _colour(parts.interactions):
        weights = [parts.interactions[group] for group in groups]
        layers.append(Layer("interactions", groups, 0 * local, weights))
    return [layer for layer in layers + second_half if layer.groups]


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


def _pair_layers(label: str, matrix: sparse.csr_array, staggered: bool = False) -> Iterator[Layer]:
    """Split terms between pairs of modes. Pairs share a layer if they share no Majorana."""
    entries: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for p, q in _entries(matrix):
        entries[p // 2, q // 2].append((p, q))
    groups = [
        pairs[0] if len(pairs) == 1 else (2 * m, 2 * m + 1, 2 * n, 2 * n + 1)
        for (m, n), pairs in sorted(entries.items())
    ]
    if staggered:  # The first layer takes the bonds from modes 1, 2, 5, 6, ...
        groups.sort(key=lambda group: group[0] // 2 % 4 not in (1, 2))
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


def trotter_step(
    layers: Sequence[Layer],
    order: int,
    time: float,
    pulse: Callable[[float], PulseSample | None] = lambda elapsed: None,
) -> list[Factor]:
    """Return one step of the Lie (1), Strang (2) or Suzuki (4) formula, in time order.

    `pulse` gives the sample after a share of the step. Each pass over the layers takes it at its
    own middle, which keeps the formula's order.
    """
    if order == 1:
        return [Factor(layer, time, pulse(0.5)) for layer in layers]
    shares = (1.0,) if order == 2 else (_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI)
    factors = []
    for share, end in zip(shares, itertools.accumulate(shares), strict=True):
        sample = pulse(end - share / 2)
        half = [Factor(layer, share * time / 2, sample) for layer in layers[:-1]]
        factors += [*half, *(Factor(x, share * time, sample) for x in layers[-1:]), *half[::-1]]
    return factors
