"""A stored device on Aer, with the idle and reset noise that the stock local mode leaves out.

Under Pauli channels a twirl changes nothing but which bits come out flipped. So the draws are
simulated untwirled, and those with equal jumps only once. Thermal relaxation is no Pauli channel,
and under it each draw is simulated as it was sent.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit_aer.library import SaveProbabilities

from qcool.backends.aer import MOST_EXACT_QUBITS, is_exact
from qcool.backends.aer import job as aer_job
from qcool.backends.aer.blocks import circuit_of, fuse, steps_of
from qcool.backends.aer.channels import Channels
from qcool.backends.aer.placement import fewest_qubits, sharing_bath_qubits, width_of
from qcool.backends.calibration import Calibration
from qcool.backends.gate_noise import add_noise
from qcool.backends.ibm import frames
from qcool.backends.ibm.bits import to_bits
from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import CircuitKey, JobFile
from qcool.backends.ibm.request import jump_rates
from qcool.compiler.measurement import Bits
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.support.progress import Progress
from qcool.support.qiskit_private import append

MOST_SECONDS = 3600
# One core's time for a noisy instruction: on each entry of the density matrix, and in any case.
_SECONDS_PER_ENTRY, _SECONDS_PER_STEP = 3e-9, 1e-5
_FIX = "--dry-run still checks it and predicts its result"


def check_width(experiment: Experiment) -> None:
    """Refuse a line that is too long for a density matrix."""
    if not is_exact(experiment):
        raise InputError(
            f"system.sites = {experiment.system.sites} takes {fewest_qubits(experiment)} "
            f"qubits, and a fake backend runs up to {MOST_EXACT_QUBITS} in a line; use fewer "
            f'sites, or circuit.basis = "momentum" for a ring. {_FIX}.'
        )


def check_work(circuits: Circuits) -> None:
    """Refuse circuits that are too wide for Aer, or would take it hours."""
    if circuits.is_product:
        return
    check_width(circuits.experiment)
    request, rate = circuits.request, sum(jump_rates(circuits.experiment))
    all_differ = request.twirl and circuits.experiment.noise.relaxation == "thermal"
    width = fewest_qubits(circuits.experiment)
    seconds = 0.0
    for key in circuits.circuit_keys():
        cycle = key.cycle or 0
        runs = request.draws if all_differ else min(request.draws, 1 + request.draws * rate * cycle)
        for line in circuits.lines_read[key.readout]:
            steps = sum(map(len, line.timelines[key.factor].segments[: cycle + 1]))
            entries = 4 ** min(width, line.program.qubits)
            seconds += runs * steps * (_SECONDS_PER_ENTRY * entries + _SECONDS_PER_STEP)
    if seconds > MOST_SECONDS:
        raise InputError(
            f"backend = {request.backend!r} would take Aer about {seconds / 3600:,.1f} hours; use "
            f"fewer sites, cycles or draws. {_FIX}."
        )


def run_jobs(file: JobFile, path: Path, circuits: Circuits, progress: Progress) -> None:
    """Run each job that has no counts, and save the file after each."""
    plan = file.plan
    done, total = 0, sum(map(len, plan.parts))
    for part, job in enumerate(file.jobs):
        if job.counts is None:
            rng = np.random.default_rng([plan.request.seed, part])
            outcomes: list[Bits] = []
            for planned in plan.parts[part]:
                progress(done + len(outcomes), total)
                outcomes.append(run(circuits, planned, *circuits.rebuild(planned, plan), rng))
            job.id = f"local-{part + 1}"
            job.keep(outcomes)
            file.save(path)
        done += len(plan.parts[part])


def run(
    circuits: Circuits,
    key: CircuitKey,
    circuit: QuantumCircuit,
    sent: frames.Draws,
    rng: np.random.Generator,
) -> Bits:
    """Return what the device would for a circuit: bits by draw, shot and position."""
    request, readout = circuits.request, circuits.readouts[key.readout]
    template, experiment = frames.template(circuit), circuits.experiment
    thermal = experiment.noise.relaxation == "thermal"
    plain = sent if thermal else circuits.draw(circuit, key, plain=True)
    bits = np.repeat((plain.flips ^ sent.flips)[:, None], request.shots_per_draw, axis=1)
    for line in independent_lines(circuits, key):
        places = [place for place, qubit in enumerate(readout.qubits) if qubit in line.physical]
        chances = probabilities(template, plain.angles, line, experiment)
        outcomes = to_bits(range(chances.shape[1]), len(places))
        for shots, row in zip(bits, chances, strict=True):
            shots[:, places] ^= rng.choice(outcomes, len(shots), p=row)
    return bits


def independent_lines(circuits: Circuits, key: CircuitKey) -> list[Calibration]:
    """Return the groups of device qubits that a circuit keeps apart from each other."""
    if key.cycle is None or circuits.is_product:
        qubits = circuits.readouts[key.readout].qubits
        return [Calibration(circuits.backend.target, [qubit]) for qubit in qubits]
    return [line.calibration for line in circuits.lines_read[key.readout]]


def probabilities(
    template: QuantumCircuit, angles: NDArray[np.float64], line: Calibration, experiment: Experiment
) -> NDArray[np.float64]:
    """Return, for each row of angles, the distribution of the readout bits of one line."""
    circuit = QuantumCircuit([template.qubits[qubit] for qubit in line.physical], *template.cregs)
    inside = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    read = []
    (register,) = (set(each) for each in template.cregs if each.name == frames.REGISTER)
    for step in template.data:
        if step.qubits[0] in inside:
            append(circuit, step)
            if register.intersection(step.clbits):
                read.append(inside.pop(step.qubits[0]))
    (noisy,) = add_noise([circuit], experiment.noise, line, is_timed=True).segments
    columns = [parameter.index for parameter in noisy.parameters]
    _, distinct, which = np.unique(
        angles[:, columns], axis=0, return_index=True, return_inverse=True
    )
    steps = steps_of(noisy.assign_parameters(np.zeros(len(columns))), Channels())
    # The rz gates are now the only identities. Each draw writes its angles into those matrices.
    actions = (step.action for step in steps)
    turns = [a for a in actions if isinstance(a, np.ndarray) and np.array_equal(a, np.eye(2))]
    if experiment.protocol.gates:
        (steps,) = sharing_bath_qubits([steps], experiment.system.sites)
    blocks, width = fuse(steps, channels_too=True), width_of([steps], max(read, default=0) + 1)
    chances = np.empty((len(distinct), 2 ** len(read)))
    for index, row in enumerate(np.exp(1j * angles[distinct][:, columns])):
        for turn, phase in zip(turns, row, strict=True):
            turn[1, 1] = phase
        fused = circuit_of([(block.exactly(), block.qubits) for block in blocks], width)
        fused.append(SaveProbabilities(len(read)), read)
        (saved,) = aer_job.simulate([fused], "density_matrix")
        chances[index] = np.maximum(saved["probabilities"], 0)
    return np.asarray((chances / chances.sum(axis=1, keepdims=True))[which])
