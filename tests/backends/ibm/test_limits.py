"""Refusals, defaults and the division into jobs, all before anything is sent."""

from collections import Counter

import numpy as np
import pytest

from qcool.backends.ibm import limits, planning
from qcool.backends.ibm.request import content_tag
from qcool.compiler.device import find_backend
from qcool.errors import InputError
from qcool.jobs import submit
from tests.backends.ibm.defaults import request_for
from tests.cases import chain

FED_FORWARD = {"circuit.layout": "interleaved", "circuit.reset": "measure", "system.sites": 3}


def plan(changes=None, **options):
    options = {"backend": "fake_boston", "shots": 100, "dry_run": True} | options
    return submit(chain(2).replace(changes or {}), preview=lambda _: None, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"shots": 1}, "shots = 1"),
        ({}, {"shots": 2.5}, "shots = 2.5"),
        ({}, {"shots": 6_000_000}, "12,000,000 shots, and a job may have 10,000,000"),
        ({}, {"shots": 10**30}, "shots"),
        ({}, {"seed": -1}, "seed = -1"),
        ({}, {"cycles": [4]}, "past protocol.cycles = 3"),
        ({}, {"cycles": []}, "cycles is empty"),
        ({}, {"draws": 101}, "cannot share 100 shots"),
        ({}, {"draws": 8, "twirl": False}, "nothing to draw"),
        ({}, {"twirl": "no"}, "is not a switch"),
        ({}, {"zne": [1, 2]}, "odd number"),
        ({}, {"zne": [3, 5]}, "needs 1"),
        ({}, {"zne": [1, 3], "twirl": False}, "zne needs twirling"),
        ({}, {"readout": True, "twirl": False}, "readout needs twirling"),
        ({}, {"backend": "fake_bostn"}, "did you mean fake_boston"),
        ({}, {"backend": "fake_miami"}, "no reset"),
        ({}, {"account": "lab"}, "means nothing to fake_boston"),
        ({}, {"retry": True}, "means nothing to fake_boston"),
        ({}, {"validate": True}, "means nothing to fake_boston"),
        ({}, {"max_seconds": 5}, "means nothing to fake_boston"),
        ({}, {"max_seconds": 0}, "max_seconds = 0 is not"),
        ({}, {"backend": "mock_boston"}, "counts are random"),
        ({"protocol.cycles": 10_000}, {}, "instructions on a qubit, and a job may have"),
        ({}, {"dry_run": False}, "out is missing"),
        ({}, {"out": "no/such/folder.json"}, "there is no folder"),
        ({"protocol.random_times": "average"}, {}, "once for each protocol.seed"),
        ({"protocol.cycles": 600_000}, {}, "two-qubit gates, and the service allows"),
        ({}, {"zne": [1, 10**9 + 1]}, "with zne = 1,000,000,001 takes"),
        (FED_FORWARD, {"decouple": True}, "service refuses the pair"),
        (FED_FORWARD, {"shots": 1000, "draws": 1000}, "feed-forward branches"),
    ],
)
def test_refusals(changes, options, words):
    with pytest.raises(InputError, match=words):
        plan(changes, **options)


def test_lists_on_the_command_line_are_checked(cli):
    cli("init", "cool.toml")
    outcome = cli("submit", "cool.toml", "--backend", "fake_boston", "--shots", 9, "--zne", "1;3")
    assert outcome.status == 2
    assert "--zne 1;3" in outcome.err


def test_defaults():
    def request(shots, **changes):
        return request_for(chain(**changes), backend=" Fake_Boston", shots=shots)

    assert request(1000, protocol__cycles=20).cycles == (0, 3, 6, 9, 12, 15, 18, 20)
    assert request(1000, protocol__cycles=0).cycles == (0,)
    assert [request(shots).shots for shots in (5, 1000, 4096, 10_007)] == [5, 1000, 4096, 10_016]
    assert request(10_000, noise__kappa=1e-5).draws == 400
    assert request(10_000, noise__kappa=1.0).draws == 40


def test_the_tag_follows_the_content_and_not_its_spelling():
    def tag(experiment, **options):
        options = {"backend": "ibm_boston", "shots": 64} | options
        return content_tag(experiment, request_for(experiment, **options))

    base = tag(chain())
    assert base == tag(chain(protocol__mode="cooling"), cycles=[3, 2, 1, 0], draws=32, seed=0)
    others = [{"shots": 96}, {"seed": 1}, {"decouple": True}, {"backend": "ibm_fez"}]
    assert len({base, tag(chain(theta=0.5)), *(tag(chain(), **each) for each in others)}) == 6


def test_a_long_plan_is_announced_and_its_size_is_foreseen_from_a_few_cycles(monkeypatch):
    monkeypatch.setattr(planning, "MANY_CYCLES", 10)
    monkeypatch.setattr("qcool.support.progress.LONG_SECONDS", 0)
    loads, divide = [], limits.divide
    monkeypatch.setattr(limits, "divide", lambda *given: loads.append(given[0]) or divide(*given))
    with pytest.warns(UserWarning, match="up to 16 cycles will take about"):
        plan({"protocol.cycles": 16, "circuit.steps": 1}, cycles=[16], shots=10**6)
    *foreseen, exact = loads
    for (load,), truth in zip(foreseen, exact, strict=True):
        assert load == pytest.approx(truth, rel=0.02)


def test_a_molecules_counts_and_notes_leave_its_tag_alone():
    bare = chain().replace({"system": {"hamiltonian": {"0^ 0": 1, "1^ 1": 2}}})
    described = bare.replace({"system.electrons": 1, "system.spin": 1, "system.notes": "Read."})
    request = request_for(bare, backend="ibm_boston", shots=64)
    assert content_tag(described, request) == content_tag(bare, request)


def test_many_shots_are_divided_into_jobs_that_each_calibrate_the_readout():
    submission = plan(shots=3_000_000, cycles=[1, 2, 3])
    settings = len(submission._file.plan.readouts) - 1
    jobs = -(-3 * settings // 2)
    assert (len(submission.statuses), submission.circuits) == (jobs, 3 * settings + jobs)
    executions = submission.circuits * 3_000_000
    assert 250e-6 < submission.qpu_seconds / executions < 280e-6


@pytest.mark.parametrize("key", [*limits.LIMITS, "angles"])
def test_jobs_are_full_and_within_each_limit(key):
    most = limits.LIMITS[key][0] if key in limits.LIMITS else limits.ANGLES_PER_JOB
    sizes = np.random.default_rng(0).integers(1, most // 2, 40).tolist()
    fixed = most // 10
    parts = limits.divide([Counter({key: size}) for size in sizes], Counter({key: fixed}))
    assert [index for part in parts for index in part] == list(range(40))
    totals = [fixed + sum(sizes[index] for index in part) for part in parts]
    assert max(totals) <= most
    assert all(t + sizes[after[0]] > most for t, after in zip(totals, parts[1:], strict=False))


@pytest.mark.parametrize(
    ("instruction", "angle", "words"),
    [
        (("cz", (0, 5)), 0, "no working cz on qubits"),
        (("rzz", (0, 1)), 0, "no working rzz"),
        (("rz", (0,)), np.nan, "not finite"),
    ],
)
def test_what_is_not_native_is_refused(instruction, angle, words):
    backend = find_backend("fake_boston")
    with pytest.raises(InputError, match=words):
        limits.check_native(Counter([instruction]), np.array([angle]), backend)
