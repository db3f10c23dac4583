import numpy as np
import pytest
from numpy.testing import assert_allclose

from qcool.gaussian.engine import steady_state
from qcool.gaussian.gradient import SteadyEnergy, with_amplitudes
from tests.cases import chain
from tests.gaussian.variants import ENVIRONMENT, SKEW, SLICES


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(
    "changes", [{}, {"protocol__mode": "dsp"}, SLICES | ENVIRONMENT | {"noise__kappa": 0.02}]
)
def test_equals_differences_of_the_steady_state(boundary, changes):
    base = chain(4, 0.5, boundary, coupling={"g": 0.3} | SKEW, **changes)
    base = base.replace({"protocol.delta": [1, 1, 1]})
    family = [base, base.replace({"system.theta": 2.0})]

    def energy(x):
        moved = {"protocol.delta": x[:3], "protocol.time": x[3:6]}
        states = [steady_state(with_amplitudes(one.replace(moved), x[6:])) for one in family]
        return np.mean([state.relative_energy for state in states])

    x = np.random.default_rng(0).uniform(
        [0.5] * 3 + [1] * 3 + [-1] * 6, [1.5] * 3 + [3] * 3 + [1] * 6
    )
    value, *gradient = SteadyEnergy(family)(x[:3], x[3:6], x[6:])
    assert value == pytest.approx(energy(x), abs=1e-12)
    differences = [(energy(x + step) - energy(x - step)) / 2e-5 for step in 1e-5 * np.eye(12)]
    assert_allclose(np.concatenate(gradient), differences, rtol=0, atol=1e-8)
