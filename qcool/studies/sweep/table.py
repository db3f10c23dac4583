"""What a sweep returns: a pandas table, with its CSV and its printed form."""

import itertools
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qcool.results.modes import format_rate
from qcool.results.storage import plain, write_csv
from qcool.results.tables import Table, format_number, spread_rows
from qcool.studies.sweep.grid import Grid
from qcool.studies.sweep.points import THERMAL, Options, Row
from qcool.support.catalogue import is_exact_model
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
        resumed: How many points were read from the store and not computed again.

    Example:
        >>> import qcool
        >>> over = {"system.sites": [1, 4]}
        >>> scan = qcool.sweep("circuits/quickstart.toml", over, "steady")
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

    @classmethod
    def of(cls, grid: Grid, options: Options, rows: list[Row], resumed: int) -> Self:
        """Lay the rows out in the grid's order."""
        import pandas

        table = pandas.DataFrame(
            itertools.product(*grid.labels.values()), columns=list(grid.labels)
        )
        own = dict.fromkeys(name for row in rows for name in row.get("observables", ()))
        for name in (*options.columns, *own):
            table[name] = np.array(
                [row.get("observables", {}).get(name, row.get(name)) for row in rows], dtype=float
            )
        for name in ("notes", "error"):
            table[name] = [row.get(name, "") for row in rows]
        return cls(table=table, keys=tuple(grid.labels), engine=options.engine, resumed=resumed)

    @property
    def failed(self) -> int:
        """How many points have an error in place of numbers."""
        return int((self.table["error"] != "").sum())

    def to_dict(self) -> dict[str, Any]:
        """Return plain JSON values: `engine`, `keys`, `resumed`, `failed`, and rows as `points`."""
        counts = {"resumed": self.resumed, "failed": self.failed}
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

        return plot_sweep(self.table, self.keys, self.engine, ax, column, lines)

    def summary(self) -> Table:
        """Return the main columns of some rows, with the notes and errors of all."""
        shown = self.table.iloc[spread_rows(len(self.table))]
        columns = {key: list(map(_shown, shown[key])) for key in self.keys}
        for name, heading in _HEADINGS.items():
            redundant = name.startswith("reference") and is_exact_model(self.engine)
            if name in shown and shown[name].notna().any() and not redundant:
                errors = shown.get(f"{name}_stderr", np.zeros(len(shown)))
                columns[heading] = list(map(format_number, shown[name], errors))
        for name in self._observables():
            errors = shown.get(f"{name}_stderr", np.zeros(len(shown)))
            columns[f"<{name}>"] = list(map(format_number, shown[name], errors))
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
            texts = self.table[self.table[name] != ""].groupby(name, sort=False)
            for text, group in itertools.islice(texts, _MOST_NOTES):
                notes.append(f"{label} {self._where(group)}: {text}")
            if len(texts) > _MOST_NOTES:
                notes.append(f"The column {name} has {len(texts) - _MOST_NOTES:,} more texts.")
        return Table(f"Sweep of {len(self.table):,} points ({self.engine})", columns, notes)

    def _observables(self) -> list[str]:
        """Return the columns of the experiment's own observables."""
        ours = (*self.keys, *Options(self.engine, {}).columns, *THERMAL, "notes", "error")
        derived = [name for name in self.table if name not in ours]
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


def _shown(label: Any) -> str:
    return f"{label:.6g}" if isinstance(label, float) else str(label)
