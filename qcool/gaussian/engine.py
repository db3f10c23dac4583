"""The Gaussian engine's entry points. Rings go to momentum space, all else to real space."""

import dataclasses

from qcool.errors import InputError
from qcool.gaussian.propagator import AVERAGE_NOTE
from qcool.model.circuit_options import CircuitOptions
from qcool.model.experiment import Experiment
from qcool.progress import Progress, silent
from qcool.results.result import Result
from qcool.results.steady import SteadyState


def require_quadratic(experiment: Experiment) -> None:
    """Refuse a system with interactions."""
    if not experiment.system.is_quadratic:
        raise InputError(
            "system.hamiltonian has interactions, so its states are not Gaussian; "
            "follow its cooling with `qcool run --engine fock`."
        )


def exact_model_notes(experiment: Experiment) -> tuple[str, ...]:
    """Refuse what the exact model does not have, and return a note on what it does not use."""
    require_quadratic(experiment)
    if keys := experiment.noise.gate_keys:
        given = ", ".join(
            f"{key} = {getattr(experiment.noise, key.removeprefix('noise.'))!r}" for key in keys
        )
        raise InputError(
            f"{given} is noise on gates, and the exact model has no gates; remove it, or get the "
            "noisy circuit's steady state from `qcool run --engine matchgate`."
        )
    if experiment.circuit == CircuitOptions():
        return ()
    return ("The [circuit] section is not used: this is the exact model, with no Trotter error.",)


def evolve(experiment: Experiment, progress: Progress = silent) -> Result:
    """Return the exact cooling curve of the model, whatever its circuit and gate noise."""
    require_quadratic(experiment)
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
    steady = None
    if experiment.is_uniform_ring:
        from qcool.gaussian import momentum

        steady = momentum.steady_state(experiment, progress)
        if not steady.cooling_rate and momentum.is_skewed(experiment):
            steady = None  # Only real space resolves weak coupling under such slices.
    if steady is None:
        from qcool.gaussian import real_steady

        steady = real_steady.steady_state(experiment, progress)
    if experiment.protocol.random_times == "average":
        notes += (AVERAGE_NOTE,)
    return dataclasses.replace(steady, notes=(*steady.gaps(), *steady.notes, *notes))
