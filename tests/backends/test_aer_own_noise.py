"""`noise_model=` and `backend=`."""

import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
)

import qcool
from qcool.backends import aer
from qcool.compiler.device import find_backend
from qcool.compiler.lowering import native_segments
from qcool.compiler.program import compile_experiment
from tests.cases import chain
from tests.compiler.circuits import final_energy

FLIP = pauli_error([("X", 0.03), ("I", 0.97)])


def model(qubits=None, **errors):
    noise = NoiseModel()
    for name, error in errors.items():
        if qubits is None:
            noise.add_all_qubit_quantum_error(error, name)
        else:
            noise.add_quantum_error(error, name, qubits)
    return noise


@pytest.mark.parametrize("gate", ["cz", "cx", "ecr"])
def test_a_model_acts_whatever_its_two_qubit_gate(gate):
    own = model(**{gate: depolarizing_error(0.01, 2), "reset": FLIP})
    keyed = chain(2, noise={"two_qubit_error": 0.01, "reset_error": 0.03, "kappa": 0.01})
    found = qcool.run(chain(2, noise__kappa=0.01), noise_model=own)
    assert_allclose(found.energy, aer.run(keyed).energy, atol=1e-12)


def test_a_model_that_is_not_pauli_acts_as_it_does_in_aer():
    decay = amplitude_damping_error(0.02)
    own = model(sx=amplitude_damping_error(0.002))
    own.add_quantum_error(decay.tensor(amplitude_damping_error(0.001)), "cz", [1, 2])
    (program,) = compile_experiment(chain(2)).programs
    circuit = QuantumCircuit(4)
    for segment in native_segments(program):
        circuit.compose(segment, inplace=True)
    wanted, exact = (
        final_energy(circuit, program.observable, own),
        aer.run(chain(2), noise_model=own),
    )
    assert exact.energy[-1] == pytest.approx(wanted, abs=1e-10)
    assert "no error for the two-qubit gates on [(0, 1), (2, 3)]" in str(exact)
    found = aer.run(chain(2), noise_model=own, method="trajectories")
    assert found.energy[-1] == pytest.approx(wanted, abs=3 * found.energy_stderr[-1])


def test_readout_errors_are_averaged_over_the_two_values():
    own = model(measure=FLIP)
    own.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.06, 0.94]]))
    result = aer.run(chain(2, "pi/2", protocol__cycles=0), noise_model=own)
    assert result.energy[0] == pytest.approx(-(1 - 0.06) * (1 - 0.08))


@pytest.mark.parametrize("unused", [None, "fake_torino"])
def test_a_backend_is_the_same_as_its_name_in_the_file(unused):
    named = qcool.run(chain(2, noise__device="fake_boston"))
    given = qcool.run(chain(2, noise__device=unused), backend=find_backend("fake_boston"))
    assert_allclose(given.energy, named.energy, atol=1e-12)
    assert_allclose(given.cautious_energy, named.cautious_energy, atol=1e-12)
    assert given.cautious_energy[-1] > given.energy[-1]


def test_a_simulators_own_model_is_not_lost():
    own = model(cx=depolarizing_error(0.01, 2))
    found = qcool.run(chain(2), backend=AerSimulator(noise_model=own))
    assert_allclose(found.energy, aer.run(chain(2, noise__two_qubit_error=0.01)).energy)
    assert found.cautious_energy is None  # Only a calibration has a range.


def test_a_simulator_with_no_noise_leaves_the_run_and_its_reference_in_their_sector():
    # One fermion on a dimer whose ground state is empty.
    dimer = qcool.Experiment(
        system={"hamiltonian": {"0^ 0": 2, "1^ 1": 2, "0^ 1": -1, "1^ 0": -1}},
        coupling={"g": 0.3, "kind": "density"},
        protocol={"delta": 2, "time": 2, "cycles": 2, "initial": "10"},
    )
    found = qcool.run(dimer, backend=AerSimulator())
    assert found.fidelity[0] == pytest.approx(0.5)
    assert found.reference_fidelity[0] == pytest.approx(0.5)
    assert found.cautious_energy is None


def test_a_model_is_read_on_the_backends_qubits():
    backend = find_backend("fake_boston")
    bath = compile_experiment(chain(2), backend).programs[0].physical[-1]
    found = aer.run(chain(2), backend=backend, noise_model=model([bath], reset=FLIP))
    on_line = aer.run(chain(2), noise_model=model([3], reset=FLIP))
    assert_allclose(found.energy, on_line.energy, atol=1e-12)
    assert abs(found.energy[-1] - aer.run(chain(2)).energy[-1]) > 1e-3


def test_noise_of_ones_own_leaves_the_sector():
    hopping = {"hamiltonian": {"0^ 1": -1, "1^ 0": -1, "0^ 0": 3, "1^ 1": 3}}
    experiment = chain(system=hopping, coupling__kind="density", protocol__initial="10")
    noisy = aer.run(experiment, noise_model=model(reset=FLIP))
    assert (aer.run(experiment).ground_energy, noisy.ground_energy) == pytest.approx((2, 0))


@pytest.mark.parametrize(
    ("changes", "own", "message"),
    [
        ({}, {"cz": 0.01}, "noise_model is a dict"),
        ({}, model(u3=FLIP), "errors only on u3"),
        ({}, model([40], sx=FLIP), "no error on any gate"),
        ({"noise__reset_error": 0.1}, model(sx=FLIP), "noise_model and noise.reset_error"),
    ],
)
def test_a_model_that_would_not_act_as_meant_is_refused(changes, own, message):
    with pytest.raises(qcool.InputError, match=message):
        qcool.run(chain(2, **changes), noise_model=own)
