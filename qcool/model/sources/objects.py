"""Other libraries' objects, known by their attributes. None of those libraries is imported."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qcool.model.fermions.ladder import require_few_terms
from qcool.model.fermions.majorana import Terms
from qcool.model.sources.arrays import array_terms, numeric, read_matrix
from qcool.model.sources.draft import Draft, ReadingKeys
from qcool.model.sources.frame import INTERLEAVED
from qcool.model.sources.integrals import (
    CHEMISTS,
    MOLECULE_FIELDS,
    OPENFERMION,
    read_integral_list,
    read_integrals,
    read_molecule,
    with_order_warning,
)
from qcool.model.sources.tables import read_pauli_terms, read_table


def read_object(source: Any, keys: ReadingKeys) -> Draft:
    """Return the operator of a matrix, of a table, or of a library's object."""
    if isinstance(source, list | tuple) and any(getattr(a, "ndim", 0) > 1 for a in source):
        return read_integral_list(source, keys)
    if (
        sparse.issparse(source)
        or isinstance(source, list | tuple)
        or _has(source, "shape", "tolist")
    ):
        return read_matrix(source)
    for reader in (
        _from_openfermion,
        _from_qiskit,
        _from_qiskit_nature,
        _from_ffsim,
        _from_pennylane,
    ):
        if draft := reader(source, keys):
            return draft
    if isinstance(source, Mapping) and not _has(source, "register_length"):
        return read_table(source)
    library = type(source).__module__.partition(".")[0]
    name = type(source).__name__ + ("" if library == "builtins" else f", from {library}")
    raise ValueError(
        f"is of type {name}; give a table of terms, a matrix, the path of a file, or a fermionic "
        "or Pauli operator of OpenFermion, Qiskit, qiskit-nature, ffsim or PennyLane"
    )


def _has(source: object, *names: str) -> bool:
    # Looking at the class first leaves a property unevaluated: some read files, and some raise.
    return all(hasattr(type(source), name) or hasattr(source, name) for name in names)


def _from_openfermion(source: Any, keys: ReadingKeys) -> Draft | None:
    if _has(source, *MOLECULE_FIELDS[:3]):
        return read_molecule({name: getattr(source, name, None) for name in MOLECULE_FIELDS}, keys)
    if _has(source, "n_body_tensors", "n_qubits") and not _has(source, "expectation"):  # not an RDM
        return _read_tensors(source.n_body_tensors, source.n_qubits)
    if _has(source, "one_body", "two_body", "constant"):  # DiagonalCoulombHamiltonian
        hopping = numeric("one_body", source.one_body, 2)
        terms = {(): source.constant} | array_terms(hopping, (1, 0))
        for ((p, _), (q, _)), x in array_terms(
            numeric("two_body", source.two_body, 2), (1, 0)
        ).items():
            terms[(p, 1), (p, 0), (q, 1), (q, 0)] = x
        return Draft(terms, len(hopping), from_arrays=True)
    if isinstance(table := getattr(source, "terms", None), Mapping):
        # A BosonOperator has the same keys as a FermionOperator.
        commute = getattr(source, "different_indices_commute", False)
        if not commute or "Z" in getattr(source, "actions", ()):
            return read_table(table)
    return None


def _read_tensors(tensors: Mapping[tuple[int, ...], Any], modes: int) -> Draft:
    terms: Terms = {}
    for actions, tensor in tensors.items():
        terms |= array_terms(numeric("a tensor", tensor, len(actions)), actions)
    draft = Draft(terms, modes, from_arrays=True)
    if (1, 1, 0, 0) not in tensors or modes % 2:
        return draft
    between_spins = numeric("a tensor", tensors[1, 1, 0, 0], 4)[::2, 1::2, 1::2, ::2]
    return with_order_warning(draft, between_spins, OPENFERMION)


def _from_qiskit(source: Any, keys: ReadingKeys) -> Draft | None:
    if not _has(source, "to_sparse_list", "num_qubits"):
        return None
    # A SparseObservable may hold projectors beside Pauli operators.
    rows = (source.as_paulis() if _has(source, "as_paulis") else source).to_sparse_list()
    require_few_terms(len(rows))
    terms = ((tuple(zip(qubits, letters, strict=True)), value) for letters, qubits, value in rows)
    return read_pauli_terms(terms, source.num_qubits)


def _from_qiskit_nature(source: Any, keys: ReadingKeys) -> Draft | None:
    if _has(source, "second_q_ops", "hamiltonian"):  # a problem
        return _with_counts(read_object(source.hamiltonian, keys), source, "num_particles")
    if _has(source, "second_q_op"):
        draft = _read_labels(source.second_q_op())
        if draft and _has(source, "constants"):  # ElectronicEnergy keeps these out of its operator.
            terms = {**draft.terms, (): draft.terms.get((), 0) + sum(source.constants.values())}
            return replace(draft, terms=terms)
        return draft
    draft = _read_labels(source)
    if draft and () not in draft.terms and any(len(product) > 2 for product in draft.terms):
        return draft.noting(
            "The operator has no constant. qiskit-nature keeps a molecule's nuclear repulsion "
            "apart: to have it in the energies, give the problem or its hamiltonian."
        )
    return draft


def _read_labels(operator: Any) -> Draft | None:
    """Read a FermionicOp, with keys like "+_0 -_1", or a MajoranaOp, with keys like "_0 _3"."""
    if not _has(operator, "items"):
        return None
    if is_fermionic := _has(operator, "num_spin_orbitals"):
        modes = operator.num_spin_orbitals or 0
    elif _has(operator, "num_modes") and all(label[:1] in "_" for label in operator):
        modes = (operator.register_length + 1) // 2
    else:
        return None
    table: dict[tuple[Any, ...], Any] = {}
    for label, value in operator.items():
        factors = [(int(word.partition("_")[2]), word[0] == "+") for word in label.split()]
        key = tuple(factors if is_fermionic else (index for index, _ in factors))
        table[key] = table[key] + value if key in table else value
    return replace(read_table(table, modes), spin_order="qiskit-nature")


def _from_ffsim(source: Any, keys: ReadingKeys) -> Draft | None:
    if _has(source, "hamiltonian", "nelec"):  # MolecularData
        return _with_counts(read_object(source.hamiltonian, keys), source, "nelec")
    spinless = "Spinless" in type(source).__name__
    if _has(source, "one_body_tensor", "two_body_tensor", "constant", "norb") and not spinless:
        draft = read_integrals(
            source.constant, source.one_body_tensor, source.two_body_tensor, keys
        )
        draft = draft.noting(f"The two-body tensor was read in {CHEMISTS}; {INTERLEAVED}.")
        return with_order_warning(draft, np.asarray(source.two_body_tensor), CHEMISTS)
    if _has(source, "items", "conserves_spin_z"):  # FermionOperator
        return read_table(dict(source.items()))
    if not _has(source, "_fermion_operator_"):
        return None
    orbitals, table = getattr(source, "norb", 0), dict(source._fermion_operator_().items())
    if spinless:
        table = {tuple((p, creates) for creates, _, p in key): x for key, x in table.items()}
    return replace(read_table(table, orbitals if spinless else 2 * orbitals), from_arrays=True)


def _from_pennylane(source: Any, keys: ReadingKeys) -> Draft | None:
    """Read a sentence, which maps words to coefficients, a word, or an operator on qubits.

    A FermiWord maps (position, mode) to "+" or "-", and a PauliWord maps a wire to its letter.
    """
    sentence = getattr(source, "pauli_rep", source)
    if not (isinstance(sentence, Mapping) and _has(sentence, "wires")):
        return None
    if any(isinstance(value, str) for value in sentence.values()):
        sentence = {sentence: 1}
    table = {}
    for word, value in sentence.items():
        if set(word.values()) <= {"+", "-"}:
            key = tuple((mode, int(sign == "+")) for (_, mode), sign in sorted(word.items()))
        else:
            key = tuple(word.items())
        table[key] = np.asarray(value).item()
    return read_table(table)


def _with_counts(draft: Draft, source: Any, name: str) -> Draft:
    """Return the draft with the spin-up and spin-down electrons that this attribute holds."""
    if (counts := getattr(source, name, None)) is None:
        return draft
    up, down = map(int, counts)
    return replace(draft, electrons=up + down, spin=up - down)
