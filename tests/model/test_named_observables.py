"""Observables by name, against closed forms."""

import numpy as np
import pytest

import qcool
from qcool import InputError
from qcool.model.experiment import without_labels


def ground(observables, **system):
    return qcool.Experiment(
        system=system,
        coupling={"kind": "none"},
        protocol={"delta": 1, "time": 1, "cycles": 0, "initial": "ground"},
        observables=observables,
    )


def values(experiment, engine="fock"):
    return {name: curve[0] for name, curve in qcool.run(experiment, engine).observables.items()}


@pytest.mark.parametrize("interaction", [0, 4, 12, -3])
def test_the_hubbard_dimer(interaction):
    root = np.hypot(interaction, 4)
    double = (1 - interaction / root) / 4
    expected = {
        "density": 1,
        "density 1": 1,
        "spin z 0": 0,
        "Double  Occupancy": double,
        "double_occupancy 1": double,
        "density correlation 0, 1": 1 - 2 * double,
        "density correlation 0 0": 1 + 2 * double,
        "spin z correlation": -(1 - 2 * double) / 4,
        "spin correlation 1 0": -3 * (1 - 2 * double) / 4,
        "spin correlation 1 1": 3 * (1 - 2 * double) / 4,
        "bond energy": -8 / root,
    }
    experiment = ground({phrase: phrase for phrase in expected}, model="hubbard", lattice=[2])
    changed = experiment.replace({"system.interaction": interaction})
    assert values(changed) == pytest.approx(expected, abs=1e-9)


def test_spin_z_is_up_minus_down():
    experiment = ground({"s": "each spin z"}, model="hubbard", lattice=[2])
    found = values(experiment.replace({"protocol.initial": "1001"}))
    assert found == pytest.approx({"s_0": 0.5, "s_1": -0.5})


def test_each_follows_the_lattice_through_a_save_and_a_change(tmp_path):
    wanted = {"n": "each density", "b": "each bond energy", "mean": "density"}
    keys = {"model": "spinless", "disorder": 2, "seed": 4}
    qcool.save(ground(wanted, lattice=[2], **keys), tmp_path / "e.toml")
    ladder = qcool.load(tmp_path / "e.toml").replace({"system.lattice": [2, 3]})
    assert ladder.to_dict()["observables"] == wanted
    hopping = np.zeros((6, 6))
    for ((p, _), (q, _)), value in ladder.system.terms().items():
        hopping[p, q] = value.real
    levels, orbitals = np.linalg.eigh(hopping)
    filled = orbitals[:, levels < 0] @ orbitals[:, levels < 0].T
    bonds = [(0, 1), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4), (4, 5)]
    expected = {f"n_{i}": filled[i, i] for i in range(6)} | {"mean": filled.trace() / 6}
    expected |= {f"b_{i}_{j}": -2 * filled[i, j] for i, j in bonds}
    assert values(ladder, "gaussian") == pytest.approx(expected)


def test_bond_energies_hold_the_interaction_and_the_pairing():
    for system in ({"model": "spinless", "lattice": [4]}, {"sites": 4, "theta": 0}):
        experiment = ground({"b": "bond energy"}, boundary="periodic", interaction=1.3, **system)
        result = qcool.run(experiment, "fock")
        assert 4 * result.observables["b"] == pytest.approx(result.energy)


def test_ones_own_hamiltonian_has_spin_if_it_states_one():
    terms = ground({}, model="hubbard", lattice=[2]).system.terms()
    experiment = ground({"d": "double occupancy"}, hamiltonian=terms, spin=0)
    again = qcool.Experiment.from_dict(without_labels(experiment).to_dict())
    assert values(again) == pytest.approx({"d": 0.25})


@pytest.mark.parametrize(
    ("observables", "message"),
    [
        ({"d": "densty"}, "observables.d = 'densty' .* did you mean density"),
        ({"d": "double occupancy"}, "needs two spins"),
        ({"d": "density -1"}, "no known observable; did you mean density"),
        ({"d": "density 3"}, "use 0 to 2"),
        ({"d": "density 0 1"}, 'write "density", "density 0" or "each density"'),
        ({"d": "bond energy 0 2"}, "no bond joins"),
        ({"n_1": "density", "n": "each density"}, "repeats the name n_1"),
        ({"thermal": "each density"}, "qcool's own columns"),
    ],
)
def test_refusals(observables, message):
    with pytest.raises(InputError, match=message):
        ground(observables, model="spinless", lattice=[3])
