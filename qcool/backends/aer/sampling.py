"""The means of trajectories, with standard errors that stay honest when jumps are rare.

A jump is a random event that can send a trajectory another way: the less likely outcome of a reset,
or noise that strikes. The scatter of the trajectories knows nothing of jumps that none made.
"""

from dataclasses import dataclass

import numpy as np

from qcool.backends.aer.observed import ObservedProgram
from qcool.model.fermions.majorana import Terms, expand_exactly
from qcool.results.result import Curve

UNSEEN = 2.0
"""The most jumps that are allowed for beyond those seen. This is Agresti and Coull's "add two",
which gives a count of rare events an interval that covers it about 95% of the time."""
ROUNDING = 1e-12
"""The error that rounding alone may leave, beside the sum of an observable's coefficients."""


@dataclass
class Samples:
    """What the trajectories of one program gave."""

    values: Curve
    """By observable, cycle and trajectory."""
    jumps: Curve
    """By cycle, how many jumps all trajectories together could expect since the one before."""
    pairs: dict[int, Curve]
    """After each cycle that was asked for, the sums of `ObservedProgram.pairs` and of their
    squares."""
    truncation: Curve
    """By observable and cycle, the error that truncation added in that cycle."""
    bond_dimension: int = 1
    """The largest bond that a matrix product state had when it was read."""

    @classmethod
    def empty(cls, observed: ObservedProgram, count: int) -> "Samples":
        """Return room for `count` trajectories."""
        shape = len(observed.names), len(observed.steps)
        pairs = {cycle: np.zeros((2, len(observed.pairs))) for cycle in observed.state_cycles}
        return cls(np.zeros((*shape, count)), np.zeros(shape[1]), pairs, np.zeros(shape))

    def add_pairs(self, cycle: int, values: Curve) -> None:
        """Take in the covariance entries of some trajectories, by trajectory and entry."""
        self.pairs[cycle] += values.sum(axis=0), (values**2).sum(axis=0)


def sizes(terms: Terms) -> tuple[float, float]:
    """Return the most that one jump changes an observable, and the sum of its coefficients.

    A jump acts like one Majorana operator, which flips the sign of each term that holds it.
    """
    found = []
    for gauge in (0.0, np.pi / 4):  # Each gives a bound. The chain has fewer terms in the second.
        monomials = expand_exactly(terms, gauge)
        holders = [index for indices in monomials for index in indices]
        weights = [abs(weight) for indices, weight in monomials.items() for _ in indices]
        largest = float(np.bincount([0, *holders], [0.0, *weights]).max())
        found.append((2 * largest, sum(map(abs, monomials.values()))))
    return min(found)


def standard_errors(values: Curve, jumps: Curve, terms: Terms) -> Curve:
    """Return the error of an observable's mean, by cycle.

    Args:
        values: The observable, by cycle and trajectory.
        jumps: By cycle, how many jumps all trajectories could expect since the cycle before.
        terms: The observable itself.
    """
    count, (per_jump, total) = values.shape[1], sizes(terms)
    unseen = np.minimum(np.cumsum(jumps), UNSEEN) * (per_jump / count) ** 2
    return np.asarray(
        np.sqrt(values.var(axis=1, ddof=1) / count + unseen + (ROUNDING * total) ** 2)
    )
