"""The bath, the start and the pulses that suit each kind of system."""

import contextlib
import math

import numpy as np

from qcool.errors import InputError
from qcool.model.fermions.majorana import Terms
from qcool.model.resolved.initial import resolve_start
from qcool.model.resolved.target import Target
from qcool.model.systems import levels
from qcool.model.systems.sector import Sector, conserves, spin_groups, stated_sector
from qcool.model.systems.system import System
from qcool.studies.design import couplings, scales
from qcool.studies.design.pulses import Choices, Ladder, thermal_pulses
from qcool.studies.design.rates import FEW_STATES, MOST_ROUNDS, MOST_STATES, Levels

_MOST_SEQUENTIAL_MODES = 16
_MOST_EXCHANGING_MODES, _MOST_SEARCHED_MODES = 7, 12
"""Between these sizes, only a run at one filling is quick on the fock engine."""
_DRAWS = 4
_REUSED = "One bath qubit is reused, which keeps the run within the exact engines' reach."
_GENERIC = " These operators are drawn at random, so that they keep no other symmetry."


def gibbs_keys(system: System, temperature: float, slowness: int) -> Choices:
    """Return the keys that lead to a Gibbs state."""
    scale, effort = scales.fermion_scale(system), 3.0
    if sector := stated_sector(system):
        why = " Densities and hoppings together reach every state with those."
        choices = _qubit_bath(sector, couplings.densities_and_hoppings(sector), why)
        choices["protocol.initial"] = _start_in(system, sector)
    else:
        choices, strength = _fermion_bath(system, 0.0, thermal=True)
        choices["protocol.initial"] = "mixed", "Infinite temperature, from which all is reached."
        effort = 1 / strength
    if (sector or not system.is_quadratic) and system.sites <= _MOST_SEQUENTIAL_MODES:
        choices["coupling.sequential"] = True, _REUSED
    return choices | thermal_pulses(scale, temperature, effort, slowness)


def ground_keys(system: System, slowness: int) -> Choices:
    """Return the keys that lead to the ground state."""
    if sector := stated_sector(system):
        return _in_sector(system, sector, slowness)
    if system.is_quadratic or system.sites > _MOST_SEARCHED_MODES:
        return _over_all_fillings(system, slowness)[0]
    if system.sites <= _MOST_EXCHANGING_MODES:
        choices, rounds = _over_all_fillings(system, slowness)
        if rounds < MOST_ROUNDS / 2:
            return choices
    if not (sector := _ground_sector(system)):
        return _over_all_fillings(system, slowness)[0]
    # Single fermions cannot undo a spin wave of a Mott insulator, for one.
    choices = _in_sector(system, sector, slowness)
    kind, why = choices["coupling.kind"]
    return choices | {"coupling.kind": (kind, f"{why} The ground state has that filling.")}


def _ground_sector(system: System) -> Sector | None:
    """Return the smallest sector that holds a ground state, if H_S keeps the particle number."""
    if not conserves(system.terms(), range(system.sites)):
        return None
    target = Target(system, None, None)
    best = Sector.of(system.sites, count := target.particles())
    if conserves(system.terms(), spin_groups(system.sites)[0]):
        halves = Sector.of(system.sites, count, spin=count % 2)
        best = best if target.is_below(levels.ground_energy(system, halves)) else halves
    return best if best.size > 1 else None


def _fermion_bath(system: System, lowest: float, *, thermal: bool) -> tuple[Choices, float]:
    tables, strength = couplings.exchange(system, lowest, thermal=thermal)
    why = "A fermionic bath adds and removes particles, so the filling finds itself."
    choices: Choices = {"coupling.kind": ("exchange", why)}
    why = "With lambda = mu = 1 on each site alone, some mode would hardly meet the bath."
    for name, table in tables.items():
        choices[f"coupling.{name}"], why = (table, why), ""
    return choices, strength


def _over_all_fillings(system: System, slowness: int) -> tuple[Choices, float]:
    """Return the keys for a fermionic bath, and the rounds that they need."""
    scale = scales.fermion_scale(system)
    gap = scales.mode_gap(system) if system.is_quadratic else scale / 20
    choices, strength = _fermion_bath(system, gap, thermal=False)
    choices["protocol.initial"] = "vacuum", "No knowledge of the answer is needed to start."
    if not system.is_quadratic and system.sites <= _MOST_SEQUENTIAL_MODES:
        choices["coupling.sequential"] = True, _REUSED
    if system.is_quadratic or 2**system.sites > MOST_STATES:
        ladder = Ladder.for_modes(scale, gap / slowness, slowness)
        slowest = strength * ladder.exponents(np.linspace(scale / 10, scale, 50)).min()
        rounds = float(np.clip(10 / slowest, 16, MOST_ROUNDS))
        why = f"from W = {scale:.4g}, the most energy that one fermion can carry"
        return choices | ladder.keys(math.ceil(rounds), why), rounds
    operators = [Terms() for _ in range(system.sites)]  # What fills each bath mode.
    hosts = choices.get("coupling.modes", [range(system.sites)])[0]
    for name, creates, factor in (("lambda", 0, 1), ("mu", 1, -1j)):
        for j, value in choices.get(f"coupling.{name}", [{0: 1}])[0].items():
            for n, terms in enumerate(operators):
                terms[(hosts[(n - j) % system.sites], creates),] = factor * value
    _, rounds, pulses = Levels(system, None).fit([operators], "vacuum", slowness)
    return choices | pulses, rounds


def _qubit_bath(sector: Sector, kind: object, more: str) -> Choices:
    why = f"A bath of qubits cannot take up fermions, so the system keeps its {sector}."
    return {"coupling.kind": (kind, why + more)}


def _in_sector(system: System, sector: Sector, slowness: int) -> Choices:
    """Return the keys for a bath of qubits, which moves fermions between orbitals."""
    found = levels.eigenstates(system, sector) if sector.size <= MOST_STATES else None
    if found and np.ptp(found.energies) > 1e-9 * system.largest_coefficient():
        return _by_levels(system, sector, slowness)
    top, gap = scales.sector_range(system, sector)
    rounds = 40
    entries = sum(len(group) ** 2 for group, _ in sector.counts)  # Of one random operator.
    if entries <= max(_MOST_SEQUENTIAL_MODES**2, len(system.terms())):
        choices = _qubit_bath(sector, couplings.random_operators(sector, 3, 0), _GENERIC)
        choices["coupling.sequential"] = True, _REUSED
        rounds = max(rounds, 4 * system.sites)
        gap = top / 50  # A molecule's orbitals do not show the small gap of a stretched bond.
    elif couplings.densities_suffice(system, sector):
        choices = _qubit_bath(sector, "density", " With the hoppings, densities keep no more.")
    else:
        why = " Densities and hoppings together keep no other symmetry."
        choices = _qubit_bath(sector, couplings.densities_and_hoppings(sector), why)
    choices["protocol.initial"] = _start_in(system, sector)
    why = f"to about {gap:.3g}, an estimate of the gap at this filling"
    return choices | Ladder.for_levels(top, gap, slowness).keys(rounds, why)


def _by_levels(system: System, sector: Sector, slowness: int) -> Choices:
    """Fit the pulses to the levels, and take the best of a few draws of the operators."""
    known = Levels(system, sector)
    word, energy = known.lowest_occupations()
    start = word, "Of all occupations with the right electrons, these have the least energy."
    if sector == stated_sector(system):
        with contextlib.suppress(InputError):
            if known.weights("hartree-fock") @ known.energies < energy + 1e-6 * known.gap:
                start = _start_in(system, sector)
    count = 3 if sector.size <= FEW_STATES else 2
    seeds = range(_DRAWS * slowness, _DRAWS * (slowness + 1))
    draws = [couplings.random_operators(sector, count, seed) for seed in seeds]
    best, _, pulses = known.fit(draws, start[0], slowness)
    choices = _qubit_bath(sector, draws[best], _GENERIC)
    return choices | {"coupling.sequential": (True, _REUSED), "protocol.initial": start} | pulses


def _start_in(system: System, sector: Sector) -> tuple[str, str]:
    try:
        if not system.is_quadratic:
            resolve_start("hartree-fock", system)
    except InputError:
        filled = {
            group[n * len(group) // count] for group, count in sector.counts for n in range(count)
        }
        word = "".join(str(int(mode in filled)) for mode in range(system.sites))
        return word, "The fermions are spread evenly, as the mean field has no solution here."
    return "hartree-fock", "The best state with no correlations, which has the right electrons."
