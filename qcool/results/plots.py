"""The cooling curve."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qcool.results.style import REFERENCE, styled_axes

if TYPE_CHECKING:
    from qcool.results.result import Curve, Result


def plot_cooling(result: "Result", ax: Axes | None = None) -> Axes:
    """Draw the relative energy against the cycles done, or the energy if E_GS is not known."""
    scale = result.energy_scale
    axes = styled_axes(ax, "cycles", "relative energy $e$" if scale else "energy $E$")
    cycles = np.arange(len(result.energy))
    shown = []

    def draw(
        energy: "Curve | None", stderr: "Curve | None", label: str, style: str, colour: str = ""
    ) -> None:
        values = result.relative(energy) if scale else energy
        if values is not None:
            known = np.isfinite(values)
            bars = None if stderr is None else stderr[known] / (scale or 1)
            axes.errorbar(
                cycles[known], values[known], bars, fmt=style, label=label, color=colour or None,
                markersize=4, capsize=0 if bars is None else 2,
            )  # fmt: skip
            shown.append(values[known])

    if result.is_digital:
        draw(result.reference_energy, None, "exact", "-", REFERENCE)
    draw(result.energy, result.energy_stderr, result.engine, "o" if result.is_digital else "-")
    draw(result.mitigated_energy, result.mitigated_energy_stderr, "mitigated", "s")
    draw(result.predicted_energy, None, "predicted", "x--")
    values = np.concatenate(shown)
    if scale and len(values) and 1e-12 < values.min() < values.max() / 50:
        axes.set_yscale("log")
    elif scale and values.min(initial=0) > -1e-9:
        axes.set_ylim(0, 1.05 * axes.dataLim.ymax or 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.legend(frameon=False)
    return axes
