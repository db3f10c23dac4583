"""A noisy circuit as passes over its Pauli coefficients, which `pauli_transfer` then runs."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcool.backends.aer.blocks import Block, Step, fuse, steps_of
from qcool.backends.aer.channels import Channel, Channels
from qcool.model.fermions.majorana import Matrix

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_FRESH = np.outer([1.0, 0, 0, 1], [1, 0, 0, 0])
"""The transfer matrix that puts a qubit into |0>."""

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


class Planner:
    """Turns segments into passes, and collects their distinct blocks."""

    def __init__(self) -> None:
        self.order: Order = ()
        self.factors: list[list[Factor]] = []
        """Of each block, in time order."""
        self.entries: list[NDArray[np.intp]] = []
        """The part of each block's matrix that acts on the axes which exist before and after it."""
        self._waiting: list[Step] = []
        """What has befallen qubits since their reset. It joins their next block."""
        self._channels = Channels()
        self._steps: dict[int, list[Step]] = {}
        self._known: dict[object, tuple[list[Pass], Order, list[Step]]] = {}

    def plan(self, segment: QuantumCircuit) -> list[Pass]:
        """Return the passes of the next segment."""
        if id(segment) not in self._steps:
            self._steps[id(segment)] = steps_of(segment, self._channels)
        key = id(segment), self.order, tuple(map(id, self._waiting))
        if key not in self._known:
            passes = self._passes([*self._waiting, *self._steps[id(segment)]], segment.num_qubits)
            self._known[key] = passes, self.order, self._waiting
        passes, self.order, self._waiting = self._known[key]
        return passes

    def _passes(self, steps: list[Step], width: int) -> list[Pass]:
        blocks = _resets_first(fuse(steps, channels_too=True))
        following: dict[int, Block] = {}
        ended: dict[Block, set[int]] = {}
        """The qubits that are reset right after each block."""
        for block in reversed(blocks):
            ended[block] = {q for q in block.qubits if q in following and following[q].is_reset}
            following |= dict.fromkeys(block.qubits, block)
        passes, was_reset, self._waiting = [], set[int](), []
        for block in blocks:
            first = block.qubits[0]
            if block.is_reset:
                was_reset.add(first)
                if first in self.order:
                    passes.append(self._pass(Block(block.qubits), {first}))
            elif len(block.qubits) == 1 and first in was_reset and not ended[block]:
                self._waiting += block.steps
            else:
                passes.append(self._pass(block, ended[block]))
        # A qubit that nothing has touched yet may be read, and so needs an axis too.
        idle = set(range(width)) - {*self.order, *was_reset, *following}
        return passes + [self._pass(Block((qubit,)), set()) for qubit in sorted(idle)]

    def _pass(self, block: Block, ended: set[int]) -> Pass:
        """Add a block, after which the qubits `ended` lose their axes."""
        own = [qubit for qubit in self.order if qubit in block.qubits]
        others = [qubit for qubit in self.order if qubit not in own]
        place = self.order.index(own[0]) if own else sum(q < block.qubits[0] for q in others)
        pair = own if len(own) == 2 else sorted(block.qubits)
        moved = [*others[:place], *own, *others[place:]]
        axes = tuple(map(self.order.index, moved)) if tuple(moved) != self.order else None
        kept = [qubit for qubit in pair if qubit not in ended]
        self.order = (*others[:place], *kept, *others[place:])

        factors, fixed = [], np.eye(16)
        for qubit in set(pair) - set(own):
            fixed = _widened(_FRESH, (qubit,), pair) @ fixed
        for step in block.steps:
            if not (step.label or "").isdigit():
                fixed = _widened(_transfer_matrix(step), step.qubits, pair) @ fixed
            else:
                factors.append(
                    Factor(fixed, _widened(_generator(step), step.qubits, pair), int(step.label))
                )
                fixed = np.eye(16)
        self.factors.append([*factors, Factor(fixed, np.zeros((16, 16)), 0)])

        def strings(qubits: list[int]) -> NDArray[np.intp]:
            first, second = (range(4 if qubit in qubits else 1) for qubit in [*pair, -1][:2])
            return np.array([4 * a + b for a in first for b in second])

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


def _transfer_matrix(step: Step) -> Matrix:
    """Return tr(P_i channel(P_j)) / dimension, with the step's last qubit varying slowest."""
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
        return np.diag(np.log(np.maximum(_transfer_matrix(step).diagonal(), 1e-300)))
    signs = functools.reduce(np.kron, [np.array([1, -1])] * len(step.qubits))
    quarter_turn = _transfer_matrix(step._replace(action=np.diag(np.exp(-0.25j * np.pi * signs))))
    return np.asarray(((quarter_turn - quarter_turn.T) / 2).round())


def _widened(matrix: Matrix, qubits: tuple[int, ...], pair: list[int]) -> Matrix:
    """Return a step's matrix on the two axes of a block, which hold `pair`."""
    if len(qubits) == 1:
        matrix = (matrix[:, None, :, None] * np.eye(4)[:, None]).reshape(16, 16)
    if qubits[-1] == pair[0]:
        return matrix
    return matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
