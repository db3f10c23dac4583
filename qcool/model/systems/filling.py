"""Choosing the chemical potential at which the ground state has the stated electrons.

Noise on gates adds and removes fermions. A cycle can only restore their number if that filling is
the lowest of all.
"""

from qcool.model.systems import levels
from qcool.model.systems.sector import Sector, conserves
from qcool.model.systems.system import System
from qcool.support.notes import WARNING, counted

_MOST_MODES_FOR_ALL_FILLINGS = 12
"""A larger system compares the fillings within two particles, as an attraction binds pairs."""


def favouring_its_filling(system: System) -> System:
    """Return the system, with a chemical potential if its ground state lacks the stated electrons.

    The potential is put in the middle of the range in which that filling alone is the lowest. If
    there is no such range, the system is returned as it is.
    """
    count, modes = system.electrons, system.sites
    if count is None or not conserves(system.terms(), range(modes)):
        return system
    reach = modes if modes <= _MOST_MODES_FOR_ALL_FILLINGS else 2
    energies: dict[int, float] = {}
    for n in range(max(count - reach, 0), min(count + reach, modes) + 1):
        if (energy := levels.ground_energy(system, Sector.of(modes, n))) is None:
            return system
        energies[n] = energy
    # At each of these shifts of the potential, another filling is as low as the stated one.
    ties = {n: (energies[n] - energies[count]) / (n - count) for n in energies if n != count}
    scale = system.energy_scale()
    # An empty or a full system has other fillings on one side only.
    low = max((ties[n] for n in ties if n < count), default=min(ties.values()) - 2 * scale)
    high = min((ties[n] for n in ties if n > count), default=low + 2 * scale)
    is_lowest = all((n - count) * shift > 1e-8 * scale for n, shift in ties.items())
    if is_lowest or high - low < 1e-6 * scale:
        return system
    shift = (low + high) / 2
    short = float(f"{shift:.4g}")
    potential = _potential(system) + (short if abs(short - shift) < (high - low) / 10 else shift)
    return system.model_copy(update={"chemical_potential": potential})


def potential_warnings(given: System, favoured: System) -> list[str]:
    """Return a note for the reader, if `favouring_its_filling` has changed the system."""
    if not (shift := _potential(favoured) - _potential(given)):
        return []
    count = given.electrons or 0
    return [
        f"{WARNING}system.chemical_potential is now {_potential(favoured):.6g}, so that the ground "
        f"state over all fillings has the {counted(count, 'electron')}, and the bath restores any "
        f"that noise removes. That adds {-shift * count:z.6g} to every energy at that filling."
    ]


def _potential(system: System) -> float:
    return float(getattr(system, "chemical_potential", 0))
