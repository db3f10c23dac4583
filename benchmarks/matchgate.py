"""The matchgate simulator, from a QuantumCircuit, against NumPy that is handed the bare angles.

The circuit is 100 layers of RZ and brickwork RXX on 100 qubits, with depolarizing noise on each
RXX. pauli-prop and propaq are timed beside it if they are installed; the first takes minutes.

Last comes what twirling a device's relaxation does to the prediction, against Aer on 8 qubits.

Run it with: python benchmarks/matchgate.py
"""

import importlib.util
import time
import tracemalloc
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, pauli_basis
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    PauliError,
    PauliLindbladError,
    depolarizing_error,
    thermal_relaxation_error,
)
from qiskit_aer.noise.device import basic_device_gate_errors

import qcool
from qcool.backends.calibration import Calibration
from qcool.backends.gate_noise import add_noise
from qcool.backends.schedule import Clock
from qcool.compiler.lowering import native_segments
from qcool.compiler.program import compile_experiment
from qcool.matchgate import expectation

QUBITS, LAYERS, ERROR, TARGET = 100, 100, 0.003, 1.5


def draw_angles(qubits: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each layer's RZ angles, and RXX angles of which every other one is used."""
    rng = np.random.default_rng(0)
    return rng.uniform(-1, 1, (LAYERS, qubits)), rng.uniform(-1, 1, (LAYERS, qubits - 1))


def brickwork(
    fields: np.ndarray, bonds: np.ndarray, layers: Iterable[int] = range(LAYERS), channel=None
) -> QuantumCircuit:
    """Return these layers, with the channel written after each RXX if there is one."""
    circuit = QuantumCircuit(fields.shape[1])
    for layer in layers:
        for qubit, angle in enumerate(fields[layer]):
            circuit.rz(angle, qubit)
        for qubit in range(layer % 2, bonds.shape[1], 2):
            circuit.rxx(bonds[layer, qubit], qubit, qubit + 1)
            if channel is not None:
                circuit.append(channel, [qubit, qubit + 1])
    return circuit


def ising(qubits: int) -> SparsePauliOp:
    """Return sum Z + sum XX."""
    terms = [("Z", [q], 1) for q in range(qubits)]
    terms += [("XX", [q, q + 1], 1) for q in range(qubits - 1)]
    return SparsePauliOp.from_sparse_list(terms, qubits)


def plain_numpy(fields: np.ndarray, bonds: np.ndarray) -> float:
    """Evolve the covariance a whole layer at a time, with one mask for each layer's noise."""
    size = 2 * fields.shape[1]
    gamma = np.kron(np.eye(size // 2), [[0.0, -1.0], [1.0, 0.0]])

    def rotate(first: np.ndarray, angles: np.ndarray) -> None:
        cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
        for matrix in (gamma, gamma.T):
            a, b = matrix[first], matrix[first + 1]
            matrix[first], matrix[first + 1] = cos * a - sin * b, sin * a + cos * b

    # A bilinear shrinks once for each gate that its Pauli string touches.
    sites = np.arange(size) // 2
    low, high = np.minimum.outer(sites, sites)[..., None], np.maximum.outer(sites, sites)[..., None]
    firsts = [np.arange(parity, size // 2 - 1, 2) for parity in (0, 1)]
    masks = [
        (1 - ERROR) ** (np.searchsorted(q, high, "right") - np.searchsorted(q + 1, low))[..., 0]
        for q in firsts
    ]
    for layer in range(LAYERS):
        rotate(np.arange(0, size, 2), fields[layer])
        rotate(2 * firsts[layer % 2] + 1, bonds[layer, layer % 2 :: 2])
        gamma *= masks[layer % 2]
    return -float(np.diag(gamma, 1).sum())


def with_pauli_prop(fields: np.ndarray, bonds: np.ndarray) -> Callable[[], float]:
    """Return the noisy run. Equal terms are merged after each layer, or they would overflow."""
    from pauli_prop import propagate_through_circuit

    rates = np.full(15, -np.log1p(-ERROR) / 16)
    channel = PauliLindbladError(pauli_basis(2)[1:], rates).to_instruction()
    layers = [brickwork(fields, bonds, [layer], channel) for layer in range(LAYERS)]

    def run() -> float:
        operator = ising(QUBITS)
        for layer in reversed(layers):
            operator, _ = propagate_through_circuit(operator, layer, 40 * QUBITS**2, 0, "h")
            operator = operator.simplify(atol=0, rtol=0)
        return float(operator.coeffs[~operator.paulis.x.any(axis=1)].sum().real)

    return run


def with_propaq(circuit: QuantumCircuit, observable: SparsePauliOp) -> float:
    """Return the noiseless value: propaq cannot express this noise."""
    from propaq.circuits import MajoranaCircuit
    from propaq.datatypes import MajoranaTermSum
    from propaq.propagators import MajoranaPropagator

    converted = MajoranaCircuit.from_qiskit(circuit, n_modes=2 * circuit.num_qubits)
    terms = MajoranaTermSum.from_sparse_pauli_op(observable)
    return (
        MajoranaPropagator().expectation_value(terms, converted, initial_state=0).expectation_value
    )


def race(runs: dict[str, Callable[[], float]], rounds: int) -> dict[str, tuple[float, float]]:
    """Return each run's least time and its value, taking the runs in turn."""
    best = {}
    for _ in range(rounds):
        for name, run in runs.items():
            begun = time.perf_counter()
            value = run()
            best[name] = min(best.get(name, (np.inf,)), (time.perf_counter() - begun, value))
    return best


def compare(title: str, timed: dict[str, tuple[float, float]]) -> None:
    """Print times as multiples of qcool's, and values as differences from its."""
    print(title)
    ours, exact = timed["qcool"]
    for name, (seconds, value) in timed.items():
        print(
            f"  {name:11}{seconds:8.3f} s{seconds / ours:9.2f} x   off by {abs(value - exact):.0e}"
        )


def untwirled_energy(experiment: qcool.Experiment) -> float:
    """Return the final energy on Aer, with Aer's own gate errors and true thermal relaxation."""
    compiled = compile_experiment(experiment)
    [program], target = compiled.programs, compiled.backend.target
    line, pieces = program.physical, native_segments(program)
    errors = {(name, tuple(at)): e for name, at, e in basic_device_gate_errors(target=target)}
    rest = add_noise(pieces, experiment.noise, Calibration(target, line))
    circuit = QuantumCircuit(program.qubits)
    clock = Clock(Calibration(target, line))
    for piece in pieces:
        timing = clock.advance(piece)
        for index, step in enumerate(piece.data):
            for _, qubit, ticks in (wait for wait in timing.waits if wait[0] == index):
                own = target.qubit_properties[line[qubit]]
                lifetimes = own.t1, min(own.t2, 2 * own.t1)
                circuit.append(thermal_relaxation_error(*lifetimes, ticks * target.dt), [qubit])
            qubits = [piece.find_bit(qubit).index for qubit in step.qubits]
            circuit.append(step.operation, qubits)
            if step.name == "reset":
                flip = rest.readout_error[qubits[0]]
                circuit.append(PauliError(["X", "I"], [flip, 1 - flip]), qubits)
            elif error := errors.get((step.name, tuple(line[qubit] for qubit in qubits))):
                circuit.append(error, qubits)
    circuit.save_expectation_value(rest.measured(program.observable), circuit.qubits)
    simulator = AerSimulator(method="density_matrix", enable_truncation=False)
    return simulator.run(circuit, shots=1).result().data()["expectation_value"]


def twirling_gap() -> None:
    """Print e for the gallery's 100-qubit experiment cut to 4 sites, and for the paper's cycle."""
    path = Path(__file__).parents[1] / "circuits" / "boston_100_qubits.toml"
    tuned = qcool.load(path, {"system.sites": 4, "circuit.layout": "interleaved"})
    protocol = {"preset": "topological-0", "cycles": tuned.protocol.cycles}
    paper = tuned.replace({"protocol": protocol, "coupling": {}, "circuit.steps": 4})
    print("Relative energy with twirled and with full relaxation, 8 qubits of fake_boston")
    for name, experiment in (("tuned", tuned), ("paper", paper)):
        result = qcool.run(experiment, "matchgate")
        full = result.relative(untwirled_energy(experiment))
        print(f"  {name:7}{result.relative_energy[-1]:9.5f}{full:9.5f}")


def main() -> None:
    """Print the timings, time and memory as the qubits grow, and the gap that twirling leaves."""
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(ERROR, 2), "rxx")
    angles = draw_angles(QUBITS)
    circuit, observable = brickwork(*angles), ising(QUBITS)
    timed = race(
        {
            "qcool": lambda: expectation(circuit, observable, model),
            "NumPy": lambda: plain_numpy(*angles),
        },
        15,
    )
    if importlib.util.find_spec("pauli_prop"):
        timed |= race({"pauli-prop": with_pauli_prop(*angles)}, 1)
    compare(f"{QUBITS} qubits, {LAYERS} layers, depolarizing {ERROR}", timed)
    ratio = timed["qcool"][0] / timed["NumPy"][0]
    print(f"  qcool takes {ratio:.2f} times as long as NumPy; the target is at most {TARGET}")
    if importlib.util.find_spec("propaq"):
        runs = {
            "qcool": lambda: expectation(circuit, observable),
            "propaq": lambda: with_propaq(circuit, observable),
        }
        compare("The same without noise", race(runs, 3))

    print("Time, and peak memory beside the circuit's own")
    for qubits in (250, 500, 1000):
        case = brickwork(*draw_angles(qubits)), ising(qubits), model
        seconds, _ = race({"qcool": lambda case=case: expectation(*case)}, 2)["qcool"]
        tracemalloc.start()
        expectation(*case)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(f"  {qubits:5} qubits{seconds:7.2f} s{peak:6.0f} MiB")
    twirling_gap()


if __name__ == "__main__":
    main()
