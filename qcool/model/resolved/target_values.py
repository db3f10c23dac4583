"""The value of each observable in the target state: what a run that cools well should reach."""

import functools
from collections.abc import Callable

import numpy as np

from qcool.model.fermions.covariance import filled_orbitals, hopping_matrix, unpaired_covariance
from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.fermions.ladder import Hamiltonian, largest_coefficient
from qcool.model.fermions.majorana import ZERO_MODE, blocks
from qcool.model.resolved.initial import Gibbs
from qcool.model.resolved.target import Target
from qcool.model.systems import dmrg, levels
from qcool.model.systems.chain import Chain, as_ring
from qcool.model.systems.operator_keys import Observables
from qcool.model.systems.state import State, state_of_covariance, state_of_ring
from qcool.model.systems.system import System

MOST_FREE_MODES = 1000
"""The largest system without interactions whose target is built, other than the paper's ring."""

Reader = Callable[[Hamiltonian], float]
"""Returns an operator's value in one state."""


@functools.lru_cache(4)
def target_values(target: Target, observables: Observables) -> tuple[dict[str, float], list[str]]:
    """Return the values that are known, and what a reader must know of them.

    A degenerate ground level stands for the equal mixture of its states. Cooling can end in any
    one of them, so a note names the observables that tell them apart.
    """
    if not observables:
        return {}, []
    readers, is_exact = _readers(target)
    if not readers:
        return {}, ["The observables have no target values: the target state is out of reach."]
    values, varying = {}, []
    for name, operator in observables.items():
        found = [read(operator) for read in readers]
        size = largest_coefficient(operator)
        if differs := np.ptp(found) > (1e-7 if is_exact else 1e-3) * size:
            varying.append(name)
        if is_exact or not differs:
            values[name] = float(found[0]) if abs(found[0]) > 1e-11 * size else 0.0
    if not varying:
        return values, []
    names = ", ".join(varying if len(varying) <= 6 else [*varying[:5], "others"])
    given = "The target is their equal mixture" if is_exact else "DMRG gives no target for these"
    return values, [f"There are several ground states, which differ in {names}. {given}."]


def _readers(target: Target) -> tuple[list[Reader], bool]:
    """Return readers of the target and of other ground states, and whether they are exact."""
    system, sector = target.system, target.sector
    if system.is_quadratic and (states := _gaussian_states(target)):
        return [state.expectation for state in states], True
    if target.temperature:
        gibbs = target.gibbs_state
        return [lambda operator: gibbs.expectation(operator).real] if gibbs else [], True
    if not levels.is_diagonalised(system, sector):
        found = None if system.is_quadratic else dmrg.ground_energy(system, sector)
        return [state.expectation for state in found.states] if found else [], False
    if (ground := levels.ground_states(system, sector)) is None:
        return [], True
    occupations, vectors = ground
    matrix = functools.lru_cache(1)(lambda terms: fock_matrix(terms, system.sites, occupations))
    # Any observable that tells the ground states apart has another value in a random one of them.
    random = vectors @ np.random.default_rng(0).normal(size=(vectors.shape[1], 2)) @ [1, 1j]

    def read(columns: np.ndarray, operator: Hamiltonian) -> float:
        return float(
            (np.vdot(columns, matrix(operator) @ columns) / np.vdot(columns, columns)).real
        )

    return [functools.partial(read, columns) for columns in (vectors, random)], True


def _gaussian_states(target: Target) -> list[State]:
    """Return a free system's target if it is Gaussian, and then one of several ground states."""
    system, gibbs = target.system, Gibbs(1 / target.temperature if target.temperature else np.inf)
    if target.sector:
        return [] if target.temperature else _closed_shell(system, target.sector.counts)
    if (ring := as_ring(system)) and (system.sites > 100 or target.temperature):
        return _ring_states(ring, gibbs)
    if system.sites > MOST_FREE_MODES:
        return []
    energies, basis = system.majorana_form().normal_modes()
    covariances = [basis @ blocks(2 * gibbs.occupations(energies) - 1) @ basis.T]
    if not target.temperature and (free := 2 * np.count_nonzero(energies == 0)):
        turned = (
            basis[:, :free] @ np.linalg.qr(np.random.default_rng(0).normal(size=(free, free)))[0]
        )
        covariances.append(covariances[0] + turned @ blocks(np.ones(free // 2)) @ turned.T)
    return [state_of_covariance(covariance, system) for covariance in covariances]


def _closed_shell(system: System, counts: tuple[tuple[range, int], ...]) -> list[State]:
    """Return the state that fills the lowest orbitals, unless the last of them is degenerate."""
    if system.sites > MOST_FREE_MODES:
        return []
    h = hopping_matrix(system.majorana_form().matrix)
    for group, count in counts:
        energies = np.linalg.eigvalsh(h[np.ix_(group, group)])
        if 0 < count < len(group) and np.diff(energies)[count - 1] <= ZERO_MODE * np.abs(h).max():
            return []
    return [state_of_covariance(unpaired_covariance(filled_orbitals(h, counts)), system)]


def _ring_states(ring: Chain, gibbs: Gibbs) -> list[State]:
    """Return the ring's target from its momenta, and then the same with a zero mode empty."""
    momenta = 2 * np.pi * np.arange(ring.sites) / ring.sites
    field = np.sin(ring.theta) + np.cos(ring.theta) * np.exp(1j * momenta)
    energies = np.where(np.abs(field) > ZERO_MODE, np.abs(field), 0)
    excess = (gibbs.occupations(energies) - 0.5) * np.exp(1j * np.angle(field))
    each = [excess, excess - (energies == 0) / 2] if np.isinf(gibbs.beta) else [excess]
    transforms = (np.fft.fft([0.5 + x.real, x.imag]) / ring.sites for x in each)
    return [state_of_ring(hop, pair, ring, is_gaussian=True) for hop, pair in transforms]
