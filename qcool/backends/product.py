"""Circuits in which no qubit meets another, followed exactly at any width, under any channels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qcool.backends.aer.blocks import steps_of
from qcool.backends.aer.channels import Channels
from qcool.backends.transfer_plan import transfer_matrix
from qcool.compiler.repeats import distinct
from qcool.errors import InputError


def keeps_qubits_apart(segments: Sequence[QuantumCircuit]) -> bool:
    """Whether no gate, channel or measured bit joins two qubits."""
    steps = (step for each in distinct(segments) for step in each.data if step.name != "barrier")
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
    channels, line = Channels(), range(segments[0].num_qubits)
    states = np.tile([1.0, 0, 0, 1], (len(line), 1))  # Each qubit's values of I, X, Y and Z.
    values = np.empty((len(observables), len(segments)))
    for done, segment in enumerate(segments):
        for step in steps_of(segment, channels):
            states[step.qubits] = transfer_matrix(step) @ states[step.qubits]
        for index, observable in enumerate(observables):
            x, z = observable.paulis.x, observable.paulis.z
            terms = states[line, np.where(z, 3 - x, x)].prod(axis=1)
            values[index, done] = observable.coeffs.real @ terms
    return values
