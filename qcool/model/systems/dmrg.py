"""Ground energies of interacting chains, by TeNPy's density matrix renormalisation group (DMRG).

DMRG lowers the energy of a matrix product state, so its result is an upper bound. It cannot leave
the parity or the particle numbers that it starts with, so each of those is searched in turn.
"""

import contextlib
import functools
import importlib.util
import itertools
import logging
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qcool.model.fermions.ladder import normal_ordered
from qcool.model.fermions.site_order import shortest_reach
from qcool.model.systems.sector import Sector, conserves, spin_groups
from qcool.model.systems.system import System

MOST_MODES = 200
MOST_REACH = 6
"""The most places along the line that a term may span."""
BOND_DIMENSIONS = (16, 32, 64, 128, 256)
"""Sectors are compared at the first two, and the lowest is then refined until it has converged."""
CONVERGED = 1e-6
"""The change of energy that counts as converged, beside the sum of the coefficients of H_S."""


class GroundEnergy(NamedTuple):
    """What DMRG found."""

    energy: float
    bond_dimension: int
    change: float
    """How far the energy moved when the bond dimension was doubled to that."""
    has_converged: bool


def obstacle(system: System) -> str | None:
    """Return why DMRG cannot give the system's ground energy, if it cannot."""
    if system.sites > MOST_MODES:
        return f"DMRG is used for up to {MOST_MODES} modes"
    if (reach := shortest_reach(system.terms(), system.sites)[1]) > MOST_REACH:
        return (
            f"DMRG needs a chain, whose terms span up to {MOST_REACH + 1} modes along a line, and "
            f"here some span {reach + 1}"
        )
    if _groups(system) is None:
        return "DMRG needs a chain along which particles move, and this one falls into parts"
    if importlib.util.find_spec("tenpy") is None:
        return 'DMRG needs TeNPy; in a clone of qcool, run: pip install ".[dmrg]"'
    return None


@functools.lru_cache(64)
def ground_energy(system: System, sector: Sector | None = None) -> GroundEnergy | None:
    """Return the least energy in a sector or over all fillings, or None if there is an obstacle.

    Example:
        >>> from qcool.model.systems.chain import Chain
        >>> chain = Chain(sites=4, theta=0.4, boundary="open", interaction=0.5)
        >>> round(ground_energy(chain).energy, 6)
        -1.514919
    """
    if obstacle(system):
        return None
    with _quietly():
        chain = _Chain(system, _groups(system) or ())
        if sector and len(sector.counts) == len(chain.groups):
            return chain.search(tuple(count for _, count in sector.counts)).refined()
        return _lowest_filling(chain, sector.particles if sector else None).refined()


def _groups(system: System) -> tuple[Any, ...] | None:
    """Return the one or two groups of modes that each keep their particles, or their parity.

    With more groups there would be too many fillings to search, and the answer is None.
    """
    terms, spins = normal_ordered(system.terms()), spin_groups(system.sites)
    links = sparse.lil_array((system.sites, system.sites))
    for product in filter(terms.get, terms):
        changed = [mode for mode, creates in product if (mode, 1 - creates) not in product]
        for p, q in itertools.pairwise(changed):
            links[p, q] = 1
    count, labels = connected_components(links, directed=False)
    parts = tuple(np.flatnonzero(labels == label).tolist() for label in range(count))
    if all(conserves(terms, group) for group in spins):
        return spins if count == 1 or parts == tuple(map(list, spins)) else None
    return parts if count <= 2 else None


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Keep TeNPy's remarks on its own sweeps and options from the user."""
    logger = logging.getLogger("tenpy")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def _energy_of(search: "_Search") -> float:
    return search.energies[-1]


def _lowest_filling(chain: "_Chain", particles: int | None) -> "_Search":
    """Find the counts with the least energy, by ever shorter steps from an even filling.

    An attraction can favour pairs, or an empty or a full group, so those are tried too.
    `particles`, if given, is what the counts add up to.
    """
    most = np.array(chain.largest_counts)
    search = functools.cache(lambda counts: chain.search(counts, levels=1))

    def allowed(options: Any) -> list[tuple[int, ...]]:
        found = map(tuple, np.clip(options, 0, most).tolist())
        return [counts for counts in found if particles in (None, sum(counts))]

    best = tuple((most // 2).tolist())
    if particles is not None:
        first = round(particles * most[0] / most.sum())
        best = first, particles - first
    moves = np.array(list(itertools.product((0, -1, 1), repeat=len(most))))
    stride = max(2, int(most.max()) // 8 * 2)
    while stride:
        near = allowed(best + stride * moves)
        if (lowest := min(near, key=lambda counts: _energy_of(search(counts)))) == best:
            stride = stride - 1 if stride <= 2 else max(2, stride // 4 * 2)
        best = lowest
    extremes = allowed(list(itertools.product(*((0, size) for size in most))))
    # A small bond dimension can misjudge close neighbours, so the best few are compared again.
    finalists = sorted(map(search, dict.fromkeys([*near, *extremes])), key=_energy_of)[:3]
    for finalist in finalists:
        finalist.double()
    return min(finalists, key=_energy_of)


class _Chain:
    """H_S as a matrix product operator, which keeps each group's particles or their parity."""

    def __init__(self, system: System, groups: tuple[Any, ...]) -> None:
        from tenpy.linalg.charges import ChargeInfo, LegCharge
        from tenpy.models.lattice import TrivialLattice
        from tenpy.models.model import MPOModel
        from tenpy.networks.mpo import MPOGraph
        from tenpy.networks.site import FermionSite
        from tenpy.networks.terms import TermList

        self.groups = groups
        self.order = shortest_reach(system.terms(), system.sites)[0]
        counted = [conserves(system.terms(), group) for group in groups]
        self.largest_counts = [len(g) if c else 1 for g, c in zip(groups, counted, strict=True)]
        charges = ChargeInfo([1 if is_counted else 2 for is_counted in counted])
        self.sites = []
        for mode in self.order:
            filled = [int(mode in group) for group in groups]
            self.sites.append(site := FermionSite(conserve=None))
            site.change_charge(LegCharge.from_qflat(charges, [[0] * len(filled), filled]))

        terms = {p: value for p, value in normal_ordered(system.terms()).items() if value}
        self.constant = terms.pop((), 0).real
        self.scale = sum(map(abs, terms.values()))
        place = np.argsort(self.order).tolist()
        # Rounding may have left terms that break a conserved number, which TeNPy would refuse.
        fixed = list(itertools.compress(groups, counted))
        kept = [p for p in terms if all(conserves({p: 1}, group) for group in fixed)]
        products = [[("Cd" if creates else "C", place[n]) for n, creates in p] for p in kept]
        # In these units TeNPy's absolute tolerances mean the same for every Hamiltonian.
        self.unit = self.scale / system.sites
        strengths = np.array([terms[product] for product in kept]) / self.unit
        strengths = strengths if strengths.imag.any() else strengths.real
        graph = MPOGraph.from_term_list(TermList(products, strengths), self.sites, "finite")
        self.model = MPOModel(TrivialLattice(self.sites), graph.build_MPO())

    def search(self, counts: tuple[int, ...], levels: int = 2) -> "_Search":
        """Run DMRG from a state with so many particles in each group."""
        from tenpy.networks.mps import MPS

        filled: set[int] = set()
        for group, count in zip(self.groups, counts, strict=True):
            along = [mode for mode in self.order if mode in group]
            filled |= {along[(2 * n + 1) * len(along) // (2 * count)] for n in range(count)}
        start = MPS.from_product_state(self.sites, [int(mode in filled) for mode in self.order])
        search = _Search(self, start)
        for _ in range(levels):
            search.double()
        return search


class _Search:
    """A state in one sector, and its energy at each bond dimension so far."""

    def __init__(self, chain: _Chain, state: Any) -> None:
        self.chain, self.state = chain, state
        self.energies: list[float] = []

    def double(self) -> None:
        """Sweep to convergence at the next bond dimension."""
        from tenpy.algorithms.dmrg import TwoSiteDMRGEngine

        chain, is_first = self.chain, not self.energies
        options = {
            "trunc_params": {"chi_max": BOND_DIMENSIONS[len(self.energies)], "svd_min": 1e-6},
            # The mixer lets a product state reach terms that span more than two modes.
            "mixer": is_first,
            "mixer_params": {"amplitude": 1e-2, "decay": 10.0, "disable_after": 3},
            "min_sweeps": 3 if is_first else 1,
            "max_sweeps": 12,
            "max_E_err": CONVERGED / 2,
            "max_S_err": 1.0,
            "max_trunc_err": 1.0,
            "combine": True,
            "max_N_sites_per_ring": MOST_MODES,
        }
        TwoSiteDMRGEngine(self.state, chain.model, options).run()
        energy = chain.model.H_MPO.expectation_value(self.state).real
        self.energies.append(float(chain.constant + chain.unit * energy))

    def refined(self) -> GroundEnergy:
        """Double the bond dimension until the energy stops moving."""
        while True:
            change, levels = abs(self.energies[-2] - self.energies[-1]), len(self.energies)
            has_converged = change <= CONVERGED * self.chain.scale
            if has_converged or levels == len(BOND_DIMENSIONS):
                bond = BOND_DIMENSIONS[levels - 1]
                return GroundEnergy(min(self.energies), bond, change, has_converged)
            self.double()
