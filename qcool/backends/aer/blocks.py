"""A circuit as few blocks on one or two qubits, each of which Aer applies in a single pass.

A pass over the state costs much the same whatever it applies. So all gates and channels in a row
on one pair of qubits are multiplied together first.
"""

import functools
import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Reset
from qiskit.circuit.library import UnitaryGate

from qcool.backends.aer.channels import Channel, Channels, superoperator_of
from qcool.compiler.repeats import map_once
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix
from qcool.support import qiskit_private

Placed = tuple[Instruction, Sequence[int]]
"""An instruction with its qubits."""

RESET = Reset()
_CZ = np.diag([1, 1, 1, -1]).astype(complex)


class Step(NamedTuple):
    """A gate as its matrix, a noise channel, or None for a reset. qubits[0] is the low bit."""

    qubits: tuple[int, ...]
    action: Complex | Channel | None
    label: str | None = None


def steps_of(segment: QuantumCircuit, channels: Channels) -> list[Step]:
    """Return what a segment does. Delays and barriers are left out: their noise is written in.

    Aer samples measurements even in a density matrix, so each fed-forward Z becomes a CZ from the
    qubit that was measured. That qubit is reset next, so nothing changes but the randomness.
    """
    position = {qubit: index for index, qubit in enumerate(segment.qubits)}
    steps, measured = [], {}
    for instruction in segment.data:
        name, qubits = instruction.name, tuple(position[qubit] for qubit in instruction.qubits)
        if name == "reset":
            steps.append(Step(qubits, None))
        elif name == "measure":
            measured[instruction.clbits[0]] = qubits[0]
        elif name == "if_else":
            steps += [Step((measured[instruction.clbits[0]], qubit), _CZ) for qubit in qubits]
        elif name in ("quantum_channel", "kraus"):
            steps.append(Step(qubits, channels.of(instruction.operation), instruction.label))
        elif name not in ("delay", "barrier"):
            steps.append(Step(qubits, instruction.matrix, instruction.label))
    return steps


def split_closing_resets(
    steps: Sequence[Step], ancillas: Iterable[int]
) -> tuple[list[Step], list[Step]]:
    """Return the steps up to the closing resets, and then those resets with what follows them.

    A reset is closing if its ancilla meets no other qubit afterwards.
    """
    alone, closing = set(ancillas), {}
    for index, (qubits, action, _) in reversed(list(enumerate(steps))):
        if action is None and qubits[0] in alone:
            closing[qubits[0]] = index
        if action is None or len(qubits) > 1:
            alone.difference_update(qubits)
    body, end = [], [Step((qubit,), None) for qubit in sorted(closing)]
    for index, step in enumerate(steps):
        reset_at = closing.get(step.qubits[0], len(steps))
        if index < reset_at:
            body.append(step)
        elif index > reset_at:
            end.append(step)
    return body, end


def opening_with_resets(
    segments: Sequence[list[Step]], ancillas: Collection[int]
) -> list[list[Step]]:
    """Move each segment's closing resets, and what follows them, to the start of the next one.

    They leave the system's mean state as it is, so reading the system before them averages over
    their outcomes exactly. Equal segments that follow equal ones are one object.
    """
    splits = map_once(lambda steps: split_closing_resets(steps, ancillas), segments)
    joined: dict[tuple[int, int], list[Step]] = {}
    result = [splits[0][0]]
    for (_, end), (body, _) in itertools.pairwise(splits):
        if (key := (id(end), id(body))) not in joined:
            joined[key] = end + body if end else body
        result.append(joined[key])
    return result


def renumbered(steps: Iterable[Step], places: Mapping[int, int]) -> list[Step]:
    """Return the steps with each qubit at its new place."""
    return [step._replace(qubits=tuple(places[qubit] for qubit in step.qubits)) for step in steps]


@dataclass(eq=False)
class Block:
    """Steps in a row on the same one or two qubits."""

    qubits: tuple[int, ...]
    steps: list[Step] = field(default_factory=list)

    @property
    def is_reset(self) -> bool:
        """Whether it is a reset, which is always a block of its own."""
        return any(step.action is None for step in self.steps)

    @property
    def channels(self) -> list[Channel]:
        """Its noise channels, in order."""
        return [step.action for step in self.steps if isinstance(step.action, Channel)]

    @functools.cached_property
    def chances(self) -> Matrix:
        """The probability that each of its channels strikes. Read it only once it is complete."""
        return np.array([channel.chance for channel in self.channels])

    @functools.cached_property
    def noiseless(self) -> Instruction:
        """The one instruction that it is in a trajectory in which none of its channels strikes."""
        others = [step for step in self.steps if not isinstance(step.action, Channel)]
        return Block(self.qubits, others).exactly()

    def exactly(self) -> Instruction:
        """Return the one instruction that does to a density matrix all that the block does."""
        if self.is_reset:
            return RESET
        if self.channels:
            return self.superoperator()
        product = np.eye(2 ** len(self.qubits), dtype=complex)
        for qubits, action, _ in self.steps:
            product = multiply(action, qubits, product, self.qubits)
        return unitary_gate(product)

    def superoperator(self) -> Instruction:
        """Return its gates and channels as one map of density matrices."""
        product = np.eye(4 ** len(self.qubits), dtype=complex)
        for qubits, action, _ in self.steps:
            if isinstance(action, Channel):
                own = action.superoperator
            else:
                own = superoperator_of(np.asarray(action)[None])
            product = multiply(_regrouped(own), qubits, product, self.qubits)
        return Instruction("superop", len(self.qubits), 0, [_regrouped(product)])


def multiply(matrix: Any, qubits: tuple[int, ...], product: Any, pair: tuple[int, ...]) -> Any:
    """Return matrix @ product, where the product is on a block's qubits and the matrix on some.

    Each matrix has one digit of its index for each of its qubits, the first qubit's lowest.
    """
    size = len(matrix)
    if len(qubits) == 2 and qubits != pair:
        digits = (math.isqrt(size),) * 4
        matrix = matrix.reshape(digits).transpose(1, 0, 3, 2).reshape(size, size)
    higher = size if pair[-1] not in qubits else 1
    return (matrix @ product.reshape(higher, size, -1)).reshape(product.shape)


def _regrouped(superoperator: Complex) -> Complex:
    """Turn an index that has both columns ahead of both rows into one by qubit, or back."""
    if len(superoperator) == 4:
        return superoperator
    return superoperator.reshape((2,) * 8).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16)


def fuse(steps: Iterable[Step], *, channels_too: bool = True) -> list[Block]:
    """Gather steps into blocks. Without `channels_too`, each channel is a block of its own."""
    blocks: dict[Block, None] = {}
    latest: dict[int, Block | None] = {}
    """For each qubit, the block that may still grow there."""
    for step in steps:
        before = [latest.get(qubit) for qubit in step.qubits]
        fuses = step.action is not None and (channels_too or isinstance(step.action, np.ndarray))
        if fuses and before[0] is not None and before[0] is before[-1]:
            before[0].steps.append(step)
            continue
        block = Block(step.qubits)
        for earlier in before:
            if fuses and earlier is not None and len(earlier.qubits) == 1:
                block.steps += earlier.steps
                del blocks[earlier]
        block.steps.append(step)
        blocks[block] = None
        latest |= dict.fromkeys(step.qubits, block if fuses else None)
    return list(blocks)


def unitary_gate(matrix: Any) -> Instruction:
    """Return the gate with this matrix, which is known to be unitary."""
    return UnitaryGate(matrix, check_input=False)


def circuit_of(instructions: Iterable[Placed], width: int) -> QuantumCircuit:
    """Return a circuit of these instructions, none of which is copied."""
    circuit = QuantumCircuit(width)
    line = circuit.qubits
    for operation, qubits in instructions:
        qiskit_private.append(circuit, CircuitInstruction(operation, [line[q] for q in qubits]))
    return circuit
