"""A stage of a cycle as a channel on the system's density matrix,

    rho -> Tr_fresh exp(L t) (rho x rho_fresh),

where the fresh modes are the bath and the environment. They are the high bits of a state's index.
No Jordan-Wigner string of the system crosses them, so the plain partial trace is the fermionic one.
"""

import functools
import math

import numpy as np
from scipy import sparse

from qcool.fock.kraus import Kraus
from qcool.fock.propagators import Drive, MasterEquation, evolve_vectors, kicked
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import Complex, States, fock_matrix, parity_sectors
from qcool.model.fermions.majorana import Matrix, Terms
from qcool.model.resolved.cycle import Stage, stages
from qcool.model.resolved.hamiltonian import (
    bath_terms,
    environment_terms,
    exchange_terms,
    mode_counts,
    qubit_couplings,
)
from qcool.model.sources.majoranas import ladder_terms

_CACHED_ENTRIES = 2**26
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_PANEL_PHASE = 48
"""Over this many radians, those nodes integrate exp(i omega t) to rounding."""
_master_equation = functools.lru_cache(1)(MasterEquation)


def scaled_interactions(experiment: Experiment) -> Terms:
    """Return the interactions of H_S if a slice scales them on their own, and otherwise nothing."""
    if all(during.interaction == 1 for during in experiment.protocol.slices):
        return {}
    products = experiment.system.majorana_form().interactions
    return ladder_terms({word: 1j ** (len(word) // 2) * w for word, w in products.items()})


class JointModes:
    """The system with its fresh modes: their Hamiltonian, and their state when a stage starts.

    `states` are the system's occupation states that the run can reach, and `system` is H_S on them.
    """

    def __init__(self, experiment: Experiment, states: States, system: sparse.csr_array) -> None:
        sites, bath, environment = mode_counts(experiment)
        self.experiment, self.stages = experiment, stages(experiment)
        self.modes = sites + bath + environment
        self.fermions = sites if experiment.coupling.has_qubit_bath else self.modes
        """How many of the modes, from the first, are fermionic. The others are qubits."""
        self.system_size = len(states)
        self.fresh = np.eye(1, 2**bath)[0]
        """The probability of each state of the fresh modes."""
        if noise := experiment.noise.environment:
            for _ in range(environment):
                empty = (1 + noise.polarization) / 2
                self.fresh = np.kron([empty, 1 - empty], self.fresh)
        pulse = experiment.protocol.pulse
        self.may_kick = bool(pulse and pulse.tolerance and (bath, environment) == (1, 0))
        """Whether the pulse may be taken as kicks."""
        self._system_states = states
        self.states: States = np.add.outer(np.arange(len(self.fresh)) << sites, states).ravel()
        self.sectors = parity_sectors(self.states & (1 << self.fermions) - 1)

        levels = experiment.system.majorana_form().matrix.diagonal(1)[::2]
        filling = (states[:, None] >> np.arange(sites) & 1) - 0.5
        onsite = sparse.diags_array(filling @ levels)
        self._filling = np.tile(filling, (len(self.fresh), 1))
        interactions = fock_matrix(scaled_interactions(experiment), sites, states)
        self._onsite, self._bonds, self._interactions = (
            sparse.kron(sparse.eye_array(len(self.fresh)), part, format="csr")
            for part in (onsite, system - onsite, interactions)
        )
        self._bath = fock_matrix(bath_terms(experiment, 1.0), self.modes, self.states)
        self._environment = sum(
            fock_matrix(terms, self.modes, self.states) for terms in environment_terms(experiment)
        )
        self._couplings = functools.cache(self._find_couplings)

    def _find_couplings(self, contact: int | None) -> list[sparse.csr_array]:
        """Return the parts of V_SB that a slice's lambda and mu multiply."""
        experiment, sites = self.experiment, self.experiment.system.sites
        hopping = fock_matrix(
            exchange_terms(experiment, contact, pairing=0), self.modes, self.states
        )
        pairing = fock_matrix(
            exchange_terms(experiment, contact, hopping=0), self.modes, self.states
        )
        for qubit, terms in qubit_couplings(experiment, contact).items():
            before = np.arange(len(self.fresh))
            flip = sparse.csr_array((np.ones(len(before)), (before ^ 1 << qubit - sites, before)))
            hopping += sparse.kron(flip, fock_matrix(terms, sites, self._system_states), "csr")
        return [hopping, pairing]

    def drives(self, delta: float, stage: Stage) -> list[Drive]:
        """Return the Hamiltonian at this bath frequency, during each slice of a stage."""
        (hopping, pairing), drives = self._couplings(stage.contact), []
        for during in stage.slices:
            system = during.onsite * self._onsite + during.bonds * self._bonds
            if during.interaction != 1:
                system += during.bonds * (during.interaction - 1) * self._interactions
            field = sparse.diags_array((self._filling * during.field).sum(axis=1))
            coupling = during.lambda_ * hopping + during.mu * pairing
            bath = during.bath * delta * self._bath
            drives.append(Drive(system + field + self._environment, coupling, bath, stage.pulse))
        return drives

    def durations(self, delta: float, time: float) -> list[tuple[float, float]] | Matrix:
        """Return rows (weight, duration), ascending: the time, or a quadrature of [0, 2 time]."""
        if self.experiment.protocol.random_times != "average":
            return [(1.0, time)]
        damping = 2 * self.experiment.noise.kappa * self.modes
        fastest = sum(
            np.mean([drive.spread for drive in self.drives(delta, stage)]) + damping
            for stage in self.stages
        )
        panels = max(1, math.ceil(2 * time * fastest / _PANEL_PHASE))
        nodes = 2 * np.arange(panels)[:, None] + 1 + _NODES
        return np.column_stack([np.tile(_WEIGHTS / 2, panels), nodes.ravel() * time]) / panels


class UnitaryCycles:
    """Without kappa: rho -> sum_fg p_g <f|U|g> rho <g|U†|f>, over the fresh modes' states."""

    def __init__(self, joint: JointModes) -> None:
        self._joint = joint
        self._starts = np.flatnonzero(np.repeat(joint.fresh, joint.system_size))
        squares = len(joint.stages[0].slices) * len(joint.states) ** 2
        kraus = len(joint.states) * len(self._starts)
        self._drives = functools.lru_cache(max(1, _CACHED_ENTRIES // 4 // squares))(self._find)
        self._kraus = functools.lru_cache(max(1, _CACHED_ENTRIES // kraus))(self._find_kraus)

    def apply(self, state: Complex, delta: float, time: float) -> Complex:
        """Return the system's state after one cycle."""
        total = np.zeros_like(state)
        for weight, duration in self._joint.durations(delta, time):
            current = state
            for stage in self._joint.stages:
                current = self._kraus(delta, duration, stage).apply(current)
            total += float(weight) * current
        return total

    def _find(self, delta: float, stage: Stage) -> list[list[Drive]]:
        """Return each slice's Hamiltonian, for the even sector and for the odd one."""
        drives = self._joint.drives(delta, stage)
        return [[drive.within(sector) for drive in drives] for sector in self._joint.sectors]

    def _find_kraus(self, delta: float, time: float, stage: Stage) -> Kraus:
        size, starts = self._joint.system_size, self._starts
        isometry = np.zeros((len(self._joint.states), len(starts)), complex)
        for sector, drives in zip(self._joint.sectors, self._drives(delta, stage), strict=True):
            columns = np.flatnonzero(np.isin(starts, sector))
            states = kicked(drives[0], time) if self._joint.may_kick else None
            if states is None:
                states = np.equal.outer(sector, starts[columns]).astype(complex)
                for drive in drives:
                    states = evolve_vectors(drive, states, time / len(drives))
            if stage.pulse:  # A step towards the nearest isometry makes the channel keep the trace.
                states = 1.5 * states - 0.5 * states @ (states.conj().T @ states)
            isometry[np.ix_(sector, columns)] = states
        isometry *= np.sqrt(self._joint.fresh[starts // size])
        operators = isometry.reshape(len(self._joint.fresh), size, -1, size).swapaxes(1, 2)
        return Kraus(operators.reshape(-1, size, size), self._joint.states[:size])


class NoisyCycles:
    """With kappa, which does not commute with interactions: the master equation on all modes."""

    def __init__(self, joint: JointModes) -> None:
        self._joint = joint
        self._equation = _master_equation(joint.modes, joint.fermions)
        self._drives = functools.lru_cache(len(joint.stages))(joint.drives)

    def apply(self, state: Complex, delta: float, time: float) -> Complex:
        """Return the system's state after one cycle."""
        first, *later = self._joint.stages
        # Only under one constant Hamiltonian does a longer evolution extend a shorter one.
        extends = len(first.slices) == 1 and not first.pulse
        start, total = self._with_fresh_modes(state), np.zeros_like(state)
        current, reached = start, 0.0
        for weight, duration in self._joint.durations(delta, time):
            if not extends:
                current, reached = start, 0.0
            current, reached = self._evolve(current, delta, first, duration - reached), duration
            own = self._traced(current)
            for stage in later:
                own = self._traced(
                    self._evolve(self._with_fresh_modes(own), delta, stage, duration)
                )
            total += weight * own
        return total

    def _with_fresh_modes(self, state: Complex) -> Complex:
        """Return the packed state of all modes, from the system's density matrix."""
        return np.asarray(np.kron(np.diag(self._joint.fresh), state)[self._equation.entries])

    def _traced(self, packed: Complex) -> Complex:
        """Return the system's density matrix, from the packed state of all modes."""
        whole = np.zeros((len(packed), len(packed)), complex)
        whole[self._equation.entries] = packed
        shape = len(self._joint.fresh), self._joint.system_size
        return np.asarray(whole.reshape(*shape, *shape).trace(axis1=0, axis2=2))

    def _evolve(self, state: Complex, delta: float, stage: Stage, time: float) -> Complex:
        kappa, drives = self._joint.experiment.noise.kappa, self._drives(delta, stage)
        for drive in drives:
            state = self._equation.evolve(drive, kappa, state, time / len(drives))
        return state
