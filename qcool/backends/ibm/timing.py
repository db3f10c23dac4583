"""Native segments as they are sent: noise amplified, ready to twirl, and every wait written out.

The delays ask for the schedule that was predicted. The device's own compiler may still move
instructions, for example to align measurements and resets.
"""

import functools
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit

from qcool.backends.calibration import Calibration
from qcool.backends.schedule import Clock
from qcool.compiler.device import ENTANGLERS
from qcool.compiler.lowering import is_virtual
from qcool.support.qiskit_private import append


def echo(circuit: QuantumCircuit, qubit: object) -> None:
    """Write the identity as two pulses, across which a twirl draws the qubit's frame afresh."""
    for _ in range(2):
        circuit.sx(qubit)
        circuit.rz(math.pi, qubit)


def amplified(segment: QuantumCircuit, factor: int) -> QuantumCircuit:
    """Return the segment with each two-qubit gate, which is its own inverse, run `factor` times.

    Copies that shared a twirl would add their coherent errors in amplitude, and not in
    probability. So an echo stands between them.
    """
    result = segment.copy_empty_like()
    for step in segment.data:
        append(result, step)
        if step.name in ENTANGLERS and not is_virtual(step):
            for _ in range(factor - 1):
                for qubit in step.qubits:
                    echo(result, qubit)
                append(result, step)
    return result


def fenced(segment: QuantumCircuit) -> QuantumCircuit:
    """Return the segment with an rz, if only by zero, on both sides of every sx."""
    result = segment.copy_empty_like()
    latest = dict.fromkeys(segment.qubits, "")
    for step in segment.data:
        for qubit in step.qubits:
            if "sx" in (pair := (latest[qubit], step.name)) and "rz" not in pair:
                result.rz(0, qubit)
            latest[qubit] = step.name
        append(result, step)
    for qubit, name in latest.items():
        if name == "sx":
            result.rz(0, qubit)
    return result


class Timeline(NamedTuple):
    """Consecutive segments with their delays. Those that wait alike are one object."""

    segments: list[QuantumCircuit]
    ends: list[list[int]]
    """After each segment, the tick at which each qubit is free."""


_WAITS = ("barrier", "delay")
"""Instructions that only make qubits wait. The gaps that they leave are filled like any other."""

_Gap = tuple[int, int, int, bool]
"""The instruction waited for, the qubit, the ticks, and whether to decouple."""


def pad(
    segments: Sequence[QuantumCircuit], clock: Clock, decoupled: Collection[int] = ()
) -> Timeline:
    """Fill the waits of a fresh clock with delays, and on `decoupled` qubits with X pairs."""
    calibration = clock.calibration
    duration = functools.cache(calibration.duration)
    free = [0] * segments[0].num_qubits
    padded: dict[tuple[int, tuple[_Gap, ...]], QuantumCircuit] = {}
    timeline = Timeline([], [])
    for segment in segments:
        timing = clock.advance(segment)
        # A qubit that has had no pulse yet is in its ground state, and is best left there.
        decaying = {qubit for _, qubit, _ in timing.waits if qubit in decoupled}
        position = {qubit: index for index, qubit in enumerate(segment.qubits)}
        gaps = []
        for index, (step, start) in enumerate(
            zip(segment.data, timing.starts.tolist(), strict=True)
        ):
            if is_virtual(step) or step.name in _WAITS:
                continue
            qubits = tuple(position[qubit] for qubit in step.qubits)
            for qubit in qubits:
                if start > free[qubit]:
                    decouple = qubit in decaying and free[qubit] > 0
                    gaps.append((index, qubit, start - free[qubit], decouple))
                free[qubit] = start + (0 if step.name == "if_else" else duration(step.name, qubits))
        for qubit, end in enumerate(timing.ends.tolist()):
            if end > free[qubit]:
                gaps.append((len(segment), qubit, end - free[qubit], qubit in decaying))
                free[qubit] = end
        if (key := (id(segment), tuple(gaps))) not in padded:
            padded[key] = _fill(segment, gaps, calibration)
        timeline.segments.append(padded[key])
        timeline.ends.append(list(free))
    return timeline


def _fill(segment: QuantumCircuit, gaps: list[_Gap], calibration: Calibration) -> QuantumCircuit:
    result = segment.copy_empty_like()
    ahead = gaps[::-1]
    for index, step in enumerate([*segment.data, None]):
        while ahead and ahead[-1][0] == index:
            _, qubit, ticks, decouple = ahead.pop()
            first, *others = _spacing(qubit, ticks, calibration) if decouple else [ticks]
            result.delay(first, qubit)
            for length in others:
                result.x(qubit)
                result.delay(length, qubit)
        if step is not None and step.name not in _WAITS:
            append(result, step)
    return result


def _spacing(qubit: int, ticks: int, calibration: Calibration) -> list[int]:
    """Return the delays around two X pulses, as 1 : 2 : 1, or one delay if the wait is short."""
    pulse, grid = calibration.duration("x", (qubit,)), calibration.target.granularity
    slack = ticks - 2 * pulse
    quarter = slack // (4 * grid) * grid
    return [ticks] if quarter < pulse else [quarter, slack - 2 * quarter, quarter]
