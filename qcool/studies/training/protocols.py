"""Families of cycles that evolve under a Hamiltonian, and that keep the shape of a given one."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qcool.adjoints.controls import BATH, FACTORS, Controls, Generators, Goal, total
from qcool.adjoints.covariance import SteadyCovariance
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import cycles_done
from qcool.model.fermions.majorana import Matrix
from qcool.studies.design.rules import plan
from qcool.studies.training.descent import Cost, Point, Search, Visit, least
from qcool.studies.training.family import Bench, Family, Found, PullBack, six_digits

LONGEST_TIME = 100.0
"""Over the system's energy scale. Longer is nearly always colder, and costs more gates."""
WEAKEST = 1e-3
"""Below this coupling, in units of the band's top, e no longer changes but rounding grows."""


class Numbers(NamedTuple):
    """The numbers of a protocol, or something about each of them, such as its unit."""

    deltas: Any
    times: Any
    amplitudes: Any
    """g times lambda at each offset and then mu, or g alone for a bath of qubits."""
    pulse: Any = ()
    """The width and the ramp, if there is a pulse."""
    factors: Any = ()
    """By slice and key of `FACTORS`, or nothing if the experiment's own slices stay."""


class Evolution(Family):
    """Cycles whose `Numbers` vary. x holds those that are free, each in its unit.

    Args:
        given: The numbers, of which those that are not free keep their values.
        unit: For each kind of number, or for each number. One that is not free has the unit 0.
        logarithmic: Likewise, whether x holds the number's logarithm.
        thetas: The cost is the mean over these values of system.theta, if there are any.
    """

    def __init__(
        self,
        given: Numbers,
        unit: Numbers,
        logarithmic: Numbers = Numbers(False, False, False, False, False),  # noqa: B008
        thetas: Sequence[float] | None = None,
    ) -> None:
        self.given, self.thetas = Numbers(*(np.array(part, float) for part in given)), thetas
        self._free = self.flat(unit) != 0
        self._unit, self._logarithmic = (
            self.flat(unit)[self._free],
            self.flat(logarithmic)[self._free] > 0,
        )
        self.first = self.vector(self.given)
        """The x of the given numbers."""
        self.bounds = [(None, None)] * len(self.first)

    def flat(self, numbers: Numbers) -> Matrix:
        """Return one array of all numbers. A single value stands for all of its kind."""
        pairs = zip(numbers, self.given, strict=True)
        return np.concatenate([np.broadcast_to(a, b.shape).ravel() for a, b in pairs if b.size])

    def vector(self, numbers: Numbers) -> Matrix:
        """Return the x of these numbers."""
        values = self.flat(numbers)[self._free].astype(float)
        np.log(np.maximum(values, 1e-12), out=values, where=self._logarithmic)
        return np.asarray(values / self._unit)

    def numbers(self, x: Matrix, *, rounded: bool = False) -> Numbers:
        """Invert `vector`."""
        values, free = self.flat(self.given), x * self._unit
        np.exp(free, out=free, where=self._logarithmic)
        values[self._free] = six_digits(free) if rounded else free
        parts = np.split(values, np.cumsum([part.size for part in self.given])[:-1])
        return Numbers(*(a.reshape(b.shape) for a, b in zip(parts, self.given, strict=True)))

    def limit(self, low: Numbers, high: Numbers) -> None:
        """Set the bounds, widened to hold the given numbers."""
        self._low = np.minimum(self.vector(low), self.first)
        self._high = np.maximum(self.vector(high), self.first)
        self.bounds = list(zip(self._low, self._high, strict=True))

    def controls(self, base: Experiment) -> Callable[[Matrix], tuple[Controls, PullBack]]:
        """Return the map from x to the angles: time x a slice's factor x a generator's size."""
        example = self.example(base)
        layout, counts = Generators(example), (len(self.given.deltas), len(self.given.times))
        keys, own_factors, g = layout.keys(), layout.factors(), self._strength(base)
        # The lists of frequencies and of times are spread over a period, as the engines do it.
        draws = example.replace({"protocol.time": [1.0] * counts[1]}).period().times
        cycles = cycles_done(base.protocol.initial) + np.arange(len(draws))
        of_delta, of_time = (cycles % count for count in counts)

        def at(x: Matrix) -> tuple[Controls, PullBack]:
            numbers = self.numbers(x)
            factors = layout.factors(numbers.factors) if numbers.factors.size else own_factors
            times, sizes = numbers.times[of_time] * draws, np.ones((len(draws), layout.count))
            sizes[:, BATH], sizes[:, layout.couplings] = (
                numbers.deltas[of_delta],
                g * numbers.amplitudes,
            )
            durations = times[:, None] / len(factors)

            def pull_back(gradient: Controls) -> Matrix:
                weighted = (gradient.angles * factors).sum(axis=1)
                by_sizes = weighted * durations
                by_times = gradient.times + (weighted * sizes).sum(axis=1) / len(factors)
                slopes = Numbers(
                    np.bincount(of_delta, by_sizes[:, BATH], counts[0]),
                    np.bincount(of_time, by_times * draws, counts[1]),
                    g * by_sizes[:, layout.couplings].sum(axis=0),
                    gradient.pulse,
                    np.einsum("csk,ck->sk", gradient.angles, sizes * durations) @ keys.T,
                )
                scale = np.where(self._logarithmic, self.flat(numbers)[self._free], 1)
                return np.asarray(self.flat(slopes)[self._free] * self._unit * scale)

            return Controls(factors * (sizes * durations)[:, None], times, numbers.pulse), pull_back

        return at

    def adjoint(self, bench: Bench) -> Callable[[Controls], tuple[float, Controls]]:
        """Return the cost of the controls, or its mean over `thetas`."""
        if not self.thetas:
            return super().adjoint(bench)
        examples = at_angles(self.example(bench.base), self.thetas)
        if bench.adjoint is SteadyCovariance:
            return SteadyCovariance(examples[0], bench.goal, others=examples[1:])
        each = [bench.adjoint(example, Goal.of(example)) for example in examples]

        def mean(controls: Controls) -> tuple[float, Controls]:
            values, gradients = zip(*(adjoint(controls) for adjoint in each), strict=True)
            return sum(values) / len(each), Controls(*(g / len(each) for g in total(gradients)))

        return mean

    def experiment(self, x: Matrix, base: Experiment, *, rounded: bool = False) -> Experiment:
        """Return `base` with the numbers at x."""
        numbers = self.numbers(x, rounded=rounded)
        changes = {"protocol.delta": numbers.deltas, "protocol.time": numbers.times}
        if numbers.pulse.size:
            changes["protocol.pulse.width"], changes["protocol.pulse.ramp"] = numbers.pulse
        if numbers.factors.size:
            # Free layers are matchgates. Interactions would take several times as many CZ.
            fixed = {} if base.system.is_quadratic else {"interaction": 0}
            rows = (dict(zip(FACTORS, row, strict=True)) for row in numbers.factors.tolist())
            changes["protocol.slices"] = [row | fixed for row in rows]
        changes["coupling.g"], shape = self._coupling(numbers.amplitudes, base)
        if not base.coupling.has_qubit_bath:
            tables = np.split(six_digits(shape) if rounded else shape, 2)
            for key, table in zip(("lambda", "mu"), tables, strict=True):
                changes[f"coupling.{key}"] = dict(zip(offsets_of(base), table, strict=True))
        return base.replace(changes | self._other_keys(base))

    def _strength(self, base: Experiment) -> float:
        """Return the factor that the amplitudes leave out."""
        return 1.0

    def _coupling(self, amplitudes: Matrix, base: Experiment) -> tuple[float, Matrix]:
        """Return g, and lambda and mu. A sign that all share only redefines the bath's modes."""
        largest = amplitudes[np.abs(amplitudes).argmax()]
        return abs(largest), amplitudes / largest if largest else np.ones_like(amplitudes)

    def _other_keys(self, base: Experiment) -> dict[str, Any]:
        """Return the further dotted keys that all members have."""
        return {}


def offsets_of(experiment: Experiment) -> list[int]:
    """Return the offsets at which lambda and mu are free."""
    return experiment.coupling.offsets or [0]


def own_numbers(experiment: Experiment) -> Numbers:
    """Return an experiment's numbers, with lambda and mu not yet multiplied by g."""
    coupling, pulse = experiment.coupling, experiment.protocol.pulse
    amplitudes = [
        t.get(j, 0.0) for t in (coupling.lambda_, coupling.mu) for j in offsets_of(experiment)
    ]
    return Numbers(
        experiment.frequencies(),
        np.array(experiment.protocol.time),
        np.array([1.0] if coupling.has_qubit_bath else amplitudes),
        [pulse.width, pulse.ramp] if pulse else [],
    )


def at_angles(experiment: Experiment, thetas: Sequence[float] | None) -> list[Experiment]:
    """Return the experiment at each of these angles, or by itself if there are none."""
    return [experiment.replace({"system.theta": x}) for x in thetas] if thetas else [experiment]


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
        self.name = "own shape" + (f", {steps} step{'s' * (steps > 1)}" if steps else "")
        self.depth, self._shape = steps or 0, own.amplitudes
        self._designed, scale = None, experiment.system.band()[1]
        with contextlib.suppress(InputError):
            scale = float(plan(experiment.system, check=False).experiment.frequencies().max())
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
                np.resize(deltas, self.given.deltas.shape),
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
