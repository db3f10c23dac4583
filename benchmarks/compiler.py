"""CZ gates per cycle on FakeBoston, reset included, and the time to compile 100 qubits.

Also the CZ gates of a first-order Trotter step of the Hubbard chain, on an ideal line.
"""

import time

import textbook
from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeBoston

import qcool
from qcool.compiler.circuit import count_resources
from qcool.compiler.lowering import native_segments
from qcool.compiler.program import compile_experiment

TIMED = "open chain of 50, 4 steps"
CASES = {
    "ring of 4, exact": textbook.chain(4, synthesis="exact"),
    "ring of 8, exact": textbook.chain(8, synthesis="exact"),
    "ring of 4, 4 steps": textbook.chain(4),
    "ring of 8, 4 steps": textbook.chain(8),
    "ring of 16, 4 steps": textbook.chain(16),
    "ring of 50, 4 steps": textbook.chain(50),
    TIMED: textbook.chain(50, "open"),
    "open chain of 50, exact to 0.001": textbook.chain(
        50, "open", synthesis="exact", tolerance=1e-3
    ),
}


def hubbard_cycle(length: int, steps: int) -> tuple[int, int]:
    """Return the CZ gates and their depth in a cycle of first-order steps, with no bath."""
    experiment = qcool.Experiment.from_dict(
        {
            "system": {"model": "hubbard", "lattice": [length], "interaction": 4},
            "coupling": {"kind": "none"},
            "protocol": {"delta": 1, "time": 0.6, "cycles": 1},
            "circuit": {"order": 1, "steps": steps},
        }
    )
    [program] = compile_experiment(experiment).programs
    counts = count_resources(native_segments(program)[1])
    return counts["two_qubit_gates"], counts["two_qubit_depth"]


def print_hubbard_steps() -> None:
    """Print what a step costs alone, and what each of two more steps adds."""
    print("Hubbard chain, order 1   lone step: CZ a site  depth   further step: CZ a site  depth")
    for length in (4, 8, 16, 32):
        one, two, four = (hubbard_cycle(length, steps) for steps in (1, 2, 4))
        gates, depth = ((more - fewer) / 2 for more, fewer in zip(four, two, strict=True))
        print(f"{length:2} sites{one[0] / length:37.2f}{one[1]:7}{gates / length:26.2f}{depth:7g}")


def main() -> None:
    """Print the counts and the timing beside the textbook route's, at optimisation level 3."""
    backend = FakeBoston()
    # Timed first, while the search for a line of qubits is not yet cached.
    begun = time.perf_counter()
    qcool.build_circuit(CASES[TIMED].replace({"protocol.cycles": 20}), backend)
    taken = time.perf_counter() - begun

    print(f"{'':34}{'qcool CZ':>10}{'depth':>7}{'textbook CZ':>14}{'depth':>8}")
    seconds = {}
    for name, experiment in CASES.items():
        ours = qcool.build_circuit(experiment, backend).resources()
        row = f"{name:34}{ours['two_qubit_gates']:10,}{ours['two_qubit_depth']:7,}"
        if experiment.circuit.synthesis == "trotter":
            begun = time.perf_counter()
            cycle = textbook.cycle(experiment)[0]
            routed = transpile(cycle, backend, optimization_level=3, seed_transpiler=0)
            seconds[name] = time.perf_counter() - begun
            theirs = count_resources(routed)
            row += f"{theirs['two_qubit_gates']:14,}{theirs['two_qubit_depth']:8,}"
        print(row, flush=True)

    print(
        f"100 qubits: qcool compiles 20 cycles in {taken:.2f} s, the textbook route one cycle in "
        f"{seconds[TIMED]:.2f} s ({seconds[TIMED] / taken:.0f} times as long)"
    )


if __name__ == "__main__":
    main()
    print_hubbard_steps()
