"""What the compiler is asked to cool: a set of modes with their Hamiltonian, split in layers."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import expm

from qcool.compiler.splitting import Factor, Formula, Layer, PulseSample, split, trotter_step
from qcool.model.experiment import Experiment
from qcool.model.experiment.pulse import follow_rows
from qcool.model.fermions.majorana import MajoranaOperator, Matrix, expand
from qcool.model.resolved.cycle import Stage, stages
from qcool.model.resolved.hamiltonian import CycleHamiltonian, bath_hosts


@dataclass(frozen=True, eq=False)
class Register:
    """System modes, numbered first, and the ancillas that are reset: bath, then environment."""

    system: MajoranaOperator
    hosts: tuple[int | None, ...]
    """The system mode that each ancilla belongs with. A reused bath belongs with none."""
    baths: int
    polarization: NDArray[np.float64]
    stages: tuple[Stage, ...]
    layers: Callable[[float, Stage], list[list[Layer]]]
    """From a bath frequency and a stage to the layers in each of its slices."""
    gauge: float
    """The phase between the user's modes and these: a_user = exp(i gauge) a."""
    has_qubit_bath: bool = False
    visited: tuple[int, ...] = ()
    """The system mode that a reused bath meets in each stage."""
    momentum: tuple[int, int] | None = None
    """For a block (k, -k) of a ring: k, and the ring's sites."""
    largest_energy: float = 0.0
    """For a part of a system, the whole one's largest quasiparticle energy."""
    is_lattice: bool = False
    """Whether the system is a built-in lattice."""
    is_staggered: bool = False
    """Whether it is the Hubbard chain, whose layers `splitting` describes."""

    @property
    def sites(self) -> int:
        """The number of system modes."""
        return int(self.system.matrix.shape[0]) // 2

    @property
    def modes(self) -> int:
        """The number of modes, and so of qubits."""
        return self.sites + len(self.hosts)

    @property
    def is_local(self) -> bool:
        """Whether every group of every layer fits on two qubits, or is a product."""
        return self.momentum is None

    @property
    def is_quadratic(self) -> bool:
        """Whether a stage is one rotation of the Majorana operators."""
        return not (self.system.interactions or self.has_qubit_bath)

    def embedding(self, *, gauged: bool = True) -> Matrix:
        """Return E, where the user's Majorana operators are the sum of E c over all registers."""
        waves = np.eye(self.sites)
        if self.momentum:
            k, ring = self.momentum
            angles = 2 * np.pi * (k * np.arange(ring) % ring) / ring
            waves = np.c_[np.cos(angles), np.sin(angles)][:, : self.sites]
            waves *= math.sqrt(self.sites / ring)
        cos, sin = math.cos(self.gauge * gauged), math.sin(self.gauge * gauged)
        return np.kron(waves, [[cos, -sin], [sin, cos]]).astype(float)

    def slices(self, delta: float) -> list[list[Layer]]:
        """Return the layers in each slice of the first stage."""
        return self.layers(delta, self.stages[0])

    def trotter_steps(
        self, delta: float, time: float, formula: Formula, stage: Stage
    ) -> list[list[Factor]]:
        """Return the steps of a stage. Equal steps are one object."""
        slices, (order, steps) = self.layers(delta, stage), formula
        # Running every second step backwards saves the swaps that would lead back to its start.
        ways = [-1 if n % 2 and self.is_staggered and order == 1 else 1 for n in range(steps)]
        if not (pulse := stage.pulse):
            each = [trotter_step(layers, order, time / len(slices) / steps) for layers in slices]
            return [step if way > 0 else step[::-1] for step in each for way in ways]
        bath = range(2 * self.sites, 2 * (self.sites + self.baths))

        def sample(done: int, share: float) -> PulseSample:
            elapsed = (done + share) / steps
            return PulseSample(pulse.envelope(elapsed), pulse.frequency(elapsed), bath, elapsed)

        return [
            trotter_step(slices[0], order, time / steps, functools.partial(sample, done))[::way]
            for done, way in enumerate(ways)
        ]

    def rotation(self, delta: float, time: float, formula: Formula | None, stage: Stage) -> Matrix:
        """Return O with c -> O c over a quadratic stage: by a product formula, or else exactly."""
        rotation = np.eye(2 * self.modes)
        if formula:
            for _, equal in itertools.groupby(self.trotter_steps(delta, time, formula, stage), id):
                first, *others = equal
                rotation = np.linalg.matrix_power(self._product(first), 1 + len(others)) @ rotation
            return rotation
        slices = self.layers(delta, stage)
        for layers in filter(None, slices):
            generator = sum((layer.generator.toarray() for layer in layers), 0 * rotation)
            if stage.pulse:
                sizes = 2 * self.sites, 2 * self.baths
                return follow_rows(stage.pulse, rotation, generator, *sizes, time)
            rotation = expm(generator * time / len(slices)) @ rotation
        return rotation

    def _product(self, step: list[Factor]) -> Matrix:
        product = np.eye(2 * self.modes)
        for factor in step:
            for group, block in zip(factor.layer.groups, factor.rotations(), strict=True):
                product[list(group)] = block @ product[list(group)]
        return product


def site_register(experiment: Experiment) -> Register:
    """Return the whole experiment, in the gauge in which H_S has the fewest terms."""
    system = experiment.system
    terms, sites, model = system.terms(), system.sites, getattr(system, "model", None)
    is_hubbard_chain = model == "hubbard" and system.modes_per_site == 2 and not system.is_quadratic
    staggered = is_hubbard_chain and system.boundary == "open" and sites > 4
    gauge = min((math.pi / 4, 0.0), key=lambda g: len(expand(terms, sites, g).monomials()))
    if experiment.protocol.gates:  # They are written for the user's own modes.
        gauge = 0.0
    hamiltonian, visited = CycleHamiltonian(experiment, gauge), tuple(bath_hosts(experiment))
    baths = (None,) if experiment.coupling.sequential else visited
    environment = [*range(sites), *baths] if experiment.noise.environment else []

    @functools.lru_cache(64 + len(visited))
    def layers(delta: float, stage: Stage) -> list[list[Layer]]:
        return [split(hamiltonian.parts(delta, x, stage.contact), staggered) for x in stage.slices]

    return Register(
        system=hamiltonian.system,
        hosts=(*baths, *environment),
        baths=len(baths),
        polarization=hamiltonian.polarization,
        stages=stages(experiment),
        layers=layers,
        gauge=gauge,
        has_qubit_bath=experiment.coupling.has_qubit_bath,
        visited=visited,
        is_lattice=model is not None,
        is_staggered=staggered,
    )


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
        def layers(delta: float, stage: Stage) -> list[list[Layer]]:
            return [
                [Layer(label, everything, _project(rows, k, sites, waves)) for label, rows in part]
                for part in layer_rows(delta)
            ]

        system = MajoranaOperator(0.0, _project(system_rows, k, sites, waves), {})
        polarization = np.repeat(whole.polarization[::sites], waves)
        hosts = tuple(range(waves)) * (species - 1)
        baths = waves if whole.baths else 0
        return Register(
            system, hosts, baths, polarization, whole.stages, layers, whole.gauge,
            momentum=(k, sites), largest_energy=largest,
        )  # fmt: skip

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
