"""Operators as matrices on occupation numbers, where mode n is bit n of a state's index."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.model.majorana import ZERO_MODE, Product, Terms

MOST_DENSE_MODES = 10
"""The largest system of which every level is computed."""


def parity(states: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the number of fermions in each state, modulo 2."""
    return np.bitwise_count(states).astype(np.int64) & 1


def fock_matrix(terms: Mapping[Product, complex], modes: int) -> sparse.csr_array:
    """Return the matrix of a sum of ladder terms, with a_n = Z_0 ... Z_{n-1} |0><1|_n."""
    by_flips: dict[int, Terms] = defaultdict(dict)
    for product, value in terms.items():
        flips = 0
        for mode, _ in product:
            flips ^= 1 << mode
        by_flips[flips][product] = value
    size = 2**modes
    pieces = [(np.zeros(0, complex), np.zeros(0, np.int32), np.zeros(0, np.int32))]
    for flips, group in by_flips.items():
        amplitudes = np.zeros(size, complex)
        for product, value in group.items():
            states, signs = np.arange(size), np.ones(size)
            for mode, creates in reversed(product):
                allowed = (states >> mode) & 1 != creates
                states, signs = states[allowed] ^ (1 << mode), signs[allowed]
                signs *= 1 - 2 * parity(states & ((1 << mode) - 1))
            amplitudes[states] += value * signs
        rows = np.flatnonzero(amplitudes).astype(np.int32)
        pieces.append((amplitudes[rows], rows, rows ^ flips))
    values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(size, size))


def traceless_matrix(terms: Terms, modes: int) -> tuple[sparse.csr_array, float]:
    """Return H - E_inf and E_inf = Tr H / 2^modes. A large constant costs the matrix no digits."""
    matrix = fock_matrix({product: value for product, value in terms.items() if product}, modes)
    mean = float(matrix.diagonal().real.mean())
    matrix = (matrix + matrix.conj().T) / 2 - mean * sparse.eye_array(2**modes)
    return matrix.tocsr(), mean + terms.get((), 0).real


@dataclass(frozen=True)
class Eigenstates:
    """Every level of a parity-even matrix, ascending. Each column of `vectors` has one parity."""

    energies: NDArray[np.float64]
    vectors: NDArray[np.complex128]

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Eigenstates":
        """Diagonalise the even and the odd states apart."""
        size = matrix.shape[0]
        energies, vectors = np.zeros(size), np.zeros((size, size), complex)
        for sector in parity_sectors(size):
            block = matrix[sector][:, sector].toarray()
            energies[sector], vectors[np.ix_(sector, sector)] = np.linalg.eigh(block)
        order = np.argsort(energies, kind="stable")
        return cls(energies[order], vectors[:, order])

    def space(self, level: int) -> NDArray[np.complex128]:
        """Return the states that are degenerate with one level: 0 is the lowest, -1 the highest."""
        per_mode = np.ptp(self.energies) / np.log2(len(self.energies))
        return self.vectors[:, np.abs(self.energies - self.energies[level]) <= ZERO_MODE * per_mode]


def parity_sectors(size: int) -> list[NDArray[Any]]:
    """Return the even states and the odd states."""
    odd = parity(np.arange(size))
    return [np.flatnonzero(odd == value) for value in (0, 1)]


def excitation_energies(terms: Terms, modes: int) -> NDArray[np.float64]:
    """Return the medians of equal shares, one for each mode, of the ground state's spectral weight

    A(omega) = sum_n sum_m (|<m|a_n†|0>|^2 + |<m|a_n|0>|^2) delta(omega - E_m + E_0).

    Without interactions these are the quasiparticle energies.
    """
    states = Eigenstates.of(traceless_matrix(terms, modes)[0])
    ground = states.space(0)
    weights = np.zeros(2**modes)
    for factor in ((n, creates) for n in range(modes) for creates in (0, 1)):
        excited = fock_matrix({(factor,): 1}, modes) @ ground
        weights += (np.abs(states.vectors.T @ excited.conj()) ** 2).mean(axis=1)
    # The margin keeps rounding from deciding between two levels that meet at a median.
    chosen = np.searchsorted(np.cumsum(weights), np.arange(modes) + 0.5 - 1e-9)
    return np.where(chosen < ground.shape[1], 0.0, states.energies[chosen] - states.energies[0])
