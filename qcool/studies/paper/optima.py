"""The optimised protocols for g = 0.1, each found once for all figures that use it."""

import functools
import math

import numpy as np

from qcool.model.experiment import Experiment
from qcool.results.optimum import Optimum
from qcool.results.result import Curve
from qcool.studies.optimize import optimize, phase_angles
from qcool.studies.paper.setting import over_angles
from qcool.studies.paper.size import Size

PHASES = {"topological": math.pi / 8, "trivial": math.pi / 3}
"""An angle in each phase."""
_GRID = {
    phase: np.linspace(start, start + math.pi / 4, 21)
    for phase, start in (("topological", 0), ("trivial", math.pi / 4))
}
NEAREST_NOTE = (
    "The paper does not list these parameters. They are the local optimum that is reached from "
    "the nearest row of its table."
)


def phase_of(theta: float) -> str:
    """Return the name of the phase, for theta from 0 to pi/2."""
    return "topological" if theta < math.pi / 4 else "trivial"


def table_row(preset: str, sites: int) -> Experiment:
    """Return a row of the paper's table, at an angle in its phase."""
    system = {"sites": sites, "theta": PHASES[preset.partition("-")[0]]}
    protocol = {"preset": preset, "cycles": 1, "initial": "highest"}
    return Experiment.from_dict({"system": system, "protocol": protocol})


def _start(size: Size, theta: float, reach: float, mode: str) -> Experiment:
    row = table_row(f"{phase_of(theta)}-{min(reach, 1):g}", size.optimised_sites)
    return row.replace({"system.theta": theta, "coupling.range": reach, "protocol.mode": mode})


@functools.cache
def specific(size: Size, theta: float, reach: float, mode: str, starts: int) -> Optimum:
    """Return the theta-specific optimum. With one start, it is that nearest to the table's row."""
    return optimize(_start(size, theta, reach, mode), starts=starts)


def averaged_angles(size: Size, phase: str) -> list[float]:
    """Return the angles that a phase-averaged energy is the mean over."""
    return [float(theta) for theta in size.spread(phase_angles(PHASES[phase]))]


@functools.cache
def phase_averaged(size: Size, phase: str, reach: float, mode: str, starts: int) -> Optimum:
    """Return the phase-averaged optimum."""
    start = _start(size, PHASES[phase], reach, mode)
    return optimize(start, thetas=averaged_angles(size, phase), starts=starts)


def phases_axis(size: Size) -> Curve:
    """Return theta/pi through both phases. The critical angle ends one and starts the other."""
    return np.concatenate([size.spread(_GRID[phase]) for phase in PHASES]) / math.pi


def across_phases(size: Size, experiments: dict[str, Experiment]) -> Curve:
    """Return e at the angles of `phases_axis`, with each phase's own protocol."""
    return np.concatenate(
        [over_angles(experiments[phase], size.spread(_GRID[phase])) for phase in PHASES]
    )
