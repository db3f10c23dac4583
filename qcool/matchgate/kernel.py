"""Running a program on a covariance matrix, forwards and backwards.

A Pauli channel shrinks every entry that joins the two sides of its qubits. To spare those O(n^2)
products, the matrix is held as Gamma_pq = upper_pq scale_q / scale_p for p < q, and a channel
only shrinks `scale` on its right. Every operation then costs O(n).
"""

import math

import numpy as np

from qcool.matchgate.codes import Floats, Integers, Letters, compiled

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

_SMALLEST_SCALE = 1e-100
_SMALLEST_LAZY_FACTOR = 1e-3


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
    scale, inverse = np.ones(size), np.ones(size)
    first, second = np.zeros(size), np.zeros(size)
    for step in range(count):
        at = count - 1 - step if backwards else step
        kind, p, q = operations[at, 0], operations[at, 1], operations[at, 2]
        index, extra = operations[at, 3], operations[at, 4]
        if kind == DAMP:
            _damp(upper, scale, inverse, p, q, classes[extra:], factors[index])
        elif kind == ROTATE:
            angle = -extra * angles[index] if backwards else extra * angles[index]
            if len(tape) and backwards:
                _read(upper, scale, inverse, p, first)
                _read(upper, scale, inverse, q, second)
                total = 0.0
                for r in range(size):
                    total += first[r] * tape[index, 1, r] - second[r] * tape[index, 0, r]
                gradient[index] += extra * total
            _rotate(upper, scale, inverse, p, q, math.cos(angle), math.sin(angle))
            if len(tape) and not backwards:
                _read(upper, scale, inverse, p, tape[index, 0])
                _read(upper, scale, inverse, q, tape[index, 1])
        elif kind == SWAP:
            _read(upper, scale, inverse, p, first)
            _read(upper, scale, inverse, q, second)
            first[p], second[q] = first[q], second[p]
            _write(upper, scale, inverse, p, second)
            _write(upper, scale, inverse, q, first)
        elif kind == NEGATE:
            _read(upper, scale, inverse, p, first)
            _write(upper, scale, inverse, p, -first)
        elif kind == FILL:
            first[:] = 0.0
            _write(upper, scale, inverse, q, first)
            first[q] = 0.0 if backwards else -factors[index, 1]
            _write(upper, scale, inverse, p, first)
    _settle(upper, scale, inverse)


@compiled
def _read(upper: Floats, scale: Floats, inverse: Floats, p: int, row: Floats) -> None:
    for r in range(p):
        row[r] = -upper[r, p] * scale[p] * inverse[r]
    row[p] = 0.0
    for r in range(p + 1, len(upper)):
        row[r] = upper[p, r] * scale[r] * inverse[p]


@compiled
def _write(upper: Floats, scale: Floats, inverse: Floats, p: int, row: Floats) -> None:
    for r in range(p):
        upper[r, p] = -row[r] * inverse[p] * scale[r]
    for r in range(p + 1, len(upper)):
        upper[p, r] = row[r] * inverse[r] * scale[p]


@compiled
def _rotate(
    upper: Floats, scale: Floats, inverse: Floats, p: int, q: int, cos: float, sin: float
) -> None:
    """Map c_p to cos c_p + sin c_q and c_q to cos c_q - sin c_p, for p < q."""
    up, down = sin * scale[q] * inverse[p], sin * scale[p] * inverse[q]
    for r in range(p):
        a, b = upper[r, p], upper[r, q]
        upper[r, p], upper[r, q] = cos * a + up * b, cos * b - down * a
    for r in range(p + 1, q):
        ratio = scale[q] * inverse[r] * scale[p] * inverse[r]
        a, b = upper[p, r], upper[r, q]
        upper[p, r], upper[r, q] = cos * a - sin * ratio * b, cos * b + sin / ratio * a
    row_p, row_q = upper[p, q + 1 :], upper[q, q + 1 :]
    for r in range(len(row_p)):
        a, b = row_p[r], row_q[r]
        row_p[r], row_q[r] = cos * a + down * b, cos * b - up * a


@compiled
def _damp(
    upper: Floats,
    scale: Floats,
    inverse: Floats,
    start: int,
    stop: int,
    classes: Letters,
    factors: Floats,
) -> None:
    left, right = classes[0], classes[stop - start + 1]
    across = factors[left ^ right]
    if not abs(across) >= _SMALLEST_LAZY_FACTOR:
        for p in range(start):
            _multiply(upper[p, stop:], across)
        across = 1.0
    for p in range(start, stop):
        own = classes[p - start + 1]
        _multiply(upper[:start, p], factors[own ^ left])
        for r in range(p + 1, stop):
            upper[p, r] *= factors[own ^ classes[r - start + 1]]
        _multiply(upper[p, stop:], factors[own ^ right] / across)
    if across != 1:
        scales, inverses = scale[stop:], inverse[stop:]
        for r in range(len(scales)):
            scales[r] *= across
            inverses[r] = 1 / scales[r]
        if abs(scale[-1]) < _SMALLEST_SCALE:
            _settle(upper, scale, inverse)


@compiled
def _multiply(entries: Floats, factor: float) -> None:
    if factor != 1:
        for r in range(len(entries)):
            entries[r] *= factor


@compiled
def _settle(upper: Floats, scale: Floats, inverse: Floats) -> None:
    """Multiply the scales into the matrix."""
    for p in range(len(upper)):
        row, scales, factor = upper[p, p + 1 :], scale[p + 1 :], inverse[p]
        for r in range(len(row)):
            row[r] *= scales[r] * factor
    scale[:] = 1.0
    inverse[:] = 1.0
