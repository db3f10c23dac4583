"""A noisy native circuit as few superoperators, which Aer runs several times faster.

Aer's own fusion does not pay here, and a sweep of the density matrix costs much the same
whatever it applies.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import Kraus, SuperOp

from qcool.backends.aer.job import defer_measurements
from qcool.support.qiskit_private import quantum_error

_Matrix = NDArray[np.complex128]
_IDENTITY = np.eye(4, dtype=complex)
_RZ_PHASES = np.array([[0], [1j], [-1j], [0]])


def aer_seconds(instructions: float, qubits: int) -> float:
    """Return roughly how long one core takes over this many native instructions, with noise."""
    return float(instructions * (3e-9 * 4**qubits + 1e-5))


class Fuser:
    """Holds a circuit whose rz gates may have the elements of a vector for their angles."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        circuit = defer_measurements(circuit)
        position = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        known: dict[object, _Matrix] = {}
        key: object
        self._width = len(position)
        self._steps: list[tuple[tuple[int, ...], Any]] = []
        for step in circuit.data:
            qubits = tuple(position[qubit] for qubit in step.qubits)
            if step.name == "rz":
                self._steps.append((qubits, step.params[0]))
            elif step.name == "kraus":
                if (key := np.array(step.params).tobytes()) not in known:
                    known[key] = SuperOp(Kraus(step.params)).data
                self._steps.append((qubits, known[key]))
            elif step.name != "delay":
                error = quantum_error(step.operation)
                if (key := step.name if error is None else id(error)) not in known:
                    known[key] = SuperOp(step.operation if error is None else error).data
                self._steps.append((qubits, known[key]))

    def fuse(self, angles: Sequence[float] = ()) -> QuantumCircuit:
        """Return one superoperator for each run of gates on a pair of qubits."""
        waiting = [_IDENTITY] * self._width
        blocks: list[tuple[tuple[int, ...], _Matrix]] = []
        latest = list(range(-self._width, 0))
        for qubits, action in self._steps:
            a, b = qubits[0], qubits[-1]
            if not isinstance(action, np.ndarray):
                angle = action if isinstance(action, float | int) else angles[action.index]
                waiting[a] = np.exp(_RZ_PHASES * angle) * waiting[a]
            elif a == b:
                waiting[a] = action @ waiting[a]
            else:
                matrix = action @ _side_by_side(waiting[a], waiting[b])
                waiting[a] = waiting[b] = _IDENTITY
                if latest[a] == latest[b] and blocks[latest[a]][0] == qubits:
                    blocks[latest[a]] = qubits, matrix @ blocks[latest[a]][1]
                else:
                    latest[a] = latest[b] = len(blocks)
                    blocks.append((qubits, matrix))
        fused = QuantumCircuit(self._width)
        for qubits, matrix in [*blocks, *(((q,), matrix) for q, matrix in enumerate(waiting))]:
            fused.append(Instruction("superop", len(qubits), 0, [matrix]), qubits, copy=False)
        return fused


def _side_by_side(first: _Matrix, second: _Matrix) -> _Matrix:
    """Return two one-qubit superoperators as one. Both columns index ahead of both rows."""
    tensors = first.reshape(2, 2, 2, 2), second.reshape(2, 2, 2, 2)
    return np.asarray(np.einsum("abcd,efgh->eafbgchd", *tensors).reshape(16, 16))
