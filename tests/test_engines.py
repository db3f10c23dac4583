import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from tests.cases import chain


@pytest.mark.parametrize(
    ("experiment", "options", "message"),
    [
        (chain(), {"engine": "gausian"}, "did you mean gaussian"),
        (chain(), {"shots": 1}, "shots = 1 is not a whole number of 2 or more"),
        (chain(), {"shots": 2.5}, "shots = 2.5"),
        (chain(), {"seed": -1}, "seed = -1"),
        (chain(), {"engine": "gaussian", "shots": 100}, "shots = 100 means nothing"),
        (chain(), {"engine": "matchgate", "shots": 100}, "shots = 100 means nothing"),
        (chain(noise__reset_error=0.1), {"engine": "gaussian"}, "noise.reset_error = 0.1 acts on"),
        (chain(noise__device="fake_boston"), {"engine": "fock"}, "noise.device"),
        (chain(40), {}, r"system.sites = 40 on Aer \(80 qubits\) needs"),
        (chain(10**6), {}, "system.sites = 1000000 on Aer"),
        (chain(10**6, boundary="open"), {"engine": "gaussian"}, "system.sites = 1000000"),
        (chain(10**6, circuit__basis="momentum"), {}, "system.sites = 1000000"),
        (chain(protocol__cycles=10**7), {}, "protocol.cycles = 10000000"),
        ("cool.toml", {}, "qcool.load"),
    ],
)
def test_refusals(experiment, options, message):
    with pytest.raises(qcool.InputError, match=message):
        qcool.run(experiment, **options)


@pytest.mark.parametrize(
    ("experiment", "options", "note"),
    [
        (chain(circuit__steps=3), {"engine": "gaussian"}, "[circuit] is not used"),
        (chain(circuit={"synthesis": "exact", "steps": 3}), {}, "circuit.steps are not used"),
        (chain(circuit__reset="measure"), {}, "measures nothing"),
        (chain(), {"seed": 3}, "seed is not used"),
        (chain(), {"samples": 3}, "samples are not used"),
        (chain(), {"samples": 3, "shots": 10}, "samples are not used"),
    ],
)
def test_an_option_with_no_effect_is_named(experiment, options, note):
    assert any(note in each for each in qcool.run(experiment, **options).notes)


def test_circuits_estimate_the_average_over_random_times():
    experiment = chain(
        2, protocol__random_times="average", protocol__initial="highest", circuit__synthesis="exact"
    )
    result = qcool.run(experiment, samples=60)
    assert result.experiment == experiment
    assert np.all(result.energy_stderr[1:] > 0.005)
    assert np.all(
        abs(result.energy - result.reference_energy) <= 3.5 * result.energy_stderr + 1e-12
    )


@pytest.mark.parametrize(
    "protocol",
    [
        {"preset": "topological-0.5"},
        {"delta": {"count": 3, "spacing": "momentum"}, "time": 2, "random_times": True},
        {"delta": {"modes": [0, 1]}, "time": [1, 2, 3], "mode": "dsp"},
    ],
)
def test_every_engine_runs_the_papers_protocols_alike(protocol):
    experiment = qcool.Experiment(
        system={"sites": 3, "theta": 0.3},
        coupling={"g": 0.2, "range": 0.5},
        protocol={"cycles": 4, **protocol},
        circuit={"synthesis": "exact"},
    )
    exact = qcool.run(experiment, "gaussian").energy
    for engine in ("aer", "matchgate", "fock"):
        assert_allclose(qcool.run(experiment, engine).energy, exact, rtol=0, atol=1e-10)
