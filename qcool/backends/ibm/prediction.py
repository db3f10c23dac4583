"""What a submission's circuits should give under the calibrated noise."""

import contextlib
from collections.abc import Callable, Sequence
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
from qcool.backends.product import product_values
from qcool.errors import InputError
from qcool.matchgate.simulator import Simulator
from qcool.model.experiment.initial_key import QubitProduct
from qcool.model.experiment.noise import Noise
from qcool.model.resolved.observables import first_product
from qcool.results.result import Curve

_MOST_AER_SECONDS = 120
_Simulate = Callable[[Sequence[QuantumCircuit], list[SparsePauliOp]], Curve]
"""Returns the value of each operator after each noisy segment, or NaN where it cannot."""


class PredictedCurves(NamedTuple):
    """Values after each cycle up to the last that is measured. What is out of reach is left out."""

    raw: dict[str, Curve]
    """By the observable's name, as it will be read."""
    mitigated: dict[str, Curve]
    """The same after the mitigation that was asked for, if any was."""
    cautious_energy: Curve | None
    """The raw energy in the cautious case. None if that is the experiment's own case."""
    notes: list[str]


def predict(circuits: Circuits) -> PredictedCurves:
    """Simulate the lines as they are sent."""
    experiment, request = circuits.experiment, circuits.request
    if (simulate := _choose_simulator(circuits)) is None:
        note = "There is no prediction: the circuit is not of matchgates, and is past Aer's reach."
        return PredictedCurves({}, {}, None, [note])
    noise = experiment.noise.model_copy(update={"relaxation": "twirled"})
    raw, mitigated, notes = _run(simulate, circuits, circuits.lines, noise)
    cautious = None
    if noise.case != "cautious":
        noise = noise.model_copy(update={"case": "cautious"})
        cautious = _run(simulate, circuits, circuits.cautious_lines(), noise)[0].get("energy")
        notes.append(describe_case(noise, circuits.snapshot.layer_factor))
    if lacking := [n for n in circuits.names if n not in raw or np.isnan(raw[n]).any()]:
        notes.append(
            f"Some or all cycles have no prediction for {', '.join(lacking)}: the matchgate "
            "simulator cannot follow every term under noise, and Aer is not within reach."
        )
    return PredictedCurves(raw, mitigated if request.mitigates else {}, cautious, notes)


def _choose_simulator(circuits: Circuits) -> _Simulate | None:
    """Return the cheapest simulator that gives every observable, or else one that gives some."""
    experiment = circuits.experiment
    tilted = isinstance(experiment.protocol.initial, QubitProduct)
    of_matchgates = experiment.is_quadratic and not tilted
    if all(line.is_product for line in circuits.lines):
        return product_values
    if (not of_matchgates or first_product(experiment)) and _within_aer(circuits.lines[0]):
        return _aer
    return _matchgate if of_matchgates else None


def _run(
    simulate: _Simulate, circuits: Circuits, lines: Sequence[DeviceLine], noise: Noise
) -> tuple[dict[str, Curve], dict[str, Curve], list[str]]:
    """Return the raw and the mitigated observables of these lines, and the notes on their noise."""
    request, names = circuits.request, circuits.names
    raw, mitigated = np.zeros((2, len(names), request.cycles[-1] + 1))
    notes: list[str] = []
    for line in lines:
        for factor, weight in extrapolation_weights(list(line.timelines)).items():
            noisy = write_noise(line.timelines[factor].segments, noise, line.calibration)
            operators = _as_read(line, names, noisy, twirl=request.twirl)
            read, corrected = np.split(simulate(noisy.segments, operators), 2)
            if factor == 1:
                raw += read
            mitigated += weight * (corrected if request.readout else read)
            notes += noisy.notes

    def known(curves: Curve) -> dict[str, Curve]:
        named = zip(names, curves, strict=True)
        return {name: curve for name, curve in named if not np.isnan(curve).all()}

    return known(raw), known(mitigated), list(dict.fromkeys(notes))


def _as_read(
    line: DeviceLine, names: Sequence[str], noisy: NoisySegments, *, twirl: bool
) -> list[SparsePauliOp]:
    """Return each observable as shrunk by the last pulses and the readout, then each corrected."""
    _, _, keeps_y, keeps_z = np.transpose(
        [line.calibration.gate("sx", (qubit,)) for qubit in range(line.program.qubits)]
    )
    # One pulse turns X or Y into Z. An echo takes Z there by way of Y.
    echo = keeps_y * keeps_z if twirl else 1.0
    read, corrected = [], []
    for operator in (line.program.observables[name] for name in names):
        paulis, x, z = operator.paulis, operator.paulis.x, operator.paulis.z
        pulses = np.where(x, keeps_z, np.where(z, echo, 1)).prod(axis=1)
        calibrated = np.where(x | z, echo, 1).prod(axis=1)
        read.append(noisy.measured(SparsePauliOp(paulis, operator.coeffs * pulses)))
        corrected.append(SparsePauliOp(paulis, operator.coeffs * pulses / calibrated))
    return read + corrected


def _matchgate(segments: Sequence[QuantumCircuit], operators: list[SparsePauliOp]) -> Curve:
    simulator = Simulator(segments)
    forms = [simulator.forms(operator) for operator in operators]
    covariance = simulator.start()
    values = np.full((len(operators), len(segments)), np.nan)
    for done, program in enumerate(simulator.programs):
        program.apply(covariance)
        for index, form in enumerate(forms):
            # A term that matchgates cannot follow costs a value its prediction, and not the job.
            with contextlib.suppress(InputError):
                values[index, done] = form(done).value(covariance)
    return values


def _within_aer(line: DeviceLine) -> bool:
    size = sum(len(piece) for timeline in line.timelines.values() for piece in timeline.segments)
    qubits = line.program.qubits
    return qubits <= MOST_EXACT_QUBITS and aer_seconds(size, qubits) <= _MOST_AER_SECONDS


def _aer(segments: Sequence[QuantumCircuit], operators: list[SparsePauliOp]) -> Curve:
    stages = []
    for done, segment in enumerate(segments):
        saves = QuantumCircuit(segment.num_qubits)
        for index, operator in enumerate(operators):
            saves.append(SaveExpectationValue(operator, f"{index} {done}"), saves.qubits)
        stages.append([Fuser(segment).fuse(), saves])
    saved = {k: v for _, _, data in aer_job.density_matrix_data([stages]) for k, v in data.items()}
    return np.array(
        [[saved[f"{i} {done}"] for done in range(len(segments))] for i in range(len(operators))]
    )
