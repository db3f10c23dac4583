"""Dataclasses that turn into JSON and back, as their annotations say.

A field may hold text, a number, a `Curve`, an `Experiment`, a `State`, another record or a named
tuple; a list, tuple or dictionary of one of those; or any of these or None.
"""

import inspect
import os
import typing
from pathlib import Path
from types import UnionType
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from qcool.model.experiment import Experiment
from qcool.model.systems.state import State
from qcool.results.curves import Curve
from qcool.results.storage import plain, write_document
from qcool.results.tables import Tabulated
from qcool.support.documents import read_document, reading


class Record:
    """A dataclass whose fields are the keys of its JSON."""

    _derived: ClassVar[tuple[str, ...]] = ()
    """Properties that are written too, for those who read the JSON without qcool."""

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain JSON values."""
        names = (*inspect.signature(type(self)).parameters, *self._derived)
        return {name: _stored(getattr(self, name)) for name in names}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Invert `to_dict`. This also takes the JSON object of a saved file."""
        return cls(**restored_fields(cls, data))


class Document(Record, Tabulated):
    """A record that shows as a table, and has a file of its own."""

    _kind: ClassVar[str]
    """The name of its format, such as "result"."""
    _version: ClassVar[int] = 1

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, which `qcool show` opens. It replaces only an earlier file of its kind."""
        write_document(path, self._kind, self._version, self.to_dict())


AnyDocument = TypeVar("AnyDocument", bound=Document)


def load_document(cls: type[AnyDocument], path: str | os.PathLike[str]) -> AnyDocument:
    """Read a file that `save` wrote, or refuse it as damaged or of another kind."""
    data = read_document(Path(path), cls._kind, cls._version)
    with reading(Path(path)):
        return cls.from_dict(data)


def _stored(value: Any) -> Any:
    if isinstance(value, Record | Experiment | State):
        return value.to_dict()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _stored(item) for key, item in value.items()}
    return list(map(_stored, value)) if isinstance(value, list | tuple) else plain(value)


def restored_fields(cls: type, data: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of a dataclass or a named tuple, from its JSON.

    Earlier releases wrote fewer keys, so a field that has a default may be missing. The notes may
    not, since they hold the warnings.
    """
    kinds = typing.get_type_hints(cls)
    values: dict[str, Any] = {}
    for name, parameter in inspect.signature(cls).parameters.items():
        is_required = parameter.default is parameter.empty or name == "notes"
        if is_required or data.get(name) is not None:
            values[name] = _restored(kinds[name], data[name], name, values.get("experiment"))
    return values


def _restored(kind: Any, value: Any, key: str, experiment: Any) -> Any:
    """Return the value of this annotation. A state belongs to the experiment's system."""
    container, inner = typing.get_origin(kind), typing.get_args(kind)
    if container in (typing.Union, UnionType):
        return None if value is None else _restored(inner[0], value, key, experiment)
    if kind in (int, float) and isinstance(value, int | float | str):
        return kind(value)
    if kind is str and isinstance(value, str):
        return value
    if isinstance(value, list | tuple | np.ndarray):
        if kind == Curve:
            return np.array(value, dtype=float)
        if container in (list, tuple):
            return container(_restored(inner[0], item, key, experiment) for item in value)
    if isinstance(value, dict):
        if container is dict:
            return {name: _restored(inner[1], x, name, experiment) for name, x in value.items()}
        if kind is Experiment:
            return Experiment.from_dict(value)
        if kind is State:
            return State.from_dict(value, experiment.system)
        if container is None and issubclass(kind, Record | tuple):
            return kind(**restored_fields(kind, value))
    raise ValueError(f"{key} holds a value of the wrong type")
