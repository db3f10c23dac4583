import json
import pickle

import numpy as np
import openfermion
import pytest
from numpy.testing import assert_allclose
from openfermion import FermionOperator
from scipy import sparse

import qcool
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import excitation_energies
from qcool.model.fermions.ladder import normal_ordered
from qcool.model.systems.chain import Chain
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.levels import ground_energy, mixed_energy
from tests.model.systems import (
    H2_FILE,
    MOLECULES,
    cooling,
    fermion_operator,
    interacting,
    matrix_of,
    random_operator,
)

HUBBARD = CustomSystem(hamiltonian=openfermion.fermi_hubbard(2, 1, 1, 4), chemical_potential=2)


@pytest.mark.parametrize(
    "source",
    [
        random_operator(0, 4),
        openfermion.random_quadratic_hamiltonian(4, seed=1),
        openfermion.random_quadratic_hamiltonian(3, conserves_particle_number=True, seed=2),
        openfermion.random_interaction_operator(3, real=False, seed=3),
    ],
    ids=lambda source: type(source).__name__,
)
def test_openfermion_objects_keep_their_matrix(source):
    assert_allclose(matrix_of(CustomSystem(hamiltonian=source)), matrix_of(source), atol=1e-13)


def test_a_molecule_has_openfermions_spin_order():
    molecule = openfermion.MolecularData(filename=str(H2_FILE))
    system = CustomSystem(hamiltonian=molecule)
    assert system == CustomSystem(hamiltonian=H2_FILE)
    assert_allclose(matrix_of(system), matrix_of(molecule.get_molecular_hamiltonian()), atol=1e-13)


@pytest.mark.parametrize("name", [H2_FILE.name, "H1-Li1_sto-3g_singlet_1.45.hdf5"])
def test_the_ground_energy_of_a_molecule_is_its_full_ci_energy(name):
    exact = openfermion.MolecularData(filename=str(MOLECULES / name)).fci_energy
    assert ground_energy(CustomSystem(hamiltonian=MOLECULES / name)) == pytest.approx(exact, 1e-12)


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.coo_array, sparse.csr_matrix])
def test_matrices_follow_openfermions_convention(form):
    source = openfermion.random_quadratic_hamiltonian(4, seed=5)
    system = CustomSystem.from_matrices(
        form(source.hermitian_part),
        form(source.antisymmetric_part),
        constant=source.constant,
        chemical_potential=source.chemical_potential,
    )
    assert source.chemical_potential and system.is_quadratic
    assert_allclose(matrix_of(system), matrix_of(source), atol=1e-13)


@pytest.mark.parametrize("seed", range(8))
def test_normal_ordering_keeps_the_operator(seed):
    operator = random_operator(seed, 3, lengths=(2, 4, 4, 6, 6))
    ordered = fermion_operator(normal_ordered(operator.terms))
    assert ordered.is_normal_ordered()
    assert_allclose(matrix_of(ordered, 3), matrix_of(operator), atol=1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_hermiticity_is_judged_on_the_operator_and_not_on_its_spelling(seed):
    operator = random_operator(seed, 4, lengths=(2, 2, 4, 4, 6))
    respelled = (operator + openfermion.normal_ordered(operator)) / 2
    assert_allclose(matrix_of(CustomSystem(hamiltonian=respelled)), matrix_of(operator), atol=1e-13)
    with pytest.raises(InputError, match="not Hermitian"):
        CustomSystem(hamiltonian=respelled + FermionOperator("3 0^ 1 2", 1e-3))


def test_tiny_terms_survive():
    weak = {((0, 1), (1, 0)): 1e-12j, ((1, 1), (0, 0)): -1e-12j}
    assert_allclose(CustomSystem(hamiltonian=fermion_operator(weak)).spectrum(), [1e-12] * 2)
    assert not CustomSystem(hamiltonian={"0^ 0": 1, "0^ 0 1^ 1": 1e-12}).is_quadratic


def test_long_terms_that_multiply_out_are_no_interaction():
    system = CustomSystem(hamiltonian={"0^ 0 0^ 0": 1, "0^ 0 1^ 1": 2, "0 0^ 1^ 1": 2})
    assert system.is_quadratic
    assert_allclose(system.spectrum(), [1, 2])


@pytest.mark.parametrize(
    "system",
    [
        HUBBARD,
        CustomSystem(hamiltonian=interacting(3), sites=5, boundary="open"),
        CustomSystem.from_matrices(np.diag([1 / 3, 1e-300, 0])),
    ],
)
def test_an_experiment_carries_its_terms_without_rounding(system, tmp_path):
    experiment = cooling({"0^ 0": 1}).replace({"system": system})
    qcool.save(experiment, tmp_path / "own.toml")
    copies = [
        qcool.load(tmp_path / "own.toml"),
        Experiment.from_dict(json.loads(json.dumps(experiment.to_dict(), sort_keys=True))),
        pickle.loads(pickle.dumps(experiment)),
    ]
    assert {experiment, *copies} == {experiment}
    assert all(copy.system.terms() == system.terms() for copy in copies)


def test_a_system_does_not_change_with_its_source():
    operator = FermionOperator("0^ 0")
    system = CustomSystem(hamiltonian=operator)
    operator *= 2
    system.terms().clear()
    assert system.terms() == {((0, 1), (0, 0)): 1}
    assert system != CustomSystem(hamiltonian=operator)


def test_the_size_follows_a_replaced_hamiltonian():
    assert cooling({"3^ 3": 1}).replace({"system.hamiltonian": {"0^ 0": 1}}).system.sites == 1


@pytest.mark.parametrize(
    "system",
    [
        CustomSystem(hamiltonian=interacting(1, 4), chemical_potential=0.3),
        CustomSystem(hamiltonian=random_operator(2, 4, (2,) * 6), sites=5),
        CustomSystem(hamiltonian=interacting(3, 9)),
    ],
)
def test_levels_equal_dense_diagonalisation(system):
    levels = openfermion.get_sparse_operator(fermion_operator(system.terms()), system.sites)
    levels = np.linalg.eigvalsh(levels.toarray())
    assert ground_energy(system) == pytest.approx(levels[0], abs=1e-11)
    assert mixed_energy(system) == pytest.approx(levels.mean(), abs=1e-11)


def test_a_ground_energy_of_zero_is_found_within_the_reach_of_diagonalisation():
    def repulsive(sites):
        return CustomSystem(hamiltonian={"0^ 0 1^ 1": 1}, sites=sites, chemical_potential=-1)

    assert ground_energy(repulsive(16)) == pytest.approx(0, abs=1e-11)
    assert ground_energy(repulsive(17)) == pytest.approx(0, abs=1e-11)
    assert ground_energy(repulsive(21)) is None
    assert mixed_energy(repulsive(17)) == 17 / 2 + 1 / 4


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(("sites", "theta"), [(2, 1.0), (5, -2.0), (6, 0.0), (40, 0.3)])
def test_the_chains_closed_forms_equal_its_normal_modes(sites, theta, boundary):
    chain = Chain(sites=sites, theta=theta, boundary=boundary)
    own = CustomSystem(hamiltonian=fermion_operator(chain.terms()))
    assert_allclose(chain.spectrum(), own.spectrum(), rtol=1e-9, atol=1e-14)
    assert ground_energy(chain) == pytest.approx(ground_energy(own), abs=1e-12)


def test_the_hubbard_dimer_has_its_closed_form():
    assert ground_energy(HUBBARD) == pytest.approx(-2 - 8**0.5)
    assert_allclose(HUBBARD.band(), [8**0.5 - 1, 8**0.5 + 1])


@pytest.mark.parametrize("sites", [4, 5])
def test_excitation_energies_are_the_quasiparticles_of_a_quadratic_system(sites):
    system = CustomSystem(hamiltonian=random_operator(4, 4, (2,) * 6), sites=sites)
    assert_allclose(excitation_energies(system.terms(), sites), system.spectrum(), atol=1e-12)


def test_frequencies_come_from_the_spectrum_or_the_band():
    levels = {"0^ 0": 1, "1^ 1": -2, "2^ 2": 2.5, "3^ 3": 9}

    def frequencies(hamiltonian, **rule):
        return cooling(hamiltonian, protocol__delta=rule).frequencies().tolist()

    assert frequencies(levels, count=4, spacing="spectrum") == [1, 2, 2.5, 9]
    assert frequencies(levels, count=2) == [3, 7]
    assert frequencies(levels, modes=[1]) == [2]
    large = {"0^ 0 11^ 11": 4}
    assert frequencies(large, count=2) == [1, 3]
    with pytest.raises(InputError, match=r"^The spectrum .* up to 10 modes"):
        frequencies(large, modes=[0])
    with pytest.raises(InputError, match="needs the built-in chain"):
        frequencies(levels, count=2, spacing="momentum")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"hamiltonian": FermionOperator("0^ 1")},
            r"\[0\^ 1\] has coefficient 1, .*\[1\^ 0\] has 0",
        ),
        ({"hamiltonian": {"0^ 1": "1j", "1^ 0": "1j"}}, "not Hermitian.*give it 0-1j"),
        ({"hamiltonian": {"0^ 1^": 1, "0 1": 1}}, r"\[0\^ 1\^\].*\[1 0\] has -1"),
        ({"hamiltonian": {"constant": 1e9, "0^ 0": 1, "0^ 1": 1e-9}}, r"\[0\^ 1\]"),
        ({"hamiltonian": {"2^ 2": "1+1e-3j"}}, r"\[2\^ 2\].*make it real"),
        ({"hamiltonian": {"0^ 0": 1, "constant": "1j"}}, r"\[constant\].*make it real"),
        ({"hamiltonian": FermionOperator("1^") + FermionOperator("1")}, r"\[1\^?\].*parity"),
        ({"hamiltonian": {"0^ 1^ 1": 1, "1^ 1 0": 1}}, r"\[0\^ 1\^ 1\].*parity"),
        ({"hamiltonian": {"0^ 0": float("nan")}}, r"\[0\^ 0\].*not finite"),
        ({"hamiltonian": {"0^ 0": "0,5"}}, "decimal comma"),
        ({"hamiltonian": {"0^ 0": True}}, "not a real number"),
        ({"hamiltonian": {"a^ b": 1}}, "not a product"),
        ({"hamiltonian": {"-1^ -1": 1}}, "not a product"),
        ({"hamiltonian": {"0^ 0": 1, "0^  0": 2}}, "twice"),
        ({"hamiltonian": {"0^ 0 " * 7: 1}}, "too long"),
        ({"hamiltonian": {"100000^ 100000": 1}}, "100,000 or fewer"),
        ({"hamiltonian": {"constant": 1}}, "acts on no mode"),
        ({"hamiltonian": {"3^ 3": 1}, "sites": 3}, "sites = 3 is fewer.*4 or more"),
        ({"hamiltonian": {"0^ 0": 1}, "theta": 1}, "theta = 1 belongs to the built-in chain"),
        ({"hamiltonian": openfermion.BosonOperator("0^ 0")}, "type BosonOperator"),
        ({"hamiltonian": 1.5}, "type float; give"),
        (
            {"hamiltonian": openfermion.MolecularData([("He", (0, 0, 0))], "sto-3g", 1)},
            "without integrals",
        ),
    ],
)
def test_what_is_no_hamiltonian_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        CustomSystem(**keys)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ([[[0, 1], [0, 0]]], r"not Hermitian.*\[0\^ 1\]"),
        ([np.eye(2), [[0, 1], [0, 0]]], r"pairing\[0, 1\].*antisymmetric"),
        ([np.eye(2), [[0, 1], [1, 0]]], "antisymmetric"),
        ([np.eye(2), np.zeros((3, 3))], "shapes"),
        ([np.ones((2, 3))], "shapes"),
        ([np.ones(2)], "on 2 axes"),
        ([[[1, 0], [0]]], "unequal length"),
        ([[["1"]]], "give numbers"),
        ([np.ones((500, 500))], "200,000 or fewer"),
    ],
)
def test_bad_matrices_are_refused(matrices, message):
    with pytest.raises(InputError, match=message):
        CustomSystem.from_matrices(*matrices)


def test_the_top_of_a_large_band_is_found_without_the_whole_spectrum():
    hopping = np.diag(np.ones(299), 1)
    system = CustomSystem.from_matrices(hopping + hopping.T, chemical_potential=0.3)
    assert system.top_of_band() == pytest.approx(0.3 + 2 * np.cos(np.pi / 301), rel=1e-4)
    assert CustomSystem(hamiltonian={"constant": 1}, sites=300).top_of_band() == 0
