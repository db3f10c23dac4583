"""The paper's usual experiment, and the panels that many of its figures share."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qcool.gaussian.engine import run, steady_state
from qcool.gaussian.theory import weak_coupling
from qcool.model.experiment import Experiment
from qcool.results.prediction import Prediction
from qcool.results.result import Curve
from qcool.results.steady import SteadyState
from qcool.studies.optimize import STARTS
from qcool.studies.paper.claims import below
from qcool.studies.paper.figure import Panel, Parts, Series, lines

ANGLE, RELATIVE, TOTAL = r"$\theta / \pi$", "relative energy $e_k$", "relative energy $e$"


class Size(NamedTuple):
    """How much work a recipe does. The defaults give the full figures, and tests ask for less.

    Attributes:
        sites: N of the paper's usual ring. A multiple of 8, so that k = N/8 is a mode.
        optimised_sites: N of the ring that protocols are optimised on.
        draws: The paper's L, the number of random times for each bath frequency.
        starts: The most starting points that one optimisation tries.
        points: The most values that one axis of a figure has, or None for all of them.
    """

    sites: int = 200
    optimised_sites: int = 20
    draws: int = 100
    starts: int = STARTS
    points: int | None = None

    def spread(self, values: Sequence[float] | Curve) -> Curve:
        """Return at most `points` of the values, evenly spread, with both ends.

        >>> Size(points=3).spread([0, 1, 2, 3, 4]).tolist()
        [0, 2, 4]
        """
        count = min(self.points or len(values), len(values))
        return np.array([values[round(n)] for n in np.linspace(0, len(values) - 1, count)])


def ring(
    sites: int, g: float, time: float, theta: float = math.pi / 3, kappa: float = 0, **keys: Any
) -> Experiment:
    """Return the ring with local coupling at delta = epsilon_{N/4}. `keys` are the protocol's."""
    protocol = {"delta": 1.0, "time": time, "cycles": 1, "initial": "highest"} | keys
    system = {"sites": sites, "theta": theta}
    noise = {"kappa": kappa}
    return Experiment.from_dict(
        {"system": system, "coupling": {"g": g}, "protocol": protocol, "noise": noise}
    )


def drawn(size: Size, g: float, time: float, frequencies: int = 1, **keys: Any) -> Experiment:
    """Return L random times for each of some frequencies that are evenly spaced in momentum."""
    delta = {"count": frequencies, "spacing": "momentum"}
    cycles = size.draws * frequencies
    keys.setdefault("sites", size.sites)
    return ring(g=g, time=time, delta=delta, random_times=True, cycles=cycles, **keys)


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


def rates(state: SteadyState | Prediction) -> Curve:
    """Return alpha_k / g^2."""
    return np.asarray(np.asarray(state.mode_cooling_rate) / state.experiment.coupling.g**2)


def mode_panel(ylabel: str, series: Sequence[Series], title: str, log: str = "y") -> Panel:
    """Return curves over k."""
    return Panel("momentum $k$", ylabel, np.arange(np.size(series[0].y)), series, title, log)


def energy_panel(
    experiment: Experiment, relative: Sequence[Series], title: str, *, ground_first: bool = False
) -> Panel:
    """Return curves of e_k as E_k = epsilon_k (e_k - 1), above the ground state.

    That is E_k as the paper plots it, not halved at k = 0 and N/2.
    """
    epsilon = weak_coupling(experiment).epsilon
    series = [curve._replace(y=epsilon * (np.asarray(curve.y) - 1)) for curve in relative]
    series.insert(0 if ground_first else len(series), Series("ground state", -epsilon, None))
    return mode_panel("energy $E_k$", series, title, "")


def against_theory(
    cases: dict[str, tuple[SteadyState, Prediction]], title: str = ""
) -> list[Panel]:
    """Return panels of E_k, e_k and alpha_k, exact as dots and the formulas as lines."""

    def series(quantity: Callable[[SteadyState | Prediction], Curve]) -> list[Series]:
        curves = []
        for colour, (label, (exact, formula)) in enumerate(cases.items()):
            curves.append(Series(label or "exact", quantity(exact), colour, "."))
            name, shade = ("", colour) if label else ("formula", 1)
            curves.append(Series(name, quantity(formula), shade))
        return curves

    relative = series(lambda state: state.mode_relative_energy)
    return [
        energy_panel(next(iter(cases.values()))[0].experiment, relative, title, ground_first=True),
        mode_panel(RELATIVE, relative, title),
        mode_panel(r"cooling rate $\alpha_k / g^2$", series(rates), title),
    ]


def snapshots(experiment: Experiment, cycles: Sequence[int], title: str = "") -> Parts:
    """Yield panels of E_k after some cycles and of the steady e_k, and if the last is steady."""
    steady = steady_state(experiment)
    result = run(experiment.replace({"protocol.cycles": max(cycles)}))
    relative = 1 + np.asarray(result.mode_energy) / steady.mode_depth
    yield energy_panel(experiment, lines("n = {}", {n: relative[n] for n in (0, *cycles)}), title)
    final = Series("steady state", steady.mode_relative_energy, 0, ".-")
    yield mode_panel(f"steady {RELATIVE}", [final], title)
    excess = float(np.asarray(result.relative_energy)[-1]) - known(steady.relative_energy)
    quantity = f"e - steady e at n = {max(cycles)}"
    yield below(f"{title}: {quantity}" if title else quantity, 0.05, excess).worded("almost 0")
