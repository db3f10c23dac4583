"""IBM's service, through its own client. Nothing that leaves this module holds a token."""

import logging
import os
import re
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.providers.exceptions import QiskitBackendNotFoundError

from qcool.backends.ibm.frames import REGISTER
from qcool.backends.ibm.job_file import Plan, Status
from qcool.compiler.measurement import Bits
from qcool.errors import InputError, QcoolError, import_extra
from qcool.model.schema.section import suggest
from qcool.support.qiskit_private import backend_name, stated_reason, stop_repeating_posts

POSTS_PER_MINUTE = 5
MOST_ATTEMPTS = 6
LONGEST_WAIT = 300.0
"""The most seconds to wait when the service asks for a pause."""
_MINUTE = 61.0
_STATUSES: dict[str, Status] = {
    "INITIALIZING": "queued",
    "QUEUED": "queued",
    "VALIDATING": "running",
    "RUNNING": "running",
    "DONE": "done",
    "ERROR": "failed",
    "FAILED": "failed",
    "CANCELLED": "cancelled",
}
"""By the first word of the service's status, which may go on, as in "Cancelled - Ran too long"."""
_CREDENTIAL = re.compile(r"(?i)\b(bearer|apikey)[ =][\w.~+/=-]{16,}|\beyJ[\w-]+\.[\w-]+\.[\w-]*")
_SAVE_ACCOUNT = "qiskit_ibm_runtime.QiskitRuntimeService.save_account"
_VALIDATION = "qcool-validation"

Pubs = Sequence[tuple[QuantumCircuit, NDArray[np.float64]]]
"""A job's circuits, each with its angles by draw."""
_Answer = TypeVar("_Answer")


class ServiceError(QcoolError):
    """The service did not do what was asked, or did not say so."""


class RateLimited(ServiceError):
    """The service turned a request away with status 429, "too many requests"."""

    seconds = _MINUTE
    """How long to wait: as it asked, or else a minute."""


class Usage(NamedTuple):
    """An amount of QPU time, in seconds and in resource units. None is "not stated"."""

    seconds: float | None
    units: float | None


class Allowance(NamedTuple):
    """The instance that pays for jobs, and what it has left."""

    instance: str
    plan: str
    left: Usage
    is_limit: bool
    """Whether jobs are stopped at that bound. If not, it is the instance's share of its plan."""
    exhausted: bool


class Remote(NamedTuple):
    """A job as the service has it."""

    id: str
    tags: tuple[str, ...]
    created: str
    status: Status
    message: str
    handle: Any


class Service:
    """A connection under a saved account. Jobs go to the `device` that `choose` has found."""

    def __init__(self, account: str | None) -> None:
        self._runtime = import_extra("qiskit_ibm_runtime", "ibm")
        self._tokens = [os.environ.get("QISKIT_IBM_TOKEN")]
        self._post_times: list[float] = []
        with self._asking("sign in"):
            saved = self._runtime.QiskitRuntimeService.saved_accounts()
            self._tokens += [each.get("token") for each in saved.values()]
            if account is not None and account not in saved and saved:
                raise InputError(f"account = {account!r} is not saved; {suggest(account, saved)}.")
            try:
                self._service = self._runtime.QiskitRuntimeService(name=account)
            except self._runtime.accounts.AccountNotFoundError:
                raise InputError(
                    f"There is no saved IBM account. Save one with {_SAVE_ACCOUNT}, or use a "
                    "backend such as fake_boston."
                ) from None
            self._instance = self._service.active_instance()

    def choose(self, name: str, *, fractional: bool) -> BackendV2:
        """Return a device with its calibration loaded, which has rzz only if `fractional`."""
        with self._asking(f"read backend {name}"):
            if found := self._service.backends(name, use_fractional_gates=fractional):
                self._instance = self._service.active_instance()
                self.device = found[0]
                self.device.properties()
                return self.device
            names = [backend.name for backend in self._service.backends()]
        if not names:
            raise ServiceError("The service lists no backend. It may be down; try again later.")
        raise InputError(
            f"backend = {name!r} is not open to this account, or cannot be read just now; "
            f"{suggest(name, names)}."
        )

    def allowance(self) -> Allowance:
        """Return the instance that would pay for a job on the device."""
        with self._asking("read the instance's usage"):
            # Listing jobs leaves the client on any instance, and this returns it to the device's.
            self._service.backends(self.device.name)
            self._instance = self._service.active_instance()
            usage = self._service.usage()
            listed = {each["crn"]: each for each in self._service.instances()}
        details = listed.get(self._instance, {})
        limits = [usage.get(f"usage_limit_{unit}") for unit in ("seconds", "ru")]
        return Allowance(
            instance=details.get("name") or self._instance,
            plan=details.get("plan") or "unknown",
            left=Usage(usage.get("usage_remaining_seconds"), usage.get("usage_remaining_ru")),
            is_limit=any(limits),
            exhausted=bool(usage.get("usage_limit_reached")) or 0 in limits,
        )

    def find(self, tag: str) -> list[Remote]:
        """Return the jobs with this tag, in every instance that the account may look into."""
        with self._asking("list the jobs"):
            found: dict[str, Any] = {}
            for instance in (each["crn"] for each in self._service.instances()):
                try:
                    jobs = self._service.jobs(limit=None, instance=instance, job_tags=[tag])
                    found |= {job.job_id(): job for job in jobs if tag in (job.tags or ())}
                except QiskitError as error:
                    barred = isinstance(error, self._runtime.IBMNotAuthorizedError)
                    barred |= getattr(error, "status_code", None) == 403
                    if instance == self._instance or not barred:
                        raise
            # A validation runs on a mock device, and its counts are random.
            return [self._describe(job) for job in found.values() if not _is_validation(job)]

    def look_up(self, job_id: str) -> Remote | None:
        """Return a job, or None if the service does not know it."""
        with self._asking(f"read job {job_id}"):
            try:
                return self._describe(self._service.job(job_id))
            except self._runtime.exceptions.RuntimeJobNotFound:
                return None

    def in_turn(self, post: Callable[[], _Answer]) -> _Answer:
        """Call `post` within the service's rate, and again while the service says "too many"."""
        attempts = 0
        while True:
            if len(self._post_times) >= POSTS_PER_MINUTE:
                time.sleep(max(0, self._post_times[-POSTS_PER_MINUTE] + _MINUTE - time.monotonic()))
            try:
                return post()
            except RateLimited as error:
                if (attempts := attempts + 1) == MOST_ATTEMPTS:
                    raise
                pause = min(error.seconds, LONGEST_WAIT)
            finally:
                self._post_times.append(time.monotonic())
            time.sleep(pause)

    def send(self, plan: Plan, circuits: Pubs, tags: list[str], max_seconds: int) -> str:
        """Post one job of a plan, once, and return its id. The service keeps the plan with it."""
        options = {
            "environment": {"job_tags": tags},
            "execution": {"scheduler_timing": True},
            "max_execution_time": max_seconds,
        }
        with self._asking("send the job"):
            stop_repeating_posts(self._service, self._instance)
            circuits[0][0].metadata = {"qcool": plan.model_dump_json()}
            sampler = self._runtime.Sampler(self.device, options)
            return str(sampler.run(circuits, shots=plan.request.shots_per_draw).job_id())

    def plan_of(self, job: Remote) -> Plan:
        """Return the plan that was sent with a job."""
        with self._asking(f"read job {job.id}"):
            data = job.handle.inputs["quantum_program"].passthrough_data
            text = str(data["post_processor"]["circuits_metadata"][0]["qcool"])
        try:
            return Plan.model_validate_json(text)
        except ValidationError:
            raise QcoolError(
                f"Job {job.id} was sent for this request, but its plan cannot be read. Fetch it "
                "with its own job file, or pay for a new run by giving another seed."
            ) from None

    def send_to_validate(self, circuits: Pubs, shots: int) -> str:
        """Post a job to the device's mock, which checks and prices it for free; return its id.

        It has none of a submission's tags, so it is never found among that submission's jobs.
        """
        options = {"environment": {"job_tags": [_VALIDATION]}}
        with self._asking("validate the job"):
            sampler = self._runtime.Sampler(self.device, options)
            try:
                return str(sampler.run(circuits, shots=shots, dry_run=True).job_id())
            except QiskitBackendNotFoundError:
                raise InputError(
                    f"Nothing was sent: this account cannot validate jobs for {self.device.name}, "
                    "which takes a Flex, Premium or On-Prem plan; drop --validate."
                ) from None

    def price(self, job_id: str) -> Usage | None:
        """Return what a validation says that its job would use, or None while that is pending."""
        job = self.look_up(job_id)
        if job is None or job.status in ("queued", "running"):
            return None
        if job.status != "done":
            raise InputError(
                f"Nothing was sent: the service's validation ({job_id}) ended as {job.status}. "
                f"[{job.message or 'It gave no reason.'}]"
            )
        with self._asking(f"read the usage of job {job_id}"):
            # The client's own `usage` gives 0 for a price that is pending.
            usage = job.handle.metrics().get("usage") or {}
        if str(usage.get("status", "pending")).lower() == "pending":
            return None
        stated = usage.get("qpu_charge_time_seconds"), usage.get("value")
        return Usage(*(x if isinstance(x, int | float) and x > 0 else None for x in stated))

    def download(self, job: Remote) -> tuple[list[Bits], list[str]]:
        """Return each circuit's bits by draw, shot and position, and its schedule or else ""."""
        with self._asking(f"download job {job.id}"):
            if _is_validation(job.handle):
                raise ServiceError(f"Job {job.id} ran on a mock device, so its counts are random.")
            if (results := job.handle.result()) is None:
                raise ServiceError(f"The service holds no results for job {job.id}.")
            bits = [result.data[REGISTER].to_bool_array(order="little") for result in results]
            reports = (result.metadata.get("compilation", {}) for result in results)
            return bits, [each.get("scheduler_timing", {}).get("timing", "") for each in reports]

    def cancel(self, job: Remote) -> bool:
        """Cancel a job, and return whether that worked."""
        try:
            with self._asking(f"cancel job {job.id}"):
                job.handle.cancel()
        except ServiceError:
            return False
        return True

    def _describe(self, job: Any) -> Remote:
        try:
            status = job.status()
        except QiskitError:
            # The client reads a failed job's results, which may not exist, after its status.
            status = job.status()
        word, _, rest = str(status).partition(" ")
        known = _STATUSES.get(word, "unclear")
        reason = stated_reason(job) if known in ("failed", "cancelled", "unclear") else None
        if rest or known == "unclear":
            reason = f'The status is "{str(status).capitalize()}". {reason or ""}'
        message = " ".join(self._scrub(reason or job.error_message() or "").split())
        created = job.creation_date.isoformat() if job.creation_date else ""
        return Remote(job.job_id(), tuple(job.tags or ()), created, known, message, job)

    def _scrub(self, text: str) -> str:
        for token in filter(None, self._tokens):
            text = text.replace(str(token), "[token]")
        return _CREDENTIAL.sub("[token]", text)

    @contextmanager
    def _asking(self, action: str) -> Iterator[None]:
        """Pass on the client's errors, warnings and log lines, with any token taken out."""

        def scrub(record: logging.LogRecord) -> bool:
            record.msg, record.args = self._scrub(record.getMessage()), None
            return True

        handlers = logging.getLogger("qiskit_ibm_runtime").handlers
        caught: list[warnings.WarningMessage] = []
        try:
            for handler in handlers:
                handler.addFilter(scrub)
            with warnings.catch_warnings(record=True) as caught:
                yield
        except QcoolError:
            raise
        except Exception as error:
            # The cause is left out, as the text of a failed request may hold the token.
            raise _classify(error, f"Could not {action}: {self._explain(error)}") from None
        finally:
            for handler in handlers:
                handler.removeFilter(scrub)
            for warning in caught:
                warnings.warn(self._scrub(str(warning.message)), warning.category, stacklevel=4)

    def _explain(self, error: Exception) -> str:
        runtime = self._runtime
        text = self._scrub(str(getattr(error, "message", error))).strip(" .\n")[:600]
        if isinstance(error, runtime.accounts.InvalidAccountError | runtime.IBMNotAuthorizedError):
            return (
                f"the token was rejected, or IBM Cloud was not reached ({text}). Check the "
                f"connection, or save a valid token with {_SAVE_ACCOUNT}."
            )
        return f"{text or type(error).__name__}."


def _is_validation(job: Any) -> bool:
    return backend_name(job).startswith("mock_")


def _classify(error: BaseException | None, message: str) -> ServiceError:
    """Return RateLimited if a reply of 429 lies behind the client's error."""
    while error is not None:
        response = getattr(error, "response", None)
        if response is not None and getattr(response, "status_code", None) == 429:
            limited = RateLimited(message)
            if (asked := response.headers.get("Retry-After", "")).isdecimal():
                limited.seconds = float(asked)
            return limited
        error = error.__cause__ or error.__context__
    return ServiceError(message)
