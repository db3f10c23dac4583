"""Tuning a cycle for the gate noise that it will meet.

A plain quadratic cycle has all its gate angles freed: `ansatz` has the families of such cycles,
`network` their angles, `objective` their predicted energy with its gradient, and `search` tries
them in turn. Any other cycle keeps its shape, and `shaped` varies its few numbers.
"""

from qcool.errors import InputError, require_count
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import require_experiment
from qcool.studies.optimize.knobs import require_bath
from qcool.studies.optimize.training import ADVICE
from qcool.studies.search import MOST_STARTS
from qcool.studies.tuning import search, shaped
from qcool.studies.tuning.tuned import Tuned
from qcool.support.progress import Progress, silent, watched

__all__ = ["STARTS", "Tuned", "seconds", "tune"]

STARTS = 5


def tune(
    experiment: Experiment,
    *,
    starts: int = STARTS,
    seed: int = 0,
    free_angles: bool = True,
    progress: Progress = silent,
) -> Tuned:
    """Search for the cycle whose noisy circuit comes closest to the target after its last cycle.

    The score is the relative energy as it is read out, or with a temperature the distance to the
    Gibbs state. g, delta, the time, lambda, mu and the number of Trotter steps are free. A pulse is
    kept, with its width and ramp free. A cycle of free fermions with no pulse, temperature or
    reused bath may then be replaced by layers of gates with free angles.

    Args:
        experiment: The protocol to improve, with the noise to tune for. With a device,
            noise.case says which end of its range to aim at.
        starts: How many points to search from: the best cycle so far, and then random ones.
        seed: Seeds those.
        free_angles: Whether to try layers with free angles, where they apply.
        progress: Called with (done, total).

    Returns:
        The best experiment, with its score as a circuit engine computes it. It is never worse
        than the one that was given.

    Raises:
        InputError: If the experiment has no cycles, no bath or nothing to cool, or if no engine
            can follow its noisy circuit exactly.

    Example:
        >>> import qcool
        >>> changes = {"system.sites": 2, "noise.two_qubit_error": 0.02}
        >>> noisy = qcool.load("circuits/quickstart.toml", changes)
        >>> tuned = tune(noisy, starts=1, free_angles=False)
        >>> tuned.relative_energy < tuned.initial_relative_energy
        True
    """
    require_count("seed", seed, 0)
    estimate = seconds(experiment, starts=starts, free_angles=free_angles)
    progress = watched(progress, "Tuning", seconds=estimate, advice=ADVICE)
    if search.takes(experiment):
        return search.tune(experiment, starts, seed, free_angles, progress)
    return shaped.tune(experiment, starts, seed, progress)


def seconds(experiment: Experiment, *, starts: int = STARTS, free_angles: bool = True) -> float:
    """Return about how long `tune` takes on one core."""
    _check(experiment, starts)
    if search.takes(experiment):
        return search.seconds(experiment, starts, free_angles)
    return shaped.seconds(experiment, starts)


def _check(experiment: Experiment, starts: int) -> None:
    require_experiment(experiment)
    require_count("starts", starts, 1, MOST_STARTS)
    require_bath(experiment)
    if not experiment.protocol.cycles:
        raise InputError("protocol.cycles = 0 leaves nothing to tune; give 1 or more.")
