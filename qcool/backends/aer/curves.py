"""From a plan to a result's curves, its state, and the notes that say how far to trust them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qcool.backends.aer import density_matrix, mps, state_vectors
from qcool.backends.aer.density_matrix import expectation, on_system
from qcool.backends.aer.observed import ObservedProgram
from qcool.backends.aer.own_noise import with_noise_model
from qcool.backends.aer.plan import Plan
from qcool.backends.aer.sampling import UNSEEN, Samples, sizes, standard_errors
from qcool.backends.gate_noise import noisy_program
from qcool.compiler.program import Program, compile_experiment
from qcool.compiler.reading import user_covariance, user_fock_state
from qcool.compiler.writers import UnitaryWriter
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import Complex, Eigenstates
from qcool.model.fermions.majorana import ZERO_MODE, Terms
from qcool.model.resolved.initial import stays_gaussian
from qcool.model.resolved.observables import observables
from qcool.model.systems.state import State, state_of_covariance, state_of_fock
from qcool.results.recorder import Recorder
from qcool.results.result import Curve
from qcool.support.progress import Progress

_NEGLIGIBLE_TRUNCATION = 1e-4
"""Beside the sum of an observable's coefficients, an error that is worth no warning."""
_NUMPY_NOTE = (
    "Aer multiplied each long row of gates into one matrix, and NumPy applied that to the state, "
    "which is faster. With --aer-only (aer_only=True), Aer applies every gate."
)


@dataclass
class Curves:
    """What `Result.of` takes."""

    values: dict[str, Curve]
    errors: dict[str, Curve] | None
    fields: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    warning: str | None = None
    """Set if truncation rivals the statistical error."""


def _has_matrix(program: Program) -> bool:
    """Whether the density matrix of the system's qubits is that of the whole system alone."""
    return program.register.momentum is None and not program.layout.unreset


def compute(plan: Plan, keep_state: bool, rng: np.random.Generator, progress: Progress) -> Curves:
    """Compile the experiment, and run it by the plan's method."""
    experiment, is_exact = plan.experiment, plan.method == "density_matrix"
    compiled = compile_experiment(experiment, plan.backend, layout=plan.layout)
    has_matrix = is_exact and _has_matrix(compiled.programs[0])
    # Only a density matrix or a Gaussian state says more than the two matrices do.
    is_known = has_matrix or (stays_gaussian(experiment) and not plan.has_gate_noise)
    is_incomplete = len(compiled.programs[0].observables) < len(observables(experiment))
    recorder = Recorder(
        experiment, keep_state=keep_state, observables=is_incomplete, target=plan.target
    )
    last = experiment.protocol.cycles
    wanted = range(last + 1) if is_known and recorder.wants_all else [last] if keep_state else []
    programs = [
        ObservedProgram.of(
            program,
            noisy_program(program, experiment.noise, compiled.target, UnitaryWriter)
            if plan.noise_model is None
            else with_noise_model(program, plan.noise_model, compiled.target),
            plan.method,
            plan.shots,
            wanted,
        )
        for program in compiled.programs
    ]
    found = (_exact if is_exact else _sampled)(plan, programs, recorder, is_known, rng, progress)

    found.notes[:0] = compiled.run_notes(observed.noisy.notes for observed in programs)
    if plan.shots:
        settings = max(len(observed.bases) for observed in programs)
        found.notes.append(
            f"Each cycle is measured in {settings} settings of {plan.shots:,} shots."
        )
    if wanted and (plan.shots or any(each.noisy.readout_error.any() for each in programs)):
        found.notes.append(
            "The state, and any distance to the Gibbs state, is the simulator's own: it has no "
            "error from shots or from the readout."
        )
    if experiment.protocol.temperature and not is_known:
        found.notes.append(
            "There is no distance to the Gibbs state: this state is not Gaussian, so that takes "
            'method = "density_matrix", circuit.basis = "site" and a reset that is not deferred.'
        )
    return found


def _exact(
    plan: Plan,
    programs: Sequence[ObservedProgram],
    recorder: Recorder,
    is_gaussian: bool,
    rng: np.random.Generator,
    progress: Progress,
) -> Curves:
    experiment, names = plan.experiment, programs[0].names
    shape = len(programs), experiment.protocol.cycles + 1
    values, variances = np.zeros((2, len(names), *shape))
    fidelity, target = np.zeros(shape), plan.target
    has_matrix = _has_matrix(programs[0].program)
    entries: dict[int, list[Curve]] = {cycle: [] for cycle in programs[0].state_cycles}
    ground_of = functools.lru_cache(1)(lambda each: _ground_space(each, experiment))
    pairs_of = functools.lru_cache(1)(lambda each: [on_system(x, each) for x in each.pairs])
    notes = []

    outcomes = density_matrix.values_by_cycle(programs, rng, progress, aer_only=plan.aer_only)
    for index, cycle, read, variance, matrix, used_numpy in outcomes:
        if used_numpy:
            notes = [_NUMPY_NOTE]
        values[:, index, cycle], variances[:, index, cycle] = read, variance
        if matrix is None:
            continue
        observed, ground = programs[index], None
        if not has_matrix and cycle in entries:
            entries[cycle].append(np.array([expectation(x, matrix) for x in pairs_of(observed)]))
        elif has_matrix and (target.sector or cycle in entries):
            fock = user_fock_state(matrix, observed.program.register, observed.program.layout)
            recorder.record(cycle, state_of_fock(fock, experiment.system))
            if target.sector and (ground := target.ground_space(fock.states)) is not None:
                matrix = fock.matrix
        if not plan.shots:
            ground = ground_of(observed) if ground is None else ground
            fidelity[index, cycle] = np.vdot(ground, matrix @ ground).real

    fields: dict[str, Any] = {"fidelity": None if plan.shots else fidelity.clip(0, 1).prod(axis=0)}
    if experiment.circuit.basis == "momentum":
        fields["mode_energy"] = values[0].T
    if not has_matrix:
        for cycle, shares in entries.items():
            recorder.record(cycle, _state(experiment, programs, shares, is_gaussian))
    errors = dict(zip(names, np.sqrt(variances.sum(axis=1)), strict=True)) if plan.shots else None
    totals = recorder.values | dict(zip(names, values.sum(axis=1), strict=True))
    return Curves(totals, errors, fields | recorder.fields(), notes)


def _ground_space(observed: ObservedProgram, experiment: Experiment) -> Complex:
    """Return the lowest states of a program's share of H_S, on its system's qubits."""
    system, energy = experiment.system, observed.program.observable
    scale = system.band()[1] if system.is_quadratic else abs(energy.coeffs).max()
    levels = Eigenstates.of(on_system(energy, observed).tocsr())
    return levels.vectors[:, levels.energies <= levels.energies[0] + ZERO_MODE * scale]


def _state(
    experiment: Experiment,
    programs: Sequence[ObservedProgram],
    entries: Sequence[Curve],
    is_gaussian: bool,
) -> State:
    """Return the state with these values of each program's `pairs`."""
    covariance = user_covariance([each.program.register for each in programs], entries)
    return state_of_covariance(covariance, experiment.system, is_gaussian=is_gaussian)


def operator_curves(
    plan: Plan,
    observed: ObservedProgram,
    terms: Sequence[Terms],
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Curve, Curve]:
    """Return one program's observables by cycle, and their errors, which include truncation.

    `terms` are the same observables as fermionic operators.
    """
    if plan.method == "density_matrix":
        outcomes = density_matrix.values_by_cycle([observed], rng, progress, aer_only=plan.aer_only)
        values = np.transpose([outcome.values for outcome in outcomes])
        return values, np.zeros_like(values)
    found = _samples(plan, observed, rng, progress)
    pairs = zip(found.values, terms, strict=True)
    errors = [standard_errors(values, found.jumps, each) for values, each in pairs]
    return found.values.mean(axis=2), np.hypot(errors, found.truncation.cumsum(axis=1))


def _samples(
    plan: Plan, observed: ObservedProgram, rng: np.random.Generator, progress: Progress
) -> Samples:
    if plan.method == "mps":
        return mps.Sampler(observed, plan.truncation).sample(plan.count, rng, progress)
    return state_vectors.sample(observed, plan.count, rng, progress)


def _sampled(
    plan: Plan,
    programs: Sequence[ObservedProgram],
    recorder: Recorder,
    is_gaussian: bool,
    rng: np.random.Generator,
    progress: Progress,
) -> Curves:
    experiment, count = plan.experiment, plan.count
    parts: list[Samples] = []

    def advance(done: int, total: int) -> None:
        progress(len(parts) * total + done, len(programs) * total)

    for observed in programs:
        parts.append(_samples(plan, observed, rng, advance))

    values = np.sum([part.values for part in parts], axis=0)
    jumps = np.sum([part.jumps for part in parts], axis=0)
    if plan.shots:  # A shot can always come out in a rare way, whatever jumps there have been.
        jumps = np.eye(1, values.shape[1]) * UNSEEN
    operators = observables(experiment)
    found = Curves({}, {}, {})
    found.values = dict(zip(operators, values.mean(axis=2), strict=True))
    found.errors = {
        name: standard_errors(each, jumps, terms)
        for each, (name, terms) in zip(values, operators.items(), strict=True)
    }
    found.notes.append(
        f"This is the mean of {count} trajectories. All cycles share them, so the errors of "
        "neighbouring cycles are correlated. They allow for jumps too rare to have been drawn."
    )
    if plan.method == "mps":
        largest_bond = max(part.bond_dimension for part in parts)
        costs = np.sum([part.truncation for part in parts], axis=0).cumsum(axis=1)
        _add_truncation(found, dict(zip(operators, costs, strict=True)), largest_bond, plan)
    if experiment.circuit.basis == "momentum":
        found.fields["mode_energy"] = np.transpose([part.values[0].mean(axis=1) for part in parts])

    for cycle in programs[0].state_cycles:
        entries = [part.pairs[cycle][0] / count for part in parts]
        recorder.record(cycle, _state(experiment, programs, entries, is_gaussian))
    found.fields |= recorder.fields()
    if found.fields["state"] is not None:
        # The true mean may be Gaussian, but products of these entries would have no error bar.
        found.fields["state"] = _state(experiment, programs, entries, False)
    if programs[0].state_cycles:
        found.notes.append(_state_note(parts, count, "thermal_relative_entropy" in found.fields))
    return found


def _state_note(parts: Sequence[Samples], count: int, has_distances: bool) -> str:
    sums, squares = np.hstack([each for part in parts for each in part.pairs.values()])
    scatter = max(float((squares - sums**2 / count).max()), 0) / (count - 1)
    unseen = min(sum(float(part.jumps.sum()) for part in parts), UNSEEN) * (2 / count) ** 2
    # An entry of either matrix is a quarter of a sum of four of these, or half of one.
    note = (
        "The state is known by its two matrices alone, as means of the trajectories. Each entry "
        f"has a standard error of up to {np.sqrt(scatter / count + unseen) / 2:.1g}."
    )
    if has_distances:
        note += " The distances to the Gibbs state rest on them, and that scatter raises both."
    return note


def _add_truncation(found: Curves, costs: dict[str, Curve], largest_bond: int, plan: Plan) -> None:
    """Say what truncation cost, warn if that rivals the statistical error, and add it to that."""
    errors, operators = found.errors or {}, observables(plan.experiment)
    found.notes.append(
        f"MPS reached a bond dimension of {largest_bond}, of {plan.bond_dimension} allowed. "
        f"Truncation moved the last energy by up to about {costs['energy'][-1]:.1g}, judging by "
        "one trajectory whose cycles were repeated more finely. The errors include that."
    )
    for name, cost in costs.items():
        least = max(errors[name][-1] / 2, _NEGLIGIBLE_TRUNCATION * sizes(operators[name])[1])
        # The particle number comes unasked, and its error bar is warning enough.
        if cost[-1] > least and name != "particle_number" and not found.warning:
            found.warning = (
                f"MPS truncation may have moved {name} by {cost[-1]:.1g}, which rivals its "
                f"statistical error of {errors[name][-1]:.1g}. To truncate less, raise "
                f'bond_dimension from {plan.bond_dimension}, or use method = "trajectories" on '
                "fewer sites."
            )
        errors[name] = np.hypot(errors[name], cost)
