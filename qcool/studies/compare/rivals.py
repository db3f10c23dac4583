"""Tuning a rival that evolves: ever deeper, until further depth costs more than it gains.

At each size the trainer proposes angles and an engine scores them under the full noise. The best
size is then polished under that noise.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.target import conserved_sector
from qcool.studies.compare.families import Family, Layers, initial_key, name_of
from qcool.studies.compare.findings import ENOUGH
from qcool.studies.compare.setting import Entry, Setting
from qcool.studies.compare.trainer import Trainer
from qcool.studies.search import Point, Search, by_differences, divide
from qcool.support.progress import Progress, describe_duration, silent

STARTS = 5
_SCOUTING, _DESCENDING = 40, 200
_GAIN = 0.01
"""A size that lowers e by less than this share has stalled."""
_WORK_PER_SIZE = 4.0
"""In the units of `Trainer.work`. Where a size would take more, it gets fewer starts and steps."""
_MOST_SECONDS = 30.0
"""By the engine's own estimate, for scoring one candidate or for all of a polish."""
_QUICK_SECONDS = 0.2
"""A slower engine does not score each size, if the trainer knows all the noise."""
_MOST_POLISHED_ANGLES = 16
_MOST_GIVENS_MODES = 24


class _Tried(NamedTuple):
    energy: float
    """From the engine, or from a trainer that is trusted."""
    family: Family
    trained: Point


def best_of(
    kind: type[Family],
    setting: Setting,
    trainers: Sequence[Trainer],
    starts: int = STARTS,
    seed: int = 0,
    progress: Progress = silent,
) -> Entry:
    """Return the best member of a family: of any size, and from any of the trainers' starts."""
    deepening, polishing = divide(progress, [3, 1])
    sizes, rng = kind.sizes(setting), np.random.default_rng(seed)
    tried: list[_Tried] = []
    points: list[Point] = []
    trusted, stalled, remark = False, 0, " A larger one might be better still."
    # In the model, a further slice has no noise of its own that could hide a later gain.
    patience = 1 if kind.smooth and not setting.on_gates else 2
    for done, size in enumerate(sizes):
        # Most searches end early, so the first sizes count for more.
        deepening(done, done + 3)
        families = [kind(setting, trainer, size) for trainer in trainers]
        before = itertools.zip_longest(families, (point.x for point in points))
        points = [_train(family, smaller, starts, rng) for family, smaller in before]
        family, point = min(zip(families, points, strict=True), key=lambda pair: pair[1].value)
        try:
            experiment = family.entry(point.x).experiment
            seconds = _seconds(experiment, setting)
            if not tried:
                trusted = _trainer_knows_all_noise(setting) and seconds > _QUICK_SECONDS
            energy = point.value if trusted else setting.final(experiment)[0]
        except InputError as error:
            if not tried:
                raise
            remark = f" A larger one could not be computed: {error}"
            break
        lowest = min((each.energy for each in tried), default=np.inf)
        stalled = stalled + 1 if energy > (1 - _GAIN) * lowest else 0
        tried.append(_Tried(energy, family, point))
        if stalled >= patience or energy <= ENOUGH:
            remark = ""
            break

    candidates = [
        (setting.final(e.experiment)[0], e) for e in _without_layers(kind, setting, trainers)
    ]
    best = min(tried, key=lambda each: each.energy)
    energy, x = _polish(best, polishing)
    entry = best.family.entry(x)
    remark = "" if stalled else remark
    candidates.append((energy, Entry(entry.experiment, entry.description + remark)))
    progress(1, 1)
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _seconds(experiment: Experiment, setting: Setting) -> float:
    """Return how long a run of a candidate takes, refusing one that is too slow to try."""
    if (seconds := setting.seconds(experiment)) > _MOST_SECONDS:
        raise InputError(
            f"One run of it would take about {describe_duration(seconds)}; use fewer modes."
        )
    return seconds


def _trainer_knows_all_noise(setting: Setting) -> bool:
    if setting.on_gates or setting.noise.environment:
        return False
    return setting.system.is_quadratic or not setting.noise.kappa


def _train(family: Family, smaller: Matrix | None, starts: int, rng: np.random.Generator) -> Point:
    """Return the trainer's best vector of one size."""
    guesses = family.guesses(smaller)
    affordable = int(_WORK_PER_SIZE / family.trainer.work / len(family.layers(guesses[0])[0]))
    if not family.smooth and family.size <= 6:  # Random angles of deeper circuits lead nowhere.
        guesses += [rng.normal(size=len(guesses[0])) for _ in range(starts - len(guesses))]
    scouting = min(_SCOUTING, max(5, affordable // (2 * STARTS)))
    search = Search(family.cost, family.bounds(), ENOUGH, tolerance=1e-5)
    return search.best_of(guesses[:starts], scouting, min(_DESCENDING, max(15, affordable // 2)))


def _polish(tried: _Tried, progress: Progress) -> tuple[float, Matrix]:
    """Descend once more, on the trainer's e plus the slope of all the noise that it lacks."""
    energy, family, (trained, x) = tried
    setting, runs = family.setting, 0
    affordable = (len(x) + 2) * setting.seconds(family.entry(x).experiment) < _MOST_SECONDS
    if len(x) > _MOST_POLISHED_ANGLES or not affordable or abs(energy - trained) < _GAIN * energy:
        return energy, x

    def engine(at: Matrix) -> float:
        nonlocal runs
        progress(runs := runs + 1, len(x) + 2)
        return setting.final(family.entry(at).experiment)[0]

    missing, slope = by_differences(lambda at: engine(at) - family.cost(at)[0], 2e-3)(x)

    def corrected(at: Matrix) -> tuple[float, Matrix]:
        value, gradient = family.cost(at)
        return value + missing + float(slope @ (at - x)), gradient + slope

    near = [
        (
            max(at - 0.3, -np.inf if low is None else low),
            min(at + 0.3, np.inf if high is None else high),
        )
        for at, (low, high) in zip(x, family.bounds(), strict=True)
    ]
    moved = Search(corrected, near).descend(x, _SCOUTING).x
    return min((energy, x), (engine(moved), moved), key=lambda pair: pair[0])


def _without_layers(
    kind: type[Family], setting: Setting, trainers: Sequence[Trainer]
) -> Iterator[Entry]:
    """Yield the start as it is and, among variational circuits, the one that theory gives."""
    start = trainers[0].start
    description = f"No evolution that was tried does better, so this is only {name_of(start)}."
    yield Entry(
        setting.bathless({"initial": initial_key(start)}, {"layout": "interleaved"}), description
    )
    basis = setting.cooling.circuit.basis
    short = basis == "momentum" or setting.system.sites <= _MOST_GIVENS_MODES
    if kind is Layers and setting.on_gates and short:
        experiment = setting.bathless(
            {"initial": "hartree-fock"}, {"layout": "blocked", "basis": basis}
        )
        if _may_compete(experiment, setting):
            state = "ground" if setting.system.is_quadratic else "Hartree-Fock"
            description = (
                f"Rotations of neighbouring modes that prepare the {state} state directly, which "
                "beats every number of layers."
            )
            yield Entry(experiment, description)


def _may_compete(experiment: Experiment, setting: Setting) -> bool:
    """Whether a Hartree-Fock state exists, in the sector that cooling keeps if it keeps one."""
    try:
        own = conserved_sector(experiment)
        _seconds(experiment, setting)
        setting.final(experiment)
    except InputError:
        return False
    return conserved_sector(setting.cooling) in (None, own)
