"""The two families of evolution with no bath.

F is the field whose ground state is the start: sum_n (a_n† a_n - 1/2) for the vacuum, with the sign
reversed on each mode that starts filled. A *row* holds a slice's angles of H_onsite, H_bonds and F.
"""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from qcool.adjoints.controls import BONDS, ENVIRONMENT, ONSITE, Controls
from qcool.compiler.register import site_register
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.studies.compare.findings import ENOUGH
from qcool.studies.compare.setting import Setting, bathless
from qcool.studies.training.descent import Cost, Search
from qcool.studies.training.family import Family, Found, PullBack, six_digits
from qcool.support.notes import counted

_KNOTS = 6
_LONGEST_STEP = 0.05
"""Of the Trotter steps that follow an interacting model, as a phase."""
_COLUMNS = [ONSITE, BONDS, -1]
"""The generators of a row's angles."""

Rows = tuple[Matrix, float, Callable[[Matrix, float], Matrix]]
"""The rows, their time in all, and the way from derivatives by those two back to x."""


class Bathless(Family):
    """The rivals of one kind and one size, from the occupations `start`."""

    def __init__(self, setting: Setting, start: str, size: int) -> None:
        self.start, self.depth, self.size = start, size, size
        self._unit, self._strength = setting.system.energy_scale(), setting.strength
        self._on_gates, self._time_limit = setting.on_gates, setting.time_limit
        self._is_one_step = setting.on_gates or _bonds_commute(setting)

    @staticmethod
    @abstractmethod
    def sizes(setting: Setting) -> tuple[int, ...]:
        """Return the sizes to try, in order."""

    @abstractmethod
    def rows(self, x: Matrix) -> Rows:
        """Return the slices at x."""

    def search(self, cost: Cost) -> Search:
        """Return a descent that ends once a rival is cold enough."""
        return Search(cost, self.bounds, ENOUGH, tolerance=1e-5)

    def controls(self, base: Experiment) -> Callable[[Matrix], tuple[Controls, PullBack]]:
        """Return the map from x to the controls, whose field has 1 on the first mode."""
        signs = [1, 1, 1 - 2 * int(self.start[0])]

        def at(x: Matrix) -> tuple[Controls, PullBack]:
            rows, time, pull_back = self.rows(x)
            angles = np.zeros((1, len(rows), ENVIRONMENT + 2))
            angles[0][:, _COLUMNS], angles[0, :, ENVIRONMENT] = rows * signs, time / len(rows)

            def to_x(gradient: Controls) -> Matrix:
                by_time = gradient.times[0] + gradient.angles[0, :, ENVIRONMENT].mean()
                return pull_back(gradient.angles[0][:, _COLUMNS] * signs, by_time)

            return Controls(angles, np.array([time])), to_x

        return at

    def experiment(self, x: Matrix, base: Experiment, *, rounded: bool = False) -> Experiment:
        """Return the rival at x. Slices are equally long, so a longer one is made stronger."""
        rows, time, _ = self.rows(x)
        start, time = self.start[: base.system.sites], max(time, 1e-6 / self._unit)
        time = float(six_digits(time)) if rounded else time
        factors, is_uniform = rows * len(rows) / time, len(set(start)) == 1
        signs = [1 - 2 * int(bit) for bit in start]
        slices = [
            {
                "onsite": onsite,
                "bonds": bonds,
                "field": field * signs[0]
                if is_uniform or not field
                else [field * s for s in signs],
            }
            for onsite, bonds, field in (six_digits(factors) if rounded else factors).tolist()
        ]
        circuit = self._circuit(rows, base) | ({"basis": base.circuit.basis} if is_uniform else {})
        protocol = {"time": time, "cycles": 1, "initial": initial_key(start), "slices": slices}
        return bathless(base, protocol, circuit)

    def _circuit(self, rows: Matrix, base: Experiment) -> dict[str, Any]:
        """Return one Trotter step a slice, or else options under which the circuit is the model."""
        if self._is_one_step:
            return {"order": 1, "steps": 1}
        if base.system.is_quadratic:
            return {"synthesis": "exact"}
        phase = np.abs(rows * [self._unit, self._unit, 1]).max()
        return {"order": 2, "steps": max(1, math.ceil(phase / _LONGEST_STEP))}


class Ramp(Bathless):
    """H(s) = (1 - s) A F + s H_S, while s rises. x holds ln(time), A, and s at a few moments.

    A linear ramp is one member. In the model, A is at most the scale of H_S, and the slices are
    short. As a circuit, each slice is one Trotter step of any length.
    """

    def __init__(self, setting: Setting, start: str, size: int) -> None:
        super().__init__(setting, start, size)
        self._is_one_step, self._rate = setting.on_gates, self._unit * self._strength
        steps = counted(size, "Trotter step" if setting.on_gates else "slice")
        self.name = f"A ramp from a field to H_S, with its time and shape tuned, in {steps}"
        longest = min(size * (6.0 if setting.on_gates else 1.0), self._time_limit * self._rate)
        self._top, knots = math.log(max(longest, 1e-6)), min(size, _KNOTS)
        self.bounds = [
            (self._top - 8, self._top),
            (0, 4 if setting.on_gates else 1),
            *[(0, 1)] * knots,
        ]
        self._between = np.array([_resampled(knot, size) for knot in np.eye(knots)]).T
        """From the knots to s in each slice."""

    @staticmethod
    def sizes(setting: Setting) -> tuple[int, ...]:
        """Return the numbers of slices to try."""
        if setting.on_gates:
            return (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
        return (8, 16, 32, 64, 128, 256)

    def starts(self, count: int, rng: np.random.Generator, found: Sequence[Found]) -> list[Matrix]:
        """Return the best ramp so far, slowed down, and linear ones. There are few local minima."""
        knots = self._between.shape[1]
        middles = (np.arange(knots) + 0.5) / knots
        points = [
            np.r_[min(self._top, math.log(self.size * step)), 1, middles] for step in (0.4, 1)
        ]
        if found:
            time, field, *shape = found[-1].x
            points[0] = np.r_[min(self._top, time + 0.4), field, _resampled(np.sort(shape), knots)]
        return points[:count]

    def rows(self, x: Matrix) -> Rows:
        """Return the ramp. As a circuit, half of a step's phases act before its bonds."""
        time, order = math.exp(x[0]) / self._rate, np.argsort(x[2:])
        s, length = self._between @ x[2:][order], self._strength * time / self.size
        rows = length * np.stack([s, s, (1 - s) * x[1] * self._unit], axis=1)

        def pull_back(slopes: Matrix, by_time: float) -> Matrix:
            if self._on_gates:
                by_phases = (slopes[1::2] + np.pad(slopes[1:-1:2], ((1, 0), (0, 0)))) / 2
                slopes = slopes[::2] * [0, 1, 0] + by_phases * [1, 0, 1]
            by_s = length * slopes @ [1, 1, -x[1] * self._unit]
            by_field = length * self._unit * slopes[:, 2] @ (1 - s)
            by_knots = (by_s @ self._between)[np.argsort(order)]
            return np.array([np.vdot(slopes, rows) + by_time * time, by_field, *by_knots])

        if not self._on_gates:
            return rows, time, pull_back
        # The first half step of phases only meets the start, and is left out.
        phases = (rows + np.pad(rows[1:], ((0, 1), (0, 0)))) / 2
        return _alternating(rows, phases), time, pull_back


class Layers(Bathless):
    """The bonds of H_S and the phases of single modes in turn. x holds every angle.

    A layer takes the time that its angles need at the strength of H_S.
    """

    def __init__(self, setting: Setting, start: str, size: int) -> None:
        super().__init__(setting, start, size)
        self.name = f"{counted(size, 'layer')} of bonds and then phases, with every angle tuned"
        system = setting.system.smaller(256)
        signs = [1 - 2 * int(bit) for bit in start[: system.sites]]
        levels = system.majorana_form().matrix.diagonal(1)[::2] * signs
        # Where H_onsite is a multiple of F, as on the paper's chain, it needs no angle.
        needed = [1, 0, 2] if np.ptp(levels) > 1e-9 * np.abs(levels).max() else [1, 2]
        self._units = np.diag([1 / self._unit, 1 / self._unit, 1])[needed]
        """The row that each entry of a layer's vector stands for."""
        self.bounds = [(None, None)] * (size * len(needed))

    @staticmethod
    def sizes(setting: Setting) -> tuple[int, ...]:
        """Return the numbers of layers to try."""
        return (1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64)

    def starts(self, count: int, rng: np.random.Generator, found: Sequence[Found]) -> list[Matrix]:
        """Return the best layers so far, stretched to this size, a coarse ramp, and random ones."""
        s, width = (np.arange(self.size) + 0.5) / self.size, len(self._units)
        points = [np.stack([s] * (width - 1) + [1 - s / 2], axis=1).ravel()]
        if found:
            columns = found[-1].x.reshape(-1, width).T
            points.insert(0, np.stack([_resampled(c, self.size) for c in columns], axis=1).ravel())
        if self.size <= 6:  # Random angles of deeper circuits lead nowhere.
            points += [rng.normal(size=len(self.bounds)) for _ in range(count - len(points))]
        return points[:count]

    def rows(self, x: Matrix) -> Rows:
        """Return the layers, shrunk to fit any limit on their time."""
        rate, angles = self._unit * self._strength, x.reshape(self.size, -1) @ self._units
        needed = max(float(np.abs(x).sum()) / rate, 1e-300)
        time = min(needed, self._time_limit)
        rows = _alternating(angles, angles) * time / needed

        def pull_back(slopes: Matrix, by_time: float) -> Matrix:
            by_angles = (slopes[::2] * [0, 1, 0] + slopes[1::2] * [1, 0, 1]) * time / needed
            by_needed = by_time if time == needed else -np.vdot(slopes, rows) / needed
            return np.asarray((by_angles @ self._units.T).ravel() + by_needed * np.sign(x) / rate)

        return rows, time, pull_back


def _alternating(bonds: Matrix, phases: Matrix) -> Matrix:
    """Return rows in which the first table's bonds and the second's phases act in turn."""
    return np.stack([bonds * [0, 1, 0], phases * [1, 0, 1]], axis=1).reshape(-1, 3)


def initial_key(start: str) -> str:
    """Return occupations as the value of protocol.initial."""
    return start if "1" in start else "vacuum"


def name_of(start: str) -> str:
    """Return occupations in words."""
    if "1" not in start:
        return "the vacuum"
    return f"the occupations {start}" if len(start) <= 24 else "the occupations in its experiment"


@functools.lru_cache(1)
def _bonds_commute(setting: Setting) -> bool:
    """Whether one Trotter step is exact for H_bonds, and for kappa beside it."""
    quiet = setting.cooling.replace({"noise": None})
    alone = bathless(quiet, {"slices": [{"onsite": 0}]}, {}, setting.system.smaller(16))
    return setting.system.is_quadratic and len(site_register(alone).slices(0.0)[0]) < 2


def _resampled(values: Matrix, count: int) -> Matrix:
    """Return `count` evenly spaced values along the line through the given ones."""
    return np.asarray(np.interp(np.linspace(0, len(values) - 1, count), range(len(values)), values))
