"""DMRG against exact diagonalisation, and what a result says of it."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import qcool
from qcool.model.resolved.target import target_notes, target_of
from qcool.model.systems import dmrg, levels, mps
from qcool.model.systems.lattice import Lattice
from qcool.model.systems.sector import Sector, spin_groups, stated_sector
from tests.cases import chain

pytestmark = pytest.mark.slow

pytest.importorskip("tenpy")


def custom(terms):
    return chain(system={"hamiltonian": terms}).system


def interacting(modes, reach, seed=0):
    """Return complex hoppings and repulsions on modes that are numbered in no useful order."""
    rng = np.random.default_rng(seed)
    line, terms = rng.permutation(modes), {}
    for distance in range(1, reach + 1):
        for p, q in zip(line, line[distance:], strict=False):
            hop = complex(*rng.normal(size=2))
            terms |= {f"{p}^ {q}": hop, f"{q}^ {p}": hop.conjugate(), f"{p}^ {p} {q}^ {q}": 1.0}
    return terms


@pytest.mark.parametrize("theta", [0.4, -1.2])
def test_both_parities_of_a_ring_are_searched(theta):
    system = chain(5, theta, system__interaction=0.5).system
    assert dmrg.ground_energy(system).energy == pytest.approx(levels.ground_energy(system))


def test_every_filling_is_searched():
    system = custom(interacting(6, 2) | {f"{n}^ {n}": 1.5 for n in range(6)})
    assert dmrg.ground_energy(system).energy == pytest.approx(levels.ground_energy(system))


@pytest.mark.slow
def test_a_sector_is_respected():
    terms = {f"{n}^ {n} {n + 1}^ {n + 1}": 4 for n in (0, 2, 4)}
    terms |= {hop: -1 for n in range(4) for hop in (f"{n}^ {n + 2}", f"{n + 2}^ {n}")}
    system, (up, down) = custom(terms), spin_groups(6)
    # Three particles start with spins of one kind, if they are spread evenly over the modes.
    for sector in (Sector(((up, 3), (down, 1))), Sector(((range(6), 3),))):
        wanted = levels.ground_energy(system, sector)
        assert dmrg.ground_energy(system, sector).energy == pytest.approx(wanted)


def test_past_twenty_modes_the_target_comes_from_dmrg():
    free, nearly = (chain(21, 1.2, "open", system__interaction=v) for v in (0, 1e-9))
    target = target_of(nearly)
    assert target.ground_energy == pytest.approx(target_of(free).ground_energy, abs=1e-7)
    [note] = target_notes(nearly, target)
    assert note.startswith("The ground energy is an upper bound from DMRG (bond")


def test_a_search_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(dmrg, "BOND_DIMENSIONS", (2, 3))
    monkeypatch.setattr(levels, "MOST_SPARSE_STATES", 4)
    note = levels.ground_energy_note(chain(8, 0.7, system__interaction=0.31).system)
    assert note.startswith("Warning: ") and "has not converged" in note


def test_an_attractive_cluster_is_put_where_it_is_lowest():
    system = qcool.load(Path(__file__).parent / "data" / "attractive_20.toml").system
    sector = stated_sector(system)
    assert levels.ground_energy(system, sector) == pytest.approx(-37.484308, abs=1e-6)
    assert dmrg.ground_energy(system, sector).energy == pytest.approx(-37.484308, abs=1e-6)


@pytest.mark.parametrize(("length", "interaction"), [(7, 4), (8, 1e-9)])
def test_an_open_hubbard_chain_converges(length, interaction):
    keys = {"interaction": interaction, "electrons": length, "spin": length % 2}
    system = Lattice(model="hubbard", lattice=[length], **keys)
    found = dmrg.ground_energy(system, sector := stated_sector(system))
    assert found.energy == pytest.approx(levels.ground_energy(system, sector), abs=1e-6)
    assert found.doubt is None


def test_pairs_that_block_each_other_get_no_claim():
    hops = ((p, q) for n in range(0, 12, 2) for p, q in ((n, n + 2), (n + 2, n)))
    system = custom({f"{p}^ {p + 1}^ {q + 1} {q}": -1 for p, q in hops})
    sector = Sector(tuple(zip(spin_groups(14), (4, 2), strict=True)))
    assert levels.ground_energy(system, sector) == pytest.approx(-1 - 3**0.5)
    assert "cannot hop alone" in dmrg.ground_energy(system, sector).doubt


def test_a_cluster_that_can_sit_anywhere_is_right_or_doubted():
    terms = {f"{n}^ {n} {n + 1}^ {n + 1}": -4.069 for n in range(13)}
    system = custom(
        terms | {hop: -1 for n in range(13) for hop in (f"{n}^ {n + 1}", f"{n + 1}^ {n}")}
    )
    found = dmrg.ground_energy(system, sector := Sector(((range(14), 9),)))
    assert found.doubt or found.energy == pytest.approx(
        levels.ground_energy(system, sector), abs=1e-6
    )


def test_a_state_above_the_mean_field_is_doubted(monkeypatch):
    """Sweeps that do nothing leave a product state, which the mean field beats."""
    monkeypatch.setattr(mps.Trial, "lower", lambda trial, *_: vars(trial).update(energy=0, error=0))
    system = Lattice(model="spinless", lattice=[6], interaction=0.1)
    assert "mean-field state has the lower energy" in dmrg.ground_energy(system).doubt


def test_tenpy_is_given_every_argument_that_it_will_require():
    system = Lattice(model="spinless", lattice=[6], interaction=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        mps.Trial(mps.Line(system.terms(), 6, [range(6)]), frozenset([0, 2])).lower(4, 1e-3)
    assert not [each for each in caught if "unit_cell_width" in str(each.message)]


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (custom(interacting(22, 8)), "DMRG needs a chain"),
        (chain(system={"hamiltonian": {"0^ 0 1^ 1": 1}, "sites": 21}).system, "falls into parts"),
        (chain(201, system__interaction=1).system, "up to 200 modes"),
        (chain(21, system__interaction=0.123).system, 'pip install ".[dmrg]"'),
    ],
)
def test_a_ground_energy_out_of_reach_is_explained(system, cause, monkeypatch):
    monkeypatch.setitem(sys.modules, "tenpy", None)
    assert levels.ground_energy(system) is None
    assert cause in levels.ground_energy_note(system)
