"""What all families of cycles that evolve under a Hamiltonian share: their numbers as a vector.

A member has three forms. Its `Numbers` are those of its file. Its vector x holds the numbers that
are free, each in its unit. Its `Controls` are the angles that an adjoint takes.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qcool.adjoints.controls import BATH, FACTORS, Controls, Generators, Goal, amplitudes, total
from qcool.adjoints.covariance import SteadyCovariance
from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import cycles_done
from qcool.model.fermions.majorana import Matrix
from qcool.studies.training.family import Bench, Family, PullBack, six_digits


class Numbers(NamedTuple):
    """The numbers of a protocol, or something about each of them, such as its unit."""

    deltas: Any
    """The list of bath frequencies."""
    times: Any
    """The list of times."""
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
        self._free = self._flat(unit) != 0
        self._unit = self._flat(unit)[self._free]
        self._logarithmic = self._flat(logarithmic)[self._free] > 0
        self.first = self.vector(self.given)
        """The x of the given numbers."""
        self.bounds = [(None, None)] * len(self.first)

    def _flat(self, numbers: Numbers) -> Matrix:
        """Return one array of all numbers. A single value stands for all of its kind."""
        pairs = zip(numbers, self.given, strict=True)
        return np.concatenate([np.broadcast_to(a, b.shape).ravel() for a, b in pairs if b.size])

    def vector(self, numbers: Numbers) -> Matrix:
        """Return the x of these numbers."""
        values = self._flat(numbers)[self._free].astype(float)
        np.log(np.maximum(values, 1e-12), out=values, where=self._logarithmic)
        return np.asarray(values / self._unit)

    def numbers(self, x: Matrix, *, rounded: bool = False) -> Numbers:
        """Return the numbers at x, which inverts `vector`."""
        values, free = self._flat(self.given), x * self._unit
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
        generators, g = Generators(example), self._strength(base)
        keys, own_factors = generators.keys(), generators.factors()
        # Each cycle of a period takes one entry of each list, and a random time is a multiple of
        # that entry: its `draw`. Other times have a draw of 1.
        delta_count, time_count = len(self.given.deltas), len(self.given.times)
        draws = example.replace({"protocol.time": [1.0] * time_count}).period().times
        cycles = cycles_done(base.protocol.initial) + np.arange(len(draws))
        delta_entry, time_entry = cycles % delta_count, cycles % time_count

        def at(x: Matrix) -> tuple[Controls, PullBack]:
            numbers = self.numbers(x)
            factors = generators.factors(numbers.factors) if numbers.factors.size else own_factors
            times = numbers.times[time_entry] * draws
            durations = times[:, None] / len(factors)  # Of each cycle's slices.
            sizes = np.ones((len(draws), generators.count))  # By cycle and generator.
            sizes[:, BATH] = numbers.deltas[delta_entry]
            sizes[:, generators.couplings] = g * numbers.amplitudes

            def pull_back(gradient: Controls) -> Matrix:
                by_product = (gradient.angles * factors).sum(axis=1)  # By sizes * durations.
                by_sizes = by_product * durations
                by_times = gradient.times + (by_product * sizes).sum(axis=1) / len(factors)
                by_numbers = Numbers(
                    deltas=np.bincount(delta_entry, by_sizes[:, BATH], delta_count),
                    times=np.bincount(time_entry, by_times * draws, time_count),
                    amplitudes=g * by_sizes[:, generators.couplings].sum(axis=0),
                    pulse=gradient.pulse,
                    factors=np.einsum("csk,ck->sk", gradient.angles, sizes * durations) @ keys.T,
                )
                return self._by_vector(numbers, by_numbers)

            return Controls(factors * (sizes * durations)[:, None], times, numbers.pulse), pull_back

        return at

    def _by_vector(self, numbers: Numbers, by_numbers: Numbers) -> Matrix:
        """Return the derivative by x, from that by the numbers."""
        scale = np.where(self._logarithmic, self._flat(numbers)[self._free], 1)
        return np.asarray(self._flat(by_numbers)[self._free] * self._unit * scale)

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
        """Return g if the amplitudes are lambda and mu alone, and 1 if they include it."""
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
    pulse = experiment.protocol.pulse
    return Numbers(
        experiment.frequencies(),
        np.array(experiment.protocol.time),
        amplitudes(experiment.coupling, offsets_of(experiment)),
        [pulse.width, pulse.ramp] if pulse else [],
    )


def at_angles(experiment: Experiment, thetas: Sequence[float] | None) -> list[Experiment]:
    """Return the experiment at each of these angles, or by itself if there are none."""
    return [experiment.replace({"system.theta": x}) for x in thetas] if thetas else [experiment]
