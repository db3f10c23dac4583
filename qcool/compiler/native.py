"""Writing a device's own gates: rz, sx, x, and cz, ecr, cx or rzz.

Runs of one-qubit gates are shortened only by multiplying Cliffords and adding rz angles. So no
small angle is ever rounded away, and every rz that is not a Clifford stays a rotation by a
fermionic bilinear, which is what lets the matchgate engine simulate the result.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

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


def _matrix(*names: str) -> NDArray[np.complex128]:
    gates = get_standard_gate_name_mapping()
    return functools.reduce(
        lambda m, name: gates[name].to_matrix() @ m, names, np.eye(2, dtype=complex)
    )


@functools.cache
def _spell(word: _Word) -> NDArray[np.complex128]:
    return _matrix(*["s"] * word[0], word[1], *["s"] * word[2])


@functools.cache
def _then(word: _Word, gate: str) -> _Word:
    """Return the word for this one followed by a named Clifford."""
    product = _matrix(gate) @ _spell(word)
    return next(other for other in _WORDS if abs(np.vdot(_spell(other), product)) > 1.99)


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

    def rz(self, angle: float, qubit: int) -> None:
        """Write exp(-i angle Z / 2)."""
        turns = snap(angle) / _QUARTER
        if isinstance(angle, FreeAngle):
            self.flush([qubit])
            self.circuit.append(RZGate(float(angle), label=angle.label), [qubit])
        elif turns == round(turns):
            self._clifford(qubit, *["s"] * (round(turns) % 4))
        else:
            self._write_pulse(qubit)
            self._angle[qubit] += angle

    def sx(self, qubit: int) -> None:
        """Write the square root of X."""
        self._clifford(qubit, "sx")

    def x(self, qubit: int) -> None:
        """Write X."""
        self._clifford(qubit, "x")

    def h(self, qubit: int) -> None:
        """Write a Hadamard gate."""
        self._clifford(qubit, "h")

    def swap(self, qubit: int) -> None:
        """Exchange this qubit and the next."""
        for pair in ((qubit, qubit + 1), (qubit + 1, qubit), (qubit, qubit + 1)):
            self.cx(*pair)

    def cx(self, control: int, target: int) -> None:
        """Write a controlled X between neighbours."""
        self._clifford(target, "h")
        self._cz(control, target)
        self._clifford(target, "h")

    def rzz(self, angle: float, first: int, second: int) -> None:
        """Write exp(-i angle ZZ / 2) on two neighbours."""
        pair = (first, second)
        label = angle.label if isinstance(angle, FreeAngle) else None
        reduced = angle if label else snap(math.remainder(angle, math.pi))
        if round((angle - reduced) / math.pi) % 2:
            for q in pair:
                self._clifford(q, "z")
        if abs(reduced) == _QUARTER:
            self._cz(*pair)
            for q in pair:
                self.rz(reduced, q)
        elif reduced and (fractional := self._offered(pair, ["rzz"])):
            # Devices take angles from 0 to pi/2 only.
            flips = ["x"] * (reduced < 0)
            self._clifford(first, *flips)
            self.flush(pair)
            self.circuit.append(RZZGate(abs(reduced), label=label), fractional[1])
            self._clifford(first, *flips)
        elif reduced:
            self.cx(*pair)
            self.rz(reduced, second)
            self.cx(*pair)

    def exchange(self, xx: float, yy: float, first: int, second: int, zz: float = 0.0) -> None:
        """Write Rxx(xx) Ryy(yy) Rzz(zz) on two neighbours, with the fewest entanglers."""
        if yy and not xx:  # S turns XX into YY.
            self._between(
                "sdg", "s", (first, second), lambda: self.exchange(yy, 0, first, second, zz)
            )
        elif not xx:
            self.rzz(zz, first, second)
        elif zz:
            self._with_all_axes(xx, yy, zz, first, second)
        elif not yy:
            self._between("h", "h", (first, second), lambda: self.rzz(xx, first, second))
        else:
            # Between CZs, X on either qubit becomes XZ or ZX, and those are turned into XX and YY.
            self._clifford(first, "sx")
            self._clifford(second, "sx", "h")
            self._cz(first, second)
            self._rx(xx, first)
            self._rx(yy, second)
            self._cz(first, second)
            self._clifford(first, "sxdg")
            self._clifford(second, "h", "sxdg")

    def _with_all_axes(self, xx: float, yy: float, zz: float, first: int, second: int) -> None:
        """Between two CX, XX is X on the first qubit, ZZ is Z on the second, and YY is -XZ."""
        if yy:
            # XZ is X between two CZ. The first of those and the CX before it are one entangler.
            self._between("sdg", "s", (second,), lambda: self.cx(first, second))
            self._clifford(first, "s")
            self._between("z", "z", (first,), lambda: self._rx(yy, first))
            self._cz(first, second)
        else:
            self.cx(first, second)
        self._rx(xx, first)
        self.rz(zz, second)
        self.cx(first, second)

    def _rx(self, angle: float, qubit: int) -> None:
        self._between("h", "h", (qubit,), lambda: self.rz(angle, qubit))

    def _between(
        self, before: str, after: str, qubits: Sequence[int], write: Callable[[], None]
    ) -> None:
        """Write something with a Clifford gate on each of these qubits before it, and one after."""
        for qubit in qubits:
            self._clifford(qubit, before)
        write()
        for qubit in qubits:
            self._clifford(qubit, after)

    def flush(self, qubits: Sequence[int]) -> None:
        """Write whatever has been held back on these qubits."""
        for qubit in qubits:
            self._write_pulse(qubit)
            self._write_angle(qubit)

    def _clifford(self, qubit: int, *gates: str) -> None:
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
        self, pair: tuple[int, int], names: Sequence[str]
    ) -> tuple[str, tuple[int, int]] | None:
        """Return the first of these gates that works on a coupler, and its direction."""
        if self._target is None:
            return ("cz", pair) if "cz" in names else None
        for name, (a, b) in itertools.product(names, (pair, pair[::-1])):
            if gate_error(self._target, name, (self._physical[a], self._physical[b])) < BROKEN:
                return name, (a, b)
        return None

    def _cz(self, first: int, second: int) -> None:
        name, pair = self._offered((first, second), ENTANGLERS) or ("cz", (first, second))
        before, after = _AROUND[name]
        for qubit, gates in zip(pair, before, strict=True):
            self._clifford(qubit, *gates)
        self.flush(pair)
        getattr(self.circuit, name)(*[_QUARTER] * (name == "rzz"), *pair)
        for qubit, gates in zip(pair, after, strict=True):
            self._clifford(qubit, *gates)


_AROUND: dict[str, tuple[list[list[str]], list[list[str]]]] = {
    "cz": ([[], []], [[], []]),
    "cx": ([[], ["h"]], [[], ["h"]]),
    "ecr": ([[], ["h"]], [["x", "sdg"], ["h", "sdg"]]),
    "rzz": ([[], []], [["sdg"], ["sdg"]]),
}
"""The Cliffords before and after each entangler, on each of its qubits, that make it a CZ."""
