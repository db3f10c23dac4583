"""Telling the rounding that another program left from a mistake."""

import functools
from collections import defaultdict

from qcool.model.fermions.ladder import (
    Hamiltonian,
    NotHermitian,
    asymmetries,
    format_product,
    largest_coefficient,
    normal_ordered,
    read_terms,
)
from qcool.model.fermions.majorana import Terms, add_hermitian
from qcool.model.sources.draft import Draft

ROUNDING = 1e-5
"""It covers single precision, and numbers that were printed to six decimals."""


def is_rounding(one: complex, other: complex, largest: float) -> bool:
    """Return whether two numbers that should be equal differ by no more than rounding.

    Numbers near 0 are judged against the operator's largest coefficient, but against 1 at most,
    so that one huge term, such as a penalty, cannot excuse a mistake among the ordinary ones.
    """
    return abs(one - other) <= ROUNDING * max(abs(one), abs(other), min(largest, 1.0))


def finish(draft: Draft) -> Hamiltonian:
    """Return the checked operator, less any rounding that keeps it from being Hermitian."""
    operator = functools.partial(Hamiltonian, electrons=draft.electrons, spin=draft.spin)
    try:
        return operator(draft.terms, draft.modes, notes=draft.notes)
    except NotHermitian:
        terms, note = _hermitian_part(draft)
        return operator(terms, draft.size(), notes=(*draft.notes, note))


def _hermitian_part(draft: Draft) -> tuple[Terms, str]:
    """Return it with a note. A term that has no adjoint at all is refused."""
    terms = read_terms(draft.terms)
    largest = largest_coefficient(terms)
    worst, where = 0.0, ""
    for product, value, partner in asymmetries(terms):
        omitted = not (partner and value) and not draft.from_arrays
        if omitted or not is_rounding(value, partner.conjugate(), largest):
            raise NotHermitian(terms, product, value, partner)
        if (dropped := abs(value - partner.conjugate()) / 2) > worst:
            worst, where = dropped, format_product(product)
    hermitian: Terms = defaultdict(complex)
    for product, value in terms.items():
        add_hermitian(hermitian, product, value / 2)
    note = (
        "The operator was Hermitian only up to rounding, so its anti-Hermitian part was dropped: "
        f"at most {worst:.1e}, in the term [{where}]."
    )
    return normal_ordered(hermitian), note
