import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import fixed_quad

from qcool.gaussian.engine import run
from tests.cases import chain
from tests.gaussian.variants import AVERAGE, SKEW


@pytest.mark.slow
@pytest.mark.parametrize(
    ("boundary", "time", "kappa"),
    [("open", 2.0, 0.05), ("periodic", 0.01, 0), ("periodic", 3.0, 5.0), ("periodic", 45.0, 0)],
)
def test_the_average_is_the_integral_over_times(boundary, time, kappa):
    experiment = chain(
        3, 1.0, boundary, coupling={"g": 0.4} | SKEW, protocol__cycles=1, noise__kappa=kappa
    )

    def after(durations):
        runs = [run(experiment.replace({"protocol.time": t})) for t in durations]
        return np.array([each.mode_energy[1] for each in runs]).T

    mean = fixed_quad(after, 0, 2 * time, n=40 + int(3 * time))[0] / (2 * time)
    averaged = experiment.replace({"protocol.time": time, "protocol.random_times": "average"})
    assert_allclose(run(averaged).mode_energy[1], mean, rtol=0, atol=1e-11)


def test_the_average_has_no_gaussian_fidelity():
    result = run(chain(**AVERAGE))
    assert result.fidelity is None and "mixture" in result.notes[0]
