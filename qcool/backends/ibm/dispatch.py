"""Keeping the job file and the service in step, so that no job is lost or paid for twice.

The file says "unconfirmed" before a job is posted, and holds its id after. Whatever happens in
between, the job's tags find it again: one for the request, one for the plan, one for the part.
"""

import contextlib
import functools
import time
from pathlib import Path

from qcool.backends.ibm import frames, limits
from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import Job, JobFile, Plan, Status
from qcool.backends.ibm.readout_window import reported_window
from qcool.backends.ibm.service import Pubs, RateLimited, Remote, Service, ServiceError, Usage
from qcool.compiler.device_extras import reset_name
from qcool.compiler.measurement import Bits
from qcool.errors import QcoolError
from qcool.model.experiment import Experiment
from qcool.support.progress import Progress

PATIENCE = 30.0
"""Seconds for which an unconfirmed job is looked for, before it counts as never received."""
VALIDATION_SECONDS = 900.0
"""How long a validation may take."""
PAUSE = 5.0
"""Seconds between two looks at the service."""
LOST: tuple[Status, ...] = ("failed", "cancelled", "unknown")
_PREFERENCE = ("done", "running", "queued", "unclear", "failed", "cancelled")


def resume(
    file: JobFile | None, experiment: Experiment, tag: str, service: Service, *, look_only: bool
) -> JobFile | None:
    """Return the submission that the service has under this tag, or None if it has never had one.

    Without a file that knows of a job, one is made from the plan that the best job carries.
    """
    if file and look_only:
        reconcile(file, service, cancel=False)
    elif file:
        settle(file, service)
    if file and any(job.status != "unsent" for job in file.jobs):
        return file
    best = min(service.find(tag), key=_rank, default=None)
    if best is None:
        return None
    if file is None or file.plan.tag not in best.tags:
        file = JobFile.unsent(experiment, tag, service.plan_of(best))
        reconcile(file, service, cancel=not look_only)
    return file


def reconcile(file: JobFile, service: Service, *, cancel: bool = True) -> dict[str, Remote]:
    """Bring the file's jobs up to date, and cancel twins that still wait. Return all jobs by id."""
    found, plan_tag = service.find(file.tag), file.plan.tag
    remotes = {each.id: each for each in found}
    for part, job in enumerate(file.jobs):
        twins = [each for each in found if {plan_tag, _part_tag(part)} <= set(each.tags)]
        if job.id and job.counts is None and all(each.id != job.id for each in twins):
            twins += filter(None, [service.look_up(job.id)])
        # A job that was given up must not be taken for its replacement.
        twins = [each for each in twins if each.status not in LOST or each.id not in job.others]
        if job.counts is None and twins:
            best = min(twins, key=_rank)
            if best.message or (best.id, best.status) != (job.id, job.status):
                job.message = best.message
            job.id, job.status = best.id, best.status
            job.others.pop(best.id, None)
            remotes[best.id] = best
        elif job.counts is None and job.id:
            job.status = "unknown"
        for twin in twins:
            if twin.id != job.id:
                stopped = cancel and twin.status == "queued" and service.cancel(twin)
                fate = _fate(twin.status, twin.message)
                job.others[twin.id] = "cancelled as a twin" if stopped else fate
    for stray in found:
        if plan_tag not in stray.tags:
            file.jobs[0].others[stray.id] = f"{stray.status}, planned with another calibration"
    return remotes


def _fate(status: str, reason: str) -> str:
    return f"{status}: {reason}" if reason else status


def _rank(job: Remote) -> tuple[int, str, str]:
    """Order twins the same way in every process, so that no two cancel each other's."""
    return _PREFERENCE.index(job.status), job.created, job.id


def _part_tag(part: int) -> str:
    return f"part-{part + 1}"


def settle(file: JobFile, service: Service) -> None:
    """Find out whether unconfirmed jobs arrived. The service may be slow to list them."""
    deadline = time.monotonic() + PATIENCE
    reconcile(file, service)
    while file.parts("unconfirmed") and time.monotonic() < deadline:
        time.sleep(PAUSE)
        reconcile(file, service)
    for part in file.parts("unconfirmed"):
        file.jobs[part].status = "unsent"


def give_up_lost(file: JobFile) -> None:
    """Mark failed, cancelled and unknown jobs to be sent again."""
    for part, job in enumerate(file.jobs):
        if job.status in LOST:
            file.jobs[part] = Job(others=job.others | {str(job.id): _fate(job.status, job.message)})


def validate(file: JobFile, circuits: Circuits, service: Service) -> dict[int, Usage]:
    """Have the service check and price each unsent job for free. Its counts are never read."""
    posted, shots = {}, file.plan.request.shots_per_draw
    for part in file.parts("unsent"):
        pubs = _pubs(file.plan, part, circuits, service)
        posted[part] = service.in_turn(functools.partial(service.send_to_validate, pubs, shots))
    return {part: _await_price(service, job_id) for part, job_id in posted.items()}


def _await_price(service: Service, job_id: str) -> Usage:
    deadline = time.monotonic() + VALIDATION_SECONDS
    while (price := service.price(job_id)) is None:
        if time.monotonic() > deadline:
            raise ServiceError(
                f"Validation {job_id} has not given a price yet, and nothing was sent to the "
                "device. Try again later, or drop --validate."
            )
        time.sleep(PAUSE)
    return price


def send(
    file: JobFile,
    path: Path,
    circuits: Circuits,
    service: Service,
    caps: dict[int, int],
    progress: Progress,
) -> None:
    """Post each job that is unsent, with its cap in seconds, recording every step."""
    plan, plan_tag = file.plan, file.plan.tag

    def post(part: int, pubs: Pubs) -> None:
        job = file.jobs[part]
        # Another process may have sent it since the last look, even by a plan of its own.
        alive = [each.id for each in reconcile(file, service).values() if each.status not in LOST]
        if alive and not any(each.id for each in file.jobs):
            raise QcoolError(
                f"Nothing was sent: job {alive[0]} is this submission, planned with another "
                "calibration. Repeat the same submit command, which takes that job over."
            )
        if job.id is None:
            job.status = "unconfirmed"
            file.save(path)
            job.id = service.send(plan, pubs, [file.tag, plan_tag, _part_tag(part)], caps[part])
            job.status = "queued"

    for part, job in enumerate(file.jobs):
        if job.status == "unsent":
            progress(part, len(file.jobs))
            pubs = _pubs(plan, part, circuits, service)
            try:
                service.in_turn(functools.partial(post, part, pubs))
            except ServiceError as error:
                _after_silence(file, job, service, error)
            finally:
                file.save(path)


def _pubs(plan: Plan, part: int, circuits: Circuits, service: Service) -> Pubs:
    """Return the circuits of one job, checked against the device as it is now."""
    pubs = []
    for planned in plan.parts[part]:
        circuit, draws = circuits.rebuild(planned, plan)
        sent = frames.template(circuit, reset_name(plan.request.backend))
        limits.check_native(limits.census(sent), draws.angles, service.device)
        pubs.append((sent, draws.angles))
    return pubs


def _after_silence(file: JobFile, job: Job, service: Service, error: ServiceError) -> None:
    """Carry on if the job arrived after all, and otherwise say what to do."""
    try:
        settle(file, service)
        verdict = "The service does not list it."
    except ServiceError:
        verdict = "It may have arrived."
    if job.id is None:
        raise ServiceError(
            f"{error} {verdict} Repeat the same submit command: it looks for each job before "
            "sending it, so none is paid for twice."
        )


def collect(file: JobFile, path: Path, service: Service, *, wait: bool) -> None:
    """Download what has finished. With `wait`, go on until no job is queued or running."""
    _download_finished(file, path, service)
    while wait and file.parts("queued", "running"):
        time.sleep(PAUSE)
        with contextlib.suppress(RateLimited):
            _download_finished(file, path, service)


def _download_finished(file: JobFile, path: Path, service: Service) -> None:
    remotes = reconcile(file, service)
    for part, job in enumerate(file.jobs):
        if job.id and job.status == "done" and job.counts is None:
            try:
                _keep(file.plan, part, job, *service.download(remotes[job.id]))
                file.save(path)
            except ServiceError as error:  # One job's trouble does not hold up the others.
                job.message = str(error)
    file.save(path)


def _keep(plan: Plan, part: int, job: Job, bits: list[Bits], schedules: list[str]) -> None:
    """Store a job's results, if they are those of its part of the plan."""
    circuits, request = plan.parts[part], plan.request
    read = [plan.readouts[circuit.readout].qubits for circuit in circuits]
    shapes = [(request.draws, request.shots_per_draw, len(qubits)) for qubits in read]
    if [each.shape for each in bits] != shapes:
        raise ServiceError("Its results do not have the circuits and shots that were sent.")
    job.keep(bits)
    for circuit, qubits, schedule in zip(circuits, read, schedules, strict=True):
        if circuit.readout_window and plan.calibration.dt:
            job.readout_window = reported_window(schedule, qubits, plan.calibration.dt)
