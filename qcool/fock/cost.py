"""About how long the Fock engine takes. The constants are for one core of today."""

import math

import numpy as np

from qcool.fock.cycles import JointModes
from qcool.fock.gates import runs_of
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import MOST_DENSE_MODES

_DENSE, _SPARSE, _CALL = 2e-10, 2e-9, 4e-5
"""Seconds for a complex multiplication in a dense product and in a sparse one, and for a term."""


def gate_seconds(experiment: Experiment) -> float:
    """Return the time of a whole curve, for a cycle that is given as gates."""
    size, cycles = 2**experiment.system.sites, experiment.protocol.cycles
    return sum(
        2 ** len(bath) * size**2 * (4 * len(gates) * _SPARSE + 2 * cycles * size * _DENSE)
        + cycles * 2 ** len(bath) * _CALL
        for gates, bath in runs_of(experiment)
    )


def run_seconds(joint: JointModes) -> float:
    """Return the time of a whole curve."""
    experiment, stage = joint.experiment, joint.stages[0]
    deltas, times = experiment.schedule()
    if not len(times):
        return 0.0
    delta, time, kappa = float(np.abs(deltas).max()), float(times.mean()), experiment.noise.kappa
    drive = joint.drives(delta, stage)[0]
    low, high = drive.level_range()
    size, entries = len(joint.states), drive.total().nnz
    nodes = sum(1 for _ in joint.durations(delta, time))

    def terms(phase: float, restarts: int = 1) -> float:
        if stage.pulse:
            return 33 * max(phase / 6, 2 / stage.pulse.width)
        return phase + restarts * len(stage.slices) * (10 * math.cbrt(phase / restarts) + 5)

    weight = 3 if stage.pulse else 1  # A pulse's terms each take in those before them.
    if kappa:
        decay = kappa * joint.modes
        count = terms((1.1 * (high - low) + 2 * decay) * time, max(1, math.ceil(decay * time)))
        term = size / 2 * (entries + (joint.modes / 2 + 8) * weight * size) * _SPARSE + _CALL
        repeats = nodes if stage.pulse or stage.slices[1:] or joint.stages[1:] else min(nodes, 3)
        return float(len(times) * len(joint.stages) * repeats * count * term)

    columns = joint.system_size * np.count_nonzero(joint.fresh)
    if stage.pulse or size > 2**MOST_DENSE_MODES:
        product = min(entries * _SPARSE, size**2 * _DENSE) + 4 * weight * size * _SPARSE
        finding = terms((high - low) / 2 * time) * (columns / 2 * product + 2 * _CALL)
    else:
        finding = 3 * len(stage.slices) * size**3 * _DENSE
    distinct = len(np.unique(np.c_[deltas, times], axis=0))
    applying = 2 * size * columns * joint.system_size * _DENSE + _CALL
    return float(len(joint.stages) * nodes * (distinct * finding + len(times) * applying))
