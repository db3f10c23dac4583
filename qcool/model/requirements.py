"""What the exact model requires of an experiment, whichever way it is solved."""

import reprlib

from qcool.errors import InputError
from qcool.model.circuit_options import CircuitOptions
from qcool.model.experiment import Experiment


def require_experiment(experiment: object) -> None:
    """Refuse anything else, such as the path of an experiment's file."""
    if not isinstance(experiment, Experiment):
        raise InputError(
            f"{reprlib.repr(experiment)} is not an Experiment; read a file with qcool.load."
        )


def require_quadratic(experiment: Experiment, user: str) -> None:
    """Refuse a system with interactions, on behalf of `user`, such as "the steady state"."""
    if not experiment.system.is_quadratic:
        raise InputError(
            f"system.hamiltonian has interactions, and {user} needs a quadratic H_S; "
            "follow its cooling with `qcool run --engine fock`, or with the aer engine."
        )


def exact_model_notes(experiment: Experiment) -> tuple[str, ...]:
    """Refuse what the exact model does not have, and return a note on what it does not use."""
    require_experiment(experiment)
    if keys := experiment.noise.gate_keys:
        value = getattr(experiment.noise, keys[0].removeprefix("noise."))
        removal = " ".join(f"--set {key}=none" for key in keys)
        raise InputError(
            f"{keys[0]} = {value!r} acts on gates, and the exact model has none; remove it with "
            f"{removal}, or run the noisy circuit with `qcool run --engine matchgate` or on aer."
        )
    if experiment.circuit == CircuitOptions():
        return ()
    return ("The [circuit] section is not used: this is the exact model, with no Trotter error.",)
