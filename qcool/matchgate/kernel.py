"""Running a program on a covariance matrix, forwards and backwards.

A Pauli channel shrinks whole rows and columns, and every entry that joins the two sides of its
qubits. To spare those O(n^2) products, the matrix is held as

    Gamma_pq = rows_p upper_pq columns_q,    for p < q,

and a channel changes little but the two lists of scales. Every operation then costs O(n).
The long loops run over slices from index 0, as Numba turns only those into vector instructions.
"""

import math

import numpy as np

from qcool.matchgate.codes import Floats, Integers, Letters, compiled, inlined

# An operation on the covariance is (kind, p, q, index, extra).
ROTATE = 0
"""Turn Majorana p towards q by extra * angles[index]."""
DAMP = 1
"""Multiply each entry by factors[index, class xor class]. From classes[extra] on stand the one
class of all Majoranas below p, those of p to q - 1, and the one class of all from q on."""
SWAP = 2
NEGATE = 3
FILL = 4
"""Make p and q a fresh mode: their one entry that is not zero is -factors[index, 1]."""

_SMALLEST_SCALE = 1e-50
_SMALLEST_FACTOR = 1e-3


@compiled
def propagate(
    upper: Floats,
    operations: Integers,
    classes: Letters,
    factors: Floats,
    angles: Floats,
    tape: Floats,
    gradient: Floats,
    backwards: bool,
) -> None:
    """Apply a program, or its adjoint, in place to the upper triangle of a matrix.

    A `tape` that is not empty has a pair of rows for each angle. Going forwards, they record the
    rotated rows of Gamma. Going backwards with Lambda = dE/dGamma, they add to `gradient`

        dE/dangle = sum_r (Lambda_pr Gamma_qr - Lambda_qr Gamma_pr).
    """
    size, count = len(upper), len(operations)
    rows, columns = np.ones(size), np.ones(size)
    first, second = np.zeros(size), np.zeros(size)
    for step in range(count):
        at = count - 1 - step if backwards else step
        kind, p, q = operations[at, 0], operations[at, 1], operations[at, 2]
        index, extra = operations[at, 3], operations[at, 4]
        if kind == DAMP:
            _damp(upper, rows, columns, p, q, classes[extra:], factors[index])
        elif kind == ROTATE:
            angle = -extra * angles[index] if backwards else extra * angles[index]
            if len(tape) and backwards:
                _read(upper, rows, columns, p, first)
                _read(upper, rows, columns, q, second)
                total = 0.0
                for r in range(size):
                    total += first[r] * tape[index, 1, r] - second[r] * tape[index, 0, r]
                gradient[index] += extra * total
            _rotate(upper, rows, columns, p, q, math.cos(angle), math.sin(angle))
            if len(tape) and not backwards:
                _read(upper, rows, columns, p, tape[index, 0])
                _read(upper, rows, columns, q, tape[index, 1])
        elif kind == SWAP:
            _read(upper, rows, columns, p, first)
            _read(upper, rows, columns, q, second)
            first[p], second[q] = first[q], second[p]
            _write(upper, rows, columns, p, second)
            _write(upper, rows, columns, q, first)
        elif kind == NEGATE:
            rows[p], columns[p] = -rows[p], -columns[p]
        elif kind == FILL:
            first[:] = 0.0
            _write(upper, rows, columns, q, first)
            first[q] = 0.0 if backwards else -factors[index, 1]
            _write(upper, rows, columns, p, first)
    _settle(upper, rows, columns)


@inlined
def _read(upper: Floats, rows: Floats, columns: Floats, p: int, out: Floats) -> None:
    """Copy row p of the whole antisymmetric Gamma."""
    row_scale, column_scale = rows[p], columns[p]
    for r in range(p):
        out[r] = -rows[r] * upper[r, p] * column_scale
    out[p] = 0.0
    rest, entries, later_columns = out[p + 1 :], upper[p, p + 1 :], columns[p + 1 :]
    for r in range(len(rest)):
        rest[r] = row_scale * entries[r] * later_columns[r]


@inlined
def _write(upper: Floats, rows: Floats, columns: Floats, p: int, values: Floats) -> None:
    """Set row p of Gamma, and with it column p."""
    for r in range(p):
        upper[r, p] = -values[r] / (rows[r] * columns[p])
    for r in range(p + 1, len(upper)):
        upper[p, r] = values[r] / (rows[p] * columns[r])


@inlined
def _rotate(
    upper: Floats, rows: Floats, columns: Floats, p: int, q: int, cos: float, sin: float
) -> None:
    """Map c_p to cos c_p + sin c_q and c_q to cos c_q - sin c_p, for p < q."""
    to_p, to_q = sin * columns[q] / columns[p], sin * columns[p] / columns[q]
    for r in range(p):
        a, b = upper[r, p], upper[r, q]
        upper[r, p], upper[r, q] = cos * a + to_p * b, cos * b - to_q * a
    for r in range(p + 1, q):
        ratio = rows[r] * columns[q] / (rows[p] * columns[r])
        a, b = upper[p, r], upper[r, q]
        upper[p, r], upper[r, q] = cos * a - sin * ratio * b, cos * b + sin / ratio * a
    to_p, to_q = sin * rows[q] / rows[p], sin * rows[p] / rows[q]
    row_p, row_q = upper[p, q + 1 :], upper[q, q + 1 :]
    for r in range(len(row_p)):
        a, b = row_p[r], row_q[r]
        row_p[r], row_q[r] = cos * a + to_p * b, cos * b - to_q * a


@inlined
def _damp(
    upper: Floats,
    rows: Floats,
    columns: Floats,
    start: int,
    stop: int,
    classes: Letters,
    factors: Floats,
) -> None:
    """Apply a DAMP. A factor goes into a scale, unless it is too small to divide by, or NaN."""
    left, right = classes[0], classes[stop - start + 1]
    before, after, across = range(start), range(stop, len(upper)), factors[left ^ right]
    if not abs(across) >= _SMALLEST_FACTOR:
        _multiply(upper, before, after, across)
        across = 1.0
    is_extreme = False
    for p in range(start, stop):
        own = classes[p - start + 1]
        on_row, on_column = factors[own ^ right] / across, factors[own ^ left]
        if not abs(on_row) >= _SMALLEST_FACTOR:
            _multiply(upper, range(p, p + 1), after, on_row)
            on_row = 1.0
        if not abs(on_column) >= _SMALLEST_FACTOR:
            _multiply(upper, before, range(p, p + 1), on_column)
            on_column = 1.0
        rows[p] *= on_row
        columns[p] *= on_column
        # Within the window, the scales' share is taken out again.
        for r in range(start, p):
            upper[r, p] /= on_column
        for r in range(p + 1, stop):
            upper[p, r] *= factors[own ^ classes[r - start + 1]] / on_row
        is_extreme |= _is_extreme(rows[p]) or _is_extreme(columns[p])
    if across != 1:
        later_rows, later_columns = rows[stop:], columns[stop:]
        for r in range(len(later_rows)):
            later_rows[r] /= across
            later_columns[r] *= across
    if is_extreme or _is_extreme(columns[-1]):
        _settle(upper, rows, columns)


@inlined
def _multiply(upper: Floats, rows: range, columns: range, factor: float) -> None:
    for p in rows:
        for q in columns:
            upper[p, q] *= factor


@inlined
def _is_extreme(scale: float) -> bool:
    return not _SMALLEST_SCALE < abs(scale) < 1 / _SMALLEST_SCALE


@inlined
def _settle(upper: Floats, rows: Floats, columns: Floats) -> None:
    """Multiply the scales into the matrix."""
    for p in range(len(upper)):
        entries, later_columns = upper[p, p + 1 :], columns[p + 1 :]
        for r in range(len(entries)):
            entries[r] *= rows[p] * later_columns[r]
    rows[:] = 1.0
    columns[:] = 1.0
