"""The experiment file: TOML in, TOML out."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from qcool.errors import InputError
from qcool.files import read_text
from qcool.model.changes import Tables, with_changes
from qcool.model.experiment import Experiment
from qcool.model.requirements import require_experiment
from qcool.model.section import fold
from qcool.model.toml_text import parse_toml
from qcool.outputs import EXPERIMENT, write_output

LARGEST_FILE = 16 * 2**20


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Experiment:
    """Read an experiment file, with dotted keys such as "protocol.cycles" changed if given."""
    return ExperimentFile(path).replace(changes or {})


def save(experiment: Experiment, path: str | os.PathLike[str]) -> None:
    """Write an experiment file that `load` reads back as an equal experiment."""
    require_experiment(experiment)
    content = tomli_w.dumps(experiment.to_dict()).encode()
    if len(content) > LARGEST_FILE:
        raise InputError(
            f"{path} would have {len(content):,} bytes, and could not be read back past "
            f"{LARGEST_FILE:,}. Use shorter lists, or a Hamiltonian with fewer terms."
        )
    write_output(path, EXPERIMENT, content)


class ExperimentFile:
    """An experiment as it is written, before its defaults and shorthands are filled in."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{type(path).__name__} is not a path; name an experiment file.")
        self._folder = Path(path).parent
        self._tables = parse_toml(read_text(Path(path), LARGEST_FILE), str(path))

    def replace(self, changes: Mapping[str, Any]) -> Experiment:
        """Return the experiment that the file would describe with these keys edited."""
        return self._build(with_changes(self._tables, changes, lambda t: self._build(t).to_dict()))

    def _build(self, tables: Tables) -> Experiment:
        return Experiment.from_dict(
            {
                name: self._located(table) if fold(name) == "system" else table
                for name, table in tables.items()
            }
        )

    def _located(self, system: Any) -> Any:
        """Return the section with the path of its Hamiltonian taken from the file's folder."""
        if not isinstance(system, Mapping):
            return system
        return {
            key: self._folder / value
            if fold(key) == "hamiltonian" and isinstance(value, str)
            else value
            for key, value in system.items()
        }
