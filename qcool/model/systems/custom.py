"""A system of the user's own."""

import copy
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import (
    BeforeValidator,
    InstanceOf,
    PlainSerializer,
    model_serializer,
    model_validator,
)

from qcool.errors import InputError
from qcool.model import sources
from qcool.model.fermions.ladder import MOST_MODES, Hamiltonian, modes_in
from qcool.model.fermions.majorana import Terms
from qcool.model.schema.changes import Replaced
from qcool.model.schema.section import (
    AnyCase,
    Integer,
    KeyProblem,
    Number,
    between,
    filled,
)
from qcool.model.sources.arrays import read_arrays
from qcool.model.sources.draft import READING_KEYS, ReadingKeys
from qcool.model.sources.frame import FCIDUMP, ORDER_GIVEN, Frame, is_record
from qcool.model.sources.parameters import Parameters, as_written, evaluate_formulas
from qcool.model.sources.spins import looks_blocked
from qcool.model.systems.system import System, filling_problem

_OVERRIDDEN = "was used in place of the molecule's"
"""Stored notes are searched for this, so its wording is part of the file format."""


def to_hamiltonian(source: Any, key: str = "hamiltonian") -> Hamiltonian:
    """Return the operator that a value of system.hamiltonian stands for.

    Its `notes` say what was assumed on the way, such as a change of basis or of the spin order.
    """
    return read_operator(key, source, ReadingKeys(), {})


def read_operator(
    key: str,
    source: Any,
    keys: ReadingKeys,
    parameters: Mapping[str, float],
    frame: Frame | None = None,
    numbering: str | None = None,
) -> Hamiltonian:
    """Return the operator under a key: a Hamiltonian, or else another one in its `frame`."""
    if _is_table(source) and keys.given():
        # Such a table may be a stored one, whose core was frozen or whose spins were moved already.
        cause = "applies while a file or an object is read, not to a table of terms"
        raise keys.problem(keys.given()[0], f"{cause}; set hamiltonian to the source as well")
    if isinstance(source, Hamiltonian):
        if not source.formulas:
            return source
        source, numbering = source.to_table(), "stored"
    source = sources.locate(source)
    try:
        values = evaluate_formulas(source, parameters)
        numbers, is_renumbered = source | values if values else source, False
        if frame is None:
            operator = sources.read(numbers, keys, count_zeros=bool(values))
        else:
            operator, is_renumbered = sources.read_in_frame(numbers, frame, numbering)
        if values and is_renumbered:
            fix = 'write it on the system\'s modes, with numbering = "system"'
            raise ValueError(f"has formulas, which cannot be renumbered; {fix}")
    except KeyProblem:
        raise
    except InputError as error:
        raise KeyProblem(key, None, f"fails: {str(error).rstrip('.')}") from None
    except ValueError as error:
        raise KeyProblem(key, source if isinstance(source, Path) else None, str(error)) from None
    operator.formulas = as_written(source, values) if values else None
    return operator


def _is_table(source: Any) -> bool:
    is_written = type(source) is dict and all(isinstance(key, str) for key in source)
    return is_written or isinstance(source, Hamiltonian)


def _without_notes(operator: Hamiltonian) -> Hamiltonian:
    bare = copy.copy(operator)
    bare.notes = ()
    return bare


def _to_notes(value: Any) -> tuple[str, ...]:
    """Return one sentence or a list of them as a tuple, with each sentence once."""
    notes = [value] if isinstance(value, str) else value
    if not isinstance(notes, list | tuple) or not all(isinstance(note, str) for note in notes):
        raise KeyProblem("notes", value, "is not text; give a list of sentences")
    return tuple(dict.fromkeys(notes))


def _with_source_keys(table: dict[str, Any], source: Hamiltonian) -> dict[str, Any]:
    """Return the table with the source's notes, and its electrons and spin where none are given."""
    given = table.get("notes")
    notes = list(_to_notes(() if given is None else given))
    if source.formulas:  # It is read anew with each change, and may then need another basis.
        notes = [note for note in notes if not is_record(note)]
    notes += source.notes
    stated = {"electrons": source.electrons, "spin": source.spin}
    if filling_problem(source.electrons, source.spin, source.modes):
        notes.append(
            f"The molecule states {source.electrons} electrons and spin {source.spin}, which do "
            f"not fit its {source.modes} modes, so both were ignored."
        )
        stated = {}
    elif source.electrons is not None and table.get("electrons") not in (None, source.electrons):
        notes.append(f"system.electrons {_OVERRIDDEN} {source.electrons}.")
        stated = {}
    elif source.spin is not None and table.get("spin") not in (None, source.spin):
        notes.append(f"system.spin {_OVERRIDDEN} {source.spin}.")
    return filled(table, stated) | {"notes": notes}


def _require_same_reading(table: dict[str, Any], old: Frame, notes: str) -> None:
    """Refuse a new source that would silently lose the keys that the old one was read with."""
    needed = {
        ("frozen", "active"): old.space is not None,
        ("spin_order",): ORDER_GIVEN in notes,
    }
    for keys, was_used in needed.items():
        if was_used and table.keys().isdisjoint(keys):
            names = " or ".join(f"system.{key}" for key in keys)
            fix = "give that again beside it, or set it to none"
            raise KeyProblem("hamiltonian", None, f"replaces one read with {names}; {fix}")


def _with_old_filling(
    table: dict[str, Any], old: Replaced, notes: str, source: Hamiltonian
) -> dict[str, Any]:
    """Keep the user's electrons and spin for a new source. Those of a molecule go with it."""
    if _OVERRIDDEN in notes or (source.electrons is None and FCIDUMP not in notes):
        return {"electrons": old.electrons, "spin": old.spin} | table
    if "electrons" not in table and old.electrons not in (None, source.electrons):
        now = "none" if source.electrons is None else source.electrons
        change = (
            f"system.electrons was {old.electrons}, and the new system.hamiltonian states {now}"
        )
        warnings.warn(f"{change}. Set system.electrons beside it to choose.", stacklevel=2)
    return table


class CustomSystem(System):
    """A fermionic system of your own, with or without interactions.

    H_S = hamiltonian - chemical_potential sum_n a_n† a_n

    Modes count from 0. With spin, orbital p is up on mode 2p and down on mode 2p + 1.

    Args:
        hamiltonian: A table of terms, in which "0^ 1" is a_0† a_1; a hopping matrix; the path of
            a file (FCIDUMP, HDF5, NumPy, Wannier90 or printed terms); or a fermionic or Pauli
            operator of OpenFermion, Qiskit, qiskit-nature, ffsim or PennyLane; or a
            molecule's integrals (h, eri).
        sites: The number of modes. It is needed only if the last ones are in no term.
        chemical_potential: The energy taken off for each particle.
        boundary: "periodic" or "open". It decides only whether a coupling with an offset wraps
            around.
        electrons: The number of electrons that the system is meant to hold. It defaults to the
            count in a molecule's file or object, less the frozen ones, and otherwise to None.
        spin: Spin-up minus spin-down electrons, with the same default.
        notes: Sentences that every result repeats. The conventions that were assumed in reading
            `hamiltonian`, and any rounding that was dropped, are added to them.
        parameters: Numbers by name, such as {"U": 4}. A coefficient in a table of terms, here or
            in an observable, may be arithmetic on them, such as "-U / 2".
        frozen: Orbitals that stay filled: how many of the lowest, or a list that counts from 0.
        active: Orbitals that make up the system: how many of the next lowest, or a list. The
            default is all that are not frozen. Any others stay empty.
        spin_order: "blocked" if the source numbers all spin-up modes first, or "interleaved".
        entry: The name of the operator in an HDF5 file that holds several.
        cells: The unit cells along each lattice vector, for a Wannier90 file.

    The last five say how a file or an object is read. The system keeps the terms that result, and
    not these keys.

    Raises:
        InputError: If the operator cannot be read, is not Hermitian or changes the fermion
            parity, or if the electrons do not fit the modes.

    Example:
        >>> CustomSystem(hamiltonian={"0^ 0": 1, "1^ 1": 2}, chemical_potential=0.5).spectrum()
        array([0.5, 1.5])
    """

    _other_keys = READING_KEYS
    interaction_key = "system.hamiltonian has interactions"

    hamiltonian: Annotated[InstanceOf[Hamiltonian], PlainSerializer(Hamiltonian.to_table)]
    sites: Annotated[Integer, between(1, MOST_MODES)] = 1
    chemical_potential: Number = 0.0
    boundary: Annotated[Literal["periodic", "open"], AnyCase] = "periodic"
    electrons: Annotated[Integer, between(0)] | None = None
    spin: Integer | None = None
    notes: Annotated[tuple[str, ...], BeforeValidator(_to_notes)] = ()
    parameters: Annotated[InstanceOf[Parameters], PlainSerializer(dict)] = Parameters()

    @classmethod
    def from_matrices(
        cls,
        hopping: ArrayLike,
        pairing: ArrayLike | None = None,
        *,
        constant: float = 0.0,
        **keys: Any,
    ) -> Self:
        """H = constant + sum_pq hopping_pq a_p† a_q + 1/2 sum_pq (pairing_pq a_p† a_q† + h.c.)

        Args:
            hopping: A Hermitian matrix with a row for each mode, dense or sparse.
            pairing: An antisymmetric matrix of the same shape.
            constant: An energy that is added to every level.
            **keys: `chemical_potential`, `boundary`, `sites`, `electrons`, `spin` or `notes`.

        Returns:
            The system, which has no interactions.

        Raises:
            InputError: If a matrix lacks its shape, or its symmetry by more than rounding.

        Example:
            >>> CustomSystem.from_matrices([[2, 1], [1, 2]]).spectrum().round(6)
            array([1., 3.])
        """
        arrays = {"hopping": hopping, "pairing": pairing, "constant": constant}
        given = {name: array for name, array in arrays.items() if array is not None}
        try:
            hamiltonian = sources.finish(read_arrays(given))
        except ValueError as error:
            raise InputError(f"The Hamiltonian {error}.") from None
        return cls(hamiltonian=hamiltonian, **keys)

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        if table.get("hamiltonian") is None:
            return table
        for key, owner in (("theta", "the built-in chain"), ("model", "a built-in lattice")):
            if (value := table.pop(key, None)) is not None:
                problem = f"belongs to {owner}; remove it, or remove hamiltonian"
                raise KeyProblem(key, value, problem)
        old = table.pop("replaced") if isinstance(table.get("replaced"), Replaced) else None
        earlier = _to_notes((old.notes if old else table.get("notes")) or ())
        frame, notes = Frame.from_notes(earlier), "\n".join(earlier)
        if old:
            _require_same_reading(table, frame, notes)
        source, keys = table["hamiltonian"], ReadingKeys.take_from(table)
        table["parameters"] = Parameters(table.get("parameters"))
        hamiltonian = read_operator("hamiltonian", source, keys, table["parameters"])
        if old:
            table = _with_old_filling(table, old, notes, hamiltonian)
        is_guess = table.get("spin") is not None and not (keys.spin_order or _is_table(source))
        if is_guess and hamiltonian.spin is None and looks_blocked(hamiltonian):
            cause = "is conserved only if the source has all spin-up modes first"
            raise KeyProblem("spin", table["spin"], f'{cause}; set system.spin_order = "blocked"')
        if table.get("sites") is None:
            if not hamiltonian.modes:
                raise KeyProblem("hamiltonian", None, "acts on no mode; add a term, or give sites")
            table["sites"] = hamiltonian.modes
        table = _with_source_keys(table, hamiltonian)
        is_stored = not old and frame.moves_modes and _is_table(source)
        return table | {"hamiltonian": _without_notes(hamiltonian) if is_stored else hamiltonian}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sites < (needed := self.hamiltonian.modes):
            problem = f"is fewer than the Hamiltonian's modes; give {needed} or more, or remove it"
            raise KeyProblem("sites", self.sites, problem)
        if self.sites > needed and self.is_newly_read and self.frame.blocked:
            cause = "adds modes to a source with all spin-up first, whose halves are then unclear"
            raise KeyProblem("sites", self.sites, f"{cause}; give its last mode a term of weight 0")
        if misfit := filling_problem(self.electrons, self.spin, self.sites):
            raise misfit
        return self

    @model_serializer(mode="wrap")
    def _dump(self, dump: Any) -> Any:
        # A size that follows from the terms is left out, so that it follows when they are replaced.
        table = dump(self)
        if self.sites == modes_in(self.hamiltonian):
            table.pop("sites", None)
        for key in ("electrons", "spin", "notes", "parameters"):
            if getattr(self, key) in (None, (), {}):
                table.pop(key, None)
        return table

    @property
    def is_quadratic(self) -> bool:
        """Whether H_S has no interactions."""
        return self.hamiltonian.is_quadratic

    @property
    def is_newly_read(self) -> bool:
        """Whether H_S comes straight from its source, and not from an experiment that holds it."""
        return bool(self.hamiltonian.notes)

    def as_stored(self) -> Self:
        """Return an equal system that is not newly read."""
        return self.model_copy(update={"hamiltonian": _without_notes(self.hamiltonian)})

    def terms(self) -> Terms:
        """Return H_S in ladder operators, the chemical potential included."""
        terms = dict(self.hamiltonian)
        for n in range(self.sites if self.chemical_potential else 0):
            terms[(n, 1), (n, 0)] = terms.get(((n, 1), (n, 0)), 0) - self.chemical_potential
        return terms


def as_system(source: Any) -> System:
    """Return a system as it is, and make one of anything that `CustomSystem` reads."""
    return source if isinstance(source, System) else CustomSystem(hamiltonian=source)
