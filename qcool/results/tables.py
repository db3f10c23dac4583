"""Tables that read the same in a terminal and in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from qcool.results.result import Curve, Result

MOST_ROWS = 26


@dataclass(frozen=True)
class Table:
    """A title, columns of text under their headings, and notes below."""

    title: str
    columns: Mapping[str, Sequence[str]]
    notes: Sequence[str] = ()

    def rows(self) -> list[tuple[str, ...]]:
        """Return the cells, row by row."""
        return list(zip(*self.columns.values(), strict=True))

    def __str__(self) -> str:
        widths = [max(map(len, [name, *cells])) for name, cells in self.columns.items()]
        lines = [
            "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
            for row in [tuple(self.columns), *self.rows()]
        ]
        return "\n".join([self.title, *lines, *self.notes])

    def html(self) -> str:
        """Return the table for Jupyter, with all text escaped."""

        def row(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = "".join(row("td", cells) for cells in self.rows())
        notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes)
        return (
            f"<p><b>{html.escape(self.title)}</b></p><table>"
            f"<thead>{row('th', list(self.columns))}</thead><tbody>{body}</tbody></table>{notes}"
        )


class Tabulated(ABC):
    """Whatever shows as its table, in a terminal and in Jupyter."""

    @abstractmethod
    def table(self) -> Table:
        """Return what to show."""

    def __repr__(self) -> str:
        return str(self.table())

    def _repr_html_(self) -> str:
        return self.table().html()


def format_number(value: float | None, stderr: float | None = None) -> str:
    """Return six decimals, or the digits that the standard error supports.

    >>> format_number(0.1234567), format_number(3e-7), format_number(-1.23456, 0.0123)
    ('0.123457', '3.000e-07', '-1.235 ± 0.012')
    """
    if value is None or not math.isfinite(value):
        return "-"
    if stderr is not None and stderr > 1e-12:
        digits = max(0, 1 - math.floor(math.log10(stderr)))
        return f"{value:.{digits}f} ± {stderr:.{digits}f}"
    if abs(value) < 1e-13:
        return "0"
    return f"{value:.6f}" if abs(value) >= 1e-3 else f"{value:.3e}"


def spread_rows(count: int) -> list[int]:
    """Return at most MOST_ROWS evenly spaced indices below count, the first and last included."""
    stride = max(1, math.ceil((count - 1) / (MOST_ROWS - 1)))
    return sorted({*range(0, count, stride), count - 1}) if count else []


def cooling_table(result: "Result") -> Table:
    """Return the engine's curve beside the exact one."""
    known = np.flatnonzero(np.isfinite(result.energy))
    cycles = known[spread_rows(len(known))]
    columns = {"cycle": [str(n) for n in cycles]}

    def add(name: str, values: "Curve | None", errors: "Curve | None" = None) -> None:
        if values is not None:
            stderr = np.zeros(len(values)) if errors is None else errors
            columns[name] = [format_number(values[n], stderr[n]) for n in cycles]

    def add_relative(name: str, values: "Curve | None", errors: "Curve | None" = None) -> None:
        if result.energy_scale is not None:
            scaled = None if errors is None else errors / result.energy_scale
            add(name, result.relative(values), scaled)

    add("energy", result.energy, result.energy_stderr)
    if result.is_digital:
        add("exact", result.reference_energy)
    add_relative("e", result.energy, result.energy_stderr)
    add_relative("e mitigated", result.mitigated_energy, result.mitigated_energy_stderr)
    add_relative("e predicted", result.predicted_energy)
    if result.is_digital:
        add_relative("e exact", result.reference_energy)
    add("fidelity", result.fidelity)
    add("particles", result.particle_number)

    notes = []
    if result.energy_scale is not None:
        notes.append(
            f"e is the relative energy: 0 in the ground state (E = {result.ground_energy:.6f}), "
            "1 in the maximally mixed state."
        )
    if (steady := result.relative(result.steady_energy)) is not None:
        notes.append(f"The circuit's steady state has e = {format_number(float(steady))}.")
    title = f"Cooling {result.experiment.system.sites} modes on {result.engine} ({result.method})"
    return Table(title, columns, [*notes, *result.notes])
