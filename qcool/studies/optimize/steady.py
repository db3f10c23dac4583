"""The paper's search: the least steady e, over lambda_j, mu_j, delta and the time.

g and the largest coupling constant keep their size, as in the paper. Otherwise the search would
trade cooling rate for energy without end, by making the coupling ever weaker.
"""

import math
from collections.abc import Sequence

import numpy as np

from qcool.errors import InputError
from qcool.gaussian.engine import steady_state
from qcool.gaussian.gradient import SteadyEnergy, seconds_per_call
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import exact_model_notes
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.sensitivity import Controls, with_amplitudes
from qcool.results.optimum import Optimum
from qcool.studies.optimize.knobs import NOTHING_TO_COOL, Period, amplitudes_of
from qcool.studies.search import Point, Search, divide, least
from qcool.support.progress import Progress, silent

STARTS = 12
PHASE_POINTS = 20
_WEAKEST = 1e-3
"""Below this coupling, in units of the band's top, e no longer changes but rounding grows."""
_NOISE = 1e-12
_SCOUTING, _POLISHING = 60, 1000
_USUAL_CALLS = 70
"""From one start. The polish takes about as many, and seldom all that it may."""


def phase_angles(theta: float) -> tuple[float, ...]:
    """Return the midpoints of equal parts of the phase, pi/4 wide, that theta lies in."""
    eighths = theta / (math.pi / 4)
    index = round(eighths)
    if abs(eighths - index) > 1e-9:
        index = math.floor(eighths)
    elif index % 2:
        raise InputError(
            f"system.theta = {theta:g} is critical, in neither phase; move it into one."
        )
    elif index % 4:
        index -= 1
    return tuple(math.pi / 4 * (index + (n + 0.5) / PHASE_POINTS) for n in range(PHASE_POINTS))


def family(experiment: Experiment, thetas: Sequence[float] | None) -> list[Experiment]:
    """Return the experiment at each of these angles, or by itself if there are none."""
    return [experiment.replace({"system.theta": x}) for x in thetas] if thetas else [experiment]


def _measure(experiment: Experiment, thetas: Sequence[float] | None) -> tuple[float | None, float]:
    states = [steady_state(one) for one in family(experiment, thetas)]
    energies = [s.relative_energy for s in states if s.relative_energy is not None]
    mean = float(np.mean(energies)) if len(energies) == len(states) else None
    return mean, min(state.cooling_rate for state in states)


class _Cost:
    """e as a function of x = (frequencies, times, couplings), each in its natural unit."""

    def __init__(self, experiment: Experiment, thetas: Sequence[float] | None) -> None:
        coupling, protocol = experiment.coupling, experiment.protocol
        amplitudes = amplitudes_of(experiment)
        top, largest = experiment.system.band()[1], max(map(abs, amplitudes), default=0.0)
        if not (strength := abs(coupling.g) * largest):
            raise InputError(
                f"coupling.g = {coupling.g:g} times the largest lambda or mu is 0, and the search "
                "keeps that strength; make both non-zero."
            )
        if not top:
            raise InputError(NOTHING_TO_COOL)
        self.experiment, deltas = experiment, experiment.frequencies()
        sizes = [len(deltas), len(protocol.time), len(amplitudes)]
        self.cuts = np.cumsum(sizes)[:2]
        self.unit = np.repeat([top, 3 / top, largest], sizes)
        self.first: Matrix = np.concatenate([deltas, protocol.time, amplitudes]) / self.unit
        self.low = np.minimum(np.repeat([0, 0.03, -1], sizes), self.first)
        longest = max(10, top / max(strength, _WEAKEST * top))
        self.high = np.maximum(np.repeat([4, longest, 1], sizes), self.first)
        self.reach = np.tile(np.abs(coupling.offsets) - np.abs(coupling.offsets).min(), 2)

        self.period = Period(experiment)
        self.energy = SteadyEnergy(family(_strengthened(experiment, strength, top), thetas))

    def __call__(self, x: Matrix) -> tuple[float, Matrix]:
        deltas, times, amplitudes = np.split(x * self.unit, self.cuts)
        lists = Controls(deltas, times, amplitudes, np.zeros(0))
        energy, gradient = self.energy(self.period.spread(lists))
        return energy, np.concatenate(self.period.gather(gradient)) * self.unit

    def draw(self, rng: np.random.Generator) -> Matrix:
        """Return a start where optima lie: short cycles, and couplings that fall with range."""
        deltas, times, amplitudes = np.split(rng.random(len(self.unit)), self.cuts)
        amplitudes = (2 * amplitudes - 1) * 0.5**self.reach
        return np.concatenate(
            [0.3 + 0.6 * deltas, 0.5 + 1.5 * times, amplitudes / np.abs(amplitudes).max()]
        )

    def build(self, x: Matrix) -> Experiment:
        """Return the experiment at x."""
        deltas, times, amplitudes = np.split(x * self.unit, self.cuts)
        changes = {"protocol.delta": deltas, "protocol.time": times}
        sign = np.sign(amplitudes[np.abs(amplitudes).argmax()])  # b -> -b changes nothing.
        return with_amplitudes(self.experiment.replace(changes), sign * amplitudes)

    def at_bounds(self, x: Matrix) -> list[str]:
        """Return the keys that the search pushed to the end of their range."""
        stuck = np.split(np.minimum(x - self.low, self.high - x) < 1e-6, self.cuts)
        keys = ("protocol.delta", "protocol.time")
        return [key for key, flags in zip(keys, stuck, strict=False) if flags.any()]


class _FixedStrength(Search):
    """Holds one coupling constant at 1, and then another if that one gets there too."""

    def __init__(self, cost: _Cost) -> None:
        super().__init__(cost)
        self._ranges, self._first = list(zip(cost.low, cost.high, strict=True)), cost.cuts[1]

    def descend(self, start: Matrix, steps: int, progress: Progress = silent) -> Point:
        best, held = Point(math.inf, start), set[int]()
        for share in divide(progress, [3, 1]):
            largest = {n for n in range(self._first, len(start)) if abs(best.x[n]) > 1 - 1e-9}
            if not largest - held:
                break
            held.add(pivot := min(largest - held))
            bounds = list(self._ranges)
            bounds[pivot] = (np.sign(best.x[pivot]),) * 2
            search = Search(self.cost, bounds, method="SLSQP", tolerance=1e-9)
            best = least([best, search.descend(best.x, steps, share)])
        progress(steps, steps)
        return best


def _strengthened(experiment: Experiment, strength: float, top: float) -> Experiment:
    """Scale g, kappa' and sqrt(kappa) up together, which leaves e as it is while all are weak."""
    noise = experiment.noise
    exchange = abs(noise.environment.coupling) if noise.environment else 0.0
    factor = max(1.0, _WEAKEST * top / max(strength, exchange, math.sqrt(noise.kappa * top)))
    changes = {"coupling.g": factor * experiment.coupling.g, "noise.kappa": factor**2 * noise.kappa}
    if noise.environment:
        changes["noise.environment.coupling"] = factor * noise.environment.coupling
    return experiment.replace(changes)


def seconds(experiment: Experiment, angles: tuple[float, ...] | None, starts: int) -> float:
    """Return about how long `optimize` takes."""
    each = seconds_per_call(experiment, in_blocks=experiment.is_uniform_ring)
    return each * len(angles or [0]) * _USUAL_CALLS * (starts + 1)


def optimize(
    experiment: Experiment,
    angles: tuple[float, ...] | None,
    starts: int,
    seed: int,
    progress: Progress,
    notes: list[str],
) -> Optimum:
    """Return the best protocol found, as `steady_state` scores it."""
    notes = [*exact_model_notes(experiment), *notes]
    search, rng = _Cost(experiment, angles), np.random.default_rng(seed)
    points = [search.first, *(search.draw(rng) for _ in range(starts - 1))]
    x = _FixedStrength(search).best_of(points, _SCOUTING, _POLISHING, progress).x
    best = search.build(x)
    before, (energy, rate) = _measure(experiment, angles), _measure(best, angles)

    if before[0] is not None and (energy is None or before[0] <= energy):
        best, (energy, rate) = experiment, before
        notes.append("Nothing better than the given protocol was found.")
    elif keys := search.at_bounds(x):
        notes.append(f"{' and '.join(keys)} reached the end of the range searched.")
    if energy is None:
        raise InputError(
            "Some mode never relaxes in any protocol that was tried; attach the bath to more "
            "modes with coupling.modes or coupling.range, add noise.kappa, or give more starts."
        )
    if rate and (needed := math.log(2 / max(energy, _NOISE)) / rate) > best.protocol.cycles:
        notes.append(
            f"Coming close to this steady state takes about {needed:.2g} cycles, and "
            f"protocol.cycles is {best.protocol.cycles}. Under noise.kappa the optimum is faster."
        )
    return Optimum(
        experiment=best,
        relative_energy=energy,
        initial_relative_energy=before[0],
        cooling_rate=rate,
        thetas=angles,
        sites=best.system.sites,
        value=energy,
        initial_value=before[0],
        notes=tuple(notes),
    )
