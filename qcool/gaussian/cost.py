"""About how long the Gaussian engine takes. The constants are for one core of today."""

import math

import numpy as np

from qcool.gaussian.blocks import stays_in_blocks
from qcool.gaussian.propagator import coupling_bound, duration_rule, series_cost
from qcool.model.experiment import Experiment, cycles_until_repeat
from qcool.model.experiment.pulse import highest_frequency
from qcool.model.resolved.cycle import constant_system_factor, stages
from qcool.model.resolved.hamiltonian import mode_counts

_PRODUCT = 5e-11
"""Seconds for each of the n^3 steps in a product of two matrices."""
_BLOCK_CYCLE = 4.5e-8
"""Seconds to take one momentum block through one cycle."""


def run_seconds(experiment: Experiment) -> float:
    """Return the time of a whole curve."""
    cycles, sites = experiment.protocol.cycles, experiment.system.sites
    in_blocks = stays_in_blocks(experiment)
    nodes, finding = _one_cycle(experiment, in_blocks)
    finding *= nodes * min(cycles, _period(experiment))
    if in_blocks:
        return (sites // 2 + 1) * (finding + cycles * _BLOCK_CYCLE)
    product = (2 * sites) ** 3 * _PRODUCT
    return finding + 8 * product + cycles * nodes * (3 * product + 3e-5)


def steady_seconds(experiment: Experiment) -> float:
    """Return the time of a steady state."""
    sites, period = experiment.system.sites, _period(experiment)
    finding = period * math.prod(_one_cycle(experiment, experiment.is_uniform_ring))
    if experiment.is_uniform_ring:
        return (sites // 2 + 1) * (finding + 5e-6)
    size = 2 * sites
    if experiment.protocol.random_times == "average":
        size = sites * (2 * sites - 1)  # The map acts on all entries of the covariance.
    rate = min(1, (coupling_bound(experiment) * max(experiment.protocol.time)) ** 2 / 8) or 1e-16
    doublings = math.log2(100 / rate)
    # Van Loan's larger generator makes each map twice as dear as in a run.
    return 2 * finding + (25 + 3.5 * doublings + 5 * period) * size**3 * _PRODUCT


def _period(experiment: Experiment) -> int:
    protocol = experiment.protocol
    return protocol.cycles if protocol.random_times is True else cycles_until_repeat(experiment)


def _one_cycle(experiment: Experiment, in_blocks: bool) -> tuple[int, float]:
    """Return a cycle's number of durations, and the time to find the map of one (for one block)."""
    protocol, norm = experiment.protocol, 1.5 * experiment.system.energy_scale()
    nodes, slices = len(duration_rule(experiment, norm)[0]), len(protocol.slices)
    bath = np.abs(experiment.frequencies()).max() * highest_frequency(protocol.pulse)
    phase = float((max(norm, bath) + coupling_bound(experiment)) * np.mean(protocol.time))
    terms = 30 * max(phase / 5, 2 / protocol.pulse.width) if protocol.pulse else 0
    if in_blocks:
        if constant_system_factor(experiment) is not None and not experiment.noise.environment:
            return nodes, _BLOCK_CYCLE
        return nodes, 2.2e-6 * terms if protocol.pulse else 3e-5 * slices
    rows, size = 2 * experiment.system.sites, 2 * sum(mode_counts(experiment))
    if protocol.pulse:
        stage = terms * (2 * rows * size**2 * _PRODUCT + 2e-8 * rows * size + 4e-5)
    else:
        stage = slices * (
            12 * size**3 * min(1, series_cost(size, 4 * size, phase)) * _PRODUCT + 1e-3
        )
    return nodes, len(stages(experiment)) * stage
