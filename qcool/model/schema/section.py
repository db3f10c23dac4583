"""What every section of an experiment shares: immutability, value types and plain refusals.

A validator raises ValueError with the rest of a sentence, "<cause>; <fix>". The key and the
value are put in front of it here.
"""

import difflib
import math
import reprlib
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from qcool.errors import InputError
from qcool.model.schema.arithmetic import parse_number

LARGEST_NUMBER = 1e12

_Built = TypeVar("_Built")


class KeyProblem(ValueError):
    """A problem with one key that only shows when its section is seen whole."""

    def __init__(self, key: str, value: object, problem: str) -> None:
        super().__init__(problem)
        self.key, self.value = key, value


def to_number(value: Any) -> float:
    """Return a finite float from a number or from arithmetic in a string."""
    if isinstance(value, str):
        value = parse_number(value)
    elif isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    elif getattr(value, "is_real", None) is True and getattr(value, "is_number", False):
        value = float(value)  # A number of SymPy's.
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError("is not a real number; give one such as 0.5")
    number = value if isinstance(value, int) else float(value)
    if not -math.inf < number < math.inf:
        raise ValueError("is not finite; give a finite number")
    if abs(number) > LARGEST_NUMBER:
        raise ValueError(f"is too large; stay within {LARGEST_NUMBER:g}")
    return float(number)


def to_integer(value: object) -> int:
    """Return an int from a whole number, however it is written."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"is not a whole number; give one such as {math.ceil(number)}")
    return int(number)


def one_of(*choices: object) -> PlainValidator:
    """Take one of these values, from itself or from its name in any letter case."""
    by_name = {fold(str(choice)): choice for choice in choices}

    def choose(value: object) -> object:
        if (name := fold(str(value))) not in by_name:
            raise ValueError(f"is not a choice; {suggest(name, by_name)}")
        return by_name[name]

    return PlainValidator(choose)


def to_sequence(value: object) -> object:
    """Let one number, or an array, stand for a list."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    items = list(value) if isinstance(value, list | tuple | range) else [value]
    if not items:
        raise ValueError("is empty; give at least one value")
    return items


def between(low: float, high: float = math.inf) -> AfterValidator:
    """Require low <= value <= high."""

    def check(value: float) -> float:
        if value < low:
            cause = "is negative" if low == 0 else "is too small"
            raise ValueError(f"{cause}; give {low:,} or more")
        if value > high:
            raise ValueError(f"is too large; give {high:,} or less")
        return value

    return AfterValidator(check)


def written_if_changed(default: Any) -> Any:
    """Return a field that files leave out at its default.

    Stored sweeps are found by a hash of an experiment's tables, which a new key must not change.
    """
    return Field(default=default, exclude_if=lambda value: value == default)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the fix for a word that is not among the known ones."""
    options = list(known)
    nearest = difflib.get_close_matches(word, options, n=1)
    listing = f"choose from {', '.join(options)}"
    return f"did you mean {nearest[0]}? Otherwise {listing}" if nearest else listing


def fold(word: str) -> str:
    """Return a key or a choice without its letter case, its width and the space around it."""
    return unicodedata.normalize("NFKC", word).strip().lower()


Number = Annotated[float, BeforeValidator(to_number)]
Integer = Annotated[int, BeforeValidator(to_integer)]
AnyCase = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)
OneOrMany = BeforeValidator(to_sequence)


def _describe(problem: ErrorDetails) -> str:
    # Names in angle brackets tag the branches of unions, and are no part of a key.
    path = [part for part in problem["loc"] if not str(part).startswith("<")]
    value, context = problem["input"], problem.get("ctx", {})
    error = context.get("error")
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, KeyProblem):
        path, value = [*path, error.key], error.value
    key = ".".join(part for part in path if isinstance(part, str)) or "the experiment"
    match problem["type"]:
        case "missing":
            return f"{key} is missing; add it."
        case "value_error":
            reason = str(error)
        case "literal_error":
            options = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            reason = f"is not a choice; {suggest(str(value), options)}"
        case "model_type" | "dict_type":
            reason = "is not a table; give it as a section or as { key = value }"
        case _:
            reason = f"is not valid; {problem['msg'][0].lower()}{problem['msg'][1:]}"
    shown = repr(str(value)) if isinstance(value, Path) else reprlib.repr(value)
    return f"{key} {reason}." if value is None else f"{key} = {shown} {reason}."


def validated(build: Callable[..., _Built], /, *args: Any, **kwargs: Any) -> _Built:
    """Call build, and turn pydantic's report into one InputError with a line for each key."""
    try:
        return build(*args, **kwargs)
    except ValidationError as error:
        lines = dict.fromkeys(_describe(problem) for problem in error.errors()[:100])
        raise InputError("\n".join(list(lines)[:10])) from None


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Explaining(ModelMetaclass):
    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        return validated(super().__call__, *args, **kwargs)

    def __dir__(cls) -> list[str]:
        """List what qcool defines, so that `help()` is not buried under pydantic's methods."""
        ours = (vars(base) for base in cls.__mro__ if base.__module__.startswith("qcool."))
        return [name for names in ours for name in names if not name.startswith(("_", "model_"))]


class Section(BaseModel, metaclass=_Explaining):
    """An immutable table of an experiment, whose keys may come in any letter case."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True
    )

    _other_keys: ClassVar[tuple[str, ...]] = ()
    """Keys that belong in this table and are no fields of it, to suggest after a typo."""

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        names = {name: field.alias or name for name, field in cls.model_fields.items()}
        table = cls._expand(fold_keys(data, names))
        known = [*names.values(), *cls._other_keys]
        for key, value in table.items():
            if key not in (known if value is None else names.values()):
                raise KeyProblem(key, value, f"is not a known key; {suggest(key, known)}")
        return {key: value for key, value in table.items() if value is not None}

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        """Write out the section's shorthands, before its keys are checked."""
        return table


def filled(table: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the table with defaults for the keys that it leaves out, or sets to None."""
    kept = {key: value for key, value in table.items() if value is not None or key not in defaults}
    return {**defaults, **kept}


def fold_keys(data: Mapping[Any, Any], names: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Return the table with lower-case keys, renamed by names, refusing any given twice."""
    table: dict[str, Any] = {}
    for written, value in data.items():
        key = fold(str(written))
        key = (names or {}).get(key, key)
        if key in table:
            raise KeyProblem(key, value, "is given twice; keep one")
        table[key] = value
    return table
