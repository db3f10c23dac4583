"""Quantities by mode, as the steady state and the weak-coupling theory both show them."""

from typing import TYPE_CHECKING

import numpy as np

from qcool.results.curves import Curve
from qcool.results.style import styled_axes
from qcool.results.tables import format_number, spread_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def mean_relative_energy(depth: Curve, relative: Curve) -> float | None:
    """Return sum(depth e) / sum(depth), or None if a mode that counts has no value."""
    counted = depth > 0
    if not counted.any() or np.isnan(relative[counted]).any():
        return None
    return float(depth[counted] @ relative[counted] / depth.sum())


def format_rate(rate: float) -> str:
    """Return six digits of a rate, however small.

    >>> format_rate(1.23456789e-16), format_rate(0)
    ('1.23457e-16', 'never relaxes')
    """
    return f"{rate:.6g}" if rate else "never relaxes"


def mode_columns(relative: Curve, rates: Curve | None) -> dict[str, list[str]]:
    """Return a table's columns for some evenly spaced modes: by k if they have rates."""
    shown = spread_rows(len(relative))
    energies = [format_number(relative[n]) for n in shown]
    if rates is None:
        return {"mode": [str(n) for n in shown], "e": energies}
    return {
        "k": [str(k) for k in shown],
        "e_k": energies,
        "cooling rate": [format_rate(rates[k]) for k in shown],
    }


def log_scale(axes: "Axes", values: Curve) -> None:
    """Make the y axis logarithmic, and cut off lone values that are zero but for rounding."""
    axes.set_yscale("log")
    positive = values[values > 0]
    if len(positive) and positive.min() < 1e-6 * (usual := np.quantile(positive, 0.05)):
        axes.set_ylim(usual / 100, 2 * positive.max())


def plot_modes(relative: Curve, ax: "Axes | None", label: str, style: str, *, by_k: bool) -> "Axes":
    """Draw the relative energy of each mode."""
    xlabel = "momentum $k$" if by_k else "mode, by rising energy"
    axes = styled_axes(ax, xlabel, "relative energy $e_k$")
    axes.plot(relative, style, markersize=3, label=label)
    known = relative[np.isfinite(relative)]
    if len(known) and 0 < known.min() < known.max() / 50:
        log_scale(axes, known)
    axes.locator_params(axis="x", integer=True)
    if len(axes.lines) > 1:
        axes.legend(frameon=False)
    return axes


def plot_levels(
    energies: list[float], weights: list[float], ax: "Axes | None", label: str
) -> "Axes":
    """Draw a state's weight in each level of H_S."""
    axes = styled_axes(ax, "level of $H_S$", "weight")
    axes.plot(energies, weights, "o", label=label)
    log_scale(axes, np.array(weights))
    if len(axes.lines) > 1:
        axes.legend(frameon=False)
    return axes
