"""The values that observables should reach, against brute force, and a result's doubts."""

import dataclasses
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest

import qcool
from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.resolved.target import Target
from qcool.model.resolved.target_values import target_values
from qcool.model.systems import levels
from qcool.model.systems.lattice import Lattice
from qcool.model.systems.sector import stated_sector
from tests.cases import chain

OPERATORS = {
    "n": {"0^ 0": 1},
    "pair": {"0^ 0 1^ 1": 1},
    "current": {"0^ 2": "1+0.5j", "2^ 0": "1-0.5j"},
    "pairing": {"0 1": "0.3+1j", "1^ 0^": "0.3-1j"},
}
OBSERVABLES = chain(3, observables=OPERATORS).observables


def hubbard(length, interaction, electrons=None, spin=None, **keys):
    keys |= {"interaction": interaction, "electrons": electrons, "spin": spin}
    return Lattice(model="hubbard", lattice=[length], **keys)


def brute_force(system, temperature):
    states = sector.states() if (sector := stated_sector(system)) else None
    energies, vectors = np.linalg.eigh(fock_matrix(system.terms(), system.sites, states).toarray())
    gaps = energies - energies[0]
    weights = np.exp(-gaps / temperature) if temperature else gaps < 1e-9
    rho = vectors * weights @ vectors.conj().T / weights.sum()
    matrices = {name: fock_matrix(o, system.sites, states) for name, o in OBSERVABLES.items()}
    return {name: (matrix @ rho).trace().real for name, matrix in matrices.items()}


@pytest.mark.parametrize("temperature", [None, 0.7])
@pytest.mark.parametrize(
    ("system", "is_degenerate"),
    [
        (qcool.Chain(sites=5, theta=0.4), False),
        (qcool.Chain(sites=4, theta="pi/4"), True),
        (qcool.Chain(sites=3, theta=0.9, boundary="open", interaction=0.7), False),
        (hubbard(3, 0), True),
        (hubbard(3, 4), True),
        (hubbard(4, 4, 4, 0), False),
        (hubbard(4, 0, 4, 0, disorder=1), False),
        (hubbard(4, 0, 4, 0, boundary="periodic"), True),
    ],
)
def test_target_values_are_those_of_brute_force(system, is_degenerate, temperature):
    values, notes = target_values(Target(system, stated_sector(system), temperature), OBSERVABLES)
    assert list(values) == list(OPERATORS)
    assert values == pytest.approx(brute_force(system, temperature), abs=1e-9)
    assert ("several ground states" in " ".join(notes)) == (is_degenerate and not temperature)


@pytest.mark.parametrize("theta", [0.4, "pi/4"])
def test_a_long_ring_has_the_target_that_the_engine_starts_in(theta):
    result = qcool.run(
        chain(102, theta, observables=OPERATORS, protocol__initial="ground"), "gaussian"
    )
    assert result.target_observables == pytest.approx(
        {k: v[0] for k, v in result.observables.items()}
    )


@pytest.mark.slow
@pytest.mark.parametrize(("spin", "known"), [(1, set(OPERATORS)), (None, {"pair", "pairing"})])
def test_dmrg_gives_the_values_on_which_its_ground_states_agree(spin, known, monkeypatch):
    pytest.importorskip("tenpy")
    system = hubbard(3, 3.3, 3, spin)
    monkeypatch.setattr(levels, "MOST_SPARSE_STATES", 4)
    values, notes = target_values(Target(system, stated_sector(system), None), OBSERVABLES)
    wanted = {name: value for name, value in brute_force(system, None).items() if name in known}
    # The hopping of one spin is the same in both states of a doublet.
    values.pop("current", None), wanted.pop("current", None)
    assert values == pytest.approx(wanted, abs=1e-6)
    assert bool(notes) == (spin is None)


def test_a_target_is_stored_tabulated_and_drawn(tmp_path):
    qcool.run(chain(3, observables=OPERATORS), "fock").save(tmp_path / "r.json")
    result = qcool.load_result(tmp_path / "r.json")
    wanted = brute_force(result.experiment.system, None)["pair"]
    assert result.to_dataframe()["target_pair"].iloc[-1] == pytest.approx(wanted)
    assert result.table().columns["<pair>"][-1] == f"{wanted:.6f}"
    level = result.plot(observable="pair").lines[-1]
    assert (level.get_label(), level.get_ydata()[0]) == ("ground state", pytest.approx(wanted))
    plt.close()


@pytest.mark.parametrize("curve", ["energy", "reference_energy", "predicted_energy"])
def test_an_energy_below_the_ground_energy_is_noticed(curve):
    result = dataclasses.replace(qcool.run(chain(3), "gaussian"), engine="aer", notes=("Assumed.",))
    low = np.r_[result.energy[:-1], result.ground_energy - 0.01]
    with pytest.warns(UserWarning, match="below the ground energy"):
        doubted = dataclasses.replace(result, **{curve: low})
    assert doubted.table().notes[0].startswith("Warning: An energy lies below the ground energy")
    with warnings.catch_warnings(action="error"):
        assert dataclasses.replace(doubted, seed=1).notes == doubted.notes
        dataclasses.replace(result, energy=low, energy_stderr=np.full(len(low), 0.005))


@pytest.mark.parametrize("engine", ["aer", "fock"])
@pytest.mark.parametrize("seed", range(3))
def test_a_sector_of_one_state_has_no_relative_energy(engine, seed):
    system = Lattice(model="spinless", lattice=[3], interaction=0.37, disorder=2, seed=seed)
    keys = {"coupling__kind": "density", "protocol__initial": "111", "protocol__cycles": 1}
    with pytest.warns(UserWarning, match="nothing to cool"):
        assert qcool.run(chain(system=system, **keys), engine).relative_energy is None


@pytest.mark.slow
def test_a_long_thermal_run_has_its_trace_distance_at_a_few_cycles():
    keys = {"protocol__temperature": 1, "protocol__initial": "mixed", "boundary": "open"}
    long, short = (qcool.run(chain(8, protocol__cycles=n, **keys), "gaussian") for n in (150, 30))
    assert np.flatnonzero(np.isfinite(long.thermal_distance)).tolist() == list(range(0, 151, 30))
    assert long.thermal_distance[30] == pytest.approx(short.thermal_distance[30])
    assert np.isfinite(long.thermal_relative_entropy).all() and "some cycles only" in repr(long)


def test_a_narrow_range_has_plain_ticks():
    result = qcool.run(chain(3), "gaussian")
    flat = dataclasses.replace(result, particle_number=1.5 + 1e-5 * np.arange(len(result.energy)))
    axes = flat.plot(observable="particle_number")
    axes.figure.canvas.draw()
    assert not axes.yaxis.get_offset_text().get_text()
    assert "1.50002" in [label.get_text()[:7] for label in axes.get_yticklabels()]
    plt.close()
