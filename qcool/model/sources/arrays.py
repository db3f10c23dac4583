"""Operators from arrays with one axis for each ladder operator, such as hopping matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from qcool.model.fermions.ladder import HERMITIAN, require_few_terms, to_coefficient
from qcool.model.fermions.majorana import Terms, add_hermitian
from qcool.model.schema.section import suggest
from qcool.model.sources.draft import Draft
from qcool.model.sources.rounding import is_rounding

_RANKS = {"hopping": 2, "pairing": 2, "interaction": 4, "constant": 0}


def read_arrays(arrays: Mapping[str, Any]) -> Draft:
    """Return the operator of the arrays hopping, pairing, interaction and constant.

    H = constant + sum_pq hopping_pq a_p† a_q + 1/2 sum_pq (pairing_pq a_p† a_q† + h.c.)
        + sum_pqrs interaction_pqrs a_p† a_q† a_r a_s
    """
    for name in arrays:
        if name not in _RANKS:
            raise ValueError(f"has the unknown array {name!r}; {suggest(name, _RANKS)}")
    read = {name: numeric(name, array, _RANKS[name]) for name, array in arrays.items()}
    sizes = {size for array in read.values() for size in array.shape}
    if len(sizes) != 1:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in read.items()) or "none"
        raise ValueError(f"has arrays of shapes {shapes}; give every axis one entry for each mode")
    terms: Terms = {}
    for name, actions in (("constant", ()), ("hopping", (1, 0)), ("interaction", (1, 1, 0, 0))):
        if name in read:
            terms |= array_terms(read[name], actions)
    pairing = array_terms(read["pairing"], (1, 1)) if "pairing" in read else {}
    notes = _check_antisymmetric(pairing)
    for product, value in pairing.items():
        add_hermitian(terms, product, value / 2)
    return Draft(terms, sizes.pop(), notes, from_arrays=True)


def read_matrix(matrix: Any) -> Draft:
    """Return the operator of a matrix that came with no name, which is taken to be the hopping."""
    draft = read_arrays({"hopping": matrix})
    return draft.noting(
        f"The matrix was read as h in H = sum h_pq a_p† a_q on {draft.modes} modes, not as a "
        "many-body or a Bogoliubov-de Gennes matrix."
    )


def numeric(name: str, value: Any, rank: int) -> Any:
    """Return a dense or sparse array of numbers on `rank` axes."""
    try:
        array = value if sparse.issparse(value) else np.asarray(value)
    except ValueError:
        raise ValueError(f"has {name} with rows of unequal length; make it square") from None
    if array.dtype.kind == "O" and array.ndim == rank:  # SymPy's numbers, or fractions
        try:
            array = np.array(list(map(to_coefficient, array.flat))).reshape(array.shape)
        except ValueError as error:
            raise ValueError(f"has {name} with an entry that {error}") from None
    if array.dtype.kind not in "iufc" or array.ndim != rank:
        found = f"{array.ndim} axes of {array.dtype}"
        raise ValueError(f"has {name} with {found}; give numbers on {rank} axes")
    return array


def array_terms(array: Any, actions: tuple[int, ...]) -> Terms:
    """Return sum array[p, q, ...] times the ladder operators of these actions on p, q, ..."""
    if not actions:
        return {(): array.item()}
    if sparse.issparse(array):
        array = sparse.csr_array(array)
    where = array.nonzero()
    require_few_terms(len(where[0]))
    indices = np.transpose(where).tolist()
    values = array[where].tolist() if indices else []
    products = (tuple(zip(modes, actions, strict=True)) for modes in indices)
    return dict(zip(products, values, strict=True))


def _check_antisymmetric(pairing: Terms) -> tuple[str, ...]:
    """Refuse a symmetric part beyond rounding, and return a note on one within it."""
    largest, worst = max(map(abs, pairing.values()), default=0.0), 0.0
    for product, value in pairing.items():
        opposite = -pairing.get(product[::-1], 0)
        if np.isfinite([value, opposite]).all() and not is_rounding(value, opposite, largest):
            (p, _), (q, _) = product
            problem = f"has pairing[{p}, {q}] = {value:g}, which is not -pairing[{q}, {p}]"
            raise ValueError(f"{problem}; give an antisymmetric matrix")
        worst = max(worst, abs(value - opposite))
    if worst <= HERMITIAN * largest:
        return ()
    cause = "The pairing matrix was antisymmetric only up to rounding"
    return (f"{cause}, so its symmetric part was dropped: at most {worst / 2:.1e}.",)
