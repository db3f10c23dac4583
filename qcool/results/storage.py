"""Versioned JSON documents, the form in which qcool stores what it has computed."""

import functools
import json
import math
import os
import platform
import re
from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np

from qcool.support.notes import printable
from qcool.support.outputs import Kind, document, write_output

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-+=@])")
"""Where a spreadsheet could see a formula start: some split cells at semicolons or tabs too."""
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
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        array = np.asarray(value)
        if array.dtype.kind == "f":
            array = np.where(np.isfinite(array), array.astype(object), None)  # type: ignore[call-overload]
        return array.tolist()
    return value


def write_document(
    path: str | os.PathLike[str], kind: str, version: int, body: dict[str, Any]
) -> None:
    """Write a document of this kind, such as "result", atomically."""
    content = {"format": f"qcool-{kind}", "version": version} | plain(body)
    write_output(path, document(kind), json.dumps(content, indent=1, allow_nan=False) + "\n")


def write_csv(path: str | os.PathLike[str], kind: Kind, table: "DataFrame") -> None:
    """Write a table at full precision, atomically. No text in it can become a formula."""

    def inert(cell: Any) -> Any:
        return printable(_FORMULA.sub(r"\1'", cell)) if isinstance(cell, str) else cell

    safe = table.astype(object).map(inert).rename(columns=inert)
    write_output(path, kind, safe.to_csv(index=False, lineterminator="\n"))
