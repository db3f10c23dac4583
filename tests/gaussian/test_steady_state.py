import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qcool.errors import InputError
from qcool.gaussian import momentum, real_steady
from qcool.gaussian.engine import run, steady_state
from qcool.model.experiment import Experiment
from tests.cases import REFERENCE, chain, random_experiment
from tests.gaussian import precise
from tests.gaussian.variants import AVERAGE, ENVIRONMENT, SKEW, SLICES, VARIANTS, weakened

BOUNDARIES = ["periodic", "open"]


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_reference_values(case):
    experiment = Experiment.from_dict(case["experiment"])
    result = steady_state(experiment) if "steady" in case else run(experiment)
    expected = case.get("steady", case)
    for key in expected.keys() - {"name", "method", "experiment"}:
        assert_allclose(getattr(result, key), expected[key], rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_is_where_cooling_ends(boundary, variant):
    changes = {"protocol__random_times": False, "noise__kappa": 0.03, "protocol__cycles": 600}
    experiment = random_experiment(len(variant), boundary=boundary, **changes | VARIANTS[variant])
    steady, result = steady_state(experiment), run(experiment)
    assert steady.method == result.method
    assert_allclose(steady.mode_energy, result.mode_energy[-1], rtol=0, atol=1e-10)
    for key in ("relative_energy", "energy", "fidelity", "particle_number"):
        curve = getattr(result, key)
        assert getattr(steady, key) == pytest.approx(None if curve is None else curve[-1])


WEAK = {
    "off resonance": {},
    "on resonance": {"protocol__delta": {"modes": 1}},
    "drawn, noisy": {"protocol__random_times": True, "noise__kappa": 0.02},
    "dsp": {"protocol__mode": "dsp"},
    "dsp, environment": {"protocol__mode": "dsp", "sites": 2} | ENVIRONMENT,
    "environment": {"sites": 2} | ENVIRONMENT,
    "slices": SLICES,
}


@pytest.mark.slow
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("name", WEAK)
def test_keeps_its_digits_at_weak_coupling(name, boundary):
    base = chain(theta=1.0, boundary=boundary, coupling={"g": 0.3} | SKEW, **WEAK[name])
    experiment = weakened(base, 1e-8)
    energy, rate = precise.steady(experiment)
    steady = steady_state(experiment)
    assert steady.relative_energy == pytest.approx(energy, rel=1e-10, abs=0)
    if "dsp" not in name or boundary == "open":
        assert steady.cooling_rate == pytest.approx(rate, rel=1e-10, abs=0)


@pytest.mark.parametrize("changes", [{}, AVERAGE, {"protocol__mode": "dsp"} | ENVIRONMENT])
@pytest.mark.parametrize("theta", [1.0, "pi/2"])
def test_degenerate_levels_at_weak_coupling(theta, changes):
    experiment = weakened(chain(5, theta, coupling={"g": 0.3} | SKEW, **changes), 1e-8)
    ours, theirs = real_steady.steady_state(experiment), momentum.steady_state(experiment)
    assert ours.relative_energy == pytest.approx(theirs.relative_energy, rel=1e-10)


def test_a_time_in_step_with_a_mode_is_flagged_at_weak_coupling():
    experiment = chain(6, "pi/2", protocol__time="pi", coupling__mu={0: 0.5})
    assert steady_state(experiment).notes == ()
    assert "fewer than six digits" in steady_state(weakened(experiment, 1e-8)).notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("changes", [{}, AVERAGE], ids=["fixed", "average"])
def test_rate_survives_a_period_that_forgets_everything(boundary, changes):
    """Repeating one cycle 700 times changes no rate, though the period's map underflows."""
    once = chain(2, 1.0, boundary, coupling={"g": 0.3} | SKEW, noise__kappa=0.3, **changes)
    count = 40 if changes and boundary == "open" else 700
    often = steady_state(once.replace({"protocol.time": [3.33] * count}))
    assert often.cooling_rate == pytest.approx(steady_state(once).cooling_rate, rel=1e-9)
    assert often.energy == pytest.approx(steady_state(once).energy, rel=1e-9)


def test_rate_beside_a_majorana_operator_that_never_decays():
    once = chain(3, 0, "open")
    often = steady_state(once.replace({"protocol.time": [3.33] * 1000}))
    assert often.cooling_rate == pytest.approx(steady_state(once).cooling_rate, rel=1e-9)
    assert often.cooling_rate > 0.04


def test_rate_is_how_fast_each_mode_settles():
    experiment = chain(8, 1.0, coupling={"g": 0.02, "mu": {}}, protocol__initial="highest")
    steady = steady_state(experiment)
    left = run(experiment.replace({"protocol.cycles": 1500})).mode_energy - steady.mode_energy
    assert_allclose(np.log(left[500] / left[1500]) / 1000, steady.mode_cooling_rate, rtol=1e-4)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_cycles_to_a_tolerance(boundary):
    experiment = chain(6, 1.0, boundary, coupling__g=0.1, protocol__initial="highest")
    steady = steady_state(experiment)
    cycles = steady.cycles_to(1e-6)
    curve = run(experiment.replace({"protocol.cycles": cycles})).relative_energy
    error = np.abs(curve - steady.relative_energy)
    assert error[-1] < 1e-6 < error[cycles // 2]
    assert steady.cycles_to(1e-6, of="state") > cycles


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("changes", [{}, AVERAGE], ids=["fixed", "average"])
@pytest.mark.parametrize("off", [{"coupling__g": 0}, {"protocol__time": 0}])
def test_without_a_bath_nothing_relaxes(boundary, changes, off):
    steady = steady_state(chain(4, 1.0, boundary, **off, **changes))
    assert steady.dark_modes == list(range(len(steady.mode_depth)))
    assert (steady.cooling_rate, steady.cycles_to(0.1)) == (0, None)
    assert steady.relative_energy is steady.energy is steady.fidelity is None
    assert steady.particle_number is None and "never relax" in steady.notes[0]


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_noise_alone_gives_the_mixed_state(boundary):
    steady = steady_state(chain(4, 1.0, boundary, coupling__g=0, noise__kappa=1e-18))
    assert (steady.relative_energy, steady.fidelity) == pytest.approx((1, 2**-4))
    assert steady.cooling_rate == pytest.approx(2e-18 * 3.33, rel=1e-10, abs=0)


@pytest.mark.parametrize("g", [0.3, 1e-6])
def test_a_dark_mode_is_named_and_the_others_are_solved(g):
    """lambda_0 = lambda_1 cancels at k = N/2."""
    experiment = chain(6, 1.0, coupling={"g": g, "lambda": {0: 1, 1: 1}, "mu": {}})
    steady, real = steady_state(experiment), real_steady.steady_state(experiment)
    assert (steady.dark_modes, real.dark_modes) == ([3], [0])
    assert steady.relative_energy is real.relative_energy is None
    assert steady.mode_cooling_rate[3] == 0 < steady.mode_cooling_rate[:3].min()
    assert real.mode_relative_energy[1:3].mean() == pytest.approx(steady.mode_relative_energy[2])


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_correlations_that_never_relax_leave_the_energy_defined(boundary):
    """With lambda = mu, DSP touches one Majorana operator of each site."""
    experiment = chain(4, 1.0, boundary, protocol__mode="dsp", protocol__cycles=300)
    steady = steady_state(experiment)
    assert steady.cooling_rate == 0 and steady.fidelity is None and steady.dark_modes == []
    assert steady.energy == pytest.approx(run(experiment).energy[-1])
    assert "not unique" in steady.notes[0]


def test_edge_modes_do_not_spoil_a_long_open_chain():
    experiment = chain(30, "pi/8", "open", protocol__cycles=400)
    steady, result = steady_state(experiment), run(experiment)
    assert steady.energy == pytest.approx(result.energy[-1], abs=1e-9)
    assert steady.fidelity == pytest.approx(result.fidelity[-1], abs=1e-9)
    assert math.isnan(steady.mode_relative_energy[0]) and "zero energy" in steady.notes[0]


def test_log_fidelity_outlasts_the_fidelity():
    large, small = steady_state(chain(40_000)), steady_state(chain(400))
    assert large.fidelity == 0
    assert large.log_fidelity == pytest.approx(100 * small.log_fidelity, rel=1e-6)


def test_an_own_hamiltonian_with_a_constant():
    system = {"hamiltonian": {"0^ 0": 1, "1^ 1": -0.7, "0^ 1": 0.2, "1^ 0": 0.2, "constant": 5}}
    experiment = chain(system=system, protocol__cycles=400)
    steady, result = steady_state(experiment), run(experiment)
    assert steady.energy == pytest.approx(result.energy[-1])
    assert steady.relative_energy == pytest.approx(result.relative_energy[-1])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"noise__reset_error": 0.01}, r"noise.reset_error = 0.01 .* --engine matchgate"),
        ({"system": {"hamiltonian": {"0^ 0 1^ 1": 1}}}, "interactions"),
        ({"sites": 41, "boundary": "open"} | AVERAGE, "up to 40 sites, not 41"),
        ({"sites": 10**6, "boundary": "open"}, "system.sites = 1000000 .* memory"),
        ({"protocol__time": 1e9} | AVERAGE, "protocol.time = 1e.09"),
    ],
)
@pytest.mark.filterwarnings("ignore:.* will take about")
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        steady_state(chain(**changes))


def test_circuit_options_are_said_to_be_unused():
    assert "[circuit] section is not used" in steady_state(chain(circuit__steps=2)).notes[0]


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("kappa", [20, 111, 1e3, 1e9])
def test_strong_damping_keeps_its_rate(boundary, kappa):
    mild = chain(4, boundary=boundary, protocol__time=[3, 4], noise__kappa=1)
    before, after = steady_state(mild), steady_state(mild.replace({"noise.kappa": kappa}))
    added = 2 * (kappa - 1) * 3.5
    assert after.cooling_rate == pytest.approx(before.cooling_rate + added, rel=1e-10)
    assert after.relative_energy == pytest.approx(1)
    if boundary == "periodic":
        assert_allclose(after.mode_cooling_rate, before.mode_cooling_rate + added, rtol=1e-10)


def test_cycles_to_the_least_tolerance():
    steady = steady_state(chain())
    expected = (math.log(2) + 320 * math.log(10)) / steady.cooling_rate
    assert steady.cycles_to(1e-320) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_pure_heating_says_that_its_fidelity_is_rounding(boundary):
    steady = steady_state(chain(4, "pi/2", boundary, coupling__lambda={}))
    assert steady.relative_energy == pytest.approx(2)
    assert steady.fidelity < 1e-40 and "rounding" in steady.notes[0]
