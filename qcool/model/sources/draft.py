"""What goes into a reader beside its source, and what comes out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

from qcool.model.fermions.ladder import Hamiltonian, modes_in
from qcool.model.schema.section import KeyProblem, fold, suggest, to_integer, to_sequence

Orbitals = int | tuple[int, ...]
"""A number of orbitals, or a list of them."""


@dataclass(frozen=True)
class ReadingKeys:
    """The keys of [system] that say how its source is read. `CustomSystem` describes them."""

    entry: str | None = None
    cells: tuple[int, ...] | None = None
    spin_order: str | None = None
    frozen: Orbitals | None = None
    active: Orbitals | None = None

    @classmethod
    def take_from(cls, table: dict[str, Any]) -> Self:
        """Remove these keys from a section's table, and return them checked."""
        read = {}
        for key in READING_KEYS:
            if (value := table.pop(key, None)) is not None:
                try:
                    read[key] = _READ_KEY[key](value)
                except ValueError as error:
                    raise KeyProblem(key, value, str(error)) from None
        return cls(**read)

    def given(self) -> list[str]:
        """Return the names of the keys that are set."""
        return [key for key in READING_KEYS if getattr(self, key) is not None]

    def problem(self, key: str, problem: str) -> KeyProblem:
        """Return the refusal of one key, which shows its value as it was written."""
        value = getattr(self, key)
        return KeyProblem(key, list(value) if isinstance(value, tuple) else value, problem)

    def refuse_unused(self, used: Collection[str]) -> None:
        """Refuse a key that belongs to another format than the one that was read."""
        owners = {"entry": "an HDF5 file of named operators", "cells": "a Wannier90 _hr.dat file"}
        for key in self.given():
            if key in owners and key not in used:
                raise self.problem(key, f"is only for {owners[key]}; remove it")


READING_KEYS = tuple(field.name for field in fields(ReadingKeys))


def _to_entry(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("is not a name; give it in quotes")
    return str(value)


def _to_integers(value: Any) -> tuple[int, ...]:
    items: Any = to_sequence(value)
    return tuple(map(to_integer, items))


def _to_cells(value: Any) -> tuple[int, ...]:
    cells = _to_integers(value)
    if len(cells) > 3 or min(cells) < 1:
        raise ValueError("is not 1 to 3 counts of unit cells; write it like [4, 4, 1]")
    return (*cells, 1, 1)[:3]


def _to_spin_order(value: Any) -> str:
    orders = ("interleaved", "blocked")
    if (order := fold(str(value))) not in orders:
        raise ValueError(f"is not a choice; {suggest(order, orders)}")
    return order


def _to_orbitals(value: Any) -> Orbitals:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple | range):
        if (count := to_integer(value)) < 0:
            raise ValueError("is negative; give a number of orbitals, or a list of them")
        return count
    return _to_integers(value) if value else 0


_READ_KEY: dict[str, Any] = {
    "entry": _to_entry,
    "cells": _to_cells,
    "spin_order": _to_spin_order,
    "frozen": _to_orbitals,
    "active": _to_orbitals,
}


@dataclass(frozen=True)
class Draft:
    """An operator as a reader found it.

    Attributes:
        terms: Ladder products and their coefficients, which are not yet checked.
        modes: The number of modes that the source declares, or 0.
        notes: A sentence for each convention that was assumed.
        electrons: The count that a molecule states.
        spin: Spin-up minus spin-down electrons, as a molecule states it.
        spin_order: "settled" if the source labels its spins and `terms` has them interleaved.
            "unstated" if it only numbers its modes. "qiskit-nature" if it numbers them as that
            library does, which is usually but not always with all spin-up modes first.
        orbitals_by_energy: The orbitals from the lowest up, () if that is the source's own order,
            or None if it is not known.
        from_arrays: Whether the source states every coefficient, so that a zero is no omission.
        used_keys: Which of `entry` and `cells` the reader had a use for.
        is_pauli: Whether `terms` still holds words of Pauli operators, in place of ladder products.
    """

    terms: Mapping[Any, Any]
    modes: int = 0
    notes: tuple[str, ...] = ()
    electrons: int | None = None
    spin: int | None = None
    spin_order: Literal["settled", "unstated", "qiskit-nature"] = "unstated"
    orbitals_by_energy: tuple[int, ...] | None = ()
    from_arrays: bool = False
    used_keys: tuple[str, ...] = ()
    is_pauli: bool = False

    def size(self) -> int:
        """Return the number of modes, whether declared or only named in a term."""
        return max(self.modes, modes_in(self.terms))

    def noting(self, note: str, **changes: Any) -> Self:
        """Return a copy with one more note, and with these attributes changed."""
        return replace(self, notes=(*self.notes, note), **changes)

    def checked(self) -> Hamiltonian:
        """Return the operator, if it is a Hamiltonian just as it stands."""
        return Hamiltonian(
            self.terms, self.modes, notes=self.notes, electrons=self.electrons, spin=self.spin
        )
