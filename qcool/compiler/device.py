"""Devices: finding one by name, checking that it can cool, and choosing a line of its qubits."""

import functools
import heapq
import itertools
import re
import reprlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qcool.compiler.device_extras import split_extras, with_extras
from qcool.errors import InputError, import_extra
from qcool.model.schema.section import suggest

ENTANGLERS = ("cz", "ecr", "cx", "rzz")
BROKEN = 0.25
"""A gate or readout with at least this error is never used."""

# What a typical cycle asks of each part of the line, to weigh their errors against each other.
_GATES_PER_COUPLER = 8
_PULSES_PER_QUBIT = 30
_IDLE_SECONDS = 4e-6

# The widths of the two beam searches for a line.
_PER_QUBIT = 24
_IN_ALL = 200

_START = -1
"""Stands before the first qubit of a line, and is a neighbour of every working qubit."""
_Graph = dict[int, dict[int, float]]
"""From a qubit to each working neighbour, the error that going on to it adds to a cycle."""


class _Partial(NamedTuple):
    """A line as far as it has been grown."""

    cost: float
    line: tuple[int, ...]
    used: int
    """A bit mask of its qubits, and of those that earlier lines have taken."""
    beside: tuple[int, ...] = ()
    """The qubits that lie beside it, in the order of the places that they are coupled to."""


@functools.cache
def find_backend(name: str) -> BackendV2:
    """Return the stored calibration of an IBM device, by a name such as "fake_boston"."""
    key, extras = split_extras(name)
    if extras:
        return with_extras(find_backend(key), extras)
    provider = import_extra("qiskit_ibm_runtime.fake_provider", "ibm")
    classes = {
        "fake_" + match[1].lower(): getattr(provider, match[0])
        for match in (re.fullmatch(r"Fake([A-Z][a-z]+)(?:V2)?", word) for word in dir(provider))
        if match
    }
    if key not in classes:
        raise InputError(
            f"noise.device or backend = {name!r} is not a stored device; {suggest(key, classes)}."
        )
    return classes[key]()


def check_device(backend: BackendV2, *, feed_forward: bool) -> None:
    """Refuse a backend that lacks an instruction that the circuit needs."""
    if not isinstance(backend, BackendV2):
        raise InputError(
            f"backend = {reprlib.repr(backend)} is not a backend; give a Qiskit backend, or the "
            'name of a stored one, such as "fake_boston".'
        )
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


def find_lines(
    backend: BackendV2, length: int, wanted: int, beside: Sequence[int] = ()
) -> list[tuple[int, ...]]:
    """Return up to `wanted` disjoint lines of coupled qubits, best first, and at least one.

    For each place that `beside` lists, a line is followed by a further qubit coupled to that place.
    """
    # No search is needed to see that a line has more qubits than the device.
    found = f"backend {backend.name} has {backend.target.num_qubits}"
    if length + len(beside) <= backend.target.num_qubits:
        branches = tuple(np.bincount(np.array(beside, int), minlength=length).tolist())
        lines, longest = _disjoint_lines(_steps(backend.target), branches, wanted)
        if lines:
            ranks = np.argsort(np.argsort(beside, kind="stable"))
            return [(*each.line, *(each.beside[rank] for rank in ranks)) for each in lines]
        found = f"the longest working line found on backend {backend.name} has {longest}"
    if beside:
        raise InputError(
            f"This cycle needs a line of {length} coupled qubits with {len(beside)} more beside "
            f"it, and {found}; use fewer sites, or list fewer coupling.modes. A heavy-hex device "
            "has a spare qubit beside every second mode, and at the ends."
        )
    raise InputError(
        f"system.sites needs a line of {length} coupled qubits, and {found}; use fewer sites, "
        'circuit.basis = "momentum" for a ring, or another backend.'
    )


def find_qubits(backend: BackendV2, count: int) -> tuple[int, ...]:
    """Return the best qubits for a circuit that only turns each one, waits a little and reads it.

    The worst two are put at the ends, where a chain has fewest terms.
    """
    costs = _qubit_costs(backend.target, ("measure", "sx"), 1, _IDLE_SECONDS / 2)
    working = sorted(costs, key=costs.__getitem__)
    if len(working) < count:
        raise InputError(
            f"system.sites needs {count} qubits, and backend {backend.name} has {len(working)} "
            "that work; use fewer sites, or another backend."
        )
    return (working[count - 1], *working[: count - 1])


def _qubit_costs(
    target: Target, needs: Sequence[str], pulses: int, seconds: float
) -> dict[int, float]:
    """Return the error of a readout, some pulses and a wait, on each qubit where `needs` work."""
    costs = {}
    for qubit in range(target.num_qubits):
        errors = {name: gate_error(target, name, (qubit,)) for name in needs}
        if max(errors.values()) < BROKEN:
            properties = target.qubit_properties[qubit] if target.qubit_properties else None
            t1, t2 = (getattr(properties, name, None) or 1e-4 for name in ("t1", "t2"))
            idle = seconds * (1 / (4 * t1) + 1 / (2 * t2))
            costs[qubit] = errors["measure"] + pulses * errors["sx"] + idle
    return costs


def _steps(target: Target) -> tuple[tuple[int, int, float], ...]:
    """Return the entries of the device's `_Graph`, in a form that a cache can look up."""
    qubits = _qubit_costs(target, ("measure", "sx", "reset"), _PULSES_PER_QUBIT, _IDLE_SECONDS)
    steps = [(_START, qubit, cost) for qubit, cost in qubits.items()]
    couplers = target.build_coupling_map()
    for a, b in couplers.get_edges() if couplers else itertools.pairwise(range(target.num_qubits)):
        error = min(gate_error(target, name, (a, b)) for name in ENTANGLERS)
        if error < BROKEN and a in qubits and b in qubits:
            cost = _GATES_PER_COUPLER * error
            steps += [(a, b, cost + qubits[b]), (b, a, cost + qubits[a])]
    return tuple(steps)


@functools.lru_cache(32)
def _disjoint_lines(
    steps: tuple[tuple[int, int, float], ...], branches: tuple[int, ...], wanted: int
) -> tuple[tuple[_Partial, ...], int]:
    """Return lines with so many further qubits at each place, and the last search's length."""
    graph: _Graph = defaultdict(dict)
    for a, b, cost in steps:
        graph[a][b] = cost
    lines: list[_Partial] = []
    while len(lines) < wanted:
        taken = lines[-1].used if lines else 0
        found = _search(graph, branches, taken, _cheapest)
        if len(found.line) < len(branches):
            found = _search(graph, branches, taken, functools.partial(_roomiest, graph))
        if len(found.line) < len(branches):
            break
        lines.append(found)
    return tuple(lines), len(found.line)


def _search(
    graph: _Graph,
    branches: Sequence[int],
    taken: int,
    prune: Callable[[list[_Partial]], list[_Partial]],
) -> _Partial:
    """Grow lines a place at a time. Return the cheapest whole one, or else the longest."""
    beam = [_Partial(0.0, (), taken)]
    for count in branches:
        grown = [
            _Partial(cost + step, (*line, qubit), used | 1 << qubit, beside)
            for cost, line, used, beside in beam
            for qubit, step in graph[line[-1] if line else _START].items()
            if not used >> qubit & 1
        ]
        if count:
            grown = [each for partial in grown for each in _with_spares(graph, partial, count)]
        if not grown:
            break
        beam = prune(sorted(grown))
    return min(beam)


def _with_spares(graph: _Graph, partial: _Partial, count: int) -> Iterator[_Partial]:
    """Yield a line with each choice of so many free qubits beside its end."""
    cost, line, used, beside = partial
    spares = {qubit: step for qubit, step in graph[line[-1]].items() if not used >> qubit & 1}
    for chosen in itertools.combinations(spares, count):
        added, mask = sum(spares[q] for q in chosen), sum(1 << q for q in chosen)
        yield _Partial(cost + added, line, used | mask, beside + chosen)


def _cheapest(lines: list[_Partial]) -> list[_Partial]:
    """Keep the first few of the sorted lines that end on each qubit."""
    ending: dict[int, list[_Partial]] = defaultdict(list)
    for partial in lines:
        ending[partial.line[-1]].append(partial)
    return [partial for group in ending.values() for partial in group[:_PER_QUBIT]]


def _roomiest(graph: _Graph, lines: list[_Partial]) -> list[_Partial]:
    """Keep the lines that can still reach most qubits, as the longest must."""
    neighbours = {qubit: sum(1 << q for q in graph[qubit]) for qubit in graph[_START]}

    def room(partial: _Partial) -> int:
        _, line, used, _ = partial
        seen, frontier, dead_ends = used, 1 << line[-1], 0
        while frontier:
            qubit = frontier.bit_length() - 1
            dead_ends += (neighbours[qubit] & ~used).bit_count() < 2
            frontier = frontier ^ 1 << qubit | neighbours[qubit] & ~seen
            seen |= neighbours[qubit]
        return seen.bit_count() - 2 * dead_ends

    return heapq.nlargest(_IN_ALL, lines, key=room)
