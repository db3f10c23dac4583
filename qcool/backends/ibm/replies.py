"""What IBM's service answers, in qcool's own terms."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from qcool.backends.ibm.bits import Bits
from qcool.backends.ibm.job_file import Status
from qcool.errors import QcoolError


class ServiceError(QcoolError):
    """The service did not do what was asked, or did not say so."""


class RateLimited(ServiceError):
    """The service turned a request away with status 429, "too many requests"."""

    seconds: float | None = None
    """How long it asked us to wait, if it said."""


class Usage(NamedTuple):
    """What a job uses, in QPU seconds and in resource units. None is "not stated"."""

    seconds: float | None
    units: float | None


@dataclass(frozen=True)
class Allowance:
    """The instance that pays for jobs, and what it has left. None is "no bound is stated"."""

    instance: str
    plan: str
    seconds: float | None
    units: float | None
    is_limit: bool
    """Whether jobs are stopped at the bound. If not, it is the instance's share of its plan."""
    exhausted: bool

    @property
    def payer(self) -> str:
        """The instance and its plan, for a sentence."""
        return f'instance "{self.instance}" ({self.plan} plan)'

    @property
    def left(self) -> str:
        """What it has left, for a sentence."""
        if self.seconds is not None:
            return f"{self.seconds:,.0f} s left"
        return "no stated limit" if self.units is None else f"{self.units:.4g} resource units left"


class Download(NamedTuple):
    """What one circuit of a job gave."""

    bits: Bits
    """By draw, shot and position."""
    schedule: str
    """When the device played each pulse, or "" if the service did not say."""


@dataclass(frozen=True)
class Remote:
    """A job as the service has it."""

    id: str
    tags: tuple[str, ...]
    created: str
    status: Status
    message: str
    handle: Any
