"""The Prediction: what the weak-coupling formulas say of a steady state."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qcool.model.experiment import Experiment
from qcool.results.modes import format_rate, mean_relative_energy, mode_columns, plot_modes
from qcool.results.result import Curve
from qcool.results.storage import plain
from qcool.results.tables import Table, Tabulated, format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Complex = NDArray[np.complexfloating[Any, Any]]
_SHOWN = (
    *("method", "relative_energy", "cooling_rate", "mode_relative_energy", "mode_cooling_rate"),
    *("gamma_cooling", "gamma_heating", "violations", "notes"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Tabulated):
    """The paper's symbols for k = 0..N/2. Names shared with SteadyState mean the same."""

    experiment: Experiment
    method: str
    epsilon: Curve
    phi: Curve
    """The Bogoliubov angle."""
    a: _Complex
    b: _Complex
    """A_k and B_k."""
    x: _Complex | None
    y: _Complex | None
    """x_k and y_k, where there is one frequency and one fixed time."""
    gamma_cooling: Curve
    gamma_heating: Curve
    """The chance per elementary cycle that a mode is emptied, or filled; noise included."""
    mode_depth: Curve
    mode_relative_energy: Curve
    mode_cooling_rate: Curve
    violations: tuple[str, ...]
    """The conditions of the formulas that this experiment breaks."""
    notes: tuple[str, ...] = ()

    @property
    def relative_energy(self) -> float | None:
        """The paper's e, or None if a mode never relaxes."""
        return mean_relative_energy(self.mode_depth, self.mode_relative_energy)

    @property
    def cooling_rate(self) -> float:
        """The slowest rate per elementary cycle."""
        return float(self.mode_cooling_rate.min())

    def to_dict(self) -> dict[str, Any]:
        """Return the energies, the rates and the violations as plain JSON values."""
        return dict(plain({name: getattr(self, name) for name in _SHOWN}))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the relative energy of each mode."""
        return plot_modes(
            self.mode_relative_energy, ax, by_k=True, label="weak coupling", style="-"
        )

    def table(self) -> Table:
        """Return some of the modes, with the totals and the violations below."""
        return Table(
            f"Weak-coupling theory ({self.method})",
            mode_columns(self.mode_relative_energy, self.mode_cooling_rate),
            [
                f"relative energy: {format_number(self.relative_energy)}",
                f"slowest cooling rate per cycle: {format_rate(self.cooling_rate)}",
                *(f"Condition broken: {violation}" for violation in self.violations),
                *self.notes,
            ],
        )
