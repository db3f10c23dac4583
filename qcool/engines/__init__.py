"""Running an experiment on an engine, beside its exact reference."""

import contextlib
import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np

from qcool.engines.outcome import why_far
from qcool.errors import InputError, require_count
from qcool.fock.engine import accuracy_notes
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import exact_model_notes, require_experiment
from qcool.model.fermions.fock_space import MOST_DENSE_MODES
from qcool.model.resolved.reach import target_warnings
from qcool.model.schema.section import fold, suggest
from qcool.model.systems.state import mean_state
from qcool.results.result import Result
from qcool.support.catalogue import ENGINES, Engine
from qcool.support.notes import issue_warnings
from qcool.support.progress import Progress, silent, watched

DRAWS = 32
MOST_SAMPLES = 1_000_000
_RANGES = {"shots": (2,), "samples": (2, MOST_SAMPLES), "seed": (0,), "bond_dimension": (2,)}
"""A standard error needs two outcomes."""
_COMPARED = (
    *("energy", "fidelity", "particle_number", "observables", "state"),
    *("thermal_distance", "thermal_relative_entropy"),
)
"""What a result takes from its reference."""
_SHARED = (
    *("engine", "method", "shots"),
    *("ground_energy", "mixed_energy", "thermal_energy", "target_observables"),
)
"""What all draws of random times have in common."""


def run(
    experiment: Experiment,
    engine: str = "aer",
    *,
    state: bool = False,
    shots: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    method: str | None = None,
    bond_dimension: int | None = None,
    aer_only: bool = False,
    noise_model: Any = None,
    backend: Any = None,
    explain: bool = True,
    progress: Progress = silent,
) -> Result:
    """Run an experiment and return its curves, with the exact model's beside them.

    Args:
        experiment: What to run.
        engine: "aer" or "matchgate" for the circuit, "gaussian" or "fock" for the exact model.
        state: Also return the system's `State` after the last cycle, as `result.state`.
        shots: On Aer, measure with this many shots for each setting and cycle.
        samples: How many trajectories (default 200) or draws of random times (default 32) to
            average, where the run needs them.
        seed: Seeds shots, trajectories and draws. The default is protocol.seed.
        method: On Aer: "density_matrix", "trajectories" or "mps". The default is the fastest one
            that is accurate.
        bond_dimension: The largest that "mps" keeps. More is slower and closer to exact.
        aer_only: On Aer, let it apply every gate, even where NumPy would apply a long row of them
            faster as one matrix.
        noise_model: On Aer, a NoiseModel of your own for the gates.
        backend: On Aer, a Qiskit backend whose qubits and calibration to use.
        explain: If the run ends far from its target, add a note that says why. That may take the
            steady state, and so a few seconds.
        progress: Called with (done, total).

    Returns:
        The curves by cycle, which show as a table and can be plotted and saved.

    Raises:
        InputError: If the engine cannot run the experiment, or cannot take an option. The message
            says which engine can.

    Example:
        >>> import qcool
        >>> result = run(qcool.example("quickstart"), "gaussian", state=True)
        >>> round(float(result.relative_energy[-1]), 2), result.state.correlation.shape
        (0.05, (4, 4))
    """
    if backend is not None and fold(str(engine)) == "aer":
        backend, noise_model = _device_and_noise(backend, noise_model)
    given: dict[str, Any] = {"shots": shots, "samples": samples, "seed": seed, "method": method}
    given |= {"bond_dimension": bond_dimension, "noise_model": noise_model, "backend": backend}
    given["aer_only"] = aer_only or None
    row = ENGINES[check_options(engine, **given)]
    require_experiment(experiment)
    given["seed"] = experiment.protocol.seed if seed is None else int(seed)
    options = {key: given[key] for key in row.options if given[key] is not None}
    if cause := row.load().obstacle(experiment, **options):
        raise InputError(cause)
    notes = [] if row.runs_circuit else list(exact_model_notes(experiment))
    alarms = target_warnings(experiment)
    issue_warnings(alarms)

    draws = row.runs_circuit and experiment.protocol.random_times == "average"
    calibrated = (experiment.noise.device or backend is not None) and noise_model is None
    has_range = bool(row.runs_circuit and calibrated and experiment.noise.case != "cautious")
    runs = (1 + has_range) * ((samples or DRAWS) if draws else 1)
    estimate, advice = _estimate(experiment, row, options, runs)
    progress = watched(progress, "This run", seconds=estimate, advice=advice)

    def compute(version: Experiment, state: bool, options: dict[str, Any]) -> Result:
        if draws:
            return _average(version, row, options, samples or DRAWS, given["seed"], state, progress)
        found: Result = row.load().run(version, state=state, progress=progress, **options)
        return found

    result = compute(experiment, state, options)
    if has_range:
        cautious = {"noise.case": "cautious", "observables": None, "protocol.temperature": None}
        alike = options | ({"method": result.method} if "method" in row.options else {})
        worse = compute(experiment.replace(cautious), False, alike)
        result = dataclasses.replace(
            result, cautious_energy=worse.energy, cautious_energy_stderr=worse.energy_stderr
        )
    if row.runs_circuit:
        result = add_reference(result, noisy=noise_model is not None or backend is not None)
    else:
        result = _with_reference(result, result)

    if seed is not None and result.seed is None:
        notes.append("The seed is not used: nothing is sampled. Random times follow protocol.seed.")
    if samples is not None and not (draws or (result.energy_stderr is not None and not shots)):
        notes.append("The samples are not used: this run has no draws or trajectories to choose.")
    notes = [*result.notes, *notes, *alarms, *experiment.system.notes]
    if explain and (cause := why_far(result, estimate)):
        notes.insert(1, cause)  # After what was run, and before the finer points.
    return dataclasses.replace(result, notes=tuple(notes))


def _device_and_noise(backend: Any, noise_model: Any) -> tuple[Any, Any]:
    """Take an AerSimulator apart: its noise is in its options, and it may stand for no device."""
    from qiskit_aer import AerSimulator

    if not isinstance(backend, AerSimulator):
        return backend, noise_model
    device = None if backend.coupling_map is None else backend
    return device, backend.options.noise_model if noise_model is None else noise_model


def _estimate(
    experiment: Experiment, engine: Engine, options: dict[str, Any], runs: int
) -> tuple[float, str]:
    """Return about how long this many runs take with a circuit's reference, and a faster route."""
    reading = _reading_seconds(experiment)
    advice = engine.load().faster_route(experiment, **options) or ""
    if not engine.runs_circuit:
        return engine.load().seconds(experiment) + reading, advice
    reference, name = 0.0, None
    with contextlib.suppress(InputError):  # The reference then ends as a note, at no cost.
        if name := exact_engine(experiment):
            reference = ENGINES[name].load().seconds(experiment) + reading
    if experiment.protocol.random_times == "average":
        experiment = experiment.replace({"protocol.random_times": True})
        options = options | ({"samples": 2} if "samples" in engine.options else {})
    seconds = runs * (engine.load().seconds(experiment, **options) + reading)
    if 0 < 3 * reference < seconds and not experiment.noise.gate_keys:
        advice += f" The {name} engine is faster, and solves the model with no Trotter error."
    return seconds + reference, advice.strip()


def _reading_seconds(experiment: Experiment) -> float:
    """Return the time to read the observables and the thermal distances after every cycle."""
    sites, states = experiment.system.sites, experiment.protocol.cycles + 1
    seconds = states * sum(5e-4 + 4e-5 * len(terms) for terms in experiment.observables.values())
    if experiment.protocol.temperature and experiment.is_quadratic:
        seconds += states * (1e-3 + 2e-9 * sites**3 * (not experiment.is_uniform_ring))
        seconds += min(states, 12) * 1e-6 * 4**sites if sites <= MOST_DENSE_MODES else 0
    return seconds


def exact_engine(experiment: Experiment) -> str | None:
    """Return the name of the first engine that solves this experiment's model exactly, if any."""
    models = (name for name, row in ENGINES.items() if not row.runs_circuit)
    return next((name for name in models if not ENGINES[name].load().obstacle(experiment)), None)


def add_reference(result: Result, *, noisy: bool = False) -> Result:
    """Return a circuit's result with the exact model's beside it, or a note that there is none.

    `noisy` says that the circuit had noise which its experiment does not name.
    """
    experiment = result.experiment
    if noisy:  # The model ignores noise on gates, but then has the same target as the circuit.
        experiment = experiment.replace({"noise.two_qubit_error": 1})
    if not (name := exact_engine(experiment)):
        cause = (
            ENGINES["gaussian" if experiment.is_quadratic else "fock"].load().obstacle(experiment)
        )
        # Rather than have no reference at all, do without the observables that stand in its way.
        experiment = experiment.replace({"observables": None})
        if not (name := exact_engine(experiment)):
            return _noted(result, f"There is no exact reference: {cause}")
        result = _noted(result, f"The observables have no exact reference: {cause}")
    try:
        exact = ENGINES[name].load().run(experiment, state=result.state is not None)
    except InputError as error:  # The circuit's work is done, and must not be lost with it.
        return _noted(result, f"There is no exact reference: {error}")
    for note in accuracy_notes(experiment) if name == "fock" else ():
        result = _noted(result, f"The reference is not exact. {note}")
    return _with_reference(result, exact)


def _noted(result: Result, note: str) -> Result:
    return dataclasses.replace(result, notes=(*result.notes, note))


def _with_reference(result: Result, exact: Result) -> Result:
    values = {f"reference_{name}": getattr(exact, name) for name in _COMPARED}
    if exact is result:
        del values["reference_state"]  # It would only double the size of the file.
    return dataclasses.replace(result, **values)


def check_options(engine: str, known: Collection[str] = ENGINES, **options: Any) -> str:
    """Return the engine's name, refusing an unknown one, or options that it cannot take."""
    if (engine := fold(str(engine))) not in known:
        raise InputError(f"engine = {engine!r} is not an engine; {suggest(engine, known)}.")
    for key, value in options.items():
        if value is not None and key in _RANGES:
            require_count(key, value, *_RANGES[key])
        takers = [name for name, row in ENGINES.items() if key in row.options]
        # Every circuit engine draws random times, and the others say that they did not.
        if value is not None and engine not in takers and key not in ("samples", "seed"):
            shown = f"{key} = {value}" if isinstance(value, int | str) else key
            raise InputError(
                f"{shown} means nothing to the {engine} engine, which is exact; drop it, or use "
                f"the {' or '.join(takers)} engine."
            )
    return engine


def _average(
    experiment: Experiment,
    engine: Engine,
    options: dict[str, Any],
    draws: int,
    seed: int,
    state: bool,
    progress: Progress,
) -> Result:
    """Estimate the average over random times. The draws' scatter holds all other noise too."""
    results: list[Result] = []
    for times, sampling in np.random.default_rng(seed).integers(2**62, size=(draws, 2)).tolist():
        drawn = experiment.replace({"protocol.random_times": True, "protocol.seed": times})
        own = {k: v for k, v in {"samples": 2, "seed": sampling}.items() if k in engine.options}
        results.append(engine.load().run(drawn, state=state, **options | own))
        progress(len(results), draws)
    first = results[0]
    fields = {name: getattr(first, name) for name in _SHARED}
    for name in ("energy", "particle_number", "fidelity"):
        fields[name], fields[f"{name}_stderr"] = _mean([getattr(each, name) for each in results])
    means, errors = {}, {}
    for name in first.observables:
        means[name], errors[name] = _mean([each.observables[name] for each in results])
    notes = [
        f"Every number is the mean of {draws} runs, each with its own draw of the times. "
        "Any notes that follow describe one of them.",
        *first.notes,
    ]
    if experiment.protocol.temperature:
        notes.append(
            "The distance of the mean state to the Gibbs state is not the mean of the distances, "
            "so it is left out. The fock engine gives it for the model."
        )
    return Result(
        experiment=experiment,
        observables=means,
        observables_stderr=errors or None,
        mode_energy=_mean([each.mode_energy for each in results])[0],
        state=mean_state([each.state for each in results if each.state]) if first.state else None,
        seed=seed,
        notes=tuple(notes),
        **fields,
    )


def _mean(curves: list[Any]) -> tuple[Any, Any]:
    """Return the mean of the draws' curves and its standard error, if they have this curve."""
    if curves[0] is None:
        return None, None
    return np.mean(curves, axis=0), np.std(curves, axis=0, ddof=1) / len(curves) ** 0.5
