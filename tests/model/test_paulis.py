"""Pauli operators as fermions, against the matrices that Qiskit makes of them."""

import numpy as np
import openfermion
import pytest
from numpy.testing import assert_allclose
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qcool.errors import InputError
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.levels import ground_energy
from tests.model.systems import H2_FILE, levels_of, matrix_of, random_operator


def spins(sites, *, ring=False, **weights):
    """Return a chain with a weight for each word, such as ZZ=-1, at every position."""
    terms = [
        (word, [(n + k) % sites for k in range(len(word))], weight)
        for word, weight in weights.items()
        for n in range(sites if ring else sites + 1 - len(word))
    ]
    return SparsePauliOp.from_sparse_list(terms, sites)


def test_the_open_ising_chain_needs_a_hadamard():
    system = CustomSystem(hamiltonian=spins(4, ZZ=-1, X=-0.7))
    assert ground_energy(system) == pytest.approx(-3.8729833462, abs=1e-10)
    assert system.is_quadratic and "Hadamard" in system.notes[0]


def test_the_ising_ring_is_read_in_its_even_sector():
    system = CustomSystem(hamiltonian=spins(8, ring=True, XX=-1, Z=-0.7))
    assert ground_energy(system) == pytest.approx(-9.0237341414, abs=1e-10)
    assert system.is_quadratic and "an even number" in system.notes[1]


def test_a_long_ring_has_its_closed_form():
    k = np.pi * (2 * np.arange(100) + 1) / 100
    system = CustomSystem(hamiltonian=spins(100, ring=True, ZZ=-1, X=-0.3))
    assert ground_energy(system) == pytest.approx(-np.abs(0.3 - np.exp(1j * k)).sum())


@pytest.mark.parametrize("seed", range(6))
def test_jordan_wigner_is_undone_exactly(seed):
    operator = random_operator(seed, 5, (2, 2, 2, 4, 4, 6)[: 5 + seed % 2])
    qubits = openfermion.jordan_wigner(operator)
    terms = [("".join(x for _, x in w), [n for n, _ in w], c) for w, c in qubits.terms.items()]
    pauli_sum = SparsePauliOp.from_sparse_list(terms, 5)
    for source in (qubits, qubits.terms, str(qubits), pauli_sum, SparseObservable(pauli_sum)):
        assert_allclose(
            matrix_of(CustomSystem(hamiltonian=source)), matrix_of(operator), atol=1e-12
        )


def test_a_molecule_comes_back_conserving_its_electrons():
    molecule = openfermion.MolecularData(filename=str(H2_FILE)).get_molecular_hamiltonian()
    terms = CustomSystem(hamiltonian=openfermion.jordan_wigner(molecule)).terms()
    assert {sum(2 * creates - 1 for _, creates in product) for product in terms} == {0}


@pytest.mark.parametrize(
    ("turn", "weights"),
    [
        ([[1, 1], [1, -1]], {"X": 0.3, "ZZ": 1, "YZ": 0.4, "ZXY": 0.2, "XX": 0.6}),
        ([[1, -1j], [1j, -1]], {"Y": 0.3, "ZZ": 1, "XZ": 0.4, "ZYX": 0.2, "YY": 0.6}),
    ],
)
def test_the_change_of_basis_is_the_one_in_the_note(turn, weights):
    operator = spins(3, **weights)
    unitary = np.kron(turn, np.kron(turn, turn)) / 8**0.5
    qubits = openfermion.jordan_wigner(openfermion.FermionOperator())
    for product, value in CustomSystem(hamiltonian=operator).terms().items():
        qubits += openfermion.jordan_wigner(openfermion.FermionOperator(product, value))
    found = openfermion.get_sparse_operator(
        openfermion.transforms.reorder(qubits, lambda n, _: 2 - n)
    )
    assert_allclose(found.toarray(), unitary @ operator.to_matrix() @ unitary.conj().T, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_a_ring_has_the_spins_ground_energy_and_the_sector_that_is_named(seed):
    rng = np.random.default_rng(seed)
    words = ["XX", "YY", "XY", "Z", "ZZ"][: 4 + seed % 2]
    operator = spins(
        8 if seed < 4 else 4 + seed % 3, ring=True, **{word: rng.normal() for word in words}
    )
    exact = np.linalg.eigvalsh(operator.to_matrix())
    system = CustomSystem(hamiltonian=operator)
    levels = levels_of(system)
    assert levels[0] == pytest.approx(exact[0])
    if len(system.notes) == 1:
        assert_allclose(levels, exact, atol=1e-10)
    else:
        odd = np.bitwise_count(np.arange(len(exact))) % 2 == ("an odd" in system.notes[1])
        ours, theirs = (m[np.ix_(odd, odd)] for m in (matrix_of(system), operator.to_matrix()))
        assert_allclose(np.linalg.eigvalsh(ours), np.linalg.eigvalsh(theirs), atol=1e-10)


def test_a_table_of_pauli_words_and_a_projector():
    assert_allclose(levels_of(CustomSystem(hamiltonian={"x1 X0": 1, "constant": 2})), [1, 1, 3, 3])
    assert CustomSystem(hamiltonian=SparseObservable("1I")).terms() == {((1, 1), (1, 0)): 1}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (spins(3, ZZ=1, X=0.5, Z=0.1), r"no fermionic form.*no parity.*\[X0\].*\[Z0\]"),
        (spins(20, XX=1, Z=1, XIIIIIIIX=1), r"no fermionic form with short terms: \[X0 X8\]"),
        (spins(9, ring=True, XX=1, YY=0.5, Z=0.1), "lower ground state than the spins"),
        (spins(17, ring=True, XX=1, YY=1, ZZ=1), "read up to 16 qubits"),
        (spins(2, ZZ=1j), r"not Hermitian: the term \[Z0 Z1\]"),
        (SparsePauliOp(["Z"], np.array([Parameter("h")])), "symbol"),
        (SparsePauliOp("Z" * 15), "no fermionic form with short terms"),
        ({"X0 Y0": 1}, "a qubit twice"),
        ({"Z100000": 1}, "100,000 or fewer"),
    ],
    ids=range(9),
)
def test_a_refusal_gives_the_cause(source, message):
    with pytest.raises(InputError, match=message):
        CustomSystem(hamiltonian=source)
