"""Compiled loops over the affine maps state -> L state + c of momentum blocks.

They work on LANES values of k at once. With that width fixed, and k the last axis, the compiler
turns each loop over lanes into vector instructions.

A cycle is given in CYCLE_ROWS numbers. With A and B the system's rows of exp(-i H t), and R the
occupation of the modes that are reset, they are A - 1 (real and imaginary parts, row by row), then
of C = B R B† the entries 00, 11, Re 01 and Im 01, then the diagonal of B (1 - R) B†.

A map is held in MAP_ROWS numbers: [L | c] row by row, then the diagonal of 1 - L. That diagonal is
of order g^2, so it is taken from unitarity, A A† + B B† = 1, and never from a subtraction.
"""

import math
from typing import Any, cast

import numba
import numpy as np

from qcool.model.fermions.majorana import Matrix
from qcool.support.jit import Function, compile_cached

LANES = 32
CYCLE_ROWS = 14
MAP_ROWS = 24
DEFICIT = 20
"""The row at which the diagonal of 1 - L starts."""
RESCALE = 1e50
_NEGLIGIBLE = RESCALE**-2
_Vector = tuple[float, float, float, float]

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
def _add_row(
    out: Matrix, row: int, k: int, weight: float, values: tuple[float, float, float, float, float]
) -> None:
    for column in range(5):
        out[(5 * row + column) * LANES + k] += weight * values[column]


@compiled
def add_cycle(cycle: Matrix, damping: float, weight: float, out: Matrix) -> None:
    """Add weight times a cycle's map to out. `damping` is 2 kappa t; both arrays are flat."""
    lost = -weight * math.expm1(-damping)
    kept = weight * math.exp(-damping)
    for k in range(LANES):
        y00 = complex(cycle[k], cycle[LANES + k])
        a01 = complex(cycle[2 * LANES + k], cycle[3 * LANES + k])
        a10 = complex(cycle[4 * LANES + k], cycle[5 * LANES + k])
        y11 = complex(cycle[6 * LANES + k], cycle[7 * LANES + k])
        a00, a11 = complex(1 + y00.real, y00.imag), complex(1 + y11.real, y11.imag)
        gain0, gain1 = cycle[8 * LANES + k] + norm(a01), cycle[13 * LANES + k] + norm(a10)
        top, bottom = a00 * a01.conjugate(), a10 * a11.conjugate()
        left, right = a00 * a10.conjugate(), a01 * a11.conjugate()
        turn, cross = a00 * a11.conjugate(), a01 * a10.conjugate()
        pairs = right + complex(cycle[10 * LANES + k], cycle[11 * LANES + k])
        plus, minus = turn + cross, turn - cross

        _add_row(out, 0, k, kept, (norm(a00), norm(a01), 2 * top.real, -2 * top.imag, gain0))
        _add_row(out, 1, k, kept, (norm(a10), norm(a11), 2 * bottom.real, -2 * bottom.imag, -gain1))
        _add_row(out, 2, k, kept, (left.real, right.real, plus.real, -minus.imag, pairs.real))
        _add_row(out, 3, k, kept, (left.imag, right.imag, plus.imag, minus.real, pairs.imag))
        out[4 * LANES + k] += lost / 2
        out[9 * LANES + k] -= lost / 2

        unturned = -(y00.real + y11.real + y00.real * y11.real + y00.imag * y11.imag)
        out[DEFICIT * LANES + k] += lost + kept * (gain0 + cycle[12 * LANES + k])
        out[(DEFICIT + 1) * LANES + k] += lost + kept * (gain1 + cycle[9 * LANES + k])
        out[(DEFICIT + 2) * LANES + k] += lost + kept * (unturned - cross.real)
        out[(DEFICIT + 3) * LANES + k] += lost + kept * (unturned + cross.real)


@inlined
def _column(maps: Matrix, column: int, k: int) -> _Vector:
    at = column * LANES + k
    return maps[at], maps[at + 5 * LANES], maps[at + 10 * LANES], maps[at + 15 * LANES]


@inlined
def _row_times(step: Matrix, row: int, k: int, x: _Vector) -> float:
    at = 5 * row * LANES + k
    first = step[at] * x[0] + step[at + LANES] * x[1]
    return float(first + step[at + 2 * LANES] * x[2] + step[at + 3 * LANES] * x[3])


@inlined
def _times(step: Matrix, k: int, x: _Vector) -> _Vector:
    first, second = _row_times(step, 0, k, x), _row_times(step, 1, k, x)
    return first, second, _row_times(step, 2, k, x), _row_times(step, 3, k, x)


@inlined
def _apply(step: Matrix, k: int, x: _Vector) -> _Vector:
    y, c = _times(step, k, x), _column(step, 4, k)
    return y[0] + c[0], y[1] + c[1], y[2] + c[2], y[3] + c[3]


@inlined
def _advance_column(step: Matrix, total: Matrix, j: int) -> None:
    """Multiply column j of L by the step, and update 1 - L_jj without subtracting from 1."""
    for k in range(LANES):
        x = _column(total, j, k)
        others = (x[0] * (j != 0), x[1] * (j != 1), x[2] * (j != 2), x[3] * (j != 3))
        at = (DEFICIT + j) * LANES + k
        deficit = step[at] + step[6 * j * LANES + k] * total[at] - _row_times(step, j, k, others)
        column = _times(step, k, x)
        total[at] = deficit
        for row in range(4):
            total[(5 * row + j) * LANES + k] = column[row]


@compiled
def compose(maps: Matrix, total: Matrix) -> None:
    """Follow the map `total` by each of these in turn.

    L would underflow in a long period, so whenever it is negligible beside 1 it is multiplied by
    RESCALE. One more row of `total` counts how often.
    """
    for n in range(len(maps)):
        step = maps[n]
        _advance_column(step, total, 0)
        _advance_column(step, total, 1)
        _advance_column(step, total, 2)
        _advance_column(step, total, 3)
        for k in range(LANES):
            source = _apply(step, k, _column(total, 4, k))
            for row in range(4):
                total[(5 * row + 4) * LANES + k] = source[row]
        for k in range(LANES):
            size = total[k] + total[LANES + k] + total[5 * LANES + k] + total[6 * LANES + k]
            if abs(size) < _NEGLIGIBLE:
                _rescale(total, k)


@inlined
def _rescale(total: Matrix, k: int) -> None:
    total[MAP_ROWS * LANES + k] += 1
    for row in range(4):
        for j in range(4):
            total[(5 * row + j) * LANES + k] *= RESCALE


@compiled
def trajectory(maps: Matrix, cycles: int, state: Matrix) -> Matrix:
    """Apply the maps in turn, round and round. Return the states as (cycle, component, lane)."""
    states = np.empty((cycles + 1, 4 * LANES))
    for row in range(4):
        for k in range(LANES):
            states[0, row * LANES + k] = state[row, k]
    for n in range(cycles):
        step, old, new = maps[n % len(maps)], states[n], states[n + 1]
        for k in range(LANES):
            x = _apply(step, k, (old[k], old[LANES + k], old[2 * LANES + k], old[3 * LANES + k]))
            for row in range(4):
                new[row * LANES + k] = x[row]
    return states[1:].reshape((cycles, 4, LANES))
