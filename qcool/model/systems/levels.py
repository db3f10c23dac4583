"""The levels of H_S, over all fillings or within a sector."""

import functools

import numpy as np

from qcool.model.fermions.covariance import two_point
from qcool.model.fermions.fock_space import Eigenstates, States, traceless_matrix
from qcool.model.fermions.majorana import expand
from qcool.model.systems import dmrg
from qcool.model.systems.sector import Sector
from qcool.model.systems.system import System

MOST_SPARSE_STATES = 2**16
"""The largest space in which the ground energy of an interacting system is found exactly."""
MOST_DENSE_STATES = 2**12
"""The largest space of which every level is computed."""


def _fits(system: System, sector: Sector | None, most: int) -> bool:
    return system.sites <= 62 and (sector.size if sector else 2**system.sites) <= most


def states_of(system: System, sector: Sector | None, most: int) -> States | None:
    """Return the occupation states of a sector, or all of them, unless there are too many."""
    if not _fits(system, sector, most):
        return None
    return sector.states() if sector else np.arange(2**system.sites)


@functools.lru_cache(16)
def mixed_energy(system: System, sector: Sector | None = None) -> float:
    """Return E_inf, the energy of the equal mixture of all states."""
    if sector:
        return sector.mean(system.terms())
    return system.mean_energy()


@functools.lru_cache(64)
def ground_energy(system: System, sector: Sector | None = None) -> float | None:
    """Return the least energy, or None if interactions put it out of reach."""
    if system.is_quadratic:
        if sector:
            return _lowest_orbitals(system, sector)
        return mixed_energy(system) - float(system.spectrum().sum()) / 2
    if (states := states_of(system, sector, MOST_SPARSE_STATES)) is None:
        return found.energy if (found := dmrg.ground_energy(system, sector)) else None
    # Without its trace the least level is negative. Lanczos would miss one that is exactly 0.
    matrix, mean = traceless_matrix(system.terms(), system.sites, states)
    if len(states) <= 256 or not matrix.count_nonzero():
        return mean + float(Eigenstates.of(matrix, states).energies[0])
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    return mean + float(eigsh(matrix, k=1, which="SA", v0=start, return_eigenvectors=False)[0])


def ground_energy_note(system: System, sector: Sector | None = None) -> str | None:
    """Return how far to trust a ground energy that is not exact, or why there is none."""
    if system.is_quadratic or _fits(system, sector, MOST_SPARSE_STATES):
        return None
    if (found := dmrg.ground_energy(system, sector)) is None:
        return (
            f"The ground energy is not known: there are more than {MOST_SPARSE_STATES:,} states to "
            f"diagonalise, and {dmrg.obstacle(system)}."
        )
    doubt = "" if found.has_converged else " It has not converged, so e may be too low."
    return (
        f"The ground energy is an upper bound from DMRG. It moved by {found.change:.1g} when the "
        f"bond dimension was doubled to {found.bond_dimension}.{doubt}"
    )


def _lowest_orbitals(system: System, sector: Sector) -> float:
    """Return the energy of free fermions that fill the lowest orbitals of each group."""
    operator = expand(system.terms(), system.sites)
    hopping = 2 * two_point(operator.matrix.toarray())[0] - np.eye(system.sites)
    filled = sum(
        np.linalg.eigvalsh(hopping[np.ix_(group, group)])[:count].sum()
        for group, count in sector.counts
    )
    return float(operator.constant - hopping.trace().real / 2 + filled)


@functools.lru_cache(2)
def all_levels(system: System, sector: Sector | None) -> tuple[States, Eigenstates, float] | None:
    """Return the occupation states, every level less the mean, and that mean, if they fit."""
    if (states := states_of(system, sector, MOST_DENSE_STATES)) is None:
        return None
    matrix, mean = traceless_matrix(system.terms(), system.sites, states)
    return states, Eigenstates.of(matrix, states), mean
