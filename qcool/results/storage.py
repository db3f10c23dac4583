"""Versioned JSON documents, the form in which qcool stores what it has computed."""

import functools
import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from qcool.errors import InputError
from qcool.files import read_text
from qcool.outputs import document, write_output

LARGEST_FILE = 2**31
_LIBRARIES = ("qcool", "numpy", "scipy", "numba", "qiskit", "qiskit-aer", "qiskit-ibm-runtime")


def library_versions() -> dict[str, str]:
    """Return the versions of Python and of the installed libraries that can affect a number."""
    return dict(_installed())


@functools.cache
def _installed() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        for found in metadata.distributions(name=name):
            versions.setdefault(name, found.version)
    return versions


def plain(value: Any) -> Any:
    """Return a value as strict JSON has it: lists for arrays, and null for NaN and infinity."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float | np.ndarray | np.generic):
        array = np.asarray(value)
        if array.dtype.kind == "f":
            array = np.where(np.isfinite(array), array.astype(object), None)  # type: ignore[call-overload]
        return array.tolist()
    return value


def write_document(path: Path, kind: str, version: int, body: dict[str, Any]) -> None:
    """Write a document of this kind, such as "result", atomically."""
    content = {"format": f"qcool-{kind}", "version": version} | plain(body)
    write_output(path, document(kind), json.dumps(content, indent=1, allow_nan=False) + "\n")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report whatever is missing or malformed in a document's content as damage to its file."""
    try:
        yield
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {cause}. Restore it from a copy.") from None


def read_document(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Read a document of this kind, written in this version of its format or an earlier one."""
    try:
        document = json.loads(read_text(path, LARGEST_FILE))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Restore it from a copy.") from None
    if not isinstance(document, dict) or document.get("format") != f"qcool-{kind}":
        raise InputError(f"{path} is not a qcool {kind} file. Name one that qcool wrote.")
    if not isinstance(document.get("version"), int | float) or document["version"] < 1:
        raise InputError(f"{path} is damaged: it has no version number. Restore it from a copy.")
    if document["version"] not in range(1, version + 1):
        raise InputError(
            f"{path} has format version {document.get('version')!r}, and this release reads up "
            f"to version {version}. Upgrade qcool."
        )
    return document
