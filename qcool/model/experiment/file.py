"""The experiment file: TOML in, TOML out."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from qcool.errors import InputError
from qcool.model.experiment import Experiment, edited
from qcool.model.experiment.requirements import require_experiment
from qcool.model.schema.changes import key_path, stored_notes
from qcool.model.schema.section import fold
from qcool.model.schema.toml_text import inline, parse_toml
from qcool.model.sources import locate
from qcool.model.sources.frame import Frame
from qcool.model.systems.named_observables import asks_by_name
from qcool.support.files import read_text
from qcool.support.outputs import EXPERIMENT, write_output

LARGEST_FILE = 16 * 2**20
_PATH_KEYS = (
    ("system", "hamiltonian"),
    ("coupling", "kind", "operator"),
    ("protocol", "initial", "result"),
)


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Experiment:
    """Read an experiment file.

    Args:
        path: The TOML file. Paths inside it start from its folder.
        changes: Dotted keys to set, such as {"protocol.cycles": 5}. None removes a key.

    Returns:
        The experiment, with its defaults filled in.

    Raises:
        InputError: With the key, the cause and the fix of each problem.

    Example:
        >>> import qcool
        >>> save(qcool.example("quickstart"), "ring.toml")
        >>> load("ring.toml", {"system.sites": 6}).system.sites
        6
    """
    return ExperimentFile(path).replace(changes or {})


def save(experiment: Experiment, path: str | os.PathLike[str]) -> None:
    """Write an experiment file that `load` reads back as an equal experiment.

    Args:
        experiment: What to write. Operators and states are written out, so the file stands alone.
        path: Where. An earlier experiment file is replaced, and any other file is kept.

    Raises:
        InputError: If the path holds a file of another kind, or cannot be written.

    Example:
        >>> import qcool
        >>> experiment = qcool.example("quickstart")
        >>> save(experiment, "copy.toml")
        >>> load("copy.toml") == experiment
        True
    """
    require_experiment(experiment)
    tables = experiment.to_dict()
    if gates := tables["protocol"].get("gates"):  # tomli_w would give each of them eight lines.
        tables["protocol"]["gates"] = []
    text = tomli_w.dumps(tables).replace("\ngates = []\n", f"\ngates = {inline(gates)}\n")
    content = text.encode()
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
        self.sources = [Path(path)]
        """This file, and those that it has named so far."""
        tables = parse_toml(read_text(Path(path), LARGEST_FILE), str(path))
        self._tables = self._located(tables, ())

    def replace(self, changes: Mapping[str, Any]) -> Experiment:
        """Return the experiment that the file would describe with these keys edited."""
        paths = {key_path(key): value for key, value in changes.items()}
        located = {path: self._located(value, path) for path, value in paths.items()}
        stored = Frame.from_notes(stored_notes(self._tables))
        return edited(Experiment, self._tables, located, None if stored == Frame() else stored)

    def _located(self, value: Any, keys: tuple[str, ...]) -> Any:
        """Return a value with each path in it taken from the file's folder."""
        is_observable = keys[:-1] == ("observables",)
        if is_observable and asks_by_name(value, self._folder):
            return value
        if isinstance(value, str) and (keys in _PATH_KEYS or is_observable):
            found = self._folder / value if keys[-1] == "result" else locate(value, self._folder)
            self.sources += [found] if isinstance(found, Path) else []
            return found
        if isinstance(value, Mapping) and len(keys) < 3:
            return {k: self._located(item, (*keys, fold(str(k)))) for k, item in value.items()}
        if isinstance(value, list) and keys == ("coupling", "kind"):
            return [self._located(item, (*keys, "operator")) for item in value]
        return value
