"""One point of a sweep: the task that names it, the row that it gives, and where rows are kept.

A task is canonical JSON of all that decides the row, so its hash is the point's identity.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from qcool import engines
from qcool.errors import InputError, QcoolError
from qcool.model.experiment import Experiment, without_labels
from qcool.model.resolved.target import target_of
from qcool.model.resolved.target_values import target_values
from qcool.results.storage import library_versions, plain, write_document
from qcool.studies.sweep.source import Point, designed
from qcool.support.catalogue import ENGINES, is_exact_model
from qcool.support.documents import read_document
from qcool.support.files import check_writable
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


@dataclass(frozen=True)
class Options:
    """How every point is computed."""

    engine: str
    sampling: dict[str, int]

    @classmethod
    def checked(cls, engine: str, **sampling: Any) -> Self:
        """Return the options, refusing those that no point could run with."""
        engine = engines.check_options(engine, (*ENGINES, "steady"), **sampling)
        given = {key: value for key, value in sampling.items() if value is not None}
        for key, value in given.items():
            if engine == "steady":
                raise InputError(f"{key} = {value!r} means nothing to a steady state; drop it.")
        return cls(engine, plain(given))

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the numbers that every row has."""
        return _STEADY if self.engine == "steady" else _RUN

    def further_columns(self, experiment: Experiment) -> list[str]:
        """Return the columns that this experiment's observables and temperature can add."""
        names = [*experiment.observables, *(f"target_{name}" for name in experiment.observables)]
        if self.engine != "steady" and not is_exact_model(self.engine):
            sampled = (*experiment.observables, "fidelity", "particle_number")
            names += [
                form.format(name) for name in sampled for form in ("{}_stderr", "reference_{}")
            ]
        return [*names, *THERMAL] if experiment.protocol.temperature else names

    def task(self, point: Point) -> str:
        """Return the task of one point, on one line."""
        experiment, system = point.experiment, point.experiment.system
        tables = (without_labels(experiment) if point.design is None else experiment).to_dict()
        task = asdict(self) | {"experiment": tables, "qcool": _RELEASE}
        if experiment.observables:  # Sorting would lose their order, which decides shared shots.
            task["observable_order"] = list(tables["observables"])
        if point.design is not None:
            task["design"] = list(point.design.items())
        if system.electrons is not None and "electrons" not in tables["system"]:
            task[_FILLING] = {"electrons": system.electrons, "spin": system.spin}
        try:
            return json.dumps(plain(task) if point.design else task, sort_keys=True)
        except TypeError:
            fix = "give numbers, text, lists and tables"
            raise InputError(
                f"A value of {', '.join(point.design or ())} is an object; {fix}."
            ) from None


def compute(task: str) -> Row:
    """Return a task's row. Whatever goes wrong is returned as well, so that the sweep goes on."""
    try:
        return _numbers(json.loads(task))
    except Exception as error:
        cause = str(error) if isinstance(error, QcoolError) else f"{type(error).__name__}: {error}"
        return {"error": cause, "refused": isinstance(error, InputError)}


def _numbers(task: dict[str, Any]) -> Row:
    if task["qcool"] != _RELEASE:
        raise QcoolError(f"A worker has qcool {_RELEASE}; install {task['qcool']} there.")
    tables = task["experiment"]
    ordered = {name: tables["observables"][name] for name in task.get("observable_order", ())}
    system = tables["system"] | task.get(_FILLING, {})
    experiment = Experiment.from_dict(tables | {"system": system, "observables": ordered})
    if "design" in task:
        experiment = designed(experiment, dict(task["design"]))
    if task["engine"] == "steady":
        from qcool.engines.steady import steady_state

        steady = steady_state(experiment)
        row, notes = {name: getattr(steady, name) for name in (*_STEADY, "method")}, steady.notes
        found = {name: getattr(steady, name) for name in THERMAL} | steady.observables
        known, remarks = target_values(target_of(experiment), experiment.observables)
        found, notes = {f"target_{k}": x for k, x in known.items()} | found, (*notes, *remarks)
    else:
        result = engines.run(experiment, task["engine"], explain=False, **task["sampling"])
        derived = {"steady_relative_energy": result.relative(result.steady_energy)}
        errors, scale = result.energy_stderr, result.energy_scale
        derived["relative_energy_stderr"] = errors / scale if errors is not None and scale else None
        values = {
            name: derived[name] if name in derived else getattr(result, name) for name in _RUN
        }
        row = {name: None if x is None else np.ravel(x)[-1] for name, x in values.items()}
        row["method"] = result.method
        last, notes = result.to_dataframe().iloc[-1], result.notes
        found = dict(last) | {"thermal_energy": result.thermal_energy}
    # What the user asked for always has a column. Errors and references have one if they exist.
    asked = (*experiment.observables, *THERMAL)
    further = Options(task["engine"], task["sampling"]).further_columns(experiment)
    if own := {name: found.get(name) for name in further if name in found or name in asked}:
        row["observables"] = own
    return dict(
        plain(row | {"notes": " ".join(warnings_first(notes)), "versions": library_versions()})
    )


class Store:
    """A folder with a file for each finished point, or nowhere. Failures are tried again."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        if folder is not None:
            try:
                folder.mkdir(exist_ok=True)
            except OSError as error:
                fix = "name a folder, inside one that exists"
                raise InputError(f"store = '{folder}' fails: {error.strerror}; {fix}.") from None
            check_writable(folder / "point.json")

    def get(self, task: str, columns: tuple[str, ...]) -> Row | None:
        """Return the task's row, if it is there and whole."""
        if self._folder is None:
            return None
        try:
            document = read_document(_path(self._folder, task), "sweep-point", FORMAT_VERSION)
            row: Row = document["row"]
            numbers = all(isinstance(row[name], float | int | None) for name in columns)
            return row if numbers and document["task"] == _identity(task) else None
        except (InputError, KeyError, TypeError):
            return None

    def put(self, task: str, row: Row) -> None:
        """Keep a row that holds numbers."""
        if self._folder is not None and "error" not in row:
            body = {"task": _identity(task), "row": row}
            path = _path(self._folder, task)
            if kind_of(path) is None:  # Under this name it can only be this point, damaged.
                path.unlink(missing_ok=True)
            write_document(path, "sweep-point", FORMAT_VERSION, body)


def _identity(task: str) -> dict[str, Any]:
    return {key: value for key, value in json.loads(task).items() if key != _FILLING}


def _path(folder: Path, task: str) -> Path:
    name = hashlib.sha256(json.dumps(_identity(task)).encode()).hexdigest()[:32]
    return folder / f"{name}.json"
