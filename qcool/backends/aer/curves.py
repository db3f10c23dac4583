"""From a plan to a result's curves, its state, and the notes that say how far to trust them."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcool.backends.aer import density_matrix, mps, state_vectors
from qcool.backends.aer.observed import ObservedProgram
from qcool.backends.aer.own_noise import with_noise_model
from qcool.backends.aer.plan import Plan
from qcool.backends.aer.sampling import UNSEEN, Samples, sizes, standard_errors
from qcool.backends.gate_noise import NoisySegments, noisy_program
from qcool.compiler.program import Program, compile_experiment
from qcool.compiler.reading import user_covariance, user_fock_state
from qcool.compiler.writers import UnitaryWriter
from qcool.model.fermions.fock_space import Complex, Eigenstates
from qcool.model.fermions.majorana import ZERO_MODE
from qcool.model.resolved.initial import stays_gaussian
from qcool.model.resolved.observables import observables
from qcool.model.systems.state import State, state_of_covariance, state_of_fock
from qcool.results.recorder import Recorder
from qcool.results.result import Curve
from qcool.support.progress import Progress

_NEGLIGIBLE_TRUNCATION = 1e-4
"""Beside the sum of an observable's coefficients, an error that is worth no warning."""


class Curves(NamedTuple):
    """What `Result.of` takes."""

    values: dict[str, Curve]
    errors: dict[str, Curve] | None
    fields: dict[str, Any]
    notes: list[str]
    warning: str | None
    """Set if truncation rivals the statistical error."""


def compute(plan: Plan, keep_state: bool, rng: np.random.Generator, progress: Progress) -> Curves:
    """Compile the experiment, and run it by the plan's method."""
    experiment, last = plan.experiment, plan.experiment.protocol.cycles
    compiled = compile_experiment(experiment, plan.backend, layout=plan.layout)
    first = compiled.programs[0]
    has_matrix = _has_matrix(first) and not plan.has_trajectories
    # Only a density matrix or a Gaussian state says more than the two matrices do.
    is_known = has_matrix or (stays_gaussian(experiment) and not plan.has_gate_noise)
    is_incomplete = len(first.observables) < len(observables(experiment))
    recorder = Recorder(
        experiment, keep_state=keep_state, observables=is_incomplete, target=plan.target
    )
    wanted = range(last + 1) if is_known and recorder.wants_all else [last] if keep_state else []
    programs = [
        ObservedProgram.of(
            program,
            noisy_program(program, experiment.noise, UnitaryWriter)
            if plan.noise_model is None
            else with_noise_model(program, plan.noise_model),
            plan.method,
            plan.shots,
            [] if has_matrix else wanted,
        )
        for program in compiled.programs
    ]
    parts: list[Samples] = []
    fidelity = np.ones(last + 1)

    def advance(done: int, total: int) -> None:
        progress(len(parts) * total + done, len(programs) * total)

    def state(cycle: int, is_gaussian: bool) -> State:
        entries = [part.pairs[cycle][0] / part.count for part in parts]
        covariance = user_covariance([each.register for each in compiled.programs], entries)
        return state_of_covariance(covariance, experiment.system, is_gaussian=is_gaussian)

    for observed in programs:
        watch = _watch(plan, observed.program, recorder, fidelity)
        parts.append(_samples(plan, observed, rng, advance, watch))
    for cycle in parts[0].pairs:
        recorder.record(cycle, state(cycle, is_known))

    fields, names = recorder.fields(), programs[0].names
    means = np.array([part.values.mean(axis=2) for part in parts])
    values = recorder.values | dict(zip(names, means.sum(axis=0), strict=True))
    if experiment.circuit.basis == "momentum":
        fields["mode_energy"] = means[:, 0].T
    if plan.has_trajectories and keep_state:
        # The true mean may be Gaussian, but products of these entries would have no error bar.
        fields["state"] = state(last, False)

    notes = compiled.run_notes([*(x.noisy.notes for x in programs), *(x.notes for x in parts)])
    if plan.has_trajectories:
        notes += _trajectory_notes(plan, parts, "thermal_relative_entropy" in fields)
    if plan.shots:
        settings = max(len(observed.bases) for observed in programs)
        notes.append(f"Each cycle is measured in {settings} settings of {plan.shots:,} shots.")
    if wanted and (plan.shots or any(each.noisy.readout_error.any() for each in programs)):
        notes.append(
            "The state, and any distance to the Gibbs state, is the simulator's own: it has no "
            "error from shots or from the readout."
        )
    if experiment.protocol.temperature and not is_known:
        notes.append(
            "There is no distance to the Gibbs state: this state is not Gaussian, so that takes "
            'method = "density_matrix", circuit.basis = "site" and a reset that is not deferred.'
        )
    if not (plan.has_trajectories or plan.shots):
        return Curves(values, None, fields | {"fidelity": fidelity}, notes, None)
    statistical, truncation = _errors(plan, parts, names)
    errors = dict(zip(names, np.hypot(statistical, truncation), strict=True))
    warning = _truncation_warning(plan, names, statistical[:, -1], truncation[:, -1])
    return Curves(values, errors, fields, notes, warning)


def operator_values(
    plan: Plan,
    program: Program,
    noisy: NoisySegments,
    operators: Sequence[tuple[str, SparsePauliOp]],
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Curve, Curve]:
    """Return operators after each noisy segment, and their errors, which include truncation.

    Each operator comes with the name of the observable that it stands for, and holds any errors of
    the readout already.
    """
    numbered = {str(number): operator for number, (_, operator) in enumerate(operators)}
    noisy = replace(noisy, readout_error=np.zeros(program.qubits))
    observed = ObservedProgram.of(replace(program, observables=numbered), noisy, plan.method)
    samples = _samples(plan, observed, rng, progress)
    errors = _errors(plan, [samples], [name for name, _ in operators])
    return samples.values.mean(axis=2), np.hypot(*errors)


def _samples(
    plan: Plan,
    observed: ObservedProgram,
    rng: np.random.Generator,
    progress: Progress,
    watch: density_matrix.Watch | None = None,
) -> Samples:
    if plan.method == "mps":
        return mps.sample(observed, plan.count, plan.truncation, rng, progress)
    if plan.method == "trajectories":
        return state_vectors.sample(observed, plan.count, rng, progress)
    return density_matrix.sample(observed, rng, progress, watch, aer_only=plan.aer_only)


def _has_matrix(program: Program) -> bool:
    """Whether the density matrix of the system's qubits is that of the whole system alone."""
    return program.register.momentum is None and not program.layout.unreset


def _watch(
    plan: Plan, program: Program, recorder: Recorder, fidelity: Curve
) -> density_matrix.Watch:
    """Return what records a program's density matrices, and multiplies `fidelity` by theirs."""
    system, target = plan.experiment.system, plan.target
    is_in_sector = target.sector and not plan.shots

    @functools.cache
    def lowest_states() -> Complex:
        """Return the ground space of the program's share of H_S, on its system's qubits."""
        (energy,) = density_matrix.on_system([program.observable], program)
        scale = system.band()[1] if system.is_quadratic else abs(program.observable.coeffs).max()
        levels = Eigenstates.of(energy.tocsr())
        return levels.vectors[:, levels.energies <= levels.energies[0] + ZERO_MODE * scale]

    def watch(cycle: int, matrix: Complex) -> None:
        ground = None
        if _has_matrix(program) and (is_in_sector or recorder.wants(cycle)):
            fock = user_fock_state(matrix, program.register, program.layout)
            recorder.record(cycle, state_of_fock(fock, system))
            if is_in_sector and (ground := target.ground_space(fock.states)) is not None:
                matrix = fock.matrix
        if not plan.shots:
            ground = lowest_states() if ground is None else ground
            fidelity[cycle] *= np.clip(np.vdot(ground, matrix @ ground).real, 0, 1)

    return watch


def _errors(plan: Plan, parts: Sequence[Samples], names: Sequence[str]) -> tuple[Curve, Curve]:
    """Return the statistical error of the parts' sum, and that of truncation, by name and cycle."""
    truncation = np.sum([part.truncation for part in parts], axis=0).cumsum(axis=1)
    if not plan.has_trajectories:
        return np.sqrt(np.sum([part.shot_variances for part in parts], axis=0)), truncation
    values = np.sum([part.values for part in parts], axis=0)
    jumps = np.sum([part.jumps for part in parts], axis=0)
    if plan.shots:  # A shot can always come out in a rare way, whatever jumps there have been.
        jumps = np.eye(1, values.shape[1]) * UNSEEN
    terms = observables(plan.experiment)
    errors = [standard_errors(x, jumps, terms[name]) for x, name in zip(values, names, strict=True)]
    return np.array(errors), truncation


def _trajectory_notes(plan: Plan, parts: Sequence[Samples], has_distances: bool) -> list[str]:
    """Say what the means rest on, what truncation cost, and how well the state is known."""
    count = plan.count
    notes = [
        f"This is the mean of {count} trajectories. All cycles share them, so the errors of "
        "neighbouring cycles are correlated. They allow for jumps too rare to have been drawn."
    ]
    if plan.method == "mps":
        largest_bond = max(part.bond_dimension for part in parts)
        cost = sum(part.truncation[0].sum() for part in parts)
        notes.append(
            f"MPS reached a bond dimension of {largest_bond}, of {plan.bond_dimension} allowed. "
            f"Truncation moved the last energy by about {cost:.1g}, judging by one "
            "trajectory that was repeated more finely. The errors include that estimate."
        )
    if parts[0].pairs:
        sums, squares = np.hstack([each for part in parts for each in part.pairs.values()])
        scatter = max(float((squares - sums**2 / count).max()), 0) / (count - 1)
        unseen = min(sum(float(part.jumps.sum()) for part in parts), UNSEEN) * (2 / count) ** 2
        # An entry of either matrix is a quarter of a sum of four of these, or half of one.
        notes.append(
            "The state is known by its two matrices alone, as means of the trajectories. Each "
            f"entry has a standard error of up to {np.sqrt(scatter / count + unseen) / 2:.1g}."
        )
        if has_distances:
            notes[-1] += (
                " The distances to the Gibbs state rest on them, and that scatter raises both."
            )
    return notes


def _truncation_warning(plan: Plan, names: list[str], errors: Curve, costs: Curve) -> str | None:
    """Return a warning if truncation rivals the statistical error of an observable."""
    operators = observables(plan.experiment)
    for name, error, cost in zip(names, errors, costs, strict=True):
        # The particle number comes unasked, and its error bar is warning enough.
        is_large = name != "particle_number" and cost > error / 2
        if is_large and cost > _NEGLIGIBLE_TRUNCATION * sizes(operators[name])[1]:
            return (
                f"MPS truncation may have moved {name} by {cost:.1g}, which rivals its "
                f"statistical error of {error:.1g}. To truncate less, raise bond_dimension from "
                f'{plan.bond_dimension}, or use method = "trajectories" on fewer sites.'
            )
    return None
