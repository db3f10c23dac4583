"""Tables that read the same in a terminal and in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qcool.support.notes import printable, warnings_first

MOST_ROWS = 26


@dataclass(frozen=True)
class Table:
    """A title, columns of text under their headings, and notes below, the warnings first."""

    title: str
    columns: Mapping[str, Sequence[str]]
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        notes = warnings_first(map(printable, self.notes))
        columns = {printable(name): list(map(printable, c)) for name, c in self.columns.items()}
        vars(self).update(title=printable(self.title), columns=columns, notes=notes)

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
    if stderr is not None and stderr > 1e-9:
        digits = max(0, 1 - math.floor(math.log10(stderr)))
        return f"{value:.{digits}f} ± {stderr:.{digits}f}"
    if not value:
        return "0"
    return f"{value:.6f}" if abs(value) >= 1e-3 else f"{value:.3e}"


def spread_rows(count: int) -> list[int]:
    """Return at most MOST_ROWS evenly spaced indices below count, the first and last included."""
    stride = max(1, math.ceil((count - 1) / (MOST_ROWS - 1)))
    return sorted({*range(0, count, stride), count - 1}) if count else []
