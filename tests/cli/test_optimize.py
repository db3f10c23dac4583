from pathlib import Path

import pytest

import qcool
from qcool.model.experiment.file import save
from tests.cases import chain


def test_writes_an_experiment_that_runs(cli):
    save(chain(8, 1.0), "in.toml")
    found = cli("optimize", "in.toml", "--out", "out.toml", "--starts", 2, "--json").json
    assert found["relative_energy"] < found["initial_relative_energy"] / 10
    assert cli("steady", "out.toml", "--json").json["relative_energy"] == found["relative_energy"]


def test_phase_averaged(cli):
    save(chain(8, 1.0), "in.toml")
    outcome = cli("optimize", "in.toml", "--out", "out.toml", "--starts", 1, "--phase-averaged")
    assert "mean over 20 angles" in outcome.out and "lambda[0]" in outcome.out


@pytest.mark.slow
def test_gate_noise_tunes_the_circuit(cli):
    save(chain(2, 1.0, "open", noise__two_qubit_error=0.02), "in.toml")
    refused = cli("optimize", "in.toml", "--out", "out.toml", "--phase-averaged")
    assert refused.status == 2 and not Path("out.toml").exists()
    found = cli("optimize", "in.toml", "--out", "out.toml", "--starts", 1, "--json").json
    rerun = cli("run", "out.toml", "--engine", "matchgate", "--json").json
    assert rerun["relative_energy"][-1] == pytest.approx(found["relative_energy"])


@pytest.mark.slow
def test_no_free_angles(cli):
    save(chain(2, 1.0, "open"), "in.toml")
    command = ("optimize", "in.toml", "--out", "out.toml", "--starts", 1, "--no-free-angles")
    refused = cli(*command)
    assert refused.status == 2 and "--no-free-angles" in refused.err
    noisy = chain(2, 1.0, "open", noise__two_qubit_error=0.02)
    expected = qcool.tune(noisy, starts=1, free_angles=False).to_dict()
    found = cli(*command, "--set", "noise.two_qubit_error=0.02", "--json").json
    assert len(found["trials"]) == len(expected["trials"])
    assert found["relative_energy"] == pytest.approx(expected["relative_energy"])
