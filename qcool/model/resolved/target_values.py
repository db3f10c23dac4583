"""The value of each observable in the target state: what a run that cools well should reach."""

import functools

import numpy as np

from qcool.model.fermions.covariance import filled_orbitals, hopping_matrix, orbital_gap
from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.fermions.ladder import Hamiltonian, largest_coefficient
from qcool.model.fermions.majorana import ZERO_MODE, blocks
from qcool.model.resolved.initial import Gibbs
from qcool.model.resolved.target import Target
from qcool.model.systems import dmrg, levels
from qcool.model.systems.chain import Chain, as_ring, ring_field
from qcool.model.systems.operator_keys import Observables
from qcool.model.systems.state import State, state_of_covariance, state_of_matrices

MOST_FREE_MODES = 1000
"""The largest system without interactions whose target is built, other than the paper's ring."""


@functools.lru_cache(4)
def target_values(target: Target, observables: Observables) -> tuple[dict[str, float], list[str]]:
    """Return the values that are known, and what a reader must know of them.

    A degenerate ground level stands for the equal mixture of its states. Cooling can end in any
    one of them, so a note names the observables that tell them apart.
    """
    if not observables:
        return {}, []
    each, is_exact = _values(target, list(observables.values()))
    if not each:
        return {}, ["The observables have no target values: the target state is out of reach."]
    values, varying = {}, []
    for (name, operator), found in zip(observables.items(), each, strict=True):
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


def _values(target: Target, operators: list[Hamiltonian]) -> tuple[list[list[float]], bool]:
    """Return each operator's value in the target and in other ground states, if they are known.

    The second part says whether they are exact. Any operator that tells the ground states apart
    has another value in a random one of them than in their mixture.
    """
    system, sector = target.system, target.sector
    if system.is_quadratic and (states := _gaussian_states(target)):
        return [[state.expectation(each) for state in states] for each in operators], True
    if target.temperature:
        gibbs = target.gibbs_state
        return [[gibbs.expectation(each).real] for each in operators] if gibbs else [], True
    if not levels.is_diagonalised(system, sector):
        if system.is_quadratic or not (found := dmrg.ground_energy(system, sector)):
            return [], False
        return [[trial.expectation(each) for trial in found.states] for each in operators], False
    if (ground := levels.ground_states(system, sector)) is None:
        return [], True
    occupations, mixture = ground
    random = mixture @ np.random.default_rng(0).normal(size=(mixture.shape[1], 2)) @ [1, 1j]
    matrices = (fock_matrix(each, system.sites, occupations) for each in operators)
    return [
        [(np.vdot(v, matrix @ v) / np.vdot(v, v)).real for v in (mixture, random)]
        for matrix in matrices
    ], True


def _gaussian_states(target: Target) -> list[State]:
    """Return a free system's target if it is Gaussian, and then one of several ground states."""
    system, gibbs = target.system, Gibbs(1 / target.temperature if target.temperature else np.inf)
    if not target.sector and (ring := as_ring(system)) and (ring.sites > 100 or target.temperature):
        return _ring_states(ring, gibbs)
    if system.sites > MOST_FREE_MODES or (target.sector and target.temperature):
        return []
    if target.sector:  # It fills the lowest orbitals, unless the last of them is degenerate.
        h, counts = hopping_matrix(system.majorana_form().matrix), target.sector.counts
        if orbital_gap(h, counts) <= ZERO_MODE * np.abs(h).max():
            return []
        return [state_of_matrices(filled_orbitals(h, counts), np.zeros(h.shape, complex), system)]
    energies, basis = system.majorana_form().normal_modes()
    covariances = [basis @ blocks(2 * gibbs.occupations(energies) - 1) @ basis.T]
    if not target.temperature and (free := 2 * np.count_nonzero(energies == 0)):
        rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(free, free)))[0]
        turned = basis[:, :free] @ rotation
        covariances.append(covariances[0] + turned @ blocks(np.ones(free // 2)) @ turned.T)
    return [state_of_covariance(covariance, system) for covariance in covariances]


def _ring_states(ring: Chain, gibbs: Gibbs) -> list[State]:
    """Return the ring's target from its momenta, and then the same with a zero mode empty."""
    field = ring_field(ring, np.arange(ring.sites))
    energies = np.where(np.abs(field) > ZERO_MODE, np.abs(field), 0)
    excess = (gibbs.occupations(energies) - 0.5) * np.exp(1j * np.angle(field))
    each = [excess, excess - (energies == 0) / 2] if np.isinf(gibbs.beta) else [excess]
    transforms = (np.fft.fft([0.5 + x.real, x.imag]) / ring.sites for x in each)
    return [state_of_matrices(hop, pair, ring) for hop, pair in transforms]
