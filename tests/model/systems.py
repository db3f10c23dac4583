"""Systems of the user's own, and their matrices by a route that shares nothing with qcool."""

from functools import reduce
from pathlib import Path

import numpy as np
import openfermion

from qcool.model.systems.custom import CustomSystem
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


def lowest_in_sector(system):
    """Return the least energy with the system's electrons and spin, by OpenFermion's matrices."""
    up, down = (system.electrons + system.spin) // 2, (system.electrons - system.spin) // 2
    filled = [*range(0, 2 * up, 2), *range(1, 2 * down, 2)]
    matrix = openfermion.get_number_preserving_sparse_operator(
        openfermion.normal_ordered(
            fermion_operator(system.terms()) * 1e8
        ),  # It drops terms below 1e-8.
        system.sites,
        system.electrons,
        spin_preserving=True,
        reference_determinant=np.isin(np.arange(system.sites), filled),
    )
    return np.linalg.eigvalsh(matrix.toarray())[0] / 1e8


def levels_of(system):
    """Return every energy level of a system."""
    return np.linalg.eigvalsh(matrix_of(system))


def molecule_matrix(constant, one, chemists):
    """Return the matrix of h_pq and (pq|rs) over modes, straight from the definition."""
    a = np.array(annihilators(len(one)))
    hops = np.einsum("pji,qjk->pqik", a.conj(), a)
    effective = one - np.einsum("pqqs->ps", chemists) / 2
    squares = np.einsum("pqij,pqjk->ik", hops, np.einsum("pqrs,rsjk->pqjk", chemists, hops))
    return constant * np.eye(len(a[0])) + np.einsum("pq,pqik->ik", effective, hops) + squares / 2


def random_integrals(seed, orbitals=2, *, real=True, restricted=True):
    """Return h_pq and (pq|rs) over interleaved modes, with a molecule's symmetries."""
    rng = np.random.default_rng(seed)
    shape = (4, 1 if restricted else 2, orbitals, orbitals)
    blocks = rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))
    blocks = blocks + blocks.swapaxes(2, 3).conj()
    one, *densities = (
        np.kron(block[0], np.diag([1, 0])) + np.kron(block[-1], np.diag([0, 1])) for block in blocks
    )
    return one, np.einsum("tpq,trs->pqrs", densities, densities)


def matrix_of(source, modes=None):
    """Return the matrix of a system, or of anything that OpenFermion makes fermionic."""
    if isinstance(source, CustomSystem):
        return dense(source.terms(), annihilators(source.sites))
    if not isinstance(source, openfermion.FermionOperator):
        source = openfermion.get_fermion_operator(source)
    return dense(source.terms, annihilators(modes or openfermion.count_qubits(source)))
