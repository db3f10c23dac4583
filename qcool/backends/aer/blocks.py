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

from qcool.backends.aer.channels import Channel, Channels
from qcool.backends.aer.job import defer_measurements
from qcool.model.fermions.fock_space import Complex
from qcool.support import qiskit_private

Placed = tuple[Instruction, Sequence[int]]
"""An instruction with its qubits."""

RESET = Reset()
_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]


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


def between_neighbours(steps: Iterable[Step]) -> list[Step]:
    """Return the steps with each distant pair swapped together, and then back."""
    routed: list[Step] = []

    def swap(left: int) -> None:
        if routed and routed[-1].action is _SWAP and routed[-1].qubits[0] == left:
            routed.pop()
        else:
            routed.append(Step((left, left + 1), _SWAP))

    for step in steps:
        first, last = step.qubits[0], step.qubits[-1]
        if abs(first - last) <= 1:
            routed.append(step)
            continue
        path = range(first, last - 1) if first < last else range(first - 1, last, -1)
        for left in path:
            swap(left)
        routed.append(Step((last - 1 if first < last else last + 1, last), step.action))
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
    def gate(self) -> Instruction:
        """The product of its gates, without the channels."""
        product = np.eye(2 ** len(self.qubits), dtype=complex)
        for qubits, action in self.steps:
            if isinstance(action, np.ndarray):
                product = self._widened(action[None], qubits)[0] @ product
        return unitary_gate(product)

    def superoperator(self) -> Instruction:
        """Return its gates and channels as one map of density matrices."""
        size = 4 ** len(self.qubits)
        product = np.eye(size, dtype=complex)
        for qubits, action in self.steps:
            given = action.kraus if isinstance(action, Channel) else np.asarray(action)[None]
            kraus = self._widened(given, qubits)
            product = np.einsum("kab,kcd->acbd", kraus.conj(), kraus).reshape(size, -1) @ product
        return Instruction("superop", len(self.qubits), 0, [product])

    def _widened(self, matrices: Complex, qubits: tuple[int, ...]) -> Complex:
        """Return a stack of matrices on some of the block's qubits as matrices on all of them."""
        if qubits == self.qubits:
            return matrices
        if len(qubits) == 2:
            return _SWAP @ matrices @ _SWAP
        wide = np.zeros((len(matrices), 4, 4), dtype=complex)
        if qubits[0] == self.qubits[0]:
            wide[:, :2, :2] = wide[:, 2:, 2:] = matrices
        else:
            wide[:, ::2, ::2] = wide[:, 1::2, 1::2] = matrices
        return wide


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
    """Yield each watched reset's cycle, and the expected count of its rarer outcome."""
    for label, chances in data.items():
        if label.startswith("reset "):
            yield int(label.split()[1]), float(np.maximum(chances, 0).min(axis=1).sum())


def with_drawn_noise(blocks: Iterable[Block], rng: np.random.Generator) -> Iterator[Placed]:
    """Yield the instructions of one trajectory. A block in which no noise strikes stays whole."""
    for block in blocks:
        if block.is_reset:
            yield RESET, block.qubits
            continue
        strikes = [rng.random() < channel.chance for channel in block.channels]
        if not any(strikes):
            yield block.gate, block.qubits
            continue
        for qubits, action in block.steps:
            if not isinstance(action, Channel):
                yield unitary_gate(action), qubits
            elif strikes.pop(0):
                yield from action.strike(qubits, rng)
