"""The Aer engine's methods against each other, and against the textbook route.

Times are CPU seconds, so run this on one thread: OMP_NUM_THREADS=1 python benchmarks/aer.py.
Name some of the functions in PARTS to run only those.
"""

import sys
import time
import timeit

import numpy as np
import openfermion
import textbook
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

import qcool
from qcool.backends import aer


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
    return min(timeit.repeat(work, number=1, repeat=repeat, timer=time.process_time))


def against_textbook() -> None:
    """Print both timings, and then the momentum blocks at the paper's size."""
    experiment = textbook.chain(4, cycles=20)
    ours, theirs = qcool.run(experiment), textbook_curve(experiment)
    print("Ring of 4, 20 cycles, order 2 in 4 steps; qcool's time includes its exact reference")
    times = (
        best_time(lambda: qcool.run(experiment)),
        best_time(lambda: textbook_curve(experiment), 1),
    )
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


def timed(name: str, experiment: qcool.Experiment, **options) -> tuple[qcool.Result, float]:
    """Run on Aer, and print the time beside its estimate."""
    estimate, start = aer.seconds(experiment, **options), time.process_time()
    result = aer.run(experiment, **options)
    seconds = time.process_time() - start
    print(f"  {name:44}{seconds:8.2f} s, estimated {estimate / seconds:.2f} times that", flush=True)
    return result, seconds


def one_bath_qubit() -> None:
    """Print what the reused layout saves, and how exact it is."""
    print("Exact: a ring of 6 for 2 cycles")
    experiment = textbook.chain(6, cycles=2)
    aer.run(textbook.chain(2))  # Imports are not timed.
    narrow, fast = timed("7 qubits", experiment)
    wide, slow = timed("12 qubits", experiment.replace({"circuit.layout": "blocked"}))
    gap = np.abs(narrow.energy - wide.energy).max()
    print(f"  {slow / fast:.0f} times faster, and equal to {gap:.0e}")
    for sites in (8, 10):
        exact = textbook.chain(sites, cycles=2, synthesis="exact").replace({"noise.kappa": 0.001})
        result, _ = timed(f"a ring of {sites}, exact synthesis and kappa", exact)
        error = np.abs(result.energy - qcool.run(exact, "gaussian").energy).max()
        print(f"  within {error:.0e} of the gaussian engine")


def matrix_product_states() -> None:
    """Print MPS against state vectors at 10 sites, and against the matchgate engine at 50."""
    print("Trajectories: an open chain of 10 for 10 cycles")
    experiment = textbook.chain(10, "open", cycles=10)
    wide = experiment.replace({"circuit.layout": "interleaved"})
    each = {
        name: timed(f"{count} of {name}", version, method=method, samples=count)[1] / count
        for name, version, method, count in (
            ("mps", wide, "mps", 100),
            ("state vectors on 20 qubits", wide, "trajectories", 3),
            ("state vectors on 11 qubits", experiment, "trajectories", 200),
        )
    }
    for name, seconds in each.items():
        print(f"  {name}: {seconds:.3f} s each, {seconds / each['mps']:.2f} times that of mps")

    large = textbook.chain(50, "open", cycles=10)
    result, _ = timed("40 of an open chain of 50, by default", large, samples=40)
    gaps = (result.energy - qcool.run(large, "matchgate").energy) / result.energy_stderr
    print(f"  {result.method} less matchgate, in standard errors:", gaps[1:].round(1))
    print(f"  the last error is {result.energy_stderr[-1] / result.energy_scale:.4f} in e")


def hubbard() -> None:
    """Print the time of a long interacting circuit, in which each stage becomes one matrix."""
    print("The Hubbard chain of 4 on 9 qubits: 20 passes of 8 pulses, each of 36 steps")
    pulse = {"width": 0.202, "ramp": 1.11}
    experiment = qcool.Experiment.from_dict(
        {
            "system": {"hamiltonian": openfermion.fermi_hubbard(4, 1, 1, 4, periodic=False)},
            "coupling": {"g": 0.82, "kind": "density", "sequential": True},
            "protocol": {"delta": 1.91, "time": 8, "cycles": 20, "pulse": pulse},
            "circuit": {"steps": 36},
        }
    ).replace({"protocol.initial": "10011001"})
    result, _ = timed("exact", experiment)
    print(f"  e = {result.relative_energy[-1]:.4f}, fidelity {result.fidelity[-1]:.4f}")


def other_estimates() -> None:
    """Print more times beside their estimates."""
    print("Estimates")
    interacting = {"system.interaction": 0.5}
    timed("a ring of 14, by default", textbook.chain(14, cycles=2), samples=10)
    timed(
        "the same as mps", textbook.chain(14, cycles=2), method="mps", samples=2, bond_dimension=32
    )
    seven = textbook.chain(7, "open", cycles=3).replace(interacting)
    timed("an interacting chain of 7, by default", seven, samples=20)
    timed("an interacting chain of 5", textbook.chain(5, "open", cycles=10).replace(interacting))
    noisy = textbook.chain(4, cycles=10).replace({"noise.two_qubit_error": 0.002})
    timed("a ring of 4 with gate noise", noisy)
    timed("the same as trajectories", noisy, method="trajectories")
    timed("a ring of 200 in momentum blocks", textbook.chain(200, cycles=40, basis="momentum"))


PARTS = (against_textbook, one_bath_qubit, matrix_product_states, hubbard, other_estimates)

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
