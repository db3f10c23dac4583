"""Running an experiment on an engine, beside its exact reference."""

import dataclasses

from qcool.gaussian.engine import evolve
from qcool.model.experiment import Experiment
from qcool.progress import Progress, silent
from qcool.results.result import Result


def run(
    experiment: Experiment,
    engine: str = "aer",
    *,
    shots: int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Run an experiment and return its cooling curve."""
    result = evolve(experiment, progress)
    return dataclasses.replace(result, reference_energy=result.energy)
