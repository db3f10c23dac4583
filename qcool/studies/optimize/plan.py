"""What every search for a better protocol shares: training, judging, and the outcome."""

import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Any

from qcool.errors import InputError, Interrupted
from qcool.model.experiment import Experiment
from qcool.model.resolved.reach import target_warnings
from qcool.results.optimum import GIVEN, Optimum, Trial
from qcool.studies.training.driver import Driver, divide
from qcool.studies.training.family import Found
from qcool.studies.training.judge import Judge, Verdict
from qcool.studies.training.sizes import shortened
from qcool.support.notes import WARNING
from qcool.support.progress import Progress, describe_duration, silent, watched

_JUDGING_SECONDS = 900.0
"""A chain is judged at its full length if that takes less."""
_QUICK_SECONDS = 20.0
"""The same after an interruption."""
_ADVICE = (
    "Give fewer starts, or search on a smaller system and then enlarge it: a local protocol hardly "
    "depends on the size."
)


class Plan(ABC):
    """Which families are tried for one kind of experiment, where they are trained, and who judges.

    Attributes:
        given: The experiment to improve.
        base: What the cycles that are found are put into. It differs from `given` at most in keys
            that a note names.
        small: The same on the sites that training uses.
        judge: Scores the given protocol and the best that are found.
        notes: What a reader must know of the search, whatever it finds.
    """

    usual_starts: int
    is_given: bool = True
    """False if `given` only stands in for a protocol, and so is not judged."""
    given_seconds: float = math.inf
    """The given protocol is not run if that takes longer. A plan that replaces it sets this."""
    small: Experiment
    judge: Judge

    def __init__(self, given: Experiment, starts: int) -> None:
        self.given, self.base, self.starts, self.seed = given, given, starts, 0
        self.notes: list[str] = []

    @abstractmethod
    def seconds(self) -> float:
        """Return about how long the training takes on one core."""

    @abstractmethod
    def finalists(self, driver: Driver) -> list[Found]:
        """Train, and return the few cycles that are worth an engine's time."""

    def member(self, found: Found, base: Experiment) -> Experiment:
        """Return the experiment of a cycle that was found."""
        return found.experiment(base)

    def further_figures(self, best: Found, outcome: Optimum, progress: Progress) -> dict[str, Any]:
        """Return more attributes of the outcome. They take time, so an interruption skips them."""
        return {}

    def remarks(self, outcome: Optimum) -> list[str]:
        """Return what a reader must know of this outcome."""
        return []

    def run(self, seed: int, progress: Progress) -> Optimum:
        """Search and judge. An interruption is passed on with the best so far."""
        seconds = self.seconds()
        verdicts = 2 * min(self.judge.seconds(self.base), self.given_seconds, _JUDGING_SECONDS)
        progress = watched(progress, "Optimising", seconds=seconds + verdicts, advice=_ADVICE)
        training, judging, finishing = divide(progress, [12, 2, 1])
        self.seed, driver = seed, Driver(seed, training, seconds)
        outcome = None
        try:
            best, outcome = self._judged(self.finalists(driver), driver, _JUDGING_SECONDS, judging)
            if best:
                figures = self.further_figures(best, outcome, finishing)
                outcome = dataclasses.replace(outcome, **figures)
        except KeyboardInterrupt:
            if driver.best is None:
                raise
            if outcome is None:
                _, outcome = self._judged([driver.best], driver, _QUICK_SECONDS, silent)
            warning = f"{WARNING}The search was interrupted. This is its best so far."
            raise Interrupted(self._with_remarks(outcome, warning)) from None
        finishing(1, 1)
        return self._with_remarks(outcome)

    def _with_remarks(self, outcome: Optimum, *warnings: str) -> Optimum:
        notes = (*warnings, *outcome.notes, *self.remarks(outcome))
        return dataclasses.replace(outcome, notes=notes)

    def _judged(
        self, finalists: list[Found], driver: Driver, allowed: float, progress: Progress
    ) -> tuple[Found | None, Optimum]:
        """Return the finalist that wins, or None if the given protocol does, and the outcome."""
        notes: list[str] = []
        base = self._judged_base(finalists[0], allowed, notes)
        given = self.given if base is self.base else shortened(self.given, base.system.sites)
        found = {each.family.name: each for each in finalists}
        entrants = {GIVEN: given} if self._can_judge(given, base, notes) else {}
        entrants |= {name: self.member(each, base) for name, each in found.items()}
        shares = divide(progress, [1] * len(entrants))
        verdicts = {
            name: self.judge(experiment, share)
            for (name, experiment), share in zip(entrants.items(), shares, strict=True)
        }
        scores = {name: each.value for name, each in verdicts.items() if each.value < math.inf}
        if not scores:
            raise InputError(
                "Some mode never relaxes in any protocol that was tried; attach the bath to more "
                "modes with coupling.modes or coupling.range, add noise.kappa, or give more starts."
            )

        winner = min(scores, key=scores.__getitem__)
        best, verdict = found.get(winner), verdicts[winner]
        experiment = self.member(best, self.base) if best else self.given
        notes += _notes_on_winner(best, verdict)
        notes += [*self.notes, *verdict.notes, *target_warnings(entrants[winner])]
        names = [GIVEN, *driver.trials] if self.is_given else driver.trials
        return best, Optimum(
            **verdict._replace(notes=tuple(notes))._asdict(),
            experiment=experiment,
            initial_relative_energy=verdicts[GIVEN].relative_energy if GIVEN in scores else None,
            initial_value=scores.get(GIVEN),
            family=winner,
            trials=tuple(Trial(name, driver.trials.get(name), scores.get(name)) for name in names),
            thetas=self.judge.thetas,
            cycles=experiment.protocol.cycles if verdict.cooling_rate is None else None,
            sites=base.system.sites,
        )

    def _judged_base(self, finalist: Found, allowed: float, notes: list[str]) -> Experiment:
        """Return `base`, or its copy on the training's sites if a verdict would take too long."""
        sites, whole = self.small.system.sites, self.base.system.sites
        if sites == whole:
            return self.base
        notes.append(f"Training used {sites} of the {whole} sites.")
        if self.judge.seconds(self.member(finalist, self.base)) <= allowed:
            return self.base
        notes.append("So do the figures here: no engine gives them soon for the whole.")
        short = shortened(self.base, sites)  # `small` may also have fewer cycles, or other ends.
        return short if short.system.sites == sites else self.small

    def _can_judge(self, given: Experiment, base: Experiment, notes: list[str]) -> bool:
        """Whether the given protocol can be run beside the finalists. If not, a note says why."""
        if not self.is_given:
            return False
        if given.system.sites != base.system.sites:
            why = "it has no form on fewer sites"
        elif (seconds := self.judge.seconds(given)) == math.inf:
            why = "no engine can"
        elif seconds > self.given_seconds:
            why = f"that takes {describe_duration(seconds)}"
        else:
            return True
        notes.append(f"The given protocol was not run: {why}.")
        return False


def _notes_on_winner(best: Found | None, verdict: Verdict) -> list[str]:
    notes = (
        best.family.notes(best.x) if best else ["Nothing better than the given protocol was found."]
    )
    if verdict.start_value is None or verdict.start_value > verdict.value:
        return notes
    warning = (
        f"{WARNING}Doing nothing is better: protocol.initial scores {verdict.start_value:.3g}, "
        f"and the best cycles that were found end at {verdict.value:.3g}."
    )
    return [warning, *notes]
