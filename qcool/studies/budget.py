"""The error budget: e = sum of causes, each the change in e when it is added to those before."""

import contextlib
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from qcool.adjoints.controls import Goal
from qcool.backends.gate_noise import SOURCES
from qcool.backends.matchgate import compile_quadratic, predict
from qcool.compiler.program import Compiled, compile_experiment
from qcool.engines.circuit import circuit_obstacle, circuit_run, circuit_seconds
from qcool.engines.steady import steady_state
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import require_experiment
from qcool.results.record import Record
from qcool.results.result import Result
from qcool.results.style import COLOURS, REFERENCE, styled_axes
from qcool.results.tables import Table, Tabulated, format_number
from qcool.support.catalogue import ENGINES
from qcool.support.notes import counted
from qcool.support.progress import Progress, silent, watched

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CAUSES = ("protocol", "unfinished cycles", "Trotter error", "kappa", "environment", *SOURCES)


@dataclass(frozen=True, kw_only=True, repr=False)
class Budget(Record, Tabulated):
    """The relative energy e after the last cycle, split by cause. `qcool.budget` returns one.

    Attributes:
        experiment: The experiment that was accounted for.
        causes: What each cause adds to e when it joins those before it. One that happens to
            help is negative.
        relative_energy: Their sum, which is what the circuit's run ends at.
        notes: What the figures assume.
        cautious_causes: The same split for noise.case = "cautious". None without a device, or if
            the experiment is already in that case.
        cautious_relative_energy: The sum of those, or None.

    Example:
        >>> import qcool
        >>> found = qcool.budget(qcool.example("quickstart"))
        >>> list(found.causes)[:3], found.causes["gates"], found.cautious_causes
        (['protocol', 'unfinished cycles', 'Trotter error'], 0.0, None)
    """

    experiment: Experiment
    causes: dict[str, float]
    relative_energy: float
    notes: tuple[str, ...]
    cautious_causes: dict[str, float] | None = None
    cautious_relative_energy: float | None = None

    def table(self) -> Table:
        """Return each cause with its share and the running total, at both ends of the range."""
        parts, total = list(self.causes.values()), self.relative_energy
        columns = {
            "cause": list(self.causes),
            "adds to e": [format_number(part) for part in parts],
            "share": [f"{part / total:z.0%}" if total > 1e-12 else "-" for part in parts],
            "e so far": [format_number(so_far) for so_far in accumulate(parts)],
        }
        title = f"Budget of e = {format_number(total)}"
        if self.cautious_causes:
            parts = list(self.cautious_causes.values())
            columns["adds, cautious"] = [format_number(part) for part in parts]
            columns["so far, cautious"] = [format_number(so_far) for so_far in accumulate(parts)]
            title += f" (cautious: {format_number(self.cautious_relative_energy)})"
        title += f" after {counted(self.experiment.protocol.cycles, 'cycle')}"
        return Table(title, columns, self.notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the causes as a waterfall down to their total, with the cautious case below each.

        Args:
            ax: The axes to draw on. The default is a new figure.

        Returns:
            The axes.
        """
        axes = styled_axes(ax, "relative energy $e$", "cause")
        if self.cautious_causes:
            _waterfall(axes, self.causes, shift=-0.2, height=0.4, label="optimistic")
            _waterfall(axes, self.cautious_causes, 0.2, 0.4, label="cautious", alpha=0.45)
            axes.legend(loc="upper right")
        else:
            _waterfall(axes, self.causes, shift=0, height=0.8)
        axes.set_yticks(range(len(self.causes) + 1), [*self.causes, "total"])
        axes.set_xlim(0, 1.15 * max(1e-12, axes.dataLim.x1))
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)
        return axes


def _waterfall(
    axes: "Axes", causes: dict[str, float], shift: float, height: float, **style: Any
) -> None:
    """Draw each cause as a bar that starts where the last one ended, and then the total."""
    parts = list(causes.values())
    *starts, total = accumulate(parts, initial=0.0)
    lengths = [*parts, total]
    bars = axes.barh(
        [row + shift for row in range(len(lengths))],
        lengths,
        height,
        left=[*starts, 0],
        color=[*(COLOURS[2] if part < 0 else COLOURS[0] for part in parts), REFERENCE],
        **style,
    )
    for bar, length in zip(bars, lengths, strict=True):
        corner = max(bar.get_x(), bar.get_x() + length), bar.get_center()[1]
        label = f"{length:.2g}" if abs(length) > 1e-12 else "0"
        axes.annotate(label, corner, (4, 0), textcoords="offset points", va="center", size="small")


def budget(experiment: Experiment, *, progress: Progress = silent) -> Budget:
    """Split the final relative energy e of the noisy circuit by cause.

    The causes are switched on one after another, and each is charged the change in e. The first
    two come from the exact model without noise: its steady state, and how far the last cycle is
    from that. The others come from the circuit, simulated exactly. With a device, the
    cautious case is split too.

    Args:
        experiment: What to account for. With interactions, it may have up to 10 modes.
        progress: Called with (done, total).

    Returns:
        The `Budget`, which prints as a table and has a `plot()`.

    Raises:
        InputError: The experiment has no cycles, or its circuit cannot be simulated exactly.

    Example:
        >>> import qcool
        >>> found = qcool.budget(qcool.example("quickstart", {"noise.two_qubit_error": 0.01}))
        >>> found.causes["gates"] > 0, found.causes["idling"]
        (True, 0.0)
    """
    require_experiment(experiment)
    if not experiment.protocol.cycles:
        raise InputError("protocol.cycles = 0 has no cooling to account for; give 1 or more.")
    bare, noise = experiment.replace({"observables": None}), experiment.noise
    quiet = bare.replace({"noise": None})
    if not bare.is_quadratic:
        if cause := circuit_obstacle(bare) or ENGINES["fock"].load().obstacle(quiet):
            raise InputError(cause)
        progress = watched(
            progress, "The budget", seconds=3 * circuit_seconds(bare, bare.protocol.cycles)
        )
    compiled, steady = _compile(bare), None
    Goal.of(bare)  # If e has no scale, this says why.
    exact = ENGINES["gaussian" if bare.is_quadratic else "fock"].load().run(quiet).energy[-1]
    with contextlib.suppress(InputError):  # Without a bath, nothing relaxes.
        steady = steady_state(quiet).energy
    energies = [exact if steady is None else steady, exact]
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
    has_range = bool(noise.device) and noise.case != "cautious"
    steps = len(CAUSES) + (len(SOURCES) if has_range else 0)
    result = _run(quiet, _compile(quiet), ())
    energies.append(result.energy[-1])
    if noise.kappa:
        result = _run(damped, _compile(damped), ())
    energies.append(result.energy[-1])
    for count, acts in enumerate(acting.values()):
        progress(len(energies), steps)
        if acts:
            result = _run(bare, compiled, SOURCES[:count])
        energies.append(result.energy[-1])
    notes += result.notes

    cautious_causes = cautious_total = None
    if has_range:
        cautious, raised = bare.replace({"noise.case": "cautious"}), energies[: -len(SOURCES)]
        for count in range(len(SOURCES)):
            progress(len(CAUSES) + count, steps)
            last = _run(cautious, compiled, SOURCES[: count + 1])
            raised.append(last.energy[-1])
        cautious_causes = _increments(raised, last)
        cautious_total = sum(cautious_causes.values())
        notes += last.notes
    progress(steps, steps)
    causes = _increments(energies, result)
    return Budget(
        experiment=experiment,
        relative_energy=sum(causes.values()),
        causes=causes,
        notes=tuple(dict.fromkeys(notes)),
        cautious_causes=cautious_causes,
        cautious_relative_energy=cautious_total,
    )


def _compile(experiment: Experiment) -> Compiled:
    return (compile_quadratic if experiment.is_quadratic else compile_experiment)(experiment)


def _run(experiment: Experiment, compiled: Compiled, sources: tuple[str, ...]) -> Result:
    """Return the circuit's curve with these sources of gate noise."""
    return (predict if experiment.is_quadratic else circuit_run)(
        experiment, compiled, sources=sources
    )


def _increments(energies: list[float], final: Result) -> dict[str, float]:
    """Return what each cause adds to e, given the energy after each.

    All are on the scale of the final result. Without noise, e may be that of one conserved sector.
    """
    totals = np.asarray(final.relative(np.array(energies)), dtype=float)
    return dict(zip(CAUSES, np.diff(totals, prepend=0).tolist(), strict=True))
