"""How large a figure is computed: as in the paper, or small enough for a test."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcool.results.result import Curve
from qcool.studies.optimize import STARTS


class Size(NamedTuple):
    """What every recipe reads to know how much work to do. The defaults give the full figures.

    Attributes:
        sites: N of the paper's usual ring. A multiple of 8, so that k = N/8 is a mode.
        optimised_sites: N of the ring that protocols are optimised on.
        draws: The paper's L, the number of random times for each bath frequency.
        starts: The most starting points that one optimisation tries.
        points: The most values that one axis of a figure has, or None for all of them.
    """

    sites: int = 200
    optimised_sites: int = 20
    draws: int = 100
    starts: int = STARTS
    points: int | None = None

    def spread(self, values: Sequence[float] | Curve) -> Curve:
        """Return at most `points` of the values, evenly spread, with both ends.

        >>> Size(points=3).spread([0, 1, 2, 3, 4]).tolist()
        [0, 2, 4]
        """
        count = min(self.points or len(values), len(values))
        return np.array([values[round(n)] for n in np.linspace(0, len(values) - 1, count)])

    def smallest(self, counts: Sequence[int]) -> list[int]:
        """Return at most `points` of the counts, such as ring sizes: those that cost least.

        >>> Size(points=3).smallest([10, 100, 1000, 10_000])
        [10, 100, 1000]
        """
        return sorted(counts)[: self.points]
