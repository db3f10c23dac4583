"""Each of Aer's silent faults that could touch qcool: the fault itself, and the guard."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator

import qcool
from qcool.backends import aer
from qcool.backends.aer import density_matrix
from qcool.backends.aer import job as aer_job
from qcool.backends.aer.blocks import circuit_of, fuse, steps_of
from qcool.backends.aer.channels import Channels
from tests.cases import chain


def entangle_and_reset():
    circuit = QuantumCircuit(2)
    circuit.ry(1.0, 0)
    circuit.cx(0, 1)
    circuit.reset(1)
    circuit.save_expectation_value(SparsePauliOp("IZ"), [0, 1], label="z")
    return circuit


def test_resets_are_exact_and_not_sampled():
    automatic = AerSimulator().run(entangle_and_reset(), shots=1).result().data()
    assert abs(automatic["z"]) == pytest.approx(1)
    (ours,) = aer_job.simulate([entangle_and_reset()], "density_matrix")
    assert ours["z"] == pytest.approx(np.cos(1.0))


@pytest.mark.parametrize("method", ["density_matrix", "statevector"])
def test_idle_qubits_are_not_truncated(method):
    circuit = QuantumCircuit(6)
    circuit.ry(1.0, 0)
    circuit.ry(1.75, 3)
    circuit.save_expectation_value(SparsePauliOp(["XIIX", "XIZZ"]), [1, 2, 5, 0], label="x")
    truncated = AerSimulator(method=method).run(circuit, shots=1).result().data()
    assert truncated["x"] != pytest.approx(np.sin(1.0))
    assert aer_job.simulate([circuit], method)[0]["x"] == pytest.approx(np.sin(1.0))


def test_trajectories_each_keep_their_own_value():
    circuit = entangle_and_reset()
    circuit.save_expectation_value(SparsePauliOp("IZ"), [0, 1], label="each", pershot=True)
    (data,) = aer_job.simulate([circuit], "statevector", shots=2000)
    assert len(data["each"]) == 2000
    assert np.mean(data["each"]) == pytest.approx(np.cos(1.0), abs=0.06)
    assert data["z"] == pytest.approx(np.mean(data["each"]))


def test_shots_are_not_branched():
    circuit = entangle_and_reset()
    circuit.save_expectation_value(SparsePauliOp("IZ"), [0, 1], label="each", pershot=True)
    simulator = AerSimulator(method="statevector", shot_branching_enable=True)
    branched = simulator.run(circuit, shots=2000, seed_simulator=1).result().data()
    # Each branch counts once, however many shots took it.
    assert (branched["z"], len(branched["each"])) == (pytest.approx(0), 2)
    (ours,) = aer_job.simulate([circuit], "statevector", shots=2000)
    assert (ours["z"], len(ours["each"])) == (pytest.approx(np.cos(1.0), abs=0.06), 2000)


def test_a_circuit_with_nothing_random_still_gives_every_trajectory():
    circuit = QuantumCircuit(1)
    circuit.save_probabilities(label="each", pershot=True)
    assert len(aer_job.simulate([circuit], "statevector", shots=9)[0]["each"]) == 1
    assert aer_job.trajectory_data(circuit, 9, 0)["each"].shape == (9, 2)


def test_neighbouring_seeds_share_no_trajectories():
    circuit = entangle_and_reset()
    circuit.save_expectation_value(SparsePauliOp("IZ"), [0, 1], label="each", pershot=True)

    def overlap(seeds):
        a, b = (aer_job.simulate([circuit], "statevector", shots=200, seed=s)[0] for s in seeds)
        return np.mean(np.isclose(a["each"][1:], b["each"][:-1]))

    assert overlap([1, 2]) == 1
    assert overlap([aer_job.fresh_seed(np.random.default_rng(s)) for s in (1, 2)]) < 0.8


def test_feed_forward_is_deferred_and_not_sampled():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.ry(1.0, 1)
    circuit.measure(1, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.rz(np.pi, 0)
    circuit.reset(1)
    values = []
    blocks = fuse(steps_of(circuit, Channels()))
    for version in (circuit, circuit_of([(each.exactly(), each.qubits) for each in blocks], 2)):
        version.save_expectation_value(SparsePauliOp("IX"), [0, 1], label="x")
        values.append(aer_job.simulate([version], "density_matrix")[0]["x"])
    assert_allclose(np.abs(values), [1, np.cos(1.0)])


def test_small_rotations_reach_the_simulator():
    result = qcool.run(chain(2, "pi/2", coupling__g=1e-5, noise__two_qubit_error=1e-30))
    assert result.particle_number[-1] > 1e-11


def test_a_run_cut_into_jobs_hands_on_its_state(monkeypatch):
    experiment = chain(3, protocol__cycles=5, protocol__initial="highest", noise__kappa=0.01)
    whole = qcool.run(experiment)
    monkeypatch.setattr(density_matrix, "_WORK_PER_JOB", 2**16)
    reports = []
    cut = qcool.run(experiment, progress=lambda *counts: reports.append(counts))
    assert_allclose(cut.energy, whole.energy, rtol=0, atol=1e-13)
    assert len(reports) > 2
    assert reports == sorted(reports) and reports[-1][0] == reports[-1][1]


def test_a_job_may_end_between_the_bases_of_one_reading(monkeypatch):
    experiment = chain(5, protocol__cycles=2, protocol__initial="highest", noise__kappa=0.01)
    whole = aer.run(experiment, state=True)
    monkeypatch.setattr(density_matrix, "_WORK_PER_JOB", 0)
    monkeypatch.setattr(density_matrix, "_SHORTEST_JOB", 3)
    cut = aer.run(experiment, shots=10**8, state=True)
    assert np.all(np.abs(cut.energy - whole.energy) <= 5 * cut.energy_stderr + 1e-12)
    assert_allclose(cut.state.correlation, whole.state.correlation, rtol=0, atol=1e-13)


def test_a_row_of_gates_as_one_matrix_gives_the_same_curve(monkeypatch):
    experiment = chain(3, system__interaction=0.5, protocol__time=[1, 2], protocol__initial="mixed")
    curves, matrices = [], []
    multiply = aer_job.unitary_of
    monkeypatch.setattr(aer_job, "unitary_of", lambda row: matrices.append(row) or multiply(row))
    for seconds in (np.inf, 0):
        monkeypatch.setattr(density_matrix, "matrix_seconds", lambda *_, cost=seconds: cost)
        curves.append(aer.run(experiment).energy)
        assert bool(matrices) == (seconds == 0)
    assert_allclose(*curves, rtol=0, atol=1e-13)
    assert "NumPy applied" in str(qcool.run(experiment))
    matrices.clear()
    alone = qcool.run(experiment, aer_only=True)
    assert not matrices and "NumPy" not in str(alone)
    assert_allclose(alone.energy, curves[1], rtol=0, atol=1e-13)


def test_no_channel_is_wider_than_two_qubits():
    circuit = qcool.build_circuit(chain(12, noise__kappa=0.01)).circuit
    widths = {len(step.qubits) for step in circuit.data if step.name == "quantum_channel"}
    assert widths == {1, 2}
