"""A system's electron count, spin and notes: where they come from, and where they go."""

import itertools

import openfermion
import pytest

import qcool
from qcool.errors import InputError
from qcool.model.systems.custom import CustomSystem
from tests.model.systems import DATA, H2_FILE, HEH_FILE, cooling


def test_a_molecule_brings_its_counts():
    cation = CustomSystem(hamiltonian=HEH_FILE)
    assert (cation.electrons, cation.spin) == (2, 0)
    molecule = openfermion.MolecularData(filename=str(H2_FILE))
    molecule.multiplicity = 3
    assert CustomSystem(hamiltonian=molecule).spin == 2


def test_a_given_count_wins_and_takes_no_spin_from_the_file():
    system = CustomSystem(hamiltonian=H2_FILE, electrons=1)
    assert (system.electrons, system.spin) == (1, None)
    assert "in place of the molecule's 2" in system.notes[-1]


def test_a_count_that_the_integrals_cannot_hold_is_ignored_with_a_note():
    molecule = openfermion.MolecularData(filename=str(H2_FILE))
    molecule.n_electrons = 10
    system = CustomSystem(hamiltonian=molecule)
    assert system.electrons is None and "10 electrons" in system.notes[-1]


def test_counts_and_notes_survive_replacing_and_saving(tmp_path):
    experiment = cooling(HEH_FILE).replace({"system.notes": "Made for a test."})
    qcool.save(experiment.replace({"protocol.cycles": 9}), tmp_path / "e.toml")
    assert qcool.load(tmp_path / "e.toml").system == experiment.system
    assert (experiment.system.electrons, experiment.system.notes) == (2, ("Made for a test.",))


def test_a_system_without_them_stores_no_new_key():
    stored = cooling({"0^ 0": 1}).to_dict()["system"]
    assert list(stored) == ["hamiltonian", "chemical_potential", "boundary"]


@pytest.mark.parametrize("modes", [1, 4, 5])
def test_exactly_the_counts_of_some_state_are_accepted(modes):
    states = itertools.product((0, 1), repeat=modes)
    possible = {(sum(state), sum(state[::2]) - sum(state[1::2])) for state in states}
    for electrons, spin in itertools.product(range(-1, 7), range(-4, 5)):
        keys = {"hamiltonian": {"0^ 0": 1}, "sites": modes, "electrons": electrons, "spin": spin}
        if (electrons, spin) in possible:
            assert CustomSystem(**keys).spin == spin
        else:
            with pytest.raises(InputError, match=r"^(electrons|spin) = .*; give"):
                CustomSystem(**keys)


def test_a_new_source_takes_nothing_from_the_old_one(tmp_path):
    old = cooling(DATA / "h3_unrestricted.fcidump")
    qcool.save(old, tmp_path / "e.toml")
    for source in (HEH_FILE, {"0^ 0": 1, "5^ 5": 1}):
        changes = {"system.hamiltonian": source}
        assert old.replace(changes) == qcool.load(tmp_path / "e.toml", changes) == cooling(source)
    assert old.replace(changes | {"system.electrons": 1}).system.electrons == 1


@pytest.fixture
def lih_cation(tmp_path):
    (tmp_path / "e.toml").write_text(
        f"[system]\nhamiltonian = '{DATA / 'lih.fcidump'}'\nfrozen = 1\nactive = 2\nelectrons = 1\n"
        "[coupling]\ng = 0.2\n[protocol]\ndelta = 1\ntime = 1\ncycles = 1\n"
    )
    return tmp_path / "e.toml"


def test_keys_written_beside_a_path_apply_to_whichever_file_it_names(lih_cation):
    other = str(DATA / "h3_unrestricted.fcidump")
    system = qcool.load(lih_cation, {"system.hamiltonian": other, "system.electrons": 2}).system
    assert (system.sites, system.electrons) == (4, 2)
    assert qcool.load(lih_cation, {"system.hamiltonian": other}).system.electrons == 1


def test_editing_one_term_of_a_file_keeps_its_active_space(lih_cation):
    whole = qcool.load(lih_cation).system
    edited = qcool.load(lih_cation, {"system.hamiltonian.constant": 5}).system
    assert edited.terms() == whole.terms() | {(): 5}
    assert (edited.electrons, edited.notes) == (1, whole.notes)


def test_printed_terms_in_an_experiment_file_are_no_path(lih_cation):
    changes = dict.fromkeys(["system.frozen", "system.active"]) | {
        "system.hamiltonian": "1/2 [0^ 0]"
    }
    assert qcool.load(lih_cation, changes).system.terms() == {((0, 1), (0, 0)): 0.5}
