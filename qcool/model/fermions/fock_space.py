"""Operators as matrices on occupation numbers, where mode n is bit n of a state's index."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.model.fermions.majorana import ZERO_MODE, Product, Terms

Complex = NDArray[np.complex128]
States = NDArray[np.int64]
"""Occupation states, each an integer whose bit n says whether mode n is filled."""

MOST_DENSE_MODES = 10
"""The largest system of which every level is computed."""


def parity(states: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the number of fermions in each state, modulo 2."""
    return np.bitwise_count(states).astype(np.int64) & 1


def _action(product: Product) -> tuple[int, int, int, int] | None:
    """Return how a product acts on occupation states, or None if it is 0.

    The first three values are sets of modes, as bits: those that it touches, those of them that
    must be filled, and those whose parity flips its sign. The last is its sign otherwise.
    """
    touched = filled = string = flipped = crossings = 0
    for mode, creates in reversed(product):
        bit = 1 << mode
        if not touched & bit:
            touched, filled = touched | bit, filled | (0 if creates else bit)
        elif bool((filled ^ flipped) & bit) == creates:
            return None
        crossings += (flipped & (bit - 1)).bit_count()
        string, flipped = string ^ (bit - 1), flipped ^ bit
    return touched, filled, string, (-1) ** crossings


def _transitions(
    terms: Mapping[Product, complex], states: States
) -> Iterator[tuple[States, States, Complex]]:
    """Yield (positions in `states`, the states that they become, amplitudes), in groups."""
    by_flips: dict[int, Terms] = defaultdict(dict)
    for product, value in terms.items():
        flips = 0
        for mode, _ in product:
            flips ^= 1 << mode
        by_flips[flips][product] = value
    for flips, group in by_flips.items():
        amplitudes, sizes = np.zeros(len(states), complex), np.zeros(len(states))
        for product, value in group.items():
            if (action := _action(product)) is None:
                continue
            touched, filled, string, sign = action
            at = np.flatnonzero(states & touched == filled)
            amplitudes[at] += sign * value * (1 - 2 * parity(states[at] & string))
            sizes[at] += abs(value)
        at = np.flatnonzero(np.abs(amplitudes) > 1e-15 * sizes)
        yield at, states[at] ^ flips, amplitudes[at]


def fock_matrix(
    terms: Mapping[Product, complex], modes: int, states: States | None = None
) -> sparse.csr_array:
    """Return the matrix of a sum of ladder terms, with a_n = Z_0 ... Z_{n-1} |0><1|_n.

    With `states`, in ascending order, it is the block of the matrix between those.
    """
    basis = np.arange(2**modes) if states is None else states
    pieces = [(np.zeros(0, complex), np.zeros(0, np.int32), np.zeros(0, np.int32))]
    for columns, images, amplitudes in _transitions(terms, basis):
        rows = images if states is None else np.searchsorted(basis, images) % len(basis)
        kept = basis[rows] == images
        pieces.append(
            (amplitudes[kept], rows[kept].astype(np.int32), columns[kept].astype(np.int32))
        )
    values, rows, columns = map(np.concatenate, zip(*pieces, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(len(basis), len(basis)))


def traceless_matrix(
    terms: Terms, modes: int, states: States | None = None
) -> tuple[sparse.csr_array, float]:
    """Return H less its mean level, and that mean. A large constant costs the matrix no digits."""
    varying = {product: value for product, value in terms.items() if product}
    matrix = fock_matrix(varying, modes, states)
    mean = float(matrix.diagonal().real.mean())
    matrix = (matrix + matrix.conj().T) / 2 - mean * sparse.eye_array(matrix.shape[0])
    return matrix.tocsr(), mean + terms.get((), 0).real


def reachable(operators: Sequence[Terms], start: States, most: int) -> States | None:
    """Return all states that the operators lead to from these, or None if more than `most`."""
    found = newest = np.unique(start)
    while len(newest) and len(found) <= most:
        images = [to for terms in operators for _, to, _ in _transitions(terms, newest)]
        newest = np.setdiff1d(np.concatenate([newest, *images]), found)
        found = np.union1d(found, newest)
    return found if len(found) <= most else None


@dataclass(frozen=True, eq=False)
class FockState:
    """A density matrix, held on those occupation states that it may have weight on."""

    modes: int
    states: States
    """In ascending order."""
    matrix: Complex

    @classmethod
    def mixture(
        cls, modes: int, states: States, vectors: NDArray[Any], weights: NDArray[Any] | None = None
    ) -> "FockState":
        """Return the mixture of orthonormal columns, by default with equal weights."""
        weights = np.ones(vectors.shape[1]) if weights is None else weights
        used = np.abs(vectors) ** 2 @ weights > 1e-26 * weights.sum()
        kept = vectors[used].astype(complex)
        return cls(modes, states[used], kept * (weights / weights.sum()) @ kept.conj().T)

    def on(self, states: States) -> Complex:
        """Return the block of the density matrix between these states."""
        if np.array_equal(states, self.states):
            return self.matrix
        _, there, here = np.intersect1d(states, self.states, return_indices=True)
        block = np.zeros((len(states), len(states)), complex)
        block[np.ix_(there, there)] = self.matrix[np.ix_(here, here)]
        return block

    def expectation(self, terms: Mapping[Product, complex]) -> complex:
        """Return the expectation value of a sum of ladder terms."""
        operator = fock_matrix(terms, self.modes, self.states).tocoo()
        return complex(operator.data @ self.matrix[operator.col, operator.row])

    def reordered(self, order: Sequence[int]) -> "FockState":
        """Return the state with mode order[n] as mode n. Fermions that cross change its sign."""
        states, crossings = np.zeros_like(self.states), np.zeros_like(self.states)
        for new, old in enumerate(order):
            filled = self.states >> old & 1
            states |= filled << new
            passed = sum(1 << other for other in order[:new] if other > old)
            crossings += filled * parity(self.states & passed)
        rank = np.argsort(states)
        signs = (1 - 2 * (crossings % 2))[rank]
        matrix = self.matrix[np.ix_(rank, rank)] * np.outer(signs, signs)
        return FockState(self.modes, states[rank], matrix)

    def reduced(self, region: Sequence[int]) -> Complex:
        """Return the density matrix of some modes, on the states of them that occur."""
        moved = self.reordered([*region, *(n for n in range(self.modes) if n not in region)])
        outside, inside = np.divmod(moved.states, 2 ** len(region))
        kinds, inside = np.unique(inside, return_inverse=True)
        total = np.zeros((len(kinds), len(kinds)), complex)
        for rest in np.unique(outside):
            at = np.flatnonzero(outside == rest)
            total[np.ix_(inside[at], inside[at])] += moved.matrix[np.ix_(at, at)]
        return total


@dataclass(frozen=True)
class Eigenstates:
    """Every level of a parity-even operator, ascending. Each column of `vectors` has one parity."""

    states: States
    """The occupation states that the rows of `vectors` stand for."""
    energies: NDArray[np.float64]
    """Counted from `mean`, so that a large constant costs their differences no digits."""
    vectors: Complex
    mean: float

    @classmethod
    def of(cls, matrix: sparse.csr_array, states: States | None = None, mean: float = 0.0) -> Self:
        """Diagonalise the even and the odd states apart. `states` are the matrix's, if not all."""
        size = matrix.shape[0]
        basis = np.arange(size) if states is None else states
        energies, vectors = np.zeros(size), np.zeros((size, size), complex)
        for sector in parity_sectors(basis):
            block = matrix[sector][:, sector].toarray()
            block = block if block.imag.any() else block.real
            energies[sector], vectors[np.ix_(sector, sector)] = np.linalg.eigh(block)
        order = np.argsort(energies, kind="stable")
        return cls(basis, energies[order], vectors[:, order], mean)

    @classmethod
    def of_terms(cls, terms: Terms, modes: int, states: States | None = None) -> Self:
        """Diagonalise a sum of ladder terms, on some occupation states or on all."""
        matrix, mean = traceless_matrix(terms, modes, states)
        return cls.of(matrix, states, mean)

    @property
    def resolution(self) -> float:
        """Levels closer than this count as degenerate."""
        modes = max(1, int(self.states[-1]).bit_length())
        return float(ZERO_MODE * np.ptp(self.energies) / modes)

    @property
    def ground(self) -> Complex:
        """The states of the lowest level, as columns."""
        return self.vectors[:, self.energies - self.energies[0] <= self.resolution]

    def populations(self, state: FockState) -> NDArray[np.float64]:
        """Return a state's weight in each level."""
        return np.asarray(np.vecdot(self.vectors.T, (state.on(self.states) @ self.vectors).T).real)

    def weights(self, beta: float) -> NDArray[np.float64]:
        """Return the probability of each level at an inverse temperature, which may be infinite."""
        gaps = np.abs(self.energies - self.energies[0 if beta >= 0 else -1])
        weights = np.exp(-abs(beta) * gaps) if np.isfinite(beta) else gaps <= self.resolution
        return np.asarray(weights / weights.sum())


def parity_sectors(states: States) -> list[States]:
    """Return the positions of the even states, and of the odd ones, where there are any."""
    odd = parity(states)
    return [np.flatnonzero(odd == value) for value in np.unique(odd)]


def excitation_energies(terms: Terms, modes: int) -> NDArray[np.float64]:
    """Return the medians of equal shares, one for each mode, of the ground state's spectral weight

    A(omega) = sum_n sum_m (|<m|a_n†|0>|^2 + |<m|a_n|0>|^2) delta(omega - E_m + E_0).

    Without interactions these are the quasiparticle energies.
    """
    states = Eigenstates.of_terms(terms, modes)
    ground = states.ground
    weights = np.zeros(2**modes)
    for factor in ((n, creates) for n in range(modes) for creates in (0, 1)):
        excited = fock_matrix({(factor,): 1}, modes) @ ground
        weights += (np.abs(states.vectors.T @ excited.conj()) ** 2).mean(axis=1)
    # The margin keeps rounding from deciding between two levels that meet at a median.
    chosen = np.searchsorted(np.cumsum(weights), np.arange(modes) + 0.5 - 1e-9)
    return np.where(chosen < ground.shape[1], 0.0, states.energies[chosen] - states.energies[0])
