"""The initial state, resolved once for every engine.

Whatever protocol.initial says becomes one of four descriptions. An engine asks for the covariance
matrix or the density matrix of it, and only the fast paths look at which of the four it is.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import Given, Initial, QubitProduct, Thermal, is_occupations
from qcool.model.fermions.fock_space import Eigenstates, FockState, parity
from qcool.model.fermions.majorana import Matrix, blocks
from qcool.model.systems.hartree_fock import hartree_fock
from qcool.model.systems.state import MOST_MATRIX_MODES, State, fock_state
from qcool.model.systems.system import System


@dataclass(frozen=True)
class Occupations:
    """Each mode is filled with its own probability, independently of the others."""

    chances: tuple[float, ...]
    """One for each mode, or one for all."""

    def of(self, modes: int) -> Matrix:
        """Return the probability for each mode."""
        return np.resize(np.array(self.chances), modes)


@dataclass(frozen=True)
class Gibbs:
    """exp(-beta H_S), normalised. At an infinite beta, the equal mixture of the extreme level."""

    beta: float

    def occupations(self, energies: Matrix) -> Matrix:
        """Return how likely each quasiparticle is. One of zero energy is half filled."""
        exponents = np.multiply(self.beta, energies, out=0 * energies, where=energies > 0)
        return np.asarray((1 - np.tanh(exponents / 2)) / 2)


Start = Occupations | Gibbs | QubitProduct | State

_NAMED: dict[str, Start] = {
    "vacuum": Occupations((0.0,)),
    "mixed": Occupations((0.5,)),
    "ground": Gibbs(math.inf),
    "highest": Gibbs(-math.inf),
}


def initial_state(experiment: Experiment) -> Start:
    """Return the description of the state before the first cycle."""
    return resolve_start(experiment.protocol.initial, experiment.system)


@functools.lru_cache(16)
def resolve_start(initial: Initial, system: System) -> Start:
    """Return the description of the state that a value of protocol.initial names."""
    match initial:
        case Thermal(temperature):
            return Gibbs(1 / temperature)
        case Given(state):
            return state
        case QubitProduct():
            return initial
        case "hartree-fock":
            found = hartree_fock(system)
            return found if isinstance(found, State) else Occupations(found)
    return Occupations(tuple(map(float, initial))) if is_occupations(initial) else _NAMED[initial]


def is_gaussian(start: Start, system: System) -> bool:
    """Whether the state's covariance matrix fixes all of it."""
    if isinstance(start, State):
        return start.is_gaussian
    return system.is_quadratic if isinstance(start, Gibbs) else isinstance(start, Occupations)


def stays_gaussian(experiment: Experiment) -> bool:
    """Whether the model's state is Gaussian after every cycle, so that Wick's theorem holds."""
    one_draw = experiment.protocol.random_times != "average"
    start = initial_state(experiment)
    return experiment.is_quadratic and one_draw and is_gaussian(start, experiment.system)


def covariance_of(start: Start, system: System) -> Matrix:
    """Return the state's covariance matrix. A Gibbs state must be that of a quadratic system."""
    match start:
        case Occupations():
            return blocks(2 * start.of(system.sites) - 1)
        case Gibbs():
            energies, basis = system.majorana_form().normal_modes()
            return basis @ blocks(2 * start.occupations(energies) - 1) @ basis.T
        case QubitProduct(angles):
            return _product_covariance(*np.transpose(angles))
    return start.covariance()


def _product_covariance(polar: Matrix, azimuth: Matrix) -> Matrix:
    """Return <i c_p c_q>, each of which is a string of Z between an X or Y at either end."""
    x, y, z = np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)
    strings = np.zeros((len(z), len(z)))
    for m in range(len(z) - 1):
        strings[m, m + 1 :] = np.cumprod(np.r_[1.0, z[m + 1 : -1]])
    upper = np.outer(np.c_[y, -x], np.c_[x, y]) * np.kron(strings, np.ones((2, 2)))
    return np.asarray(upper - upper.T + blocks(-z))


@functools.lru_cache(2)
def fock_state_of(start: Start, system: System) -> FockState:
    """Return the state's density matrix."""
    modes = system.sites
    if isinstance(start, State):
        return fock_state(start)
    if isinstance(start, Occupations) and set(start.chances) <= {0, 1}:
        filled = sum(1 << n for n in np.flatnonzero(start.of(modes)).tolist())
        return FockState(modes, np.array([filled]), np.ones((1, 1), complex))
    if modes > MOST_MATRIX_MODES:
        raise InputError(
            f"protocol.initial spreads over all states of {modes} modes, and a density matrix "
            f"holds {MOST_MATRIX_MODES} at most; start from occupations."
        )
    states = np.arange(2**modes)
    bits = states[:, None] >> np.arange(modes) & 1
    if isinstance(start, Occupations):
        weights = np.where(bits, start.of(modes), 1 - start.of(modes)).prod(axis=1)
        return FockState(modes, states, np.diag(weights.astype(complex)))
    if isinstance(start, Gibbs):
        levels = Eigenstates.of_terms(system.terms(), modes)
        return FockState.mixture(modes, states, levels.vectors, levels.weights(start.beta))
    polar, azimuth = np.transpose(start.angles)
    amplitudes = np.where(bits, np.sin(polar / 2) * np.exp(1j * azimuth), np.cos(polar / 2))
    vector = amplitudes.prod(axis=1)
    alike = np.equal.outer(parity(states), parity(states))
    return FockState(modes, states, np.outer(vector, vector.conj()) * alike)
