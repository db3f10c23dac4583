"""A cycle that is given as gates on qubits, and not as a Hamiltonian that acts for a time.

Qubit n holds the system's mode n, by the Jordan-Wigner transformation in the order of the modes.
Bath qubit j is written "bj". It lies beside the qubit of coupling.modes[j], and meets no other.
"""

import re
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from qcool.model.schema.section import KeyProblem, Number, OneOrMany, Section, written_if_changed


def _to_names(value: object) -> str:
    names = [str(part) for part in value] if isinstance(value, list | tuple) else [str(value)]
    names = " ".join(names).lower().replace(",", " ").split()
    if len(names) not in (1, 2) or not all(re.fullmatch(r"b?[0-9]{1,8}", name) for name in names):
        raise ValueError('does not name one qubit or two; write it like "3", "3 4" or "3 b0"')
    return " ".join(names)


class Gate(Section):
    """Rotations about Z on one qubit or two, and then exp(-i (xx XX + yy YY + zz ZZ) / 2).

    Every gate keeps the parity, so the system stays in a state that fermions can have. A gate
    takes 3 CZ if it has all of xx, yy and zz, and 2 CZ if it has one or two of them.

    Args:
        on: One qubit, or two neighbours. "3 4" names the qubits of the modes 3 and 4, and "3 b0"
            that of mode 3 and bath qubit 0.
        z: The angle of exp(-i angle Z / 2) on each of those qubits.
        xx: The angle of XX.
        yy: The angle of YY.
        zz: The angle of ZZ.

    Raises:
        InputError: If the angles do not fit the number of qubits.

    Example:
        >>> Gate(on="0 b0", xx="pi/2", yy="pi/2").qubits(sites=4)  # moves mode 0 into the bath
        (0, 4)
    """

    on: Annotated[str, BeforeValidator(_to_names)]
    z: Annotated[tuple[Number, ...], OneOrMany] = written_if_changed(())
    xx: Number = written_if_changed(0.0)
    yy: Number = written_if_changed(0.0)
    zz: Number = written_if_changed(0.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.on.split())
        if len(self.z) not in (0, count):
            problem = f'does not fit on = "{self.on}"; give one angle for each qubit'
            raise KeyProblem("z", list(self.z), problem)
        if count == 1 and (self.xx or self.yy or self.zz):
            raise KeyProblem("on", self.on, "is one qubit, and xx, yy and zz need two; add one")
        return self

    def qubits(self, sites: int) -> tuple[int, ...]:
        """Return the qubits' numbers, where the bath's follow those of the system's modes."""
        return tuple(sites + int(n[1:]) if n[0] == "b" else int(n) for n in self.on.split())


def require_neighbours(gates: Sequence[Gate], sites: int, hosts: Sequence[int]) -> None:
    """Refuse a gate on a qubit that does not exist, or on two that are not side by side."""
    for gate in gates:
        for name in gate.on.split():
            if name[0] == "b" and int(name[1:]) >= len(hosts):
                problem = f"names bath qubit {name}, and coupling.modes places {len(hosts)}"
                raise KeyProblem("protocol.gates.on", gate.on, f"{problem}; count them from b0")
            if name[0] != "b" and int(name) >= sites:
                problem = f"names a mode that the system lacks; use 0 to {sites - 1}"
                raise KeyProblem("protocol.gates.on", gate.on, problem)
        low, *others = sorted(gate.qubits(sites))
        if any(low != (high - 1 if high < sites else hosts[high - sites]) for high in others):
            fix = "join modes n and n + 1, or a bath qubit and its mode in coupling.modes"
            raise KeyProblem("protocol.gates.on", gate.on, f"are not neighbours; {fix}")
