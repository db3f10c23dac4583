"""The one style of all plots."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from qcool.errors import InputError
from qcool.files import check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which readers with any colour vision tell apart."""
REFERENCE = "#555555"
COLOUR_MAP = "viridis"
_FORMATS = (".png", ".pdf", ".svg")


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
    return ax


def check_plot_path(path: Path) -> None:
    """Refuse, before any work, a plot file that could not be written."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} does not name a plot format. End it in {', '.join(_FORMATS)}.")
    check_writable(path)


def save_plot(ax: "Axes", path: Path) -> None:
    """Write the figure that holds these axes, atomically, and close it."""
    import matplotlib.pyplot as plt

    check_plot_path(path)
    figure = ax.get_figure(root=True)
    if figure is not None:
        buffer = io.BytesIO()
        figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=150)
        plt.close(figure)
        write_atomically(path, buffer.getvalue())
