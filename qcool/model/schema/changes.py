"""Setting dotted keys, such as protocol.cycles, in the tables of an experiment."""

import reprlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from qcool.errors import InputError
from qcool.model.schema.section import Section, fold

Tables = dict[str, Any]
Path = tuple[str, ...]

_DEEPEST = 8
_PRESET = {"protocol": ("delta", "time"), "coupling": ("g", "lambda", "mu", "range")}
_IMPLIED = (("coupling", "lambda"), ("coupling", "mu"), ("system", "hamiltonian"))
"""Tables that a default, a range, a preset or a file's path can stand for."""
_USERS_NAMES = (("observables",), ("system", "parameters"))
"""Tables whose keys are the user's own names, which keep their letter case."""


class Replaced(NamedTuple):
    """What stood beside a table of terms that a new source replaces, for the system to judge."""

    electrons: Any
    spin: Any
    notes: Any


def key_path(dotted: str) -> Path:
    """Return the parts of a dotted key, in the one spelling that tells two keys apart.

    >>> key_path('Coupling.lambda_."+1"')
    ('coupling', 'lambda', '1')
    """
    parts = str(dotted).split(".")
    path = tuple(map(_spelling, parts))
    path = tuple(
        parts[n].strip().strip("\"'") if path[:n] in _USERS_NAMES else part
        for n, part in enumerate(path)
    )
    if not all(path) or len(path) > _DEEPEST:
        raise InputError(f"{reprlib.repr(dotted)} is not a key; write it like protocol.cycles.")
    return path


def with_changes(
    tables: Tables, changes: Mapping[Path, Any], write_out: Callable[[Tables], Tables]
) -> Tables:
    """Return the tables with keys set, or removed where the value is None.

    A new preset replaces all that it stands for. `write_out` returns tables with every default and
    shorthand filled in, so that a change to one entry of an implied table keeps the others.
    """
    if changes.get(("protocol", "preset")) is not None:
        for section, keys in _PRESET.items():
            for key in keys:
                tables = with_value(tables, (section, key), None)
    if ("system", "hamiltonian") in changes:
        tables = _without_old_source(tables, has_new=changes["system", "hamiltonian"] is not None)
    entries = [path for path in changes if path[:2] in _IMPLIED and path[2:]]
    for path, value in changes.items():
        if path not in entries:
            tables = with_value(tables, path, value)
    for path in entries:
        section, name = path[:2]
        if not isinstance(value_at(tables, section, name), Mapping):
            written = write_out(tables)[section]
            if section == "system" and name in written:
                # The terms come with what was read beside them, and without the keys for reading.
                tables = with_value(tables, (section,), written)
            else:
                tables = with_value(tables, path[:2], written.get(name, {}))
        tables = with_value(tables, path, changes[path])
    return tables


def _without_old_source(tables: Tables, *, has_new: bool) -> Tables:
    """Set aside the counts and notes beside a table of terms which is about to be replaced.

    Beside a path they were written by the user, for whichever file it names, and they stay.
    """
    if not isinstance(value_at(tables, "system", "hamiltonian"), Mapping):
        return tables
    system = _table(value_at(tables, "system"))
    old = Replaced(*(value_at(system, key) for key in Replaced._fields))
    kept = {key: value for key, value in system.items() if _spelling(key) not in Replaced._fields}
    return with_value(tables, ("system",), kept | {"replaced": old} if has_new else kept)


def stored_notes(tables: Tables) -> list[str]:
    """Return system.notes from tables that are not yet checked."""
    notes = value_at(tables, "system", "notes")
    return list(map(str, notes if isinstance(notes, list | tuple) else filter(None, [notes])))


def value_at(tables: Tables, *path: str) -> Any:
    """Return the value of a key, or None if it is not there."""
    value: Any = tables
    for depth, name in enumerate(path):
        table = _table(value)
        value = next((table[key] for key in _keys_for(name, table, path[:depth])), None)
    return value


def with_value(table: Tables, path: Path, value: Any, above: Path = ()) -> Tables:
    """Return a copy of a table, which lies at `above`, with one key set or removed."""
    name, rest = path[0], path[1:]
    meant = _keys_for(name, table, above)
    present = table[meant[0]] if meant else None
    if rest and name == "slices" and isinstance(present, list | tuple):
        raise InputError(f"protocol.slices is a list, with no key {rest[0]}; set the whole list.")
    if rest and value is None and name in ("environment", "delta", "pulse") and not _table(present):
        return table
    others = {key: item for key, item in table.items() if key not in meant}
    if rest:
        return others | {name: with_value(_table(present), rest, value, (*above, name))}
    # The removal of a key that is not there is kept as None, so that a typo in it is still named.
    return others if value is None and present is not None else others | {name: value}


def _keys_for(name: str, table: Tables, above: Path) -> list[str]:
    """Return the keys that a name means: the one spelled exactly so, or else those alike."""
    if name in table:
        return [name]
    return [] if above in _USERS_NAMES else [key for key in table if _spelling(key) == name]


def _spelling(key: object) -> str:
    return " ".join(fold(str(key)).strip("\"'").removeprefix("+").removesuffix("_").split())


def _table(value: object) -> Tables:
    if isinstance(value, Section):
        return value.model_dump(exclude_none=True)
    return dict(value) if isinstance(value, Mapping) else {}
