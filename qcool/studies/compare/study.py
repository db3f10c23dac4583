"""Putting a comparison together: the methods, and then each one's figures."""

import functools
import warnings
from collections.abc import Callable

from qcool.errors import InputError, require_count
from qcool.model.experiment import Experiment
from qcool.model.resolved.reach import target_warnings
from qcool.studies.compare import robustness as denied
from qcool.studies.compare.assumptions import assumptions
from qcool.studies.compare.comparison import Comparison
from qcool.studies.compare.families import Layers, Ramp
from qcool.studies.compare.findings import Method
from qcool.studies.compare.product import best_product
from qcool.studies.compare.rivals import STARTS, best_of
from qcool.studies.compare.rows import Rows, cases_of
from qcool.studies.compare.setting import Entry, Setting
from qcool.studies.compare.spaces import trainers
from qcool.studies.search import divide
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

    The rivals are an adiabatic ramp, a variational circuit of alternating layers, and a product
    state of qubits. Each is tuned for the experiment's noise, and is an `Experiment` of its own.
    Under gate noise the noisy circuits are compared, and otherwise the exact models. Cooling is
    taken as it is given, so tune it first.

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

    Example:
        >>> import qcool
        >>> small = qcool.load("circuits/quickstart.toml", {"noise.kappa": 0.01, "system.sites": 2})
        >>> found = compare(small, starts=1, robustness=False)
        >>> ramp = found.methods["adiabatic"]
        >>> again = qcool.run(ramp.experiment, "gaussian").relative_energy[-1]
        >>> bool(abs(again - ramp.relative_energy) < 1e-9)
        True
    """
    require_count("starts", starts, 1, MOST_STARTS)
    require_count("seed", seed, 0)
    setting = Setting(experiment)
    for warning in target_warnings(experiment):
        warnings.warn(warning, stacklevel=2)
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
    try:
        once = setting.seconds(setting.cooling)
    except InputError:
        return None
    return once * (2 * cases + 1 + len(denied.ANGLE_ERRORS) if robustness else cases)


def _compare(
    setting: Setting, starts: int, seed: int, robustness: bool, progress: Progress
) -> Comparison:
    progress(0, 1)
    experiment = setting.cooling
    own = functools.cache(lambda: trainers(setting))
    cycles = experiment.protocol.cycles
    given = f"The experiment as it is given, after its {cycles} cycle{'' if cycles == 1 else 's'}."
    finders: dict[str, Callable[[Progress], Entry]] = {
        "cooling": lambda _: Entry(experiment, given),
        "adiabatic": lambda part: best_of(Ramp, setting, own(), starts, seed, part),
        "variational": lambda part: best_of(Layers, setting, own(), starts, seed, part),
        "product": lambda part: best_product(setting, starts, seed, part),
    }
    # For each method in turn: finding it, and then measuring it.
    weights = [0, 6, 4, 2, 6, 2, 1, 1] if robustness else [0, 2, 4, 1, 6, 1, 1, 0.2]
    parts, rows = iter(divide(progress, weights)), Rows(setting, robustness)
    for name, find in finders.items():
        finding, measuring = next(parts), next(parts)
        try:
            rows.add(name, find(finding), measuring)
        except InputError as error:
            rows.methods[name] = Method(description=f"Not computed. {error}")
        measuring(1, 1)
    return Comparison(
        experiment=experiment,
        methods=rows.methods,
        holding_times=tuple(rows.times.tolist()),
        angle_errors=denied.ANGLE_ERRORS if robustness else (),
        notes=(*rows.notes, *assumptions(setting, robustness)),
    )
