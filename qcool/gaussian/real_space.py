"""Cooling as an affine map on the system's covariance matrix.

A cycle rotates all Majorana operators by O = exp(h t). With A and B the system's rows of O,
split into the columns of the system and of the modes that are reset,

    Gamma -> exp(-2 kappa t) (A Gamma A^T + B Gamma_reset B^T).
"""

import functools

import numpy as np
from scipy.linalg import expm

from qcool.memory import require_memory
from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import CycleHamiltonian, mode_counts
from qcool.model.majorana import Matrix, blocks
from qcool.progress import Progress, silent
from qcool.results.result import Result


class RealSpace:
    """An experiment's cycles and observables, in the basis of H_S's normal modes."""

    def __init__(self, experiment: Experiment) -> None:
        require_memory(
            12 * 8 * (2 * sum(mode_counts(experiment))) ** 2,
            f"system.sites = {experiment.system.sites} in real space",
            "use fewer sites, or a ring, which is solved in momentum space",
        )
        self.experiment = experiment
        self.hamiltonian = CycleHamiltonian(experiment)
        self.energies, self.basis = self.hamiltonian.system.normal_modes()
        self.mixed_energy = self.hamiltonian.system.constant
        self.ground_energy = self.mixed_energy - float(self.energies.sum()) / 2
        self.vacuum: Matrix = self.basis.T @ blocks(-np.ones(len(self.energies))) @ self.basis

    def initial_state(self) -> Matrix:
        """Return the covariance before the first cycle. Zero modes of H_S start half filled."""
        initial = self.experiment.protocol.initial
        if initial == "vacuum":
            return self.vacuum
        return blocks({"ground": -1, "mixed": 0, "highest": 1}[initial] * (self.energies > 0))

    def cycle(self, delta: float, time: float) -> tuple[Matrix, Matrix]:
        """Return (A, C) of the cycle Gamma -> A Gamma A^T + C."""
        size, slices = len(self.basis), self.experiment.protocol.slices
        rows = self.basis.T @ np.eye(size, 2 * self.hamiltonian.modes)
        for during in reversed(slices):
            generator = self.hamiltonian.parts(delta, during).total().toarray()
            rows = rows @ expm(generator * time / len(slices))
        rows *= np.exp(-self.experiment.noise.kappa * time)
        fresh = rows[:, size:]
        return rows[:, :size] @ self.basis, fresh @ blocks(-self.hamiltonian.polarization) @ fresh.T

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


def evolve(experiment: Experiment, progress: Progress = silent) -> Result:
    """Return the exact cooling curve."""
    space = RealSpace(experiment)
    cycle = functools.lru_cache(max(1, 2**24 // space.basis.size))(space.cycle)
    covariance = space.initial_state()
    modes, particles, log_fidelity = [], [], []
    deltas, times = experiment.schedule()
    for done in range(len(times) + 1):
        if done:
            keep, fresh = cycle(deltas[done - 1], times[done - 1])
            covariance = keep @ covariance @ keep.T + fresh
        modes.append(space.mode_energy(covariance))
        particles.append(space.particle_number(covariance))
        log_fidelity.append(space.log_fidelity(covariance))
        progress(done, len(times))
    return Result(
        experiment=experiment,
        engine="gaussian",
        method="real space",
        energy=space.mixed_energy + np.sum(modes, axis=1),
        ground_energy=space.ground_energy,
        mixed_energy=space.mixed_energy,
        fidelity=np.exp(log_fidelity),
        particle_number=np.array(particles),
        mode_energy=np.array(modes),
    )
