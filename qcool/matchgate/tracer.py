"""Tracing: from steps on qubits, through the Clifford frame, to operations on the covariance."""

import math

import numpy as np
from numpy.typing import NDArray

from qcool.matchgate.codes import (
    CHANNEL,
    NEGATE,
    NO_QUBIT,
    RESET,
    ROTATE,
    ROTATION,
    Floats,
    Integers,
    Letters,
    compiled,
)
from qcool.matchgate.frame import (
    Frame,
    act_outside,
    anticommuting_pair,
    damp,
    emit,
    join,
    leave,
    pair_sign,
    sort,
    turn,
)

_Flags = NDArray[np.bool_]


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
    doomed, due = np.zeros((len(steps), 2), dtype=np.bool_), np.empty(len(steps), dtype=np.int64)
    _look_ahead(steps, doomed, due, len(frame.axes))
    order = np.argsort(due, kind="stable")
    angle_of = np.cumsum(steps[:, 0] == ROTATION) - 1
    refused, operations, classes = _trace(
        frame, steps, order, doomed, angle_of, angles, factors, len(fidelities)
    )
    return refused, operations.reshape(-1, 5), classes.astype(np.uint8), factors


@compiled
def _look_ahead(steps: Integers, doomed: _Flags, due: Integers, qubits: int) -> None:
    """Find what makes the order of the instructions no matter: resets early, and all else late.

    A qubit of a step is `doomed` if it meets no other before its reset, and it leaves the line at
    once. A step is `due` at the first such leaving that needs it.
    """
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


@compiled
def _trace(
    frame: Frame,
    steps: Integers,
    order: Integers,
    doomed: _Flags,
    angle_of: Integers,
    angles: Floats,
    factors: Floats,
    spare: int,
) -> tuple[int, Integers, Integers]:
    letters, signs, axes = frame.letters, frame.signs, frame.axes
    operations, classes = [0][:0], [0][:0]
    words = np.empty(len(signs), dtype=np.uint8)
    unknown = len(factors) - 1
    for at in order:
        kind, first, second = steps[at, 0], steps[at, 1], steps[at, 2]
        word, turns = steps[at, 3], steps[at, 4]
        if kind == ROTATION:
            turns = quarter_turns(angles[angle_of[at]])
        reached = True
        if (kind < CHANNEL and turns == 0) or (second == NO_QUBIT and doomed[at, 0]):
            pass
        elif second == NO_QUBIT and axes[first]:
            fidelity = factors[word, axes[first]] if kind == CHANNEL else 1.0
            reached = act_outside(frame, kind, first, word, turns, fidelity)
        elif kind == RESET:
            reached = leave(frame, first, words, operations, classes, unknown)
        else:
            for qubit in (first, second):
                if axes[qubit]:
                    join(frame, qubit, words, operations, classes, factors, spare)
                    spare += 1
            one, two = letters[first], letters[second]
            if turns > 0:
                turn(one, two, signs, word, turns)
            else:
                for p in range(len(words)):
                    words[p] = one[p] + 4 * two[p]
                if kind == CHANNEL:
                    damp(frame, words, word, operations, classes)
                else:
                    p, q = anticommuting_pair(words, word)
                    reached, sign = p >= 0, pair_sign(letters, signs, p, q)
                    emit(operations, (ROTATE, p, q, angle_of[at], sign))
        if not reached:
            return at, np.array(operations), np.array(classes)
        for side in range(2):
            if doomed[at, side] and not axes[steps[at, 1 + side]]:
                leave(frame, steps[at, 1 + side], words, operations, classes, unknown)
    sort(frame, words, operations)
    for p in range(len(signs)):
        if signs[p] < 0:
            emit(operations, (NEGATE, p, 0, 0, 0))
            signs[p] = 1
    return -1, np.array(operations), np.array(classes)


@compiled
def quarter_turns(angle: float) -> int:
    """Return angle / (pi/2) modulo 4 if that is whole to rounding, or else -1."""
    turns = round(angle / (math.pi / 2))
    error = abs(angle - turns * (math.pi / 2))
    return turns % 4 if error <= min(2e-15 * abs(turns), 1e-13) else -1
