"""The action of a matrix exponential, by Chebyshev's series: few products, and no dense matrix."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def series_length(phase: float) -> int:
    """Return the most terms that `chebyshev` sums."""
    return int(phase + 15 * phase ** (1 / 3) + 30)


def chebyshev(doubled: Callable[[Array], Array], start: Array, phase: float) -> Array:
    """Return exp(phase G) start = sum_k (2 - delta_k0) J_k(phase) v_k, v_k+1 = 2 G v_k + v_k-1.

    `doubled` applies 2 G, whose eigenvalues lie on or close to the segment from -2i to 2i.
    """
    from scipy.special import jv

    orders = np.arange(series_length(phase))
    weights = 2 * jv(orders, phase)
    previous, current = start, doubled(start) / 2
    total: Array = weights[0] / 2 * previous + weights[1] * current
    for order in orders[2:]:
        following = doubled(current)
        following += previous
        previous, current = current, following
        total += weights[order] * current
        if order > phase and weights[order] * np.linalg.norm(current) < 1e-17:
            break
    return total
