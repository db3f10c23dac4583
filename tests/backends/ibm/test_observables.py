"""Observables in jobs, and each kind of experiment, against Aer's density matrix."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

import qcool
from qcool.backends.ibm import prediction
from qcool.compiler.measurement import shared_settings
from qcool.errors import InputError
from qcool.jobs import fetch, submit
from tests.cases import chain

BASE = chain(3, 0.4, "open", protocol__cycles=1, circuit__steps=1, noise__device="fake_boston")
OBSERVABLES = {
    "n0": {"0^ 0": 1},
    "current": {"0^ 2": "0.5j", "2^ 0": "-0.5j"},
    "double": {"0^ 0 1^ 1": 1},
    "one": {"": 1},
}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(experiment, **options):
    options = {"backend": "fake_boston", "shots": 20_000, "dry_run": True} | options
    return submit(experiment, preview=lambda _: None, **options)


def measure(experiment, **options):
    return plan(experiment, dry_run=False, out="job.json", **options), fetch("job.json")


@pytest.mark.parametrize("seed", range(5))
def test_shared_settings_hold_each_term_once_and_leave_the_first_observables_alone(seed):
    rng = np.random.default_rng(seed)
    observables = {
        name: SparsePauliOp(random_pauli_list(3, 9, rng, phase=False), rng.normal(size=9))
        for name in "abc"
    }
    constants, settings = shared_settings(observables)
    for name, observable in observables.items():
        terms = [("", [], constants[name])]
        for own in (setting[name] for setting in settings if name in setting):
            for weight, support in zip(own.weights, own.supports, strict=True):
                letters = "".join(np.array(list(own.letters))[support])
                terms.append((letters, np.array(own.qubits)[support], weight))
        assert SparsePauliOp.from_sparse_list(terms, 3).equiv(observable)
    assert all(len({(s.qubits, s.letters) for s in each.values()}) == 1 for each in settings)
    _, alone = shared_settings({"a": observables["a"]})
    shared = [list(s["a"].weights) for s in settings if "a" in s]
    assert shared == [list(s["a"].weights) for s in alone]


@pytest.mark.slow
def test_a_jobs_observables_lie_within_their_error_bars():
    experiment = BASE.replace({"observables": OBSERVABLES})
    submission, result = measure(experiment, shots=200_000, cycles=[1])
    exact = qcool.run(experiment, "aer")
    unread = qcool.run(experiment, "aer", state=True).state
    for name in ("n0", "current", "double"):
        value, error = result.observables[name][1], result.observables_stderr[name][1]
        assert abs(value - exact.observables[name][1]) < 3 * error < 0.01
        assert result.predicted_observables[name] == pytest.approx(
            exact.observables[name], abs=1e-3
        )
        assert list(submission.predicted_observables[name]) == list(
            result.predicted_observables[name]
        )
    missed = result.mitigated_observables["n0"][1] - unread.correlation[0, 0].real
    assert abs(missed) < 3 * result.mitigated_observables_stderr["n0"][1]
    missed = result.particle_number[1] - exact.particle_number[1]
    assert abs(missed) < 3 * result.particle_number_stderr[1]
    assert (result.observables["one"][1], result.observables_stderr["one"][1]) == (1, 0)
    assert result.reference_observables.keys() == OBSERVABLES.keys()
    gap = result.cautious_energy - result.predicted_energy
    assert gap == pytest.approx(exact.cautious_energy - exact.energy, rel=0.05)


def test_shots_that_all_agree_still_have_an_error_bar():
    vacuum = BASE.replace({"observables": {"double": OBSERVABLES["double"]}})
    _, result = measure(vacuum, shots=64, cycles=[0])
    assert result.observables["double"][0] == pytest.approx(0)
    assert result.observables_stderr["double"][0] > result.predicted_observables["double"][0] > 0


def test_the_preview_shows_what_observables_cost():
    bare = plan(BASE)
    free = plan(BASE.replace({"observables": {"n0": OBSERVABLES["n0"]}}))
    assert (free.circuits, free.qpu_seconds) == (bare.circuits, bare.qpu_seconds)
    assert "cost nothing more" in repr(free)
    assert "n0 predicted" in repr(free)
    dear = plan(BASE.replace({"observables": {"current": OBSERVABLES["current"]}}))
    added = dear.circuits - bare.circuits, dear.qpu_seconds - bare.qpu_seconds
    assert "for current). Those add {} circuits and about {:.0f} s".format(*added) in repr(dear)


def test_a_product_past_aers_reach_is_measured_without_a_prediction(monkeypatch):
    monkeypatch.setattr(prediction, "_MOST_SECONDS", 0)
    planned = plan(BASE.replace({"observables": OBSERVABLES}))
    assert np.isfinite(planned.predicted_observables["current"]).all()
    assert np.isnan(planned.predicted_observables.get("double", [np.nan] * 2)[1])
    assert "no prediction for double" in repr(planned)
    ring = {"system.boundary": "periodic", "circuit.basis": "momentum", "observables": OBSERVABLES}
    with pytest.raises(InputError, match=r"observables\.double has products"):
        plan(BASE.replace(ring))


KINDS = {
    "pulse": {"protocol.pulse": {"width": 0.2, "ramp": 0.5}, "system.sites": 2},
    "sequential": {"coupling.sequential": True, "noise.case": "cautious", "noise.kappa": 0.01},
    "qubit bath": {
        "coupling": {"kind": "density", "g": 0.4, "sequential": True},
        "protocol.initial": "mixed",
    },
    "reused": {"circuit.layout": "reused"},
    "thermal start": {"protocol.initial": {"temperature": 0.7}, "system.sites": 2},
    "no bath": {"coupling": {"kind": "none"}, "protocol.initial": "100"},
    "product": {
        "coupling": {"kind": "none"},
        "protocol.initial": {"qubits": [[1.0, 0.3], [2.0, -1.0], [0.5, 2.0]]},
        "protocol.cycles": 0,
    },
    "momentum": {"system.boundary": "periodic", "circuit.basis": "momentum"},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:protocol.initial cannot cool")
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_experiment_is_predicted_as_aer_runs_it_and_measured_as_predicted(kind):
    hop = {"hop": {"0^ 1": "0.6+0.8j", "1^ 0": "0.6-0.8j"}}
    experiment = BASE.replace(KINDS[kind] | {"observables": hop})
    last = experiment.protocol.cycles
    _, result = measure(experiment, cycles=[last], draws=8 if kind != "sequential" else 32)
    exact = qcool.run(experiment, "aer")
    assert result.predicted_energy == pytest.approx(exact.energy, abs=3e-3)
    assert result.predicted_observables["hop"] == pytest.approx(exact.observables["hop"], abs=3e-3)
    assert abs(result.energy - exact.energy)[last] < 4 * result.energy_stderr[last]
    missed = result.observables["hop"] - exact.observables["hop"]
    assert abs(missed[last]) < 4 * result.observables_stderr["hop"][last]
    assert (result.ground_energy, result.mixed_energy) == (exact.ground_energy, exact.mixed_energy)


@pytest.mark.slow
def test_a_product_of_qubits_runs_at_any_width():
    tilted = {"protocol.initial": {"qubits": [[1.2, 0.0]] * 14}, "system.sites": 14}
    experiment = BASE.replace(KINDS["product"] | tilted)
    submission, result = measure(experiment, shots=4000, draws=8)
    assert abs(result.energy - result.predicted_energy)[0] < 4 * result.energy_stderr[0]
    ideal = qcool.run(experiment.replace({"noise": None}), "gaussian").energy
    assert submission.predicted_mitigated_energy == pytest.approx(ideal, rel=3e-3)


def test_a_target_with_the_wrong_electrons_is_warned_of_before_sending():
    molecule = {"hamiltonian": {"0^ 0": -1, "1^ 1": -0.5}, "electrons": 1}
    warnings = plan(BASE.replace({"system": molecule})).warnings
    assert any("electron" in warning for warning in warnings)
