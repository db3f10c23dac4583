"""Sweeps: one experiment over a grid of keys, in parallel and resumably."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from qcool.errors import InputError, QcoolError
from qcool.model.experiment import Experiment
from qcool.model.experiment.file import ExperimentFile
from qcool.studies.sweep.grid import Grid
from qcool.studies.sweep.points import Options, Row, Store
from qcool.studies.sweep.table import Sweep
from qcool.studies.sweep.workers import choose_workers
from qcool.support.memory import require_memory
from qcool.support.progress import Progress, silent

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
    """Run an experiment at every combination of some values, and collect the results in a table.

    Each combination is a point. Points run in parallel, and one that fails does not stop the rest.

    Args:
        experiment: An experiment, or the path of its file.
        over: The values of each key, written section.key, such as {"coupling.g": [0.1, 0.2]}. In
            place of a list, {label: value} names each value in the table, which suits Hamiltonians.
        engine: An engine of `run`, or "steady" for the exact steady state.
        changes: Keys to set at every point, such as {"protocol.cycles": 50}.
        shots: Estimate energies from this many measurements of each setting, as in `run`.
        samples: The number of trajectories, where the state is sampled, as in `run`.
        seed: Draws the shots and trajectories. Every point uses the same one.
        workers: How many processes to use here. The default is one for each core.
        scheduler: A Dask scheduler's address, or a Client, to run the points there.
        store: A folder that keeps each point as it finishes. Points found there are not rerun.
        progress: Called with (points done, points in all).

    Returns:
        A `Sweep`. Its `table` has a row for each point, with the numbers after the last cycle, or
        those of the steady state. A point that failed has the cause in the column `error`.

    Raises:
        InputError: If the grid or an option is invalid, the store or the scheduler cannot be used,
            or every point is refused as bad input.
        QcoolError: If every point fails, and the first for another reason.

    Example:
        >>> scan = sweep("circuits/quickstart.toml", {"coupling.g": [0.1, 0.3]}, "steady")
        >>> scan.table["cooling_rate"].round(2).tolist()
        [0.08, 0.74]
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


def possible_columns(
    file: Path, over: Mapping[str, Iterable[Any]], engine: str, changes: Mapping[str, Any]
) -> Iterator[str]:
    """Yield the columns of numbers that a sweep can have, with repeats, and compute nothing.

    Observables and the temperature may be swept too, so each point is asked in turn.
    """
    options, source = Options.checked(engine), ExperimentFile(file)
    yield from options.columns
    refusals: list[Row] = []
    for point in (grid := Grid(over, changes)).changes():
        try:
            yield from options.further_columns(source.replace(point))
        except InputError as error:
            refusals.append({"error": str(error), "refused": True})
    if len(refusals) == len(grid):
        _require_a_success(refusals)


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
