"""The Aer engine: the compiled circuit on Qiskit's simulator.

`plan` picks a method, `observed` says what is read, and `density_matrix`, `state_vectors` or `mps`
runs it. `job` is the one module that calls Aer.
"""

from qcool.backends.aer.engine import faster_route, obstacle, run, seconds
from qcool.backends.aer.plan import MOST_EXACT_QUBITS, is_exact

__all__ = ["MOST_EXACT_QUBITS", "faster_route", "is_exact", "obstacle", "run", "seconds"]
