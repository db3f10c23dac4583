"""The errors that qcool raises on purpose."""

import importlib
from types import ModuleType


class QcoolError(Exception):
    """A failure that qcool can explain. The command line prints it and exits with status 1."""


class InputError(QcoolError, ValueError):
    """Input that qcool refuses. The message gives the key, the cause and the fix (status 2)."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"This needs the package {error.name}, which is not installed. "
            f'In a clone of qcool, run: pip install ".[{extra}]"'
        ) from error
