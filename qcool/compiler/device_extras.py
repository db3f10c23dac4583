"""Instructions that a device offers beside its usual ones, as in "fake_boston+reset_2+rzz".

reset_2  A second, shorter reset. It takes the place of `reset` in the device's target, so all that
         times or simulates a circuit needs to know nothing of it. It gets its name when it is sent.
rzz      A ZZ rotation by any angle, which does the work of two CZ in a rotation about one axis.
"""

import re
from typing import Any, NoReturn

from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, Target

from qcool.errors import InputError

SYNTHETIC = ("fake_nighthawk",)
"""The stored devices whose calibration, by their makers' word, is not that of a real one."""


class FixedBackend(BackendV2):  # type: ignore[misc]
    """A target to compile for, with the calibration of the device that it came from, if any."""

    max_circuits = None

    def __init__(self, name: str, target: Target, source: Any = None) -> None:
        super().__init__(name=name)
        self._target, self._source = target, source

    @property
    def target(self) -> Target:
        """The instructions, with their errors and durations."""
        return self._target

    def properties(self) -> Any:
        """Return the device's whole calibration, or None."""
        return self._source and self._source.properties()

    def configuration(self) -> Any:
        """Return the device's configuration, or None."""
        return self._source and self._source.configuration()

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> NoReturn:
        """Refuse, as there is no device behind it."""
        raise TypeError("This backend is compiled for, and runs nothing.")


def split_extras(name: str) -> tuple[str, list[str]]:
    """Return the device's own name, and the instructions that are asked for after it, sorted.

    >>> split_extras("fake_boston+rzz+reset_2")
    ('fake_boston', ['reset_2', 'rzz'])
    """
    device, *extras = (part.strip() for part in name.lower().split("+"))
    if not re.fullmatch(r"(\+reset_\w+)?(\+rzz)?", "+".join(["", *sorted(extras)])):
        raise InputError(
            f"noise.device or backend = {name!r} asks for what qcool cannot use; after the "
            'device, give "+reset_2", "+rzz" or both.'
        )
    return device, sorted(extras)


def reset_name(name: str) -> str:
    """Return the instruction that resets a qubit on the backend of this name."""
    return next((extra for extra in split_extras(name)[1] if extra != "rzz"), "reset")


def with_extras(backend: BackendV2, extras: list[str]) -> BackendV2:
    """Return an IBM backend as it is when these instructions are used."""
    if not extras:
        return backend
    usual = backend.target
    tables = {name: dict(usual[name]) for name in usual.operation_names}
    for extra in extras:
        table = _listed_rzz(backend) if extra == "rzz" else _listed_reset(usual, extra)
        if not table:
            raise InputError(f'backend {backend.name} has no {extra}; drop "+{extra}".')
        tables["rzz" if extra == "rzz" else "reset"] = table
    target = Target(
        num_qubits=usual.num_qubits,
        dt=usual.dt,
        granularity=usual.granularity,
        pulse_alignment=usual.pulse_alignment,
        qubit_properties=usual.qubit_properties,
    )
    for name, table in tables.items():
        gate = RZZGate(Parameter("angle")) if name == "rzz" else usual.operation_from_name(name)
        target.add_instruction(gate, None if isinstance(gate, type) else table, name=name)
    return FixedBackend("+".join([backend.name, *extras]), target, backend)


_Table = dict[tuple[int, ...], InstructionProperties]


def _listed_rzz(backend: BackendV2) -> _Table:
    """Read rzz from the calibration, as a stored device's target leaves it out."""
    listed = backend.properties()
    pairs = [tuple(gate.qubits) for gate in listed.gates if gate.gate == "rzz"] if listed else []
    return {
        pair: InstructionProperties(listed.gate_length("rzz", pair), listed.gate_error("rzz", pair))
        for pair in pairs
    }


def _listed_reset(target: Target, name: str) -> _Table:
    """Return a reset with its own error, or else that of the measurement that it is named after."""
    measured = target.get(name.replace("reset", "measure"), {})
    return {
        qubits: InstructionProperties(
            own.duration, own.error or getattr(measured.get(qubits), "error", None)
        )
        for qubits, own in target.get(name, {}).items()
        if own and own.duration
    }


def device_notes(name: str) -> list[str]:
    """Return what is assumed of the backend of this name, beyond its usual calibration."""
    device, *extras = name.split("+")
    notes = []
    if device in SYNTHETIC:
        notes.append(
            f"The calibration of {device} is synthetic, so this predicts no real device. Its "
            "layer fidelity contradicts its gate errors, and is not used."
        )
    for reset in (extra for extra in extras if extra.startswith("reset_")):
        notes.append(
            f"Each reset is the device's {reset}, with its listed duration. Where it has no "
            f"listed error, that of {reset.replace('reset', 'measure')} is assumed. Only `qcool "
            "submit` gives it that name in the circuit."
        )
    if "rzz" in extras:
        notes.append("Each rzz is assumed to have its listed error and duration at every angle.")
    return notes
