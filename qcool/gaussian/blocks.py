"""A uniform ring as independent blocks (k, -k), for k = 0..N/2.

A block's operators are alpha = (â_k, â†_-k, b_k, b†_-k), then the environment's in the same form.
They evolve as alpha(t) = exp(-i H t) alpha, with

    H = [[epsilon Z, g v], [g v†, delta Z]],    v = A_k Z + B_k X.

The system's state <alpha_j† alpha_i> is held as its distance from the ground state, in the four
real numbers (n_k, -n_-k, Re p, Im p) with p = <â_-k â_k>. A cold mode so keeps all its digits.
"""

import math
from collections.abc import Mapping

import numpy as np

from qcool.model.experiment import Experiment
from qcool.model.experiment.protocol import Slice
from qcool.model.fermions.fock_space import Complex
from qcool.model.fermions.majorana import Matrix, with_zero_modes
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.initial import Gibbs, Occupations, initial_state
from qcool.model.systems.chain import as_ring
from qcool.model.systems.state import State, is_ring_state, state_of_matrices

EVERY = slice(None)
_Z, _X = np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])


def stays_in_blocks(experiment: Experiment) -> bool:
    """Whether the ring and its initial state are known to be translation invariant."""
    if not experiment.is_uniform_ring:
        return False
    start = initial_state(experiment)
    if isinstance(start, Occupations):
        return len(set(start.chances)) == 1
    return isinstance(start, Gibbs) or (isinstance(start, State) and is_ring_state(start))


def _turned(state: Matrix, phi: Matrix) -> Matrix:
    """Return blocks in terms of the bare modes a_k; with -phi, of the quasiparticles again."""
    first, second, real, imaginary = state
    excess = first - second - 1
    moved = np.sin(phi) ** 2 * excess + np.sin(2 * phi) * real
    pairs = np.sin(2 * phi) * excess / 2 + np.cos(2 * phi) * real
    return np.array([first - moved, second + moved, pairs, imaginary])


class Blocks:
    """The blocks of an experiment. Arrays are indexed by k, on their last axis.

    `single` marks k = 0 and N/2, which hold one mode twice and so have `weight` 1/2. `epsilon`
    is the quasiparticle energy, and `energies` the same with zero modes at exactly 0. `depth` is
    how far a block's ground energy lies below its mean.
    """

    def __init__(self, experiment: Experiment) -> None:
        system = as_ring(experiment.system)
        if not (system and experiment.is_uniform_ring):
            raise TypeError("only a uniform ring splits into momentum blocks")
        self.experiment = experiment
        [self.stage] = stages(experiment)
        k = np.arange(system.sites // 2 + 1)
        self.single = 2 * k % system.sites == 0
        self.weight = np.where(self.single, 0.5, 1.0)
        self._momentum = 2 * np.pi * k / system.sites
        self._field = math.sin(system.theta)
        diagonal = self._field + math.cos(system.theta) * np.cos(self._momentum)
        pairing = np.where(self.single, 0.0, math.cos(system.theta) * np.sin(self._momentum))
        self.epsilon: Matrix = np.hypot(diagonal, pairing)
        self.phi: Matrix = np.arctan2(pairing, diagonal) / 2
        self.energies = with_zero_modes(self.epsilon)
        self.depth = self.weight * self.energies
        self.ground_energy = -float(self.depth.sum())
        self._hopping = self._transform(experiment.coupling.lambda_)
        self._pairing = 1j * self._transform(experiment.coupling.mu)
        self.polarization = np.ones(1)
        if environment := experiment.noise.environment:
            self.polarization = np.array([1.0, environment.polarization, environment.polarization])

    def __len__(self) -> int:
        return len(self.epsilon)

    def _transform(self, table: Mapping[int, float]) -> Complex:
        total = np.zeros(len(self), dtype=complex)
        for offset, value in table.items():
            total += value * np.exp(-1j * (offset % self.experiment.system.sites) * self._momentum)
        return total

    @property
    def driven_epsilon(self) -> Matrix:
        """The quasiparticle energy during a cycle, which is 0 if no slice has H_S switched on."""
        return self.epsilon * any(part.onsite or part.bonds for part in self.stage.slices)

    def couplings(
        self, at: slice = EVERY, hopping: float = 1.0, pairing: float = 1.0
    ) -> tuple[Complex, Complex]:
        """Return A_k and B_k, with these factors on lambda and mu."""
        cos, sin = np.cos(self.phi[at]), np.sin(self.phi[at])
        lambda_, mu = hopping * self._hopping[at], pairing * self._pairing[at]
        return cos * lambda_ + sin * mu, cos * mu - sin * lambda_

    def hamiltonian(self, delta: float, during: Slice, at: slice = EVERY) -> Complex:
        """Return H during one slice of a cycle, indexed by (k, row, column)."""
        phi, size = self.phi[at], 2 + 2 * len(self.polarization)
        matrix = np.zeros((len(phi), size, size), dtype=complex)

        def put(row: int, column: int, z: Complex | Matrix | float, x: Complex | Matrix) -> None:
            block = np.multiply.outer(z, _Z) + np.multiply.outer(x, _X)
            matrix[:, row : row + 2, column : column + 2] = block
            matrix[:, column : column + 2, row : row + 2] = block.conj()

        none = np.zeros(len(phi))
        extra = (during.onsite - during.bonds) * self._field + np.mean(during.field)
        along = during.bonds * self.epsilon[at] + extra * np.cos(2 * phi)
        put(0, 0, along, -extra * np.sin(2 * phi))
        put(2, 2, during.bath * delta, none)
        g = self.experiment.coupling.g
        put(0, 2, *self.couplings(at, g * during.lambda_, g * during.mu))
        if environment := self.experiment.noise.environment:
            put(0, 4, environment.coupling * np.cos(phi), -environment.coupling * np.sin(phi))
            put(2, 6, environment.coupling, none)
            put(4, 4, environment.delta, none)
            put(6, 6, environment.delta, none)
        return matrix

    def reset_occupation(self) -> Matrix:
        """Return <alpha† alpha> of the bath's and the environment's operators, after a reset."""
        return (1 + np.kron(self.polarization, [-1.0, 1.0])) / 2

    def initial_states(self) -> Matrix:
        """Return the blocks before the first cycle, which must start translation invariant."""
        start, none = initial_state(self.experiment), 0 * self.phi
        if isinstance(start, Gibbs):
            filled = start.occupations(self.energies)
            return np.array([filled, -filled, none, none])
        if isinstance(start, Occupations):
            filled = np.full(len(self), start.chances[0])
            return _turned(np.array([filled, -filled, none, none]), -self.phi)
        if not isinstance(start, State):
            raise TypeError("a product of qubits is not translation invariant")
        n_k, p_k = (len(values) * np.fft.ifft(values) for values in start.by_distance())
        k = np.arange(len(self))
        bare = np.array([n_k[k].real, -n_k[-k].real, p_k[k].real, p_k[k].imag])
        return _turned(bare, -self.phi)

    def state(self, blocks: Matrix, *, is_gaussian: bool) -> State:
        """Return the State of all blocks, with its correlations by distance."""
        system, k = self.experiment.system, np.arange(len(self))
        first, second, real, imaginary = _turned(blocks, self.phi)
        filled, pairs = np.empty(system.sites), np.empty(system.sites, complex)
        filled[-k], filled[k] = -second, first
        pairs[k] = np.where(self.single, 0, real + 1j * imaginary)
        pairs[-k] = -pairs[k]
        by_distance = np.fft.fft(filled) / system.sites, np.fft.fft(pairs) / system.sites
        return state_of_matrices(*by_distance, system, is_gaussian=is_gaussian)

    def particle_number(self, state: Matrix, at: slice = EVERY) -> Matrix:
        """Return sum_n <a_n† a_n> over these blocks."""
        phi, excited = self.phi[at], state[0] - state[1]
        each = 2 * np.sin(phi) ** 2 + np.cos(2 * phi) * excited - 2 * np.sin(2 * phi) * state[2]
        return np.asarray(each @ self.weight[at])

    def log_fidelity(self, state: Matrix, at: slice = EVERY) -> Matrix:
        """Return the log of the probability that these blocks' modes of non-zero energy are empty.

        By Wick's theorem that of a block is (1 - n_k) (1 - n_-k) + |p|^2.
        """
        first, second, real, imaginary = state
        pairs, single, counted = real**2 + imaginary**2, self.single[at], self.energies[at] > 0
        lost = np.where(single, first, first - second + first * second - pairs) * counted
        # Each of the two forms keeps the digits that the other would lose: a cold block's or a hot.
        left = np.where(single, 1 - first, (1 - first) * (1 + second) + pairs)
        with np.errstate(divide="ignore"):
            logs = np.log1p(-np.clip(lost, 0, 0.5))
            np.log(np.maximum(left, 0), out=logs, where=lost > 0.5)
        return np.asarray(logs.sum(axis=-1))
