"""The Experiment: everything that decides a result, and nothing else."""

import html
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
import tomli_w
from numpy.typing import NDArray
from pydantic import (
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    ValidationInfo,
    model_validator,
)

from qcool.errors import InputError
from qcool.model.experiment.circuit_options import CircuitOptions
from qcool.model.experiment.coupling import Coupling
from qcool.model.experiment.gates import require_neighbours
from qcool.model.experiment.initial_key import cycles_done, require_fitting
from qcool.model.experiment.noise import Noise
from qcool.model.experiment.placing import (
    Edit,
    Placer,
    given_anew,
    keeping_record,
    require_same_halves,
)
from qcool.model.experiment.presets import expand_preset
from qcool.model.experiment.protocol import MOST_CYCLES, Frequencies, Protocol
from qcool.model.experiment.pulse import highest_frequency
from qcool.model.schema.changes import Path, Tables, key_path, with_changes
from qcool.model.schema.section import AnyCase, KeyProblem, Section, fold, suggest, validated
from qcool.model.sources.frame import Frame
from qcool.model.systems.chain import Chain, as_ring
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.lattice import Lattice
from qcool.model.systems.operator_keys import Observables, require_within

FORMAT_VERSION = 1
LARGEST_PHASE = 1e10
"""Of time * largest coefficient. Past it, rounding leaves exp(-i H t) fewer than six digits."""


def _kind_of_system(value: object) -> str:
    if not isinstance(value, Mapping):
        kind = next((kind for kind in (CustomSystem, Lattice) if isinstance(value, kind)), Chain)
        return f"<{kind.__name__}>"
    keys = [fold(str(key)) for key, item in value.items() if item is not None]
    # Any key that starts like "hamiltonian" counts, so that a typo in it is named as one.
    if any(key.startswith("ham") for key in keys):
        return "<CustomSystem>"
    return "<Lattice>" if "model" in keys or "lattice" in keys else "<Chain>"


_System = Annotated[
    Annotated[Chain, Tag("<Chain>")]
    | Annotated[CustomSystem, Tag("<CustomSystem>")]
    | Annotated[Lattice, Tag("<Lattice>")],
    Discriminator(_kind_of_system),
]


class Schedule(NamedTuple):
    """The bath frequency and the duration of each of a sequence of cycles."""

    deltas: NDArray[np.float64]
    times: NDArray[np.float64]


class Experiment(Section):
    """An immutable description of a cooling run, the same for every engine.

    Each argument is a section of the experiment file, given as its class or as a dictionary.

    Args:
        system: What to cool: a `Chain`, a `Lattice` or a `CustomSystem`.
        coupling: How the bath attaches to it.
        protocol: The cycles and the initial state.
        noise: None by default.
        circuit: How the cycles are compiled.
        observables: What to measure besides the energy and the particle number: a dictionary from
            names to even Hermitian operators, written like `CustomSystem.hamiltonian`, or to
            phrases such as "double occupancy", "spin correlation 0 3" or "each density".
        numbering: Where reading turned or renumbered the Hamiltonian's modes, whether operators,
            `Coupling.modes` and the start are given on those of the "source" or of the "system".
            They are kept on the system's, so this key is not stored.

    Raises:
        InputError: With the key, the cause and the fix of each problem.

    Example:
        >>> experiment = Experiment(
        ...     system=Chain(sites=4, theta="pi/8"),
        ...     coupling={"g": 0.3},
        ...     protocol={"delta": 0.744, "time": 3.33, "cycles": 12},
        ...     observables={"first": {"0^ 0": 1}},
        ... )
        >>> experiment.replace({"system.sites": 200}).system.sites
        200
    """

    _other_keys = ("version",)

    system: _System
    coupling: Coupling
    protocol: Protocol
    noise: Noise = Noise()
    circuit: CircuitOptions = CircuitOptions()
    observables: Annotated[
        Observables, PlainValidator(Observables), PlainSerializer(Observables.to_table)
    ] = Observables()
    numbering: Annotated[Literal["source", "system"] | None, AnyCase] = Field(
        default=None, exclude=True, repr=False
    )

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        version = table.pop("version", None)
        if version is not None and str(version).strip().removesuffix(".0") != str(FORMAT_VERSION):
            problem = f"is not version {FORMAT_VERSION}, which this release reads; upgrade qcool"
            raise KeyProblem("version", version, problem)
        return expand_preset(table)

    @model_validator(mode="after")
    def _place(self, info: ValidationInfo) -> Self:
        """Put all keys on the system's modes. This is the last change that an experiment has."""
        placer = Placer(self.system, self.numbering, info.context)
        given = self.protocol.model_fields_set & {"initial"}  # A search asks whether it was.
        start = {key: placer.initial(self.protocol.initial) for key in given}
        vars(self).update(
            coupling=placer.coupling(self.coupling),
            protocol=self.protocol.model_copy(update=start),
            observables=self.observables.on(self.system, placer.numbering),
            system=self.system.as_stored(),
            numbering=None,
        )
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.coupling.modes and max(self.coupling.modes) >= self.system.sites:
            problem = f"names a mode that the system lacks; use 0 to {self.system.sites - 1}"
            raise KeyProblem("coupling.modes", list(self.coupling.modes), problem)
        if self.circuit.basis == "momentum" and not self.is_uniform_ring:
            cause = "needs the built-in chain as a free ring, with one bath and field for all sites"
            raise KeyProblem("circuit.basis", "momentum", f'{cause}; use "site"')
        self._check_operators()
        self._check_gates()
        require_fitting(self.protocol.initial, self.system.sites)
        for part in self.protocol.slices:
            if isinstance(part.field, tuple) and len(part.field) != self.system.sites:
                problem = f"has {len(part.field)} values for {self.system.sites} modes"
                fix = "give one number, or one for each mode"
                raise KeyProblem("protocol.slices.field", None, f"{problem}; {fix}")
        rule = self.protocol.delta
        if isinstance(rule, Frequencies) and (rule.modes or rule.spacing == "momentum"):
            self.frequencies()
        time, rate = max(self.protocol.time), self.largest_coefficient()
        if time * rate > LARGEST_PHASE:
            cause = f"is so long, beside a coefficient of {rate:g}, that rounding decides the phase"
            raise KeyProblem(
                "protocol.time", time, f"{cause}; give {LARGEST_PHASE / rate:g} or less"
            )
        return self

    def _check_operators(self) -> None:
        for name, operator in self.observables.items():
            require_within(f"observables.{name}", operator, self.system.sites)
        for operator in () if isinstance(self.coupling.kind, str) else self.coupling.kind:
            require_within("coupling.kind", operator, self.system.sites)
        if self.coupling.has_qubit_bath and self.noise.environment:
            cause = "exchanges fermions with each bath mode, and this bath is of qubits"
            raise KeyProblem("noise.environment", None, f"{cause}; use noise.kappa instead")

    def _check_gates(self) -> None:
        gates, kind = self.protocol.gates, self.coupling.kind
        if gates is None:
            if kind == "gates":
                raise KeyProblem("coupling.kind", kind, "needs protocol.gates; add them")
            return
        if kind not in ("gates", "none"):
            problem = 'need coupling.kind = "gates", or "none" for no bath; set one'
            raise KeyProblem("protocol.gates", None, problem)
        if self.noise.kappa or self.noise.environment:
            key = "noise.kappa" if self.noise.kappa else "noise.environment"
            fix = "use noise.device or noise.two_qubit_error"
            raise KeyProblem(key, None, f"acts over a time, which protocol.gates lack; {fix}")
        if self.circuit != CircuitOptions():
            problem = "makes gates from a Hamiltonian, and protocol.gates gives them; remove it"
            raise KeyProblem("circuit", None, problem)
        hosts = self.coupling.modes or range(self.contacts)
        require_neighbours(gates, self.system.sites, hosts)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build an experiment from nested tables, as an experiment file has them."""
        return validated(cls.model_validate, data)

    def to_dict(self) -> dict[str, Any]:
        """Return the tables of an experiment file, as plain values with defaults written out."""
        data = self.model_dump(mode="json", exclude_none=True)
        protocol = data["protocol"]
        for key in ("delta", "time"):
            if isinstance(protocol[key], list) and len(protocol[key]) == 1:
                protocol[key] = protocol[key][0]
        if not data["observables"]:
            del data["observables"]
        if self.coupling.kind != "exchange":
            del data["coupling"]["lambda"], data["coupling"]["mu"]
        if self.protocol.gates:
            del data["coupling"]["g"], data["circuit"]
            for key in ("delta", "time", "mode", "random_times"):
                del protocol[key]
        return {"version": FORMAT_VERSION} | data

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """Return a copy with dotted keys set, such as {"protocol.cycles": 5}; None removes one."""
        tables, paths = self.to_dict(), {key_path(key): value for key, value in changes.items()}
        if all(path[0] != "system" for path in paths):
            tables["system"] = self.system  # Its terms need not be read again.
        return edited(type(self), tables, paths, self.system.frame)

    def _repr_html_(self) -> str:
        tables = self.to_dict()
        if isinstance(self.system, CustomSystem) and len(self.system.hamiltonian) > 12:
            tables["system"]["hamiltonian"] = repr(self.system.hamiltonian)
        return f"<pre>{html.escape(tomli_w.dumps(tables))}</pre>"

    @property
    def is_uniform_ring(self) -> bool:
        """Whether system and bath are translation invariant, so that momenta decouple."""
        ring = as_ring(self.system) is not None
        coupling = self.coupling
        uniform = coupling.kind == "exchange" and coupling.modes is None and not coupling.sequential
        bathless = coupling.kind == "none" and not coupling.g and not self.protocol.gates
        one_field = not any(isinstance(part.field, tuple) for part in self.protocol.slices)
        return ring and (uniform or bathless) and one_field and self.is_quadratic

    @property
    def is_quadratic(self) -> bool:
        """Whether the fermions are free: neither H_S, the bath nor a gate makes them interact."""
        through_bath = self.coupling.kind not in ("exchange", "none")
        through_gates = any(gate.zz for gate in self.protocol.gates or ())
        return self.system.is_quadratic and not (through_bath or through_gates)

    @property
    def contacts(self) -> int:
        """The number of terms in the coupling, each with a bath mode or qubit, or a turn of one."""
        kind = self.coupling.kind
        if not isinstance(kind, str):
            return len(kind)
        return 0 if kind == "none" else len(self.coupling.modes or ()) or self.system.sites

    def frequencies(self) -> NDArray[np.float64]:
        """Return the bath frequencies that are taken in turn."""
        delta = self.protocol.delta
        return delta.resolve(self.system) if isinstance(delta, Frequencies) else np.array(delta)

    def largest_coefficient(self) -> float:
        """Return a cycle's largest coefficient, with 1 for the chain and none for a delta rule."""
        system, coupling, protocol = self.system, self.coupling, self.protocol
        rates = [
            coupling.g * value for value in (*coupling.lambda_.values(), *coupling.mu.values())
        ]
        if not isinstance(protocol.delta, Frequencies):
            rates += [delta * highest_frequency(protocol.pulse) for delta in protocol.delta]
        for operator in () if isinstance(coupling.kind, str) else coupling.kind:
            rates += [coupling.g * abs(value) for value in operator.values()]
        if environment := self.noise.environment:
            rates += [environment.coupling, environment.delta]
        factors = [np.abs(factor).max() for during in protocol.slices for _, factor in during]
        return float(max(map(abs, [system.largest_coefficient(), *rates])) * max(1.0, *factors))

    def schedule(self) -> Schedule:
        """Return all cycles. Where random_times is "average", the times are the means."""
        return self._first(self.protocol.cycles)

    def period(self) -> Schedule:
        """Return one pass through the lists, or all cycles if their times are drawn."""
        if self.protocol.random_times is True:
            if not self.protocol.cycles:
                raise InputError("protocol.cycles = 0 draws no times to repeat; give 1 or more.")
            return self.schedule()
        length = cycles_until_repeat(self)
        if length > MOST_CYCLES:
            raise InputError(
                f"protocol.delta and protocol.time repeat only after {length:,} cycles; "
                "give them lists of equal length."
            )
        return self._first(length)

    def _first(self, cycles: int) -> Schedule:
        """Return the first cycles, which carry on from those of a result that is continued."""
        done = cycles_done(self.protocol.initial)
        cycles += done
        times = np.resize(np.array(self.protocol.time), cycles)
        if self.protocol.random_times is True:
            times = 2 * times * np.random.default_rng(self.protocol.seed).random(cycles)
        return Schedule(np.resize(self.frequencies(), cycles)[done:], times[done:])


_Built = TypeVar("_Built", bound=Experiment)


def edited(
    kind: type[_Built], tables: Tables, changes: Mapping[Path, Any], frame: Frame | None
) -> _Built:
    """Return the experiment of some tables with keys set.

    `frame` is the one that the tables were stored in, or None if they are as a user wrote them.
    """
    changed = with_changes(tables, changes, lambda data: kind.from_dict(data).to_dict())
    changed = keeping_record(tables, changed, changes)
    edit = Edit(given_anew(tables, changes), frame)
    experiment = validated(kind.model_validate, changed, context=edit)
    for path in changes:
        if path[:2] == ("system", "parameters") and path[2:]:
            _require_used(experiment, path[2])
    require_same_halves(experiment.system, tables, changes)
    return experiment


def _require_used(experiment: Experiment, parameter: str) -> None:
    """Refuse a change that would silently do nothing, as one with a typo in its name does."""
    operators = [getattr(experiment.system, "hamiltonian", None), *experiment.observables.values()]
    used = sorted({name for each in operators if each is not None for name in each.parameters()})
    if parameter in experiment.system.parameters and parameter not in used:
        fix = suggest(parameter, used) if used else "name it in a table of terms"
        raise InputError(f"system.parameters.{parameter} is in no coefficient; {fix}.")


def cycles_until_repeat(experiment: Experiment) -> int:
    """Return the cycles after which the lists of frequencies and of times both start again."""
    return math.lcm(len(experiment.frequencies()), len(experiment.protocol.time))


def without_labels(experiment: Experiment) -> Experiment:
    """Return the experiment without the keys that describe its system and decide no number.

    Sweep points and paid jobs are recognised by this, so a new note does not make them new.
    """
    if not isinstance(system := experiment.system, CustomSystem):
        return experiment
    # Formulas are read again when the experiment is rebuilt, in the frame that the notes record.
    unused: dict[str, Any] = {} if system.parameters else {"notes": ()}
    if (
        experiment.protocol.initial != "hartree-fock"
        and not experiment.observables.follow_the_system
    ):
        unused |= {"electrons": None, "spin": None}
    return experiment.model_copy(update={"system": system.model_copy(update=unused)})
