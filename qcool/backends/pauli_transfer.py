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

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qcool.backends.transfer_plan import PAULIS, Factor, Pass, TransferPlan
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix

_MOST_STORED = 2**26
"""Numbers kept for the backward pass. Past this, states are kept at intervals and recomputed."""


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
        plan = TransferPlan(segments)
        self.orders = plan.orders
        """The qubits that have an axis after each segment."""
        self._passes, self._entries = plan.passes, plan.entries
        longest = max(map(len, plan.factors), default=1)
        idle = Factor(np.eye(16), np.zeros((16, 16)), 0)
        padded = [row + [idle] * (longest - len(row)) for row in plan.factors or [[]]]
        self._fixed, self._generators, self._labels = (
            np.array([[factor[part] for factor in row] for row in padded]) for part in range(3)
        )
        # A generator G is diagonal, or has G^3 = -G and exp(t G) = 1 + sin(t) G + (1 - cos(t)) G^2.
        self._rates = np.diagonal(self._generators, axis1=2, axis2=3)[..., None]
        self._turned = (self._generators - self._rates * np.eye(16)) @ self._fixed
        self._turned_twice = self._generators @ self._turned

    @functools.cached_property
    def _rows(self) -> tuple[list[list[Pass]], Matrix]:
        """All passes, in rows whose states are kept together, and the memory for those states.

        Fresh memory would take as long as the passes do, so every gradient uses the same.
        """
        passes = [each for segment in self._passes for each in segment]
        sizes = [shape[0] * len(self._entries[block]) * shape[2] for block, _, shape in passes]
        stride = math.isqrt(len(passes)) if sum(sizes) > _MOST_STORED else len(passes)
        starts = range(0, len(passes), stride)
        tape = np.empty(max(sum(sizes[start : start + stride]) for start in starts))
        return [passes[start : start + stride] for start in starts], tape

    def coefficients(self, operator: SparsePauliOp, segment: int = -1) -> Matrix:
        """Return c, where c @ state is the operator's value. It must leave reset qubits alone."""
        order = list(self.orders[segment])
        # A qubit that has had no gate yet is 0, where Z has the value 1, and X and Y have 0.
        weights = operator.coeffs.real * ~np.delete(operator.paulis.x, order, axis=1).any(axis=1)
        x, z = operator.paulis.x[:, order], operator.paulis.z[:, order]
        indices = np.where(z, 3 - x, x) @ 4 ** np.arange(len(order))[::-1]
        return np.bincount(indices, weights, 4 ** len(order)).astype(float)

    def action(self, segment: int) -> Callable[[Matrix], Matrix]:
        """Return the map of a segment with no free angle, from the state before it."""
        return functools.partial(_run, self._passes[segment], self._matrices(np.zeros(1))[0])

    def states(self, angles: Matrix | None = None) -> list[Matrix]:
        """Return the state after each segment."""
        matrices = self._matrices(np.zeros(1) if angles is None else angles)[0]
        states = [np.ones(1)]
        for passes in self._passes:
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
                by_matrix[each.block] += _outer(slope, inputs[-1])
                slope = _times(matrices[each.block].T, slope, out=inputs.pop())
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
        matrix = matrix.reshape(4, -1).T @ PAULIS.reshape(4, 4)
    rows_first = [*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2)]
    return matrix.reshape((2, 2) * qubits).transpose(rows_first).reshape(2**qubits, -1)


def from_matrix(matrix: Complex) -> Matrix:
    """Invert `to_matrix`, for a Hermitian matrix."""
    qubits = round(math.log2(len(matrix)))
    by_qubit = np.arange(2 * qubits).reshape(2, -1).T.ravel()
    matrix = matrix.reshape((2, 2) * qubits).transpose(by_qubit)
    for _ in range(qubits):
        matrix = matrix.reshape(4, -1).T @ PAULIS.reshape(4, 4).conj().T / 2
    return matrix.real.ravel()


def _run(
    passes: Sequence[Pass],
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
