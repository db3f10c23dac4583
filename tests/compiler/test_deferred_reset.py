"""Reading the system before its bath is reset changes no noiseless number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from tests.cases import chain, random_experiment

ENVIRONMENT = {"coupling": 0.1, "delta": 0.5, "polarization": 0.3}
OBSERVABLES = {"far": {"0^ 2": 1j, "2^ 0": -1j}, "double": {"0^ 0 2^ 2": 1}}
EXTRAS = [
    {},
    {"circuit.order": 1},
    {"circuit.synthesis": "exact"},
    {"coupling.sequential": True},
    {"coupling.modes": [0, 2]},
    {"noise.environment": ENVIRONMENT},
]


def deferred(experiment):
    return experiment.replace({"circuit.reset": "deferred", "circuit.layout": "interleaved"})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_state_is_that_after_the_reset(seed):
    experiment = random_experiment(seed, (3, 5), observables=OBSERVABLES).replace(EXTRAS[seed % 6])
    usual, early = (
        qcool.run(x, "matchgate", state=True) for x in (experiment, deferred(experiment))
    )
    assert_allclose(early.energy, usual.energy, atol=1e-11)
    assert_allclose(early.state.covariance(), usual.state.covariance(), atol=1e-11)
    assert early.steady_energy == pytest.approx(usual.steady_energy, abs=1e-9)


@pytest.mark.parametrize("changes", [{}, {"system.interaction": 0.7, "noise.kappa": 0.02}])
def test_aer_reads_the_same_curves(changes):
    experiment = chain(3, boundary="open", observables=OBSERVABLES).replace(changes)
    usual, early = (qcool.run(x, "aer") for x in (experiment, deferred(experiment)))
    assert_allclose([early.energy, early.fidelity], [usual.energy, usual.fidelity], atol=1e-10)
    for name in OBSERVABLES:
        assert_allclose(early.observables[name], usual.observables[name], atol=1e-10)


def test_under_gate_noise_aer_agrees_and_gives_the_two_matrices():
    noise = {"two_qubit_error": 0.02, "reset_error": 0.03}
    experiment = deferred(chain(3, boundary="open", noise=noise, circuit__steps=1))
    predicted, found = (qcool.run(experiment, name, state=True) for name in ("matchgate", "aer"))
    assert_allclose(found.energy, predicted.energy, atol=1e-10)
    assert_allclose(found.state.covariance(), predicted.state.covariance(), atol=1e-10)


def test_the_exported_circuit_and_its_operators_belong_together():
    experiment = deferred(chain(4, boundary="open", observables={"far": OBSERVABLES["far"]}))
    built = qcool.build_circuit(experiment)
    value = qcool.matchgate.expectation(built.circuit, built.qubit_operator(OBSERVABLES["far"]))
    usual = qcool.run(experiment.replace({"circuit.reset": "unitary"}), "matchgate")
    assert value == pytest.approx(usual.observables["far"][-1]) and np.abs(value) > 1e-4
    assert any("before the bath is reset" in note for note in built.notes)


def test_a_layout_with_plain_resets_says_that_nothing_is_deferred():
    experiment = chain(circuit={"reset": "deferred", "layout": "blocked"})
    assert any("defers nothing" in note for note in qcool.build_circuit(experiment).notes)


@pytest.mark.slow
def test_a_job_on_a_fake_device_measures_what_is_predicted(tmp_path):
    experiment = deferred(chain(3, boundary="open", circuit__steps=1, protocol__cycles=2))
    options = {"backend": "fake_boston", "shots": 4000, "preview": lambda _: None}
    qcool.submit(experiment, out=tmp_path / "job.json", **options)
    result = qcool.fetch(tmp_path / "job.json")
    assert np.abs((result.energy - result.predicted_energy) / result.energy_stderr).max() < 4
