"""The Hamiltonian of a cycle, part by part.

Modes are numbered system first, then the bath, then the environment of each in the same order.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.model.experiment import Experiment
from qcool.model.experiment.protocol import Slice
from qcool.model.fermions.majorana import (
    MajoranaOperator,
    Product,
    Terms,
    add_hermitian,
    add_levels,
    expand,
)


def bath_hosts(experiment: Experiment) -> list[int]:
    """Return the system mode that each term of the coupling belongs to."""
    kind = experiment.coupling.kind
    if not isinstance(kind, str):
        return [min((mode for term in terms for mode, _ in term), default=0) for terms in kind]
    return list(experiment.coupling.modes or range(experiment.contacts))


def mode_counts(experiment: Experiment) -> tuple[int, int, int]:
    """Return the numbers of system modes, of bath modes or qubits, and of environment modes."""
    system = experiment.system.sites
    bath = 1 if experiment.coupling.sequential else experiment.contacts
    return system, bath, system + bath if experiment.noise.environment else 0


def _bath_for(experiment: Experiment, term: int, contact: int | None) -> int | None:
    """Return the bath mode that carries a term of the coupling, or None if it is not its turn."""
    if contact is None:
        return experiment.system.sites + term
    return experiment.system.sites if term == contact else None


def bath_terms(experiment: Experiment, delta: float) -> Terms:
    """Return H_B = delta sum_n (b_n† b_n - 1/2)."""
    system, bath, _ = mode_counts(experiment)
    terms: Terms = {}
    add_levels(terms, range(system, system + bath), delta)
    return terms


def exchange_terms(
    experiment: Experiment,
    contact: int | None = None,
    hopping: float = 1.0,
    pairing: float = 1.0,
    offsets: Sequence[int] = (),
) -> Terms:
    """Return g sum_nj [hopping lambda_j a_n† b_{n+j} + i pairing mu_j a_n b_{n+j} + h.c.].

    With a `contact`, only the terms of that b are kept, and the one reused bath mode stands for it.
    With `offsets`, only those j are.
    """
    coupling, terms = experiment.coupling, Terms()
    hosts = bath_hosts(experiment) if coupling.kind == "exchange" else []
    for j in offsets or coupling.offsets:
        hop, pair = hopping * coupling.lambda_.get(j, 0), pairing * coupling.mu.get(j, 0)
        for n, a in enumerate(hosts):
            b = _bath_for(experiment, (n + j) % len(hosts), contact)
            inside = experiment.system.boundary == "periodic" or 0 <= n + j < len(hosts)
            if b is not None and inside:
                add_hermitian(terms, ((a, 1), (b, 0)), coupling.g * hop)
                add_hermitian(terms, ((a, 0), (b, 0)), 1j * coupling.g * pair)
    return terms


def qubit_couplings(experiment: Experiment, contact: int | None = None) -> dict[int, Terms]:
    """Return g O_b for each bath qubit b, where V = g sum_b O_b X_b. Other baths have none."""
    coupling = experiment.coupling
    operators: Sequence[Mapping[Product, complex]] = ()
    if coupling.kind == "density":
        operators = [{((n, 1), (n, 0)): 2, (): -1} for n in bath_hosts(experiment)]
    elif not isinstance(coupling.kind, str):
        operators = coupling.kind
    return {
        b: {product: coupling.g * value for product, value in operator.items()}
        for term, operator in enumerate(operators)
        if (b := _bath_for(experiment, term, contact)) is not None
    }


def environment_terms(experiment: Experiment) -> tuple[Terms, Terms]:
    """Return H_E1 + H_E2 and V_SE1 + V_BE2."""
    levels: Terms = {}
    exchange: Terms = {}
    if environment := experiment.noise.environment:
        count = mode_counts(experiment)[2]
        add_levels(levels, range(count, 2 * count), environment.delta)
        for n in range(count):
            add_hermitian(exchange, ((n, 0), (count + n, 1)), environment.coupling)
    return levels, exchange


@dataclass(frozen=True)
class Parts:
    """The Hamiltonian during one slice of a cycle, as Majorana matrices on all modes."""

    onsite: sparse.csr_array
    """What acts on single modes: of H_S, and all of H_B and H_E."""
    bonds: sparse.csr_array
    interactions: dict[tuple[int, ...], float]
    couplings: dict[int, sparse.csr_array]
    """V_SB by offset."""
    exchange: sparse.csr_array
    """The coupling to the environment."""
    qubit_couplings: dict[int, dict[tuple[int, ...], float]]
    """For each bath qubit, the system's operator that multiplies its X, term by term."""

    def total(self) -> sparse.csr_array:
        """Return the sum of all that is quadratic."""
        return sum(self.couplings.values(), self.onsite + self.bonds + self.exchange)


class CycleHamiltonian:
    """An experiment's operators in Majorana form, expanded once for all its cycles.

    `system` is H_S on the system's modes alone. `polarization` is P(empty) - P(filled) of each
    further mode when a cycle starts.
    """

    def __init__(self, experiment: Experiment, gauge: float = 0.0) -> None:
        system, bath, environment = mode_counts(experiment)
        self.modes = system + bath + environment
        self.system: MajoranaOperator = expand(experiment.system.terms(), system, gauge)
        self.polarization: NDArray[np.float64] = np.ones(bath + environment)
        if experiment.noise.environment:
            self.polarization[bath:] = experiment.noise.environment.polarization

        def matrix(terms: Terms) -> sparse.csr_array:
            return expand(terms, self.modes, gauge).matrix

        own = self.system.matrix.tocoo()
        local = own.row // 2 == own.col // 2
        self._onsite, self._bonds = (
            sparse.csr_array((own.data[at], (own.row[at], own.col[at])), (2 * self.modes,) * 2)
            for at in (local, ~local)
        )
        self._bath = matrix(bath_terms(experiment, 1.0))
        self._levels, self._exchange = map(matrix, environment_terms(experiment))
        self._sites = system

        @functools.cache
        def couplings(hop: float, pair: float, contact: int | None) -> dict[int, sparse.csr_array]:
            offsets = experiment.coupling.offsets
            return {j: matrix(exchange_terms(experiment, contact, hop, pair, [j])) for j in offsets}

        @functools.cache
        def on_qubits(contact: int | None) -> dict[int, dict[tuple[int, ...], float]]:
            operators = qubit_couplings(experiment, contact).items()
            return {b: expand(terms, system, gauge).monomials() for b, terms in operators}

        self._couplings, self._on_qubits = couplings, on_qubits

    def _field(self, during: Slice) -> sparse.csr_array:
        """Return sum_n field_n (a_n† a_n - 1/2), which is the same in every gauge."""
        first, fields = 2 * np.arange(self._sites), np.broadcast_to(during.field, self._sites)
        upper = sparse.csr_array((fields, (first, first + 1)), (2 * self.modes,) * 2)
        return upper - upper.T

    def parts(self, delta: float, during: Slice, contact: int | None = None) -> Parts:
        """Return the Hamiltonian at this bath frequency, during one slice of a stage."""
        onsite = during.onsite * self._onsite + during.bath * delta * self._bath + self._levels
        bonds, hopping, strength = during.bonds, during.lambda_, during.bonds * during.interaction
        return Parts(
            onsite=onsite + self._field(during) if during.field else onsite,
            bonds=bonds * self._bonds,
            interactions={
                term: strength * w for term, w in self.system.interactions.items() if strength
            },
            couplings=self._couplings(hopping, during.mu, contact),
            exchange=self._exchange,
            qubit_couplings={
                b: {term: hopping * w for term, w in operator.items() if hopping}
                for b, operator in self._on_qubits(contact).items()
            },
        )
