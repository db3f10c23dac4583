"""The Aer engine: the compiled circuit on Qiskit's simulator."""

from qcool.backends.aer.engine import MOST_EXACT_QUBITS, is_exact, obstacle, run

__all__ = ["MOST_EXACT_QUBITS", "is_exact", "obstacle", "run"]
