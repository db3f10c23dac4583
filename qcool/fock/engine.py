"""The Fock engine: the cooling curve from the system's whole density matrix."""

import functools

import numpy as np

from qcool.errors import InputError
from qcool.fock.cost import Cost, evolution_cost, gate_cost
from qcool.fock.cycles import JointModes, NoisyCycles, UnitaryCycles, scaled_interactions
from qcool.fock.gates import GateCycles, runs_of
from qcool.fock.kicks import precision
from qcool.model.experiment import Experiment, Schedule
from qcool.model.fermions.fock_space import (
    MOST_DENSE_MODES,
    FockState,
    States,
    reachable,
    traceless_matrix,
)
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.model.resolved.initial import fock_state_of, initial_state
from qcool.model.resolved.target import driving_operators, target_of
from qcool.model.systems.state import state_of_fock
from qcool.results.recorder import Recorder
from qcool.results.result import Result
from qcool.support.progress import Progress, silent

MOST_BITS = 22
"""Without kappa, the limit on 2 system + bath + 2 environment modes: log2 of the largest array."""
MOST_GATE_BITS = 25
"""With gates, the limit on 2 system modes + the bath qubits that are in use together."""
MOST_NOISY_MODES = 10
"""With kappa, the limit on all modes together."""
MOST_PHASE = 100_000
"""Where a series or a quadrature is summed, the limit on a cycle's time * largest coefficient."""
_MANY_STATES = 128
"""Past this many, single precision saves time, where a pulse's tolerance allows it."""


def run(experiment: Experiment, *, state: bool = False, progress: Progress = silent) -> Result:
    """Return the exact cooling curve of the model, whatever its circuit and gate noise."""
    if cause := obstacle(experiment):
        raise InputError(cause)
    system, target, states = experiment.system, target_of(experiment), states_of(experiment)
    deltas, times = experiment.schedule()
    hamiltonian, constant = traceless_matrix(system.terms(), system.sites, states)
    cycles = cycles_of(experiment)
    numbers = precision(experiment.protocol.pulse if len(states) > _MANY_STATES else None)
    energy, particles = hamiltonian.toarray(), np.bitwise_count(states)
    ground = target.ground_space(states)
    recorder = Recorder(experiment, keep_state=state)

    matrix = fock_state_of(initial_state(experiment), system).on(states)
    curves = np.empty((3, len(times) + 1))
    for done in range(len(times) + 1):
        if done:
            matrix = cycles.apply(matrix.astype(numbers), deltas[done - 1], times[done - 1])
            matrix = matrix.astype(complex)
            matrix = (matrix + matrix.conj().T) / (2 * matrix.trace().real)
        curves[0, done] = constant + np.vdot(energy, matrix).real
        curves[1, done] = particles @ matrix.diagonal().real
        curves[2, done] = np.nan if ground is None else np.vdot(ground, matrix @ ground).real
        if recorder.wants(done):
            recorder.record(done, state_of_fock(FockState(system.sites, states, matrix), system))
        progress(done, len(times))
    return Result.of(
        experiment,
        {"energy": curves[0], "particle_number": curves[1], **recorder.values},
        engine="fock",
        method="master equation" if experiment.noise.kappa else "Kraus operators",
        notes=accuracy_notes(experiment),
        fidelity=None if ground is None else curves[2].clip(0, 1),
        **recorder.fields(),
    )


def accuracy_notes(experiment: Experiment) -> tuple[str, ...]:
    """Return a note if the experiment lets its pulses be inexact."""
    if not (pulse := experiment.protocol.pulse) or not pulse.tolerance:
        return ()
    return (
        f"Each pulse is followed only to protocol.pulse.tolerance = {pulse.tolerance:g} in the "
        "chances of its transitions. Lower that to check the digits, or remove it for all of them.",
    )


def seconds(experiment: Experiment) -> float:
    """Return about how long `run` takes."""
    finding, applying = cost_of(experiment, experiment.schedule())
    return finding + experiment.protocol.cycles * applying


def cost_of(experiment: Experiment, schedule: Schedule) -> Cost:
    """Return the seconds to find the maps of these cycles, and to apply one."""
    if experiment.protocol.gates:
        return gate_cost(experiment)
    return evolution_cost(_joint(experiment), schedule)


def faster_route(experiment: Experiment) -> str | None:
    """Return a sentence that names a quicker way, if there is one."""
    if experiment.is_quadratic:
        return "The gaussian engine solves the same model, at a small fraction of the cost."
    if experiment.noise.kappa:
        return "Without noise.kappa a cycle is solved once, and then only applied."
    if experiment.protocol.random_times:
        return "With fixed times a cycle is solved once, and then only applied."
    if (pulse := experiment.protocol.pulse) and not pulse.tolerance:
        return "protocol.pulse.tolerance = 1e-3 trades digits for time."
    return None


@functools.lru_cache(1)
def _joint(experiment: Experiment) -> JointModes:
    system, states = experiment.system, states_of(experiment)
    return JointModes(experiment, states, traceless_matrix(system.terms(), system.sites, states)[0])


@functools.lru_cache(1)
def cycles_of(experiment: Experiment) -> GateCycles | NoisyCycles | UnitaryCycles:
    """Return what applies the cycles. It keeps their maps, for a steady state after a run."""
    if experiment.protocol.gates:
        return GateCycles(experiment)
    return (NoisyCycles if experiment.noise.kappa else UnitaryCycles)(_joint(experiment))


@functools.lru_cache(2)
def states_of(experiment: Experiment) -> States:
    """Return the system's occupation states that the run can reach, or refuse too many."""
    system, bath, environment = mode_counts(experiment)
    if experiment.protocol.gates:
        bath = max(len(qubits) for _, qubits in runs_of(experiment))
        if 2 * system + bath > MOST_GATE_BITS or 2 * system > MOST_BITS:
            raise InputError(
                f"system.sites = {system}, with {bath} bath qubits in use together, is too large "
                f"for the fock engine: under protocol.gates it takes {MOST_BITS // 2} modes, and "
                f"2 system + bath modes up to {MOST_GATE_BITS}. Use another engine."
            )
        return np.arange(2**system)
    modes, noisy = system + bath + environment, experiment.noise.kappa
    if noisy:
        if modes <= MOST_NOISY_MODES:
            return np.arange(2**system)
        limit, fits = f"with noise.kappa it takes {MOST_NOISY_MODES} modes in all", MOST_NOISY_MODES
    elif experiment.coupling.kind == "exchange" or environment or modes > 62:
        if 2 * system + bath + 2 * environment <= MOST_BITS:
            return np.arange(2**system)
        limit, fits = f"it takes 2 system + bath + 2 environment modes up to {MOST_BITS}", 11
    else:  # Nothing adds or removes single fermions, so symmetries confine the run.
        if most := int(2 ** ((MOST_BITS - bath) / 2)):
            start = fock_state_of(initial_state(experiment), experiment.system).states
            operators = [*driving_operators(experiment), scaled_interactions(experiment)]
            if (states := reachable(operators, start, most)) is not None:
                return states
        limit, fits = f"its start leads to more than {most:,} states", 62
    fix = "Use"
    if bath > 1 and system < fits and not environment:
        fix = "Set coupling.sequential = true, list fewer coupling.modes, or use"
    elif experiment.coupling.kind == "exchange" and not (noisy or environment):
        fix = 'Set coupling.kind = "density" and sequential = true to stay in one sector, or use'
    raise InputError(
        f"system.sites = {system}, with {bath} bath and {environment} environment modes, is too "
        f"large for the fock engine: {limit}. {fix} another engine."
    )


def obstacle(experiment: Experiment) -> str | None:
    """Return why the experiment is out of reach, if it is."""
    try:
        states_of(experiment)
        fock_state_of(initial_state(experiment), experiment.system)
    except InputError as error:
        return str(error)
    protocol, kappa = experiment.protocol, experiment.noise.kappa
    large = sum(mode_counts(experiment)) > MOST_DENSE_MODES
    if not (kappa or large or protocol.pulse or protocol.random_times == "average"):
        return None  # No series is summed, so a long cycle costs no more than a short one.
    frequency = float(np.abs(experiment.frequencies()).max())
    time, rate = max(protocol.time), max(experiment.largest_coefficient(), frequency, kappa)
    if time * rate > MOST_PHASE:
        return (
            f"protocol.time = {time:g} is too long for the fock engine, beside a coefficient "
            f"of {rate:g}; give {MOST_PHASE / rate:g} or less."
        )
    return None
