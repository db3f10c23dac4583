"""A noisy circuit as passes over its Pauli coefficients, which `pauli_transfer` then runs."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcool.backends.aer.blocks import Block, Step, fuse, multiply, steps_of
from qcool.backends.aer.channels import Channel, Channels
from qcool.compiler.repeats import distinct, map_once
from qcool.model.fermions.majorana import Matrix

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_IDLE = np.eye(2, dtype=complex)

Order = tuple[int, ...]
"""The qubit on each axis of a state."""


class Pass(NamedTuple):
    """One pass over the state, which applies the matrix of one block."""

    block: int
    axes: tuple[int, ...] | None
    """How the state's axes are first reordered, to bring the block's qubits side by side."""
    shape: tuple[int, int, int]
    """The state's size before the block's axes, on them, and after them."""


class Factor(NamedTuple):
    """exp(angles[label] generator) @ fixed."""

    fixed: Matrix
    generator: Matrix
    label: int


class TransferPlan:
    """The passes of consecutive segments, and the distinct blocks that they apply."""

    def __init__(self, segments: Sequence[QuantumCircuit]) -> None:
        self.passes: list[list[Pass]] = []
        """For each segment."""
        self.orders: list[Order] = []
        """The qubits that have an axis after each segment. The others are fresh, or just reset."""
        self.factors: list[list[Factor]] = []
        """Of each block, in time order."""
        self.entries: list[NDArray[np.intp]] = []
        """The part of each block's matrix that acts on the axes which exist before and after it."""
        self._order: Order = ()

        rows = map_once(functools.partial(steps_of, channels=Channels()), segments)
        acting = {qubit for steps in distinct(rows) for step in steps for qubit in step.qubits}
        # A qubit that nothing touches is part of the state all the same.
        waiting = [Step((q,), _IDLE) for q in range(segments[0].num_qubits) if q not in acting]
        known: dict[object, tuple[list[Pass], list[Step], Order]] = {}
        for steps in rows:
            if (key := (id(steps), self._order, tuple(map(id, waiting)))) not in known:
                known[key] = *self._passes(waiting + steps), self._order
            passes, waiting, self._order = known[key]
            self.passes.append(passes)
            self.orders.append(self._order)

    def _passes(self, steps: list[Step]) -> tuple[list[Pass], list[Step]]:
        """Return the passes, and the steps on qubits alone since their reset, which must wait."""
        blocks = _resets_first(fuse(steps))
        following: dict[int, Block] = {}
        ended: dict[Block, set[int]] = {}
        """The qubits that are reset right after each block."""
        for block in reversed(blocks):
            ended[block] = {q for q in block.qubits if q in following and following[q].is_reset}
            following |= dict.fromkeys(block.qubits, block)
        passes, waiting, was_reset = [], [], set[int]()
        for block in blocks:
            first = block.qubits[0]
            if block.is_reset:
                was_reset.add(first)
                if first in self._order:
                    passes.append(self._pass(Block(block.qubits), {first}))
            elif len(block.qubits) == 1 and first in was_reset and not ended[block]:
                waiting += block.steps
            else:
                passes.append(self._pass(block, ended[block]))
        return passes, waiting

    def _pass(self, block: Block, ended: set[int]) -> Pass:
        """Add a block, after which the qubits `ended` lose their axes."""
        own = [qubit for qubit in self._order if qubit in block.qubits]
        others = [qubit for qubit in self._order if qubit not in own]
        lower = [axis + 1 for axis, qubit in enumerate(others) if qubit < min(block.qubits)]
        place = self._order.index(own[0]) if own else max(lower, default=0)
        pair = own if len(own) == 2 else sorted(block.qubits)
        if pair[0] == 0 and pair[-1] > 1:  # Ahead of mode 0, its bath qubit parts no neighbours.
            pair, own = pair[::-1], own[::-1]
        moved = [*others[:place], *own, *others[place:]]
        axes = tuple(map(self._order.index, moved)) if tuple(moved) != self._order else None
        kept = [qubit for qubit in pair if qubit not in ended]
        self._order = (*others[:place], *kept, *others[place:])

        # Every block's matrix is on two axes. One that has a single qubit leaves the second idle.
        first, second = [*pair, -1][:2]
        fresh = [Step((qubit,), None) for qubit in pair if qubit not in own]
        factors, fixed = [], np.eye(16)
        for step in fresh + block.steps:
            if step.label and step.label.isdigit():
                generator = multiply(_generator(step), step.qubits, np.eye(16), (second, first))
                factors.append(Factor(fixed, generator, int(step.label)))
                fixed = np.eye(16)
            else:
                fixed = multiply(transfer_matrix(step), step.qubits, fixed, (second, first))
        self.factors.append([*factors, Factor(fixed, np.zeros((16, 16)), 0)])

        def strings(qubits: list[int]) -> NDArray[np.intp]:
            """Return the indices of the strings that have I on all but these qubits."""
            grid = np.arange(16).reshape(4, 4)
            return grid[: 4 if first in qubits else 1, : 4 if second in qubits else 1].ravel()

        self.entries.append(np.add.outer(16 * strings(kept), strings(own)))
        shape = 4**place, 4 ** len(own), 4 ** (len(others) - place)
        return Pass(len(self.factors) - 1, axes, shape)


def _resets_first(blocks: list[Block]) -> list[Block]:
    """Put off each block until a reset depends on it, so that fewer qubits have an axis at once."""
    deadlines: dict[int, int] = {}
    turns = {}
    for index, block in reversed(list(enumerate(blocks))):
        later = (deadlines.get(qubit, len(blocks)) for qubit in block.qubits)
        turns[block] = index if block.is_reset else min(later)
        deadlines |= dict.fromkeys(block.qubits, turns[block])
    return sorted(blocks, key=turns.__getitem__)


def transfer_matrix(step: Step) -> Matrix:
    """Return tr(P_i channel(P_j)) / dimension, with the step's last qubit varying slowest."""
    if step.action is None:
        return np.outer([1.0, 0, 0, 1], [1, 0, 0, 0])
    kraus = step.action.kraus if isinstance(step.action, Channel) else np.array([step.action])
    return _of_kraus(kraus.astype(complex).tobytes(), len(step.qubits))


@functools.lru_cache(4096)
def _of_kraus(operators: bytes, qubits: int) -> Matrix:
    size = 2**qubits
    kraus = np.frombuffer(operators, complex).reshape(-1, 1, size, size)
    paulis = PAULIS if qubits == 1 else np.array([np.kron(a, b) for a in PAULIS for b in PAULIS])
    images = (kraus @ paulis @ kraus.conj().mT).sum(axis=0)
    return np.asarray(np.einsum("iab,jba->ij", paulis, images).real / size)


def _generator(step: Step) -> Matrix:
    """Return G, where the free step is exp(angle G)."""
    if isinstance(step.action, Channel):
        return np.diag(np.log(np.maximum(transfer_matrix(step).diagonal(), 1e-300)))
    signs = functools.reduce(np.kron, [np.array([1, -1])] * len(step.qubits))
    quarter_turn = transfer_matrix(step._replace(action=np.diag(np.exp(-0.25j * np.pi * signs))))
    return np.asarray(((quarter_turn - quarter_turn.T) / 2).round())
