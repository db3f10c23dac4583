"""Compiled loops over the affine maps state -> L state + c of momentum blocks.

They work on LANES values of k at once. With that width fixed, and k the last axis, the compiler
turns each loop over lanes into vector instructions.

A CYCLE holds the evolution. With A and B the system's rows of exp(-i H t), and R the occupation of
the modes that are reset, `change` is A - 1 (real and imaginary parts, row by row). `filled` is the
diagonal of B R B†, `pairs` the two parts of its entry 01, and `empty` the diagonal of B (1 - R) B†.

A MAP holds [L | c] as `affine`, and the diagonal of 1 - L as `deficit`. That diagonal is of order
g^2, so it is taken from unitarity, A A† + B B† = 1, and never from a subtraction.
"""

import math
from typing import Any, cast

import numba
import numpy as np
from numpy.typing import NDArray

from qcool.model.fermions.majorana import Matrix
from qcool.support.jit import Function, compile_cached

LANES = 32
CYCLE = np.dtype(
    [
        ("change", float, (8, LANES)),
        ("filled", float, (2, LANES)),
        ("pairs", float, (2, LANES)),
        ("empty", float, (2, LANES)),
    ]
)
MAP = np.dtype([("affine", float, (4, 5, LANES)), ("deficit", float, (4, LANES))])
Records = NDArray[np.void]
_RESCALE = 1e50

_OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}


def compiled(function: Function) -> Function:
    """Compile a kernel when it is first called, and keep the machine code on disk if possible."""
    return compile_cached(function, **_OPTIONS)


def inlined(function: Function) -> Function:
    """Compile a function into its callers, so that it does not stop them being vectorised."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


@inlined
def norm(z: complex) -> float:
    """Return |z|^2."""
    return z.real * z.real + z.imag * z.imag


@inlined
def _add_row(out: Any, row: int, k: int, weight: float, values: tuple[float, ...]) -> None:
    for column in range(5):
        out.affine[row, column, k] += weight * values[column]


@compiled
def add_cycle(cycle: Any, damping: float, weight: float, out: Any) -> None:
    """Add weight times the map of a CYCLE to a MAP. `damping` is 2 kappa t."""
    lost = -weight * math.expm1(-damping)
    kept = weight * math.exp(-damping)
    for k in range(LANES):
        y00 = complex(cycle.change[0, k], cycle.change[1, k])
        a01 = complex(cycle.change[2, k], cycle.change[3, k])
        a10 = complex(cycle.change[4, k], cycle.change[5, k])
        y11 = complex(cycle.change[6, k], cycle.change[7, k])
        a00, a11 = complex(1 + y00.real, y00.imag), complex(1 + y11.real, y11.imag)
        gain0, gain1 = cycle.filled[0, k] + norm(a01), cycle.empty[1, k] + norm(a10)
        top, bottom = a00 * a01.conjugate(), a10 * a11.conjugate()
        left, right = a00 * a10.conjugate(), a01 * a11.conjugate()
        turn, cross = a00 * a11.conjugate(), a01 * a10.conjugate()
        pairs = right + complex(cycle.pairs[0, k], cycle.pairs[1, k])
        plus, minus = turn + cross, turn - cross
        unturned = -(y00.real + y11.real + y00.real * y11.real + y00.imag * y11.imag)

        _add_row(out, 0, k, kept, (norm(a00), norm(a01), 2 * top.real, -2 * top.imag, gain0))
        _add_row(out, 1, k, kept, (norm(a10), norm(a11), 2 * bottom.real, -2 * bottom.imag, -gain1))
        _add_row(out, 2, k, kept, (left.real, right.real, plus.real, -minus.imag, pairs.real))
        _add_row(out, 3, k, kept, (left.imag, right.imag, plus.imag, minus.real, pairs.imag))
        out.affine[0, 4, k] += lost / 2
        out.affine[1, 4, k] -= lost / 2
        out.deficit[0, k] += lost + kept * (gain0 + cycle.empty[0, k])
        out.deficit[1, k] += lost + kept * (gain1 + cycle.filled[1, k])
        out.deficit[2, k] += lost + kept * (unturned - cross.real)
        out.deficit[3, k] += lost + kept * (unturned + cross.real)


@inlined
def _row_times(step: Any, row: int, k: int, x: tuple[float, float, float, float]) -> float:
    """Return one entry of L x."""
    first = step.affine[row, 0, k] * x[0] + step.affine[row, 1, k] * x[1]
    return float(first + step.affine[row, 2, k] * x[2] + step.affine[row, 3, k] * x[3])


@compiled
def compose(maps: Records, total: Any, log_scale: Matrix) -> None:
    """Follow the MAP `total` by each of these in turn.

    L would underflow in a long period, so it is scaled up whenever it is negligible beside 1. The
    true L is exp(log_scale) times the one in `total`.
    """
    so_far = total.affine
    for step in maps:
        for j in range(4):
            for k in range(LANES):
                deficit = step.deficit[j, k] + step.affine[j, j, k] * total.deficit[j, k]
                for other in ((j + 1) % 4, (j + 2) % 4, (j + 3) % 4):
                    deficit -= step.affine[j, other, k] * so_far[other, j, k]
                total.deficit[j, k] = deficit
        for j in range(5):
            for k in range(LANES):
                column = so_far[0, j, k], so_far[1, j, k], so_far[2, j, k], so_far[3, j, k]
                for row in range(4):
                    source = step.affine[row, 4, k] if j == 4 else 0.0
                    so_far[row, j, k] = _row_times(step, row, k, column) + source
        for k in range(LANES):
            size = so_far[0, 0, k] + so_far[0, 1, k] + so_far[1, 0, k] + so_far[1, 1, k]
            if abs(size) < _RESCALE**-2:
                for row, j in np.ndindex(4, 4):
                    so_far[row, j, k] *= _RESCALE
                log_scale[k] -= math.log(_RESCALE)


@compiled
def trajectory(maps: Records, cycles: int, start: Matrix) -> Matrix:
    """Apply the maps in turn, round and round. Return the states as (cycle, component, lane)."""
    states, old = np.empty((cycles, 4, LANES)), start
    for n in range(cycles):
        step = maps[n % len(maps)]
        for row in range(4):
            for k in range(LANES):
                state = old[0, k], old[1, k], old[2, k], old[3, k]
                states[n, row, k] = _row_times(step, row, k, state) + step.affine[row, 4, k]
        old = states[n]
    return states
