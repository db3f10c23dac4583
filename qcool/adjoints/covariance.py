"""The adjoints of free fermions in the exact model.

In momentum space and in real space alike, a stage is Z -> R (Z + Z_reset) R†, and e = 1 + tr(O Z).

    Z        the system's covariance: one *block* for each pair of momenta, or one in real space
    Z_reset  that of the *fresh* modes, which are the bath and the environment, beside it
    R        the system's rows of the propagator, times exp(-kappa t)

R's columns on the system are the *transfer* A, and the others bring in the *source* C. So a stage
is also Z -> A Z A† + C.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qcool.adjoints.controls import Adjoint, Controls, Generators, Goal, total
from qcool.adjoints.propagators import PullBack, dagger, pulsed, sliced
from qcool.adjoints.split_step import SplitSteps
from qcool.gaussian.blocks import Blocks, stays_in_blocks
from qcool.gaussian.real_space import RealSpace
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix, blocks
from qcool.model.fermions.series import Array
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.support.memory import require_memory

_LEAK = 1e-15
"""A decay that gives a dark mode a fixed point too: the maximally mixed state."""

_MapsPullBack = Callable[[Array, Array], Controls]
"""Takes P and Q by stage, where the cost changes by 2 Re tr(dA P) + tr(dC Q)."""


class _Sizes(NamedTuple):
    """How many blocks there are, and how many operators each has: the system's, and all."""

    blocks: int
    own: int
    joint: int


def _sizes(experiment: Experiment, in_blocks: bool) -> _Sizes:
    sites, modes = experiment.system.sites, sum(mode_counts(experiment))
    if in_blocks:
        return _Sizes(sites // 2 + 1, 2, 2 * modes // sites)
    return _Sizes(1, 2 * sites, 2 * modes)


def _seconds(experiment: Experiment, in_blocks: bool) -> float:
    count, own, size = _sizes(experiment, in_blocks)
    period, protocol = experiment.period(), experiment.protocol
    if protocol.pulse:
        rate = experiment.system.band()[1] + np.abs(period.deltas) * (1 + abs(protocol.pulse.ramp))
        terms = 30 * float(np.maximum(rate * period.times / 6, 2 / protocol.pulse.width).sum())
        each = terms * (5e-5 + count * (5e-7 + 5e-8 * own * size + 8e-10 * own * size**2))
    elif experiment.contacts:
        matrices = len(period.times) * len(protocol.slices)
        each = 5e-4 + matrices * count * (1e-6 * size**2 + 5e-9 * size**3)
    else:
        each = 5e-4 + len(protocol.slices) * (4e-5 + count * (1e-6 + 1e-9 * size**3))
    return len(stages(experiment)) * each


def _hamiltonians(experiment: Experiment, in_blocks: bool) -> Array:
    """Return H at delta = 1, by (stage, slice, block)."""
    if in_blocks:
        ring = Blocks(experiment)
        return np.array([[ring.hamiltonian(1.0, part) for part in ring.stage.slices]])
    space = RealSpace(experiment)
    generators = np.array([space.generators(1.0, stage) for stage in space.stages])
    return np.asarray(1j * generators[:, :, None])


def _observable_and_reset(experiment: Experiment, in_blocks: bool) -> tuple[Array, Array]:
    """Return O by block, and Z_reset."""
    if in_blocks:
        ring = Blocks(experiment)
        share = ring.weight * ring.energies / -ring.ground_energy
        reset = np.diag(2 * ring.reset_occupation() - 1 + 0j)
        return np.multiply.outer(share, np.diag([0.5 + 0j, -0.5])), reset
    space = RealSpace(experiment)
    observable = 1j * blocks(space.energies / (2 * space.energies.sum()))[None]
    return observable, 1j * blocks(-space.hamiltonian.polarization)


def _require_memory(example: Experiment, sizes: _Sizes) -> None:
    cycles, protocol = len(example.period().times), example.protocol
    matrices = 2 * Generators(example).count + 100 * bool(protocol.pulse)
    matrices += 12 * cycles * len(protocol.slices) * bool(example.contacts)
    require_memory(
        16.0 * len(stages(example)) * matrices * sizes.blocks * sizes.joint**2,
        f"Optimising system.sites = {example.system.sites} over a period of {cycles} cycles",
        "optimise a smaller system or a shorter period, and then use what is found",
    )


class _StageMaps:
    """The stages of experiments that differ in their system alone, whose blocks stand side by side.

    `observable` is O for the mean of their relative energies, and `reset` is Z_reset.
    """

    def __init__(self, examples: Sequence[Experiment], in_blocks: bool) -> None:
        first = examples[0]
        sizes = _sizes(first, in_blocks)
        _require_memory(first, sizes._replace(blocks=len(examples) * sizes.blocks))
        each = [Generators(one).matrices(lambda e: _hamiltonians(e, in_blocks)) for one in examples]
        self._generators = np.concatenate(each, axis=2)
        """By stage, generator and block."""
        observables, resets = zip(
            *(_observable_and_reset(one, in_blocks) for one in examples), strict=True
        )
        self.observable, self.reset = np.concatenate(observables) / len(examples), resets[0]
        self._kappa, self._couplings = first.noise.kappa, Generators(first).couplings
        self._steps: SplitSteps | None = None
        if not first.contacts:  # A rival has one stage of many slices, and its bath is idle.
            [generators] = self._generators
            if first.noise.environment is None:
                generators = generators[..., : sizes.joint, : sizes.joint]
                self.reset = np.zeros((0, 0))
            self._steps = SplitSteps(first, generators)

    def _rows(self, generators: Array, controls: Controls) -> tuple[Array, PullBack]:
        """Return the system's rows of one stage's propagator, by cycle and block."""
        own = self.observable.shape[-1]
        start = np.eye(own, own + len(self.reset))
        if self._steps:
            whole, pull_back = self._steps(controls, np.eye(start.shape[1]))
            return start @ whole, lambda pulls: pull_back(dagger(pulls @ start))
        if len(controls.pulse):
            return pulsed(generators, controls, start, self._couplings)
        return sliced(generators, controls, start)

    def __call__(self, controls: Controls) -> tuple[Array, Array, _MapsPullBack]:
        """Return A and C for each stage of a period in turn, and the way back from their slopes."""
        each, backs = zip(*(self._rows(stage, controls) for stage in self._generators), strict=True)
        damping = np.exp(-self._kappa * controls.times)[:, None, None, None, None]
        rows = damping * np.stack(each, axis=1).astype(complex)  # By cycle, stage and block.
        transfers, fresh = np.split(rows.reshape(-1, *rows.shape[2:]), [rows.shape[-2]], axis=-1)
        injected = self.reset @ dagger(fresh)

        def pull_back(by_transfers: Array, by_sources: Array) -> Controls:
            by_rows = np.concatenate([by_transfers, injected @ by_sources], axis=-2)
            by_rows = by_rows.reshape(rows.mT.shape)
            by_times = -2 * self._kappa * np.einsum("csbij,csbji->c", rows, by_rows).real
            by_stage = (damping * by_rows).swapaxes(0, 1)
            gradient = total(back(slope) for back, slope in zip(backs, by_stage, strict=True))
            return gradient._replace(times=by_times)

        return transfers, fresh @ injected, pull_back


def _fixed_point(transfer: Array, source: Array) -> Array:
    """Solve X = A X A† + C: directly for blocks, and by repeated squaring in real space."""
    transfer = transfer * (1 - _LEAK)
    if transfer.shape[-1] == 2:
        on_entries = transfer[:, :, None, :, None] * transfer.conj()[:, None, :, None, :]
        solved = np.linalg.solve(np.eye(4) - on_entries.reshape(-1, 4, 4), source.reshape(-1, 4, 1))
        return np.asarray(solved.reshape(-1, 2, 2), dtype=complex)
    for _ in range(40):
        source = source + transfer @ source @ dagger(transfer)
        transfer = transfer @ transfer
        if np.abs(transfer).max() < 1e-9:
            break
    return source


class SteadyCovariance(Adjoint):
    """The steady e, as the mean over the example and any `others` with another system.

    With Lambda the fixed point of the adjoint map, Lambda = O + A† Lambda A, a change of the map
    changes the steady e by 2 Re tr(dA Z A† Lambda) + tr(dC Lambda).
    """

    def __init__(
        self,
        example: Experiment,
        goal: Goal,
        frozen: int = 0,
        others: Sequence[Experiment] = (),
    ) -> None:
        self._maps = _StageMaps([example, *others], example.is_uniform_ring)

    @staticmethod
    def seconds(example: Experiment) -> float:
        """Return about how long a call takes."""
        return _seconds(example, example.is_uniform_ring)

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return e and its gradient."""
        transfers, sources, pull_back = self._maps(controls)
        observable = self._maps.observable
        period = functools.reduce(_Map.then, map(_Map, transfers, sources))
        states = [_fixed_point(period.transfer, period.source)]  # Z before each stage.
        for transfer, source in zip(transfers[:-1], sources[:-1], strict=True):
            states.append(transfer @ states[-1] @ dagger(transfer) + source)
        slopes = [_fixed_point(dagger(period.transfer), observable)]  # Lambda after each stage.
        for transfer in transfers[:0:-1]:
            slopes.append(dagger(transfer) @ slopes[-1] @ transfer)
        by_sources = np.array(slopes[::-1])
        energy = 1 + float(np.vdot(observable, states[0]).real)
        return energy, pull_back(np.array(states) @ dagger(transfers) @ by_sources, by_sources)


@dataclass(eq=False)
class _Map:
    """Z -> A Z A† + C. The cost changes by 2 Re tr(dA transfer_slope) + tr(dC source_slope)."""

    transfer: Array
    source: Array
    transfer_slope: Any = 0
    source_slope: Any = 0

    def then(self, second: "_Map") -> "_Map":
        """Return this map, followed by another."""
        source = second.transfer @ self.source @ dagger(second.transfer) + second.source
        return _Map(second.transfer @ self.transfer, source)


class _Products:
    """Multiplies maps, and remembers how, to carry derivatives back to the factors."""

    def __init__(self) -> None:
        self._made: list[tuple[_Map, _Map, _Map]] = []

    def chain(self, first: _Map, *later: _Map) -> _Map:
        """Return some maps, one after the other."""
        for second in later:
            both = first.then(second)
            self._made.append((first, second, both))
            first = both
        return first

    def repeat(self, first: _Map, period: _Map, count: int) -> _Map:
        """Return a map, followed by so many periods."""
        while count:
            if count % 2:
                first = self.chain(first, period)
            if count := count // 2:
                period = self.chain(period, period)
        return first

    def pull_back(self) -> None:
        """Give every factor its slopes, once the last product has its own."""
        for first, second, both in reversed(self._made):
            carried = dagger(second.transfer) @ both.source_slope
            first.transfer_slope += both.transfer_slope @ second.transfer
            first.source_slope += carried @ second.transfer
            second.transfer_slope += first.transfer @ both.transfer_slope + first.source @ carried
            second.source_slope += both.source_slope


class Covariance(Adjoint):
    """e after the last cycle, or with a temperature the relative entropy to the Gibbs state.

    Repeats of a period are multiplied out by squaring, so the work grows with the logarithm of the
    number of cycles.
    """

    def __init__(self, example: Experiment, goal: Goal, frozen: int = 0) -> None:
        in_blocks = stays_in_blocks(example)
        self._maps = _StageMaps([example], in_blocks)
        self._count = example.protocol.cycles * len(stages(example))
        """Of stages in the whole run."""
        self._temperature, self._energies = example.protocol.temperature, example.system.spectrum()
        self._offset = (example.system.mean_energy() - goal.ground) / goal.scale
        self._observable = self._maps.observable * self._energies.sum() / (2 * goal.scale)
        # Each eigenvalue z of Z is a mode that is filled with probability (1 + z) / 2. `_weights`
        # is less than 1 where a mode appears twice.
        self._weights: Matrix
        if in_blocks:
            ring = Blocks(example)
            first, second, real, imaginary = ring.initial_states()
            pairs = 2 * (real + 1j * imaginary)
            start = np.array([[2 * first - 1, pairs], [pairs.conj(), 2 * second + 1]])
            self._start, self._weights = start.transpose(2, 0, 1), ring.weight
        else:
            self._start = 1j * RealSpace(example).initial_state()[None]
            self._weights = np.array([0.5])

    @staticmethod
    def seconds(example: Experiment) -> float:
        """Return about how long a call takes."""
        return _seconds(example, stays_in_blocks(example))

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return the cost and its gradient."""
        transfers, sources, pull_back = self._maps(controls)
        maps = list(map(_Map, transfers, sources))
        repeats, rest = divmod(self._count, len(maps))
        # The start is the map that forgets Z, so the source of any product with it is a state.
        zero = np.zeros_like(self._start)
        products, final = _Products(), _Map(zero, self._start)
        if repeats:
            final = products.repeat(final, products.chain(*maps), repeats)
        final = products.chain(final, *maps[:rest])

        value, final.source_slope = self._score(final.source)
        final.transfer_slope = zero
        products.pull_back()
        by_transfers = np.array([zero + each.transfer_slope for each in maps])
        by_sources = np.array([zero + each.source_slope for each in maps])
        return value, pull_back(by_transfers, by_sources)

    def _score(self, state: Array) -> tuple[float, Array]:
        """Return the cost, and its derivative by Z."""
        if self._temperature is None:
            return self._offset + float(np.vdot(self._observable, state).real), self._observable
        # The relative entropy is E / T - S + ln tr exp(-H_S / T).
        halves = self._energies / (2 * self._temperature)
        energy = halves.sum() * self._maps.observable
        levels, vectors = np.linalg.eigh(state)
        levels = levels.clip(-1 + 1e-15, 1 - 1e-15)
        chances = np.array([1 + levels, 1 - levels]) / 2
        entropy = -self._weights @ (chances * np.log(chances)).sum(axis=(0, 2))
        by_levels = self._weights[:, None] * np.arctanh(levels)
        value = np.vdot(energy, state).real - entropy + np.logaddexp(halves, -halves).sum()
        return float(value), energy + (vectors * by_levels[:, None]) @ dagger(vectors)
