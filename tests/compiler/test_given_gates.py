"""Cycles that are given as gates, against Qiskit's own density matrices."""

import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, partial_trace

import qcool
from qcool.compiler.device import find_backend, find_lines
from qcool.compiler.lowering import lower
from qcool.compiler.native import NativeWriter
from qcool.compiler.operations import QubitGate
from qcool.compiler.two_qubit import count_cz
from qcool.compiler.writers import LogicalWriter

CHAIN = {"sites": 4, "theta": 0.5, "boundary": "open", "interaction": 0.7}


def random_cycle(seed, hosts=(0, 2), initial="mixed", **noise):
    rng = np.random.default_rng(seed)
    pairs = ["0 1", "3 2", *(f"{host} b{n}" for n, host in enumerate(hosts)), "1 2", "b0 0"]
    gates = [
        {
            "on": on,
            "z": rng.normal(size=2),
            **dict(zip(("xx", "yy", "zz"), rng.normal(size=3), strict=True)),
        }
        for on in pairs
    ]
    return qcool.Experiment(
        system=CHAIN,
        coupling={"kind": "gates", "modes": hosts},
        protocol={"cycles": 3, "initial": initial, "gates": [*gates, {"on": 1, "z": 0.3}]},
        noise=noise,
    )


def by_hand(experiment):
    """Return the energies from the equal mixture, with the gates applied as the manual states."""
    sites, baths = experiment.system.sites, experiment.contacts
    cycle = QuantumCircuit(sites + baths)
    for gate in experiment.protocol.gates:
        qubits = gate.qubits(sites)
        for qubit, angle in zip(qubits, gate.z, strict=True):
            cycle.rz(angle, qubit)
        for name in ("xx", "yy", "zz")[: 3 * (len(qubits) - 1)]:
            getattr(cycle, f"r{name}")(getattr(gate, name), *qubits)
    from qcool.model.fermions.fock_space import fock_matrix

    hamiltonian = fock_matrix(experiment.system.terms(), sites).toarray()
    state, energies = DensityMatrix(np.eye(2**sites) / 2**sites), []
    for _ in range(experiment.protocol.cycles + 1):
        energies.append(np.vdot(hamiltonian, state.data).real)
        joint = DensityMatrix.from_label("0" * baths).tensor(state).evolve(cycle)
        state = partial_trace(joint, range(sites, sites + baths))
    return energies


@pytest.mark.parametrize("angles", list(itertools.product([0, 0.7, -np.pi / 2], repeat=3)))
def test_native_gates_equal_the_readable_ones_with_the_fewest_cz(angles):
    gate = (QubitGate((2, 0), (0.2, -0.4), *angles),)
    native = lower(gate, NativeWriter(QuantumCircuit(3)))
    assert Operator(native).equiv(Operator(lower(gate, LogicalWriter(QuantumCircuit(3)))))
    assert native.count_ops().get("cz", 0) == count_cz(gate) <= 3


@pytest.mark.parametrize("hosts", [(0,), (0, 2), (0, 3, 0)])
def test_aer_runs_the_gates_from_a_hot_start(hosts):
    experiment = random_cycle(1, hosts)
    np.testing.assert_allclose(qcool.run(experiment).energy, by_hand(experiment), atol=1e-10)


def test_a_file_of_gates_reads_back(tmp_path):
    qcool.save(experiment := random_cycle(2), tmp_path / "gates.toml")
    assert qcool.load(tmp_path / "gates.toml") == experiment


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"protocol.gates": [{"on": "0 2", "xx": 1}]}, "are not neighbours"),
        ({"protocol.gates": [{"on": "1 b0", "xx": 1}]}, "are not neighbours"),
        ({"protocol.gates": [{"on": "0 0", "xx": 1}]}, "are not neighbours"),
        ({"protocol.gates": [{"on": "0 b2"}]}, "coupling.modes places 2"),
        ({"protocol.gates": [{"on": "4"}]}, "use 0 to 3"),
        ({"protocol.gates": [{"on": "1", "xx": 1}]}, "need two"),
        ({"protocol.gates": [{"on": "0 1", "z": 1}]}, "one angle for each qubit"),
        ({"protocol.gates": [{"on": "a"}]}, "does not name one qubit or two"),
        ({"protocol.time": 3}, "which gates replace"),
        ({"noise.kappa": 0.1}, "acts over a time"),
        ({"circuit.steps": 3}, "protocol.gates gives them"),
        ({"coupling": {"g": 1}}, 'need coupling.kind = "gates"'),
    ],
)
def test_what_gates_cannot_mean_is_refused(changes, words):
    with pytest.raises(qcool.InputError, match=words):
        random_cycle(0).replace(changes)


@pytest.mark.slow
@pytest.mark.parametrize("hosts", [(3, 0, 0), tuple(range(0, 32, 2))])
def test_each_bath_qubit_is_coupled_to_its_mode_on_a_device(hosts):
    backend, length = find_backend("fake_boston"), max(hosts) + 1
    [qubits] = find_lines(backend, length, 1, beside=hosts)
    pairs = [*itertools.pairwise(qubits[:length])]
    pairs += [(qubits[host], bath) for host, bath in zip(hosts, qubits[length:], strict=True)]
    assert len(set(qubits)) == len(qubits)
    assert all(backend.target.instruction_supported("cz", pair) for pair in pairs)
