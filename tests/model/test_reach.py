"""A run whose target is not the one that was meant says so."""

import warnings

import pytest

import qcool

DIMER = qcool.Experiment(
    system=qcool.CustomSystem(hamiltonian={"0^ 1": -1, "1^ 0": -1, "0^ 0": 0.4}),
    coupling=qcool.Coupling(g=0.2, kind="density"),
    protocol=qcool.Protocol(delta=2, time=3, cycles=1, initial="10"),
)
HEATS = "a bath of qubits cannot undo"


def test_a_sound_experiment_gets_no_warning():
    with warnings.catch_warnings(action="error"):
        assert not any(HEATS in note for note in qcool.run(DIMER, "fock").notes)


@pytest.mark.parametrize("start", ["vacuum", "11"])
def test_a_start_that_is_alone_in_its_sector_has_nothing_to_cool(start):
    with pytest.warns(UserWarning, match="Only one state has that"):
        qcool.run(DIMER.replace({"protocol.initial": start}), "fock")


def test_more_sites_than_the_hamiltonian_has_are_named():
    longer = DIMER.replace({"system.sites": 3, "protocol.initial": "100"})
    with pytest.warns(UserWarning, match="system.sites = 3, but system.hamiltonian acts on 2"):
        qcool.run(longer, "fock")


def test_noise_under_a_bath_of_qubits_is_said_to_change_the_scale():
    clean = qcool.run(DIMER, "fock")
    noisy = qcool.run(DIMER.replace({"noise.kappa": 0.01}), "fock")
    assert any(HEATS in note for note in noisy.notes)
    assert noisy.mixed_energy == pytest.approx(0.2)
    assert noisy.ground_energy == pytest.approx(clean.ground_energy)


HUBBARD = DIMER.replace(
    {
        "system": {"model": "hubbard", "lattice": [2], "interaction": 4, "electrons": 2, "spin": 0},
        "protocol.initial": "1001",
    }
)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"system.spin": 2}, "has spin = 2, but"),
        ({"protocol.initial": "1010"}, "has spin = 0, but"),
        ({"system.spin": 2, "system.electrons": None}, "not kept without system.electrons"),
    ],
)
def test_a_spin_that_is_not_the_targets_is_named(changes, words):
    with pytest.warns(UserWarning) as given:
        notes = qcool.run(HUBBARD.replace(changes), "fock").notes
    assert any(words in note for note in notes)
    assert any(words in str(warning.message) for warning in given)


@pytest.mark.parametrize("coupling", ["density", "exchange"])
def test_a_spin_that_is_the_targets_gets_no_warning(coupling):
    experiment = HUBBARD.replace({"coupling.kind": coupling})
    with warnings.catch_warnings(action="error"):
        assert qcool.run(experiment, "fock").ground_energy == pytest.approx(-(8**0.5))


def test_a_gaussian_steady_state_warns_as_a_run_does():
    other = DIMER.replace({"system.electrons": 2, "coupling.kind": "exchange"})
    assert "has 2 electrons" in qcool.steady_state(other).notes[0]
