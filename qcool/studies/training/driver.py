"""The one search: a few steps downhill from many starts, many from the best, and ever deeper.

How much is tried depends on estimates of time, and never on a clock or on the number of cores. So
the same seed gives the same answer however the work is shared out.
"""

import functools
import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from qcool.studies.training.descent import Point, Visit, least
from qcool.studies.training.family import Bench, Family, Found, best_of
from qcool.support.progress import Progress

MOST_STARTS = 1_000_000
CALLS_PER_STEP = 1.25
_PARALLEL_SECONDS = 4.0
"""Shorter work is not worth starting other processes for."""

T = TypeVar("T")


class Effort(NamedTuple):
    """How many starts a family gets, the steps from each, and the steps from the best of them."""

    starts: int
    scouting: int
    polishing: int

    def calls(self) -> float:
        """Return about how often the cost is called, if no descent ends early."""
        return self.starts + CALLS_PER_STEP * (self.starts * self.scouting + self.polishing)

    def within(self, calls: float, usual_starts: int) -> "Effort":
        """Return fewer steps if the usual starts would take more calls, but enough to be of use."""
        scouting = np.clip(0.45 * calls / CALLS_PER_STEP / usual_starts, 1, self.scouting)
        polishing = np.clip(0.55 * calls / CALLS_PER_STEP, min(12, self.polishing), self.polishing)
        return Effort(self.starts, int(scouting), int(polishing))


class Driver:
    """Trains families, and remembers the best that it has met.

    Args:
        seed: Seeds the random starts.
        progress: Called with (done, total).
        seconds: About how long all of its work will take, for the progress.

    Attributes:
        best: The best so far on the latest bench, even in the middle of a descent.
        trials: By a family's name, the least cost on the last bench on which it was trained.
    """

    def __init__(self, seed: int, progress: Progress, seconds: float) -> None:
        self.rng = np.random.default_rng(seed)
        self.best: Found | None = None
        self.trials: dict[str, float] = {}
        self._progress, self._expected, self._spent = progress, max(seconds, 1e-3), 0.0
        self._benches: dict[str | None, Bench] = {}
        """Of each trial, and under None that of `best`."""

    def train(
        self, family: Family, bench: Bench, effort: Effort, found: Sequence[Found] = ()
    ) -> Found:
        """Return the best member of a family. Its starts may draw on what was `found` before."""
        search, seconds = family.search(family.cost(bench)), bench.seconds(family)
        visit = self._recorder(family, bench, seconds)
        starts, scouts = family.starts(effort.starts, self.rng, found), list[Point]()
        each = seconds * CALLS_PER_STEP * effort.scouting
        watch = None if self._is_parallel(len(starts), each) else visit
        tasks = [functools.partial(search.descend, x, effort.scouting, watch) for x in starts]
        for point in (results := self.run(tasks, each)):
            scouts.append(point)
            self.record(Found(point.value, family, point.x), bench, 0 if watch else each)
            if point.value <= search.enough:
                break
        if not watch:  # The other processes must finish, though their results are not needed.
            list(results)
        value, x = search.descend(least(scouts).x, effort.polishing, visit)
        return Found(value, family, x)

    def polish(self, found: Found, bench: Bench, steps: int) -> Found:
        """Descend further on another bench, such as the whole system."""
        family = found.family
        visit = self._recorder(family, bench, bench.seconds(family))
        value, x = family.search(family.cost(bench)).descend(found.x, steps, visit)
        return Found(value, family, x)

    def _recorder(self, family: Family, bench: Bench, seconds: float) -> Visit:
        """Return what records each call of a descent, which takes about so many seconds."""
        return lambda point: self.record(Found(point.value, family, point.x), bench, seconds)

    def deepen(
        self,
        families: Iterable[Family],
        bench: Bench,
        effort: Callable[[Family], Effort],
        *,
        earlier: Sequence[Found] = (),
        rank: Callable[[Found], float] = lambda found: found.value,
        patience: int = 2,
        enough: float = 0.0,
    ) -> Iterator[Found]:
        """Yield the best of ever deeper families, until so many in a row gain less than 1%.

        Each comes with its `rank` as its value. That may count noise which the bench lacks.
        """
        found, lowest, stalled = list(earlier), math.inf, 0
        for family in families:
            best = self.train(family, bench, effort(family), found)
            found.append(best := best._replace(value=rank(best)))
            yield best
            stalled = stalled + 1 if best.value > 0.99 * lowest else 0
            lowest = min(lowest, best.value)
            if stalled >= patience or lowest <= enough:
                return

    def run(self, tasks: Sequence[Callable[[], T]], seconds: float) -> Iterator[T]:
        """Yield the results of tasks in their order, from all cores if each takes long enough."""
        if not self._is_parallel(len(tasks), seconds):
            return map(_on_one_thread, tasks)
        import joblib

        workers = joblib.Parallel(min(_cores(), len(tasks)), return_as="generator")
        results: Iterator[T] = workers(joblib.delayed(_on_one_thread)(task) for task in tasks)
        return results

    def record(self, found: Found, bench: Bench, seconds: float) -> None:
        """Take note of a member, and of the time that went into it."""
        name = found.family.name
        if self.best is None or self._benches[None] is not bench:
            self.best = found
        if self._benches.get(name) is not bench:
            self.trials[name] = found.value
        self.best = best_of([self.best, found])
        self.trials[name] = min(self.trials[name], found.value)
        self._benches[None] = self._benches[name] = bench
        self._spent += seconds
        # How long a search takes is known only roughly, so the bar slows down and never overruns.
        self._progress(round(1e9 * math.tanh(1.5 * self._spent / self._expected)), 10**9)

    @staticmethod
    def _is_parallel(tasks: int, seconds: float) -> bool:
        return min(_cores(), tasks) > 1 and tasks * seconds > _PARALLEL_SECONDS


def _cores() -> int:
    """Return the cores that may be used: all, unless OMP_NUM_THREADS allows fewer."""
    import joblib

    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(joblib.cpu_count()), int(allowed) if allowed.isdigit() else 2**31)


@functools.cache
def _libraries() -> ThreadpoolController:
    import scipy.optimize  # noqa: F401  It brings a BLAS of its own.

    return ThreadpoolController()


def _on_one_thread(task: Callable[[], T]) -> T:
    """Run a task with the same rounding in whichever process it is."""
    with _libraries().limit(limits=1):
        return task()


def divide(progress: Progress, weights: Sequence[float]) -> list[Progress]:
    """Return a progress callback for each part of some work, whose lengths are in these ratios."""
    ticks = 10**9
    ends = np.cumsum([0, *weights]) * (ticks / (sum(weights) or 1))

    def part(begin: Any, end: Any) -> Progress:
        return lambda done, total: progress(
            round(begin + (end - begin) * done / (total or 1)), ticks
        )

    return [part(begin, end) for begin, end in itertools.pairwise(ends)]
