"""A device's calibration at one moment. Layout, timing and prediction all follow from it."""

import math
from datetime import UTC
from typing import Any, Self

from qiskit.circuit import IfElseOp
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2, QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qcool.backends.calibration import layer_factor
from qcool.backends.ibm.request import Later, Stored
from qcool.compiler.device_extras import FixedBackend

_INSTRUCTIONS = ("rz", "sx", "x", "cz", "ecr", "cx", "measure", "reset", "delay")
_USUAL_REPETITION_DELAY = 250e-6

_Pair = tuple[float | None, float | None]


class Snapshot(Stored):
    """What qcool uses of a calibration. Times are in seconds, and None is "not listed"."""

    date: str
    dt: float | None
    alignment: int
    """Pulses start at multiples of this many dt."""
    repetition_delay: float
    feed_forward: bool
    lifetimes: tuple[_Pair, ...]
    """T1 and T2 of each qubit."""
    instructions: dict[str, dict[str, _Pair]]
    """The error and the duration, by name and then by qubits, as in "3,4"."""
    layer_factor: Later[float | None] = None
    """How many times worse two-qubit gates are side by side than the listed errors say."""

    @classmethod
    def of(cls, backend: BackendV2) -> Self:
        """Read an IBM backend, real or stored."""
        target = backend.target
        delay = getattr(backend.configuration(), "default_rep_delay", None)
        date = getattr(backend.properties(), "last_update_date", None)
        # A target may list rzz unasked, and it does not go with twirling.
        names = (*_INSTRUCTIONS, "rzz") if backend.name.endswith("+rzz") else _INSTRUCTIONS
        return cls(
            date=f"{date.astimezone(UTC):%d %B %Y, %H:%M} UTC" if date else "an unknown date",
            dt=target.dt,
            alignment=math.lcm(target.granularity, target.pulse_alignment),
            repetition_delay=_USUAL_REPETITION_DELAY if delay is None else delay,
            feed_forward="if_else" in target,
            lifetimes=tuple(
                _read(qubit, "t1", "t2")
                for qubit in target.qubit_properties or [None] * target.num_qubits
            ),
            instructions={
                name: {
                    ",".join(map(str, qubits)): _read(properties, "error", "duration")
                    for qubits, properties in target[name].items()
                    if qubits is not None
                }
                for name in names
                if name in target
            },
            layer_factor=layer_factor(backend),
        )

    def backend(self, name: str) -> BackendV2:
        """Return a backend to compile for."""
        target = Target(
            num_qubits=len(self.lifetimes),
            dt=self.dt,
            granularity=self.alignment,
            qubit_properties=[QubitProperties(t1, t2) for t1, t2 in self.lifetimes],
        )
        gates = get_standard_gate_name_mapping()
        for gate, table in self.instructions.items():
            properties = {
                tuple(map(int, qubits.split(","))): InstructionProperties(duration, error)
                for qubits, (error, duration) in table.items()
            }
            target.add_instruction(gates[gate], properties)
        if self.feed_forward:
            target.add_instruction(IfElseOp, name="if_else")
        return FixedBackend(name, target)


def _read(properties: Any, *names: str) -> _Pair:
    first, second = (getattr(properties, name, None) for name in names)
    return first, second
