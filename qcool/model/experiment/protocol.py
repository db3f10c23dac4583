"""The sequence of cycles: bath frequencies, times and the state they start from."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag, model_validator

from qcool.model.experiment.gates import Gate
from qcool.model.experiment.initial_key import InitialKey, Temperature
from qcool.model.experiment.pulse import Pulse
from qcool.model.schema.section import (
    AnyCase,
    Integer,
    KeyProblem,
    Number,
    OneOrMany,
    Section,
    between,
    filled,
    one_of,
    written_if_changed,
)
from qcool.model.systems.chain import Chain, as_ring
from qcool.model.systems.system import System

MOST_CYCLES = 10_000_000


class Frequencies(Section):
    """A rule for `Protocol.delta`, which takes the bath frequencies from the system.

    Args:
        modes: Be resonant with these modes: momenta k on the built-in ring, and otherwise
            numbered from 0 by rising energy.
        count: Take this many frequencies, in place of `modes`.
        spacing: With `count`: "energy" (the default) takes the centres of equal parts of the band,
            "spectrum" the medians of equal shares of the excitations, and "momentum" epsilon_k at
            k = (N/2) r / (count + 1).

    Raises:
        InputError: If neither or both of `modes` and `count` are given.

    Example:
        >>> Frequencies(count=2).resolve(Chain(sites=8, theta="pi/4")).round(3)
        array([0.354, 1.061])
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
            if ring := as_ring(system):
                return ring.dispersion(self.modes)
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


_Field = Annotated[
    Annotated[Number, Tag("<all>")] | Annotated[tuple[Number, ...], OneOrMany, Tag("<each>")],
    Discriminator(lambda v: "<each>" if isinstance(v, list | tuple) or np.ndim(v) else "<all>"),
]


class Slice(Section):
    """Factors on the parts of the Hamiltonian, during one of a cycle's equal slices of time.

    Args:
        onsite: On the part sum_n epsilon_n (a_n† a_n - 1/2) of H_S.
        bonds: On the rest of H_S, interactions included.
        bath: On H_B.
        lambda_: On the hopping to a fermionic bath, or on the whole coupling to a qubit bath.
        mu: On the pairing with a fermionic bath.
        field: Not a factor: adds field * sum_n (a_n† a_n - 1/2), whose ground state is the vacuum.
            A list gives each mode a field of its own.
        interaction: A further factor on the interactions alone, which are the terms of H_S with
            four or more Majorana operators. With 0, a cycle of free fermions cools H_S.

    Raises:
        InputError: If a value is not a finite number.

    Example:
        >>> Slice(lambda_=0, mu=0).bonds  # a pause in the coupling
        1.0
    """

    onsite: Number = 1.0
    bonds: Number = 1.0
    bath: Number = 1.0
    lambda_: Number = Field(default=1.0, alias="lambda")
    mu: Number = 1.0
    field: _Field = written_if_changed(0.0)
    interaction: Number = written_if_changed(1.0)


_Delta = Annotated[
    Annotated[tuple[Number, ...], OneOrMany, Tag("<list>")] | Annotated[Frequencies, Tag("<rule>")],
    Discriminator(lambda value: "<rule>" if isinstance(value, Mapping | Frequencies) else "<list>"),
]


class Protocol(Section):
    """The cycles, the state that they start from, and the state that they aim for.

    Args:
        delta: The bath frequency: a number, a list that is taken in turn, or `Frequencies`.
        time: How long the system and the bath evolve before a reset: a number or a list.
        cycles: How many cycles to run.
        initial: "vacuum", "mixed", "ground", "highest" or "hartree-fock"; occupations such as
            "0110", mode 0 first; {"temperature": T}; a `State`; or a `Result` that kept its state.
        mode: "cooling", or "dsp" to switch H_S off during the cycle.
        random_times: Draw each time from [0, 2 * time]: once, from `seed`, if True, and anew in
            every repetition of the experiment if "average".
        seed: Seeds those times, and is the default seed of shots.
        slices: A list of `Slice`, which cut the time into equal parts.
        pulse: A `Pulse`, which switches the coupling on and off smoothly.
        temperature: Names the target: the Gibbs state of H_S at this temperature. Results then
            say how close they come to it. The dynamics does not change.
        gates: A list of `Gate`: the whole cycle before its reset, in place of `delta` and `time`.

    Raises:
        InputError: If a value is out of range, or both `slices` and `pulse` are given.

    Example:
        >>> protocol = Protocol(delta=[0.7, 0.9], time=8, cycles=20, pulse={"width": 0.17})
        >>> protocol.delta, protocol.pulse.ramp
        ((0.7, 0.9), 0.0)
    """

    _other_keys = ("preset",)

    delta: _Delta
    time: Annotated[tuple[Annotated[Number, between(0)], ...], OneOrMany]
    cycles: Annotated[Integer, between(0, MOST_CYCLES)]
    initial: InitialKey = "vacuum"
    mode: Annotated[Literal["cooling", "dsp"], AnyCase] = "cooling"
    random_times: Annotated[bool | Literal["average"], one_of(True, False, "average")] = False
    seed: Annotated[Integer, between(0, 2**63 - 1)] = 0
    slices: Annotated[tuple[Slice, ...], OneOrMany] = written_if_changed((Slice(),))
    pulse: Pulse | None = None
    temperature: Temperature | None = None
    gates: Annotated[tuple[Gate, ...], OneOrMany] | None = None

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        return table if table.get("gates") is None else filled(table, {"delta": 0, "time": 0})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pulse and self.slices != (Slice(),):
            raise KeyProblem("pulse", None, "and slices both shape the cycle; keep one")
        if self.gates:
            idle = {"delta": (0,), "time": (0,), "slices": (Slice(),), "pulse": None}
            for key, value in (idle | {"mode": "cooling", "random_times": False}).items():
                if getattr(self, key) != value:
                    problem = "shapes an evolution in time, which gates replace; remove one"
                    raise KeyProblem(key, None, problem)
        return self
