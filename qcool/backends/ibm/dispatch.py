"""Keeping the job file and the service in step, so that no job is lost or paid for twice.

The file says "unconfirmed" before a job is posted, and holds its id after. Whatever happens in
between, the job's tags find it again: one for the request, one for the plan, one for the part.
"""

import functools
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pydantic import ValidationError
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qcool.backends.ibm import frames, limits, local
from qcool.backends.ibm.bits import Bits, to_words
from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import Circuit, Job, JobFile, Plan
from qcool.backends.ibm.posting import Pacer, await_validation
from qcool.backends.ibm.readout_window import reported_window
from qcool.backends.ibm.replies import Remote, ServiceError, Usage
from qcool.backends.ibm.service import Pubs, Service
from qcool.compiler.device_extras import reset_name
from qcool.errors import QcoolError
from qcool.support.progress import Progress

PATIENCE = 30.0
"""Seconds for which an unconfirmed job is looked for, before it counts as never received."""
PAUSE = 5.0
"""Seconds between two looks at the service."""
LOST = ("failed", "cancelled", "unknown")
_PREFERENCE = ("done", "running", "queued", "unclear", "failed", "cancelled")


def resume(
    file: JobFile | None,
    tag: str,
    service: Service,
    start: Callable[[Plan], JobFile],
    *,
    look_only: bool,
) -> JobFile | None:
    """Return the submission that the service has under this tag, or None if it has never had one.

    Without a file that knows of a job, `start` makes one from the plan that the service holds.
    """
    if file and look_only:
        reconcile(file, service, cancel=False)
    elif file:
        settle(file, service)
    if file and any(job.status != "unsent" for job in file.jobs):
        return file
    if not (found := service.find(tag)):
        return None
    if file and any(file.plan.tag in job.tags for job in found):
        return file
    file = start(_recover_plan(service, found))
    reconcile(file, service, cancel=not look_only)
    return file


def _recover_plan(service: Service, found: list[Remote]) -> Plan:
    """Return the plan that travelled with the best of these jobs."""
    job = min(found, key=_rank)
    try:
        return Plan.model_validate_json(service.enclosure(job))
    except ValidationError:
        raise QcoolError(
            f"Job {job.id} was sent for this request, but its plan cannot be read. Fetch it with "
            "its own job file, or pay for a new run by giving another seed."
        ) from None


def reconcile(file: JobFile, service: Service, *, cancel: bool = True) -> list[Remote | None]:
    """Bring the file's jobs up to date, cancel twins that still wait, and return those kept."""
    found, plan_tag = service.find(file.tag), file.plan.tag
    kept: list[Remote | None] = []
    for part, job in enumerate(file.jobs):
        candidates = [each for each in found if {plan_tag, _part_tag(part)} <= set(each.tags)]
        if job.id and job.counts is None and all(each.id != job.id for each in candidates):
            candidates += filter(None, [service.look_up(job.id)])
        # A job that was given up must not be taken for its replacement.
        candidates = [c for c in candidates if c.status not in LOST or c.id not in job.others]
        kept.append(best := min(candidates, key=_rank, default=None))
        if job.counts is None and best:
            if best.message or (best.id, best.status) != (job.id, job.status):
                job.message = best.message
            job.id, job.status = best.id, best.status
            job.others.pop(best.id, None)
        elif job.counts is None and job.id:
            job.status = "unknown"
        for twin in candidates:
            if twin.id != job.id:
                stopped = cancel and twin.status == "queued" and service.cancel(twin)
                fate = _fate(twin.status, twin.message)
                job.others[twin.id] = "cancelled as a twin" if stopped else fate
    for stray in found:
        if plan_tag not in stray.tags:
            file.jobs[0].others[stray.id] = f"{stray.status}, planned with another calibration"
    return kept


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
    while unconfirmed := [job for job in file.jobs if job.status == "unconfirmed"]:
        if time.monotonic() < deadline:
            time.sleep(PAUSE)
            reconcile(file, service)
        else:
            for job in unconfirmed:
                job.status = "unsent"


def give_up_lost(file: JobFile) -> None:
    """Mark failed, cancelled and unknown jobs to be sent again."""
    for part, job in enumerate(file.jobs):
        if job.status in LOST:
            file.jobs[part] = Job(others=job.others | {str(job.id): _fate(job.status, job.message)})


def validate(
    file: JobFile, circuits: Circuits, service: Service, backend: BackendV2, pacer: Pacer
) -> dict[int, Usage]:
    """Have the service check and price each unsent job for free. Return the usage of each."""
    posted = {}
    for part, job in enumerate(file.jobs):
        if job.status == "unsent":
            pubs, shots = _pubs(file.plan, part, circuits, backend), circuits.request.shots_per_draw
            post = functools.partial(service.send_to_validate, backend, pubs, shots=shots)
            posted[part] = pacer.attempt(post)
    return {part: await_validation(service, job_id, PAUSE) for part, job_id in posted.items()}


def send(
    file: JobFile,
    path: Path,
    circuits: Circuits,
    service: Service,
    backend: BackendV2,
    *,
    caps: dict[int, int],
    pacer: Pacer,
    progress: Progress,
) -> None:
    """Post each job that is unsent, with its cap in seconds, recording every step."""
    plan = file.plan

    def post(part: int, pubs: Pubs) -> None:
        job = file.jobs[part]
        # Another process may have sent it since the last look.
        reconcile(file, service)
        if job.id is None:
            job.status = "unconfirmed"
            file.save(path)
            job.id = service.send(
                backend,
                pubs,
                shots=plan.request.shots_per_draw,
                tags=[file.tag, plan.tag, _part_tag(part)],
                enclosure=plan.model_dump_json(),
                max_seconds=caps[part],
            )
            job.status = "queued"

    for part, job in enumerate(file.jobs):
        if job.status == "unsent":
            progress(part, len(file.jobs))
            pubs = _pubs(plan, part, circuits, backend)
            try:
                pacer.attempt(functools.partial(post, part, pubs))
            except ServiceError as error:
                _after_silence(file, job, service, error)
            finally:
                file.save(path)


def _pubs(plan: Plan, part: int, circuits: Circuits, backend: BackendV2) -> Pubs:
    """Return the circuits of one job, checked against the device as it is now."""
    pubs = []
    for planned in plan.parts[part]:
        circuit, draws = _rebuild(planned, circuits, plan)
        sent = frames.template(circuit, reset_name(plan.request.backend))
        limits.check_native(limits.census(sent), draws.angles, backend.target, backend.name)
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


def _rebuild(
    planned: Circuit, circuits: Circuits, plan: Plan
) -> tuple[QuantumCircuit, frames.Draws]:
    """Return a planned circuit, having checked that its outcomes will still be read rightly."""
    now, then = (
        [(readout.qubits, readout.letters) for readout in each]
        for each in (circuits.readouts, plan.readouts)
    )
    if now == then:
        circuit = circuits.build(planned)
        draws = circuits.draw(circuit, planned)
        if tuple(to_words(draws.flips)) == planned.flips:
            return circuit, draws
    raise QcoolError(
        "The experiment no longer compiles to the circuits that were planned, with qcool "
        f"{plan.versions.get('qcool')}. Send the rest with that release, or start afresh with "
        "another seed and --out. What was sent can still be fetched."
    )


def run_locally(file: JobFile, path: Path, circuits: Circuits, progress: Progress) -> None:
    """Run each job that has no counts on Aer."""
    plan = file.plan
    done, total = 0, sum(map(len, plan.parts))
    for part, job in enumerate(file.jobs):
        if job.counts is None:
            rng = np.random.default_rng([plan.request.seed, part])
            outcomes: list[Bits] = []
            for planned in plan.parts[part]:
                progress(done + len(outcomes), total)
                outcomes.append(
                    local.run(circuits, planned, *_rebuild(planned, circuits, plan), rng)
                )
            job.id = f"local-{part + 1}"
            job.keep(outcomes)
            file.save(path)
        done += len(plan.parts[part])


def collect(file: JobFile, path: Path, service: Service) -> None:
    """Download what has finished. One job's trouble does not hold up the others."""
    plan, request = file.plan, file.plan.request
    remotes = reconcile(file, service)
    for job, remote, part in zip(file.jobs, remotes, plan.parts, strict=True):
        if job.counts is not None or remote is None or remote.status != "done":
            continue
        try:
            downloads = service.download(remote)
        except ServiceError as error:
            job.message = str(error)
            continue
        widths = (len(plan.readouts[circuit.readout].qubits) for circuit in part)
        shapes = [(request.draws, request.shots_per_draw, width) for width in widths]
        if [each.bits.shape for each in downloads] == shapes:
            job.keep([each.bits for each in downloads])
            for circuit, (_, schedule) in zip(part, downloads, strict=True):
                if circuit.readout_window and plan.calibration.dt:
                    read = plan.readouts[circuit.readout].qubits
                    job.readout_window = reported_window(schedule, read, plan.calibration.dt)
            file.save(path)
        else:
            job.message = "Its results do not have the circuits and shots that were sent."
    file.save(path)
