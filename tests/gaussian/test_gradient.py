import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.gaussian.engine import steady_state
from qcool.gaussian.gradient import SteadyEnergy
from qcool.gaussian.last_cycle import LastCycle
from tests.cases import chain
from tests.controls import changed, differences, draw_controls, slope
from tests.gaussian.variants import ENVIRONMENT, SKEW, SLICES

pytestmark = pytest.mark.slow

PULSE = {"protocol__pulse": {"width": 0.2, "ramp": 0.5}}
FIELD = {"protocol__slices": [{"field": 0.7}, {"mu": 0.3, "onsite": 0.5}]}
NOISE = ENVIRONMENT | {"noise__kappa": 0.02}


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize("changes", [{}, {"protocol__mode": "dsp"}, SLICES | NOISE, FIELD, PULSE])
def test_equals_differences_of_the_steady_state(boundary, changes):
    base = chain(4, 0.5, boundary, coupling={"g": 0.3} | SKEW, **changes)
    controls, direction = draw_controls(base, 0), draw_controls(base, 1)
    family = [changed(one, controls) for one in (base, base.replace({"system.theta": 2.0}))]

    def energy(at):
        return np.mean([steady_state(changed(one, at)).relative_energy for one in family])

    value, gradient = SteadyEnergy(family)(controls)
    assert value == pytest.approx(energy(controls), abs=1e-11)
    assert_allclose(slope(gradient, direction), differences(energy, controls, direction), atol=1e-7)


def continued():
    """A start with complex pair amplitudes, that is translation invariant."""
    return qcool.run(chain(4, 0.9, protocol__cycles=2), "gaussian", state=True).state


@pytest.mark.parametrize(
    ("boundary", "changes"),
    [
        ("periodic", PULSE | {"protocol__initial": continued}),
        ("periodic", PULSE | NOISE | {"protocol__temperature": 0.7}),
        ("periodic", {"protocol__initial": "0110", "protocol__cycles": 1} | FIELD),
        ("open", PULSE | {"protocol__temperature": 0.4, "protocol__cycles": 11}),
        ("open", PULSE | {"coupling__sequential": True, "coupling__modes": [0, 3]}),
        ("periodic", NOISE | {"coupling__sequential": True, "protocol__mode": "dsp"}),
    ],
)
def test_equals_differences_of_the_last_cycle(boundary, changes):
    changes = {key: value() if callable(value) else value for key, value in changes.items()}
    base = chain(4, 0.5, boundary, coupling={"g": 0.3} | SKEW, **{"protocol__cycles": 7} | changes)
    controls, direction = draw_controls(base, 0), draw_controls(base, 1)

    def score(at):
        result = qcool.run(changed(base, at), "gaussian")
        thermal = base.protocol.temperature
        return (result.thermal_relative_entropy if thermal else result.relative_energy)[-1]

    value, gradient = LastCycle(changed(base, controls))(controls)
    assert value == pytest.approx(score(controls), abs=1e-10)
    assert_allclose(slope(gradient, direction), differences(score, controls, direction), atol=1e-7)
