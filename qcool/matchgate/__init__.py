"""An exact simulator of matchgate circuits with Pauli noise and resets, at any size.

A Pauli error maps each Majorana bilinear to plus or minus itself, so the covariance matrix
evolves on its own even though the state is no longer Gaussian. `reader` turns a circuit into
steps, `tracer` moves its Clifford gates into a `frame`, and `kernel` applies the rest.
"""

from typing import Any

from qiskit import QuantumCircuit

from qcool.errors import InputError
from qcool.matchgate.simulator import Simulator

__all__ = ["expectation"]


def expectation(circuit: QuantumCircuit, observable: Any, noise_model: Any = None) -> float:
    """Return tr(observable rho) at the end of a circuit that starts in |0...0>.

    `observable` is a SparsePauliOp, and `noise_model` an Aer NoiseModel of Pauli channels. A
    gate, channel or term that cannot be followed exactly raises InputError, which names it.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.rxx(1.0, 0, 1)
    >>> round(expectation(circuit, "IZ"), 6)
    0.540302
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"circuit is a {type(circuit).__name__}; give a QuantumCircuit.")
    simulator = Simulator([circuit], noise_model)
    form = simulator.forms(observable)(0)
    covariance = simulator.start()
    simulator.programs[0].apply(covariance)
    return form.value(covariance)
