"""The gallery's experiments, which are installed with the package."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.file import load
from qcool.model.schema.section import fold, suggest


def example(name: str, changes: Mapping[str, Any] | None = None) -> Experiment:
    """Return an experiment of the gallery. `qcool init FILE --example NAME` copies its file.

    Args:
        name: Such as "quickstart", "h2" or "hubbard_dimer_boston". A wrong name lists them all.
        changes: Dotted keys to set, as for `load`.

    Returns:
        The experiment.

    Raises:
        InputError: If there is no such example.

    Example:
        >>> example("quickstart", {"system.sites": 6}).system.sites
        6
    """
    return load(example_file(name), changes)


def example_file(name: str) -> Path:
    """Return the path of an example. In a clone the gallery lies beside the package."""
    package = Path(__file__).parents[2]
    folder = package / "gallery" if (package / "gallery").is_dir() else package.parent / "circuits"
    files = {file.stem: file for file in sorted(folder.glob("*.toml"))}
    if (key := fold(str(name)).removesuffix(".toml")) not in files:
        raise InputError(f"{name!r} is not an example; {suggest(key, files)}.")
    return files[key]
