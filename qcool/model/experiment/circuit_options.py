"""How cycles are compiled."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from qcool.model.schema.section import (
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
    """How cycles become gates. The exact engines do not use it.

    Args:
        synthesis: "trotter", or "exact" for no Trotter error, which needs a quadratic model.
        order: Of the Trotter formula: 1, 2 (the default) or 4.
        steps: The Trotter steps between two resets, or in each slice. The default is 4.
        tolerance: In place of `steps`: a bound on the spectral norm of the error in the map of the
            system's Majorana operators over one cycle.
        basis: "site", or "momentum" for one small circuit for each pair (k, -k) of a ring.
        layout: The order of the qubits on their line: "interleaved" (each bath qubit beside its
            site), "blocked" (the bath after the system), "reused" (one bath qubit in all), or
            "auto". It changes the gates, and never the noiseless result.
        reset: "unitary" resets the bath at the end of each cycle. "measure" corrects each reset by
            measurement and feed-forward, in place of gates. "deferred" resets at the start of the
            next cycle, so that the system is read out first, and escapes the noise of the reset.

    Raises:
        InputError: If both `steps` and `tolerance` are given for a Trotter circuit.

    Example:
        >>> CircuitOptions(order=4, steps=10).synthesis
        'trotter'
    """

    synthesis: Annotated[Literal["trotter", "exact"], AnyCase] = "trotter"
    order: Annotated[Literal[1, 2, 4], BeforeValidator(to_integer)] | None = None
    steps: Annotated[Integer, between(1, MOST_STEPS)] | None = None
    tolerance: Annotated[Number, between(1e-12, 1)] | None = None
    basis: Annotated[Literal["site", "momentum"], AnyCase] = "site"
    layout: Annotated[Literal["auto", "interleaved", "blocked", "reused"], AnyCase] = "auto"
    reset: Annotated[Literal["unitary", "measure", "deferred"], AnyCase] = "unitary"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.synthesis == "trotter" and self.steps and self.tolerance:
            problem = "leaves nothing for tolerance to choose; remove one of the two"
            raise KeyProblem("steps", self.steps, problem)
        return self
