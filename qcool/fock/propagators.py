"""Exact time evolution under a constant Hamiltonian: of pure states, and under kappa."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import jv

from qcool.model.fock_space import MOST_DENSE_MODES, parity

Array = NDArray[np.complex128]


def level_range(hamiltonian: sparse.csr_array) -> tuple[float, float]:
    """Return Gershgorin's bounds on the levels."""
    diagonal = hamiltonian.diagonal().real
    radius = abs(hamiltonian).sum(axis=1) - np.abs(diagonal)
    return float((diagonal - radius).min()), float((diagonal + radius).max())


def chebyshev(doubled: Callable[[Array], Array], start: Array, phase: float) -> Array:
    """Return exp(phase G) start = sum_k (2 - delta_k0) J_k(phase) v_k, v_k+1 = 2 G v_k + v_k-1.

    `doubled` applies 2 G, whose eigenvalues lie on or close to the segment from -2i to 2i.
    """
    orders = np.arange(int(phase + 15 * phase ** (1 / 3) + 30))
    weights = 2 * jv(orders, phase)
    previous, current = start, doubled(start) / 2
    total: Array = weights[0] / 2 * previous + weights[1] * current
    for order in orders[2:]:
        following = doubled(current)
        following += previous
        previous, current = current, following
        total += weights[order] * current
        if order > phase and weights[order] * np.linalg.norm(current) < 1e-17:
            break
    return total


class Schroedinger:
    """psi -> exp(-i H t) psi, for columns of states within one parity sector."""

    def __init__(self, hamiltonian: sparse.csr_array) -> None:
        self._hamiltonian = hamiltonian
        small = 2 * hamiltonian.shape[0] <= 2**MOST_DENSE_MODES
        self._eigen = np.linalg.eigh(hamiltonian.toarray()) if small else None

    def evolve(self, states: Array, time: float) -> Array:
        """Return the states after this time."""
        if self._eigen is not None:
            energies, vectors = self._eigen
            amplitudes = (vectors.T @ states.conj()).conj()
            return np.asarray(vectors @ (np.exp(-1j * energies * time)[:, None] * amplitudes))
        radius = max(map(abs, level_range(self._hamiltonian))) or 1.0
        return chebyshev((-2j / radius * self._hamiltonian).dot, states, radius * time)


class EvenStates:
    """Density matrices that commute with parity, stored without the half that is zero.

    rho[x, y] is kept at [x, y // 2], since the parity of x fixes the last bit of y.
    `mirror` holds the flat index of rho[y, x], and `jumps` is rho -> sum_p c_p rho c_p / 2.
    """

    def __init__(self, modes: int) -> None:
        self.modes = modes
        self.shape = (2**modes, 2 ** (modes - 1))
        self.rows, halves = np.indices(self.shape)
        self.columns = 2 * halves + (parity(self.rows) ^ parity(halves))
        self.mirror = self.index(self.columns, self.rows)
        x, y = self.rows.ravel(), self.columns.ravel()
        self.jumps = sparse.csr_array((len(x), len(x)))
        for bit in 1 << np.arange(modes):
            at = np.flatnonzero((x ^ y) & bit == 0)
            signs = 1.0 - 2 * parity((x[at] ^ y[at]) & (bit - 1))
            sources = self.index(x[at] ^ bit, y[at] ^ bit)
            self.jumps += sparse.csr_array((signs, (at, sources)), self.jumps.shape)

    def index(self, x: NDArray[np.int64], y: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return where rho[x, y] is, in the flattened array."""
        return np.asarray(x * self.shape[1] + y // 2)


even_states = functools.lru_cache(1)(EvenStates)


class Lindblad:
    """d rho / dt = -i [H, rho] + (kappa / 2) sum_p (c_p rho c_p - rho), on `EvenStates`."""

    def __init__(self, hamiltonian: sparse.csr_array, kappa: float, layout: EvenStates) -> None:
        low, high = level_range(hamiltonian)
        self._decay = kappa * layout.modes
        self._radius = 1.1 * (high - low) + 2 * self._decay
        self._hamiltonian = -2j / self._radius * hamiltonian
        self._jump_rate = 2 * kappa / self._radius
        self._layout = layout

    def evolve(self, state: Array, time: float) -> Array:
        """Return the state after this time."""
        # Damping moves eigenvalues off the imaginary axis, where the terms of the series grow.
        # Steps of one decay time, and the margin in the radius, hold that growth to one digit.
        steps = math.ceil(self._decay * time)
        for _ in range(steps):
            state = chebyshev(self._doubled, state, self._radius * time / steps)
            state *= math.exp(-self._decay * time / steps)
        return state

    def _doubled(self, state: Array) -> Array:
        # Every term of the series is Hermitian, so i rho H is the adjoint of -i H rho.
        change: Array = self._hamiltonian @ state
        change += change.take(self._layout.mirror).conj()
        jumped = self._layout.jumps @ state.view(float).reshape(-1, 2)
        change += self._jump_rate * jumped.view(complex).reshape(state.shape)
        return change
