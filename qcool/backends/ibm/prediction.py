"""The energies that a submission's circuits should give under the calibrated noise."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.library import SaveExpectationValue

from qcool.backends.aer import MOST_EXACT_QUBITS
from qcool.backends.aer import job as aer_job
from qcool.backends.gate_noise import NoisySegments, describe_case, write_noise
from qcool.backends.ibm.circuits import Circuits, DeviceLine
from qcool.backends.ibm.estimates import extrapolation_weights
from qcool.backends.ibm.fusion import Fuser, aer_seconds
from qcool.errors import InputError
from qcool.matchgate.simulator import Simulator
from qcool.model.noise import Noise
from qcool.results.result import Curve

_MOST_AER_SECONDS = 120


class PredictedCurves(NamedTuple):
    """Energies after each cycle up to the last that is measured, or None if out of reach."""

    raw: Curve | None
    mitigated: Curve | None
    cautious: Curve | None
    """The raw energy in the cautious case. None if that is the experiment's own case."""
    notes: list[str]


def predict(circuits: Circuits) -> PredictedCurves:
    """Simulate the lines as they are sent, with matchgates, or on Aer if H_S has interactions."""
    experiment, request = circuits.experiment, circuits.request
    if not experiment.system.is_quadratic and not _within_aer(circuits.lines[0]):
        note = "There is no prediction: H_S has interactions, and the circuit is past Aer's reach."
        return PredictedCurves(None, None, None, [note])
    noise = experiment.noise.model_copy(update={"relaxation": "twirled"})
    raw, mitigated, notes = _simulate(circuits, circuits.lines, noise)
    cautious = None
    if noise.case != "cautious":
        noise = noise.model_copy(update={"case": "cautious"})
        cautious, _, _ = _simulate(circuits, circuits.cautious_lines(), noise)
        notes.append(describe_case(noise, circuits.snapshot.layer_factor))
    if np.isnan(raw).any():
        notes.append(
            "The matchgate simulator cannot follow every cycle, so some have no prediction."
        )
    return PredictedCurves(raw, mitigated if request.mitigates else None, cautious, notes)


def _simulate(
    circuits: Circuits, lines: Sequence[DeviceLine], noise: Noise
) -> tuple[Curve, Curve, list[str]]:
    """Return the raw and the mitigated energy of these lines, and the notes on their noise."""
    request = circuits.request
    simulate = _matchgate if circuits.experiment.system.is_quadratic else _aer
    raw, mitigated = np.zeros((2, request.cycles[-1] + 1))
    notes: list[str] = []
    for line in lines:
        for factor, weight in extrapolation_weights(list(line.timelines)).items():
            noisy = write_noise(line.timelines[factor].segments, noise, line.calibration)
            observables = _as_read(line, noisy, twirl=request.twirl)
            read, corrected = simulate(noisy.segments, observables)
            raw += read * (factor == 1)
            mitigated += weight * (corrected if request.readout else read)
            notes += noisy.notes
    return raw, mitigated, list(dict.fromkeys(notes))


def _as_read(line: DeviceLine, noisy: NoisySegments, *, twirl: bool) -> list[SparsePauliOp]:
    """Return H_S as shrunk by the last pulses and the readout, and after readout mitigation."""
    operator = line.program.observable
    x, z = operator.paulis.x, operator.paulis.z
    _, _, keeps_y, keeps_z = np.transpose(
        [line.calibration.gate("sx", (qubit,)) for qubit in range(operator.num_qubits)]
    )
    # One pulse turns X or Y into Z. An echo takes Z there by way of Y.
    echo = keeps_y * keeps_z if twirl else 1.0
    pulses = np.where(x, keeps_z, np.where(z, echo, 1))
    calibrated = np.where(x | z, echo, 1)
    read, corrected = (
        SparsePauliOp(operator.paulis, operator.coeffs * factors.prod(axis=1))
        for factors in (pulses, pulses / calibrated)
    )
    return [noisy.measured(read), corrected]


def _matchgate(segments: Sequence[QuantumCircuit], observables: list[SparsePauliOp]) -> Curve:
    simulator = Simulator(segments)
    forms = [simulator.forms(observable) for observable in observables]
    covariance = simulator.start()
    values = np.full((len(observables), len(segments)), np.nan)
    for done, program in enumerate(simulator.programs):
        program.apply(covariance)
        # A term that matchgates cannot follow costs that cycle its prediction, and not the job.
        with contextlib.suppress(InputError):
            values[:, done] = [form(done).value(covariance) for form in forms]
    return values


def _within_aer(line: DeviceLine) -> bool:
    size = sum(len(piece) for timeline in line.timelines.values() for piece in timeline.segments)
    qubits = line.program.qubits
    return qubits <= MOST_EXACT_QUBITS and aer_seconds(size, qubits) <= _MOST_AER_SECONDS


def _aer(segments: Sequence[QuantumCircuit], observables: list[SparsePauliOp]) -> Curve:
    stages = []
    for done, segment in enumerate(segments):
        saves = QuantumCircuit(segment.num_qubits)
        for index, observable in enumerate(observables):
            saves.append(SaveExpectationValue(observable, f"{index} {done}"), saves.qubits)
        stages.append([Fuser(segment).fuse(), saves])
    saved = {k: v for _, _, data in aer_job.density_matrix_data([stages]) for k, v in data.items()}
    return np.array(
        [[saved[f"{i} {done}"] for done in range(len(segments))] for i in range(len(observables))]
    )
