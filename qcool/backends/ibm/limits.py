"""What the device and the service accept. The client posts anything, so we check it ourselves.

Where the published limits leave open whether each draw of a circuit counts, it does here.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qcool.backends.ibm.request import MOST_SHOTS, Request
from qcool.compiler.device import BROKEN, ENTANGLERS, gate_error
from qcool.compiler.lowering import is_virtual
from qcool.compiler.repeats import map_once
from qcool.errors import InputError
from qcool.support.memory import require_memory

MOST_TWO_QUBIT_GATES = 5_000_000
SERVICE_SECONDS = 10_800
"""The service stops any job after this long."""
LIMITS = {
    "shots": (MOST_SHOTS, "use fewer shots, and submit again with other seeds"),
    # Half of the service's own limit, because ours is only an estimate.
    "seconds": (SERVICE_SECONDS // 2, "use fewer shots, and submit again with other seeds"),
    "instructions on a qubit": (26_800_000, "use fewer cycles, steps or draws"),
    "feed-forward branches": (2400, 'use fewer cycles or draws, or circuit.reset = "unitary"'),
}
"""The most that one job may hold, and the fix if one circuit is too much."""
ANGLES_PER_JOB = 10_000_000
"""Not a limit of the service: a new job is begun past it, to keep each upload small."""
SECONDS_PER_JOB = 2.0
_INSTRUCTIONS = {"sx": 2, "x": 2, "measure": 10, "reset": 17} | dict.fromkeys(ENTANGLERS, 5)

Census = Counter[tuple[str, tuple[int, ...]]]
"""How often a circuit has each instruction on each tuple of qubits."""


def census(circuit: QuantumCircuit) -> Census:
    """Count the instructions that will be sent."""
    position = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    return Counter(
        (step.name, tuple(position[qubit] for qubit in step.qubits))
        for step in circuit.data
        if not is_virtual(step)
    )


def check_native(counted: Census, angles: NDArray[np.float64], backend: BackendV2) -> None:
    """Refuse an instruction that a backend lacks or has lost, and an angle that is no number."""
    target, name = backend.target, backend.name
    for gate, qubits in counted:
        works = gate in target if gate == "if_else" else gate_error(target, gate, qubits) < BROKEN
        if not works:
            raise InputError(
                f"backend {name} has no working {gate} on qubits {list(qubits)}, which the circuit "
                "needs; choose another backend, or start afresh with another seed and --out."
            )
    if not np.isfinite(angles).all():
        raise InputError("The circuit has an angle that is not finite; use smaller parameters.")


def check_length(segments: Sequence[QuantumCircuit], request: Request) -> None:
    """Refuse a line's segments before they are joined, if they are plainly too many."""

    def two_qubit_gates(segment: QuantumCircuit) -> int:
        return sum(n for (name, _), n in census(segment).items() if name in ENTANGLERS)

    factor = request.factors[-1]
    check_gates(factor * sum(map_once(two_qubit_gates, segments)), request)
    require_memory(
        factor * sum(map(len, segments)) * (1000 + 30 * request.draws),
        f"{_longest(request)} in {request.draws:,} draws",
        "use fewer cycles, steps or draws",
    )


def _longest(request: Request) -> str:
    factor = request.factors[-1]
    cycles = f"cycles = {request.cycles[-1]:,}"
    return f"{cycles} with zne = {factor:,}" if factor > 1 else cycles


def check_gates(gates: int, request: Request) -> None:
    """Refuse a circuit with more two-qubit gates than the service allows."""
    if gates > MOST_TWO_QUBIT_GATES:
        raise InputError(
            f"{_longest(request)} takes {gates:,} two-qubit gates, and the service "
            f"allows {MOST_TWO_QUBIT_GATES:,} in a circuit; lower that, or use fewer steps."
        )


def load_of(counted: Census, seconds: float, request: Request) -> Counter[str]:
    """Return what one circuit, of which a shot takes this many seconds, asks of a job."""
    names: Counter[str] = Counter()
    on_qubit: Counter[int] = Counter()
    for (name, qubits), count in counted.items():
        names[name] += count
        on_qubit.update(dict.fromkeys(qubits, count * _INSTRUCTIONS.get(name, 1)))
    check_gates(sum(names[name] for name in ENTANGLERS), request)
    return Counter(
        {
            "circuits": 1,
            "shots": request.shots,
            "seconds": math.ceil(request.shots * seconds),
            "instructions on a qubit": request.draws * max(on_qubit.values()),
            "feed-forward branches": request.draws * names["if_else"],
            "gates": names.total() - names["delay"],
            "angles": request.draws * names["rz"],
        }
    )


def divide(loads: Sequence[Counter[str]], fixed: Counter[str]) -> list[list[int]]:
    """Group circuits, in order, into jobs that each also carry a fixed load."""
    parts: list[list[int]] = []
    total = fixed
    for index, load in enumerate(loads):
        if key := _exceeded(fixed + load):
            most, fix = LIMITS[key]
            raise InputError(
                f"One circuit, with any calibration beside it, takes {(fixed + load)[key]:,} "
                f"{key}, and a job may have {most:,}; {fix}."
            )
        total = total + load
        if not parts or _exceeded(total) or total["angles"] > ANGLES_PER_JOB:
            parts.append([])
            total = fixed + load
        parts[-1].append(index)
    return parts


def _exceeded(load: Counter[str]) -> str | None:
    return next((key for key, (most, _) in LIMITS.items() if load[key] > most), None)
