"""The error budget: e = sum of causes, each the change in e when it is added to those before."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qcool.backends.gate_noise import SOURCES
from qcool.backends.matchgate import compile_quadratic, final_relative_energy, predict
from qcool.errors import InputError
from qcool.gaussian.engine import evolve, steady_state
from qcool.model.experiment import Experiment
from qcool.model.requirements import require_experiment
from qcool.progress import Progress, silent
from qcool.results.style import COLOURS, REFERENCE, styled_axes
from qcool.results.tables import Table, Tabulated, format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CAUSES = ("protocol", "unfinished cycles", "Trotter error", "kappa", "environment", *SOURCES)


@dataclass(frozen=True, kw_only=True, repr=False)
class Budget(Tabulated):
    """The relative energy after the last cycle, split by cause."""

    experiment: Experiment
    causes: dict[str, float]
    """What each cause adds to those before it. One that happens to help is negative."""
    relative_energy: float
    """Their sum, which is what the matchgate engine predicts."""
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain JSON values."""
        return vars(self) | {"experiment": self.experiment.to_dict()}

    def table(self) -> Table:
        """Return each cause with its share and the running total."""
        parts, total = list(self.causes.values()), self.relative_energy
        columns = {
            "cause": list(self.causes),
            "adds to e": [format_number(part) for part in parts],
            "share": [f"{part / total:z.0%}" if total > 1e-12 else "-" for part in parts],
            "e so far": [format_number(sum(parts[: n + 1])) for n in range(len(parts))],
        }
        cycles = self.experiment.protocol.cycles
        return Table(
            f"Budget of e = {format_number(total)} after {cycles} cycles", columns, self.notes
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the causes as a waterfall, down to their total."""
        axes = styled_axes(ax, "relative energy $e$", "cause")
        parts = list(self.causes.values())
        lengths = [*parts, self.relative_energy]
        bars = axes.barh(
            [*self.causes, "total"],
            lengths,
            left=[*(sum(parts[:n]) for n in range(len(parts))), 0],
            color=[*(COLOURS[2] if part < 0 else COLOURS[0] for part in parts), REFERENCE],
        )
        for bar, length in zip(bars, lengths, strict=True):
            corner = max(bar.get_x(), bar.get_x() + length), bar.get_center()[1]
            label = f"{length:.2g}" if abs(length) > 1e-12 else "0"
            axes.annotate(label, corner, (4, 0), textcoords="offset points", va="center")
        axes.set_xlim(0, 1.15 * max(1e-12, *(sum(parts[: n + 1]) for n in range(len(parts)))))
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)
        return axes


def budget(experiment: Experiment, *, progress: Progress = silent) -> Budget:
    """Split the final relative energy of the noisy circuit by cause.

    The first two causes come from the exact model without noise: its steady state, and how far
    the last cycle is from that. The others come from the circuit on the matchgate engine.
    """
    require_experiment(experiment)
    if not experiment.protocol.cycles:
        raise InputError("protocol.cycles = 0 has no cooling to account for; give 1 or more.")
    compiled, noise = compile_quadratic(experiment), experiment.noise
    quiet = experiment.replace({"noise": None})
    exact = final_relative_energy(evolve(quiet))
    steady = steady_state(quiet).relative_energy
    totals = [exact if steady is None else steady, exact]
    notes = ["Each cause is added to those above it, so its size depends on that order."]
    if steady is None:
        notes.append(
            "The protocol has no unique steady state, so its row holds the unfinished cycles too."
        )
    elif experiment.protocol.cycles % len(quiet.period().times):
        notes.append("The last cycle falls inside a period, which counts as unfinished cycles.")

    damped = quiet.replace({"noise.kappa": noise.kappa})
    acting = {
        "environment": noise.environment,
        "gates": noise.device or noise.two_qubit_error,
        "idling": noise.device,
        "reset and readout": noise.device or noise.reset_error,
    }
    result = predict(quiet, compile_quadratic(quiet))
    totals.append(final_relative_energy(result))
    if noise.kappa:
        result = predict(damped, compile_quadratic(damped))
    totals.append(final_relative_energy(result))
    for count, acts in enumerate(acting.values()):
        progress(len(totals), len(CAUSES))
        if acts:
            result = predict(experiment, compiled, sources=SOURCES[:count])
        totals.append(final_relative_energy(result))
    progress(len(CAUSES), len(CAUSES))
    steps = zip(CAUSES, [0.0, *totals], totals, strict=False)
    return Budget(
        experiment=experiment,
        causes={cause: after - before for cause, before, after in steps},
        relative_energy=totals[-1],
        notes=(*notes, *result.notes),
    )
