"""Families of short Trotter circuits with a fermionic bath, which repeat one cycle."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qcool.adjoints.controls import FACTORS
from qcool.compiler.register import site_register
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.studies.training.evolution import Evolution, Numbers, own_numbers
from qcool.studies.training.family import Found, best_of, six_digits
from qcool.studies.training.sizes import shortened
from qcool.support.notes import counted

_LOCAL, _PHASES, _BONDS = (1, 0, 1, 1, 1), (1, 0, 1, 0, 0), (0, 1, 0, 0, 0)
"""The `FACTORS` that act in each kind of slice."""


def _one_cycle(steps: int) -> dict[str, Any]:
    """Return the keys that make a cycle one Trotter circuit, which is repeated."""
    circuit = {"synthesis": None, "order": 2, "steps": steps, "tolerance": None}
    protocol = {"protocol.random_times": None, "protocol.pulse": None}
    return protocol | {f"circuit.{key}": value for key, value in circuit.items()}


class Constant(Evolution):
    """The paper's cycle, with a Hamiltonian that is constant in time, in some Trotter steps.

    Its `depth` counts the layers of its circuit: local gates and bonds in turn.
    """

    def __init__(self, experiment: Experiment, steps: int) -> None:
        own, top = own_numbers(experiment), experiment.system.band()[1]
        amplitudes = experiment.coupling.g * own.amplitudes
        given = Numbers(
            [own.deltas.mean()], [own.times.mean()], amplitudes, (), [[1] * len(FACTORS)]
        )
        super().__init__(given, Numbers(top / 2, 2 / top, top / 2, 0, 0))
        self.name, self.depth = f"constant, {counted(steps, 'step')}", 2 * steps + 1
        self.steps, self.bounds = steps, [(None, None), (0.01, None), *self.bounds[2:]]

    def starts(self, count: int, rng: np.random.Generator, found: Sequence[Found]) -> list[Matrix]:
        """Return the best so far, and then short times with strong couplings."""
        amplitudes = len(self.first) - 2
        draws = (
            np.r_[rng.uniform(0.5, 2, 2), rng.normal(0, 0.5, amplitudes)] for _ in range(count - 1)
        )
        return [best_of(found).x if found else self.first, *draws]

    def _other_keys(self, base: Experiment) -> dict[str, Any]:
        return _one_cycle(self.steps)


class Layered(Evolution):
    """Local gates and bonds in turn, with free angles in every layer.

    A local layer is two slices: the second turns only phases, costs no gate of its own, and makes
    the layer any matchgate on a site and its bath. The time is fixed, as it acts only on the
    model's own noise.
    """

    kind, fewest_layers = "free angles", 3

    def __init__(self, experiment: Experiment, layers: int, time: float) -> None:
        acting = np.array([_LOCAL, _PHASES, _BONDS] * layers)[: layers + (layers + 1) // 2]
        top, count = experiment.system.band()[1], len(own_numbers(experiment).amplitudes)
        time, factors = float(six_digits(time)), np.zeros(acting.shape)
        factors[: self.frozen] = self._opening(experiment) * len(acting) / time
        acting[: self.frozen] = 0
        units = acting * [1 / top, 1 / top, 1, 0.5, 0.5] * len(acting) / time
        # With one offset, the factors on lambda and mu already give them any size.
        super().__init__(
            Numbers([1], [time], [1] * count, (), factors), Numbers(0, 0, count > 2, 0, units)
        )
        self.name, self.depth = f"{self.kind}, {layers} layers", layers

    def _opening(self, experiment: Experiment) -> Matrix:
        """Return the angles of the slices that are frozen."""
        return np.zeros((0, len(FACTORS)))

    def starts(self, count: int, rng: np.random.Generator, found: Sequence[Found]) -> list[Matrix]:
        """Return the best cycle so far that it contains, and then random ones."""
        within = [each for each in found if self._contains(each.family)]
        points = [self.warm_start_from(best_of(within))] if within else []
        return points + [rng.normal(size=len(self.first)) for _ in range(count - len(points))]

    def _contains(self, other: Any) -> bool:
        return bool(other.depth <= self.depth and other.frozen >= self.frozen)

    def warm_start_from(self, found: Found) -> Matrix:
        """Return the x of a cycle that was found, with any further layers idle."""
        if not isinstance(other := found.family, Evolution):
            raise TypeError("only a cycle that evolves has layers of this kind")
        numbers, slices = other.numbers(found.x), len(self.given.factors)
        # Here delta and the largest of lambda and of mu are 1, so their sizes go into the angles.
        shapes = np.reshape(numbers.amplitudes, (2, -1))
        largest = np.array([shape[np.abs(shape).argmax()] or 1 for shape in shapes])
        rates = numbers.factors * [1, 1, *numbers.deltas, *largest]
        angles = rates * numbers.times / len(rates)
        if isinstance(other, Constant):  # Write its Trotter steps out, as slices.
            local, bonds = angles[0] * np.array([_LOCAL, _BONDS]) / other.steps
            rows = [local, 0 * local, bonds] * other.steps
            angles = np.array([local / 2, *rows[1:], local / 2])
        factors = np.pad(angles, ((0, slices), (0, 0)))[:slices] * slices / self.given.times
        amplitudes = (shapes / largest[:, None]).ravel()
        return self.vector(self.given._replace(amplitudes=amplitudes, factors=factors))

    def _other_keys(self, base: Experiment) -> dict[str, Any]:
        return _one_cycle(1)


class Handover(Layered):
    """Free angles, after two fixed layers that hand half of each bath mode to the next site.

    The first layer exchanges one Majorana operator of each site with one of its bath mode, and the
    second moves it across a bond. Both are Clifford gates, which take half the CZ of free ones.
    A bath mode's two halves then lie on neighbouring sites, as in the chain's topological phase.
    """

    kind, fewest_layers, frozen = "handover", 4, 3

    def _opening(self, experiment: Experiment) -> Matrix:
        opening = np.zeros((3, len(FACTORS)))
        opening[0, 3:], opening[2, 1] = math.pi / 4, math.pi / 2 / _single_bond(experiment)
        return opening

    @staticmethod
    def suits(experiment: Experiment) -> bool:
        """Whether there is a local bath mode on every site, and a bond to hand it across."""
        coupling, scale = experiment.coupling, experiment.system.energy_scale()
        is_local = (
            coupling.offsets == [0] and coupling.modes is None and experiment.system.sites > 2
        )
        return is_local and _single_bond(experiment) > 0.1 * scale


def _single_bond(experiment: Experiment) -> float:
    """Return the strength of the bonds if each joins one pair of Majorana operators, and else 0."""
    matrix = site_register(shortened(experiment, 8)).system.matrix.tocoo()
    joins = (matrix.row // 2 != matrix.col // 2) & (np.abs(matrix.data) > 1e-12)
    sizes = np.abs(matrix.data[joins])
    is_single = len(set(matrix.row[joins])) == len(sizes) > 0 and np.ptp(sizes) < 1e-12
    return float(sizes[0]) if is_single else 0.0
