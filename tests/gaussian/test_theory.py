import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from qcool.errors import InputError
from qcool.gaussian import lineshapes
from qcool.gaussian.engine import steady_state
from qcool.gaussian.theory import ground_energy_density, local_dsp_bound, weak_coupling
from tests.cases import chain
from tests.gaussian.variants import AVERAGE, ENVIRONMENT, SKEW, SLICES, weakened

NOISE, DSP = {"noise__kappa": 0.02}, {"protocol__mode": "dsp"}
FORMULAS = {
    "single frequency": {},
    "lists": {"protocol__delta": [0.7, 1.2], "protocol__time": [2, 3, 4.5]},
    "one draw": {"protocol__random_times": True, "protocol__cycles": 7},
    "average": AVERAGE,
    "many frequencies": AVERAGE | {"protocol__delta": {"count": 5}},
    "noise": NOISE,
    "noisy average": NOISE | AVERAGE,
    "dsp": DSP,
    "dsp, short": DSP | {"protocol__time": 0.3},
    "dsp, short average": DSP | AVERAGE | {"protocol__time": 0.3},
    "noisy dsp": DSP | NOISE,
    "environment": ENVIRONMENT,
    "average with an environment": ENVIRONMENT | AVERAGE,
}


def errors(experiment, **options):
    """Return how far e_k and, relatively, alpha_k are from the exact ones."""
    exact, formula = steady_state(experiment), weak_coupling(experiment, **options)
    return np.array(
        [
            np.abs(formula.mode_relative_energy - exact.mode_relative_energy).max(),
            np.abs(formula.mode_cooling_rate / exact.mode_cooling_rate - 1).max(),
        ]
    )


@pytest.mark.parametrize("theta", [1.0, 2.9, 3.5, 5.0])
@pytest.mark.parametrize("name", FORMULAS)
def test_converges_as_g_squared(name, theta):
    experiment = chain(10, theta, coupling={"g": 0.3} | SKEW, **FORMULAS[name])
    coarse, fine, least = (errors(weakened(experiment, g)) for g in (1e-3, 1e-4, 1e-8))
    assert np.all(fine < coarse / 90 + 1e-12) and np.all(least < 1e-10)
    assert weak_coupling(weakened(experiment, 1e-4)).violations == ()


def test_the_symbols_are_the_papers():
    experiment = chain(8, 0.3, coupling__g=0.01, protocol__delta=0.9, protocol__time=2)
    found = weak_coupling(experiment)
    epsilon = np.sqrt(1 + np.sin(0.6) * np.cos(2 * np.pi * np.arange(5) / 8))
    assert_allclose(found.epsilon, epsilon)
    assert_allclose(found.a, np.exp(1j * found.phi))
    assert_allclose(found.b, 1j * np.exp(1j * found.phi))
    for value, omega in ((found.x, 0.9 - epsilon), (found.y, 0.9 + epsilon)):
        assert_allclose(value, 0.01 * (1 - np.exp(2j * omega)) / (1j * omega))
    assert_allclose(found.gamma_cooling, np.abs(found.a * found.x) ** 2)


def test_lorentzians_converge_in_the_cooling_limit():
    experiment = chain(8, 1.0, coupling__g=1e-8, protocol__delta={"modes": 2}, **AVERAGE)
    short, long = (
        errors(experiment.replace({"protocol.time": t}), rates="lorentzian") for t in (20, 20_000)
    )
    assert np.all(long < 1e-4) and np.all(long < short / 100)


def test_the_continuum_is_the_limit_of_many_frequencies():
    def experiment(count):
        delta = {"count": count, "spacing": "energy"}
        return chain(8, 1.0, coupling__g=1e-8, protocol__delta=delta, protocol__time=20, **AVERAGE)

    few, many = (errors(experiment(count), continuum=True) for count in (40, 400))
    assert np.all(many < few / 90) and np.all(many < 1e-4)
    limit = weak_coupling(experiment(400), rates="lorentzian", continuum=True)
    summed = weak_coupling(experiment(400), rates="lorentzian")
    assert_allclose(limit.mode_cooling_rate, summed.mode_cooling_rate, rtol=1e-4)
    assert limit.violations == ()


def test_the_continuum_of_a_flat_band_is_one_frequency():
    experiment = chain(8, 0, coupling__g=1e-8, protocol__delta=1, **AVERAGE)
    assert np.all(errors(experiment, continuum=True) < 1e-10)


@pytest.mark.parametrize("omega", [0, 1e-9, 0.16, 0.17, -2.5])
def test_lineshapes_are_the_integrals_that_they_claim(omega):
    mean = quad(lambda t: lineshapes.fixed(omega, t), 0, 6)[0] / 6
    assert lineshapes.averaged(omega, 3) == pytest.approx(mean, rel=1e-12)
    area = quad(lineshapes.averaged, 0, omega, args=3)[0]
    assert lineshapes.averaged_integral(omega, 3) == pytest.approx(area, rel=1e-11)


@pytest.mark.parametrize("theta", [0, 0.3, np.pi / 4, 1.2, 2.0, -0.5])
def test_large_rings(theta):
    local = {"lambda": {0: 1}, "mu": {}} if theta >= 0 else {"lambda": {}, "mu": {0: 1}}
    best = steady_state(chain(4001, theta, coupling={"g": 0.1} | local, **DSP))
    assert best.ground_energy / 4001 == pytest.approx(ground_energy_density(theta), abs=1e-7)
    assert best.relative_energy == pytest.approx(local_dsp_bound(theta), abs=1e-7)
    other = steady_state(chain(4001, theta, coupling__mu={0: 0.5}, **DSP))
    assert other.relative_energy >= local_dsp_bound(theta) - 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"coupling__g": 0.3}, {}, "(g R t)^2 = 0.998"),
        ({"noise__kappa": 0.1}, {}, "kappa t = 0.333"),
        (ENVIRONMENT, {}, "(kappa' t)^2"),
        ({"protocol__random_times": True, "protocol__cycles": 20_000}, {}, "one period"),
        ({"protocol__time": "pi"}, {}, "from k = 2, return to nearly the same phase"),
        (AVERAGE, {"rates": "lorentzian"}, "(delta t)^2 = 6.14"),
        (AVERAGE, {"continuum": True}, "frequency spacing"),
        (AVERAGE | {"protocol__delta": [2] * 50}, {"continuum": True}, "not even"),
    ],
)
def test_broken_conditions_are_named(changes, options, words):
    experiment = chain(8, 1.0, **{"coupling__g": 1e-3} | changes)
    assert words in " ".join(weak_coupling(experiment, **options).violations)


def test_dsp_with_an_environment_is_flagged_because_it_does_not_converge():
    experiment = weakened(chain(8, 1.0, coupling={"g": 0.3} | SKEW, **DSP, **ENVIRONMENT), 1e-8)
    assert errors(experiment)[0] > 1e-3
    assert "level shifts" in weak_coupling(experiment).violations[0]


def test_a_dark_mode_has_no_prediction():
    found = weak_coupling(chain(6, coupling={"g": 0.01, "lambda": {0: 1, 1: 1}, "mu": {}}))
    assert found.relative_energy is None and found.cooling_rate == 0
    assert np.isnan(found.mode_relative_energy).tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"boundary": "open"}, {}, "system.boundary"),
        (SLICES, {}, "protocol.slices"),
        ({}, {"rates": "lorentzian"}, "random_times = false"),
        ({}, {"rates": "gaussian"}, "rates = 'gaussian'"),
        ({"noise__two_qubit_error": 0.1}, {}, "noise.two_qubit_error"),
    ],
)
def test_refusals(changes, options, words):
    with pytest.raises(InputError, match=words):
        weak_coupling(chain(**changes), **options)
