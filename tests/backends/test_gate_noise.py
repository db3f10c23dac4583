import copy
import functools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import PTM, SparsePauliOp, average_gate_fidelity
from qiskit.transpiler import QubitProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error, pauli_error, thermal_relaxation_error
from qiskit_aer.noise.device import basic_device_gate_errors
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeManilaV2

import qcool
from qcool.backends.calibration import Calibration, layer_factor
from qcool.backends.gate_noise import add_noise
from qcool.backends.product import product_values
from qcool.backends.schedule import Clock
from qcool.errors import InputError
from qcool.model.experiment.noise import Noise
from tests.cases import chain

LINE = [3, 2, 1]


@pytest.fixture(scope="module")
def target():
    return FakeBoston().target


def cycle():
    circuit = QuantumCircuit(3)
    circuit.sx([0, 1])
    circuit.rz(0.3, 1)
    circuit.cz(0, 1)
    circuit.reset(0)
    circuit.sx(1)
    circuit.cz(1, 2)
    return circuit


def channels(circuit):
    """Return (qubits, Pauli transfer diagonal) of each channel."""
    return [
        (
            tuple(circuit.find_bit(q).index for q in item.qubits),
            np.diag(PTM(item.operation._quantum_error.to_quantumchannel()).data).real,
        )
        for item in circuit.data
        if item.name == "quantum_channel"
    ]


def duration(segments, target):
    clock = Clock(Calibration(target, LINE))
    return max(clock.advance(segment).ends.max() for segment in segments) * target.dt


def final_state(circuit, noise_model=None):
    circuit = circuit.copy()
    circuit.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", noise_model=noise_model)
    return simulator.run(circuit).result().data()["density_matrix"].data


def test_plain_noise_is_aers_noise_model():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "cz")
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), "reset")
    noisy = add_noise([cycle()], Noise(two_qubit_error=0.05, reset_error=0.1))
    assert np.allclose(final_state(noisy.segments[0]), final_state(cycle(), model), atol=1e-12)
    assert not noisy.readout_error.any()


def test_gate_channels_are_the_twirl_of_aers_device_errors():
    target = FakeManilaV2().target
    theirs = {(name, tuple(at)): e for name, at, e in basic_device_gate_errors(target=target)}
    circuit = QuantumCircuit(3)
    circuit.sx(2)
    circuit.cx(0, 1)
    noisy = add_noise([circuit], Noise(), Calibration(target, LINE), sources=["gates"])
    found = channels(noisy.segments[0])
    for (_, ours), key in zip(found, [("sx", (1,)), ("cx", (3, 2))], strict=True):
        assert np.allclose(ours, np.diag(PTM(theirs[key].to_quantumchannel()).data), atol=1e-10)
    infidelity = 1 - average_gate_fidelity(PTM(np.diag(found[1][1])))
    assert infidelity == pytest.approx(target["cx"][3, 2].error)


def test_a_waiting_qubit_relaxes_and_an_untouched_one_does_not(target):
    circuit = QuantumCircuit(3)
    circuit.sx(1)
    circuit.reset(0)
    circuit.cz(0, 1)
    circuit.cz(1, 2)
    noisy = add_noise([circuit], Noise(), Calibration(target, LINE), sources=["idling"])
    [(qubits, ours)] = channels(noisy.segments[0])
    wait = target["reset"][3,].duration - target["sx"][2,].duration
    qubit = target.qubit_properties[2]
    t2 = min(qubit.t2, 2 * qubit.t1)
    exact = thermal_relaxation_error(qubit.t1, t2, wait).to_quantumchannel()
    assert qubits == (1,)
    assert np.allclose(ours, np.diag(PTM(exact).data), atol=1e-12)


def test_delays_relax_once_and_noise_gates_are_free(target):
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.delay(2, 0, unit="us")
    circuit.append(CXGate(label="noise"), [0, 2])
    circuit.delay(250, 0)
    noisy = add_noise([circuit], Noise(), Calibration(target, LINE), sources=["idling"])
    [(_, ours)] = channels(noisy.segments[0])
    assert ours[3] == pytest.approx(np.exp(-3e-6 / target.qubit_properties[3].t1))
    assert duration([circuit], target) == pytest.approx(3.032e-6)


def test_the_schedule_is_qiskits_and_cycles_are_shared_once_it_repeats(target):
    segments = [cycle()] * 5
    wide = QuantumCircuit(target.num_qubits)
    for segment in segments:
        wide.compose(segment, LINE, inplace=True)
    assert duration(segments, target) == pytest.approx(wide.estimate_duration(target))
    noisy = add_noise(segments, Noise(), Calibration(target, LINE)).segments
    assert noisy[0] is not noisy[1]
    assert noisy[3] is noisy[4]


def test_given_errors_replace_the_calibrated_ones(target):
    def found(**given):
        circuit = QuantumCircuit(3, 1)
        circuit.cz(0, 1)
        circuit.measure(0, 0)
        circuit.reset(0)
        noisy = add_noise([circuit], Noise(**given), Calibration(target, LINE))
        return [f[-1] for _, f in channels(noisy.segments[0])], " ".join(noisy.notes)

    readout = 1 - 2 * target["measure"][3,].error
    factors, notes = found()
    assert factors[1:] == pytest.approx([readout, readout])
    assert "readout error is assumed" in notes
    factors, notes = found(two_qubit_error=0.2, reset_error=0)
    assert factors == pytest.approx([0.8, readout])
    assert "assumed" not in notes


def test_readout_shrinks_each_term_by_its_qubits(target):
    noisy = add_noise([cycle()], Noise(), Calibration(target, LINE))
    kept = [1 - 2 * target["measure"][q,].error for q in LINE]
    seen = noisy.measured(SparsePauliOp(["III", "XIY"], [1, 2]))
    assert seen.coeffs == pytest.approx([1, 2 * kept[0] * kept[2]])


def test_a_missing_lifetime_takes_the_median_and_says_so(target):
    damaged = copy.deepcopy(target)
    lifetimes = list(target.qubit_properties)
    lifetimes[2] = QubitProperties(t2=1e-4)
    damaged.qubit_properties = lifetimes
    assert Calibration(damaged, LINE).t1[1] == np.median([q.t1 for q in lifetimes if q.t1])
    assert "[2]" in add_noise([cycle()], Noise(), Calibration(damaged, LINE)).notes[-1]


def test_the_new_keys_are_stored_only_when_in_use():
    plain = chain(noise__device="fake_boston")
    spelled = plain.replace({"noise.case": "Optimistic", "noise.relaxation": "twirled"})
    assert spelled.to_dict()["noise"] == {"kappa": 0.0, "device": "fake_boston"}
    changed = plain.replace({"noise.case": "cautious", "noise.relaxation": "thermal"})
    again = qcool.Experiment.from_dict(changed.to_dict()).noise
    assert (again.case, again.relaxation) == ("cautious", "thermal")
    assert "needs noise.device" in add_noise([cycle()], Noise(case="cautious")).notes[0]


@pytest.mark.slow
def test_cautious_gates_reproduce_the_devices_layer_fidelity():
    backend = FakeBoston()
    properties = backend.properties()
    (chain_of_100,) = (q["qubits"] for q in properties.general_qlists if q["name"] == "lf_100")
    (fidelity,) = (entry.value for entry in properties.general if entry.name == "lf_100")
    layer = QuantumCircuit(100)
    layer.cz(range(99), range(1, 100))
    noise = Noise(device="fake_boston", case="cautious")
    noisy = add_noise(
        [layer],
        noise,
        Calibration(backend.target, chain_of_100, layer_factor(backend)),
        sources=["gates"],
    )
    found = np.prod([diagonal.mean() for _, diagonal in channels(noisy.segments[0])])
    assert found == pytest.approx(fidelity, rel=1e-3)
    assert layer_factor(FakeManilaV2()) is None


def test_aligned_rounds_are_barriers_and_the_readout_waits_for_no_closing_reset(target):
    def segment(*, barriers):
        circuit = QuantumCircuit(3)
        circuit.sx([0, 1, 2] + [2] * 20)
        if barriers:
            circuit.barrier(0, 2)
        circuit.reset([0, 2])
        circuit.sx([0] * 9)
        circuit.cz(1, 2)
        if barriers:
            circuit.barrier()
        circuit.reset(2)
        return circuit

    def waits(circuit, case):
        options = {"calibration": Calibration(target, LINE), "sources": ["idling"]}
        noisy = add_noise([circuit] * 2, Noise(case=case), **options).segments
        return [sorted((at, f[3]) for at, f in channels(each)) for each in noisy]

    aligned = waits(segment(barriers=False), "cautious")
    assert aligned == waits(segment(barriers=True), "optimistic")
    assert aligned != waits(segment(barriers=False), "optimistic")
    # Qubit 1 waits for its cz, and then for the last sx of qubit 0, but not for the last reset.
    sx, cz = target["sx"][2,].duration, target["cz"][2, 1].duration
    idle = 20 * sx + target["reset"][1,].duration + 9 * sx - cz
    survival = np.prod([kept for at, kept in aligned[0] if at == (1,)])
    assert survival == pytest.approx(np.exp(-idle / target.qubit_properties[2].t1), abs=1e-12)


def test_thermal_relaxation_is_aers_own_device_model():
    target = FakeManilaV2().target
    theirs = {(name, tuple(at)): e for name, at, e in basic_device_gate_errors(target=target)}
    circuit, expected = QuantumCircuit(2), QuantumCircuit(2)
    for name, qubits in (("x", [0]), ("sx", [1]), ("cx", [1, 0])):
        for each in (circuit, expected):
            getattr(each, name)(*qubits)
        expected.append(theirs[name, tuple(qubits)], qubits)
    circuit.delay(30, 0, unit="us")
    own = target.qubit_properties[0]
    expected.append(thermal_relaxation_error(own.t1, own.t2, 30e-6), [0])
    (noisy,) = add_noise(
        [circuit], Noise(relaxation="thermal"), Calibration(target, range(circuit.num_qubits))
    ).segments
    assert np.allclose(final_state(noisy), final_state(expected), atol=1e-9)
    (twirled,) = add_noise(
        [circuit], Noise(), Calibration(target, range(circuit.num_qubits))
    ).segments
    assert not np.allclose(final_state(twirled), final_state(expected), atol=1e-2)


@pytest.mark.parametrize("method", ["statevector", "matrix_product_state"])
def test_aer_samples_thermal_relaxation_rightly(target, method):
    waiting = cycle()
    waiting.delay(100, [1, 2], unit="us")
    noise = Noise(relaxation="thermal")
    noisy = add_noise([cycle(), waiting], noise, Calibration(target, LINE)).segments
    circuit = functools.reduce(QuantumCircuit.compose, noisy)
    observable = SparsePauliOp(["IZI", "IYI", "ZII"])
    exact = np.trace(observable.to_matrix() @ final_state(circuit)).real
    circuit.save_expectation_value(observable, circuit.qubits, pershot=True)
    result = AerSimulator(method=method, seed_simulator=1).run(circuit, shots=400).result()
    values = np.array(result.data()["expectation_value"])
    assert abs(values.mean() - exact) < 3 * values.std() / 20 < 0.2


@pytest.mark.parametrize("relaxation", ["twirled", "thermal"])
def test_qubits_that_never_meet_are_followed_one_by_one_as_aer_follows_all(target, relaxation):
    circuit = QuantumCircuit(3)
    circuit.sx(range(3))
    circuit.reset(2)
    for qubit in range(3):
        circuit.rz(0.4 + qubit, qubit)
    circuit.sx([0, 2])
    circuit.delay(50, [0, 1], unit="us")
    noisy = add_noise([circuit], Noise(relaxation=relaxation), Calibration(target, LINE)).segments
    operators = [SparsePauliOp(word) for word in ("IIZ", "YXX", "YYZ", "III")]
    expected = [np.trace(each.to_matrix() @ final_state(noisy[0])).real for each in operators]
    assert product_values(noisy, operators)[:, 0] == pytest.approx(expected, abs=1e-12)
    with pytest.raises(InputError, match="joins qubits"):
        product_values([cycle()], operators)


def test_the_engines_agree_on_the_cautious_case_and_matchgate_names_what_it_cannot_run():
    experiment = chain(
        2, 1.0, circuit__steps=1, noise={"device": "fake_boston", "case": "cautious"}
    )
    cautious = qcool.run(experiment, "matchgate").energy
    assert cautious == pytest.approx(qcool.run(experiment, "aer").energy, abs=1e-10)
    with pytest.raises(InputError, match=r'noise\.relaxation = "thermal"'):
        qcool.run(experiment.replace({"noise.relaxation": "thermal"}), "matchgate")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"physical": [0, 5, 9]}, r"no cz on qubits \[0, 5\]"),
        ({"physical": [1, 1, 2]}, "distinct"),
        ({"physical": [1, 2]}, "one for each"),
        ({"sources": ["gate"]}, "choose from gates"),
        ({"physical": None}, "calibration"),
    ],
)
def test_refusals(target, options, message):
    physical, sources = options.get("physical", LINE), options.get("sources", ["gates"])
    with pytest.raises(InputError, match=message):
        calibration = physical and Calibration(target, physical)
        add_noise([cycle()], Noise(device="fake_boston"), calibration, sources=sources)
