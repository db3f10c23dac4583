"""Any Gaussian unitary as rotations of neighbouring modes, with a whole bath or one bath qubit.

Each rotation clears a 2 x 2 block of the matrix by a QR step. That is backward stable, so banded,
block-diagonal and degenerate matrices need no special care.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from qcool.compiler.operations import Jumps, Operation, Reset, Rotation
from qcool.model.fermions.majorana import Matrix

NEGLIGIBLE = 1e-15
_LABEL = "compressed"


def staircase(
    rows: Matrix, label: str = _LABEL, negligible: float = NEGLIGIBLE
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
            turn = _orient(pair[:, own].T)
            rest[:, own] = rest[:, own] @ turn
            rotations.append(Rotation(mode, turn.T, label))
            continue
        for qubit in reversed(range(mode, max(last, mode + 1))):
            columns = slice(2 * qubit, 2 * qubit + 4)
            turn = _orient(pair[:, columns].T)
            rest[:, columns] = rest[:, columns] @ turn
            rotations.append(Rotation(qubit, turn.T, label))
    return rotations, rest - np.eye(*rest.shape)


def staircase_within(rows: Matrix, kept: NDArray[np.intp], tolerance: float) -> list[Rotation]:
    """Leave out the tiny blocks beyond the light cone, within a tolerance on the `kept` rows."""
    negligible = min(tolerance or NEGLIGIBLE, 0.1)
    while True:
        rotations, error = staircase(rows, negligible=negligible)
        if negligible <= NEGLIGIBLE or np.linalg.norm(error[kept], 2) <= tolerance:
            return rotations
        negligible /= 2


def _orient(vectors: Matrix) -> Matrix:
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


def with_one_bath_qubit(rows: Matrix, polarization: Matrix) -> tuple[Matrix, list[Operation]]:
    """Return a rotation of the system, and the operations that follow it, which make up a stage.

    The bath is thrown away after a stage, so only the system's rows matter. Rotations among the
    system's modes can bring all that the last fresh mode contributes into the last system mode. One
    gate between that mode and the bath qubit then supplies it, and what remains is such a matrix
    again, with one fresh mode less. So the bath qubit stands in for each fresh mode in turn, for N
    gates each, and stays at the line's end.

    Args:
        rows: The system's rows of the stage's rotation: its own columns, then the fresh modes'.
        polarization: P(empty) - P(filled) of each fresh mode.
    """
    rows, bath = rows.copy(), len(rows) // 2
    backwards: list[Operation] = []
    for fresh in reversed(range(len(polarization))):
        if fresh and np.abs(rows[:, -2:]).max() <= NEGLIGIBLE:
            rows = rows[:, :-2]
            continue
        for mode in range(bath - 1):
            pair = slice(2 * mode, 2 * mode + 4)
            if np.abs(rows[pair][:2, -2:]).max() > NEGLIGIBLE:
                turn = _orient(rows[pair, -2:])[:, [2, 3, 0, 1]]
                rows[pair] = turn.T @ rows[pair]
                backwards.append(Rotation(mode, turn, _LABEL))
        rows, gate = _without_last_mode(rows)
        backwards += [Reset(bath), Rotation(bath - 1, gate, _LABEL)]
        if filled := float(1 - polarization[fresh]) / 2:
            backwards.append(Jumps((bath,), ((filled, 0.0),)))
    return rows, backwards[::-1]


def _without_last_mode(rows: Matrix) -> tuple[Matrix, Matrix]:
    """Split off the gate that mixes the last fresh mode into the last two rows, which alone see it.

    QR finds their new direction even where the gate swaps the whole mode and leaves none of it.
    """
    basis, triangle = np.linalg.qr(rows[:, :-2].T)
    remaining, kept = np.vstack([rows[:-2, :-2], basis[:, -2:].T]), triangle[-2:, -2:].T.copy()
    if len(remaining) == remaining.shape[1] and np.linalg.det(remaining) < 0:
        remaining[-1], kept[:, -1] = -remaining[-1], -kept[:, -1]  # No gate is a reflection.
    return remaining, _orient(np.hstack([kept, rows[-2:, -2:]]).T).T
