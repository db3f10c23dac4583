"""The Result: the curves of one run, with all that is needed to compute them again."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.resolved.target import Target, energy_scale, target_notes, target_of
from qcool.model.resolved.target_values import target_values
from qcool.model.schema.section import suggest
from qcool.model.systems.operator_keys import BUILT_IN
from qcool.model.systems.state import State
from qcool.results.curves import (
    SOURCES,
    Estimate,
    draw_level,
    plot_curves,
    scale_from_zero,
    text_columns,
)
from qcool.results.curves import Curve as Curve
from qcool.results.heat_map import plot_states
from qcool.results.record import Document, load_document, restored_fields
from qcool.results.storage import library_versions, plain, write_csv
from qcool.results.style import plain_text
from qcool.results.tables import Table, format_number, spread_rows
from qcool.support.catalogue import is_exact_model
from qcool.support.notes import WARNING, counted, issue_warnings
from qcool.support.outputs import CURVES, is_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_BELOW_GROUND = f"{WARNING}An energy lies below the ground energy"

Curves = dict[str, Curve]

QUANTITIES = {
    "energy": ("energy", "energy $E$"),
    "relative_energy": ("e", "relative energy $e$"),
    "fidelity": ("fidelity", "fidelity"),
    "log_fidelity": ("", "ln fidelity"),
    "thermal_distance": ("distance", "trace distance to the Gibbs state"),
    "thermal_relative_entropy": ("", "relative entropy to the Gibbs state"),
    "particle_number": ("particles", "particle number"),
}
"""The built-in curves, each with its heading in the table, if it is there, and its axis label."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Document):
    """What `run` and `fetch` return. It shows as a table.

    Curves are arrays indexed by the cycles done, from 0. A quantity that the run does not give is
    None, or NaN at the cycles where it is missing. A name that ends in _stderr is a standard error,
    and is None where the value is exact. A name that starts with reference_ belongs to the exact
    model, which has kappa and the environment, and no Trotter error or gate noise.

    Attributes:
        energy: <H_S>. `relative_energy` is the same on a scale from 0 (cold) to 1 (fully mixed).
        ground_energy: E_GS, in the conserved sector if there is one.
        mixed_energy: E_inf, the energy of the maximally mixed state, likewise.
        fidelity: The weight in the ground space.
        log_fidelity: Its logarithm, from the gaussian engine: it does not underflow.
        particle_number: sum_n <a_n† a_n>.
        observables: The curve of each of the experiment's observables, by name.
        target_observables: Their values in the ground state, or in the Gibbs state if there is a
            temperature, where that is known. Degenerate ground states are mixed equally.
        state: The `State` after the last cycle, if it was asked for.
        thermal_energy: With protocol.temperature, the energy of the Gibbs state.
        thermal_distance: The trace distance to that state, where the density matrix fits. A long
            run of free fermions has it at a few cycles only, the last included.
        thermal_relative_entropy: The relative entropy to it, which large Gaussian states have too.
        mode_energy: By cycle and mode: k = 0..N/2 on a uniform ring, otherwise by rising energy.
        cautious_energy: With a device, the energy under noise.case = "cautious".
        predicted_energy: Beside a measurement, the exact value under the calibrated noise.
        mitigated_energy: A measurement after error mitigation.
        steady_energy: The fixed point of the circuit that ran, where the engine finds it.
        method: How the engine got its numbers, such as "density matrix".
        seed: The seed of whatever was sampled. That of random times is in the experiment.
        notes: What a reader must know to trust the numbers. Those that cast doubt on them start
            with "Warning: ", and are also given as Python warnings.

    Example:
        >>> import qcool
        >>> result = qcool.run(qcool.example("quickstart"), "gaussian")
        >>> result.relative_energy[[0, -1]].round(2).tolist()
        [0.6, 0.05]
    """

    _kind = "result"

    experiment: Experiment
    engine: str
    method: str
    energy: Curve
    ground_energy: float | None
    mixed_energy: float
    energy_stderr: Curve | None = None
    fidelity: Curve | None = None
    fidelity_stderr: Curve | None = None
    log_fidelity: Curve | None = None
    particle_number: Curve | None = None
    particle_number_stderr: Curve | None = None
    observables: Curves = field(default_factory=dict)
    observables_stderr: Curves | None = None
    target_observables: dict[str, float] = field(default_factory=dict)
    mode_energy: Curve | None = None
    thermal_energy: float | None = None
    thermal_distance: Curve | None = None
    thermal_relative_entropy: Curve | None = None
    reference_energy: Curve | None = None
    reference_fidelity: Curve | None = None
    reference_particle_number: Curve | None = None
    reference_observables: Curves | None = None
    reference_thermal_distance: Curve | None = None
    reference_thermal_relative_entropy: Curve | None = None
    cautious_energy: Curve | None = None
    cautious_energy_stderr: Curve | None = None
    predicted_energy: Curve | None = None
    predicted_observables: Curves | None = None
    mitigated_energy: Curve | None = None
    mitigated_energy_stderr: Curve | None = None
    mitigated_observables: Curves | None = None
    mitigated_observables_stderr: Curves | None = None
    steady_energy: float | None = None
    state: State | None = None
    reference_state: State | None = None
    shots: int | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=library_versions)

    def __post_init__(self) -> None:
        """Notice an energy below the ground energy, whichever engine or file it came from."""
        scale, ground = self.energy_scale, self.ground_energy
        if scale is None or ground is None or any(n.startswith(_BELOW_GROUND) for n in self.notes):
            return
        # Mitigation can overshoot, and a few shots can agree by chance and so show no error.
        curves = [e for source, e in self._sources("energy").items() if source != "mitigated"]
        slack = scale * (1e-7 + (10 / self.shots if self.shots else 0)) + 1e-12 * abs(ground)
        for values, stderr in [*curves, (np.array([self.steady_energy], float), None)]:
            if (below := values + (0 if stderr is None else 5 * stderr) < ground - slack).any():
                note = (
                    f"{_BELOW_GROUND} ({values[below].min():.6f} against {ground:.6f}), so e is "
                    "wrong: the ground energy is too high, or the run has left its sector."
                )
                issue_warnings([note])
                object.__setattr__(self, "notes", (note, *self.notes))
                return

    @classmethod
    def of(
        cls,
        experiment: Experiment,
        values: Mapping[str, Curve],
        errors: Mapping[str, Curve] | None = None,
        *,
        target: Target | None = None,
        **others: Any,
    ) -> "Result":
        """Return an engine's result, with the energies and the notes of the experiment's target.

        `values` and `errors` go by the names of `model.observables`; `others` are attributes.
        """
        target = target or target_of(experiment)
        for name in ("ground_energy", "mixed_energy", "thermal_energy"):
            if name not in others:
                others[name] = getattr(target, name)
        for suffix, curves in (("", values), ("_stderr", errors or {})):
            others |= {name + suffix: curves[name] for name in BUILT_IN if name in curves}
            if own := {name: curve for name, curve in curves.items() if name not in BUILT_IN}:
                others[f"observables{suffix}"] = own
        known, remarks = target_values(target, experiment.observables)
        notes = target_notes(experiment, target)
        issue_warnings(notes)
        others["notes"] = (*others.get("notes", ()), *notes, *remarks)
        return cls(experiment=experiment, target_observables=dict(known), **others)

    @property
    def is_digital(self) -> bool:
        """Whether the numbers come from a circuit, and not from the exact model."""
        return not is_exact_model(self.engine)

    @functools.cached_property
    def energy_scale(self) -> float | None:
        """E_inf - E_GS, the unit of relative energies. It is None if all states have one energy."""
        return energy_scale(self.experiment.system, self.ground_energy, self.mixed_energy)

    def relative(self, energy: Curve | float | None) -> Curve | None:
        """Return (E - E_GS) / (E_inf - E_GS), or None where that is not known."""
        if energy is None or self.ground_energy is None or self.energy_scale is None:
            return None
        return np.subtract(energy, self.ground_energy) / self.energy_scale

    @property
    def relative_energy(self) -> Curve | None:
        """The paper's e: 0 in the ground state and 1 in the maximally mixed state."""
        return self.relative(self.energy)

    @property
    def reference_relative_energy(self) -> Curve | None:
        """The relative energy of the exact model."""
        return self.relative(self.reference_energy)

    def _sources(self, name: str) -> dict[str, Estimate]:
        """Return a quantity from each source that has it. An exact run is not its own reference."""
        if name == "relative_energy":
            if not (scale := self.energy_scale) or (ground := self.ground_energy) is None:
                return {}
            return {
                source: Estimate(
                    (values - ground) / scale, None if error is None else error / scale
                )
                for source, (values, error) in self._sources("energy").items()
            }

        def find(prefix: str, suffix: str) -> Any:
            if name in self.experiment.observables:
                return (getattr(self, f"{prefix}observables{suffix}", None) or {}).get(name)
            return getattr(self, prefix + name + suffix, None)

        prefixes = {s: s and f"{s}_" for s in SOURCES if self.is_digital or s != "reference"}
        return {
            source: Estimate(values, find(prefix, "_stderr"))
            for source, prefix in prefixes.items()
            if (values := find(prefix, "")) is not None
        }

    def to_dataframe(self) -> "DataFrame":
        """Return a pandas table with a row for each cycle, and a column for each curve."""
        import pandas

        columns = {}
        for name in (*QUANTITIES, *self.experiment.observables):
            for source, (values, stderr) in sorted(self._sources(name).items()):
                columns[column := f"{source}_{name}" if source else name] = values
                if stderr is not None:
                    columns[f"{column}_stderr"] = stderr
        for name, value in self.target_observables.items():
            columns.setdefault(f"target_{name}", np.full(len(self.energy), value))
        return pandas.DataFrame(columns).rename_axis("cycle")

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain JSON values."""
        relative = {
            f"{source}relative_energy": plain(self.relative(getattr(self, f"{source}energy")))
            for source in ("", "reference_", "cautious_", "steady_")
        }
        return super().to_dict() | relative

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Invert `to_dict`."""
        values = restored_fields(cls, data)
        length = values["experiment"].protocol.cycles + 1
        for name, value in values.items():
            for key, curve in value.items() if isinstance(value, dict) else [(name, value)]:
                if isinstance(curve, np.ndarray) and len(curve) != length:
                    raise ValueError(f"{key} does not have {length} entries")
        return cls(**values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON for `load_result`, or, to a .csv file, `to_dataframe`."""
        if is_csv(path):
            write_csv(path, CURVES, self.to_dataframe().reset_index())
        else:
            super().save(path)

    def plot(
        self, ax: "Axes | None" = None, *, observable: str | None = None, label: str | None = None
    ) -> "Axes":
        """Draw a curve against the cycles done, beside the exact one.

        Args:
            ax: The axes to draw on. Pass those of another result to compare the two.
            observable: One of the experiment's, or a built-in curve such as "fidelity". The
                default is the relative energy, or the energy if the ground energy is not known.
            label: The curve's name in the legend. The default is the engine.

        Returns:
            The axes.

        Raises:
            InputError: If the result has no such curve.
        """
        name = observable or ("relative_energy" if self.energy_scale else "energy")
        known = [n for n in (*QUANTITIES, *self.experiment.observables) if self._sources(n)]
        if name not in known:
            raise InputError(f"This result has no curve {name!r}; {suggest(str(name), known)}.")
        ylabel = QUANTITIES[name][1] if name in QUANTITIES else plain_text(name)
        axes = plot_curves(
            self._sources(name),
            ax,
            ylabel=ylabel,
            label=self.engine if label is None else str(label),
            markers=self.is_digital,
        )
        gibbs = {
            "energy": self.thermal_energy,
            "relative_energy": self.relative(self.thermal_energy),
        }
        if (level := (gibbs | self.target_observables).get(name)) is not None:
            is_thermal = self.experiment.protocol.temperature
            draw_level(axes, float(level), "Gibbs state" if is_thermal else "ground state")
        if name == "relative_energy" or name.startswith("thermal_"):
            scale_from_zero(axes)
        return axes

    def plot_state(self, matrix: str = "correlation") -> "Axes":
        """Draw the last state's "correlation" or "anomalous" matrix, beside the exact one."""
        exact = {"exact": self.reference_state} if self.is_digital else {}
        return plot_states({self.engine: self.state, **exact}, matrix)

    def table(self) -> Table:
        """Return some of the cycles, beside the exact curve."""
        known = np.flatnonzero(np.isfinite(self.energy))
        cycles = known[spread_rows(len(known))].tolist()
        columns = {"cycle": [str(n) for n in cycles]}
        for name, (heading, _) in QUANTITIES.items():
            wanted = {"energy": ("", "reference"), "relative_energy": SOURCES}.get(name, ("",))
            shown = {s: series for s, series in self._sources(name).items() if s in wanted}
            columns |= text_columns(heading, shown, cycles) if heading else {}
        columns = {"exact" if key == "energy exact" else key: c for key, c in columns.items()}
        for name in self.experiment.observables:
            columns |= text_columns(f"<{name}>", self._sources(name), cycles)
        if self.target_observables:
            row = {f"<{name}>": format_number(x) for name, x in self.target_observables.items()}
            row["cycle"] = "target"
            columns = {key: [*cells, row.get(key, "")] for key, cells in columns.items()}
        notes = []
        if (gibbs := self.relative(self.thermal_energy)) is not None:
            notes.append(
                f"The Gibbs state has E = {self.thermal_energy:.6f} and e = "
                f"{format_number(float(gibbs))}."
            )
        if (steady := self.relative(self.steady_energy)) is not None:
            notes.append(f"The circuit's steady state has e = {format_number(float(steady))}.")
        if self.energy_scale is not None:
            notes.append(
                f"e is the relative energy: 0 in the ground state (E = {self.ground_energy:.6f}), "
                "1 in the maximally mixed state."
            )
        if self.thermal_distance is not None:
            gaps = ", at some cycles only" * bool(np.isnan(self.thermal_distance).any())
            notes.append(f"The distance is the trace distance to the Gibbs state{gaps}.")
        modes = counted(self.experiment.system.sites, "mode")
        title = f"Cooling {modes} on {self.engine} ({self.method})"
        return Table(title, columns, [*notes, *self.notes])


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` or `qcool run --out` wrote as JSON.

    Args:
        path: The file, from this release or any earlier one.

    Returns:
        The result, with its experiment.

    Raises:
        InputError: If the file is of another kind, or damaged.

    Example:
        >>> import qcool
        >>> qcool.run(qcool.example("quickstart"), "fock").save("result.json")
        >>> load_result("result.json").engine
        'fock'
    """
    return load_document(Result, path)
