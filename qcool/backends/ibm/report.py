"""What a submission tells its user: its cost, its prediction, its jobs and its result."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qcool.backends.ibm.billing import Bill
from qcool.backends.ibm.estimates import LEAST_CONTRAST, estimate
from qcool.backends.ibm.job_file import JobFile, Status
from qcool.backends.ibm.readout_window import schedule_notes
from qcool.model.levels import ground_energy, mixed_energy
from qcool.results.result import Curve, Result
from qcool.results.storage import plain
from qcool.results.tables import Table, format_number

_RETRY = "Repeat the submit command with --retry to pay for it again."
_RAN_TOO_LONG = "Error code 1305;"
_MEANINGS: dict[Status, str] = {
    "unsent": "has not been sent. The submit command sends it.",
    "unconfirmed": "may not have reached the service. Repeat the submit command, which checks.",
    "queued": "is queued.",
    "running": "is running.",
    "done": "is done.",
    "failed": f"failed. {_RETRY}",
    "cancelled": f"was cancelled. {_RETRY}",
    "unknown": f"is unknown to the service: deleted, or of another account. {_RETRY}",
}


def describe_jobs(file: JobFile) -> list[str]:
    """Return a sentence or two on each job."""
    lines = []
    for number, job in enumerate(file.jobs, 1):
        words = [f"Job {number} of {len(file.jobs)}" + f" ({job.id})" * bool(job.id)]
        words.append(_MEANINGS[job.status])
        if job.message:
            words.append(f"[{job.message}]")
        if job.message.startswith(_RAN_TOO_LONG):
            words.append("It ran past its cap on QPU time, which --max-seconds raises.")
        words += [f"Also sent for it: {other} ({fate})." for other, fate in job.others.items()]
        lines.append(" ".join(words))
    return lines


def _result(file: JobFile, notes: list[str], **curves: Any) -> Result:
    request, system = file.plan.request, file.experiment.system
    return Result(
        experiment=file.experiment,
        engine=request.backend,
        method="simulated on Aer" if request.is_local else "measured",
        ground_energy=ground_energy(system),
        mixed_energy=mixed_energy(system),
        shots=request.shots,
        seed=request.seed,
        notes=tuple(notes),
        **curves,
    )


def _curve(file: JobFile, values: tuple[float | None, ...] | None) -> Curve | None:
    if values is None:
        return None
    missing = file.experiment.protocol.cycles + 1 - len(values)
    return np.pad(np.array(values, dtype=float), (0, missing), constant_values=np.nan)


def measured_result(file: JobFile, remarks: list[str]) -> Result:
    """Return the energies of whatever counts the file holds."""
    plan, request = file.plan, file.plan.request
    energies = estimate(file)
    notes = list(remarks)
    if any(job.counts is None for job in file.jobs):
        notes += ["This result is partial: cycles that lack a job are left out."]
    elif request.readout and np.isnan(energies.mitigated[list(request.cycles)]).any():
        notes.append(
            f"The readout shrinks a term below {LEAST_CONTRAST} of its value, too far to correct, "
            "so mitigated energies are missing."
        )
    if any(job.counts is None or job.others for job in file.jobs):
        notes += describe_jobs(file)
    if request.mitigates:
        done = ["readout correction"] * request.readout
        done += ["zero-noise extrapolation"] * (len(request.factors) > 1)
        notes.append(f"Mitigated energies have {' and '.join(done)}.")
    notes += schedule_notes(file)
    notes += [f"The calibration is that of {plan.calibration.date}.", *plan.notes, *plan.warnings]
    return _result(
        file,
        notes,
        energy=energies.raw,
        energy_stderr=energies.raw_stderr,
        mitigated_energy=energies.mitigated if request.mitigates else None,
        mitigated_energy_stderr=energies.mitigated_stderr if request.mitigates else None,
        predicted_energy=_curve(file, plan.predicted_energy),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Submission:
    """What `submit` sends. Curves are indexed by the cycles done, and None if out of reach."""

    backend: str
    resources: dict[str, int]
    """The qubits in use, and the gates and depth of the largest circuit."""
    circuits: int
    shots: int
    """Of each circuit."""
    qpu_seconds: float
    """An estimate for all jobs together."""
    predicted_energy: Curve | None
    predicted_mitigated_energy: Curve | None
    cautious_energy: Curve | None
    job_ids: tuple[str | None, ...]
    statuses: tuple[str, ...]
    warnings: tuple[str, ...]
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
        """Return the prediction and the cost."""
        plan, size = self._file.plan, self.resources
        cycles = plan.request.cycles
        levels = _result(self._file, [], energy=np.empty(0))
        columns = {"cycle": [str(cycle) for cycle in cycles]}
        for name, curve in (
            ("predicted energy", self.predicted_energy),
            ("e predicted", levels.relative(self.predicted_energy)),
            ("e cautious", levels.relative(self.cautious_energy)),
            ("e after mitigation", levels.relative(self.predicted_mitigated_energy)),
        ):
            if curve is not None:
                columns[name] = [format_number(curve[cycle]) for cycle in cycles]
        jobs = len(self.statuses)
        notes = [
            f"The largest circuit has {size['gates']:,} gates at depth {size['depth']:,}: "
            f"{size['two_qubit_gates']:,} two-qubit gates at depth {size['two_qubit_depth']:,}, "
            f"and {size['resets']:,} resets.",
            f"{self.circuits:,} circuits and {self.circuits * self.shots:,} shots in {jobs} "
            f"job{'s' * (jobs > 1)} take about {self.qpu_seconds:,.0f} s of QPU time.",
            *(self._bill.notes() if self._bill else ()),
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
        return "\n".join([str(self.summary()), *self.warnings, *self.job_lines()])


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
        job_ids=tuple(job.id for job in file.jobs),
        statuses=tuple(job.status for job in file.jobs),
        warnings=(*plan.warnings, *(bill.warnings() if bill else ())),
        instance=bill.allowance.instance if bill else None,
        plan=bill.allowance.plan if bill else None,
        remaining_seconds=bill.allowance.seconds if bill else None,
        max_seconds=sum(bill.caps().values()) if bill and not bill.refusal() else None,
        validated_seconds=bill.validated.seconds if bill and bill.validated else None,
        _file=file,
        _bill=bill,
    )
