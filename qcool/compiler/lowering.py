"""From operations to Qiskit circuits, the same way for every synthesis."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction
from qiskit.transpiler import Target

from qcool.compiler.native import FreeAngle, NativeWriter
from qcool.compiler.operations import Jumps, Operations, QubitGate, Reset, Rotation
from qcool.compiler.program import Program
from qcool.compiler.repeats import map_once
from qcool.compiler.two_qubit import angles, count_cz
from qcool.compiler.writers import LogicalWriter

_NOISE = "noise"
"""The label of gates that only shape a noise channel."""

MakeWriter = Callable[[QuantumCircuit], LogicalWriter]


def is_virtual(instruction: CircuitInstruction) -> bool:
    """Whether an instruction stands for noise, and so has no error and takes no time."""
    return bool(instruction.label == _NOISE or instruction.name in ("quantum_channel", "kraus"))


def segments(program: Program, writer: MakeWriter = LogicalWriter) -> list[QuantumCircuit]:
    """Return the preparation and each cycle as circuits on the line. Equal cycles are one object.

    Where resets are measured, bit q holds the latest outcome of qubit q.
    """
    pieces = (program.preparation, *program.cycles)
    measures = any(map_once(_feeds_forward, pieces))
    registers = [program.qubits] * (2 if measures else 1)
    return map_once(lambda piece: lower(piece, writer(QuantumCircuit(*registers))), pieces)


def native_segments(program: Program, target: Target | None = None) -> list[QuantumCircuit]:
    """Return the `segments` in this target's gates, or else in its backend's, or else in CZ."""
    target = target or program.target
    writer = functools.partial(NativeWriter, target=target, physical=program.physical)
    return segments(program, writer)


def _feeds_forward(operations: Operations) -> bool:
    return any(isinstance(step, Reset) and step.corrects for step in operations)


def lower(operations: Operations, writer: LogicalWriter) -> QuantumCircuit:
    """Write the operations into the writer's circuit, and return it."""
    circuit = writer.circuit
    for operation in operations:
        match operation:
            case Reset(qubit, corrects):
                writer.flush(operation.qubits)
                if corrects:
                    circuit.measure(qubit, qubit)
                    with circuit.if_test((circuit.clbits[qubit], 1)):
                        circuit.rz(math.pi, corrects)
                circuit.reset(qubit)
            case Jumps():
                writer.flush(operation.qubits)
                _write_jumps(operation, circuit)
            case Rotation(parameter=int(parameter)):
                for gate in _free_gates(operation, parameter):
                    writer.write(gate)
            case _:
                writer.write(operation)
    writer.flush(range(circuit.num_qubits))
    return circuit


def _free_gates(rotation: Rotation, parameter: int) -> Operations:
    """Return the gates that rotations like this one need, with each angle left free."""
    free, qubits = tuple(FreeAngle(parameter + n) for n in range(6)), rotation.qubits
    xx = yy = 0.0
    if len(qubits) == 2:
        example = angles(rotation.matrix)
        xx = free[2] if count_cz((rotation,)) == 2 else example.xx
        yy = free[3] if example.yy else 0.0
    return QubitGate(qubits, free[:2], xx, yy), QubitGate(qubits, free[4:])


def _write_jumps(jumps: Jumps, circuit: QuantumCircuit) -> None:
    """Write string errors as channels on two qubits, which is all that Aer can afford.

    A ladder of CX gathers the parity of each string on the qubit before its end.
    """
    ladder = list(itertools.pairwise(jumps.qubits))
    for index, chances in enumerate(jumps.probabilities):
        if any(chances):
            qubits = jumps.qubits[max(0, index - 1) : index + 1]
            circuit.append(_majorana_channel(*chances, index > 0, jumps.label), qubits)
        if 0 < index < len(ladder):
            circuit.cx(*ladder[index - 1], label=_NOISE)
    for pair in reversed(ladder[:-1]):
        circuit.cx(*pair, label=_NOISE)


@functools.lru_cache(1024)
def _majorana_channel(x: float, y: float, string: bool, label: int | None) -> Instruction:
    from qiskit_aer.noise import PauliError

    labels = ["II", "XZ", "YZ", "ZI"] if string else ["I", "X", "Y", "Z"]
    channel = PauliError(labels, np.outer([1 - y, y], [1 - x, x]).ravel()).to_instruction()
    channel.label = None if label is None else str(label)
    return channel
