"""The integer codes in which the reader hands a circuit to the tracer.

Pauli letters are I, X, Y, Z = 0, 1, 2, 3, so that a product's letter is the exclusive or. A word
on two qubits is first + 4 * second, and a gate on one qubit has NO_QUBIT as its second.
"""

import numpy as np
from numpy.typing import NDArray

from qcool.support.jit import Function, compile_cached

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Letters = NDArray[np.uint8]

X, Y, Z = 1, 2, 3
NO_QUBIT = -1
PHASE = np.array([[0, 0, 0, 0], [0, 0, 1, 3], [0, 3, 0, 1], [0, 1, 3, 0]], dtype=np.uint8)
"""sigma_a sigma_b = i^PHASE[a, b] sigma_(a xor b), which is odd where they anticommute."""

# A step on qubits is (kind, first, second, word, turns).
TURN = 0
"""exp(-i turns (pi/2) word / 2), a Clifford."""
ROTATION = 1
"""exp(-i angle word / 2), with the next of the circuit's angles. Unless that makes a Clifford,
`turns` is negative."""
CHANNEL = 2
"""The Pauli channel whose fidelities are in row `word` of the circuit's table."""
RESET = 3


def compiled(function: Function) -> Function:
    """Compile with Numba, once for all later runs if possible. NaN keeps its meaning."""
    return compile_cached(function, error_model="numpy")


def inlined(function: Function) -> Function:
    """Compile a small function into its callers, where a call would take as long as its work."""
    return compile_cached(function, error_model="numpy", forceinline=True)
