"""What a submission's circuits should give under the calibrated noise."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcool.backends.aer.curves import operator_values
from qcool.backends.aer.plan import Plan
from qcool.backends.gate_noise import NoisySegments, add_noise, describe_case
from qcool.backends.ibm.circuits import Circuits, DeviceLine
from qcool.backends.ibm.estimates import extrapolation_weights
from qcool.backends.ibm.request import Request
from qcool.backends.matchgate import covariances_after
from qcool.backends.product import product_values
from qcool.compiler.program import Program
from qcool.errors import InputError
from qcool.matchgate.simulator import Simulator
from qcool.model.experiment.initial_key import QubitProduct
from qcool.model.resolved.observables import first_product
from qcool.results.result import Curve
from qcool.support.progress import Progress, silent

MITIGATED, CAUTIOUS = "mitigated_energy", "cautious_energy"
"""The energy after mitigation, and raw in the cautious case. No observable may have these names."""
_ENERGIES = {MITIGATED: "mitigated energy", CAUTIOUS: "cautious energy"}

_USUAL_SECONDS = 120
"""Aer may take about this long over a prediction. Past it, there are fewer trajectories."""
_MOST_SECONDS = 900
"""There is no prediction if one run of the fewest trajectories takes longer than this."""
_FEWEST_TRAJECTORIES = 20

_Operators = list[tuple[str, SparsePauliOp]]
"""Operators on a line, each with the name of the observable that it stands for."""
_Simulate = Callable[[Program, NoisySegments, _Operators], tuple[Curve, Curve]]
"""Returns each operator after each segment, or NaN where it cannot, and the errors of those."""


class Prediction(NamedTuple):
    """Curves up to the last cycle that is measured. What is out of reach is left out."""

    values: dict[str, Curve]
    """Each observable as it will be read, and the energies MITIGATED and CAUTIOUS if they apply."""
    errors: dict[str, Curve]
    """Their standard errors if they were sampled, under the names that `Submission` gives them."""
    notes: list[str]


def predict(circuits: Circuits, progress: Progress = silent) -> Prediction:
    """Simulate the lines as they are sent."""
    experiment, request = circuits.experiment, circuits.request
    simulate, method = _choose_simulator(circuits, progress)
    if simulate is None:
        note = "There is no prediction: Aer would take too long on this circuit."
        return Prediction({}, {}, [note])
    values: dict[str, Curve] = defaultdict(lambda: np.zeros(request.cycles[-1] + 1))
    variances = values.copy()
    noise = experiment.noise.model_copy(update={"relaxation": "twirled"})

    def add(line: DeviceLine, factor: int, weights: dict[str, float]) -> tuple[str, ...]:
        """Add a line's share to each of these curves, and return the notes on its noise."""
        noisy = add_noise(line.timelines[factor].segments, noise, line.calibration, is_timed=True)
        operators = [_as_read(curve, line, noisy, request) for curve in weights]
        found = simulate(line.program, noisy, operators)
        for curve, value, error in zip(weights, *found, strict=True):
            values[curve] += weights[curve] * value
            variances[curve] += (weights[curve] * error) ** 2
        return noisy.notes

    notes = [f"The prediction comes from {method}."]
    for line in circuits.lines:
        for factor, weight in extrapolation_weights(request.factors).items():
            weights = dict.fromkeys(circuits.constants, 1.0) if factor == 1 else {}
            if request.mitigates:
                weights[MITIGATED] = weight
            notes += add(line, factor, weights)
    if noise.case != "cautious":
        for line in circuits.lines:
            add(circuits.schedule(line.program, "cautious", [1]), 1, {CAUTIOUS: 1.0})
        cautious = noise.model_copy(update={"case": "cautious"})
        notes.append(describe_case(cautious, circuits.snapshot.layer_factor))
    if lacking := [name for name in circuits.constants if np.isnan(values[name]).any()]:
        notes.append(
            f"Some or all cycles have no prediction for {', '.join(lacking)}: the matchgate "
            "simulator cannot follow every term under noise, and Aer is not within reach."
        )
    return Prediction(
        {curve: each for curve, each in values.items() if not np.isnan(each).all()},
        {_ENERGIES.get(curve, curve): np.sqrt(v) for curve, v in variances.items() if v.any()},
        list(dict.fromkeys(notes)),
    )


def _choose_simulator(circuits: Circuits, progress: Progress) -> tuple[_Simulate | None, str]:
    """Return the cheapest simulator that gives every observable, or else some, and its name."""
    experiment = circuits.experiment
    tilted = isinstance(experiment.protocol.initial, QubitProduct)
    of_matchgates = experiment.is_quadratic and not tilted
    if circuits.is_product:
        return _product, "each qubit's own density matrix"
    plan = _aer_plan(circuits) if not of_matchgates or first_product(experiment) else None
    # Exact values of most observables are worth more than sampled values of all.
    if plan and (plan.method == "density_matrix" or not of_matchgates):
        method = {
            "density_matrix": "Aer's density matrix",
            "trajectories": f"{plan.count} trajectories on Aer",
            "mps": f"{plan.count} matrix product states on Aer; its errors include truncation",
        }
        rng = np.random.default_rng(circuits.request.seed)
        on_aer = functools.partial(operator_values, plan, rng=rng, progress=progress)
        return on_aer, method[plan.method]
    return _matchgate if of_matchgates else None, "the matchgate engine"


def _aer_plan(circuits: Circuits) -> Plan | None:
    """Return how Aer can run the longest circuit in good time, if it can."""
    experiment = circuits.experiment.replace({"protocol.cycles": circuits.request.cycles[-1]})
    plan = Plan.of(experiment, backend=circuits.backend)
    runs = len(circuits.request.factors) + (experiment.noise.case != "cautious")
    if plan.method == "density_matrix" and plan.seconds > _USUAL_SECONDS:
        plan = min(plan, plan.using("trajectories"), key=lambda each: each.seconds)
    if plan.method != "density_matrix" and runs * plan.seconds > _USUAL_SECONDS:
        affordable = int(plan.count * _USUAL_SECONDS / (runs * plan.seconds))
        plan = replace(plan, count=max(affordable, _FEWEST_TRAJECTORIES))
    return plan if plan.fits and plan.seconds <= _MOST_SECONDS else None


def _as_read(
    curve: str, line: DeviceLine, noisy: NoisySegments, request: Request
) -> tuple[str, SparsePauliOp]:
    """Return a curve's observable as the last pulses and the readout shrink it, or as corrected."""
    name = "energy" if curve in _ENERGIES else curve
    operator = line.program.observables[name]
    paulis, x, z = operator.paulis, operator.paulis.x, operator.paulis.z
    _, _, keeps_y, keeps_z = np.transpose(
        [line.calibration.gate("sx", (qubit,)) for qubit in range(line.program.qubits)]
    )
    # One pulse turns X or Y into Z. An echo takes Z there by way of Y.
    echo = keeps_y * keeps_z if request.twirl else 1.0
    weights = operator.coeffs * np.where(x, keeps_z, np.where(z, echo, 1)).prod(axis=1)
    if curve == MITIGATED and request.readout:
        return name, SparsePauliOp(paulis, weights / np.where(x | z, echo, 1).prod(axis=1))
    return name, noisy.measured(SparsePauliOp(paulis, weights))


def _product(_: Program, noisy: NoisySegments, operators: _Operators) -> tuple[Curve, Curve]:
    values = product_values(noisy.segments, [operator for _, operator in operators])
    return values, np.zeros_like(values)


def _matchgate(_: Program, noisy: NoisySegments, operators: _Operators) -> tuple[Curve, Curve]:
    simulator = Simulator(noisy.segments)
    forms = [simulator.forms(operator) for _, operator in operators]
    values = np.full((len(operators), len(noisy.segments)), np.nan)
    for done, covariance in enumerate(covariances_after(simulator, len(noisy.segments))):
        for index, form in enumerate(forms):
            # A term that matchgates cannot follow costs a value its prediction, and not the job.
            with contextlib.suppress(InputError):
                values[index, done] = form(done).value(covariance)
    return values, np.zeros_like(values)
