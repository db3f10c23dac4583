"""Optimising a protocol in the exact model.

The paper's cycles are scored by their steady state (`steady`), and all others by the state after
their last cycle (`last_cycle`). `knobs` turns a protocol into a vector, `training` makes a long
chain short, and `verdict` reads the score from an engine's result.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from qcool.errors import InputError, require_count
from qcool.model.experiment import Experiment
from qcool.model.experiment.protocol import Frequencies
from qcool.model.experiment.requirements import exact_model_notes
from qcool.model.systems.chain import Chain
from qcool.results.optimum import Optimum
from qcool.studies.optimize import last_cycle, steady
from qcool.studies.optimize.knobs import require_bath, written_out
from qcool.studies.optimize.steady import STARTS, phase_angles
from qcool.studies.optimize.training import ADVICE
from qcool.studies.search import MOST_STARTS
from qcool.support.progress import Progress, silent, watched

__all__ = ["STARTS", "optimize", "phase_angles", "seconds"]

Thetas = Sequence[float] | Literal["phase"] | None


def optimize(
    experiment: Experiment,
    *,
    thetas: Thetas = None,
    starts: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Optimum:
    """Search for the frequencies, times, couplings and pulse that cool best in the exact model.

    With interactions, a pulse, a sequential or qubit bath, or a temperature, the score is the state
    after `protocol.cycles` cycles: its relative energy, or its distance to the Gibbs state. All of
    g, lambda, mu, delta, the time and the pulse's width and ramp are free. Otherwise the score is
    the steady relative energy, and g keeps its value, as in the paper. Either way the experiment's
    kappa and environment act, and its slices, start and kind of bath stay as they are.

    Args:
        experiment: The protocol to improve, with no noise on gates. For such noise, use `tune`.
        thetas: On the built-in chain, minimise the mean over these angles, or with "phase" over
            20 angles across the phase that system.theta lies in.
        starts: How many points to search from: the experiment itself, and then others. The
            default is 12 for a steady state, and otherwise 6.
        seed: Seeds the starts that are random.
        progress: Called with (done, total).

    Returns:
        The best experiment, with its score as an engine computes it. It is never worse than the
        one that was given.

    Raises:
        InputError: If the experiment has noise on gates, no bath, or nothing to cool, or is too
            large for the exact engines and cannot be trained on fewer sites.

    Example:
        >>> import qcool
        >>> ring = qcool.load("circuits/quickstart.toml", {"system.theta": "pi/3"})
        >>> best = optimize(ring, starts=2)
        >>> best.relative_energy < 0.01 < best.initial_relative_energy
        True
    """
    angles = _checked_angles(experiment, thetas, starts, seed)
    notes = []
    if isinstance(experiment.protocol.delta, Frequencies):
        notes.append("The rule in protocol.delta was written out as numbers, and those optimised.")
    search = steady if is_steady(experiment) else last_cycle
    experiment, count = written_out(experiment), starts or search.STARTS
    estimate = search.seconds(experiment, angles, count)
    progress = watched(progress, "Optimising", seconds=estimate, advice=ADVICE)
    best: Optimum = search.optimize(experiment, angles, count, seed, progress, notes)
    return best


def seconds(experiment: Experiment, *, thetas: Thetas = None, starts: int | None = None) -> float:
    """Return about how long `optimize` takes on one core."""
    angles = _checked_angles(experiment, thetas, starts, 0)
    search = steady if is_steady(experiment) else last_cycle
    return float(search.seconds(written_out(experiment), angles, starts or search.STARTS))


def is_steady(experiment: Experiment) -> bool:
    """Whether the experiment has the paper's kind of cycle, which its steady state scores."""
    protocol = experiment.protocol
    shaped = protocol.pulse or protocol.temperature or experiment.coupling.sequential
    return experiment.is_quadratic and not shaped


def _checked_angles(
    experiment: Experiment, thetas: Any, starts: int | None, seed: int
) -> tuple[float, ...] | None:
    """Refuse what cannot be optimised, and return the angles to average over."""
    exact_model_notes(experiment)
    if starts is not None:
        require_count("starts", starts, 1, MOST_STARTS)
    require_count("seed", seed, 0)
    require_bath(experiment)
    if experiment.protocol.random_times == "average":
        raise InputError(
            'protocol.random_times = "average" cannot be optimised; set it to false, or to true '
            "to optimise over one draw."
        )
    if thetas is None:
        return None
    if not isinstance(experiment.system, Chain):
        raise InputError("system.hamiltonian has no theta to average over; optimise it as it is.")
    listed = isinstance(thetas, Sequence | np.ndarray) and not isinstance(thetas, str)
    if not (np.size(thetas) if listed else thetas == "phase"):
        raise InputError(f'thetas = {thetas!r} gives no angles; give a list of them, or "phase".')
    given = thetas if listed else phase_angles(experiment.system.theta)
    return tuple(Chain(sites=2, theta=theta).theta for theta in given)
