"""Resetting fermionic modes, which is not resetting their qubits.

Emptying a fermionic mode also applies its Jordan-Wigner string: a Z on every qubit beyond it. A
qubit reset does not. That is harmless for an ancilla past the last system qubit. For one further
in, the missing Z gates are added whenever it holds a 1, in the way that circuit.reset names:

unitary   A CX adds the ancilla's filling to that of the next ancilla outward, one of whose Majorana
          operators has been placed right beside it. That operator then swaps home past the system
          modes. This "parity carry" costs 2 CZ a site, and runs from the middle to both ends.
deferred  The same gates, which `cycle` puts at the start of the next cycle.
measure   The ancilla is measured, and a 1 applies the Z gates.
"""

from itertools import pairwise

from qcool.compiler.layout import Layout
from qcool.compiler.line import Line
from qcool.compiler.operations import Clifford, Reset


def reset_ancillas(line: Line, layout: Layout, form: str) -> None:
    """Return the line to its layout, with every ancilla empty."""
    system = [qubit for qubit, mode in enumerate(layout.modes) if mode < layout.sites]
    ancillas = [qubit for qubit, mode in enumerate(layout.modes) if mode >= layout.sites]
    at_rest = Line(layout.modes).slots
    hops = _hops(ancillas, system[0], system[-1]) if ancillas else []

    order = list(at_rest)
    if form != "measure":
        for source, sink in hops:
            if sink > source:
                order.insert(2 * source + 2, order.pop(2 * sink))
            else:
                order.insert(2 * source - 1, order.pop(2 * sink + 1))
    line.arrange([(m,) for m in order])

    rank = {m: slot for slot, m in enumerate(at_rest)}
    for source, sink in hops:
        outward = 1 if sink > source else -1
        if form != "measure":
            line.add(Clifford("cx", (source, source + outward)))
            line.add(Reset(source))
            for qubit in range(source + outward, sink, outward):
                line.sort_pair(min(qubit, qubit + outward), rank)
        else:
            line.add(Reset(source, tuple(q for q in system if (q - source) * outward > 0)))
    for qubit in ancillas:
        if not system[0] < qubit < system[-1]:
            line.add(Reset(qubit))


def _hops(ancillas: list[int], first: int, last: int) -> list[tuple[int, int]]:
    """Return (ancilla, the next one outward) for those between system qubits, innermost first."""
    middle = (first + last) / 2
    if ancillas[0] > first:
        middle = first
    elif ancillas[-1] < last:
        middle = last
    left = [qubit for qubit in reversed(ancillas) if qubit < middle]
    right = [qubit for qubit in ancillas if qubit >= middle]
    pairs = [pair for side in (left, right) for pair in pairwise(side)]
    return [(source, sink) for source, sink in pairs if first < source < last]
