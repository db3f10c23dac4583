"""How a system's modes relate to the qubits or modes of the source that it was read from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from qcool.model.sources.active_space import Space, on_active_orbitals
from qcool.model.sources.draft import Draft
from qcool.model.sources.spins import INTERLEAVED, interleave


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
    def from_notes(cls, notes: Iterable[str], modes: int = 0) -> "Frame":
        """Return the frame of a system with these notes and modes.

        The notes are the only record of the reading that a stored experiment or result has, so
        their wording is part of the file format.
        """
        text = "\n".join(notes)

        def found(pattern: str) -> str:
            return match[1] if (match := re.search(pattern, text)) else ""

        space = None
        if active := _orbitals(found(rf"orbitals are the source's {_LIST}, counting from 0")):
            frozen = _orbitals(found(f"with their energy in the constant: {_LIST}"))
            empty = int(found(r"Left out as empty: the other (\d{1,5})") or 0)
            space, modes = Space(frozen, active), 2 * (len(frozen) + len(active) + empty)
        parity = {"even": 1, "odd": -1}.get(found(r"only in states with an (\w+) number"), 0)
        blocked = "modes were read with all spin-up first" in text
        axis = found("as mode n and ([XYZ])_n = ") or "Z"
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
        orbitals = self.space.active if self.space else range((self.modes + 1) // 2)
        modes = [mode for p in orbitals for mode in (2 * p, 2 * p + 1) if mode < self.modes]
        return [self.source_mode(mode) for mode in modes]

    def source_mode(self, interleaved: int) -> int:
        """Return the source's number for mode 2p or 2p + 1, of its orbital p."""
        orbital, spin = divmod(interleaved, 2)
        return orbital + spin * self.modes // 2 if self.blocked else interleaved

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

    def carry(self, draft: Draft) -> Draft:
        """Return an operator on the source's modes as one on the system's."""
        if draft.size() > self.modes:
            raise ValueError(
                f"has {draft.size()} modes, and the source of system.hamiltonian has {self.modes}; "
                "make them agree"
            )
        notes = draft.notes
        if self.blocked and draft.spin_order != "settled":
            draft = interleave(replace(draft, modes=self.modes), "blocked")
        terms = on_active_orbitals(draft, self.space) if self.space else draft.terms
        return Draft(terms, notes=notes, from_arrays=draft.from_arrays)


_LIST = r"(\d{1,5} to \d{1,5}|\d{1,5}(?:, \d{1,5})*)"


def _orbitals(listed: str) -> tuple[int, ...]:
    numbers = tuple(map(int, re.findall(r"\d+", listed)))
    return tuple(range(numbers[0], numbers[1] + 1)) if " to " in listed else numbers
