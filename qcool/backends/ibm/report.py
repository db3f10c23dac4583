"""What a submission tells its user: its cost, its prediction, its jobs and its result."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qcool.backends.ibm.billing import Bill
from qcool.backends.ibm.estimates import LEAST_CONTRAST, Estimate, estimate
from qcool.backends.ibm.job_file import JobFile, Status, StoredCurve
from qcool.backends.ibm.readout_window import schedule_notes
from qcool.results.result import Curve, Result
from qcool.results.storage import plain
from qcool.results.tables import Table, format_number
from qcool.support.notes import WARNING, counted, warnings_first

_RETRY = "Repeat the submit command with --retry to pay for it again."
_RAN_TOO_LONG = re.compile("Error code 1305;|ran too long", re.IGNORECASE)
_MEANINGS: dict[Status, str] = {
    "unsent": "has not been sent. The submit command sends it.",
    "unconfirmed": "may not have reached the service. Repeat the submit command, which checks.",
    "queued": "is queued.",
    "running": "is running.",
    "done": "is done.",
    "failed": f"failed. {_RETRY}",
    "cancelled": f"was cancelled. {_RETRY}",
    "unknown": f"is unknown to the service: deleted, or of another account. {_RETRY}",
    "unclear": "has a status that qcool does not know. Fetch again later, or look at it on IBM's "
    "platform; once it is cancelled there, --retry sends it again.",
}


def describe_jobs(file: JobFile) -> list[str]:
    """Return a sentence or two on each job."""
    lines = []
    for number, job in enumerate(file.jobs, 1):
        words = [f"Job {number} of {len(file.jobs)}"]
        if job.id:
            words.append(f"({job.id})")
        words.append(_MEANINGS[job.status])
        if job.message:
            words.append(f"[{job.message}]")
        if _RAN_TOO_LONG.search(job.message):
            words.append("It ran past its cap on QPU time, which --max-seconds raises.")
        words += [f"Also sent for it: {other} ({fate})." for other, fate in job.others.items()]
        lines.append(" ".join(words))
    return lines


def _result(
    file: JobFile, values: dict[str, Curve], errors: dict[str, Curve] | None = None, **others: Any
) -> Result:
    request = file.plan.request
    result = Result.of(
        # A device is noisy, so e has the scale that it has in a run with noise.device.
        file.experiment.replace({"noise.device": request.backend}),
        values,
        errors,
        engine=request.backend,
        method="simulated on Aer" if request.is_local else "measured",
        shots=request.shots,
        seed=request.seed,
        **others,
    )
    return replace(result, experiment=file.experiment)


def _curve(file: JobFile, values: StoredCurve | None) -> Curve | None:
    return None if values is None else _padded(file, values)


def _padded(file: JobFile, values: StoredCurve) -> Curve:
    missing = file.experiment.protocol.cycles + 1 - len(values)
    return np.pad(np.array(values, dtype=float), (0, missing), constant_values=np.nan)


def _predicted_observables(file: JobFile) -> dict[str, Curve]:
    return {name: _padded(file, each) for name, each in file.plan.predicted_observables.items()}


def measured_result(file: JobFile, remarks: list[str]) -> Result:
    """Return the energy and the observables, from whatever counts the file holds."""
    plan, request = file.plan, file.plan.request
    found = {name: estimate(file, name) for name in plan.constants}
    own = {name: found[name] for name in file.experiment.observables}
    mitigated: dict[str, Any] = {}
    if request.mitigates:
        mitigated = {
            "mitigated_energy": found["energy"].mitigated,
            "mitigated_energy_stderr": found["energy"].mitigated_stderr,
            "mitigated_observables": {n: each.mitigated for n, each in own.items()} or None,
            "mitigated_observables_stderr": {n: e.mitigated_stderr for n, e in own.items()} or None,
        }
    return _result(
        file,
        {name: each.raw for name, each in found.items()},
        {name: each.raw_stderr for name, each in found.items()},
        predicted_energy=_curve(file, plan.predicted_energy),
        predicted_observables=_predicted_observables(file) or None,
        cautious_energy=_curve(file, plan.cautious_energy),
        notes=(*remarks, *_notes(file, {"energy": found["energy"]} | own)),
        **mitigated,
    )


def _notes(file: JobFile, found: dict[str, Estimate]) -> list[str]:
    """Return what a reader of the result must know."""
    plan, request, notes = file.plan, file.plan.request, []
    cycles = list(request.cycles)
    uncorrected = [name for name, each in found.items() if np.isnan(each.mitigated[cycles]).any()]
    if any(job.counts is None for job in file.jobs):
        notes.append(f"{WARNING}This result is partial: cycles that lack a job are left out.")
    elif request.readout and uncorrected:
        notes.append(
            f"The readout shrinks a term below {LEAST_CONTRAST} of its value, too far to correct, "
            f"so mitigated values of {', '.join(uncorrected)} are missing."
        )
    if any(job.counts is None or job.others for job in file.jobs):
        notes += describe_jobs(file)
    methods = ["readout correction"] if request.readout else []
    if len(request.factors) > 1:
        methods.append("zero-noise extrapolation")
    if methods:
        notes.append(f"Mitigated values have {' and '.join(methods)}.")
    if errors := plan.predicted_errors.get("energy"):
        notes.append(f"The last predicted energy has a standard error of {errors[-1]:.2g}.")
    notes += [*schedule_notes(file), f"The calibration is that of {plan.calibration.date}."]
    return warnings_first([*notes, *plan.notes, *(WARNING + text for text in plan.warnings)])


@dataclass(frozen=True, eq=False, repr=False)
class Submission:
    """What `submit` sends, what that costs, and what it should give. It prints as a table.

    Curves are indexed by the cycles done, and are None where no simulator reaches. The five
    attributes from `instance` on describe the jobs that this call sends to a real device, and are
    None if there are none.

    Attributes:
        backend: The device's name.
        resources: The qubits in use, and the gates, depth and resets of the largest circuit.
        circuits: How many circuits all jobs hold together.
        shots: The shots of each circuit.
        qpu_seconds: The estimated time of all jobs on the device, which is what IBM bills.
        predicted_energy: The raw energy under the device's calibration, in the experiment's
            noise.case.
        predicted_mitigated_energy: The same after mitigation, if any was asked for.
        cautious_energy: The raw energy in the cautious case, unless that is the experiment's own.
        predicted_observables: The raw value of each of the experiment's observables, by name.
        predicted_errors: Where the prediction is a mean of trajectories, the standard errors of
            "energy", "mitigated energy", "cautious energy" and each observable.
        job_ids: The service's id of each job, or None for one that is not sent.
        statuses: The state of each job, such as "unsent", "queued" or "done".
        warnings: What may waste money, or make the result mislead.
        instance: The name of the IBM instance that pays.
        plan: That instance's plan, such as "open".
        remaining_seconds: The QPU time that it has left, if the service states one.
        max_seconds: The sum of the caps after which the service stops the jobs.
        validated_seconds: With `validate`, the QPU time by the service's own count.

    Example:
        >>> import qcool
        >>> experiment = qcool.example("quickstart", {"system.sites": 2})
        >>> planned = qcool.submit(
        ...     experiment, backend="fake_boston", shots=4000, cycles=[0, 2], dry_run=True
        ... )
        >>> planned.resources["qubits"], planned.statuses
        (4, ('unsent',))
    """

    backend: str
    resources: dict[str, int]
    circuits: int
    shots: int
    qpu_seconds: float
    predicted_energy: Curve | None
    predicted_mitigated_energy: Curve | None
    job_ids: tuple[str | None, ...]
    statuses: tuple[str, ...]
    warnings: tuple[str, ...]
    cautious_energy: Curve | None
    predicted_observables: dict[str, Curve]
    predicted_errors: dict[str, Curve] = field(kw_only=True)
    instance: str | None
    plan: str | None
    remaining_seconds: float | None
    max_seconds: int | None
    validated_seconds: float | None
    _file: JobFile = field(repr=False)
    _bill: Bill | None = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain JSON values, with the resources among them."""
        values = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return dict(plain(values.pop("resources") | values))

    def summary(self) -> Table:
        """Return the prediction, and below it the cost, any warnings and the assumptions."""
        plan, size = self._file.plan, self.resources
        cycles = plan.request.cycles
        levels = _result(self._file, {"energy": np.empty(0)})
        columns = {"cycle": [str(cycle) for cycle in cycles]}
        errors = self.predicted_errors

        def add(heading: str, curve: Curve | None, name: str, scale: float | None = 1.0) -> None:
            if curve is not None and scale:
                bars = errors.get(name, np.zeros(len(curve))) / scale
                columns[heading] = [format_number(round(curve[n], 12), bars[n]) for n in cycles]

        add("predicted energy", self.predicted_energy, "energy")
        for heading, curve, name in (
            ("e predicted", self.predicted_energy, "energy"),
            ("e cautious", self.cautious_energy, "cautious energy"),
            ("e after mitigation", self.predicted_mitigated_energy, "mitigated energy"),
        ):
            add(heading, levels.relative(curve), name, levels.energy_scale)
        for name, curve in self.predicted_observables.items():
            add(f"{name} predicted", curve, name)
        jobs = counted(len(self.statuses), "job")
        notes = [
            f"{self.circuits:,} circuits and {self.circuits * self.shots:,} shots in {jobs} take "
            f"about {self.qpu_seconds:,.0f} s of QPU time.",
            *(self._bill.notes() if self._bill else ()),
            *(WARNING + warning for warning in self.warnings),
            f"The largest circuit has {size['gates']:,} gates at depth {size['depth']:,}: "
            f"{size['two_qubit_gates']:,} two-qubit gates at depth {size['two_qubit_depth']:,}, "
            f"and {size['resets']:,} resets.",
            *plan.notes,
        ]
        title = (
            f"{size['qubits']} qubits of {self.backend}, as calibrated on {plan.calibration.date}"
        )
        return Table(title, columns, notes)

    def job_lines(self) -> list[str]:
        """Return a sentence or two on each job."""
        return describe_jobs(self._file)

    def __repr__(self) -> str:
        return "\n".join([str(self.summary()), *self.job_lines()])


def summarize(file: JobFile, bill: Bill | None) -> Submission:
    """Return the submission as it stands, with the bill for what this call sends."""
    plan = file.plan
    return Submission(
        backend=plan.request.backend,
        resources=plan.resources,
        circuits=sum(map(len, plan.parts)),
        shots=plan.request.shots,
        qpu_seconds=plan.qpu_seconds,
        predicted_energy=_curve(file, plan.predicted_energy),
        predicted_mitigated_energy=_curve(file, plan.predicted_mitigated_energy),
        cautious_energy=_curve(file, plan.cautious_energy),
        predicted_observables=_predicted_observables(file),
        predicted_errors={name: _padded(file, e) for name, e in plan.predicted_errors.items()},
        job_ids=tuple(job.id for job in file.jobs),
        statuses=tuple(job.status for job in file.jobs),
        warnings=(*plan.warnings, *(bill.warnings() if bill else ())),
        instance=bill.allowance.instance if bill else None,
        plan=bill.allowance.plan if bill else None,
        remaining_seconds=bill.allowance.left.seconds if bill else None,
        max_seconds=sum(bill.caps().values()) if bill and not bill.refusal() else None,
        validated_seconds=bill.validated.seconds if bill else None,
        _file=file,
        _bill=bill,
    )
