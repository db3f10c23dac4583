"""Energy scales of a system, from its terms and its mean field. None needs its ground state."""

import contextlib
import functools

import numpy as np

from qcool.errors import InputError
from qcool.model.fermions.covariance import hopping_matrix, orbital_gap
from qcool.model.fermions.majorana import MajoranaOperator, Matrix
from qcool.model.resolved.initial import covariance_of, resolve_start
from qcool.model.systems.hartree_fock import MeanField
from qcool.model.systems.sector import Sector, stated_sector
from qcool.model.systems.system import System

_MOST_MODES = 200
"""Normal modes are found for no more than this many of the system's modes."""


def _sample(system: System) -> System:
    return system.smaller(6 * system.modes_per_site)  # Each further site is like one of these.


@functools.lru_cache(1)
def normal_modes(system: System) -> tuple[Matrix, Matrix]:
    """Return the normal modes of the quadratic terms. Of a long system, only the start counts."""
    matrix = system.smaller(_MOST_MODES).majorana_form().matrix
    return MajoranaOperator(0.0, matrix[: 2 * _MOST_MODES, : 2 * _MOST_MODES], {}).normal_modes()


def mode_gap(system: System) -> float:
    """Return the lowest energy of a mode, leaving out those that add under 0.001 to e together."""
    energies = normal_modes(system)[0]
    return float(energies[np.searchsorted(np.cumsum(energies), 1e-3 * energies.sum())])


@functools.lru_cache(4)
def fermion_scale(system: System) -> float:
    """Return about the most energy that adding or removing one fermion can give off.

    Without interactions it is the top of the band. With them it is that of the quadratic terms,
    plus twice the spread that the interactions add at the mode that they affect most.
    """
    if system.is_quadratic:
        return system.top_of_band()
    sample = _sample(system)
    spread = np.zeros(2 * sample.sites)
    for indices, weight in sample.majorana_form().interactions.items():
        spread[list(indices)] += (2 * weight) ** 2
    return float(normal_modes(sample)[0][-1] + 2 * np.sqrt(spread.max()))


def density_scale(system: System) -> float:
    """Return the root mean square of the energy that a density transfers, at the liveliest mode."""
    squares = np.zeros(system.sites)
    for indices, weight in _sample(system).majorana_form().monomials().items():
        for index in indices:
            squares[index // 2] += (2 * weight) ** 2 * (index ^ 1 not in indices)
    return float(np.sqrt(squares.max()))


def sector_range(system: System, sector: Sector) -> tuple[float, float]:
    """Return about the highest and the lowest energy that a bath of qubits must take.

    The lowest is that of an exchange of spins, which is of second order in the hopping.
    """
    mixing, sample, orbitals = density_scale(system), _sample(system), 0.0
    if sample.sites <= _MOST_MODES / 2:
        with contextlib.suppress(InputError):
            orbitals = _hartree_fock_gap(sample, stated_sector(sample) or sector)
    else:
        orbitals = fermion_scale(system) / 2
    top = 0.75 * (max(2 * orbitals, 3 * mixing) or fermion_scale(system))
    return top, float(np.clip(mixing**2 / top / 2, top / 50, top / 10))


def _hartree_fock_gap(system: System, sector: Sector) -> float:
    """Return the least energy from a filled Hartree-Fock orbital to an empty one, or else 0."""
    covariance = covariance_of(resolve_start("hartree-fock", system), system)
    field = MeanField(system.majorana_form()).field(covariance)
    return gap if (gap := orbital_gap(hopping_matrix(field), sector.counts)) < np.inf else 0.0
