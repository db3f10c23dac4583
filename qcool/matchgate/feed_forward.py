"""Feed-forward as gates that the measured qubit controls.

That is exact while the qubit still holds the outcome, so whatever follows a measurement on its
qubit is made to wait for every if_test that reads the bit.
"""

import heapq
from collections import defaultdict

from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit, Qubit

from qcool.errors import InputError


def find_controls(circuit: QuantumCircuit) -> tuple[list[int], dict[int, tuple[Qubit, bool]]]:
    """Return an order for the instructions, and the control and its value for each if_test."""
    data = list(circuit.data)
    needs: list[set[int]] = []
    last: dict[Qubit | Clbit, int] = {}
    written: dict[Clbit, int] = {}
    readers, follower = defaultdict(list), {}
    controls = {}
    for index, item in enumerate(data):
        if item.name == "if_else":
            bit, value = _condition(item.operation.condition)
            if bit not in written:
                raise InputError(
                    f"The if_test at instruction {index} reads a bit that no measurement beside "
                    "it has set; measure into that bit first, in the same circuit."
                )
            controls[index] = data[written[bit]].qubits[0], value
            readers[written[bit]].append(index)
        qubits = () if item.name == "barrier" else item.qubits
        for qubit in qubits:
            if qubit in last and data[last[qubit]].name == "measure":
                follower[last[qubit]] = index
        wires = (*qubits, *item.clbits)
        needs.append({last[wire] for wire in wires if wire in last})
        last.update(dict.fromkeys(wires, index))
        for bit in item.clbits if item.name != "if_else" else ():
            written.pop(bit, None)
        if item.name == "measure":
            written[item.clbits[0]] = index
    for measurement, index in follower.items():
        needs[index].update(readers[measurement])
    return _earliest_first(needs), controls


def _condition(condition: object) -> tuple[Clbit, bool]:
    if isinstance(condition, tuple):
        bits = list(condition[0]) if isinstance(condition[0], ClassicalRegister) else [condition[0]]
        if len(bits) == 1 and condition[1] in (0, 1):
            return bits[0], bool(condition[1])
    raise InputError(
        "An if_test has a condition that the matchgate simulator cannot follow; test one bit at a "
        "time, as in if_test((bit, 1))."
    )


def _earliest_first(needs: list[set[int]]) -> list[int]:
    enables = defaultdict(list)
    for index, earlier in enumerate(needs):
        for other in earlier:
            enables[other].append(index)
    ready = [index for index, earlier in enumerate(needs) if not earlier]
    order = []
    while ready:
        order.append(done := heapq.heappop(ready))
        for index in enables[done]:
            needs[index].remove(done)
            if not needs[index]:
                heapq.heappush(ready, index)
    if len(order) < len(needs):
        raise InputError(
            "An if_test acts on the qubit that was measured for it, or waits for a later gate on "
            "that qubit; put it straight after the measurement, and use reset to empty the qubit."
        )
    return order
