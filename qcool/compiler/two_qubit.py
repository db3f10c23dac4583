"""From operations to gates on one qubit or two, and the CZ that those take.

Every rotation of two neighbouring modes is (Rz x Rz) Rxx(xx) Ryy(yy) (Rz x Rz). Its unitary is one
SU(2) matrix on even parity and another on odd parity, and their Euler angles give these six without
any cancellation, so that a rotation by 1e-12 survives.
"""

import cmath
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcool.compiler.operations import (
    Clifford,
    Interaction,
    Operation,
    Operations,
    QubitGate,
    Rotation,
)
from qcool.model.fermions.majorana import Matrix

ROUNDING = 1e-14
"""Angles this near a multiple of pi/2 are that multiple."""

_EVEN, _ODD = [0, 3], [2, 1]
_X, _Y, _Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_SLOTS = [np.kron(np.eye(2), _X), np.kron(np.eye(2), _Y), np.kron(_X, _Z), np.kron(_Y, _Z)]
_ODD_TO_EVEN = np.array([slot[np.ix_(_EVEN, _ODD)].ravel() for slot in _SLOTS], dtype=complex)


class Angles(NamedTuple):
    """The gates in time order, with |yy| <= xx <= pi - |yy|."""

    before: tuple[float, float]
    xx: float
    yy: float
    after: tuple[float, float]


def snap(angle: float) -> float:
    """Return the angle, or the multiple of pi/2 from which only rounding separates it."""
    nearest = round(angle / (math.pi / 2)) * (math.pi / 2)
    return nearest if abs(angle - nearest) < ROUNDING else angle


def _parity_blocks(matrix: Matrix) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    # A† s_p B = sum_q M_pq s_q, and the s_p are complete, so this is 2 conj(A_ik) B_jl.
    product = (_ODD_TO_EVEN.conj().T @ matrix @ _ODD_TO_EVEN).reshape(2, 2, 2, 2)
    outer = product.transpose(0, 2, 1, 3).reshape(4, 4) / 2
    even = outer[:, np.abs(outer).max(axis=0).argmax()].conj()
    even = even / np.sqrt(even[0] * even[3] - even[1] * even[2])
    return even.reshape(2, 2), (even @ outer).reshape(2, 2) / 2


def unitary(matrix: Matrix) -> NDArray[np.complex128]:
    """Return the 4 x 4 unitary of a rotation, with its first qubit as the low bit."""
    result = np.zeros((4, 4), dtype=complex)
    result[np.ix_(_EVEN, _EVEN)], result[np.ix_(_ODD, _ODD)] = _parity_blocks(matrix)
    return result


def _euler(block: NDArray[np.complex128]) -> tuple[float, float, float]:
    """Return (first, tilt, last) with block = Rz(last) Rx(tilt) Rz(first)."""
    stay, move = complex(block[0, 0]), 1j * complex(block[1, 0])
    total = -cmath.phase(stay) if abs(stay) > ROUNDING / 10 else 0.0
    difference = cmath.phase(move) if abs(move) > ROUNDING / 10 else 0.0
    return total - difference, 2 * math.atan2(abs(move), abs(stay)), total + difference


def angles(matrix: Matrix) -> Angles:
    """Return the gates of a rotation of two neighbouring modes."""
    even, odd = map(_euler, _parity_blocks(matrix))
    before, (xx, yy), after = (
        (snap((e + o) / 2), snap((e - o) / 2)) for e, o in zip(even, odd, strict=True)
    )
    return Angles(before, xx, -yy, after)


def gates_of(operation: Operation) -> list[QubitGate | Clifford]:
    """Return an operation's gates in time order. A reset or a channel has none."""
    qubits = operation.qubits
    match operation:
        case Rotation(matrix=matrix) if len(qubits) == 1:
            return [QubitGate(qubits, (snap(math.atan2(matrix[1, 0], matrix[0, 0])),))]
        case Rotation(matrix=matrix):
            before, xx, yy, after = angles(matrix)
            return [QubitGate(qubits, before, xx, yy), QubitGate(qubits, after)]
        case Interaction(angle=angle, bath=bath):
            # A ladder of CX gathers the parity of all but the last qubit, and the last two rotate.
            around = [] if bath is None else [Clifford("h", (bath,))]
            around += [Clifford("cx", pair) for pair in itertools.pairwise(qubits[:-1])]
            turn = QubitGate(qubits[-2:], zz=angle) if qubits[1:] else QubitGate(qubits, (angle,))
            return [*around, turn, *reversed(around)]
        case QubitGate() | Clifford():
            return [operation]
    return []


def count_cz(operations: Operations) -> int:
    """Return the CZ gates that the operations take on a line."""
    return sum(_cz(gate) for operation in operations for gate in gates_of(operation))


def _cz(gate: QubitGate | Clifford) -> int:
    if isinstance(gate, Clifford):
        return {"cx": 1, "swap": 3}.get(gate.name, 0)
    turns = [angle for angle in (gate.xx, gate.yy, gate.zz) if angle]
    if len(turns) != 1:
        return len(turns)
    return {0.0: 0, math.pi / 2: 1}.get(abs(snap(math.remainder(turns[0], math.pi))), 2)
