"""Warnings, before any work, that a run will not end where its user expects."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import Eigenstates, fock_matrix, reachable, traceless_matrix
from qcool.model.resolved.initial import fock_state_of, initial_state
from qcool.model.resolved.target import Target, conserved_sector, driving_operators, target_of
from qcool.model.systems import levels
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.sector import Sector, conserves, stated_sector

_MOST_STATES = 1024
"""The largest space in which the reachable levels are searched for."""


def target_warnings(experiment: Experiment) -> list[str]:
    """Return a warning for each way in which the run's target may not be the one that is meant."""
    target = target_of(experiment)
    checks = (_idle_modes, _other_electrons, _single_state, _barred)
    return list(filter(None, (check(experiment, target) for check in checks)))


def _idle_modes(experiment: Experiment, target: Target) -> str | None:
    system = experiment.system
    if not isinstance(system, CustomSystem) or system.sites <= system.hamiltonian.modes:
        return None
    return (
        f"system.sites = {system.sites}, but system.hamiltonian acts on {system.hamiltonian.modes} "
        "modes. The others are added with no terms. For a larger system, give a larger Hamiltonian."
    )


def _single_state(experiment: Experiment, target: Target) -> str | None:
    if not (experiment.coupling.has_qubit_bath and target.sector and target.sector.size == 1):
        return None
    return (
        f"A bath of qubits keeps the start's {target.sector}. Only one state has that, so there is "
        'nothing to cool. Set protocol.initial to the filling that you mean, such as "0110".'
    )


def _is_above(energy: float | None, target: Target) -> bool:
    if energy is None or (ground := target.ground_energy) is None:
        return False
    return energy - ground > 1e-8 * (target.mixed_energy - ground) + 1e-13 * abs(ground)


def _other_electrons(experiment: Experiment, target: Target) -> str | None:
    system, everything = experiment.system, range(experiment.system.sites)
    if (stated := stated_sector(system)) is None or not conserves(system.terms(), everything):
        return None
    if target.sector:
        found = target.sector.particles
    elif _is_above(levels.ground_energy(system, Sector(((everything, stated.particles),))), target):
        nearest = sorted(range(system.sites + 1), key=lambda count: abs(count - stated.particles))
        energies = ((n, levels.ground_energy(system, Sector(((everything, n),)))) for n in nearest)
        found = next(count for count, energy in energies if not _is_above(energy, target))
    else:
        return None
    if found == stated.particles:
        return None
    fix = 'set coupling.kind = "density" and protocol.initial = "hartree-fock"'
    if experiment.protocol.gates:
        fix = "set a system.chemical_potential that favours it, as gates may change the count"
    elif conserved_sector(experiment) and not target.sector:
        fix = "noise changes the count, so set a system.chemical_potential that favours it"
    return (
        f"The system has {stated.particles} electrons, but this run is measured against a ground "
        f"state with {found}. To keep {stated.particles}, {fix}."
    )


def _barred(experiment: Experiment, target: Target) -> str | None:
    """Warn if a symmetry that the bath of qubits keeps separates the start from the target."""
    if not experiment.coupling.has_qubit_bath:
        return None
    if (sector := conserved_sector(experiment)) and not target.sector:
        lowest = levels.ground_energy(experiment.system, sector)
        cause = f"only noise takes it out of its sector of {sector}"
    else:
        lowest = _lowest_reachable(experiment)
        cause = "H_S and the coupling keep a symmetry, such as the parity or a particle number"
    if not _is_above(lowest, target):
        return None
    return (
        f"protocol.initial cannot cool to the target, because {cause}. It can reach "
        f"E = {lowest:.6f} at best, and the ground state has {target.ground_energy:.6f}. Start "
        "from other occupations, or couple through other operators."
    )


def _lowest_reachable(experiment: Experiment) -> float | None:
    """Return the energy that is left if each part of the start falls as low as it can."""
    system, operators = experiment.system, driving_operators(experiment)
    if system.sites > 62:
        return None
    try:
        start = fock_state_of(initial_state(experiment), system)
    except InputError:
        return None
    if (states := reachable(operators, start.states, _MOST_STATES)) is None:
        return None
    matrix, mean = traceless_matrix(operators[0], system.sites, states)
    found = Eigenstates.of(matrix, states)
    linked = np.abs(np.subtract.outer(found.energies, found.energies)) <= found.resolution
    for terms in operators[1:]:
        moved = fock_matrix(terms, system.sites, states) @ found.vectors
        sizes = np.abs(found.vectors.conj().T @ moved)
        linked |= sizes > 1e-8 * sizes.max()
    families = connected_components(linked, directed=False)[1]
    floors = found.energies[np.unique(families, return_index=True)[1]]
    weights = np.einsum("sl,sl->l", found.vectors.conj(), start.on(states) @ found.vectors).real
    return mean + float(weights @ floors[families])
