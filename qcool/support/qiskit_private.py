"""Every use of a private attribute of Qiskit, Aer or IBM's runtime client.

Each has no public counterpart, or a much slower one. After an upgrade of those, look here first.
"""

from typing import Any


def append(circuit: Any, instruction: Any) -> None:
    """Append a CircuitInstruction on the circuit's own bits, without the checks that cost most."""
    circuit._append(instruction)


def quantum_error(operation: Any) -> Any:
    """Return the Aer error that a "quantum_channel" instruction holds, or None for any other."""
    return getattr(operation, "_quantum_error", None)


def is_noise_model(value: object) -> bool:
    """Whether this is an Aer NoiseModel, without importing Aer."""
    return hasattr(value, "_local_quantum_errors")


def gate_error_in(noise_model: Any, name: str, qubits: tuple[int, ...]) -> Any:
    """Return the error that a NoiseModel gives an instruction on these qubits, or None."""
    local = noise_model._local_quantum_errors.get(name, {})
    return local.get(qubits, noise_model._default_quantum_errors.get(name))


def readout_error_in(noise_model: Any, qubit: int) -> Any:
    """Return the ReadoutError that a NoiseModel gives this qubit, or None."""
    return noise_model._local_readout_errors.get((qubit,), noise_model._default_readout_error)


def has_readout_error(noise_model: Any, qubit: int) -> bool:
    """Whether a NoiseModel misreads this qubit."""
    return readout_error_in(noise_model, qubit) is not None


def has_joint_readout_errors(noise_model: Any) -> bool:
    """Whether a NoiseModel has a readout error that acts on several qubits at once."""
    return any(len(qubits) > 1 for qubits in noise_model._local_readout_errors)


def relaxes_in_delays(noise_model: Any) -> bool:
    """Whether a NoiseModel has the pass that `from_backend` adds to relax waiting qubits."""
    return bool(noise_model._custom_noise_passes)


def stated_reason(job: Any) -> str | None:
    """Return the service's reason for a job's status. The client shows only that of a failure."""
    reason: str | None = job._reason
    return reason


def backend_name(job: Any) -> str:
    """Return the name of a job's device, or "". The client's own method may wait for the job."""
    return str(getattr(job._backend, "name", ""))


def stop_repeating_posts(service: Any, instance: str) -> None:
    """Keep the client from posting again after a 5xx reply, when the job may have been taken."""
    from urllib3.util import Retry

    for adapter in service._get_api_client(instance)._session.adapters.values():
        old = adapter.max_retries
        adapter.max_retries = Retry(
            old.total,
            old.connect,
            status_forcelist=old.status_forcelist,
            backoff_factor=old.backoff_factor,
        )
