"""Telling a file's format by its content, whatever its name. Nothing in it is ever evaluated."""

import bz2
import contextlib
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qcool.model.sources import fcidump_text, wannier
from qcool.model.sources.arrays import read_arrays, read_matrix
from qcool.model.sources.draft import Draft, ReadingKeys
from qcool.model.sources.fcidump import read_fcidump
from qcool.model.sources.hdf5 import read_hdf5, require_small
from qcool.model.sources.text import read_printed
from qcool.support.files import decode_text, read_bytes

LARGEST_FILE = 64 * 2**20
"""In bytes, both as stored and once unpacked. In HDF5, only the part that is read counts."""

_HDF5 = b"\x89HDF"
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def read_file(path: Path, keys: ReadingKeys) -> Draft:
    """Return the operator in a file."""
    # A file that cannot be opened gets its message from read_bytes. A pipe is only read once.
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                if stream.read(len(_HDF5)) == _HDF5:
                    return read_hdf5(stream, keys, LARGEST_FILE)
            if (size := path.stat().st_size) > LARGEST_FILE:
                fix = "write one with fewer orbitals or terms"
                raise ValueError(f"has {size:,} bytes, past the limit of {LARGEST_FILE:,}; {fix}")
    content = _unpacked(read_bytes(path, LARGEST_FILE))
    if content.startswith(_HDF5):
        return read_hdf5(io.BytesIO(content), keys, LARGEST_FILE)
    if content.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return _read_numpy(content)
    if content.startswith((b"\x80", b"\xa9\x02", b")\x02")):
        fix = "save it with openfermion.save_operator(..., plain_text=True)"
        raise ValueError(f"is a pickle or marshal file, which is unsafe to read; {fix}")
    text = decode_text(content, path)
    if not text.isascii():
        text = text.translate(dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), " "))
    if fcidump_text.START.search(text):
        return read_fcidump(text, keys)
    if wannier.START.match(text):
        return wannier.read_wannier(text, keys)
    return read_printed(text)


@contextlib.contextmanager
def _refusing_damage(problem: str) -> Iterator[None]:
    try:
        yield
    except Exception:  # Each unpacker, and NumPy's parser of headers, has errors of its own.
        raise ValueError(problem) from None


def _unpacked(content: bytes) -> bytes:
    """Return what a compressed file or a zip of one file holds, and other content as it is."""
    damaged = "is a damaged or encrypted archive; copy or write it again"
    opener = next((call for mark, call in _COMPRESSED.items() if content.startswith(mark)), None)
    if opener:
        with _refusing_damage(damaged), opener(io.BytesIO(content)) as stream:
            content = stream.read(LARGEST_FILE + 1)
        if len(content) > LARGEST_FILE:
            raise ValueError(f"unpacks to more than {LARGEST_FILE:,} bytes; stay within that")
    if not content.startswith(b"PK\x03\x04"):
        return content
    with _refusing_damage(damaged):
        archive = zipfile.ZipFile(io.BytesIO(content))
    members = [m for m in archive.infolist() if not (m.is_dir() or m.filename.startswith("__MAC"))]
    require_small(sum(member.file_size for member in archive.infolist()), LARGEST_FILE)
    if all(member.filename.endswith(".npy") for member in members):
        return content
    if len(members) > 1:
        raise ValueError(f"is an archive of {len(members)} files; unpack it, and name one")
    with _refusing_damage(damaged):
        inner = archive.read(members[0])
    if inner.startswith(b"PK\x03\x04"):
        raise ValueError("is an archive inside an archive; unpack it")
    return inner


def _read_numpy(content: bytes) -> Draft:
    with _refusing_damage("is damaged or holds more than numbers; write it with numpy.savez"):
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        arrays = {"arr_0": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    if list(arrays) == ["arr_0"]:  # numpy.savez's name for an array that was given none
        return read_matrix(arrays["arr_0"])
    if {"format", "shape", "data"} <= arrays.keys():
        fix = "give the matrix from scipy.sparse.load_npz in Python, or save it dense"
        raise ValueError(f"is a SciPy sparse matrix file; {fix}")
    return read_arrays(arrays)
