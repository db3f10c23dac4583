"""H_S, H_B and V_SB as OpenFermion and Qiskit operators."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import require_experiment
from qcool.model.fermions.majorana import Terms, expand
from qcool.model.resolved.hamiltonian import bath_terms, exchange_terms, qubit_couplings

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
    """Return H_S, H_B and V_SB as OpenFermion's FermionOperators.

    The system's modes come first. A sequential coupling is shown with a bath mode for each turn.

    Args:
        experiment: Whose operators.
        delta: The frequency in H_B. The default is the protocol's first.

    Returns:
        The three operators, as `.system`, `.bath` and `.coupling`.

    Raises:
        InputError: If the bath is of qubits, which `qubit_operators` can show.

    Example:
        >>> import qcool
        >>> operators = fermion_operators(qcool.example("quickstart"))
        >>> operators.coupling.terms[(0, 1), (4, 0)]
        0.3
    """
    require_experiment(experiment)
    if experiment.coupling.has_qubit_bath:
        raise InputError(
            "coupling.kind names a bath of qubits, which has no fermionic form; use "
            "qcool.qubit_operators."
        )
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
    """Return H_S, H_B and V_SB as Qiskit's SparsePauliOps, with mode n on qubit n.

    A compiled circuit has its own order of qubits, so these do not fit it. For that, use
    `BuiltCircuit.qubit_operator`.

    Args:
        experiment: Whose operators.
        delta: The frequency in H_B. The default is the protocol's first.

    Returns:
        The Jordan-Wigner images of the three operators, as `.system`, `.bath` and `.coupling`.

    Raises:
        InputError: If `experiment` is not an Experiment.

    Example:
        >>> import qcool
        >>> qubit_operators(qcool.example("quickstart")).system.num_qubits
        8
    """
    require_experiment(experiment)
    from qiskit.quantum_info import SparsePauliOp

    qubits = experiment.system.sites + experiment.contacts

    def image(terms: Terms) -> SparsePauliOp:
        return jordan_wigner(expand(terms, qubits).monomials(), qubits)

    system, bath, coupling = map(image, _terms(experiment, delta))
    flips = [
        image(terms) @ SparsePauliOp.from_sparse_list([("X", [qubit], 1)], qubits)
        for qubit, terms in qubit_couplings(experiment).items()
    ]
    return Operators(system, bath, SparsePauliOp.sum(flips) if flips else coupling)


def jordan_wigner(monomials: Mapping[tuple[int, ...], complex], qubits: int) -> "SparsePauliOp":
    """Map sum w (i c_p c_q) (i c_r c_s) ... to qubits, by c_2n = Z...ZX and c_2n+1 = Z...ZY.

    >>> jordan_wigner({(0, 1): 1.0, (1, 4): 2.0}, 3).to_list()
    [('IIZ', (-1+0j)), ('XZX', (-2+0j))]
    """
    from qiskit.quantum_info import PauliList, SparsePauliOp

    if not monomials:
        return SparsePauliOp.from_list([], num_qubits=qubits)
    present = np.zeros((len(monomials), 2 * qubits), dtype=bool)
    for row, indices in zip(present, monomials, strict=True):
        row[list(indices)] = True
    first, second = present[:, ::2], present[:, 1::2]
    x = first ^ second
    # Each qubit holds X^first Y^second, and then a Z for each Majorana operator further on.
    string = np.logical_xor.accumulate(x[:, ::-1], axis=1)[:, ::-1] ^ x
    turns = (first & second).sum(axis=1) + present.sum(axis=1) // 2
    turns += (string & x & second).sum(axis=1) - (string & x & first).sum(axis=1)
    weights = np.array(list(monomials.values())) * (1 - turns % 4)
    return SparsePauliOp(PauliList.from_symplectic(second ^ string, x), weights)


def _terms(experiment: Experiment, delta: float | None) -> tuple[Terms, Terms, Terms]:
    experiment = experiment.replace({"coupling.sequential": False})
    frequency = float(experiment.frequencies()[0]) if delta is None else delta
    return experiment.system.terms(), bath_terms(experiment, frequency), exchange_terms(experiment)
