"""The Aer engine: the compiled circuit on Qiskit's simulator.

A run passes through these modules in turn:

plan, cost            choose a method, and estimate its time
observed, placement   hold the noisy circuit as steps on the simulated qubits, and what to read
blocks, channels      multiply those steps together, and say how often their noise strikes
density_matrix        the exact method
state_vectors, mps    the two methods that average trajectories; `tensors` reads an MPS
sampling, curves      hold what any method gave, and turn that into curves with error bars
job                   the one module that calls Aer

A *step* is one gate, noise channel or reset, and a *block* is a row of steps on the same qubits. A
*trajectory* is one run in which each reset and each channel has a random outcome. A channel that
does something in a trajectory *strikes*.
"""

from qcool.backends.aer.engine import faster_route, obstacle, run, seconds
from qcool.backends.aer.plan import MOST_EXACT_QUBITS, is_exact

__all__ = ["MOST_EXACT_QUBITS", "faster_route", "is_exact", "obstacle", "run", "seconds"]
