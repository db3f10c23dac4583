"""A cycle as a channel on the system's density matrix,

    rho -> Tr_fresh exp(L t) (rho x rho_fresh),

where the fresh modes are the bath and the environment. They are the high bits of a state's index.
No Jordan-Wigner string of the system crosses them, so the plain partial trace is the fermionic one.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.fock.propagators import Array, Lindblad, Schroedinger, even_states, level_range
from qcool.model.experiment import Experiment
from qcool.model.fock_space import fock_matrix, parity, parity_sectors
from qcool.model.hamiltonian import bath_terms, coupling_terms, environment_terms, mode_counts
from qcool.model.protocol import Slice

_CACHED_ENTRIES = 2**24
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_PANEL_PHASE = 48
"""Over this many radians, those nodes integrate exp(i omega t) to rounding."""


class JointModes:
    """The system with its fresh modes: their Hamiltonian, and their state when a cycle starts."""

    def __init__(self, experiment: Experiment, system: sparse.csr_array) -> None:
        sites, bath, environment = mode_counts(experiment)
        self.experiment = experiment
        self.modes = sites + bath + environment
        self.system_size = 2**sites
        self.fresh = np.eye(1, 2**bath)[0]
        """The probability of each state of the fresh modes."""
        if noise := experiment.noise.environment:
            for _ in range(environment):
                empty = (1 + noise.polarization) / 2
                self.fresh = np.kron([empty, 1 - empty], self.fresh)

        if experiment.protocol.mode == "dsp":
            system = 0 * system
        signs = 2.0 * (np.arange(2**sites)[:, None] >> np.arange(sites) & 1) - 1
        onsite = sparse.diags_array(signs @ (system.diagonal() @ signs) / 2**sites)
        self._onsite, self._bonds = (
            sparse.kron(sparse.eye_array(len(self.fresh)), part, format="csr")
            for part in (onsite, system - onsite)
        )
        self._bath = fock_matrix(bath_terms(experiment, 1.0), self.modes)
        self._environment = sum(fock_matrix(t, self.modes) for t in environment_terms(experiment))
        self._hopping = self._pairing = sparse.csr_array(self._bath.shape)
        for j, value in experiment.coupling.lambda_.items():
            self._hopping += fock_matrix(coupling_terms(experiment, j, value, 0), self.modes)
        for j, value in experiment.coupling.mu.items():
            self._pairing += fock_matrix(coupling_terms(experiment, j, 0, value), self.modes)

    def hamiltonian(self, delta: float, during: Slice) -> sparse.csr_array:
        """Return the whole Hamiltonian at this bath frequency, during one slice."""
        system = during.onsite * self._onsite + during.bonds * self._bonds
        coupling = during.lambda_ * self._hopping + during.mu * self._pairing
        return system + during.bath * delta * self._bath + coupling + self._environment

    def durations(self, delta: float, time: float) -> Iterator[tuple[float, float]]:
        """Yield (weight, duration), ascending: the time itself, or a quadrature of [0, 2 time]."""
        if self.experiment.protocol.random_times != "average":
            yield 1.0, time
            return
        ranges = [level_range(self.hamiltonian(delta, s)) for s in self.experiment.protocol.slices]
        fastest = np.ptp(ranges, axis=1).mean() + 2 * self.experiment.noise.kappa * self.modes
        panels = max(1, math.ceil(2 * time * fastest / _PANEL_PHASE))
        for panel in range(panels):
            for node, weight in zip(_NODES, _WEIGHTS, strict=True):
                yield weight / (2 * panels), (2 * panel + 1 + node) * time / panels


class UnitaryCycles:
    """Without kappa: rho -> sum_fg p_g <f|U|g> rho <g|U†|f>, over the fresh modes' states."""

    def __init__(self, joint: JointModes) -> None:
        self._joint = joint
        size = joint.system_size
        self._sectors = parity_sectors(2**joint.modes)
        self._starts = np.flatnonzero(np.repeat(joint.fresh, size))
        dense = len(joint.experiment.protocol.slices) * 4**joint.modes
        self._stages = functools.lru_cache(max(1, _CACHED_ENTRIES // dense))(self._find_stages)
        kept = max(1, _CACHED_ENTRIES // (2**joint.modes * len(self._starts)))
        self._kraus = functools.lru_cache(kept)(self._find_kraus)

    def apply(self, state: Array, delta: float, time: float) -> Array:
        """Return the system's state after one cycle."""
        size = len(state)
        total = np.zeros_like(state)
        for weight, duration in self._joint.durations(delta, time):
            kraus = self._kraus(delta, duration)
            half = (kraus.reshape(-1, size) @ state).reshape(size, -1)
            total += weight * (half @ kraus.conj().T)
        return total

    def _find_stages(self, delta: float) -> list[list[Schroedinger]]:
        """Return each slice's propagator, for the even sector and for the odd one."""
        slices = self._joint.experiment.protocol.slices
        matrices = [self._joint.hamiltonian(delta, during) for during in slices]
        return [[Schroedinger(h[sector][:, sector]) for h in matrices] for sector in self._sectors]

    def _find_kraus(self, delta: float, time: float) -> Array:
        """Return the Kraus operators side by side."""
        size, starts = self._joint.system_size, self._starts
        isometry = np.zeros((2**self._joint.modes, len(starts)), complex)
        for odd, (sector, stages) in enumerate(
            zip(self._sectors, self._stages(delta), strict=True)
        ):
            columns = np.flatnonzero(parity(starts) == odd)
            states = np.equal.outer(sector, starts[columns]).astype(complex)
            for stage in stages:
                states = stage.evolve(states, time / len(stages))
            isometry[np.ix_(sector, columns)] = states
        isometry *= np.sqrt(self._joint.fresh[starts // size])
        return isometry.reshape(-1, size, len(starts)).swapaxes(0, 1).reshape(size, -1)


class NoisyCycles:
    """With kappa, which does not commute with interactions: the master equation on all modes."""

    def __init__(self, joint: JointModes) -> None:
        self._joint = joint
        self._layout = even_states(joint.modes)
        fresh, rows = np.divmod(self._layout.rows, joint.system_size)
        other, columns = np.divmod(self._layout.columns, joint.system_size)
        # The entries that are diagonal in the fresh modes, as [fresh state, entry of the system].
        self._diagonal: NDArray[np.int64] = np.flatnonzero(fresh == other)
        self._diagonal = self._diagonal.reshape(len(joint.fresh), -1)
        self._entries = rows.take(self._diagonal[0]), columns.take(self._diagonal[0])

    def apply(self, state: Array, delta: float, time: float) -> Array:
        """Return the system's state after one cycle."""
        joint, kappa = self._joint, self._joint.experiment.noise.kappa
        slices = joint.experiment.protocol.slices
        stages = [Lindblad(joint.hamiltonian(delta, s), kappa, self._layout) for s in slices]
        start = np.zeros(self._layout.shape, complex)
        start.put(self._diagonal, np.outer(joint.fresh, state[self._entries]))
        total = np.zeros_like(state)
        current, reached = start, 0.0
        for weight, duration in joint.durations(delta, time):
            if len(stages) > 1:  # Only under one Hamiltonian does a longer cycle extend a shorter.
                current, reached = start, 0.0
            for stage in stages:
                current = stage.evolve(current, (duration - reached) / len(stages))
            reached = duration
            total[self._entries] += weight * current.take(self._diagonal).sum(axis=0)
        return total
