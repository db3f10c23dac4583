"""The one search driver: a few steps downhill from many starts, and many from the best of them.

What is minimised is a cost: a function from a vector to a value that is not negative, such as a
relative energy, and its gradient. The search descends on the cost's logarithm, so that it works as
hard from 1e-5 to 1e-6 as from 1 to 0.1.

>>> def cost(x):
...     return (x[0] ** 2 - 1) ** 2 + 0.1 * (x[0] - 1) ** 2, 4 * x * (x**2 - 1) + 0.2 * (x - 1)
>>> starts = [np.array([-2.0]), np.array([2.0])]
>>> Search(cost).best_of(starts, scouting=10, polishing=50).x.round(4)
array([1.])
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qcool.model.fermions.majorana import Matrix
from qcool.support.progress import Progress, silent

Cost = Callable[[Matrix], tuple[float, Matrix]]
"""x -> (the value to minimise, its derivative by each entry of x)."""

Bounds = Sequence[tuple[float | None, float | None]]
"""The least and the greatest value of each entry of x. None is no limit."""

MOST_STARTS = 1_000_000
_AFFORDABLE_SECONDS = 100.0
_CALLS_PER_STEP = 1.25
_ROUNDING = 1e-12
"""Added to a cost before its logarithm is taken."""


class Point(NamedTuple):
    """A vector, with the cost there."""

    value: float
    x: Matrix


def least(points: Iterable[Point]) -> Point:
    """Return the point of lowest cost, or the first of several."""
    return min(points, key=lambda point: point.value)


class Effort(NamedTuple):
    """The steps of a search, and about how long it takes if no descent ends early."""

    scouting: int
    polishing: int
    seconds: float

    @classmethod
    def affordable(cls, seconds_per_call: float, starts: int, usual_starts: int) -> "Effort":
        """Return steps that take a minute or two from the usual starts, or the fewest of any use.

        The cost of a call is an estimate from the problem's size, and never a measurement, so the
        same search gives the same answer on every machine.
        """
        steps = _AFFORDABLE_SECONDS / (_CALLS_PER_STEP * seconds_per_call)
        scouting = int(np.clip(0.45 * steps / usual_starts, 1, 25))
        polishing = int(np.clip(0.55 * steps, 12, 200))
        calls = starts + _CALLS_PER_STEP * (starts * scouting + polishing)
        return cls(scouting, polishing, calls * seconds_per_call)


@dataclass
class Search:
    """Minimises a cost within bounds. Each entry of x should be in a unit that makes it about 1.

    Args:
        cost: What to minimise.
        bounds: The range of each entry, if there is one.
        enough: A descent ends once the cost is this low.
        method: "L-BFGS-B", or "SLSQP", which needs fewer steps for up to some tens of entries.
        tolerance: A descent ends once a step gains less than about this share of the cost.
    """

    cost: Cost
    bounds: Bounds | None = None
    enough: float = 0.0
    method: str = "L-BFGS-B"
    tolerance: float = 1e-7

    def best_of(
        self, starts: Sequence[Matrix], scouting: int, polishing: int, progress: Progress = silent
    ) -> Point:
        """Take `scouting` steps from each start, and then `polishing` steps from the best."""
        usual = min(polishing, max(4 * scouting, 50))  # A long polish nearly always ends early.
        *shares, last = divide(progress, [scouting] * len(starts) + [usual])
        scouts = []
        for start, share in zip(starts, shares, strict=True):
            scouts.append(self.descend(start, scouting, share))
            if scouts[-1].value <= self.enough:
                break
        return self.descend(least(scouts).x, polishing, last)

    def descend(self, start: Matrix, steps: int, progress: Progress = silent) -> Point:
        """Return the lowest point met in at most this many steps, which may be the start."""
        from scipy.optimize import minimize

        best, calls = Point(math.inf, start), 0

        def logarithm(x: Matrix) -> tuple[float, Matrix]:
            nonlocal best, calls
            value, gradient = self.cost(x)
            best, calls = least([best, Point(abs(value), x.copy())]), calls + 1
            if best.value <= self.enough:
                raise _LowEnough
            progress(calls, max(calls, math.ceil(_CALLS_PER_STEP * steps)) + 1)
            return math.log(abs(value) + _ROUNDING), gradient / (abs(value) + _ROUNDING)

        options: dict[str, Any] = {"maxiter": steps, "ftol": self.tolerance}
        if self.method == "L-BFGS-B":
            options["maxcor"] = 40
        settings: Any = {"method": self.method, "bounds": self.bounds, "options": options}
        with contextlib.suppress(_LowEnough):
            minimize(logarithm, start, jac=True, **settings)
        progress(steps, steps)
        return best


class _LowEnough(Exception):
    """Ends a descent from inside its cost."""


def by_differences(value: Callable[[Matrix], float], step: float = 1e-6) -> Cost:
    """Return the cost of a function that has no gradient, at one more call for each entry of x."""

    def cost(x: Matrix) -> tuple[float, Matrix]:
        here = value(x)
        return here, np.array([value(x + move) - here for move in step * np.eye(len(x))]) / step

    return cost


def divide(progress: Progress, weights: Sequence[float]) -> list[Progress]:
    """Return a progress callback for each part of some work, whose lengths are in these ratios."""
    ticks = 10**9
    ends = np.cumsum([0, *weights]) * (ticks / (sum(weights) or 1))

    def part(begin: float, end: float) -> Progress:
        return lambda done, total: progress(
            round(begin + (end - begin) * done / (total or 1)), ticks
        )

    return [part(begin, end) for begin, end in itertools.pairwise(ends)]
