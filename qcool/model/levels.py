"""The two energies that a relative energy is measured between."""

import functools

import numpy as np

from qcool.model.custom_system import System
from qcool.model.fock_space import Eigenstates, traceless_matrix
from qcool.model.majorana import expand
from qcool.model.system import Chain

MOST_SPARSE_MODES = 16
"""The largest interacting system whose ground energy is computed."""


@functools.lru_cache(16)
def mixed_energy(system: System) -> float:
    """Return E_inf = Tr H_S / 2^N, the energy of the maximally mixed state."""
    return 0.0 if isinstance(system, Chain) else expand(system.terms(), system.sites).constant


@functools.lru_cache(16)
def ground_energy(system: System) -> float | None:
    """Return the least energy over all fillings, or None if interactions put it out of reach."""
    if system.is_quadratic:
        return mixed_energy(system) - float(system.spectrum().sum()) / 2
    if system.sites > MOST_SPARSE_MODES:
        return None
    # Without its trace the least level is negative. Lanczos would miss one that is exactly 0.
    matrix, mean = traceless_matrix(system.terms(), system.sites)
    if system.sites <= 8:
        return mean + float(Eigenstates.of(matrix).energies[0])
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    return mean + float(eigsh(matrix, k=1, which="SA", v0=start, return_eigenvectors=False)[0])
