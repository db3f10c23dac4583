"""A molecule's operator from its integrals. In the chemists' order, (pq|rs), it is

H = constant + sum h_pq a_pσ† a_qσ + 1/2 sum (pq|rs) a_pσ† a_rτ† a_sτ a_qσ
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcool.model.fermions.ladder import MOST_TERMS
from qcool.model.fermions.majorana import Product, Terms
from qcool.model.sources.active_space import choose_space, may_contribute
from qcool.model.sources.arrays import numeric
from qcool.model.sources.draft import Draft, ReadingKeys
from qcool.model.sources.frame import INTERLEAVED
from qcool.model.sources.rounding import ROUNDING

Integrals = Mapping[tuple[int, ...], complex]
"""h_pq under (p, q), and (pq|rs) under (p, q, r, s)."""

INTEGRAL_NOISE = 1e-13
"""Molecular integrals below this, relative to the largest, are zeros of a symmetry."""

OPENFERMION, CHEMISTS = "OpenFermion's order, (ps|qr)", "the chemists' order, (pq|rs)"
_TO_CHEMISTS = {
    OPENFERMION: (0, 3, 1, 2),
    CHEMISTS: (0, 1, 2, 3),
    "the physicists' order, (pr|qs)": (0, 2, 1, 3),
}
"""What entry [p, q, r, s] holds, and the transposition that turns it into (pq|rs)."""


def integral_terms(integrals: Integrals, *, shared_by_spins: bool) -> Terms:
    """Return the ladder terms of integrals over orbitals that both spins share, or over modes."""
    terms: Terms = {}
    for indices, value in integrals.items():
        pairs = len(indices) // 2
        for spins in itertools.product((0, 1) if shared_by_spins else (0,), repeat=pairs):
            modes = [(1 + shared_by_spins) * p + spins[n // 2] for n, p in enumerate(indices)]
            creators, annihilators = modes[::2], modes[::-2]
            product: Product = (*((p, 1) for p in creators), *((p, 0) for p in annihilators))
            if len(set(product)) == len(product):
                terms[product] = value / pairs
        require_small_molecule(len(terms))
    return terms


def require_small_molecule(terms: int) -> None:
    """Refuse a molecule with too many terms, and name the keys that make it smaller."""
    if terms > MOST_TERMS:
        fix = "keep fewer orbitals with system.frozen and system.active"
        raise ValueError(f"has more than {MOST_TERMS:,} terms; {fix}")


def read_integrals(constant: Any, one_body: Any, chemists: Any, keys: ReadingKeys) -> Draft:
    """Return the operator of dense integrals over spatial orbitals."""
    one, two = _checked(one_body, chemists)
    space = choose_space(keys, len(one))
    noise = INTEGRAL_NOISE * max(np.abs(one).max(), np.abs(two).max())
    integrals: dict[tuple[int, ...], complex] = {}
    for array in (one, two):
        indices = np.argwhere(np.abs(array) > noise)
        indices = indices[may_contribute(indices, space)]
        require_small_molecule(len(indices))
        values = array[tuple(indices.T)].tolist()
        integrals |= zip(map(tuple, indices.tolist()), values, strict=True)
    terms = integral_terms(integrals, shared_by_spins=True)
    terms[()] = numeric("a constant", constant, 0).item()
    return Draft(terms, 2 * len(one), spin_order="settled", from_arrays=True)


def read_molecule(fields: Mapping[str, Any], keys: ReadingKeys) -> Draft:
    """Return the operator of OpenFermion's MolecularData, given its `MOLECULE_FIELDS`."""
    constant, one, two, electrons, multiplicity = (fields.get(name) for name in MOLECULE_FIELDS)
    if any(np.asarray(array).dtype.kind in "bO" for array in (constant, one, two)):
        raise ValueError("is a molecule without integrals; compute them first, with PySCF or Psi4")
    one, two = _checked(one, two)
    order = apparent_order(two, OPENFERMION)
    draft = read_integrals(constant, one, two.transpose(_TO_CHEMISTS[order]), keys)
    if order != OPENFERMION:
        draft = draft.noting(
            f"The two-body integrals were read in {order}, whose symmetry they have, though a "
            f"MolecularData should hold them in {OPENFERMION}. To have them taken as they stand, "
            "give its get_molecular_hamiltonian()."
        )
    count, levels = _whole(electrons), _whole(multiplicity)
    return replace(draft, electrons=count, spin=levels - 1 if levels else None)


def read_integral_list(arrays: Sequence[Any], keys: ReadingKeys) -> Draft:
    """Return the operator of (h, eri) over spatial orbitals, with or without a constant."""
    by_rank = {0 if np.shape(array) == (1,) else np.ndim(array): array for array in arrays}
    if len(by_rank) < len(arrays) or by_rank.keys() - {0} != {2, 4}:
        raise ValueError(
            "is a list of arrays, and not (h, eri) with 2 and 4 axes; unpack PySCF's eri with "
            "ao2mo.restore(1, eri, len(h)), or give a pairing matrix to CustomSystem.from_matrices"
        )
    one, two = _checked(by_rank[2], by_rank[4])
    order, constant = apparent_order(two, CHEMISTS), np.squeeze(by_rank.get(0, 0))
    return read_integrals(constant, one, two.transpose(_TO_CHEMISTS[order]), keys).noting(
        f"The arrays were read as integrals over {len(one)} spatial orbitals, in {order}; "
        f"{INTERLEAVED}. They state no electrons, which system.electrons can."
    )


MOLECULE_FIELDS = (
    "nuclear_repulsion",
    "one_body_integrals",
    "two_body_integrals",
    "n_electrons",
    "multiplicity",
)


def apparent_order(two_body: NDArray[Any], expected: str) -> str:
    """Return the expected order, unless the integrals are Coulomb integrals only in another."""
    as_expected = two_body.transpose(_TO_CHEMISTS[expected])
    if _is_same(as_expected, as_expected.transpose(1, 0, 2, 3)) and _has_symmetry(as_expected):
        return expected  # Those of real orbitals, which have this symmetry in one order only.
    best, most = expected, 0.0
    for order in dict.fromkeys([expected, *_TO_CHEMISTS]):
        chemists = two_body.transpose(_TO_CHEMISTS[order])
        # A wrong order, or a model's tensor, can have the symmetry too. But of Coulomb integrals
        # the direct ones are the largest.
        direct, exchange = np.einsum("ppqq->pq", chemists).real, np.einsum("pqqp->pq", chemists)
        is_coulomb = (direct > (1 - ROUNDING) * np.abs(exchange)).all() and _has_symmetry(chemists)
        if is_coulomb and direct.sum() > (1 + ROUNDING) * most:
            best, most = order, direct.sum()
    return best


def with_order_warning(draft: Draft, two_body: NDArray[Any], expected: str) -> Draft:
    """Return the draft of a tensor that may be any model's, with a note if it looks misordered."""
    if not two_body.size or (order := apparent_order(two_body, expected)) == expected:
        return draft
    return draft.noting(
        f"Check the two-body tensor: it was read in {expected}, but has the symmetry of integrals "
        f"in {order}. If it holds those, the energies are wrong; transpose it."
    )


def _has_symmetry(chemists: NDArray[Any]) -> bool:
    """Return whether (pq|rs) = (rs|pq) = conj (qp|sr)."""
    images = chemists.transpose(2, 3, 0, 1), chemists.transpose(1, 0, 3, 2).conj()
    return all(_is_same(chemists, image) for image in images)


def _is_same(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return bool(np.abs(one - other).max() <= ROUNDING * np.abs(one).max())


def _checked(one_body: Any, two_body: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    one = numeric("one-body integrals", one_body, 2)
    two = numeric("two-body integrals", two_body, 4)
    if len({*one.shape, *two.shape}) > 1 or not one.size:
        shapes = f"{one.shape} and {two.shape}"
        raise ValueError(f"has integrals of shapes {shapes}; give every axis all the orbitals")
    if not (np.isfinite(one).all() and np.isfinite(two).all()):
        raise ValueError("has an integral that is not finite; compute them again")
    return one, two


def _whole(value: Any) -> int | None:
    number = np.asarray(value)
    is_whole = not number.ndim and number.dtype.kind in "iuf" and float(number).is_integer()
    return int(number) if is_whole else None
