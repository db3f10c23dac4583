"""Writing a circuit as OpenQASM 3 or QPY, with all that is needed to use it elsewhere."""

import io
import json
import os
from typing import Any

from qiskit import qasm3, qpy
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from qcool.compiler.circuit import BuiltCircuit, assemble
from qcool.model.experiment import Experiment
from qcool.model.systems.operator_keys import BUILT_IN
from qcool.support.outputs import CIRCUIT, check_output, write_output

FORMAT_VERSION = 1


def export_circuit(
    experiment: Experiment, path: str | os.PathLike[str], *, backend: BackendV2 | str | None = None
) -> BuiltCircuit:
    """Write the circuit to a .qasm or .qpy file, and return what was written.

    One JSON object describes it: in QPY as the circuit's metadata, and in OpenQASM as the lines
    that start with "//". Neither format holds noise, and the notes say what is left out.

    Args:
        experiment: What to compile.
        path: The file. An earlier circuit is replaced, and any other file is kept.
        backend: Compile to this device's own gates and qubits.

    Returns:
        The circuit that was written, with the observables that fit it.

    Raises:
        InputError: If the experiment has no circuit, or the path cannot take one.

    Example:
        >>> import qcool
        >>> export_circuit(qcool.example("quickstart"), "cool.qasm").circuit.num_qubits
        8
    """
    file = check_output(path, CIRCUIT)
    built = assemble(experiment, backend, channels=False)
    header = {"format": "qcool-circuit", "version": FORMAT_VERSION} | describe(built)
    built.circuit.metadata = header | {"experiment": experiment.to_dict()}
    if file.suffix.lower() == ".qpy":
        buffer = io.BytesIO()
        qpy.dump(built.circuit, buffer)
        write_output(file, CIRCUIT, buffer.getvalue())
    else:
        # With constants on, the exporter would round any angle within 1e-9 of a fraction of pi.
        source = qasm3.dumps(built.circuit, disable_constants=True)
        entries = [f'"{key}": {json.dumps(value)}' for key, value in built.circuit.metadata.items()]
        version, body = source.split("\n", 1)
        write_output(file, CIRCUIT, f"{version}\n// {{" + ",\n//  ".join(entries) + f"}}\n{body}")
    return built


def describe(built: BuiltCircuit) -> dict[str, Any]:
    """Return the counts, the qubits' roles, and operators for SparsePauliOp.from_sparse_list."""

    def listed(operator: SparsePauliOp) -> list[Any]:
        terms = operator.to_sparse_list()
        return [[word, list(map(int, qubits)), float(w.real)] for word, qubits, w in terms]

    own = {name: listed(o) for name, o in built.observables.items() if name not in BUILT_IN}
    return {
        "summary": built.summary,
        **built.resources(),
        "roles": {str(qubit): role for qubit, role in built.roles.items()},
        "observable": listed(built.observable),
        **({"observables": own} if own else {}),
        "notes": list(built.notes),
    }
