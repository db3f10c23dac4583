import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, depolarizing_error, pauli_error

import qcool
from qcool.backends import aer
from qcool.compiler.lowering import native_segments
from qcool.compiler.measurement import shared_settings
from qcool.compiler.program import compile_experiment
from tests.cases import REFERENCE, chain
from tests.compiler.circuits import final_energy

EXACT = {"synthesis": "exact"}


RINGS = [c for c in REFERENCE if "energy" in c and c["name"] != "open chain"]


@pytest.mark.slow
@pytest.mark.parametrize("case", RINGS, ids=lambda case: case["name"])
def test_reference_values(case):
    experiment = qcool.Experiment.from_dict(case["experiment"] | {"circuit": EXACT})
    if experiment.system.sites > 4:
        experiment = experiment.replace({"circuit.basis": "momentum"})
    result = qcool.run(experiment)
    for key in {"energy", "fidelity", "ground_energy"} & set(case):
        assert_allclose(getattr(result, key), case[key], rtol=0, atol=1e-9)
    assert result.energy_stderr is None


@pytest.mark.parametrize("sites", [7, 8])
def test_momentum_blocks_give_the_mode_energies(sites):
    experiment = chain(sites, noise__kappa=0.01, circuit={"basis": "momentum", **EXACT})
    ours, exact = qcool.run(experiment), qcool.run(experiment, "gaussian")
    assert_allclose(ours.mode_energy, exact.mode_energy, rtol=0, atol=1e-11)


def test_gate_noise_is_aers_own_model():
    experiment = chain(3, noise={"two_qubit_error": 0.01, "reset_error": 0.03})
    (program,) = compile_experiment(experiment).programs
    circuit = QuantumCircuit(6)
    for segment in native_segments(program):
        circuit.compose(segment, inplace=True)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cz")
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.03), ("I", 0.97)]), "reset")
    result = qcool.run(experiment)
    assert result.energy[-1] == pytest.approx(final_energy(circuit, program.observable, model))
    assert result.energy[-1] > result.reference_energy[-1] + 0.1


def test_a_reset_that_fails_half_the_time_leaves_the_mixed_state_alone():
    experiment = chain(2, noise__reset_error=0.5, protocol__initial="mixed")
    assert_allclose(qcool.run(experiment).energy, 0, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["blocked", "interleaved"])
@pytest.mark.parametrize("sites", [3, 4, 9, 20])
def test_a_chain_takes_two_settings_and_a_ring_three(sites, layout):
    for boundary, count in (("open", 2), ("periodic", 3)):
        built = qcool.build_circuit(chain(sites, 0.4, boundary, circuit__layout=layout))
        assert len(shared_settings({"energy": built.observable})[1]) == count


def test_correlated_terms_get_their_joint_error():
    # Both bonds of the open chain's ground state at theta = 0 are sharp, and so is their sum.
    sharp = qcool.run(chain(3, 0, "open", protocol={"delta": 1, "time": 1, "cycles": 0,
                                                    "initial": "ground"}), shots=500)  # fmt: skip
    assert sharp.energy[0] == pytest.approx(-1)
    assert sharp.energy_stderr[0] < 1e-9
    # Two sites in the even ground state are both empty or both filled: the variance doubles.
    pair = chain(2, "pi/8", "open", protocol__cycles=0, protocol__initial="ground")
    field, bond = np.sin(np.pi / 8), np.cos(np.pi / 8) / 2
    variance = 2 * (field * bond) ** 2 / (field**2 + bond**2)
    stderr = qcool.run(pair, shots=10**6).energy_stderr[0]
    assert stderr == pytest.approx(np.sqrt(variance / 10**6), rel=0.01)


@pytest.mark.parametrize("method", ["density_matrix", "trajectories"])
def test_shots_see_the_devices_readout_error(method):
    experiment = chain(2, "pi/2", protocol__cycles=0, noise__device="fake_boston")
    exact = aer.run(experiment).energy[0]
    measured = aer.run(experiment, shots=6000, method=method)
    assert measured.energy[0] == pytest.approx(exact, abs=4 * measured.energy_stderr[0])
    assert measured.energy[0] > -1


def test_a_seed_repeats_a_measurement():
    first, again, other = (qcool.run(chain(2), shots=100, seed=s).energy for s in (5, 5, 6))
    assert list(first) == list(again) != list(other)
