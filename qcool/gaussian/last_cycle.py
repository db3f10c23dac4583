"""How close a quadratic experiment is to its target after its last cycle, with the exact gradient.

The symbols are those of `gradient`. Repeats of a period are multiplied out by squaring, so the
work grows with the logarithm of the number of cycles.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qcool.gaussian.blocks import Blocks, Complex, stays_in_blocks
from qcool.gaussian.gradient import StageMaps
from qcool.gaussian.real_space import RealSpace
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.sensitivity import Controls, adjoint


@dataclass(eq=False)
class _Map:
    """Z -> A Z A† + C. The cost changes by 2 Re tr(dA by_keep) + tr(dC by_source)."""

    keep: Complex
    source: Complex
    by_keep: Any = 0
    by_source: Any = 0


class _Products:
    """Multiplies maps, and remembers how, to carry derivatives back to the factors."""

    def __init__(self) -> None:
        self._made: list[tuple[_Map, _Map, _Map]] = []

    def chain(self, first: _Map, *later: _Map) -> _Map:
        for second in later:
            source = second.keep @ first.source @ adjoint(second.keep) + second.source
            both = _Map(second.keep @ first.keep, source)
            self._made.append((first, second, both))
            first = both
        return first

    def repeat(self, first: _Map, period: _Map, count: int) -> _Map:
        while count:
            if count % 2:
                first = self.chain(first, period)
            if count := count // 2:
                period = self.chain(period, period)
        return first

    def pull_back(self) -> None:
        for first, second, both in reversed(self._made):
            carried = adjoint(second.keep) @ both.by_source
            first.by_keep = first.by_keep + both.by_keep @ second.keep
            first.by_source = first.by_source + carried @ second.keep
            second.by_keep = second.by_keep + first.keep @ both.by_keep + first.source @ carried
            second.by_source = second.by_source + both.by_source


class LastCycle:
    """The relative energy after the last cycle, or with a temperature the relative entropy.

    That is tr rho (ln rho - ln rho_Gibbs), for the Gaussian state with the run's covariance.
    """

    def __init__(self, experiment: Experiment) -> None:
        in_blocks = stays_in_blocks(experiment)
        self._maps = StageMaps([experiment], in_blocks=in_blocks)
        self._count = experiment.protocol.cycles * len(stages(experiment))
        self._temperature = experiment.protocol.temperature
        # Each eigenvalue z of Z is a mode that is filled with probability (1 + z) / 2. `_weights`
        # is less than 1 where a mode appears twice.
        self._weights: Matrix
        if in_blocks:
            ring = Blocks(experiment)
            first, second, real, imaginary = ring.initial_states()
            pairs = 2 * (real + 1j * imaginary)
            start = np.array([[2 * first - 1, pairs], [pairs.conj(), 2 * second + 1]])
            self._start, self._weights = start.transpose(2, 0, 1), ring.weight
        else:
            self._start = 1j * RealSpace(experiment).initial_state()[None]
            self._weights = np.array([0.5])
        self._energies = experiment.system.spectrum()

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return the cost and its gradient. The controls' cycles repeat until the last one."""
        rows, pull_back = self._maps(controls)
        size = rows.shape[-2]
        injected = self._maps.reset @ adjoint(rows[..., size:])
        maps = list(map(_Map, rows[..., :size], rows[..., size:] @ injected))
        repeats, rest = divmod(self._count, len(maps))
        products, final = _Products(), _Map(0 * self._start, self._start)
        if repeats:
            final = products.repeat(final, products.chain(*maps), repeats)
        final = products.chain(final, *maps[:rest])

        value, final.by_source = self._score(final.source)
        final.by_keep = none = 0 * final.keep
        products.pull_back()
        by_keep = np.array([none + each.by_keep for each in maps])
        by_source = np.array([none + each.by_source for each in maps])
        return value, pull_back(np.concatenate([by_keep, injected @ by_source], axis=-2))

    def _score(self, state: Complex) -> tuple[float, Complex]:
        """Return the cost, and its derivative by Z."""
        energy = float(np.vdot(self._maps.observable, state).real)
        if self._temperature is None:
            return 1 + energy, self._maps.observable
        halves = self._energies / (2 * self._temperature)
        levels, vectors = np.linalg.eigh(state)
        levels = levels.clip(-1 + 1e-15, 1 - 1e-15)
        chances = np.array([1 + levels, 1 - levels]) / 2
        entropy = -self._weights @ (chances * np.log(chances)).sum(axis=(0, 2))
        by_levels = self._weights[:, None] * np.arctanh(levels)
        value = halves.sum() * energy - entropy + np.logaddexp(halves, -halves).sum()
        slope = (vectors * by_levels[:, None]) @ adjoint(vectors)
        return float(value), halves.sum() * self._maps.observable + slope
