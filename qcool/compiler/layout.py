"""Which mode rests on which qubit between cycles."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qcool.compiler.line import Line
from qcool.compiler.register import Register
from qcool.model.fermions.site_order import shortest_reach
from qcool.model.resolved.cycle import Stage


@dataclass(frozen=True)
class Layout:
    """An order of the modes along the line, with a fermionic ancilla on at least one end."""

    name: str
    modes: tuple[int, ...]
    sites: int
    homes: tuple[float, ...]
    """For each Majorana operator, the place on the line that the router pulls it towards."""
    has_qubit_bath: bool = False
    unreset: tuple[int, ...] | None = None
    """With circuit.reset = "deferred", the Majorana operator in each slot between cycles. The
    ancillas have then not been reset, and `modes` is the order that the reset brings back."""

    @property
    def system_qubits(self) -> tuple[int, ...]:
        """The qubits that hold system modes between cycles, or a part of one, ascending."""
        if self.unreset:
            return tuple(sorted({n // 2 for n, m in enumerate(self.unreset) if m < 2 * self.sites}))
        return tuple(qubit for qubit, mode in enumerate(self.modes) if mode < self.sites)

    def between_cycles(self) -> Line:
        """Return the line as it is between cycles, with the swaps that lead there from `modes`."""
        line = Line(self.modes)
        if self.unreset:
            line.arrange([(m,) for m in self.unreset])
        return line

    @property
    def unrouted(self) -> "Layout":
        """The line that cycles are built on: this one, with any qubit bath after the system."""
        if not self.has_qubit_bath:
            return self
        system = [mode for mode in self.modes if mode < self.sites]
        modes = (*system, *range(self.sites, len(self.modes)))
        return Layout(self.name, modes, self.sites, tuple(np.repeat(np.argsort(modes), 2).tolist()))

    def preferred_positions(self, register: Register, stage: Stage) -> tuple[float, ...]:
        """Return the `homes` during a stage, in which a reused bath mode visits its site."""
        homes = list(self.unrouted.homes)
        if register.is_staggered:  # A site's spins share a home, so either may stay on the left.
            size = 2 * self.sites
            homes[:size] = np.reshape(homes[:size], (-1, 4)).mean(axis=1).repeat(4).tolist()
        if stage.contact is not None and not self.has_qubit_bath:
            for mode in _visitors(register):
                homes[2 * mode : 2 * mode + 2] = [homes[2 * register.visited[stage.contact]]] * 2
        return tuple(homes)


def _visitors(register: Register) -> list[int]:
    """Return the ancillas that belong to no one site: a reused bath, and its environment."""
    return [mode for mode, host in enumerate(register.hosts, register.sites) if host is None]


def make_layout(register: Register, name: str, delta: float, *, in_order: bool = False) -> Layout:
    """Return the "interleaved", "blocked" or "reused" layout.

    Interleaved, each site keeps its ancillas on its outer side: b a b a | a b a b. Blocked, they
    all follow the system. Reused, one qubit does. `in_order` keeps the sites as they are numbered.
    """
    sites = register.sites
    if name == "reused" and not register.is_quadratic:
        name = "interleaved"  # Its sequential coupling has one bath qubit already.
    cells: list[list[int]] = [[site] for site in range(sites)]
    for ancilla, host in enumerate(register.hosts, sites):
        if host is not None:
            cells[host].append(ancilla)
    modes: list[int] = []
    homes = [float(register.modes)] * register.modes
    for place, site in enumerate(range(sites) if in_order else _site_order(register, delta)):
        cell = cells[site]
        for mode in cell:
            homes[mode] = len(modes) + len(cell) / 2
        modes += cell[::-1] if place < sites // 2 else cell
    modes += _visitors(register)
    if name != "interleaved":
        modes = list(range(register.modes))[: sites + 1 if name == "reused" else None]
    elif modes[0] < sites and modes[-1] < sites < len(modes) and not register.has_qubit_bath:
        last = max(qubit for qubit, mode in enumerate(modes) if mode >= sites)
        modes.append(modes.pop(last))
    positions = tuple(np.repeat(homes, 2).tolist())
    return Layout(name, tuple(modes), sites, positions, register.has_qubit_bath)


def _site_order(register: Register, delta: float) -> list[int]:
    """Return the order with the shortest reach: as numbered, folded, or by Cuthill and McKee."""
    sites, site_of = register.sites, [*range(register.sites), *register.hosts]
    if register.is_staggered:
        return [mode ^ (mode // 2 % 2) for mode in range(sites)]  # 0 1 3 2 4 5 7 6 ...
    groups = [group for layers in register.slices(delta) for x in layers for group in x.groups]
    pairs = [(site_of[group[0] // 2], site_of[m // 2]) for group in groups for m in group]
    edges = np.array([(0, 0), *(pair for pair in pairs if None not in pair)]).T
    graph = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(sites, sites))
    folded = [n // 2 if n % 2 == 0 else sites - 1 - n // 2 for n in range(sites)]
    banded = reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True).tolist()
    if register.is_lattice:  # Other systems must keep the order of their stored jobs.
        banded, _ = shortest_reach({((p, 1), (q, 0)): 1 for p, q in edges.T.tolist()}, sites)

    def reach(order: list[int]) -> tuple[int, int]:
        lengths = np.abs(np.diff(np.argsort(order)[edges], axis=0))
        return lengths.max(), lengths.sum()

    return min(list(range(sites)), folded, banded, key=reach)
