"""A stage as a product of exponentials of single generators, with the exact gradient of that.

Generators that are diagonal act together, as a *drift*. Between two drifts each of the others acts
in turn, as a *kick*. No matrix is diagonalised anew, so this is quick for many slices, a pulse or
many states. It is exact where a slice has only a drift or only one kick. Otherwise it is good to
about a per cent of a cycle's effect: enough to search with, and not to report.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from qcool.adjoints.controls import BATH, BONDS, ONSITE, Controls, Generators, sampled
from qcool.adjoints.propagators import PullBack, by_cycle, dagger
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.fermions.series import Array, chebyshev

DRIFT_PHASE = 4.0
"""Radians of the fastest transition in one step of a pulse. At 2 pi, the kicks would drive it."""
KICK_PHASE = 0.25
"""Radians of the strongest kick of a pulse."""
SLICE_PHASE = 0.5
"""Radians in one step of a slice, on the system's own energy scale."""
MOST_DENSE_ROWS = 256
_RUNG = 1.2
"""Counts of a pulse's steps are powers of this, so that a search seldom meets a change of count."""


def pulse_steps(drift: float, kick: float, width: float) -> int:
    """Return the steps of a pulse, from the whole phases of its fastest drift and of its kicks."""
    needed = max(drift / DRIFT_PHASE, kick / KICK_PHASE, 2 / width, 8)
    return math.ceil(_RUNG ** math.ceil(math.log(needed, _RUNG)))


def _times(matrix: Array, states: Array) -> Array:
    """Return matrix @ states, in half the time if the matrix is real."""
    if np.iscomplexobj(matrix):
        return np.asarray(matrix @ states)
    return np.asarray((matrix @ states.view(float)).view(complex))


class Kick:
    """A Hermitian matrix that states evolve under: dense and in blocks, or large and sparse.

    States are indexed by (block, row, column).
    """

    def __init__(self, matrix: Any) -> None:
        self._sparse = None
        if sparse.issparse(matrix) and matrix.shape[0] > MOST_DENSE_ROWS:
            self._sparse, self.norm = matrix, float(abs(matrix).sum(axis=1).max())
            return
        dense = matrix.toarray()[None] if sparse.issparse(matrix) else matrix
        self._levels, self._basis = np.linalg.eigh(dense if dense.imag.any() else dense.real)
        self._inverse, self.norm = dagger(self._basis).copy(), float(np.abs(self._levels).max())

    def evolve(self, states: Array, angle: float) -> Array:
        """Return exp(-i angle matrix) states."""
        if (matrix := self._sparse) is not None:
            factor = math.copysign(2 / self.norm, angle) * -1j
            evolved = chebyshev(lambda x: factor * (matrix @ x), states[0], abs(angle) * self.norm)
            return evolved[None]
        states = _times(self._inverse, states)
        states *= np.exp(-1j * angle * self._levels)[..., None]
        return _times(self._basis, states)

    def undo(self, both: Array, angle: float) -> tuple[Array, float]:
        """Take states and their slopes, side by side, back to before the kick.

        Also return the cost's derivative by the angle.
        """
        if self._sparse is not None:
            states, slopes = np.split(both[0], 2, axis=1)
            return self.evolve(both, -angle), 2 * np.vdot(slopes, self._sparse @ states).imag
        both = _times(self._inverse, both)
        by_angle = np.vdot(self._levels, _by_phases(both))
        both *= np.exp(1j * angle * self._levels)[..., None]
        return _times(self._basis, both), float(by_angle)


def _by_phases(both: Array) -> Matrix:
    """Return the cost's derivative by a phase on each row, from states and slopes side by side."""
    size = both.shape[-1] // 2
    return np.asarray(2 * np.vecdot(both[..., size:], both[..., :size]).imag)


class SplitSteps:
    """The propagator of one stage, for all experiments that differ from an example in angles.

    Args:
        example: The experiment, with an angle of 0 only where a generator never acts.
        generators: Each one sparse, or each one dense and indexed by (block, row, column).
        bonds: The parts of the bonds in the order in which they act, if they do not act at once.
    """

    def __init__(
        self, example: Experiment, generators: Iterable[Any], bonds: Sequence[Any] | None = None
    ) -> None:
        layout, generators = Generators(example), list(generators)
        drifting, self._couplings = layout.diagonal, layout.couplings
        self._basis: Array | None = None
        """In which dense drifts are diagonal. Sparse ones are so from the start."""
        if sparse.issparse(generators[0]):
            diagonals = [matrix.diagonal()[None] for matrix in generators]
        else:
            if example.protocol.pulse:  # H_S is then constant, so all of it can drift.
                generators[ONSITE] = generators[ONSITE] + generators[BONDS]
                generators[BONDS] = 0 * generators[BONDS]
                drifting = [ONSITE, BATH]
            # The drifts commute, so the eigenvectors of a generic sum of them are those of each.
            generic = sum(math.sqrt(2 + k) * generators[k] for k in drifting)
            self._basis = basis = np.linalg.eigh(generic)[1]
            generators = [dagger(basis) @ matrix @ basis for matrix in generators]
            diagonals = [matrix.diagonal(axis1=1, axis2=2) for matrix in generators]
        self._drifts = np.array([each.real * (k in drifting) for k, each in enumerate(diagonals)])
        """By generator, block and row. A kick has zeros here."""
        self._kicks = {
            k: [Kick(part) for part in (bonds if k == BONDS and bonds else [matrix])]
            for k, matrix in enumerate(generators)
            if k not in drifting and abs(matrix).max()
        }
        angles = layout.controls().angles[0]
        self._acting = [[k for k in self._kicks if row[k]] for row in angles]
        """The kicks of each slice."""
        has_drift = angles[:, self._drifts.any(axis=(1, 2))].any(axis=1)
        is_exact = np.array(list(map(len, self._acting))) + has_drift <= 1
        phase = np.abs(angles[:, [ONSITE, BONDS]]).max() * example.system.energy_scale()
        steps = math.ceil(max(phase / SLICE_PHASE, 64 / len(angles), 2))
        self._slices = np.repeat(np.arange(len(angles)), np.where(is_exact, 1, steps))
        """The slice that each step belongs to, unless there is a pulse."""

    def __call__(self, controls: Controls, start: Array) -> tuple[Array, PullBack]:
        """Return the columns K = U start by (cycle, block), and the way back from them.

        The second result takes L, where the cost changes by 2 Re tr(L† dK).
        """
        basis = self._basis
        start = start if basis is None else dagger(basis) @ start
        cycles = [self._cycle(angles, controls.pulse, start) for angles in controls.angles]

        def pull_back(pulls: Array) -> Controls:
            pulls = pulls if basis is None else dagger(basis) @ pulls
            return by_cycle(back(pull) for (_, back), pull in zip(cycles, pulls, strict=True))

        columns = np.array([each for each, _ in cycles])
        return columns if basis is None else basis @ columns, pull_back

    def _cycle(self, angles: Matrix, pulse: Matrix, start: Array) -> tuple[Array, Any]:
        slices = np.zeros(self._pulse_steps(angles[0], pulse), int) if len(pulse) else self._slices
        shares = 1 / np.bincount(slices)[slices, None]
        moments = (np.arange(len(slices)) + 0.5) / len(slices)
        weights, pull_back = sampled(angles, pulse, self._couplings, slices, moments)
        weights = weights * shares
        # Half of a step's drift comes before its kicks, and half after. Their order alternates.
        halves = np.pad(weights, ((1, 1), (0, 0))) / 2
        phases = np.exp(-1j * np.tensordot(halves[1:] + halves[:-1], self._drifts, 1))[..., None]
        order = [
            [(k, part) for k in self._acting[row][:: (-1) ** step] for part in self._kicks[k]]
            for step, row in enumerate(slices.tolist())
        ]
        states = np.ascontiguousarray(phases[0] * start)
        for row, kicks, phase in zip(weights, order, phases[1:], strict=True):
            for k, part in kicks:
                states = part.evolve(states, row[k])
            states *= phase

        def gradient(pull: Array) -> tuple[Matrix, Matrix]:
            both, by_kicks = np.concatenate([states, pull], axis=-1), np.zeros_like(weights)
            by_phases = np.empty(phases.shape[:-1])
            for step in reversed(range(len(weights))):
                by_phases[step + 1] = _by_phases(both)
                both *= phases[step + 1].conj()
                for k, part in reversed(order[step]):
                    both, by_angle = part.undo(both, weights[step, k])
                    by_kicks[step, k] += by_angle
            by_phases[0] = _by_phases(both)
            by_drifts = np.tensordot(by_phases, self._drifts, ((1, 2), (1, 2)))
            return pull_back((by_kicks + (by_drifts[1:] + by_drifts[:-1]) / 2) * shares)

        return states, gradient

    def _pulse_steps(self, angles: Matrix, pulse: Matrix) -> int:
        own = np.tensordot(angles, self._drifts, 1) - angles[BATH] * self._drifts[BATH]
        kick = sum(abs(angles[k]) * part.norm for k, parts in self._kicks.items() for part in parts)
        return pulse_steps(
            np.ptp(own) + abs(angles[BATH]) * (1 + abs(pulse[1]) / 2), kick, pulse[0]
        )
