"""Which mode rests on which qubit between cycles."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qcool.compiler.register import Register


@dataclass(frozen=True)
class Layout:
    """An order of the modes along the line, with an ancilla on at least one end."""

    name: str
    modes: tuple[int, ...]
    sites: int
    homes: tuple[float, ...]
    """For each Majorana operator, the middle of the cell of its site and that site's ancillas."""

    @property
    def system_qubits(self) -> tuple[int, ...]:
        """The qubits that hold system modes, ascending."""
        return tuple(qubit for qubit, mode in enumerate(self.modes) if mode < self.sites)


def make_layout(register: Register, name: str, delta: float) -> Layout:
    """Return the "blocked" layout (system, then ancillas) or the "interleaved" one.

    Interleaved, each site keeps its ancillas on its outer side: b a b a | a b a b.
    """
    sites = register.sites
    cells: list[list[int]] = [[site] for site in range(sites)]
    for ancilla, host in enumerate(register.hosts, sites):
        cells[host].append(ancilla)
    modes: list[int] = []
    homes = [0.0] * register.modes
    for place, site in enumerate(_site_order(register, delta)):
        cell = cells[site]
        for mode in cell:
            homes[mode] = len(modes) + len(cell) / 2
        modes += cell[::-1] if place < sites // 2 else cell
    if name == "blocked":
        modes = list(range(register.modes))
    elif modes[0] < sites and modes[-1] < sites:
        last = max(qubit for qubit, mode in enumerate(modes) if mode >= sites)
        modes.append(modes.pop(last))
    return Layout(name, tuple(modes), sites, tuple(np.repeat(homes, 2).tolist()))


def _site_order(register: Register, delta: float) -> list[int]:
    """Return the order with the shortest reach: as numbered, folded, or by Cuthill and McKee."""
    sites = register.sites
    site_of = [*range(sites), *register.hosts]
    groups = [group for layers in register.slices(delta) for x in layers for group in x.groups]
    edges = np.array(
        [(0, 0), *((site_of[g[0] // 2], site_of[m // 2]) for g in groups for m in g)]
    ).T
    graph = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(sites, sites))
    folded = [n // 2 if n % 2 == 0 else sites - 1 - n // 2 for n in range(sites)]
    banded = reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True).tolist()

    def reach(order: list[int]) -> tuple[int, int]:
        lengths = np.abs(np.diff(np.argsort(order)[edges], axis=0))
        return lengths.max(), lengths.sum()

    return min(list(range(sites)), folded, banded, key=reach)
