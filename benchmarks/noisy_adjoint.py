"""The value and all derivatives of a noisy interacting circuit, beside one run of it on Aer.

The circuit has three layers on a spinless chain, and a bath qubit at each end that takes part in
every layer, which makes 8 or 10 qubits. It runs for five cycles. If tencirpauli
is installed, its exact Pauli propagation gets the same gates and channels.

Run it with: OMP_NUM_THREADS=1 python benchmarks/noisy_adjoint.py
"""

import importlib.util
import time
import tracemalloc

import numpy as np
from qiskit import QuantumCircuit

import qcool
from qcool.adjoints.free_circuit import FreeCircuit
from qcool.adjoints.noisy import NoisyGates
from qcool.backends.aer.blocks import fuse, multiply, steps_of
from qcool.backends.aer.channels import Channels
from qcool.backends.transfer_plan import transfer_matrix
from qcool.studies.training.family import Bench
from qcool.studies.training.gates import Pattern
from qcool.studies.training.growth import layered


def timed(work, repeats=1):
    """Return what some work returns, and the least CPU time that it takes."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        found = work()
        times.append(time.process_time() - start)
    return found, min(times)


def with_tencirpauli(experiment):
    """Return the call that gives the energy and its derivatives. Fixed gates are multiplied out."""
    import tencirpauli

    free = FreeCircuit(experiment, 0)
    table = [(*(*gate.z, 0)[:2], gate.xx, gate.yy, gate.zz) for gate in experiment.protocol.gates]
    width, channels = free.program.qubits, Channels()
    circuit, fixed = tencirpauli.PropagationCircuit(width, max_bytes=None), QuantumCircuit(width)

    def flush():
        for block in fuse(steps_of(fixed, channels)):
            matrix = np.eye(4 ** len(block.qubits))
            for step in block.steps:
                matrix = multiply(transfer_matrix(step), step.qubits, matrix, block.qubits[::-1])
            circuit.ptm(list(block.qubits), matrix.T.round(15))
        fixed.clear()

    for step in (step for segment in free.noisy.segments for step in segment.data):
        qubits = [free.noisy.segments[0].find_bit(qubit).index for qubit in step.qubits]
        if (step.label or "").isdigit():
            flush()
            circuit.rz(qubits[0], float(np.ravel(table)[int(step.label)]))
        else:
            fixed.append(step.operation, qubits)
    flush()
    terms = [(label[::-1], weight.real) for label, weight in free.program.observable.to_list()]
    energy = tencirpauli.PauliOperator.from_terms(width, terms)
    return lambda: circuit.value_and_grad(energy).value


def measure(modes):
    base = qcool.Experiment(
        system=qcool.Lattice(model="spinless", lattice=[modes], interaction=1),
        coupling={"g": 0},
        protocol={"delta": 0, "time": 0, "cycles": 0},
        noise={"two_qubit_error": 0.003, "reset_error": 0.005},
    )
    bench, protocol = Bench.of(base, NoisyGates), {"cycles": 5, "initial": "vacuum"}
    family = layered("beo" * 3, protocol, bench, Pattern(), hosts=(0, modes - 1))
    x = np.random.default_rng(0).normal(size=len(family.bounds))
    cost, experiment = family.cost(bench), family.experiment(x, base)
    (value, _), ours = timed(lambda: cost(x), repeats=3)
    tracemalloc.start()
    cost(x)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    from qcool.backends import aer

    result, on_aer = timed(lambda: aer.run(experiment), repeats=2)
    miss = abs(result.relative_energy[-1] - value)
    print(
        f"{modes + 2} qubits, {len(x)} angles: {ours:.3f} s and {memory / 1e6:.0f} MB; Aer takes "
        f"{on_aer / ours:.0f} times as long, and differs by {miss:.0e}",
        flush=True,
    )
    if importlib.util.find_spec("tencirpauli") and modes == 6:  # 10 qubits take it many minutes.
        energy, theirs = timed(with_tencirpauli(experiment))
        miss = abs(energy - result.energy[-1])
        print(f"  tencirpauli takes {theirs / ours:.0f} times as long, and differs by {miss:.0e}")


if __name__ == "__main__":
    for size in (6, 8):
        measure(size)
