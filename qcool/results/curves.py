"""A run's curves as plain data, and the table and the plot that show them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcool.results.style import REFERENCE, plain_text, plain_ticks, styled_axes
from qcool.results.tables import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curve = NDArray[np.float64]


class Estimate(NamedTuple):
    """One quantity from one source, by cycle."""

    values: Curve
    stderr: Curve | None = None


Sources = Mapping[str, Estimate]
"""A quantity by source: "" for the run itself, and the names below."""

SOURCES = {
    "reference": ("exact", "-"),
    "": ("", "o"),
    "mitigated": ("mitigated", "s"),
    "predicted": ("predicted", "x--"),
    "cautious": ("cautious", "v:"),
}
"""What the legend calls each source, and how it is drawn."""


def text_columns(heading: str, sources: Sources, cycles: list[int]) -> dict[str, list[str]]:
    """Return a table's columns for one quantity, with the exact one last."""
    columns = {}
    for source in sorted(sources, key=lambda source: source == "reference"):
        values, stderr = sources[source]
        columns[f"{heading} {SOURCES[source][0]}".strip()] = [
            format_number(values[n], None if stderr is None else stderr[n]) for n in cycles
        ]
    return columns


def plot_curves(
    sources: Sources, ax: "Axes | None", *, ylabel: str, label: str, markers: bool
) -> "Axes":
    """Draw a quantity against the cycles done. An exact curve that is there is not repeated."""
    from matplotlib.ticker import MaxNLocator

    axes = styled_axes(ax, "cycles", ylabel)
    taken = axes.get_legend_handles_labels()[1]

    def unique(name: str) -> str:
        numbered = (f"{name} ({n})" for n in range(2, len(taken) + 3))
        return name if name not in taken else next(n for n in numbered if n not in taken)

    for source, (values, stderr) in sources.items():
        (name, style), known = SOURCES[source], np.isfinite(values)
        cycles, exact = np.flatnonzero(known), source == "reference"
        if exact and _is_drawn(axes, values[known]):
            continue
        if not source:
            name, style = label, style if markers else "-"
        elif name in taken:
            name, style = f"{label}, {name}", "--" if exact else style
        axes.errorbar(
            cycles, values[known], None if stderr is None else stderr[known], fmt=style,
            label=unique(plain_text(name)), color=REFERENCE if exact else None, markersize=4,
            capsize=0 if stderr is None else 2,
        )  # fmt: skip
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.legend(frameon=False)
    return axes


def draw_level(axes: "Axes", level: float, label: str) -> None:
    """Mark the value that a curve should reach."""
    text = None if label in axes.get_legend_handles_labels()[1] else label
    axes.axhline(level, color=REFERENCE, linestyle=":", linewidth=1, label=text)
    axes.legend(frameon=False)


def _is_drawn(axes: "Axes", values: Curve) -> bool:
    drawn = (
        np.asarray(line.get_ydata(), float)
        for line in axes.lines
        if line.get_marker() in ("None", "")
    )
    return any(len(y) == len(values) and np.allclose(y, values, 0, 1e-9) for y in drawn)


def scale_from_zero(axes: "Axes") -> None:
    """Show a quantity that falls towards 0: on a log scale if it spans decades, else from 0."""
    values = np.concatenate([np.asarray(line.get_ydata(), float) for line in axes.lines])
    if len(values) and 1e-12 < values.min() < values.max() / 50:
        axes.set_yscale("log")
        axes.autoscale(axis="y")
        plain_ticks(axes.yaxis)
    elif values.min(initial=0) > -1e-9:
        axes.set_yscale("linear")
        axes.set_ylim(0, 1.05 * axes.dataLim.ymax or 1)
