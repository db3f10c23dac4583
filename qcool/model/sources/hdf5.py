"""HDF5 files: a molecule that OpenFermion saved, or operators under names, as HamLib has them."""

import difflib
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from qcool.model.schema.section import KeyProblem, fold
from qcool.model.sources.arrays import read_matrix
from qcool.model.sources.draft import Draft, ReadingKeys
from qcool.model.sources.integrals import MOLECULE_FIELDS, read_molecule
from qcool.model.sources.text import read_printed
from qcool.support.files import decode_text

_MOST_LISTED = 12


def read_hdf5(stream: IO[bytes], keys: ReadingKeys, limit: int) -> Draft:
    """Return the molecule, or the entry that the keys name. At most `limit` bytes are read."""
    import h5py

    try:
        with h5py.File(stream, "r") as file:
            datasets: dict[str, Any] = {}

            def collect(name: str, item: Any) -> None:
                # Links are not visited, and data that other files hold is left alone.
                stored_here = isinstance(item, h5py.Dataset) and not (
                    item.external or item.is_virtual
                )
                if stored_here and (name in MOLECULE_FIELDS or _is_operator(item)):
                    datasets[name] = item

            file.visititems(collect)
            if all(name in datasets for name in MOLECULE_FIELDS[:3]):
                fields = {name: datasets[name] for name in MOLECULE_FIELDS if name in datasets}
                return read_molecule(_load(fields, limit), keys)
            name = _choose([name for name in datasets if _is_operator(datasets[name])], keys.entry)
            content = _load({name: datasets[name]}, limit)[name]
    except (OSError, RuntimeError, KeyError, TypeError):
        raise ValueError("is a damaged HDF5 file; copy or write it again") from None
    try:
        draft = _read_entry(content, name, limit)
    except ValueError as error:
        raise ValueError(f"has the entry {name!r}, which {str(error).rstrip('.')}") from None
    return replace(draft, used_key="entry")


def _is_operator(dataset: Any) -> bool:
    """Return whether a dataset is one string or a square matrix."""
    if dataset.dtype.kind in "OS":
        return bool(dataset.size == 1)
    return dataset.dtype.kind in "iufc" and dataset.ndim == 2 and len(set(dataset.shape)) == 1


def _choose(names: list[str], entry: str | None) -> str:
    if not names:
        fix = "write it with MolecularData.save, or store str(operator) under a key"
        raise ValueError(f"is not a molecule, and holds no printed operator or matrix; {fix}")
    if entry is None and len(names) == 1:
        return names[0]
    if entry is None:
        fix = f"set system.entry to one of {_listed(names)}"
        raise ValueError(f"holds {len(names):,} operators; {fix}")
    wanted = entry.strip().removeprefix("./").strip("/")
    alike = [name for name in names if fold(name) == fold(wanted)]
    if wanted in names or len(alike) == 1:
        return wanted if wanted in names else alike[0]
    nearest = difflib.get_close_matches(wanted[:200], names, _MOST_LISTED, cutoff=0)
    fix = f"choose from {_listed(list(dict.fromkeys(nearest + names)))}"
    raise KeyProblem("entry", entry, f"is not an operator in the file; {fix}")


def _listed(names: list[str]) -> str:
    shown, others = ", ".join(names[:_MOST_LISTED]), len(names) - _MOST_LISTED
    return f"{shown} and {others:,} more" if others > 0 else shown


def _load(datasets: dict[str, Any], limit: int) -> dict[str, Any]:
    require_small(sum(dataset.nbytes for dataset in datasets.values()), limit)
    return {name: dataset[()] for name, dataset in datasets.items()}


def _read_entry(content: Any, name: str, limit: int) -> Draft:
    if not isinstance(content, bytes) and content.dtype.kind in "OS":
        content = content.item()
    if not isinstance(content, bytes):
        return read_matrix(content)
    require_small(len(content), limit)
    return read_printed(decode_text(content, Path(name)))


def require_small(size: int, limit: int) -> None:
    """Refuse content that takes more than `limit` bytes once it is unpacked."""
    if size > limit:
        raise ValueError(f"unpacks to {size:,} bytes; stay within {limit:,}")
