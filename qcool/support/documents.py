"""Reading the versioned JSON documents in which qcool stores what it has computed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qcool.errors import InputError
from qcool.support.files import read_text

LARGEST_FILE = 2**31


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report whatever is missing or malformed in a document's content as damage to its file."""
    try:
        yield
    except (KeyError, TypeError, ValueError, OverflowError) as error:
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
