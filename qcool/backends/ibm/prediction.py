"""What a submission's circuits should give under the calibrated noise."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcool.backends.aer.curves import operator_curves
from qcool.backends.aer.observed import ObservedProgram
from qcool.backends.aer.plan import Plan
from qcool.backends.gate_noise import NoisySegments, describe_case, write_noise
from qcool.backends.ibm.circuits import Circuits, DeviceLine
from qcool.backends.ibm.estimates import extrapolation_weights
from qcool.backends.matchgate import covariances_after
from qcool.backends.product import product_values
from qcool.compiler.program import Program
from qcool.errors import InputError
from qcool.matchgate.simulator import Simulator
from qcool.model.experiment.initial_key import QubitProduct
from qcool.model.experiment.noise import Noise
from qcool.model.resolved.observables import first_product, observables
from qcool.results.result import Curve
from qcool.support.progress import Progress, silent

_USUAL_SECONDS = 120
"""Aer may take about this long over a prediction. Past it, there are fewer trajectories."""
_MOST_SECONDS = 900
"""There is no prediction if one run of the fewest trajectories takes longer than this."""
_FEWEST_TRAJECTORIES = 20

_Operators = list[tuple[str, SparsePauliOp]]
"""Operators on a line, each with the name of the observable that it stands for."""
_Simulate = Callable[[Program, NoisySegments, _Operators], tuple[Curve, Curve]]
"""Returns each operator after each segment, or NaN where it cannot, and the errors of those."""


class Curves(NamedTuple):
    """Observables by name and cycle, with the standard errors of those that were sampled."""

    values: dict[str, Curve]
    errors: dict[str, Curve]


@dataclass(frozen=True)
class PredictedCurves:
    """Values after each cycle up to the last that is measured. What is out of reach is left out."""

    notes: list[str]
    raw: dict[str, Curve] = field(default_factory=dict)
    """By the observable's name, as it will be read."""
    mitigated: dict[str, Curve] = field(default_factory=dict)
    """The same after the mitigation that was asked for, if any was."""
    cautious_energy: Curve | None = None
    """The raw energy in the cautious case. None if that is the experiment's own case."""
    errors: dict[str, Curve] = field(default_factory=dict)
    """With trajectories, the standard errors of `raw` by name, and of the other two energies as
    "mitigated energy" and "cautious energy"."""


def predict(circuits: Circuits, progress: Progress = silent) -> PredictedCurves:
    """Simulate the lines as they are sent."""
    experiment, request, names = circuits.experiment, circuits.request, circuits.names
    simulate, method = _choose_simulator(circuits, progress)
    if simulate is None:
        return PredictedCurves(["There is no prediction: Aer would take too long on this circuit."])
    noise = experiment.noise.model_copy(update={"relaxation": "twirled"})
    raw, mitigated, notes = _run(simulate, circuits, circuits.lines, names, noise)
    mitigated, cautious = mitigated if request.mitigates else Curves({}, {}), Curves({}, {})
    if noise.case != "cautious":
        noise = noise.model_copy(update={"case": "cautious"})
        cautious = _run(simulate, circuits, circuits.cautious_lines(), ["energy"], noise)[0]
        notes.append(describe_case(noise, circuits.snapshot.layer_factor))
    if lacking := [n for n in names if np.isnan(raw.values.get(n, np.nan)).any()]:
        notes.append(
            f"Some or all cycles have no prediction for {', '.join(lacking)}: the matchgate "
            "simulator cannot follow every term under noise, and Aer is not within reach."
        )
    errors = dict(raw.errors)
    for kind, curves in (("mitigated", mitigated), ("cautious", cautious)):
        if "energy" in curves.errors:
            errors[f"{kind} energy"] = curves.errors["energy"]
    notes.insert(0, f"The prediction comes from {method}.")
    return PredictedCurves(
        notes, raw.values, mitigated.values, cautious.values.get("energy"), errors
    )


def _choose_simulator(circuits: Circuits, progress: Progress) -> tuple[_Simulate | None, str]:
    """Return the cheapest simulator that gives every observable, or else some, and its name."""
    experiment = circuits.experiment
    tilted = isinstance(experiment.protocol.initial, QubitProduct)
    of_matchgates = experiment.is_quadratic and not tilted
    if all(line.is_product for line in circuits.lines):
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
        return functools.partial(_aer, plan, rng, progress), method[plan.method]
    return _matchgate if of_matchgates else None, "the matchgate engine"


def _aer_plan(circuits: Circuits) -> Plan | None:
    """Return how Aer can run the longest circuit in good time, if it can."""
    experiment = circuits.experiment.replace({"protocol.cycles": circuits.request.cycles[-1]})
    plan = Plan.of(experiment, backend=circuits.compiled.backend)
    runs = len(circuits.request.factors) + (experiment.noise.case != "cautious")
    if plan.method == "density_matrix" and plan.seconds > _USUAL_SECONDS:
        plan = min(plan, plan.using("trajectories"), key=lambda each: each.seconds)
    if plan.method != "density_matrix" and runs * plan.seconds > _USUAL_SECONDS:
        affordable = int(plan.count * _USUAL_SECONDS / (runs * plan.seconds))
        plan = replace(plan, count=max(affordable, _FEWEST_TRAJECTORIES))
    return plan if plan.fits and plan.seconds <= _MOST_SECONDS else None


def _run(
    simulate: _Simulate,
    circuits: Circuits,
    lines: Sequence[DeviceLine],
    names: Sequence[str],
    noise: Noise,
) -> tuple[Curves, Curves, list[str]]:
    """Return the raw and the mitigated observables of these lines, and the notes on their noise."""
    request = circuits.request
    # Each is indexed by raw or mitigated, by observable and by cycle.
    values, variances = np.zeros((2, 2, len(names), request.cycles[-1] + 1))
    notes: list[str] = []
    for line in lines:
        for factor, weight in extrapolation_weights(list(line.timelines)).items():
            noisy = write_noise(line.timelines[factor].segments, noise, line.calibration)
            read, corrected = _as_read(line, names, noisy, twirl=request.twirl)
            operators = [*read, *(corrected if request.readout else read)]
            found, errors = simulate(line.program, noisy, operators)
            weights = np.array([factor == 1, weight])[:, None, None]
            values += np.where(weights, weights * found.reshape(values.shape), 0)
            variances += (weights * errors.reshape(values.shape)) ** 2
            notes += noisy.notes

    def known(curves: Curve, variances: Curve) -> Curves:
        return Curves(
            {n: each for n, each in zip(names, curves, strict=True) if not np.isnan(each).all()},
            {n: np.sqrt(each) for n, each in zip(names, variances, strict=True) if each.any()},
        )

    raw, mitigated = map(known, values, variances)
    return raw, mitigated, list(dict.fromkeys(notes))


def _as_read(
    line: DeviceLine, names: Sequence[str], noisy: NoisySegments, *, twirl: bool
) -> tuple[_Operators, _Operators]:
    """Return each observable as shrunk by the last pulses and the readout, and as corrected."""
    _, _, keeps_y, keeps_z = np.transpose(
        [line.calibration.gate("sx", (qubit,)) for qubit in range(line.program.qubits)]
    )
    # One pulse turns X or Y into Z. An echo takes Z there by way of Y.
    echo = keeps_y * keeps_z if twirl else 1.0
    read, corrected = [], []
    for name in names:
        operator = line.program.observables[name]
        paulis, x, z = operator.paulis, operator.paulis.x, operator.paulis.z
        pulses = np.where(x, keeps_z, np.where(z, echo, 1)).prod(axis=1)
        calibrated = np.where(x | z, echo, 1).prod(axis=1)
        read.append((name, noisy.measured(SparsePauliOp(paulis, operator.coeffs * pulses))))
        corrected.append((name, SparsePauliOp(paulis, operator.coeffs * pulses / calibrated)))
    return read, corrected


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


def _aer(
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress,
    program: Program,
    noisy: NoisySegments,
    operators: _Operators,
) -> tuple[Curve, Curve]:
    numbered = {str(n): operator for n, (_, operator) in enumerate(operators)}
    # The operators hold the errors of the readout already.
    noisy = replace(noisy, readout_error=np.zeros(program.qubits))
    observed = ObservedProgram.of(replace(program, observables=numbered), noisy, plan.method)
    terms = observables(plan.experiment)
    return operator_curves(plan, observed, [terms[name] for name, _ in operators], rng, progress)
