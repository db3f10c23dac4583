"""An exact simulator of matchgate circuits with Pauli noise and resets, at any size.

A Pauli error maps each Majorana bilinear to plus or minus itself, so the covariance matrix
evolves on its own even though the state is no longer Gaussian. `reader` turns a circuit into
steps, `tracer` moves its Clifford gates into a `frame`, and `kernel` applies the rest.
"""

from typing import Any

from qiskit import QuantumCircuit

from qcool.errors import InputError
from qcool.matchgate.observable import as_operator
from qcool.matchgate.simulator import Simulator
from qcool.support.qiskit_private import is_noise_model

__all__ = ["expectation"]


def expectation(circuit: QuantumCircuit, observable: Any, noise_model: Any = None) -> float:
    """Return the exact expectation value at the end of a noisy matchgate circuit, at any width.

    Matchgates are the gates of free fermions on a line, such as rz, and rxx on neighbours. The time
    for each gate grows with the qubits, and the memory with their square.

    Args:
        circuit: Starts in |0...0>. It may hold matchgates, Clifford gates, Pauli channels, resets,
            and measurements that control Pauli gates.
        observable: A SparsePauliOp, or a Pauli label. Under noise or measurements, each of its
            terms must be a product of two Majorana operators.
        noise_model: An Aer NoiseModel of Pauli channels. Its readout errors do not enter.

    Returns:
        tr(observable rho), averaged over all noise and all outcomes.

    Raises:
        InputError: If a gate, channel or term cannot be followed exactly. The message names it.

    Example:
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.rxx(1.0, 0, 1)
        >>> round(expectation(circuit, "IZ"), 6)
        0.540302
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"circuit is a {type(circuit).__name__}; give a QuantumCircuit.")
    if noise_model is not None and not is_noise_model(noise_model):
        raise InputError(
            f"noise_model is a {type(noise_model).__name__}; give a qiskit_aer NoiseModel."
        )
    simulator = Simulator([circuit], noise_model)
    form = simulator.forms(as_operator(observable, circuit.num_qubits))(0)
    covariance = simulator.start()
    simulator.programs[0].apply(covariance)
    return form.value(covariance)
