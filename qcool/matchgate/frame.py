"""The Clifford frame: which Pauli string each Majorana operator is, at one point of a circuit.

Each Majorana operator c_p is a signed Pauli string, and Gamma_pq = <i c_p c_q>. A Clifford gate
moves the strings and leaves Gamma alone. Any other rotation must be about some i c_p c_q.

A qubit that is fresh, or was just reset, is outside the fermionic line: it holds only an axis and
a polarization along it. It joins the line at its next two-qubit step. A reset takes it out again,
which keeps each Gamma_pq whose two strings agree on that qubit. Any other becomes a product of four
Majoranas, and is marked unknown with NaN.
"""

from typing import NamedTuple

import numpy as np

from qcool.matchgate.codes import CHANNEL, PHASE, RESET, Floats, Integers, Letters, Z, compiled

IN_LINE = -1


class Frame(NamedTuple):
    """Qubits are numbered along the line. Their arrays end in a spare entry for NO_QUBIT."""

    letters: Letters
    """By qubit and Majorana."""
    signs: Integers
    owners: Integers
    """IN_LINE for each Majorana in use, or else the qubit outside the line that it waits for.
    The entries of Gamma that hold such a Majorana mean nothing."""
    axes: Letters
    """The axis of each qubit outside the line, and 0 for those in it."""
    polarizations: Floats


def fresh_frame(qubits: int) -> Frame:
    """Return the frame of |0...0>, where no qubit is in the line yet."""
    return Frame(
        letters=np.zeros((qubits + 1, 2 * qubits), dtype=np.uint8),
        signs=np.ones(2 * qubits, dtype=np.int64),
        owners=np.arange(2 * qubits, dtype=np.int64) // 2,
        axes=np.array([Z] * qubits + [0], dtype=np.uint8),
        polarizations=np.ones(qubits + 1),
    )


@compiled
def act_outside(
    frame: Frame, kind: int, qubit: int, word: int, turns: int, fidelity: float
) -> bool:
    """Apply a step to a qubit outside the line. Return False if that would tilt its axis."""
    axis = frame.axes[qubit]
    if kind == RESET:
        frame.axes[qubit], frame.polarizations[qubit] = Z, 1.0
    elif kind == CHANNEL:
        frame.polarizations[qubit] *= fidelity
    elif word != axis:
        if turns < 0:
            return False
        if turns != 2:
            frame.axes[qubit] ^= word
        if turns == 2 or PHASE[word, axis] != turns:
            frame.polarizations[qubit] *= -1
    return True


@compiled
def turn(one: Letters, two: Letters, signs: Integers, word: int, turns: int) -> None:
    """Map each string c that anticommutes with the word P to (-i P)^turns c."""
    a, b = word % 4, word // 4
    for p in range(len(signs)):
        phase = PHASE[a, one[p]] + PHASE[b, two[p]]
        if phase % 2:
            if turns != 2:
                one[p] ^= a
                two[p] ^= b
            if turns == 2 or phase % 4 != turns:
                signs[p] = -signs[p]


@compiled
def anticommuting_pair(words: Letters, word: int) -> tuple[int, int]:
    """Return p < q if the word is +-i c_p c_q, and else (-1, -1)."""
    # With the bits of each letter exchanged, the parity of the overlap is the symplectic product.
    mask = np.uint8((word & 5) << 1 | (word & 10) >> 1)
    count, low, high = 0, len(words), 0
    for p in range(len(words)):
        overlap = words[p] & mask
        if (overlap ^ overlap >> 1 ^ overlap >> 2 ^ overlap >> 3) & 1:
            count, low, high = count + 1, min(low, p), p
    return (low, high) if count == 2 else (-1, -1)


@compiled
def product_sign(letters: Letters, signs: Integers, majoranas: Integers | tuple[int, int]) -> int:
    """Return the sign of the Pauli string (i c_p c_q) (i c_r c_s) ..."""
    phase = len(majoranas) // 2
    for p in majoranas:
        phase += 1 - signs[p]
    for qubit in range(len(letters)):
        letter = np.uint8(0)
        for p in majoranas:
            phase += PHASE[letter, letters[qubit, p]]
            letter ^= letters[qubit, p]
    return 1 - phase % 4


@compiled
def join(frame: Frame, qubit: int, right: Letters) -> tuple[int, int]:
    """Put a qubit in the line, and return its Majoranas. The strings on its right gain its axis."""
    letters, axis = frame.letters, frame.axes[qubit]
    sign = -1 if frame.polarizations[qubit] < 0 else 1
    p, q = [r for r in range(len(right)) if frame.owners[r] == qubit]
    for other in range(len(letters)):
        string, parity = letters[other], np.uint8(0)
        for r in range(len(right)):
            parity ^= np.uint8(0) if right[r] else string[r]
        string[p] = string[q] = parity
    for r in range(len(right)):
        letters[qubit, r] = right[r] * axis
        frame.signs[r] *= sign if right[r] else 1
    letters[qubit, p], letters[qubit, q] = axis % 3 + 1, (axis + 1) % 3 + 1
    frame.owners[p] = frame.owners[q] = IN_LINE
    frame.signs[p], frame.signs[q] = sign, 1
    frame.axes[qubit], frame.polarizations[qubit] = 0, 1.0
    return p, q


@compiled
def mark_right(letters: Letters, qubit: int, right: Letters) -> None:
    """Mark the strings that reach past a qubit, or none if their number is odd.

    Any even set keeps the result exact. This one keeps the gates that follow within reach.
    """
    right[:] = 0
    for other in range(qubit + 1, len(letters)):
        string = letters[other]
        for r in range(len(right)):
            right[r] |= string[r]
    count = 0
    for r in range(len(right)):
        right[r] = min(right[r], 1)
        count += right[r]
    if count % 2:
        right[:] = 0


@compiled
def leave(frame: Frame, qubit: int) -> bool:
    """Reset a qubit, and so take it out of the line. Return False if it holds no fermionic mode."""
    letters = frame.letters
    for axis in range(Z, 0, -1):
        p, q = anticommuting_pair(letters[qubit], axis)
        if p >= 0:
            letters[qubit] = letters[:, p] = letters[:, q] = 0
            frame.owners[p] = frame.owners[q] = qubit
            frame.signs[p] = frame.signs[q] = 1
            frame.axes[qubit] = Z
            return True
    return False
