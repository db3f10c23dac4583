"""The one style of all plots."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from qcool.support.notes import printable
from qcool.support.outputs import PLOT, check_output, write_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which readers with any colour vision tell apart."""
REFERENCE = "#555555"
COLOUR_MAP = "viridis"


def styled_axes(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    """Return these axes, or new ones, labelled and in qcool's style."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(6.0, 3.8), layout="constrained")
    if not ax.has_data():
        ax.set_prop_cycle(color=COLOURS)
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E5E5E5", linewidth=0.6)
    plain_ticks(*(axis for axis in (ax.xaxis, ax.yaxis) if axis.get_scale() == "linear"))
    return ax


def plain_ticks(*axes: "Axis") -> None:
    """Label axes with whole values: no offset, and 0.01, 0.02, 0.05 on a short logarithmic one."""
    from matplotlib import ticker

    for axis in axes:
        if isinstance(formatter := axis.get_major_formatter(), ticker.ScalarFormatter):
            formatter.set_useOffset(False)
        elif axis.get_scale() == "log":
            low, high = sorted(axis.get_view_interval())
            is_short = low > 1e-4 and high < 300 * low
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if is_short else (1,)))
            axis.set_major_formatter("{x:g}" if is_short else ticker.LogFormatterSciNotation())
            axis.set_minor_formatter(ticker.NullFormatter())


def plain_text(label: object) -> str:
    """Return a label that Matplotlib shows as it is, and does not read as mathematics."""
    text = printable(label).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text  # A legend would leave such a label out.


def save_plot(ax: "Axes", path: Path) -> None:
    """Write the figure that holds these axes, atomically, and close it."""
    import matplotlib.pyplot as plt

    check_output(path, PLOT)
    figure = ax.get_figure(root=True)
    if figure is not None:
        buffer = io.BytesIO()
        figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=150)
        plt.close(figure)
        write_output(path, PLOT, buffer.getvalue())
