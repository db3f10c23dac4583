"""No work takes more than an hour without saying so first."""

import itertools

import pytest

import qcool
from qcool.support import progress
from tests.cases import chain

HOURS = {
    "fock with kappa": (
        ["run", "--engine", "fock"],
        chain(5, noise__kappa=0.01, protocol__time=1e5),
    ),
    "a long ring": (["run", "--engine", "gaussian"], chain(10**6, protocol__cycles=10**6)),
    "a steady open chain": (
        ["steady"],
        chain(1000, boundary="open", protocol__random_times=True, protocol__cycles=5000),
    ),
    "aer": (
        ["run", "--method", "trajectories"],
        chain(13, protocol__cycles=100, noise__reset_error=0.01),
    ),
    "a submission": (
        [
            "submit",
            "--backend",
            "fake_boston",
            "--shots",
            64,
            "--dry-run",
            "--no-twirl",
            "--cycles",
            ",".join(map(str, range(0, 10**5, 100))),
        ],
        chain(2, protocol__cycles=10**5),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HOURS)
def test_a_command_stops_before_hours_of_work(name, cli):
    (command, *options), experiment = HOURS[name]
    qcool.save(experiment, "e.toml")
    status, out, err = cli(command, "e.toml", *options)
    assert (status, out) == (2, "")
    assert "will take about" in err and "--allow-long" in err


def test_the_option_lets_it_go_on_and_python_warns(cli, monkeypatch):
    monkeypatch.setattr("qcool.fock.engine.seconds", lambda experiment: 7200.0)
    qcool.save(chain(), "e.toml")
    assert cli("run", "e.toml", "--engine", "fock").status == 2
    status, _, err = cli("run", "e.toml", "--engine", "fock", "--allow-long")
    assert status == 0 and "2.0 hours. The gaussian engine" in err
    with pytest.warns(UserWarning, match="2.0 hours"):
        assert len(qcool.run(chain(), "fock").energy) == 4


def test_work_that_turns_out_slow_is_announced_once(monkeypatch):
    monkeypatch.setattr(progress.time, "monotonic", itertools.count(0, 2).__next__)
    passed_on = []
    watch = progress.watched(lambda *report: passed_on.append(report), "It", seconds=1)
    with pytest.warns(UserWarning, match="It will take about 2.0 hours") as caught:
        for done in range(10):
            watch(done, 3600)
    assert len(caught) == 1 and len(passed_on) == 10


def test_an_export_that_cannot_fit_is_refused(cli, monkeypatch):
    monkeypatch.setattr("qcool.support.memory.total_memory", lambda: 24 * 2**30)
    qcool.save(chain(4, protocol__cycles=10**6), "e.toml")
    assert "memory" in cli("export", "e.toml", "--out", "c.qasm").err
