"""A sweep as lines or as a heat map. A point with no number leaves a gap."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from qcool.errors import InputError
from qcool.model.schema.section import suggest
from qcool.results.result import QUANTITIES
from qcool.results.style import COLOUR_MAP, COLOURS, REFERENCE, plain_text, plain_ticks, styled_axes
from qcool.support.catalogue import is_exact_model

if TYPE_CHECKING:
    from pandas import DataFrame

Numbers = NDArray[np.float64]


def require_column(column: str, columns: Iterable[str]) -> None:
    """Refuse a name that is not among the columns, which are read only until it is found."""
    seen: dict[str, None] = {}
    for name in columns:
        if name == column:
            return
        seen[name] = None
    raise InputError(f"column = {column!r} is not in the table; {suggest(column, seen)}.")


def plotted_keys(counts: Mapping[str, int], lines: bool) -> list[str]:
    """Return the keys that a plot spans, given how many values each has, or refuse the plot."""
    keys = [key for key, count in counts.items() if count > 1] or list(counts)[:1]
    if not keys:
        raise InputError("A plot needs a key to run along, and all are averaged; add --over.")
    if len(keys) > 2:
        raise InputError(f"A plot shows one or two keys, and {len(keys)} vary; fix the others.")
    if lines and len(keys) == 2 and counts[keys[1]] > len(COLOURS):
        raise InputError(
            f"{keys[1]} has {counts[keys[1]]} values, and lines have {len(COLOURS)} colours; give "
            "fewer, swap the keys, or draw a heat map."
        )
    return keys


def plot_sweep(
    table: "DataFrame",
    swept: Mapping[str, str],
    engine: str,
    ax: Axes | None,
    column: str | None,
    lines: bool,
) -> Axes:
    """Draw one column of a sweep's table against those of its swept keys that vary.

    `swept` has the label of each key.
    """
    keys = plotted_keys({key: table[key].nunique() for key in swept}, lines)
    if column is not None:
        require_column(column, table.columns.drop([*swept, "notes", "error"]))
    column = column or ("relative_energy" if table["relative_energy"].notna().any() else "energy")
    if table[column].isna().all():
        raise InputError(f"column = {column!r} is empty on the {engine} engine; plot another.")
    label = QUANTITIES[column][1] if column in QUANTITIES else plain_text(column.replace("_", " "))
    names = [swept[key] for key in keys]
    if len(keys) == 2 and not lines:
        return _heat_map(styled_axes(ax, *names), table, keys, column, label)

    axes = styled_axes(ax, names[0], label)
    x, is_numeric = _place(axes.xaxis, table[keys[0]]), _is_numeric(table[keys[0]])
    state = "Gibbs state" if "thermal_energy" in table else "ground state"
    energy = "thermal_energy" if "thermal_energy" in table else "ground_energy"
    guides = {
        energy if column == "energy" else f"target_{column}": (state, ":" if is_numeric else "_")
    }
    if not is_exact_model(engine):
        guides[f"reference_{column}"] = "exact", "--" if is_numeric else "x"
    guides = {k: guide for k, guide in guides.items() if k in table and table[k].notna().any()}
    series = table[keys[1]] if keys[1:] else np.full(len(table), engine)
    for n, value in enumerate(dict.fromkeys(series)):
        at = np.flatnonzero(series == value)
        at = at[np.argsort(x[at])]
        errors = table.get(f"{column}_stderr")
        bars = None if errors is None or errors.isna().all() else errors.iloc[at].fillna(0)
        # A line of their own would hide the curve that the points should follow.
        axes.errorbar(
            x[at], table[column].iloc[at], bars, fmt="o-" if is_numeric and not guides else "o",
            markersize=4, capsize=0 if bars is None else 2, label=_text(value),
        )  # fmt: skip
        for key, (name, style) in guides.items():
            axes.plot(x[at], table[key].iloc[at], style, color=REFERENCE, label=None if n else name)
    if _spans_decades(table[column]) and not (table[list(guides)] <= 0).any(axis=None):
        axes.set_yscale("log")
    plain_ticks(axes.xaxis, axes.yaxis)
    axes.legend(frameon=False, title=names[1] if keys[1:] else None)
    return axes


def _heat_map(axes: Axes, table: "DataFrame", keys: list[str], column: str, label: str) -> Axes:
    (x, across), (y, up) = (
        np.unique(_place(axis, table[key]), return_inverse=True)
        for axis, key in zip((axes.xaxis, axes.yaxis), keys, strict=True)
    )
    values = np.full((len(y), len(x)), np.nan)
    values[up, across] = table[column]
    norm = "log" if _spans_decades(table[column]) else "linear"
    axes.grid(False)
    edges = _edges(axes.xaxis, x), _edges(axes.yaxis, y)
    mesh = axes.pcolormesh(*edges, values, cmap=COLOUR_MAP, norm=norm, rasterized=True)
    plain_ticks(axes.xaxis, axes.yaxis, axes.figure.colorbar(mesh, ax=axes, label=label).ax.yaxis)
    return axes


def _place(axis: Axis, labels: Any) -> Numbers:
    """Scale the axis to suit a key, and return where each row lies along it."""
    if not _is_numeric(labels):
        order = {label: n for n, label in enumerate(dict.fromkeys(labels))}
        axis.set_ticks(range(len(order)), [_text(label) for label in order])
        return np.array([order[label] for label in labels], dtype=float)
    values = np.unique(labels.to_numpy(float))
    if values[0] > 0 and values[-1] >= 10 * values[0] and np.median(values) < 0.3 * values[-1]:
        axis.axes.set(**{"xscale" if axis is axis.axes.xaxis else "yscale": "log"})
    elif labels.dtype.kind == "i" and len(values) <= 10:
        axis.set_ticks(values)
    elif labels.dtype.kind == "i":
        axis.set_major_locator(MaxNLocator(integer=True))
    return np.asarray(labels, dtype=float)


def _edges(axis: Axis, centres: Numbers) -> Numbers:
    """Return the borders of cells, half-way between their centres as the axis shows them."""
    shown = axis.get_transform().transform(centres)
    padded = np.pad(shown, 1, mode="reflect", reflect_type="odd")
    return np.asarray(axis.get_transform().inverted().transform((padded[1:] + padded[:-1]) / 2))


def _is_numeric(labels: Any) -> bool:
    return labels.dtype.kind in "iuf"


def _spans_decades(values: Any) -> bool:
    return bool(0 < values.min() < values.max() / 20)


def _text(label: Any) -> str:
    """Return a label that Matplotlib does not read as mathematics."""
    return f"{label:.4g}" if isinstance(label, float) else plain_text(label)
