"""Hamiltonians from files: OpenFermion's plain text, its molecule HDF5, and NumPy's .npz.

A file is known by its first bytes, whatever its name. Nothing in it is ever evaluated.
"""

import io
import re
import reprlib
import zipfile
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np

from qcool.files import decode_text, read_bytes
from qcool.model.ladder import Hamiltonian, parse_product, require_few_terms, to_coefficient
from qcool.model.majorana import Terms
from qcool.model.tensors import from_arrays, from_integrals

LARGEST_FILE = 64 * 2**20
"""In bytes, both as stored and once unpacked."""

_HEADER = re.compile(r"\s*([a-z]+Operator)\s*:", re.IGNORECASE)
_TERM = re.compile(r"([^\[\]]*+)\[([^\[\]]*+)\]")
_COEFFICIENT = re.compile(
    r"([-+]?)\s*+([-+]?)\s*+(\([^()]*+\)|[\d.,]++(?:e[-+]?\d++)?j?|)", re.IGNORECASE
)


def read_hamiltonian(path: Path) -> Hamiltonian:
    """Return the operator in a file."""
    content = read_bytes(path, LARGEST_FILE)
    if content.startswith(b"\x89HDF"):
        return _read_molecule(content)
    if content.startswith(b"PK"):
        return _read_arrays(content)
    if content.startswith(b"\x93NUMPY"):
        raise ValueError("is one unnamed array; save it with numpy.savez(path, hopping=array)")
    if content.startswith((b"\x80", b"\xa9\x02", b")\x02")):
        fix = "save it with openfermion.save_operator(..., plain_text=True)"
        raise ValueError(f"is a pickle or marshal file, which is unsafe to read; {fix}")
    return parse_operator(decode_text(content, path))


def parse_operator(text: str) -> Hamiltonian:
    """Read a FermionOperator as OpenFermion prints it. Comments start with #.

    >>> parse_operator("2 [] + 0.5j [0^ 1] - 0.5j [1^ 0]").to_table()
    {'constant': 2.0, '0^ 1': '0.5j', '1^ 0': '-0.5j'}
    """
    text = re.sub(r"#.*", "", text).replace("−", "-").replace("–", "-").rstrip()
    position = 0
    if header := _HEADER.match(text):
        if header[1].lower() != "fermionoperator":
            raise ValueError(f"holds a {header[1]}; give a FermionOperator")
        position = header.end()
    if position == len(text):
        raise ValueError("has no terms; write them like 0.5 [0^ 1] + 0.5 [1^ 0]")
    require_few_terms(text.count("["))
    terms: Terms = defaultdict(complex)
    while position < len(text):
        term = _TERM.match(text, position)
        try:
            if term is None:
                rest = reprlib.repr(text[position:].strip())
                raise ValueError(f"has {rest} where a term belongs; write it like 0.5 [0^ 1]")
            if terms and not re.match(r"[^\S\n]*+[-+\n]", term[1]):
                raise ValueError("has two terms with no sign between; add + or join the brackets")
            terms[parse_product(term[2])] += _coefficient(term[1].strip())
        except ValueError as error:
            start = len(text) - len(text[position:].lstrip("+ \t\n"))
            line = text.count("\n", 0, start) + 1
            raise ValueError(f"on line {line} {error}") from None
        position = term.end()
    return Hamiltonian(terms)


def _coefficient(text: str) -> complex:
    """Read what stands before a term. A bare sum is refused: "1 + 2 [0^ 0]" is not 3 n_0."""
    try:
        if not (parts := _COEFFICIENT.fullmatch(text)):
            raise ValueError("is not one number; write it like 0.5 or (0.5-0.2j)")
        return (-1 if (parts[1] + parts[2]).count("-") == 1 else 1) * to_coefficient(parts[3] or 1)
    except ValueError as error:
        shown = reprlib.repr(text.lstrip("+ \t\n"))
        raise ValueError(f"has the coefficient {shown}, which {error}") from None


def _read_molecule(content: bytes) -> Hamiltonian:
    import h5py

    names = ("nuclear_repulsion", "one_body_integrals", "two_body_integrals")
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            _require_small(sum(file[name].nbytes for name in names))
            arrays = [file[name][()] for name in names]
            arrays += [file[n][()] if n in file else None for n in ("n_electrons", "multiplicity")]
    except (OSError, KeyError, AttributeError):
        raise ValueError("is damaged or not a molecule; write it with MolecularData.save") from None
    return from_integrals(*arrays)


def _read_arrays(content: bytes) -> Hamiltonian:
    damaged = ValueError("is damaged or holds more than numbers; write it with numpy.savez")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        raise damaged from None
    _require_small(size)
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            arrays = {name: file[name] for name in file.files}
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise damaged from None
    return from_arrays(arrays)


def _require_small(size: int) -> None:
    if size > LARGEST_FILE:
        raise ValueError(f"unpacks to {size:,} bytes; stay within {LARGEST_FILE:,}")
