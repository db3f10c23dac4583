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
    """Return the independent blocks (k, -k) of a uniform ring, for k = 0..N/2.

    A block's modes are the standing waves cos(kn) and sin(kn). They mix no a with a†, so the
    vacuum and the particle number keep their form.
    """
    whole = site_register(experiment)
    sites, largest = whole.sites, float(experiment.system.spectrum()[-1])
    species = whole.modes // sites

    def from_site_zero(matrix: sparse.csr_array) -> sparse.coo_array:
        rows = np.arange(0, matrix.shape[0], 2 * sites)[:, None] + np.arange(2)
        return matrix[rows.ravel()].tocoo()

    @functools.cache
    def layer_rows(delta: float) -> list[list[tuple[str, sparse.coo_array]]]:
        return [[(x.label, from_site_zero(x.generator)) for x in xs] for xs in whole.slices(delta)]

    def block(k: int) -> Register:
        waves = 2 if 2 * k % sites else 1
        everything = [tuple(range(2 * waves * species))]

        @functools.lru_cache(64)
        def slices(delta: float) -> list[list[Layer]]:
            return [
                [Layer(label, everything, _project(rows, k, sites, waves)) for label, rows in part]
                for part in layer_rows(delta)
            ]

        system = MajoranaOperator(0.0, _project(system_rows, k, sites, waves), {})
        polarization = np.repeat(whole.polarization[::sites], waves)
        hosts = tuple(range(waves)) * (species - 1)
        return Register(system, hosts, waves, polarization, slices, False, largest)

    system_rows = from_site_zero(whole.system.matrix)
    return [block(k) for k in range(sites // 2 + 1)]


def _project(rows: sparse.coo_array, k: int, sites: int, waves: int) -> sparse.csr_array:
    """Return a translation-invariant matrix on the standing waves, from its rows of site 0."""
    species = rows.shape[0] // 2
    block = np.zeros((species, waves, 2, species, waves, 2))
    for row, column, value in zip(rows.row, rows.col, rows.data, strict=True):
        kind, distance = divmod(int(column) // 2, sites)
        angle = 2 * math.pi * (k * distance % sites) / sites
        shift = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        block[row // 2, :, row % 2, kind, :, column % 2] += value * shift[:waves, :waves]
    square = block.reshape(2 * species * waves, -1)
    return sparse.csr_array((square - square.T) / 2)
