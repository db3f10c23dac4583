"""Energy scales of a system, from its terms and its mean field. None needs its ground state."""

import functools
from collections.abc import Mapping

import numpy as np

from qcool.model.fermions.covariance import two_point
from qcool.model.fermions.majorana import blocks, expand
from qcool.model.systems.hartree_fock import hartree_fock, mean_field
from qcool.model.systems.sector import Sector
from qcool.model.systems.state import State
from qcool.model.systems.system import System


@functools.lru_cache(4)
def _monomials(system: System) -> Mapping[tuple[int, ...], float]:
    system = system.smaller(6 * system.modes_per_site)  # Each further site is like one of these.
    return expand(system.terms(), system.sites).monomials()


def fermion_scale(system: System) -> float:
    """Return about the most energy that adding or removing one fermion can give off.

    Without interactions it is the top of the band. With them it is that of the quadratic terms,
    plus twice the spread that the interactions add at the mode that they affect most.
    """
    if system.is_quadratic:
        return system.band()[1]
    monomials = _monomials(system)
    size = 1 + max(index for indices in monomials for index in indices)
    matrix, spread = np.zeros((size, size)), np.zeros(size)
    for indices, weight in monomials.items():
        if len(indices) == 2:
            matrix[indices], matrix[indices[::-1]] = 2 * weight, -2 * weight
        else:
            spread[list(indices)] += (2 * weight) ** 2
    return float(np.linalg.norm(matrix, 2) + 2 * np.sqrt(spread.max()))


def density_scale(system: System) -> float:
    """Return the root mean square of the energy that a density transfers, at the liveliest mode."""
    squares = np.zeros(system.sites)
    for indices, weight in _monomials(system).items():
        modes, counts = np.unique(np.array(indices, dtype=int) // 2, return_counts=True)
        squares[modes[counts == 1]] += (2 * weight) ** 2
    return float(np.sqrt(squares.max()))


def orbital_gap(system: System, sector: Sector) -> float:
    """Return the least energy from a filled Hartree-Fock orbital to an empty one of its spin."""
    start = hartree_fock(system)
    covariance = start.covariance() if isinstance(start, State) else blocks(2 * np.array(start) - 1)
    hopping = 2 * two_point(mean_field(expand(system.terms(), system.sites), covariance))[0]
    gaps = [
        np.diff(np.linalg.eigvalsh(hopping[np.ix_(group, group)]))[count - 1]
        for group, count in sector.counts
        if 0 < count < len(group)
    ]
    return float(min(gaps, default=0.0))
