"""Any quadratic cycle with one bath qubit, which stands in for each fresh mode in turn.

The bath is thrown away after a stage, so only the system's rows M of the stage's rotation matter.
Rotations among the system's modes can bring all that the last fresh mode contributes into the last
system mode. One gate between that mode and the bath qubit then supplies it, and what remains is
such a matrix again, with one fresh mode less. In the end a rotation of the system alone is left.
That takes N gates for each fresh mode and N^2 / 2 more, and the bath qubit stays at the line's end.
"""

import numpy as np

from qcool.compiler.compression import NEGLIGIBLE, orient
from qcool.compiler.operations import Jumps, Operation, Reset, Rotation
from qcool.model.fermions.majorana import Matrix

_LABEL = "compressed"


def with_one_bath_qubit(rows: Matrix, polarization: Matrix) -> tuple[Matrix, list[Operation]]:
    """Return a rotation of the system, and the operations that follow it, which make up a stage.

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
                turn = orient(rows[pair, -2:])[:, [2, 3, 0, 1]]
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
    return remaining, orient(np.hstack([kept, rows[-2:, -2:]]).T).T
