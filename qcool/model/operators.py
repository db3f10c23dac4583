"""H_S, H_B and V_SB as OpenFermion and Qiskit operators."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import bath_terms, coupling_terms, mode_counts
from qcool.model.majorana import Terms, expand
from qcool.model.requirements import require_experiment

if TYPE_CHECKING:
    from openfermion import FermionOperator
    from qiskit.quantum_info import SparsePauliOp

Operator = TypeVar("Operator")


@dataclass(frozen=True)
class Operators(Generic[Operator]):
    """H_S, H_B and V_SB. The system's modes come first, and the bath's follow."""

    system: Operator
    bath: Operator
    coupling: Operator


def fermion_operators(
    experiment: Experiment, *, delta: float | None = None
) -> "Operators[FermionOperator]":
    """Return the three operators, with H_B at delta or else at the protocol's first frequency."""
    require_experiment(experiment)
    from openfermion import FermionOperator

    def convert(terms: Terms) -> FermionOperator:
        # Adding FermionOperators would drop coefficients below 1e-8, and a weak coupling with them.
        operator = FermionOperator()
        operator.terms = {product: value for product, value in terms.items() if value}
        return operator

    return Operators(*map(convert, _terms(experiment, delta)))


def qubit_operators(
    experiment: Experiment, *, delta: float | None = None
) -> "Operators[SparsePauliOp]":
    """Return the Jordan-Wigner images of `fermion_operators`, with mode n on qubit n."""
    require_experiment(experiment)
    qubits = sum(mode_counts(experiment)[:2])
    forms = (expand(terms, qubits).monomials() for terms in _terms(experiment, delta))
    return Operators(*(jordan_wigner(monomials, qubits) for monomials in forms))


def jordan_wigner(monomials: Mapping[tuple[int, ...], float], qubits: int) -> "SparsePauliOp":
    """Map sum w (i c_p c_q) (i c_r c_s) ... to qubits, by c_2n = Z...ZX and c_2n+1 = Z...ZY.

    >>> jordan_wigner({(0, 1): 1.0, (1, 4): 2.0}, 3).to_list()
    [('IIZ', (-1+0j)), ('XZX', (-2+0j))]
    """
    from qiskit.quantum_info import Pauli, SparsePauliOp

    def majorana(p: int) -> Pauli:
        return Pauli("I" * (qubits - p // 2 - 1) + "XY"[p % 2] + "Z" * (p // 2))

    terms = []
    for indices, weight in monomials.items():
        pauli = Pauli("I" * qubits)
        for p in indices:
            pauli = pauli.dot(majorana(p))
        sign = (1j ** (len(indices) // 2 - int(pauli.phase))).real
        terms.append((pauli.to_label().lstrip("-i"), sign * weight))
    return SparsePauliOp.from_list(terms, num_qubits=qubits)


def _terms(experiment: Experiment, delta: float | None) -> tuple[Terms, Terms, Terms]:
    coupling = experiment.coupling
    total: Terms = {}
    for j in coupling.offsets:
        terms = coupling_terms(experiment, j, coupling.lambda_.get(j, 0), coupling.mu.get(j, 0))
        for product, value in terms.items():
            total[product] = total.get(product, 0) + value
    frequency = float(experiment.frequencies()[0]) if delta is None else delta
    return experiment.system.terms(), bath_terms(experiment, frequency), total
