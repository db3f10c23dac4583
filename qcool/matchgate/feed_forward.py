"""Feed-forward as gates that the measured qubit controls.

That is exact while the qubit still holds the outcome, so whatever follows a measurement on its
qubit is made to wait for every if_test that reads the bit.
"""

from collections import defaultdict

import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit, Qubit

from qcool.errors import InputError


def find_controls(circuit: QuantumCircuit) -> tuple[list[int], dict[int, tuple[Qubit, bool]]]:
    """Return an order for the instructions, and the control and its value for each if_test."""
    data = list(circuit.data)
    precedes = rustworkx.PyDiGraph[int, None]()
    precedes.add_nodes_from(range(len(data)))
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
        precedes.add_edges_from_no_data([(last[wire], index) for wire in wires if wire in last])
        last.update(dict.fromkeys(wires, index))
        for bit in item.clbits if item.name != "if_else" else ():
            written.pop(bit, None)
        if item.name == "measure":
            written[item.clbits[0]] = index
    for measurement, index in follower.items():
        precedes.add_edges_from_no_data([(reader, index) for reader in readers[measurement]])
    order = rustworkx.lexicographical_topological_sort(precedes, key="{:012}".format)
    if len(order) < len(data):
        raise InputError(
            "An if_test acts on the qubit that was measured for it, or waits for a later gate on "
            "that qubit; put it straight after the measurement, and use reset to empty the qubit."
        )
    return order, controls


def _condition(condition: object) -> tuple[Clbit, bool]:
    if isinstance(condition, tuple):
        bits = list(condition[0]) if isinstance(condition[0], ClassicalRegister) else [condition[0]]
        if len(bits) == 1 and condition[1] in (0, 1):
            return bits[0], bool(condition[1])
    raise InputError(
        "An if_test has a condition that the matchgate simulator cannot follow; test one bit at a "
        "time, as in if_test((bit, 1))."
    )
