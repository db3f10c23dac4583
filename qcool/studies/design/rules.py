"""The rules that choose a protocol, and the check that mends it."""

import math
from typing import Any, NamedTuple

import numpy as np

from qcool.engines.outcome import FAR_STATE, WRONG_WEIGHTS
from qcool.errors import InputError
from qcool.fock import engine as fock
from qcool.model.experiment import Experiment
from qcool.model.experiment.circuit_options import MOST_STEPS
from qcool.model.experiment.protocol import Protocol
from qcool.model.experiment.pulse import highest_frequency
from qcool.model.schema.section import LARGEST_NUMBER
from qcool.model.systems.custom import as_system
from qcool.model.systems.sector import conserves, stated_sector
from qcool.model.systems.system import System
from qcool.studies.design.baths import gibbs_keys, ground_keys
from qcool.studies.design.checking import TOLERANCE, Forecast, forecast
from qcool.studies.design.pulses import Choices
from qcool.studies.design.scales import fermion_scale

_COLDEST = 1 / 50
"""Below this temperature, beside W, thermal pulses take too long, and the state is all but cold."""
_PHASE_PER_STEP = 0.9
"""Radians of the fastest frequency in a Trotter step. Near pi, the steps themselves would heat."""
_SLOWNESS = (1, 2, 4)
"""A protocol that falls short is tried again this much slower, and with other operators."""
_GOAL, _THERMAL_GOAL, _ENOUGH = 2e-4, 1.5e-3, 1e-2
"""Distances from the target in e: past the first two it is mended, and past the last it fails."""
_THERMAL_MODES = 4
"""A free system aims for the error in its Gibbs energy that this many of its modes may have."""
_EXACT_SECONDS = 12
"""A run that takes longer than this on the fock engine is given a tolerance."""
_UNCHECKED = (
    "A protocol chosen by rules. It is unchecked, as its steady state is not quick to find, so "
    "look at whether the energy of a run settles."
)


class Design(NamedTuple):
    """An experiment, and why its keys are what they are."""

    experiment: Experiment
    reasons: dict[str, str]
    """By dotted key."""
    summary: str
    """How the protocol was found, and what to expect of it. It heads the file."""


def plan(source: Any, temperature: float | None = None, *, check: bool = True) -> Design:
    """Return the experiment that `design` chooses, with the reason for each key.

    Without `check`, it is what the rules give at once.
    """
    system = as_system(source)
    temperature = Protocol(delta=1, time=1, cycles=0, temperature=temperature).temperature
    if not fermion_scale(system):
        raise InputError("system.hamiltonian is a constant, with nothing to cool; add a term.")
    sector = stated_sector(system)
    if sector and not all(conserves(system.terms(), group) for group, _ in sector.counts):
        raise InputError(
            "system.electrons or system.spin is given, and the Hamiltonian does not conserve it; "
            "remove the key to cool over all fillings."
        )
    choices, summary = _choose(system, temperature, 1), _UNCHECKED
    goal = _THERMAL_GOAL if temperature else _GOAL
    if temperature and system.is_quadratic:  # Slower pulses are cheap: bound the total error too.
        goal *= min(1, _THERMAL_MODES / system.sites)
    tried: list[tuple[Forecast, Choices]] = []
    for slowness in _SLOWNESS if check and _is_small(system) else ():
        attempt = _choose(system, temperature, slowness) if tried else choices
        if (found := forecast(_experiment(system, attempt))) is None:
            break
        tried.append((found, attempt))
        if found.excess < goal:
            break
    if tried:
        found, choices = min(tried, key=lambda each: each[0].excess)
        why = f"{found.rounds} rounds of the pulses, from their rate."
        choices["protocol.cycles"] = found.rounds * len(choices["protocol.time"][0]), why
        summary = _expectation(found, temperature)
    choices |= _simulation_keys(system, choices)
    reasons = {key: reason for key, (_, reason) in choices.items()}
    return Design(_experiment(system, choices), reasons, summary)


def _is_small(system: System) -> bool:
    """Whether an exact engine may reach the system."""
    sector = stated_sector(system)
    return system.sites <= 12 or (sector.size <= 2048 if sector else system.is_quadratic)


def _choose(system: System, temperature: float | None, slowness: int) -> Choices:
    """Return the keys of coupling and protocol."""
    if not temperature:
        return ground_keys(system, slowness)
    why = "The target is this Gibbs state."
    if temperature > _COLDEST * fermion_scale(system):
        choices = gibbs_keys(system, temperature, slowness)
    else:
        choices = ground_keys(system, slowness)
        why += " It is so cold that the pulses aim for the ground state."
    return choices | {"protocol.temperature": (temperature, why)}


def _experiment(system: System, choices: Choices) -> Experiment:
    if max(choices["protocol.time"][0]) > LARGEST_NUMBER:
        raise InputError(
            f"The system's energies are about {fermion_scale(system):.0e}, and need longer times "
            "than a protocol can have; give them in a smaller unit."
        )
    tables: dict[str, Any] = {"system": system, "numbering": "system"}
    for key, (value, _) in choices.items():
        section, name = key.split(".")
        tables.setdefault(section, {})[name] = value
    return Experiment.from_dict(tables)


def _simulation_keys(system: System, choices: Choices) -> Choices:
    """Return the keys that say how a protocol is simulated and compiled."""
    experiment = _experiment(system, choices)
    if experiment.is_quadratic:
        why = "Without interactions a whole pulse compiles exactly, to fewer gates than its steps."
        return {"circuit.synthesis": ("exact", why)}
    why = "Trotter steps in each pulse, short beside the fastest frequency."
    if (steps := accurate_steps(experiment)) == MOST_STEPS:
        why = "The most Trotter steps that a pulse can have. It needs more, and so may heat."
    keys: Choices = {"circuit.steps": (steps, why)}
    seconds = fock.seconds(experiment) if _is_small(system) and not fock.obstacle(experiment) else 0
    if seconds > _EXACT_SECONDS:
        pulse, why = choices["protocol.pulse"]
        tolerance = TOLERANCE if seconds < 100 * _EXACT_SECONDS else 5 * TOLERANCE
        why += " The tolerance lets the fock engine trade digits for time."
        keys["protocol.pulse"] = pulse | {"tolerance": tolerance}, why
    return keys


def _expectation(found: Forecast, temperature: float | None) -> str:
    text = (
        "A protocol chosen by rules, and checked on the exact model. Expect E = "
        f"{found.energy:.6f}, where the {'Gibbs' if temperature else 'ground'} state has "
        f"{found.target:.6f}: a distance of {found.excess:.1g} in the relative energy e."
    )
    if found.distance is not None:
        text += f" The trace distance to the Gibbs state is {found.distance:.2g}."
    if found.excess < _ENOUGH and (found.distance or 0) > FAR_STATE:
        return f"{text} It does NOT reach its target. {WRONG_WEIGHTS}"
    if found.excess < _ENOUGH:
        return text
    cause = "Its steady state is that far off" if found.has_settled else "It relaxes very slowly"
    return f"{text} It does NOT reach its target. {cause}, and slower pulses did not mend that."


def accurate_steps(experiment: Experiment) -> int:
    """Return the Trotter steps of order 2 after which the circuit cools much as the model does."""
    protocol = experiment.protocol
    frequency = np.abs(experiment.frequencies()).max() * highest_frequency(protocol.pulse)
    fastest = fermion_scale(experiment.system) + frequency / 2 + 2 * abs(experiment.coupling.g)
    # A Gibbs state changes to first order in the Trotter error, and a ground state to second.
    phase = _PHASE_PER_STEP / (2 if protocol.temperature else 1)
    shape = 2 / protocol.pulse.width if protocol.pulse else 1
    return math.ceil(min(MOST_STEPS, max(max(protocol.time) * fastest / phase, shape)))
