"""The figures and the table for optimised couplings, without noise."""

import math

import numpy as np

from qcool.model.experiment import Experiment
from qcool.results.result import Curve
from qcool.studies.paper import optima
from qcool.studies.paper.claims import about, above, below, of_order, within
from qcool.studies.paper.figure import Figure, Panel, Series
from qcool.studies.paper.optima import NEAREST_NOTE, PHASES, across_phases, phases_axis, table_row
from qcool.studies.paper.setting import ANGLE, TOTAL, over_angles, snapshots
from qcool.studies.paper.size import Size

_THETAS = np.arange(1, 12) * math.pi / 24
"""Without 0 and pi/2, where every range cools exactly and e is only rounding."""
_RANGES = (0, 0.5, 1, 1.5, 2)
_DEEPER = (
    "Nothing in the minimisation values speed, so its deepest optima cool far more slowly than "
    "the rows of the paper's table."
)


def _title(size: Size, subject: str) -> str:
    return f"{subject}, N = {size.optimised_sites}, g = 0.1"


def optimal_modes(size: Size) -> Figure:
    """Return the approach to the steady state with optimised local coupling."""
    best = optima.specific(size, math.pi / 3, 0, "cooling", 1).experiment
    panels, settled = snapshots(best.replace({"system.sites": size.sites}), (5, 10, 40))
    pairing = abs(best.coupling.mu[0] / best.coupling.lambda_[0])
    claims = [settled, below("|mu_0 / lambda_0|", 0.01, pairing).worded("0")]
    return Figure(
        f"optimised local coupling, N = {size.sites}, g = 0.1", panels, claims, [NEAREST_NOTE]
    )


def _phase_mean(size: Size, experiment: Experiment, phase: str) -> float:
    return float(over_angles(experiment, optima.averaged_angles(size, phase)).mean())


def _negated(experiment: Experiment) -> Experiment:
    return experiment.replace({"coupling.mu": {j: -x for j, x in experiment.coupling.mu.items()}})


def table(size: Size) -> Figure:
    """Return how the table's rows cool, beside the optimum that is reached from each."""
    panels, claims = [], []
    for reach in (0, 0.5, 1):
        rows = {phase: table_row(f"{phase}-{reach:g}", size.optimised_sites) for phase in PHASES}
        printed = rows | ({"topological": _negated(rows["topological"])} if reach else {})
        best = {phase: optima.phase_averaged(size, phase, reach, "cooling", 1) for phase in PHASES}
        for phase in PHASES:
            name, mean = f"{phase}, nn = {reach:g}", _phase_mean(size, printed[phase], phase)
            least = about(
                f"{name}: least mean e", float(f"{mean:.2g}"), best[phase].relative_energy
            )
            claims.append(least._replace(minimised=True).worded("its row"))
            if reach:
                ratio = mean / _phase_mean(size, _negated(printed[phase]), phase)
                claims.append(below(f"{name}: e(mu) / e(-mu)", 1, ratio).worded("optimal"))
        nearest = {phase: optimum.experiment for phase, optimum in best.items()}
        series = [
            Series("as printed", across_phases(size, printed), 1, "--"),
            Series("preset", across_phases(size, rows), 0),
            Series("nearest optimum", across_phases(size, nearest), 2, "."),
        ]
        panels.append(Panel(ANGLE, TOTAL, phases_axis(size), series, f"nn = {reach:g}", "y"))
    note = (
        "The table gives parameters alone. In brackets is the mean e that a row gives as printed; "
        "ours is the local optimum reached from its preset."
    )
    return Figure(_title(size, "the phase-averaged parameters"), panels, claims, [note])


def _specific(size: Size, mode: str) -> tuple[Panel, dict[int, Curve]]:
    """Return the panel and its curves by range, with a protocol optimised for each angle."""
    thetas = size.spread(_THETAS)
    curves = {
        reach: np.array(
            [optima.specific(size, x, reach, mode, size.starts).relative_energy for x in thetas]
        )
        for reach in (0, 1, 2)
    }
    series = [Series(f"nn = {reach}", curve, reach, "o-") for reach, curve in curves.items()]
    return Panel(ANGLE, TOTAL, thetas / math.pi, series, log="y"), curves


def cooling_specific(size: Size) -> Figure:
    """Return the least energy of cooling at each angle."""
    panel, curves = _specific(size, "cooling")
    hottest = np.asarray(panel.x)[curves[2].argmax()]
    third = optima.specific(size, math.pi / 3, 1, "cooling", size.starts).relative_energy
    claims = [
        of_order("e at nn = 1, theta = pi/3", 1e-6, third, minimised=True),
        within("theta/pi of the highest e at nn = 2", 0.2, 0.3, hottest).worded("near 1/4"),
    ]
    return Figure(_title(size, "theta-specific cooling"), [panel], claims, [_DEEPER])


def dsp_specific(size: Size) -> Figure:
    """Return the least energy of DSP at each angle."""
    panel, curves = _specific(size, "dsp")
    claims = [
        of_order(f"least e at nn = {reach}", quoted, curves[reach].min(), minimised=True)
        for reach, quoted in ((1, 1e-6), (2, 1e-9))
    ]
    return Figure(_title(size, "theta-specific DSP"), [panel], claims)


def _averaged(size: Size, mode: str) -> tuple[Panel, dict[float, Curve]]:
    """Return the panel and its curves by range, with a protocol optimised for each phase."""
    curves = {
        reach: across_phases(
            size,
            {
                phase: optima.phase_averaged(size, phase, reach, mode, size.starts).experiment
                for phase in PHASES
            },
        )
        for reach in _RANGES
    }
    series = [Series(f"nn = {reach:g}", y, n) for n, (reach, y) in enumerate(curves.items())]
    return Panel(ANGLE, TOTAL, phases_axis(size), series, log="y"), curves


def cooling_averaged(size: Size) -> Figure:
    """Return the energy of cooling with one protocol for each phase."""
    panel, curves = _averaged(size, "cooling")
    rival = _averaged(size, "dsp")[1]
    worst = float(np.max([curves[reach].mean() / rival[reach].mean() for reach in _RANGES]))
    claims = [
        of_order("least e at nn = 0.5", 1e-4, np.min(curves[0.5]), minimised=True),
        below("mean e of cooling / that of DSP, at the worst nn", 1, worst),
    ]
    return Figure(_title(size, "phase-averaged cooling"), [panel], claims, [_DEEPER])


def dsp_averaged(size: Size) -> Figure:
    """Return the energy of DSP with one protocol for each phase."""
    panel, curves = _averaged(size, "dsp")
    claims = [
        of_order("least e at nn = 0.5", 1e-2, np.min(curves[0.5]), minimised=True),
        above("e at nn = 0.5, theta = 0", 0.1, curves[0.5][0]),
        above("e at nn = 0.5, theta = pi/2", 0.1, curves[0.5][-1]),
        of_order("least e at nn = 2", 1e-6, np.min(curves[2]), minimised=True),
    ]
    return Figure(_title(size, "phase-averaged DSP"), [panel], claims)


def scalability(size: Size) -> Figure:
    """Return the energy of the protocols found for a small ring, on larger rings."""
    best = {
        phase: optima.phase_averaged(size, phase, 2, "cooling", 1).experiment for phase in PHASES
    }
    rings = size.smallest([size.optimised_sites, 100, 500, 2000])
    least, most = rings[0], rings[-1]
    curves = {
        sites: across_phases(
            size, {p: one.replace({"system.sites": sites}) for p, one in best.items()}
        )
        for sites in rings
    }
    ratio = f"median of e(N = {most}) / e(N = {least})"
    growth = float(np.median(curves[most] / curves[least]))
    series = [Series(f"N = {sites}", y, n) for n, (sites, y) in enumerate(curves.items())]
    return Figure(
        "the phase-averaged optimum for nn = 2 on larger rings",
        [Panel(ANGLE, TOTAL, phases_axis(size), series, log="y")],
        [
            below(f"median e over theta at N = {most}", 1e-3, np.median(curves[most])),
            within(ratio, 0.8, 1.25, growth).worded("no change"),
        ],
        [NEAREST_NOTE],
    )
