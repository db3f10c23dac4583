"""The Gaussian engine's entry points. Rings go to momentum space, all else to real space."""

import dataclasses

from qcool.gaussian.fidelity import AVERAGE_NOTE, LEAST_VACANCY, ROUNDED_NOTE
from qcool.model.experiment import Experiment
from qcool.model.requirements import exact_model_notes, require_quadratic
from qcool.progress import Progress, silent
from qcool.results.result import Result
from qcool.results.steady import SteadyState

_STRONGEST_DAMPING = 50.0
"""Past this 2 kappa t, the maps of a period can underflow, and their rates with them."""


def evolve(experiment: Experiment, progress: Progress = silent) -> Result:
    """Return the exact cooling curve of the model, whatever its circuit and gate noise."""
    require_quadratic(experiment, "the gaussian engine")
    if experiment.is_uniform_ring:
        from qcool.gaussian import momentum

        return momentum.evolve(experiment, progress)
    from qcool.gaussian import real_space

    return real_space.evolve(experiment, progress)


def steady_state(experiment: Experiment, *, progress: Progress = silent) -> SteadyState:
    """Return the exact fixed point of one period, and how fast it is approached.

    The period is one pass through the lists of frequencies and times, or all cycles if their
    times are drawn. The result does not depend on protocol.initial.
    """
    notes = exact_model_notes(experiment)
    require_quadratic(experiment, "the steady state")
    steady = _solve(experiment, progress)
    damping = 2 * experiment.noise.kappa * experiment.period().times
    if experiment.protocol.random_times == "average":
        notes += (AVERAGE_NOTE,)
    elif damping.max() > _STRONGEST_DAMPING:
        # kappa commutes with the cycle, so it adds to every rate that there is without it.
        quiet = _solve(experiment.replace({"noise.kappa": 0}), progress, any_space=False)
        added, rates = float(damping.mean()), quiet.mode_cooling_rate
        steady = dataclasses.replace(
            steady,
            cooling_rate=quiet.cooling_rate + added,
            mode_cooling_rate=None if rates is None else rates + added,
        )
    if steady.fidelity is not None and (steady.mode_relative_energy > 2 - 2 * LEAST_VACANCY).any():
        notes += (ROUNDED_NOTE,)
    return dataclasses.replace(steady, notes=(*steady.gaps(), *steady.notes, *notes))


def _solve(experiment: Experiment, progress: Progress, any_space: bool = True) -> SteadyState:
    if experiment.is_uniform_ring:
        from qcool.gaussian import momentum

        steady = momentum.steady_state(experiment, progress)
        # Only real space resolves weak coupling under skewed slices.
        if steady.cooling_rate or not (any_space and momentum.is_skewed(experiment)):
            return steady
    from qcool.gaussian import real_steady

    return real_steady.steady_state(experiment, progress)
