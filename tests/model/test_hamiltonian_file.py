import bz2
import gzip
import io
import lzma
import pickle
import zipfile

import h5py
import numpy as np
import openfermion
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.errors import InputError
from qcool.model.sources import files
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.levels import ground_energy
from tests.model.systems import H2_FILE, matrix_of, random_operator

CLEAN = "FermionOperator:\n2 [] +\n-1.5 [0^ 0] +\n(0.5+1e-12j) [0^ 1] +\n(0.5-1e-12j) [1^ 0]"
TABLE = {"constant": 2, "0^ 0": -1.5, "0^ 1": 0.5 + 1e-12j, "1^ 0": 0.5 - 1e-12j}
EXPERIMENT = """
system.hamiltonian = "h.txt"
coupling.g = 0.3
protocol = { delta = 1, time = 2, cycles = 2 }
"""


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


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
        ("1 [X0 1^]", "not a product"),
        ("1 [X0 X1] + 1 [1^ 1]", "mixes Pauli and ladder"),
        ("BosonOperator:\n1 [0^ 0]", "holds a BosonOperator"),
        ("[0^ 0] +" * 200_001, "200,000 or fewer"),
        (pickle.dumps(openfermion.FermionOperator("0^ 0")), "pickle or marshal"),
        (H2_FILE.read_bytes()[:3000], "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x93NUMPY\x01\x00\x0c\x00{'shape': (\n", "damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
        (zipped(a=CLEAN, b=CLEAN), "archive of 2 files"),
        (zipped(a=zipped(b=CLEAN)), "archive inside an archive"),
        ("1 0.5\n0.5 1", "no format that qcool reads.*numpy.save"),
        ("1j (0, 1) +\n1j 2, 3", "line 2"),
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


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped(h=content)]
)
def test_a_compressed_file_is_read_up_to_the_limit(read, pack, monkeypatch):
    assert read(pack(CLEAN.encode())) == CustomSystem(hamiltonian=TABLE)
    assert read(pack(H2_FILE.read_bytes())) == CustomSystem(hamiltonian=H2_FILE)
    monkeypatch.setattr(files, "LARGEST_FILE", 1000)
    with pytest.raises(InputError, match=r"unpacks to .* bytes; stay within"):
        read(pack(b" " * 1001))
    with pytest.raises(InputError, match="1,001 bytes, past the limit of 1,000; write one with"):
        read(b" " * 1001)


@pytest.mark.parametrize(("save", "name"), [(np.save, "h.npy"), (np.savez, "h.npz")])
def test_one_unnamed_array_is_the_hopping(save, name, tmp_path):
    save(tmp_path / name, [[2, 1], [1, 2]])
    system = CustomSystem(hamiltonian=tmp_path / name)
    assert_allclose(system.spectrum(), [1, 3])
    assert "h_pq a_p† a_q on 2 modes" in system.notes[0]


@pytest.fixture
def library(tmp_path):
    """An HDF5 file of named operators, of which each has the ground energy in its name."""
    with h5py.File(tmp_path / "library.hdf5", "w") as file:
        file["ham_molec-2"] = str(openfermion.FermionOperator("0^ 0", -2))
        file["chains/ham_JW-3"] = str(openfermion.QubitOperator("Z0", 3))
        file["fixed-4"] = np.array([b"-4 [1^ 1]"])
        file["matrix-5"] = [[0, 5], [5, 0]]
        file["bosons"] = "BosonOperator:\n1 [0^ 0]"
        file["energies"] = [1.0, 2.0]
        file.create_dataset("huge", (4000, 4000), float)
        file["elsewhere"] = h5py.ExternalLink(str(H2_FILE), "/basis")
    return tmp_path / "library.hdf5"


@pytest.mark.parametrize("entry", ["ham_molec-2", "/chains/ham_JW-3", "./FIXED-4", "matrix-5"])
def test_the_named_entry_is_read(library, entry):
    system = CustomSystem(hamiltonian=library, entry=entry)
    assert ground_energy(system) == pytest.approx(-int(entry[-1]))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (None, "holds 6 operators; set system.entry to one of bosons, chains/ham_JW-3, fixed-4"),
        ("ham_molec2", "^entry = 'ham_molec2' is not an operator.*choose from ham_molec-2, "),
        ("elsewhere", "is not an operator"),
        ("bosons", "entry 'bosons', which holds a BosonOperator"),
        ("huge", "unpacks to 128,000,000 bytes"),
    ],
)
def test_a_missing_or_bad_entry_is_refused_with_the_choices(library, entry, message):
    with pytest.raises(InputError, match=message):
        CustomSystem(hamiltonian=library, entry=entry)


def test_only_the_entry_of_an_hdf5_file_counts_towards_the_limit(library, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 100)
    assert library.stat().st_size > 100
    assert CustomSystem(hamiltonian=library, entry="ham_molec-2").sites == 1
    monkeypatch.setattr(files, "LARGEST_FILE", 8)
    with pytest.raises(InputError, match="unpacks to 9 bytes"):
        CustomSystem(hamiltonian=library, entry="ham_molec-2")


@pytest.mark.parametrize("keys", [{"entry": "a"}, {"cells": 2}, {"spin_order": "blocked"}])
def test_a_key_of_another_format_is_not_ignored(keys):
    with pytest.raises(InputError, match=f"^{next(iter(keys))} = .*; remove it"):
        CustomSystem(hamiltonian=H2_FILE, **keys)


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
