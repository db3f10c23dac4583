"""The paper's protocols, from the experiment file to each engine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qcool.engines import run
from qcool.gaussian import engine as gaussian
from qcool.gaussian.engine import steady_state
from qcool.model.experiment.file import load
from qcool.model.experiment.presets import PRESETS
from tests.cases import chain


@pytest.fixture
def read(tmp_path):
    def read(protocol, coupling="g = 0.3", sites=3, theta=1.0, rest=""):
        path = tmp_path / "cool.toml"
        system = f"[system]\nsites = {sites}\ntheta = {theta}"
        path.write_text(f"{system}\n[coupling]\n{coupling}\n[protocol]\n{protocol}\n{rest}")
        return load(path)

    return read


def epsilon(k):
    return np.sqrt(1 + np.sin(2) * np.cos(2 * np.pi * np.array(k) / 16))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("{ modes = [2, 4] }", epsilon([2, 4])),
        ('{ count = 3, spacing = "momentum" }', epsilon([2, 4, 6])),
        (
            '{ count = 2, spacing = "energy" }',
            epsilon(8) + np.ptp(epsilon([0, 8])) * np.r_[1, 3] / 4,
        ),
    ],
)
def test_frequencies_are_taken_in_turn(read, rule, expected):
    experiment = read(f"delta = {rule}\ntime = 2\ncycles = 6", sites=16)
    assert_allclose(experiment.schedule().deltas, np.resize(expected, 6))
    assert len(experiment.period().deltas) == len(expected)


def test_a_resonant_mode_cools_fastest(read):
    protocol = 'delta = { modes = 3 }\ntime = 30\ncycles = 1\nrandom_times = "average"'
    assert steady_state(read(protocol, "g = 1e-3", 16)).mode_cooling_rate.argmax() == 3


def test_drawn_times_are_uniform_and_seeded():
    experiment = chain(protocol__random_times=True, protocol__cycles=4000, protocol__time=2)
    times = experiment.schedule().times
    assert_allclose(np.quantile(times, [0, 0.25, 0.5, 1]), [0, 1, 2, 4], atol=0.1)
    assert np.array_equal(times, experiment.period().times)
    assert not np.array_equal(times, experiment.replace({"protocol.seed": 1}).schedule().times)


@pytest.mark.slow
def test_the_average_is_the_mean_over_draws():
    drawn = chain(protocol__random_times=True)
    curves = np.array(
        [gaussian.run(drawn.replace({"protocol.seed": s})).energy[1:] for s in range(200)]
    )
    average = gaussian.run(chain(protocol__random_times="average")).energy[1:]
    stderr = curves.std(axis=0) / np.sqrt(len(curves))
    assert np.all(np.abs(curves.mean(axis=0) - average) < 3 * stderr)
    assert np.all(np.abs(gaussian.run(chain()).energy[1:] - average) > 3 * stderr)


@pytest.mark.parametrize(("reach", "offsets"), [(0, [0]), (0.5, [0, 1]), (1.5, [-1, 0, 1, 2])])
def test_half_integer_ranges_add_the_positive_offset(read, reach, offsets):
    coupling = read("delta = 1\ntime = 2\ncycles = 1", f"g = 0.1\nrange = {reach}").coupling
    assert dict(coupling.lambda_) == dict(coupling.mu) == dict.fromkeys(offsets, 1)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_cools_its_phase(read, name):
    theta = 0.4 if name.startswith("topological") else 1.1
    steady = steady_state(read(f'preset = "{name}"\ncycles = 1', "", 20, theta))
    assert steady.relative_energy < (0.05 if name == "topological-0" else 0.005)


@pytest.mark.parametrize("engine", ["aer", "matchgate"])
@pytest.mark.parametrize(
    ("protocol", "coupling", "noise"),
    [
        ("delta = 0.9\ntime = 2\nrandom_times = true", "g = 0.3", ""),
        ('delta = { count = 2, spacing = "energy" }\ntime = 2', "g = 0.3", ""),
        ('delta = 0.9\ntime = 2\nmode = "dsp"', "g = 0.3\nrange = 0.5\nmu = { 1 = 0.4 }", ""),
        ('preset = "topological-0.5"', "", ""),
        ("delta = 0.9\ntime = 2", "g = 0.3", "environment = { coupling = 0.2, delta = 0.6 }"),
    ],
    ids=["drawn", "frequencies", "dsp", "preset", "environment"],
)
def test_circuits_follow_the_exact_model(read, engine, protocol, coupling, noise):
    rest = f'cycles = 2\n[circuit]\nsynthesis = "exact"\n[noise]\n{noise}'
    experiment = read(protocol, coupling, 2 if noise else 3, rest=rest)
    assert_allclose(
        run(experiment, engine).energy, gaussian.run(experiment).energy, rtol=0, atol=1e-9
    )
