"""About how long the Fock engine takes. The constants are for one core of today."""

import math
from typing import NamedTuple

import numpy as np

from qcool.fock.cycles import JointModes
from qcool.fock.gates import runs_of
from qcool.fock.kicks import likely_steps, step_seconds
from qcool.fock.propagators import pulse_seconds
from qcool.model.experiment import Experiment, Schedule
from qcool.model.fermions.fock_space import MOST_DENSE_MODES

_DENSE, _SPARSE, _CALL = 2e-10, 2e-9, 4e-5
"""Seconds for a complex multiplication in a dense product and in a sparse one, and for a term."""
_BUILD = 3e-3
"""Seconds to build the Hamiltonian of one slice, however small."""


class Cost(NamedTuple):
    """Seconds to find the maps of all distinct cycles, and then to apply one cycle."""

    finding: float
    applying: float


def gate_cost(experiment: Experiment) -> Cost:
    """Return the cost of a cycle that is given as gates."""
    size = 2**experiment.system.sites
    runs = [(len(gates), 2 ** len(bath)) for gates, bath in runs_of(experiment)]
    finding = sum(gates * (4 * count * size**2 * _SPARSE + 3 * _CALL) for gates, count in runs)
    return Cost(finding, sum(count * size**3 / 2 * _DENSE + _CALL for _, count in runs))


def evolution_cost(joint: JointModes, schedule: Schedule) -> Cost:
    """Return the cost of some cycles that evolve in time."""
    experiment, stage, (deltas, times) = joint.experiment, joint.stages[0], schedule
    if not len(times):
        return Cost(0, 0)
    delta, time, kappa = float(np.abs(deltas).max()), float(times.mean()), experiment.noise.kappa
    drive = joint.drives(delta, stage._replace(slices=stage.slices[:1]))[0]
    size, entries, slices = len(joint.states), drive.total().nnz, len(stage.slices)
    stages = len(joint.stages) * len(joint.durations(delta, time))
    distinct = np.unique(np.c_[deltas, times], axis=0)
    building = len(joint.stages) * len(np.unique(deltas)) * slices * _BUILD

    def terms(phase: float, restarts: int = 1) -> float:
        if stage.pulse:
            return 90 * max(phase / 8, 2 / stage.pulse.width)  # Each takes in those before it.
        return phase + restarts * slices * (10 * math.cbrt(phase / restarts) + 5)

    if kappa:
        decay = kappa * joint.modes
        count = terms((1.1 * drive.spread + 2 * decay) * time, max(1, math.ceil(decay * time)))
        term = size / 2 * (entries + (joint.modes / 2 + 8) * size) * _SPARSE + _CALL
        repeats = stages if stage.pulse or slices > 1 or joint.stages[1:] else min(stages, 3)
        return Cost(building, repeats * count * term)

    columns, sectors = joint.system_size * int(np.count_nonzero(joint.fresh)), len(joint.sectors)
    if pulse := stage.pulse:
        each = [pulse_seconds(drive, columns // sectors**2, t) for t in distinct[:, 1]]
        if joint.may_kick:
            step = sectors * step_seconds(size // 2 // sectors, pulse)
            kicked = [step * likely_steps(pulse, d, t, drive.spread) for d, t in distinct]
            each = list(map(min, each, kicked))
        finding = float(np.mean(each))
    elif size > 2**MOST_DENSE_MODES:
        product = min(entries * _SPARSE, size**2 * _DENSE) + 4 * size * _SPARSE
        finding = terms(drive.spread / 2 * time) * (columns / 2 * product + 2 * _CALL)
    else:
        finding = slices * (3 * size**3 * _DENSE + _CALL)
    applying = 2 * size * columns * joint.system_size / sectors**2 * _DENSE + _CALL
    return Cost(building + stages * len(distinct) * finding, stages * applying)
