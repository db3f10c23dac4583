"""Moving the qubits of a qubit bath along the line, to where they are needed.

Such a qubit commutes with the fermions, so no Jordan-Wigner string passes through it. A cycle is
first built as if the bath lay after the system and could reach any qubit. Here it gets plain swaps:
to the qubits that it acts with, and out from between those that act with each other.
"""

from dataclasses import replace

from qcool.compiler.layout import Layout
from qcool.compiler.operations import Clifford, Interaction, Operation, Operations, Reset, Rotation


def route(operations: Operations, layout: Layout) -> Operations:
    """Return operations on the line `layout.unrouted` as operations on `layout` itself."""
    if not layout.has_qubit_bath:
        return operations
    router = _Router(layout)
    for operation in operations:
        router.add(operation)
    for place, qubit in enumerate(router.at_rest):
        router.move(qubit, place)
    return tuple(router.routed)


class _Router:
    """`order` lists the qubits of the unrouted line, as they now lie on the real one."""

    def __init__(self, layout: Layout) -> None:
        self.sites = layout.sites
        self.at_rest = [layout.unrouted.modes.index(mode) for mode in layout.modes]
        self.order = list(self.at_rest)
        self.routed: list[Operation] = []

    def add(self, operation: Operation) -> None:
        """Make an operation's qubits neighbours, and append it where they then are."""
        if isinstance(operation, Rotation | Interaction) and len(operation.qubits) > 1:
            *others, last = operation.qubits
            self._close_up(others[0], last if last < self.sites else others[-1])
            if last >= self.sites:
                left, right = self.order.index(others[0]), self.order.index(others[-1])
                if self.order.index(last) > right:
                    self.move(last, right + 1)
                else:  # A rotation's matrix tells left from right. An interaction does not.
                    self.move(last, right if isinstance(operation, Rotation) else left - 1)
        places = tuple(self.order.index(qubit) for qubit in operation.qubits)
        if isinstance(operation, Interaction):
            bath = None if operation.bath is None else places[-1]
            self.routed.append(replace(operation, qubits=tuple(sorted(places)), bath=bath))
        elif isinstance(operation, Rotation | Reset):
            self.routed.append(replace(operation, qubit=places[0]))
        else:
            self.routed.append(replace(operation, qubits=places))

    def move(self, qubit: int, to: int) -> None:
        """Swap a qubit along the line to a place."""
        while (place := self.order.index(qubit)) != to:
            left = place if to > place else place - 1
            self.order[left : left + 2] = self.order[left + 1], self.order[left]
            self.routed.append(Clifford("swap", (left, left + 1)))

    def _close_up(self, first: int, last: int) -> None:
        """Push the bath qubits between two system qubits out, each by its shorter way."""
        while True:
            left, right = self.order.index(first), self.order.index(last)
            inside = [place for place in range(left + 1, right) if self.order[place] >= self.sites]
            if not inside:
                return
            if inside[0] - left <= right - inside[-1]:
                self.move(self.order[inside[0]], left)
            else:
                self.move(self.order[inside[-1]], right)
