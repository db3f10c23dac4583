"""A recomputed figure: its curves as data, its plot, and its claims."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qcool.results.modes import log_scale
from qcool.results.storage import library_versions, plain, write_document
from qcool.results.style import COLOUR_MAP, COLOURS, REFERENCE, save_plot, styled_axes
from qcool.results.tables import Table, Tabulated
from qcool.studies.paper.claims import Claim
from qcool.support.outputs import PLOT, check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1


class Series(NamedTuple):
    """A curve. `colour` counts along the palette; None is the grey of references."""

    label: str
    y: ArrayLike
    colour: int | None = 0
    style: str = "-"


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
            below: dict[str, Any] = {
                "loc": "upper center",
                "bbox_to_anchor": (0.5, -0.22),
                "ncols": 2,
            }
            ax.legend(frameon=False, fontsize="small", **below)
        elif len(self.series) > 1:
            ax.legend(frameon=False, fontsize="small")

    def to_dict(self) -> dict[str, Any]:
        """Return the axes and the curves."""
        curves = [{"label": item.label, "y": np.asarray(item.y)} for item in self.series]
        axes = {"title": self.title, "xlabel": self.xlabel, "ylabel": self.ylabel}
        return axes | {"x": np.asarray(self.x), "series": curves}


@dataclass(frozen=True)
class Contours:
    """A quantity over a plane, indexed by (y, x)."""

    xlabel: str
    ylabel: str
    zlabel: str
    x: ArrayLike
    y: ArrayLike
    z: ArrayLike

    def draw(self, ax: "Axes") -> None:
        """Draw filled contours and their scale."""
        styled_axes(ax, self.xlabel, self.ylabel)
        filled = ax.contourf(self.x, self.y, self.z, levels=20, cmap=COLOUR_MAP)
        ax.figure.colorbar(filled, ax=ax, label=self.zlabel)

    def to_dict(self) -> dict[str, Any]:
        """Return the axes and the values."""
        return {key: np.asarray(value) for key, value in vars(self).items()}


@dataclass(frozen=True, repr=False)
class Figure(Tabulated):
    """What one of the paper's figures shows, computed from the paper's definitions."""

    title: str
    panels: Sequence[Panel | Contours]
    claims: Sequence[Claim]
    notes: Sequence[str] = ()
    name: str = field(default="", kw_only=True)
    place: str = field(default="", kw_only=True)
    """Where the paper has it, such as "Figure 3"."""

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
        data = {
            "panels": [panel.to_dict() for panel in self.panels],
            "versions": library_versions(),
        }
        check_output(Path(folder, f"{self.name}.png"), PLOT)
        write_document(
            Path(folder, f"{self.name}.json"), "figure", FORMAT_VERSION, self.summary() | data
        )
        save_plot(self.plot()[0], Path(folder, f"{self.name}.png"))

    def table(self) -> Table:
        """Return the paper's numbers beside ours."""
        columns = {
            "quantity": [claim.quantity for claim in self.claims],
            "paper": [claim.paper for claim in self.claims],
            "ours": [f"{claim.ours:.3g}" for claim in self.claims],
            "verdict": [claim.verdict for claim in self.claims],
        }
        return Table(f"{self.place} ({self.name}): {self.title}", columns, self.notes)
