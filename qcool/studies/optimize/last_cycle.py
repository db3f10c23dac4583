"""The search for the state after the last cycle. Unlike a steady state, it rewards speed."""

from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np

from qcool.errors import InputError
from qcool.fock import engine as fock
from qcool.fock import last_cycle as fock_cost
from qcool.gaussian import engine as gaussian
from qcool.gaussian import gradient
from qcool.gaussian import last_cycle as gaussian_cost
from qcool.gaussian.blocks import stays_in_blocks
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.reach import target_warnings
from qcool.model.resolved.sensitivity import Controls, total
from qcool.results.optimum import Optimum
from qcool.studies.design import accurate_steps
from qcool.studies.optimize.knobs import Knobs, Period
from qcool.studies.optimize.steady import family
from qcool.studies.optimize.training import shortened
from qcool.studies.optimize.verdict import Verdict
from qcool.studies.search import Cost, Effort, Search, by_differences, divide
from qcool.support.progress import Progress, silent

STARTS = 6
_ENOUGH = 1e-9
_TRAINING_SECONDS = 1.0
"""A chain is shortened until its cost and gradient take less, or to the last of these lengths."""
_FREE_SITES, _INTERACTING_SITES = (200, 64, 32, 16), (8, 6, 4)
_VERIFYING_SECONDS = 300.0
"""An interacting chain is verified at its full length if that takes less."""

Angles = tuple[float, ...] | None


def optimize(
    experiment: Experiment,
    angles: Angles,
    starts: int,
    seed: int,
    progress: Progress,
    notes: list[str],
) -> Optimum:
    """Return the best protocol found, as an exact engine scores it."""
    small, verified = _versions(experiment)
    searching, verifying = _seconds(small, verified, angles, starts)
    checking, descending, confirming = divide(progress, [verifying, searching, verifying])
    before = _verdict(verified, angles, checking)
    knobs = Knobs(small)
    effort = _effort(small, knobs, angles, starts)
    points = knobs.starts(starts, np.random.default_rng(seed))
    search = Search(_cost(small, knobs, angles), knobs.bounds, _ENOUGH)
    x = search.best_of(points, effort.scouting, effort.polishing, descending).x
    after = _verdict(knobs.experiment(x, verified, rounded=True), angles, confirming)

    if small.system != experiment.system:
        notes.append(f"Training used {small.system.sites} of the {experiment.system.sites} sites.")
    if verified.system != experiment.system:
        notes.append("So do the figures here: the whole chain is beyond the exact engines.")
    if after.value < before.value:
        experiment = knobs.experiment(x, experiment, rounded=True)
        notes += knobs.notes(x)
    else:
        after = before
        notes.append("Nothing better than the given protocol was found.")
    experiment = _with_accurate_steps(experiment, notes)
    return Optimum(
        experiment=experiment,
        relative_energy=after.relative_energy,
        initial_relative_energy=before.relative_energy,
        cooling_rate=None,
        thetas=angles,
        cycles=experiment.protocol.cycles,
        sites=verified.system.sites,
        fidelity=after.fidelity,
        score=after.score,
        value=after.value,
        initial_value=before.value,
        notes=(*notes, *target_warnings(verified)),
    )


def seconds(experiment: Experiment, angles: Angles, starts: int) -> float:
    """Return about how long `optimize` takes."""
    searching, verifying = _seconds(*_versions(experiment), angles, starts)
    return searching + 2 * verifying


def _with_accurate_steps(experiment: Experiment, notes: list[str]) -> Experiment:
    """Raise circuit.steps to what the new protocol needs, unless other keys decide the steps."""
    options, steps = experiment.circuit, accurate_steps(experiment)
    if options.synthesis == "exact" or options.tolerance or steps <= (options.steps or 0):
        return experiment
    notes.append(
        f"circuit.steps is now {steps}, enough for the circuit to cool. The figures here are the "
        "model's, with no Trotter error."
    )
    if options.order == 1:
        notes.append("circuit.order is now 2, which those steps assume.")
        experiment = experiment.replace({"circuit.order": 2})
    return experiment.replace({"circuit.steps": steps})


def _versions(experiment: Experiment) -> tuple[Experiment, Experiment]:
    """Return the experiment to train on, and the one that an engine verifies."""
    if not experiment.protocol.cycles:
        raise InputError("protocol.cycles = 0 leaves nothing to optimise; give 1 or more.")
    whole, free = shortened(experiment, experiment.system.sites), experiment.is_quadratic
    for sites in (experiment.system.sites, *(_FREE_SITES if free else _INTERACTING_SITES)):
        small = shortened(experiment, sites)
        if not _engine(small).obstacle(small) and _call_seconds(small) < _TRAINING_SECONDS:
            break
    if cause := _engine(small).obstacle(small):
        raise InputError(cause)
    fits = free or (not fock.obstacle(whole) and _run_seconds(whole) < _VERIFYING_SECONDS)
    return small, whole if fits else small


def _engine(experiment: Experiment) -> ModuleType:
    return gaussian if experiment.is_quadratic else fock


def _verdict(experiment: Experiment, angles: Angles, progress: Progress) -> Verdict:
    """Return the engine's verdict, or the mean of those at each angle."""
    members = family(experiment, angles)
    each = [
        Verdict.of(_engine(one).run(one, progress=share))
        for one, share in zip(members, divide(progress, [1] * len(members)), strict=True)
    ]
    names, values, energies, fidelities = zip(*each, strict=True)
    fidelity = None if None in fidelities else float(np.mean(fidelities))
    return Verdict(names[0], float(np.mean(values)), float(np.mean(energies)), fidelity)


def _cost(experiment: Experiment, knobs: Knobs, angles: Angles) -> Cost:
    """Return the score with its gradient: by the adjoint method, or else from the engine itself."""
    costs: list[Callable[[Controls], tuple[float, Controls]]] = []
    for one in family(experiment.replace({"coupling.g": 1}), angles):
        if one.is_quadratic:
            costs.append(gaussian_cost.LastCycle(one))
        elif (states := fock_cost.system_states(one)) is not None:
            costs.append(fock_cost.LastCycle(one, states))
        else:
            return by_differences(
                lambda x: _verdict(knobs.experiment(x, experiment), angles, silent).value
            )
    period = Period(experiment, experiment.protocol.cycles)

    def cost(x: Matrix) -> tuple[float, Matrix]:
        values, gradients = zip(
            *(one(period.spread(knobs.controls(x))) for one in costs), strict=True
        )
        return float(np.mean(values)), knobs.slope(x, period.gather(total(gradients))) / len(costs)

    return cost


def _effort(experiment: Experiment, knobs: Knobs, angles: Angles, starts: int) -> Effort:
    if experiment.protocol.pulse:  # The search tends to the longest pulses.
        experiment = experiment.replace(
            {"protocol.time": [0.8 * knobs.longest] * len(knobs.given.times)}
        )
    return Effort.affordable(len(angles or [0]) * _call_seconds(experiment), starts, STARTS)


def _seconds(
    small: Experiment, verified: Experiment, angles: Angles, starts: int
) -> Sequence[float]:
    """Return the time of the search, and of one verdict."""
    searching = _effort(small, Knobs(small), angles, starts).seconds
    return searching, len(angles or [0]) * _run_seconds(verified)


def _call_seconds(experiment: Experiment) -> float:
    """Return about how long the score and its gradient take."""
    if experiment.is_quadratic:
        in_blocks = stays_in_blocks(experiment)
        return gradient.seconds_per_call(experiment, in_blocks=in_blocks)
    if (states := fock_cost.system_states(experiment)) is not None:
        return fock_cost.seconds_per_call(experiment, states)
    return (1 + len(Knobs(experiment).first)) * _run_seconds(experiment)


def _run_seconds(experiment: Experiment) -> float:
    return float(_engine(experiment).seconds(experiment))
