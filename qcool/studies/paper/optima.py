"""The optimised protocols for N = 20 and g = 0.1, each found once for all figures that use it."""

import functools
import math

import numpy as np

from qcool.model.experiment import Experiment
from qcool.results.optimum import Optimum
from qcool.results.result import Curve
from qcool.studies.optimize import optimize
from qcool.studies.paper.setting import over_angles

PHASES = {"topological": math.pi / 8, "trivial": math.pi / 3}
"""An angle in each phase."""
GRID = {
    phase: np.linspace(start, start + math.pi / 4, 21)
    for phase, start in (("topological", 0), ("trivial", math.pi / 4))
}
X = np.concatenate(list(GRID.values())) / math.pi
NEAREST_NOTE = (
    "The paper does not list these parameters. They are the local optimum that is reached from "
    "the nearest row of its table."
)


def phase_of(theta: float) -> str:
    """Return the name of the phase, for theta from 0 to pi/2."""
    return "topological" if theta < math.pi / 4 else "trivial"


def table_row(preset: str) -> Experiment:
    """Return a row of the paper's table, at an angle in its phase."""
    system = {"sites": 20, "theta": PHASES[preset.partition("-")[0]]}
    protocol = {"preset": preset, "cycles": 1, "initial": "highest"}
    return Experiment.from_dict({"system": system, "protocol": protocol})


def _start(theta: float, reach: float, mode: str) -> Experiment:
    row = table_row(f"{phase_of(theta)}-{min(reach, 1):g}")
    return row.replace({"system.theta": theta, "coupling.range": reach, "protocol.mode": mode})


@functools.cache
def specific(theta: float, reach: float, mode: str, starts: int) -> Optimum:
    """Return the theta-specific optimum. With one start, it is that nearest to the table's row."""
    return optimize(_start(theta, reach, mode), starts=starts)


@functools.cache
def phase_averaged(phase: str, reach: float, mode: str, starts: int) -> Optimum:
    """Return the phase-averaged optimum."""
    return optimize(_start(PHASES[phase], reach, mode), thetas="phase", starts=starts)


def across_phases(experiments: dict[str, Experiment]) -> Curve:
    """Return e at the angles X, with each phase's own protocol."""
    return np.concatenate([over_angles(experiments[phase], GRID[phase]) for phase in PHASES])
