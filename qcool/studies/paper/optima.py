"""The optimised protocols for g = 0.1, each found once for all figures that use it."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from qcool.model.experiment import Experiment
from qcool.results.optimum import Optimum
from qcool.results.result import Curve
from qcool.studies.optimize import optimize, phase_angles
from qcool.studies.paper.figure import Panel, Series
from qcool.studies.paper.setting import ANGLE, TOTAL, Size, over_angles

PHASES = {"topological": math.pi / 8, "trivial": math.pi / 3}
"""An angle in each phase."""
_GRID = {
    "topological": np.linspace(0, math.pi / 4, 21),
    "trivial": np.linspace(math.pi / 4, math.pi / 2, 21),
}
"""The critical angle ends one phase and starts the other."""
MODE_NAMES = {"cooling": "cooling", "dsp": "DSP"}
NEAREST_NOTE = (
    "The paper does not list these parameters. They are the local optimum that is reached from "
    "the nearest row of its table."
)


def table_row(sites: int, theta: float, reach: float) -> Experiment:
    """Return the row of the paper's table that is nearest to this angle and range."""
    phase = "topological" if theta < math.pi / 4 else "trivial"
    protocol = {"preset": f"{phase}-{min(reach, 1):g}", "cycles": 1, "initial": "highest"}
    return Experiment.from_dict({"system": {"sites": sites, "theta": theta}, "protocol": protocol})


def _start(size: Size, theta: float, reach: float, mode: str) -> Experiment:
    row = table_row(size.optimised_sites, theta, reach)
    return row.replace({"coupling.range": reach, "protocol.mode": mode})


@functools.cache
def specific(size: Size, theta: float, reach: float, mode: str, starts: int) -> Optimum:
    """Return the theta-specific optimum. With one start, it is that nearest to the table's row."""
    return optimize(_start(size, theta, reach, mode), starts=starts)


def averaged_angles(size: Size, phase: str) -> list[float]:
    """Return the angles that a phase-averaged energy is the mean over."""
    return [float(theta) for theta in size.spread(phase_angles(PHASES[phase]))]


def for_phases(size: Size, given: dict[str, Experiment], starts: int) -> dict[str, Experiment]:
    """Optimise each phase's protocol for the mean over that phase."""
    return {
        phase: optimize(start, thetas=averaged_angles(size, phase), starts=starts).experiment
        for phase, start in given.items()
    }


@functools.cache
def phase_averaged(size: Size, reach: float, mode: str, starts: int) -> dict[str, Experiment]:
    """Return the phase-averaged optimum of each phase."""
    rows = {phase: _start(size, theta, reach, mode) for phase, theta in PHASES.items()}
    return for_phases(size, rows, starts)


def across_phases(size: Size, experiments: dict[str, Experiment]) -> Curve:
    """Return e at the angles of `phases_panel`, with each phase's own protocol."""
    return np.concatenate(
        [over_angles(experiments[phase], size.spread(_GRID[phase])) for phase in PHASES]
    )


def phases_panel(size: Size, series: Sequence[Series], title: str = "") -> Panel:
    """Return curves of e over theta, through both phases."""
    thetas = np.concatenate([size.spread(_GRID[phase]) for phase in PHASES])
    return Panel(ANGLE, TOTAL, thetas / math.pi, series, title, "y")
