import pytest
from numpy.testing import assert_allclose

from qcool.fock import split_step
from qcool.fock.engine import run
from qcool.fock.last_cycle import LastCycle, system_states
from tests.cases import chain
from tests.controls import changed, differences, draw_controls, slope

pytestmark = pytest.mark.slow

PULSE = {"protocol__pulse": {"width": 0.2, "ramp": 0.5}}
HOPPING = {"0^ 1": 0.5 + 0.4j, "1^ 0": 0.5 - 0.4j, "1^ 2": -0.8, "2^ 1": -0.8, "0^ 2": 0.3}
SYSTEM = {"hamiltonian": HOPPING | {"2^ 0": 0.3, "0^ 0 1^ 1": 1.2, "2^ 2": 0.4}}
DENSITY = {"system": SYSTEM, "coupling": {"g": 0.6, "kind": "density"}, "protocol__initial": "110"}
CASES = [
    {"system__interaction": 0.5, "protocol__slices": [{"field": 0.7}, {"mu": 0.3, "bath": 2}]},
    {"system__interaction": 0.5, "coupling__sequential": True, "coupling__range": 0.5} | PULSE,
    DENSITY | {"coupling__sequential": True, "protocol__temperature": 0.8},
    DENSITY | PULSE,
    DENSITY | PULSE | {"protocol__temperature": 0.5, "protocol__mode": "dsp"},
]


@pytest.mark.parametrize("changes", CASES)
def test_follows_the_engine_and_has_the_gradient_of_its_own_value(changes, monkeypatch):
    base = chain(3, 0.5, "open", protocol__cycles=5, **changes)
    controls, direction = draw_controls(base, 0), draw_controls(base, 1)
    cost = LastCycle(base, system_states(base))
    result = run(changed(base, controls))
    exact = (result.thermal_distance if base.protocol.temperature else result.relative_energy)[-1]

    value, gradient = cost(controls)
    assert value == pytest.approx(exact, abs=3e-3 if base.protocol.pulse else 1e-11)
    own = differences(lambda at: cost(at)[0], controls, direction)
    assert_allclose(slope(gradient, direction), own, atol=1e-7)
    monkeypatch.setattr(split_step, "FREE_PHASE", 0.02)
    assert cost(controls)[0] == pytest.approx(exact, abs=1e-6)
