"""Submitting an experiment to a device, and fetching its result."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from qcool.backends.ibm import dispatch, local
from qcool.backends.ibm.billing import Bill
from qcool.backends.ibm.circuits import Circuits
from qcool.backends.ibm.job_file import JobFile
from qcool.backends.ibm.planning import check_size, make_plan
from qcool.backends.ibm.report import Submission as Submission
from qcool.backends.ibm.report import describe_jobs, measured_result, summarize
from qcool.backends.ibm.request import Request, content_tag, make_request
from qcool.backends.ibm.service import Service, ServiceError
from qcool.backends.ibm.snapshot import Snapshot
from qcool.compiler.device import find_backend
from qcool.compiler.device_extras import split_extras, with_extras
from qcool.engines import add_reference
from qcool.errors import InputError, QcoolError, require_count
from qcool.model.experiment import Experiment, without_labels
from qcool.results.result import Result
from qcool.support.files import check_writable
from qcool.support.progress import Progress, silent


def _warn(submission: Submission) -> None:
    for warning in submission.warnings:
        warnings.warn(warning, stacklevel=3)


def submit(
    experiment: Experiment,
    *,
    backend: str,
    shots: int,
    out: str | os.PathLike[str] | None = None,
    cycles: Iterable[int] | None = None,
    draws: int | None = None,
    twirl: bool = True,
    readout: bool | None = None,
    decouple: bool = False,
    zne: Iterable[int] | None = None,
    seed: int | None = None,
    account: str | None = None,
    retry: bool = False,
    max_seconds: int | None = None,
    validate: bool = False,
    dry_run: bool = False,
    preview: Callable[[Submission], None] = _warn,
    progress: Progress = silent,
) -> Submission:
    """Send an experiment to an IBM device. The same call again finds its jobs, and pays nothing.

    Args:
        experiment: What to run.
        backend: A device such as "ibm_boston", or a stored one such as "fake_boston" to run on Aer.
            With "+reset_2" or "+rzz" after the name, the circuits use that instruction.
        shots: For each circuit, rounded up to a multiple of the draws.
        out: The job file, for `fetch`. Only a dry run can do without.
        cycles: The cycle counts to measure. The default is up to nine, evenly spread.
        draws: Random versions of each circuit. The default is about 32, or more for rare jumps.
        twirl: Pauli-twirl gates and measurements.
        readout: Correct readout errors. The default is to do so when twirling.
        decouple: Put X pairs in the waits of system qubits.
        zne: Odd noise factors to extrapolate from, such as (1, 3).
        seed: Seeds the draws; another seed is another submission. The default is protocol.seed.
        account: The name of a saved account, if not the default one.
        retry: Send failed, cancelled and unknown jobs again.
        max_seconds: The most QPU time that the jobs sent by this call may take. By default each
            is stopped after twice its estimate plus a minute.
        validate: First have IBM check and price the jobs, which is free on the plans that offer it.
        dry_run: Check and predict, but pay for nothing and write nothing.
        preview: Called with the `Submission` before anything is paid for. The default issues its
            warnings.
        progress: Called with (done, total).

    Returns:
        The `Submission`, with its cost, its prediction, and the id and state of each job.

    Raises:
        InputError: The options or the circuits do not suit the device, `out` holds something
            else, or the jobs need more time than the instance has left. Nothing was paid for.
        QcoolError: The service could not be reached, or did not take a job. Repeat the call.

    Example:
        >>> import qcool
        >>> experiment = qcool.example("quickstart", {"system.sites": 2})
        >>> planned = qcool.submit(
        ...     experiment, backend="fake_boston", shots=4000, cycles=[0, 2], dry_run=True
        ... )
        >>> bool(planned.predicted_energy[2] < planned.cautious_energy[2] < 0)
        True
    """
    request = make_request(
        experiment, backend=backend, shots=shots, cycles=cycles, draws=draws, twirl=twirl,
        readout=readout, decouple=decouple, zne=zne, seed=seed,
    )  # fmt: skip
    if out is None and not dry_run:
        raise InputError("out is missing; name the job file, from which the result is fetched.")
    if max_seconds is not None:
        require_count("max_seconds", max_seconds, 1)
    if request.is_local:
        _refuse_for_service(
            request, account=account, retry=retry, max_seconds=max_seconds, validate=validate
        )
    if request.is_local and not dry_run and experiment.coupling.kind != "none":
        # With no bath the qubits may never meet, which shows only once they are compiled.
        local.check_width(experiment)
    experiment, conflicts = _on_backend(experiment, request)
    path = None if out is None else _path("out", out)
    file = None if path is None else _earlier(path, experiment, request)

    account = account or (file.account if file else None)
    service = None if request.is_local else Service(account)
    name, extras = split_extras(request.backend)
    device = service.choose(name, fractional="rzz" in extras) if service else find_backend(name)
    tag = file.tag if file else content_tag(experiment, request)
    if service:
        file = dispatch.resume(file, experiment, tag, service, look_only=dry_run)
    if file and retry:
        dispatch.give_up_lost(file)
    circuits = None
    if file is None or file.parts("unsent"):
        snapshot = file.plan.calibration if file else Snapshot.of(with_extras(device, extras))
        check_size(experiment, request, snapshot)
        circuits = Circuits(experiment, request, snapshot)
        if request.is_local and not dry_run:
            local.check_work(circuits)
        file = file or JobFile.unsent(experiment, tag, make_plan(circuits, conflicts, progress))

    bill = None
    if circuits and service:
        allowance = service.allowance()
        prices = dispatch.validate(file, circuits, service) if validate else {}
        bill = Bill(file, circuits, allowance, prices, max_seconds)
    preview(summarize(file, bill))
    if path and not dry_run:
        if bill and (refusal := bill.refusal()):
            raise InputError(f"Nothing was sent. {refusal}")
        file.account = account
        file.save(path)
        if circuits and service and bill:
            dispatch.send(file, path, circuits, service, bill.caps(), progress)
        elif circuits:
            local.run_jobs(file, path, circuits, progress)
    return summarize(file, bill)


def fetch(job: str | os.PathLike[str], *, wait: bool = False, account: str | None = None) -> Result:
    """Return a submission's cooling curve, beside the prediction and the exact model.

    Counts are kept in the job file, after which no connection is needed. If only some jobs have
    finished, the cycles that they complete are returned, and the notes say so.

    Args:
        job: The job file.
        wait: Wait until no job is queued or running.
        account: The name of a saved account, if not the one that submitted.

    Returns:
        A `Result` with the energy and the observables as measured, mitigated and predicted, each
        measurement with its standard error. Cycles that were not measured are NaN.

    Raises:
        InputError: The file is no job file, or has been edited.
        QcoolError: No cycle is complete yet. The message gives the state of each job.

    Example:
        >>> import tempfile, qcool
        >>> experiment = qcool.example("quickstart", {"system.sites": 2})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     job = f"{folder}/job.json"
        ...     _ = qcool.submit(experiment, backend="fake_boston", shots=4000, cycles=[2], out=job)
        ...     result = qcool.fetch(job)
        >>> bool(abs(result.energy[2] - result.predicted_energy[2]) < 4 * result.energy_stderr[2])
        True
    """
    file = JobFile.load(path := _path("job", job))
    remarks = []
    if file.plan.request.is_local or all(job.counts is not None for job in file.jobs):
        if account is not None:
            remarks.append("The account is not used: there is nothing to ask the service.")
    else:
        try:
            check_writable(path)
            dispatch.collect(file, path, Service(account or file.account), wait=wait)
        except (ServiceError, InputError) as error:
            if wait or all(job.counts is None for job in file.jobs):
                raise
            remarks.append(f"{error} The jobs are shown as they last stood.")
    result = measured_result(file, remarks)
    if np.isnan(result.energy).all():
        advice = ["Fetch again later, or with --wait."] if file.parts("queued", "running") else []
        lines = [f"{path} has no complete cycle.", *remarks, *describe_jobs(file), *advice]
        raise QcoolError("\n".join(lines))
    return add_reference(result)


def _refuse_for_service(request: Request, **options: object) -> None:
    """Refuse the options that only the service can honour."""
    for key, value in options.items():
        if value is not None and value is not False:
            raise InputError(
                f"{key} = {value!r} means nothing to {request.backend}, which runs here; drop it."
            )


def _path(key: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{key} is a {type(value).__name__}; give the path of the job file.")
    return Path(value)


def _on_backend(experiment: Experiment, request: Request) -> tuple[Experiment, list[str]]:
    """Return the experiment with the backend as its only device, and any warning of that."""
    named = experiment.noise.device
    warning = (
        f'noise.device = "{named}" is not used: the qubits and the prediction follow the '
        f"calibration of backend {request.backend}."
    )
    moved = experiment.replace({"noise.device": request.backend if request.is_local else None})
    return moved, [] if named in (None, request.backend) else [warning]


def _earlier(path: Path, experiment: Experiment, request: Request) -> JobFile | None:
    """Return this submission's file if it exists. No other file is ever overwritten."""
    check_writable(path)
    if not path.exists():
        return None
    try:
        file = JobFile.load(path)
    except InputError as error:
        raise InputError(f"out = {path} exists, and is kept; name another. {error}") from None
    now, then = request.model_dump(), file.plan.request.model_dump()
    changed = (
        [] if without_labels(file.experiment) == without_labels(experiment) else ["experiment"]
    )
    changed += [key for key in now if now[key] != then[key]]
    if changed:
        raise InputError(
            f"out = {path} holds another submission, which differs in {', '.join(changed)}. It "
            "may be the only record of paid jobs, so it is kept; name another file."
        )
    return file
