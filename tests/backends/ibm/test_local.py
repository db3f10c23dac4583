"""Whole submissions to FakeBoston."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import qcool
from qcool.backends.ibm import limits, local, prediction
from qcool.backends.ibm.job_file import JobFile
from qcool.errors import InputError, QcoolError
from qcool.jobs import fetch, submit
from tests.cases import chain

pytestmark = pytest.mark.slow

SMALL = chain(2, np.pi / 8, "open", circuit__steps=2, noise__device="fake_boston")
CIRCUITS = Path(__file__).parents[3] / "circuits"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qcool.save(SMALL, "cool.toml")


def measure(experiment=SMALL, out="job.json", **options):
    options = {"backend": "fake_boston", "preview": lambda _: None} | options
    return submit(experiment, out=out, **options), fetch(out)


def test_energies_agree_with_the_matchgate_engine_and_mitigation_cuts_the_bias():
    submission, result = measure(shots=100_000, zne=[1, 3])
    engine = qcool.run(SMALL, "matchgate").energy
    assert np.abs((result.energy - engine) / result.energy_stderr).max() < 3
    missed = result.mitigated_energy - submission.predicted_mitigated_energy
    assert np.abs(missed / result.mitigated_energy_stderr).max() < 3
    ideal = qcool.run(SMALL.replace({"noise.device": None}), "matchgate").energy[-1]
    left = abs(result.mitigated_energy[-1] - ideal) + 3 * result.mitigated_energy_stderr[-1]
    assert left < abs(result.energy[-1] - ideal) - 3 * result.energy_stderr[-1]
    assert result.reference_energy == pytest.approx(
        qcool.run(SMALL.replace({"noise.device": None}), "gaussian").energy
    )


def test_neighbouring_seeds_scatter_as_the_error_bars_say():
    # Here the jumps scatter more than the shots, so error bars from shots alone would fail.
    experiment = SMALL.replace({"noise.kappa": 0.03, "protocol.cycles": 1, "circuit.steps": 1})
    seeds = range(24)
    results = [
        measure(experiment, f"{seed}.json", shots=3200, draws=32, cycles=[1], seed=seed)[1]
        for seed in seeds
    ]
    energies, errors = np.transpose([(r.energy[1], r.energy_stderr[1]) for r in results])
    stated = np.sqrt(np.mean(errors**2))
    low, high = np.sqrt(stats.chi2.ppf([0.005, 0.995], len(seeds) - 1) / (len(seeds) - 1))
    assert low < energies.std(ddof=1) / stated < high
    assert abs(energies.mean() - results[0].predicted_energy[1]) < 3 * stated / len(seeds) ** 0.5
    _, without = measure(experiment.replace({"noise.kappa": 0}), shots=3200, cycles=[1])
    assert stated > 1.5 * without.energy_stderr[1]


def test_a_given_reset_error_acts_on_the_run_and_the_prediction():
    def energy(name, **changes):
        return measure(SMALL.replace(changes), name, shots=100_000, cycles=[3])[1]

    calibrated = energy("a.json")
    bad = energy("b.json", **{"noise.reset_error": 0.1})
    assert bad.energy[3] > calibrated.energy[3] + 10 * bad.energy_stderr[3]
    assert abs(bad.energy[3] - bad.predicted_energy[3]) < 3 * bad.energy_stderr[3]


@pytest.mark.parametrize(
    "experiment",
    [
        chain(6, circuit__basis="momentum", protocol__cycles=1),
        qcool.load(CIRCUITS / "h2.toml", {"protocol.cycles": 0}),
    ],
    ids=["momentum", "interacting"],
)
def test_other_kinds_of_experiment_agree_with_their_prediction(experiment):
    _, result = measure(experiment, shots=4000, twirl=False)
    assert np.abs((result.energy - result.predicted_energy) / result.energy_stderr).max() < 3
    assert result.mitigated_energy is None
    assert measure(experiment, shots=4000, twirl=False)[0].statuses == ("done",)


def test_an_interrupted_run_goes_on_from_its_last_job(monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "shots", (3 * 64, ""))
    _, whole = measure(out="whole.json", shots=64)
    run, calls = local.run, []

    def interrupt(*arguments):
        calls.append(arguments)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(local, "run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        measure(shots=64)
    assert np.isfinite(fetch("job.json").mitigated_energy).tolist() == [True, False, False, False]
    with monkeypatch.context() as another_release:
        another_release.setattr("qcool.backends.ibm.timing.fenced", lambda segment: segment)
        with pytest.raises(QcoolError, match="no longer compiles to the circuits"):
            measure(shots=64)
    assert list(measure(shots=64)[1].mitigated_energy) == list(whole.mitigated_energy)
    assert len(calls) == 5 + 9


def test_the_rest_is_not_run_if_its_bits_would_be_weighed_differently():
    # As when another release, or another machine, gives a mode the opposite sign.
    measure(shots=64)
    file = JobFile.load(Path("job.json"))
    first = file.plan.readouts[0]
    first.terms = tuple((-weight, bits) for weight, bits in first.terms)
    JobFile.unsent(file.experiment, file.tag, file.plan).save(Path("job.json"))
    with pytest.raises(QcoolError, match="no longer compiles to the circuits"):
        measure(shots=64)


def test_the_commands_print_save_and_plot(cli):
    sent = cli("submit", "cool.toml", "--backend", "fake_boston", "--shots", 1000, "--out", "j")
    assert (sent.status, sent.err) == (0, "")
    assert "qcool fetch j" in sent.out
    shown = cli("fetch", "j", "--out", "result.json", "--plot", "curve.png")
    assert "e mitigated" in shown.out
    assert Path("curve.png").stat().st_size > 1000
    printed = cli("fetch", "j", "--json").json
    assert list(qcool.load_result("result.json").energy) == printed["energy"]
    assert printed["shots"] == 1000
    assert cli("fetch", "j", "--out", "j").status == 2


def test_the_hundred_qubit_gallery_experiment_passes_a_dry_run(cli):
    command = ["submit", CIRCUITS / "boston_100_qubits.toml", "--backend", "fake_boston"]
    command += ["--shots", 10_000, "--out", "job.json"]
    refused = cli(*command)
    assert refused.status == 2
    assert "--dry-run" in refused.err
    plan = cli(*command, "--dry-run", "--json").json
    assert (plan["qubits"], plan["warnings"]) == (100, [])
    assert plan["predicted_energy"][-1] < plan["predicted_energy"][0]
    assert not Path("job.json").exists()


def test_hours_of_simulation_are_refused_and_no_prediction_is_said_to_be_none(monkeypatch):
    monkeypatch.setattr(prediction, "_MOST_SECONDS", 1)
    with pytest.raises(InputError, match="would take Aer about"):
        measure(chain(6, protocol__cycles=8), shots=100)
    large = qcool.load(CIRCUITS / "hubbard.toml", {"protocol.cycles": 1, "circuit.steps": 1})
    large = large.replace({"noise.environment": {"coupling": 0.1, "delta": 1}})
    submission = submit(large, backend="fake_boston", shots=100, dry_run=True)
    assert submission.predicted_energy is None
    assert "There is no prediction" in repr(submission)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"noise.two_qubit_error": 0.2}, {}, "shows no cooling"),
        ({"noise.two_qubit_error": 0.7, "protocol.initial": "highest"}, {}, "shows no cooling"),
        ({"noise.device": "fake_kingston"}, {}, '"fake_kingston" is not used'),
        ({"noise.kappa": 1e-4}, {"draws": 32}, "may miss rare jumps"),
    ],
)
def test_warnings_come_before_sending(changes, options, words):
    with pytest.warns(UserWarning, match=words):
        submit(SMALL.replace(changes), backend="fake_boston", shots=4000, dry_run=True, **options)


def test_no_other_file_is_overwritten():
    measure(shots=64)
    before = Path("job.json").read_text()
    with pytest.raises(InputError, match="differs in experiment, seed"):
        measure(SMALL.replace({"coupling.g": 0.2}), shots=64, seed=1)
    assert Path("job.json").read_text() == before
    Path("notes.json").write_text(json.dumps({"mine": 1}))
    with pytest.raises(InputError, match="exists, and is kept"):
        measure(out="notes.json", shots=64)
