"""A sweep as lines or as a heat map. A point with no number leaves a gap."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from qcool.errors import InputError
from qcool.model.schema.section import suggest
from qcool.results.style import COLOUR_MAP, COLOURS, REFERENCE, plain_text, styled_axes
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
    swept: Sequence[str],
    engine: str,
    ax: Axes | None,
    column: str | None,
    lines: bool,
) -> Axes:
    """Draw one column of a sweep's table against those of its swept keys that vary."""
    keys = plotted_keys({key: table[key].nunique() for key in swept}, lines)
    if column is not None:
        require_column(column, table.columns.drop([*swept, "notes", "error"]))
    column = column or ("relative_energy" if table["relative_energy"].notna().any() else "energy")
    if table[column].isna().all():
        raise InputError(f"column = {column!r} is empty on the {engine} engine; plot another.")
    label = plain_text(column.replace("_", " ")) + (" $e$" if column == "relative_energy" else "")
    if len(keys) == 2 and not lines:
        return _heat_map(styled_axes(ax, *keys), table, keys, column, label)

    axes = styled_axes(ax, keys[0], label)
    x = _place(axes.xaxis, table[keys[0]])
    digital = not is_exact_model(engine) and f"reference_{column}" in table
    exact = table[f"reference_{column}"] if digital else None
    series = table[keys[1]] if keys[1:] else np.full(len(table), engine)
    for n, value in enumerate(dict.fromkeys(series)):
        at = np.flatnonzero(series == value)
        at = at[np.argsort(x[at])]
        errors = table.get(f"{column}_stderr")
        bars = None if errors is None or errors.isna().all() else errors.iloc[at].fillna(0)
        style = "o-" if _is_numeric(table[keys[0]]) else "o"
        axes.errorbar(x[at], table[column].iloc[at], bars, fmt=style, ms=3, label=_text(value))
        if exact is not None and exact.notna().any():
            style = "--" if _is_numeric(table[keys[0]]) else "x"
            axes.plot(x[at], exact.iloc[at], style, color=REFERENCE, label=None if n else "exact")
    if _spans_decades(table[column]) and (exact is None or not (exact <= 0).any()):
        axes.set_yscale("log")
    axes.legend(frameon=False, title=keys[1] if keys[1:] else None)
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
    axes.figure.colorbar(mesh, ax=axes, label=label)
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
        axis.set_minor_formatter(NullFormatter())
        if values[-1] < 100 * values[0]:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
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
