"""Sweeps: one experiment over a grid of keys, in parallel and resumably."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qcool.errors import InputError, QcoolError
from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.file import ExperimentFile
from qcool.progress import Progress, silent
from qcool.studies.sweep.grid import Grid
from qcool.studies.sweep.points import Options, Row, Store
from qcool.studies.sweep.table import Sweep
from qcool.studies.sweep.workers import choose_workers

__all__ = ["Sweep", "sweep"]


def sweep(
    experiment: Experiment | str | os.PathLike[str],
    over: Mapping[str, Iterable[Any]],
    engine: str = "aer",
    *,
    changes: Mapping[str, Any] | None = None,
    shots: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Run every combination of the values, and return a row of final numbers for each.

    Args:
        experiment: An experiment, or the path of its file.
        over: The values of each dotted key, such as {"coupling.g": [0.1, 0.2]}. A mapping in
            place of a list gives each value a label for the table.
        engine: An engine of `run`, or "steady" for the exact steady state.
        changes: Dotted keys to set at every point.
        shots: As in `run`.
        samples: As in `run`.
        seed: As in `run`, and the same at every point.
        workers: How many processes to use here. The default is one for each core.
        scheduler: A Dask scheduler's address, or a Client, to run the points there.
        store: A folder that keeps each point as it finishes. Points found there are not rerun.
        progress: Called with (done, total).
    """
    grid = Grid(over, changes or {})
    options = Options.checked(engine, shots=shots, samples=samples, seed=seed)
    compute = choose_workers(workers, scheduler)
    source = experiment if isinstance(experiment, Experiment) else ExperimentFile(experiment)
    tasks = _tasks(source, grid, options)

    folder = Store(None if store is None else Path(store))
    runnable = dict.fromkeys(task for task in tasks if isinstance(task, str))
    rows = {task: row for task in runnable if (row := folder.get(task, options.columns))}
    resumed = sum(isinstance(task, str) and task in rows for task in tasks)
    progress(len(rows), len(runnable))
    if missing := [task for task in runnable if task not in rows]:
        with contextlib.closing(compute(missing)) as finished:
            for task, row in finished:
                folder.put(task, row)
                rows[task] = row
                progress(len(rows), len(runnable))

    ordered = [rows[task] if isinstance(task, str) else task for task in tasks]
    _require_a_success(ordered)
    return Sweep.of(grid, options, ordered, resumed)


def _tasks(source: Experiment | ExperimentFile, grid: Grid, options: Options) -> list[str | Row]:
    """Return each point's task, or its row at once if it is no valid experiment."""
    tasks: list[str | Row] = []
    couplings = set()
    for changes in grid.changes():
        try:
            point = source.replace(changes)
        except InputError as error:
            tasks.append({"error": str(error), "refused": True})
            continue
        tasks.append(task := options.task(point))
        couplings.add((point.coupling.lambda_, point.coupling.mu))
        needed = len(grid) * len(task)
        if needed > 2**28:
            require_memory(2 * needed, f"A grid of {len(grid):,} points", "sweep fewer values")
    if not couplings:
        _require_a_success([row for row in tasks if not isinstance(row, str)])
    if len(couplings) == 1 and grid.varies("coupling.range"):
        raise InputError(
            "coupling.range changes nothing here, because lambda and mu are given; remove them "
            "(as coupling.lambda=none and coupling.mu=none), or sweep those tables."
        )
    return tasks


def _require_a_success(rows: list[Row]) -> None:
    if all("error" in row for row in rows):
        kind = InputError if rows[0]["refused"] else QcoolError
        raise kind(f"Every point failed. The first: {rows[0]['error']}")
