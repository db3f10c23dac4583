"""The exact propagator U of one stage, with its derivatives by the controls.

Each function here returns some rows R = start @ U, and a second function that carries a derivative
back: if a cost changes by 2 Re tr(dR P), it maps P to the cost's gradient. The generators may be
those of single particles or of many. They are indexed by (generator, block), and the blocks are
independent.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qcool.adjoints.controls import BATH, Controls
from qcool.model.experiment.pulse import Pulse, follow
from qcool.model.fermions.majorana import Matrix
from qcool.model.fermions.series import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)
"""They integrate the product of two states over one step of `follow`, to rounding."""

PullBack = Callable[[Array], Controls]


def dagger(matrix: Array) -> Array:
    """Return the Hermitian conjugate of each matrix in an array of them."""
    return matrix.conj().mT


def by_cycle(gradients: Iterable[tuple[Matrix, Matrix]]) -> Controls:
    """Return the gradient of a period, from those by each cycle's angles and by the pulse."""
    angles, pulse = map(np.array, zip(*gradients, strict=True))
    return Controls(angles, np.zeros(len(angles)), pulse.sum(axis=0))


def sliced(generators: Array, controls: Controls, start: Array) -> tuple[Array, PullBack]:
    """Return the rows by (cycle, block), where the Hamiltonian is constant during each slice."""
    cycles, slices, count = controls.angles.shape
    # From here on, arrays are indexed by (cycle, slice, block).
    levels, vectors = np.linalg.eigh(np.tensordot(controls.angles, generators, 1))
    half, inverse = np.exp(-0.5j * levels), dagger(vectors)
    unitaries = (vectors * half[..., None, :] ** 2) @ inverse
    later = [start]
    for part in reversed(range(slices)):
        later.append(later[-1] @ unitaries[:, part])

    def pull_back(pull: Array) -> Controls:
        sensitivity = np.empty_like(unitaries)
        for part in range(slices):
            sensitivity[:, part] = pull @ later[-2 - part]
            pull = unitaries[:, part] @ pull
        by_entry = vectors @ (divided_differences(levels) * (inverse @ sensitivity @ vectors))
        by_entry = (by_entry @ inverse).mT.reshape(cycles, slices, -1)
        return Controls(2 * (by_entry @ generators.reshape(count, -1).T).real, np.zeros(cycles))

    return later[-1], pull_back


def divided_differences(levels: Matrix) -> Array:
    """Return D, where exp(-i H) changes by D_ab dH_ab in the eigenbasis of H."""
    half, gaps = np.exp(-0.5j * levels), levels[..., None] - levels[..., None, :]
    return np.asarray(-1j * half[..., None] * half[..., None, :] * np.sinc(gaps / (2 * np.pi)))


def pulsed(
    generators: Array, controls: Controls, start: Array, couplings: slice
) -> tuple[Array, PullBack]:
    """Return the rows by (cycle, block), under the continuous pulse."""
    pulse = Pulse(width=controls.pulse[0], ramp=controls.pulse[1])
    cycles = [
        _PulsedCycle(generators, each[0], pulse, start, couplings) for each in controls.angles
    ]

    def pull_back(pulls: Array) -> Controls:
        return by_cycle(cycle.gradient(pull) for cycle, pull in zip(cycles, pulls, strict=True))

    return np.array([cycle.rows for cycle in cycles]), pull_back


class _PulsedCycle:
    """One pulse. With R(t) = R U(t)† and Q(t) = U(t) P, a change dH changes the cost by

    2 Im integral of tr(dH(t) Q(t) R(t)) dt.
    """

    def __init__(
        self, generators: Array, angles: Matrix, pulse: Pulse, start: Array, couplings: slice
    ) -> None:
        self._generators, self._angles = generators, angles
        self._pulse, self._couplings = pulse, couplings
        bath = angles[BATH] * generators[BATH]
        coupling = np.tensordot(angles[couplings], generators[couplings], 1)
        fixed = np.tensordot(angles, generators, 1) - bath - coupling
        ends = [fixed + pulse.frequency(end) * bath for end in (0, 1)]
        self._norm = sum(float(np.abs(np.linalg.eigvalsh(m)).max()) for m in (ends, coupling))
        stacked = -1j * np.concatenate([fixed, coupling, bath], axis=-2)
        self._stacked = stacked if stacked.imag.any() else stacked.real.copy()
        start = np.tile(start.astype(self._stacked.dtype), (len(fixed), 1, 1))
        self.rows = self._follow(self._stacked, start, backwards=True)

    def _follow(self, stacked: Array, start: Array, **options: Any) -> Array:
        def apply(*states: Array) -> Array:
            return np.asarray(np.concatenate(states, axis=-1) @ stacked)

        return follow(self._pulse, apply, start, 1.0, self._norm, **options)

    def gradient(self, pull: Array) -> tuple[Matrix, Matrix]:
        """Return the derivatives by this cycle's angles, and by the pulse."""
        size, width, shares = self.rows.shape[-2], self._pulse.width, (1 + _NODES) / 2
        # The integrals of Q R times 1, s, the envelope, and the envelope's derivative by the width.
        moments = np.zeros((4, *self._generators.shape[1:]), self.rows.dtype)

        def integrate(elapsed: float, stride: float, terms: Array) -> None:
            states = np.tensordot(np.vander(shares, len(terms), increasing=True), terms, 1)
            s = elapsed + stride * shares - 0.5
            envelope = np.exp(-((s / width) ** 2) / 2)
            factors = np.array([np.ones_like(s), s, envelope, envelope * s**2 / width**3])
            products = dagger(states[..., size:, :]) @ states[..., :size, :]
            moments[:] += np.tensordot(factors * _WEIGHTS * stride / 2, products, 1)

        pull = pull if np.iscomplexobj(self.rows) else pull.real
        both = np.concatenate([self.rows, dagger(pull)], axis=-2)
        self._follow(-self._stacked, both, visit=integrate)

        plain, swept, scaled, widened = (
            2 * np.einsum("kbij,mbji->mk", self._generators, moments).imag
        )
        plain[self._couplings] = scaled[self._couplings]
        plain[BATH] -= self._pulse.ramp * swept[BATH]
        by_width = self._angles[self._couplings] @ widened[self._couplings]
        return plain[None], np.array([by_width, -self._angles[BATH] * swept[BATH]])
