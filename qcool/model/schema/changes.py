"""Setting dotted keys, such as protocol.cycles, in the tables of an experiment."""

import reprlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from qcool.errors import InputError
from qcool.model.schema.section import Section, fold

Tables = dict[str, Any]
Path = tuple[str, ...]

_DEEPEST = 8
_PRESET = ("protocol.delta", "protocol.time", "coupling.g", "coupling.lambda", "coupling.mu")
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
    data: Mapping[str, Any], changes: Mapping[str, Any], write_out: Callable[[Tables], Tables]
) -> Tables:
    """Return the tables with dotted keys set, or removed where the value is None.

    A new preset replaces all that it stands for. `write_out` returns tables with every default and
    shorthand filled in, so that a change to one entry of an implied table keeps the others.
    """
    paths = {key_path(dotted): value for dotted, value in changes.items()}
    tables = dict(data)
    if paths.get(("protocol", "preset")) is not None:
        for dotted in (*_PRESET, "coupling.range"):
            tables = _set(tables, key_path(dotted), None)
    if ("system", "hamiltonian") in paths:
        tables = _without_old_source(tables, has_new=paths["system", "hamiltonian"] is not None)
    entries = [path for path in paths if path[:2] in _IMPLIED and path[2:]]
    for path, value in paths.items():
        if path not in entries:
            tables = _set(tables, path, value)
    for path in entries:
        section, name = path[:2]
        table = _table(_get(tables, section))
        if not isinstance(_get(table, name), Mapping):
            written = write_out(tables)[section]
            if section == "system" and name in written:
                # The terms come with what was read beside them, and without the keys for reading.
                tables = _set(tables, (section,), written)
            else:
                tables = _set(tables, path[:2], written.get(name, {}))
        tables = _set(tables, path, paths[path])
    return tables


def _without_old_source(tables: Tables, *, has_new: bool) -> Tables:
    """Set aside the counts and notes beside a table of terms which is about to be replaced.

    Beside a path they were written by the user, for whichever file it names, and they stay.
    """
    system = _table(_get(tables, "system"))
    if not isinstance(_get(system, "hamiltonian"), Mapping):
        return tables
    old = Replaced(*(_get(system, key) for key in Replaced._fields))
    kept = {key: value for key, value in system.items() if _spelling(key) not in Replaced._fields}
    return _set(tables, ("system",), kept | {"replaced": old} if has_new else kept)


def stored_notes(tables: Tables) -> list[str]:
    """Return system.notes from tables that are not yet checked."""
    notes = _get(_table(_get(tables, "system")), "notes")
    return list(map(str, notes if isinstance(notes, list | tuple) else filter(None, [notes])))


def _spelling(key: object) -> str:
    return " ".join(fold(str(key)).strip("\"'").removeprefix("+").removesuffix("_").split())


def _get(table: Tables, name: str) -> Any:
    return next((value for key, value in table.items() if _is(key, name, table)), None)


def _is(key: object, name: str, table: Tables) -> bool:
    """Whether a key is the one meant: spelled exactly so, or else alike."""
    return key == name if name in table else _spelling(key) == _spelling(name)


def _table(value: object) -> Tables:
    if isinstance(value, Section):
        return value.model_dump(exclude_none=True)
    return dict(value) if isinstance(value, Mapping) else {}


def _set(table: Tables, path: Path, value: Any, above: Path = ()) -> Tables:
    name, rest = path[0], path[1:]
    meant = [
        key for key in table if (key == name if above in _USERS_NAMES else _is(key, name, table))
    ]
    present = table[meant[0]] if meant else None
    if rest and name == "slices" and isinstance(present, list | tuple):
        raise InputError(f"protocol.slices is a list, with no key {rest[0]}; set the whole list.")
    if rest and value is None and name in ("environment", "delta", "pulse") and not _table(present):
        return table
    others = {key: item for key, item in table.items() if key not in meant}
    if rest:
        return others | {name: _set(_table(present), rest, value, (*above, name))}
    # The removal of a key that is not there is kept as None, so that a typo in it is still named.
    return others if value is None and present is not None else others | {name: value}
