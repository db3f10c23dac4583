"""A protocol as a vector: its frequencies, times, couplings and pulse."""

import contextlib
import math

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import cycles_done
from qcool.model.experiment.protocol import Frequencies
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.sensitivity import Controls, with_amplitudes
from qcool.studies.design import design

LONGEST_TIME = 100.0
"""Over the system's energy scale. Longer is nearly always colder, and costs more gates."""
NOTHING_TO_COOL = "system.hamiltonian is a constant, with nothing to cool; add a term."
_DIGITS = 6


def require_bath(experiment: Experiment) -> None:
    """Refuse an experiment that has no coupling to vary."""
    if experiment.coupling.kind == "none":
        raise InputError(
            'coupling.kind = "none" has no bath, and so no cooling to optimise; choose "exchange" '
            'or "density".'
        )


def written_out(experiment: Experiment) -> Experiment:
    """Return the experiment with any rule in protocol.delta replaced by its numbers."""
    if isinstance(experiment.protocol.delta, Frequencies):
        return experiment.replace({"protocol.delta": experiment.frequencies()})
    return experiment


def amplitudes_of(experiment: Experiment) -> Matrix:
    """Return lambda at each offset and then mu, or a single 1 for a bath of qubits."""
    coupling = experiment.coupling
    if coupling.has_qubit_bath:
        return np.ones(1)
    tables = (coupling.lambda_, coupling.mu)
    return np.array([table.get(j, 0.0) for table in tables for j in coupling.offsets])


class Period:
    """Spreads the lists of frequencies and times over the cycles of a period, as engines do."""

    def __init__(self, experiment: Experiment, most: int | None = None) -> None:
        protocol = experiment.protocol
        self._lengths = len(experiment.frequencies()), len(protocol.time)
        unit_times = experiment.replace({"protocol.time": [1.0] * len(protocol.time)})
        self._draws = unit_times.period().times[:most]
        cycles = cycles_done(protocol.initial) + np.arange(len(self._draws))
        self._deltas, self._times = (cycles % length for length in self._lengths)

    def spread(self, lists: Controls) -> Controls:
        """Return the controls of each cycle."""
        times = lists.times[self._times] * self._draws
        return lists._replace(deltas=lists.deltas[self._deltas], times=times)

    def gather(self, gradient: Controls) -> Controls:
        """Return the gradient by the entries of the lists, from that by each cycle's controls."""
        deltas, times = map(np.zeros, self._lengths)
        np.add.at(deltas, self._deltas, gradient.deltas)
        np.add.at(times, self._times, gradient.times * self._draws)
        return gradient._replace(deltas=deltas, times=times)


class Knobs:
    """The vector x of an experiment's `Controls`, with g multiplied into the amplitudes.

    A step of 1 in any entry is a moderate change. Times and the pulse's width enter by their
    logarithms.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, protocol = experiment, experiment.protocol
        self.given = Controls(
            experiment.frequencies(),
            np.array(protocol.time),
            experiment.coupling.g * amplitudes_of(experiment),
            np.array([protocol.pulse.width, protocol.pulse.ramp] if protocol.pulse else []),
        )
        self._designed, self.scale = None, experiment.system.band()[1]
        with contextlib.suppress(InputError):
            self.scale = float(design(experiment.system).frequencies().max())
            self._designed = design(experiment.system, protocol.temperature)
        if not self.scale:
            raise InputError(NOTHING_TO_COOL)

        self.longest = max(LONGEST_TIME / self.scale, 1.25 * max(protocol.time))
        if protocol.temperature and self._designed:  # A cold Gibbs state needs long pulses.
            self.longest = max(self.longest, *self._designed.protocol.time)
        self._logarithmic = self._filled(False, True, False, True, False).astype(bool)
        self._unit = self._filled(0.2 * self.scale, 0.3, 0.1 * self.scale, 0.2, 0.7)
        self._low = self._vector(self._filled(0, 0.05 / self.scale, -3 * self.scale, 0.04, -6))
        self._high = self._vector(self._filled(6 * self.scale, self.longest, 3 * self.scale, 1, 6))
        self.first = self._vector(np.concatenate(self.given))
        """The experiment's own protocol."""
        self._low, self._high = (
            np.minimum(self._low, self.first),
            np.maximum(self._high, self.first),
        )
        self.bounds = list(zip(self._low, self._high, strict=True))

    def _filled(self, delta: float, time: float, amplitude: float, *pulse: float) -> Matrix:
        """Return the flat array that has one value for each kind of control."""
        counts = [len(part) for part in self.given]
        return np.append(np.repeat([delta, time, amplitude], counts[:3]), pulse[: counts[3]])

    def _vector(self, values: Matrix) -> Matrix:
        logarithms = np.log(np.maximum(values, 1e-9 / self.scale))
        return np.asarray(np.where(self._logarithmic, logarithms, values) / self._unit)

    def _values(self, x: Matrix) -> Matrix:
        return np.exp(x * self._unit, out=x * self._unit, where=self._logarithmic)

    def _split(self, values: Matrix) -> Controls:
        return Controls(*np.split(values, np.cumsum([len(part) for part in self.given[:3]])))

    def controls(self, x: Matrix) -> Controls:
        """Return the lists at x."""
        return self._split(self._values(x))

    def slope(self, x: Matrix, gradient: Controls) -> Matrix:
        """Return the derivative by x, from that by the lists."""
        factors = self._unit * np.where(self._logarithmic, self._values(x), 1)
        return np.asarray(np.concatenate(gradient) * factors)

    def starts(self, count: int, rng: np.random.Generator, *, short: bool = False) -> list[Matrix]:
        """Return the experiment's protocol, that of `design` in its shape, and random ones.

        The random ones are `short` and strong if there is no pulse, or if this is asked for.
        """
        points = []
        shape = amplitudes_of(self._experiment)
        shape = shape / np.abs(shape).max() if shape.any() else np.ones_like(shape)
        if (designed := self._designed) and (pulse := designed.protocol.pulse) and not short:
            own = [designed.frequencies(), np.array(designed.protocol.time)]
            lists = [np.resize(new, len(old)) for new, old in zip(own, self.given, strict=False)]
            shaped = [pulse.width, pulse.ramp][: len(self.given.pulse)]
            points.append(np.concatenate([*lists, designed.coupling.g * shape, shaped]))
        while len(points) < count - 1:
            draws = self._split(rng.random(len(self.first)))
            times = 25 * 3**draws.times if len(draws.pulse) and not short else 1.5 * 5**draws.times
            strength = rng.uniform(0.15, 0.5) * self.scale
            if not len(draws.pulse):  # An abrupt coupling must itself tell cooling from heating.
                shape = 2 * draws.amplitudes - 1
            pulse_ = [0.12, 0.0][: len(draws.pulse)] + draws.pulse * [0.08, 2.5][: len(draws.pulse)]
            lists = [(0.3 + 0.7 * draws.deltas) * self.scale, times / self.scale]
            points.append(np.concatenate([*lists, strength * shape / np.abs(shape).max(), pulse_]))
        others = [self._vector(point).clip(self._low, self._high) for point in points]
        return [self.first, *others][:count]

    def experiment(self, x: Matrix, base: Experiment, *, rounded: bool = False) -> Experiment:
        """Return `base` with the protocol at x, to six digits if `rounded`."""

        def numbers(values: Matrix) -> Matrix:
            return np.array([float(f"{v:.{_DIGITS}g}") for v in values]) if rounded else values

        deltas, times, amplitudes, pulse = map(numbers, self.controls(x))
        largest = amplitudes[np.abs(amplitudes).argmax()]  # Its sign is that of the bath's modes.
        changes: dict[str, object] = {"protocol.delta": deltas, "protocol.time": times}
        if len(pulse):
            changes["protocol.pulse"] = {"width": pulse[0], "ramp": pulse[1]}
        changed = base.replace(changes | {"coupling.g": abs(largest)})
        if base.coupling.has_qubit_bath or not largest:
            return changed
        return with_amplitudes(changed, numbers(amplitudes / largest))

    def notes(self, x: Matrix) -> list[str]:
        """Say so if the search wanted a longer time than it was allowed."""
        if not math.isclose(self.controls(x).times.max(), self.longest, rel_tol=1e-3):
            return []
        return [
            f"protocol.time reached {self.longest:.4g}, the longest that was searched. Start from "
            "a longer one to search further, at the price of deeper circuits."
        ]
