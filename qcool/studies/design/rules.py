"""The rules that choose a protocol. Every number in them is in units of the system's own scale."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.protocol import Protocol
from qcool.model.experiment.pulse import highest_frequency
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.hartree_fock import hartree_fock
from qcool.model.systems.sector import Sector, conserves, stated_sector
from qcool.model.systems.system import System
from qcool.studies.design.scales import density_scale, fermion_scale, orbital_gap


class _Sweeps(NamedTuple):
    """Pulses taken in turn. Each sweeps a factor of about 3 in frequency, so they leave no gap.

    They are slow enough to empty a mode with a good chance, and hardly ever fill one.
    """

    centres: tuple[float, ...]
    times: tuple[float, ...]
    ramp: float
    coupling: float
    rounds: int


_USUAL = _Sweeps((0.75, 0.33, 0.14), (200,), ramp=2.0, coupling=0.075, rounds=16)
_DEEP = _Sweeps((0.7, 0.32, 0.15, 0.07), (150, 200, 250, 400), ramp=1.8, coupling=0.045, rounds=24)
"""Interactions raise the top of the range, and leave other fillings close to the bottom."""
_SWEEP_WIDTH = 0.14

_THERMAL_WIDTH = 1 / 8
_THERMAL_COUPLING = 0.13
"""At most, beside the narrowest pulse's bandwidth. The state's error grows as its square."""
_RELAXATIONS = 6.0
"""Thermal cycles last until the slowest frequency has relaxed by this many factors of e."""
_FEWEST_THERMAL_ROUNDS = 100
_COLDEST = 1 / 50
"""Below this temperature the thermal pulses take too long, and the Gibbs state is all but cold."""

_MOST_SEQUENTIAL_MODES = 16
_PHASE_PER_STEP = 0.9
"""Radians of the fastest frequency in a Trotter step. Near pi, the steps themselves would heat."""


class Design(NamedTuple):
    """An experiment, and why its keys are what they are."""

    experiment: Experiment
    reasons: dict[str, str]
    """By dotted key."""


Choices = dict[str, tuple[Any, str]]
"""A value and its reason, by dotted key."""


def plan(source: Any, temperature: float | None = None) -> Design:
    """Return the experiment that `design` chooses, with the reason for each key."""
    system = source if isinstance(source, System) else CustomSystem(hamiltonian=source)
    temperature = Protocol(delta=1, time=1, cycles=0, temperature=temperature).temperature
    if not (scale := fermion_scale(system)):
        raise InputError("system.hamiltonian is a constant, with nothing to cool; add a term.")
    sector = stated_sector(system)
    if sector and not all(conserves(system.terms(), group) for group, _ in sector.counts):
        raise InputError(
            "system.electrons or system.spin is given, and the Hamiltonian does not conserve it; "
            "remove the key to cool over all fillings."
        )
    thermal = temperature is not None and temperature > _COLDEST * scale
    choices = _bath(system, sector, thermal=thermal)
    if thermal and temperature:
        choices |= _thermal_pulses(scale, temperature, effort=3 if sector else 1)
    elif sector:
        choices |= _sweeps_in_sector(system, sector)
    else:
        sweeps = _USUAL if system.is_quadratic else _DEEP
        choices |= _sweep_keys(sweeps, scale, "the most energy that one fermion can carry")
    if temperature:
        why = "" if thermal else " It is so cold that the pulses aim for the ground state."
        choices["protocol.temperature"] = temperature, f"The target is this Gibbs state.{why}"

    tables: dict[str, Any] = {"system": system, "coupling": {}, "protocol": {}}
    for key, (value, _) in choices.items():
        section, name = key.split(".")
        tables[section][name] = value
    experiment = Experiment.from_dict(tables)
    circuit = _circuit(experiment)
    experiment = experiment.replace({key: value for key, (value, _) in circuit.items()})
    return Design(experiment, {key: reason for key, (_, reason) in (choices | circuit).items()})


def accurate_steps(experiment: Experiment) -> int:
    """Return the Trotter steps of order 2 after which the circuit cools much as the model does."""
    protocol = experiment.protocol
    frequency = np.abs(experiment.frequencies()).max() * highest_frequency(protocol.pulse)
    fastest = fermion_scale(experiment.system) + frequency / 2 + 2 * abs(experiment.coupling.g)
    # A Gibbs state changes to first order in the Trotter error, and a ground state to second.
    phase = _PHASE_PER_STEP / (2 if protocol.temperature else 1)
    shape = 2 / protocol.pulse.width if protocol.pulse else 1
    return math.ceil(min(10_000, max(max(protocol.time) * fastest / phase, shape)))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _bath(system: System, sector: Sector | None, *, thermal: bool) -> Choices:
    """Choose the kind of bath, whether it is reused, and the start."""
    choices: Choices = {}
    if sector is None:
        why = "A fermionic bath adds and removes particles, so the filling finds itself."
        choices["coupling.kind"] = "exchange", why
        choices["protocol.initial"] = "vacuum", "No knowledge of the answer is needed to start."
        if thermal:
            choices["protocol.initial"] = (
                "mixed",
                "Infinite temperature, from which all is reached.",
            )
    else:
        why = f"A bath of qubits cannot take up fermions, so the system keeps its {sector}."
        choices["coupling.kind"] = "density", why
        if thermal:
            why += " Densities and hoppings together reach every state with those."
            choices["coupling.kind"] = _densities_and_hoppings(sector), why
        choices["protocol.initial"] = _start_in(system, sector)
    if (sector or not system.is_quadratic) and system.sites <= _MOST_SEQUENTIAL_MODES:
        why = "One bath qubit is reused, which keeps the run within the exact engines' reach."
        choices["coupling.sequential"] = True, why
    return choices


def _start_in(system: System, sector: Sector) -> tuple[str, str]:
    try:
        hartree_fock(system)
    except InputError:
        filled = {mode for group, count in sector.counts for mode in group[:count]}
        word = "".join(str(int(mode in filled)) for mode in range(system.sites))
        return word, "The first modes are filled, as the mean field has no solution."
    return "hartree-fock", "The best state with no correlations, which has the right electrons."


def _densities_and_hoppings(sector: Sector) -> list[dict[str, float]]:
    operators = []
    for group, _ in sector.counts:
        operators += [{f"{p}^ {p}": 2.0, "constant": -1.0} for p in group]
        operators += [{f"{p}^ {q}": 1.0, f"{q}^ {p}": 1.0} for p, q in itertools.pairwise(group)]
    return operators


def _sweep_keys(sweeps: _Sweeps, scale: float, meaning: str) -> Choices:
    """Choose pulses that sweep the bath down through all energies that the system can give off."""
    count, lowest = len(sweeps.centres), round(3 / sweeps.centres[-1], -1)
    return {
        "coupling.g": (
            _rounded(sweeps.coupling * scale),
            f"Weak beside W = {scale:.4g}, {meaning}. Stronger is faster and ends warmer.",
        ),
        "protocol.delta": (
            [_rounded(centre * scale) for centre in sweeps.centres],
            f"{count} pulses in turn sweep the bath from above W down to about W / {lowest:.0f}.",
        ),
        "protocol.time": (
            [_rounded(time / scale) for time in sweeps.times],
            "Long beside 1 / W: slow enough to take an excitation and leave the ground state be.",
        ),
        "protocol.pulse": (
            {"width": _SWEEP_WIDTH, "ramp": sweeps.ramp},
            "The coupling rises and falls smoothly, while the frequency falls through delta.",
        ),
        "protocol.cycles": (sweeps.rounds * count, f"{sweeps.rounds} rounds of the pulses."),
    }


def _sweeps_in_sector(system: System, sector: Sector) -> Choices:
    """Choose sweeps for a bath that moves fermions between orbitals, usually two at a time."""
    mixing = density_scale(system)
    try:
        scale = max(2 * orbital_gap(system, sector), 3 * mixing)
    except InputError:
        scale = 3 * mixing
    scale = scale or fermion_scale(system)
    # A density links two levels only as far as H_S mixes orbitals, so weak mixing takes longer.
    needed = math.ceil((scale / mixing) ** 2 / 25) if mixing else 0
    sweeps = _USUAL._replace(rounds=min(max(needed, _USUAL.rounds), 400))
    return _sweep_keys(sweeps, scale, "the energy of the low excitations at this filling")


def _thermal_pulses(scale: float, temperature: float, *, effort: int) -> Choices:
    """Choose Gaussian pulses whose rates up and down are in the ratio of the Gibbs state.

    A pulse exp(-a^2 t^2 / 2) at frequency delta takes the energy w at a rate proportional to
    exp(-(w - delta)^2 / a^2). That is exp(w / T) times the rate for -w if delta = a^2 / (4 T), as
    in Lloyd and Abanin, "Quantum thermal state preparation for near-term quantum processors".
    """
    widths = [min(scale, 4 * temperature)]
    while (delta := widths[-1] ** 2 / (4 * temperature)) + widths[-1] < scale:
        widths.append(math.sqrt(4 * temperature * (delta + 1.5 * widths[-1])))
    # A second length of pulse keeps two levels from turning in step with the cycles.
    a = np.array([*widths[::-1], 0.83 * widths[0]])
    deltas, g = a**2 / (4 * temperature), _THERMAL_COUPLING * widths[0]
    energies = np.linspace(0, scale, 200)[:, None]
    lines = sum(np.exp(-(((energies + sign * deltas) / a) ** 2)) for sign in (1, -1))
    slowest = float((2 * np.pi * (g / a) ** 2 * lines).sum(axis=1).min())
    # Where few rounds would do, a weaker coupling and more of them buy accuracy cheaply.
    rounds = max(math.ceil(_RELAXATIONS / slowest), _FEWEST_THERMAL_ROUNDS)
    g *= math.sqrt(_RELAXATIONS / slowest / rounds)
    rounds *= effort
    return {
        "coupling.g": (_rounded(g), "Weak, as the state tends to the Gibbs state when g falls."),
        "protocol.delta": (
            [_rounded(delta) for delta in deltas],
            f"Each is a^2 / (4 T), for a pulse exp(-a^2 t^2 / 2). Together they cover the energies "
            f"up to W = {scale:.4g}, the most that one fermion can carry.",
        ),
        "protocol.time": (
            [_rounded(1 / (_THERMAL_WIDTH * each)) for each in a],
            "Each is 8 / a. A time and its delta set the temperature, so change them together.",
        ),
        "protocol.pulse": ({"width": _THERMAL_WIDTH}, "A Gaussian, with no sweep."),
        "protocol.cycles": (
            rounds * len(a),
            f"{rounds} rounds of the pulses, from the rate at the energy that relaxes most slowly.",
        ),
    }


def _circuit(experiment: Experiment) -> Choices:
    if experiment.is_quadratic:
        why = "Without interactions a whole pulse compiles exactly, to fewer gates than its steps."
        return {"circuit.synthesis": ("exact", why)}
    why = "Trotter steps in each pulse, short beside the fastest frequency."
    return {"circuit.steps": (accurate_steps(experiment), why)}
