"""Matrix product states: their algebra, their truncation, and Aer's silent faults with them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import (
    Kraus,
    Operator,
    SparsePauliOp,
    Statevector,
    SuperOp,
    random_pauli_list,
    random_unitary,
)
from qiskit_aer import AerSimulator
from qiskit_aer.library import SetMatrixProductState
from qiskit_aer.noise import (
    PauliError,
    amplitude_damping_error,
    depolarizing_error,
    thermal_relaxation_error,
)

import qcool
from qcool.backends import aer
from qcool.backends.aer import blocks, mps
from qcool.backends.aer.channels import Channel, Channels
from qcool.backends.aer.plan import Plan
from qcool.backends.aer.tensors import MatrixProductState, Strings
from tests.cases import chain

EXACT = mps.Truncation(1e-16, 64)


def scrambled(qubits=5, seed=0):
    circuit = QuantumCircuit(qubits)
    for layer in range(3 * (qubits - 1)):
        left = 2 * layer % (qubits - 1) + layer // (qubits // 2) % 2 * (qubits % 2)
        circuit.unitary(random_unitary(4, seed + layer), [left, left + 1])
    return circuit


def final_state(circuit, truncation=EXACT, seed=0):
    saving = circuit.copy()
    saving.save_matrix_product_state("state")
    return MatrixProductState(mps.evolve([saving], truncation, seed)[0]["state"])


def assert_same(state, vector):
    paulis = random_pauli_list(vector.num_qubits, 200, seed=1, phase=False)
    wanted = [vector.expectation_value(pauli).real for pauli in paulis]
    assert_allclose(state.expectations(Strings(list(SparsePauliOp(paulis)))), wanted, atol=1e-10)


def test_expectation_values_and_resets_are_those_of_the_state_vector():
    state, vector = final_state(scrambled()), Statevector(scrambled())
    assert_same(state, vector)
    for qubit, jump in ((0, [[1, 0], [0, 0]]), (3, [[0, 1], [0, 0]])):
        vector = vector.evolve(Operator(np.array(jump)), [qubit])
    vector = Statevector(vector.data / np.linalg.norm(vector.data)).evolve(scrambled(seed=9))
    onward = QuantumCircuit(5)
    onward.append(SetMatrixProductState(state.after_resets({0: 0, 3: 1})), range(5))
    assert_same(final_state(onward.compose(scrambled(seed=9))), vector)


def test_shots_follow_borns_rule():
    state, turned, rng = final_state(scrambled()), scrambled(), np.random.default_rng(0)
    turned.sdg(1)
    turned.h([1, 2])
    drawn = [state.draw({1: "Y", 2: "X", 4: "Z"}, rng)[0] @ [1, 2, 4] for _ in range(1500)]
    wanted = Statevector(turned).probabilities([1, 2, 4])
    assert_allclose(np.bincount(drawn) / 1500, wanted, atol=0.035)


@pytest.mark.parametrize(
    ("error", "chance"),
    [
        (PauliError(["II", "XZ"], [1 - 1e-10, 1e-10]), 1e-10),
        (depolarizing_error(0.016, 2), 0.015),
        (thermal_relaxation_error(1, 1.5, 1e-3), 1.3e-3),
        (amplitude_damping_error(0.01), 1),
    ],
)
def test_a_channel_is_the_identity_or_a_strike(error, chance):
    channel = Channels().of(error.to_instruction())
    assert channel.chance == pytest.approx(chance, rel=0.05)
    nothing = np.sqrt(max(0, 1 - channel.chance)) * np.eye(2**error.num_qubits)
    rebuilt = SuperOp(Kraus([nothing, *channel._events]))
    assert_allclose(rebuilt.data, error.to_quantumchannel().data, atol=1e-13)


def test_a_channel_on_two_qubits_updates_both_sides():
    # Two Bell pairs. The channel resets qubit 3, and so fixes qubit 4 beyond a plain bond.
    circuit = QuantumCircuit(5)
    circuit.h([1, 3])
    circuit.cx([1, 3], [2, 4])
    kraus = np.array([np.diag([1, 1, 0, 0]), np.eye(4, k=2)], dtype=complex)
    struck = list(Channel(kraus, None).strike((2, 3), np.random.default_rng(0)))

    def chances(instructions):
        noisy = circuit.compose(blocks.circuit_of(instructions, 5))
        noisy.save_probabilities([4], label="p")
        return sorted(mps.evolve([noisy], EXACT, 0)[0]["p"])

    assert chances(struck[:1]) != pytest.approx([0, 1])
    assert chances(struck) == pytest.approx([0, 1])


def test_distant_gates_leave_the_qubits_in_their_order():
    circuit = scrambled()
    for seed, pair in enumerate([(0, 3), (0, 4), (4, 1), (3, 1)]):
        circuit.unitary(random_unitary(4, seed), pair)
    routed = mps.between_neighbours(blocks.steps_of(circuit, Channels()))
    assert {abs(step.qubits[0] - step.qubits[1]) for step in routed} == {1}
    fused = [(block.noiseless, block.qubits) for block in blocks.fuse(routed, channels_too=True)]
    assert Operator(blocks.circuit_of(fused, 5)).equiv(Operator(circuit))


def test_fed_forward_resets_do_not_entangle_the_line():
    circuit = {"layout": "interleaved", "reset": "measure", "steps": 1}
    experiment = chain(12, boundary="open", protocol__cycles=1, circuit=circuit)
    found = aer.run(experiment, method="mps", samples=2, bond_dimension=16)
    assert found.energy[1] == pytest.approx(qcool.run(experiment, "matchgate").energy[1], abs=1e-3)


def test_aers_estimate_of_memory_does_not_refuse_a_long_chain():
    circuit = QuantumCircuit(80)
    for left in [*range(0, 79, 2), *range(1, 79, 2)] * 20:
        circuit.rxx(1e-3, left, left + 1)
    assert final_state(circuit, mps.Truncation(1e-16, 2)).bond_dimension == 2
    circuit.save_matrix_product_state()
    simulator = AerSimulator(
        method="matrix_product_state", matrix_product_state_max_bond_dimension=2
    )
    assert "memory" in simulator.run(circuit, shots=1).result().status


@pytest.mark.parametrize(
    "changes", [{"coupling__g": 1e-4}, {"circuit__steps": 400, "system__theta": 1.5}]
)
def test_truncation_does_not_remove_a_weak_coupling_or_a_short_step(changes):
    experiment = chain(2, "pi/2", protocol__cycles=1, **{"coupling__g": 0.1} | changes)
    exact, found = aer.run(experiment), aer.run(experiment, method="mps", samples=2)
    assert found.particle_number[1] == pytest.approx(exact.particle_number[1], rel=0.01)


def test_a_small_bond_warns_and_its_cost_is_in_the_error():
    experiment = chain(6, boundary="open", protocol__cycles=1)
    with pytest.warns(UserWarning, match="rivals its statistical error.*raise bond_dimension"):
        found = aer.run(experiment, method="mps", samples=2, bond_dimension=3)
    missed = abs(found.energy[1] - aer.run(experiment).energy[1])
    assert missed > 1e-3 and missed == pytest.approx(found.energy_stderr[1], rel=0.5)
    assert "bond dimension of 3" in str(found)


def test_a_larger_bond_dimension_helps_where_the_bond_is_not_the_limit():
    experiment = chain(4, boundary="open", protocol__cycles=1)
    runs = [aer.run(experiment, method="mps", samples=2, bond_dimension=n) for n in (64, 512)]
    usual, finer = (abs(run.energy[1] - aer.run(experiment).energy[1]) for run in runs)
    assert finer < usual / 10


def test_a_default_that_proves_too_coarse_gives_way_to_state_vectors(monkeypatch):
    monkeypatch.setattr(Plan, "seconds", property(lambda plan: 0 if plan.method == "mps" else 1))
    experiment = chain(7, boundary="open", protocol__cycles=1)
    assert Plan.of(experiment, samples=2).method == "mps"
    assert aer.run(experiment, samples=2, bond_dimension=2).method == "trajectories"


def test_a_chain_past_any_state_vector_agrees_with_the_matchgate_engine():
    experiment = chain(24, "pi/8", "open", protocol__cycles=1)
    found, exact = aer.run(experiment, samples=2), qcool.run(experiment, "matchgate")
    assert found.method == "mps" and found.energy_stderr[1] < 3e-3
    assert np.all(np.abs(found.energy - exact.energy) <= 2 * found.energy_stderr)


@pytest.mark.slow
@pytest.mark.parametrize("reset", ["unitary", "deferred"])
def test_true_relaxation_agrees_with_the_density_matrix(reset):
    noise = {"device": "fake_boston", "relaxation": "thermal", "two_qubit_error": 0.01}
    circuit = {"layout": "interleaved", "reset": reset, "steps": 2}
    experiment = chain(4, boundary="open", protocol__cycles=2, noise=noise, circuit=circuit)
    exact = aer.run(experiment, state=True)
    found = aer.run(experiment, method="mps", samples=100, state=True)
    assert np.all(np.abs(found.energy - exact.energy) <= 3 * found.energy_stderr)
    assert_allclose(found.state.correlation, exact.state.correlation, atol=0.1)


def test_what_is_dropped_in_one_cycle_and_shows_in_a_later_one_is_in_the_error():
    quench = qcool.Experiment(
        system={"model": "spinless", "lattice": [12]},
        coupling={"kind": "none"},
        protocol={"delta": 0, "time": 0.1, "cycles": 20, "initial": "10" * 6},
        circuit={"steps": 1},
        observables={"n": {"6^ 6": 1}},
    )
    with pytest.warns(UserWarning, match="MPS truncation may have moved"):
        found = aer.run(quench, method="mps", samples=2, bond_dimension=10)
    missed = abs(found.observables["n"] - qcool.run(quench, "matchgate").observables["n"])[-1]
    assert 1e-4 < missed < 2 * found.observables_stderr["n"][-1]


def test_a_twin_that_cannot_have_an_outcome_rejoins_its_original():
    flipped = QuantumCircuit(2)
    flipped.x(0)
    original, twin = final_state(flipped), MatrixProductState.vacuum(2)
    met = []
    mps._for_twin(lambda state: met.append((state.after_resets({0: 1}), state)), twin, original)
    assert [state for _, state in met] == [original]
