"""Any Gaussian unitary as a staircase of rotations of neighbouring modes.

Each rotation clears a 2 x 2 block of the matrix by a QR step. That is backward stable, so banded,
block-diagonal and degenerate matrices need no special care.
"""

import numpy as np
from scipy.linalg import qr

from qcool.compiler.operations import Rotation
from qcool.model.fermions.majorana import Matrix

NEGLIGIBLE = 1e-15


def staircase(
    rows: Matrix, label: str, negligible: float = NEGLIGIBLE
) -> tuple[list[Rotation], Matrix]:
    """Return rotations, in time order, whose product begins with these orthonormal rows.

    Blocks within `negligible` get no rotation. The second value is what remains of the rows,
    less the identity: its norm is the error.
    """
    rest = rows.copy()
    rotations = []
    for mode in range(len(rest) // 2):
        pair = rest[2 * mode : 2 * mode + 2]
        sizes = np.abs(pair).reshape(2, -1, 2).max(axis=(0, 2))
        last = int(np.flatnonzero(sizes > negligible).max(initial=mode))
        own = slice(2 * mode, 2 * mode + 2)
        if last == mode and np.linalg.det(pair[:, own]) > 0:
            turn = orient(pair[:, own].T)
            rest[:, own] = rest[:, own] @ turn
            rotations.append(Rotation(mode, turn.T, label))
            continue
        for qubit in reversed(range(mode, max(last, mode + 1))):
            columns = slice(2 * qubit, 2 * qubit + 4)
            turn = orient(pair[:, columns].T)
            rest[:, columns] = rest[:, columns] @ turn
            rotations.append(Rotation(qubit, turn.T, label))
    return rotations, rest - np.eye(*rest.shape)


def orient(vectors: Matrix) -> Matrix:
    """Return a rotation Q for which Q^T vectors is upper triangular with no negative diagonal."""
    q, r = np.linalg.qr(vectors, mode="complete")
    q[:, :2] *= np.where(np.diag(r) < 0, -1, 1)
    if np.linalg.det(q) < 0:
        q[:, -1] *= -1
    return q


def use_fresh_modes(rows: Matrix, fresh: int) -> Matrix:
    """Return rows with the same effect when the last `fresh` modes start equally filled.

    No number-conserving rotation changes such a state. This picks the one after which row r
    reaches only r + 1 of those modes, so that the staircase's first flights are short.
    """
    start = rows.shape[1] - 2 * fresh
    amplitudes = rows[:, start::2] + 1j * rows[:, start + 1 :: 2]
    lower = qr(amplitudes.conj().T, mode="r")[0].conj().T
    result = rows.copy()
    result[:, start::2], result[:, start + 1 :: 2] = lower.real, lower.imag
    return result


def staircase_cz(kept: int, modes: int, fresh: int) -> int:
    """Return the most CZ gates that the rows of `kept` modes take, after `use_fresh_modes`."""
    return sum(2 * (modes - max(0, fresh - 2 * mode - 2) - 1 - mode) for mode in range(kept))
