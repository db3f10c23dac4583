"""The covariance matrix Gamma_pq = <i c_p c_q>, and all that it fixes in a Gaussian state.

A state is Gaussian if Wick's theorem holds in it: every expectation value is then a sum of products
of those of two operators. The conventions are in `majorana`.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.model.fermions.fock_space import Complex, FockState, fock_matrix, parity
from qcool.model.fermions.majorana import MajoranaOperator, Matrix

Indices = NDArray[np.int64]
ByDegree = list[tuple[Indices, Matrix]]
"""For the monomials of each length: their indices, with a row for each, and their weights."""
Counts = Sequence[tuple[Sequence[int], int]]
"""Groups of modes, each with the number of fermions that it holds. If empty, any filling."""
PURE = 1e-12
"""A mode whose occupation is this close to 0 or 1 counts as empty or full."""


def entries(correlation: Complex, anomalous: Complex, p: Indices, q: Indices) -> Matrix:
    """Return Gamma[p, q] from the matrices <a_m† a_n> and <a_m a_n>."""
    m, n = p // 2, q // 2
    hopping = correlation[m, n] - (m == n) / 2
    total = anomalous[m, n] + np.where(p % 2, -hopping, hopping)
    return np.asarray(2 * np.where((p + q) % 2, total.real, np.where(p % 2, 1, -1) * total.imag))


def two_point(covariance: Matrix) -> tuple[Complex, Complex]:
    """Return <a_m† a_n> and <a_m a_n>."""
    (ee, eo), (oe, oo) = ([covariance[p::2, q::2] for q in (0, 1)] for p in (0, 1))
    correlation = np.eye(len(ee)) / 2 + (eo - oe - 1j * (ee + oo)) / 4
    return correlation.astype(complex), ((eo + oe + 1j * (oo - ee)) / 4).astype(complex)


def hopping_matrix(h: Matrix | sparse.csr_array) -> NDArray[Any]:
    """Return the coefficients of a_n† a_m, at [m, n], in the Hamiltonian with this matrix h."""
    hopping = (h[::2, 1::2] - h[1::2, ::2] - 1j * (h[::2, ::2] + h[1::2, 1::2])) / 2
    dense = hopping if isinstance(hopping, np.ndarray) else hopping.toarray()
    return np.asarray(dense if dense.imag.any() else dense.real)


def filled_orbitals(hopping: NDArray[Any], counts: Counts) -> Complex:
    """Return <a_m† a_n> with so many of the lowest orbitals filled in each group of modes."""
    correlation = np.zeros(hopping.shape, complex)
    for group, count in counts:
        orbitals = np.linalg.eigh(hopping[block := np.ix_(group, group)])[1][:, :count]
        correlation[block] = orbitals @ orbitals.conj().T
    return correlation


def orbital_gap(hopping: NDArray[Any], counts: Counts) -> float:
    """Return the least energy from a filled orbital to an empty one of its group, if any is."""
    gaps = (
        np.diff(np.linalg.eigvalsh(hopping[np.ix_(group, group)]))[count - 1]
        for group, count in counts
        if 0 < count < len(group)
    )
    return float(min(gaps, default=np.inf))


def unpaired_covariance(correlation: Complex) -> Matrix:
    """Invert `two_point` for a state in which every <a_m a_n> is 0."""
    gamma = np.empty((2 * len(correlation),) * 2)
    gamma[::2, 1::2] = 2 * correlation.real - np.eye(len(correlation))
    gamma[1::2, ::2] = -gamma[::2, 1::2]
    gamma[::2, ::2] = gamma[1::2, 1::2] = -2 * correlation.imag
    return gamma


def wick(groups: ByDegree, gamma: Callable[[Indices, Indices], Matrix]) -> float:
    """Return the value of sum w (i c_p c_q) (i c_r c_s) ... in a Gaussian state."""
    return float(sum(weights @ pfaffians(indices, gamma) for indices, weights in groups))


def by_degree(monomials: Mapping[tuple[int, ...], float]) -> ByDegree:
    """Return terms as arrays, so that Wick's theorem is applied to many at once."""
    groups = defaultdict(list)
    for indices in monomials:
        groups[len(indices)].append(indices)
    return [
        (np.array(group, dtype=np.int64), np.array([monomials[term] for term in group]))
        for group in groups.values()
    ]


def pfaffians(indices: Indices, gamma: Callable[[Indices, Indices], Matrix]) -> Matrix:
    """Return the Pfaffian of Gamma on each row of indices: its sum over all pairings."""
    total = np.full(len(indices), float(not indices.shape[1]))
    for partner in range(1, indices.shape[1]):
        rest = pfaffians(np.delete(indices, [0, partner], axis=1), gamma)
        total -= (-1) ** partner * gamma(indices[:, 0], indices[:, partner]) * rest
    return total


def natural_modes(covariance: Matrix) -> tuple[Matrix, Matrix]:
    """Return the independent modes of a Gaussian state, the most mixed first.

    The first value has each mode's chance of being filled, from 1/2 down to 0. The second is an
    orthogonal O with Gamma = O blocks(2 chance - 1) O^T.
    """
    sizes, basis = MajoranaOperator(0.0, sparse.csr_array(-covariance), {}).normal_modes()
    chances = (1 - sizes) / 2
    return np.where(chances < PURE, 0.0, chances), basis


def mixing_entropy(probabilities: NDArray[Any]) -> float:
    """Return -sum p ln p."""
    positive = probabilities[probabilities > 0]
    return max(0.0, -float(positive @ np.log(positive)))


def gaussian_entropy(covariance: Matrix) -> float:
    """Return the von Neumann entropy of a Gaussian state, in nats."""
    return mixing_entropy((1 + np.linalg.eigvalsh(1j * covariance)) / 2)


def ring_occupations(correlation: Complex, anomalous: Complex) -> Matrix:
    """Return the chances that each independent mode of a ring's state is filled, and empty."""
    filled, pairs = np.fft.fft(correlation).real, np.fft.fft(anomalous)
    opposite = 1 - np.roll(filled[::-1], 1)
    radius = np.hypot((filled - opposite) / 2, np.abs(pairs))
    return np.concatenate([(filled + opposite) / 2 + sign * radius for sign in (1, -1)])


def gaussian_fock_state(covariance: Matrix) -> FockState:
    """Return the density matrix of a Gaussian state: a product over its natural modes."""
    modes = len(covariance) // 2
    chances, basis = natural_modes(covariance)
    states, bits = np.arange(2**modes), 1 << np.arange(modes)
    # Both Majorana operators of a mode flip its bit: c_2n with a sign, and c_2n+1 with +-i too.
    signs = 1 - 2 * parity(np.bitwise_and.outer(states, bits - 1))
    phases = np.where(states[:, None] & bits, 1j, -1j)
    places = (states[:, None] ^ bits).ravel(), modes * np.arange(2**modes + 1)
    # A pure state is what the product leaves of any one vector, so it needs no matrix. In a mixed
    # one, an even and an odd state can share each column, as the product keeps them apart.
    pure = not chances.any()
    product = np.random.default_rng(0).normal(size=(2**modes, 1))
    product = product if pure else np.eye(2 ** (modes - 1)).repeat(2, axis=0)
    for mode, chance in enumerate(chances):
        first, second = (
            sparse.csr_array(((signs * (w[::2] + phases * w[1::2])).ravel(), *places))
            for w in basis.T[2 * mode : 2 * mode + 2]
        )
        product = product / 2 + (chance - 0.5) * 1j * (first @ (second @ product))
    if pure:
        return FockState.mixture(modes, states, product / np.linalg.norm(product))
    alike = np.equal.outer(parity(states), parity(states))
    matrix = (product.repeat(2, axis=1) * alike).astype(complex)
    # States whose weight and coherences are only rounding are not held.
    held = np.abs(matrix[:, matrix.diagonal().real > 1e-15]).max(axis=1) > 1e-15
    return FockState(modes, states[held], matrix if held.all() else matrix[np.ix_(held, held)])


def obeys_wick(state: FockState, covariance: Matrix) -> bool:
    """Whether a density matrix is the Gaussian state of its own covariance.

    It is if, and only if, [c_p, rho] = i sum_q Gamma_pq {c_q, rho} for every p. That is tried on
    one random vector, so the work grows with the states that are held and not with all 2^N.
    """
    near = np.union1d(state.states, state.states[:, None] ^ (1 << np.arange(state.modes)))
    held = np.searchsorted(near, state.states)
    probe = np.random.default_rng(0).normal(size=len(held))
    c_rho, rho_c = np.zeros((2, len(covariance), len(near)), complex)
    for p in range(len(covariance)):
        mode, phase = p // 2, 1j ** (p % 2)
        c = fock_matrix({((mode, 1),): phase, ((mode, 0),): 1 / phase}, state.modes, near)[:, held]
        c_rho[p] = c @ (state.matrix @ probe)
        rho_c[p, held] = state.matrix @ (c @ probe)[held]
    return bool(np.abs(c_rho - rho_c - 1j * covariance @ (c_rho + rho_c)).max() < 1e-9)
