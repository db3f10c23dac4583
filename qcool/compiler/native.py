"""Writing a device's own gates: rz, sx, x, and cz, ecr, cx or rzz.

Runs of one-qubit gates are shortened only by multiplying Cliffords and adding rz angles. So no
small angle is ever rounded away, and every rz that is not a Clifford stays a rotation by a
fermionic bilinear, which is what lets the matchgate engine simulate the result.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate, RZZGate, get_standard_gate_name_mapping
from qiskit.transpiler import Target

from qcool.compiler.device import BROKEN, ENTANGLERS, gate_error
from qcool.compiler.two_qubit import snap
from qcool.compiler.writers import LogicalWriter

_QUARTER = math.pi / 2
_Word = tuple[int, str, int]
"""A Clifford as Rz(quarter turns), a pulse (id, sx or x) and Rz(quarter turns), in time order."""
_IDENTITY: _Word = (0, "id", 0)
_WORDS = list(itertools.product(range(4), ("id", "x", "sx"), range(4)))
_GATES = get_standard_gate_name_mapping()


@functools.cache
def _matrix(word: _Word) -> NDArray[np.complex128]:
    before, pulse, after = word
    return np.asarray(np.outer([1, 1j**after], [1, 1j**before]) * _GATES[pulse].to_matrix())


@functools.cache
def _then(word: _Word, gate: str) -> _Word:
    """Return the word for this one followed by a named Clifford."""
    product = _GATES[gate].to_matrix() @ _matrix(word)
    return next(other for other in _WORDS if abs(np.vdot(_matrix(other), product)) > 1.99)


class FreeAngle(float):
    """An angle that is set later. Its gate is merged with no other, and has `label` as its label.

    Until then its value is 1, which stands for any angle that does not make a Clifford gate.
    """

    label: str

    def __new__(cls, parameter: int) -> "FreeAngle":
        """Return the angle of the parameter with this number."""
        angle = super().__new__(cls, 1.0)
        angle.label = str(parameter)
        return angle


class NativeWriter(LogicalWriter):
    """Writes for a line of a target's qubits, or with no target for an ideal line with CZ."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        target: Target | None = None,
        physical: Sequence[int] | None = None,
    ) -> None:
        super().__init__(circuit)
        self._target = target
        self._physical = physical or range(circuit.num_qubits)
        # Held back on each qubit: an rz, and then a Clifford.
        self._angle = [0.0] * circuit.num_qubits
        self._word = [_IDENTITY] * circuit.num_qubits

    def clifford(self, name: str, *qubits: int) -> None:
        """Write a gate that has no angle."""
        if name == "swap":
            for pair in (qubits, qubits[::-1], qubits):
                self._cx(pair)
        elif name == "cx":
            self._cx(qubits)
        else:
            self._hold(qubits, name)

    def rz(self, angle: float, qubit: int) -> None:
        """Write exp(-i angle Z / 2)."""
        turns = snap(angle) / _QUARTER
        if isinstance(angle, FreeAngle):
            self.flush([qubit])
            self.circuit.append(RZGate(float(angle), label=angle.label), [qubit])
        elif turns == round(turns):
            self._hold([qubit], *["s"] * (round(turns) % 4))
        else:
            self._write_pulse(qubit)
            self._angle[qubit] += angle

    def exchange(self, xx: float, yy: float, zz: float, pair: tuple[int, ...]) -> None:
        """Write Rxx(xx) Ryy(yy) Rzz(zz) on two neighbours, with the fewest entanglers."""
        first, second = pair
        if yy and not xx:  # S turns XX into YY.
            self._hold(pair, "sdg")
            self.exchange(yy, 0, zz, pair)
            self._hold(pair, "s")
        elif not xx:
            self._rzz(zz, pair)
        elif zz:
            self._with_all_axes(xx, yy, zz, pair)
        elif not yy:
            self._hold(pair, "h")
            self._rzz(xx, pair)
            self._hold(pair, "h")
        else:
            # Between two CX, X on the first qubit is XX, and Z on the second ZZ. SX makes that YY.
            self._hold(pair, "sx")
            self._cx(pair)
            self._rx(xx, first)
            self.rz(yy, second)
            self._cx(pair)
            self._hold(pair, "sxdg")

    def _with_all_axes(self, xx: float, yy: float, zz: float, pair: tuple[int, ...]) -> None:
        """Between two CX, XX is X on the first qubit, ZZ is Z on the second, and YY is -XZ."""
        first, second = pair
        if yy:
            # XZ is X between two CZ. The first of those and the CX before it are one entangler.
            self._hold([second], "sdg")
            self._cx(pair)
            self._hold(pair, "s")
            self._hold([first], "z")
            self._rx(yy, first)
            self._hold([first], "z")
            self._cz(pair)
        else:
            self._cx(pair)
        self._rx(xx, first)
        self.rz(zz, second)
        self._cx(pair)

    def _rzz(self, angle: float, pair: tuple[int, ...]) -> None:
        label = angle.label if isinstance(angle, FreeAngle) else None
        reduced = angle if label else snap(math.remainder(angle, math.pi))
        if round((angle - reduced) / math.pi) % 2:
            self._hold(pair, "z")
        if abs(reduced) == _QUARTER:
            self._cz(pair)
            self._hold(pair, "s" if reduced > 0 else "sdg")
        elif reduced and (fractional := self._offered(pair, ["rzz"])):
            flip = "x" if reduced < 0 else "id"  # Devices take angles from 0 to pi/2 only.
            self._hold(pair[:1], flip)
            self.flush(pair)
            self.circuit.append(RZZGate(abs(reduced), label=label), fractional[1])
            self._hold(pair[:1], flip)
        elif reduced:
            self._cx(pair)
            self.rz(reduced, pair[1])
            self._cx(pair)

    def _rx(self, angle: float, qubit: int) -> None:
        self._hold([qubit], "h")
        self.rz(angle, qubit)
        self._hold([qubit], "h")

    def _cx(self, pair: tuple[int, ...]) -> None:
        self._hold(pair[1:], "h")
        self._cz(pair)
        self._hold(pair[1:], "h")

    def flush(self, qubits: Sequence[int]) -> None:
        """Write whatever has been held back on these qubits."""
        for qubit in qubits:
            self._write_pulse(qubit)
            self._write_angle(qubit)

    def _hold(self, qubits: Sequence[int], *gates: str) -> None:
        """Multiply one-qubit Cliffords into what is held back on each of these qubits."""
        for qubit in qubits:
            self._word[qubit] = functools.reduce(_then, gates, self._word[qubit])

    def _write_angle(self, qubit: int) -> None:
        super().rz(snap(math.remainder(self._angle[qubit], 2 * math.pi)), qubit)
        self._angle[qubit] = 0.0

    def _write_pulse(self, qubit: int) -> None:
        """Write all that is held back on a qubit but its last rz."""
        before, pulse, after = self._word[qubit]
        self._word[qubit] = _IDENTITY
        self._angle[qubit] += before * _QUARTER
        if pulse != "id":
            self._write_angle(qubit)
            if pulse == "x" and (self._target is None or "x" in self._target):
                self.circuit.x(qubit)
            else:
                self.circuit.sx([qubit] * (2 if pulse == "x" else 1))
        self._angle[qubit] += after * _QUARTER

    def _offered(
        self, pair: tuple[int, ...], names: Sequence[str]
    ) -> tuple[str, tuple[int, ...]] | None:
        """Return the first of these gates that works on a coupler, and its direction."""
        if self._target is None:
            return None
        for name, (a, b) in itertools.product(names, (pair, pair[::-1])):
            if gate_error(self._target, name, (self._physical[a], self._physical[b])) < BROKEN:
                return name, (a, b)
        return None

    def _cz(self, pair: tuple[int, ...]) -> None:
        """Write the coupler's own entangler, between the Cliffords that make it a CZ."""
        name, pair = self._offered(pair, ENTANGLERS) or ("cz", pair)
        target = pair[1:] if name in ("cx", "ecr") else ()
        self._hold(target, "h")
        self.flush(pair)
        getattr(self.circuit, name)(*([_QUARTER] if name == "rzz" else []), *pair)
        self._hold(target, "h")
        if name == "ecr":
            self._hold(pair[:1], "x")
        if name in ("ecr", "rzz"):
            self._hold(pair, "sdg")
