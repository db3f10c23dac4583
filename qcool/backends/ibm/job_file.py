"""The job file: what was asked, what is sent, and what came back.

It holds all that the analysis needs, so energies never depend on compiling the experiment again.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, InstanceOf, PositiveInt, StringConstraints, ValidationError

from qcool.backends.ibm.bits import to_words
from qcool.backends.ibm.request import Later, Request, Stored, digest
from qcool.backends.ibm.snapshot import Snapshot
from qcool.compiler.measurement import Bits
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.results.storage import write_document
from qcool.support.documents import read_document

FORMAT_VERSION = 3
_Word = Annotated[str, StringConstraints(pattern="^0x[0-9a-f]+$")]
Status = Literal[
    "unsent", "unconfirmed", "queued", "running", "done", "failed", "cancelled", "unknown",
    "unclear",
]  # fmt: skip
"""An "unknown" job is one that the service does not list. An "unclear" one has a status that qcool
does not know: it may yet run, so it is neither replaced nor cancelled, but it is not waited for."""
Terms = tuple[tuple[float, tuple[int, ...]], ...]
"""The weight of each Pauli term, and the measured bits whose parity it is."""
StoredCurve = tuple[float | None, ...]
Window = tuple[float, float]
"""When a circuit's first and last final measurement start, in seconds after its first gate."""


class Readout(Stored):
    """A measurement setting on the device."""

    qubits: tuple[int, ...]
    """The device qubit that each bit comes from."""
    letters: str
    terms: Terms
    """Those of H_S."""
    observables: Later[dict[str, Terms]] = Field(default_factory=dict)
    """The terms of each other observable that has some in this setting."""

    def terms_of(self, name: str) -> Terms:
        """Return the terms of an observable, or of "energy", that this setting measures."""
        return self.terms if name == "energy" else self.observables.get(name, ())

    def weighs_like(self, planned: "Readout") -> bool:
        """Whether each observable of a planned readout has the same terms here, to rounding."""
        for name in ("energy", *planned.observables):
            now, then = ({bits: w for w, bits in each.terms_of(name)} for each in (self, planned))
            rounding = 1e-9 * max(map(abs, then.values()), default=0)
            if any(abs(now.get(bits, 0) - then.get(bits, 0)) > rounding for bits in now | then):
                return False
        return True


class CircuitKey(Stored, frozen=True):
    """Tells one circuit of a submission from the others."""

    cycle: int | None
    """The cycles before measuring, or None for the circuit that calibrates the readout."""
    factor: int
    """How many times each two-qubit gate is run, to amplify its noise."""
    readout: int
    """Which measurement ends it, as an index into the plan's readouts."""


class Circuit(CircuitKey, frozen=True):
    """One circuit of a job."""

    flips: tuple[_Word, ...]
    """For each draw, the bits that come out flipped."""
    readout_window: Later[Window | None] = None
    """As predicted. Only the longest circuit of a job on a real device has one."""


class Plan(Stored):
    """All that is settled before sending. A copy travels with each job."""

    request: Request
    calibration: Snapshot
    layout: tuple[dict[str, int], ...]
    """For each line, the device qubit of each role, such as "system 0"."""
    constant: float
    readouts: tuple[Readout, ...]
    parts: tuple[tuple[Circuit, ...], ...]
    """The circuits of each job."""
    resources: dict[str, int]
    qpu_seconds: float
    predicted_energy: StoredCurve | None
    predicted_mitigated_energy: StoredCurve | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    versions: dict[str, str]
    cautious_energy: Later[StoredCurve | None] = None
    """The raw energy as predicted for noise.case = "cautious", unless that is the experiment's."""
    observable_constants: Later[dict[str, float]] = Field(default_factory=dict)
    """For each observable that is measured beside H_S, what `constant` is for H_S."""
    predicted_observables: Later[dict[str, StoredCurve]] = Field(default_factory=dict)
    predicted_errors: Later[dict[str, StoredCurve]] = Field(default_factory=dict)
    """The standard errors of a prediction by trajectories, as `Submission` has them."""

    @property
    def constants(self) -> dict[str, float]:
        """The constant term of everything that is measured, by name, with "energy" first."""
        return {"energy": self.constant} | self.observable_constants

    @property
    def tag(self) -> str:
        """Tells apart the plans for one request, which differ with the day's calibration."""
        return f"plan-{digest(self.model_dump(mode='json'))}"


class Job(Stored):
    """What has become of one part of the plan."""

    status: Status = "unsent"
    id: str | None = None
    message: str = ""
    others: dict[str, str] = Field(default_factory=dict)
    """Other jobs for the same part, by id, with what became of each."""
    counts: list[list[dict[_Word, PositiveInt]]] | None = None
    """By circuit and draw, the outcomes as the device gave them: flips are not undone."""
    readout_window: Later[Window | None] = None
    """As the service reported it, for the circuit that has a predicted one."""

    def keep(self, outcomes: Sequence[Bits]) -> None:
        """Store each circuit's bits, which are indexed by draw, shot and bit."""
        self.counts = [
            [dict(sorted(Counter(to_words(shots)).items())) for shots in draws]
            for draws in outcomes
        ]
        self.status, self.message = "done", ""


class _Body(Stored):
    """All of the file that can be read before its check sum vouches for the experiment."""

    tag: str
    account: str | None
    """The name of the saved account, if it is not the default one."""
    plan: Plan
    jobs: list[Job]


class JobFile(_Body):
    """A submission. Its plan never changes."""

    experiment: InstanceOf[Experiment] = Field(exclude=True)

    @classmethod
    def unsent(cls, experiment: Experiment, tag: str, plan: Plan) -> Self:
        """Return the file of a plan that has no job yet."""
        jobs = [Job() for _ in plan.parts]
        return cls(experiment=experiment, tag=tag, account=None, plan=plan, jobs=jobs)

    def parts(self, *statuses: Status) -> list[int]:
        """Return the index of each job that is in one of these states."""
        return [part for part, job in enumerate(self.jobs) if job.status in statuses]

    def save(self, path: Path) -> None:
        """Write the file atomically."""
        content = {"experiment": self.experiment.to_dict()} | self.model_dump(mode="json")
        write_document(path, "job", FORMAT_VERSION, content | {"check": _check(content)})

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a file, refusing one that has been edited or damaged."""
        document = read_document(path, "job", FORMAT_VERSION)
        try:
            del document["format"], document["version"]
            check, tables = document.pop("check"), document.pop("experiment")
            body = _Body.model_validate(document)
            if check == _check({"experiment": tables} | body.model_dump(mode="json")):
                return cls(experiment=Experiment.from_dict(tables), **dict(body))
            cause = "its content does not match its check sum"
        except KeyError as error:
            cause = f"{error} is missing"
        except ValidationError as error:
            problem = error.errors()[0]
            cause = f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
        raise InputError(
            f"{path} has been edited or damaged ({cause}). Restore it from a copy, or repeat the "
            "submit command with a new --out, which recovers the jobs from the service."
        )


def _check(content: object) -> str:
    """Return a check sum that survives reformatting, in which 1.0 may become 1."""

    def normal(value: object) -> object:
        if isinstance(value, dict):
            return {key: normal(item) for key, item in value.items()}
        if isinstance(value, list):
            return [normal(item) for item in value]
        return int(value) if isinstance(value, float) and value.is_integer() else value

    return digest(normal(content))
