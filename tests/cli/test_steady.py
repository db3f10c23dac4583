import json
import subprocess
import sys
from pathlib import Path

import pytest

from qcool.model.experiment import Experiment
from qcool.model.experiment.file import save
from tests.cases import REFERENCE, chain

CASE = next(case for case in REFERENCE if case["name"] == "steady, single frequency")


@pytest.fixture(autouse=True)
def ring(cli):
    save(Experiment.from_dict(CASE["experiment"]), "ring.toml")


def test_json_has_the_promised_keys(cli):
    found = cli("steady", "ring.toml", "--json").json
    for key, value in CASE["steady"].items():
        assert found[key] == pytest.approx(value, abs=1e-9)
    assert len(found["mode_relative_energy"]) == len(found["mode_cooling_rate"]) == 101
    assert found["energy"] == pytest.approx(found["ground_energy"] * (1 - found["relative_energy"]))
    assert 0 < found["fidelity"] < 1 and found["cycles_to_tolerance"] > 1 / found["cooling_rate"]


def test_prints_saves_and_plots_beside_the_theory(cli):
    outcome = cli("steady", "ring.toml", "--theory", "--out", "s.json", "--plot", "s.png")
    assert "relative energy: 0.127674" in outcome.out and "Weak-coupling theory" in outcome.out
    assert json.loads(Path("s.json").read_text())["format"] == "qcool-steady-state"
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    found = cli("steady", "ring.toml", "--theory", "--set", "coupling.g=1e-6", "--json").json
    assert found["weak_coupling"]["relative_energy"] == pytest.approx(found["relative_energy"])


def test_a_mode_that_never_relaxes_is_no_number(cli):
    found = cli("steady", "ring.toml", "--set", "coupling.g=0", "--json").json
    assert found["relative_energy"] is found["cycles_to_tolerance"] is None
    assert set(found["mode_relative_energy"]) == {None}
    assert "never relaxes" in cli("steady", "ring.toml", "--set", "coupling.g=0").out


def test_an_open_chain(cli):
    save(chain(5, boundary="open"), "open.toml")
    found = cli("steady", "open.toml", "--json").json
    assert found["method"] == "real space" and found["mode_cooling_rate"] is None
    assert cli("steady", "open.toml", "--plot", "open.png").status == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "noise.reset_error=0.1"], "--engine matchgate"),
        (["--tolerance", "2"], "--tolerance 2"),
        (["--theory", "--set", "system.boundary=open"], "system.boundary"),
    ],
)
def test_refusals(cli, arguments, words):
    outcome = cli("steady", "ring.toml", *arguments)
    assert outcome.status == 2 and words in outcome.err and outcome.out == ""


@pytest.mark.slow
def test_a_new_process_compiles_nothing_and_imports_no_circuit_library(cli):
    assert cli("steady", "ring.toml").status == 0
    script = """
import contextlib, sys
from qcool.cli import main
with contextlib.suppress(SystemExit):
    main(["steady", "ring.toml", "--json"])
from qcool.gaussian.closed_form import decompose, tabulate
from qcool.gaussian.kernels import compose
print([name for name in ("qiskit", "openfermion", "matplotlib") if name in sys.modules])
print([len(kernel.stats.cache_hits) for kernel in (decompose, tabulate, compose)])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[1:] == ["[]", "[1, 1, 1]"]


@pytest.mark.slow
def test_interactions_and_noisy_gates_have_the_same_keys(cli):
    free = cli("steady", "ring.toml", "--json").json
    save(chain(3, system__interaction=0.5), "small.toml")
    model = cli("steady", "small.toml", "--json").json
    noisy = cli("steady", "small.toml", "--set", "noise.two_qubit_error=0.01", "--json").json
    assert free.keys() <= model.keys() == noisy.keys()
    assert (model["method"], noisy["method"]) == ("density matrix", "circuit")
    assert model["relative_energy"] + 0.05 < noisy["relative_energy"] < 1
    assert "weight" in cli("steady", "small.toml", "--out", "s.csv", "--plot", "s.png").out
    assert "needs a quadratic" in cli("steady", "small.toml", "--engine", "gaussian").err
