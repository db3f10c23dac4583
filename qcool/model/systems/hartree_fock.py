"""The Hartree-Fock state: the Gaussian state that is the ground state of its own mean field."""

import functools
import itertools

import numpy as np
from scipy import sparse

from qcool.errors import InputError
from qcool.model.fermions.covariance import by_degree, pfaffians, two_point, wick
from qcool.model.fermions.majorana import MajoranaOperator, Matrix, blocks, expand
from qcool.model.systems.sector import Sector, conserves, stated_sector
from qcool.model.systems.state import State, state_of_covariance
from qcool.model.systems.system import System

_ROUNDS = 2000
_CONVERGED = 1e-10
_SELF_CONSISTENT = 1e-4
"""Orbitals are a molecule's own Hartree-Fock ones if its mean field mixes them less than this."""


@functools.lru_cache(4)
def hartree_fock(system: System) -> tuple[float, ...] | State:
    """Return the state, as occupations where the system's own modes are its orbitals.

    It has the system's `electrons` and `spin` if those are given, and the best filling if not. In
    a molecule's own orbitals it fills the lowest. Otherwise it is the lowest of a few
    self-consistent solutions, which may break symmetries of H_S.
    """
    hamiltonian, sector = expand(system.terms(), system.sites), stated_sector(system)
    if sector and not all(conserves(system.terms(), group) for group, _ in sector.counts):
        raise InputError(
            'protocol.initial = "hartree-fock" needs a Hamiltonian that conserves system.electrons '
            "and system.spin; remove those keys."
        )
    guesses, rng = [], np.random.default_rng(0)
    if sector:
        lowest = np.zeros(system.sites)
        for group, count in sector.counts:
            lowest[list(group[:count])] = 1
        guesses.append(blocks(2 * lowest - 1))
        if np.abs(_respond(hamiltonian, guesses[0], sector) - guesses[0]).max() < _SELF_CONSISTENT:
            return tuple(lowest.tolist())
    guesses += [blocks(rng.uniform(-1, 1, system.sites)) for _ in range(4)]
    solutions = [_iterate(hamiltonian, guess, sector) for guess in guesses]
    if not (found := [solution for solution in solutions if solution is not None]):
        raise InputError(
            'protocol.initial = "hartree-fock" found no self-consistent solution; give '
            'occupations such as "0110".'
        )
    best = min(found, key=lambda gamma: wick(hamiltonian.monomials(), lambda p, q: gamma[p, q]))
    signs = np.sign(np.diag(best, 1)[::2])
    if np.abs(best - blocks(signs)).max() < _SELF_CONSISTENT:  # The orbitals are out of order.
        return tuple(((1 + signs) / 2).tolist())
    return state_of_covariance(best, system)


def mean_field(hamiltonian: MajoranaOperator, covariance: Matrix) -> Matrix:
    """Return the quadratic h that one fermion feels in a Gaussian state: 2 dE/dGamma."""
    upper = np.zeros_like(covariance)
    for indices, weights in by_degree(hamiltonian.interactions):
        for i, j in itertools.combinations(range(indices.shape[1]), 2):
            rest = pfaffians(np.delete(indices, [i, j], axis=1), lambda p, q: covariance[p, q])
            np.add.at(upper, (indices[:, i], indices[:, j]), -2 * (-1) ** (i + j) * weights * rest)
    return np.asarray(hamiltonian.matrix.toarray() + upper - upper.T)


def _iterate(hamiltonian: MajoranaOperator, gamma: Matrix, sector: Sector | None) -> Matrix | None:
    """Move a state towards the ground state of its mean field, until the two agree.

    Each move goes as far as lowers the energy most, so the iteration cannot swing back and forth.
    """
    for _ in range(_ROUNDS):
        step = (response := _respond(hamiltonian, gamma, sector)) - gamma
        if not hamiltonian.interactions or np.abs(step).max() < _CONVERGED:
            return response
        here, there = (np.vdot(mean_field(hamiltonian, end), step) for end in (gamma, response))
        share = here / (here - there) if here < 0 < there else 1.0
        gamma = gamma + step * (share if np.abs(step).max() > 1e-6 else min(share, 0.3))
    return None


def _respond(hamiltonian: MajoranaOperator, covariance: Matrix, sector: Sector | None) -> Matrix:
    """Return the ground state of a state's mean field, within the sector if there is one."""
    field = mean_field(hamiltonian, covariance)
    if sector is None:
        _, basis = MajoranaOperator(0.0, sparse.csr_array(field), {}).normal_modes()
        return basis @ blocks(-np.ones(len(field) // 2)) @ basis.T
    # The map from Gamma to <a† a> takes h to the transpose of its hopping matrix, less 1/2.
    hopping = two_point(field)[0]
    correlation = np.zeros_like(hopping)
    for group, count in sector.counts:
        orbitals = np.linalg.eigh(hopping[np.ix_(group, group)])[1][:, :count]
        correlation[np.ix_(group, group)] = orbitals @ orbitals.conj().T
    return State(correlation).covariance()
