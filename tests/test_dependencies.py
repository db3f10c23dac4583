"""The libraries do what qcool asks of them. `make test-lowest` runs this at their floors."""

import importlib.metadata
import pkgutil
import runpy
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from qcool.cli import commands

ROOT = Path(__file__).parents[1]
COMMANDS = [module.name for module in pkgutil.iter_modules(commands.__path__)]


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=" ".join)
def test_help_is_printed(cli, command):
    outcome = cli(*command, "--help")
    assert (outcome.status, outcome.err) == (0, "")
    assert "Usage:" in outcome.out


@pytest.mark.parametrize(
    ("words", "cause"), [(["run"], "Missing argument"), (["run", "e.toml", "--plt"], "--plot")]
)
def test_a_mistyped_command_line_is_explained(cli, words, cause):
    outcome = cli(*words)
    assert outcome.status == 2 and cause in outcome.err


def test_every_dependency_has_a_floor_that_is_checked(capsys):
    runpy.run_path(str(ROOT / "scripts" / "lowest_versions.py"))
    floors = {Requirement(line).name for line in capsys.readouterr().out.split()}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in map(Requirement, project["dependencies"]):
        assert requirement.name in floors
        assert importlib.metadata.version(requirement.name) in requirement.specifier
