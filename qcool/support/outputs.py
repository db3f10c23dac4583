"""The one rule for all that qcool writes, so that no output destroys a user's data.

An output replaces only an empty file or an earlier file of its own kind, and never an input of the
same run. Its name may not end in the suffix of another format. A file's kind is told from its
content, because a job file is the only record of paid work under whatever name it has.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from qcool.errors import InputError
from qcool.support.files import check_writable, decode_text, write_atomically


class Kind(NamedTuple):
    """A kind of file that qcool writes."""

    name: str
    """What messages call it, such as "a result"."""
    suffixes: tuple[str, ...]
    signature: str
    """A regular expression that is found near the start of such a file, and in no other."""
    needs_suffix: bool = False
    """Whether the suffix chooses the format. If not, a name such as result.old will do too."""


def document(kind: str) -> Kind:
    """Return the kind of a versioned JSON document, such as "result" or "job"."""
    name = f"{'an' if kind[0] in 'aeiou' else 'a'} {kind.replace('-', ' ')}"
    return Kind(name, (".json",), rf'\A\s*\{{(?s:.*?)"format"\s*:\s*"qcool-{kind}"')


JOB = document("job")
EXPERIMENT = Kind(
    "an experiment",
    (".toml",),
    r"""(?im)^[ \t]*(\[[ "']*(system|coupling|protocol)[ "']*[.\]]"""
    r"""|(coupling|protocol) *(\.[^=,;\n]*)?=)""",
)
_GAP = r"""["' ]*[,;\t|]["' ]*"""
"""What stands between two headings of a table, however a spreadsheet has saved it again."""
_TOP = r"""(?i)\A(.*\n){0,5}["' ]*"""
CURVES = Kind("a cycle table", (".csv",), f"{_TOP}cycle{_GAP}energy{_GAP}", needs_suffix=True)
MODES = Kind(
    "a mode table",
    (".csv",),
    f"{_TOP}(mode|level){_GAP}(mode|level)_energy{_GAP}",
    needs_suffix=True,
)
SWEEP = Kind(
    "a sweep table",
    (".csv",),
    rf"{_TOP}(.*{_GAP})?relative_energy{_GAP}energy{_GAP}.*notes{_GAP}error\W*\n",
)
CIRCUIT = Kind(
    "a circuit",
    (".qasm", ".qpy"),
    r'\A(OPENQASM|QISKIT)(?s:.*)"format": ?"qcool-circuit"',
    needs_suffix=True,
)
PLOT = Kind(
    "a plot",
    (".png", ".pdf", ".svg"),
    r"\A(.PNG\s|%PDF-|<\?xml(?s:.*)<svg|<svg)",
    needs_suffix=True,
)

_DOCUMENTS = ("result", "steady-state", "comparison", "sweep-point", "figure", "optimum")
_KINDS = (JOB, *map(document, _DOCUMENTS), CIRCUIT, PLOT, CURVES, MODES, SWEEP, EXPERIMENT)
_FORMAT_SUFFIXES = {suffix for kind in _KINDS for suffix in kind.suffixes} | {
    *(".hdf5", ".h5", ".npz", ".npy", ".fcidump", ".mat", ".pkl", ".pickle", ".zip", ".gz"),
    *(".tsv", ".xls", ".xlsx", ".parquet", ".yaml", ".yml", ".xml", ".html", ".md", ".tex"),
    *(".jpg", ".jpeg", ".eps", ".py", ".ipynb"),
}
_HEAD_BYTES = 2**26


def is_csv(path: object) -> bool:
    """Whether a path asks for CSV."""
    return isinstance(path, str | os.PathLike) and Path(path).suffix.lower() == ".csv"


def kind_of(path: Path) -> Kind | None:
    """Return the kind of an existing file, or None if it is none that qcool writes."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return None
    try:
        text = decode_text(head, path)
    except InputError:
        text = head.decode("latin-1")
    return next((kind for kind in _KINDS if re.search(kind.signature, text)), None)


def check_output(
    path: Any, kind: Kind, inputs: Iterable[Path] = (), *, force: bool = False
) -> Path:
    """Return the path of an output, or refuse it. Call this before the work that would fill it.

    Args:
        path: Where the output would go.
        kind: What it would hold.
        inputs: The files that this run reads, and its other outputs.
        force: Also replace a file that has the kind's suffix and no known content.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}; give the name of {kind.name} file.")
    file = Path(path)
    check_writable(file)
    if any(_is_same_file(file, other) for other in inputs):
        raise InputError(
            f"{file} is an input or another output of this run, and would be overwritten. "
            "Name another file."
        )
    suffix = file.suffix.lower()
    found = kind_of(file) if file.exists() and file.stat().st_size else kind
    if found != kind and not (force and found is None and suffix in kind.suffixes):
        reason = ", which may be the only record of paid jobs" if found == JOB else ""
        held = f"{found.name} file{reason}" if found else "no file that qcool recognises as its own"
        raise InputError(
            f"{file} is {held}, and is kept: {kind.name} replaces only a file of its own kind. "
            "Name another file."
        )
    if suffix not in kind.suffixes and (kind.needs_suffix or suffix in _FORMAT_SUFFIXES):
        raise InputError(
            f"{file} does not name {kind.name} format; end it in {' or '.join(kind.suffixes)}."
        )
    return file


def write_output(path: Any, kind: Kind, content: str | bytes) -> None:
    """Write an output whole, if `check_output` allows it."""
    write_atomically(check_output(path, kind), content)


def _is_same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()
