"""Seeded circuits for the matchgate simulator, and Aer's answers for them."""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXMinusYYGate, XXPlusYYGate
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import SparsePauliOp, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import PauliError

from qcool.model.resolved.operators import jordan_wigner


def aer_expectation(circuit, observable, noise_model=None):
    circuit = circuit.decompose(["xx_plus_yy", "xx_minus_yy", "iswap"])
    circuit.save_expectation_value(observable, circuit.qubits)
    simulator = AerSimulator(
        method="density_matrix", noise_model=noise_model, enable_truncation=False
    )
    return simulator.run(circuit, shots=1).result().data()["expectation_value"]


def random_channel(rng, qubits, strength=0.1):
    words = ["".join(word) for word in itertools.product("IXYZ", repeat=qubits)]
    weights = strength * rng.dirichlet(np.ones(len(words)))
    weights[0] += 1 - strength
    return PauliError(words, weights)


def random_matchgate(rng):
    even, odd = (random_unitary(2, seed=rng).data for _ in range(2))
    matrix = np.zeros((4, 4), dtype=complex)
    matrix[np.ix_([0, 3], [0, 3])] = even / np.sqrt(np.linalg.det(even))
    matrix[1:3, 1:3] = odd / np.sqrt(np.linalg.det(odd))
    return matrix[rng.choice([[0, 1, 2, 3], [1, 0, 3, 2]])]


def add_matchgates(circuit, rng, count, *, exotic=True):
    """Append random matchgates, a fifth of them at Clifford angles."""
    for _ in range(count):
        low = int(rng.integers(circuit.num_qubits - 1))
        a, b = rng.permutation([low, low + 1]).tolist()
        angle = rng.integers(-4, 5) * np.pi / 2 if rng.random() < 0.2 else rng.uniform(-2, 2)
        match rng.integers(11 if exotic else 6):
            case 0 | 1:
                circuit.rz(angle, a)
            case 2 | 3:
                circuit.rxx(angle, a, b)
            case 4:
                circuit.ryy(angle, a, b)
            case 5:
                getattr(circuit, rng.choice(["x", "y", "z", "s", "t"]))(a)
            case 6:
                circuit.append(XXPlusYYGate(angle, rng.normal()), [a, b])
            case 7:
                circuit.append(XXMinusYYGate(angle, rng.normal()), [a, b])
            case 8:
                circuit.iswap(a, b)
            case 9:
                circuit.p(angle, a)
            case 10:
                circuit.unitary(random_matchgate(rng), [a, b])


def add_carried_reset(circuit, first):
    """Reset a qubit as a fermion, and carry the Majorana that takes its parity to the last."""
    circuit.cx(first, first + 1)
    circuit.reset(first)
    circuit.rz(np.pi / 2, first + 1)
    for qubit in range(first + 1, circuit.num_qubits - 1):
        circuit.rxx(np.pi / 2, qubit, qubit + 1)
        circuit.rz(np.pi / 2, qubit + 1)
    circuit.reset(circuit.num_qubits - 1)


def random_circuit(rng, qubits, *, exotic=True):
    """Return rounds of matchgates with resets at the ends, and inside with the parity carried."""
    circuit = QuantumCircuit(qubits)
    for _ in range(3):
        add_matchgates(circuit, rng, 5 * qubits, exotic=exotic)
        circuit.reset(int(rng.choice([0, qubits - 1])))
        add_matchgates(circuit, rng, 2 * qubits, exotic=exotic)
        if qubits > 2:
            add_carried_reset(circuit, int(rng.integers(qubits - 2)))
    add_matchgates(circuit, rng, 5 * qubits, exotic=exotic)
    return circuit


def with_channels(circuit, rng, strength=0.02):
    """Return the circuit with its own random Pauli channel after each instruction."""
    noisy = circuit.copy_empty_like()
    for item in circuit.data:
        noisy.append(item)
        noisy.append(random_channel(rng, len(item.qubits), strength), item.qubits)
    return noisy


def random_bilinears(rng, qubits):
    pairs = itertools.combinations(range(2 * qubits), 2)
    return jordan_wigner({(): 0.5} | {pair: rng.normal() for pair in pairs}, qubits)


def random_paulis(rng, qubits, count=30):
    labels = ["".join(rng.choice(list("IXYZ"), qubits)) for _ in range(count)]
    return SparsePauliOp(labels, rng.normal(size=count))


def shuffled(circuit, rng):
    """Return the same circuit with its instructions in another topological order."""
    dag = circuit_to_dag(circuit)
    other = circuit.copy_empty_like()
    for node in dag.topological_op_nodes(key=lambda _: f"{rng.random():.9f}"):
        other.append(node.op, node.qargs, node.cargs)
    return other
