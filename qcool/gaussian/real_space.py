"""Cooling as an affine map on the system's covariance matrix.

A stage rotates all Majorana operators by O = exp(h t). With A and B the system's rows of O,
split into the columns of the system and of the modes that are reset,

    Gamma -> exp(-2 kappa t) (A Gamma A^T + B Gamma_reset B^T).

The average over random times is a weighted sum of such maps.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from qcool.gaussian.curves import Curves
from qcool.gaussian.propagator import SMALL_MATRIX, duration_rule, gate_rotation, propagate
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix, blocks
from qcool.model.resolved.cycle import Stage, stages
from qcool.model.resolved.hamiltonian import CycleHamiltonian, mode_counts
from qcool.model.resolved.initial import Gibbs, covariance_of, initial_state, stays_gaussian
from qcool.model.systems.state import State, state_of_covariance
from qcool.results.result import Result
from qcool.support.memory import require_memory
from qcool.support.progress import Progress, silent


def _paired(rows: Matrix, polarization: Matrix) -> Matrix:
    """Return rows @ Gamma @ rows^T, for independent modes with these P(empty) - P(filled)."""
    half = (rows[:, 1::2] * polarization) @ np.ascontiguousarray(rows[:, ::2]).T
    return half - half.T


class RealSpace:
    """An experiment's cycles and observables, in the basis of H_S's normal modes.

    It is refused unless this many dense `matrices` on all Majorana operators fit in the memory.
    """

    def __init__(self, experiment: Experiment, matrices: int = 12) -> None:
        system, bath, environment = mode_counts(experiment)
        require_memory(
            matrices * 8 * (2 * (system + bath + environment)) ** 2,
            f"system.sites = {system} in real space",
            "use fewer sites, or a ring, which is solved in momentum space",
        )
        self.experiment, self.stages = experiment, stages(experiment)
        self.bath_size = 2 * bath
        """The number of the bath's Majorana operators."""
        self.hamiltonian = CycleHamiltonian(experiment)
        self.energies, self.basis = self.hamiltonian.system.normal_modes()
        self.mixed_energy = self.hamiltonian.system.constant
        self.vacuum: Matrix = _paired(self.basis.T, np.ones(len(self.energies)))

    def initial_state(self) -> Matrix:
        """Return the covariance before the first cycle."""
        start = initial_state(self.experiment)
        if isinstance(start, Gibbs):  # It is diagonal here, and so keeps all its digits.
            return blocks(2 * start.occupations(self.energies) - 1)
        return self.basis.T @ covariance_of(start, self.experiment.system) @ self.basis

    def state(self, covariance: Matrix, *, is_gaussian: bool) -> State:
        """Return the State of a covariance, on the system's own modes."""
        own = self.basis @ covariance @ self.basis.T
        return state_of_covariance(own, self.experiment.system, is_gaussian=is_gaussian)

    def site_generators(self, delta: float, stage: Stage) -> list[Any]:
        """Return the sparse h during each slice of a stage, on the system's own modes."""
        return [self.hamiltonian.parts(delta, part, stage.contact).total() for part in stage.slices]

    def generators(self, delta: float, stage: Stage) -> list[Matrix]:
        """Return h during each slice of a stage, on the normal modes and those that are reset."""
        size, matrices = len(self.basis), [h.toarray() for h in self.site_generators(delta, stage)]
        for matrix in matrices:
            matrix[:size] = self.turned(matrix[:size])
            matrix[size:, :size] = matrix[size:, :size] @ self.basis
        return matrices

    def turned(self, rows: Matrix) -> Matrix:
        """Return the system's rows of a matrix, in the basis of its normal modes."""
        rows, size = self.basis.T @ rows, len(self.basis)
        rows[:, :size] = rows[:, :size] @ self.basis
        return rows

    def durations(self) -> tuple[Matrix, Matrix]:
        """Return the factors on a cycle's time, and their weights."""
        parts = [
            self.hamiltonian.parts(0.0, part, self.stages[0].contact)
            for part in self.stages[0].slices
        ]
        norms = [abs(part.onsite + part.bonds).sum(axis=1).max() for part in parts]
        return duration_rule(self.experiment, max(norms))

    def injected(self, fresh: Matrix) -> Matrix:
        """Return B Gamma_reset B^T."""
        return _paired(fresh, self.hamiltonian.polarization)

    def cycle(self, delta: float, time: float) -> tuple[Matrix, Matrix]:
        """Return (A, C) of the cycle Gamma -> A Gamma A^T + C."""
        if gates := self.experiment.protocol.gates:
            rotation = self.turned(gate_rotation(gates, self.experiment.system.sites))
            return rotation, np.zeros_like(rotation)
        keep, source = self._stage(delta, time, self.stages[0])
        for stage in self.stages[1:]:
            own, added = self._stage(delta, time, stage)
            keep, source = own @ keep, own @ source @ own.T + added
        return keep, source

    def _stage(self, delta: float, time: float, stage: Stage) -> tuple[Matrix, Matrix]:
        size, generators = len(self.basis), self.site_generators(delta, stage)
        rows = np.eye(size, 2 * self.hamiltonian.modes)
        for generator in reversed(generators):
            rows = propagate(
                rows, generator, time / len(generators), stage.pulse, size, self.bath_size
            )
        rows = self.turned(rows) * np.exp(-self.experiment.noise.kappa * time)
        return rows[:, :size], self.injected(rows[:, size:])

    def particle_number(self, covariance: Matrix) -> float:
        """Return sum_n <a_n† a_n>."""
        return len(self.energies) / 2 - float(np.vdot(self.vacuum, covariance)) / 4

    def log_fidelity(self, covariance: Matrix) -> float:
        """Return the log of the probability that every mode of non-zero energy is empty."""
        skip = 2 * int(np.count_nonzero(self.energies == 0))
        mean = (covariance - blocks(np.ones(len(self.energies))))[skip:, skip:] / 2
        return float(np.linalg.slogdet(mean).logabsdet) / 2


_Maps = Callable[[float, float], tuple[Matrix, Matrix]]
_last_maps: dict[tuple[object, ...], _Maps] = {}


def _cycle_maps(space: RealSpace) -> _Maps:
    """Return `space.cycle` with a memory, which for pulses lasts into the next run of them."""
    experiment, size = space.experiment, space.basis.size
    maps = functools.lru_cache(max(1, 2**24 // size))(space.cycle)
    if not experiment.protocol.pulse or size > SMALL_MATRIX**2:
        return maps
    key = experiment.system, experiment.coupling, experiment.noise, space.stages
    if key not in _last_maps:
        _last_maps.clear()
    return _last_maps.setdefault(key, maps)


def evolve(experiment: Experiment, progress: Progress = silent, *, state: bool = False) -> Result:
    """Return the exact cooling curve."""
    sites, cycles = experiment.system.sites, experiment.protocol.cycles
    require_memory(
        8 * sites * cycles,
        f"protocol.cycles = {cycles} with system.sites = {sites} in real space",
        "use fewer, or `qcool steady` for where the cooling ends",
    )
    space, curves = RealSpace(experiment), Curves(experiment, keep_state=state)
    cycle = _cycle_maps(space)
    factors, weights = space.durations()
    covariance, modes = space.initial_state(), np.empty((cycles + 1, sites))
    deltas, times = experiment.schedule()
    for done in range(cycles + 1):
        if done:
            before, covariance = covariance, np.zeros_like(covariance)
            for factor, weight in zip(factors, weights, strict=True):
                keep, fresh = cycle(deltas[done - 1], factor * times[done - 1])
                covariance += weight * (keep @ before @ keep.T + fresh)
        excess = np.diag(covariance, 1)[::2] / 2  # Each normal mode's occupation, less 1/2.
        modes[done] = space.energies * excess
        curves.energy[done] = space.mixed_energy + modes[done].sum()
        curves.particles[done] = space.particle_number(covariance)
        curves.log_fidelity[done] = space.log_fidelity(covariance)
        curves.fullest[done] = 0.5 + excess[space.energies > 0].max(initial=-0.5)
        if curves.recorder.wants(done):
            found = space.state(covariance, is_gaussian=stays_gaussian(experiment))
            curves.recorder.record(done, found)
        progress(done, cycles)
    return curves.result("real space", space.mixed_energy - float(space.energies.sum()) / 2, modes)
