"""A mapping that cannot change, so that an experiment which holds it can be hashed."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class FrozenTable(Mapping[_Key, _Value]):
    """The base of such mappings. A subclass checks its input, and then sets `_entries` once."""

    _entries: dict[_Key, _Value]

    def __getitem__(self, key: _Key) -> _Value:
        return self._entries[key]

    def __iter__(self) -> Iterator[_Key]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)
