import pickle

import h5py
import numpy as np
import openfermion
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.errors import InputError
from qcool.model.custom_system import CustomSystem
from tests.model.systems import H2_FILE, matrix_of, random_operator

CLEAN = "FermionOperator:\n2 [] +\n-1.5 [0^ 0] +\n(0.5+1e-12j) [0^ 1] +\n(0.5-1e-12j) [1^ 0]"
TABLE = {"constant": 2, "0^ 0": -1.5, "0^ 1": 0.5 + 1e-12j, "1^ 0": 0.5 - 1e-12j}
EXPERIMENT = """
system.hamiltonian = "h.txt"
coupling.g = 0.3
protocol = { delta = 1, time = 2, cycles = 2 }
"""


@pytest.fixture
def read(tmp_path):
    def system(content):
        (tmp_path / "h").write_bytes(content.encode() if isinstance(content, str) else content)
        return CustomSystem(hamiltonian=tmp_path / "h")

    return system


@pytest.mark.parametrize("seed", range(4))
def test_openfermions_plain_text_is_read_exactly(seed, tmp_path):
    operator = random_operator(seed, 12) + openfermion.FermionOperator("0^ 1", -2j)
    operator += openfermion.FermionOperator("1^ 0", 2j)
    openfermion.save_operator(operator, "h", str(tmp_path), plain_text=True)
    assert CustomSystem(hamiltonian=tmp_path / "h.data") == CustomSystem(hamiltonian=operator)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        ("# énergie [eV]\n" + CLEAN).encode("cp1252"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.upper().replace("-", "−").replace("^", "†").replace(" ", "\u00a0"),
        CLEAN.replace(" +\n", "\n"),
        "2 [] - [0^ 0] - .5[0^ 0] + (0.5 + 1e-12j) [0^ 1] - (-0.5+1e-12j) [1^ 0]  # a sum\n\n",
    ],
)
def test_text_as_people_save_it(read, content):
    assert read(content) == CustomSystem(hamiltonian=TABLE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no terms"),
        ("1 [0^ 0] +\n0,5 [1^ 1]", "line 2.*decimal comma"),
        ("1 + 2 [0^ 0]", "not one number"),
        ("1 2 [0^ 0]", "not one number"),
        ("-1+2j [0^ 1] - 1-2j [1^ 0]", "not one number"),
        ("[0^ 0] [1^ 1]", "no sign between"),
        ("1 [0^ 0] + 5", "'\\+ 5' where a term belongs"),
        ("1 [0^ 0] +\n", "where a term belongs"),
        ("1 [0^ 0] +\n\n2 [1^ 1", "line 3"),
        ("U [0^ 0]", "not one number"),
        ("(open('x','w')) [0^ 0]", "not one number"),
        ("1e999 [0^ 0]", "not finite"),
        ("1 [X0 Z1]", "not a product"),
        ("QubitOperator:\n1 [Z0]", "holds a QubitOperator"),
        ("[0^ 0] +" * 200_001, "200,000 or fewer"),
        (pickle.dumps(openfermion.FermionOperator("0^ 0")), "pickle or marshal"),
        (H2_FILE.read_bytes()[:3000], "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_bad_files_are_refused_with_their_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_openfermions_binary_format_is_not_unmarshalled(tmp_path):
    openfermion.save_operator(openfermion.FermionOperator("0^ 0"), "h", str(tmp_path))
    with pytest.raises(InputError, match="plain_text=True"):
        CustomSystem(hamiltonian=tmp_path / "h.data")


def test_arrays_in_an_npz(tmp_path):
    two = openfermion.random_interaction_operator(3, real=False, seed=1)
    pairs = openfermion.random_antisymmetric_matrix(3, seed=2)
    arrays = {"hopping": two.one_body_tensor, "interaction": two.two_body_tensor}
    np.savez_compressed(tmp_path / "h.npz", pairing=pairs, constant=two.constant, **arrays)
    expected = matrix_of(two) + matrix_of(openfermion.QuadraticHamiltonian(np.zeros((3, 3)), pairs))
    assert_allclose(matrix_of(CustomSystem(hamiltonian=tmp_path / "h.npz")), expected, atol=1e-13)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"hoping": np.eye(2)}, "did you mean hopping"),
        ({"hopping": np.array([[{}]])}, "more than numbers"),
        ({"hopping": np.zeros((3000, 3000))}, "unpacks to 72,"),
        ({"constant": 1.0}, "shapes"),
    ],
)
def test_bad_arrays_are_refused(arrays, message, tmp_path):
    np.savez_compressed(tmp_path / "h.npz", **arrays)
    with pytest.raises(InputError, match=message):
        CustomSystem(hamiltonian=tmp_path / "h.npz")


def test_other_hdf5_is_refused(tmp_path):
    with h5py.File(tmp_path / "h.hdf5", "w") as file:
        file["energies"] = [1.0]
    with pytest.raises(InputError, match="not a molecule"):
        CustomSystem(hamiltonian=tmp_path / "h.hdf5")


def test_the_path_is_beside_the_experiment_and_results_outlive_it(tmp_path):
    (tmp_path / "cool.toml").write_text(EXPERIMENT)
    (tmp_path / "h.txt").write_text(CLEAN)
    changed = qcool.load(tmp_path / "cool.toml", {"system.hamiltonian.0^ 0": 3})
    assert changed.system == CustomSystem(hamiltonian=TABLE | {"0^ 0": 3})
    qcool.run(changed, "fock").save(tmp_path / "result.json")
    (tmp_path / "h.txt").unlink()
    assert qcool.load_result(tmp_path / "result.json").experiment == changed
    with pytest.raises(InputError, match=r"system.hamiltonian .*h.txt cannot be read"):
        qcool.load(tmp_path / "cool.toml")
