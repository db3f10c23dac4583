"""The Experiment: everything that decides a result, and nothing else."""

import html
import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import tomli_w
from numpy.typing import NDArray
from pydantic import Discriminator, Tag, model_validator

from qcool.errors import InputError
from qcool.model.changes import with_changes
from qcool.model.circuit_options import CircuitOptions
from qcool.model.coupling import Coupling
from qcool.model.custom_system import CustomSystem
from qcool.model.noise import Noise
from qcool.model.presets import PRESETS
from qcool.model.protocol import MOST_CYCLES, Frequencies, Protocol
from qcool.model.section import KeyProblem, Section, filled, fold, fold_keys, suggest, validated
from qcool.model.system import Chain

FORMAT_VERSION = 1
LARGEST_PHASE = 1e10
"""Of time * largest coefficient. Past it, rounding leaves exp(-i H t) fewer than six digits."""


def _kind_of_system(value: object) -> str:
    table = value if isinstance(value, Mapping) else {}
    keys = [fold(str(key)) for key, item in table.items() if item is not None]
    # Any key that starts like "hamiltonian" counts, so that a typo in it is named as one.
    custom = isinstance(value, CustomSystem) or any(key.startswith("ham") for key in keys)
    return "<custom>" if custom else "<chain>"


_System = Annotated[
    Annotated[Chain, Tag("<chain>")] | Annotated[CustomSystem, Tag("<custom>")],
    Discriminator(_kind_of_system),
]


class Schedule(NamedTuple):
    """The bath frequency and the duration of each of a sequence of cycles."""

    deltas: NDArray[np.float64]
    times: NDArray[np.float64]


class Experiment(Section):
    """An immutable description of a cooling run, the same for every engine."""

    _other_keys = ("version",)

    system: _System
    coupling: Coupling
    protocol: Protocol
    noise: Noise = Noise()
    circuit: CircuitOptions = CircuitOptions()

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        version = table.pop("version", None)
        if version is not None and str(version).strip().removesuffix(".0") != str(FORMAT_VERSION):
            problem = f"is not version {FORMAT_VERSION}, which this release reads; upgrade qcool"
            raise KeyProblem("version", version, problem)
        return _expand_preset(table)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.coupling.modes and max(self.coupling.modes) >= self.system.sites:
            problem = f"names a mode that the system lacks; use 0 to {self.system.sites - 1}"
            raise KeyProblem("coupling.modes", list(self.coupling.modes), problem)
        if self.circuit.basis == "momentum" and not self.is_uniform_ring:
            cause = "needs the built-in chain as a ring, with a bath mode on every site"
            raise KeyProblem("circuit.basis", "momentum", f'{cause}; use "site"')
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

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build an experiment from nested tables, as an experiment file has them."""
        experiment: Self = validated(lambda: cls.model_validate(data))
        return experiment

    def to_dict(self) -> dict[str, Any]:
        """Return the tables of an experiment file, as plain values with defaults written out."""
        data = self.model_dump(mode="json", exclude_none=True)
        protocol = data["protocol"]
        for key in ("delta", "time"):
            if isinstance(protocol[key], list) and len(protocol[key]) == 1:
                protocol[key] = protocol[key][0]
        if self.protocol.slices == Protocol.model_fields["slices"].default:
            del protocol["slices"]
        return {"version": FORMAT_VERSION} | data

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """Return a copy with dotted keys set, such as {"protocol.cycles": 5}; None removes one."""
        tables = with_changes(self.to_dict(), changes, lambda data: self.from_dict(data).to_dict())
        return self.from_dict(tables)

    def _repr_html_(self) -> str:
        tables = self.to_dict()
        if isinstance(self.system, CustomSystem) and len(self.system.hamiltonian) > 12:
            tables["system"]["hamiltonian"] = repr(self.system.hamiltonian)
        return f"<pre>{html.escape(tomli_w.dumps(tables))}</pre>"

    @property
    def is_uniform_ring(self) -> bool:
        """Whether system and bath are translation invariant, so that momenta decouple."""
        ring = isinstance(self.system, Chain) and self.system.boundary == "periodic"
        return ring and self.coupling.modes is None

    def frequencies(self) -> NDArray[np.float64]:
        """Return the bath frequencies that are taken in turn."""
        delta = self.protocol.delta
        return delta.resolve(self.system) if isinstance(delta, Frequencies) else np.array(delta)

    def largest_coefficient(self) -> float:
        """Return a cycle's largest coefficient, with 1 for the chain and none for a delta rule."""
        system, coupling, protocol = self.system, self.coupling, self.protocol
        own: list[complex] = [1.0]
        if isinstance(system, CustomSystem):
            own = [value for product, value in system.terms().items() if product]
        rates = [
            coupling.g * value for value in (*coupling.lambda_.values(), *coupling.mu.values())
        ]
        if not isinstance(protocol.delta, Frequencies):
            rates += protocol.delta
        if environment := self.noise.environment:
            rates += [environment.coupling, environment.delta]
        factors = [abs(factor) for during in protocol.slices for _, factor in during]
        return float(max(map(abs, [*own, *rates]), default=0.0) * max(1.0, *factors))

    def schedule(self) -> Schedule:
        """Return all cycles. Where random_times is "average", the times are the means."""
        return self._first(self.protocol.cycles)

    def period(self) -> Schedule:
        """Return one pass through the lists, or all cycles if their times are drawn."""
        if self.protocol.random_times is True:
            if not self.protocol.cycles:
                raise InputError("protocol.cycles = 0 draws no times to repeat; give 1 or more.")
            return self.schedule()
        length = math.lcm(len(self.frequencies()), len(self.protocol.time))
        if length > MOST_CYCLES:
            raise InputError(
                f"protocol.delta and protocol.time repeat only after {length:,} cycles; "
                "give them lists of equal length."
            )
        return self._first(length)

    def _first(self, cycles: int) -> Schedule:
        times = np.resize(np.array(self.protocol.time), cycles)
        if self.protocol.random_times is True:
            times = 2 * times * np.random.default_rng(self.protocol.seed).random(cycles)
        return Schedule(np.resize(self.frequencies(), cycles), times)


def _expand_preset(table: dict[str, Any]) -> dict[str, Any]:
    """Fill in the keys that protocol.preset stands for, where they are not given."""
    protocol, coupling = table.get("protocol"), table.get("coupling", {})
    if not isinstance(protocol, Mapping) or "preset" not in (protocol := fold_keys(protocol)):
        return table
    if (written := protocol.pop("preset")) is None:
        return table | {"protocol": protocol}
    if (name := fold(str(written))) not in PRESETS:
        raise KeyProblem("protocol.preset", name, f"is not a preset; {suggest(name, PRESETS)}")
    preset = PRESETS[name]
    if isinstance(coupling, Mapping):
        given = fold_keys(coupling, {"lambda_": "lambda"})
        coupling = filled(given, {"g": preset.g, "lambda": preset.lambda_, "mu": preset.mu})
    protocol = filled(protocol, {"delta": preset.delta, "time": preset.time})
    return table | {"coupling": coupling, "protocol": protocol}
