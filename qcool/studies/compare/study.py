"""Putting a comparison together: the methods, and then each one's figures."""

import functools
import math
from collections.abc import Callable

from qcool.errors import InputError, Interrupted, require_count
from qcool.model.experiment import Experiment
from qcool.model.resolved.reach import target_warnings
from qcool.studies.compare.assumptions import assumptions
from qcool.studies.compare.comparison import Comparison
from qcool.studies.compare.families import Layers, Ramp
from qcool.studies.compare.findings import Method
from qcool.studies.compare.product import best_product
from qcool.studies.compare.rivals import STARTS, Rivals
from qcool.studies.compare.robustness import ANGLE_ERRORS
from qcool.studies.compare.rows import Rows, cases_of
from qcool.studies.compare.setting import Entry, Setting
from qcool.studies.training.driver import divide
from qcool.support.notes import WARNING, counted, issue_warnings
from qcool.support.progress import Progress, silent, watched

MOST_STARTS = 1000
_FASTER = "Fewer cycles or sites are faster, and so is --no-robustness, or robustness=False."


def compare(
    experiment: Experiment,
    *,
    starts: int = STARTS,
    seed: int = 0,
    robustness: bool = True,
    progress: Progress = silent,
) -> Comparison:
    """Put an experiment's cooling beside the best preparations that need no bath.

    The rivals are an adiabatic ramp, a variational circuit of layers, and a product state of
    qubits. Under gate noise the noisy circuits are compared, with a ladder of gates as a further
    rival, and otherwise the exact models. Each rival is tuned for the experiment's noise, and is an
    `Experiment` of its own. Cooling is taken as it is given, so tune it first.

    Args:
        experiment: The cooling experiment. It sets the system, the noise and the scale of e.
        starts: How many starting points each search of a rival's angles takes.
        seed: Seeds the random ones among them.
        robustness: Also find e against holding time, from an unknown start, and with miscalibrated
            angles. That takes about six more runs of every method.
        progress: Called with (done, total).

    Returns:
        The `Comparison`, which prints as a table and has a `plot()`. A method that cannot be
        computed has a row that says why.

    Raises:
        InputError: If the experiment has no bath or no cycle, aims for a temperature, or has a
            ground energy that is out of reach.
        Interrupted: On Ctrl-C, with the rows so far.

    Example:
        >>> import qcool
        >>> small = qcool.example("quickstart", {"noise.kappa": 0.01, "system.sites": 2})
        >>> found = compare(small, starts=1, robustness=False)
        >>> ramp = found.methods["adiabatic"]
        >>> again = qcool.run(ramp.experiment, "gaussian").relative_energy[-1]
        >>> bool(abs(again - ramp.relative_energy) < 1e-9)
        True
    """
    require_count("starts", starts, 1, MOST_STARTS)
    require_count("seed", seed, 0)
    setting = Setting(experiment)
    issue_warnings(target_warnings(experiment))
    report = watched(progress, "Comparing", seconds=_seconds(setting, robustness), advice=_FASTER)

    def passed_on(done: int, total: int) -> None:
        try:
            report(done, total)
        except InputError as error:
            raise _Stopped(error) from None

    try:
        return _compare(setting, starts, seed, robustness, passed_on)
    except _Stopped as stopped:
        raise stopped.args[0] from None


class _Stopped(Exception):
    """Carries a progress callback's refusal out, past the rows that would take it for their own."""


def _seconds(setting: Setting, robustness: bool) -> float | None:
    """Return about how long cooling's runs take. Those of the rivals are kept short."""
    cases = len(cases_of(setting.cooling))
    if (once := setting.judge.seconds(setting.cooling)) == math.inf:
        return None
    return once * (2 * cases + 1 + len(ANGLE_ERRORS) if robustness else cases)


def _compare(
    setting: Setting, starts: int, seed: int, robustness: bool, progress: Progress
) -> Comparison:
    progress(0, 1)
    experiment, rivals = setting.cooling, Rivals(setting, starts, seed)
    cycles = counted(experiment.protocol.cycles, "cycle")
    given = f"The experiment as it is given, after its {cycles}."
    finders: dict[str, Callable[[Progress], Entry]] = {
        "cooling": lambda _: Entry(experiment, given),
        "adiabatic": functools.partial(rivals.evolving, Ramp),
        "variational": functools.partial(rivals.variational, Layers),
        "product": lambda _: best_product(setting, starts, seed),
    }
    if setting.on_gates:
        finders["sequential"] = functools.partial(rivals.gates, sequential=True)
    # For each method in turn: finding it, and then measuring it.
    weights = [0, 6, 3, 3, 3, 3, 1, 2, 3, 2] if robustness else [0, 2, 4, 1, 6, 1, 1, 0.2, 3, 1]
    parts, rows = iter(divide(progress, weights[: 2 * len(finders)])), Rows(setting, robustness)

    def comparison() -> Comparison:
        missing = Method(description="Not computed. The comparison was interrupted.")
        return Comparison(
            experiment=experiment,
            methods=dict.fromkeys(finders, missing) | rows.methods,
            holding_times=tuple(rows.times.tolist()),
            angle_errors=ANGLE_ERRORS if robustness else (),
            notes=(*rows.notes, *assumptions(setting, robustness)),
        )

    for name, find in finders.items():
        finding, measuring, rivals.driver = next(parts), next(parts), None
        try:
            rows.add(name, find(finding), measuring)
        except InputError as error:
            rows.methods[name] = Method(description=f"Not computed. {error}")
        except KeyboardInterrupt:
            rows.notes.insert(0, f"{WARNING}The comparison was interrupted in the {name} row.")
            if rivals.driver and rivals.driver.best:
                entry = rivals.entry(rivals.driver.best)
                rows.methods[name] = Method(
                    description=f"The best so far: {entry.description}",
                    experiment=entry.experiment,
                    relative_energy=setting.final(entry.experiment)[0],
                )
            raise Interrupted(comparison()) from None
        measuring(1, 1)
    return comparison()
