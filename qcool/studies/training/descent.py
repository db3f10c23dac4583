"""Going downhill from one start.

What is minimised is a cost: a function from a vector to a value that is not negative, such as a
relative energy, and its gradient. The search descends on the cost's logarithm, so that it works as
hard from 1e-5 to 1e-6 as from 1 to 0.1.

>>> import numpy as np
>>> def cost(x):
...     return (x[0] ** 2 - 1) ** 2 + 0.1 * (x[0] - 1) ** 2, 4 * x * (x**2 - 1) + 0.2 * (x - 1)
>>> Search(cost).descend(np.array([2.0]), steps=50).x.round(4)
array([1.])
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qcool.model.fermions.majorana import Matrix

Cost = Callable[[Matrix], tuple[float, Matrix]]
"""x -> (the value to minimise, its derivative by each entry of x)."""

Bounds = Sequence[tuple[float | None, float | None]]
"""The least and the greatest value of each entry of x. None is no limit."""

_ROUNDING = 1e-12
"""Added to a cost before its logarithm is taken."""


class Point(NamedTuple):
    """A vector, with the cost there."""

    value: float
    x: Matrix


Visit = Callable[[Point], None]
"""Is told the lowest point so far, after each call of the cost."""


def least(points: Iterable[Point]) -> Point:
    """Return the point of lowest cost, or the first of several."""
    return min(points, key=lambda point: point.value)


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

    def descend(self, start: Matrix, steps: int, visit: Visit | None = None) -> Point:
        """Return the lowest point met in at most this many steps, which may be the start."""
        from scipy.optimize import minimize

        best = Point(math.inf, start)

        def logarithm(x: Matrix) -> tuple[float, Matrix]:
            nonlocal best
            value, gradient = self.cost(x)
            best = least([best, Point(abs(value), x.copy())])
            if visit:
                visit(best)
            if best.value <= self.enough:
                raise _LowEnough
            return math.log(abs(value) + _ROUNDING), gradient / (abs(value) + _ROUNDING)

        options: dict[str, Any] = {"maxiter": steps, "ftol": self.tolerance}
        if self.method == "L-BFGS-B":
            options["maxcor"] = 40
        settings: Any = {"method": self.method, "bounds": self.bounds, "options": options}
        with contextlib.suppress(_LowEnough):
            minimize(logarithm, start, jac=True, **settings)
        return best


class _LowEnough(Exception):
    """Ends a descent from inside its cost."""
