"""A cycle that protocol.gates gives: the system on a line, with bath qubits beside it.

The circuit numbers its qubits as the file does: the system's modes in order, and then the bath.
"""

import itertools
import math

from qcool.compiler.layout import Layout
from qcool.compiler.operations import Operation, Operations, QubitGate, Reset
from qcool.compiler.register import Register
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix

NAME = "gates"
"""The name of the layout."""


def gate_layout(register: Register) -> Layout:
    """Return the layout in which qubit n holds mode n."""
    modes = tuple(range(register.modes))
    return Layout(NAME, modes, register.sites, tuple(float(m // 2) for m in range(2 * len(modes))))


def gate_cycle(experiment: Experiment) -> Operations:
    """Return the experiment's gates, and then the reset of each bath qubit."""
    sites = experiment.system.sites
    gates = [
        QubitGate(gate.qubits(sites), gate.z, gate.xx, gate.yy, gate.zz)
        for gate in experiment.protocol.gates or ()
    ]
    return (*gates, *(Reset(sites + bath) for bath in range(experiment.contacts)))


def partly_filled(register: Register, chances: Matrix) -> Operations:
    """Return operations that fill the first modes of the vacuum, each with its own chance.

    A bath qubit makes its neighbour partly filled, and is reset. That filling then moves along the
    line to a mode for which this bath qubit is the nearest, the farthest of those first.
    """
    baths = {host: register.sites + n for n, host in enumerate(register.hosts) if host is not None}
    nearest = [min(baths, key=lambda host: abs(host - mode)) for mode in range(len(chances))]
    operations: list[Operation] = []
    for mode in sorted(range(len(chances)), key=lambda mode: -abs(nearest[mode] - mode)):
        host, step = nearest[mode], 1 if mode > nearest[mode] else -1
        angle = 2 * math.asin(math.sqrt(chances[mode]))
        operations += [QubitGate((host, baths[host]), xx=angle), Reset(baths[host])]
        for pair in itertools.pairwise(range(host, mode + step, step)):
            operations.append(QubitGate(pair, xx=math.pi / 2, yy=math.pi / 2))
    return tuple(operations)
