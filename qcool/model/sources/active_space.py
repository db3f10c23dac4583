"""Active spaces: frozen orbitals stay filled, and any others that are not active stay empty."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qcool.model.fermions.ladder import MOST_MODES, read_terms, sorting_sign
from qcool.model.fermions.majorana import Product, Terms
from qcool.model.sources.draft import Draft, ReadingKeys
from qcool.model.sources.frame import Space


def choose_space(keys: ReadingKeys, orbitals: int, by_energy: Sequence[int] | None = ()) -> Space:
    """Return the orbitals that the keys name. Counts take the lowest orbitals that are left."""
    order = list(by_energy or range(orbitals))
    named: dict[str, tuple[int, ...]] = {}
    for key, value in (("frozen", keys.frozen), ("active", keys.active)):
        if isinstance(value, tuple):
            if not all(0 <= p < orbitals for p in value):
                problem = f"names an orbital that the source lacks; use 0 to {orbitals - 1}"
                raise keys.problem(key, problem)
            if len({*value, *named.get("frozen", ())}) < len(value) + len(named.get("frozen", ())):
                raise keys.problem(key, "repeats an orbital, or one that is frozen; name each once")
            named[key] = value
    for key, count in (("frozen", keys.frozen or 0), ("active", keys.active)):
        if isinstance(count, tuple):
            continue
        taken = {p for listed in named.values() for p in listed}
        left = [p for p in order if p not in taken]
        if count is not None and count > len(left):
            raise keys.problem(key, f"is more than the {len(left)} orbitals left; give fewer")
        if by_energy is None and count not in (None, 0, len(left)):
            cause = "cannot find the lowest orbitals, as the file sorts them by symmetry"
            fix = "list them, counting from 0, as in [0, 3]"
            raise keys.problem(key, f"{cause} and has no orbital energies; {fix}")
        named[key] = tuple(sorted(left) if count is None else left[:count])
    if not named["active"]:
        key = "frozen" if keys.active is None else "active"
        raise keys.problem(key, "leaves no active orbital; keep at least one")
    if keys.frozen is None and by_energy is not None and order[0] not in named["active"]:
        fix = "give the filled ones as frozen, or frozen = 0 to leave them empty"
        raise keys.problem("active", f"leaves out the lowest orbital, {order[0]}; {fix}")
    return Space(**named)


def may_contribute(indices: NDArray[np.int64], space: Space) -> NDArray[np.bool_]:
    """Return which rows of orbital indices can belong to a term that `restrict` keeps.

    It lets a reader skip most integrals of a large molecule, before they are spelled out as terms.
    An index of -1 only fills up a row.
    """
    kept = np.isin(indices, [*space.frozen, *space.active, -1]).all(axis=1)
    # A frozen orbital that is emptied must be filled again, so its labels cancel in pairs.
    labels = np.where(np.isin(indices, space.frozen), indices + 1, 0)
    return np.asarray(kept & (np.bitwise_xor.reduce(labels, axis=1) == 0))


def restrict(draft: Draft, keys: ReadingKeys) -> Draft:
    """Return the operator on the active orbitals. Its constant holds the frozen ones' energy."""
    if keys.frozen is None and keys.active is None:
        return draft
    if (modes := draft.size()) > MOST_MODES:
        raise ValueError(f"has {modes:,} modes; give {MOST_MODES:,} or fewer")
    orbitals = (modes + 1) // 2
    space = choose_space(keys, orbitals, draft.orbitals_by_energy)
    frozen, active = map(len, space)
    electrons = None if draft.electrons is None else draft.electrons - 2 * frozen
    unpaired = abs(draft.spin or 0)
    if electrons is not None and electrons < unpaired:
        cause = f"takes {2 * frozen} electrons, of {draft.electrons} with {unpaired} unpaired"
        raise keys.problem("frozen", f"{cause}; freeze fewer orbitals")
    if electrons is not None and electrons + unpaired > 2 * active and keys.active is not None:
        cause = f"has no room for the {electrons} electrons that are not frozen"
        raise keys.problem("active", f"{cause}; freeze more orbitals, or keep more active")
    terms = on_active_orbitals(draft, space)
    return draft.noting(space.note(orbitals), terms=terms, modes=2 * active, electrons=electrons)


def on_active_orbitals(draft: Draft, space: Space) -> Terms:
    """Return the terms that are left when the frozen orbitals are filled and the others empty."""
    filled = {2 * p + spin for p in space.frozen for spin in (0, 1)}
    place = {2 * p + spin: 2 * n + spin for n, p in enumerate(space.active) for spin in (0, 1)}
    terms: Terms = defaultdict(complex)
    for product, value in read_terms(draft.terms).items():
        if weight := _outer_expectation(product, place, filled):
            inner = tuple((place[mode], creates) for mode, creates in product if mode in place)
            terms[inner] += weight * value
    return terms


def _outer_expectation(product: Product, inner: dict[int, int], filled: set[int]) -> int:
    """Return the expectation, 0 or ±1, of a product's factors on modes that are not active."""
    occupation: dict[int, bool] = {}
    for mode, creates in reversed(product):
        if mode not in inner:
            if occupation.get(mode, mode in filled) == creates:
                return 0
            occupation[mode] = bool(creates)
    if any(occupied != (mode in filled) for mode, occupied in occupation.items()):
        return 0
    # Each outer mode's factors give 1 once they stand together, to the right of the active ones.
    return sorting_sign([-1 if mode in inner else mode for mode, _ in product])
