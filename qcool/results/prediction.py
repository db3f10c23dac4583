"""The Prediction: what the weak-coupling formulas say of a steady state."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import Complex
from qcool.results.modes import format_rate, mean_relative_energy, mode_columns, plot_modes
from qcool.results.result import Curve
from qcool.results.storage import plain
from qcool.results.tables import Table, Tabulated, format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = (
    *("method", "relative_energy", "cooling_rate", "mode_relative_energy", "mode_cooling_rate"),
    *("gamma_cooling", "gamma_heating", "violations", "notes"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Tabulated):
    """What `weak_coupling` returns. It shows as a table.

    Arrays are indexed by the momentum k = 0..N/2. A name that `SteadyState` has too means the same.

    Attributes:
        experiment: What the formulas were applied to.
        method: Which rates they used.
        epsilon: The energy of each quasiparticle.
        phi: Its Bogoliubov angle.
        a: A_k, the amplitude with which the bath removes it.
        b: B_k, the amplitude with which the bath creates it.
        x: x_k, the integral of g exp(i (delta - epsilon_k) t) over a cycle, up to a phase. It is
            None unless there is one frequency and one fixed time.
        y: y_k, the same with delta + epsilon_k.
        gamma_cooling: The chance in each cycle that the mode is emptied, noise included.
        gamma_heating: The chance that it is filled.
        mode_depth: How far the ground energy of k and -k lies below their mixed energy.
        mode_relative_energy: e_k, or NaN for a mode that never relaxes or has no energy.
        mode_cooling_rate: alpha_k, the decay in each cycle.
        violations: A sentence for each condition of the formulas that the experiment breaks.
        notes: What else a reader must know.

    Example:
        >>> import qcool
        >>> ring = qcool.example("quickstart", {"coupling.g": 1e-3})
        >>> formula = qcool.weak_coupling(ring)
        >>> formula.epsilon.round(2).tolist(), bool(formula.gamma_cooling.min() > 0)
        ([1.31, 1.0, 0.54], True)
    """

    experiment: Experiment
    method: str
    epsilon: Curve
    phi: Curve
    a: Complex
    b: Complex
    x: Complex | None
    y: Complex | None
    gamma_cooling: Curve
    gamma_heating: Curve
    mode_depth: Curve
    mode_relative_energy: Curve
    mode_cooling_rate: Curve
    violations: tuple[str, ...]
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
        return plot_modes(self.mode_relative_energy, ax, "weak coupling", "-", by_k=True)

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
