"""Bringing a source's modes into qcool's order: orbital p is up on mode 2p and down on 2p + 1."""

from collections.abc import Mapping
from typing import Any

from qcool.model.fermions.ladder import Hamiltonian
from qcool.model.fermions.majorana import Product
from qcool.model.schema.section import KeyProblem
from qcool.model.sources.draft import Draft
from qcool.model.sources.frame import BLOCKED, INTERLEAVED, ORDER_GIVEN


def interleave(draft: Draft, order: str | None) -> Draft:
    """Return the draft with alternating spins. `order` is the source's own, if the user gave it."""
    if draft.spin_order == "settled":
        if order:
            problem = "is not needed, as this source labels its own spins; remove it"
            raise KeyProblem("spin_order", order, problem)
        return draft
    if order == "blocked":
        return _unblocked(draft, ORDER_GIVEN, "")
    if order or draft.spin_order == "unstated":
        return draft
    if _conserves_blocked_spin(draft.terms, draft.size()):
        otherwise = ' To keep the numbering, set system.spin_order = "interleaved".'
        return _unblocked(draft, "as qiskit-nature's molecules have them", otherwise)
    return draft.noting(
        "The modes keep their numbers, as in qiskit-nature's lattice models, because the operator "
        "does not split into a spin-up half and a spin-down half. If all spin-up modes do come "
        'first, set system.spin_order = "blocked".'
    )


def looks_blocked(operator: Hamiltonian) -> bool:
    """Return whether an operator conserves spin if all spin-up modes come first, and only then."""
    alternating = _keeps_difference(operator, range(0, operator.modes, 2))
    return not alternating and _conserves_blocked_spin(operator, operator.modes)


def _conserves_blocked_spin(terms: Mapping[Product, Any], modes: int) -> bool:
    return not modes % 2 and _keeps_difference(terms, range(modes // 2))


def _keeps_difference(terms: Mapping[Product, Any], up: range) -> bool:
    """Return whether every term keeps the fermions on these modes minus those on the others."""
    return not any(
        sum(1 if (mode in up) == bool(creates) else -1 for mode, creates in product)
        for product, value in terms.items()
        if value != 0
    )


def _unblocked(draft: Draft, reason: str, otherwise: str) -> Draft:
    half, odd = divmod(draft.size(), 2)
    if odd:
        problem = f"needs an even number of modes, and the source has {draft.size()}; remove it"
        raise KeyProblem("spin_order", "blocked", problem)
    terms = {
        tuple((2 * (mode % half) + mode // half, creates) for mode, creates in product): value
        for product, value in draft.terms.items()
    }
    note = f"The source's {BLOCKED}, {reason}, and renumbered"
    return draft.noting(f"{note}: {INTERLEAVED}.{otherwise}", terms=terms, modes=2 * half)
