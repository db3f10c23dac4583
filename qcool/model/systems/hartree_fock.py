"""The Hartree-Fock state: the pure Gaussian state of least energy that a search finds."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qcool.errors import InputError
from qcool.model.fermions.covariance import (
    Counts,
    by_degree,
    filled_orbitals,
    hopping_matrix,
    pfaffians,
    unpaired_covariance,
    wick,
)
from qcool.model.fermions.majorana import MajoranaOperator, Matrix, blocks
from qcool.model.fermions.site_order import sublattice_signs
from qcool.model.systems.sector import conserves, stated_sector
from qcool.model.systems.state import State, state_of_covariance, state_of_matrices
from qcool.model.systems.system import System

MOST_INTERACTING_MODES = 500
_ROUGH_ROUNDS = 25
"""Rounds of iteration after which the guesses are compared."""
_CONVERGED = 1e-10
_SELF_CONSISTENT = 1e-4
"""Orbitals are a molecule's own Hartree-Fock ones if its mean field mixes them less than this."""


class Solution(NamedTuple):
    """A pure Gaussian state. Its energy is an upper bound on the ground energy."""

    energy: float
    covariance: Matrix
    residual: float
    """How far it is from being the ground state of its own mean field."""


def hartree_fock(system: System) -> tuple[float, ...] | State:
    """Return the state, as occupations where the system's own modes are its orbitals.

    It has the system's `electrons` and `spin` if those are given, and the best filling if not. In
    a molecule's own orbitals it fills the lowest. Otherwise it is the lowest that is reached from
    a few guesses, which may break symmetries of H_S.
    """
    if system.sites > MOST_INTERACTING_MODES and not system.is_quadratic:
        raise InputError(
            f'protocol.initial = "hartree-fock" is found for up to {MOST_INTERACTING_MODES} '
            f'interacting modes, not {system.sites:,}; give occupations such as "0110".'
        )
    sector = stated_sector(system)
    counts = sector.counts if sector else ()
    if not all(conserves(system.terms(), group) for group, _ in counts):
        raise InputError(
            'protocol.initial = "hartree-fock" needs a Hamiltonian that conserves system.electrons '
            "and system.spin; remove those keys."
        )
    if counts and system.sites > MOST_INTERACTING_MODES:  # It is free, and needs no iteration.
        correlation = filled_orbitals(hopping_matrix(system.majorana_form().matrix), counts)
        return state_of_matrices(correlation, np.zeros(correlation.shape, complex), system)
    solver, lowest = MeanField(system.majorana_form()), np.zeros(system.sites)
    for group, count in counts:
        lowest[list(group[:count])] = 1
    best = solver.iterate(blocks(2 * lowest - 1), counts, rounds=0)
    own = [best] if sector and best.residual < _SELF_CONSISTENT else []
    if own and (system.is_quadratic or _is_molecular(system)):
        return tuple(lowest.tolist())
    if not system.is_quadratic:
        first, *rough = solver.solutions([*usual_guesses(system), lowest], counts)
        rounds = min(2000, 20_000_000 // system.sites**2)
        # The fields of the empty and the full state are exact for one particle and for one hole.
        ends = (np.zeros(system.sites), np.ones(system.sites), lowest[::-1])
        rough += [solver.iterate(blocks(2 * guess - 1), counts, rounds=0) for guess in ends]
        starts = [*own, solver.iterate(first.covariance, counts, rounds), first, *rough]
        found = solver.lowest_first([solver.descend(s, counts, _ROUGH_ROUNDS) for s in starts])
        best = solver.descend(found[0], counts, rounds)
    signs = np.diag(best.covariance, 1)[::2]
    if np.abs(signs).min() > 1 - _SELF_CONSISTENT**2:  # The orbitals are only out of order.
        return tuple((signs > 0).astype(float).tolist())
    return state_of_covariance(best.covariance, system)


def _is_molecular(system: System) -> bool:
    """Whether a term moves both electrons out of an orbital, as no bond of spins or sites does."""
    terms = (term for term, value in system.terms().items() if value and len(dict(term)) == 4)
    return any(len({mode // 2 for mode, creates in term if not creates}) == 1 for term in terms)


def usual_guesses(system: System) -> list[Matrix]:
    """Return occupations to start from: waves of spin and of charge, and a few random ones."""
    wave = sublattice_signs(system.terms(), system.sites)
    by_spin = np.resize([1, -1], system.sites)
    waves = [(1 + sign * signs) / 2 for signs in (wave, wave * by_spin) for sign in (1, -1)]
    return [*waves, *np.random.default_rng(0).uniform(size=(4, system.sites))]


class MeanField:
    """The iteration towards self-consistency, for one Hamiltonian."""

    def __init__(self, hamiltonian: MajoranaOperator) -> None:
        self.constant, self.quadratic = hamiltonian.constant, hamiltonian.matrix.toarray()
        self.interactions = by_degree(hamiltonian.interactions)
        self.derivatives = [
            (indices[:, i], indices[:, j], np.delete(indices, [i, j], 1), -2 * (-1) ** (i + j) * w)
            for indices, w in self.interactions
            for i, j in itertools.combinations(range(indices.shape[1]), 2)
        ]
        """For each pair (p, q) in the interactions: p, q, the other indices, and the weights."""

    def field(self, gamma: Matrix) -> Matrix:
        """Return the quadratic h that one fermion feels in a Gaussian state: 2 dE/dGamma."""
        upper = np.zeros(gamma.shape)
        for first, second, rest, weights in self.derivatives:
            values = weights * pfaffians(rest, lambda p, q: gamma[p, q])
            np.add.at(upper.ravel(), first * len(gamma) + second, values)
        return np.asarray(self.quadratic + upper - upper.T)

    def energy(self, gamma: Matrix) -> float:
        """Return <H> in a Gaussian state."""
        interactions = wick(self.interactions, lambda p, q: gamma[p, q])
        return float(self.constant + np.vdot(self.quadratic, gamma) / 4 + interactions)

    def solutions(self, guesses: Iterable[Matrix], counts: Counts) -> list[Solution]:
        """Return a rough solution from each guess of the occupations, the lowest first."""
        # A guess may have the wrong filling, so it only gives the first mean field.
        starts = (_ground_state(self.field(blocks(2 * guess - 1)), counts) for guess in guesses)
        return self.lowest_first([self.iterate(start, counts, _ROUGH_ROUNDS) for start in starts])

    def lowest_first(self, found: list[Solution]) -> list[Solution]:
        """Sort by energy. Of equals the earlier wins, so that rounding does not turn a spin."""
        lowest = min(solution.energy for solution in found)
        tied = lowest + 1e-8 * abs(lowest - self.constant)
        return sorted(found, key=lambda solution: max(solution.energy, tied))

    def iterate(self, gamma: Matrix, counts: Counts, rounds: int) -> Solution:
        """Move a state towards the ground state of its mean field, until the two agree.

        Each move goes as far as lowers the energy most, so that it cannot swing back and forth.
        """
        for remaining in range(rounds, -1, -1):
            response = _ground_state(field := self.field(gamma), counts)
            residual = float(np.abs(step := response - gamma).max())
            if residual < _CONVERGED or not remaining:
                break
            here, there = np.vdot(field, step), np.vdot(self.field(response), step)
            share = here / (here - there) if here < 0 < there else 1.0
            gamma = gamma + step * (share if residual > 1e-6 else min(share, 0.3))
        return Solution(self.energy(response), response, residual)

    def descend(self, state: Solution, counts: Counts, rounds: int) -> Solution:
        """Lower the energy through pure states, by shifting the filled orbitals down as needed.

        With attraction, the best state may leave an orbital empty below a filled one. It is then
        not the ground state of its mean field, and `iterate` cannot settle on it.
        """
        shift, field = 0.0, self.field(state.covariance)
        for _ in range(rounds):
            trial = _ground_state(field - shift * state.covariance, counts)
            if (step := float(np.abs(trial - state.covariance).max())) < _CONVERGED:
                break
            if (energy := self.energy(trial)) < state.energy:
                state, field, shift = Solution(energy, trial, step), self.field(trial), 0.8 * shift
            else:
                shift = 2 * shift + 0.1 * np.abs(field).max()
        return state


def _ground_state(field: Matrix, counts: Counts) -> Matrix:
    """Return the covariance of a quadratic Hamiltonian's ground state."""
    if counts:
        return unpaired_covariance(filled_orbitals(hopping_matrix(field), counts))
    _, basis = MajoranaOperator(0.0, sparse.csr_array(field), {}).normal_modes()
    half = basis[:, 1::2] @ basis[:, ::2].T
    return np.asarray(half - half.T)
