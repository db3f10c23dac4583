"""Who pays for the jobs that are still to be sent, whether they can, and the cap on each job.

The service stops a job that runs past its instance's limit or its own cap, and still bills it. So a
submission that cannot finish is refused whole, and a cap leaves room for a poor estimate.
"""

import math
from dataclasses import dataclass, replace

from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import JobFile
from qcool.backends.ibm.limits import SECONDS_PER_JOB, SERVICE_SECONDS
from qcool.backends.ibm.replies import Allowance, Usage
from qcool.errors import InputError

_CAP_FACTOR, _CAP_MARGIN = 2, 60
"""By default a job is stopped after this many times its estimate, plus this many seconds."""
_TIGHT = 1.25
"""A cap of less than this many times the estimate gets a warning."""
_SMALLER = "use fewer shots or cycles"


@dataclass(frozen=True)
class Bill:
    """What sending the rest of a submission would cost. Seconds are those of QPU time."""

    allowance: Allowance
    seconds: dict[int, float]
    """What each unsent job should take, by its index in the job file."""
    waiting_seconds: float
    """What the submission's queued and running jobs will take from the allowance first."""
    max_seconds: int | None
    """The user's own cap on the unsent jobs together."""
    validated: Usage | None = None
    """What the service says that the unsent jobs would use, if it was asked."""

    @property
    def total(self) -> float:
        """The seconds of all unsent jobs."""
        return sum(self.seconds.values())

    def with_validation(self, usages: dict[int, Usage]) -> "Bill":
        """Return the bill with the service's figures, where it gave them, for the estimates."""
        seconds = {part: usages[part].seconds or own for part, own in self.seconds.items()}
        totals = (sum(each) if all(each) else None for each in zip(*usages.values(), strict=True))
        return replace(self, seconds=seconds, validated=Usage(*totals))

    def caps(self) -> dict[int, int]:
        """Return the seconds after which the service is to stop each unsent job."""
        wanted = {part: _CAP_FACTOR * own + _CAP_MARGIN for part, own in self.seconds.items()}
        ceiling = min(self.max_seconds or sum(wanted.values()), self._available())
        # Whatever the estimates leave of the ceiling is shared out like the room that was wanted.
        share = (ceiling - self.total) / (sum(wanted.values()) - self.total)
        caps = {part: own + share * (wanted[part] - own) for part, own in self.seconds.items()}
        return {p: max(1, min(math.floor(cap + 1e-6), SERVICE_SECONDS)) for p, cap in caps.items()}

    def refusal(self) -> str | None:
        """Return why the jobs must not be sent, if there is a reason."""
        allowance, needs = self.allowance, f"The jobs need about {self.total:,.0f} s of QPU time"
        if allowance.exhausted:
            return (
                f"{allowance.payer} has reached its usage limit; wait until it has time again, or "
                "name an account with another instance."
            )
        if self.validated and not any(self.validated):
            return (
                "The service validated the jobs, and did not price them all. Try again later, or "
                "drop --validate to go by qcool's own estimate."
            )
        if self.max_seconds is not None and self.total > self.max_seconds:
            return f"{needs}, and max_seconds = {self.max_seconds:,}; raise it, or {_SMALLER}."
        fix = f"{_SMALLER}, or name an account with another instance"
        if not allowance.is_limit:
            fix += ". That is an allocation and no hard limit, so --max-seconds may go past it"
        if self.total > self._available():
            waiting = f", of which waiting jobs take {self.waiting_seconds:,.0f} s"
            return (
                f"{needs}, and {allowance.payer} has {allowance.left}"
                f"{waiting if self.waiting_seconds else ''}; {fix}."
            )
        units = self.validated.units if self.validated else None
        if units and self._binds() and allowance.units is not None and units > allowance.units:
            return (
                f"The jobs need {units:.4g} resource units, and {allowance.payer} has "
                f"{allowance.units:.4g} left; {fix}."
            )
        return None

    def require_affordable(self) -> None:
        """Refuse jobs that cannot be paid for to their end."""
        if refusal := self.refusal():
            raise InputError(f"Nothing was sent. {refusal}")

    def notes(self) -> list[str]:
        """Return who pays, what the service's validation found, and the cap."""
        notes = [f"Paid by {self.allowance.payer}, which has {self.allowance.left}."]
        if self.validated and any(self.validated):
            seconds, units = self.validated
            found = [f"{seconds:,.0f} s"] if seconds else []
            found += [f"{units:.4g} resource units"] if units else []
            notes.append(
                f"The service validated the jobs, and puts their usage at {' or '.join(found)}."
            )
        if not self.refusal():
            caps = sum(self.caps().values())
            notes.append(f"The service is told to stop them after {caps:,} s in all.")
        return notes

    def warnings(self) -> list[str]:
        """Return what may cost the user money."""
        if refusal := self.refusal():
            return [f"This cannot be sent as it is. {refusal}"]
        warnings = []
        if (caps := sum(self.caps().values())) < _TIGHT * self.total:
            warnings.append(
                f"The jobs need about {self.total:,.0f} s and may take only {caps:,} s. A job that "
                "is stopped is still billed, so consider fewer shots."
            )
        in_units = self.allowance.seconds is None and self.allowance.units is not None
        if in_units and not (self.validated and self.validated.units):
            warnings.append(
                "The allowance is in resource units, which have no fixed rate in seconds, so it "
                "is not checked. With --validate the service prices the jobs, for free."
            )
        return warnings

    def _binds(self) -> bool:
        """Whether the allowance applies. An allocation gives way to the user's own cap."""
        return self.allowance.is_limit or self.max_seconds is None

    def _available(self) -> float:
        if self.allowance.seconds is None or not self._binds():
            return math.inf
        return self.allowance.seconds - self.waiting_seconds


def make_bill(
    file: JobFile, circuits: Circuits, allowance: Allowance, max_seconds: int | None
) -> Bill:
    """Estimate the unsent jobs of a submission."""

    def seconds(part: int) -> float:
        keys = file.plan.parts[part]
        return SECONDS_PER_JOB + circuits.request.shots * sum(map(circuits.shot_seconds, keys))

    def parts(*statuses: str) -> list[int]:
        return [part for part, job in enumerate(file.jobs) if job.status in statuses]

    unsent = {part: seconds(part) for part in parts("unsent")}
    return Bill(
        allowance, unsent, sum(map(seconds, parts("queued", "running", "unclear"))), max_seconds
    )
