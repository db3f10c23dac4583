"""Between the user's modes and a program's qubits: operators one way, and states the other."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from qcool.compiler.layout import Layout
from qcool.compiler.register import Register
from qcool.errors import InputError
from qcool.model.fermions.fock_space import Complex, FockState, parity
from qcool.model.fermions.ladder import sorting_sign
from qcool.model.fermions.majorana import Matrix, Terms, expand_exactly
from qcool.model.resolved.operators import jordan_wigner

Monomials = Mapping[tuple[int, ...], complex]
"""A sum of products of Majorana operators, as `MajoranaOperator.monomials` has it."""


def on_line(monomials: Monomials, layout: Layout) -> SparsePauliOp:
    """Return a register's operator on the qubits of its line, term by term.

    An operator of the system leaves out the ancillas, which have just been reset: a string that
    crosses one has I there in place of Z, and so escapes that qubit's reset and readout errors.
    Where the reset is deferred, the string stays whole.
    """
    line = layout.between_cycles()
    slot = {m: place for place, m in enumerate(line.slots)}
    placed = {}
    for indices, weight in monomials.items():
        slots = [slot[m] for m in indices]
        sign = sorting_sign(slots) * math.prod(line.signs[m] for m in indices)
        placed[tuple(sorted(slots))] = weight * sign
    operator = jordan_wigner(placed, len(layout.modes))
    if layout.unreset or max(itertools.chain(*monomials), default=0) >= 2 * layout.sites:
        return operator
    z = operator.paulis.z & (np.array(layout.modes) < layout.sites)
    return SparsePauliOp(PauliList.from_symplectic(z, operator.paulis.x), operator.coeffs)


def share_of(terms: Terms, registers: Sequence[Register]) -> list[Monomials] | None:
    """Return each register's share of an operator on the user's modes.

    Momentum blocks are independent and each keeps its parity, so a pair of Majorana operators from
    two of them has the value 0, and is left out. Longer products would need two blocks at once, and
    give None.
    """
    monomials = expand_exactly(terms, registers[0].gauge)
    if registers[0].momentum is None:
        return [monomials]
    if any(len(indices) not in (0, 2) for indices in monomials):
        return None
    constant, size = monomials.pop((), 0), registers[0].embedding().shape[0]
    rows, columns = np.array(list(monomials), dtype=int).reshape(-1, 2).T
    upper = sparse.csr_array((list(monomials.values()), (rows, columns)), (size, size), complex)
    least = 1e-15 * max(map(abs, monomials.values()), default=0)
    shares: list[Monomials] = []
    for register in registers:
        waves = register.embedding(gauged=False)
        block = waves.T @ ((upper - upper.T) @ waves)
        pairs = itertools.combinations(range(len(block)), 2)
        share: Monomials = {pair: block[pair] for pair in pairs if abs(block[pair]) > least}
        shares.append({(): constant / len(registers), **share})
    return shares


def covariance_terms(layout: Layout) -> SparsePauliOp:
    """Return i c_p c_q for each p < q of the register's system, in the order of `triu_indices`."""
    return on_line(dict.fromkeys(itertools.combinations(range(2 * layout.sites), 2), 1.0), layout)


def user_covariance(registers: Sequence[Register], values: Sequence[Matrix]) -> Matrix:
    """Return the covariance on the user's modes, from each register's `covariance_terms`."""
    upper = []
    for register, entries in zip(registers, values, strict=True):
        upper.append(block := np.zeros((2 * register.sites,) * 2))
        block[np.triu_indices(len(block), 1)] = entries
    embedding = np.hstack([register.embedding() for register in registers])
    total = embedding @ (sparse.block_diag(upper) @ embedding.T)
    return np.asarray(total - total.T)


def user_fock_state(matrix: Complex, register: Register, layout: Layout) -> FockState:
    """Return the state of the user's modes, from the density matrix of the system's qubits."""
    if layout.unreset:
        raise InputError(
            'circuit.reset = "deferred" leaves the system on qubits that it shares with the bath, '
            'so its density matrix cannot be read; use "unitary", or the matchgate engine.'
        )
    states = np.arange(len(matrix))
    phases = np.exp(1j * register.gauge * np.bitwise_count(states))
    even = np.equal.outer(parity(states), parity(states))
    along_line = FockState(register.sites, states, matrix * np.outer(phases, phases.conj()) * even)
    return along_line.reordered(np.argsort([m for m in layout.modes if m < layout.sites]).tolist())
