"""What an engine says of an experiment. Every figure that a search reports comes from here."""

import math
from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from qcool.backends import aer, matchgate
from qcool.errors import InputError
from qcool.fock import engine as fock
from qcool.gaussian import engine as gaussian
from qcool.model.experiment import Experiment
from qcool.model.resolved.target import target_of
from qcool.results.result import Result
from qcool.studies.training.evolution import at_angles
from qcool.support.progress import Progress, silent

_MOST_FIDELITY_MODES = 10


class Verdict(NamedTuple):
    """An experiment's figures after its last cycle, or in its steady state."""

    value: float
    """What is minimised. It is infinite if there is no steady state."""
    relative_energy: float
    score: str = "relative_energy"
    """The name of what is minimised."""
    stderr: float | None = None
    """Of the relative energy, if it is sampled."""
    start: float | None = None
    """The value before the first cycle."""
    fidelity: float | None = None
    cooling_rate: float | None = None
    engine: str = "gaussian"
    notes: tuple[str, ...] = ()


class Judge(NamedTuple):
    """How experiments are scored.

    Attributes:
        what: "steady state" or "model" for the exact model, or "circuit".
        thetas: Scores are means over these values of system.theta, if there are any.
    """

    what: str
    thetas: Sequence[float] | None = None

    def engine(self, experiment: Experiment) -> ModuleType:
        """Return the engine that runs an experiment."""
        if self.what != "circuit":
            return gaussian if experiment.is_quadratic else fock
        # The matchgate engine cannot compute the entropy of a noisy state.
        is_thermal = experiment.protocol.temperature and experiment.noise.gate_keys
        return aer if is_thermal or matchgate.obstacle(experiment) else matchgate

    def seconds(self, experiment: Experiment) -> float:
        """Return about how long a verdict takes, or infinity if there can be none."""
        if self.what == "steady state":
            return 0.0  # It takes no longer than one step of a search.
        engine = self.engine(experiment := experiment.replace({"observables": None}))
        needs_matrix = engine is aer and experiment.protocol.temperature
        if engine.obstacle(experiment) or (
            needs_matrix and experiment.system.sites > _MOST_FIDELITY_MODES
        ):
            return math.inf
        return len(self.thetas or [0]) * float(engine.seconds(experiment))

    def __call__(self, experiment: Experiment, progress: Progress = silent) -> Verdict:
        """Return the verdict. With `thetas`, its figures are means and its rate is the slowest."""
        versions = at_angles(experiment.replace({"observables": None}), self.thetas)
        each = [self._one(version, progress) for version in versions]
        means = {
            key: None if None in values else float(np.mean(values))
            for key in ("value", "relative_energy", "start", "fidelity")
            for values in [[getattr(verdict, key) for verdict in each]]
        }
        slowest = min(each, key=lambda verdict: verdict.cooling_rate or 0)
        return slowest._replace(**means)  # type: ignore[arg-type]

    def run(self, experiment: Experiment, progress: Progress = silent) -> Result:
        """Return the engine's result. A small thermal run keeps its state, for the fidelity."""
        if (engine := self.engine(experiment)) is matchgate:
            compiled = matchgate.compile_quadratic(experiment)
            return matchgate.predict(experiment, compiled, progress=progress)
        if cause := engine.obstacle(experiment):
            raise InputError(cause)
        keeps = experiment.protocol.temperature and experiment.system.sites <= _MOST_FIDELITY_MODES
        result: Result = engine.run(experiment, state=bool(keeps), progress=progress)
        return result

    def _one(self, experiment: Experiment, progress: Progress) -> Verdict:
        if self.what == "steady state":
            steady = gaussian.steady_state(experiment)
            energy = math.inf if steady.relative_energy is None else steady.relative_energy
            return Verdict(energy, energy, cooling_rate=steady.cooling_rate)
        result, temperature = self.run(experiment, progress), experiment.protocol.temperature
        names = (
            ["thermal_distance", "thermal_relative_entropy"] if temperature else ["relative_energy"]
        )
        score = next((name for name in names if getattr(result, name) is not None), None)
        if score is None or result.relative_energy is None or not result.energy_scale:
            raise InputError(
                f"The {result.engine} engine cannot find this experiment's distance to its target; "
                "optimise on fewer sites, and then enlarge the system."
            )
        curve, errors = getattr(result, score), result.energy_stderr
        fidelity = None if result.fidelity is None else float(result.fidelity[-1])
        return Verdict(
            value=float(curve[-1]),
            relative_energy=float(result.relative_energy[-1]),
            score=score,
            stderr=None if errors is None else float(errors[-1] / result.energy_scale),
            start=float(curve[0]),
            fidelity=_gibbs_fidelity(result) if temperature else fidelity,
            engine=f"{result.engine} ({result.method})",
            notes=result.notes if self.what == "circuit" else (),
        )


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
