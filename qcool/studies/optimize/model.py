"""The searches in the exact model: for the steady state, and for the state after the last cycle."""

import contextlib
import math

from qcool.adjoints.covariance import Covariance, SteadyCovariance
from qcool.adjoints.many_body import DensityMatrix
from qcool.adjoints.noisy import NoisyGates
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import exact_model_notes
from qcool.results.optimum import Optimum
from qcool.studies.design.rules import accurate_steps
from qcool.studies.optimize.plan import Plan
from qcool.studies.training.driver import Driver, Effort
from qcool.studies.training.evolution import own_numbers
from qcool.studies.training.family import Bench, Found
from qcool.studies.training.judge import MODEL, Judge, SteadyJudge
from qcool.studies.training.protocols import WEAKEST, FixedStrength, OwnShape
from qcool.studies.training.sizes import shortened
from qcool.support.notes import WARNING, counted

_USUAL_CALLS = 70
"""Of a descent to a steady optimum. The polish takes about as many, and seldom all that it may."""
_AFFORDABLE_SECONDS = 100.0
_CALL_SECONDS = 1.0
"""A chain is shortened until its cost and gradient take less, or to the last of these lengths."""
_FREE_SITES, _INTERACTING_SITES = (200, 64, 32, 16), (8, 6, 4)


class Steady(Plan):
    """The paper's search: the least steady e of free fermions."""

    usual_starts = 12

    def __init__(self, given: Experiment, starts: int, thetas: tuple[float, ...] | None) -> None:
        super().__init__(given, starts)
        self.small, self.judge = given, SteadyJudge(MODEL, thetas)
        self._bench = Bench.of(given, SteadyCovariance)
        self._family = FixedStrength(given, thetas)
        self.notes += exact_model_notes(given)

    def seconds(self) -> float:
        """Return about how long the training takes."""
        calls = len(self.judge.thetas or [0]) * _USUAL_CALLS * (self.starts + 1)
        return calls * SteadyCovariance.seconds(self.given)

    def finalists(self, driver: Driver) -> list[Found]:
        """Return the best protocol of the given strength."""
        bench = self._bench._replace(base=_strengthened(self.given))
        return [driver.train(self._family, bench, Effort(self.starts, 60, 1000))]

    def remarks(self, outcome: Optimum) -> list[str]:
        """Say so if the experiment's own cycles do not come close to this steady state."""
        rate, cycles = outcome.cooling_rate, self.given.protocol.cycles
        if self.given.protocol.random_times is True:
            mean = self.judge(outcome.experiment.replace({"protocol.random_times": "average"}))
            return [
                f"{WARNING}This steady state repeats the {counted(cycles, 'drawn time')} for ever, "
                "and the search has fitted those. More protocol.cycles draw others, and tend to "
                f"a mean e of {mean.relative_energy:.3g}."
            ]
        if not rate:
            return [
                "A mode of no energy never relaxes, so the rate does not tell how many cycles this "
                f"steady state takes. It may be far more than protocol.cycles = {cycles}; run it."
            ]
        needed = math.log(2 / max(outcome.relative_energy, 1e-12)) / rate
        if needed <= cycles:
            return []
        return [
            f"Coming close to this steady state takes about {needed:.2g} cycles, and "
            f"protocol.cycles is {cycles}. Under noise.kappa the optimum is faster."
        ]


def _strengthened(experiment: Experiment) -> Experiment:
    """Scale g, kappa' and sqrt(kappa) up together, which leaves e as it is while all are weak."""
    noise, g, top = experiment.noise, experiment.coupling.g, experiment.system.band()[1]
    exchange = abs(noise.environment.coupling) if noise.environment else 0.0
    strength = max(abs(g * own_numbers(experiment).amplitudes))
    factor = max(1.0, WEAKEST * top / max(strength, exchange, math.sqrt(noise.kappa * top)))
    changes = {"coupling.g": factor * g, "noise.kappa": factor**2 * noise.kappa}
    if noise.environment:
        changes["noise.environment.coupling"] = factor * noise.environment.coupling
    return experiment.replace(changes)


class LastCycle(Plan):
    """The state after the last cycle. Unlike a steady state, it rewards speed."""

    usual_starts = 6

    def __init__(self, given: Experiment, starts: int, thetas: tuple[float, ...] | None) -> None:
        super().__init__(given, starts)
        self.judge, is_free = Judge(MODEL, thetas), given.is_quadratic
        adjoint = Covariance if is_free else DensityMatrix
        for sites in (given.system.sites, *(_FREE_SITES if is_free else _INTERACTING_SITES)):
            self.small = small = shortened(given, sites)
            cause = self.judge.choose(small).obstacle
            if (seconds := math.inf if cause else adjoint.seconds(small)) < _CALL_SECONDS:
                break
        if seconds == math.inf:
            raise InputError(
                cause
                or f"system.sites = {small.system.sites} with its bath has too many states to "
                "optimise; set coupling.sequential = true, or list fewer coupling.modes."
            )
        self._bench, self._family = Bench.of(small, adjoint), OwnShape(small, thetas=thetas)
        if small.protocol.pulse:  # The search tends to the longest pulses.
            longest = [0.8 * self._family.longest] * len(small.protocol.time)
            seconds = adjoint.seconds(small.replace({"protocol.time": longest}))
        self._call = len(thetas or [0]) * seconds
        calls = _AFFORDABLE_SECONDS / self._call
        self._effort = Effort(starts, 16, 200).within(calls, self.usual_starts)

    def seconds(self) -> float:
        """Return about how long the training takes."""
        return self._effort.calls() * self._call

    def finalists(self, driver: Driver) -> list[Found]:
        """Return the best protocol of the given shape."""
        best = driver.train(self._family, self._bench, self._effort)
        if self.small.noise.kappa and not (self.small.is_quadratic or self.judge.thetas):
            with contextlib.suppress(InputError):  # Not every model has a circuit.
                best = self._polished_as_circuit(best, driver)
        return [best]

    def _polished_as_circuit(self, best: Found, driver: Driver) -> Found:
        """`DensityMatrix` only guesses what kappa does to interactions. The circuit knows."""
        steps = {"circuit.steps": accurate_steps(best.experiment(self.small))}
        bench = Bench.of(self.small.replace({"circuit": None} | steps), NoisyGates)
        affordable = min(40, int(_AFFORDABLE_SECONDS / bench.seconds(best.family)))
        return driver.polish(best, bench, affordable) if affordable else best

    def member(self, found: Found, base: Experiment) -> Experiment:
        """Return the experiment, with circuit.steps raised to what its protocol needs."""
        experiment = found.experiment(base)
        options, steps = experiment.circuit, accurate_steps(experiment)
        if options.synthesis == "exact" or options.tolerance or steps <= (options.steps or 0):
            return experiment
        order = 2 if options.order == 1 else options.order  # Those steps assume it.
        return experiment.replace({"circuit.steps": steps, "circuit.order": order})

    def remarks(self, outcome: Optimum) -> list[str]:
        """Say so if the circuit has changed."""
        if (circuit := outcome.experiment.circuit) == self.given.circuit:
            return []
        return [
            f"circuit.steps is now {circuit.steps}, of order {circuit.order or 2}: enough for "
            "the circuit to cool. The figures here are the model's, with no Trotter error."
        ]
