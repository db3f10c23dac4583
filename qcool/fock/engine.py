"""The Fock engine: the cooling curve from the system's whole density matrix."""

import numpy as np

from qcool.errors import InputError
from qcool.fock.cycles import JointModes, NoisyCycles, UnitaryCycles
from qcool.fock.propagators import Array
from qcool.model.experiment import Experiment
from qcool.model.fock_space import MOST_DENSE_MODES, Eigenstates, traceless_matrix
from qcool.model.hamiltonian import mode_counts
from qcool.model.levels import ground_energy, mixed_energy
from qcool.progress import Progress, silent
from qcool.results.result import Result

MOST_BITS = 22
"""Without kappa, the limit on 2 system + bath + 2 environment modes: log2 of the largest array."""
MOST_NOISY_MODES = 10
"""With kappa, the limit on all modes together."""
MOST_PHASE = 100_000
"""Where a series or a quadrature is summed, the limit on a cycle's time * largest coefficient."""


def evolve(experiment: Experiment, progress: Progress = silent) -> Result:
    """Return the exact cooling curve of the model, whatever its circuit and gate noise."""
    if cause := obstacle(experiment):
        raise InputError(cause)
    system = experiment.system
    deltas, times = experiment.schedule()
    hamiltonian, constant = traceless_matrix(system.terms(), system.sites)
    levels = Eigenstates.of(hamiltonian)
    joint = JointModes(experiment, hamiltonian)
    cycles = NoisyCycles(joint) if experiment.noise.kappa else UnitaryCycles(joint)

    ground = levels.space(0)
    observables = (hamiltonian.toarray(), ground @ ground.conj().T)
    particles = np.bitwise_count(np.arange(joint.system_size))
    state = _initial_state(experiment.protocol.initial, levels)
    curves = np.empty((3, len(times) + 1))
    for done in range(len(times) + 1):
        if done:
            state = cycles.apply(state, deltas[done - 1], times[done - 1])
            state = (state + state.conj().T) / (2 * state.trace().real)
        curves[:2, done] = [np.vdot(observable, state).real for observable in observables]
        curves[2, done] = particles @ state.diagonal().real
        progress(done, len(times))
    return Result(
        experiment=experiment,
        engine="fock",
        method="master equation" if experiment.noise.kappa else "Kraus operators",
        energy=constant + curves[0],
        ground_energy=ground_energy(system),
        mixed_energy=mixed_energy(system),
        fidelity=curves[1].clip(0, 1),
        particle_number=curves[2],
    )


def _initial_state(name: str, levels: Eigenstates) -> Array:
    """Return the equal mixture over the space of this name."""
    basis = np.eye(len(levels.energies), dtype=complex)
    space = {
        "vacuum": basis[:, :1],
        "mixed": basis,
        "ground": levels.space(0),
        "highest": levels.space(-1),
    }[name]
    return np.asarray(space @ space.conj().T / space.shape[1])


def obstacle(experiment: Experiment) -> str | None:
    """Return why the experiment is out of reach, if it is."""
    system, bath, environment = mode_counts(experiment)
    modes, kappa = system + bath + environment, experiment.noise.kappa
    if (modes > MOST_NOISY_MODES) if kappa else (modes + system + environment > MOST_BITS):
        limit = (
            f"with noise.kappa it takes {MOST_NOISY_MODES} modes in all"
            if kappa
            else f"it takes 2 system + bath + 2 environment modes up to {MOST_BITS}"
        )
        return (
            f"system.sites = {system}, with {bath} bath and {environment} environment modes, is "
            f"too large for the fock engine: {limit}. List fewer coupling.modes, or use another "
            "engine."
        )
    if kappa or modes > MOST_DENSE_MODES or experiment.protocol.random_times == "average":
        time = max(experiment.protocol.time)
        if time * (rate := _fastest_rate(experiment)) > MOST_PHASE:
            return (
                f"protocol.time = {time:g} is too long for the fock engine, beside a coefficient "
                f"of {rate:g}; give {MOST_PHASE / rate:g} or less."
            )
    return None


def _fastest_rate(experiment: Experiment) -> float:
    """Return the largest coefficient in the master equation."""
    frequency = float(np.abs(experiment.frequencies()).max())
    return max(experiment.largest_coefficient(), frequency, experiment.noise.kappa)
