import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, partial_trace

import qcool
from qcool.fock.engine import obstacle
from qcool.fock.gates import runs_of
from qcool.model.fermions.fock_space import fock_matrix
from tests.model.systems import interacting


def random_gates(seed, places, names=("xx", "yy", "zz")):
    rng = np.random.default_rng(seed)
    return [
        {"on": on, "z": rng.normal(size=len(on.split())).tolist()}
        | {name: rng.normal() for name in names if " " in on}
        for on in places
    ]


def gate_cycle(system, gates, hosts, initial="vacuum", cycles=3):
    return qcool.Experiment(
        system=system,
        coupling={"kind": "gates", "modes": hosts} if hosts else {"kind": "none"},
        protocol={"gates": gates, "cycles": cycles, "initial": initial},
    )


def by_qiskit(experiment):
    """Return the system's density matrix after each cycle."""
    sites, bath = experiment.system.sites, range(experiment.contacts)
    circuit = QuantumCircuit(sites + len(bath))
    for gate in experiment.protocol.gates:
        qubits = gate.qubits(sites)
        for qubit, angle in zip(qubits, gate.z, strict=False):
            circuit.rz(angle, qubit)
        for name in ("xx", "yy", "zz") * (len(qubits) - 1):
            getattr(circuit, f"r{name}")(getattr(gate, name), *qubits)
    for qubit in bath:
        circuit.reset(sites + qubit)
    state = DensityMatrix.from_label("0" * len(bath) + experiment.protocol.initial[::-1])
    for _ in range(experiment.protocol.cycles):
        state = state.evolve(circuit)
        yield partial_trace(state, [sites + qubit for qubit in bath]).data


@pytest.mark.parametrize(
    ("places", "runs"),
    [
        (["0 b0", "0 1", "b1 2", "2 1", "b0", "1", "0 b0", "2 b1", "0 1"], 1),
        (["1 2", "b0 0", "0 1", "0 b0", "2 b1", "b1", "1 2", "2"], 2),
    ],
)
def test_gates_with_a_bath_follow_qiskit(places, runs):
    experiment = gate_cycle(
        {"hamiltonian": interacting(1, 3)}, random_gates(0, places), [0, 2], "100"
    )
    hamiltonian = fock_matrix(experiment.system.terms(), 3).toarray()
    expected = [np.trace(hamiltonian @ state).real for state in by_qiskit(experiment)]
    assert len(list(runs_of(experiment))) == runs
    assert_allclose(qcool.run(experiment, "fock").energy[1:], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("engine", ["gaussian", "fock"])
def test_matchgates_without_a_bath_follow_qiskit(engine):
    gates = random_gates(1, ["0 1", "3 2", "1", "2 1", "0 1"], ("xx", "yy"))
    experiment = gate_cycle(qcool.Chain(sites=4, theta=0.4), gates, [], "0100")
    hamiltonian = fock_matrix(experiment.system.terms(), 4).toarray()
    expected = [np.trace(hamiltonian @ state).real for state in by_qiskit(experiment)]
    assert_allclose(qcool.run(experiment, engine).energy[1:], expected, rtol=0, atol=1e-12)
    steady = qcool.steady_state(experiment)
    assert steady.energy is None and steady.cooling_rate == 0


def test_only_the_bath_qubits_in_use_together_count():
    chain, hosts = qcool.Chain(sites=10, theta=0.4), [0, 1, 2, 3, 4, 5]
    once = random_gates(0, [f"{n} b{n}" for n in hosts])
    assert obstacle(gate_cycle(chain, once, hosts)) is None
    assert "6 bath qubits in use together" in obstacle(gate_cycle(chain, once * 2, hosts))
