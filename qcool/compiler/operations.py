"""Cycles as data: fermionic operations on a line of qubits in Jordan-Wigner order.

Qubit q holds the Majorana slots 2q (Z...ZX) and 2q + 1 (Z...ZY).
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qcool.model.fermions.majorana import Matrix

SWAP = "swap"


class Tag(NamedTuple):
    """Says which term of the Hamiltonian a rotation evolves under, and where that term lies."""

    factor: Any
    """The `splitting.Factor` of the Trotter product that holds the term."""
    group: tuple[int, ...]
    """The term's Majorana operators."""
    slots: tuple[int, ...]
    """The slot of the line that holds each of them."""
    signs: tuple[float, ...]
    """The sign with which it is held there."""


@dataclass(frozen=True, eq=False)
class Rotation:
    """The Gaussian unitary with U† c_p U = sum_q matrix_pq c_q, on one qubit or two neighbours."""

    qubit: int
    matrix: Matrix
    label: str = SWAP
    """The layer of the cycle that it belongs to."""
    tag: Tag | None = None
    """On a tagged line, the term that it stands for. Swaps have none."""
    fused: tuple["Rotation", ...] = ()
    """On a tagged line, the rotations that were multiplied to make this one, in time order."""
    parameter: int | None = None
    """Leaves its six angles free: they are labelled with this number and the next five."""

    @property
    def qubits(self) -> tuple[int, ...]:
        return tuple(range(self.qubit, self.qubit + len(self.matrix) // 2))


@dataclass(frozen=True)
class Interaction:
    """exp(-i angle Z...Z / 2) on consecutive qubits, with X in place of Z on a `bath` qubit."""

    qubits: tuple[int, ...]
    angle: float
    bath: int | None = None
    factor: Any = field(default=None, compare=False)
    """The `splitting.Factor` of the Trotter product that it belongs to."""


@dataclass(frozen=True)
class QubitGate:
    """Rz(z) on each of one or two coupled qubits, and then Rxx(xx) Ryy(yy) Rzz(zz) on the two."""

    qubits: tuple[int, ...]
    z: tuple[float, ...] = ()
    xx: float = 0.0
    yy: float = 0.0
    zz: float = 0.0


@dataclass(frozen=True)
class Clifford:
    """A gate with no angle, by its name in Qiskit: x, sx or h, or on neighbours cx or swap."""

    name: str
    qubits: tuple[int, ...]


@dataclass(frozen=True)
class Reset:
    """A qubit reset. With `corrects`, the qubit is measured first, and a 1 gives those a Z."""

    qubit: int
    corrects: tuple[int, ...] = ()

    @property
    def qubits(self) -> tuple[int, ...]:
        return (self.qubit, *self.corrects)


@dataclass(frozen=True)
class Jumps:
    """Random Majorana operators: a channel, not a gate.

    On qubits[n], Z...ZX and Z...ZY act independently with probabilities[n]. The strings run over
    the listed qubits alone, so any qubit left out must be in a classical state.
    """

    qubits: tuple[int, ...]
    probabilities: tuple[tuple[float, float], ...]
    label: int | None = None
    """Is written on its channels, so that tuning can vary their strength."""


Operation = Rotation | Interaction | QubitGate | Clifford | Reset | Jumps
Operations = tuple[Operation, ...]
