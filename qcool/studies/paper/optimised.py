"""The figures and the table for optimised couplings, without noise."""

import math

import numpy as np

from qcool.model.experiment import Experiment
from qcool.results.result import Curve
from qcool.studies.optimize import STARTS, phase_angles
from qcool.studies.paper import optima
from qcool.studies.paper.claims import about, above, below, of_order, within
from qcool.studies.paper.figure import Figure, Panel, Series
from qcool.studies.paper.optima import NEAREST_NOTE, PHASES, X, across_phases, table_row
from qcool.studies.paper.setting import ANGLE, TOTAL, over_angles, snapshots

_THETAS = np.arange(1, 12) * math.pi / 24
_THIRD = 7
"""The index of theta = pi/3. At 0 and pi/2 every range is exact, and e is rounding."""
_RANGES = (0, 0.5, 1, 1.5, 2)
_DEEPER = (
    "Nothing in the minimisation values speed, so its deepest optima cool far more slowly than "
    "the rows of the paper's table."
)


def optimal_modes() -> Figure:
    """Return the approach to the steady state with optimised local coupling."""
    best = optima.specific(math.pi / 3, 0, "cooling", 1).experiment
    panels, settled = snapshots(best.replace({"system.sites": 200}), (5, 10, 40))
    pairing = abs(best.coupling.mu[0] / best.coupling.lambda_[0])
    claims = [settled, below("|mu_0 / lambda_0|", 0.01, pairing).worded("0")]
    return Figure("optimised local coupling, N = 200, g = 0.1", panels, claims, [NEAREST_NOTE])


def _phase_mean(experiment: Experiment, phase: str) -> float:
    return float(over_angles(experiment, phase_angles(PHASES[phase])).mean())


def _negated(experiment: Experiment) -> Experiment:
    return experiment.replace({"coupling.mu": {j: -x for j, x in experiment.coupling.mu.items()}})


def table() -> Figure:
    """Return how the table's rows cool, beside the optimum that is reached from each."""
    panels, claims = [], []
    for reach in (0, 0.5, 1):
        rows = {phase: table_row(f"{phase}-{reach:g}") for phase in PHASES}
        printed = rows | ({"topological": _negated(rows["topological"])} if reach else {})
        best = {phase: optima.phase_averaged(phase, reach, "cooling", 1) for phase in PHASES}
        for phase in PHASES:
            name, mean = f"{phase}, nn = {reach:g}", _phase_mean(printed[phase], phase)
            least = about(
                f"{name}: least mean e", float(f"{mean:.2g}"), best[phase].relative_energy
            )
            claims.append(least._replace(minimised=True).worded("its row"))
            if reach:
                ratio = mean / _phase_mean(_negated(printed[phase]), phase)
                claims.append(below(f"{name}: e(mu) / e(-mu)", 1, ratio).worded("optimal"))
        series = [
            Series("as printed", across_phases(printed), 1, "--"),
            Series("preset", across_phases(rows), 0),
            Series("nearest optimum", across_phases({p: best[p].experiment for p in best}), 2, "."),
        ]
        panels.append(Panel(ANGLE, TOTAL, X, series, f"nn = {reach:g}", "y"))
    note = (
        "The table gives parameters alone. In brackets is the mean e that a row gives as printed; "
        "ours is the local optimum reached from its preset."
    )
    return Figure("the phase-averaged parameters, N = 20, g = 0.1", panels, claims, [note])


def _specific(mode: str) -> tuple[Panel, dict[int, Curve]]:
    curves = {
        reach: np.array([optima.specific(x, reach, mode, STARTS).relative_energy for x in _THETAS])
        for reach in (0, 1, 2)
    }
    series = [Series(f"nn = {reach}", curve, reach, "o-") for reach, curve in curves.items()]
    return Panel(ANGLE, TOTAL, _THETAS / math.pi, series, log="y"), curves


def cooling_specific() -> Figure:
    """Return the least energy of cooling at each angle."""
    panel, curves = _specific("cooling")
    hottest = _THETAS[curves[2].argmax()] / math.pi
    claims = [
        of_order("e at nn = 1, theta = pi/3", 1e-6, curves[1][_THIRD], minimised=True),
        within("theta/pi of the highest e at nn = 2", 0.2, 0.3, hottest).worded("near 1/4"),
    ]
    return Figure("theta-specific cooling, N = 20, g = 0.1", [panel], claims, [_DEEPER])


def dsp_specific() -> Figure:
    """Return the least energy of DSP at each angle."""
    panel, curves = _specific("dsp")
    claims = [
        of_order(f"least e at nn = {reach}", quoted, curves[reach].min(), minimised=True)
        for reach, quoted in ((1, 1e-6), (2, 1e-9))
    ]
    return Figure("theta-specific DSP, N = 20, g = 0.1", [panel], claims)


def _averaged(mode: str) -> tuple[Panel, dict[float, Curve]]:
    curves = {
        reach: across_phases(
            {
                phase: optima.phase_averaged(phase, reach, mode, STARTS).experiment
                for phase in PHASES
            }
        )
        for reach in _RANGES
    }
    series = [Series(f"nn = {reach:g}", y, n) for n, (reach, y) in enumerate(curves.items())]
    return Panel(ANGLE, TOTAL, X, series, log="y"), curves


def cooling_averaged() -> Figure:
    """Return the energy of cooling with one protocol for each phase."""
    panel, curves = _averaged("cooling")
    rival = _averaged("dsp")[1]
    worst = float(np.max([curves[reach].mean() / rival[reach].mean() for reach in _RANGES]))
    claims = [
        of_order("least e at nn = 0.5", 1e-4, np.min(curves[0.5]), minimised=True),
        below("mean e of cooling / that of DSP, at the worst nn", 1, worst),
    ]
    return Figure("phase-averaged cooling, N = 20, g = 0.1", [panel], claims, [_DEEPER])


def dsp_averaged() -> Figure:
    """Return the energy of DSP with one protocol for each phase."""
    panel, curves = _averaged("dsp")
    claims = [
        of_order("least e at nn = 0.5", 1e-2, np.min(curves[0.5]), minimised=True),
        above("e at nn = 0.5, theta = 0", 0.1, curves[0.5][0]),
        above("e at nn = 0.5, theta = pi/2", 0.1, curves[0.5][-1]),
        of_order("least e at nn = 2", 1e-6, np.min(curves[2]), minimised=True),
    ]
    return Figure("phase-averaged DSP, N = 20, g = 0.1", [panel], claims)


def scalability() -> Figure:
    """Return the energy of the protocols found for N = 20, on larger rings."""
    best = {phase: optima.phase_averaged(phase, 2, "cooling", 1).experiment for phase in PHASES}
    curves = {
        sites: across_phases({p: one.replace({"system.sites": sites}) for p, one in best.items()})
        for sites in (20, 100, 500, 2000)
    }
    growth = float(np.median(curves[2000] / curves[20]))
    series = [Series(f"N = {sites}", y, n) for n, (sites, y) in enumerate(curves.items())]
    return Figure(
        "the phase-averaged optimum for nn = 2 on larger rings",
        [Panel(ANGLE, TOTAL, X, series, log="y")],
        [
            below("median e over theta at N = 2000", 1e-3, np.median(curves[2000])),
            within("median of e(N = 2000) / e(N = 20)", 0.8, 1.25, growth).worded("no change"),
        ],
        [NEAREST_NOTE],
    )
