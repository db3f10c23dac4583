"""Gate noise written into a circuit as channels, the same for every engine that runs it.

All are Pauli channels, but for noise.relaxation = "thermal", which writes `kraus` instructions.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction
from qiskit.quantum_info import Kraus, SparsePauliOp, pauli_basis
from qiskit_aer.noise import PauliError

from qcool.backends.calibration import (
    Calibration,
    Fidelities,
    bit_flip,
    calibration_of,
    depolarizing,
)
from qcool.backends.schedule import Clock, Waits, settled_waits
from qcool.compiler import lowering
from qcool.compiler.program import Program
from qcool.compiler.repeats import map_once
from qcool.compiler.writers import LogicalWriter
from qcool.errors import InputError
from qcool.model.experiment.noise import Noise
from qcool.support.qiskit_private import append

SOURCES = ("gates", "idling", "reset and readout")
_SOURCE_OF = {"wait": "idling", "reset": "reset and readout", "measure": "reset and readout"}
_SILENT = ("measure", "barrier", "delay", "if_else")
_PAULIS = {qubits: pauli_basis(qubits) for qubits in (1, 2)}
_COMMUTATION = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])


@dataclass(frozen=True)
class NoisySegments:
    """Circuits with their noise written in. Aer runs them with no NoiseModel."""

    segments: tuple[QuantumCircuit, ...]
    """Segments that were one object, and wait equally long, are still one object."""
    readout_error: NDArray[np.float64]
    """The probability that the final measurement misreads each qubit, whichever its value."""
    notes: tuple[str, ...]
    recurring: tuple[QuantumCircuit, ...] = ()
    """Whole periods as they run once their timing has settled, if asked for and if it does."""

    def measured(self, observable: SparsePauliOp) -> SparsePauliOp:
        """Return each Pauli term times the product of 1 - 2 readout_error over its qubits."""
        support = observable.paulis.x | observable.paulis.z
        factors = np.where(support, 1 - 2 * self.readout_error, 1).prod(axis=1)
        return SparsePauliOp(observable.paulis, observable.coeffs * factors)


def noisy_program(
    program: Program,
    noise: Noise,
    ideal_writer: lowering.MakeWriter = LogicalWriter,
    *,
    sources: Collection[str] = SOURCES,
    period: int = 0,
) -> NoisySegments:
    """Write a program with its noise, in native gates if those have errors.

    `period` asks for the recurring noise of that many cycles, repeated for ever.
    """
    calibration = calibration_of(program, noise)
    if calibration or noise.two_qubit_error:
        pieces = lowering.native_segments(program)
    else:
        pieces = lowering.segments(program, ideal_writer)
    return add_noise(pieces, noise, calibration, sources=sources, period=pieces[1 : 1 + period])


def add_noise(
    segments: Sequence[QuantumCircuit],
    noise: Noise,
    calibration: Calibration | None = None,
    *,
    sources: Collection[str] = SOURCES,
    period: Sequence[QuantumCircuit] = (),
    is_timed: bool = False,
) -> NoisySegments:
    """Return consecutive segments of a circuit with their gate noise.

    Each noisy segment ends at the moment when its qubits could be read out. A qubit whose last
    instruction in a segment is a reset is taken not to be read there, so none waits for it.

    Args:
        segments: Circuits on the same qubits.
        noise: Its keys on gates act, beside the calibration or in its place.
        calibration: That of those qubits, on a device.
        sources: Only these act. Leaving one out does not change the timing.
        period: Segments that follow the first one and repeat for ever, whose noise is wanted too.
        is_timed: Whether the segments already hold their waits as delays. If not, they are timed
            as noise.case says.
    """
    width, align = segments[0].num_qubits, noise.case == "cautious" and not is_timed
    if unknown := set(sources) - set(SOURCES):
        raise InputError(f"sources has {min(unknown)!r}; choose from {', '.join(SOURCES)}.")
    if calibration is None and noise.device:
        raise InputError("noise.device needs a calibration; compile for that device.")
    if calibration and len(calibration.physical) != width:
        raise InputError(f"The calibration is of other qubits; give one for each of {width}.")
    if calibration is None and not noise.gate_keys:
        return NoisySegments(tuple(segments), np.zeros(width), _unused(noise), tuple(period))
    writer = ChannelWriter(functools.partial(_errors, noise, calibration, sources))
    waits: list[Waits] = [()] * len(segments)
    settled: list[Waits] = [()] * len(period)
    if calibration and "idling" in sources:
        clock = Clock(calibration, aligned=align)
        waits = [clock.advance(segment).waits for segment in segments]
        if period:
            settled = settled_waits(segments[0], period, Clock(calibration, aligned=align))
    readout_error = np.zeros(width)
    if calibration and "reset and readout" in sources:
        readout_error[:] = [calibration.error("measure", (q,)) for q in range(width)]
    return NoisySegments(
        segments=tuple(map(writer.write, segments, waits)),
        readout_error=readout_error,
        notes=_notes(segments, noise, calibration) if calibration else _unused(noise),
        recurring=tuple(map(writer.write, itertools.cycle(period), settled)),
    )


Errors = list[tuple[Instruction, tuple[int, ...]]]
"""Channels, each with its qubits."""


class ChannelWriter:
    """Puts channels after instructions and before measurements, building each segment once.

    `errors(name, qubits, ticks)` gives those of an instruction, or of a "wait" of so many ticks.
    """

    def __init__(self, errors: Callable[[str, tuple[int, ...], int], Errors]) -> None:
        self._errors = functools.cache(errors)
        self._written: dict[tuple[int, Waits], QuantumCircuit] = {}

    def write(self, segment: QuantumCircuit, waits: Waits = ()) -> QuantumCircuit:
        """Return the segment with the errors of its instructions and of these waits."""
        if (key := (id(segment), waits)) in self._written:
            return self._written[key]
        noisy = self._written[key] = segment.copy_empty_like()
        line = segment.qubits
        position = {qubit: index for index, qubit in enumerate(line)}
        waits_before = defaultdict(list)
        for index, qubit, ticks in waits:
            waits_before[index].append((qubit, ticks))

        def add(name: str, qubits: tuple[int, ...], ticks: int = 0) -> None:
            for channel, where in self._errors(name, qubits, ticks):
                append(noisy, CircuitInstruction(channel, [line[qubit] for qubit in where]))

        for index, instruction in enumerate(segment.data):
            for qubit, ticks in waits_before.get(index, ()):
                add("wait", (qubit,), ticks)
            name, qubits = instruction.name, tuple(position[q] for q in instruction.qubits)
            if name == "measure":
                add(name, qubits)
            append(noisy, instruction)
            if name not in _SILENT and not lowering.is_virtual(instruction):
                add(name, qubits)
        for qubit, ticks in waits_before[len(segment)]:
            add("wait", (qubit,), ticks)
        return noisy


def _errors(
    noise: Noise,
    calibration: Calibration | None,
    sources: Collection[str],
    name: str,
    qubits: tuple[int, ...],
    ticks: int,
) -> Errors:
    """Return the errors of an instruction, or of a "wait" of this many ticks."""
    if len(qubits) > 2:
        raise InputError(
            f"{name} acts on {len(qubits)} qubits, and gate noise is defined for one or two; "
            "decompose it first."
        )
    if _SOURCE_OF.get(name, "gates") not in sources:
        return []
    if name == "reset" and noise.reset_error is not None:
        return pauli_channel(bit_flip(noise.reset_error), qubits)
    if len(qubits) == 2 and noise.two_qubit_error is not None:
        return pauli_channel(depolarizing(noise.two_qubit_error, 2), qubits)
    if calibration is None:
        return []
    if name == "reset":
        return pauli_channel(bit_flip(calibration.reset_error(qubits[0])), qubits)
    if name == "measure":
        return pauli_channel(bit_flip(calibration.error(name, qubits)), qubits)
    if name == "wait" and noise.relaxation == "thermal":
        return _thermal(calibration, qubits, ticks)
    if name == "wait":
        return pauli_channel(calibration.relaxation(qubits[0], ticks), qubits)
    if noise.relaxation == "thermal":
        decay = _thermal(calibration, qubits, calibration.duration(name, qubits))
        return pauli_channel(calibration.gate_depolarizing(name, qubits), qubits) + decay
    return pauli_channel(calibration.gate(name, qubits), qubits)


def pauli_channel(fidelities: Fidelities, qubits: tuple[int, ...]) -> Errors:
    """Return the channel with p_Q = mean over P of +-f_P, unless it does nothing."""
    if fidelities.min() > 1 - 1e-15:
        return []
    signs = functools.reduce(np.kron, [_COMMUTATION] * len(qubits))
    probabilities = np.maximum(signs @ fidelities / len(fidelities), 0)
    return [(PauliError(_PAULIS[len(qubits)], probabilities).to_instruction(), qubits)]


def _thermal(calibration: Calibration, qubits: tuple[int, ...], ticks: int) -> Errors:
    """Return the decay of each qubit, labelled so that a simulator's refusal names the key."""
    placed: Errors = []
    for qubit in qubits:
        if calibration.relaxation(qubit, ticks).min() <= 1 - 1e-15:
            channel = Kraus(calibration.thermal_relaxation(qubit, ticks)).to_instruction()
            channel.label = 'noise.relaxation = "thermal"'
            placed.append((channel, (qubit,)))
    return placed


def _unused(noise: Noise) -> tuple[str, ...]:
    """Name the keys that are set, and have no device to act on."""
    return tuple(
        f'noise.{key} = "{getattr(noise, key)}" is not used: it needs noise.device.'
        for key in ("case", "relaxation")
        if getattr(noise, key) != Noise.model_fields[key].default
    )


def describe_case(noise: Noise, layer_factor: float | None) -> str:
    """Return a note on the timing and the two-qubit errors that `noise.case` stands for."""
    if noise.case == "optimistic":
        return (
            "In the optimistic case each gate has its listed error, and each qubit is reset or "
            "read out as soon as its last gate ends."
        )
    errors = "two-qubit errors are as listed, because no layer fidelity is known for the device"
    if noise.two_qubit_error is not None:
        errors = "noise.two_qubit_error is taken as given"
    elif layer_factor is not None:
        errors = f"two-qubit errors are {layer_factor:.2f} times those listed, as in full layers"
    return f"In the cautious case resets and readout wait for the slowest qubit, and {errors}."


def _notes(
    segments: Sequence[QuantumCircuit], noise: Noise, calibration: Calibration
) -> tuple[str, ...]:
    kind = "with relaxation towards 0" if noise.relaxation == "thermal" else "Pauli-twirled"
    notes = [
        f"Errors follow the device's calibration, {kind}, with no crosstalk, leakage or drift.",
        describe_case(noise, calibration.layer_factor),
    ]
    resets = (calibration.target.get("reset", {}).get((qubit,)) for qubit in calibration.physical)
    if noise.reset_error is None and not all(getattr(each, "error", None) for each in resets):
        notes.append(
            "The calibration lists no reset error, so each qubit's readout error is assumed; "
            "noise.reset_error replaces it."
        )
    if calibration.lacking_lifetimes:
        notes.append(
            f"The calibration lacks T1 or T2 for qubits {calibration.lacking_lifetimes}, so the "
            "device's median is assumed, or no decay if it lists none."
        )
    if any(map_once(lambda segment: "if_else" in segment.count_ops(), segments)):
        notes.append("The calibration lists no delay for feed-forward, so none is assumed.")
    return tuple(notes)
