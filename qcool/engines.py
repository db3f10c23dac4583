"""Running an experiment on an engine, beside its exact reference."""

import dataclasses
import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from qcool.errors import InputError, require_count
from qcool.model.experiment import Experiment
from qcool.model.requirements import exact_model_notes, require_experiment, require_quadratic
from qcool.model.section import fold, suggest
from qcool.progress import Progress, silent
from qcool.results.result import Result

ENGINES = ("aer", "gaussian", "matchgate", "fock")
DRAWS = 32
MOST_SAMPLES = 1_000_000
_RANGES = {"shots": (2,), "samples": (2, MOST_SAMPLES), "seed": (0,)}
"""A standard error needs two outcomes."""


def run(
    experiment: Experiment,
    engine: str = "aer",
    *,
    shots: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Run an experiment and return its cooling curve, with the exact model's beside it.

    Args:
        experiment: What to run.
        engine: "aer" or "matchgate" for the circuit, "gaussian" or "fock" for the exact model.
        shots: On Aer, measure with this many shots for each setting and cycle.
        samples: How many trajectories (default 200) or draws of random times (default 32) to
            average, where the run needs them.
        seed: Seeds shots, trajectories and draws. The default is protocol.seed.
        progress: Called with (done, total).
    """
    engine = check_options(engine, shots=shots, samples=samples, seed=seed)
    require_experiment(experiment)
    if engine in ("gaussian", "matchgate"):
        require_quadratic(experiment, f"the {engine} engine")
    notes: list[str] = []
    sampling = experiment.protocol.seed if seed is None else int(seed)
    averages = experiment.protocol.random_times == "average"
    if engine in ("gaussian", "fock"):
        notes += exact_model_notes(experiment)
        result = _evolve_model(experiment, engine, progress)
        result = _with_reference(result, result)
    else:
        once = _circuit_engine(engine, shots)
        if averages:
            result = _average(experiment, once, samples or DRAWS, sampling, progress)
        else:
            result = once(experiment, samples, sampling, progress)
        result = add_reference(result)
    if seed is not None and result.seed is None:
        notes.append("The seed is not used: nothing is sampled. Random times follow protocol.seed.")
    sampled = result.method == "trajectories" and not shots
    if samples is not None and not (sampled or (averages and result.is_digital)):
        notes.append("The samples are not used: this run has no draws or trajectories to choose.")
    return dataclasses.replace(result, notes=(*result.notes, *notes))


def add_reference(result: Result) -> Result:
    """Return a circuit's result with the exact model's beside it, or a note that there is none."""
    experiment = result.experiment
    try:
        exact = _evolve_model(experiment, "gaussian" if experiment.system.is_quadratic else "fock")
    except InputError as error:  # The circuit's work is done, and must not be lost with it.
        note = f"There is no exact reference: {error}"
        return dataclasses.replace(result, notes=(*result.notes, note))
    return _with_reference(result, exact)


def _evolve_model(experiment: Experiment, engine: str, progress: Progress = silent) -> Result:
    result: Result = importlib.import_module(f"qcool.{engine}.engine").evolve(experiment, progress)
    return result


def _with_reference(result: Result, exact: Result) -> Result:
    return dataclasses.replace(
        result, reference_energy=exact.energy, reference_fidelity=exact.fidelity
    )


def check_options(engine: str, known: Sequence[str] = ENGINES, **counts: Any) -> str:
    """Return the engine's name, refusing an unknown one, or counts that it cannot take."""
    if (engine := fold(str(engine))) not in known:
        raise InputError(f"engine = {engine!r} is not an engine; {suggest(engine, known)}.")
    for key, value in counts.items():
        if value is not None:
            require_count(key, value, *_RANGES[key])
    if counts.get("shots") and engine != "aer":
        raise InputError(
            f"shots = {counts['shots']} means nothing to the {engine} engine, which is exact; "
            "drop it, or use the aer engine."
        )
    return engine


_Once = Callable[[Experiment, int | None, int, Progress], Result]


def _circuit_engine(engine: str, shots: int | None) -> _Once:
    def once(experiment: Experiment, samples: int | None, seed: int, progress: Progress) -> Result:
        if engine == "matchgate":
            from qcool.backends import matchgate

            return matchgate.run(experiment, progress=progress)
        from qcool.backends import aer

        return aer.run(experiment, shots=shots, trajectories=samples, seed=seed, progress=progress)

    return once


def _average(
    experiment: Experiment, once: _Once, draws: int, seed: int, progress: Progress
) -> Result:
    """Estimate the average over random times. The draws' scatter holds all other noise too."""
    results = []
    for times, sampling in np.random.default_rng(seed).integers(2**62, size=(draws, 2)).tolist():
        drawn = experiment.replace({"protocol.random_times": True, "protocol.seed": times})
        results.append(once(drawn, 2, sampling, silent))
        progress(len(results), draws)
    first = results[0]
    means: dict[str, Any] = {
        key: np.mean([getattr(result, key) for result in results], axis=0)
        for key in ("energy", "fidelity", "particle_number", "mode_energy")
        if getattr(first, key) is not None
    }
    return dataclasses.replace(
        first,
        experiment=experiment,
        energy_stderr=np.std([result.energy for result in results], axis=0, ddof=1) / draws**0.5,
        steady_energy=None,
        seed=seed,
        notes=(
            f"Every number is the mean of {draws} runs, each with its own draw of the times. "
            "Any notes that follow describe one of them.",
            *first.notes,
        ),
        **means,
    )
