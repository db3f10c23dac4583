"""When each instruction runs on a device, by one of two rules.

as soon as possible  An instruction starts when its qubits and bits are free. Nothing waits for the
                     end of a segment, so the middle of the line starts a cycle while the parity
                     carry of the last is still on its way out.
aligned              Measurements and resets come in rounds, and a round starts when its slowest
                     qubit is ready. All qubits wait for a segment's last gate, and can be read out
                     together at that moment. The resets that close the segment start then too.

Under both rules n cycles are timed as the first n of n + 1, and no qubit that is read out waits for
the closing resets. So one run predicts the circuits of every cycle count, which leave those out.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.utils import apply_prefix

from qcool.backends.calibration import Calibration
from qcool.compiler.lowering import is_virtual
from qcool.errors import InputError

Waits = tuple[tuple[int, int, int], ...]
_MOST_SETTLING_PERIODS = 2000


class Timing(NamedTuple):
    """One segment's place in a schedule, in ticks."""

    starts: NDArray[np.int64]
    """When each instruction starts."""
    waits: Waits
    """(instruction, qubit, ticks) for each wait before a pulse, delays included. A qubit that
    has had no pulse yet is in its ground state, and its wait is not listed."""
    ends: NDArray[np.int64]
    """When each qubit is free again."""


def closing_resets(segment: QuantumCircuit) -> list[int]:
    """Return the positions of the resets that are the last instruction on their qubit."""
    last = {qubit: index for index, step in enumerate(segment.data) for qubit in step.qubits}
    return sorted(index for index in last.values() if segment.data[index].name == "reset")


def settled_waits(
    first: QuantumCircuit, period: Sequence[QuantumCircuit], clock: "Clock"
) -> list[Waits]:
    """Return the waits of the whole periods that recur in the end, or none if none are found."""
    clock.advance(first)
    seen: dict[tuple[Waits, ...], int] = {}
    while len(seen) < _MOST_SETTLING_PERIODS:
        waits = tuple(clock.advance(segment).waits for segment in period)
        if waits in seen:
            return [each for earlier in list(seen)[seen[waits] :] for each in earlier]
        seen[waits] = len(seen)
    return []


class _Step(NamedTuple):
    position: int
    """Its place in the segment, or -1 for a barrier that the rule of alignment adds."""
    wires: tuple[int, ...]
    """The qubits and then the bits that it holds. Noise holds none."""
    ticks: int
    pulsed: tuple[int, ...]
    """The qubits that it drives. The others are still waiting."""


class Clock:
    """The times at which each qubit is free and had its last pulse, as segments go by."""

    def __init__(self, calibration: Calibration, *, aligned: bool = False) -> None:
        self.calibration, self.aligned = calibration, aligned
        self._free = [0] * len(calibration.physical)
        self._last_pulse: dict[int, int] = {}
        self._duration = functools.cache(calibration.duration)
        # Each segment is kept beside its steps, so that its id is never reused.
        self._steps: dict[int, tuple[QuantumCircuit, list[_Step]]] = {}

    def advance(self, segment: QuantumCircuit) -> Timing:
        """Run one more segment."""
        if id(segment) not in self._steps:
            steps = [self._step(segment, index) for index in range(len(segment))]
            self._steps[id(segment)] = segment, _align(segment, steps) if self.aligned else steps
        width, last_pulse = len(self._free), self._last_pulse
        free = self._free + [0] * segment.num_clbits
        starts, waits = [0] * len(segment), []
        for index, wires, ticks, pulsed in self._steps[id(segment)][1]:
            start = max([free[wire] for wire in wires], default=0)
            if index >= 0:
                starts[index] = start
            for wire in wires:
                free[wire] = start + ticks
            for qubit in pulsed:
                if start > last_pulse.get(qubit, start):
                    waits.append((index, qubit, start - last_pulse[qubit]))
                last_pulse[qubit] = start + ticks
        # Delays that close a segment count in it: the qubit is measured only after them.
        for qubit, time in last_pulse.items():
            if free[qubit] > time:
                waits.append((len(starts), qubit, free[qubit] - time))
                last_pulse[qubit] = free[qubit]
        self._free = free[:width]
        return Timing(np.array(starts, dtype=np.int64), tuple(waits), np.array(self._free))

    def _step(self, segment: QuantumCircuit, index: int) -> _Step:
        if is_virtual(instruction := segment.data[index]):
            return _Step(index, (), 0, ())
        qubits = tuple(segment.find_bit(qubit).index for qubit in instruction.qubits)
        bits = tuple(len(self._free) + segment.find_bit(bit).index for bit in instruction.clbits)
        if instruction.name == "delay":
            length, unit = instruction.params[0], instruction.operation.unit
            ticks = length if unit == "dt" else apply_prefix(length, unit) / self.calibration.tick
            return _Step(index, qubits, round(ticks), ())
        if instruction.name == "barrier":
            return _Step(index, qubits, 0, ())
        if instruction.name == "if_else":
            names = {name for block in instruction.operation.blocks for name in block.count_ops()}
            if pulses := names - {"rz", "z"}:
                raise InputError(
                    f"An if_test holds {min(pulses)}, whose timing depends on the outcome; "
                    "keep only rz and z in it."
                )
            return _Step(index, qubits + bits, 0, ())
        ticks = self._duration(instruction.name, qubits)
        return _Step(index, qubits + bits, ticks, qubits if ticks else ())


def _align(segment: QuantumCircuit, steps: list[_Step]) -> list[_Step]:
    """Return the steps round by round, with a barrier before each round and after the last gate.

    A measurement or reset belongs to the first round after all those that it depends on.
    """

    def barrier(wires: Iterable[int]) -> _Step:
        return _Step(-1, tuple(wires), 0, ())

    closing = set(closing_resets(segment))
    rounds_before: dict[int, int] = defaultdict(int)
    rounds, gates_after = defaultdict(list), defaultdict(list)
    for step in steps:
        if step.position not in closing:
            level = max([rounds_before[wire] for wire in step.wires], default=0)
            if segment.data[step.position].name in ("measure", "reset"):
                level += 1
                rounds[level].append(step)
            else:
                gates_after[level].append(step)
            rounds_before.update(dict.fromkeys(step.wires, level))
    ordered = gates_after[0]
    for level, members in sorted(rounds.items()):
        ordered.append(barrier(wire for step in members for wire in step.wires))
        ordered += members + gates_after[level]
    return [*ordered, barrier(range(segment.num_qubits)), *(steps[i] for i in sorted(closing))]
