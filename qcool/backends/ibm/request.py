"""What a submission asks for, checked and with its defaults filled in."""

import hashlib
import json
import math
import operator
from collections.abc import Iterable
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from qcool.compiler.device_extras import split_extras
from qcool.errors import InputError
from qcool.model.experiment import Experiment, without_labels
from qcool.model.experiment.requirements import require_experiment
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.model.schema.section import fold

DRAWS = 32
MOST_SHOTS = 10_000_000
_DEFAULT_SHOTS_PER_DRAW = 100_000
"""The most in a draw by default. The default draws enter the tag that finds paid jobs."""
_MOST_DEFAULT_STEPS = 8
_JUMPS_TO_SEE = 20

_Value = TypeVar("_Value")
Later = Annotated[_Value, Field(exclude_if=operator.not_)]
"""A field that version 1 of the job file lacks. It is written only if it holds something, so an
old file is written as it was read, and keeps its check sum and the tag that finds its jobs."""


class Stored(BaseModel):
    """A part of the job file."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Request(Stored):
    """The options that, with the experiment, identify a submission."""

    backend: str
    cycles: tuple[int, ...]
    draws: PositiveInt
    """How many random versions of each circuit are run: twirls, and the model's jumps."""
    shots_per_draw: PositiveInt
    twirl: bool
    readout: bool
    decouple: bool
    factors: tuple[PositiveInt, ...]
    """The noise factors, from 1."""
    seed: int

    @property
    def shots(self) -> int:
        """The shots of each circuit."""
        return self.draws * self.shots_per_draw

    @property
    def is_local(self) -> bool:
        """Whether the backend is a stored device, which Aer stands in for."""
        return self.backend.startswith("fake_")

    @property
    def mitigates(self) -> bool:
        """Whether there is a mitigated energy beside the raw one."""
        return self.readout or len(self.factors) > 1


def digest(content: Any) -> str:
    """Return 16 hexadecimal digits that identify plain JSON values."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def content_tag(experiment: Experiment, request: Request) -> str:
    """Return the tag of a submission's jobs. No calibration enters it, as those change daily."""
    tables = without_labels(experiment).model_dump(mode="json", exclude_defaults=True)
    return f"qcool-{digest((tables, request.model_dump()))}"


def make_request(
    experiment: Experiment,
    *,
    backend: str,
    shots: int,
    cycles: Iterable[int] | None,
    draws: int | None,
    twirl: bool,
    readout: bool | None,
    decouple: bool,
    zne: Iterable[int] | None,
    seed: int | None,
) -> Request:
    """Check the options against each other and against the experiment."""
    require_experiment(experiment)
    if not isinstance(backend, str) or not fold(backend):
        raise InputError(f'backend = {backend!r} is not a name; give one such as "fake_boston".')
    if fold(backend).startswith("mock_"):
        raise InputError(
            f"backend = {backend!r} is a mock device, whose counts are random; name the real one, "
            "with --validate --dry-run to have the service check the jobs."
        )
    if experiment.protocol.random_times == "average":
        raise InputError(
            'protocol.random_times = "average" cannot be sent: each draw of the times is another '
            "circuit. Set it to true, and submit once for each protocol.seed."
        )
    readout = twirl if readout is None else readout
    for key, value in (("twirl", twirl), ("readout", readout), ("decouple", decouple)):
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{key} = {value!r} is not a switch; give True or False.")
    factors = (1,) if zne is None else _factors(zne)
    if not twirl and (readout or zne is not None):
        raise InputError(
            f"{'readout' if readout else 'zne'} needs twirling, without which it would meet "
            "one-sided or coherent errors and overcorrect; drop it, or leave twirling on."
        )
    if decouple and experiment.circuit.reset == "measure":
        raise InputError(
            'decouple cannot go with circuit.reset = "measure": feed-forward has no fixed timing, '
            'and the service refuses the pair. Drop one, or use "unitary".'
        )
    device, extras = split_extras(fold(backend))
    if "rzz" in extras and (twirl or jump_rates(experiment)):
        raise InputError(
            f"backend = {backend!r} cannot go with twirling, noise.kappa or a filled environment: "
            "their random frames would negate the angles of rzz, and devices take only positive "
            'ones. Drop "+rzz", or use --no-twirl and none of that noise.'
        )
    if (shots := _whole("shots", shots, 2)) > MOST_SHOTS:
        raise InputError(
            f"shots = {shots:,} is past the {MOST_SHOTS:,} that a job may have; use fewer, and "
            "submit again with other seeds."
        )
    draws = _draws(experiment, shots, draws, twirl=twirl)
    return Request(
        backend="+".join([device, *extras]),
        cycles=_cycles(experiment.protocol.cycles, cycles),
        draws=draws,
        shots_per_draw=-(-shots // draws),
        twirl=bool(twirl),
        readout=bool(readout),
        decouple=bool(decouple),
        factors=factors,
        seed=experiment.protocol.seed if seed is None else _whole("seed", seed, 0),
    )


def jump_rates(experiment: Experiment) -> list[float]:
    """Return the mean number of jumps in a cycle, for kappa and the environment if they act."""
    noise, (sites, _, environment) = experiment.noise, mode_counts(experiment)
    rates = [-sites * math.expm1(-noise.kappa * float(np.mean(experiment.protocol.time)))]
    if noise.environment:
        rates.append(environment * (1 - noise.environment.polarization) / 2)
    passes = experiment.contacts if experiment.coupling.sequential else 1
    return [rate * passes for rate in rates if rate]


def draws_needed(experiment: Experiment, shots: int) -> int:
    """Return how many draws give a trustworthy error bar.

    Jumps that no draw holds would be missing from both the mean and the scatter. So there are
    enough draws to hold some, or else so many that one jump more or less is below the shot noise.
    """
    rarest = min(jump_rates(experiment), default=math.inf)
    return min(shots, max(DRAWS, math.ceil(min(_JUMPS_TO_SEE / rarest, 4 * math.sqrt(shots)))))


def _draws(experiment: Experiment, shots: int, draws: int | None, *, twirl: bool) -> int:
    random = twirl or bool(jump_rates(experiment))
    if draws is None:
        fewest = -(-shots // _DEFAULT_SHOTS_PER_DRAW)
        least = max(fewest, draws_needed(experiment, shots) if random or fewest > 1 else 1)
        return next((n for n in range(least, least + DRAWS) if shots % n == 0), least)
    if not random:
        raise InputError(
            f"draws = {draws!r} has nothing to draw without twirling, noise.kappa or an "
            "environment; drop it."
        )
    if (draws := _whole("draws", draws, 2)) > shots:
        raise InputError(f"draws = {draws} cannot share {shots:,} shots; give 2 to {shots:,}.")
    return draws


def _cycles(last: int, chosen: Iterable[int] | None) -> tuple[int, ...]:
    if chosen is None:
        return (*range(0, last, max(1, math.ceil(last / _MOST_DEFAULT_STEPS))), last)
    cycles = _wholes("cycles", chosen, 0)
    if cycles[-1] > last:
        raise InputError(
            f"cycles has {cycles[-1]}, which is past protocol.cycles = {last}; drop it, or raise "
            "protocol.cycles."
        )
    return cycles


def _factors(zne: Iterable[int]) -> tuple[int, ...]:
    factors = _wholes("zne", zne, 1)
    if len(factors) < 2 or factors[0] != 1 or not all(factor % 2 for factor in factors):
        raise InputError(
            f"zne = {list(factors)} cannot be run: a gate is repeated an odd number of times, "
            "and the raw energy needs 1. Give 1 and at least one more, such as 1,3."
        )
    return factors


def _wholes(key: str, values: Iterable[int], least: int) -> tuple[int, ...]:
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not listed:
        raise InputError(f"{key} is empty; give at least one number, or drop it.")
    return tuple(sorted({_whole(key, value, least) for value in listed}))


def _whole(key: str, value: object, least: int) -> int:
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and least <= int(value):
        return int(value)
    raise InputError(f"{key} = {value!r} cannot be used; give a whole number of {least} or more.")
