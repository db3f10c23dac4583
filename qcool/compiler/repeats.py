"""Sequences in which equal cycles are one object, so that each is worked on once."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_Image = TypeVar("_Image")


def distinct(items: Iterable[_Item]) -> list[_Item]:
    """Return each object once, in the order in which they first come."""
    return list({id(item): item for item in items}.values())


def map_once(function: Callable[[_Item], _Image], items: Sequence[_Item]) -> list[_Image]:
    """Return function(item) for each item. Items that were one object still are."""
    images = {id(item): function(item) for item in distinct(items)}
    return [images[id(item)] for item in items]
