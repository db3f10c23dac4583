"""A comparison as a picture: e, e against holding time, and e against the error of the angles."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qcool.model.fermions.majorana import Matrix
from qcool.results.style import COLOURS, REFERENCE, plain_text, plain_ticks, styled_axes
from qcool.studies.compare.findings import Findings
from qcool.studies.compare.report import conditions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_E = "relative energy $e$"
_FLOOR = 1e-13
"""Any lower e is rounding, and a logarithmic axis shows it as this."""


def plot(found: Findings, ax: "Axes | None") -> "Axes":
    """Draw every panel that there are figures for, or only the first on given axes."""
    if ax is not None:
        return _energies(found, ax)
    import matplotlib.pyplot as plt

    rows, panels = found.methods.values(), [_energies]
    if any(row.held for row in rows):
        panels.append(_holding)
    if any(row.miscalibrated for row in rows):
        panels.append(_miscalibration)
    size = (0.8 + 3.7 * len(panels), 3.8)
    figure, axes = plt.subplots(
        1, len(panels), figsize=size, layout="constrained", sharey=True, squeeze=False
    )
    drawn = [panel(found, each) for panel, each in zip(panels, axes[0], strict=True)]
    for later in drawn[1:]:
        later.set_ylabel("")
    figure.suptitle(plain_text(f"Cooling and its rivals, {conditions(found)}"), fontsize="medium")
    return drawn[0]


def _shown(values: object) -> Matrix:
    """Return figures as an array for a logarithmic axis, with NaN for None."""
    return np.asarray(np.maximum(np.array(values, dtype=float), _FLOOR))


def _energies(found: Findings, ax: "Axes") -> "Axes":
    axes = styled_axes(ax, "method", _E)
    rows = list(found.methods.values())
    marks = {
        "own start": ("o", "full", [row.relative_energy for row in rows]),
        "cautious case": ("o", "none", [row.cautious_relative_energy for row in rows]),
        "unknown start": ("x", "full", [row.from_unknown_start for row in rows]),
    }
    for shift, (label, (marker, fill, values)) in enumerate(marks.items()):
        if all(value is None for value in values):
            continue
        style: dict[str, Any] = {"marker": marker, "linestyle": "", "fillstyle": fill}
        axes.plot([], color=REFERENCE, label=label, **style)
        for place, (value, colour) in enumerate(zip(_shown(values), COLOURS, strict=False)):
            axes.plot(place + 0.14 * shift, value, color=colour, **style)
    for place, row in enumerate(rows):
        if row.relative_energy is not None:
            at, text = (place, float(_shown(row.relative_energy))), f"{row.relative_energy:.2g}"
            axes.annotate(text, at, (0, -14), textcoords="offset points", ha="center", size="small")
    axes.set_xticks(range(len(rows)), map(plain_text, found.methods), size="small")
    axes.set(yscale="log", xlim=(-0.5, len(rows) - 0.4))
    axes.set_ymargin(0.12)
    plain_ticks(axes.yaxis)
    axes.grid(axis="x", visible=False)
    if len(axes.get_legend_handles_labels()[1]) > 1:
        axes.legend(fontsize="small")
    return axes


def _holding(found: Findings, ax: "Axes") -> "Axes":
    on_device = bool(found.experiment.noise.device)
    axes = styled_axes(ax, "holding time (µs)" if on_device else "holding time", _E)
    unit = 1e6 if on_device else 1.0
    times = unit * np.array(found.holding_times[1:])
    for (name, row), colour in zip(found.methods.items(), COLOURS, strict=False):
        if row.held:
            axes.plot(times, _shown(row.held[1:]), color=colour, label=plain_text(name))
        if row.cautious_held:
            axes.plot(times, _shown(row.cautious_held[1:]), color=colour, linestyle="--", lw=1)
    if any(row.cautious_held for row in found.methods.values()):
        axes.plot([], color=REFERENCE, linestyle="--", lw=1, label="cautious case")
    if found.crossover:
        axes.axvline(unit * found.crossover, color=REFERENCE, linestyle=":", label="crossover")
    axes.set_xscale("log")
    axes.legend(fontsize="small")
    return axes


def _miscalibration(found: Findings, ax: "Axes") -> "Axes":
    axes = styled_axes(ax, "error of every angle (%)", _E)
    errors = 100 * np.array([0.0, *found.angle_errors])
    order = np.argsort(errors)
    for row, colour in zip(found.methods.values(), COLOURS, strict=False):
        if row.miscalibrated:
            energies = _shown([row.relative_energy, *row.miscalibrated])
            axes.plot(errors[order], energies[order], color=colour, marker="o", markersize=3)
    return axes
