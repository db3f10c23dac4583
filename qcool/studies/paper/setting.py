"""The paper's usual experiment, and the panels that many of its figures share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qcool.gaussian.engine import evolve, steady_state
from qcool.gaussian.theory import weak_coupling
from qcool.model.experiment import Experiment
from qcool.results.prediction import Prediction
from qcool.results.result import Curve
from qcool.results.steady import SteadyState
from qcool.studies.paper.claims import Claim, below
from qcool.studies.paper.figure import Panel, Series
from qcool.studies.paper.size import Size

K, ANGLE = "momentum $k$", r"$\theta / \pi$"
ENERGY, RELATIVE, TOTAL = "energy $E_k$", "relative energy $e_k$", "relative energy $e$"
RATE = r"cooling rate $\alpha_k / g^2$"


def usual(size: Size, **changes: Any) -> Experiment:
    """Return the ring at theta = pi/3 and delta = epsilon_{N/4}. coupling__g= sets coupling.g."""
    tables = {
        "system": {"sites": size.sites, "theta": math.pi / 3},
        "coupling": {"g": 1e-4},
        "protocol": {"delta": 1.0, "time": 20, "cycles": 1, "initial": "highest"},
    }
    dotted = {key.replace("__", "."): value for key, value in changes.items()}
    return Experiment.from_dict(tables).replace(dotted)


def drawn(size: Size, g: float, time: float, frequencies: int = 1, **changes: Any) -> Experiment:
    """Return L random times for each of some frequencies that are evenly spaced in momentum."""
    return usual(
        size,
        coupling__g=g,
        protocol__time=time,
        protocol__delta={"count": frequencies, "spacing": "momentum"},
        protocol__random_times=True,
        protocol__cycles=size.draws * frequencies,
        **changes,
    )


def known(value: float | None) -> float:
    """Return NaN for a number that does not exist, which plots as a gap and never agrees."""
    return math.nan if value is None else value


def total(experiment: Experiment) -> float:
    """Return the steady relative energy."""
    return known(steady_state(experiment).relative_energy)


def over_angles(experiment: Experiment, thetas: Sequence[float] | Curve) -> Curve:
    """Return the steady relative energy at each theta."""
    return np.array([total(experiment.replace({"system.theta": theta})) for theta in thetas])


def both(experiment: Experiment) -> tuple[SteadyState, Prediction]:
    """Return the exact steady state, and the paper's Lorentzian formulas."""
    return steady_state(experiment), weak_coupling(experiment, rates="lorentzian")


def pair_energy(state: SteadyState | Prediction, epsilon: Curve) -> Curve:
    """Return epsilon_k (e_k - 1): E_k as the paper plots it, not halved at k = 0 and N/2."""
    return epsilon * (state.mode_relative_energy - 1)


def dispersion(experiment: Experiment) -> Curve:
    """Return epsilon_k for k = 0..N/2."""
    return weak_coupling(experiment).epsilon


def mode_panel(ylabel: str, series: Sequence[Series], title: str = "", log: str = "") -> Panel:
    """Return curves over k."""
    return Panel(K, ylabel, np.arange(np.size(series[0].y)), series, title, log)


def rates(state: SteadyState | Prediction) -> Curve:
    """Return alpha_k / g^2."""
    return np.asarray(np.asarray(state.mode_cooling_rate) / state.experiment.coupling.g**2)


def against_theory(
    cases: dict[str, tuple[SteadyState, Prediction]], title: str = ""
) -> list[Panel]:
    """Return panels of E_k, e_k and alpha_k, exact as dots and the formulas as lines."""
    epsilon = next(iter(cases.values()))[1].epsilon
    columns: list[list[Series]] = [[Series("ground state", -epsilon, None)], [], []]
    for colour, (label, pair) in enumerate(cases.items()):
        drawings: list[tuple[SteadyState | Prediction, str, str, int]] = [
            (pair[0], label or "exact", ".", colour),
            (pair[1], "" if label else "formula", "-", colour + (not label)),
        ]
        for state, name, style, shade in drawings:
            curves = (pair_energy(state, epsilon), state.mode_relative_energy, rates(state))
            for column, curve in zip(columns, curves, strict=True):
                column.append(Series(name, curve, shade, style))
    axes = zip((ENERGY, RELATIVE, RATE), columns, ("", "y", "y"), strict=True)
    return [mode_panel(label, series, title, log) for label, series, log in axes]


def snapshots(
    experiment: Experiment, cycles: Sequence[int], title: str = ""
) -> tuple[list[Panel], Claim]:
    """Return panels of E_k after some cycles and of the steady e_k, and if the last is steady."""
    steady, epsilon = steady_state(experiment), dispersion(experiment)
    result = evolve(experiment.replace({"protocol.cycles": max(cycles)}))
    energies = np.asarray(result.mode_energy) * epsilon / steady.mode_depth
    series = [Series(f"n = {n}", energies[n], colour) for colour, n in enumerate((0, *cycles))]
    final = Series("steady state", steady.mode_relative_energy, 0, ".-")
    panels = [
        mode_panel(ENERGY, [*series, Series("ground state", -epsilon, None)], title),
        mode_panel("steady " + RELATIVE, [final], title, "y"),
    ]
    excess = float(np.asarray(result.relative_energy)[-1]) - known(steady.relative_energy)
    return panels, below(f"e - steady e at n = {max(cycles)}", 0.05, excess).worded("almost 0")
