"""A circuit as few blocks on one or two qubits, each of which Aer applies in a single pass.

A pass over the state costs much the same whatever it applies. So all gates and channels in a row
on one pair of qubits are multiplied together first.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Reset
from qiskit.circuit.library import UnitaryGate
from qiskit_aer.library import SaveProbabilities

from qcool.backends.aer.channels import Channel, Channels, superoperator_of
from qcool.backends.aer.job import defer_measurements
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix
from qcool.support import qiskit_private

Placed = tuple[Instruction, Sequence[int]]
"""An instruction with its qubits."""

RESET = Reset()
_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]
_SWAP_MAP = superoperator_of(_SWAP[None])
_IDENTITY_MAP = np.eye(4, dtype=complex)


class Step(NamedTuple):
    """A gate as its matrix, a noise channel, or None for a reset. qubits[0] is the low bit."""

    qubits: tuple[int, ...]
    action: Complex | Channel | None


def steps_of(segment: QuantumCircuit, channels: Channels) -> list[Step]:
    """Return what a segment does. Delays and barriers are left out: their noise is written in."""
    segment = defer_measurements(segment)
    position = {qubit: index for index, qubit in enumerate(segment.qubits)}
    steps = []
    for instruction in segment.data:
        name, qubits = instruction.name, tuple(position[qubit] for qubit in instruction.qubits)
        if name == "reset":
            steps.append(Step(qubits, None))
        elif name in ("quantum_channel", "kraus"):
            steps.append(Step(qubits, channels.of(instruction.operation)))
        elif name not in ("delay", "barrier"):
            steps.append(Step(qubits, instruction.matrix))
    return steps


def split_closing_resets(
    steps: Sequence[Step], ancillas: Iterable[int]
) -> tuple[list[Step], list[int], list[Step]]:
    """Return the steps up to the closing resets, the qubits of those, and the steps after them.

    A reset is closing if its ancilla meets no other qubit afterwards. It then leaves the system's
    mean state as it is, so reading the system before it averages over its outcomes exactly.
    """
    alone, closing = set(ancillas), {}
    for index, (qubits, action) in reversed(list(enumerate(steps))):
        if action is None and qubits[0] in alone:
            closing[qubits[0]] = index
        if action is None or len(qubits) > 1:
            alone.difference_update(qubits)
    before, after = [], []
    for index, step in enumerate(steps):
        reset_at = closing.get(step.qubits[0], len(steps))
        if index < reset_at:
            before.append(step)
        elif index > reset_at:
            after.append(step)
    return before, sorted(closing), after


def renumbered(steps: Iterable[Step], places: Mapping[int, int]) -> list[Step]:
    """Return the steps with each qubit at its new place."""
    return [Step(tuple(places[qubit] for qubit in qubits), action) for qubits, action in steps]


def between_neighbours(steps: Iterable[Step]) -> list[Step]:
    """Return the steps with each distant pair swapped together, and then back."""
    routed: list[Step] = []

    def swap(left: int) -> None:
        if routed and routed[-1].action is _SWAP and routed[-1].qubits[0] == left:
            routed.pop()
        else:
            routed.append(Step((left, left + 1), _SWAP))

    for block in fuse(steps, channels_too=True):
        first, last = block.qubits[0], block.qubits[-1]
        if abs(first - last) <= 1:
            routed += block.steps
            continue
        if first == last + 2:  # Past a bath qubit, the swap then fuses with its mode's gates.
            first, last = last, first
        path = range(first, last - 1) if first < last else range(first - 1, last, -1)
        for left in path:
            swap(left)
        places = {first: last - 1 if first < last else last + 1, last: last}
        routed += renumbered(block.steps, places)
        for left in reversed(path):
            swap(left)
    return routed


@dataclass(eq=False)
class Block:
    """Steps in a row on the same one or two qubits."""

    qubits: tuple[int, ...]
    steps: list[Step] = field(default_factory=list)

    @property
    def is_reset(self) -> bool:
        """Whether it is a reset, which is always a block of its own."""
        return self.steps[0].action is None

    @property
    def channels(self) -> list[Channel]:
        """Its noise channels, in order."""
        return [step.action for step in self.steps if isinstance(step.action, Channel)]

    @functools.cached_property
    def chances(self) -> Matrix:
        """The probability that each of its channels strikes. Read it only once it is complete."""
        return np.array([channel.chance for channel in self.channels])

    @functools.cached_property
    def gate(self) -> Instruction:
        """Its `product`, kept for the many trajectories in which no channel strikes."""
        return self.product()

    def product(self) -> Instruction:
        """Return the product of its gates, without the channels."""
        product = np.eye(2 ** len(self.qubits), dtype=complex)
        for qubits, action in self.steps:
            if isinstance(action, np.ndarray):
                product = self._widened(action, qubits) @ product
        return unitary_gate(product)

    def exactly(self) -> Instruction:
        """Return the one instruction that does to a density matrix all that the block does."""
        if self.is_reset:
            return RESET
        return self.superoperator() if self.channels else self.product()

    def superoperator(self) -> Instruction:
        """Return its gates and channels as one map of density matrices."""
        product = np.eye(4 ** len(self.qubits), dtype=complex)
        # Most steps are on one qubit. They are gathered there, where the matrices are small.
        alone = dict.fromkeys(self.qubits, _IDENTITY_MAP)
        for qubits, action in self.steps:
            if isinstance(action, Channel):
                own = action.superoperator
            else:
                own = superoperator_of(np.asarray(action)[None])
            if len(qubits) == 1:
                alone[qubits[0]] = own @ alone[qubits[0]]
            else:
                own = own if qubits == self.qubits else _SWAP_MAP @ own @ _SWAP_MAP
                product = own @ _side_by_side(*alone.values()) @ product
                alone = dict.fromkeys(self.qubits, _IDENTITY_MAP)
        product = _side_by_side(*alone.values()) @ product
        return Instruction("superop", len(self.qubits), 0, [product])

    def _widened(self, matrix: Complex, qubits: tuple[int, ...]) -> Complex:
        """Return a gate on some of the block's qubits as a matrix on all of them."""
        if qubits == self.qubits:
            return matrix
        if len(qubits) == 2:
            return _SWAP @ matrix @ _SWAP
        wide = np.zeros((4, 4), dtype=complex)
        if qubits[0] == self.qubits[0]:
            wide[:2, :2] = wide[2:, 2:] = matrix
        else:
            wide[::2, ::2] = wide[1::2, 1::2] = matrix
        return wide


def _side_by_side(first: Complex, second: Complex | None = None) -> Complex:
    """Return the maps of one qubit or two as one map. Both columns index ahead of both rows."""
    if second is None:
        return first
    tensors = first.reshape(2, 2, 2, 2), second.reshape(2, 2, 2, 2)
    return np.asarray(np.einsum("abcd,efgh->eafbgchd", *tensors).reshape(16, 16))


def fuse(steps: Iterable[Step], *, channels_too: bool) -> list[Block]:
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


def watching_resets(instructions: Iterable[Placed], cycle: int) -> Iterator[Placed]:
    """Yield the instructions, saving before each reset the probabilities of its outcomes."""
    for number, (operation, qubits) in enumerate(instructions):
        if operation is RESET:
            yield SaveProbabilities(1, f"reset {cycle} {number}", pershot=True), qubits
        yield operation, qubits


def reset_jumps(data: Mapping[str, Any]) -> Iterator[tuple[int, float]]:
    """Read what `watching_resets` saved.

    For each reset, yield its cycle, and how many trajectories could expect its less likely outcome.
    """
    for label, chances in data.items():
        if label.startswith("reset "):
            yield int(label.split()[1]), float(np.maximum(chances, 0).min(axis=1).sum())


def with_drawn_noise(blocks: Iterable[Block], rng: np.random.Generator) -> Iterator[Placed]:
    """Yield the instructions of one trajectory. A block in which no noise strikes stays whole."""
    for block in blocks:
        if block.is_reset:
            yield RESET, block.qubits
            continue
        strikes = (rng.random(len(block.chances)) < block.chances).tolist()
        if not any(strikes):
            yield block.gate, block.qubits
            continue
        for qubits, action in block.steps:
            if not isinstance(action, Channel):
                yield unitary_gate(action), qubits
            elif strikes.pop(0):
                yield from action.strike(qubits, rng)
