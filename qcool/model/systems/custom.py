"""A system of the user's own."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    model_serializer,
    model_validator,
)

from qcool.errors import InputError
from qcool.model import sources
from qcool.model.fermions.ladder import MOST_MODES, Hamiltonian, modes_in
from qcool.model.fermions.majorana import Terms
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
from qcool.model.systems.system import System, filling_problem


def to_hamiltonian(source: Any) -> Hamiltonian:
    """Return the operator that a value of system.hamiltonian stands for.

    Its `notes` say what was assumed on the way, such as a change of basis or of the spin order.
    """
    return _read(source, ReadingKeys())


def _read(source: Any, keys: ReadingKeys) -> Hamiltonian:
    is_table = type(source) is dict and all(isinstance(key, str) for key in source)
    if (is_table or isinstance(source, Hamiltonian)) and keys.given():
        # Such a table may be a stored one, whose core was frozen or whose spins were moved already.
        cause = "applies while a file or an object is read, not to a table of terms"
        raise keys.problem(keys.given()[0], f"{cause}; set hamiltonian to the source as well")
    if isinstance(source, Hamiltonian):
        return source
    source = sources.locate(source)
    try:
        return sources.read(source, keys)
    except KeyProblem:
        raise
    except InputError as error:
        raise KeyProblem("hamiltonian", None, f"fails: {str(error).rstrip('.')}") from None
    except ValueError as error:
        shown = source if isinstance(source, Path) else None
        raise KeyProblem("hamiltonian", shown, str(error)) from None


def _to_notes(value: Any) -> tuple[str, ...]:
    """Return one sentence or a list of them as a tuple, with each sentence once."""
    notes = [value] if isinstance(value, str) else value
    if not isinstance(notes, list | tuple) or not all(isinstance(note, str) for note in notes):
        raise KeyProblem("notes", value, "is not text; give a list of sentences")
    return tuple(dict.fromkeys(notes))


def _with_source_keys(table: dict[str, Any], source: Hamiltonian) -> dict[str, Any]:
    """Return the table with the source's notes, and its electrons and spin where none are given."""
    given = table.get("notes")
    notes = [*_to_notes(() if given is None else given), *source.notes]
    stated = {"electrons": source.electrons, "spin": source.spin}
    if filling_problem(source.electrons, source.spin, source.modes):
        notes.append(
            f"The molecule states {source.electrons} electrons and spin {source.spin}, which do "
            f"not fit its {source.modes} modes, so both were ignored."
        )
        stated = {}
    elif source.electrons is not None and table.get("electrons") not in (None, source.electrons):
        notes.append(f"system.electrons was used in place of the molecule's {source.electrons}.")
        stated = {}
    return filled(table, stated) | {"notes": notes}


class CustomSystem(System):
    """A fermionic system of your own, with or without interactions.

    H_S = hamiltonian - chemical_potential sum_n a_n† a_n

    Modes count from 0. With spin, orbital p is up on mode 2p and down on mode 2p + 1.

    Args:
        hamiltonian: A table of terms, in which "0^ 1" is a_0† a_1; a hopping matrix; the path of
            a file (FCIDUMP, HDF5, NumPy, Wannier90 or printed terms); or a fermionic or Pauli
            operator of OpenFermion, Qiskit, qiskit-nature or ffsim.
        sites: The number of modes. It is needed only if the last ones are in no term.
        chemical_potential: The energy taken off for each particle.
        boundary: "periodic" or "open". It decides only whether a coupling with an offset wraps
            around.
        electrons: The number of electrons that the system is meant to hold. It defaults to the
            count in a molecule's file or object, less the frozen ones, and otherwise to None.
        spin: Spin-up minus spin-down electrons, with the same default.
        notes: Sentences that every result repeats. The conventions that were assumed in reading
            `hamiltonian`, and any rounding that was dropped, are added to them.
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

    hamiltonian: Annotated[
        Hamiltonian, PlainValidator(to_hamiltonian), PlainSerializer(Hamiltonian.to_table)
    ]
    sites: Annotated[Integer, between(1, MOST_MODES)] = 1
    chemical_potential: Number = 0.0
    boundary: Annotated[Literal["periodic", "open"], AnyCase] = "periodic"
    electrons: Annotated[Integer, between(0)] | None = None
    spin: Integer | None = None
    notes: Annotated[tuple[str, ...], BeforeValidator(_to_notes)] = ()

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
        hamiltonian = _read(table["hamiltonian"], ReadingKeys.take_from(table))
        if table.get("sites") is None:
            if not hamiltonian.modes:
                raise KeyProblem("hamiltonian", None, "acts on no mode; add a term, or give sites")
            table["sites"] = hamiltonian.modes
        return _with_source_keys(table, hamiltonian) | {"hamiltonian": hamiltonian}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sites < (needed := self.hamiltonian.modes):
            problem = f"is fewer than the Hamiltonian's modes; give {needed} or more, or remove it"
            raise KeyProblem("sites", self.sites, problem)
        if misfit := filling_problem(self.electrons, self.spin, self.sites):
            raise misfit
        return self

    @model_serializer(mode="wrap")
    def _dump(self, dump: Any) -> Any:
        # A size that follows from the terms is left out, so that it follows when they are replaced.
        table = dump(self)
        if self.sites == modes_in(self.hamiltonian):
            table.pop("sites", None)
        for key in ("electrons", "spin", "notes"):
            if getattr(self, key) in (None, ()):
                table.pop(key, None)
        return table

    @property
    def is_quadratic(self) -> bool:
        """Whether H_S has no interactions."""
        return self.hamiltonian.is_quadratic

    def terms(self) -> Terms:
        """Return H_S in ladder operators, the chemical potential included."""
        terms = dict(self.hamiltonian)
        for n in range(self.sites if self.chemical_potential else 0):
            terms[(n, 1), (n, 0)] = terms.get(((n, 1), (n, 0)), 0) - self.chemical_potential
        return terms
