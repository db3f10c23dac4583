"""What a sweep returns: a pandas table, with its CSV and its printed form."""

import itertools
import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qcool.model.systems.system import System
from qcool.results.modes import format_rate
from qcool.results.storage import plain, write_csv
from qcool.results.tables import Table, format_number, spread_rows
from qcool.studies.sweep.grid import Grid
from qcool.studies.sweep.points import THERMAL, Row, usual_columns
from qcool.studies.sweep.source import axis_label
from qcool.support.catalogue import is_exact_model
from qcool.support.notes import WARNING, counted, warnings_first
from qcool.support.outputs import SWEEP

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_HEADINGS = {
    "energy": "energy",
    "relative_energy": "e",
    "reference_relative_energy": "e exact",
    "fidelity": "fidelity",
    "thermal_energy": "Gibbs energy",
    "thermal_distance": "distance to Gibbs",
}
_MOST_NOTES = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep:
    """The results of one experiment over a grid of values, as `sweep` returns them.

    A point is one combination of the swept values. A Sweep prints as a short table.

    Attributes:
        table: A pandas DataFrame with a row for each point. Its columns are the swept keys; the
            numbers after the last cycle or in the steady state, such as `relative_energy` and each
            of the experiment's observables; `notes`; and `error`, which says why a point failed.
            A number that does not exist is NaN.
        keys: The swept keys. The last changes fastest down the table.
        engine: What computed the points.
        methods: How it did, such as "density matrix", at one point or another.
        resumed: How many points were read from the store and not computed again.
        averaged: The keys that each row is the mean over, if any.
        samples: The table before that mean was taken, or None.
        axis_labels: What a plot calls each key.

    Example:
        >>> import qcool
        >>> over = {"system.sites": [1, 4]}
        >>> scan = qcool.sweep(qcool.example("quickstart"), over, "steady")
        >>> scan.keys, scan.failed
        (('system.sites',), 1)
        >>> scan.table["relative_energy"].round(2).tolist()
        [nan, 0.05]
        >>> scan.save("scan.csv")
    """

    table: "DataFrame"
    keys: tuple[str, ...]
    engine: str
    resumed: int
    methods: tuple[str, ...] = ()
    averaged: tuple[str, ...] = ()
    samples: "DataFrame | None" = None
    axis_labels: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, grid: Grid, engine: str, rows: list[Row], resumed: int, system: System) -> Self:
        """Lay the rows out in the grid's order."""
        import pandas

        labels = itertools.product(*grid.labels.values())
        table = pandas.DataFrame(labels, columns=list(grid.labels))
        own = dict.fromkeys(name for row in rows for name in row.get("observables", ()))
        for name in (*usual_columns(engine), *own):
            values = [row.get("observables", {}).get(name, row.get(name)) for row in rows]
            table[name] = np.array(values, dtype=float)
        for name in ("notes", "error"):
            table[name] = [row.get(name, "") for row in rows]
        keys = tuple(key for key in grid.labels if key not in grid.averaged)
        return cls(
            table=_means(table, keys, grid) if grid.averaged else table,
            keys=keys,
            engine=engine,
            resumed=resumed,
            methods=tuple(dict.fromkeys(str(row["method"]) for row in rows if "method" in row)),
            averaged=grid.averaged,
            samples=table if grid.averaged else None,
            axis_labels={key: axis_label(key, system) for key in keys},
        )

    def to_dataframe(self) -> "DataFrame":
        """Return a copy of `table`."""
        return self.table.copy()

    @property
    def failed(self) -> int:
        """How many points have an error in place of numbers."""
        return int((self.table["error"] != "").sum())

    def to_dict(self) -> dict[str, Any]:
        """Return plain JSON values: `engine`, `keys`, `resumed`, `failed`, and rows as `points`."""
        counts: dict[str, Any] = {"resumed": self.resumed, "failed": self.failed}
        counts |= {"averaged": self.averaged} if self.averaged else {}
        rows = self.table.to_dict(orient="records")
        return dict(plain({"engine": self.engine, "keys": self.keys, **counts, "points": rows}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as CSV, with numbers at full precision.

        Text that a spreadsheet could take for a formula gets an apostrophe before it.

        Args:
            path: Where. An earlier sweep's CSV is replaced, and any other file is kept.

        Raises:
            InputError: If the path holds a file of another kind, or cannot be written.
        """
        write_csv(path, SWEEP, self.table)

    def plot(
        self, ax: "Axes | None" = None, *, column: str | None = None, lines: bool = False
    ) -> "Axes":
        """Draw one column: as a line if one key varies, and as a heat map if two do.

        A line comes with its error bars, the exact model's curve and the target's, where known.

        Args:
            ax: The Matplotlib axes to draw on. By default they are new.
            column: Any column of numbers. The default is `relative_energy`, or `energy` if no point
                has a relative energy.
            lines: With two keys, draw a line over the first for each value of the second.

        Returns:
            The axes.

        Raises:
            InputError: If more than two keys vary, if the column is unknown or empty, or if there
                would be more than seven lines.
        """
        from qcool.studies.sweep.plots import plot_sweep

        labels = {key: self.axis_labels.get(key, key) for key in self.keys}
        return plot_sweep(self.table, labels, self.engine, ax, column, lines)

    def summary(self) -> Table:
        """Return the main columns of some rows, with the notes and errors of all."""
        shown = self.table.iloc[spread_rows(len(self.table))]
        columns = {key: list(map(_shown, shown[key])) for key in self.keys}
        headings = dict(_HEADINGS)
        if is_exact_model(self.engine):
            del headings["reference_relative_energy"]
        own = self._observables()
        for name in own:
            headings |= {name: f"<{name}>", f"target_{name}": f"<{name}> target"}
        for name, heading in headings.items():
            if name in own or (name in shown and shown[name].notna().any()):
                errors = shown.get(f"{name}_stderr", np.zeros(len(shown)))
                columns[heading] = list(map(format_number, shown[name], errors))
        if "cooling_rate" in shown:
            rates = shown["cooling_rate"]
            columns["cooling rate"] = ["-" if np.isnan(x) else format_rate(x) for x in rates]
        notes = []
        if len(shown) < len(self.table):
            notes.append(f"{len(shown)} of {len(self.table):,} rows are shown; the CSV has all.")
        if (energies := self.table["relative_energy"]).count() > 1:
            best = self.table.loc[[energies.idxmin()]]
            notes.append(f"The least e is {format_number(energies.min())}, {self._where(best)}.")
        if self.resumed:
            notes.append(f"Resumed: {self.resumed:,} of the points came from the store.")
        for name, label in (("notes", "Note"), ("error", "Failed")):
            texts = dict(iter(self.table[self.table[name] != ""].groupby(name, sort=False)))
            for text in warnings_first(texts)[:_MOST_NOTES]:
                where, rest = self._where(texts[text]), text.removeprefix(WARNING)
                notes.append(
                    f"{label} {where}: {text}" if rest == text else f"{WARNING}{where}: {rest}"
                )
            if (more := len(texts) - _MOST_NOTES) > 0:
                notes.append(f"The column {name} has {counted(more, 'more text')}.")
        origin = ", ".join([self.engine, *self.methods])
        title = f"Sweep of {counted(len(self.table), 'point')} ({origin})"
        if self.samples is not None:
            count = len(self.samples) // len(self.table)
            title += f", each the mean of {count:,} over {' and '.join(self.averaged)}"
        return Table(title, columns, notes)

    def _observables(self) -> list[str]:
        """Return the columns of the experiment's own observables."""
        ours = (*self.keys, *usual_columns(self.engine), *THERMAL, "notes", "error")
        targets = [f"target_{name}" for name in self.table]
        derived = [name for name in self.table if name not in ours and name not in targets]
        return [n for n in derived if not (n.startswith("reference_") or n.endswith("_stderr"))]

    def _where(self, rows: "DataFrame") -> str:
        if len(rows) == len(self.table):
            return "at every point"
        first = ", ".join(f"{key} = {_shown(rows[key].iloc[0])}" for key in self.keys)
        return f"at {first}" + (f" and {len(rows) - 1:,} more" if len(rows) > 1 else "")

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html()


def _means(table: "DataFrame", keys: tuple[str, ...], grid: Grid) -> "DataFrame":
    """Return the mean over the grid's averaged keys, with its standard error.

    A mean that lacks a sample would be biased, so it is missing too. Points share their seed, so
    the error of shots or trajectories need not shrink in the mean, and is added whole.
    """
    import pandas

    count = math.prod(len(grid.labels[key]) for key in grid.averaged)

    def by_row(name: str) -> Any:
        return table[name].to_numpy().reshape(-1, count)

    columns = {key: table[key].iloc[::count].tolist() for key in keys}
    numbers = table.columns.drop([*grid.labels, "notes", "error"])
    names = [name for name in numbers if not name.endswith("_stderr")]
    columns |= {name: by_row(name).mean(axis=1) for name in names}
    for name in names:
        error = f"{name}_stderr"
        own = np.nan_to_num(by_row(error)).mean(axis=1) if error in table else 0
        columns[error] = np.hypot(by_row(name).std(axis=1, ddof=1) / count**0.5, own)
    columns["notes"] = [warnings_first(notes)[0] for notes in by_row("notes")]
    columns["error"] = [next(filter(None, errors), "") for errors in by_row("error")]
    return pandas.DataFrame(columns)


def _shown(label: Any) -> str:
    return f"{label:.6g}" if isinstance(label, float) else str(label)
