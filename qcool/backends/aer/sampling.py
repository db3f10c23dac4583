"""The means of trajectories, with standard errors that stay honest when jumps are rare.

A jump is a random event that can send a trajectory another way: the less likely outcome of a reset,
or noise that strikes. The scatter of the trajectories knows nothing of jumps that none made.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from qiskit_aer.library import SaveProbabilities

from qcool.backends.aer.blocks import RESET, Placed, Step
from qcool.backends.aer.channels import Channel
from qcool.backends.aer.observed import ObservedProgram
from qcool.compiler.repeats import map_once
from qcool.model.fermions.majorana import Terms, expand_exactly
from qcool.results.result import Curve

UNSEEN = 2.0
"""The most jumps that are allowed for beyond those seen. This is Agresti and Coull's "add two",
which gives a count of rare events an interval that covers it about 95% of the time."""
ROUNDING = 1e-12
"""The error that rounding alone may leave, beside the sum of an observable's coefficients."""


class Samples:
    """What `count` trajectories of one program gave. A density matrix counts as one."""

    def __init__(self, observed: ObservedProgram, count: int) -> None:
        self._steps, self.count = observed.steps, count
        shape = len(observed.names), len(observed.steps)
        self.values = np.zeros((*shape, count))
        """By observable, cycle and trajectory."""
        self.shot_variances = np.zeros(shape)
        """By observable and cycle, the variance of the mean of a density matrix's shots."""
        self.truncation = np.zeros(shape)
        """By observable and cycle, the error that truncation added in that cycle."""
        self.reset_jumps = np.zeros(len(observed.steps))
        """By cycle, how often all trajectories could expect the less likely outcome of a reset."""
        self.pairs: dict[int, Curve] = {}
        """By cycle, the sums of `ObservedProgram.pairs` and of their squares."""
        self.bond_dimension = 1
        """The largest bond that a matrix product state had when it was read."""
        self.notes: list[str] = []

    @property
    def jumps(self) -> Curve:
        """By kind and cycle, the expected jumps. Those of resets or of noise may be rare alone."""
        return np.array([self.reset_jumps, self.count * np.array(map_once(_strikes, self._steps))])

    def add_pairs(self, cycle: int, values: Curve) -> None:
        """Take in the covariance entries of some trajectories, by trajectory and entry."""
        sums = np.array([values.sum(axis=0), (values**2).sum(axis=0)])
        self.pairs[cycle] = self.pairs.get(cycle, 0) + sums

    def add_resets(self, saved: Mapping[str, Any]) -> None:
        """Take in what `watching_resets` saved."""
        for label, chances in saved.items():
            if label.startswith("reset "):
                self.reset_jumps[int(label.split()[1])] += np.maximum(chances, 0).min(axis=1).sum()


def _strikes(steps: list[Step]) -> float:
    """Return how often one trajectory can expect the noise among these steps to strike."""
    return sum(step.action.chance for step in steps if isinstance(step.action, Channel))


def watching_resets(instructions: Iterable[Placed], cycle: int) -> Iterator[Placed]:
    """Yield the instructions, saving before each reset the probabilities of its outcomes."""
    for number, (operation, qubits) in enumerate(instructions):
        if operation is RESET:
            yield SaveProbabilities(1, f"reset {cycle} {number}", pershot=True), qubits
        yield operation, qubits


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

    It is that of the scatter, with up to two more jumps than were drawn. While a kind of jump is
    rare, those two are as large as a jump can be. Where every cycle has many, the trajectories show
    how far jumps lead, and the one that strayed most is counted once more. A large jump may still
    hide among many small ones, so two errors always cover one of the largest size.

    Args:
        values: The observable, by cycle and trajectory.
        jumps: By kind and cycle, how many jumps all trajectories could expect in that cycle.
        terms: The observable itself.
    """
    count, (largest, total), jumps = values.shape[1], sizes(terms), np.atleast_2d(jumps)
    strayed = np.minimum(np.abs(values - values.mean(axis=1, keepdims=True)).max(axis=1), largest)
    # This falls with the chance that no jump was drawn. A few trajectories show little, however
    # many jumps each has.
    doubt = np.exp(np.minimum(UNSEEN - np.minimum(jumps, count / 4), 0))
    squared_size = doubt * largest**2 + (1 - doubt) * strayed**2 / UNSEEN
    unseen = (np.minimum(jumps.cumsum(axis=1), UNSEEN) * squared_size).max(axis=0) / count**2
    variance = values.var(axis=1, ddof=1) / count + unseen + (ROUNDING * total) ** 2
    least = np.minimum(jumps.sum(axis=0).cumsum(), 1) * (largest / count / 2) ** 2
    return np.asarray(np.sqrt(np.maximum(variance, least)))
