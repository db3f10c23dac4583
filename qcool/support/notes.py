"""Sentences for the reader: which are warnings, how they count, and how they are safe to print."""

import re
import warnings
from collections.abc import Iterable

WARNING = "Warning: "
"""How a note starts if the numbers beside it may not mean what they seem to."""

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def warnings_first(notes: Iterable[str]) -> list[str]:
    """Return notes with the warnings moved to the front."""
    return sorted(notes, key=lambda note: not note.startswith(WARNING))


def issue_warnings(notes: Iterable[str]) -> None:
    """Give the warnings among some notes as Python warnings too."""
    for note in notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), stacklevel=3)


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, which takes an s unless the number is 1.

    >>> counted(1, "bath qubit"), counted(2000, "cycle")
    ('1 bath qubit', '2,000 cycles')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def printable(text: object) -> str:
    r"""Return text with each character that could steer a terminal written as its escape.

    >>> print(printable("n\x1b[2J"))
    n\x1b[2J
    """
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], str(text))
