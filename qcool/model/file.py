"""The experiment file: TOML in, TOML out."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from qcool.errors import InputError
from qcool.files import read_text, write_atomically
from qcool.model.experiment import Experiment, with_changes

LARGEST_FILE = 16 * 2**20


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Experiment:
    """Read an experiment file, with dotted keys such as "protocol.cycles" changed if given."""
    try:
        data = tomllib.loads(read_text(Path(path), LARGEST_FILE))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    return Experiment.from_dict(_beside(with_changes(data, changes or {}), Path(path).parent))


def _beside(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return the tables with the path in system.hamiltonian taken from this folder."""
    for section, table in data.items():
        if section.strip().lower() == "system" and isinstance(table, dict):
            for key, value in table.items():
                if key.strip().lower() == "hamiltonian" and isinstance(value, str):
                    table[key] = folder / value
    return data


def save(experiment: Experiment, path: str | os.PathLike[str]) -> None:
    """Write an experiment file that `load` reads back as an equal experiment."""
    write_atomically(Path(path), tomli_w.dumps(experiment.to_dict()))


def parse_value(text: str) -> Any:
    """Read a value typed on the command line: TOML, a bare word, or "none" to remove the key.

    >>> parse_value("[1, 2.5]"), parse_value("pi/3"), parse_value("none")
    ([1, 2.5], 'pi/3', None)
    """
    if text.strip().lower() == "none":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()
