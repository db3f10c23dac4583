"""Whether the device kept the predicted schedule.

A circuit's readout window is when its first and its last final measurement start, in seconds after
its first gate. Any wait that the device adds, or any alignment, moves that window.
"""

from collections.abc import Collection

from qiskit import QuantumCircuit

from qcool.backends.calibration import Calibration
from qcool.backends.ibm.job_file import JobFile, Window
from qcool.backends.schedule import Clock
from qcool.compiler.device import ENTANGLERS
from qcool.compiler.lowering import is_virtual

_PULSES = ("sx", "x", *ENTANGLERS)
_SLACK_SECONDS, _SLACK_SHARE = 1e-7, 0.02
"""A measurement that starts within this time, plus this share of the planned one, is on time."""


def planned_window(
    circuit: QuantumCircuit, read: Collection[int], device: Calibration
) -> Window | None:
    """Return the window of a circuit whose waits are delays, or None if it has no pulse."""
    starts = Clock(device).advance(circuit).starts.tolist()
    pulses, measured = [], {}
    for step, start in zip(circuit.data, starts, strict=True):
        if step.name in _PULSES and not is_virtual(step):
            pulses.append(start)
        elif step.name == "measure":
            measured[circuit.find_bit(step.qubits[0]).index] = start
    return _window(pulses, [measured[qubit] for qubit in read], device.tick)


def reported_window(schedule: str, read: Collection[int], tick: float) -> Window | None:
    """Return the window in a schedule from the service, or None if that cannot be read.

    Each line is "branch,instruction,channel,start,duration,pulse", with times in ticks. One
    measurement may take several lines.

    >>> lines = ["main,sx_3,Qubit 3,100,8,play", "main,measure_3,Qubit 3,150,64,play"]
    >>> reported_window("\\n".join(lines), [3], 1.0)
    (50.0, 50.0)
    """
    pulses, measured = [], dict[str, int]()
    for line in schedule.splitlines():
        match line.split(","):
            case _, instruction, channel, start, _, "play" if start.isdecimal():
                if (name := instruction.split("_")[0]) in _PULSES:
                    pulses.append(int(start))
                elif name == "measure":
                    measured[channel] = min(int(start), measured.get(channel, int(start)))
    channels = [f"Qubit {qubit}" for qubit in read]
    if not set(channels) <= set(measured):
        return None
    return _window(pulses, [measured[channel] for channel in channels], tick)


def _window(pulses: list[int], measurements: list[int], tick: float) -> Window | None:
    if not pulses:
        return None
    return (min(measurements) - min(pulses)) * tick, (max(measurements) - min(pulses)) * tick


def schedule_notes(file: JobFile) -> list[str]:
    """Compare the longest circuit that has come back with its plan."""
    timed = [
        (circuit.cycle or 0, circuit.readout_window, job.readout_window)
        for part, job in zip(file.plan.parts, file.jobs, strict=True)
        for circuit in part
        if circuit.readout_window and job.counts is not None
    ]
    known = [(cycle, planned, real) for cycle, planned, real in timed if real]
    if not known:
        unchecked = "The service gave no schedule that could be read, so the timing is not checked."
        return [unchecked] if timed else []
    cycle, planned, real = max(known)
    on_time = all(
        abs(got - wanted) <= _SLACK_SECONDS + _SLACK_SHARE * wanted
        for got, wanted in zip(real, planned, strict=True)
    )
    note = (
        f"The device {'kept' if on_time else 'did not keep'} the predicted schedule: after "
        f"{cycle} cycles it began to read qubits {_span(real)} after the first gate, against "
        f"{_span(planned)} in the prediction."
    )
    if not on_time and sum(real) > sum(planned):
        note += " The qubits waited longer, so expect a higher energy than was predicted."
    return [note]


def _span(window: Window) -> str:
    return f"{window[0] * 1e6:,.2f} to {window[1] * 1e6:,.2f} µs"
