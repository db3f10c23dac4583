"""Hamiltonians from arrays: hopping and pairing matrices, integrals, OpenFermion's objects."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.model.ladder import HERMITIAN, Hamiltonian, require_few_terms
from qcool.model.majorana import Terms, add_hermitian
from qcool.model.section import suggest

INTEGRAL_NOISE = 1e-13
"""Molecular integrals below this, relative to the largest, are zeros of a symmetry."""

_RANKS = {"hopping": 2, "pairing": 2, "interaction": 4, "constant": 0}


def from_arrays(arrays: Mapping[str, Any]) -> Hamiltonian:
    """Return the operator of the arrays hopping, pairing, interaction and constant.

    H = constant + sum_pq hopping_pq a_p† a_q + 1/2 sum_pq (pairing_pq a_p† a_q† + h.c.)
        + sum_pqrs interaction_pqrs a_p† a_q† a_r a_s
    """
    for name in arrays:
        if name not in _RANKS:
            raise ValueError(f"has the unknown array {name!r}; {suggest(name, _RANKS)}")
    read = {name: _numeric(name, array, _RANKS[name]) for name, array in arrays.items()}
    sizes = {size for array in read.values() for size in array.shape}
    if len(sizes) != 1:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in read.items()) or "none"
        raise ValueError(f"has arrays of shapes {shapes}; give every axis one entry for each mode")
    terms: Terms = {}
    for name, actions in (("constant", ()), ("hopping", (1, 0)), ("interaction", (1, 1, 0, 0))):
        if name in read:
            terms |= _entries(read[name], actions)
    pairing = _entries(read["pairing"], (1, 1)) if "pairing" in read else {}
    largest = max(map(abs, pairing.values()), default=0.0)
    for product, value in pairing.items():
        if abs(value + pairing.get(product[::-1], 0)) > HERMITIAN * largest:
            (p, _), (q, _) = product
            problem = f"has pairing[{p}, {q}] = {value:g}, which is not -pairing[{q}, {p}]"
            raise ValueError(f"{problem}; give an antisymmetric matrix")
        add_hermitian(terms, product, value / 2)
    return Hamiltonian(terms, sizes.pop())


def from_integrals(
    constant: Any, one_body: Any, two_body: Any, electrons: Any = None, multiplicity: Any = None
) -> Hamiltonian:
    """Return a molecule's operator, with orbital p on modes 2p (spin up) and 2p + 1 (down).

    H = constant + sum one_body_pq a_pσ† a_qσ + 1/2 sum two_body_pqrs a_pσ† a_qτ† a_rτ a_sσ
    """
    if any(np.asarray(array).dtype.kind in "bO" for array in (constant, one_body, two_body)):
        raise ValueError("is a molecule without integrals; compute them first, with PySCF or Psi4")
    one, two = _numeric("one_body", one_body, 2), _numeric("two_body", two_body, 4)
    noise = INTEGRAL_NOISE * max(np.abs(one).max(initial=0), np.abs(two).max(initial=0))
    terms = _entries(_numeric("nuclear_repulsion", constant, 0), ())
    for array, actions, weight in ((one, (1, 0), 1.0), (two, (1, 1, 0, 0), 0.5)):
        entries = _entries(np.where(np.abs(array) <= noise, 0, array), actions)
        for spins in itertools.product((0, 1), repeat=len(actions) // 2):
            for orbitals, value in entries.items():
                factors = zip(orbitals, spins + spins[::-1], strict=True)
                product = tuple((2 * p + spin, action) for (p, action), spin in factors)
                if len(set(product)) == len(product):
                    terms[product] = weight * value
    count, spin = (
        int(value) - less if np.asarray(value).dtype.kind in "iuf" else None
        for value, less in ((electrons, 0), (multiplicity, 1))
    )
    return Hamiltonian(terms, 2 * len(one), electrons=count, spin=spin)


def from_openfermion(source: object) -> Hamiltonian:
    """Return the operator that one of OpenFermion's objects stands for."""
    import openfermion

    if isinstance(source, openfermion.FermionOperator):
        terms = source.terms.items()
        return Hamiltonian({tuple((int(n), int(a)) for n, a in p): value for p, value in terms})
    if isinstance(source, openfermion.MolecularData):
        integrals = source.nuclear_repulsion, source.one_body_integrals, source.two_body_integrals
        return from_integrals(*integrals, source.n_electrons, source.multiplicity)
    if isinstance(source, openfermion.QuadraticHamiltonian | openfermion.InteractionOperator):
        total: Terms = {}
        for actions, tensor in source.n_body_tensors.items():
            total |= _entries(_numeric("tensor", tensor, len(actions)), actions)
        return Hamiltonian(total, source.n_qubits)
    raise ValueError(
        f"is of type {type(source).__name__}; give a FermionOperator, QuadraticHamiltonian, "
        "InteractionOperator or MolecularData, a table of terms, or the path of a file"
    )


def _numeric(name: str, value: Any, rank: int) -> Any:
    try:
        array = value if sparse.issparse(value) else np.asarray(value)
    except ValueError:
        raise ValueError(f"has {name} with rows of unequal length; make it square") from None
    if array.dtype.kind not in "iufc" or array.ndim != rank:
        found = f"{array.ndim} axes of {array.dtype}"
        raise ValueError(f"has {name} with {found}; give numbers on {rank} axes")
    return array


def _entries(array: NDArray[Any], actions: tuple[int, ...]) -> Terms:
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
