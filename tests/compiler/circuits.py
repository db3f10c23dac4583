"""Running built circuits the way a user would, without qcool's engines."""

import json

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister, qasm3, qpy
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator


def narrow(circuit, observable, qubits):
    """Return a device-wide circuit and observable on the given qubits alone."""
    place = {qubit: index for index, qubit in enumerate(qubits)}
    small = QuantumCircuit(QuantumRegister(len(place)), *circuit.cregs)
    for step in circuit.data:
        wires = [place[circuit.find_bit(qubit).index] for qubit in step.qubits]
        small.append(step.operation, wires, step.clbits)
    terms = [(word, [place[q] for q in at], w) for word, at, w in observable.to_sparse_list()]
    return small, SparsePauliOp.from_sparse_list(terms, len(place))


def final_energy(circuit, observable, noise_model=None):
    circuit = circuit.copy()
    circuit.save_expectation_value(observable, circuit.qubits)
    simulator = AerSimulator(method="density_matrix", noise_model=noise_model, fusion_enable=False)
    return simulator.run(circuit, shots=1).result().data()["expectation_value"]


def sampled_energy(circuit, observable, shots):
    """Return the mean and standard error over trajectories, with real mid-circuit measurements."""
    circuit = circuit.copy()
    circuit.save_expectation_value(observable, circuit.qubits, pershot=True)
    result = AerSimulator(method="statevector").run(circuit, shots=shots, seed_simulator=1).result()
    values = result.data()["expectation_value"]
    return np.mean(values), np.std(values) / np.sqrt(shots)


def read_export(path):
    """Return an exported file's circuit and observable on the qubits in use, and its header."""
    if path.suffix == ".qpy":
        with path.open("rb") as file:
            (circuit,) = qpy.load(file)
        header = circuit.metadata
    else:
        source = path.read_text()
        circuit = qasm3.loads(source)
        header = json.loads("".join(x[2:] for x in source.splitlines() if x.startswith("//")))
    observable = SparsePauliOp.from_sparse_list(header["observable"], circuit.num_qubits)
    return *narrow(circuit, observable, map(int, header["roles"])), header
