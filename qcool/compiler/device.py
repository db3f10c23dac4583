"""Devices: finding one by name, checking that it can cool, and choosing a line of its qubits."""

import functools
import heapq
import re
from collections import defaultdict
from collections.abc import Mapping

from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qcool.errors import InputError, import_extra
from qcool.model.section import suggest

ENTANGLERS = ("cz", "ecr", "cx", "rzz")
BROKEN = 0.25
"""A gate or readout with at least this error is never used."""

# What a typical cycle asks of each part of the line, to weigh their errors against each other.
_GATES_PER_COUPLER = 8
_PULSES_PER_QUBIT = 30
_IDLE_SECONDS = 4e-6

_Graph = dict[int, dict[int, float]]


@functools.cache
def find_backend(name: str) -> BackendV2:
    """Return the stored calibration of an IBM device, by a name such as "fake_boston"."""
    provider = import_extra("qiskit_ibm_runtime.fake_provider", "ibm")
    classes = {
        "fake_" + match[1].lower(): getattr(provider, match[0])
        for match in (re.fullmatch(r"Fake([A-Z][a-z]+)(?:V2)?", word) for word in dir(provider))
        if match
    }
    if (key := name.strip().lower()) not in classes:
        raise InputError(
            f"noise.device or backend = {name!r} is not a stored device; {suggest(key, classes)}."
        )
    return classes[key]()


def check_device(backend: BackendV2, *, feed_forward: bool) -> None:
    """Refuse a backend that lacks an instruction that the circuit needs."""
    offered = set(backend.target.operation_names)
    if "reset" not in offered:
        raise InputError(
            f"backend {backend.name} has no reset instruction, and cooling resets its bath in "
            "every cycle; choose a backend that has one, such as fake_boston."
        )
    if not {"rz", "sx"} <= offered or offered.isdisjoint(ENTANGLERS):
        raise InputError(
            f"backend {backend.name} lacks the gates that qcool compiles to; choose one with rz, "
            f"sx and one of {', '.join(ENTANGLERS)}."
        )
    if feed_forward and "if_else" not in offered:
        raise InputError(
            f'circuit.reset = "measure" needs feed-forward, which backend {backend.name} lacks; '
            'use "unitary".'
        )


def gate_error(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    """Return the calibrated error of a gate: 0 if none is listed, and 1 if it is not offered."""
    if not target.instruction_supported(name, qubits):
        return 1.0
    return float(getattr(target[name].get(qubits), "error", None) or 0.0)


def find_lines(backend: BackendV2, length: int, wanted: int) -> list[tuple[int, ...]]:
    """Return up to `wanted` disjoint lines of coupled qubits, best first, and at least one."""
    qubits, graph = _costs(backend.target)
    lines: list[tuple[int, ...]] = []
    line: tuple[int, ...] = ()
    while len(lines) < wanted:
        line = _best_line(qubits, graph, length, 24)
        if len(line) < length <= len(qubits):
            line = _best_line(qubits, graph, length, 400)
        if len(line) < length:
            break
        lines.append(line)
        qubits = {qubit: cost for qubit, cost in qubits.items() if qubit not in line}
    if not lines:
        raise InputError(
            f"system.sites needs a line of {length} coupled qubits, and the longest working line "
            f"found on backend {backend.name} has {len(line)}; use fewer sites, "
            'circuit.basis = "momentum" for a ring, or another backend.'
        )
    return lines


def _costs(target: Target) -> tuple[dict[int, float], _Graph]:
    """Return the error that each working qubit and coupler adds to a cycle."""
    qubits = {}
    for qubit in range(target.num_qubits):
        readout, pulse, reset = (
            gate_error(target, n, (qubit,)) for n in ("measure", "sx", "reset")
        )
        if max(readout, pulse, reset) < BROKEN:
            properties = target.qubit_properties[qubit] if target.qubit_properties else None
            t1, t2 = (getattr(properties, name, None) or 1e-4 for name in ("t1", "t2"))
            idle = _IDLE_SECONDS * (1 / (4 * t1) + 1 / (2 * t2))
            qubits[qubit] = readout + _PULSES_PER_QUBIT * pulse + idle
    couplers = target.build_coupling_map()
    pairs = couplers.get_edges() if couplers else [(q, q + 1) for q in range(target.num_qubits - 1)]
    graph: _Graph = defaultdict(dict)
    for a, b in pairs:
        error = min(gate_error(target, name, (a, b)) for name in ENTANGLERS)
        if error < BROKEN:
            graph[a][b] = graph[b][a] = _GATES_PER_COUPLER * error
    return qubits, graph


def _best_line(
    qubits: Mapping[int, float], graph: _Graph, length: int, width: int
) -> tuple[int, ...]:
    """Grow lines a qubit at a time, keeping the `width` cheapest that end on each qubit.

    Returns a line of this length, or else the longest one reached.
    """
    beam: list[tuple[float, tuple[int, ...], int]] = [(c, (q,), 1 << q) for q, c in qubits.items()]
    for _ in range(length - 1):
        ending: dict[int, list[tuple[float, tuple[int, ...], int]]] = defaultdict(list)
        for cost, line, used in beam:
            for qubit, step in graph[line[-1]].items():
                if qubit in qubits and not used >> qubit & 1:
                    grown = (cost + step + qubits[qubit], (*line, qubit), used | 1 << qubit)
                    ending[qubit].append(grown)
        if not ending:
            break
        beam = [entry for entries in ending.values() for entry in heapq.nsmallest(width, entries)]
    return min(beam)[1] if beam else ()
