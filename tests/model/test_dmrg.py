"""DMRG against exact diagonalisation, and what a result says of it."""

import sys

import numpy as np
import pytest

from qcool.model.resolved.target import target_of
from qcool.model.systems import dmrg, levels
from qcool.model.systems.sector import Sector, spin_groups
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


def test_past_sixteen_modes_the_target_comes_from_dmrg():
    free, nearly = (chain(17, 1.2, "open", system__interaction=v) for v in (0, 1e-9))
    target = target_of(nearly)
    assert target.ground_energy == pytest.approx(target_of(free).ground_energy, abs=1e-7)
    assert "upper bound from DMRG. It moved by" in target.notes()[0]


@pytest.mark.slow
def test_a_search_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(dmrg, "BOND_DIMENSIONS", (2, 3))
    monkeypatch.setattr(levels, "MOST_SPARSE_STATES", 4)
    system = chain(6, 0.7, system__interaction=0.31).system
    assert "has not converged" in levels.ground_energy_note(system)


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (custom(interacting(18, 8)), "DMRG needs a chain"),
        (chain(system={"hamiltonian": {"0^ 0 1^ 1": 1}, "sites": 17}).system, "falls into parts"),
        (chain(201, system__interaction=1).system, "up to 200 modes"),
        (chain(17, system__interaction=0.123).system, 'pip install ".[dmrg]"'),
    ],
)
def test_a_ground_energy_out_of_reach_is_explained(system, cause, monkeypatch):
    monkeypatch.setitem(sys.modules, "tenpy", None)
    assert levels.ground_energy(system) is None
    assert cause in levels.ground_energy_note(system)
