"""Where x -> M x ends when it is repeated, and how fast, from the action of M alone.

Arnoldi's method starts from the first change, M x - x. That has no part in any fixed point, so the
limit that it gives is the one that this x reaches, however many fixed points there are.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcool.support.progress import Progress, silent

Vector = NDArray[np.float64]

UNRESOLVED = 1e-10
"""A decay that is slower than this, for each application, counts as none."""
_MOST_BYTES, _MOST_VECTORS = 1.2e9, 2500


class Relaxation(NamedTuple):
    """After n applications, an observable differs from its limit by sum(amplitudes values^n)."""

    limit: Vector
    """Where part of x turns for ever, this is the mean over time."""
    values: NDArray[Any]
    amplitudes: NDArray[Any]

    @property
    def oscillates(self) -> bool:
        """Whether part of x turns for ever."""
        return bool((np.abs(self.values) > 1 - UNRESOLVED).any())

    @property
    def rate(self) -> float:
        """The slowest decay, which is infinite if nothing has to decay."""
        slowest = np.abs(self.values)[np.abs(self.values) <= 1 - UNRESOLVED].max(initial=0)
        return -math.log(slowest) if slowest else math.inf

    def excess(self, counts: NDArray[Any]) -> Vector:
        """Return the observable less its limit, after each of these numbers of applications."""
        decays = np.abs(self.values) <= 1 - UNRESOLVED
        return np.asarray((self.values[decays] ** counts[:, None] @ self.amplitudes[decays]).real)

    def count_to(self, tolerance: float) -> int:
        """Return the applications after which the observable stays this close to its limit."""
        counts = np.unique(np.geomspace(1, 100 / UNRESOLVED, 1000).round())
        outside = np.flatnonzero(np.abs(self.excess(counts[:-1])) > tolerance)
        return int(counts[outside.max(initial=-1) + 1])


def relax(
    apply: Callable[[Vector], Vector],
    start: Vector,
    observable: Vector,
    *,
    precision: float = 1e-11,
    exact_rate: bool = False,
    most: int = _MOST_VECTORS,
    progress: Progress = silent,
) -> Relaxation | None:
    """Return how the start relaxes, or None if `most` applications, or the memory, are too few.

    `precision` bounds M x - x at the limit. It must be above the error of `apply`. The slowest
    rate can take twice as long as the limit, and is only an estimate without `exact_rate`.
    """
    change = apply(start) - start
    if (size := float(np.linalg.norm(change))) < precision:
        return Relaxation(start, np.zeros(0), np.zeros(0))
    most = min(most, _MOST_VECTORS, len(start), int(_MOST_BYTES / start.nbytes))
    basis, matrix = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    basis[0], solution, solved, next_check = change / size, None, math.inf, 0
    # This row is orthogonal to the columns of matrix - 1, so its norm gives the residual.
    null = np.eye(1, most + 1)[0]
    for n in range(1, most + 1):
        image = apply(basis[n - 1])
        for _ in range(2):
            matrix[:n, n - 1] += (overlaps := basis[:n] @ image)
            image = image - overlaps @ basis[:n]
        matrix[n, n - 1] = length = max(float(np.linalg.norm(image)), 1e-30)
        basis[n], null[n] = image / length, (null[n - 1] - null[:n] @ matrix[:n, n - 1]) / length
        residual, is_last = size / float(np.linalg.norm(null)), n == most or length < 1e-13
        progress(round(100 * min(1, max(0, math.log(residual) / math.log(precision)))), 100)
        if residual < min(precision, solved / 10) and solved > 1e-4 * precision:
            deficit = np.eye(n + 1, n) - matrix[: n + 1, :n]
            better = np.linalg.lstsq(deficit, size * np.eye(1, n + 1)[0])[0]
            # A large move this late comes from rounding, which has let a fixed point in.
            if solution is None or np.linalg.norm(better[: len(solution)] - solution) < 1e-5:
                solution, next_check = better, next_check or n + 2
            solved = residual
        if solution is not None and (n >= next_check or is_last):
            values, vectors = np.linalg.eig(matrix[:n, :n])
            weights = size * np.linalg.lstsq(vectors, np.eye(n)[0])[0]
            is_known = length * np.abs(vectors[-1]) <= _allowed_errors(values)
            # Rounding makes values of its own, which have next to no weight and do not settle.
            present = np.abs(weights) > np.where(is_known, 0.1, 1000) * precision
            present &= np.abs(1 - values) > UNRESOLVED
            values, vectors, weights = values[present], vectors[:, present], weights[present]
            moduli, least = np.abs(values), 1 - UNRESOLVED
            least = moduli[moduli <= least].max(initial=0) if exact_rate else least
            if is_last or is_known[present][moduli >= least].all():
                amplitudes = basis[:n] @ observable @ vectors * weights / (values - 1)
                return Relaxation(start + solution @ basis[: len(solution)], values, amplitudes)
            next_check = n + 1 + n // 6
        if is_last:
            break
    return None


def _allowed_errors(values: NDArray[Any]) -> Vector:
    """Return the errors of eigenvalues that leave their rates good to a part in 1,000."""
    moduli = np.abs(values)
    return np.asarray(1e-3 * moduli * np.maximum(-np.log(moduli + 1e-300), UNRESOLVED))
