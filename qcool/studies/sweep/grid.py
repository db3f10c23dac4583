"""The grid: which keys take which values, and how the table labels them."""

import contextlib
import itertools
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from qcool.errors import InputError
from qcool.model.schema.changes import key_path
from qcool.model.schema.section import fold, to_integer, to_number
from qcool.model.schema.toml_text import parse_value
from qcool.results.storage import plain

MOST_POINTS = 100_000
Axes = Mapping[str, Iterable[Any]]
"""The values of each key."""


class Grid:
    """Every combination of the keys' values, the last key changing fastest.

    The keys to average over come last. With `dotted`, keys are those of an experiment, and
    otherwise they are the arguments of a function.
    """

    def __init__(
        self, over: Axes, fixed: Mapping[str, Any], average: Axes, *, dotted: bool = True
    ) -> None:
        if not (isinstance(over, Mapping) and isinstance(average, Mapping) and (over or average)):
            raise InputError(
                'There is nothing to sweep over; give keys like {"coupling.g": [1, 2]}.'
            )
        _require_distinct([*over, *average], list(fixed), key_path if dotted else str)
        self.fixed = dict(fixed)
        self._values: dict[str, list[Any]] = {}
        self.labels: dict[str, list[Any]] = {}
        for written, given in (*over.items(), *average.items()):
            key = ".".join(key_path(written)) if dotted else str(written)
            self._values[key], self.labels[key] = _axis(key, given)
        self.averaged = tuple(self.labels)[len(over) :]
        if single := next((key for key in self.averaged if not self.varies(key)), None):
            raise InputError(f"{single} has one value to average over; give two or more.")
        self.size = math.prod(map(len, self._values.values()))
        if self.size > MOST_POINTS:
            raise InputError(f"The grid has {self.size:,} points; give {MOST_POINTS:,} or fewer.")

    def points(self) -> Iterator[dict[str, Any]]:
        """Yield the value of each swept key at each point."""
        for values in itertools.product(*self._values.values()):
            yield dict(zip(self._values, values, strict=True))

    def varies(self, key: str) -> bool:
        """Return whether the key has more than one value."""
        return len(self._values.get(key, ())) > 1


def parse_axes(texts: Iterable[str], flag: str = "--over") -> dict[str, list[Any]]:
    """Read KEY=VALUES, where VALUES is a,b,c or start:stop:count[:log] or a TOML list.

    >>> parse_axes(["coupling.g=0.1:0.4:4", "protocol.mode=cooling,dsp"])
    {'coupling.g': [0.1, 0.2, 0.3, 0.4], 'protocol.mode': ['cooling', 'dsp']}
    """
    parts = [text.partition("=") for text in texts]
    for key, _, values in parts:
        if not values.strip():
            raise InputError(f"{flag} {key} has no values; write it like coupling.g=0.1,0.2.")
    _require_distinct([key for key, _, _ in parts], [])
    return {key: _parse_values(flag, key, values.strip()) for key, _, values in parts}


def _parse_values(flag: str, key: str, text: str) -> list[Any]:
    if text.startswith("["):
        return list(parse_value(text, key))
    if re.search(r":(?![\\/])", text):  # The colon of a Windows drive starts no range.
        try:
            return _spaced(*text.split(":"))
        except ValueError as error:
            raise InputError(f"{flag} {key}={text} {error}.") from None
    items = text.split(",")
    if not all(item.strip() for item in items):
        raise InputError(f"{flag} {key}={text} has an empty value; remove the extra comma.")
    if re.search(r"\d,\d+(;|,?\s+[-\d])", text) or re.search(r"(^|,)0\d", text):
        raise InputError(
            f"{flag} {key}={text} seems to have decimal commas; write it like 0.1,0.2."
        )
    return [parse_value(item, key) for item in items]


def _spaced(*parts: str) -> list[Any]:
    """Return evenly spaced values, rounded so that a finer grid meets a coarser one exactly."""
    if len(parts) < 3 or [fold(part) for part in parts[3:]] not in ([], ["log"]):
        raise ValueError("is not a range; write start:stop:count, or start:stop:count:log")
    try:
        start, stop, count = to_number(parts[0]), to_number(parts[1]), to_integer(parts[2])
    except ValueError as error:
        raise ValueError(f"has a part that {error}") from None
    if not 2 <= count <= MOST_POINTS:
        raise ValueError(f"asks for {count:,} values; give a count from 2 to {MOST_POINTS:,}")
    if len(parts) == 3:
        low, high = Fraction(repr(start)), Fraction(repr(stop))
        values = [float(low + (high - low) * n / (count - 1)) for n in range(count)]
    elif start * stop > 0:
        inner = np.geomspace(start, stop, count)[1:-1]
        values = [start, *(float(f"{value:.13g}") for value in inner), stop]
    else:
        raise ValueError("touches or crosses 0; give a log range two ends of one sign")
    return [int(value) for value in values] if all(map(float.is_integer, values)) else values


def _require_distinct(
    swept: list[str], fixed: list[str], spelling: Callable[[str], Any] = key_path
) -> None:
    paths = [spelling(key) for key in swept]
    for key, path in zip(swept, paths, strict=True):
        if paths.count(path) > 1 or path in map(spelling, fixed):
            raise InputError(f"{key} is given twice among the keys to sweep and set; keep one.")


def _axis(key: str, given: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    """Return a key's values and their labels."""
    if isinstance(given, str | set) or not np.iterable(given):
        raise InputError(f"{key} = {given!r} is not a list of values; give one such as [1, 2].")
    names = list(itertools.islice(given, MOST_POINTS + 1))
    if not 0 < len(names) <= MOST_POINTS:
        raise InputError(f"{key} needs from 1 to {MOST_POINTS:,} values; change its list.")
    labels = [_label(name, position) for position, name in enumerate(names)]
    if len(set(labels)) < len(labels):
        fix = "list each once, and write decimals with a point, not a decimal comma"
        raise InputError(f"{key} repeats a value; {fix}.")
    return list(given.values()) if isinstance(given, Mapping) else names, labels


def _label(value: Any, position: int) -> Any:
    """Return a number, or else text; an object that has neither form goes by its position."""
    value = plain(os.fspath(value) if isinstance(value, os.PathLike) else value)
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return to_number(value)
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    try:
        return "none" if value is None else json.dumps(value)
    except TypeError:
        return f"#{position}"
