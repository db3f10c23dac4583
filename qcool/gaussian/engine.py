"""The Gaussian engine's entry points. Rings go to momentum space, all else to real space."""

import dataclasses

from qcool.errors import InputError
from qcool.gaussian import cost, real_space, real_steady
from qcool.gaussian.blocks import stays_in_blocks
from qcool.gaussian.curves import AVERAGE_NOTE, LEAST_VACANCY
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import exact_model_notes, quadratic_obstacle
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.initial import stays_gaussian
from qcool.model.resolved.observables import wick_obstacle
from qcool.model.resolved.reach import target_warnings
from qcool.model.systems.chain import Chain
from qcool.results.result import Result
from qcool.results.steady import SteadyState, with_readings
from qcool.support.progress import Progress, silent, watched

_AVERAGE = 'protocol.random_times = "average"'
_NO_STATE_NOTE = (
    "There is no one steady state, so it has no matrices and no observables; `run` gives those "
    "that follow from protocol.initial."
)
_ROUNDED_NOTE = "A mode ends full, so the fidelity is 0 and its logarithm holds only rounding."
_STRONGEST_DAMPING = 50.0
"""Past this 2 kappa t, the maps of a period can underflow, and their rates with them."""


def obstacle(experiment: Experiment) -> str | None:
    """Return why the covariance matrix cannot give what the experiment asks for, if it cannot."""
    if cause := quadratic_obstacle(experiment, "the gaussian engine"):
        return cause
    if not experiment.observables or stays_gaussian(experiment):
        return None
    averaged = experiment.protocol.random_times == "average"
    return wick_obstacle(experiment, _AVERAGE if averaged else "protocol.initial")


def run(experiment: Experiment, progress: Progress = silent, *, state: bool = False) -> Result:
    """Return the exact cooling curve of the model, whatever its circuit and gate noise."""
    if cause := obstacle(experiment):
        raise InputError(cause)
    if stays_in_blocks(experiment):
        from qcool.gaussian import momentum  # It loads Numba.

        return momentum.evolve(experiment, progress, state=state)
    return real_space.evolve(experiment, progress, state=state)


seconds = cost.run_seconds


def faster_route(experiment: Experiment) -> str | None:
    """Return a sentence that names a quicker way, if there is one."""
    if experiment.protocol.cycles > 1000 and experiment.protocol.random_times is not True:
        return "`qcool steady` finds where the cooling ends without following every cycle."
    return _ring_advice(experiment)


def _ring_advice(experiment: Experiment) -> str | None:
    if isinstance(experiment.system, Chain) and not experiment.is_uniform_ring:
        return "A ring with a bath mode on every site takes a time only linear in the sites."
    return None


def steady_state(
    experiment: Experiment, *, state: bool = False, progress: Progress = silent
) -> SteadyState:
    """Return the fixed point of one period, for free fermions and no noise on gates."""
    notes, averaged = exact_model_notes(experiment), experiment.protocol.random_times == "average"
    if cause := quadratic_obstacle(experiment, "the steady state"):
        raise InputError(cause)
    if averaged and (cause := wick_obstacle(experiment, _AVERAGE)):
        raise InputError(cause)
    estimate, advice = cost.steady_seconds(experiment), _ring_advice(experiment) or ""
    progress = watched(progress, "The steady state", seconds=estimate, advice=advice)
    needed = bool(state or experiment.observables or experiment.protocol.temperature)
    steady = _solve(experiment, progress, keep_state=needed)
    if needed:
        notes += () if steady.state else (_NO_STATE_NOTE,)
        steady = with_readings(steady, keep_state=state)
    damping = 2 * experiment.noise.kappa * experiment.period().times * len(stages(experiment))
    if averaged:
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
        notes += (_ROUNDED_NOTE,)
    notes = (*target_warnings(experiment), *steady.gaps(), *steady.notes, *notes)
    return dataclasses.replace(steady, notes=(*notes, *experiment.system.notes))


def _solve(
    experiment: Experiment, progress: Progress, *, any_space: bool = True, keep_state: bool = False
) -> SteadyState:
    if experiment.is_uniform_ring:
        from qcool.gaussian import momentum

        steady = momentum.steady_state(experiment, progress, keep_state=keep_state)
        # Only real space resolves weak coupling under skewed slices.
        if steady.cooling_rate or not (any_space and momentum.is_skewed(experiment)):
            return steady
    return real_steady.steady_state(experiment, progress, keep_state=keep_state)
