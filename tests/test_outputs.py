"""No command and no `save` destroys a job file, an input, or a file of another kind."""

import shutil
from pathlib import Path

import pytest

import qcool
from qcool.errors import InputError
from qcool.support.outputs import kind_of
from tests.cases import DATA, chain

EXPERIMENT = """
[system]
hamiltonian = "h.txt"
[coupling]
g = 0.3
[protocol]
delta = 1
time = 3
cycles = 2
"""
COMMANDS = {
    "run": ["run", "e.toml", "--engine", "fock", "--out"],
    "run --plot": ["run", "e.toml", "--engine", "fock", "--plot"],
    "steady": ["steady", "e.toml", "--out"],
    "optimize": ["optimize", "e.toml", "--out"],
    "export": ["export", "e.toml", "--out"],
    "sweep": ["sweep", "e.toml", "--over", "coupling.g=0.1,0.2", "--engine", "fock", "--out"],
    "budget": ["budget", "e.toml", "--plot"],
    "fetch": ["fetch", "paid.json", "--out"],
    "init": ["init", "--force"],
}


@pytest.fixture
def folder(cli):
    Path("e.toml").write_text(EXPERIMENT)
    Path("h.txt").write_text("1 [0^ 0] + 0.5 [0^ 1] + 0.5 [1^ 0]")
    shutil.copy(DATA / "job_v1.json", "paid.json")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("suffix", [".json", ".toml", ".csv", ".qasm", ".png", ".txt"])
@pytest.mark.parametrize("source", ["paid.json", "h.txt"])
def test_a_job_or_a_hamiltonian_is_kept_under_any_name(command, suffix, source, cli, folder):
    if (command, suffix, source) == ("init", ".toml", "h.txt"):
        source = "paid.json"  # --force does replace a .toml file of unknown content.
    shutil.copy(source, f"kept{suffix}")
    before = contents()
    status, out, err = cli(*COMMANDS[command], f"kept{suffix}")
    assert (status, out) == (2, "")
    assert "is kept" in err and ("paid jobs" in err) == (source == "paid.json")
    assert contents() == before


def test_an_input_is_kept_under_another_link(cli, folder):
    Path("hard.toml").hardlink_to("e.toml")
    Path("soft.toml").symlink_to("e.toml")
    for name in ("e.toml", "hard.toml", "soft.toml"):
        assert "an input" in cli("optimize", "e.toml", "--out", name).err
    assert Path("e.toml").read_text() == EXPERIMENT


def test_a_submission_does_not_call_a_hamiltonian_a_damaged_job(cli, folder):
    err = cli("submit", "e.toml", "--backend", "fake_boston", "--shots", 9, "--out", "h.txt").err
    assert "is kept" in err and "Restore" not in err


def test_every_save_replaces_its_own_kind_and_no_other(tmp_path):
    experiment = chain(protocol__cycles=1)
    savers = {
        "a.toml": lambda path: qcool.save(experiment, path),
        "b.json": qcool.run(experiment, "fock").save,
        "c.json": qcool.steady_state(experiment.replace({"system.boundary": "open"})).save,
        "d.qasm": lambda path: qcool.export_circuit(experiment, path),
        "e.qpy": lambda path: qcool.export_circuit(experiment, path),
    }
    for name, save in savers.items():
        save(tmp_path / name)
        save(tmp_path / name)
    for name, save in savers.items():
        for other in savers:
            if kind_of(tmp_path / other) != kind_of(tmp_path / name):
                before = (tmp_path / other).read_bytes()
                with pytest.raises(InputError, match="is kept"):
                    save(tmp_path / other)
                assert (tmp_path / other).read_bytes() == before
    assert len({kind_of(tmp_path / name) for name in savers}) == 4


def test_a_job_saved_again_by_another_program_is_still_known(tmp_path):
    text = (DATA / "job_v1.json").read_text().replace("\n", "\r\n")
    (path := tmp_path / "job.json").write_bytes(text.encode("utf-16"))
    with pytest.raises(InputError, match="paid jobs"):
        qcool.run(chain(), "fock").save(path)


def test_what_is_written_fits_the_suffix(tmp_path):
    result = qcool.run(chain(), "fock")
    for name in ("r.toml", "r.PNG", "r.hdf5", "r.xlsx"):
        with pytest.raises(InputError, match=r"end it in \.json"):
            result.save(tmp_path / name)
    with pytest.raises(InputError, match=r"end it in \.toml"):
        qcool.save(chain(), tmp_path / "e.json")
    (tmp_path / "empty.old").touch()
    result.save(tmp_path / "empty.old")
    assert qcool.load_result(tmp_path / "empty.old").experiment == chain()
