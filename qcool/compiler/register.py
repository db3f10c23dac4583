"""What the compiler is asked to cool: a set of modes with their Hamiltonian, split in layers."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import expm

from qcool.compiler.splitting import Layer, split, trotter_step
from qcool.model.experiment import Experiment
from qcool.model.hamiltonian import CycleHamiltonian, bath_hosts
from qcool.model.majorana import MajoranaOperator, Matrix, expand


@dataclass(frozen=True, eq=False)
class Register:
    """System modes, numbered first, and the ancillas that are reset: bath, then environment."""

    system: MajoranaOperator
    hosts: tuple[int, ...]
    """The system mode that each ancilla belongs with."""
    baths: int
    polarization: NDArray[np.float64]
    slices: Callable[[float], list[list[Layer]]]
    """From a bath frequency to the layers in each equal slice of a cycle."""
    is_local: bool
    """Whether every group of every layer fits on two qubits, or is an interaction."""
    largest_energy: float = 0.0
    """For a part of a system, the whole one's largest quasiparticle energy."""

    @property
    def sites(self) -> int:
        """The number of system modes."""
        return int(self.system.matrix.shape[0]) // 2

    @property
    def modes(self) -> int:
        """The number of modes, and so of qubits."""
        return self.sites + len(self.hosts)

    def exact_rotation(self, delta: float, time: float) -> Matrix:
        """Return O with c -> O c over a cycle."""
        slices = self.slices(delta)
        rotation = np.eye(2 * self.modes)
        for layers in filter(None, slices):
            generator = sum(layer.generator.toarray() for layer in layers)
            rotation = expm(generator * time / len(slices)) @ rotation
        return rotation

    def trotter_rotation(self, delta: float, time: float, order: int, steps: int) -> Matrix:
        """Return O with c -> O c under the product formula."""
        slices = self.slices(delta)
        rotation = np.eye(2 * self.modes)
        for layers in slices:
            step = np.eye(2 * self.modes)
            for layer, duration in trotter_step(layers, order, time / len(slices) / steps):
                for group, block in zip(layer.groups, layer.rotations(duration), strict=True):
                    step[list(group)] = block @ step[list(group)]
            rotation = np.linalg.matrix_power(step, steps) @ rotation
        return rotation


def site_register(experiment: Experiment) -> Register:
    """Return the whole experiment, in the gauge in which H_S has the fewest terms."""
    terms, sites = experiment.system.terms(), experiment.system.sites
    gauge = min((math.pi / 4, 0.0), key=lambda g: len(expand(terms, sites, g).monomials()))
    hamiltonian = CycleHamiltonian(experiment, gauge)
    baths = bath_hosts(experiment)
    environment = [*range(sites), *baths] if experiment.noise.environment else []

    @functools.lru_cache(64)
    def slices(delta: float) -> list[list[Layer]]:
        return [split(hamiltonian.parts(delta, during)) for during in experiment.protocol.slices]

    hosts = (*baths, *environment)
    return Register(hamiltonian.system, hosts, len(baths), hamiltonian.polarization, slices, True)


def momentum_registers(experiment: Experiment) -> list[Register]:
    """Return the independent blocks (k, -k) of a uniform ring, for k = 0..N/2."""
    whole = site_register(experiment)
    largest = float(experiment.system.spectrum()[-1])
    return [_momentum_block(whole, k, largest) for k in range(whole.sites // 2 + 1)]


def _momentum_block(whole: Register, k: int, largest: float) -> Register:
    # Standing waves mix no a with a†, so the vacuum and the particle number keep their form.
    phase = 2 * np.pi * k * np.arange(whole.sites) / whole.sites
    waves = np.array([np.cos(phase), np.sin(phase)][: 2 if 2 * k % whole.sites else 1])
    onto = np.kron(waves / np.linalg.norm(waves, axis=1, keepdims=True), np.eye(2))
    width, species = len(waves), whole.modes // whole.sites

    def project(matrix: sparse.csr_array) -> sparse.csr_array:
        basis = np.kron(np.eye(matrix.shape[0] // onto.shape[1]), onto)
        block = basis @ (matrix @ basis.T)
        return sparse.csr_array((block - block.T) / 2)

    @functools.lru_cache(64)
    def slices(delta: float) -> list[list[Layer]]:
        everything = [tuple(range(2 * width * species))]
        return [
            [Layer(layer.label, everything, project(layer.generator)) for layer in layers]
            for layers in whole.slices(delta)
        ]

    system = MajoranaOperator(0.0, project(whole.system.matrix), {})
    polarization = np.repeat(whole.polarization[:: whole.sites], width)
    hosts = tuple(range(width)) * (species - 1)
    return Register(system, hosts, width, polarization, slices, False, largest)
