"""What the rest of qcool may ask of a system. A new kind of system is a subclass of this."""

import functools
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from qcool.errors import InputError
from qcool.model.fermions.fock_space import MOST_DENSE_MODES, excitation_energies
from qcool.model.fermions.majorana import MajoranaOperator, Terms, expand
from qcool.model.schema.section import KeyProblem, Section
from qcool.model.sources.frame import Frame

_QUICK_SPECTRUM_MODES = 200


class System(Section):
    """Fermions to cool. A subclass gives its keys, `terms` and `is_quadratic`.

    All else follows from the terms. A subclass overrides a method where it knows a quicker way,
    and `smaller` if it repeats along a line.
    """

    interaction_key: ClassVar[str] = "system.interaction is not 0"
    """How a message says that the system has interactions."""

    if TYPE_CHECKING:  # Each is a key of the subclass, or a constant of it.

        @property
        def sites(self) -> int: ...
        @property
        def boundary(self) -> str: ...
        @property
        def electrons(self) -> int | None: ...
        @property
        def spin(self) -> int | None: ...
        @property
        def notes(self) -> tuple[str, ...]: ...
        @property
        def parameters(self) -> Mapping[str, float]: ...

    @property
    @abstractmethod
    def is_quadratic(self) -> bool:
        """Whether H_S has no interactions."""

    @abstractmethod
    def terms(self) -> Terms:
        """Return H_S in ladder operators, on modes 0 to sites - 1."""

    def majorana_form(self) -> MajoranaOperator:
        """Return H_S in Majorana operators. Callers share the result, and must not change it."""
        return _majorana_form(self)

    def smaller(self, sites: int) -> Self:
        """Return the same system on about this many modes, or itself if it cannot be shortened."""
        return self

    def spectrum(self) -> NDArray[np.float64]:
        """Return the energy that each quasiparticle costs, in ascending order.

        With interactions, these are the costs of adding a fermion to the ground state or removing
        one: the medians of `sites` equal shares of the spectral weight.
        """
        if self.is_quadratic:
            return self.majorana_form().normal_modes()[0]
        if self.sites > MOST_DENSE_MODES:
            raise InputError(
                f"The spectrum of an interacting system is known up to {MOST_DENSE_MODES} modes, "
                f'not {self.sites}; give protocol.delta as numbers, or use spacing = "energy".'
            )
        return excitation_energies(self.terms(), self.sites)

    def band(self) -> tuple[float, float]:
        """Return the ends of the spectrum; where it is not known, 0 and a bound on ||[H_S, c]||."""
        if self.is_quadratic or self.sites <= MOST_DENSE_MODES:
            spectrum = self.spectrum()
            return float(spectrum[0]), float(spectrum[-1])
        return 0.0, float(self._summed_on_each_operator(1).max())

    def top_of_band(self) -> float:
        """Return the upper end of `band`, to about four digits, in time linear in the terms."""
        if not self.is_quadratic or self.sites <= _QUICK_SPECTRUM_MODES:
            return self.band()[1]
        from scipy.sparse.linalg import eigsh

        matrix = self.majorana_form().matrix
        if not matrix.nnz:
            return 0.0
        start = np.random.default_rng(0).normal(size=2 * self.sites)
        return float(eigsh(1j * matrix, 1, which="LA", v0=start, tol=1e-4)[0][0])

    def energy_scale(self) -> float:
        """Return the root of the summed squares of the terms that act on one Majorana operator."""
        return math.sqrt(self._summed_on_each_operator(2).max())

    def _summed_on_each_operator(self, power: int) -> NDArray[np.float64]:
        sums = np.zeros(2 * self.sites)
        for indices, weight in self.majorana_form().monomials().items():
            sums[list(indices)] += abs(2 * weight) ** power
        return sums

    @property
    def modes_per_site(self) -> int:
        """After how many modes a system that `smaller` can shorten repeats itself."""
        return 1

    @property
    def spins(self) -> int:
        """The number of modes on one site: two if the system is known to have spin."""
        return 1 if self.spin is None or self.sites % 2 else 2

    def bonds(self) -> list[tuple[int, int]]:
        """Return each pair of sites that a term joins, in ascending order."""
        terms = self.majorana_form().monomials()
        joined = ({p // (2 * self.spins) for p in indices} for indices in terms)
        return sorted({(min(sites), max(sites)) for sites in joined if len(sites) == 2})

    @property
    def frame(self) -> Frame:
        """How the modes relate to those of the source that H_S was read from."""
        return Frame.from_notes(self.notes, self.sites)

    @property
    def is_newly_read(self) -> bool:
        """Whether H_S comes straight from its source, and not from an experiment that holds it."""
        return False

    def as_stored(self) -> Self:
        """Return an equal system that is not newly read."""
        return self

    def largest_coefficient(self) -> float:
        """Return the size of the largest term of H_S."""
        return max((abs(value) for product, value in self.terms().items() if product), default=0.0)

    def mean_energy(self) -> float:
        """Return the energy of the equal mixture of all states."""
        return self.majorana_form().constant


@functools.lru_cache(4)
def _majorana_form(system: System) -> MajoranaOperator:
    return expand(system.terms(), system.sites)


def possible_spins(electrons: int | None, modes: int) -> range:
    """Return the values that spin-up minus spin-down electrons can take, if even modes are up."""
    up, down = (modes + 1) // 2, modes // 2
    if electrons is None:
        return range(-down, up + 1)
    return range(electrons - 2 * min(electrons, down), 2 * min(electrons, up) - electrons + 1, 2)


def filling_problem(electrons: int | None, spin: int | None, modes: int) -> KeyProblem | None:
    """Return why no state of these modes has these electrons and this spin, if none does."""
    if electrons is not None and not 0 <= electrons <= modes:
        return KeyProblem("electrons", electrons, f"does not fit {modes} modes; give 0 to {modes}")
    spins = possible_spins(electrons, modes)
    if spin is None or spin in spins:
        return None
    holder = f"{modes} modes" if electrons is None else f"electrons = {electrons} in {modes} modes"
    choices = ", ".join(map(str, spins if len(spins) < 6 else [*spins[:2], "...", spins[-1]]))
    fix = f"give spin-up minus spin-down electrons, one of {choices}"
    return KeyProblem("spin", spin, f"is not possible with {holder}; {fix}")
