"""The errors that qcool raises on purpose."""

import importlib
import numbers
from types import ModuleType
from typing import Any


class QcoolError(Exception):
    """A failure that qcool can explain. The command line prints it and exits with status 1.

    Example:
        >>> issubclass(InputError, QcoolError)  # So one `except` catches all that qcool explains.
        True
    """


class InputError(QcoolError, ValueError):
    """Input that qcool refuses. The message gives the key, the cause and the fix.

    The command line prints it and exits with status 2.

    Example:
        >>> import qcool
        >>> qcool.Chain(sites=1, theta=0)
        Traceback (most recent call last):
        qcool.errors.InputError: sites = 1 is too small; give 2 or more.
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `best` is what the search would have returned of its work so far.

    In a notebook, `sys.last_value.best` has it after the traceback.

    Attributes:
        best: An `Optimum` or a `Comparison`.

    Example:
        >>> try:
        ...     raise Interrupted("an Optimum or a Comparison")
        ... except KeyboardInterrupt as interruption:
        ...     interruption.best
        'an Optimum or a Comparison'
    """

    def __init__(self, best: Any) -> None:
        super().__init__("The best so far is this exception's `best`, as in sys.last_value.best.")
        self.best = best


def require_count(key: str, value: object, least: int, most: int = 2**63 - 1) -> None:
    """Refuse a count or a seed that is not a whole number from least to most."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
        raise InputError(f"{key} = {value!r} is not a whole number of {least} or more; give one.")
    if int(value) > most:
        raise InputError(f"{key} = {value!r} is too large; give {most:,} or less.")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"This needs the package {error.name}, which is not installed. "
            f'In a clone of qcool, run: pip install ".[{extra}]"'
        ) from error
