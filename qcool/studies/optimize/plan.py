"""What every search for a better protocol shares: training, judging, and the outcome."""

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
        small: The same on the sites that training uses. It is judged if the whole cannot be.
        is_judged_whole: False once `small` has been judged in place of `base`.
        judge: Scores the given protocol and the best that are found.
        notes: What a reader must know of the search.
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
        self.is_judged_whole = True

    @abstractmethod
    def seconds(self) -> float:
        """Return about how long the training takes on one core."""

    @abstractmethod
    def finalists(self, driver: Driver) -> list[Found]:
        """Train, and return the few cycles that are worth an engine's time."""

    def member(self, found: Found, base: Experiment) -> Experiment:
        """Return the experiment of a cycle that was found."""
        return found.experiment(base)

    def completed(self, best: Found | None, verdict: Verdict, progress: Progress) -> dict[str, Any]:
        """Return further attributes of the outcome. `best` is None if the given protocol is."""
        return {}

    def run(self, seed: int, progress: Progress) -> Optimum:
        """Search and judge. An interruption is passed on with the best so far."""
        seconds = self.seconds()
        verdicts = 2 * min(self.judge.seconds(self.base), self.given_seconds, _JUDGING_SECONDS)
        progress = watched(progress, "Optimising", seconds=seconds + verdicts, advice=_ADVICE)
        training, judging = divide(progress, [4, 1])
        self.seed, driver = seed, Driver(seed, training, seconds)
        try:
            return self._concluded(self.finalists(driver), driver, _JUDGING_SECONDS, judging)
        except KeyboardInterrupt:
            if driver.best is None:
                raise
            self.notes.insert(0, f"{WARNING}The search was interrupted. This is its best so far.")
            raise Interrupted(
                self._concluded([driver.best], driver, _QUICK_SECONDS, None)
            ) from None

    def _concluded(
        self, finalists: list[Found], driver: Driver, allowed: float, progress: Progress | None
    ) -> Optimum:
        """Judge the finalists and the given protocol. With no `progress`, do no more than that."""
        judge, given, base, notes = self.judge, self.given, self.base, list[str]()
        if self.small.system != base.system:
            sites = self.small.system.sites
            notes.append(f"Training used {sites} of the {base.system.sites} sites.")
            if judge.seconds(self.member(finalists[0], base)) > allowed:
                given, base, self.is_judged_whole = shortened(given, sites), self.small, False
                notes.append("So do the figures here: no engine gives them soon for the whole.")
        *shares, last = divide(progress or silent, [1] * (len(finalists) + 2))
        verdicts = {}
        if self.is_given and given.system.sites == base.system.sites:
            if (needed := judge.seconds(given)) <= self.given_seconds:
                verdicts[GIVEN] = judge(given, shares[0])
            else:
                why = (
                    f"that takes {describe_duration(needed)}"
                    if needed < math.inf
                    else "no engine can"
                )
                notes.append(f"The given protocol was not run: {why}.")
        found = {each.family.name: each for each in finalists}
        for (name, each), share in zip(found.items(), shares[1:], strict=False):
            verdicts[name] = judge(self.member(each, base), share)

        name = min(verdicts, key=lambda name: verdicts[name].value)
        best, after, before = found.get(name), verdicts[name], verdicts.get(GIVEN)
        if not math.isfinite(after.value):
            raise InputError(
                "Some mode never relaxes in any protocol that was tried; attach the bath to more "
                "modes with coupling.modes or coupling.range, add noise.kappa, or give more starts."
            )
        if after.start_value is not None and after.start_value <= after.value:
            notes.append(
                f"{WARNING}Doing nothing is better: protocol.initial scores "
                f"{after.start_value:.3g}, and the best cycles that were found end at "
                f"{after.value:.3g}."
            )
        notes += (
            best.family.notes(best.x)
            if best
            else ["Nothing better than the given protocol was found."]
        )
        scores = {
            name: verdict.value for name, verdict in verdicts.items() if verdict.value < math.inf
        }
        before = before if GIVEN in scores else None
        names = [GIVEN] * self.is_given + list(driver.trials)
        fields: dict[str, Any] = after._asdict() | {
            "experiment": self.member(best, self.base) if best else self.given,
            "initial_relative_energy": before and before.relative_energy,
            "initial_value": before and before.value,
            "family": name,
            "trials": tuple(Trial(n, driver.trials.get(n), scores.get(n)) for n in names),
            "thetas": judge.thetas,
            "cycles": None if after.cooling_rate is not None else self.base.protocol.cycles,
            "sites": base.system.sites,
        }
        fields |= self.completed(best, after, last) if progress else {}
        warnings = target_warnings(self.member(best, base) if best else given)
        fields["notes"] = (*notes, *self.notes, *after.notes, *warnings)
        last(1, 1)
        return Optimum(**fields)
