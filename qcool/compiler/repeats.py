"""Sequences in which equal cycles are one object, so that each is worked on once."""

from collections.abc import Callable, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_Image = TypeVar("_Image")


def map_once(function: Callable[[_Item], _Image], items: Sequence[_Item]) -> list[_Image]:
    """Return function(item) for each item. Items that were one object still are."""
    distinct = {id(item): item for item in items}
    images = {key: function(item) for key, item in distinct.items()}
    return [images[id(item)] for item in items]
