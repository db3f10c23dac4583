"""min e over lambda_j, mu_j, delta and t, for the exact model's steady state.

g and the largest coupling constant keep their size, as in the paper. Otherwise the search would
trade cooling rate for energy without end, by making the coupling ever weaker.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from qcool.errors import InputError, require_count
from qcool.gaussian.engine import steady_state
from qcool.gaussian.gradient import SteadyEnergy, with_amplitudes
from qcool.model.experiment import Experiment
from qcool.model.majorana import Matrix
from qcool.model.protocol import Frequencies
from qcool.model.requirements import exact_model_notes, require_quadratic
from qcool.model.system import Chain
from qcool.progress import Progress, silent
from qcool.results.optimum import Optimum
from qcool.studies.search import Point, Search, divide, least

STARTS = 12
PHASE_POINTS = 20
_WEAKEST = 1e-3
"""Below this coupling, in units of the band's top, e no longer changes but rounding grows."""
_NOISE = 1e-12
_SCOUTING, _POLISHING = 60, 1000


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


def _family(experiment: Experiment, thetas: Sequence[float] | None) -> list[Experiment]:
    return [experiment.replace({"system.theta": x}) for x in thetas] if thetas else [experiment]


def _measure(experiment: Experiment, thetas: Sequence[float] | None) -> tuple[float | None, float]:
    states = [steady_state(one) for one in _family(experiment, thetas)]
    energies = [s.relative_energy for s in states if s.relative_energy is not None]
    mean = float(np.mean(energies)) if len(energies) == len(states) else None
    return mean, min(state.cooling_rate for state in states)


class _Cost:
    """e as a function of x = (frequencies, times, couplings), each in its natural unit."""

    def __init__(self, experiment: Experiment, thetas: Sequence[float] | None) -> None:
        coupling, protocol = experiment.coupling, experiment.protocol
        tables = (coupling.lambda_, coupling.mu)
        amplitudes = [table.get(j, 0.0) for table in tables for j in coupling.offsets]
        top, largest = experiment.system.band()[1], max(map(abs, amplitudes), default=0.0)
        if not (strength := abs(coupling.g) * largest):
            raise InputError(
                f"coupling.g = {coupling.g:g} times the largest lambda or mu is 0, and the search "
                "keeps that strength; make both non-zero."
            )
        if not top:
            raise InputError("system.hamiltonian is a constant, with nothing to cool; add a term.")
        self.experiment, deltas = experiment, experiment.frequencies()
        sizes = [len(deltas), len(protocol.time), len(amplitudes)]
        self.cuts = np.cumsum(sizes)[:2]
        self.unit = np.repeat([top, 3 / top, largest], sizes)
        self.first: Matrix = np.concatenate([deltas, protocol.time, amplitudes]) / self.unit
        self.low = np.minimum(np.repeat([0, 0.03, -1], sizes), self.first)
        longest = max(10, top / max(strength, _WEAKEST * top))
        self.high = np.maximum(np.repeat([4, longest, 1], sizes), self.first)
        self.reach = np.tile(np.abs(coupling.offsets) - np.abs(coupling.offsets).min(), 2)

        unit_times = experiment.replace({"protocol.time": [1.0] * len(protocol.time)})
        self.draws = unit_times.period().times
        self.which = [np.arange(len(self.draws)) % size for size in sizes[:2]]
        self.energy = SteadyEnergy(_family(_strengthened(experiment, strength, top), thetas))

    def __call__(self, x: Matrix) -> tuple[float, Matrix]:
        deltas, times, amplitudes = np.split(x * self.unit, self.cuts)
        found = self.energy(deltas[self.which[0]], times[self.which[1]] * self.draws, amplitudes)
        by_delta = np.bincount(self.which[0], found.deltas, len(deltas))
        by_time = np.bincount(self.which[1], found.times * self.draws, len(times))
        return found.value, np.concatenate([by_delta, by_time, found.amplitudes]) * self.unit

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


def _check(experiment: Experiment, thetas: Any, starts: int, seed: int) -> None:
    require_quadratic(experiment, "the optimiser")
    require_count("starts", starts, 1)
    require_count("seed", seed, 0)
    if experiment.protocol.random_times == "average":
        raise InputError(
            'protocol.random_times = "average" cannot be optimised; set it to false, or to true '
            "to optimise over one draw."
        )
    if thetas is not None and not isinstance(experiment.system, Chain):
        raise InputError("system.hamiltonian has no theta to average over; optimise it as it is.")
    listed = isinstance(thetas, Sequence | np.ndarray) and not isinstance(thetas, str)
    if not (np.size(thetas) if listed else thetas in (None, "phase")):
        raise InputError(f'thetas = {thetas!r} gives no angles; give a list of them, or "phase".')


def optimize(
    experiment: Experiment,
    *,
    thetas: Sequence[float] | Literal["phase"] | None = None,
    starts: int = STARTS,
    seed: int = 0,
    progress: Progress = silent,
) -> Optimum:
    """Minimise the steady relative energy, under the experiment's kappa and environment.

    Every frequency, every time, and lambda and mu at every offset are free. `thetas` makes it the
    mean over those angles, or over the experiment's phase. The first start is the experiment
    itself, and the others are drawn from `seed`.
    """
    notes = list(exact_model_notes(experiment))
    _check(experiment, thetas, starts, seed)
    if isinstance(experiment.protocol.delta, Frequencies):
        experiment = experiment.replace({"protocol.delta": experiment.frequencies()})
        notes.append("The rule in protocol.delta was written out as numbers, and those optimised.")
    angles = None
    if thetas is not None and isinstance(experiment.system, Chain):
        given = phase_angles(experiment.system.theta) if isinstance(thetas, str) else thetas
        angles = tuple(Chain(sites=2, theta=theta).theta for theta in given)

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
        notes=tuple(notes),
    )
