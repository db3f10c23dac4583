"""Propagators of one stage, with their exact derivatives by what a search varies.

Each function here returns the first rows R of a stage's propagator, and a second function that
carries a derivative back: if a cost changes by 2 Re tr(dR P), it maps P to the cost's gradient.
The Hamiltonians may be those of single particles or of many. Blocks are independent.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcool.model.experiment import Experiment
from qcool.model.experiment.pulse import Pulse, follow
from qcool.model.fermions.majorana import Matrix

Array = NDArray[Any]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)
"""They integrate the product of two states over one step of `follow`, to rounding."""


class Controls(NamedTuple):
    """What a search varies. A gradient has the same form."""

    deltas: Matrix
    """The bath frequency of each cycle in a period."""
    times: Matrix
    """The duration of each."""
    amplitudes: Matrix
    """lambda at each offset and then mu, or the one factor on the coupling to a qubit bath."""
    pulse: Matrix
    """The width and the ramp, or nothing without a pulse."""


def total(gradients: Iterable[Controls]) -> Controls:
    """Return the sum of some gradients."""
    return Controls(*(np.sum(parts, axis=0) for parts in zip(*gradients, strict=True)))


def with_amplitudes(experiment: Experiment, amplitudes: Matrix) -> Experiment:
    """Return the experiment with lambda at each of its offsets, then mu, set to these."""
    offsets = experiment.coupling.offsets
    lambda_, mu = (dict(zip(offsets, half, strict=True)) for half in np.split(amplitudes, 2))
    return experiment.replace({"coupling.lambda": lambda_, "coupling.mu": mu})


class LinearHamiltonian(NamedTuple):
    """H = fixed + delta bath + sum_k amplitudes[k] couplings[k], each by (slice, block)."""

    fixed: Array
    bath: Array
    couplings: Array

    def coupling(self, amplitudes: Matrix) -> Array:
        """Return the whole coupling."""
        return np.tensordot(amplitudes, self.couplings, 1)


PullBack = Callable[[Array], Controls]


def adjoint(matrix: Array) -> Array:
    """Return the Hermitian conjugate of each matrix in an array of them."""
    return matrix.conj().mT


def sliced(parts: LinearHamiltonian, controls: Controls, size: int) -> tuple[Array, PullBack]:
    """Return `size` rows, by (cycle, block), where H is constant during each slice."""
    slices, times = len(parts.fixed), controls.times
    constant = parts.fixed + parts.coupling(controls.amplitudes)
    # From here on, arrays are indexed by (cycle, slice, block).
    levels, vectors = np.linalg.eigh(constant + np.multiply.outer(controls.deltas, parts.bath))
    step = (times / slices)[:, None, None, None]
    half, inverse = np.exp(-0.5j * step * levels), adjoint(vectors)
    unitaries = (vectors * half[..., None, :] ** 2) @ inverse
    later = [np.eye(size, levels.shape[-1], dtype=complex)]
    for part in reversed(range(slices)):
        later.append(later[-1] @ unitaries[:, part])

    def pull_back(pull: Array) -> Controls:
        sensitivity = np.empty_like(unitaries)
        for part in range(slices):
            sensitivity[:, part] = pull @ later[-2 - part]
            pull = unitaries[:, part] @ pull
        sensitivity = inverse @ sensitivity @ vectors
        by_time = 2 / slices * np.einsum("csbii,csbi->c", sensitivity, levels * half**2).imag
        # The derivative of exp(-i H t) is a divided difference in the eigenbasis of H.
        gaps = (levels[..., None] - levels[..., None, :]) * step[..., None] / (2 * np.pi)
        divided = -2j * (step * half)[..., None] * half[..., None, :] * np.sinc(gaps)
        by_entry = (vectors @ (divided * sensitivity) @ inverse).mT.reshape(len(times), -1)
        by_amplitude = parts.couplings.reshape(len(parts.couplings), -1) @ by_entry.sum(axis=0)
        by_delta = by_entry @ parts.bath.ravel()
        return Controls(by_delta.real, by_time, by_amplitude.real, np.zeros(0))

    return later[-1], pull_back


def pulsed(parts: LinearHamiltonian, controls: Controls, size: int) -> tuple[Array, PullBack]:
    """Return `size` rows, by (cycle, block), under the continuous pulse."""
    cycles = [_PulsedCycle(parts, controls, n, size) for n in range(len(controls.times))]

    def pull_back(pulls: Array) -> Controls:
        each = [cycle.gradient(pull) for cycle, pull in zip(cycles, pulls, strict=True)]
        return by_cycle(each)

    return np.array([cycle.rows for cycle in cycles]), pull_back


def by_cycle(gradients: Iterable[Controls]) -> Controls:
    """Return the gradient of a period, from that of each of its cycles."""
    deltas, times, amplitudes, pulse = map(np.array, zip(*gradients, strict=True))
    return Controls(deltas.ravel(), times.ravel(), amplitudes.sum(axis=0), pulse.sum(axis=0))


class _PulsedCycle:
    """One pulse. With R(t) = R U(t)† and Q(t) = U(t) P, a change dH changes the cost by

    2 Im integral of tr(dH(t) Q(t) R(t)) dt.
    """

    def __init__(self, parts: LinearHamiltonian, controls: Controls, cycle: int, size: int) -> None:
        self._parts, self._amplitudes = parts, controls.amplitudes
        self._pulse = Pulse(width=controls.pulse[0], ramp=controls.pulse[1])
        self._delta, self._time = controls.deltas[cycle], controls.times[cycle]
        fixed, bath = parts.fixed[0], self._delta * parts.bath[0]
        coupling = parts.coupling(controls.amplitudes)[0]
        ends = [fixed + self._pulse.frequency(end) * bath for end in (0, 1)]
        self._norm = sum(float(np.abs(np.linalg.eigvalsh(m)).max()) for m in (ends, coupling))
        stacked = -1j * np.concatenate([fixed, coupling, bath], axis=-2)
        self._generator = stacked if stacked.imag.any() else stacked.real.copy()
        start = np.tile(
            np.eye(size, fixed.shape[-1], dtype=self._generator.dtype), (len(fixed), 1, 1)
        )
        self.rows = self._follow(self._generator, start, backwards=True)

    def _follow(self, generator: Array, start: Array, **options: Any) -> Array:
        def apply(*states: Array) -> Array:
            return np.asarray(np.concatenate(states, axis=-1) @ generator)

        return follow(self._pulse, apply, start, self._time, self._norm, **options)

    def gradient(self, pull: Array) -> Controls:
        """Return the derivatives by this cycle's own controls."""
        parts, size, width = self._parts, self.rows.shape[-2], self._pulse.width
        shares = (1 + _NODES) / 2
        # The integrals of Q R times 1, s, the envelope, and the envelope's derivative by the width.
        moments = np.zeros((4, *parts.fixed.shape[1:]), self.rows.dtype)

        def integrate(elapsed: float, stride: float, terms: Array) -> None:
            states = np.tensordot(np.vander(shares, len(terms), increasing=True), terms, 1)
            s = elapsed + stride * shares - 0.5
            envelope = np.exp(-((s / width) ** 2) / 2)
            factors = np.array([np.ones_like(s), s, envelope, envelope * s**2 / width**3])
            products = adjoint(states[..., size:, :]) @ states[..., :size, :]
            moments[:] += np.tensordot(factors * _WEIGHTS * (stride * self._time / 2), products, 1)

        pull = pull if np.iscomplexobj(self.rows) else pull.real
        both = np.concatenate([self.rows, adjoint(pull)], axis=-2)
        self._follow(-self._generator, both, visit=integrate)

        def by(hamiltonian: Array) -> Array:
            return np.asarray(2 * np.einsum("...bij,mbji->m...", hamiltonian, moments).imag)

        fixed, bath, couplings = by(parts.fixed[0]), by(parts.bath[0]), by(parts.couplings[:, 0])
        by_delta = bath[0] - self._pulse.ramp * bath[1]
        by_time = (fixed[0] + self._amplitudes @ couplings[2] + self._delta * by_delta) / self._time
        by_pulse = np.array([self._amplitudes @ couplings[3], -self._delta * bath[1]])
        return Controls(by_delta, by_time, couplings[2], by_pulse)
