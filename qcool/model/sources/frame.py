"""How a system's modes relate to the qubits or modes of the source that it was read from.

A stored experiment or result has no record of that but its notes. So the phrases below are part of
the file format, and must never change. A reader builds its note from them, and may word the rest of
it freely. {} stands for a value.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

AXIS = "as mode n and {}_n = "
PARITY = "only in states with an {} number"
BLOCKED = "modes were read with all spin-up first"
ORDER_GIVEN = "as system.spin_order says"
INTERLEAVED = "orbital p is up on mode 2p and down on mode 2p + 1"
FCIDUMP = "The FCIDUMP"
_ACTIVE = "orbitals are the source's {}, counting from 0"
_FROZEN = "with their energy in the constant: {}"
_EMPTY = "Left out as empty: the other {}"


class Space(NamedTuple):
    """The source's orbitals that are kept filled, and those that become the system's."""

    frozen: tuple[int, ...]
    active: tuple[int, ...]

    def note(self, orbitals: int) -> str:
        """Return the note that records this choice among so many orbitals."""
        note = f"The system's {_ACTIVE.format(_listed(self.active))}."
        if self.frozen:
            note += f" Frozen and filled, {_FROZEN.format(_listed(self.frozen))}."
        if empty := orbitals - len(self.frozen) - len(self.active):
            note += f" {_EMPTY.format(empty)}."
        return note


@dataclass(frozen=True)
class Frame:
    """What reading did to a Hamiltonian, and so must do to all that is stated in the same terms.

    Attributes:
        axis: The Pauli operator that was turned into Z on every qubit.
        parity: On a ring of qubits, the value of the product of all Z that was assumed; else 0.
        blocked: Whether the source has all spin-up modes first.
        space: The frozen and the active orbitals, if they were chosen.
        modes: The number of modes in the source.
        labels_spins: Whether the source names each spin, and so has no order of spins to share.
    """

    axis: str = "Z"
    parity: int = 0
    blocked: bool = False
    space: Space | None = None
    modes: int = field(default=0, compare=False)
    labels_spins: bool = field(default=False, compare=False)

    @classmethod
    def from_notes(cls, notes: Iterable[str], modes: int = 0) -> Self:
        """Return the frame of a system with these notes and modes."""
        text, space = "\n".join(notes), None
        if active := _stated_numbers(_ACTIVE, text):
            frozen, empty = _stated_numbers(_FROZEN, text), sum(_stated_numbers(_EMPTY, text))
            space, modes = Space(frozen, active), 2 * (len(frozen) + len(active) + empty)
        axis = _stated(AXIS, "[XYZ]", text) or "Z"
        parity = {"even": 1, "odd": -1, "": 0}[_stated(PARITY, "even|odd", text)]
        blocked = BLOCKED in text
        return cls(axis, parity, blocked, space, modes, INTERLEAVED in text and not blocked)

    @property
    def renumbers(self) -> bool:
        """Whether a mode of the source may have another number in the system, or none."""
        return self.blocked or self.space is not None

    @property
    def moves_modes(self) -> bool:
        """Whether a start or a mode means something else in the source than in the system."""
        return self.renumbers or self.axis != "Z"

    def source_modes(self) -> list[int]:
        """Return the source's number for each of the system's modes."""
        return self.modes_of(self.space.active if self.space else range((self.modes + 1) // 2))

    def modes_of(self, orbitals: Iterable[int]) -> list[int]:
        """Return the source's numbers for the up and the down mode of each of its orbitals."""
        half = self.modes // 2
        pairs = ((p, p + half) if self.blocked else (2 * p, 2 * p + 1) for p in orbitals)
        return [mode for pair in pairs for mode in pair if mode < self.modes]

    def whose_modes(self, numbering: str | None, size: int, *, is_own: bool) -> tuple[bool, str]:
        """Return whether a value counts the source's modes, and a note if that is an assumption.

        The value spans `size` modes. `is_own` says that it has no tie to the source, as a table of
        terms has none: if it fits an active space, it then counts the active modes.
        """
        if numbering or (self.space and size > 2 * len(self.space.active)):
            return numbering in ("source", None), ""
        is_source = not (self.space and is_own)
        taken, other = ("source", "system") if is_source else ("system", "source")
        return is_source, (
            f"This was taken to be on the {taken}'s modes, which differ from the {other}'s (see "
            f'system.notes). Set numbering = "{taken}" to confirm that, or "{other}".'
        )


def is_record(note: str) -> bool:
    """Return whether a note tells a part of the frame, and so must stay with the terms."""
    return INTERLEAVED in note or Frame.from_notes([note]) != Frame()


def _stated(phrase: str, pattern: str, text: str) -> str:
    """Return the value with which the text has a phrase, or "" if it does not have it."""
    found = re.search(f"({pattern})".join(map(re.escape, phrase.split("{}"))), text)
    return found[1] if found else ""


def _listed(orbitals: tuple[int, ...]) -> str:
    if len(orbitals) > 3 and orbitals == tuple(range(orbitals[0], orbitals[-1] + 1)):
        return f"{orbitals[0]} to {orbitals[-1]}"
    return ", ".join(map(str, orbitals))


def _stated_numbers(phrase: str, text: str) -> tuple[int, ...]:
    """Return the numbers that `_listed` put in a phrase."""
    listed = _stated(phrase, r"\d{1,5} to \d{1,5}|\d{1,5}(?:, \d{1,5})*", text)
    numbers = tuple(map(int, re.findall(r"\d+", listed)))
    return tuple(range(numbers[0], numbers[1] + 1)) if " to " in listed else numbers
