"""What the exact model requires of an experiment, whichever way it is solved."""

import reprlib

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.circuit_options import CircuitOptions


def require_experiment(experiment: object) -> None:
    """Refuse anything else, such as the path of an experiment's file."""
    if not isinstance(experiment, Experiment):
        raise InputError(
            f"{reprlib.repr(experiment)} is not an Experiment; read a file with qcool.load."
        )


def interaction_key(experiment: Experiment) -> str | None:
    """Return what makes the fermions interact, as the start of a sentence, if anything does."""
    if not experiment.system.is_quadratic:
        return experiment.system.interaction_key
    if experiment.coupling.kind not in ("exchange", "none"):
        return "coupling.kind names a bath of qubits, through which the fermions interact"
    if not experiment.is_quadratic:
        return "protocol.gates has an angle zz, which makes the fermions interact"
    return None


def quadratic_obstacle(experiment: Experiment, user: str) -> str | None:
    """Return why `user`, such as "the steady state", cannot take interactions, if there are any."""
    if cause := interaction_key(experiment):
        return (
            f"{cause}, and {user} needs a quadratic H_S and a fermionic bath; follow its cooling "
            "with `qcool run --engine fock`, or with the aer engine."
        )
    return None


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
