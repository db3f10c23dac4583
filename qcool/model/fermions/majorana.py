"""Fermionic operators as ladder terms and in Majorana form.

The conventions of the whole package are

    a_n = exp(i gauge) (c_2n + i c_2n+1) / 2
    H = constant + (i/4) sum_pq h_pq c_p c_q + interactions,    c(t) = exp(h t) c
    Gamma_pq = <i c_p c_q> for p != q,    <H> = constant + sum_pq h_pq Gamma_pq / 4

so a mode of energy epsilon has h_01 = epsilon, and Gamma_01 = -1 when it is empty.
"""

import cmath
import functools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from qcool.support.memory import require_memory

Matrix = NDArray[np.float64]
Product = tuple[tuple[int, int], ...]
Terms = dict[Product, complex]
"""Products of (mode, 1 to create or 0 to annihilate), as in OpenFermion's FermionOperator.terms."""

ZERO_MODE = 1e-10
"""Levels closer than this, relative to the largest quasiparticle energy, count as degenerate."""


def adjoint(product: Product) -> Product:
    """Return the Hermitian conjugate of a product."""
    return tuple((mode, 1 - action) for mode, action in reversed(product))


def add_hermitian(terms: Terms, product: Product, coefficient: complex) -> None:
    """Add coefficient * product + h.c."""
    partner = adjoint(product)
    terms[product] = terms.get(product, 0) + coefficient
    terms[partner] = terms.get(partner, 0) + complex(coefficient).conjugate()


def add_levels(terms: Terms, modes: Iterable[int], energy: float) -> None:
    """Add (energy / 2) (a† a - a a†) for each mode."""
    for n in modes:
        add_hermitian(terms, ((n, 1), (n, 0)), energy / 4)
        add_hermitian(terms, ((n, 0), (n, 1)), -energy / 4)


@dataclass(frozen=True)
class MajoranaOperator:
    """A Hermitian, parity-even operator.

    An interaction {(p, q, r, s, ...): w} with ascending indices is w (i c_p c_q) (i c_r c_s) ...
    """

    constant: float
    matrix: sparse.csr_array
    interactions: dict[tuple[int, ...], float]

    def monomials(self) -> dict[tuple[int, ...], float]:
        """Return every term, the constant and the bilinears too, in the form of an interaction."""
        upper = sparse.triu(self.matrix, format="coo")
        bilinears = zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)
        terms: dict[tuple[int, ...], float] = {(): self.constant} if self.constant else {}
        return terms | {(p, q): h / 2 for p, q, h in bilinears} | self.interactions

    def normal_modes(self) -> tuple[NDArray[np.float64], Matrix]:
        """Return ascending energies and an orthogonal O with h = O blocks(energies) O^T.

        The energies of zero modes are exactly 0. Reflections make h tridiagonal, so that it joins
        even indices to odd ones only. The singular vectors of that block are the two Majorana
        operators of each mode. A Schur form would be slower, and can fail on degenerate levels.
        """
        from scipy.linalg import hessenberg, svd

        size = self.matrix.shape[0]
        require_memory(40 * size**2, f"system.sites = {size // 2}", "use fewer modes")
        tridiagonal, reflections = hessenberg(self.matrix.toarray(), calc_q=True)
        links = np.diag(tridiagonal, -1)
        left, energies, right = svd(np.diag(-links[::2]) + np.diag(links[1::2], -1))
        basis = np.empty_like(reflections)
        basis[:, ::2] = np.ascontiguousarray(reflections[:, ::2]) @ left[:, ::-1].copy()
        basis[:, 1::2] = np.ascontiguousarray(reflections[:, 1::2]) @ right[::-1].T.copy()
        return with_zero_modes(energies[::-1]), basis


def with_zero_modes(energies: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return quasiparticle energies with those that count as zero set to exactly 0."""
    return np.where(energies <= ZERO_MODE * energies.max(), 0.0, energies)


def blocks(values: ArrayLike) -> Matrix:
    """Return the direct sum of [[0, v], [-v, 0]] over the values."""
    return np.kron(np.diag(np.asarray(values, dtype=float)), [[0.0, 1.0], [-1.0, 0.0]])


def expand_exactly(terms: Terms, gauge: float = 0.0) -> dict[tuple[int, ...], complex]:
    """Return any sum of ladder terms in the form of `monomials`, with complex weights."""
    total: dict[tuple[int, ...], complex] = defaultdict(complex)
    size: dict[tuple[int, ...], float] = defaultdict(float)
    for product, coefficient in terms.items():
        # Products that differ only in which modes they name, in the same order, expand alike.
        modes = sorted({mode for mode, _ in product})
        pattern = tuple((modes.index(mode), creates) for mode, creates in product)
        renumber = [p for mode in modes for p in (2 * mode, 2 * mode + 1)].__getitem__
        part = abs(coefficient) / 2 ** len(product)
        for places, factor in _expand_product(pattern, gauge):
            indices = tuple(map(renumber, places))
            total[indices] += coefficient * factor
            size[indices] += part
    kept = {}
    for indices, value in total.items():
        # What cancels to rounding is dropped, however small the terms that survive beside it.
        weight, least = value / 1j ** (len(indices) // 2), 1e-14 * size[indices]
        real, imaginary = (x if abs(x) > least else 0.0 for x in (weight.real, weight.imag))
        if real or imaginary:
            kept[indices] = complex(real, imaginary)
    return kept


def expand(terms: Terms, modes: int, gauge: float = 0.0) -> MajoranaOperator:
    """Return the Hermitian part of a parity-even sum of ladder terms in Majorana form."""
    kept = {indices: w.real for indices, w in expand_exactly(terms, gauge).items() if w.real}
    pairs = [indices for indices in kept if len(indices) == 2]
    rows, columns = np.array(pairs, dtype=int).reshape(-1, 2).T
    upper = sparse.csr_array(
        ([2 * kept[pair] for pair in pairs], (rows, columns)), shape=(2 * modes, 2 * modes)
    )
    interactions = {indices: w for indices, w in sorted(kept.items()) if len(indices) > 2}
    return MajoranaOperator(kept.get((), 0.0), upper - upper.T, interactions)


@functools.lru_cache(256)
def _expand_product(product: Product, gauge: float) -> list[tuple[tuple[int, ...], complex]]:
    partial: list[tuple[tuple[int, ...], complex]] = [((), 1)]
    for mode, creates in product:
        turn = -1j if creates else 1j
        phase = cmath.exp(turn * gauge) / 2
        partial = [
            (tuple(sorted({*indices} ^ {p})), value * w * (-1) ** sum(q > p for q in indices))
            for indices, value in partial
            for p, w in ((2 * mode, phase), (2 * mode + 1, turn * phase))
        ]
    return partial
