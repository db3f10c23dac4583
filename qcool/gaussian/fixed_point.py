"""The fixed point of x -> L x + c, and how fast it is reached, for a batch of dense maps."""

from typing import NamedTuple

import numpy as np

from qcool.model.fermions.majorana import Matrix

RESOLUTION = 1e-10
"""A rate is resolved, to six digits, down to this share of the terms that it is summed from."""
FORGOTTEN = 1e-6
"""An observable that keeps less than this share of the initial state has a steady value."""
_SHIFT = 1e-3


class FixedPoint(NamedTuple):
    """`rate` is -ln of L's spectral radius, and 0 where it is not resolved.

    There `memory` projects on what never relaxes, and `state` holds for the rest alone.
    """

    state: Matrix
    rate: Matrix
    memory: Matrix


def fixed_point(
    linear: Matrix, log_scale: Matrix, deficit: Matrix, source: Matrix, floor: Matrix
) -> FixedPoint:
    """Solve (1 - L) x = c, where L = linear * exp(log_scale) and `deficit` is 1 - L.

    `deficit` must be accurate row by row, however small a row is. Rates below `floor` count as 0.
    It is shifted by a little of the floor, so that it always has an inverse, and the shift is
    then taken out to first order.
    """
    shift = _SHIFT * floor[:, None, None]
    shifted = deficit + shift * np.eye(deficit.shape[1])
    sizes = np.abs(shifted).max(axis=2, keepdims=True)
    # Solving keeps the rounding of a dark direction to itself; multiplying by the inverse does not.
    state = np.linalg.solve(shifted / sizes, source[..., None] / sizes)
    state += np.linalg.solve(shifted / sizes, shift * state / sizes)

    inverse = np.linalg.inv(shifted / sizes) / sizes.mT
    leak = shift * inverse
    slow = np.abs(inverse).max(axis=(1, 2)) > 1e3
    values = np.linalg.eigvals(np.where(slow[:, None, None], inverse, linear))
    largest = np.take_along_axis(values, np.abs(values).argmax(axis=1)[:, None], axis=1)[:, 0]
    with np.errstate(divide="ignore"):
        rate = -np.log(np.abs(largest)) - log_scale
    gap = 1 / largest[slow] - shift[slow, 0, 0]
    rate[slow] = -np.log1p(np.abs(gap) ** 2 - 2 * gap.real) / 2
    rate[rate < floor] = 0
    return FixedPoint(state[..., 0], rate, (leak @ leak) * (rate == 0)[:, None, None])
