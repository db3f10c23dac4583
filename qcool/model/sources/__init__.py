"""Reading a Hamiltonian from wherever its owner keeps it.

A reader in `files`, `text` or `objects` turns the source into a `Draft`: ladder terms that are not
yet checked, with a note for each convention that it assumed. Every draft then takes the same three
steps: its spins are interleaved, its active space is cut out, and its rounding is dropped. A
`Frame` records those steps, so that observables and couplings can take the same ones.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from qcool.model.fermions.ladder import Hamiltonian
from qcool.model.sources.active_space import on_active_orbitals, restrict
from qcool.model.sources.draft import Draft, ReadingKeys
from qcool.model.sources.files import read_file
from qcool.model.sources.frame import Frame
from qcool.model.sources.objects import read_object
from qcool.model.sources.paulis import read_in_basis, read_paulis
from qcool.model.sources.rounding import finish as finish
from qcool.model.sources.spins import interleave
from qcool.model.sources.text import is_printed_operator, read_printed

_FORMAT_KEYS = {"entry": "an HDF5 file of named operators", "cells": "a Wannier90 _hr.dat file"}


def locate(source: Any, folder: Path = Path()) -> Any:
    """Return the path, from `folder`, of a source that names a file, and any other as it is."""
    if not isinstance(source, str | os.PathLike):
        return source
    path = folder / source
    # Path.exists raises for a name that is too long, as a printed operator often is.
    printed = isinstance(source, str) and is_printed_operator(source) and not os.path.exists(path)  # noqa: PTH110
    return source if printed else path


def read(source: Any, keys: ReadingKeys, *, count_zeros: bool = False) -> Hamiltonian:
    """Return the Hamiltonian of a Path, of printed text, or of a table or an object.

    Raises:
        ValueError: With the rest of a sentence that starts with the source's name.
        KeyProblem: If the fault is in one of the keys.
    """
    draft = _draft(source, keys)
    if draft.is_pauli:
        draft = read_paulis(draft.terms, draft.modes, count_zeros=count_zeros)
    return finish(restrict(interleave(draft, keys.spin_order), keys))


def read_in_frame(source: Any, frame: Frame, numbering: str | None) -> tuple[Hamiltonian, bool]:
    """Return another operator on a system with this frame, and whether its modes were renumbered.

    `numbering` says whose modes it counts: "source", "system", None if the user did not say, or
    "stored" if it stands beside the system's own table of terms, so that a table counts as that.
    """
    draft = _draft(source, ReadingKeys())
    size, is_own = draft.size(), type(source) is dict and not draft.is_pauli
    if numbering == "stored" and not is_own:
        numbering = None
    if frame.space and (draft.from_arrays or draft.is_pauli) and draft.modes != frame.modes:
        is_own = draft.modes == 2 * len(frame.space.active)  # It states the system's size.
    if draft.is_pauli:
        draft = read_in_basis(draft.terms, frame.axis, frame.parity, frame.modes)
    elif frame.labels_spins:
        draft = interleave(draft, None)
    is_source, note = False, ""
    if frame.renumbers:
        is_source, note = frame.whose_modes(numbering, size, is_own=is_own)
    draft = draft.noting(note) if note else draft
    return finish(_carried(draft, frame) if is_source else draft), is_source


def _carried(draft: Draft, frame: Frame) -> Draft:
    """Return an operator on the source's modes as one on the system's."""
    if draft.size() > frame.modes:
        cause = f"has {draft.size()} modes, and the source of system.hamiltonian has {frame.modes}"
        raise ValueError(f"{cause}; make them agree")
    notes = draft.notes
    if frame.blocked and draft.spin_order != "settled":
        draft = interleave(replace(draft, modes=frame.modes), "blocked")
    terms = on_active_orbitals(draft, frame.space) if frame.space else draft.terms
    return Draft(terms, notes=notes, from_arrays=draft.from_arrays)


def _draft(source: Any, keys: ReadingKeys) -> Draft:
    if isinstance(source, Path):
        draft = read_file(source, keys)
    elif isinstance(source, str):
        draft = read_printed(source)
    else:
        draft = read_object(source, keys)
    for key, owner in _FORMAT_KEYS.items():
        if key in keys.given() and key != draft.used_key:
            raise keys.problem(key, f"is only for {owner}; remove it")
    return draft
