"""The real QiskitRuntimeService and Sampler, against the loopback server."""

import json
import logging
import re
import threading
import traceback
from pathlib import Path

import numpy as np
import pytest

import qcool
from qcool.backends.ibm import dispatch, limits
from qcool.errors import InputError, QcoolError
from qcool.jobs import fetch, submit
from tests.backends.ibm.loopback import TOKEN
from tests.cases import chain

pytestmark = pytest.mark.slow

EXPERIMENT = chain(2, 0.4, "open", protocol__cycles=2, circuit__steps=2)
OPTIONS = {"backend": "ibm_small", "shots": 64, "cycles": [1, 2], "twirl": False}
COMMAND = ["submit", "cool.toml", "--backend", "ibm_small", "--shots", 64, "--out", "job.json"]
COMMAND += ["--cycles", "1,2", "--no-twirl"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qcool.save(EXPERIMENT, "cool.toml")


@pytest.fixture
def two_jobs(monkeypatch):
    """Make each of the two measured cycles a job of its own."""
    monkeypatch.setitem(limits.LIMITS, "shots", (2 * 64, ""))


def send(out="job.json", **options):
    return submit(EXPERIMENT, out=out, preview=lambda _: None, **OPTIONS | options)


def stored(key, path="job.json"):
    return [job[key] for job in json.loads(Path(path).read_text())["jobs"]]


def posts(server):
    return server.requests.count("POST /experimental/jobs")


def test_a_new_process_fetches_what_was_sent_and_later_needs_no_service(server, spawn):
    experiment = EXPERIMENT.replace({"noise.kappa": 0.03, "noise.device": "fake_boston"})
    with pytest.warns(UserWarning) as warned:
        submit(
            experiment, backend="ibm_boston", shots=6400, cycles=[2], decouple=True, out="job.json"
        )
    assert 'noise.device = "fake_boston" is not used' in str(warned[0].message)
    server.finish()
    out, err = spawn("-m", "qcool", "fetch", "job.json", "--json").communicate()
    assert not err
    result = json.loads(out)
    # The server has no gate noise, so this tests the twirls and jumps as they were sent.
    ideal = qcool.run(experiment.replace({"noise.device": None}), "matchgate").energy[2]
    without_kappa = qcool.run(EXPERIMENT, "matchgate").energy[2]
    stderr = result["energy_stderr"][2]
    assert abs(result["energy"][2] - ideal) < 3 * stderr < abs(ideal - without_kappa)
    assert result["mitigated_energy"][2] == pytest.approx(result["energy"][2])
    assert result["energy"][:2] == [None, None]
    on_boston = qcool.run(experiment, "matchgate").energy
    assert result["predicted_energy"] == pytest.approx(on_boston, abs=2e-3)

    server.requests.clear()
    assert fetch("job.json").energy[2] == result["energy"][2]
    assert not server.requests
    assert TOKEN not in Path("job.json").read_text() + json.dumps(server.jobs)


def test_feed_forward_survives_the_trip_and_its_twirl(server):
    changes = {"system.sites": 3, "circuit.layout": "interleaved", "circuit.reset": "measure"}
    experiment = EXPERIMENT.replace(changes | {"circuit.steps": 1, "protocol.time": 1.5})
    options = {"backend": "ibm_boston", "shots": 200, "draws": 8, "cycles": [1]}
    submit(experiment, out="job.json", preview=lambda _: None, **options)
    assert "if_else" in server.program("job1").items[1].circuit.count_ops()
    server.finish()
    result = fetch("job.json")
    assert abs(result.energy[1] - qcool.run(experiment).energy[1]) < 3 * result.energy_stderr[1]


def test_a_kill_between_sending_and_recording_costs_nothing(server, spawn, cli):
    server.mishaps = ["take and hang"]
    child = spawn("-m", "qcool", *COMMAND)
    assert server.hanging.wait(300)
    child.kill()
    child.wait()
    assert (stored("status"), stored("id")) == (["unconfirmed"], [None])
    assert cli(*COMMAND, "--json").json["job_ids"] == ["job1"]
    assert posts(server) == 1
    server.finish()
    assert np.isfinite(cli("fetch", "job.json", "--json").json["energy"][1:]).all()


@pytest.mark.parametrize("account", [None, "other", "either"])
def test_a_503_after_the_job_was_taken_is_not_posted_again(server, monkeypatch, account):
    server.mishaps, server.unlisted = ["take and fail"], 2
    monkeypatch.setattr(dispatch, "PATIENCE", 300.0)
    assert send(account=account).job_ids == ("job1",)
    assert (posts(server), server.unlisted) == (1, 0)


def test_a_503_that_refused_the_job_keeps_the_earlier_ones(server, cli, two_jobs):
    server.mishaps = [None, "refuse"]
    failed = cli(*COMMAND)
    assert failed.status == 1
    assert "does not list it. Repeat the same submit command" in failed.err
    assert stored("status") == ["queued", "unsent"]
    assert send().job_ids == ("job1", "job2")
    assert len(server.jobs) == 2


def test_a_job_sent_by_another_process_in_the_meantime_is_not_sent_again(server):
    racing = submit(EXPERIMENT, out="job.json", preview=lambda _: send("first.json"), **OPTIONS)
    assert (racing.job_ids, posts(server)) == (("job1",), 1)


def test_nor_is_one_that_the_other_process_planned_with_another_calibration(server):
    def race(_):
        server.broken_qubit = 0
        send("first.json")

    with pytest.raises(QcoolError, match=r"Nothing was sent.*job1.*Repeat the same"):
        submit(EXPERIMENT, out="job.json", preview=race, **OPTIONS)
    assert (send().job_ids, posts(server)) == (("job1",), 1)
    server.finish()
    assert list(fetch("job.json").energy[1:]) == list(fetch("first.json").energy[1:])


def test_nothing_is_sent_while_the_jobs_cannot_be_listed(server):
    for statuses in ([403], [None, 400]):
        server.outages["/jobs"] = statuses
        with pytest.raises(QcoolError, match="Could not list the jobs"):
            send()
    assert not posts(server)
    # An instance that the account may not enter holds none of its jobs.
    server.outages["/jobs"] = [None, 403]
    assert send().job_ids == ("job1",)


def test_a_503_while_fetching_is_ridden_out(server):
    send()
    server.finish()
    server.outages["/results"] = [503]
    assert np.isfinite(fetch("job.json").energy[1:]).all()
    assert not server.outages["/results"]


def test_a_lost_file_is_recovered_though_the_calibration_has_changed(server):
    first = send()
    layout = json.loads(Path("job.json").read_text())["plan"]["layout"]
    server.broken_qubit = layout[0]["system 0"]
    again = send("again.json", account="other")
    assert (again.job_ids, posts(server)) == (("job1",), 1)
    assert list(again.predicted_energy) == list(first.predicted_energy)
    server.finish()
    assert list(fetch("again.json").energy[1:]) == list(fetch("job.json").energy[1:])
    server.broken_qubit = None
    assert send("seed.json", seed=1).job_ids == ("job2",)


def test_the_rest_is_not_sent_to_a_qubit_that_has_broken_since(server, two_jobs):
    server.mishaps = [None, "refuse"]
    with pytest.raises(QcoolError):
        send()
    server.broken_qubit = json.loads(Path("job.json").read_text())["plan"]["layout"][0]["system 0"]
    with pytest.raises(InputError, match="has no working measure"):
        send()
    assert len(server.jobs) == 1


def test_a_waiting_twin_is_cancelled_and_a_finished_one_is_used(server):
    send()
    for _ in range(2):
        server.take(server.jobs["job1"], server.jobs["job1"]["instance"])
    server.finish("job3")
    assert send(dry_run=True).job_ids == ("job3",)
    assert server.jobs["job1"]["state"]["status"] == "Queued"
    notes = " ".join(fetch("job.json").notes)
    assert "job1 (cancelled as a twin)" in notes
    states = [job["state"]["status"] for job in server.jobs.values()]
    assert states == ["Cancelled", "Cancelled", "Completed"]


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"status": "Queued"}, "is queued"),
        ({"status": "Running"}, "is running"),
        ({"status": "Validating"}, "is running"),
        ({"status": "Cancelled"}, "was cancelled"),
        ({"status": "Failed", "reason": "Too warm", "reason_code": 9}, "failed.*--retry"),
        ({"status": "Completed"}, "is done.*Could not download"),
        (None, "is unknown to the service"),
    ],
)
def test_each_state_is_explained_and_what_finished_is_kept(server, two_jobs, state, words):
    send()
    server.finish("job1")
    if state:
        server.set("job2", **state)
    else:
        del server.jobs["job2"]
    result = fetch("job.json")
    assert np.isfinite(result.energy).tolist() == [False, True, False]
    assert "partial" in result.notes[0]
    assert re.search(rf"Job 2 of 2 \(job2\) {words}", " ".join(result.notes))
    assert [counts is not None for counts in stored("counts")] == [True, False]
    assert posts(server) == 2


def test_a_failed_job_is_sent_again_only_on_request(server, cli, two_jobs):
    send()
    server.set("job1", "Failed", reason="Too warm", reason_code=9)
    server.jobs["job1"]["results"] = ""
    for outcome in (cli("fetch", "job.json"), cli(*COMMAND)):
        assert outcome.status == 1
        assert "(job1) failed" in outcome.err
        assert "Too warm" in outcome.err
    assert cli(*COMMAND, "--retry", "--json").json["job_ids"] == ["job3", "job2"]
    assert send(retry=True).job_ids == ("job3", "job2")
    server.finish()
    assert np.isfinite(fetch("job.json").energy[1:]).all()
    assert posts(server) == 3


def test_waiting_ends_when_the_jobs_do(server):
    send()
    with pytest.raises(QcoolError, match=r"(?s)is queued.*--wait"):
        fetch("job.json")
    server.requests.clear()

    def finish_after_two_looks():
        while server.requests.count("GET /experimental/jobs/job1") < 2:
            if server.released.wait(0.01):
                return
        server.finish()

    threading.Thread(target=finish_after_two_looks).start()
    assert np.isfinite(fetch("job.json", wait=True).energy[2])


def test_results_of_the_wrong_shape_are_not_used(server):
    send()
    send("more.json", shots=65)
    server.finish()
    server.jobs["job1"]["results"] = server.jobs["job2"]["results"]
    with pytest.raises(QcoolError, match="do not have the circuits and shots that were sent"):
        fetch("job.json")


def test_a_rejected_token_is_explained_and_never_shown(server, cli, caplog, two_jobs):
    caplog.set_level(logging.INFO)
    send("earlier.json")
    server.finish("job1")
    fetch("earlier.json")
    server.token = "another"
    outcome = cli(*COMMAND)
    assert outcome.status == 1
    assert "the token was rejected" in outcome.err
    assert not Path("job.json").exists()
    partial = fetch("earlier.json")
    assert "the token was rejected" in partial.notes[0]
    assert np.isfinite(partial.energy[1])
    with pytest.raises(QcoolError) as caught:
        send()
    shown = [*outcome[1:], caplog.text, *partial.notes, *traceback.format_exception(caught.value)]
    assert TOKEN not in "".join(shown)


def test_credentials_that_the_service_repeats_are_taken_out(server, caplog):
    logger = logging.getLogger("qiskit_ibm_runtime")
    logger.addHandler(caplog.handler)
    try:
        server.outages["/ibm_small/configuration"] = [400, 400]
        with pytest.raises(QcoolError):
            send()
    finally:
        logger.removeHandler(caplog.handler)
    assert "Trouble with [token]" in caplog.text
    server.outages["/usage"] = [401]
    with pytest.raises(QcoolError, match=r"token was rejected.*Trouble with \[token\]"):
        send()


def test_a_dry_run_sends_and_writes_nothing(server, cli):
    outcome = cli(*COMMAND, "--dry-run")
    assert outcome.status == 0
    for words in ("4 qubits of ibm_small", "e predicted", "depth", "256 shots", "s of QPU time"):
        assert words in outcome.out
    assert not posts(server)
    assert not Path("job.json").exists()


def test_accounts_and_backends_that_do_not_exist_are_named(server):
    with pytest.raises(InputError, match="did you mean ibm_boston"):
        send(backend="ibm_bostn")
    with pytest.raises(InputError, match="'otter' is not saved; did you mean other"):
        send(account="otter")
    (Path.home() / ".qiskit" / "qiskit-ibm.json").unlink()
    with pytest.raises(InputError, match="no saved IBM account"):
        send()
