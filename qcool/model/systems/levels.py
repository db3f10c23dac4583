"""The levels of H_S, over all fillings or within a sector."""

import functools

import numpy as np

from qcool.model.fermions.covariance import hopping_matrix
from qcool.model.fermions.fock_space import (
    Complex,
    Eigenstates,
    States,
    traceless_matrix,
)
from qcool.model.fermions.ladder import normal_ordered
from qcool.model.fermions.lowest import LowestLevel
from qcool.model.systems import dmrg
from qcool.model.systems.sector import Sector
from qcool.model.systems.system import System
from qcool.support.notes import WARNING

MOST_SPARSE_STATES = 2**20
"""The largest space in which the ground energy of an interacting system is found exactly."""
_MOST_STATES_WITH_ANY_TERMS = 2**16
_MOST_STATES_TIMES_TERMS = 120_000_000
"""Between those two sizes, the Hamiltonian must have few terms, as it has on a lattice."""
MOST_DENSE_STATES = 2**12
"""The largest space of which every level is computed."""


def _size(system: System, sector: Sector | None) -> float:
    """Return the number of occupation states, or infinity if one does not fit in an integer."""
    if system.sites > 62:
        return np.inf
    return sector.size if sector else 1 << system.sites


def is_diagonalised(system: System, sector: Sector | None) -> bool:
    """Whether the ground states are within the reach of sparse diagonalisation."""
    if (size := _size(system, sector)) > MOST_SPARSE_STATES:
        return False
    terms = sum(map(bool, normal_ordered(system.terms()).values()))
    return size <= _MOST_STATES_WITH_ANY_TERMS or size * terms <= _MOST_STATES_TIMES_TERMS


def states_of(system: System, sector: Sector | None, most: int) -> States | None:
    """Return the occupation states of a sector, or all of them, unless there are too many."""
    if _size(system, sector) > most:
        return None
    return sector.states() if sector else np.arange(2**system.sites)


@functools.lru_cache(16)
def mixed_energy(system: System, sector: Sector | None = None) -> float:
    """Return E_inf, the energy of the equal mixture of all states."""
    return sector.mean(system.terms()) if sector else system.mean_energy()


@functools.lru_cache(64)
def ground_energy(system: System, sector: Sector | None = None) -> float | None:
    """Return the least energy, or None if interactions put it out of reach."""
    if sector and sector.size == 1:
        return mixed_energy(system, sector)
    if system.is_quadratic:
        if sector:
            return _lowest_orbitals(system, sector)
        return mixed_energy(system) - float(system.spectrum().sum()) / 2
    if not is_diagonalised(system, sector):
        return found.energy if (found := dmrg.ground_energy(system, sector)) else None
    _, level, mean = _lowest_level(system, sector)
    return mean + float(level.energy)


@functools.lru_cache(1)
def _lowest_level(system: System, sector: Sector | None) -> tuple[States, LowestLevel, float]:
    states = sector.states() if sector else np.arange(2**system.sites)
    matrix, mean = traceless_matrix(system.terms(), system.sites, states if sector else None)
    return states, LowestLevel(matrix), mean


def ground_states(system: System, sector: Sector | None) -> tuple[States, Complex] | None:
    """Return some occupation states, and the ground states as columns on them, if they are few."""
    states, level, _ = _lowest_level(system, sector)
    return (states[level.states[0]], level.states[1]) if level.states else None


def ground_energy_note(system: System, sector: Sector | None = None) -> str | None:
    """Return how far to trust a ground energy that is not exact, or why there is none."""
    if system.is_quadratic or is_diagonalised(system, sector) or (sector and sector.size == 1):
        return None
    if (found := dmrg.ground_energy(system, sector)) is None:
        return (
            "The ground energy is not known: there are too many states to diagonalise, and "
            f"{dmrg.obstacle(system)}."
        )
    source = f"DMRG (bond dimension {found.bond_dimension}, estimated error {found.error:.1g})"
    if found.doubt:
        return (
            f"{WARNING}The ground energy may be too high, and e too low. It is an upper bound from "
            f"{source}. {found.doubt}"
        )
    return f"The ground energy is an upper bound from {source}, on which several starts agree."


def _lowest_orbitals(system: System, sector: Sector) -> float:
    """Return the energy of free fermions that fill the lowest orbitals of each group."""
    operator = system.majorana_form()
    hopping = hopping_matrix(operator.matrix)
    filled = sum(
        np.linalg.eigvalsh(hopping[np.ix_(group, group)])[:count].sum()
        for group, count in sector.counts
    )
    return float(operator.constant - hopping.trace().real / 2 + filled)


@functools.lru_cache(2)
def eigenstates(system: System, sector: Sector | None) -> Eigenstates | None:
    """Return every level, if they are few enough."""
    if (states := states_of(system, sector, MOST_DENSE_STATES)) is None:
        return None
    return Eigenstates.of_terms(system.terms(), system.sites, states)
