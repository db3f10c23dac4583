"""The families of cycles that are searched, each as a map from a vector to an experiment.

Slice s of a cycle is exp(-i sum_k weights[s, k] H_k). The terms H_k are, in order: the on-site
part of H_S, its bonds, H_B at delta = 1, V_SB at g = 1 for each lambda_j and then each mu_j, and
the environment.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcool.model.experiment import Experiment
from qcool.model.majorana import Matrix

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

    def like(self, other: "Ansatz", x: Matrix) -> Matrix:
        """Return the vector nearest to the cycle at x of a family with no more layers."""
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
        """Return `base` with the cycle at x, to six digits if `rounded`."""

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
        slices = [dict(zip(FACTORS, numbers(row), strict=True)) for row in factors]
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
