"""Keys whose values are operators on the system: observables, and couplings to a qubit bath."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from qcool.model.fermions.ladder import Hamiltonian, modes_in
from qcool.model.schema.frozen import FrozenTable
from qcool.model.schema.section import KeyProblem
from qcool.model.sources.draft import ReadingKeys
from qcool.model.sources.frame import Frame
from qcool.model.systems.custom import read_operator
from qcool.model.systems.named_observables import asks_by_name, named_terms
from qcool.model.systems.system import System

BUILT_IN = ("energy", "particle_number")
"""The observables that every run has."""
_TAKEN = (*BUILT_IN, "cycle", "fidelity", "log_fidelity", "cooling_rate", "notes", "error")
_TAKEN_STARTS = ("reference_", "predicted_", "mitigated_", "cautious_", "thermal_")


def to_operator(
    key: str, source: Any, system: System | None = None, numbering: str | None = None
) -> Hamiltonian:
    """Return a Hermitian, even operator, from anything that system.hamiltonian takes.

    It is read as the system's Hamiltonian was. `numbering` is that of an `Experiment`.
    """
    frame, parameters = (system.frame, system.parameters) if system else (Frame(), {})
    operator = read_operator(key, source, ReadingKeys(), parameters, frame, numbering)
    if operator is not source:
        for note in operator.notes:
            warnings.warn(f"{key}: {note}", stacklevel=2)
    return operator


def require_within(key: str, operator: Hamiltonian, sites: int) -> None:
    """Refuse an operator on a mode that the system lacks."""
    if (needed := modes_in(operator)) > sites:
        problem = f"acts on mode {needed - 1}, which the system lacks; use 0 to {sites - 1}"
        raise KeyProblem(key, None, problem)


class Observables(FrozenTable[str, Hamiltonian]):
    """An immutable table from a name to an operator. It is empty until `on` gives it a system."""

    def __init__(self, table: object = None) -> None:
        if not isinstance(table := {} if table is None else table, Mapping):
            raise ValueError('is not a table of names; write it like { n0 = { "0^ 0" = 1 } }')
        given = table._stated if isinstance(table, Observables) else table
        self._stated: dict[str, Any] = {
            _checked_name(name): source for name, source in given.items() if source is not None
        }
        self._entries = {}

    def on(self, system: System, numbering: Callable[[str], str | None]) -> "Observables":
        """Return the operators on a system. `numbering` says whose modes a dotted key counts."""
        placed = Observables()
        for name, source in self._stated.items():
            key = f"observables.{name}"
            if asks_by_name(source):
                try:
                    operators = {
                        name + ending: Hamiltonian(terms)
                        for ending, terms in named_terms(source, system).items()
                    }
                except ValueError as error:
                    raise KeyProblem(key, source, str(error)) from None
            else:
                source = to_operator(key, source, system, numbering(key))
                operators = {name: source}
            for full_name in operators:
                if _checked_name(full_name, "observables.") in placed._entries:
                    raise KeyProblem(key, None, f"repeats the name {full_name}; rename one")
            placed._stated[name] = source
            placed._entries |= operators
        return placed

    @property
    def follow_the_system(self) -> bool:
        """Whether any is given by name, so that its operator depends on the system's keys."""
        return any(isinstance(source, str) for source in self._stated.values())

    def to_table(self) -> dict[str, Any]:
        """Return the observables as an experiment file has them."""
        return {
            name: source if isinstance(source, str) else source.to_table()
            for name, source in self._stated.items()
        }


def _checked_name(name: object, section: str = "") -> str:
    """Refuse a name that could be taken for a column or a key of qcool's own."""
    if not isinstance(name, str) or not name.strip() or "." in name:
        raise KeyProblem(str(name), None, "is not a name; give text without a full stop")
    ours = name in ("relative_energy", "ground_energy", "steady_relative_energy")
    if ours or name in _TAKEN or name.startswith(_TAKEN_STARTS) or name.endswith("_stderr"):
        problem = "could be taken for one of qcool's own columns; rename it"
        raise KeyProblem(section + name, None, problem)
    return name
