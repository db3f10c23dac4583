import numpy as np
import openfermion
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp

from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.fermions.majorana import blocks, expand
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import CycleHamiltonian
from qcool.model.resolved.operators import fermion_operators, qubit_operators
from tests import brute_force
from tests.cases import chain, random_experiment
from tests.model.systems import cooling, dense, interacting, matrix_of, random_operator


def majoranas(modes, gauge=0.0):
    turned = [np.exp(-1j * gauge) * a for a in brute_force.annihilators(modes)]
    return [c for a in turned for c in (a + a.conj().T, -1j * (a - a.conj().T))]


def papers_operators(experiment):
    """Return H_S, H_B at delta = 0.9, and V_SB, from the paper's formulas."""
    sites = experiment.system.sites
    modes = brute_force.annihilators(2 * sites)
    a, b = modes[:sites], modes[sites:]
    return [
        brute_force.system_hamiltonian(experiment.system, a),
        0.9 * sum(map(brute_force.level, b)),
        brute_force.coupling_hamiltonian(experiment, a, b),
    ]


@pytest.mark.parametrize("experiment", [*map(random_experiment, range(8))])
def test_fermion_operators_are_the_papers(experiment):
    ours = vars(fermion_operators(experiment, delta=0.9)).values()
    matrices = [matrix_of(operator, 2 * experiment.system.sites) for operator in ours]
    assert_allclose(matrices, papers_operators(experiment), atol=1e-14)


@pytest.mark.parametrize(
    "experiment",
    [*map(random_experiment, range(4)), cooling(interacting(0, 4), coupling__modes=[3, 1])],
)
def test_qubit_operators_are_openfermions_jordan_wigner(experiment):
    fermionic = vars(fermion_operators(experiment))
    for name, ours in vars(qubit_operators(experiment)).items():
        terms = [
            ("".join(pauli for _, pauli in term), [qubit for qubit, _ in term], value)
            for term, value in openfermion.jordan_wigner(fermionic[name]).terms.items()
        ]
        theirs = SparsePauliOp.from_sparse_list(terms, ours.num_qubits)
        assert_allclose(ours.to_matrix(), theirs.to_matrix(), atol=1e-14)


def test_a_weak_coupling_is_not_dropped():
    strong, weak = (chain(coupling__g=g) for g in (1, 1e-12))
    expected = {p: 1e-12 * v for p, v in fermion_operators(strong).coupling.terms.items()}
    assert fermion_operators(weak).coupling.terms == pytest.approx(expected, abs=1e-24)
    coefficients = qubit_operators(strong).coupling.coeffs
    assert_allclose(qubit_operators(weak).coupling.coeffs, 1e-12 * coefficients)


@pytest.mark.parametrize("seed", range(6))
def test_the_majorana_form_is_the_same_operator(seed):
    operator, gauge = random_operator(seed, 3, (2, 2, 4, 4, 6)), seed * np.pi / 4
    c, total = majoranas(3, gauge), np.zeros((8, 8), complex)
    for indices, weight in expand(operator.terms, 3, gauge).monomials().items():
        term = weight * np.eye(8)
        for p, q in zip(indices[::2], indices[1::2], strict=True):
            term = term @ (1j * c[p] @ c[q])
        total += term
    assert_allclose(total, matrix_of(operator), atol=1e-13)


@pytest.mark.parametrize("experiment", [*map(random_experiment, range(8))])
def test_a_cycles_parts_add_up_to_the_papers_hamiltonian(experiment):
    c = np.array(majoranas(2 * experiment.system.sites))
    h = CycleHamiltonian(experiment).parts(0.9, *stages(experiment)[0].slices).total().toarray()
    system, bath, coupling = papers_operators(experiment)
    expected = (experiment.protocol.mode == "cooling") * system + bath + coupling
    assert_allclose(0.25j * (c @ np.tensordot(h, c, 1)).sum(axis=0), expected, atol=1e-13)


@pytest.mark.parametrize("seed", range(6))
def test_normal_modes_block_diagonalise_with_zero_modes_too(seed):
    form = expand(random_operator(seed, 4, (2,) * 6).terms, 4 + seed % 3)
    energies, basis = form.normal_modes()
    assert np.count_nonzero(energies == 0) == seed % 3 and np.all(np.diff(energies) >= 0)
    assert_allclose(basis @ basis.T, np.eye(len(basis)), atol=1e-13)
    assert_allclose(basis @ blocks(energies) @ basis.T, form.matrix.toarray(), atol=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_fock_matrices_have_mode_n_on_bit_n(seed):
    terms = random_operator(seed, 4, (1, 2, 3, 4, 6)).terms
    mirrored = [int(f"{state:04b}"[::-1], 2) for state in range(16)]
    expected = dense(terms, brute_force.annihilators(4))[np.ix_(mirrored, mirrored)]
    assert_allclose(fock_matrix(terms, 4).toarray(), expected, atol=1e-14)
