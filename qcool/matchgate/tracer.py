"""Tracing: from steps on qubits, through the Clifford frame, to operations on the covariance."""

import numpy as np
from numpy.typing import NDArray

from qcool.matchgate.codes import (
    CHANNEL,
    NO_QUBIT,
    RESET,
    ROTATION,
    Floats,
    Integers,
    Letters,
    compiled,
)
from qcool.matchgate.frame import (
    IN_LINE,
    Frame,
    act_outside,
    anticommuting_pair,
    join,
    leave,
    mark_right,
    product_sign,
    turn,
)
from qcool.matchgate.kernel import DAMP, FILL, NEGATE, ROTATE, SWAP

_Flags = NDArray[np.bool_]
_WIDEST_WINDOW = 12
_UNKNOWN = -1
"""The row of factors that makes each entry between two classes NaN."""


def trace(
    frame: Frame, steps: Integers, fidelities: list[Floats]
) -> tuple[int, Integers, Letters, Floats]:
    """Advance the frame in place, and return (refused, operations, classes, factors).

    `refused` is the first step that is out of reach, or -1. The frame ends sorted and with
    positive signs, so that it is the same after each of a run of equal cycles.
    """
    # After the circuit's channels come one row for each qubit that joins, and that for unknowns.
    joins = np.ones((len(frame.axes) + np.count_nonzero(steps[:, 0] == RESET), 16))
    factors = np.concatenate([np.reshape(fidelities, (-1, 16)), joins])
    factors[_UNKNOWN, 1:] = np.nan
    doomed, due = _look_ahead(steps, len(frame.axes))
    order = np.argsort(due, kind="stable")
    refused, operations, classes = _trace(frame, steps, order, doomed, factors, len(fidelities))
    return refused, operations.reshape(-1, 5), classes.astype(np.uint8), factors


@compiled
def _look_ahead(steps: Integers, qubits: int) -> tuple[_Flags, Integers]:
    """Find what makes the order of the instructions no matter: resets early, and all else late.

    A qubit of a step is `doomed` if it meets no other before its reset, and it leaves the line at
    once. A step is `due` at the first such leaving that needs it.
    """
    doomed, due = np.empty((len(steps), 2), np.bool_), np.empty(len(steps), np.int64)
    waiting, needed = [False] * qubits, [len(steps)] * qubits
    for at in range(len(steps) - 1, -1, -1):
        first, second = steps[at, 1], steps[at, 2]
        doomed[at, 0], doomed[at, 1] = waiting[first], waiting[second]
        if second != NO_QUBIT:
            leaves = waiting[first] or waiting[second]
            needed[first] = needed[second] = at if leaves else min(needed[first], needed[second])
            waiting[first] = waiting[second] = False
        elif steps[at, 0] == RESET:
            waiting[first], doomed[at, 0], needed[first] = True, False, at
        due[at] = needed[first]
    return doomed, due


@compiled
def _trace(
    frame: Frame, steps: Integers, order: Integers, doomed: _Flags, factors: Floats, spare: int
) -> tuple[int, Integers, Integers]:
    letters, signs, axes = frame.letters, frame.signs, frame.axes
    operations, classes = [0][:0], [0][:0]  # Numba needs to see that they hold integers.
    words = np.empty(len(signs), dtype=np.uint8)
    angle_of = np.cumsum(steps[:, 0] == ROTATION) - 1
    for at in order:
        kind, first, second = steps[at, 0], steps[at, 1], steps[at, 2]
        word, turns = steps[at, 3], steps[at, 4]
        reached = True
        if (kind < CHANNEL and turns == 0) or (second == NO_QUBIT and doomed[at, 0]):
            pass
        elif second == NO_QUBIT and axes[first]:
            fidelity = factors[word, axes[first]] if kind == CHANNEL else 1.0
            reached = act_outside(frame, kind, first, word, turns, fidelity)
        elif kind == RESET:
            reached = _reset(frame, first, operations, classes)
        else:
            for qubit in (first, second):
                if axes[qubit]:
                    mark_right(letters, qubit, words)
                    factors[spare, 1] = abs(frame.polarizations[qubit])
                    if factors[spare, 1] != 1:
                        _damp(frame, words, spare, operations, classes)
                    p, q = join(frame, qubit, words)
                    operations.extend((FILL, p, q, spare, 0))
                    spare += 1
            one, two = letters[first], letters[second]
            if turns > 0:
                turn(one, two, signs, word, turns)
            else:
                for p in range(len(words)):
                    words[p] = one[p] + 4 * two[p]
                if kind == CHANNEL:
                    _damp(frame, words, word, operations, classes)
                else:
                    p, q = anticommuting_pair(words, word)
                    reached, sign = p >= 0, product_sign(letters, signs, (p, q))
                    operations.extend((ROTATE, p, q, angle_of[at], sign))
        if not reached:
            return at, np.array(operations), np.array(classes)
        for side in range(2):
            if doomed[at, side] and not axes[steps[at, 1 + side]]:
                _reset(frame, steps[at, 1 + side], operations, classes)
    _sort(frame, words, operations)
    for p in range(len(signs)):
        if signs[p] < 0:
            operations.extend((NEGATE, p, 0, 0, 0))
            signs[p] = 1
    return -1, np.array(operations), np.array(classes)


@compiled
def _reset(frame: Frame, qubit: int, operations: list[int], classes: list[int]) -> bool:
    """Take a qubit out of the line if it can leave, and forget the entries that depend on it."""
    words = frame.letters[qubit].copy()
    if not leave(frame, qubit):
        return False
    _damp(frame, words, _UNKNOWN, operations, classes)
    return True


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
        operations.extend((DAMP, start, stop, row, len(classes)))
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
            operations.extend((SWAP, p, q, 0, 0))
            keys[p], keys[q] = keys[q], keys[p]
            words[p], words[q] = words[q], words[p]
            frame.signs[p], frame.signs[q] = frame.signs[q], frame.signs[p]
            frame.owners[p], frame.owners[q] = frame.owners[q], frame.owners[p]
            for qubit in range(len(letters)):
                letters[qubit, p], letters[qubit, q] = letters[qubit, q], letters[qubit, p]
