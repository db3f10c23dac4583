"""Keys whose values are operators on the system: observables, and couplings to a qubit bath."""

import warnings
from collections.abc import Mapping
from typing import Any

from qcool.model.fermions.ladder import Hamiltonian, modes_in
from qcool.model.schema.frozen import FrozenTable
from qcool.model.schema.section import KeyProblem
from qcool.model.systems.custom import to_hamiltonian

BUILT_IN = ("energy", "particle_number")
"""The observables that every run has."""
_TAKEN = (*BUILT_IN, "cycle", "fidelity", "log_fidelity", "cooling_rate", "notes", "error")
_TAKEN_STARTS = ("reference_", "predicted_", "mitigated_", "cautious_", "thermal_")


def to_operator(key: str, source: Any) -> Hamiltonian:
    """Return a Hermitian, even operator, from anything that system.hamiltonian takes."""
    try:
        operator = to_hamiltonian(source)
    except KeyProblem as problem:
        raise KeyProblem(key, problem.value, str(problem)) from None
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
    """An immutable table from a name to an operator."""

    def __init__(self, table: object = None) -> None:
        if not isinstance(table := {} if table is None else table, Mapping):
            raise ValueError('is not a table of names; write it like { n0 = { "0^ 0" = 1 } }')
        self._entries = {
            _checked_name(name): to_operator(name, source)
            for name, source in table.items()
            if source is not None
        }

    def to_table(self) -> dict[str, Any]:
        """Return the operators as an experiment file has them."""
        return {name: operator.to_table() for name, operator in self.items()}


def _checked_name(name: object) -> str:
    """Refuse a name that could be taken for a column or a key of qcool's own."""
    if not isinstance(name, str) or not name.strip() or "." in name:
        raise KeyProblem(str(name), None, "is not a name; give text without a full stop")
    ours = name in ("relative_energy", "ground_energy", "steady_relative_energy")
    if ours or name in _TAKEN or name.startswith(_TAKEN_STARTS) or name.endswith("_stderr"):
        raise KeyProblem(name, None, "could be taken for one of qcool's own columns; rename it")
    return name
