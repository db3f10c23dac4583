"""Cooling a uniform ring block by block, in time linear in the sites and in the cycles."""

import math
from collections.abc import Iterator

import numpy as np

from qcool.gaussian import kernels
from qcool.gaussian.block_maps import BlockMaps, Maker
from qcool.gaussian.curves import Curves
from qcool.gaussian.fixed_point import FORGOTTEN, RESOLUTION, fixed_point
from qcool.gaussian.kernels import LANES, MAP
from qcool.gaussian.propagator import coupling_bound
from qcool.model.experiment import Experiment, cycles_until_repeat
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.initial import stays_gaussian
from qcool.results.modes import mean_relative_energy
from qcool.results.result import Result
from qcool.results.steady import SteadyState
from qcool.support.memory import require_memory
from qcool.support.progress import Progress, silent

MOST_MODE_ENERGIES = 2**22
_CACHED_CYCLES = 256
"""Cycles whose maps are made at a time, so that they stay in the processor's cache."""
_KEPT_CYCLES = 2048
"""The longest period whose maps a run makes only once."""
_SOLVED_BLOCKS = 128 * LANES
_IN_STEP_NOTE = (
    "In {} block(s) the period is a multiple of pi / epsilon_k, and the coupling is so weak that "
    "the rounding of protocol.time decides their state: they may have fewer than six digits."
)


def is_skewed(experiment: Experiment) -> bool:
    """Whether a slice scales the field and the bonds unequally, and so mixes H_S's modes."""
    return any(s.onsite != s.bonds or s.field for s in stages(experiment)[0].slices)


def _states(make: Maker, first: Matrix, cycles: int, period: int) -> Iterator[tuple[slice, Matrix]]:
    """Yield stretches of the run from its start, with their states as (component, cycle, block)."""
    count = first.shape[1]
    state = np.zeros((4, LANES))
    state[:, :count] = first
    yield slice(0, 1), first[:, None]
    repeated = make(slice(period)) if period <= _KEPT_CYCLES else None
    stride = _CACHED_CYCLES if repeated is None else _KEPT_CYCLES // period * period
    for start in range(0, cycles, stride):
        maps = make(slice(start, start + stride)) if repeated is None else repeated
        states = kernels.trajectory(maps, min(stride, cycles - start), state)
        state = states[-1]
        yield slice(start + 1, start + 1 + len(states)), states.transpose(1, 0, 2)[..., :count]


def evolve(experiment: Experiment, progress: Progress = silent, *, state: bool = False) -> Result:
    """Return the exact cooling curve."""
    source, cycles = BlockMaps(experiment, experiment.schedule()), experiment.protocol.cycles
    blocks, curves = source.blocks, Curves(experiment, keep_state=state)
    period = cycles_until_repeat(experiment)
    if experiment.protocol.random_times is True or period > cycles:
        period = max(1, cycles)
    entries = (cycles + 1) * len(blocks)
    modes = np.empty((cycles + 1, len(blocks))) if entries <= MOST_MODE_ENERGIES else None
    if modes is None:
        curves.notes.append(
            f"mode_energy is left out: it would hold {entries:,} numbers, and "
            f"the most is {MOST_MODE_ENERGIES:,}."
        )
    count = cycles + 1 if curves.recorder.wants_all else int(state)
    require_memory(
        32 * count * len(blocks),
        f"protocol.cycles = {cycles} with observables or a temperature on "
        f"{experiment.system.sites} sites",
        "use fewer, or `qcool steady` for where the cooling ends",
    )
    start, kept = blocks.initial_states(), np.empty((4, count, len(blocks)))
    for at, make in source.groups(range(len(blocks))):
        for rows, states in _states(make, start[:, at], cycles, period):
            each = (states[0] - states[1] - 1) * blocks.depth[at]
            curves.energy[rows] += each.sum(axis=1)
            curves.particles[rows] += blocks.particle_number(states, at)
            curves.log_fidelity[rows] += blocks.log_fidelity(states, at)
            filled = np.maximum(states[0], -states[1]) * (blocks.energies[at] > 0)
            curves.fullest[rows] = np.maximum(curves.fullest[rows], filled.max(axis=1))
            if modes is not None:
                modes[rows, at] = each
            if curves.recorder.wants_all:
                kept[:, rows, at] = states
            elif state:
                kept[:, 0, at] = states[:, -1]
            progress(at.start * (cycles + 1) + (at.stop - at.start) * rows.stop, entries)
    for n in range(count):
        ring = blocks.state(kept[:, n], is_gaussian=stays_gaussian(experiment))
        curves.recorder.record(cycles + 1 - count + n, ring)
    return curves.result("momentum space", blocks.ground_energy, modes)


def _period_maps(
    source: BlockMaps, blocks: range, progress: Progress
) -> tuple[Matrix, Matrix, Matrix]:
    """Return a period's [L | c], diagonal of 1 - L and log scale of L, each by block."""
    totals = np.zeros(math.ceil(len(blocks) / LANES), MAP)
    totals["affine"] = np.eye(4, 5)[..., None]
    log_scale = np.zeros((len(totals), LANES))
    for n, (at, make) in enumerate(source.groups(blocks)):
        for first in range(0, len(source.times), _CACHED_CYCLES):
            kernels.compose(make(slice(first, first + _CACHED_CYCLES)), totals[n], log_scale[n])
        progress(at.stop, len(source.blocks))
    affine = np.moveaxis(totals["affine"], -1, 1).reshape(-1, 4, 5)
    diagonal = totals["deficit"].mT.reshape(-1, 4)
    return affine[: len(blocks)], diagonal[: len(blocks)], log_scale.ravel()[: len(blocks)]


def steady_state(
    experiment: Experiment, progress: Progress = silent, *, keep_state: bool = False
) -> SteadyState:
    """Return the fixed point of one period."""
    source = BlockMaps(experiment, experiment.period())
    blocks, period = source.blocks, len(source.times)
    # A rate is the square of an amplitude that is good to rounding beside g t, or beside 1.
    amplitudes = np.minimum(coupling_bound(experiment) * source.times, 1)
    floor = RESOLUTION**2 * float(amplitudes @ amplitudes) + 1e-26 * period
    floor += RESOLUTION * period * is_skewed(experiment)
    state, rates = np.empty((4, len(blocks))), np.empty(len(blocks))
    phases, fragile = source.epsilon * ~blocks.single * source.times.sum(), 0
    for start in range(0, len(blocks), _SOLVED_BLOCKS):
        at = slice(start, start + _SOLVED_BLOCKS)
        affine, diagonal, log_scale = _period_maps(source, range(len(blocks))[at], progress)
        deficit = -affine[..., :4]
        deficit[:, range(4), range(4)] = diagonal
        floors = floor + RESOLUTION * np.abs(diagonal[:, :2]).sum(axis=1)
        solved = fixed_point(affine[..., :4], log_scale, deficit, affine[..., 4], floors)
        # A pair amplitude may turn so nearly full circle that rounding matters.
        turn = np.hypot(diagonal[:, 2:].mean(axis=1), affine[:, 3, 2])
        in_step = turn**2 < RESOLUTION * phases[at] * diagonal[:, 0]
        fragile += int(in_step[solved.rate > 0].sum())
        # What a block remembers may be a correlation that leaves its energy alone.
        remembered = np.abs(solved.memory[:, 0] - solved.memory[:, 1]).max(axis=1) > FORGOTTEN
        state[:, at] = np.where(remembered, np.nan, solved.state.T)
        rates[at] = solved.rate / period

    relative = np.where(blocks.depth > 0, state[0] - state[1], np.nan)
    settled = rates.all() or not blocks.energies[rates == 0].any()
    gaussian = experiment.protocol.random_times != "average"
    return SteadyState(
        experiment=experiment,
        method="momentum space",
        period=period,
        mixed_energy=0.0,
        relative_energy=mean_relative_energy(blocks.depth, relative),
        mode_depth=blocks.depth,
        mode_relative_energy=relative,
        mode_cooling_rate=rates,
        cooling_rate=float(rates.min()),
        log_fidelity=float(blocks.log_fidelity(state)) if settled and gaussian else None,
        particle_number=float(blocks.particle_number(state)) if rates.all() else None,
        state=blocks.state(state, is_gaussian=gaussian) if keep_state and rates.all() else None,
        notes=(_IN_STEP_NOTE.format(fragile),) if fragile else (),
    )
