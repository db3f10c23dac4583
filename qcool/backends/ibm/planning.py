"""Checking every circuit and settling the plan, before anything is sent."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from qcool.backends.ibm import limits
from qcool.backends.ibm.bits import to_words
from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import Circuit, CircuitKey, Plan
from qcool.backends.ibm.prediction import CAUTIOUS, MITIGATED, predict
from qcool.backends.ibm.readout_window import planned_window
from qcool.backends.ibm.request import Request, draws_needed, jump_rates
from qcool.backends.ibm.snapshot import Snapshot
from qcool.compiler.circuit import channel_keys, count_resources
from qcool.model.experiment import Experiment
from qcool.model.resolved.reach import target_warnings
from qcool.model.systems.levels import mixed_energy
from qcool.results.result import Curve
from qcool.results.storage import library_versions, plain
from qcool.support.notes import WARNING
from qcool.support.progress import Progress, announce, silent

SAMPLE_CYCLES = 4
MANY_CYCLES = 50
"""A submission of up to this many cycles is simply planned."""

# One core's seconds for an instruction of any circuit, for one of the longest circuit, which is
# also timed and predicted, and for one of a cycle that is compiled on its own.
_SECONDS_TO_CHECK, _SECONDS_TO_PREDICT, _SECONDS_TO_COMPILE = 6e-6, 4e-5, 3e-4


def check_size(experiment: Experiment, request: Request, snapshot: Snapshot) -> None:
    """Refuse circuits that no job can hold, and announce how long the others take to plan.

    Many cycles are judged from the first few, before any long circuit is built.
    """
    if request.cycles[-1] <= MANY_CYCLES:
        return
    sample = Circuits(
        experiment.replace({"protocol.cycles": SAMPLE_CYCLES}),
        request.model_copy(update={"cycles": (SAMPLE_CYCLES,)}),
        snapshot,
    )
    gates_per_cycle = []
    for key in sample.circuit_keys():
        counted, seconds = _grown(sample, key, request.cycles[-1])
        load = limits.load_of(counted, seconds, request)
        limits.divide([load], Counter())
        gates_per_cycle.append(load["gates"] / request.cycles[-1])

    distinct = min(len(experiment.period().times), experiment.protocol.cycles)
    seconds = _SECONDS_TO_CHECK * sum(gates_per_cycle) * sum(request.cycles)
    seconds += max(gates_per_cycle) * (
        _SECONDS_TO_PREDICT * request.cycles[-1] + _SECONDS_TO_COMPILE * distinct
    )
    work = f"Checking and predicting circuits of up to {request.cycles[-1]:,} cycles"
    announce(work, seconds, "Lower protocol.cycles, or measure fewer with --cycles.")


def _grown(sample: Circuits, key: CircuitKey, cycles: int) -> tuple[limits.Census, float]:
    """Return the instructions and the seconds of a shot, if all cycles are like the sample's."""
    first, scale = key.model_copy(update={"cycle": 1}), (cycles - 1) / (SAMPLE_CYCLES - 1)
    start, end = (limits.census(sample.build(each)) for each in (first, key))
    added = Counter({step: round(scale * count) for step, count in (end - start).items()})
    seconds = sample.shot_seconds(first)
    return start + added, seconds + scale * (sample.shot_seconds(key) - seconds)


def make_plan(circuits: Circuits, warnings: Sequence[str], progress: Progress = silent) -> Plan:
    """Check the circuits, divide them into jobs, and predict their result."""
    request, keys = circuits.request, list(circuits.circuit_keys())
    calibration = [circuits.calibration] if request.readout else []
    loads, planned = {}, {}
    for done, key in enumerate([*calibration, *keys]):
        progress(done, len(keys) + 2)
        circuit = circuits.build(key)
        counted, draws = limits.census(circuit), circuits.draw(circuit, key)
        limits.check_native(counted, draws.angles, circuits.backend)
        loads[key] = limits.load_of(counted, circuits.shot_seconds(key), request)
        planned[key] = Circuit(**dict(key), flips=tuple(to_words(draws.flips)))
    groups = limits.divide([loads[key] for key in keys], loads.get(circuits.calibration, Counter()))
    parts = [[planned[key] for key in calibration + [keys[n] for n in group]] for group in groups]
    largest = max(keys, key=lambda each: loads[each]["gates"])
    qubits = {qubit for line in circuits.lines for qubit in line.calibration.physical}
    predicted, errors, notes = predict(circuits, progress)
    curves, constants = plain(predicted), dict(circuits.constants)
    observed = [name for name in circuits.experiment.observables if name in curves]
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
        parts=tuple(_with_window(circuits, part) for part in parts),
        resources={"qubits": len(qubits)} | count_resources(circuits.build(largest)),
        qpu_seconds=sum(map(circuits.job_seconds, parts)),
        predicted_energy=curves.get("energy"),
        predicted_mitigated_energy=curves.get(MITIGATED),
        cautious_energy=curves.get(CAUTIOUS),
        predicted_observables={name: curves[name] for name in observed},
        predicted_errors=plain(errors),
        notes=(*_cost_of_observables(circuits, keys), *_notes(circuits), *notes),
        warnings=(*warnings, *_warnings(circuits, predicted.get("energy"))),
        versions=library_versions(),
    )


def _with_window(circuits: Circuits, part: list[Circuit]) -> tuple[Circuit, ...]:
    """Return a job's circuits, with the timing of the longest if a real device will report it."""
    if circuits.request.is_local:
        return tuple(part)
    longest = max(part, key=circuits.shot_seconds)
    read = circuits.readouts[longest.readout].qubits
    window = planned_window(circuits.build(longest), read, circuits.device)
    timed = longest.model_copy(update={"readout_window": window})
    return tuple(timed if each is longest else each for each in part)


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
    draws = f"{request.draws:,} draws of {' and '.join(drawn)}, whose scatter gives the error bars"
    notes.append(f"Each circuit has {request.shots:,} shots{f', in {draws}' if drawn else ''}.")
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


def _warnings(circuits: Circuits, predicted: Curve | None) -> list[str]:
    experiment, request = circuits.experiment, circuits.request
    warnings = [note.removeprefix(WARNING) for note in target_warnings(experiment)]
    if predicted is not None:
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
