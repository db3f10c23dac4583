"""Fitting pulses to a system whose levels are all known, by the rates of the transitions."""

import math
from collections.abc import Sequence

import numpy as np

from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.fermions.majorana import Matrix, Terms
from qcool.model.resolved.initial import fock_state_of, resolve_start
from qcool.model.systems import levels
from qcool.model.systems.sector import Sector
from qcool.model.systems.system import System
from qcool.studies.design.pulses import Choices, Ladder

MOST_STATES = 1024
MOST_ROUNDS = 400
FEW_STATES = 150
"""The pulses must empty this many of the lowest levels, and all that the start has weight in."""
_NEGLIGIBLE_GAP, _GOAL = 2e-3, 1e-4
"""As shares of the mean excitation energy, which is the unit of e."""


class Levels:
    """The levels of H_S in a sector, or over all fillings. There must be at least two."""

    def __init__(self, system: System, sector: Sector | None) -> None:
        known = levels.eigenstates(system, sector)
        assert known is not None
        self._system, self._known = system, known
        self.energies = known.energies - known.energies[0]
        self.gap = self.energies[self.energies >= _NEGLIGIBLE_GAP * self.energies.mean()][0]

    def weights(self, initial: str) -> Matrix:
        """Return the weight in each level of the state that a value of protocol.initial names."""
        start = resolve_start(initial, self._system)
        return self._known.populations(fock_state_of(start, self._system))

    def lowest_occupations(self) -> tuple[str, float]:
        """Return the occupation state of least energy, and that energy above the ground state."""
        energies = np.abs(self._known.vectors) ** 2 @ self.energies
        best = np.flatnonzero(energies <= energies.min() + 1e-9 * self.energies[-1])[0]
        return f"{self._known.states[best]:0{self._system.sites}b}"[::-1], energies[best]

    def fit(
        self, couplings: Sequence[Sequence[Terms]], initial: str, slowness: float
    ) -> tuple[int, float, Choices]:
        """Return the quickest of some couplings, the rounds that it needs, and the pulses' keys.

        A coupling is a list of the operators that the bath feels. The pulses are fitted to the
        first. High ones count extra, as they take more gates and heat.
        """
        weights = self.weights(initial)
        strengths = [[self._strength(terms) for terms in operators] for operators in couplings]
        tops = np.geomspace(2 * self.gap, max(self.energies[-1], 2 * self.gap), 10)
        ladder = min(
            (Ladder.for_levels(top, self.gap, slowness) for top in tops),
            key=lambda one: self._rounds(one, strengths[0], weights) * one.centres[0] ** 0.7,
        )
        rounds = [self._rounds(ladder, each, weights) for each in strengths]
        why = f"through the energies that H_S can give off. Its gap is {self.gap:.3g}"
        keys = ladder.keys(min(math.ceil(1.5 * min(rounds)), MOST_ROUNDS), why)
        return int(np.argmin(rounds)), min(rounds), keys

    def _strength(self, terms: Terms) -> Matrix:
        """Return an operator's squared matrix elements from a level (column) to a lower one."""
        vectors = np.real_if_close(self._known.vectors)
        matrix = fock_matrix(terms, self._system.sites, self._known.states)
        return np.asarray(np.triu(np.abs(vectors.conj().T @ (matrix @ vectors)) ** 2, 1))

    def _rounds(self, ladder: Ladder, strengths: list[Matrix], weights: Matrix) -> float:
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
