"""The gates that operations are written in: readable ones, or whole unitaries for a simulator."""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qcool.compiler.two_qubit import angles, unitary
from qcool.model.fermions.majorana import Matrix


class LogicalWriter:
    """Writes rz, rxx, ryy, rzz, cx, swap, h, sx and x. Other writers change only how."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.circuit = circuit

    def rz(self, angle: float, qubit: int) -> None:
        """Write exp(-i angle Z / 2)."""
        if angle:
            self.circuit.rz(angle, qubit)

    def sx(self, qubit: int) -> None:
        """Write the square root of X."""
        self.circuit.sx(qubit)

    def x(self, qubit: int) -> None:
        """Write X."""
        self.circuit.x(qubit)

    def h(self, qubit: int) -> None:
        """Write a Hadamard gate."""
        self.circuit.h(qubit)

    def swap(self, qubit: int) -> None:
        """Exchange this qubit and the next."""
        self.circuit.swap(qubit, qubit + 1)

    def cx(self, control: int, target: int) -> None:
        """Write a controlled X between neighbours."""
        self.circuit.cx(control, target)

    def rzz(self, angle: float, first: int, second: int) -> None:
        """Write exp(-i angle ZZ / 2) on two neighbours."""
        self.circuit.rzz(angle, first, second)

    def exchange(self, xx: float, yy: float, first: int, second: int, zz: float = 0.0) -> None:
        """Write Rxx(xx) Ryy(yy) Rzz(zz) on two neighbours."""
        if xx:
            self.circuit.rxx(xx, first, second)
        if yy:
            self.circuit.ryy(yy, first, second)
        if zz:
            self.circuit.rzz(zz, first, second)

    def rotation(self, matrix: Matrix, qubit: int) -> None:
        """Write a rotation of the modes on this qubit and the next."""
        gates = angles(matrix)
        for offset, angle in enumerate(gates.before):
            self.rz(angle, qubit + offset)
        self.exchange(gates.xx, gates.yy, qubit, qubit + 1)
        for offset, angle in enumerate(gates.after):
            self.rz(angle, qubit + offset)

    def flush(self, qubits: Sequence[int]) -> None:
        """Write whatever has been held back on these qubits."""


class UnitaryWriter(LogicalWriter):
    """Writes each rotation as one matrix, which a simulator applies in one pass."""

    def rotation(self, matrix: Matrix, qubit: int) -> None:
        """Write a rotation of the modes on this qubit and the next."""
        self.circuit.append(UnitaryGate(unitary(matrix), check_input=False), [qubit, qubit + 1])
