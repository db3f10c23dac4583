"""Signatures that read well in `help()`: names and defaults. The docstrings give the rest."""

import inspect
from typing import Any, TypeVar, cast

_Item = TypeVar("_Item")


class _Shown(str):
    """A default value, as the text that stands for it."""

    def __repr__(self) -> str:
        return str(self)


def plain_signature(item: Any) -> inspect.Signature:
    """Return a signature with no annotations, no private parameters and short defaults."""
    parameters = [
        parameter.replace(annotation=parameter.empty, default=_short(parameter.default))
        for parameter in inspect.signature(item).parameters.values()
        if not parameter.name.startswith("_")
    ]
    return inspect.Signature(parameters)


def with_plain_signature(item: _Item) -> _Item:
    """Give a class its plain signature, where NumPy's and pydantic's types would fill a page."""
    if inspect.isclass(item) and not issubclass(item, Exception):
        cast(Any, item).__signature__ = plain_signature(item)
    return item


def _short(default: Any) -> Any:
    if inspect.isfunction(default):
        return _Shown(default.__name__.lstrip("_"))
    if default is inspect.Parameter.empty or len(repr(default)) <= 20:
        return default
    first = default[0] if isinstance(default, tuple) else default
    return _Shown(f"{type(first).__name__}()")
