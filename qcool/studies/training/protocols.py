"""Families that keep the shape of a given cycle, and vary its few numbers."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.systems.sector import stated_sector
from qcool.model.systems.system import System
from qcool.studies.design.rules import plan
from qcool.studies.design.scales import sector_range
from qcool.studies.training.descent import Cost, Point, Search, Visit, least
from qcool.studies.training.evolution import Evolution, Numbers, offsets_of, own_numbers
from qcool.studies.training.family import Found
from qcool.support.notes import counted

LONGEST_TIME = 100.0
"""Over the system's energy scale. Longer is nearly always colder, and costs more gates."""
WEAKEST = 1e-3
"""Below this coupling, in units of the band's top, e no longer changes but rounding grows."""


def _highest_frequency(system: System) -> float:
    """Return the highest bath frequency that matters near a system's ground state."""
    top = float(plan(system, check=False).experiment.frequencies().max())
    if sector := stated_sector(system):  # A molecule's design also empties holes in its core.
        return min(top, sector_range(system, sector)[0])
    return top


class OwnShape(Evolution):
    """A given cycle, with g, its frequencies, times, couplings and pulse free.

    Args:
        experiment: The cycle.
        steps: The Trotter steps of the members' circuits, if they are to be set.
        thetas: The cost is the mean over these values of system.theta, if there are any.
    """

    def __init__(
        self,
        experiment: Experiment,
        steps: int | None = None,
        thetas: Sequence[float] | None = None,
    ) -> None:
        own, protocol, self._steps = own_numbers(experiment), experiment.protocol, steps
        self.name = f"own shape, {counted(steps, 'step')}" if steps else "own shape"
        self.depth, self._shape = steps or 0, own.amplitudes
        self._designed, scale = None, experiment.system.band()[1]
        with contextlib.suppress(InputError):
            scale = _highest_frequency(experiment.system)
            self._designed = plan(experiment.system, protocol.temperature, check=False).experiment
        self._scale, self.longest = scale, max(LONGEST_TIME / scale, 1.25 * max(protocol.time))
        if protocol.temperature and self._designed:  # A cold Gibbs state needs long pulses.
            self.longest = max(self.longest, *self._designed.protocol.time)
        super().__init__(
            own._replace(amplitudes=experiment.coupling.g * own.amplitudes),
            unit=Numbers(0.2 * scale, 0.3, 0.1 * scale, [0.2, 0.7]),
            logarithmic=Numbers(False, True, False, [True, False]),
            thetas=thetas,
        )
        self.limit(
            Numbers(0, 0.05 / scale, -3 * scale, [0.04, -6]),
            Numbers(6 * scale, self.longest, 3 * scale, [1, 6]),
        )

    def example(self, base: Experiment) -> Experiment:
        """Return a member near the given one."""
        return self.experiment(self.first + np.linspace(0.1, 0.2, len(self.first)), base)

    def starts(self, count: int, rng: np.random.Generator, found: Sequence[Found]) -> list[Matrix]:
        """Return the given or best protocol, that of `design` in its shape, and random ones.

        The random ones are short and strong if there is no pulse, or only a few Trotter steps.
        """
        pulsed, points = bool(self.given.pulse.size), []
        is_long, shape = pulsed and not self._steps, self._shape
        shape = shape / np.abs(shape).max() if shape.any() else np.ones_like(shape)
        if (designed := self._designed) and designed.protocol.pulse and not self._steps:
            deltas, times, _, pulse, _ = own_numbers(designed)
            lists = (
                np.resize(np.minimum(deltas, self._scale), self.given.deltas.shape),
                np.resize(times, self.given.times.shape),
            )
            points.append(Numbers(*lists, designed.coupling.g * shape, pulse))
        while len(points) < count - 1:
            deltas, times, amplitudes, pulse, _ = (rng.random(part.shape) for part in self.given)
            shape = shape if pulsed else 2 * amplitudes - 1  # It must tell cooling from heating.
            points.append(
                Numbers(
                    (0.3 + 0.7 * deltas) * self._scale,
                    (25 * 3**times if is_long else 1.5 * 5**times) / self._scale,
                    rng.uniform(0.15, 0.5) * self._scale * shape / np.abs(shape).max(),
                    np.add([0.12, 0], pulse * [0.08, 2.5]) if pulsed else (),
                )
            )
        others = [self.vector(point).clip(self._low, self._high) for point in points]
        return [found[-1].x if found else self.first, *others][:count]

    def _other_keys(self, base: Experiment) -> dict[str, Any]:
        circuit = {
            "circuit.synthesis": None,
            "circuit.tolerance": None,
            "circuit.steps": self._steps,
        }
        return circuit if self._steps else {}

    def notes(self, x: Matrix) -> list[str]:
        """Say so if the search wanted a longer time than it was allowed."""
        if not math.isclose(self.numbers(x).times.max(), self.longest, rel_tol=1e-3):
            return []
        return [
            f"protocol.time reached {self.longest:.4g}, the longest that was searched. Start from "
            "a longer one to search further, at the price of deeper circuits."
        ]


class FixedStrength(Evolution):
    """The paper's family: delta, the time, and lambda and mu at each offset.

    g and the largest of lambda and mu keep their size. Otherwise the search for a cold steady state
    would trade its cooling rate away without end, by making the coupling ever weaker.
    """

    name = "fixed strength"

    def __init__(self, experiment: Experiment, thetas: Sequence[float] | None = None) -> None:
        own, top, g = own_numbers(experiment), experiment.system.band()[1], experiment.coupling.g
        largest = float(np.abs(own.amplitudes).max())
        if not (strength := abs(g) * largest):
            raise InputError(
                f"coupling.g = {g:g} times the largest lambda or mu is 0, and the search keeps "
                "that strength; make both non-zero."
            )
        super().__init__(own, Numbers(top, 3 / top, largest, 0), thetas=thetas)
        longest = 3 / top * max(10, top / max(strength, WEAKEST * top))
        self.limit(Numbers(0, 0.09 / top, -largest, 0), Numbers(4 * top, longest, largest, 0))
        reach = np.abs(offsets_of(experiment))
        self._reach, self._lists = np.tile(reach - reach.min(), 2), len(own.deltas) + len(own.times)

    def starts(self, count: int, rng: np.random.Generator, found: Sequence[Found]) -> list[Matrix]:
        """Return the given protocol, and then short cycles with couplings that fall with range."""
        points = [self.first]
        for _ in range(count - 1):
            deltas, times, amplitudes = (rng.random(part.shape) for part in self.given[:3])
            amplitudes = (2 * amplitudes - 1) * 0.5**self._reach
            points.append(
                np.r_[0.3 + 0.6 * deltas, 0.5 + 1.5 * times, amplitudes / max(abs(amplitudes))]
            )
        return points

    def experiment(self, x: Matrix, base: Experiment, *, rounded: bool = False) -> Experiment:
        """Return the member with all its digits: a deep steady state depends on them."""
        return super().experiment(x, base)

    def _strength(self, base: Experiment) -> float:
        return base.coupling.g

    def _coupling(self, amplitudes: Matrix, base: Experiment) -> tuple[float, Matrix]:
        return base.coupling.g, amplitudes * np.sign(amplitudes[np.abs(amplitudes).argmax()])

    def search(self, cost: Cost) -> Search:
        """Return the descent that holds the largest amplitude."""
        return _HoldingLargest(cost, self.bounds, self._lists)

    def notes(self, x: Matrix) -> list[str]:
        """Name the keys that the search pushed to the end of their range."""
        stuck = np.minimum(x - self._low, self._high - x)[: self._lists] < 1e-6
        pairs = zip(("delta", "time"), np.split(stuck, [len(self.given.deltas)]), strict=True)
        keys = " and ".join(f"protocol.{key}" for key, flags in pairs if flags.any())
        return [f"{keys} reached the end of the range searched."] if keys else []


class _HoldingLargest(Search):
    """Holds one amplitude at 1, and then another if that one gets there too."""

    def __init__(self, cost: Cost, bounds: Any, first_amplitude: int) -> None:
        super().__init__(cost)
        self._ranges, self._first = bounds, first_amplitude

    def descend(self, start: Matrix, steps: int, visit: Visit | None = None) -> Point:
        best, held = Point(math.inf, start), set[int]()
        for _ in range(2):
            largest = {n for n in range(self._first, len(start)) if abs(best.x[n]) > 1 - 1e-9}
            if not largest - held:
                break
            held.add(pivot := min(largest - held))
            bounds = list(self._ranges)
            bounds[pivot] = (np.sign(best.x[pivot]),) * 2
            search = Search(self.cost, bounds, method="SLSQP", tolerance=1e-9)
            best = least([best, search.descend(best.x, steps, visit)])
        return best
