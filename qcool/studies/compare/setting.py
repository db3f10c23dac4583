"""What all methods of a comparison share: the system, the noise, the engines and the scale of e."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcool.adjoints.controls import Goal
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import require_experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import stages
from qcool.model.systems.system import System
from qcool.studies.compare.circuits import energies_while_waiting
from qcool.studies.training.judge import CIRCUIT, MODEL, Judge


@dataclass(frozen=True)
class Entry:
    """One method's experiment, and what it does, in a sentence."""

    experiment: Experiment
    description: str


class Setting:
    """The conditions that the cooling experiment sets for its rivals."""

    def __init__(self, cooling: Experiment) -> None:
        _check(cooling)
        self.cooling, self.system, self.noise = cooling, cooling.system, cooling.noise
        self.on_gates = bool(cooling.noise.gate_keys)
        """Whether noisy circuits are compared. If not, the exact models are."""
        self.ground_energy, self.scale, _ = Goal.of(cooling)
        self.judge = Judge(CIRCUIT if self.on_gates else (*MODEL, "aer"))
        """A model that is too large for the exact engines is run as its circuit."""
        self.final = functools.lru_cache(8)(self._final)

    def relative(self, energy: Any) -> Matrix:
        """Return e on the scale of the cooling experiment."""
        return np.asarray(np.subtract(energy, self.ground_energy) / self.scale)

    @functools.cached_property
    def strength(self) -> float:
        """The factor on H_S that a rival may use: 1, or more if cooling's slices use more."""
        slices = stages(self.cooling)[0].slices
        return max(1.0, *(max(abs(part.onsite), abs(part.bonds)) for part in slices))

    @functools.cached_property
    def time_limit(self) -> float:
        """How long a rival may evolve. Without noise that grows with time, as long as cooling.

        A cycle of gates takes no time in the model, and so sets no limit.
        """
        if self.on_gates or self.noise.kappa:
            return math.inf
        return evolution_time(self.cooling) or math.inf

    def is_product(self, experiment: Experiment) -> bool:
        """Whether an experiment is followed qubit by qubit, which has no limit on interactions."""
        protocol = experiment.protocol
        if protocol.cycles or protocol.initial == "hartree-fock":
            return False
        return self.on_gates or not (self.system.is_quadratic and isinstance(protocol.initial, str))

    def _final(self, experiment: Experiment) -> tuple[float, float | None]:
        """Return e at the end of an experiment, and its standard error if it is sampled."""
        if self.is_product(experiment):
            return float(self.relative(energies_while_waiting(experiment)[0])), None
        result = self.judge.run(experiment)
        errors = result.energy_stderr
        stderr = None if errors is None else float(errors[-1]) / self.scale
        return float(self.relative(result.energy[-1])), stderr


def bathless(
    base: Experiment,
    protocol: Mapping[str, Any],
    circuit: Mapping[str, Any],
    system: System | None = None,
) -> Experiment:
    """Return an experiment with no bath under the same noise, on the same system or another."""
    return Experiment(
        system=system or base.system,
        coupling={"kind": "none"},
        protocol={"delta": 0, "time": 0, "cycles": 0, **protocol},
        noise=base.noise,
        circuit=circuit,
        observables={} if system else base.observables,
    )


def evolution_time(experiment: Experiment) -> float:
    """Return the time for which the model evolves, over all stages of all cycles."""
    return float(experiment.schedule().times.sum()) * len(stages(experiment))


def _check(cooling: Experiment) -> None:
    require_experiment(cooling)
    if cooling.coupling.kind == "none":
        raise InputError(
            'coupling.kind = "none" has no bath, so there is no cooling to compare; give the '
            "experiment that cools."
        )
    if not cooling.protocol.cycles:
        raise InputError("protocol.cycles = 0 has no cooling to compare; give 1 or more.")
    if cooling.protocol.temperature:
        raise InputError(
            "protocol.temperature names a Gibbs state, which no rival without a bath can prepare, "
            "and the comparison is of ground states; remove it with "
            "--set protocol.temperature=none."
        )
