"""The Clifford frame, which turns steps on qubits into operations on a covariance matrix.

Each Majorana operator c_p is a signed Pauli string, and Gamma_pq = <i c_p c_q>. A Clifford gate
moves the strings and leaves Gamma alone. Any other rotation must be about some i c_p c_q.

A qubit that is fresh, or was just reset, is outside the fermionic line: it holds only an axis and
a polarization along it. It joins the line at its next two-qubit step. A reset takes it out again,
which keeps each Gamma_pq whose two strings agree on that qubit. Any other becomes a product of four
Majoranas, and is marked unknown with NaN.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcool.matchgate.codes import (
    CHANNEL,
    DAMP,
    FILL,
    NEGATE,
    NO_QUBIT,
    PHASE,
    RESET,
    ROTATE,
    ROTATION,
    SWAP,
    Floats,
    Integers,
    Letters,
    Z,
    compiled,
)

IN_LINE = -1
_WIDEST_WINDOW = 12
_Flags = NDArray[np.bool_]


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


def trace(
    frame: Frame, steps: Integers, angles: Floats, fidelities: Floats
) -> tuple[int, Integers, Letters, Floats]:
    """Advance the frame in place, and return (refused, operations, classes, factors).

    `refused` is the first step that is out of reach, or -1. The frame ends sorted and with
    positive signs, so that it is the same after each of a run of equal cycles.
    """
    # After the circuit's channels come one row for each qubit that joins, and NaN for unknowns.
    joins = np.ones((len(frame.axes) + np.count_nonzero(steps[:, 0] == RESET), 16))
    factors = np.concatenate([fidelities, joins])
    factors[-1, 1:] = np.nan
    doomed = np.zeros((len(steps), 2), dtype=np.bool_)
    _mark_doomed(steps, doomed, np.zeros(len(frame.axes), dtype=np.bool_))
    refused, operations, classes = _trace(frame, steps, doomed, angles, factors, len(fidelities))
    return refused, operations.reshape(-1, 5), classes.astype(np.uint8), factors


@compiled
def _mark_doomed(steps: Integers, doomed: _Flags, waiting: _Flags) -> None:
    """Mark each qubit of each step that meets no other qubit again before it is reset.

    Such a qubit leaves the line at once, so that the place of its reset in the order is no matter.
    """
    for at in range(len(steps) - 1, -1, -1):
        first, second = steps[at, 1], steps[at, 2]
        doomed[at, 0], doomed[at, 1] = waiting[first], waiting[second]
        if second != NO_QUBIT:
            waiting[first] = waiting[second] = False
        elif steps[at, 0] == RESET:
            waiting[first], doomed[at, 0] = True, False


@compiled
def _trace(
    frame: Frame, steps: Integers, doomed: _Flags, angles: Floats, factors: Floats, spare: int
) -> tuple[int, Integers, Integers]:
    letters, signs, axes = frame.letters, frame.signs, frame.axes
    operations, classes = [0][:0], [0][:0]
    words = np.empty(len(signs), dtype=np.uint8)
    angle, unknown = -1, len(factors) - 1
    for at in range(len(steps)):
        kind, first, second = steps[at, 0], steps[at, 1], steps[at, 2]
        word, turns = steps[at, 3], steps[at, 4]
        if kind == ROTATION:
            angle += 1
            turns = quarter_turns(angles[angle])
        reached = True
        if (kind < CHANNEL and turns == 0) or (second == NO_QUBIT and doomed[at, 0]):
            pass
        elif second == NO_QUBIT and axes[first]:
            fidelity = factors[word, axes[first]] if kind == CHANNEL else 1.0
            reached = _act_outside(frame, kind, first, word, turns, fidelity)
        elif kind == RESET:
            reached = _leave(frame, first, words, operations, classes, unknown)
        else:
            for qubit in (first, second):
                if axes[qubit]:
                    _join(frame, qubit, words, operations, classes, factors, spare)
                    spare += 1
            one, two = letters[first], letters[second]
            if turns > 0:
                _turn(one, two, signs, word, turns)
            else:
                for p in range(len(words)):
                    words[p] = one[p] + 4 * two[p]
                if kind == CHANNEL:
                    _damp(frame, words, word, operations, classes)
                else:
                    p, q = _anticommuting_pair(words, word)
                    reached = p >= 0
                    _emit(operations, (ROTATE, p, q, angle, _pair_sign(letters, signs, p, q)))
        if not reached:
            return at, np.array(operations), np.array(classes)
        for side in range(2):
            if doomed[at, side] and not axes[steps[at, 1 + side]]:
                _leave(frame, steps[at, 1 + side], words, operations, classes, unknown)
    _sort(frame, words, operations)
    for p in range(len(signs)):
        if signs[p] < 0:
            _emit(operations, (NEGATE, p, 0, 0, 0))
            signs[p] = 1
    return -1, np.array(operations), np.array(classes)


@compiled
def _emit(operations: list[int], operation: tuple[int, int, int, int, int]) -> None:
    for value in operation:
        operations.append(value)


@compiled
def quarter_turns(angle: float) -> int:
    """Return angle / (pi/2) modulo 4 if that is whole to rounding, or else -1."""
    turns = round(angle / (math.pi / 2))
    error = abs(angle - turns * (math.pi / 2))
    return turns % 4 if error <= min(2e-15 * abs(turns), 1e-13) else -1


@compiled
def _act_outside(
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
def _turn(one: Letters, two: Letters, signs: Integers, word: int, turns: int) -> None:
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
def _anticommuting_pair(words: Letters, word: int) -> tuple[int, int]:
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
def _pair_sign(letters: Letters, signs: Integers, p: int, q: int) -> int:
    """Return the sign of the Pauli string i c_p c_q."""
    phase = 1
    for qubit in range(len(letters)):
        phase += PHASE[letters[qubit, p], letters[qubit, q]]
    return int(signs[p] * signs[q] * (1 - phase % 4))


@compiled
def _join(
    frame: Frame,
    qubit: int,
    right: Letters,
    operations: list[int],
    classes: list[int],
    factors: Floats,
    row: int,
) -> None:
    """Put a qubit in the line by Jordan and Wigner: the strings on its right gain its axis."""
    letters, axis = frame.letters, frame.axes[qubit]
    _mark_right(letters, qubit, right)
    factors[row, 1] = frame.polarizations[qubit]
    if factors[row, 1] != 1:
        _damp(frame, right, row, operations, classes)
    p, q = [r for r in range(len(right)) if frame.owners[r] == qubit]
    for other in range(len(letters)):
        string, parity = letters[other], np.uint8(0)
        for r in range(len(right)):
            parity ^= np.uint8(0) if right[r] else string[r]
        string[p] = string[q] = parity
    for r in range(len(right)):
        letters[qubit, r] = right[r] * axis
    letters[qubit, p], letters[qubit, q] = axis % 3 + 1, (axis + 1) % 3 + 1
    frame.owners[p] = frame.owners[q] = IN_LINE
    frame.signs[p] = frame.signs[q] = 1
    frame.axes[qubit], frame.polarizations[qubit] = 0, 1.0
    _emit(operations, (FILL, p, q, row, 0))


@compiled
def _mark_right(letters: Letters, qubit: int, right: Letters) -> None:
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
def _leave(
    frame: Frame,
    qubit: int,
    words: Letters,
    operations: list[int],
    classes: list[int],
    unknown: int,
) -> bool:
    """Reset a qubit, and so take it out of the line. Return False if it holds no fermionic mode."""
    letters = frame.letters
    for axis in range(Z, 0, -1):
        p, q = _anticommuting_pair(letters[qubit], axis)
        if p >= 0:
            for r in range(len(words)):
                words[r], letters[qubit, r] = letters[qubit, r], 0
            for other in range(len(letters)):
                letters[other, p] = letters[other, q] = 0
            frame.owners[p] = frame.owners[q] = qubit
            frame.signs[p] = frame.signs[q] = 1
            frame.axes[qubit] = Z
            _damp(frame, words, unknown, operations, classes)
            return True
    return False


@compiled
def _damp(
    frame: Frame, words: Letters, row: int, operations: list[int], classes: list[int]
) -> None:
    """Multiply Gamma_pq by the factor of the word words[p] xor words[q]."""
    start, stop, left, right = _window(words, frame.owners)
    if stop - start > _WIDEST_WINDOW:
        _sort(frame, words, operations)
        start, stop, left, right = _window(words, frame.owners)
    if start < stop or left != right:
        _emit(operations, (DAMP, start, stop, row, len(classes)))
        classes.append(left)
        for p in range(start, stop):
            classes.append(int(words[p]))
        classes.append(right)


@compiled
def _window(words: Letters, owners: Integers) -> tuple[int, int, int, int]:
    """Return start, stop and the one word that Majoranas in use have on either side of them."""
    start, stop, left, right = 0, len(words), -1, -1
    while start < stop:
        if owners[start] == IN_LINE and words[start] != left:
            if left >= 0:
                break
            left = int(words[start])
        start += 1
    while start < stop:
        if owners[stop - 1] == IN_LINE and words[stop - 1] != right:
            if right >= 0:
                break
            right = int(words[stop - 1])
        stop -= 1
    return start, stop, left, left if right < 0 else right


@compiled
def _sort(frame: Frame, words: Letters, operations: list[int]) -> None:
    """Renumber the Majoranas, and `words` with them, by where their strings end."""
    letters = frame.letters
    keys = np.empty(len(words), dtype=np.int64)
    for p in range(len(keys)):
        keys[p] = 4 * frame.owners[p]
    for qubit in range(len(letters)):
        string = letters[qubit]
        for p in range(len(keys)):
            keys[p] = 4 * qubit + string[p] if string[p] else keys[p]
    for p in range(len(keys)):
        q = p
        for r in range(p + 1, len(keys)):
            q = r if keys[r] < keys[q] else q
        if q != p:
            _emit(operations, (SWAP, p, q, 0, 0))
            keys[p], keys[q] = keys[q], keys[p]
            words[p], words[q] = words[q], words[p]
            frame.signs[p], frame.signs[q] = frame.signs[q], frame.signs[p]
            frame.owners[p], frame.owners[q] = frame.owners[q], frame.owners[p]
            for qubit in range(len(letters)):
                letters[qubit, p], letters[qubit, q] = letters[qubit, q], letters[qubit, p]
