"""A recomputed figure: its curves as data, its plot, and its claims."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from qcool.results.modes import log_scale
from qcool.results.record import Record
from qcool.results.result import Curve
from qcool.results.storage import library_versions, plain, write_document
from qcool.results.style import COLOUR_MAP, COLOURS, REFERENCE, save_plot, styled_axes
from qcool.results.tables import Table, Tabulated
from qcool.studies.paper.claims import Claim
from qcool.support.outputs import PLOT, check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small"}


class Series(NamedTuple):
    """A curve. `colour` counts along the palette; None is the grey of references."""

    label: str
    y: ArrayLike
    colour: int | None = 0
    style: str = "-"


def lines(label: str, curves: Mapping[Any, ArrayLike], style: str = "-") -> list[Series]:
    """Return curves in one colour each. Their keys are put into the label, as in "g = {}"."""
    return [Series(label.format(key), y, n, style) for n, (key, y) in enumerate(curves.items())]


@dataclass(frozen=True)
class Panel:
    """Curves over one x axis, which is logarithmic or not as "x" and "y" are in `log`."""

    xlabel: str
    ylabel: str
    x: ArrayLike
    series: Sequence[Series]
    title: str = ""
    log: str = ""

    def draw(self, ax: "Axes") -> None:
        """Draw the curves. Those without a label stay out of the legend."""
        styled_axes(ax, self.xlabel, self.ylabel).set_title(self.title, fontsize="medium")
        for label, y, colour, style in self.series:
            shade = REFERENCE if colour is None else COLOURS[colour]
            ax.plot(self.x, y, style, color=shade, label=label, markersize=3, linewidth=1.2)
        if "x" in self.log:
            ax.set_xscale("log")
        if "y" in self.log:
            log_scale(ax, np.array([item.y for item in self.series]))
        if len(self.series) > 4:
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, **_LEGEND)
        elif len(self.series) > 1:
            ax.legend(**_LEGEND)

    def to_dict(self) -> dict[str, Any]:
        """Return the axes and the curves."""
        curves = [{"label": item.label, "y": np.asarray(item.y)} for item in self.series]
        axes = {"title": self.title, "xlabel": self.xlabel, "ylabel": self.ylabel}
        return axes | {"x": np.asarray(self.x), "series": curves}


@dataclass(frozen=True)
class Contours(Record):
    """A quantity over a plane, indexed by (y, x)."""

    xlabel: str
    ylabel: str
    zlabel: str
    x: Curve
    y: Curve
    z: Curve

    def draw(self, ax: "Axes") -> None:
        """Draw filled contours and their scale."""
        styled_axes(ax, self.xlabel, self.ylabel)
        filled = ax.contourf(self.x, self.y, self.z, levels=20, cmap=COLOUR_MAP)
        ax.figure.colorbar(filled, ax=ax, label=self.zlabel)


Parts = Iterator[Panel | Contours | Claim | str]
"""What a recipe yields: the figure's title, and then its panels, claims and notes."""


@dataclass(frozen=True, repr=False)
class Figure(Tabulated):
    """What one of the paper's figures shows, computed from the paper's definitions."""

    title: str
    panels: Sequence[Panel | Contours]
    claims: Sequence[Claim]
    notes: Sequence[str]
    name: str
    place: str
    """Where the paper has it, such as "Figure 3"."""

    @classmethod
    def of(cls, name: str, place: str, recipe: Parts) -> Self:
        """Run a recipe, and sort what it yields."""
        parts = list(recipe)
        title, *notes = (part for part in parts if isinstance(part, str))
        panels = [part for part in parts if isinstance(part, Panel | Contours)]
        claims = [part for part in parts if isinstance(part, Claim)]
        return cls(title, panels, claims, notes, name, place)

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw the panels, on these axes or on new ones."""
        if axes is None:
            import matplotlib.pyplot as plt

            columns = 2 if len(self.panels) == 4 else min(3, len(self.panels))
            rows = math.ceil(len(self.panels) / columns)
            size = (1.4 + 4.2 * columns, 1.0 + 3.2 * rows)
            whole, grid = plt.subplots(rows, columns, figsize=size, layout="constrained")
            whole.suptitle(f"{self.place}: {self.title}", fontsize="medium", wrap=True)
            axes = list(np.ravel(grid))
        for panel, ax in zip(self.panels, axes, strict=True):
            panel.draw(ax)
        return axes

    def summary(self) -> dict[str, Any]:
        """Return all but the curves, as plain JSON values."""
        keys = ("quantity", "paper", "ours", "verdict")
        claims = [{key: getattr(claim, key) for key in keys} for claim in self.claims]
        heading = {"name": self.name, "place": self.place, "title": self.title}
        return dict(plain(heading | {"claims": claims, "notes": self.notes}))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write NAME.json, with the claims and every curve, and NAME.png into a folder."""
        picture = check_output(Path(folder, f"{self.name}.png"), PLOT)
        panels = [panel.to_dict() for panel in self.panels]
        content = self.summary() | {"panels": panels, "versions": library_versions()}
        write_document(picture.with_suffix(".json"), "figure", FORMAT_VERSION, content)
        save_plot(self.plot()[0], picture)

    def table(self) -> Table:
        """Return the paper's numbers beside ours."""
        columns = {
            "quantity": [claim.quantity for claim in self.claims],
            "paper": [claim.paper for claim in self.claims],
            "ours": [f"{claim.ours:.3g}" for claim in self.claims],
            "verdict": [claim.verdict for claim in self.claims],
        }
        return Table(f"{self.place} ({self.name}): {self.title}", columns, self.notes)
