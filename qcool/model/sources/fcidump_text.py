"""The text of an FCIDUMP file: a Fortran namelist, then lines of a value and four indices."""

import cmath
import re
import reprlib
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

START = re.compile(r"^[ \t]*+[&$][ \t]*+FCI\b", re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r"[!#].*")
_END = re.compile(r"[&$][ \t]*+(?:END\b|$)|/", re.IGNORECASE | re.MULTILINE)
_KEY = re.compile(r"\b([A-Z]\w*+)\s*+(?:\([\d\s:]*+\)\s*+)?=")
_REAL = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[EDQ][-+]?\d++|[-+]\d{3})?"
_INDICES = r"\s++(\d{1,6})" * 4
_LINE = re.compile(rf"({_REAL}){_INDICES}")
_COMPLEX_LINES = (
    re.compile(rf"\(\s*+({_REAL})\s*+,\s*+({_REAL})\s*+\){_INDICES}"),
    re.compile(rf"(?=\S*\.\S*+\s++\S*\.)({_REAL})\s++({_REAL}){_INDICES}"),
)


@dataclass(frozen=True)
class Header:
    """The namelist, with its keys in capitals and each value split into words."""

    words: dict[str, list[str]]

    def integers(self, key: str) -> list[int]:
        """Return a key's whole numbers, or [] if it is absent. "3*1" is Fortran for 1, 1, 1."""
        numbers: list[int] = []
        for word in self.words.get(key, []):
            if not (parts := re.fullmatch(r"(?:(\d{1,5})\*)?([-+]?\d{1,18})(?:\.0*)?", word)):
                shown = reprlib.repr(word)
                raise ValueError(f"has {shown} in its header's {key}; give a whole number")
            numbers += [int(parts[2])] * int(parts[1] or 1)
            if len(numbers) > 1_000_000:
                raise ValueError(f"has a header whose {key} is too long; give one for each orbital")
        return numbers

    def integer(self, key: str) -> int | None:
        """Return a key's one whole number, or None if it is absent."""
        if len(numbers := self.integers(key)) > 1:
            raise ValueError(f"has {len(numbers)} numbers in its header's {key}; give one")
        return numbers[0] if numbers else None

    def flag(self, *keys: str) -> bool:
        """Return whether any of these keys is true, as .TRUE., T or a number other than 0."""
        return any(
            re.match(r"\.?T|-?0*[1-9]", word) for key in keys for word in self.words.get(key, [])
        )


@dataclass(frozen=True)
class Body:
    """The lines after the header, as columns. An index counts from 1, and 0 means none."""

    values: NDArray[np.complex128]
    indices: NDArray[np.int64]
    line_numbers: NDArray[np.int64]
    written_complex: bool


def parse_fcidump(text: str) -> tuple[Header, Body]:
    """Split a file's text, which `START` matches, into its header and its lines."""
    text = _COMMENT.sub("", text).upper().replace("−", "-").replace("–", "-")
    start = START.search(text)
    if not start or not (end := _END.search(text, start.end())):
        raise ValueError("has an FCIDUMP header that never ends; close it with &END or /")
    _, *parts = _KEY.split(text[start.end() : end.start()])
    words: dict[str, list[str]] = {}
    for key, value in zip(parts[::2], parts[1::2], strict=True):
        words.setdefault(key, []).extend(re.findall(r"[^\s,;]+", value))
    return Header(words), _parse_body(text[end.end() :], text.count("\n", 0, end.end()) + 1)


def to_real(word: str) -> float:
    """Read a Fortran number, whose exponent may have a D, a Q, or with three digits no letter."""
    try:
        return float(word)
    except ValueError:
        return float(re.sub(r"[DQ]|(?<=[\d.])(?=[-+])", "E", word))


def _parse_body(text: str, first_line: int) -> Body:
    parts, indices, line_numbers, written_complex = array("d"), array("q"), array("q"), False
    for number, written in enumerate(text.split("\n"), first_line):
        if not (line := written.strip()):
            continue
        if found := _LINE.fullmatch(line):
            value = complex(to_real(found[1]))
        elif found := _COMPLEX_LINES[0].fullmatch(line) or _COMPLEX_LINES[1].fullmatch(line):
            value, written_complex = complex(to_real(found[1]), to_real(found[2])), True
        elif "." in line and (found := _LINE.fullmatch(line.replace(",", " "))):
            value = complex(to_real(found[1]))
        if not found or not cmath.isfinite(value):
            raise ValueError(f"on line {number} has {reprlib.repr(line)}, {_fault(line)}")
        parts.extend((value.real, value.imag))
        indices.extend(map(int, found.groups()[-4:]))
        line_numbers.append(number)
    values = np.array(parts).view(complex)
    return Body(values, np.array(indices).reshape(-1, 4), np.array(line_numbers), written_complex)


def _fault(line: str) -> str:
    if re.match(r"[-+]?\d+,\d+\S*\s", line):
        return "with a decimal comma; write a point, as in 0.5"
    if START.match(line):
        return "which starts a second FCIDUMP; keep one in a file"
    return "which is not a finite value and four indices; write it like 0.5 2 1 1 1"
