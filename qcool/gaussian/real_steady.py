"""The fixed point of a period, Gamma = A Gamma A^T + C, in real space.

At weak coupling A is within g^2 of the free evolution F, and that difference decides everything.
So A is held as F + E, and phases of F that agree to rounding are taken to be equal.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

from qcool.errors import InputError
from qcool.gaussian.fixed_point import FORGOTTEN, RESOLUTION, fixed_point
from qcool.gaussian.propagator import system_rows
from qcool.gaussian.real_space import RealSpace
from qcool.model.experiment import Experiment, Schedule
from qcool.model.fermions.majorana import Matrix, blocks
from qcool.model.fermions.series import Array
from qcool.model.resolved.cycle import Stage
from qcool.results.modes import mean_relative_energy
from qcool.results.steady import SteadyState
from qcool.support.progress import Progress, silent

MOST_AVERAGED_SITES = 40
_ROUNDING = 2e-14


class _Map(NamedTuple):
    """x -> (free + change) x + source. If x is a matrix, that factor acts on both its sides."""

    free: Matrix
    change: Matrix
    source: Matrix

    @property
    def whole(self) -> Matrix:
        return self.free + self.change

    def then(self, later: "_Map") -> "_Map":
        """Return this map followed by another."""
        keep = later.whole
        carried = keep @ self.source @ keep.T if self.source.ndim == 2 else keep @ self.source
        change = keep @ self.change + later.change @ self.free
        return _Map(later.free @ self.free, change, carried + later.source)


class _Solution(NamedTuple):
    """`remembered` gives the share of the initial state that sum_pq o_pq Gamma_pq keeps."""

    covariance: Matrix
    rate: float
    remembered: Callable[[Matrix], float]


def _stage(space: RealSpace, delta: float, time: float, stage: Stage) -> _Map:
    size, damping = len(space.basis), space.experiment.noise.kappa * time
    free, rows = system_rows(
        space.site_generators(delta, stage), size, time, stage.pulse, space.bath_size
    )
    free, rows = space.turned(free), math.exp(-damping) * space.turned(rows)
    return _Map(free, math.expm1(-damping) * free + rows[:, :size], space.injected(rows[:, size:]))


def _cycle(space: RealSpace, delta: float, time: float) -> _Map:
    if space.experiment.protocol.gates:  # Without interactions, they meet no bath.
        rotation, nothing = space.cycle(delta, time)
        return _Map(rotation, nothing, nothing)
    return functools.reduce(_Map.then, (_stage(space, delta, time, each) for each in space.stages))


def _pair_norm(matrix: Matrix) -> float:
    """Return the norm of Gamma -> M Gamma M^T on antisymmetric matrices, good down to 1e-8."""
    gram = matrix @ matrix.T
    return math.sqrt(abs(np.trace(gram) ** 2 - np.linalg.norm(gram) ** 2) / 2)


def _planes(rotation: Matrix) -> tuple[Array, Matrix | None]:
    """Return exp(i angle) for each plane that a rotation turns, and the basis of those planes.

    The basis is None if they are the normal modes already, as they are without unequal slices.
    """
    basis, form = None, rotation
    if np.abs(rotation - _rotation(_phases(rotation))).max() > 1e-13:
        form, basis = schur(rotation)
        starts = np.flatnonzero(np.diag(form, -1))
        alone = np.setdiff1d(np.arange(len(form)), [starts, starts + 1])
        order = np.r_[np.c_[starts, starts + 1].ravel(), alone[np.argsort(np.diag(form)[alone])]]
        form, basis = form[np.ix_(order, order)], basis[:, order]
    return _phases(form), basis


def _phases(form: Matrix) -> Array:
    return np.asarray(np.diag(form)[::2] + 1j * np.diag(form, 1)[::2])


def _rotation(phases: Array) -> Matrix:
    """Return the matrix that turns each plane by its phase."""
    matrix, first = np.diag(np.repeat(phases.real, 2)), 2 * np.arange(len(phases))
    matrix[first, first + 1], matrix[first + 1, first] = phases.imag, -phases.imag
    return matrix


def _equalised(phases: Array, tolerance: float) -> Array:
    """Make equal the phases that agree to rounding, with each other or with their conjugates."""
    phases = np.where(2 * np.abs(phases.imag) < tolerance, np.sign(phases.real), phases)
    both = np.c_[phases, phases.conj()].ravel()
    return np.asarray(both[(np.abs(phases[:, None] - both) < tolerance).argmax(axis=1)])


def _doubled(period: _Map, tolerance: float) -> _Solution:
    """Square the period's map until the initial state is forgotten, as in Smith's method."""
    phases, basis = _planes(period.free)
    phases = _equalised(phases, tolerance)
    change, state = (m if basis is None else basis.T @ m @ basis for m in period[1:])
    strength, count, rate, forgotten = np.abs(change).max(), 1, 0.0, 0
    power = witness = _rotation(phases) + change
    witnessed = 1
    while 1e-200 < count * strength < 100 / RESOLUTION and forgotten < 2:
        state = state + power @ state @ power.T
        # Seen as complex numbers, each pair of columns is turned by multiplying it.
        turned = (np.ascontiguousarray(change).view(complex) * phases).view(float)
        change = power @ change + turned
        phases, count = phases**2 / np.abs(phases) ** 2, 2 * count
        power = _rotation(phases) + change
        if (left := _pair_norm(power)) > 1e-3:
            witness, witnessed = power, count
        forgotten += left < FORGOTTEN
    if forgotten:
        moduli = np.sort(np.abs(np.linalg.eigvals(witness)))
        with np.errstate(divide="ignore"):
            rate = -float(np.log(moduli[-2:]).sum()) / witnessed
    covariance, memory = (m if basis is None else basis @ m @ basis.T for m in (state, power))
    return _Solution(
        (covariance - covariance.T) / 2, rate, lambda o: float(np.abs(memory.T @ o @ memory).max())
    )


def _scaled_product(factors: Iterator[Matrix]) -> tuple[float, Array, Array]:
    """Return ln of the scale, and the eigenvalues and vectors, largest first, of a long product."""
    product, log_scale = next(factors), 0.0
    for factor in factors:
        size = float(np.abs(product).max()) or 1.0
        product, log_scale = factor @ product / size, log_scale + math.log(size)
    values, vectors = np.linalg.eig(product)
    order = np.argsort(-np.abs(values))
    return log_scale, values[order], vectors[:, order]


def _fast_rate(keeps: Callable[[], Iterator[Matrix]]) -> float:
    """Return -ln |a_1 a_2| for the two largest eigenvalues of A, however small they are."""
    log_scale, values, vectors = _scaled_product(keeps())
    second_scale, second = log_scale, values[1]
    if abs(second) < 1e-4 * abs(values[0]):

        def deflated() -> Iterator[Matrix]:
            slowest = vectors[:, 0].real
            for keep in keeps():
                slowest = keep @ slowest
                slowest /= np.linalg.norm(slowest)
                yield keep - np.outer(slowest, slowest @ keep)

        second_scale, (second, *_), _ = _scaled_product(deflated())
    with np.errstate(divide="ignore"):
        return -float(log_scale + second_scale + np.log(np.abs([values[0], second])).sum())


def _fixed_times(
    space: RealSpace, schedule: Schedule, tolerance: float, progress: Progress
) -> _Solution:
    cycle = functools.lru_cache(max(1, 2**24 // space.basis.size))(functools.partial(_cycle, space))
    period = cycle(schedule.deltas[0], schedule.times[0])
    for done, step in enumerate(map(cycle, schedule.deltas[1:], schedule.times[1:]), 2):
        period = period.then(step)
        progress(done, len(schedule.times))
    solution = _doubled(period, tolerance)
    if solution.rate < 5:
        return solution
    rate = _fast_rate(lambda: (step.whole for step in map(cycle, *schedule)))
    return solution._replace(rate=rate)


def _averaged_cycle(space: RealSpace, delta: float, time: float) -> _Map:
    """Return the mean over a cycle's duration, as a map on the entries above the diagonal."""
    factors, weights = space.durations()
    p, q = np.triu_indices(len(space.basis), 1)
    steps = [_cycle(space, delta, time * factor) for factor in factors]
    free, change, source = map(np.array, zip(*steps, strict=True))

    def mean_action(left: Matrix, right: Matrix) -> Matrix:
        rows = np.tensordot(left * weights[:, None, None], right, (0, 0))[p, :, q]
        return np.asarray(rows[:, p, q] - rows[:, q, p])

    moved = mean_action(free + change, change) + mean_action(change, free)
    return _Map(mean_action(free, free), moved, weights @ source[:, p, q])


def _random_times(
    space: RealSpace, schedule: Schedule, tolerance: float, progress: Progress
) -> _Solution:
    steps = map(functools.partial(_averaged_cycle, space), *schedule)
    period = next(steps)
    linear, log_scale = period.whole, 0.0
    for done, step in enumerate(steps, 2):
        period, size = period.then(step), float(np.abs(linear).max()) or 1.0
        linear, log_scale = step.whole @ linear / size, log_scale + math.log(size)
        progress(done, len(schedule.times))

    # What free evolution conserves is turned onto the axes, where its deficit is exactly 0.
    deficit = np.eye(len(linear)) - period.free
    _, singular, axes = np.linalg.svd(deficit)
    moving = singular > tolerance
    deficit = axes @ deficit @ axes.T * np.outer(moving, moving) - axes @ period.change @ axes.T
    floor = RESOLUTION * np.abs(period.change).max() + 1e-100
    batch = (linear, log_scale, deficit, axes @ period.source, floor)
    state, rate, memory = (item[0] for item in fixed_point(*(np.array([x]) for x in batch)))
    upper, memory = np.triu_indices(len(space.basis), 1), axes.T @ memory @ axes
    covariance = np.zeros_like(space.basis)
    covariance[upper] = axes.T @ state
    return _Solution(
        covariance - covariance.T, float(rate), lambda o: float(np.abs(o[upper] @ memory).max())
    )


def steady_state(
    experiment: Experiment, progress: Progress = silent, *, keep_state: bool = False
) -> SteadyState:
    """Return the fixed point of one period."""
    averaged = experiment.protocol.random_times == "average"
    if averaged and experiment.system.sites > MOST_AVERAGED_SITES:
        raise InputError(
            f'protocol.random_times = "average" has a steady state in real space for up to '
            f"{MOST_AVERAGED_SITES} sites, not {experiment.system.sites}; draw the times with "
            "random_times = true, or follow the average with `qcool run --engine gaussian`."
        )
    schedule, space = experiment.period(), RealSpace(experiment, matrices=30)
    driven = any(part.onsite or part.bonds or part.field for part in space.stages[0].slices)
    phase = space.energies.max() * schedule.times.sum() * len(space.stages) * driven
    solve = _random_times if averaged else _fixed_times
    covariance, rate, remembered = solve(
        space, schedule, _ROUNDING * (len(schedule.times) + phase), progress
    )

    counted = space.energies > 0
    relative = np.where(counted, 1 + np.diag(covariance, 1)[::2], np.nan)
    total = mean_relative_energy(space.energies, relative)
    has_fidelity, has_particles = not averaged, True
    if not rate:
        if remembered(blocks(space.energies)) > 10 * RESOLUTION * space.energies.max():
            total = None
        for mode, only in enumerate(np.eye(len(counted))):
            if remembered(blocks(only)) > FORGOTTEN:
                relative[mode] = np.nan
        # The fidelity takes every correlation of the counted modes, so a generic one stands in.
        operators = np.repeat(counted, 2)
        generic = np.random.default_rng(0).normal(size=covariance.shape)
        generic *= np.outer(operators, operators)
        has_fidelity &= remembered(generic - generic.T) < FORGOTTEN
        has_particles = remembered(space.vacuum) < FORGOTTEN
    return SteadyState(
        experiment=experiment,
        method="real space",
        period=len(schedule.times),
        mixed_energy=space.mixed_energy,
        relative_energy=total,
        mode_depth=space.energies / 2,
        mode_relative_energy=relative,
        mode_cooling_rate=None,
        cooling_rate=rate / len(schedule.times),
        log_fidelity=space.log_fidelity(covariance) if has_fidelity else None,
        particle_number=space.particle_number(covariance) if has_particles else None,
        state=space.state(covariance, is_gaussian=not averaged) if keep_state and rate else None,
    )
