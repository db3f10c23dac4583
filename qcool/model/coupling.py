"""How the bath attaches to the system."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from qcool.model.section import (
    Integer,
    KeyProblem,
    Number,
    OneOrMany,
    Section,
    between,
    filled,
    to_integer,
    to_number,
)

LONGEST_RANGE = 1000


class Amplitudes(Mapping[int, float]):
    """An immutable table from the offset j to a coupling constant."""

    def __init__(self, values: object) -> None:
        if not isinstance(values, Mapping):
            raise ValueError("is not a table of offsets; write it like { 0 = 1.0, 1 = 0.4 }")
        try:
            given = [(to_integer(j), to_number(v)) for j, v in values.items() if v is not None]
        except ValueError as error:
            raise ValueError(f"has an offset or a value that {error}") from None
        self._values = dict(sorted(given))
        if len(self._values) < len(given):
            raise ValueError("gives one offset twice; keep one")

    def __getitem__(self, offset: int) -> float:
        return self._values[offset]

    def __iter__(self) -> Iterator[int]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


_Table = Annotated[
    Mapping[int, float],
    PlainValidator(Amplitudes),
    PlainSerializer(lambda table: {str(j): value for j, value in table.items()}),
]


def offsets_within(reach: float) -> list[int]:
    """Return the offsets of the paper's coupling range nn, whole or half-integer.

    >>> offsets_within(0.5), offsets_within(1)
    ([0, 1], [-1, 0, 1])
    """
    return list(range(-math.floor(reach), math.ceil(reach) + 1))


class Coupling(Section):
    """V_SB = g sum_n sum_j [lambda_j a_n† b_{n+j} + i mu_j a_n b_{n+j} + h.c.]

    With `range` (the paper's nn), a table that is left out is 1 at every offset in range.
    With `modes`, only those system modes get a bath mode, and n counts along that list.
    """

    g: Number
    lambda_: _Table = Field(default=Amplitudes({0: 1}), alias="lambda")
    mu: _Table = Amplitudes({0: 1})
    range: Number | None = None
    modes: Annotated[tuple[Annotated[Integer, between(0)], ...], OneOrMany] | None = None

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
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
        if self.modes is not None and len(set(self.modes)) < len(self.modes):
            raise KeyProblem("modes", list(self.modes), "repeats a mode; list each once")
        return self

    @property
    def offsets(self) -> list[int]:
        """The offsets in `range`, or else those that the two tables name."""
        if self.range is not None:
            return offsets_within(self.range)
        return sorted({*self.lambda_, *self.mu})
