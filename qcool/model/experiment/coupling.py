"""How the bath attaches to the system."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from qcool.model.fermions.ladder import Hamiltonian
from qcool.model.schema.frozen import FrozenTable
from qcool.model.schema.section import (
    Integer,
    KeyProblem,
    Number,
    OneOrMany,
    Section,
    between,
    filled,
    fold,
    one_of,
    suggest,
    to_integer,
    to_number,
    written_if_changed,
)
from qcool.model.systems.custom import to_hamiltonian

LONGEST_RANGE = 1000


class Amplitudes(FrozenTable[int, float]):
    """An immutable table from the offset j to a coupling constant."""

    def __init__(self, values: object) -> None:
        if not isinstance(values, Mapping):
            raise ValueError("is not a table of offsets; write it like { 0 = 1.0, 1 = 0.4 }")
        try:
            given = [(to_integer(j), to_number(v)) for j, v in values.items() if v is not None]
        except ValueError as error:
            raise ValueError(f"has an offset or a value that {error}") from None
        self._entries = dict(sorted(given))
        if len(self._entries) < len(given):
            raise ValueError("gives one offset twice; keep one")


_Table = Annotated[
    Mapping[int, float],
    PlainValidator(Amplitudes),
    PlainSerializer(lambda table: {str(j): value for j, value in table.items()}),
]


_LOCAL = Amplitudes({0: 1})
_KINDS = ("exchange", "density", "gates", "none")


def _to_kind(value: object) -> str | tuple[Hamiltonian, ...]:
    if isinstance(value, str):
        if (name := fold(value)) not in _KINDS:
            raise ValueError(f"is not a choice; {suggest(name, _KINDS)}, or list operators")
        return name
    sources = list(value) if isinstance(value, list | tuple) else [value]
    if not sources:
        raise ValueError("is empty; give at least one operator")
    operators = []
    for n, source in enumerate(sources):
        operators.append(to_hamiltonian(source, str(n)))
        if operators[-1] is not source:
            operators[-1].source = source
    return tuple(operators)


_Kind = Annotated[
    str | tuple[Hamiltonian, ...],
    PlainValidator(_to_kind),
    PlainSerializer(lambda kind: kind if isinstance(kind, str) else [o.to_table() for o in kind]),
]


def offsets_within(reach: float) -> list[int]:
    """Return the offsets of the paper's coupling range nn, whole or half-integer.

    >>> offsets_within(0.5), offsets_within(1)
    ([0, 1], [-1, 0, 1])
    """
    return list(range(-math.floor(reach), math.ceil(reach) + 1))


class Coupling(Section):
    """How the bath attaches to the system: the operator V_SB.

    kind = "exchange": V = g sum_n sum_j [lambda_j a_n† b_{n+j} + i mu_j a_n b_{n+j} + h.c.]
    kind = "density":  V = g sum_n (2 a_n† a_n - 1) X_n

    The first bath is fermionic, with modes b. The second is of qubits, which cannot take up
    fermions, so the system keeps its particle number and spin.

    Args:
        g: The overall strength.
        lambda_: The hopping to the bath, by offset j. It is `lambda` in a file.
        mu: The pairing with the bath, by offset j.
        range: The paper's nn. A table that is left out is then 1 at every offset in range.
        modes: The system modes that meet the bath, if not all. n counts along this list.
        kind: "exchange"; "density"; a list of even Hermitian operators, each in place of one
            2 a† a - 1; "gates" for a bath qubit beside each of `modes`, on which `Protocol.gates`
            act; or "none" for evolution with no bath.
        sequential: Use one bath mode or qubit, which takes on each term n in turn for the
            protocol's time and is reset after each. A cycle is then the whole pass.

    Raises:
        InputError: If keys contradict each other, or an operator is not Hermitian and even.

    Example:
        >>> Coupling(g=0.3, range=0.5).offsets
        [0, 1]
        >>> Coupling(g=0.8, kind="density", sequential=True).has_qubit_bath
        True
    """

    g: Number
    lambda_: _Table = Field(default=_LOCAL, alias="lambda")
    mu: _Table = _LOCAL
    range: Number | None = None
    modes: Annotated[tuple[Annotated[Integer, between(0)], ...], OneOrMany] | None = None
    kind: _Kind = written_if_changed("exchange")
    sequential: Annotated[bool, one_of(True, False)] = written_if_changed(False)

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        if isinstance(kind := table.get("kind"), str) and fold(kind) in ("gates", "none"):
            table = filled(table, {"g": 0.0})
        if table.get("range") is None:
            return table
        try:
            reach = to_number(table["range"])
        except ValueError as error:
            raise KeyProblem("range", table["range"], str(error)) from None
        if not 0 <= reach <= LONGEST_RANGE or not (2 * reach).is_integer():
            fix = f"give 0, 0.5, 1, 1.5 and so on, up to {LONGEST_RANGE}"
            raise KeyProblem("range", table["range"], f"is not a coupling range; {fix}")
        ones = dict.fromkeys(offsets_within(reach), 1.0)
        return filled(table, {"lambda": ones, "mu": ones})

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, table in (("lambda", self.lambda_), ("mu", self.mu)):
            if outside := sorted(set(table) - set(self.offsets)):
                problem = f"has offset {outside[0]}, outside range = {self.range:g}"
                raise KeyProblem(key, dict(table), f"{problem}; drop it or widen the range")
        if self.kind == "gates":
            if self.g or self.sequential:
                key, problem = "g" if self.g else "sequential", 'has no meaning for kind = "gates"'
                raise KeyProblem(key, getattr(self, key), f"{problem}; remove it")
        elif self.modes is not None and len(set(self.modes)) < len(self.modes):
            raise KeyProblem("modes", list(self.modes), "repeats a mode; list each once")
        if self.kind != "exchange":
            if (self.lambda_, self.mu, self.range) != (_LOCAL, _LOCAL, None):
                problem = "has no lambda, mu or range, which shape an exchange; remove them"
                raise KeyProblem("kind", None, problem)
            if self.kind not in ("density", "gates") and self.modes is not None:
                problem = 'is for kind = "exchange", "density" or "gates"; remove it'
                raise KeyProblem("modes", list(self.modes), problem)
        if self.kind == "none" and self.sequential:
            raise KeyProblem("sequential", True, 'needs a bath, and kind is "none"; remove one')
        return self

    @property
    def has_qubit_bath(self) -> bool:
        """Whether the bath is of qubits that are coupled to even operators of the fermions."""
        return self.kind not in ("exchange", "gates", "none")

    @property
    def offsets(self) -> list[int]:
        """The offsets in `range`, or else those that the two tables name."""
        if self.range is not None:
            return offsets_within(self.range)
        return sorted({*self.lambda_, *self.mu})
