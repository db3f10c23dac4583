import numpy as np
import pytest
from numpy.testing import assert_allclose

from qcool.gaussian import momentum, real_space, real_steady
from tests import brute_force
from tests.cases import chain, random_experiment
from tests.gaussian.variants import SKEW, VARIANTS


def assert_same_curves(experiment):
    ours, theirs = momentum.evolve(experiment), real_space.evolve(experiment)
    for key in ("energy", "particle_number", "ground_energy"):
        assert_allclose(getattr(ours, key), getattr(theirs, key), rtol=0, atol=1e-11)
    if theirs.fidelity is None:
        assert ours.fidelity is None and ours.notes == theirs.notes != ()
    else:
        assert_allclose(ours.fidelity, theirs.fidelity, rtol=0, atol=1e-11)
    assert_allclose(ours.mode_energy.sum(axis=1), ours.energy, rtol=0, atol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("quadrant", range(4))
@pytest.mark.parametrize("draw", range(2))
def test_equals_real_space(variant, quadrant, draw):
    seed = 8 * list(VARIANTS).index(variant) + 4 * draw + quadrant
    theta = np.pi / 2 * (quadrant + np.random.default_rng(seed).random())
    experiment = random_experiment(
        seed, range(2, 7), theta=theta, boundary="periodic", **VARIANTS[variant]
    )
    assert_same_curves(experiment)
    ours, theirs = momentum.steady_state(experiment), real_steady.steady_state(experiment)
    for key in ("relative_energy", "energy", "log_fidelity", "particle_number"):
        assert getattr(ours, key) == pytest.approx(getattr(theirs, key), abs=1e-10)
    # Real space also has correlations between unequal momenta, which no initial state excites.
    assert ours.cooling_rate >= theirs.cooling_rate * (1 - 1e-9)


@pytest.mark.parametrize("initial", ["vacuum", "ground", "highest", "mixed"])
@pytest.mark.parametrize("theta", [0, "pi/4", "pi/2", "3*pi/4"])
def test_flat_bands_and_zero_modes(theta, initial):
    assert_same_curves(chain(6, theta, protocol__initial=initial, protocol__delta=[1, 0]))


def test_equals_the_master_equation():
    experiment = chain(3, 2.0, coupling={"g": 0.4} | SKEW, noise__kappa=0.02)
    result = momentum.evolve(experiment)
    ours = [result.energy, result.fidelity, result.particle_number]
    assert_allclose(ours, brute_force.solve(experiment), rtol=0, atol=1e-9)


def test_more_blocks_than_one_group():
    assert_same_curves(chain(67, 0.9, coupling={"g": 0.2} | SKEW, protocol__cycles=2))


@pytest.mark.slow
@pytest.mark.parametrize("random_times", [False, True])
def test_more_cycles_than_one_stretch(random_times):
    assert_same_curves(
        chain(
            3,
            coupling__g=0.02,
            protocol__delta=[0.7, 0.9, 1.1],
            protocol__cycles=2060,
            protocol__random_times=random_times,
        )
    )


def test_no_cycles():
    assert_same_curves(chain(protocol__cycles=0, protocol__random_times=True))


def test_blocks_are_those_of_a_smaller_ring():
    small = momentum.steady_state(chain(10, coupling={"g": 0.1} | SKEW))
    large = momentum.steady_state(chain(10_000, coupling={"g": 0.1} | SKEW))
    assert_allclose(large.mode_relative_energy[::1000], small.mode_relative_energy, rtol=1e-10)
    assert_allclose(large.mode_cooling_rate[::1000], small.mode_cooling_rate, rtol=1e-10)


def test_mode_energy_is_dropped_before_it_outgrows_the_ring():
    result = momentum.evolve(chain(4000, protocol__cycles=2100))
    assert result.mode_energy is None and "mode_energy is left out" in result.notes[0]
    assert result.energy[-1] == pytest.approx(momentum.steady_state(result.experiment).energy)


def test_progress_rises_to_its_total():
    calls = []
    momentum.evolve(chain(200), lambda *pair: calls.append(pair))
    assert calls == sorted(calls) and calls[-1][0] == calls[-1][1]


def test_a_ring_that_stays_in_a_sector_is_measured_against_it():
    """Without bonds or a bath, the full ring is the only state of its sector."""
    experiment = chain(3, "pi/2", coupling={"kind": "none"}, protocol__initial="111")
    result = momentum.evolve(experiment)
    assert (result.ground_energy, result.mixed_energy) == pytest.approx((1.5, 1.5))
    assert result.relative_energy is None and result.fidelity is None
