"""When each instruction runs on a device: as soon as its qubits and bits are free.

Nothing waits for the end of a segment, so n cycles are timed as the first n of n + 1, and the
middle of the line starts a cycle while the parity carry of the last is still on its way out.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import Target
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


@dataclass(frozen=True)
class Schedule:
    """The timing of each segment, from the start of the first, in units of `tick` seconds."""

    segments: tuple[Timing, ...]
    tick: float

    @property
    def duration(self) -> float:
        """The seconds until the last instruction ends."""
        return float(self.segments[-1].ends.max()) * self.tick


def schedule(
    segments: Sequence[QuantumCircuit], target: Target, physical: Sequence[int] | None = None
) -> Schedule:
    """Time consecutive segments, whose qubit i is the device's qubit physical[i] (default i)."""
    width = segments[0].num_qubits
    clock = Clock(Calibration(target, range(width) if physical is None else physical))
    return Schedule(tuple(clock.advance(segment) for segment in segments), clock.calibration.tick)


def settled_waits(
    first: QuantumCircuit, period: Sequence[QuantumCircuit], calibration: Calibration
) -> list[Waits]:
    """Return the waits of the whole periods that recur in the end, or none if none are found."""
    clock = Clock(calibration)
    clock.advance(first)
    seen: dict[tuple[Waits, ...], int] = {}
    while len(seen) < _MOST_SETTLING_PERIODS:
        waits = tuple(clock.advance(segment).waits for segment in period)
        if waits in seen:
            return [each for earlier in list(seen)[seen[waits] :] for each in earlier]
        seen[waits] = len(seen)
    return []


class _Step(NamedTuple):
    wires: tuple[int, ...]
    """The qubits and then the bits that it holds. Noise holds none."""
    ticks: int
    pulsed: tuple[int, ...]
    """The qubits that it drives. The others are still waiting."""


class Clock:
    """The times at which each qubit is free and had its last pulse, as segments go by."""

    def __init__(self, calibration: Calibration) -> None:
        self.calibration = calibration
        self._free = [0] * len(calibration.physical)
        self._last_pulse: dict[int, int] = {}
        self._duration = functools.cache(calibration.duration)
        # Each segment is kept beside its steps, so that its id is never reused.
        self._steps: dict[int, tuple[QuantumCircuit, list[_Step]]] = {}

    def advance(self, segment: QuantumCircuit) -> Timing:
        """Run one more segment."""
        if id(segment) not in self._steps:
            self._steps[id(segment)] = segment, [self._step(segment, i) for i in segment.data]
        width, last_pulse = len(self._free), self._last_pulse
        free = self._free + [0] * segment.num_clbits
        starts, waits = [], []
        for index, (wires, ticks, pulsed) in enumerate(self._steps[id(segment)][1]):
            start = max([free[wire] for wire in wires], default=0)
            starts.append(start)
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

    def _step(self, segment: QuantumCircuit, instruction: CircuitInstruction) -> _Step:
        if is_virtual(instruction):
            return _Step((), 0, ())
        qubits = tuple(segment.find_bit(qubit).index for qubit in instruction.qubits)
        bits = tuple(len(self._free) + segment.find_bit(bit).index for bit in instruction.clbits)
        if instruction.name == "delay":
            length, unit = instruction.params[0], instruction.operation.unit
            ticks = length if unit == "dt" else apply_prefix(length, unit) / self.calibration.tick
            return _Step(qubits, round(ticks), ())
        if instruction.name == "barrier":
            return _Step(qubits, 0, ())
        if instruction.name == "if_else":
            names = {name for block in instruction.operation.blocks for name in block.count_ops()}
            if pulses := names - {"rz", "z"}:
                raise InputError(
                    f"An if_test holds {min(pulses)}, whose timing depends on the outcome; "
                    "keep only rz and z in it."
                )
            return _Step(qubits + bits, 0, ())
        ticks = self._duration(instruction.name, qubits)
        return _Step(qubits + bits, ticks, qubits if ticks else ())
