"""The two families of evolution with no bath, each as a map from a vector to an experiment.

F is the field whose ground state is the start: sum_n (a_n† a_n - 1/2) for the vacuum, with the sign
reversed on each mode that starts filled.
"""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from qcool.model.fermions.majorana import Matrix
from qcool.model.systems.chain import Chain
from qcool.studies.compare.setting import Entry, Setting
from qcool.studies.compare.spaces import bond_layers
from qcool.studies.compare.trainer import Trainer
from qcool.studies.search import Bounds, by_differences

_KNOTS = 6
_DIGITS = 6
_LONGEST_STEP = 0.05
"""Of the Trotter steps that follow an interacting model, as a phase."""


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """The rivals of one kind and one size, from one start."""

    setting: Setting
    trainer: Trainer
    size: int

    smooth: ClassVar[bool]
    """Whether the energy has few local minima, so that random starts are not needed."""

    @staticmethod
    @abstractmethod
    def sizes(setting: Setting) -> tuple[int, ...]:
        """Return the sizes to try, in order."""

    @abstractmethod
    def bounds(self) -> Bounds:
        """Return the range of each entry of x."""

    @abstractmethod
    def guesses(self, smaller: Matrix | None) -> list[Matrix]:
        """Return vectors to start from, given the best of the size before."""

    @abstractmethod
    def layers(self, x: Matrix) -> tuple[Matrix, float]:
        """Return the angles (bonds, onsite, field) of each layer, and the time of them all."""

    @abstractmethod
    def entry(self, x: Matrix) -> Entry:
        """Return the experiment at x."""

    def cost(self, x: Matrix) -> tuple[float, Matrix]:
        """Return the trainer's e and its gradient."""
        value, by_angles, by_time = self.trainer(*self.layers(x))

        def linear(near: Matrix) -> float:
            angles, time = self.layers(near)
            return float(np.vdot(by_angles, angles)) + by_time * time

        return value, by_differences(linear, 1e-7)(x)[1]

    def _alternating(self, x: Matrix, description: str) -> Entry:
        """Return the experiment in which the bonds and the phases of each layer act in turn."""
        angles, time = self.layers(x)
        rows = np.stack([angles * [1, 0, 0], angles * [0, 1, 1]], axis=1).reshape(-1, 3)
        if self.setting.on_gates or _bonds_commute(self.setting):
            return self._entry(rows, time, {"order": 1, "steps": 1}, description)
        return self._entry(rows, time, self._faithful_circuit(rows), description)

    def _faithful_circuit(self, rows: Matrix) -> dict[str, Any]:
        """Return circuit options under which the circuit follows the model."""
        if self.setting.system.is_quadratic:
            return {"synthesis": "exact"}
        phase = np.abs(rows * [self.setting.unit, self.setting.unit, 1]).max()
        return {"order": 2, "steps": max(1, math.ceil(phase / _LONGEST_STEP))}

    def _entry(self, rows: Matrix, time: float, circuit: dict[str, Any], what: str) -> Entry:
        """Return the experiment with a slice for each row of angles.

        Slices are equally long, so one that should last longer is written as stronger instead.
        """
        start, time = self.trainer.start, _rounded(max(time, 1e-6 / self.setting.unit))
        signs = [1 - 2 * int(bit) for bit in start]
        uniform = len(set(start)) == 1
        slices = []
        for row in rows * len(rows) / time:
            bonds, onsite, field = map(_rounded, row)
            on_modes = field * signs[0] if uniform or not field else [field * s for s in signs]
            slices.append({"bonds": bonds, "onsite": onsite, "field": on_modes})
        if uniform:
            circuit = circuit | {"basis": self.setting.cooling.circuit.basis}
        protocol = {"time": time, "cycles": 1, "initial": initial_key(start), "slices": slices}
        experiment = self.setting.bathless(protocol, circuit)
        return Entry(experiment, f"{what}, from {name_of(start)}.")


class Ramp(Family):
    """H(s) = (1 - s) A F + s H_S, while s rises. x holds ln(time), A, and s at a few moments.

    A linear ramp is one member. In the model, A is at most the scale of H_S, and the slices are
    short. As a circuit, each slice is one Trotter step of any length.
    """

    smooth = True

    @staticmethod
    def sizes(setting: Setting) -> tuple[int, ...]:
        """Return the numbers of slices to try."""
        if setting.on_gates:
            return (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
        return (8, 16, 32, 64, 128, 256)

    @property
    def _rate(self) -> float:
        return self.setting.unit * self.setting.strength

    def bounds(self) -> Bounds:
        """Return the range of each entry of x."""
        on_gates = self.setting.on_gates
        longest = min(self.size * (6.0 if on_gates else 1.0), self.setting.time_limit * self._rate)
        top = math.log(max(longest, 1e-6))
        knots = [(0.0, 1.0)] * min(self.size, _KNOTS)
        return [(top - 8, top), (0.0, 4.0 if on_gates else 1.0), *knots]

    def guesses(self, smaller: Matrix | None) -> list[Matrix]:
        """Return linear ramps, and the best ramp so far, slowed down."""
        count, longest = min(self.size, _KNOTS), self.bounds()[0][1] or 0.0
        middles = (np.arange(count) + 0.5) / count
        found = [np.r_[min(longest, math.log(self.size * step)), 1, middles] for step in (0.4, 1)]
        if smaller is not None:
            knots = _resampled(np.sort(smaller[2:]), count)
            found[0] = np.r_[min(longest, smaller[0] + 0.4), smaller[1], knots]
        return found

    def _slices(self, x: Matrix) -> tuple[Matrix, float]:
        """Return the angles (bonds, onsite, field) that act together in each slice."""
        time, s = math.exp(x[0]) / self._rate, _resampled(np.sort(x[2:]), self.size)
        rows = np.stack([s, s, (1 - s) * x[1] * self.setting.unit], axis=1)
        return rows * self.setting.strength * time / self.size, time

    def layers(self, x: Matrix) -> tuple[Matrix, float]:
        """Return the ramp in Trotter steps. The first half step of phases only meets the start."""
        rows, time = self._slices(x)
        steps = 1 if self.setting.on_gates else max(2, 64 // self.size)
        rows = np.repeat(rows / steps, steps, axis=0)
        rows[:, 1:] /= 2
        rows[:-1, 1:] += rows[1:, 1:].copy()
        return rows, time

    def entry(self, x: Matrix) -> Entry:
        """Return the experiment at x."""
        what = "A ramp from a field to H_S, with its time and shape tuned, in"
        if self.setting.on_gates:
            return self._alternating(x, f"{what} {_counted(self.size, 'Trotter step')}")
        rows, time = self._slices(x)
        return self._entry(rows, time, self._faithful_circuit(rows), f"{what} {self.size} slices")


class Layers(Family):
    """The bonds of H_S and the phases of single modes in turn. x holds every angle.

    A layer takes the time that its angles need at the strength of H_S.
    """

    smooth = False

    @staticmethod
    def sizes(setting: Setting) -> tuple[int, ...]:
        """Return the numbers of layers to try."""
        return (1, 2, 3, 4, 5, 6, 8, 11, 16, 23, 32, 45, 64)

    @functools.cached_property
    def _units(self) -> Matrix:
        """The angles (bonds, onsite, field) that each entry of a layer's vector stands for."""
        units = np.diag([1 / self.setting.unit, 1 / self.setting.unit, 1])
        return units[[0, 2]] if self.trainer.onsite_is_field else units

    def bounds(self) -> Bounds:
        """Return no limits."""
        return [(None, None)] * (self.size * len(self._units))

    def guesses(self, smaller: Matrix | None) -> list[Matrix]:
        """Return a coarse ramp, and the best layers so far, stretched to this size."""
        s = (np.arange(self.size) + 0.5) / self.size
        ramp = np.stack([s, s, 1 - s / 2] if len(self._units) == 3 else [s, 1 - s / 2], axis=1)
        if smaller is None:
            return [ramp.ravel()]
        columns = smaller.reshape(-1, len(self._units)).T
        stretched = np.stack([_resampled(column, self.size) for column in columns], axis=1)
        return [stretched.ravel(), ramp.ravel()]

    def layers(self, x: Matrix) -> tuple[Matrix, float]:
        """Return the angles of each layer, shrunk to fit any limit, and the time of them all."""
        angles = x.reshape(self.size, -1) @ self._units
        time = float(np.abs(x).sum()) / self.setting.unit / self.setting.strength
        limit = self.setting.time_limit
        return (angles, time) if time <= limit else (angles * limit / time, limit)

    def entry(self, x: Matrix) -> Entry:
        """Return the experiment at x."""
        layers = _counted(self.size, "layer")
        return self._alternating(x, f"{layers} of bonds and then phases, with every angle tuned")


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
    system = setting.system
    return system.is_quadratic and (isinstance(system, Chain) or len(bond_layers(setting)) < 2)


def _resampled(values: Matrix, count: int) -> Matrix:
    """Return `count` evenly spaced values along the line through the given ones."""
    return np.asarray(np.interp(np.linspace(0, len(values) - 1, count), range(len(values)), values))


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}") + 0.0


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
