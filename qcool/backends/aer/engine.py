"""The Aer engine's contract: what it refuses, how long it takes, and the run itself."""

import functools
import warnings
from typing import Any

import numpy as np

from qcool.backends.aer import curves, own_noise
from qcool.backends.aer.plan import MOST_EXACT_QUBITS, Plan
from qcool.compiler.checks import check_compilable
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.model.resolved.initial import stays_gaussian
from qcool.model.resolved.observables import first_product
from qcool.results.result import Result
from qcool.support.notes import WARNING
from qcool.support.progress import Progress, silent

_QUICK_SECONDS = 10
_MOST_FALLBACK_SECONDS = 600
"""Where MPS was the default and proves too coarse, state vectors take over if they are so quick."""


def obstacle(experiment: Experiment, **options: Any) -> str | None:
    """Return why Aer cannot give what the experiment asks for, if it cannot."""
    try:
        _checked_plan(experiment, options)
    except InputError as error:
        return str(error)
    return None


def seconds(experiment: Experiment, **options: Any) -> float:
    """Return about how long `run` takes, for one draw of any random times."""
    return _checked_plan(experiment, options).seconds


def faster_route(experiment: Experiment, **options: Any) -> str | None:
    """Return a sentence that names a much faster way to the same curve, if there is one."""
    plan = _checked_plan(experiment, options)
    if plan.seconds < _QUICK_SECONDS:
        return None
    experiment, noise = plan.experiment, experiment.noise
    is_thermal = noise.device and noise.relaxation == "thermal"
    has_pauli_noise = plan.noise_model is None and plan.backend is None and not is_thermal
    needs_wick = first_product(experiment) and noise.gate_keys
    if stays_gaussian(experiment) and has_pauli_noise and not needs_wick:
        return "The matchgate engine gives this circuit's energies exactly, and far sooner."
    for other in map(plan.using, ("density_matrix", "trajectories", "mps")):
        is_accurate = other.method != "mps" or other.suits_mps
        if is_accurate and other.fits and 3 * other.seconds < plan.seconds:
            kind = "exact" if other.method == "density_matrix" else "with error bars"
            factor = plan.seconds / other.seconds
            return f'method = "{other.method}" is about {factor:,.0f} times faster, and {kind}.'
    has_many_baths = mode_counts(experiment)[1] > 1 and not experiment.protocol.gates
    if plan.method == "trajectories" and has_many_baths:
        return "coupling.sequential = true is another cycle, with one bath qubit, and far faster."
    if plan.has_trajectories and plan.count > 20:
        fewer = "shots" if plan.shots else "samples"
        return f"A quarter of the {plan.count} {fewer} is 4 times faster, with twice the error."
    return None


_remembered_plan = functools.lru_cache(1)(Plan.of)


def _checked_plan(experiment: Experiment, options: dict[str, Any]) -> Plan:
    """Return the plan of a run, refusing one that cannot be carried out."""
    if experiment.protocol.random_times == "average":
        experiment = experiment.replace({"protocol.random_times": True})
    # A run asks for its plan four times. Objects that may change in between are not remembered.
    is_plain = all(isinstance(value, str | int) for value in options.values())
    plan = (_remembered_plan if is_plain else Plan.of)(experiment, **options)
    plan.check_memory()
    check_compilable(experiment)
    if plan.noise_model is not None:
        if cause := own_noise.model_obstacle(plan.noise_model):
            raise InputError(cause)
        if keys := experiment.noise.gate_keys:
            raise InputError(
                f"noise_model and {keys[0]} would both give the gates errors; keep one. To put "
                "the model on a device's qubits, pass that device as backend."
            )
    is_read_by_wick = plan.method == "density_matrix" and not (plan.shots or plan.has_gate_noise)
    name = first_product(experiment)
    if experiment.circuit.basis == "momentum" and name and not is_read_by_wick:
        raise InputError(
            f"observables.{name} has products of more than two operators, which join momentum "
            "blocks. They are known only from the density matrix, with no shots and no gate "
            'noise; use circuit.basis = "site".'
        )
    return plan


def run(
    experiment: Experiment,
    *,
    state: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> Result:
    """Return the circuit's cooling curve, read or measured after every cycle of a single run.

    `options` are shots, samples, seed, method, bond_dimension, aer_only, noise_model and backend,
    as `qcool.run` describes them.
    """
    plan = _checked_plan(experiment, options)
    rng = np.random.default_rng(plan.seed)
    check_compilable(experiment)  # An average over times is no single circuit.
    is_default = options.get("method") is None
    found = curves.compute(plan, state, rng, progress)
    if found.warning and is_default:  # MPS was too coarse, and nobody had asked for it.
        vectors = plan.using("trajectories")
        if vectors.fits and vectors.seconds < _MOST_FALLBACK_SECONDS:
            plan, found = vectors, curves.compute(vectors, state, rng, progress)
    if found.warning:
        warnings.warn(found.warning, stacklevel=3)
    notes = [*found.notes, *([WARNING + found.warning] if found.warning else [])]
    if is_default and plan.has_trajectories:
        notes.append(_why(plan))
    if options.get("bond_dimension") and plan.method != "mps":
        notes.append('bond_dimension is not used: it belongs to method = "mps".')
    return Result.of(
        experiment,
        found.values,
        found.errors,
        target=plan.target,
        engine="aer",
        method=plan.method.replace("_", " "),
        shots=plan.shots,
        seed=plan.seed if plan.shots or plan.has_trajectories else None,
        notes=tuple(notes),
        **found.fields,
    )


def _why(plan: Plan) -> str:
    """Say why the default is not the density matrix."""
    narrowest = plan.using("density_matrix").qubits
    if narrowest <= MOST_EXACT_QUBITS:
        return f'method = "density_matrix" would run this exactly, on {narrowest} qubits.'
    return (
        f"{narrowest} qubits are past the density matrix's {MOST_EXACT_QUBITS}, and "
        f'method = "{plan.method}" is the fastest accurate one.'
    )
