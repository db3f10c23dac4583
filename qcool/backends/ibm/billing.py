"""Who pays for the jobs that are still to be sent, whether they can, and the cap on each job.

The service stops a job that runs past its instance's limit or its own cap, and still bills it. So a
submission that cannot finish is refused whole, and a cap leaves room for a poor estimate.
"""

import math
from collections.abc import Collection

from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import JobFile, Status
from qcool.backends.ibm.limits import SERVICE_SECONDS
from qcool.backends.ibm.service import Allowance, Usage

_CAP_FACTOR, _CAP_MARGIN = 2, 60
"""By default a job is stopped after this many times its estimate, plus this many seconds."""
_TIGHT = 1.25
"""A cap of less than this many times the estimate gets a warning."""
_SMALLER = "use fewer shots or cycles"


class Bill:
    """What sending the rest of a submission would cost. Seconds are those of QPU time.

    Args:
        prices: By unsent job, what the service's validation says it would use, if it was asked.
        max_seconds: The user's own cap on the unsent jobs together.
    """

    def __init__(
        self,
        file: JobFile,
        circuits: Circuits,
        allowance: Allowance,
        prices: dict[int, Usage],
        max_seconds: int | None,
    ) -> None:
        def estimates(*statuses: Status) -> dict[int, float]:
            return {n: circuits.job_seconds(file.plan.parts[n]) for n in file.parts(*statuses)}

        self.allowance, self._max_seconds = allowance, max_seconds
        self._payer = f'instance "{allowance.instance}" ({allowance.plan} plan)'
        self._seconds = estimates("unsent")
        self._seconds |= {part: price.seconds for part, price in prices.items() if price.seconds}
        self._total = sum(self._seconds.values())
        self.validated = _total(prices.values())
        self._unpriced = bool(prices) and not any(self.validated)
        self._waiting = sum(estimates("queued", "running", "unclear").values())
        # An allocation gives way to the user's own cap.
        binds = allowance.is_limit or max_seconds is None
        seconds, units = allowance.left if binds else (None, None)
        self._most_seconds = math.inf if seconds is None else seconds - self._waiting
        self._most_units = math.inf if units is None else units

    def caps(self) -> dict[int, int]:
        """Return the seconds after which the service is to stop each unsent job."""
        wanted = {part: _CAP_FACTOR * own + _CAP_MARGIN for part, own in self._seconds.items()}
        ceiling = min(self._max_seconds or sum(wanted.values()), self._most_seconds)
        # Whatever the estimates leave of the ceiling is shared out like the room that was wanted.
        share = (ceiling - self._total) / (sum(wanted.values()) - self._total)
        caps = {part: own + share * (wanted[part] - own) for part, own in self._seconds.items()}
        return {p: max(1, min(math.floor(cap + 1e-6), SERVICE_SECONDS)) for p, cap in caps.items()}

    def refusal(self) -> str | None:
        """Return why the jobs must not be sent, if there is a reason."""
        needs = f"The jobs need about {self._total:,.0f} s of QPU time"
        if self.allowance.exhausted:
            return (
                f"{self._payer} has reached its usage limit; wait until it has time again, or "
                "name an account with another instance."
            )
        if self._unpriced:
            return (
                "The service validated the jobs, and did not price them all. Try again later, or "
                "drop --validate to go by qcool's own estimate."
            )
        if self._max_seconds is not None and self._total > self._max_seconds:
            return f"{needs}, and max_seconds = {self._max_seconds:,}; raise it, or {_SMALLER}."
        fix = f"{_SMALLER}, or name an account with another instance"
        if not self.allowance.is_limit:
            fix += ". That is an allocation and no hard limit, so --max-seconds may go past it"
        if self._total > self._most_seconds:
            taken = f", of which waiting jobs take {self._waiting:,.0f} s" if self._waiting else ""
            return f"{needs}, and {self._payer} has {self._left()}{taken}; {fix}."
        if self.validated.units and self.validated.units > self._most_units:
            return (
                f"The jobs need {self.validated.units:.4g} resource units, and {self._payer} has "
                f"{self._most_units:.4g} left; {fix}."
            )
        return None

    def notes(self) -> list[str]:
        """Return who pays, what the service's validation found, and the cap."""
        notes = [f"Paid by {self._payer}, which has {self._left()}."]
        if amounts := " or ".join(_in_words(self.validated)):
            notes.append(f"The service validated the jobs, and puts their usage at {amounts}.")
        if not self.refusal():
            caps = sum(self.caps().values())
            notes.append(f"The service is told to stop them after {caps:,} s in all.")
        return notes

    def warnings(self) -> list[str]:
        """Return what may cost the user money."""
        if refusal := self.refusal():
            return [f"This cannot be sent as it is. {refusal}"]
        warnings = []
        if (caps := sum(self.caps().values())) < _TIGHT * self._total:
            warnings.append(
                f"The jobs need about {self._total:,.0f} s and may take only {caps:,} s. A job "
                "that is stopped is still billed, so consider fewer shots."
            )
        seconds, units = self.allowance.left
        if seconds is None and units is not None and not self.validated.units:
            warnings.append(
                "The allowance is in resource units, which have no fixed rate in seconds, so it "
                "is not checked. With --validate the service prices the jobs, for free."
            )
        return warnings

    def _left(self) -> str:
        amounts = _in_words(self.allowance.left)
        return f"{amounts[0]} left" if amounts else "no stated limit"


def _total(prices: Collection[Usage]) -> Usage:
    """Add up the seconds, if every price states them, and likewise the units."""
    if not prices:
        return Usage(None, None)
    return Usage(*(sum(each) if all(each) else None for each in zip(*prices, strict=True)))


def _in_words(usage: Usage) -> list[str]:
    """Return each amount that is stated, with its unit."""
    amounts = [] if usage.seconds is None else [f"{usage.seconds:,.0f} s"]
    return amounts if usage.units is None else [*amounts, f"{usage.units:.4g} resource units"]
