"""About how long the Gaussian engine takes. The constants are for one core of today."""

import math

import numpy as np

from qcool.gaussian.blocks import stays_in_blocks
from qcool.gaussian.kernels import LANES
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
    protocol, sites = experiment.protocol, experiment.system.sites
    distinct = min(protocol.cycles, _period(experiment))
    if stays_in_blocks(experiment):
        blocks = sites // 2 + 1
        return blocks * (protocol.cycles * _BLOCK_CYCLE + distinct * _block_map(experiment))
    size = 2 * sites
    cycle = _nodes(experiment) * (3 * size**3 * _PRODUCT + 3e-5)
    return 8 * size**3 * _PRODUCT + distinct * _real_map(experiment, 0) + protocol.cycles * cycle


def steady_seconds(experiment: Experiment) -> float:
    """Return the time of a steady state."""
    sites, period = experiment.system.sites, _period(experiment)
    if experiment.is_uniform_ring:
        return (sites // 2 + 1) * (5e-6 + period * _block_map(experiment))
    size = 2 * sites
    if experiment.protocol.random_times == "average":
        size = sites * (2 * sites - 1)  # The map acts on all entries of the covariance.
    rate = min(1, (coupling_bound(experiment) * max(experiment.protocol.time)) ** 2 / 8) or 1e-16
    doublings = math.log2(100 / rate)
    solving = (25 + 3.5 * doublings + 5 * period) * size**3 * _PRODUCT
    return period * _real_map(experiment, 2 * sites) + solving


def _period(experiment: Experiment) -> int:
    protocol = experiment.protocol
    if protocol.random_times is True:
        return protocol.cycles
    return cycles_until_repeat(experiment)


def _system_norm(experiment: Experiment) -> float:
    return 1.5 * experiment.system.energy_scale()


def _nodes(experiment: Experiment) -> int:
    return len(duration_rule(experiment, _system_norm(experiment))[0])


def _phase(experiment: Experiment) -> float:
    """Return about the radians that the fastest mode turns in a stage."""
    protocol = experiment.protocol
    bath = np.abs(experiment.frequencies()).max() * highest_frequency(protocol.pulse)
    fastest = max(_system_norm(experiment), bath) + coupling_bound(experiment)
    return float(fastest * np.mean(protocol.time))


def _pulse_terms(experiment: Experiment) -> float:
    pulse = experiment.protocol.pulse
    return 30 * max(_phase(experiment) / 5, 2 / pulse.width) if pulse else 0


def _block_map(experiment: Experiment) -> float:
    """Return the time to find one momentum block's map of one cycle."""
    if constant_system_factor(experiment) is not None and not experiment.noise.environment:
        return _nodes(experiment) * _BLOCK_CYCLE
    each = _pulse_terms(experiment) * 7e-5 / LANES or 3e-5 * len(experiment.protocol.slices)
    return _nodes(experiment) * each


def _real_map(experiment: Experiment, padding: int) -> float:
    """Return the time to find the map of one cycle, with further rows in its generator."""
    rows, size = 2 * experiment.system.sites, 2 * sum(mode_counts(experiment)) + padding
    if terms := _pulse_terms(experiment):
        each = terms * (2 * rows * size**2 * _PRODUCT + 2e-8 * rows * size + 4e-5)
    else:
        cost = min(size**2, series_cost(size, 4 * size, _phase(experiment)))
        each = len(experiment.protocol.slices) * (12 * size * cost * _PRODUCT + 1e-3)
    return _nodes(experiment) * len(stages(experiment)) * each
