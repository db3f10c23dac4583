"""What the driver asks of a family of experiments. A new family is a subclass of `Family`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qcool.adjoints.controls import Adjoint, Controls, Goal
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.studies.training.descent import Bounds, Cost, Search

PullBack = Callable[[Controls], Matrix]
"""From a gradient by the controls to that by x."""


class Bench(NamedTuple):
    """Where a family is trained: an experiment to put its cycles in, and the adjoint to use."""

    base: Experiment
    adjoint: type[Adjoint]
    goal: Goal

    @classmethod
    def of(cls, base: Experiment, adjoint: type[Adjoint]) -> "Bench":
        """Return the bench on which `base` itself sets the scale of e."""
        return cls(base, adjoint, Goal.of(base))

    def seconds(self, family: "Family") -> float:
        """Return about how long one call of a family's cost takes. It is never 0."""
        return max(self.adjoint.seconds(family.example(self.base)), 1e-6)


class Found(NamedTuple):
    """A member of a family, with its cost in training."""

    value: float
    family: "Family"
    x: Matrix

    def experiment(self, base: Experiment) -> Experiment:
        """Return `base` with this cycle, its numbers rounded for the file."""
        return self.family.experiment(self.x, base, rounded=True)


def best_of(found: Sequence[Found]) -> Found:
    """Return the member of least cost, or the first of several."""
    return min(found, key=lambda each: each.value)


def six_digits(values: Any) -> Matrix:
    """Return numbers as they are written in a file."""
    flat = [float(f"{value:.6g}") + 0.0 for value in np.ravel(values)]
    return np.reshape(flat, np.shape(values))


class Family(ABC):
    """Experiments that are named by a vector x. A step of 1 in any entry is a moderate change."""

    name: str
    """As a table shows it, such as "free angles, 5 layers"."""
    bounds: Bounds
    """The range of each entry of x."""
    depth: float = 0
    """A measure of its circuit's length, by which families of one search can be compared."""
    frozen: int = 0
    """How many of its first slices x never changes."""

    @abstractmethod
    def starts(self, count: int, rng: np.random.Generator, found: Sequence[Found]) -> list[Matrix]:
        """Return at most so many vectors to descend from, given what was found before."""

    @abstractmethod
    def experiment(self, x: Matrix, base: Experiment, *, rounded: bool = False) -> Experiment:
        """Return the member at x, with the system and noise of `base`."""

    @abstractmethod
    def controls(self, base: Experiment) -> Callable[[Matrix], tuple[Controls, PullBack]]:
        """Return the map from x to that member's controls, and the way back to a gradient."""

    def example(self, base: Experiment) -> Experiment:
        """Return a member with no special angle, which so has all the gates that any has."""
        return self.experiment(np.random.default_rng(0).uniform(0.3, 0.9, len(self.bounds)), base)

    def search(self, cost: Cost) -> Search:
        """Return the method of descent."""
        return Search(cost, self.bounds, enough=1e-9)

    def notes(self, x: Matrix) -> list[str]:
        """Return what a reader must know of the member at x, such as a limit that it reached."""
        return []

    def adjoint(self, bench: Bench) -> Callable[[Controls], tuple[float, Controls]]:
        """Return the cost of the members' controls."""
        return bench.adjoint(self.example(bench.base), bench.goal, self.frozen)

    def cost(self, bench: Bench) -> Cost:
        """Return the cost of each member on a bench, with its gradient."""
        controls_at, adjoint = self.controls(bench.base), self.adjoint(bench)

        def cost(x: Matrix) -> tuple[float, Matrix]:
            controls, pull_back = controls_at(x)
            value, gradient = adjoint(controls)
            return value, pull_back(gradient)

        return cost
