"""Checking every circuit and settling the plan, before anything is sent."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from qcool.backends.ibm import limits
from qcool.backends.ibm.bits import to_words
from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import Circuit, CircuitKey, Plan
from qcool.backends.ibm.prediction import PredictedCurves, predict
from qcool.backends.ibm.readout_window import planned_window
from qcool.backends.ibm.request import draws_needed, jump_rates
from qcool.compiler.circuit import channel_keys, count_resources
from qcool.model.resolved.reach import target_warnings
from qcool.model.systems.levels import mixed_energy
from qcool.results.storage import library_versions, plain
from qcool.support.progress import Progress, silent
from qcool.support.qiskit_private import append


def make_plan(circuits: Circuits, warnings: Sequence[str], progress: Progress = silent) -> Plan:
    """Check the circuits, divide them into jobs, and predict their result."""
    request, keys = circuits.request, list(circuits.circuit_keys())
    observables = circuits.experiment.observables
    calibration = [circuits.calibration] if request.readout else []
    loads, flips, seconds = {}, {}, {}
    for done, key in enumerate([*calibration, *keys]):
        progress(done, len(keys) + 2)
        circuit = circuits.build(key)
        counted, draws = limits.census(circuit), circuits.draw(circuit, key)
        limits.check_native(counted, draws.angles, circuits.compiled.backend)
        seconds[key] = circuits.shot_seconds(key)
        loads[key] = limits.load_of(counted, seconds[key], request)
        flips[key] = tuple(to_words(draws.flips))
    groups = limits.divide([loads[key] for key in keys], loads.get(circuits.calibration, Counter()))
    parts = [[*calibration, *(keys[index] for index in group)] for group in groups]
    sent = [key for part in parts for key in part]
    prediction = predict(circuits, progress)
    constants = {n: sum(line.constants[n] for line in circuits.lines) for n in circuits.names}
    return Plan(
        request=request,
        calibration=circuits.snapshot,
        layout=tuple(
            dict(zip(line.program.roles, line.calibration.physical, strict=True))
            for line in circuits.lines
        ),
        constant=constants.pop("energy"),
        observable_constants=constants,
        readouts=tuple(circuits.readouts),
        parts=tuple(_stored(circuits, part, flips) for part in parts),
        resources=_resources(circuits, max(keys, key=lambda each: loads[each]["gates"])),
        qpu_seconds=len(parts) * limits.SECONDS_PER_JOB
        + request.shots * sum(seconds[key] for key in sent),
        predicted_energy=plain(prediction.raw.get("energy")),
        predicted_mitigated_energy=plain(prediction.mitigated.get("energy")),
        cautious_energy=plain(prediction.cautious_energy),
        predicted_observables=plain(
            {name: curve for name, curve in prediction.raw.items() if name in observables}
        ),
        predicted_errors=plain(prediction.errors),
        notes=(*_cost_of_observables(circuits, keys), *_notes(circuits), *prediction.notes),
        warnings=(*warnings, *_warnings(circuits, prediction)),
        versions=library_versions(),
    )


def _stored(
    circuits: Circuits, part: list[CircuitKey], flips: dict[CircuitKey, tuple[str, ...]]
) -> tuple[Circuit, ...]:
    """Return a job's circuits as the job file has them, with the timing of the longest."""
    windows = {}
    if not circuits.request.is_local:
        longest = max(part, key=circuits.shot_seconds)
        read = circuits.readouts[longest.readout].qubits
        windows[longest] = planned_window(circuits.build(longest), read, circuits.device)
    return tuple(
        Circuit(**dict(key), flips=flips[key], readout_window=windows.get(key)) for key in part
    )


def _resources(circuits: Circuits, largest: CircuitKey) -> dict[str, int]:
    padded = circuits.build(largest)
    circuit = padded.copy_empty_like()
    for step in padded.data:
        if step.name != "delay":
            append(circuit, step)
    qubits = {qubit for line in circuits.lines for qubit in line.calibration.physical}
    return {"qubits": len(qubits)} | count_resources(circuit)


def _cost_of_observables(circuits: Circuits, keys: list[CircuitKey]) -> list[str]:
    """Say what the experiment's observables add to the circuits that H_S needs anyway."""
    if not circuits.experiment.observables:
        return []
    further = [key for key in keys if not circuits.readouts[key.readout].terms]
    if not further:
        return ["The observables are measured in the settings of H_S, and cost nothing more."]
    readouts = [circuits.readouts[index] for index in sorted({key.readout for key in further})]
    names = [n for n in circuits.experiment.observables if any(r.terms_of(n) for r in readouts)]
    seconds = circuits.request.shots * sum(map(circuits.shot_seconds, further))
    return [
        f"Observables need measurement settings that H_S does not ({len(readouts):,}, for "
        f"{', '.join(names)}). Those add {len(further):,} circuits and about {seconds:,.0f} s of "
        "QPU time, which are in the totals."
    ]


def _notes(circuits: Circuits) -> list[str]:
    experiment, request, compiled = circuits.experiment, circuits.request, circuits.compiled
    notes = compiled.run_notes()
    drawn = ["twirls", *channel_keys(experiment)] if request.twirl else channel_keys(experiment)
    notes.append(f"Each circuit has {request.shots:,} shots")
    if drawn:
        notes[-1] += f", in {request.draws:,} draws of {' and '.join(drawn)}"
        notes[-1] += ", whose scatter gives the error bars"
    notes[-1] += "."
    if len(request.factors) > 1:
        notes.append(
            f"Extrapolation from noise factors {', '.join(map(str, request.factors))} amplifies "
            "two-qubit gates, and not resets. Its error bar leaves out the bias that remains."
        )
    if request.decouple:
        notes.append(
            "Decoupling cancels slow dephasing, which the noise model lacks: the prediction has "
            "the errors of its pulses, and none of their benefit."
        )
    return notes


def _warnings(circuits: Circuits, prediction: PredictedCurves) -> list[str]:
    experiment, request = circuits.experiment, circuits.request
    warnings = target_warnings(experiment)
    if (predicted := prediction.raw.get("energy")) is not None:
        weights = [weight for readout in circuits.readouts for weight, _ in readout.terms]
        shot_noise = math.hypot(*weights) / math.sqrt(request.shots)
        start = mixed_energy(experiment.system)
        if request.cycles[-1]:
            start = np.fmin(predicted[0], start)
        if predicted[-1] > start - 2 * shot_noise:
            warnings.append(
                f"The prediction shows no cooling: E = {predicted[-1]:.4g} after "
                f"{request.cycles[-1]} cycles is not two standard errors ({2 * shot_noise:.2g}) "
                f"below {start:.4g}, which the start or the maximally mixed state has already. "
                "Try `qcool optimize`, fewer steps, or more shots."
            )
    needed = draws_needed(experiment, request.shots)
    if 1 < request.draws < needed:
        missed = "may miss rare jumps, and " if jump_rates(experiment) else ""
        warnings.append(
            f"draws = {request.draws} {missed}gives rough error bars; {needed} would be safe."
        )
    if experiment.noise.relaxation == "thermal":
        effect = "acts on the run alone" if request.is_local else "is not used"
        warnings.append(
            f'noise.relaxation = "thermal" {effect}: the prediction has twirled relaxation, which '
            "is what twirling makes of it."
        )
    if not request.is_local and (keys := experiment.noise.gate_keys):
        warnings.append(
            f"Only the prediction follows {' and '.join(keys)}: the device has its own."
        )
    return warnings
