"""A pulse on one bath mode, to a few digits: exact free evolution between kicks of the coupling.

The coupling leads from the states with an empty bath to those with a filled one. In its singular
vectors a kick only mixes pairs of amplitudes, and the free evolution is the same two matrices at
every step. Steps need not resolve the highest level, so a long, slow pulse costs little.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qcool.model.experiment.pulse import Pulse, highest_frequency
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix

_PROBES = 16
"""How many levels of H_S, the lowest ones most densely, are followed to choose the steps."""
_GROWTH = 1.5


def precision(pulse: Pulse | None) -> type:
    """Return the type of number that is enough for a pulse's tolerance."""
    return np.complex64 if pulse and (pulse.tolerance or 0) >= 1e-3 else np.complex128


def fewest_steps(pulse: Pulse, delta: float, time: float) -> int:
    """Return the steps that resolve the envelope and the bath's own frequency."""
    return math.ceil(max(2 / pulse.width, abs(delta) * highest_frequency(pulse) * time / 3))


def likely_steps(pulse: Pulse, delta: float, time: float, spread: float) -> float:
    """Return about how many steps the tolerance takes, for this range of levels."""
    needed = spread * time / 30 / (pulse.tolerance or 1) ** 0.3
    return float(1.3 * max(fewest_steps(pulse, delta, time), needed))


def step_seconds(size: int, pulse: Pulse) -> float:
    """Return about how long one step takes, on this many states of the system."""
    return 4e-5 + 2.5e-11 * np.dtype(precision(pulse)).itemsize * size**2 * (size + 40)


class Kicks:
    """H = fixed + envelope(t) coupling + frequency(t) delta (n - 1/2), for a bath mode n.

    The matrices are dense. In the first half of their states the bath is empty.
    """

    def __init__(self, fixed: Complex, coupling: Complex, delta: float, pulse: Pulse) -> None:
        half, self._delta, self._pulse = len(fixed) // 2, delta, pulse
        blocks = np.array([fixed[:half, :half], fixed[half:, half:]])
        self._levels, self._vectors = np.linalg.eigh(blocks)
        self._gaps = np.subtract.outer(self._levels[1], self._levels[0])
        self._coupling = self._vectors[1].conj().T @ coupling[half:, :half] @ self._vectors[0]

    def propagator(self, time: float, most_steps: float) -> Complex | None:
        """Return the propagator's first half of columns, or None if it takes too many steps.

        The steps are raised until the chance of no transition between levels is in doubt by more
        than the tolerance. If extrapolating from two counts gets there first, that is returned.
        """
        size, tolerance = len(self._coupling), self._pulse.tolerance or 0.0
        every = np.eye(size)
        chosen = np.unique(np.geomspace(1, size, _PROBES).round()).astype(int) - 1
        probes, counts = every[:, chosen], [fewest_steps(self._pulse, self._delta, time)]
        # Two counts that leave out the same transitions agree, however much those matter.
        while self._missed(time, counts[0])[1][0, chosen].var() > tolerance:
            counts[0] = math.ceil(_GROWTH * counts[0])
        plain, extrapolated = [self._kicked(probes, time, counts[0])], []
        while counts[-1] < most_steps:
            counts.append(math.ceil(_GROWTH * counts[-1]))
            plain.append(self._kicked(probes, time, counts[-1]))
            extrapolated.append(_extrapolated(plain[-2:], counts[-2:]))
            if 2 * _distance(*plain[-2:]) < tolerance:
                found = self._kicked(every, time, counts[-2])
            elif extrapolated[1:] and 2 * _distance(*extrapolated[-2:]) < tolerance:
                pair = counts[-3:-1]
                found = _extrapolated([self._kicked(every, time, n) for n in pair], pair)
            else:
                continue
            # The nearest isometry keeps the trace exactly, over any number of cycles.
            left, _, right = np.linalg.svd(np.vstack(self._vectors @ found), full_matrices=False)
            return np.asarray(left @ right @ self._vectors[0].conj().T)
        return None

    def _resolved(self, step: float) -> NDArray[np.bool_]:
        """Return the transitions that are kept. The kicks would drive one that is faster."""
        return np.asarray(np.abs(self._gaps) * step < np.pi)

    def _missed(self, time: float, steps: int) -> tuple[Matrix, Matrix]:
        """Return the phases by [bath, level] that the kicks miss, to second order in the coupling.

        The first result is all that they miss, and the second the part that is from transitions
        which they leave out.
        """
        step, width = time / steps, self._pulse.width
        halves = (self._gaps + self._delta) * step / 2
        halves[np.abs(halves) < 1e-6] = 1e-6
        area = time * width * math.sqrt(math.pi) * math.erf(0.5 / width)
        exact = area * np.abs(self._coupling) ** 2 * step / 2 / halves
        resolved = self._resolved(step)
        whole, omitted = exact * (1 - resolved * halves / np.tan(halves)), exact * ~resolved
        return np.array([whole.sum(0), -whole.sum(1)]), np.array([omitted.sum(0), -omitted.sum(1)])

    def _kicked(self, start: NDArray[np.float64], time: float, steps: int) -> Complex:
        """Return where columns with an empty bath end, as [bath, level, column]."""
        pulse, step, numbers = self._pulse, time / steps, precision(self._pulse)
        filled, strengths, empty = np.linalg.svd(self._coupling * self._resolved(step))
        mending = np.exp(0.5j * self._missed(time, steps)[0])[:, :, None]
        basis = np.array([empty, filled.conj().T])
        half_step = np.exp(-0.5j * step * self._levels)[:, None, :]
        enter, leave = basis * half_step, (basis * half_step.conj()).conj().mT
        drift, states = (enter @ leave).astype(numbers), (enter @ (mending * start)).astype(numbers)
        states[1] = 0
        for n, elapsed in enumerate((np.arange(steps) + 0.5) / steps):
            if n:
                states = drift @ states
            angles = step * pulse.envelope(elapsed) * strengths[:, None]
            phase = self._delta * time * elapsed * (1 + pulse.ramp * (1 - elapsed) / 2)
            mixing = -1j * np.exp([[[-1j * phase]], [[1j * phase]]]) * np.sin(angles)
            crossed = mixing.astype(numbers) * states[::-1]
            states *= np.cos(angles).astype(numbers)
            states += crossed
        bath = np.exp(0.5j * self._delta * time * np.array([1, -1]))
        return np.asarray(bath[:, None, None] * mending * (leave @ states))


def _extrapolated(results: list[Complex], counts: list[int]) -> Complex:
    """Cancel the part of the error that falls as the square of the step."""
    return results[1] + (results[1] - results[0]) / ((counts[1] / counts[0]) ** 2 - 1)


def _distance(one: Complex, other: Complex) -> float:
    """Return the largest difference in the chance of a transition."""
    return float(np.abs(np.abs(one) ** 2 - np.abs(other) ** 2).max())
