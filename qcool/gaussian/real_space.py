"""Cooling as an affine map on the system's covariance matrix.

A stage rotates all Majorana operators by O = exp(h t). With A and B the system's rows of O,
split into the columns of the system and of the modes that are reset,

    Gamma -> exp(-2 kappa t) (A Gamma A^T + B Gamma_reset B^T).

The average over random times is a weighted sum of such maps.
"""

import functools
from typing import Any

import numpy as np
from scipy.linalg import expm

from qcool.gaussian.fidelity import fidelity_fields
from qcool.gaussian.propagator import duration_rule
from qcool.memory import require_memory
from qcool.model.cycle import Stage, stages
from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import CycleHamiltonian, mode_counts
from qcool.model.initial import Gibbs, covariance_of, initial_state, stays_gaussian
from qcool.model.majorana import Matrix, blocks
from qcool.model.pulse import follow_rows
from qcool.model.state import State, state_of_covariance
from qcool.model.target import target_of
from qcool.progress import Progress, silent
from qcool.results.recorder import Recorder
from qcool.results.result import Result

_MATRICES = 12


def require_matrices(experiment: Experiment, count: float) -> None:
    """Refuse a system too large for this many dense matrices on all of its Majorana operators."""
    require_memory(
        count * 8 * (2 * sum(mode_counts(experiment))) ** 2,
        f"system.sites = {experiment.system.sites} in real space",
        "use fewer sites, or a ring, which is solved in momentum space",
    )


class RealSpace:
    """An experiment's cycles and observables, in the basis of H_S's normal modes."""

    def __init__(self, experiment: Experiment) -> None:
        require_matrices(experiment, _MATRICES)
        self.experiment, self.stages = experiment, stages(experiment)
        self.bath_size = 2 * mode_counts(experiment)[1]
        """The number of the bath's Majorana operators."""
        self.hamiltonian = CycleHamiltonian(experiment)
        self.energies, self.basis = self.hamiltonian.system.normal_modes()
        self.mixed_energy = self.hamiltonian.system.constant
        self.ground_energy = self.mixed_energy - float(self.energies.sum()) / 2
        self.vacuum: Matrix = self.basis.T @ blocks(-np.ones(len(self.energies))) @ self.basis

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

    def generators(self, delta: float, stage: Stage) -> list[Matrix]:
        """Return h during each slice of a stage, on the normal modes and those that are reset."""
        size, matrices = len(self.basis), []
        for during in stage.slices:
            matrix = self.hamiltonian.parts(delta, during, stage.contact).total().toarray()
            matrix[:size] = self.basis.T @ matrix[:size]
            matrix[:, :size] = matrix[:, :size] @ self.basis
            matrices.append(matrix)
        return matrices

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
        half = fresh[:, 1::2] * self.hamiltonian.polarization @ fresh[:, ::2].T
        return half - half.T

    def cycle(self, delta: float, time: float) -> tuple[Matrix, Matrix]:
        """Return (A, C) of the cycle Gamma -> A Gamma A^T + C."""
        keep, source = self._stage(delta, time, self.stages[0])
        for stage in self.stages[1:]:
            own, added = self._stage(delta, time, stage)
            keep, source = own @ keep, own @ source @ own.T + added
        return keep, source

    def _stage(self, delta: float, time: float, stage: Stage) -> tuple[Matrix, Matrix]:
        size, generators = len(self.basis), self.generators(delta, stage)
        rows = np.eye(size, 2 * self.hamiltonian.modes)
        for generator in reversed(generators):
            if stage.pulse:
                rows = follow_rows(stage.pulse, rows, generator, size, self.bath_size, time)
            else:
                rows = rows @ expm(generator * time / len(generators))
        rows *= np.exp(-self.experiment.noise.kappa * time)
        return rows[:, :size], self.injected(rows[:, size:])

    def mode_energy(self, covariance: Matrix) -> Matrix:
        """Return epsilon (n - 1/2) for each normal mode."""
        return self.energies * np.diag(covariance, 1)[::2] / 2

    def particle_number(self, covariance: Matrix) -> float:
        """Return sum_n <a_n† a_n>."""
        return len(self.energies) / 2 - float(np.vdot(self.vacuum, covariance)) / 4

    def log_fidelity(self, covariance: Matrix) -> float:
        """Return the log of the probability that every mode of non-zero energy is empty."""
        skip = 2 * int(np.count_nonzero(self.energies == 0))
        mean = (covariance - blocks(np.ones(len(self.energies))))[skip:, skip:] / 2
        return float(np.linalg.slogdet(mean).logabsdet) / 2


def evolve(experiment: Experiment, progress: Progress = silent, *, state: bool = False) -> Result:
    """Return the exact cooling curve."""
    sites, cycles = experiment.system.sites, experiment.protocol.cycles
    require_matrices(experiment, _MATRICES)
    require_memory(
        8 * sites * cycles,
        f"protocol.cycles = {cycles} with system.sites = {sites} in real space",
        "use fewer, or `qcool steady` for where the cooling ends",
    )
    space = RealSpace(experiment)
    cycle = functools.lru_cache(max(1, 2**24 // space.basis.size))(space.cycle)
    factors, weights = space.durations()
    covariance, recorder = space.initial_state(), Recorder(experiment, keep_state=state)
    modes = np.empty((cycles + 1, sites))
    particles, log_fidelity, fullest = np.empty((3, cycles + 1))
    deltas, times = experiment.schedule()
    for done in range(cycles + 1):
        if done:
            before, covariance = covariance, np.zeros_like(covariance)
            for factor, weight in zip(factors, weights, strict=True):
                keep, fresh = cycle(deltas[done - 1], factor * times[done - 1])
                covariance += weight * (keep @ before @ keep.T + fresh)
        modes[done] = space.mode_energy(covariance)
        particles[done] = space.particle_number(covariance)
        log_fidelity[done] = space.log_fidelity(covariance)
        fullest[done] = (1 + np.diag(covariance, 1)[::2][space.energies > 0].max(initial=-1)) / 2
        if recorder.wants(done):
            recorder.record(done, space.state(covariance, is_gaussian=stays_gaussian(experiment)))
        progress(done, cycles)
    energy = space.mixed_energy + np.sum(modes, axis=1)
    over_all_fillings: dict[str, Any] = {
        "ground_energy": space.ground_energy,
        "mixed_energy": space.mixed_energy,
    }
    over_all_fillings |= fidelity_fields(experiment, log_fidelity, fullest)
    return Result.of(
        experiment,
        {"energy": energy, "particle_number": particles, **recorder.values},
        engine="gaussian",
        method="real space",
        mode_energy=modes,
        **recorder.fields(),
        **({} if target_of(experiment).sector else over_all_fillings),
    )
