"""The route that a tutorial would take, for the benchmarks to measure qcool against."""

import openfermion
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

import qcool


def chain(sites, boundary="periodic", cycles=1, **circuit) -> qcool.Experiment:
    """Return the benchmarks' experiment: local coupling, in the topological phase."""
    return qcool.Experiment(
        system=qcool.Chain(sites=sites, theta="pi/8", boundary=boundary),
        coupling=qcool.Coupling(g=0.3),
        protocol=qcool.Protocol(delta=0.744, time=3.33, cycles=cycles),
        circuit=qcool.CircuitOptions(**(circuit or {"order": 2, "steps": 4})),
    )


def to_qubits(operator, qubits: int) -> SparsePauliOp:
    """Return OpenFermion's Jordan-Wigner image of an operator, for Qiskit."""
    terms = [
        ("".join(letter for _, letter in term), [qubit for qubit, _ in term], value.real)
        for term, value in openfermion.jordan_wigner(operator).terms.items()
    ]
    # Sorted terms let the transpiler cancel a third more gates than OpenFermion's order does.
    return SparsePauliOp.from_sparse_list(terms, qubits).sort()


def cycle(experiment: qcool.Experiment) -> tuple[QuantumCircuit, SparsePauliOp]:
    """Return one four-step cycle of order 2 and H_S. With the bath last, plain resets are right."""
    sites = experiment.system.sites
    operators = qcool.fermion_operators(experiment)
    total = to_qubits(operators.system + operators.bath + operators.coupling, 2 * sites)
    formula = SuzukiTrotter(order=2, reps=4)
    circuit = QuantumCircuit(2 * sites)
    evolution = PauliEvolutionGate(total, experiment.protocol.time[0], synthesis=formula)
    circuit.append(evolution, circuit.qubits)
    circuit.reset(range(sites, 2 * sites))
    return circuit, to_qubits(operators.system, 2 * sites)
