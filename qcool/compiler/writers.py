"""The gates that operations are written in: readable ones, or whole unitaries for a simulator."""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qcool.compiler.operations import Clifford, Operation, Rotation
from qcool.compiler.two_qubit import gates_of, unitary


class LogicalWriter:
    """Writes rz, rxx, ryy, rzz, cx, swap, h, sx and x. Other writers change only how."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.circuit = circuit

    def write(self, operation: Operation) -> None:
        """Write an operation's gates."""
        for gate in gates_of(operation):
            if isinstance(gate, Clifford):
                self.clifford(gate.name, *gate.qubits)
                continue
            for qubit, angle in zip(gate.qubits, gate.z, strict=False):
                self.rz(angle, qubit)
            if gate.xx or gate.yy or gate.zz:
                self.exchange(gate.xx, gate.yy, gate.zz, gate.qubits)

    def clifford(self, name: str, *qubits: int) -> None:
        """Write a gate that has no angle."""
        getattr(self.circuit, name)(*qubits)

    def rz(self, angle: float, qubit: int) -> None:
        """Write exp(-i angle Z / 2)."""
        if angle:
            self.circuit.rz(angle, qubit)

    def exchange(self, xx: float, yy: float, zz: float, pair: tuple[int, ...]) -> None:
        """Write Rxx(xx) Ryy(yy) Rzz(zz) on two neighbours."""
        for name, angle in (("rxx", xx), ("ryy", yy), ("rzz", zz)):
            if angle:
                getattr(self.circuit, name)(angle, *pair)

    def flush(self, qubits: Sequence[int]) -> None:
        """Write whatever has been held back on these qubits."""


class UnitaryWriter(LogicalWriter):
    """Writes each rotation of two modes as one matrix, which a simulator applies in one pass."""

    def write(self, operation: Operation) -> None:
        """Write an operation's matrix, or else its gates."""
        if isinstance(operation, Rotation) and len(operation.qubits) == 2:
            gate = UnitaryGate(unitary(operation.matrix), check_input=False)
            self.circuit.append(gate, operation.qubits)
        else:
            super().write(operation)
