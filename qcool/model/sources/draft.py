"""What goes into a reader beside its source, and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, PlainValidator

from qcool.model.fermions.ladder import modes_in
from qcool.model.schema.section import AnyCase, Integer, KeyProblem, OneOrMany, Section, to_integer


def _to_entry(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("is not a name; give it in quotes")
    return str(value)


def _three_sides(cells: tuple[int, ...]) -> tuple[int, ...]:
    if len(cells) > 3 or min(cells) < 1:
        raise ValueError("is not 1 to 3 counts of unit cells; write it like [4, 4, 1]")
    return (*cells, 1, 1)[:3]


def _to_orbitals(value: Any) -> int | tuple[int, ...]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return tuple(map(to_integer, value)) or 0
    if (count := to_integer(value)) < 0:
        raise ValueError("is negative; give a number of orbitals, or a list of them")
    return count


class ReadingKeys(Section):
    """The keys of [system] that say how its source is read. `CustomSystem` describes them."""

    entry: Annotated[str, PlainValidator(_to_entry)] | None = None
    cells: Annotated[tuple[Integer, ...], OneOrMany, AfterValidator(_three_sides)] | None = None
    spin_order: Annotated[Literal["interleaved", "blocked"], AnyCase] | None = None
    frozen: Annotated[int | tuple[int, ...], PlainValidator(_to_orbitals)] | None = None
    active: Annotated[int | tuple[int, ...], PlainValidator(_to_orbitals)] | None = None

    @classmethod
    def take_from(cls, table: dict[str, Any]) -> Self:
        """Remove these keys from a section's table, and return them checked."""
        return cls.model_validate({key: table.pop(key, None) for key in READING_KEYS})

    def given(self) -> list[str]:
        """Return the names of the keys that are set."""
        return [key for key, value in self if value is not None]

    def problem(self, key: str, problem: str) -> KeyProblem:
        """Return the refusal of one key, which shows its value as it was written."""
        value = getattr(self, key)
        return KeyProblem(key, list(value) if isinstance(value, tuple) else value, problem)


READING_KEYS = tuple(ReadingKeys.model_fields)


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
        used_key: "entry" or "cells", if the reader had a use for that key.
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
    used_key: str = ""
    is_pauli: bool = False

    def size(self) -> int:
        """Return the number of modes, whether declared or only named in a term."""
        return max(self.modes, modes_in(self.terms))

    def noting(self, note: str, **changes: Any) -> Self:
        """Return a copy with one more note, and with these attributes changed."""
        return replace(self, notes=(*self.notes, note), **changes)
