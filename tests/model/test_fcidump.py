"""FCIDUMP files in each program's dialect, and their active spaces.

PySCF 2.15 wrote lih.fcidump (STO-3G, 1.6 Å), and qiskit-nature 0.8 wrote h3_unrestricted.fcidump
from PySCF's unrestricted orbitals. Their energies here are PySCF's full and active-space CI.
"""

import itertools
import re

import numpy as np
import openfermion
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.errors import InputError
from qcool.model.sources import integrals
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.levels import ground_energy
from qcool.model.systems.sector import stated_sector
from tests.brute_force import annihilators
from tests.model.systems import (
    DATA,
    MOLECULES,
    cooling,
    dense,
    lowest_in_sector,
    matrix_of,
    molecule_matrix,
    random_integrals,
    random_operator,
)

H2 = (DATA / "h2.fcidump").read_text()
BODY = H2.partition("&END\n")[2]
LIH = DATA / "lih.fcidump"


def lines(array, number=lambda indices: indices, keep=lambda *indices: True):
    """Return an array's entries as an FCIDUMP has them, with `number` applied to their indices."""
    text = ""
    for indices in np.argwhere(array):
        if keep(*indices):
            x = array[tuple(indices)].item()
            value = f"({x.real!r},{x.imag!r})" if isinstance(x, complex) else repr(x)
            text += " ".join(map(str, [value, *number(indices) + 1, 0, 0][:5])) + "\n"
    return text


def once(p, q, r=0, s=0):
    """Keep one of the integrals that are equal for real orbitals."""
    return p >= q and r >= s and (p, q) >= (r, s)


def test_h2_has_its_full_ci_energy_and_counts():
    system = CustomSystem(hamiltonian=DATA / "h2.fcidump")
    assert ground_energy(system) == pytest.approx(-1.1372838345, abs=1e-10)
    assert (system.sites, system.electrons, system.spin) == (4, 2, 0)
    assert "chemists' order" in system.notes[0] and "up on mode 2p" in system.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys", "counts", "energy"),
    [
        ("lih", {}, (12, 4, 0), -7.882324378883),
        ("lih", {"frozen": 1}, (10, 2, 0), -7.882096599920),
        ("lih", {"frozen": 1, "active": 2}, (4, 2, 0), -7.862128833408),
        ("lih", {"frozen": [0], "active": [5, 1, 2]}, (6, 2, 0), -7.881072044030),
        ("h3_unrestricted", {}, (6, 3, 1), -1.573827949963),
    ],
)
def test_energies_equal_pyscfs(name, keys, counts, energy):
    system = CustomSystem(hamiltonian=DATA / f"{name}.fcidump", **keys)
    assert (system.sites, system.electrons, system.spin) == counts
    assert lowest_in_sector(system) == pytest.approx(energy, abs=1e-10)


@pytest.mark.parametrize(
    "content",
    [
        " &FCI NORB=  2,NELEC=  2,MS2= 0,\n  ORBSYM=1,5,\n  ISYM=1,\n /\n" + BODY,
        "&FCI\nNORB=2,\nNELEC=2,\nMS2=0,\nUHF=.FALSE.,\nPNTGRP=D2H,\n&END\n" + BODY,
        " $FCI NORB=  2,NELEC=  2,\n MEMORY=  1000000\n $END\n" + BODY,
        "&FCI NORB= 2 NELEC= 2,MS2= 0\n ORBSYM=2*1,\n ISYM=1 UHF=F IUHF=0 SYMLZ=0,0 &\n" + BODY,
        "! H2, in a.u./bohr\n&FCI NELEC =2, NORB =2 ! [two]\n/\n\n" + BODY + "\n\n",
        "&FCI NORB=2,NELEC=2,CORE=0.7151043390810812D0/\n" + BODY.rpartition(" 0.715")[0],
        H2.lower(),
        H2.replace("\n", "\r\n").encode("utf-16"),
        H2.replace("\n", "\r").encode("utf-8-sig"),
        ("! énergie\n" + H2).encode("cp1252"),
        H2.replace(" ", "\t"),
        H2.replace(" ", "\u00a0").replace("-", "−"),
        re.sub(r"0\.(\d+)", r"\1D-16", H2),
        re.sub(r"0(\.\d+)", r"\1+000", H2),
        H2.replace(BODY, re.sub(r"(?<=\d) +", ",", BODY)),
        H2.replace(BODY, "".join(reversed(BODY.splitlines(keepends=True)))),
        H2 + " -0.58 1 0 0 0\n 0.67 2 0 0 0\n",
    ],
    ids=range(17),
)
def test_each_dialect_gives_the_same_system(read, content):
    system, expected = read(content), read(H2)
    assert system.terms() == pytest.approx(expected.terms(), abs=1e-15)
    assert (system.electrons, system.spin, system.notes) == (2, 0, expected.notes)


def test_a_three_digit_exponent_needs_no_letter(read):
    assert read("&FCI NORB=1/\n0.5-100 1 1 0 0").terms()[(0, 1), (0, 0)] == 0.5e-100


@pytest.mark.parametrize(
    "keep",
    [once, lambda p, q, r=0, s=0: p >= q and r >= s, lambda *_: True, lambda *n: once(*n[::-1])],
)
def test_an_integral_counts_once_however_often_it_is_listed(read, keep):
    one, two = random_integrals(0, 3)
    body = lines(two[::2, ::2, ::2, ::2], keep=keep) + lines(one[::2, ::2], keep=keep)
    system = read(f"&FCI NORB=3/\n{body}0.5 0 0 0 0")
    assert_allclose(matrix_of(system), molecule_matrix(0.5, one, two), atol=1e-12)
    assert system.electrons is None


@pytest.mark.parametrize("layout", ["Molpro", "Psi4", "qiskit-nature"])
def test_unrestricted_layouts(read, layout):
    one, two = random_integrals(1, restricted=False)
    if layout == "Molpro":
        up, down = slice(0, None, 2), slice(1, None, 2)
        blocks = [
            lines(two[up, up, up, up], keep=once),
            lines(two[down, down, down, down], keep=once),
            lines(two[up, up, down, down], keep=lambda p, q, r, s: p >= q and r >= s),
            lines(one[up, up], keep=once),
            lines(one[down, down], keep=once),
        ]
        text = "NORB=2,IUHF=1/\n" + "".join(block + "0.0 0 0 0 0\n" for block in blocks)
    elif layout == "Psi4":
        text = "NORB=4,UHF=.TRUE./\n" + lines(two, keep=once) + lines(one, keep=once)
    else:
        text = "NORB=2/\n" + "".join(
            lines(x, lambda n: n // 2 + 2 * (n % 2), once) for x in (two, one)
        )
    system = read(f"&FCI {text}0.5 0 0 0 0")
    assert_allclose(matrix_of(system), molecule_matrix(0.5, one, two), atol=1e-12)


@pytest.mark.parametrize("columns", [False, True])
def test_complex_orbitals(read, columns):
    one, two = random_integrals(2, real=False)
    body = lines(two[::2, ::2, ::2, ::2], keep=lambda p, q, r, s: (p, q) >= (r, s))
    body += lines(one[::2, ::2], keep=once)
    system = read("&FCI NORB=2/\n" + (re.sub("[(,)]", " ", body) if columns else body))
    assert_allclose(matrix_of(system), molecule_matrix(0, one, two), atol=1e-12)
    assert "complex orbitals" in system.notes[0] and "no constant" in system.notes[1]


def test_orbitals_of_definite_angular_momentum_get_no_term_that_changes_it(read):
    body = "/\n0.3 1 2 2 1\n-1 1 1 0 0"
    pair_hop = ((0, 1), (1, 1), (3, 0), (2, 0))
    assert pair_hop in read("&FCI NORB=2" + body).terms()
    assert pair_hop not in read("&FCI NORB=2, SYMLZ=-1,1" + body).terms()


def test_repeats_that_differ_by_rounding_are_noted(read):
    assert "differ by up to 1.4e-09" in read(H2 + "0.6637114 1 1 2 2").notes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (H2.replace("&END", ""), "never ends"),
        (H2.replace("NORB", "N"), "no NORB"),
        (H2.replace("NORB=   2", "NORB=50001"), "no NORB from 1 to 50,000"),
        (H2.replace("NORB=   2", "NORB=two"), "'TWO' in its header's NORB"),
        (H2.replace("NORB=   2", "NORB=1"), "line 6 has the indices 1 1 2 2, past NORB = 1"),
        (H2.replace("ORBSYM=", "ORBSYM=" + "99999*1," * 11), "ORBSYM is too long"),
        (H2.replace("0.67475", "0,67475"), "line 5 .*decimal comma"),
        (H2.replace(".", ","), "line 5 .*decimal comma"),
        (H2.replace("0.6747559268144483", "NaN"), "line 5 .*not a finite value"),
        (H2.replace("0.6747559268144483", "1e999"), "line 5 .*not a finite value"),
        (H2[:-5], "line 12 .*four indices"),
        (H2.partition(" -1.25")[0], "cut short"),
        (H2 + H2, "line 13 .*second FCIDUMP"),
        (H2 + "0.1 0 0 0 0", "line 13 .*second constant"),
        (H2 + "0.1 0 1 0 1", "line 13 .*count orbitals from 1"),
        (H2 + "0.66 1 2 1 2", "lines 7 and 13 .*chemists' order"),
        (H2 + "(0,1) 1 1 0 0", "lines 10 and 13"),
        ("&FCI NORB=1/\n(1,1) 1 1 0 0", "line 2 has a complex value"),
        (H2.replace("ISYM=1", "IUHF=1"), "does not tell its spins apart"),
        (H2.replace("ISYM=1", "UHF=T"), "line 7 .*flip a spin"),
        (H2.replace("ISYM=1", "TREL=.TRUE."), "relativistic"),
        (H2.replace(BODY, "0 0 0 0 0\n" * 5 + BODY), "line 10 .*wrong block"),
        ("&FCI NORB=1,IUHF=1/\n" + "0 0 0 0 0\n" * 4 + "1 1 1 0 0", "cut short"),
    ],
    ids=lambda value: value[:12] if "FCI" not in value else "",
)
def test_a_bad_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_molecule_past_the_limit_is_read_in_an_active_space(monkeypatch):
    monkeypatch.setattr(integrals, "MOST_TERMS", 200)
    for source in (LIH, MOLECULES / "H1-Li1_sto-3g_singlet_1.45.hdf5"):
        with pytest.raises(InputError, match=r"more than 200 terms.*system.frozen"):
            CustomSystem(hamiltonian=source)
        assert CustomSystem(hamiltonian=source, frozen=1, active=2).sites == 4


def test_a_molecules_active_space_equals_openfermions():
    molecule = openfermion.MolecularData(filename=str(MOLECULES / "H1-Li1_sto-3g_singlet_1.45"))
    system = CustomSystem(hamiltonian=molecule, frozen=1, active=[2, 1])
    expected = matrix_of(molecule.get_molecular_hamiltonian([0], [2, 1]))
    assert_allclose(matrix_of(system), expected, atol=1e-12)
    assert "the source's 2, 1" in system.notes[0] and "constant: 0." in system.notes[0]


@pytest.mark.parametrize(("frozen", "active"), [(0, 1), (1, 0), (1, 2), (2, 0)])
def test_an_active_space_is_a_block_of_any_operators_matrix(frozen, active):
    operator = random_operator(frozen + 3 * active, 6, (2, 4) * 6)
    for p, q in itertools.product(range(6), repeat=2):
        term = openfermion.FermionOperator(f"{q} {2 * active}^ {p}^ {2 * active + 1}", p + 1j * q)
        operator += term + openfermion.hermitian_conjugated(term)
    system = CustomSystem(hamiltonian=operator, frozen=[frozen], active=[active])

    def states(a, modes, start):
        up, down = (a[n].conj().T for n in modes)
        return np.array([start, up @ start, down @ start, up @ down @ start]).T

    def vacuum(a):
        return np.linalg.eigh(sum(x.conj().T @ x for x in a))[1][:, 0]

    large, small = annihilators(6), annihilators(2)
    core = states(large, (2 * frozen, 2 * frozen + 1), vacuum(large))[:, 3]
    outer, inner = (
        states(large, (2 * active, 2 * active + 1), core),
        states(small, (0, 1), vacuum(small)),
    )
    expected = outer.conj().T @ dense(operator.terms, large) @ outer
    assert_allclose(inner.conj().T @ matrix_of(system) @ inner, expected, atol=1e-12)


def test_counts_follow_the_energies_when_orbitals_are_sorted_by_symmetry(read):
    text = "&FCI NORB=3,NELEC=4,ORBSYM=1,1,5/\n-9 1 1 0 0\n-1 2 2 0 0\n-8 3 3 0 0\n0 0 0 0 0\n"
    assert "need not be the lowest" in read(text).notes[1]
    with pytest.raises(InputError, match=r"^frozen = 1 .*sorts them by symmetry.*list them"):
        read(text, frozen=1)
    system = read(text + "-9 1 0 0 0\n-1 2 0 0 0\n-8 3 0 0 0", frozen=1, active=1)
    assert ground_energy(system) == pytest.approx(-34)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"frozen": 3}, "takes 6 electrons, of 4"),
        ({"frozen": 7}, "more than the 6 orbitals"),
        ({"frozen": 6}, "no active orbital"),
        ({"frozen": -1}, "negative"),
        ({"frozen": True}, "not a real number"),
        ({"frozen": 1.5}, "not a whole number"),
        ({"active": 1}, "no room for the 4 electrons"),
        ({"active": []}, "no active orbital"),
        ({"active": [1, 2]}, "leaves out the lowest orbital, 0; give the filled ones as frozen"),
        ({"active": [0, 6]}, "use 0 to 5"),
        ({"active": [1, 1]}, "repeats"),
        ({"active": [0, 1], "frozen": [0]}, "repeats"),
        ({"froze": 1}, "did you mean frozen"),
    ],
)
def test_an_impossible_space_is_refused(keys, message):
    with pytest.raises(InputError, match=f"^{next(iter(keys))} = .*{message}"):
        CustomSystem(hamiltonian=LIH, **keys)


def test_a_stored_active_space_is_not_frozen_twice(tmp_path):
    keys = {"system.hamiltonian": LIH, "system.frozen": 1, "system.active": 2}
    experiment = cooling({"0^ 0": 1}).replace(keys)
    qcool.save(experiment, tmp_path / "e.toml")
    assert qcool.load(tmp_path / "e.toml") == experiment
    assert experiment.system.electrons == 2
    with pytest.raises(InputError, match="set hamiltonian to the source as well"):
        experiment.replace({"system.frozen": 1})


@pytest.mark.parametrize("orbitals", [200, 40_000])
def test_a_header_far_larger_than_its_integrals_is_refused(tmp_path, orbitals):
    lines = "0.6 1 1 1 1\n-1.2 1 1 0 0\n-0.4 2 2 0 0\n0.7 0 0 0 0\n"
    (path := tmp_path / "sparse").write_text(f"&FCI NORB={orbitals},NELEC=2\n&END\n{lines}")
    with pytest.raises(InputError, match=rf"no integrals on {orbitals - 2:,} .* system\.active"):
        CustomSystem(hamiltonian=path)
    assert CustomSystem(hamiltonian=path, active=2).sites == 4


def test_counts_follow_the_mean_field_where_each_orbital_has_its_own_symmetry(tmp_path):
    source = DATA / "n2_by_symmetry.fcidump"
    system = CustomSystem(hamiltonian=source, active=5)
    assert ground_energy(system, stated_sector(system)) == pytest.approx(-107.602030, abs=1e-6)
    (unlabelled := tmp_path / "n2").write_text(source.read_text().replace("1,2,3,5,6,7", "6*1"))
    assert "(1, 2, 0, 4, 5, 3)" in CustomSystem(hamiltonian=unlabelled, active=5).notes[1]
    assert "Check" not in str(
        CustomSystem(hamiltonian=DATA / "lih.fcidump", frozen=1, active=2).notes
    )
