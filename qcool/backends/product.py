"""Circuits in which no qubit meets another, followed exactly at any width, under any channels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus, SparsePauliOp, SuperOp

from qcool.errors import InputError
from qcool.support.qiskit_private import quantum_error


def keeps_qubits_apart(segments: Sequence[QuantumCircuit]) -> bool:
    """Whether no gate, channel or measured bit joins two qubits."""
    distinct = {id(segment): segment for segment in segments}.values()
    steps = (step for segment in distinct for step in segment.data if step.name != "barrier")
    return not any(len(step.qubits) > 1 or step.clbits for step in steps)


def product_values(
    segments: Sequence[QuantumCircuit], observables: Sequence[SparsePauliOp]
) -> NDArray[np.float64]:
    """Return each observable after each segment, following every qubit's own density matrix.

    Args:
        segments: Consecutive circuits on the same qubits, which start in 0. They may hold the
            channels of `gate_noise`.
        observables: Operators on all those qubits.

    Returns:
        The values, by observable and then by segment.

    Raises:
        InputError: An instruction joins two qubits.

    Example:
        >>> tilted = QuantumCircuit(2)
        >>> _ = tilted.rx(np.pi / 3, [0, 1])
        >>> product_values([tilted], [SparsePauliOp("ZZ"), SparsePauliOp("IY")]).round(3).tolist()
        [[0.25], [-0.866]]
    """
    if not keeps_qubits_apart(segments):
        raise InputError("The circuit joins qubits, so its state is no product; use an engine.")
    width = segments[0].num_qubits
    # Each row is a density matrix, column by column, as Qiskit's superoperators take it.
    states = np.tile(np.array([1, 0, 0, 0], dtype=complex), (width, 1))
    values = np.empty((len(observables), len(segments)))
    for done, segment in enumerate(segments):
        for step in segment.data:
            if step.name not in ("delay", "barrier"):
                action = Kraus(step.params) if step.name == "kraus" else step.operation
                error, qubit = quantum_error(action), segment.find_bit(step.qubits[0]).index
                states[qubit] = SuperOp(action if error is None else error).data @ states[qubit]
        empty, coherence, _, filled = states.T
        i_x_z_y = np.array([empty + filled, 2 * coherence, empty - filled, -2j * coherence]).real
        for index, observable in enumerate(observables):
            letters = observable.paulis.x + 2 * observable.paulis.z.astype(int)
            terms = i_x_z_y[letters, range(width)].prod(axis=1)
            values[index, done] = observable.coeffs.real @ terms
    return values
