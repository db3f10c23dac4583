"""Fitting pulses to a system whose levels are all known, by the rates of the transitions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.fermions.majorana import Matrix, Terms
from qcool.model.resolved.initial import Start, fock_state_of
from qcool.model.systems import levels
from qcool.model.systems.sector import Sector
from qcool.model.systems.system import System
from qcool.studies.design.pulses import Ladder

MOST_STATES = 1024
MOST_ROUNDS = 400
FEW_STATES = 150
"""The pulses must empty this many of the lowest levels, and all that the start has weight in."""
_NEGLIGIBLE_GAP, _GOAL = 2e-3, 1e-4
"""As shares of the mean excitation energy, which is the unit of e."""


class Levels:
    """The levels of H_S in a sector, or over all fillings. There must be at least two."""

    def __init__(self, system: System, sector: Sector | None) -> None:
        found = levels.all_levels(system, sector)
        assert found is not None
        self._system, self.states, self._vectors = system, found[0], found[1].vectors
        self.energies = found[1].energies - found[1].energies[0]
        self.gap = self.energies[self.energies >= _NEGLIGIBLE_GAP * self.energies.mean()][0]

    def weights(self, start: Start) -> Matrix:
        """Return a state's weight in each level."""
        matrix = fock_state_of(start, self._system).on(self.states)
        return np.asarray(np.vecdot(self._vectors.T, (matrix @ self._vectors).T).real)

    def lowest_occupations(self) -> tuple[str, float]:
        """Return the occupation state of least energy, and that energy above the ground state."""
        energies = np.abs(self._vectors) ** 2 @ self.energies
        best = np.flatnonzero(energies <= energies.min() + 1e-9 * self.energies[-1])[0]
        return f"{self.states[best]:0{self._system.sites}b}"[::-1], energies[best]

    def strengths(self, operators: Sequence[Terms]) -> list[Matrix]:
        """Return each operator's squared matrix elements from a level (column) to a lower one."""
        vectors: Any = self._vectors if self._vectors.imag.any() else self._vectors.real
        matrices = (fock_matrix(terms, self._system.sites, self.states) for terms in operators)
        return [np.triu(np.abs(vectors.conj().T @ (m @ vectors)) ** 2, 1) for m in matrices]

    def rounds(self, ladder: Ladder, strengths: list[Matrix], weights: Matrix) -> float:
        """Return about how many rounds cool these weights. Past MOST_ROUNDS, it is only a rank."""
        exponents = ladder.exponents(self.energies - self.energies[:, None])
        chances = -sum(np.expm1(-exponents * strength) for strength in strengths)
        leaving = np.sum(chances, axis=0) + 1e-30
        moves = chances * (-np.expm1(-leaving) / leaving) + np.diag(np.exp(-leaving))
        low = np.arange(len(weights)) < FEW_STATES
        weights = (weights + low / low.sum()) / 2
        excess = self.energies * (self.energies >= self.gap) / self.energies.mean()
        for count in range(1, MOST_ROUNDS):
            if excess @ (weights := moves @ weights) < _GOAL:
                return count
        return 1e3 * MOST_ROUNDS * float(excess @ weights) / _GOAL

    def ladder(self, strengths: list[Matrix], weights: Matrix, slowness: float) -> Ladder:
        """Return the quickest pulses. High ones count extra, as they take more gates and heat."""
        tops = np.geomspace(2 * self.gap, max(self.energies[-1], 2 * self.gap), 10)
        return min(
            (Ladder.for_levels(top, self.gap, slowness) for top in tops),
            key=lambda one: self.rounds(one, strengths, weights) * one.centres[0] ** 0.7,
        )
