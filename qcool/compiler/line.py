"""The swap network: moving Majorana operators along the line, and fusing the gates that do it.

It routes single Majorana operators, not whole modes. With a site's four operators in the order
a b b a, the site's own terms are one gate and its bonds reach the next site with no swap at all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qcool.compiler.operations import (
    SWAP,
    Interaction,
    Jumps,
    Operation,
    Operations,
    QubitGate,
    Rotation,
    Tag,
)
from qcool.compiler.two_qubit import angles
from qcool.model.fermions.ladder import sorting_sign
from qcool.model.fermions.majorana import Matrix

Group = tuple[int, ...]


class Line:
    """Operations under construction, and which Majorana operator each slot then holds.

    Slot p holds signs[m] * c_m, where m = slots[p]. When two operators cross, the one with the
    higher number changes sign, so all signs are + again whenever whole modes are back in order.
    On a `tagged` line each gate remembers the terms that it is made of, which tuning varies.
    """

    def __init__(self, modes: Sequence[int], *, tagged: bool = False) -> None:
        self._tagged = tagged
        self.slots = [2 * mode + half for mode in modes for half in (0, 1)]
        self.signs = [1.0] * len(self.slots)
        self._operations: list[Operation] = []
        self._latest: list[int | None] = [None] * len(modes)

    def operations(self) -> Operations:
        """Return what has been built."""
        return tuple(self._operations)

    def add(self, operation: Operation) -> None:
        """Append an operation, fusing a rotation into the one before it where that is free."""
        if not isinstance(operation, Rotation):
            self._append(operation)
            return
        qubit, matrix = operation.qubit, operation.matrix
        if len(matrix) == 4 and _is_local(matrix):
            self.add(replace(operation, matrix=matrix[:2, :2]))
            self.add(replace(operation, qubit=qubit + 1, matrix=matrix[2:, 2:]))
        elif not (np.array_equal(matrix, np.eye(len(matrix))) or self._fuse(operation)):
            self._append(replace(operation, fused=(operation,)) if self._tagged else operation)

    def _append(self, operation: Operation) -> None:
        for qubit in operation.qubits:
            self._latest[qubit] = len(self._operations)
        self._operations.append(operation)

    def add_uniform_jumps(self, probability: float, modes: int) -> None:
        """Append equal jumps on all fermionic modes. Rotations commute with them, so fuse past."""
        qubits = tuple(range(modes))
        self._operations.append(Jumps(qubits, ((probability, probability),) * len(qubits)))

    def _open(self, *qubits: int) -> int | None:
        """Return the index of a rotation that is the latest operation on all of these qubits."""
        index = self._latest[qubits[0]]
        if index is None or any(self._latest[qubit] != index for qubit in qubits):
            return None
        return index if isinstance(self._operations[index], Rotation) else None

    def _fuse(self, rotation: Rotation) -> bool:
        """Multiply a rotation into the latest one on its qubits, and say whether there was one."""
        index = self._open(*rotation.qubits)
        if index is None or not isinstance(earlier := self._operations[index], Rotation):
            return False
        matrix, start = earlier.matrix.copy(), 2 * (rotation.qubit - earlier.qubit)
        rows = slice(start, start + len(rotation.matrix))
        matrix[rows] = rotation.matrix @ matrix[rows]
        label = rotation.label if earlier.label == SWAP else earlier.label
        fused = (*earlier.fused, rotation) if self._tagged else ()
        self._operations[index] = Rotation(earlier.qubit, matrix, label, fused=fused)
        return True

    def sort_pair(self, qubit: int, rank: Mapping[int, int]) -> bool:
        """Order the four slots of this qubit and the next by rank; say whether any moved."""
        old = self.slots[2 * qubit : 2 * qubit + 4]
        new = sorted(old, key=rank.__getitem__)
        if new == old:
            return False
        matrix = np.zeros((4, 4))
        for source, m in enumerate(old):
            slot = new.index(m)
            crossed = sum(o < m for o in set(old[:source]) ^ set(new[:slot]))
            matrix[slot, source] = sign = (-1.0) ** crossed
            self.signs[m] *= sign
        self.slots[2 * qubit : 2 * qubit + 4] = new
        self.add(Rotation(qubit, matrix))
        return True

    def arrange(self, groups: Sequence[Group]) -> None:
        """Bring the groups into this order by odd-even sorting, at a depth set by the longest move.

        The order inside a group is free.
        """
        rank = {m: place for place, group in enumerate(groups) for m in group}
        pairs = range(len(self._latest) - 1)
        free = [qubit for qubit in pairs if self._open(qubit, qubit + 1) is not None]
        for qubit in free:
            self.sort_pair(qubit, rank)
        parity = int(2 * sum(qubit % 2 for qubit in free) < len(free))
        still = 0
        while still < 2:
            moved = [self.sort_pair(qubit, rank) for qubit in pairs[parity::2]]
            still = 0 if any(moved) else still + 1
            parity ^= 1

    def gather(self, groups: Sequence[Group], homes: Sequence[float], whole: bool = False) -> None:
        """Make each group contiguous, near the mean of its members' homes.

        Groups of four or more start on a qubit's first slot, and with `whole` pairs do too.
        """
        place = {m: slot for slot, m in enumerate(self.slots)}
        members = {m for group in groups for m in group}
        items = [*groups, *((m,) for m in self.slots if m not in members)]
        items.sort(key=lambda g: [sum(x[m] for m in g) / len(g) for x in (homes, place)])
        filled = 0
        for index in range(len(items)):
            if filled % 2 and len(items[index]) > (1 if whole else 2):
                single = next(i for i in range(index, len(items)) if len(items[i]) == 1)
                items.insert(index, items.pop(single))
            filled += len(items[index])
        self.arrange(items)

    def first_qubit(self, group: Group) -> int:
        """Return the first qubit that holds one of these operators."""
        return min(map(self.slots.index, group)) // 2

    def rotate(self, group: Group, matrix: Matrix, label: str, factor: object = None) -> None:
        """Apply c_group -> matrix c_group to operators that lie on one qubit or two neighbours.

        `factor` is the part of a Trotter product that this belongs to, for the rotation's tag.
        """
        slots = np.array([self.slots.index(m) for m in group])
        signs = np.array([self.signs[m] for m in group])
        qubit = int(slots.min()) // 2
        inside = slots - 2 * qubit
        gate = np.eye(2 if inside.max() < 2 else 4)
        gate[np.ix_(inside, inside)] = signs[:, None] * matrix * signs
        tag = Tag(factor, group, tuple(slots), tuple(signs)) if self._tagged else None
        self.add(Rotation(qubit, gate, label, tag))

    def interact(self, group: Group, angle: float, bath: int | None, factor: object) -> None:
        """Apply exp(-i angle (i c_p c_q) (i c_r c_s) ...) to operators that fill whole qubits.

        With a `bath` qubit, its X is one more factor of the product.
        """
        slots = [self.slots.index(m) for m in group]
        qubits = tuple(sorted({slot // 2 for slot in slots}))
        sign = sorting_sign(slots) * np.prod([self.signs[m] for m in group])
        turn = float(2 * angle * sign * (-1) ** len(qubits))
        self.add(Interaction(qubits if bath is None else (*qubits, bath), turn, bath, factor))

    def continued(self, *, tagged: bool = False) -> "Line":
        """Return a line with no operations yet, that holds what this one holds now."""
        line = Line(range(len(self._latest)), tagged=tagged)
        line.slots, line.signs = list(self.slots), list(self.signs)
        return line


def fuse_interactions(operations: Operations) -> Operations:
    """Make one gate of each ZZ and a swap that follows it on the same qubits: 3 CZ for 4."""
    fused: list[Operation] = []
    latest: dict[int, int] = {}
    for step in operations:
        if isinstance(step, Rotation) and step.label == SWAP:
            index, *others = {latest.get(qubit) for qubit in step.qubits}
            zz = None if index is None or others else fused[index]
            if isinstance(zz, Interaction) and zz.qubits == step.qubits and zz.bath is None:
                before, xx, yy, after = angles(step.matrix)
                fused[latest[step.qubit]] = QubitGate(zz.qubits, before, xx, yy, zz.angle)
                step = QubitGate(zz.qubits, after)
        latest.update(dict.fromkeys(step.qubits, len(fused)))
        fused.append(step)
    return tuple(fused)


def _is_local(matrix: Matrix) -> bool:
    return not matrix[:2, 2:].any() and matrix[0, 0] * matrix[1, 1] > matrix[0, 1] * matrix[1, 0]
