"""What an engine says of an experiment. Every figure that a search reports comes from here."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qcool.adjoints.controls import Goal
from qcool.backends import matchgate
from qcool.engines import DRAWS, run
from qcool.errors import InputError
from qcool.gaussian import engine as gaussian
from qcool.model.experiment import Experiment
from qcool.model.resolved.initial import stays_gaussian
from qcool.model.resolved.target import target_of
from qcool.results.result import Result
from qcool.studies.training.evolution import at_angles
from qcool.support.catalogue import ENGINES
from qcool.support.progress import Progress, silent

_MOST_FIDELITY_MODES = 10
MODEL, CIRCUIT = ("gaussian", "fock"), ("matchgate", "aer")
"""The engines of each, from the faster to the more general."""


class Verdict(NamedTuple):
    """An experiment's figures after its last cycle, or in its steady state, as in `Optimum`."""

    value: float
    """What is minimised. It is infinite if there is no steady state."""
    relative_energy: float
    score: str = "relative_energy"
    relative_energy_stderr: float | None = None
    start_value: float | None = None
    fidelity: float | None = None
    cooling_rate: float | None = None
    engine: str = "gaussian"
    notes: tuple[str, ...] = ()


class Choice(NamedTuple):
    """The name of an engine, and why it cannot run an experiment, if it cannot."""

    engine: str
    obstacle: str | None


@dataclass(frozen=True)
class Judge:
    """Scores experiments after their last cycle. It never computes their observables.

    Attributes:
        engines: The first of these that can run an experiment does so.
        thetas: Scores are means over these values of system.theta, if there are any.
    """

    engines: tuple[str, ...]
    thetas: tuple[float, ...] | None = None

    def choose(self, experiment: Experiment) -> Choice:
        """Return the engine for an experiment. If none can run it, the second says why."""
        experiment, names = _energy_only(experiment), self.engines
        if experiment.protocol.temperature and experiment.noise.gate_keys:
            names = ("aer",)  # The matchgate engine cannot compute the entropy of a noisy state.
        elif experiment.protocol.temperature and names == MODEL and not stays_gaussian(experiment):
            names = ("fock",)  # Nor does a covariance fix that of a state that is not Gaussian.
        refusals = []
        for name in names:
            choice = Choice(name, ENGINES[name].load().obstacle(experiment))
            if not choice.obstacle:
                return choice
            refusals.append(choice)
        return refusals[1] if len(refusals) > 1 else refusals[0]

    def seconds(self, experiment: Experiment) -> float:
        """Return about how long a verdict takes, or infinity if there can be none."""
        experiment = _energy_only(experiment)
        name, obstacle = self.choose(experiment)
        # A distance to a Gibbs state takes Aer's whole density matrix, and is no mean over draws.
        has_none = _needs_draws(name, experiment) or (
            name == "aer" and not _keeps_state(experiment)
        )
        if obstacle or (experiment.protocol.temperature and has_none):
            return math.inf
        runs = len(self.thetas or [0])
        if _needs_draws(name, experiment):
            experiment, runs = experiment.replace({"protocol.random_times": True}), runs * DRAWS
        return runs * float(ENGINES[name].load().seconds(experiment))

    def run(
        self,
        experiment: Experiment,
        progress: Progress = silent,
        *,
        state: bool = False,
        steady: bool = False,
    ) -> Result:
        """Return the engine's result. With `steady`, the matchgate engine adds a steady energy."""
        experiment = _energy_only(experiment)
        name, obstacle = self.choose(experiment)
        if obstacle:
            raise InputError(obstacle)
        if _needs_draws(name, experiment):
            return run(experiment, name, explain=False, progress=progress)
        if name == "matchgate" and not (steady or state):
            compiled = matchgate.compile_quadratic(experiment)
            return matchgate.predict(experiment, compiled, progress=progress)
        result: Result = ENGINES[name].load().run(experiment, state=state, progress=progress)
        return result

    def __call__(self, experiment: Experiment, progress: Progress = silent) -> Verdict:
        """Return the verdict. With `thetas`, its figures are means and its rate is the slowest."""
        each = [self._one(version, progress) for version in at_angles(experiment, self.thetas)]
        means: dict[str, Any] = {}
        for key in ("value", "relative_energy", "start_value", "fidelity"):
            values = [getattr(verdict, key) for verdict in each]
            means[key] = None if None in values else float(np.mean(values))
        return min(each, key=lambda verdict: verdict.cooling_rate or 0)._replace(**means)

    def _one(self, experiment: Experiment, progress: Progress) -> Verdict:
        keeps_state = _keeps_state(experiment) and self.choose(experiment).engine != "matchgate"
        result = self.run(experiment, progress, state=keeps_state)
        temperature = experiment.protocol.temperature
        names = (
            ["thermal_distance", "thermal_relative_entropy"] if temperature else ["relative_energy"]
        )
        score = next((name for name in names if getattr(result, name) is not None), None)
        if score is None or result.relative_energy is None or not result.energy_scale:
            Goal.of(experiment)  # If e has no scale, this says why.
            raise InputError(
                f"The {result.engine} engine cannot find this experiment's distance to its target; "
                "optimise on fewer sites, and then enlarge the system."
            )
        curve, errors, scale = getattr(result, score), result.energy_stderr, result.energy_scale
        fidelity = None if result.fidelity is None else float(result.fidelity[-1])
        return Verdict(
            value=float(curve[-1]),
            relative_energy=float(result.relative_energy[-1]),
            score=score,
            relative_energy_stderr=None if errors is None else float(errors[-1] / scale),
            start_value=float(curve[0]),
            fidelity=_gibbs_fidelity(result) if temperature else fidelity,
            engine=f"{result.engine} ({result.method})",
            notes=result.notes if self.engines == CIRCUIT else (),
        )


class SteadyJudge(Judge):
    """Scores free fermions by the steady state of the exact model."""

    def seconds(self, experiment: Experiment) -> float:
        """Return 0: a verdict takes no longer than one step of a search."""
        return 0.0

    def _one(self, experiment: Experiment, progress: Progress) -> Verdict:
        steady = gaussian.steady_state(_energy_only(experiment))
        energy = math.inf if steady.relative_energy is None else steady.relative_energy
        return Verdict(energy, energy, cooling_rate=steady.cooling_rate)


def _energy_only(experiment: Experiment) -> Experiment:
    return experiment.replace({"observables": None}) if experiment.observables else experiment


def _needs_draws(engine: str, experiment: Experiment) -> bool:
    """Whether an average over random times has to be sampled, as it is no single circuit."""
    return ENGINES[engine].runs_circuit and experiment.protocol.random_times == "average"


def _keeps_state(experiment: Experiment) -> bool:
    """Whether the run is thermal, and small enough for a fidelity to its Gibbs state."""
    return bool(experiment.protocol.temperature) and experiment.system.sites <= _MOST_FIDELITY_MODES


def _gibbs_fidelity(result: Result) -> float | None:
    """Return Uhlmann's fidelity to the Gibbs state over all fillings, if the state was kept."""
    target = target_of(experiment := result.experiment)
    if result.state is None or result.thermal_distance is None or target.sector:
        return None
    if (gibbs := target.gibbs_state) is None:
        return None
    weights, vectors = np.linalg.eigh(gibbs.on(np.arange(2**experiment.system.sites)))
    root = vectors * np.sqrt(weights.clip(0))
    overlaps = np.linalg.eigvalsh(root.conj().T @ result.state.density_matrix() @ root)
    return float(np.sqrt(overlaps.clip(0)).sum() ** 2)
