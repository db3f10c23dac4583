"""The Hamiltonian of a cycle, part by part.

Modes are numbered system first, then the bath, then the environment of each in the same order.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qcool.model.experiment import Experiment
from qcool.model.majorana import MajoranaOperator, Terms, add_hermitian, add_levels, expand
from qcool.model.protocol import Slice


def bath_hosts(experiment: Experiment) -> list[int]:
    """Return the system mode that each bath mode belongs to."""
    return list(experiment.coupling.modes or range(experiment.system.sites))


def mode_counts(experiment: Experiment) -> tuple[int, int, int]:
    """Return the numbers of system, bath and environment modes."""
    system = experiment.system.sites
    bath = len(experiment.coupling.modes or ()) or system
    return system, bath, system + bath if experiment.noise.environment else 0


def bath_terms(experiment: Experiment, delta: float) -> Terms:
    """Return H_B = delta sum_n (b_n† b_n - 1/2)."""
    system, bath, _ = mode_counts(experiment)
    terms: Terms = {}
    add_levels(terms, range(system, system + bath), delta)
    return terms


def coupling_terms(experiment: Experiment, offset: int, hopping: float, pairing: float) -> Terms:
    """Return g sum_n [hopping a_n† b_{n+offset} + i pairing a_n b_{n+offset} + h.c.]."""
    hosts, g = bath_hosts(experiment), experiment.coupling.g
    terms: Terms = {}
    for n, a in enumerate(hosts):
        if experiment.system.boundary == "periodic" or 0 <= n + offset < len(hosts):
            b = experiment.system.sites + (n + offset) % len(hosts)
            add_hermitian(terms, ((a, 1), (b, 0)), g * hopping)
            add_hermitian(terms, ((a, 0), (b, 0)), 1j * g * pairing)
    return terms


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

    def total(self) -> sparse.csr_array:
        """Return the sum of all but the interactions."""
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
        self._system_on = float(experiment.protocol.mode == "cooling")
        coupling = experiment.coupling
        self._couplings = {
            part: {
                j: matrix(
                    coupling_terms(
                        experiment,
                        j,
                        part.lambda_ * coupling.lambda_.get(j, 0.0),
                        part.mu * coupling.mu.get(j, 0.0),
                    )
                )
                for j in coupling.offsets
            }
            for part in set(experiment.protocol.slices)
        }

    def parts(self, delta: float, during: Slice) -> Parts:
        """Return the Hamiltonian at this bath frequency, during one of the protocol's slices."""
        onsite, bonds = self._system_on * during.onsite, self._system_on * during.bonds
        return Parts(
            onsite=onsite * self._onsite + during.bath * delta * self._bath + self._levels,
            bonds=bonds * self._bonds,
            interactions={term: bonds * w for term, w in self.system.interactions.items() if bonds},
            couplings=self._couplings[during],
            exchange=self._exchange,
        )
