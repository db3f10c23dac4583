"""Warnings, before any work, that a run will not end where its user expects."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import Eigenstates, fock_matrix, reachable
from qcool.model.resolved.initial import fock_state_of, initial_state
from qcool.model.resolved.target import Target, conserved_sector, driving_operators, target_of
from qcool.model.systems import levels
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.sector import conserves, stated_sector
from qcool.support.notes import WARNING, counted

_MOST_STATES = 1024
"""The largest space in which the reachable levels are searched for."""


def target_warnings(experiment: Experiment) -> list[str]:
    """Return a note for each way in which the run's target may not be the one that is meant."""
    target = target_of(experiment)
    checks = (_idle_modes, _other_electrons, _other_spin, _single_state, _barred)
    return [WARNING + text for check in checks if (text := check(experiment, target))]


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


def _other_electrons(experiment: Experiment, target: Target) -> str | None:
    system, stated = experiment.system, experiment.system.electrons
    if stated is None or not conserves(system.terms(), range(system.sites)):
        return None
    if (found := target.particles(near=stated)) == stated:
        return None
    fix = 'set coupling.kind = "density" and protocol.initial = "hartree-fock"'
    if experiment.protocol.gates:
        fix = "set a system.chemical_potential that favours it, as gates may change the count"
    elif conserved_sector(experiment) and not target.sector:
        fix = "noise changes the count, so set a system.chemical_potential that favours it"
    return (
        f"The system has {counted(stated, 'electron')}, but this run is measured against a "
        f"ground state with {found}. To keep {stated}, {fix}."
    )


def _other_spin(experiment: Experiment, target: Target) -> str | None:
    system, kept = experiment.system, target.sector
    if (stated := stated_sector(system)) is None:
        unused = f"system.spin = {system.spin} is not kept without system.electrons; give both."
        return unused if system.spin else None  # A spin of 0 only says that sites have two.
    if system.spin is None or _other_electrons(experiment, target):
        return None
    if not all(conserves(system.terms(), group) for group, _ in stated.counts):
        return None
    if kept and len(kept.counts) == 2:
        differs = kept != stated
    else:
        differs = target.is_below(levels.ground_energy(system, stated))
    if not differs:
        return None
    return (
        f"The system has spin = {system.spin}, but this run is measured against a ground state "
        'with another. Without noise, coupling.kind = "density" and protocol.initial = '
        '"hartree-fock" keep it.'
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
    if not target.is_below(lowest):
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
    found = Eigenstates.of_terms(system.terms(), system.sites, states)
    linked = np.abs(np.subtract.outer(found.energies, found.energies)) <= found.resolution
    for terms in operators[1:]:
        moved = fock_matrix(terms, system.sites, states) @ found.vectors
        sizes = np.abs(found.vectors.conj().T @ moved)
        linked |= sizes > 1e-8 * sizes.max()
    families = connected_components(linked, directed=False)[1]
    floors = found.energies[np.unique(families, return_index=True)[1]]
    return found.mean + float(found.populations(start) @ floors[families])
