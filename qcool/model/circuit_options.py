"""How cycles are compiled."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from qcool.model.section import (
    AnyCase,
    Integer,
    KeyProblem,
    Number,
    Section,
    between,
    to_integer,
)

MOST_STEPS = 10_000


class CircuitOptions(Section):
    """The [circuit] section. Without a `tolerance`, `order` is 2 and `steps` is 4 if not given.

    `tolerance` bounds the spectral norm of the error in one cycle's map of the system's
    Majorana operators. `layout` and `reset` change the gates and never the noiseless result.
    """

    synthesis: Annotated[Literal["trotter", "exact"], AnyCase] = "trotter"
    order: Annotated[Literal[1, 2, 4], BeforeValidator(to_integer)] | None = None
    steps: Annotated[Integer, between(1, MOST_STEPS)] | None = None
    tolerance: Annotated[Number, between(1e-12, 1)] | None = None
    basis: Annotated[Literal["site", "momentum"], AnyCase] = "site"
    layout: Annotated[Literal["auto", "interleaved", "blocked"], AnyCase] = "auto"
    reset: Annotated[Literal["unitary", "measure"], AnyCase] = "unitary"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.synthesis == "trotter" and self.steps and self.tolerance:
            problem = "leaves nothing for tolerance to choose; remove one of the two"
            raise KeyProblem("steps", self.steps, problem)
        return self
