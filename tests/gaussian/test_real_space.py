import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.gaussian.real_space import evolve
from qcool.model.experiment import Experiment
from tests import brute_force
from tests.cases import REFERENCE, chain, random_experiment


@pytest.mark.parametrize("case", [c for c in REFERENCE if "energy" in c], ids=lambda c: c["name"])
def test_reference_values(case):
    result = evolve(Experiment.from_dict(case["experiment"]))
    for key in {"energy", "fidelity", "ground_energy"} & set(case):
        assert_allclose(getattr(result, key), case[key], rtol=0, atol=1e-9)


DEGENERATE = [
    chain(sites, theta, boundary, protocol__initial=initial, noise__kappa=0.01)
    for sites, theta, boundary in [(2, "pi/4", "periodic"), (3, 0, "open")]
    for initial in ("vacuum", "ground", "highest")
]


@pytest.mark.slow
@pytest.mark.parametrize("experiment", [*map(random_experiment, range(16)), *DEGENERATE])
def test_equals_the_master_equation(experiment):
    result = evolve(experiment)
    ours = [result.energy, result.fidelity, result.particle_number]
    assert_allclose(ours, brute_force.solve(experiment), rtol=0, atol=1e-9)


def test_edge_modes_of_a_long_chain_count_as_degenerate():
    result = evolve(chain(40, "pi/8", "open", protocol__initial="ground"))
    assert result.fidelity[0] == pytest.approx(1)
    assert np.all(result.mode_energy[:, 0] == 0)


@pytest.mark.slow
@pytest.mark.parametrize("g", [0.3, 1e-8])
@pytest.mark.parametrize("slices", [None, [{"onsite": 0.5, "bonds": 0.5}, {"bath": 0.4}]])
def test_the_sparse_methods_of_a_large_system_keep_all_digits(g, slices):
    ring = chain(105, 1.0, coupling__g=g, protocol__slices=slices)
    listed = ring.replace({"coupling.modes": list(range(105))})
    for key in ("relative_energy", "cooling_rate"):
        momentum, real = (getattr(qcool.steady_state(each), key) for each in (ring, listed))
        assert real == pytest.approx(momentum, rel=1e-9, abs=0)
    assert evolve(listed).energy == pytest.approx(qcool.run(ring, "gaussian").energy, abs=1e-11)
