"""Sweeps: one experiment over a grid of keys, in parallel and resumably."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from qcool.engines import check_options
from qcool.errors import InputError, QcoolError
from qcool.model.experiment import Experiment
from qcool.model.systems.system import System
from qcool.studies.sweep import points
from qcool.studies.sweep.grid import Grid
from qcool.studies.sweep.points import Row, further_columns, usual_columns
from qcool.studies.sweep.source import Point, points_of
from qcool.studies.sweep.table import Sweep
from qcool.studies.sweep.workers import choose_workers
from qcool.support.catalogue import ENGINES
from qcool.support.files import check_writable, make_folder
from qcool.support.memory import require_memory
from qcool.support.progress import Progress, silent

__all__ = ["Sweep", "sweep"]
_ENGINES = (*ENGINES, "steady")


def sweep(
    experiment: Experiment | str | os.PathLike[str] | Callable[..., Any],
    over: Mapping[str, Iterable[Any]],
    engine: str = "aer",
    *,
    changes: Mapping[str, Any] | None = None,
    design: bool = False,
    average: Mapping[str, Iterable[Any]] | None = None,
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
        experiment: An experiment, or the path of its file. Or a function, which is called with
            each point's values as keywords (or as one dictionary, if it takes no such keywords).
            It returns an experiment, or a system or Hamiltonian, for which one is designed.
        over: The values of each key, written section.key, such as {"coupling.g": [0.1, 0.2]}. In
            place of a list, {label: value} names each value in the table, which suits Hamiltonians.
        engine: An engine of `run`, or "steady" for the exact steady state.
        changes: Keys to set at every point, such as {"protocol.cycles": 50}.
        design: Choose the coupling, protocol and circuit anew at each point, as `design` does. The
            observables, noise and temperature are kept, and so is any key that is swept or set.
        average: Keys with their values, like `over`, such as {"system.seed": range(20)}. Each row
            is then the mean over these, with standard errors in the columns that end in _stderr.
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
        >>> import qcool
        >>> scan = sweep(qcool.example("quickstart"), {"coupling.g": [0.1, 0.3]}, "steady")
        >>> scan.table["cooling_rate"].round(2).tolist()
        [0.08, 0.74]
    """
    grid = Grid(over, changes or {}, average or {}, dotted=not callable(experiment))
    asked = {"shots": shots, "samples": samples, "seed": seed}
    engine = check_options(engine, _ENGINES, **asked)
    sampling = {key: value for key, value in asked.items() if value is not None}
    for key, value in sampling.items():
        if engine == "steady":
            raise InputError(f"{key} = {value!r} means nothing to a steady state; drop it.")
    compute = choose_workers(workers, scheduler)
    tasks, system = _tasks(points_of(experiment, grid, design=design), grid, engine, sampling)

    runnable = dict.fromkeys(task for task in tasks if isinstance(task, str))
    folder = None if store is None else Path(store)
    rows = {}
    if folder:
        make_folder(folder, "store =")
        check_writable(folder / "point.json")
        rows = {task: row for task in runnable if (row := points.stored_row(folder, task, engine))}
    resumed = sum(isinstance(task, str) and task in rows for task in tasks)
    progress(len(rows), len(runnable))
    if missing := [task for task in runnable if task not in rows]:
        with contextlib.closing(compute(missing)) as finished:
            for task, row in finished:
                if folder and "error" not in row:  # A failure is tried again.
                    points.store_row(folder, task, row)
                rows[task] = row
                progress(len(rows), len(runnable))

    ordered = [rows[task] if isinstance(task, str) else task for task in tasks]
    _require_a_success(ordered)
    return Sweep.of(grid, engine, ordered, resumed, system)


def possible_columns(file: Path, grid: Grid, engine: str, *, design: bool) -> Iterator[str]:
    """Yield the columns of numbers that a sweep can have, with repeats, and compute nothing.

    Observables and the temperature may be swept too, so each point is asked in turn.
    """
    engine = check_options(engine, _ENGINES)
    refusals = []
    yield from usual_columns(engine)
    for point in points_of(file, grid, design=design):
        if isinstance(point, Point):
            yield from further_columns(engine, point.experiment)
        else:
            refusals.append(point)
    if len(refusals) == grid.size:
        _require_a_success(refusals)


def _tasks(
    given: Iterable[Point | Row], grid: Grid, engine: str, sampling: dict[str, int]
) -> tuple[list[str | Row], System]:
    """Return each point's task, or its row if it is no valid experiment, and one of the systems."""
    tasks: list[str | Row] = []
    couplings = set()
    for point in given:
        if not isinstance(point, Point):
            tasks.append(point)
            continue
        taken = (*usual_columns(engine), *further_columns(engine, point.experiment))
        if keys := [key for key in grid.labels if key in (*taken, "notes", "error")]:
            raise InputError(f"{keys[0]} is also a column of results; rename that argument.")
        task = points.task_of(point, engine, sampling)
        tasks.append(task)
        system, coupling = point.experiment.system, point.experiment.coupling
        couplings.add((coupling.lambda_, coupling.mu) if point.design is None else task)
        needed = grid.size * len(task)
        if needed > 2**28:
            require_memory(2 * needed, f"A grid of {grid.size:,} points", "sweep fewer values")
    if not couplings:
        _require_a_success([row for row in tasks if not isinstance(row, str)])
    if len(couplings) == 1 and grid.varies("coupling.range"):
        raise InputError(
            "coupling.range changes nothing here, because lambda and mu are given; remove them "
            "(as coupling.lambda=none and coupling.mu=none), or sweep those tables."
        )
    return tasks, system


def _require_a_success(rows: list[Row]) -> None:
    if all("error" in row for row in rows):
        kind = InputError if rows[0]["refused"] else QcoolError
        raise kind(f"Every point failed. The first: {rows[0]['error']}")
