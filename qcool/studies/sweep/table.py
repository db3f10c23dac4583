"""What a sweep returns: a pandas table, with its CSV and its printed form."""

import itertools
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qcool.catalogue import is_exact_model
from qcool.outputs import SWEEP
from qcool.results.modes import format_rate
from qcool.results.storage import plain, write_csv
from qcool.results.tables import Table, format_number, spread_rows
from qcool.studies.sweep.grid import Grid
from qcool.studies.sweep.points import Options, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_HEADINGS = {
    "energy": "energy",
    "relative_energy": "e",
    "reference_relative_energy": "e exact",
    "fidelity": "fidelity",
}
_MOST_NOTES = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep:
    """A grid of runs.

    `table` has a row for each point: its `keys`, its numbers after the last cycle (NaN where there
    is none), its `notes` and its `error`. `resumed` counts the points that came from the store.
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
        """Return the table's rows and the counts as plain JSON values."""
        counts = {"resumed": self.resumed, "failed": self.failed}
        rows = self.table.to_dict(orient="records")
        return dict(plain({"engine": self.engine, "keys": self.keys, **counts, "points": rows}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV at full precision, atomically. No text in it can become a formula."""
        write_csv(path, SWEEP, self.table)

    def plot(
        self, ax: "Axes | None" = None, *, column: str | None = None, lines: bool = False
    ) -> "Axes":
        """Draw a column, by default the relative energy: a line over one key, a heat map over two.

        With `lines`, two keys give a line over the first for each value of the second.
        """
        from qcool.studies.sweep.plots import plot_sweep

        return plot_sweep(self, ax, column, lines)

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
        ours = (*self.keys, *Options(self.engine, {}).columns, "notes", "error")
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
