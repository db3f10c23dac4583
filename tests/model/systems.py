"""Systems of the user's own, and their matrices by a route that shares nothing with qcool."""

from functools import reduce
from pathlib import Path

import numpy as np
import openfermion

from qcool.model.custom_system import CustomSystem
from tests.brute_force import annihilators
from tests.cases import chain

MOLECULES = Path(openfermion.config.DATA_DIRECTORY)
DATA = Path(__file__).parent / "data"
HEH_FILE = DATA / "heh_cation.hdf5"
H2_FILE = MOLECULES / "H2_sto-3g_singlet_0.7414.hdf5"


def cooling(hamiltonian, **changes):
    """Return the small experiment of `chain`, with this Hamiltonian in place of the chain."""
    return chain(system={"hamiltonian": hamiltonian}, **changes)


def fermion_operator(terms):
    """Return a FermionOperator with exactly these terms, however small."""
    operator = openfermion.FermionOperator()
    operator.terms = dict(terms)
    return operator


def random_operator(seed, modes, lengths=(2, 2, 2, 2, 4, 4, 4)):
    """Return a Hermitian operator whose terms are complex, in no order and of any filling."""
    rng = np.random.default_rng(seed)
    operator = openfermion.FermionOperator((), rng.normal())
    for n in range(modes):
        operator += openfermion.FermionOperator(((n, 0), (n, 1)), rng.normal())
    for length in lengths:
        where = rng.permutation(np.resize(rng.permutation(modes), length)).tolist()
        product = tuple(zip(where, rng.integers(2, size=length).tolist(), strict=True))
        term = openfermion.FermionOperator(product, complex(*rng.normal(size=2)) / 2)
        operator += term + openfermion.hermitian_conjugated(term)
    return operator


def interacting(seed, modes=3):
    """Return a random operator that is sure to have an interaction."""
    return random_operator(seed, modes) + openfermion.FermionOperator("0^ 0 1^ 1", 1.3)


def dense(terms, a):
    """Return the matrix of ladder terms, given the matrices of the annihilators."""
    one = np.eye(len(a[0]), dtype=complex)
    factors = [(x, x.conj().T) for x in a]
    products = (c * reduce(np.dot, [factors[n][k] for n, k in p], one) for p, c in terms.items())
    return sum(products, 0 * one)


def matrix_of(source, modes=None):
    """Return the matrix of a system, or of anything that OpenFermion makes fermionic."""
    if isinstance(source, CustomSystem):
        return dense(source.terms(), annihilators(source.sites))
    if not isinstance(source, openfermion.FermionOperator):
        source = openfermion.get_fermion_operator(source)
    return dense(source.terms, annihilators(modes or openfermion.count_qubits(source)))
