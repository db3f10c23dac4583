"""One point of a sweep: the task that names it, the row that it gives, and where rows are kept.

A task is canonical JSON of all that decides the row, so its hash is the point's identity.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from qcool import engines
from qcool.engines.steady import steady_state
from qcool.errors import InputError, QcoolError
from qcool.model.experiment import Experiment, without_labels
from qcool.model.resolved.target import target_of
from qcool.model.resolved.target_values import target_values
from qcool.model.systems.filling import potential_warnings
from qcool.results.storage import library_versions, plain, write_document
from qcool.studies.sweep.source import Point, designed
from qcool.support.catalogue import is_exact_model
from qcool.support.documents import read_document
from qcool.support.notes import warnings_first
from qcool.support.outputs import kind_of

FORMAT_VERSION = 1
Row = dict[str, Any]
"""Numbers by column, with the "method", "notes" and any further columns under "observables"; or
else an "error", and whether the input was "refused"."""

_FILLING = "filling"
"""The one key of a task that is no part of its identity: it only decides a warning."""
_RELEASE = library_versions().get("qcool")
_SHARED = ("relative_energy", "energy", "ground_energy", "fidelity", "particle_number")
THERMAL = ("thermal_energy", "thermal_distance", "thermal_relative_entropy")
_STEADY = (*_SHARED, "cooling_rate")
_RUN = (
    *_SHARED,
    *("relative_energy_stderr", "energy_stderr", "reference_relative_energy", "reference_energy"),
    "steady_relative_energy",
)


def usual_columns(engine: str) -> tuple[str, ...]:
    """Return the names of the numbers that every row has."""
    return _STEADY if engine == "steady" else _RUN


def further_columns(engine: str, experiment: Experiment) -> list[str]:
    """Return the columns that this experiment's observables and temperature can add."""
    names = [*experiment.observables, *(f"target_{name}" for name in experiment.observables)]
    if engine != "steady" and not is_exact_model(engine):
        for name in (*experiment.observables, "fidelity", "particle_number"):
            names += [f"{name}_stderr", f"reference_{name}"]
    return [*names, *THERMAL] if experiment.protocol.temperature else names


def task_of(point: Point, engine: str, sampling: dict[str, int]) -> str:
    """Return the task of one point, on one line."""
    experiment, system = point.experiment, point.experiment.system
    tables = (without_labels(experiment) if point.design is None else experiment).to_dict()
    task = {"engine": engine, "sampling": plain(sampling), "experiment": tables, "qcool": _RELEASE}
    if experiment.observables:  # Sorting would lose their order, which decides shared shots.
        task["observable_order"] = list(tables["observables"])
    if point.design is not None:
        task["design"] = plain(list(point.design.items()))
    if system.electrons is not None and "electrons" not in tables["system"]:
        task[_FILLING] = {"electrons": system.electrons, "spin": system.spin}
    try:
        return json.dumps(task, sort_keys=True)
    except TypeError:
        keys = ", ".join(point.design or ())
        fix = "give numbers, text, lists and tables"
        raise InputError(f"A value of {keys} is an object; {fix}.") from None


def compute(task: str) -> Row:
    """Return a task's row. Whatever goes wrong is returned as well, so that the sweep goes on."""
    try:
        return _row(json.loads(task))
    except Exception as error:
        cause = str(error) if isinstance(error, QcoolError) else f"{type(error).__name__}: {error}"
        return {"error": cause, "refused": isinstance(error, InputError)}


def _row(task: dict[str, Any]) -> Row:
    if task["qcool"] != _RELEASE:
        raise QcoolError(f"A worker has qcool {_RELEASE}; install {task['qcool']} there.")
    tables = task["experiment"]
    ordered = {name: tables["observables"][name] for name in task.get("observable_order", ())}
    system = tables["system"] | task.get(_FILLING, {})
    experiment = Experiment.from_dict(tables | {"system": system, "observables": ordered})
    given = experiment.system
    if "design" in task:
        experiment = designed(experiment, dict(task["design"]))
    engine = task["engine"]
    if engine == "steady":
        found, method, notes = _steady(experiment)
    else:
        found, method, notes = _last_cycle(experiment, engine, task["sampling"])
    notes += tuple(potential_warnings(given, experiment.system))
    row = {name: found.get(name) for name in usual_columns(engine)} | {"method": method}
    # What the user asked for always has a column. Errors and references have one if they exist.
    kept = (*found, *experiment.observables, *THERMAL)
    if own := [name for name in further_columns(engine, experiment) if name in kept]:
        row["observables"] = {name: found.get(name) for name in own}
    row |= {"notes": " ".join(warnings_first(notes)), "versions": library_versions()}
    return dict(plain(row))


def _steady(experiment: Experiment) -> tuple[Row, str, tuple[str, ...]]:
    """Return the numbers, the method and the notes of the steady state."""
    steady = steady_state(experiment)
    targets, remarks = target_values(target_of(experiment), experiment.observables)
    found = {f"target_{name}": value for name, value in targets.items()} | steady.observables
    found |= {name: getattr(steady, name) for name in (*_STEADY, *THERMAL)}
    return found, steady.method, (*steady.notes, *remarks)


def _last_cycle(
    experiment: Experiment, engine: str, sampling: dict[str, Any]
) -> tuple[Row, str, tuple[str, ...]]:
    """Return the same of a run."""
    result = engines.run(experiment, engine, explain=False, **sampling)
    found = dict(result.to_dataframe().iloc[-1])
    for name in ("ground_energy", "thermal_energy", "reference_energy"):
        found[name] = np.ravel(getattr(result, name))[-1]
    found["reference_relative_energy"] = result.relative(found["reference_energy"])
    found["steady_relative_energy"] = result.relative(result.steady_energy)
    return found, result.method, result.notes


def stored_row(folder: Path, task: str, engine: str) -> Row | None:
    """Return the task's row from a folder of finished points, if it is there and whole."""
    try:
        document = read_document(_path(folder, task), "sweep-point", FORMAT_VERSION)
        row: Row = document["row"]
        numbers = all(isinstance(row[name], float | int | None) for name in usual_columns(engine))
        return row if numbers and document["task"] == _identity(task) else None
    except (InputError, KeyError, TypeError):
        return None


def store_row(folder: Path, task: str, row: Row) -> None:
    """Keep a row in a file of its own."""
    path = _path(folder, task)
    if kind_of(path) is None:  # Under this name it can only be this point, damaged.
        path.unlink(missing_ok=True)
    write_document(path, "sweep-point", FORMAT_VERSION, {"task": _identity(task), "row": row})


def _identity(task: str) -> dict[str, Any]:
    return {key: value for key, value in json.loads(task).items() if key != _FILLING}


def _path(folder: Path, task: str) -> Path:
    name = hashlib.sha256(json.dumps(_identity(task)).encode()).hexdigest()[:32]
    return folder / f"{name}.json"
