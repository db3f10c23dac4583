"""The sequence of cycles: bath frequencies, times and the state they start from."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Field, PlainValidator, Tag, model_validator

from qcool.model.custom_system import System
from qcool.model.section import (
    AnyCase,
    Integer,
    KeyProblem,
    Number,
    OneOrMany,
    Section,
    between,
    fold,
)
from qcool.model.system import Chain

MOST_CYCLES = 10_000_000


class Frequencies(Section):
    """Bath frequencies taken from the system: resonant with `modes`, or `count` of them.

    Spacing "momentum" is epsilon_k at k = (N/2) r / (count + 1), "energy" the centres of equal
    parts of the band, and "spectrum" the centres of equal shares of the excitations.
    """

    modes: Annotated[tuple[Number, ...], OneOrMany] | None = None
    count: Annotated[Integer, between(1, MOST_CYCLES)] | None = None
    spacing: Annotated[Literal["momentum", "energy", "spectrum"], AnyCase] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.modes is None and self.count is None:
            raise KeyProblem("count", None, "is missing; give count or modes")
        if self.modes is not None and (self.count or self.spacing):
            raise KeyProblem("modes", list(self.modes), "excludes count and spacing; keep one")
        return self

    def resolve(self, system: System) -> NDArray[np.float64]:
        """Return the frequencies for this system."""
        if self.modes is not None:
            if isinstance(system, Chain) and system.boundary == "periodic":
                return system.dispersion(self.modes)
            return self._resonant(system.spectrum())
        count = self.count or 1
        centres = (np.arange(count) + 0.5) / count
        if self.spacing == "spectrum":
            return np.asarray(np.quantile(system.spectrum(), centres, method="inverted_cdf"))
        if self.spacing == "momentum":
            if not isinstance(system, Chain):
                problem = 'needs the built-in chain; use "energy" or "spectrum"'
                raise KeyProblem("protocol.delta.spacing", "momentum", problem)
            return system.dispersion(system.sites / 2 * np.arange(1, count + 1) / (count + 1))
        low, high = system.band()
        return low + (high - low) * centres

    def _resonant(self, spectrum: NDArray[np.float64]) -> NDArray[np.float64]:
        modes = np.array(self.modes)
        if not np.isin(modes, np.arange(len(spectrum))).all():
            fix = f"number them 0 to {len(spectrum) - 1}, by rising energy"
            problem = f"names a mode that the system lacks; {fix}"
            raise KeyProblem("protocol.delta.modes", modes.tolist(), problem)
        return np.asarray(spectrum[modes.astype(int)])


class Slice(Section):
    """Factors on the parts of the Hamiltonian, during one of a cycle's equal slices of time."""

    onsite: Number = 1.0
    bonds: Number = 1.0
    bath: Number = 1.0
    lambda_: Number = Field(default=1.0, alias="lambda")
    mu: Number = 1.0


def _randomness(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    choices = {"true": True, "false": False, "average": "average"}
    if (word := fold(str(value))) not in choices:
        raise ValueError('is not a choice; give true, false or "average"')
    return choices[word]


_Delta = Annotated[
    Annotated[tuple[Number, ...], OneOrMany, Tag("<list>")] | Annotated[Frequencies, Tag("<rule>")],
    Discriminator(lambda value: "<rule>" if isinstance(value, Mapping | Frequencies) else "<list>"),
]


class Protocol(Section):
    """The cycles. Lists of frequencies and times are each taken in turn.

    `random_times` draws each time from [0, 2 * time]: once, from `seed`, if it is True, and
    anew in every repetition of the experiment if it is "average".
    """

    _other_keys = ("preset",)

    delta: _Delta
    time: Annotated[tuple[Annotated[Number, between(0)], ...], OneOrMany]
    cycles: Annotated[Integer, between(0, MOST_CYCLES)]
    initial: Annotated[Literal["vacuum", "highest", "ground", "mixed"], AnyCase] = "vacuum"
    mode: Annotated[Literal["cooling", "dsp"], AnyCase] = "cooling"
    random_times: Annotated[bool | Literal["average"], PlainValidator(_randomness)] = False
    seed: Annotated[Integer, between(0, 2**63 - 1)] = 0
    slices: Annotated[tuple[Slice, ...], OneOrMany] = (Slice(),)
