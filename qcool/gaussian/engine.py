"""The Gaussian engine's entry point."""

from qcool.gaussian import real_space
from qcool.model.experiment import Experiment
from qcool.progress import Progress, silent
from qcool.results.result import Result


def evolve(experiment: Experiment, progress: Progress = silent) -> Result:
    """Return the exact cooling curve of the model, whatever its circuit and gate noise."""
    return real_space.evolve(experiment, progress)
