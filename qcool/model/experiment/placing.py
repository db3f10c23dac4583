"""Carrying what is stated in the terms of a Hamiltonian's source over to the system's modes.

Reading may turn a source's qubits, renumber its spins or cut out an active space: see `Frame`. An
experiment holds everything on the system's modes, so observables, couplings and starts are carried
over once, when they are first given.
"""

import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from qcool.errors import InputError
from qcool.model.experiment.coupling import Coupling
from qcool.model.experiment.initial_key import Given, Initial, QubitProduct, stated_modes
from qcool.model.schema.changes import (
    Path,
    Tables,
    stored_notes,
    value_at,
    with_changes,
    with_value,
)
from qcool.model.schema.section import KeyProblem, validated
from qcool.model.sources.frame import Frame, is_record
from qcool.model.systems.operator_keys import to_operator
from qcool.model.systems.state import is_from_a_run
from qcool.model.systems.system import System


class Edit(NamedTuple):
    """Which keys are given anew, and the frame that the others were carried into, if any."""

    given: Collection[Path]
    frame: Frame | None


def given_anew(tables: Tables, changes: Collection[Path]) -> set[Path]:
    """Return the sections and keys that changes give whole. What they only amend stays stored."""

    def amends(path: Path) -> bool:
        if path[:2] == ("protocol", "initial"):  # Each of its other entries spans every mode.
            return path[2:] == ("cycles_done",)
        return len(path) > 2 and isinstance(value_at(tables, *path[:2]), Mapping)

    return {path[:2] for path in changes if not amends(path)}


def keeping_record(old: Tables, new: Tables, changes: Collection[Path]) -> Tables:
    """Return changed tables with the notes on how the source was read, if it is still theirs."""
    notes = ("system", "notes")
    if notes not in changes or ("system",) in changes or ("system", "hamiltonian") in changes:
        return new
    record = list(filter(is_record, stored_notes(old)))
    return with_value(new, notes, [*stored_notes(new), *record]) if record else new


def require_same_halves(system: System, old: Tables, changes: Mapping[Path, Any]) -> None:
    """Refuse a new size, where that is the only record of where the spin-down modes start."""
    own = {path: value for path, value in changes.items() if path[0] == "system"}
    resizing = [p for p in own if p[1:] == ("sites",) or (p[1:2] == ("hamiltonian",) and p[2:])]
    if not (resizing and system.frame.blocked):
        return
    others = {path: value for path, value in own.items() if path not in resizing}
    before = validated(system.model_validate, value_at(with_changes(old, others, dict), "system"))
    if before.frame.modes != system.frame.modes:
        raise InputError(
            f"system.sites would be {system.sites}, and the source has {before.sites} modes with "
            "all spin-up first, whose halves are then unclear; keep them, or change the source."
        )


class Placer:
    """Puts one experiment's keys on its system's modes."""

    def __init__(self, system: System, numbering: str | None, edit: Edit | None) -> None:
        self._system, self._frame = system, system.frame
        self._numbering, self._edit = numbering, edit

    def numbering(self, key: str) -> str | None:
        """Return "stored" for a key that was carried over before, and else what the user chose."""
        if self._edit is None:
            return self._numbering or (None if self._system.is_newly_read else "stored")
        path = tuple(key.split("."))
        if self._edit.frame is None or any(path[:n] in self._edit.given for n in (1, 2)):
            return self._numbering
        if self._edit.frame != self._frame and not self._numbering:
            cause = "was given for a Hamiltonian that was read in another basis or order of modes"
            raise KeyProblem(key, None, f"{cause}; give it again together with the new one")
        return "stored"

    def coupling(self, coupling: Coupling) -> Coupling:
        """Return the coupling with its operators and its modes carried over."""
        changes: dict[str, Any] = {}
        if not isinstance(coupling.kind, str):
            numbering = self.numbering("coupling.kind")
            changes["kind"] = tuple(
                to_operator(f"coupling.kind.{n}", operator.source, self._system, numbering)
                if operator.source is not None
                else operator
                for n, operator in enumerate(coupling.kind)
            )
        modes = () if coupling.kind == "gates" else coupling.modes
        if modes and self._counts_the_source("coupling.modes", max(modes) + 1):
            place = {mode: n for n, mode in enumerate(self._frame.source_modes())}
            if not set(modes) <= set(place):
                problem = "names a mode that the source lacks, or that is not active; leave it out"
                raise KeyProblem("coupling.modes", list(modes), problem)
            changes["modes"] = tuple(place[mode] for mode in modes)
        return coupling.model_copy(update=changes)

    def initial(self, initial: Initial) -> Initial:
        """Return the start, with occupations renumbered and a product of qubits turned."""
        if isinstance(initial, Given) and (initial.cycles_done or is_from_a_run(initial.state)):
            return initial
        frame, size = self._frame, stated_modes(initial)
        if size is None or not self._counts_the_source("protocol.initial", size, is_state=True):
            return initial
        if isinstance(initial, str) and frame.axis == "Z":
            return self._renumbered(initial)
        if isinstance(initial, str):
            initial = QubitProduct(tuple((math.pi * int(bit), 0.0) for bit in initial))
        if frame.renumbers or not isinstance(initial, QubitProduct):
            cause = "cannot be carried into the basis and order in which the Hamiltonian was read"
            fix = 'give it on the system\'s modes, with numbering = "system"'
            raise KeyProblem("protocol.initial", None, f"{cause}; {fix}")
        return QubitProduct(tuple(_turned(*angles, frame.axis) for angles in initial.angles))

    def _counts_the_source(self, key: str, size: int, *, is_state: bool = False) -> bool:
        """Whether a key that spans this many modes means the source's, with a warning if unsure."""
        frame, numbering = self._frame, self.numbering(key)
        matters = frame.moves_modes if is_state else frame.renumbers
        if not matters or (is_state and size != frame.modes and numbering != "source"):
            return False
        is_source, note = frame.whose_modes(numbering, size, is_own=True)
        if note:
            warnings.warn(f"{key}: {note}", stacklevel=2)
        return is_source

    def _renumbered(self, word: str) -> str:
        frame = self._frame
        filled = set(frame.modes_of(frame.space.frozen if frame.space else ()))
        kept = frame.source_modes()
        others = set(range(frame.modes)) - set(kept)
        if len(word) != frame.modes or any(int(word[n]) != (n in filled) for n in others):
            fix = f"give {frame.modes} digits, with 1 on frozen modes and 0 on those left out"
            raise KeyProblem("protocol.initial", word, f"does not fit the source; {fix}")
        return "".join(word[n] for n in kept)


def _turned(polar: float, azimuth: float, axis: str) -> tuple[float, float]:
    """Return a qubit's angles after the half turn that exchanges this axis with Z."""
    x, y = math.sin(polar) * math.cos(azimuth), math.sin(polar) * math.sin(azimuth)
    x, y, z = (math.cos(polar), -y, x) if axis == "X" else (-x, math.cos(polar), y)
    return math.atan2(math.hypot(x, y), z), math.atan2(y, x)
