"""What a run aims for: the ground state or a Gibbs state, over all fillings or in one sector."""

import functools
from dataclasses import dataclass

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.covariance import mixing_entropy, two_point
from qcool.model.fermions.fock_space import Complex, FockState, States, parity_sectors
from qcool.model.fermions.majorana import Terms
from qcool.model.resolved.hamiltonian import qubit_couplings
from qcool.model.resolved.initial import (
    Gibbs,
    Occupations,
    Start,
    covariance_of,
    fock_state_of,
    initial_state,
    is_gaussian,
)
from qcool.model.systems import levels
from qcool.model.systems.sector import Sector, conserves, spin_groups
from qcool.model.systems.state import State, energy_in, fock_state, has_fock_state
from qcool.model.systems.system import System


@dataclass(frozen=True)
class Target:
    """The states that a run is measured against. An energy that is out of reach is None."""

    system: System
    sector: Sector | None
    """The conserved numbers of fermions, or None for all fillings."""
    temperature: float | None

    @property
    def ground_energy(self) -> float | None:
        """E_GS."""
        return levels.ground_energy(self.system, self.sector)

    @property
    def mixed_energy(self) -> float:
        """E_inf, the energy of the equal mixture of all states."""
        return levels.mixed_energy(self.system, self.sector)

    @property
    def energy_scale(self) -> float | None:
        """The unit of e, as `energy_scale` gives it."""
        return energy_scale(self.system, self.ground_energy, self.mixed_energy)

    @property
    def thermal_energy(self) -> float | None:
        """The energy of the Gibbs state."""
        return self._thermodynamics[0] if self._thermodynamics else None

    @functools.cached_property
    def _thermodynamics(self) -> tuple[float, float] | None:
        """The Gibbs state's energy and entropy."""
        if self.temperature is None:
            return None
        if self.system.is_quadratic and not self.sector:
            energies = self.system.spectrum()
            filled = Gibbs(1 / self.temperature).occupations(energies)
            energy = self.mixed_energy + energies @ (filled - 0.5)
            return float(energy), mixing_entropy(np.r_[filled, 1 - filled])
        if not (known := levels.eigenstates(self.system, self.sector)):
            return None
        chances = known.weights(1 / self.temperature)
        return float(known.mean + chances @ known.energies), mixing_entropy(chances)

    def distances(self, state: State, *, trace: bool = True) -> tuple[float | None, float | None]:
        """Return a state's trace distance to the Gibbs state, and its relative entropy to it.

        The first is half the trace norm of rho - rho_Gibbs, and needs both matrices; it is left out
        without `trace`. The second is tr rho (ln rho - ln rho_Gibbs), which the covariance of a
        Gaussian state fixes too.
        """
        distance = entropy = None
        if trace and has_fock_state(state) and (gibbs := self.gibbs_state) is not None:
            fock = fock_state(state)
            both = np.union1d(fock.states, gibbs.states)
            difference = fock.on(both) - gibbs.on(both)
            parts = (np.linalg.eigvalsh(difference[np.ix_(at, at)]) for at in parity_sectors(both))
            distance = float(sum(np.abs(part).sum() for part in parts)) / 2
        has_entropy = has_fock_state(state) or state.is_gaussian
        if self.temperature and self._thermodynamics and has_entropy:
            excess = (energy_in(state, self.system) - self._thermodynamics[0]) / self.temperature
            entropy = max(0.0, excess + self._thermodynamics[1] - state.entropy())
        return distance, entropy

    @functools.cached_property
    def gibbs_state(self) -> FockState | None:
        """The Gibbs state's density matrix, if there is a temperature and it fits."""
        if not self.temperature or not (known := levels.eigenstates(self.system, self.sector)):
            return None
        weights = known.weights(1 / self.temperature)
        return FockState.mixture(self.system.sites, known.states, known.vectors, weights)

    def ground_space(self, states: States) -> Complex | None:
        """Return the ground states' amplitudes on some occupation states, if within reach.

        The weight of a density matrix rho in the ground space is then tr(G† rho G).
        """
        if not (known := levels.eigenstates(self.system, self.sector)):
            return None
        ground = known.ground
        _, here, there = np.intersect1d(states, known.states, return_indices=True)
        amplitudes = np.zeros((len(states), ground.shape[1]), complex)
        amplitudes[here] = ground[there]
        return amplitudes

    def is_below(self, energy: float | None) -> bool:
        """Whether the ground energy is known to lie below this one by more than rounding."""
        ground, scale = self.ground_energy, self.energy_scale
        if energy is None or ground is None or scale is None:
            return False
        return energy - ground > 1e-8 * scale + 1e-13 * abs(ground)

    def particles(self, near: int = 0) -> int:
        """Return how many fermions a ground state has: the count closest to `near`, of several."""
        if self.sector:
            return self.sector.particles
        modes = self.system.sites
        for count in sorted(range(modes + 1), key=lambda count: abs(count - near)):
            if not self.is_below(levels.ground_energy(self.system, Sector.of(modes, count))):
                return count
        return near


def energy_scale(system: System, ground: float | None, mixed: float) -> float | None:
    """Return E_inf - E_GS, or None if E_GS is not known or only rounding parts the two."""
    if ground is None:
        return None
    rounding = 1e-15 * abs(ground) + 1e-14 * system.largest_coefficient() * system.sites
    return mixed - ground if mixed - ground > rounding else None


def target_of(experiment: Experiment, *, noisy: bool = False) -> Target:
    """Return the target: within a sector if the whole experiment, noise included, stays in one.

    `noisy` says that the run has noise which the experiment does not name.
    """
    noisy = bool(noisy or experiment.noise.kappa or experiment.noise.gate_keys)
    sector = None if noisy else conserved_sector(experiment)
    return _shared(experiment.system, sector, experiment.protocol.temperature)


_shared = functools.lru_cache(4)(Target)


def target_notes(experiment: Experiment, target: Target) -> list[str]:
    """Return what a reader must know of a run's target, and whether noise has changed it."""
    notes = []
    if target.sector:
        notes.append(f"The run stays in the sector of {target.sector}, and so does its target.")
    if note := levels.ground_energy_note(target.system, target.sector):
        notes.append(note)
    if target.temperature and target.thermal_energy is None:
        notes.append(
            f"The Gibbs state is not known: it takes every level, and there are more than "
            f"{levels.MOST_DENSE_STATES:,}."
        )
    if experiment.coupling.has_qubit_bath and not target.sector and conserved_sector(experiment):
        notes.append(
            "Noise adds and removes fermions, which a bath of qubits cannot undo, so a long run "
            "heats. e and the fidelity are measured against all fillings, and not the start's."
        )
    return notes


def driving_operators(experiment: Experiment) -> list[Terms]:
    """Return H_S and the operators that couple it to a bath of qubits."""
    return [experiment.system.terms(), *qubit_couplings(experiment).values()]


@functools.lru_cache(16)
def conserved_sector(experiment: Experiment) -> Sector | None:
    """Return the sector that the initial state is in, and that only noise could take it out of."""
    exchanges_fermions = experiment.coupling.kind == "exchange" or experiment.noise.environment
    if exchanges_fermions or experiment.protocol.gates:
        return None
    system, operators = experiment.system, driving_operators(experiment)
    for groups in (spin_groups(system.sites), (range(system.sites),)):
        if all(group and conserves(terms, group) for terms in operators for group in groups):
            counts = [_definite_count(initial_state(experiment), system, g) for g in groups]
            definite = [(g, n) for g, n in zip(groups, counts, strict=True) if n is not None]
            if len(definite) == len(groups):
                return Sector(tuple(definite))
    return None


def _definite_count(start: Start, system: System, group: range) -> int | None:
    """Return the number of fermions on a group of modes, if it does not fluctuate."""
    if isinstance(start, Occupations):
        chances = start.of(system.sites)[group]
        mean, variance = chances.sum(), chances @ (1 - chances)
    elif is_gaussian(start, system):
        matrices = two_point(covariance_of(start, system))
        hopping, pairing = (matrix[np.ix_(group, group)] for matrix in matrices)
        mean = hopping.trace().real
        variance = mean - np.linalg.norm(hopping) ** 2 + np.linalg.norm(pairing) ** 2
    else:
        try:
            fock = fock_state_of(start, system)
        except InputError:  # Its density matrix is too large, or is not known.
            return None
        weights = fock.matrix.diagonal().real
        counts = np.bitwise_count(fock.states & sum(1 << mode for mode in group))
        mean = weights @ counts
        variance = weights @ (counts - mean) ** 2
    return round(mean) if variance < 1e-11 else None
