"""What all families of cycles that evolve under a Hamiltonian share: their numbers as a vector."""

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
        self._unit = self.flat(unit)[self._free]
        self._logarithmic = self.flat(logarithmic)[self._free] > 0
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
            sizes[:, BATH] = numbers.deltas[of_delta]
            sizes[:, layout.couplings] = g * numbers.amplitudes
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
