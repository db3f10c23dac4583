"""What is sent, against density matrices, Qiskit's scheduler and the other engines."""

from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Reset
from qiskit.circuit.library import CZGate, RZZGate
from qiskit.quantum_info import DensityMatrix, Statevector, SuperOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, ASAPScheduleAnalysis
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import qcool
from qcool.backends.aer.blocks import fuse, steps_of
from qcool.backends.aer.channels import Channels
from qcool.backends.calibration import Calibration
from qcool.backends.gate_noise import add_noise
from qcool.backends.ibm import frames, local, timing
from qcool.backends.ibm.bits import to_bits
from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import CircuitKey
from qcool.backends.ibm.prediction import CAUTIOUS, predict
from qcool.backends.ibm.snapshot import Snapshot
from qcool.backends.schedule import Clock
from qcool.compiler.device import find_backend
from qcool.compiler.lowering import native_segments
from qcool.compiler.program import compile_experiment
from tests.backends.cycles import brick_cycle, hubbard
from tests.backends.ibm.defaults import request_for
from tests.cases import chain, random_experiment

pytestmark = pytest.mark.slow

FED_FORWARD = {"circuit__layout": "interleaved", "circuit__reset": "measure"}
THIRD_CYCLE = CircuitKey(cycle=3, factor=1, readout=0)


def build(experiment, backend="fake_boston", **options):
    request = request_for(experiment, backend=backend, **{"shots": 64} | options)
    return Circuits(experiment, request, Snapshot.of(find_backend(backend)))


def exact_means(circuits, key, *, plain=False):
    """Return the exact mean of a circuit's terms in each draw, with the device's noise."""
    circuit = circuits.build(key)
    draws, readout = circuits.draw(circuit, key, plain=plain), circuits.readouts[key.readout]
    template, total, experiment = frames.template(circuit), 0, circuits.experiment
    for line in local.independent_lines(circuits, key):
        places = [n for n, qubit in enumerate(readout.qubits) if qubit in line.physical]
        chances = local.probabilities(template, draws.angles, line, experiment)
        bits = to_bits(range(chances.shape[1]), len(places)) ^ draws.flips[:, None, places]
        for weight, support in readout.terms:
            if support[0] in places:
                signs = (1 - 2 * bits[..., [places.index(n) for n in support]]).prod(axis=2)
                total = total + weight * (signs * chances).sum(axis=1)
    return total


def exact_energies(circuits, cycle, **options):
    keys = [c for c in circuits.circuit_keys() if (c.cycle, c.factor) == (cycle, 1)]
    constant = circuits.constants["energy"]
    return constant + sum(exact_means(circuits, key, **options) for key in keys)


@pytest.mark.parametrize(
    ("seed", "backend", "changes", "options"),
    [
        (0, "fake_boston", {}, {"decouple": True}),
        (1, "fake_sherbrooke", {}, {}),
        (2, "fake_nairobi", {}, {"decouple": True}),
        (3, "fake_boston", {"circuit__layout": "blocked"}, {}),
        (4, "fake_boston", {"sites": [3], **FED_FORWARD}, {}),
        (5, "fake_boston", {"noise__case": "cautious"}, {"decouple": True}),
        (6, "fake_boston", {"sites": [3], "noise__case": "cautious", **FED_FORWARD}, {}),
        (
            8,
            "fake_boston",
            {"sites": [4], "boundary": "periodic", "circuit__basis": "momentum"},
            {},
        ),
    ],
)
def test_every_twirl_gives_the_predicted_energy(seed, backend, changes, options):
    fixed = {"noise__kappa": 0, "protocol__cycles": 2, "circuit__steps": 1}
    experiment = random_experiment(seed, **{"sites": [2]} | fixed | changes)
    circuits = build(experiment, backend, draws=4, **options)
    predicted = predict(circuits).values["energy"]
    for cycle in (0, 2):
        assert exact_energies(circuits, cycle) == pytest.approx([predicted[cycle]] * 4, abs=1e-10)


@pytest.mark.parametrize("case", ["optimistic", "cautious"])
def test_every_twirl_of_a_cycle_of_gates_gives_the_predicted_energy(case):
    experiment = brick_cycle(hubbard(2), (0, 3), 2, (0, 1), noise__case=case, protocol__cycles=2)
    circuits = build(experiment, draws=2, decouple=True)
    predicted = predict(circuits).values["energy"]
    for cycle in (0, 2):
        assert exact_energies(circuits, cycle) == pytest.approx([predicted[cycle]] * 2, abs=1e-10)


def test_the_prediction_is_the_matchgate_engines_but_for_the_last_pulses():
    experiment = chain(5, noise__device="fake_boston", noise__kappa=0.01, circuit__steps=2)
    circuits = build(experiment)
    assert circuits.lines[0].program.physical == compile_experiment(experiment).programs[0].physical
    predicted = predict(circuits)
    cautious = qcool.run(experiment.replace({"noise.case": "cautious"}), "matchgate").energy
    assert predicted.values["energy"] == pytest.approx(
        qcool.run(experiment, "matchgate").energy, rel=2e-3
    )
    assert predicted.values[CAUTIOUS] == pytest.approx(cautious, rel=2e-3)
    assert predicted.values[CAUTIOUS][-1] != pytest.approx(predicted.values["energy"][-1], rel=2e-2)


def test_interactions_are_predicted_on_aer():
    terms = {"0^ 1": 1.0, "1^ 0": 1.0, "0^ 0 1^ 1": 0.7, "0^ 0": -0.4}
    system = qcool.CustomSystem(hamiltonian=terms)
    experiment = chain(protocol__cycles=2, circuit__steps=2).model_copy(update={"system": system})
    circuits = build(experiment, draws=2)
    predicted = predict(circuits).values["energy"]
    assert exact_energies(circuits, 2) == pytest.approx([predicted[2]] * 2, abs=1e-10)
    on_aer = qcool.run(experiment.replace({"noise.device": "fake_boston"})).energy
    assert predicted == pytest.approx(on_aer, abs=2e-3)


@pytest.mark.parametrize(
    "noise",
    [
        {"noise__kappa": 0.1},
        {"noise__environment": {"coupling": 0.4, "delta": 0.6, "polarization": -0.2}},
    ],
)
def test_drawn_jumps_average_to_the_channel(noise):
    changes = {"protocol__cycles": 1, "circuit__steps": 1, "coupling__modes": [0]}
    experiment = chain(2, 1.1, "open", protocol__initial="ground", **changes, **noise)
    circuits = build(experiment, shots=3000, draws=3000)
    energies = exact_energies(circuits, 1, plain=True)
    stderr = energies.std() / np.sqrt(len(energies))
    assert stderr > 1e-4
    assert abs(energies.mean() - predict(circuits).values["energy"][1]) < 3 * stderr
    few = build(experiment, draws=6)
    assert exact_energies(few, 1) == pytest.approx(exact_energies(few, 1, plain=True), abs=1e-10)


def test_twirling_turns_a_coherent_error_into_a_pauli_channel_that_folding_triples():
    def error_rate(factor):
        segment = QuantumCircuit(2)
        segment.sx([0, 1])
        segment.cz(0, 1)
        circuit = timing.fenced(timing.amplified(segment, factor))
        circuit.add_register(register := ClassicalRegister(1, frames.REGISTER))
        circuit.measure(0, register)
        rows = frames.draw(circuit, 200, "seed", twirl=True).angles
        right = frames.template(circuit).remove_final_measurements(inplace=False)
        wrong = right.copy_empty_like()
        for step in right.data:
            wrong.append(step)
            if isinstance(step.operation, CZGate):
                wrong.append(RZZGate(0.1), step.qubits)
        states = ([Statevector(c.assign_parameters(row)) for c in (right, wrong)] for row in rows)
        return np.mean([1 - abs(a.inner(b)) ** 2 for a, b in states])

    once = error_rate(1)
    assert once == pytest.approx(np.sin(0.05) ** 2)
    assert error_rate(3) / once == pytest.approx(3, rel=0.25)


def test_each_measured_bit_is_flipped_in_about_half_the_draws():
    circuits = build(chain(2, protocol__cycles=1), shots=2000, draws=2000)
    for key in (circuits.calibration, *circuits.circuit_keys()):
        flips = circuits.draw(circuits.build(key), key).flips
        assert np.abs(flips.mean(axis=0) - 0.5).max() < 0.05


@pytest.mark.parametrize("options", [{}, {"decouple": True, "zne": [1, 3]}])
def test_both_of_qiskits_schedulers_keep_the_predicted_schedule(options):
    circuits = build(chain(6, boundary="open", circuit__steps=2), **options)
    target, (line,) = find_backend("fake_boston").target, circuits.lines
    circuit = circuits.build(THIRD_CYCLE)
    seconds = circuits.shot_seconds(THIRD_CYCLE) - circuits.snapshot.repetition_delay
    assert not is_isa_circuit(circuit, target)

    def starts(analysis):
        manager = PassManager([analysis(target=target)])
        manager.run(circuit)
        times = manager.property_set["node_start_time"].items()
        return sorted(int(time) for node, time in times if node.name in ("cz", "reset"))

    native = native_segments(line.program)
    timings = list(map(Clock(line.calibration).advance, native))
    predicted = sorted(
        start
        for segment, each in zip(native, timings, strict=True)
        for step, start in zip(segment.data, each.starts, strict=True)
        if step.name == "cz" or (step.name == "reset" and each is not timings[-1])
    )
    assert starts(ASAPScheduleAnalysis) == starts(ALAPScheduleAnalysis) == predicted
    assert seconds == pytest.approx(circuit.estimate_duration(target))


@pytest.mark.parametrize("changes", [{}, FED_FORWARD])
def test_a_cautious_circuit_is_sent_aligned_and_without_its_last_resets(changes):
    experiment = chain(5, boundary="open", circuit__steps=1, noise__case="cautious", **changes)
    circuits, target = build(experiment), find_backend("fake_boston").target
    sent = circuits.build(THIRD_CYCLE)
    circuit = sent.copy_empty_like()
    for step in sent.data:
        # Qiskit's scheduler refuses feed-forward, which is taken to cost no time.
        if step.name != "if_else":
            circuit.append(step)
    manager = PassManager([ASAPScheduleAnalysis(target=target)])
    manager.run(circuit)
    starts = manager.property_set["node_start_time"]
    resets = Counter(time for node, time in starts.items() if node.name == "reset")
    assert list(resets.values()) == [5, 5]
    final = sorted(time for node, time in starts.items() if node.name == "measure")[-5:]
    assert (final[-1] - final[0]) * target.dt <= target["sx"][0,].duration * 1.001


def test_thermal_relaxation_biases_a_plain_circuit_and_twirling_averages_it_to_the_prediction():
    changes = {"protocol__cycles": 2, "circuit__steps": 1, "noise__relaxation": "thermal"}
    experiment = chain(2, 1.1, "open", coupling__modes=[0], **changes)
    plain = build(experiment, "fake_nairobi", twirl=False)
    (energy,) = exact_energies(plain, 2)
    on_aer = qcool.run(experiment.replace({"noise.device": "fake_nairobi"})).energy[2]
    bias = abs(energy - predict(plain).values["energy"][2])
    assert abs(energy - on_aer) < bias / 10
    twirled = build(experiment, "fake_nairobi", draws=32)
    energies = exact_energies(twirled, 2)
    assert (
        abs(energies.mean() - predict(twirled).values["energy"][2])
        < 3 * energies.std() / 32**0.5
        < bias
    )


@pytest.mark.parametrize("aligned", [False, True])
def test_barriers_and_delays_of_a_segment_become_delays_with_the_same_timing(aligned):
    line = Calibration(find_backend("fake_boston").target, [3, 2, 1])
    segment = QuantumCircuit(3)
    segment.sx([0, 0, 0, 1])
    segment.barrier(0, 2)
    segment.sx(2)
    segment.delay(400, 1)
    segment.cz(0, 1)
    segment.delay(80, 2)
    padded = timing.pad([segment] * 2, Clock(line, aligned=aligned)).segments
    assert "barrier" not in padded[0].count_ops()

    def gate_starts(pieces, clock):
        timed = (zip(piece.data, clock.advance(piece).starts, strict=True) for piece in pieces)
        return [start for each in timed for step, start in each if step.name in ("sx", "cz")]

    wanted = gate_starts([segment] * 2, Clock(line, aligned=aligned))
    assert gate_starts(padded, Clock(line)) == wanted


def test_decoupling_pairs_go_on_waiting_system_qubits_alone():
    experiment = chain(3, boundary="open", circuit__steps=1)

    def pulses(circuits):
        circuit = circuits.build(THIRD_CYCLE)
        on = [circuit.find_bit(s.qubits[0]).index for s in circuit.data if s.name == "x"]
        return np.bincount(on, minlength=156)

    decoupled = build(experiment, decouple=True)
    added, (line,) = pulses(decoupled) - pulses(build(experiment)), decoupled.lines
    system = {line.program.physical[qubit] for qubit in line.program.layout.system_qubits}
    assert set(np.flatnonzero(added)) == system
    assert not (added % 2).any()


def test_momentum_blocks_lie_side_by_side():
    circuits = build(chain(100, circuit__basis="momentum", protocol__cycles=1), cycles=[1])
    batches = circuits.compiled.batches
    assert len(circuits.lines) == 51
    assert len(batches) == 2
    assert len(list(circuits.circuit_keys())) <= 3 * len(batches)
    assert all(len(set(r.qubits)) == len(r.qubits) for r in circuits.readouts)
    expected = qcool.run(circuits.experiment.replace({"noise.device": "fake_boston"}), "matchgate")
    assert predict(circuits).values["energy"] == pytest.approx(expected.energy, rel=2e-3)


def test_fusion_keeps_the_channel():
    circuits = build(chain(2, circuit__steps=1, protocol__cycles=1), "fake_nairobi")
    (line,) = circuits.lines
    noisy = add_noise(
        line.timelines[1].segments,
        qcool.Noise(),
        Calibration(circuits.backend.target, line.program.physical),
    ).segments[1]
    start = DensityMatrix.from_label("+r1l")
    fused = start
    for block in (blocks := fuse(steps_of(noisy, Channels()), channels_too=True)):
        action = Reset() if block.is_reset else SuperOp(block.superoperator().params[0])
        fused = fused.evolve(action, block.qubits)
    assert len(blocks) < len(noisy) / 10
    assert np.allclose(fused.data, start.evolve(noisy).data, atol=1e-12)
