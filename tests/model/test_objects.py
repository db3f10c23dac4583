"""Other libraries' objects. Those of qiskit-nature and ffsim are stand-ins of the same shape."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import openfermion
import pytest
import sympy
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator
from scipy import sparse
from scipy.linalg import expm

from qcool.errors import InputError
from qcool.model.systems.custom import CustomSystem, to_hamiltonian
from qcool.model.systems.levels import ground_energy
from tests.model.systems import (
    H2_FILE,
    matrix_of,
    molecule_matrix,
    random_integrals,
    random_operator,
)

OPERATOR = random_operator(7, 4)
HUBBARD = openfermion.fermi_hubbard(3, 1, 1, 4, magnetic_field=0.3, periodic=False)
BLOCKED = openfermion.reorder(HUBBARD, openfermion.up_then_down)
MAJORANA = openfermion.get_majorana_operator(OPERATOR)
TENSORS = openfermion.random_interaction_operator(3, real=False, seed=3)


class LabelOp(dict):
    """What all of qiskit-nature's operators share."""

    def __init__(self, terms, register_length, **sizes):
        super().__init__(terms)
        vars(self).update(sizes, register_length=register_length)


def fermionic_op(operator, modes):
    terms = {" ".join(f"{'-+'[a]}_{n}" for n, a in p): x for p, x in operator.terms.items()}
    return LabelOp(terms, modes, num_spin_orbitals=modes)


def ffsim_operator(operator):
    terms = {
        tuple((bool(a), n % 2 == 1, n // 2) for n, a in p): x for p, x in operator.terms.items()
    }
    return SimpleNamespace(items=terms.items, conserves_spin_z=None)


def h2():
    return openfermion.MolecularData(filename=str(H2_FILE))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (OPERATOR.terms, OPERATOR),
        (str(OPERATOR), OPERATOR),
        ("1/2 [0^ 0]", openfermion.FermionOperator("0^ 0", 0.5)),
        (MAJORANA, OPERATOR),
        (MAJORANA.terms, OPERATOR),
        (str(MAJORANA), OPERATOR),
        (str(TENSORS), TENSORS),
        (openfermion.random_diagonal_coulomb_hamiltonian(3, seed=1),) * 2,
        (ffsim_operator(OPERATOR), OPERATOR),
        (SimpleNamespace(_fermion_operator_=lambda: ffsim_operator(OPERATOR), norb=2), OPERATOR),
        (fermionic_op(BLOCKED, 6), HUBBARD),
        (fermionic_op(HUBBARD, 6), HUBBARD),
        (fermionic_op(OPERATOR, 4), OPERATOR),
        (LabelOp({"_1 _0 _3 _3": 1j}, 4, num_modes=4), {"0^ 0": -2, "constant": 1}),
    ],
    ids=range(14),
)
def test_an_object_is_the_same_operator(source, expected):
    system = CustomSystem(hamiltonian=source)
    if isinstance(expected, dict):
        expected = CustomSystem(hamiltonian=expected, sites=system.sites)
    assert_allclose(matrix_of(system), matrix_of(expected), atol=1e-12)


def test_the_spin_order_that_was_assumed_is_stated_and_can_be_overruled():
    assert "all spin-up first" in to_hamiltonian(fermionic_op(BLOCKED, 6)).notes[-1]
    assert "keep their numbers" in to_hamiltonian(fermionic_op(HUBBARD, 6)).notes[-1]
    assert to_hamiltonian(HUBBARD).notes == ()
    kept = CustomSystem(hamiltonian=fermionic_op(BLOCKED, 6), spin_order="Interleaved")
    assert kept.hamiltonian == to_hamiltonian(BLOCKED)
    assert CustomSystem(hamiltonian=BLOCKED, spin_order="blocked").hamiltonian == to_hamiltonian(
        HUBBARD
    )


def test_a_qiskit_nature_problem_brings_its_constants_and_electrons():
    operator = fermionic_op(BLOCKED, 6)
    energy = SimpleNamespace(second_q_op=lambda: operator, constants={"nuclei": 2, "core": -0.5})
    problem = SimpleNamespace(hamiltonian=energy, second_q_ops=None, num_particles=(2, 1))
    system = CustomSystem(hamiltonian=problem)
    assert_allclose(matrix_of(system), matrix_of(HUBBARD + 1.5), atol=1e-12)
    assert (system.electrons, system.spin) == (3, 1)
    assert "nuclear repulsion" in to_hamiltonian(operator).notes[0]


@pytest.mark.parametrize("real", [True, False])
def test_an_ffsim_molecule_is_in_the_chemists_order(real):
    one, two = random_integrals(3, real=real)
    tensors = {"one_body_tensor": one[::2, ::2], "two_body_tensor": two[::2, ::2, ::2, ::2]}
    data = SimpleNamespace(
        hamiltonian=SimpleNamespace(constant=0.5, norb=2, **tensors), nelec=(1, 1)
    )
    system = CustomSystem(hamiltonian=data)
    assert_allclose(matrix_of(system), molecule_matrix(0.5, one, two), atol=1e-12)
    assert (system.electrons, system.spin, len(system.notes)) == (2, 0, 1)


@pytest.mark.parametrize(
    ("axes", "name"), [((0, 3, 1, 2), "chemists"), ((0, 1, 3, 2), "physicists")]
)
def test_a_molecules_integrals_in_another_order_are_recognised(axes, name):
    molecule = h2()
    molecule.two_body_integrals = molecule.two_body_integrals.transpose(axes)
    system = CustomSystem(hamiltonian=molecule)
    assert ground_energy(system) == pytest.approx(-1.137270, abs=1e-6)
    assert f"read in the {name}' order" in system.notes[0]
    (warning,) = CustomSystem(hamiltonian=molecule.get_molecular_hamiltonian()).notes
    assert f"symmetry of integrals in the {name}' order" in warning
    assert CustomSystem(hamiltonian=h2().get_molecular_hamiltonian()).notes == ()


def test_plane_waves_with_the_chemists_symmetry_by_chance_are_left_alone():
    p, q, r, s = np.indices((3,) * 4)
    molecule = h2()
    molecule.one_body_integrals = np.diag([-2.0, 1, 1])
    molecule.two_body_integrals = 1.0 * ((p + q - r - s) % 3 == 0)
    system = CustomSystem(hamiltonian=molecule)
    assert_allclose(matrix_of(system), matrix_of(molecule.get_molecular_hamiltonian()), atol=1e-12)


@pytest.mark.parametrize(
    "form", [np.array, list, sparse.dok_array, sympy.Matrix, lambda rows: np.array(rows, object)]
)
def test_a_bare_matrix_is_the_hopping(form):
    system = CustomSystem(hamiltonian=form([[2, 1j], [-1j, 2]]))
    assert system.hamiltonian == to_hamiltonian({"0^ 0": 2, "1^ 1": 2, "0^ 1": 1j, "1^ 0": -1j})


def test_exact_numbers_are_evaluated():
    exact = {"0^ 1": sympy.sqrt(2) * sympy.I, "1^ 0": -sympy.sqrt(-2), "0^ 0": Fraction(1, 4)}
    expected = {"0^ 1": 2**0.5 * 1j, "1^ 0": 2**0.5 * -1j, "0^ 0": 0.25}
    assert to_hamiltonian(exact) == to_hamiltonian(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hamiltonian": openfermion.FermionOperator("0^ 0", sympy.Symbol("U"))}, "U has no value"),
        ({"hamiltonian": sympy.Matrix([[sympy.Symbol("t")]])}, "entry that has no value"),
        ({"hamiltonian": LabelOp({"+_0 -_0": 1}, 1, num_modes=1)}, "type LabelOp, from "),
        ({"hamiltonian": openfermion.QuadOperator("q0")}, "type QuadOperator, from openfermion"),
        ({"hamiltonian": openfermion.InteractionRDM(np.eye(1), np.ones((1,) * 4))}, "type Inter"),
        ({"hamiltonian": Operator(np.eye(2))}, "type Operator, from qiskit"),
        ({"hamiltonian": openfermion.MajoranaOperator((0, 1))}, "not Hermitian"),
        ({"hamiltonian": openfermion.MajoranaOperator((0,))}, "parity"),
        ({"hamiltonian": openfermion.MajoranaOperator(tuple(range(14)))}, "12 or fewer"),
        ({"hamiltonian": {((0, 2), (0, 0)): 1}}, "not a product"),
        ({"hamiltonian": {((-1, 1), (-1, 0)): 1}}, "not a product"),
        ({"hamiltonian": np.ones((500, 500))}, "200,000 or fewer"),
        ({"hamiltonian": np.eye(3), "spin_order": "blocked"}, "even number of modes"),
        ({"hamiltonian": np.eye(2), "spin_order": "block"}, "did you mean blocked"),
    ],
)
def test_a_lookalike_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        CustomSystem(**keys)


@pytest.mark.parametrize("rotation", [0.7, None])
@pytest.mark.parametrize("axes", [(0, 2, 3, 1), (0, 1, 2, 3), (0, 2, 1, 3)])
def test_the_order_of_integrals_is_recognised_in_complex_orbitals(axes, rotation):
    molecule = h2()
    # The second orbitals are complex, though all their integrals are real.
    u = expm(1j * rotation * np.array([[0.3, 1], [1, 0]])) if rotation else np.diag([1, 1j])
    chemists = molecule.two_body_integrals.transpose(0, 3, 1, 2)
    turned = np.einsum("abcd,ap,bq,cr,ds->pqrs", chemists, u.conj(), u, u.conj(), u)
    molecule.one_body_integrals = u.conj().T @ molecule.one_body_integrals @ u
    molecule.two_body_integrals = turned.transpose(axes)
    system = CustomSystem(hamiltonian=molecule)
    assert ground_energy(system) == pytest.approx(-1.137270, abs=1e-6)
    assert bool(system.notes) == (axes != (0, 2, 3, 1))


def test_a_pair_of_arrays_is_a_molecules_integrals():
    molecule = h2()
    one, two = molecule.one_body_integrals, molecule.two_body_integrals
    eri, nuclei = two.transpose(0, 3, 1, 2), molecule.nuclear_repulsion
    for arrays, constant in (
        ((one, eri), 0),
        ([one, eri, nuclei], nuclei),
        ((np.array([nuclei]), one, two), nuclei),
    ):
        energy = ground_energy(CustomSystem(hamiltonian=arrays))
        assert energy == pytest.approx(-1.137270 - nuclei + constant, abs=1e-6)
    with pytest.raises(InputError, match=r"not \(h, eri\) with 2 and 4 axes; unpack"):
        CustomSystem(hamiltonian=(one, np.ones((3, 3))))


class PennyLaneTable(dict):
    """The shape of PennyLane's words and sentences."""

    wires = ()

    def __hash__(self):
        return hash(frozenset(self.items()))


def test_pennylane_operators():
    def word(product):
        factors = [((n, mode), "-+"[creates]) for n, (mode, creates) in enumerate(product)]
        return PennyLaneTable(reversed(factors))

    fermions = PennyLaneTable({word(p): np.array(x) for p, x in OPERATOR.terms.items()})
    assert to_hamiltonian(fermions) == to_hamiltonian(OPERATOR)
    assert to_hamiltonian(word([(2, 1), (2, 0)])).to_table() == {"2^ 2": 1}
    qubits = openfermion.jordan_wigner(HUBBARD)
    sentence = PennyLaneTable({PennyLaneTable(p): x for p, x in qubits.terms.items()})
    assert to_hamiltonian(SimpleNamespace(pauli_rep=sentence)) == to_hamiltonian(qubits)
