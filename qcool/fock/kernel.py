"""The compiled product of a sparse Hamiltonian with many states, where a pulse spends its time."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcool.model.fermions.majorana import Matrix
from qcool.support.jit import compile_cached

Rows = tuple[NDArray[Any], NDArray[Any], Matrix]
"""The indptr, indices and data of a real CSR matrix."""
_compiled = functools.partial(compile_cached, fastmath={"contract"})


@functools.partial(_compiled, inline="always")
def _add_row(matrix: Rows, row: int, states: Matrix, total: Matrix) -> None:
    """Add matrix[row] @ states to the total. Taking entries four at a time saves most stores."""
    starts, columns, values = matrix
    rest = starts[row + 1] - (starts[row + 1] - starts[row]) % 4
    for at in range(starts[row], rest, 4):
        p, q, r, s = columns[at], columns[at + 1], columns[at + 2], columns[at + 3]
        a, b, c, d = values[at], values[at + 1], values[at + 2], values[at + 3]
        for k in range(len(total)):
            total[k] += a * states[p, k] + b * states[q, k] + c * states[r, k] + d * states[s, k]
    for at in range(rest, starts[row + 1]):
        p, a = columns[at], values[at]
        for k in range(len(total)):
            total[k] += a * states[p, k]


@_compiled
def change(
    parts: tuple[Rows, Rows, Rows, Rows], levels: Matrix, x: Matrix, y: Matrix, z: Matrix
) -> Matrix:
    """Return -i (A x + B y + levels z), where the parts are Re A, Im A, Re B and Im B.

    The states are complex arrays that are viewed as real ones, and so is the result.
    """
    out, width = np.empty_like(x), x.shape[1]
    real, imaginary = np.empty(width), np.empty(width)
    for row in range(len(x)):
        for k in range(width):
            real[k], imaginary[k] = levels[row] * z[row, k], 0.0
        _add_row(parts[0], row, x, real)
        _add_row(parts[1], row, x, imaginary)
        _add_row(parts[2], row, y, real)
        _add_row(parts[3], row, y, imaginary)
        for k in range(width // 2):
            out[row, 2 * k] = imaginary[2 * k] + real[2 * k + 1]
            out[row, 2 * k + 1] = imaginary[2 * k + 1] - real[2 * k]
    return out
