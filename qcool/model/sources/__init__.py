"""Reading a Hamiltonian from wherever its owner keeps it.

A reader in `files`, `text` or `objects` turns the source into a `Draft`: ladder terms that are not
yet checked, with a note for each convention that it assumed. Every draft then takes the same three
steps: its spins are interleaved, its active space is cut out, and its rounding is dropped.
"""

import os
from pathlib import Path
from typing import Any

from qcool.model.fermions.ladder import Hamiltonian, NotHermitian
from qcool.model.sources.active_space import restrict
from qcool.model.sources.draft import Draft, ReadingKeys
from qcool.model.sources.files import read_file
from qcool.model.sources.objects import read_object
from qcool.model.sources.rounding import drop_rounding
from qcool.model.sources.spins import interleave
from qcool.model.sources.text import is_printed_operator, read_printed


def locate(source: Any, folder: Path = Path()) -> Any:
    """Return the path, from `folder`, of a source that names a file, and any other as it is."""
    if not isinstance(source, str | os.PathLike):
        return source
    path = folder / source
    # Path.exists raises for a name that is too long, as a printed operator often is.
    printed = isinstance(source, str) and is_printed_operator(source) and not os.path.exists(path)  # noqa: PTH110
    return source if printed else path


def read(source: Any, keys: ReadingKeys) -> Hamiltonian:
    """Return the operator of a Path, of printed text, or of a table or an object.

    Raises:
        ValueError: With the rest of a sentence that starts with the source's name.
        KeyProblem: If the fault is in one of the keys.
    """
    if isinstance(source, Path):
        draft = read_file(source, keys)
    elif isinstance(source, str):
        draft = read_printed(source)
    else:
        draft = read_object(source, keys)
    keys.refuse_unused(draft.used_keys)
    return finish(restrict(interleave(draft, keys.spin_order), keys))


def finish(draft: Draft) -> Hamiltonian:
    """Return the checked operator, less any rounding that keeps it from being Hermitian."""
    try:
        return draft.checked()
    except NotHermitian:
        return drop_rounding(draft).checked()
