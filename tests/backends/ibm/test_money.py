"""Each rule that protects the user's money, with the real client against the loopback server."""

import json
import re
import shutil
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import qcool
from qcool.backends.ibm import dispatch, limits, service
from qcool.errors import InputError, QcoolError
from qcool.jobs import fetch, submit
from tests.backends.ibm.loopback import INSTANCES
from tests.cases import chain

pytestmark = pytest.mark.slow

DATA = Path(__file__).parent / "data"
EXPERIMENT = chain(2, 0.4, "open", protocol__cycles=2, circuit__steps=1)
OPTIONS = {"backend": "ibm_small", "shots": 64, "cycles": [1, 2], "twirl": False}
COMMAND = ["submit", "cool.toml", "--backend", "ibm_small", "--cycles", "1,2", "--no-twirl"]
COMMAND += ["--out", "job.json"]
COSTLY = 500_000
"""Shots that make 2 million executions, of a little over 250 microseconds each."""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qcool.save(EXPERIMENT, "cool.toml")


@pytest.fixture
def sleeps(monkeypatch):
    """The pauses between posts, on a clock that moves only when it is slept on."""
    slept = []
    clock = SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept))
    monkeypatch.setattr(service, "time", clock)
    monkeypatch.setattr(dispatch, "time", clock)
    return slept


def send(out="job.json", **options):
    return submit(EXPERIMENT, out=out, preview=lambda _: None, **OPTIONS | options)


def leave(server, seconds, bound="usage_limit_seconds", instance=0):
    server.usage[INSTANCES[instance]] = {bound: 9000, "usage_consumed_seconds": 9000 - seconds}


def paid(server):
    return [job for job in server.jobs.values() if job["backend"] == "ibm_small"]


def test_a_job_past_the_allowance_is_shown_and_refused(server, cli):
    leave(server, 60)
    refused = cli(*COMMAND, "--shots", COSTLY)
    assert refused.status == 2
    assert 'Paid by instance "lab 1" (premium plan), which has 60 s left' in refused.out
    assert re.search(r"error: Nothing was sent\. The jobs need about 5\d\d s", refused.err)
    assert "cannot be sent" in send(shots=COSTLY, dry_run=True).warnings[-1]
    with pytest.raises(InputError, match="has 60 s left"):
        send(shots=COSTLY, max_seconds=1000)
    assert not server.jobs
    assert not Path("job.json").exists()


@pytest.mark.parametrize(("account", "payer"), [("other", 1), ("either", 0)])
def test_the_allowance_is_that_of_the_instance_that_gets_the_job(server, account, payer):
    leave(server, 100, instance=0)
    leave(server, 200, instance=1)
    sent = send(account=account)
    assert server.jobs["job1"]["instance"] == INSTANCES[payer]
    named = [("lab 1", "premium", 100), ("lab 2", "open", 200)][payer]
    assert (sent.instance, sent.plan, sent.remaining_seconds) == named


@pytest.mark.parametrize("usage", [{"usage_limit_reached": True}, {"usage_limit_seconds": 0}])
def test_an_exhausted_instance_gets_no_job(server, usage):
    server.usage[INSTANCES[0]] = usage
    with pytest.raises(InputError, match="has reached its usage limit"):
        send()
    assert not server.jobs


def test_each_job_has_a_cap_within_the_allowance_and_the_users_own(server):
    free = send(shots=COSTLY)
    assert free.max_seconds == server.jobs["job1"]["cost"] == int(2 * free.qpu_seconds + 60)
    with pytest.raises(InputError, match="max_seconds = 100; raise it"):
        send("b.json", shots=COSTLY, seed=1, max_seconds=100)
    send("b.json", shots=COSTLY, seed=1, max_seconds=3000)
    leave(server, 600)
    tight = send("c.json", shots=COSTLY, seed=2)
    assert [job["cost"] for job in paid(server)[1:]] == [3000, 600]
    assert "still billed" in tight.warnings[-1]


def test_an_allocation_gives_way_only_to_the_users_own_cap(server):
    leave(server, 60, "usage_allocation_seconds")
    with pytest.raises(InputError, match="--max-seconds may go past it"):
        send(shots=COSTLY)
    assert send(shots=COSTLY, max_seconds=900).max_seconds == server.jobs["job1"]["cost"] == 900


def test_jobs_that_still_wait_count_against_the_allowance(server, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "shots", (2 * COSTLY, ""))
    server.mishaps = [None, "refuse"]
    with pytest.raises(QcoolError, match="Repeat the same submit command"):
        send(shots=COSTLY)
    leave(server, 400)
    with pytest.raises(InputError, match=r"400 s left, of which waiting jobs take 2\d\d s"):
        send(shots=COSTLY)
    server.set("job1", "Completed")
    assert send(shots=COSTLY).job_ids == ("job1", "job2")


def test_no_more_than_five_jobs_are_posted_in_a_minute(server, sleeps, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "shots", (64, ""))
    take, times = server.take, []
    server.take = lambda *given: times.append(sum(sleeps)) or take(*given)
    assert len(send(cycles=[0, 1, 2]).job_ids) == 6
    assert times == [0, 0, 0, 0, 0, 61]


def test_a_429_is_waited_out_and_at_last_reported(server, sleeps):
    server.mishaps, server.retry_after = ["too many"] * 2, "17"
    assert send().job_ids == ("job1",)
    assert (sleeps, len(server.jobs)) == ([17, 17], 1)
    sleeps.clear()
    server.mishaps, server.retry_after = ["too many"] * 6, None
    with pytest.raises(QcoolError, match=r"429.*does not list it"):
        send("again.json", seed=1)
    assert sleeps[:4] == [61] * 4
    assert send("again.json", seed=1).job_ids == ("job2",)


@pytest.mark.parametrize(
    ("status", "more", "words"),
    [
        ("Cancelled", {"reason": "Instance usage limit met"}, "Instance usage limit met"),
        ("Cancelled", {"reason": "Ran too long", "reason_code": 1305}, "Ran too long"),
        ("Failed", {"reason": "Too warm", "reason_code": 9}, "Error code 9; Too warm"),
    ],
)
def test_the_reason_that_a_job_ended_outlives_a_retry_and_the_job(server, status, more, words):
    send()
    server.set("job1", status, **more)
    with pytest.raises(QcoolError, match=words) as caught:
        fetch("job.json")
    assert ("--max-seconds" in str(caught.value)) == (more.get("reason_code") == 1305)
    send(retry=True)
    server.finish()
    del server.jobs["job1"]
    assert re.search(rf"job1 \(\w+: .*{words}", " ".join(fetch("job.json").notes))


def test_a_validation_is_priced_and_never_taken_for_the_job(server, cli):
    checked = cli(*COMMAND, "--shots", 64, "--validate", "--dry-run")
    assert "puts their usage at 7 s or 0.125 resource units" in checked.out
    assert not paid(server)
    assert not Path("job.json").exists()
    sent = send(validate=True)
    assert (sent.job_ids, sent.validated_seconds) == (("job3",), 7)
    assert server.jobs["job3"]["cost"] == 2 * 7 + 60
    assert not set(server.jobs["job2"]["tags"]) & set(server.jobs["job3"]["tags"])
    # Even with the job's own tags, and finished, one on a mock device is passed over.
    server.jobs["job1"]["tags"] = server.jobs["job3"]["tags"]
    with pytest.raises(QcoolError, match=r"\(job3\) is queued"):
        fetch("job.json")


def test_nothing_is_paid_for_if_the_validation_fails_or_is_not_offered(server):
    server.validation = {"status": "Failed", "reason": "Circuit too large"}
    with pytest.raises(InputError, match=r"Nothing was sent.*Circuit too large"):
        send(validate=True)
    with pytest.raises(InputError, match="Flex, Premium or On-Prem"):
        send(validate=True, account="other")
    assert not paid(server)


def test_a_price_that_is_pending_is_waited_for(server, sleeps):
    server.pending_prices, server.price["qpu_charge_time_seconds"] = 3, 700
    assert send(validate=True).validated_seconds == 700
    assert (len(sleeps), paid(server)[0]["cost"]) == (3, 2 * 700 + 60)


@pytest.mark.parametrize(
    "price",
    [{"status": "pending"}, {}, {"status": "complete", "qpu_charge_time_seconds": 0}],
    ids=str,
)
def test_nothing_is_paid_for_without_the_price_that_was_asked_for(server, price, monkeypatch):
    monkeypatch.setattr(dispatch, "VALIDATION_SECONDS", 0.05)
    server.price = price
    with pytest.raises(QcoolError, match=r"not given a price|did not price"):
        send(validate=True)
    assert not paid(server)


@pytest.mark.parametrize(
    ("status", "words", "jobs_after_retry"),
    [
        ("Cancelled - Ran too long", "was cancelled.*--max-seconds", 2),
        ("Failed - Too warm", "failed.*too warm", 2),
        ("Hibernating", 'does not know.*"Hibernating"', 1),
    ],
)
def test_a_status_that_the_client_lacks_is_shown_and_ends_a_wait(
    server, status, words, jobs_after_retry
):
    send()
    server.set("job1", status)
    with pytest.raises(QcoolError, match=words):
        fetch("job.json", wait=True)
    send(retry=True)
    assert len(paid(server)) == jobs_after_retry
    server.validation = {"status": status}
    with pytest.raises(InputError, match="Nothing was sent"):
        send("other.json", seed=1, validate=True)


def test_resource_units_are_checked_by_the_services_own_price(server):
    server.usage[INSTANCES[0]] = {"usage_limit_ru": 10, "usage_consumed_ru": 9.9}
    assert "With --validate" in send(dry_run=True).warnings[-1]
    with pytest.raises(InputError, match=r"need 0\.125 resource units, and .* has 0\.1 left"):
        send(validate=True)
    assert not paid(server)


def test_a_draw_may_have_more_than_100_000_shots_and_a_job_more_than_300_circuits(server):
    send(shots=400_000, twirl=True, draws=2, cycles=[0])
    assert server.program("job1").shots == 200_000
    (part,) = limits.divide([Counter(circuits=1, shots=64)] * 400, Counter())
    assert len(part) == 400


@pytest.mark.parametrize(
    ("lag", "words"),
    [(0, "device kept the"), (9000, "did not keep.*waited longer"), (None, "not checked")],
)
def test_the_real_schedule_is_compared_with_the_predicted_one(server, lag, words):
    server.readout_lag = lag
    send()
    server.finish()
    fetch("job.json")
    assert re.search(words, " ".join(fetch("job.json").notes))


@pytest.mark.parametrize("has_file", [True, False])
def test_a_submission_that_release_0_1_began_is_finished_without_paying_twice(server, has_file):
    server.take(json.loads((DATA / "half_sent_v1_post.json").read_text()), INSTANCES[0])
    if has_file:
        shutil.copy(DATA / "half_sent_v1.json", "job.json")
    assert send(shots=512, twirl=True, draws=4).job_ids == ("job1", "job2")
    assert server.jobs["job2"]["tags"][:2] == server.jobs["job1"]["tags"][:2]
    server.finish()
    result, ideal = fetch("job.json"), qcool.run(EXPERIMENT, "aer").energy
    assert np.abs((result.energy - ideal) / result.energy_stderr)[1:].max() < 4
    written = json.loads(Path("job.json").read_text())
    assert written["version"] == 3
    assert written["plan"] == json.loads((DATA / "half_sent_v1.json").read_text())["plan"]
