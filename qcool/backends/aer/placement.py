"""Which simulated qubit stands for which qubit of a cycle that is given as gates.

Such a circuit has the system on qubits 0 to N - 1, and its bath qubits after those. A state vector
or density matrix wants as few qubits as possible, and a matrix product state wants each bath qubit
beside its mode. The noise is written into the steps first, so each keeps that of its real qubit.
"""

import functools
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from qcool.backends.aer.blocks import Step, opening_with_resets, renumbered
from qcool.compiler.checks import qubit_count
from qcool.compiler.repeats import distinct, map_once
from qcool.model.experiment import Experiment


def bath_beside_modes(sites: int, hosts: Sequence[int | None]) -> tuple[int, ...]:
    """Return the qubits in an order in which each bath qubit follows its mode, or leads mode 0."""
    places = [*range(sites), *(host + 0.5 if host else -0.5 for host in hosts)]
    return tuple(np.argsort(places, kind="stable").tolist())


def sharing_bath_qubits(segments: Sequence[list[Step]], sites: int) -> list[list[Step]]:
    """Return segments that act alike on the system, with as few bath qubits as can be found.

    Each bath qubit that a segment uses must be reset in it, unless that segment is the last.
    """
    opened = opening_with_resets(segments, range(sites, width_of(segments, sites)))
    return map_once(lambda steps: _shared(_one_qubit_per_use(steps, sites), sites), opened)


def width_of(segments: Iterable[list[Step]], least: int) -> int:
    """Return how many qubits the segments need, which is at least `least`."""
    return max([least, *(max(step.qubits) + 1 for steps in distinct(segments) for step in steps)])


@functools.lru_cache(16)
def fewest_qubits(experiment: Experiment) -> int:
    """Return the width of the circuit once its bath qubits are shared, without compiling it."""
    if not (gates := experiment.protocol.gates):
        return qubit_count(experiment)
    sites, anything = experiment.system.sites, np.eye(4, dtype=complex)
    steps = [Step(g.qubits(sites), anything) for g in gates if g.xx or g.yy or g.zz]
    # A hot start takes one bath qubit, even where the cycle has no gate on it.
    return width_of(sharing_bath_qubits([steps], sites), min(sites + 1, qubit_count(experiment)))


def _one_qubit_per_use(steps: Iterable[Step], sites: int) -> list[Step]:
    """Give each use of a bath qubit, from one reset to the next, a number of its own.

    A use then starts with a reset just before its first two-qubit gate, and ends with its last
    one. The steps on it alone after that cannot reach the system, and are left out.
    """
    places, fresh = {qubit: qubit for qubit in range(sites)}, itertools.count(sites)
    waiting: dict[int, list[Step]] = {}
    result: list[Step] = []
    for step in steps:
        last = max(step.qubits)
        if last < sites:
            result.append(step)
        elif step.action is None:
            places.pop(last, None)
            waiting.pop(last, None)
        elif len(step.qubits) == 1:
            waiting.setdefault(last, []).append(step)
        else:
            if last not in places:
                places[last] = next(fresh)
                result.append(Step((places[last],), None))
            result += renumbered([*waiting.pop(last, []), step], places)
    return result


def _shared(steps: list[Step], sites: int) -> list[Step]:
    """Reorder the steps so that few uses overlap, and put each use on the first free bath qubit."""
    # The uses that must have begun before a qubit's latest step can run.
    needs: dict[int, frozenset[int]] = {}
    ends: dict[int, int] = {}
    for index, (qubits, *_) in enumerate(steps):
        uses = frozenset(qubit for qubit in qubits if qubit >= sites)
        needs |= dict.fromkeys(qubits, uses.union(*(needs.get(qubit, ()) for qubit in qubits)))
        ends |= dict.fromkeys(uses, index)

    # Each turn finishes the use that needs the fewest further ones to begin.
    turn_of: dict[int, int] = {}
    begun: set[int] = set()
    for turn in range(len(ends)):
        _, _, use = min((len(needs[u] - begun), ends[u], u) for u in ends if u not in turn_of)
        turn_of[use] = turn
        begun |= needs[use]

    # A step runs in the first turn that depends on it.
    turns = []
    for qubits, *_ in reversed(steps):
        turns.append(min(turn_of.get(qubit, len(ends)) for qubit in qubits))
        turn_of |= dict.fromkeys(qubits, turns[-1])

    places, result = {qubit: qubit for qubit in range(sites)}, []
    for index in np.argsort(turns[::-1], kind="stable").tolist():
        if (last := max(steps[index].qubits)) not in places:
            places[last] = next(q for q in itertools.count(sites) if q not in places.values())
        result += renumbered([steps[index]], places)
        if ends.get(last) == index:
            del places[last]
    return result
