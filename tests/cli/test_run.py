from pathlib import Path

import pytest

import qcool


@pytest.fixture
def starter(cli):
    assert cli("init", "cool.toml").status == 0
    return cli


def test_the_starter_cools(starter):
    data = starter("run", "cool.toml", "--json", "--out", "r.json", "--plot", "r.png").json
    assert data["relative_energy"][0] == pytest.approx(0.602, abs=1e-3)
    assert data["relative_energy"][-1] < 0.06
    assert data["energy"] == pytest.approx(data["reference_energy"], abs=0.02)
    assert data["energy_stderr"] is None
    assert qcool.load_result("r.json").to_dict() == data
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_the_table_shows_digital_beside_exact(starter):
    lines = starter("run", "cool.toml", "--set", "protocol.cycles=1").out.splitlines()
    rows = [line.split() for line in lines]
    assert ["cycle", "energy", "exact", "e", "e", "exact", "fidelity", "particles"] in rows
    assert next(row for row in rows if row[:1] == ["1"])[2] == "-1.524054"


def test_init_keeps_an_existing_file(cli):
    Path("mine.toml").write_text("mine")
    assert cli("init", "mine.toml").status == 2
    assert Path("mine.toml").read_text() == "mine"
    assert cli("init", "mine.toml", "--force").status == 0
    assert qcool.load("mine.toml").system.sites == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "protocol.cycels=3"], "protocol.cycels = 3 is not a known key; did you mean"),
        (["--set", "coupling.g=nan"], "coupling.g = nan is not finite"),
        (["--set", "protocol.time=-1"], "protocol.time = -1 is negative"),
        (["--set", "system.sites=60", "--method", "trajectories"], "system.sites = 60 on Aer"),
        (["--set", "protocol.cycles"], "has no value"),
        (["--shots", "0"], "shots = 0"),
        (["--engine", "ibm"], "choose from aer"),
        (["--out", "missing/r.json"], "there is no folder"),
        (["--out", "cool.toml"], "would be overwritten"),
        (["--plot", "curve.doc"], "plot format"),
    ],
)
def test_bad_input_is_refused_with_status_2(starter, arguments, message):
    status, out, err = starter("run", "cool.toml", "--json", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_missing_file_is_named(cli):
    status, _, err = cli("run", "absent.toml")
    assert status == 2
    assert "absent.toml" in err


def test_only_aer_takes_the_option_that_keeps_a_run_on_it(cli):
    cli("init", "own.toml")
    usual, alone = (cli("run", "own.toml", "--json", *more).json for more in ([], ["--aer-only"]))
    assert alone["energy"] == pytest.approx(usual["energy"], abs=1e-10)
    assert not any("NumPy" in note for note in alone["notes"])
    assert "use the aer engine" in cli("run", "own.toml", "--engine", "fock", "--aer-only").err
