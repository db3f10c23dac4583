"""The SteadyState: where cooling ends, and how fast it gets there."""

import math
import os
import reprlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.resolved.target import target_of
from qcool.model.systems.state import State
from qcool.results.heat_map import plot_states
from qcool.results.modes import format_rate, mode_columns, plot_levels, plot_modes
from qcool.results.record import Document, load_document
from qcool.results.result import Curve
from qcool.results.storage import library_versions, write_csv
from qcool.results.style import plain_text
from qcool.results.tables import Table, format_number
from qcool.support.notes import counted
from qcool.support.outputs import MODES, is_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

SETTLED = 1e-3
"""A run has settled when its e stays this close to the steady value."""


class ManyBody(NamedTuple):
    """What a steady state has in place of modes, where it was found as a density matrix."""

    energy: float
    ground_energy: float | None
    level_energy: list[float]
    """The lowest distinct levels of H_S."""
    level_weight: list[float]
    """The state's weight in each of them."""
    cycles_to_settle: int | None
    """After how many cycles from protocol.initial e stays within 0.001 of its steady value."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SteadyState(Document):
    """Where cooling ends, as `steady_state` returns it. It shows as a table.

    A period is one pass through the lists of frequencies and times, and this is the state at its
    end. Modes are the pairs k = 0..N/2 on a uniform ring, and otherwise go by rising energy. A
    quantity that would depend on the initial state for ever is None, or NaN in an array.

    With interactions, and for a circuit, there are no modes, and `many_body` takes their place. If
    there are several steady states, this is then the one that protocol.initial reaches.

    Attributes:
        relative_energy: The paper's e: 0 in the ground state and 1 in the maximally mixed state.
        cooling_rate: The slowest decay, per cycle. In modes, it is 0 if one never relaxes.
        period: The number of cycles in a period.
        mode_relative_energy: The paper's e_k, from 0 to 2. A mode of zero energy has none.
        mode_depth: How far each mode's ground state lies below its maximally mixed state.
        mode_cooling_rate: None in real space, where modes do not relax one by one.
        log_fidelity: The logarithm of the fidelity, which stays finite in a large system.
        observables: The value of each of the experiment's observables, by name.
        many_body: Has `level_energy` and `level_weight` for the lowest levels of H_S, and
            `cycles_to_settle`: those that bring protocol.initial within 0.001 of the steady e.
        state: The `State`, if it was asked for.
        thermal_energy: With protocol.temperature, as in `Result`; so are `thermal_distance` and
            `thermal_relative_entropy`.

    Example:
        >>> import qcool
        >>> steady = qcool.steady_state(qcool.example("quickstart"))
        >>> round(steady.relative_energy, 3), steady.cycles_to(1e-3)
        (0.05, 11)
    """

    _kind = "steady-state"
    _derived = ("energy", "ground_energy", "fidelity", "mode_energy", "dark_modes")

    experiment: Experiment
    method: str
    period: int
    mixed_energy: float
    relative_energy: float | None
    mode_depth: Curve
    mode_relative_energy: Curve
    cooling_rate: float
    mode_cooling_rate: Curve | None
    log_fidelity: float | None
    particle_number: float | None
    observables: dict[str, float | None] = field(default_factory=dict)
    thermal_energy: float | None = None
    thermal_distance: float | None = None
    thermal_relative_entropy: float | None = None
    state: State | None = None
    many_body: ManyBody | None = None
    notes: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=library_versions)

    @property
    def ground_energy(self) -> float:
        """E_GS, or NaN if it is not known."""
        if self.many_body:
            return math.nan if (known := self.many_body.ground_energy) is None else known
        return self.mixed_energy - float(self.mode_depth.sum())

    @property
    def mode_energy(self) -> Curve:
        """The paper's E_k. With `mixed_energy` they sum to the energy."""
        return np.where(self.mode_depth > 0, self.mode_depth * (self.mode_relative_energy - 1), 0)

    @property
    def energy(self) -> float | None:
        """<H_S>."""
        if self.many_body:
            return self.many_body.energy
        if self.relative_energy is None:
            return None if self.mode_depth.any() else self.mixed_energy
        return self.ground_energy + self.relative_energy * float(self.mode_depth.sum())

    @property
    def fidelity(self) -> float | None:
        """The weight in the ground space."""
        return None if self.log_fidelity is None else math.exp(self.log_fidelity)

    @property
    def dark_modes(self) -> list[int]:
        """The modes whose energy never relaxes."""
        dark = np.isnan(self.mode_relative_energy) & (self.mode_depth > 0)
        return [int(mode) for mode in np.flatnonzero(dark)]

    def cycles_to(
        self, tolerance: float, *, of: Literal["energy", "state"] = "energy"
    ) -> int | None:
        """n = ln(distance / tolerance) / cooling_rate, in whole periods; None if never.

        This is the paper's estimate of the elementary cycles after which any initial state is
        within the tolerance. The distance starts at 2 for the relative energy, and at N for the
        state's trace norm.
        """
        if not 0 < tolerance < 1:
            raise InputError(
                f"tolerance = {tolerance!r} is out of range; give one between 0 and 1."
            )
        if of not in ("energy", "state"):
            raise InputError(f'of = {of!r} is not a choice; give "energy" or "state".')
        if not self.cooling_rate:
            return None
        distance = 2 if of == "energy" else max(2, self.experiment.system.sites)
        periods = (math.log(distance) - math.log(tolerance)) / (self.cooling_rate * self.period)
        return self.period * max(1, math.ceil(periods))

    def gaps(self) -> list[str]:
        """Return the reason for each number that is missing."""
        reasons = []
        if dark := self.dark_modes:
            reasons.append(
                f"Modes {reprlib.repr(dark)} never relax, or too slowly to resolve, so their "
                "energy depends on the initial state. Couple them to the bath, or add noise.kappa. "
                "For a small system, the fock engine gives the state that the start reaches."
            )
        elif not self.cooling_rate:
            reasons.append(
                "Some correlations never relax, so the steady state is not unique. "
                "The numbers given are the same in all of them."
            )
        if not self.mode_depth.all():
            zero = np.flatnonzero(self.mode_depth == 0).tolist()
            reasons.append(
                f"Modes {reprlib.repr(zero)} have zero energy: they have no relative energy, "
                "and the fidelity leaves them out."
            )
        return reasons

    def to_dict(self) -> dict[str, Any]:
        """Return the numbers and the experiment as plain JSON values."""
        return {k: v for k, v in super().to_dict().items() if k != "many_body" or self.many_body}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Invert `to_dict`."""
        # JSON holds infinity as null. A mode that is emptied in one cycle has an infinite rate.
        data = dict(data)
        if data["cooling_rate"] is None:
            data["cooling_rate"] = math.inf
        if rates := data["mode_cooling_rate"]:
            data["mode_cooling_rate"] = [math.inf if rate is None else rate for rate in rates]
        if data["log_fidelity"] is None and data.get("fidelity") == 0:
            data["log_fidelity"] = -math.inf
        return super().from_dict(data)

    def to_dataframe(self) -> "DataFrame":
        """Return a pandas table with a row for each mode, or for each of the lowest levels."""
        import pandas

        if many := self.many_body:
            levels = {"level_energy": many.level_energy, "level_weight": many.level_weight}
            return pandas.DataFrame(levels).rename_axis("level")
        names = ("mode_energy", "mode_relative_energy", "mode_depth", "mode_cooling_rate")
        columns = {name: values for name in names if (values := getattr(self, name)) is not None}
        return pandas.DataFrame(columns).rename_axis("mode")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON for `load_steady_state`, or, to a .csv file, `to_dataframe`."""
        if is_csv(path):
            write_csv(path, MODES, self.to_dataframe().reset_index())
        else:
            super().save(path)

    def plot_state(self, matrix: str = "correlation") -> "Axes":
        """Draw the state's "correlation" or "anomalous" matrix."""
        return plot_states({"steady state": self.state}, matrix)

    def plot(self, ax: "Axes | None" = None, *, label: str = "exact") -> "Axes":
        """Draw the relative energy of each mode, or the weights of levels, under this name."""
        if many := self.many_body:
            return plot_levels(many.level_energy, many.level_weight, ax, plain_text(label))
        by_k = self.mode_cooling_rate is not None
        return plot_modes(self.mode_relative_energy, ax, plain_text(label), "o", by_k=by_k)

    def table(self) -> Table:
        """Return some of the modes, with the totals below."""
        totals = {
            "relative energy": self.relative_energy,
            "energy": self.energy,
            "fidelity": self.fidelity,
            "ln fidelity": self.log_fidelity,
            "particles": self.particle_number,
        }
        totals |= {f"<{name}>": value for name, value in self.observables.items()}
        if self.thermal_energy is not None:
            totals["energy of the Gibbs state"] = self.thermal_energy
            totals["trace distance to it"] = self.thermal_distance
            totals["relative entropy to it"] = self.thermal_relative_entropy
        if self.fidelity == 0 and self.log_fidelity != -math.inf:  # It has underflowed.
            del totals["fidelity"]
        lines = [f"{name}: {format_number(x)}" for name, x in totals.items()]
        lines.append(f"slowest cooling rate per cycle: {format_rate(self.cooling_rate)}")
        columns = mode_columns(self.mode_relative_energy, self.mode_cooling_rate)
        if many := self.many_body:
            columns = {
                "level of H_S": [f"{energy:z.6f}" for energy in many.level_energy],
                "weight": [format_number(weight) for weight in many.level_weight],
            }
            if cycles := many.cycles_to_settle:
                lines.append(f"cycles from protocol.initial to within {SETTLED} of e: {cycles:,}")
        modes = counted(self.experiment.system.sites, "mode")
        title = f"Steady state of {modes} ({self.method}, period {self.period})"
        return Table(title, columns, [*lines, *self.notes])


def with_readings(steady: SteadyState, *, keep_state: bool) -> SteadyState:
    """Return the steady state with the distances, and any further observables, of its state."""
    experiment, state = steady.experiment, steady.state
    target = target_of(experiment)
    distance, entropy = target.distances(state) if state and target.temperature else (None, None)
    observables = steady.observables or {
        name: state.expectation(operator) if state else None
        for name, operator in experiment.observables.items()
    }
    return replace(
        steady,
        observables=observables,
        thermal_energy=target.thermal_energy,
        thermal_distance=distance,
        thermal_relative_entropy=entropy,
        state=state if keep_state else None,
    )


def load_steady_state(path: str | os.PathLike[str]) -> SteadyState:
    """Read a steady state that `SteadyState.save` or `qcool steady --out` wrote as JSON.

    Args:
        path: The file, from this release or any earlier one.

    Returns:
        The steady state, with its experiment.

    Raises:
        InputError: If the file is of another kind, or damaged.

    Example:
        >>> import qcool
        >>> qcool.steady_state(qcool.example("quickstart")).save("steady.json")
        >>> load_steady_state("steady.json").period
        1
    """
    return load_document(SteadyState, path)
