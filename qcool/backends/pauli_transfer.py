"""A noisy circuit on any state, exactly, with the derivative by each of its labelled angles.

The density matrix of n qubits is held as the 4^n real expectation values of their Pauli strings:
an array with an axis (I, X, Y, Z) for each qubit. Gates and channels in a row on one pair of qubits
are multiplied into a real 16 x 16 matrix, their Pauli transfer matrix.

A qubit has an axis only from its first gate to its reset. So a bath qubit that meets the system
in a single block of gates costs nothing.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qcool.backends.aer.blocks import Block, Step, fuse, steps_of
from qcool.backends.aer.channels import Channel, Channels
from qcool.backends.aer.job import defer_measurements
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_FRESH = np.outer([1.0, 0, 0, 1], [1, 0, 0, 0])
"""The transfer matrix that puts a qubit into |0>."""
_MOST_STORED = 2**26
"""Numbers kept for the backward pass. Past this, states are kept at intervals and recomputed."""

Order = tuple[int, ...]
"""The qubit on each axis of a state."""


class _Pass(NamedTuple):
    """One pass over the state, which applies the matrix of one block."""

    block: int
    axes: tuple[int, ...] | None
    """How the state's axes are first reordered, to bring the block's qubits side by side."""
    shape: tuple[int, int, int]
    """The state's size before the block's axes, on them, and after them."""


class TransferSimulator:
    """Consecutive noisy segments on the same qubits, which start in |0...0>.

    An instruction whose label is a number p is free. A free rz or rzz turns by angles[p]. A free
    Pauli channel is raised to the power angles[p], so that 1 leaves it as it is written.

    Example:
        >>> from qiskit.circuit.library import RZGate
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.h(0), circuit.append(RZGate(1, label="0"), [0])
        >>> simulator = TransferSimulator([circuit])
        >>> x = simulator.coefficients(SparsePauliOp("X"))
        >>> value, slope = simulator.gradient(np.array([np.pi / 6]), lambda state: (x @ state, x))
        >>> round(float(value) ** 2, 9), slope.round(9)
        (0.75, array([-0.5]))
    """

    def __init__(self, segments: Sequence[QuantumCircuit]) -> None:
        planner = _Planner()
        self.passes: list[list[_Pass]] = []
        """For each segment."""
        self.orders: list[Order] = []
        """The qubits that have an axis after each segment. The others have just been reset."""
        for segment in segments:
            self.passes.append(planner.plan(segment))
            self.orders.append(planner.order)
        self._entries = planner.entries
        longest = max(map(len, planner.factors), default=1)
        idle = _Factor(np.eye(16), np.zeros((16, 16)), 0)
        padded = [row + [idle] * (longest - len(row)) for row in planner.factors or [[]]]
        self._fixed, self._generators, self._labels = (
            np.array([[factor[part] for factor in row] for row in padded]) for part in range(3)
        )
        self._rates = np.diagonal(self._generators, axis1=2, axis2=3)[..., None]
        self._turned = (self._generators - self._rates * np.eye(16)) @ self._fixed
        self._turned_twice = self._generators @ self._turned

    @functools.cached_property
    def _rows(self) -> tuple[list[list[_Pass]], Matrix]:
        """All passes, in rows whose states are kept together, and the memory for those states.

        Fresh memory would take as long as the passes do, so every gradient uses the same.
        """
        passes = [each for segment in self.passes for each in segment]
        sizes = [shape[0] * len(self._entries[block]) * shape[2] for block, _, shape in passes]
        stride = math.isqrt(len(passes)) if sum(sizes) > _MOST_STORED else len(passes)
        starts = range(0, len(passes), stride)
        tape = np.empty(max(sum(sizes[start : start + stride]) for start in starts))
        return [passes[start : start + stride] for start in starts], tape

    def coefficients(self, operator: SparsePauliOp, segment: int = -1) -> Matrix:
        """Return c, where c @ state is the operator's value. It must leave reset qubits alone."""
        order = list(self.orders[segment])
        x, z = operator.paulis.x[:, order], operator.paulis.z[:, order]
        indices = np.where(z, 3 - x, x) @ 4 ** np.arange(len(order))[::-1]
        return np.bincount(indices, operator.coeffs.real, 4 ** len(order)).astype(float)

    def action(self, segment: int) -> Callable[[Matrix], Matrix]:
        """Return the map of a segment with no free angle, from the state before it."""
        return functools.partial(_run, self.passes[segment], self._matrices(np.zeros(1))[0])

    def states(self, angles: Matrix | None = None) -> list[Matrix]:
        """Return the state after each segment."""
        matrices, states = (
            self._matrices(np.zeros(1) if angles is None else angles)[0],
            [np.ones(1)],
        )
        for passes in self.passes:
            states.append(_run(passes, matrices, states[-1]))
        return states[1:]

    def gradient(
        self, angles: Matrix, cost: Callable[[Matrix], tuple[float, Matrix]]
    ) -> tuple[float, Matrix]:
        """Return a cost of the last state, and its derivative by each angle.

        `cost` returns its value and its derivative by the state.
        """
        matrices, factors, products = self._matrices(angles)
        rows, tape = self._rows
        starts: list[Matrix] = [np.ones(1)]
        for row in rows[:-1]:
            starts.append(_run(row, matrices, starts[-1]))

        by_matrix, value, slope = [np.zeros_like(matrix) for matrix in matrices], None, starts[0]
        for row in reversed(rows):
            inputs: list[Matrix] = []
            state = _run(row, matrices, starts.pop(), inputs, tape)
            if value is None:
                value, slope = cost(state)
            for each in reversed(row):
                slope = slope.reshape(each.shape[0], -1, each.shape[2])
                by_matrix[each.block] += _outer(slope, inputs.pop())
                slope = _times(matrices[each.block].T, slope)
                if each.axes:
                    slope = slope.reshape((4,) * len(each.axes)).transpose(np.argsort(each.axes))

        carried, by_factor = np.zeros((len(factors), 16, 16)), np.empty(self._labels.shape)
        for whole, entries, part in zip(carried, self._entries, by_matrix, strict=True):
            whole.put(entries, part)
        for n in reversed(range(factors.shape[1])):
            by_factor[:, n] = (carried * (self._generators[:, n] @ products[n])).sum(axis=(1, 2))
            carried = factors[:, n].mT @ carried
        by_angle = np.bincount(self._labels.ravel(), by_factor.ravel(), len(angles))
        return value or 0.0, by_angle.astype(float)

    def _matrices(self, angles: Matrix) -> tuple[list[Matrix], Matrix, list[Matrix]]:
        """Return each block's matrix, its factors, and their products up to each factor."""
        turns = angles[self._labels][..., None, None]
        factors = np.exp(turns * self._rates) * self._fixed
        factors += np.sin(turns) * self._turned + (1 - np.cos(turns)) * self._turned_twice
        products = [factors[:, 0]]
        for n in range(1, factors.shape[1]):
            products.append(factors[:, n] @ products[-1])
        return list(map(np.take, products[-1], self._entries)), factors, products


def to_matrix(coefficients: Matrix) -> Complex:
    """Return the sum of all Pauli strings, each times its coefficient."""
    qubits, matrix = round(math.log(len(coefficients), 4)), coefficients.astype(complex)
    for _ in range(qubits):
        matrix = matrix.reshape(4, -1).T @ _PAULIS.reshape(4, 4)
    rows_first = [*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2)]
    return matrix.reshape((2, 2) * qubits).transpose(rows_first).reshape(2**qubits, -1)


def from_matrix(matrix: Complex) -> Matrix:
    """Invert `to_matrix`, for a Hermitian matrix."""
    qubits = round(math.log2(len(matrix)))
    by_qubit = np.arange(2 * qubits).reshape(2, -1).T.ravel()
    matrix = matrix.reshape((2, 2) * qubits).transpose(by_qubit)
    for _ in range(qubits):
        matrix = matrix.reshape(4, -1).T @ _PAULIS.reshape(4, 4).conj().T / 2
    return matrix.real.ravel()


def _run(
    passes: Sequence[_Pass],
    matrices: list[Matrix],
    state: Matrix,
    inputs: list[Matrix] | None = None,
    tape: Matrix | None = None,
) -> Matrix:
    """Apply passes to a state. `inputs` collects the states that they meet, which `tape` holds."""
    for block, axes, shape in passes:
        if axes:
            state = state.reshape((4,) * len(axes)).transpose(axes)
        state, out = state.reshape(shape), None
        if inputs is not None and tape is not None:
            inputs.append(state)
            size = shape[0] * len(matrices[block]) * shape[2]
            out, tape = tape[:size].reshape(shape[0], -1, shape[2]), tape[size:]
        state = _times(matrices[block], state, out)
    return state.ravel()


def _times(matrix: Matrix, state: Matrix, out: Matrix | None = None) -> Matrix:
    """Apply a matrix to the middle of three axes. BLAS is slow on a short last axis, so join it."""
    before, _, after = state.shape
    if after > 4 or before <= 16:
        return np.matmul(matrix, state, out=out)
    if after > 1:
        matrix = (matrix[:, None, :, None] * np.eye(4)[:, None]).reshape(4 * len(matrix), -1)
    flat = None if out is None else out.reshape(before, -1)
    return np.matmul(state.reshape(before, -1), matrix.T, out=flat)


def _outer(slope: Matrix, state: Matrix) -> Matrix:
    """Return the derivative by the matrix of `_times`."""
    before, size, after = state.shape
    if after > 4:
        return np.asarray((slope @ state.mT).sum(axis=0))
    joined = slope.reshape(before, -1).T @ state.reshape(before, -1)
    return np.asarray(joined.reshape(-1, after, size, after).trace(axis1=1, axis2=3))


class _Factor(NamedTuple):
    """exp(angles[label] generator) @ fixed."""

    fixed: Matrix
    generator: Matrix
    label: int


class _Planner:
    """Turns segments into passes, and collects their distinct blocks."""

    def __init__(self) -> None:
        self.order: Order = ()
        self.factors: list[list[_Factor]] = []
        """Of each block, in time order."""
        self.entries: list[NDArray[np.intp]] = []
        """The part of each block's matrix that acts on the axes which exist before and after it."""
        self._waiting: list[Step] = []
        """What has befallen qubits since their reset. It joins their next block."""
        self._channels = Channels()
        self._labels: dict[int, int] = {}
        self._steps: dict[int, list[Step]] = {}
        self._known: dict[object, tuple[list[_Pass], Order, list[Step]]] = {}

    def plan(self, segment: QuantumCircuit) -> list[_Pass]:
        """Return the passes of the next segment."""
        if id(segment) not in self._steps:
            written = defer_measurements(segment)
            steps = self._steps[id(segment)] = steps_of(written, self._channels)
            acting = (each for each in written.data if each.name not in ("delay", "barrier"))
            for step, instruction in zip(steps, acting, strict=True):
                if (instruction.label or "").isdigit():
                    self._labels[id(step)] = int(instruction.label)
        key = id(segment), self.order, tuple(map(id, self._waiting))
        if key not in self._known:
            passes = self._passes([*self._waiting, *self._steps[id(segment)]], segment.num_qubits)
            self._known[key] = passes, self.order, self._waiting
        passes, self.order, self._waiting = self._known[key]
        return passes

    def _passes(self, steps: list[Step], width: int) -> list[_Pass]:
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

    def _pass(self, block: Block, ended: set[int]) -> _Pass:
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
            if (label := self._labels.get(id(step))) is None:
                fixed = _widened(_transfer_matrix(step), step.qubits, pair) @ fixed
            else:
                factors.append(_Factor(fixed, _widened(_generator(step), step.qubits, pair), label))
                fixed = np.eye(16)
        self.factors.append([*factors, _Factor(fixed, np.zeros((16, 16)), 0)])

        def strings(qubits: list[int]) -> NDArray[np.intp]:
            first, second = (range(4 if qubit in qubits else 1) for qubit in [*pair, -1][:2])
            return np.array([4 * a + b for a in first for b in second])

        self.entries.append(np.add.outer(16 * strings(kept), strings(own)))
        shape = 4**place, 4 ** len(own), 4 ** (len(others) - place)
        return _Pass(len(self.factors) - 1, axes, shape)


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
    paulis = _PAULIS if qubits == 1 else np.array([np.kron(a, b) for a in _PAULIS for b in _PAULIS])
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
