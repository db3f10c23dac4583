"""The Aer engine against the textbook route, from the experiment to the curve."""

import timeit

import numpy as np
import textbook
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

import qcool


def textbook_curve(experiment: qcool.Experiment) -> np.ndarray:
    """Transpile one cycle, repeat it, and read every energy in one density-matrix run."""
    # Of the settings tried, these are the fastest for this circuit.
    simulator = AerSimulator(method="density_matrix", fusion_enable=False)
    cycle, energy = textbook.cycle(experiment)
    cycle = transpile(cycle, simulator, optimization_level=2)
    circuit = QuantumCircuit(cycle.num_qubits)
    labels = [str(done) for done in range(experiment.protocol.cycles + 1)]
    for label in labels:
        if label != "0":
            circuit.compose(cycle, inplace=True)
        circuit.save_expectation_value(energy, circuit.qubits, label=label)
    data = simulator.run(circuit, shots=1).result().data()
    return np.array([data[label] for label in labels])


def best_time(work, repeat: int = 3) -> float:
    """Return the least of a few timings."""
    return min(timeit.repeat(work, number=1, repeat=repeat))


def main() -> None:
    """Print both timings, and then the momentum blocks at the paper's size."""
    experiment = textbook.chain(4, cycles=20)
    ours, theirs = qcool.run(experiment), textbook_curve(experiment)
    print("Ring of 4, 20 cycles, order 2 in 4 steps; qcool's time includes its exact reference")
    times = best_time(lambda: qcool.run(experiment)), best_time(lambda: textbook_curve(experiment))
    for name, seconds, curve in zip(
        ("qcool", "textbook"), times, (ours.energy, theirs), strict=True
    ):
        error = np.abs(curve - ours.reference_energy).max()
        print(f"  {name:9}{seconds:7.3f} s   largest Trotter error {error:.3f}")
    print(f"  qcool is {times[1] / times[0]:.1f} times faster")

    large = textbook.chain(200, cycles=40, synthesis="exact", basis="momentum")
    large = large.replace({"noise.kappa": 0.001, "protocol.initial": "highest"})
    result = qcool.run(large)
    error = np.abs(result.energy - result.reference_energy).max()
    seconds = best_time(lambda: qcool.run(large), 1)
    print(f"Ring of 200 in momentum blocks, 40 cycles, kappa: {seconds:.1f} s, error {error:.1e}")


if __name__ == "__main__":
    main()
