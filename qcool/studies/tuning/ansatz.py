"""The families of cycles that are searched, each as a map from a vector to an experiment.

Slice s of a cycle is exp(-i sum_k weights[s, k] H_k). The terms H_k are, in order: the on-site
part of H_S, its bonds, H_B at delta = 1, V_SB at g = 1 for each lambda_j and then each mu_j, and
the environment.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.systems.chain import Chain

FACTORS = ("onsite", "bonds", "bath", "lambda", "mu")
_LOCAL, _PHASES, _BONDS = (1, 0, 1, 1, 1), (1, 0, 1, 0, 0), (0, 1, 0, 0, 0)
_DIGITS = 6


class Ansatz:
    """Cycles with the values (delta, time, g lambda_j, g mu_j, each slice's factors).

    A vector x holds the `free` values, each in a unit that makes it about an angle.
    """

    name: str
    layers: int
    """Local layers and layers of bonds, counted together."""

    def __init__(self, experiment: Experiment, slices: int, steps: int) -> None:
        self.base, self.slices, self.steps = experiment, slices, steps
        self.offsets = experiment.coupling.offsets or [0]
        self.top = experiment.system.band()[1]
        self.head = 2 + 2 * len(self.offsets)
        self.fixed = np.ones(self.head + len(FACTORS) * slices)
        self.unit = np.ones_like(self.fixed)
        self.free = np.zeros(len(self.fixed), dtype=bool)
        self._factor_of = np.repeat(range(5), [1, 1, 1, len(self.offsets), len(self.offsets)])

    def draw(self, rng: np.random.Generator) -> Matrix:
        """Return a random start."""
        return rng.normal(size=np.count_nonzero(self.free))

    def holds(self, other: "Ansatz") -> bool:
        """Whether this family has the cycles of another, or close ones."""
        return other.layers <= self.layers

    def varying_slices(self) -> NDArray[np.bool_]:
        """Return, for each slice, whether x changes it."""
        own = self.free[self.head :].reshape(self.slices, -1).any(axis=1)
        return np.asarray(own | self.free[: self.head].any())

    def like(self, other: "Ansatz", x: Matrix) -> Matrix:
        """Return the vector nearest to the cycle at x of a family that this one holds."""
        return x

    def values(self, x: Matrix) -> Matrix:
        """Return all values, the fixed ones too."""
        values = self.fixed.copy()
        values[self.free] = x * self.unit[self.free]
        return values

    def vector(self, values: Matrix) -> Matrix:
        """Invert `values`."""
        return (values / self.unit)[self.free]

    def weights(self, x: Matrix) -> tuple[Matrix, float]:
        """Return the weights and the time of the cycle."""
        time, sizes, factors = self._split(x)
        weights = np.c_[factors * sizes, np.ones(self.slices)]
        return weights * time / self.slices, time

    def pull_back(self, x: Matrix, by_weights: Matrix, by_time: float) -> Matrix:
        """Return d/dx from the derivatives by the two results of `weights`."""
        time, sizes, factors = self._split(x)
        by_products = by_weights[:, :-1] * time / self.slices
        by_sizes = (by_products * factors).sum(axis=0)
        by_factors = (by_products * sizes) @ np.eye(len(FACTORS))[self._factor_of]
        by_time += float(np.vdot(by_weights, self.weights(x)[0])) / time
        by_values = np.r_[by_sizes[2], by_time, by_sizes[3:], by_factors.ravel()]
        return np.asarray(by_values * self.unit)[self.free]

    def experiment(self, x: Matrix, base: Experiment, *, rounded: bool = False) -> Experiment:
        """Return `base` with the cycle at x, with what is free in six digits if `rounded`."""

        def numbers(values: Any) -> list[float]:
            return [float(f"{v:.{_DIGITS}g}" if rounded else v) for v in values]

        values = self.values(x)
        amplitudes = values[2 : self.head]
        strength = np.abs(amplitudes).max() or 1.0
        delta, time, g = numbers([values[0], values[1], strength])
        lambda_, mu = (
            dict(zip(self.offsets, numbers(table / strength), strict=True))
            for table in np.split(amplitudes, 2)
        )
        factors = values[self.head :].reshape(self.slices, -1)
        slices = [
            dict(zip(FACTORS, numbers(row) if varies else row.tolist(), strict=True))
            for row, varies in zip(factors, self.varying_slices(), strict=True)
        ]
        circuit = {"synthesis": "trotter", "order": 2, "steps": self.steps, "tolerance": None}
        protocol = {"delta": delta, "time": time, "random_times": False, "slices": slices}
        data = base.to_dict()
        data["coupling"] |= {"g": g, "lambda": lambda_, "mu": mu}
        data["protocol"] |= protocol
        data["circuit"] |= circuit
        return Experiment.from_dict(data)

    def bounds(self) -> Sequence[tuple[float | None, float | None]]:
        """Return the range of each entry of x. Only the time has one."""
        return [(0.01 if n == 1 else None, None) for n in np.flatnonzero(self.free)]

    def _split(self, x: Matrix) -> tuple[float, Matrix, Matrix]:
        values = self.values(x)
        factors = values[self.head :].reshape(self.slices, -1)[:, self._factor_of]
        return float(values[1]), np.r_[1.0, 1.0, values[0], values[2 : self.head]], factors


class Constant(Ansatz):
    """The paper's cycle, with a Hamiltonian that is constant in time, in some Trotter steps."""

    def __init__(self, experiment: Experiment, steps: int) -> None:
        super().__init__(experiment, 1, steps)
        self.name, self.layers = f"constant, {steps} step{'s' * (steps > 1)}", 2 * steps + 1
        self.free[: self.head] = True
        self.unit[: self.head] = self.top / 2
        self.unit[1] = 2 / self.top

    def given(self) -> Matrix:
        """Return the experiment's own cycle, with the means of its lists."""
        coupling, protocol = self.base.coupling, self.base.protocol
        amplitudes = [t.get(j, 0.0) for t in (coupling.lambda_, coupling.mu) for j in self.offsets]
        values = self.fixed.copy()
        values[:2] = np.mean(self.base.frequencies()), np.mean(protocol.time)
        values[2 : self.head] = coupling.g * np.array(amplitudes)
        return self.vector(values)

    def draw(self, rng: np.random.Generator) -> Matrix:
        """Return a bath frequency in the band, a short time and strong couplings."""
        return np.concatenate([rng.uniform(0.5, 2, 2), rng.normal(0, 0.5, self.head - 2)])


class Layered(Ansatz):
    """Local gates and bonds in turn, with free angles in every layer.

    A local layer is two slices: the second turns only phases, costs no gate of its own, and makes
    the layer any matchgate on a site and its bath. The time is fixed, as it acts only on the
    model's own noise.
    """

    def __init__(self, experiment: Experiment, layers: int, time: float) -> None:
        acting = np.array([_LOCAL, _PHASES, _BONDS] * layers)[: layers + (layers + 1) // 2]
        super().__init__(experiment, len(acting), 1)
        self.name, self.layers = f"free angles, {layers} layers", layers
        self.fixed[1] = time
        self.fixed[self.head :] = 0
        self.free[2 : self.head] = len(self.offsets) > 1
        self.free[self.head :] = acting.ravel()
        scales = [1 / self.top, 1 / self.top, 1, 0.5, 0.5]
        self.unit[self.head :] = np.tile(scales, self.slices) * self.slices / time

    def like(self, other: Ansatz, x: Matrix) -> Matrix:
        """Return the same cycle, with any further layers idle."""
        weights = other.weights(x)[0][:, :-1]
        if isinstance(other, Constant):
            bonds = weights[0] * (self._factor_of == 1) / other.steps
            local = weights[0] / other.steps - bonds
            rows = [local, 0 * local, bonds] * other.steps
            weights = np.array([local / 2, *rows[1:], local / 2])
        weights = np.r_[weights, np.zeros((self.slices, weights.shape[1]))][: self.slices]
        values, factors = self.fixed.copy(), [weights[:, :3]]
        for index, table in enumerate(np.split(weights[:, 3:], 2, axis=1)):
            shape = np.linalg.svd(table)[2][0]
            shape /= shape[np.abs(shape).argmax()]
            values[2 + index * len(shape) :][: len(shape)] = shape
            factors.append(table @ shape[:, None] / (shape @ shape))
        values[self.head :] = np.hstack(factors).ravel() * self.slices / values[1]
        return self.vector(values)


class Handover(Layered):
    """Free angles, after two fixed layers that hand half of each bath mode to the next site.

    The first layer exchanges one Majorana operator of each site with one of its bath mode, and the
    second moves it across a bond. Both are Clifford gates, which take half the CZ of free ones.
    A bath mode's two halves then lie on neighbouring sites, as in the chain's topological phase.
    """

    def __init__(self, experiment: Experiment, layers: int, time: float) -> None:
        # The time is rounded here, as rounding it later would spoil the right angles.
        super().__init__(experiment, layers, time := float(f"{time:.{_DIGITS}g}"))
        self.name = f"handover, {layers} layers"
        right_angle = math.pi / 2 * self.slices / time
        opening = np.zeros((3, len(FACTORS)))
        opening[0, 3:], opening[2, 1] = right_angle / 2, right_angle / _bond(experiment)
        self.fixed[self.head :][: opening.size] = opening.ravel()
        self.free[self.head :][: opening.size] = False

    @staticmethod
    def suits(experiment: Experiment) -> bool:
        """Whether the experiment is a chain with bonds, and a local bath mode on every site."""
        coupling = experiment.coupling
        return coupling.offsets == [0] and coupling.modes is None and abs(_bond(experiment)) > 0.1

    def holds(self, other: Ansatz) -> bool:
        """Whether the other family is one of these, with no more layers."""
        return isinstance(other, Handover) and other.layers <= self.layers


def _bond(experiment: Experiment) -> float:
    """Return the strength of the built-in chain's bonds, and 0 for any other system."""
    system = experiment.system
    return math.cos(system.theta) if isinstance(system, Chain) and system.sites > 2 else 0.0
