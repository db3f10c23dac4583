"""Matrix product states of fermions on a line, and their sweeps: every use of TeNPy."""

import contextlib
import functools
import itertools
import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qcool.model.fermions.ladder import normal_ordered
from qcool.model.fermions.majorana import Matrix, Product, Terms
from qcool.model.fermions.site_order import shortest_reach
from qcool.model.systems.sector import conserves

_MOST_SWEEPS = 16
"""At one bond dimension."""

Filling = tuple[int, ...]
"""The number of particles in each group, or its parity where only that is conserved."""


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Keep TeNPy's remarks on its own sweeps and options from the user, and skip its own checks."""
    from tenpy.tools.optimization import temporary_level

    logger = logging.getLogger("tenpy")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), temporary_level("skip_arg_checks"):
            yield
    finally:
        logger.setLevel(level)


class Line:
    """A Hamiltonian as a matrix product operator, which keeps each group's particles or parity."""

    def __init__(self, terms: Terms, modes: int, groups: Sequence[Sequence[int]]) -> None:
        from tenpy.linalg.charges import ChargeInfo, LegCharge
        from tenpy.models.lattice import TrivialLattice
        from tenpy.models.model import MPOModel
        from tenpy.networks.mpo import MPOGraph
        from tenpy.networks.site import FermionSite
        from tenpy.networks.terms import TermList

        self.groups, self.order = groups, shortest_reach(terms, modes)[0]
        self._place = np.argsort(self.order).tolist()
        self.counted = [conserves(terms, group) for group in groups]
        """For each group, whether its number of particles is kept, and not only its parity."""
        self.most = [len(g) if c else 1 for g, c in zip(groups, self.counted, strict=True)]
        """The largest filling."""
        charges = ChargeInfo([1 if is_counted else 2 for is_counted in self.counted])
        self.sites = []
        for mode in self.order:
            filled = [int(mode in group) for group in groups]
            self.sites.append(site := FermionSite(conserve=None))
            site.change_charge(LegCharge.from_qflat(charges, [[0] * len(filled), filled]))

        self.constant, products, values = self.translated(terms)
        moves = [len({place for _, place in product}) * 2 > len(product) for product in products]
        self.unit = float(np.abs(values[moves]).sum()) / modes
        """The size of the terms that move particles, for each mode: 2t on a chain."""
        listed = TermList(products, values / self.unit)
        graph = MPOGraph.from_term_list(listed, self.sites, "finite", unit_cell_width=1)
        self.model = MPOModel(TrivialLattice(self.sites), graph.build_MPO())
        # Two modes on each tensor halve the work, and let an update move a pair or skip a spin.
        self.paired_sites = self.model.group_sites(2) if modes > 4 else None

    def filling(self, densities: Matrix) -> Filling:
        """Return the filling that is nearest to these densities of the modes."""
        counts = (round(densities[list(group)].sum()) for group in self.groups)
        return tuple(n % (most + 1) for n, most in zip(counts, self.most, strict=True))

    def translated(self, terms: Mapping[Product, complex]) -> tuple[float, list[Any], Any]:
        """Return an operator's constant, its products in TeNPy's spelling, and their coefficients.

        Products that change a conserved number are left out: they are 0 in every state here.
        """
        ordered = normal_ordered(terms)
        constant = ordered.pop((), 0).real
        fixed = list(itertools.compress(self.groups, self.counted))
        kept = [p for p in filter(ordered.get, ordered) if all(conserves({p: 1}, g) for g in fixed)]
        products = [[("Cd" if creates else "C", self._place[n]) for n, creates in p] for p in kept]
        values = np.array([ordered[product] for product in kept])
        return constant, products, values if values.imag.any() else values.real


class Trial:
    """A state that DMRG is lowering, from a start in which some modes are filled."""

    def __init__(self, line: Line, filled: frozenset[int]) -> None:
        from tenpy.networks.mps import MPS

        occupations = np.array([int(mode in filled) for mode in range(len(line.order))])
        self.line, self.filling, self.bond_dimension = line, line.filling(occupations), 0
        self.state = MPS.from_product_state(line.sites, occupations[line.order], unit_cell_width=1)
        if line.paired_sites:
            self.state.group_sites(2, line.paired_sites)
        self.energy = self.error = np.inf
        """The error is an estimate of how far the energy lies above a level of the Hamiltonian."""

    def lower(self, bond_dimension: int, tolerance: float) -> None:
        """Sweep at this bond dimension, until a sweep gains little beside what it truncates."""
        from tenpy.algorithms.dmrg import TwoSiteDMRGEngine

        line, operator, is_first = self.line, self.line.model.H_MPO, not self.bond_dimension
        options = {
            "trunc_params": {"chi_max": bond_dimension, "svd_min": 1e-7},
            # The mixer adds states that the present ones do not reach within two tensors.
            "mixer": True,
            "mixer_params": {
                "amplitude": 1e-3 if is_first else 1e-6,
                "decay": 10.0,
                "disable_after": 2 if is_first else 1,
            },
            "diag_method": "lanczos",
            "lanczos_params": {"N_max": 8, "P_tol": 1e-10},
            "combine": True,
            "max_N_sites_per_ring": len(line.sites),
        }
        engine = TwoSiteDMRGEngine(self.state, line.model, options)
        engine.mixer_activate()
        last = np.inf
        for _ in range(_MOST_SWEEPS):
            is_mixed, discarded = engine.mixer is not None, engine.sweep()
            energy = line.unit * engine.update_stats["E_total"][-1]
            gain, last = abs(last - energy), energy
            if not is_mixed and gain < tolerance / 10 + discarded * line.unit:
                break
        mean = operator.expectation_value(self.state).real
        self.bond_dimension, self.energy = bond_dimension, float(line.constant + line.unit * mean)
        # What truncation leaves out lies a few units up, so the variance over one unit is cautious.
        self.error = float(line.unit * abs(operator.variance(self.state, mean)) + gain)

    def resembles(self, other: "Trial") -> bool:
        """Whether the two are mostly the same state."""
        return self.filling == other.filling and abs(self.state.overlap(other.state)) ** 2 > 0.5

    @functools.cached_property
    def _by_mode(self) -> Any:
        """The finished state, with one mode on each tensor."""
        state = self.state.copy()
        if self.line.paired_sites:
            state.group_split({"chi_max": 2 * self.bond_dimension, "svd_min": 1e-10})
        return state

    def expectation(self, terms: Mapping[Product, complex]) -> float:
        """Return the value of a Hermitian operator in the finished state."""
        with quietly():
            constant, products, values = self.line.translated(terms)
            each = np.array([self._by_mode.expectation_value_term(term) for term in products])
        return float(constant + (values @ each).real)
