"""The space in which a system's rivals are trained: momenta, orbitals or many-fermion states."""

import math

import numpy as np
from scipy import sparse

from qcool.compiler.register import site_register
from qcool.compiler.splitting import Layer
from qcool.errors import InputError
from qcool.model.fermions.fock_space import fock_matrix, parity, reachable
from qcool.model.fermions.majorana import MajoranaOperator, Matrix, expand
from qcool.model.resolved.operators import jordan_wigner
from qcool.model.resolved.target import conserved_sector
from qcool.model.systems.chain import Chain
from qcool.studies.compare.setting import Setting
from qcool.studies.compare.starts import MOST_STATES, starts
from qcool.studies.compare.trainer import Generator, Trainer

MOST_FREE_MODES = 128
_SHORT_CHAIN = 16
"""A longer free chain is trained as a ring, whose momenta are independent."""
_MOST_MOMENTA = 128
_TO_OCCUPATIONS = np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)
"""Its columns are the orbitals, on a mode's two Majorana operators, of empty and of filled."""


def trainers(setting: Setting) -> list[Trainer]:
    """Return a trainer for each start that is worth trying."""
    system = setting.system
    if not system.is_quadratic:
        return [_many_fermions(setting, start) for start in starts(setting)]
    if chain := _uniform_chain(setting):
        return [_momenta(setting, chain)]
    if system.sites > MOST_FREE_MODES:
        raise InputError(
            f"Rivals of your own Hamiltonian are tuned up to {MOST_FREE_MODES} modes, and this "
            f"one has {system.sites}; use fewer."
        )
    return [_orbitals(setting, start) for start in starts(setting)]


def _uniform_chain(setting: Setting) -> Chain | None:
    """Return the system, if it is a chain whose rivals treat all sites alike."""
    system = setting.system
    if not (isinstance(system, Chain) and system.is_quadratic) or conserved_sector(setting.cooling):
        return None
    in_blocks = setting.on_gates and setting.cooling.circuit.basis == "momentum"
    return system if system.sites > _SHORT_CHAIN or in_blocks else None


def frozen_energy(setting: Setting) -> float:
    """Return the energy that a ring's start leaves in k = 0 and N/2, which no layer can change."""
    if (chain := _uniform_chain(setting)) is None or chain.boundary != "periodic":
        return 0.0
    field, bond = math.sin(chain.theta), math.cos(chain.theta)
    levels = [field + bond, field - bond][: 2 - chain.sites % 2]
    return sum(abs(level) for level in levels if (level < 0) != (field < 0) and abs(level) > 1e-9)


def bond_layers(setting: Setting) -> list[Layer]:
    """Return the parts of H_bonds, in the order in which a first-order circuit applies them."""
    alone = setting.bathless({"slices": [{"onsite": 0}]}, {})
    return site_register(alone.replace({"noise": None, "observables": None})).slices(0.0)[0]


def _signs(start: str) -> Matrix:
    """Return the factor on each mode's n - 1/2 in the field whose ground state is the start."""
    return np.array([1.0 if bit == "0" else -1.0 for bit in start])


def _momenta(setting: Setting, chain: Chain) -> Trainer:
    """Return the trainer of a ring: this one, or one that stands for a long or open chain."""
    count = min(chain.sites, _MOST_MOMENTA)
    own = chain.boundary == "periodic" and count == chain.sites
    waves = np.exp(2j * np.pi * (np.arange(count) + (0 if own else 0.5)) / count)[:, None, None]
    turn = np.kron(np.eye(2), _TO_OCCUPATIONS)
    pair = expand(Chain(sites=2, theta=chain.theta, boundary="open").terms(), 2).matrix.toarray()
    matrix = turn.conj().T @ (1j * pair) @ turn
    onsite, bonds = matrix[:2, :2].real, matrix[:2, 2:] * waves + matrix[2:, :2] / waves
    filled = int(onsite[1, 1] < 0)
    depth = np.linalg.eigvalsh(onsite + bonds)[:, 1].sum()
    return Trainer(
        start=str(filled) * chain.sites,
        state=np.tile(np.eye(2, dtype=complex)[:, [filled]], (count, 1, 1)),
        onsite=np.tile(onsite.diagonal()[:, None], (count, 1, 1)),
        field=np.tile([[-1.0], [1.0]], (count, 1, 1)) * (1 - 2 * filled),
        bonds=[Generator(bonds)],
        offset=1.0,
        weight=1 / depth,
        kappa=setting.noise.kappa,
    )


def _orbitals(setting: Setting, start: str) -> Trainer:
    """Return the trainer of free fermions, whose energy is half the sum over occupied orbitals."""
    operator, modes = setting.operator, setting.system.sites
    turn = np.kron(np.eye(modes), _TO_OCCUPATIONS)
    levels = operator.matrix.diagonal(1)[::2]
    bonds = [operator.matrix.toarray() - np.kron(np.diag(levels), [[0, 1], [-1, 0]])]
    if setting.on_gates:
        bonds = [layer.generator.toarray() for layer in bond_layers(setting)]
    occupied = [2 * mode + int(bit) for mode, bit in enumerate(start)]
    return Trainer(
        start=start,
        state=np.eye(2 * modes, dtype=complex)[None][..., occupied],
        onsite=np.outer(levels, [-1.0, 1.0]).reshape(1, -1, 1),
        field=np.outer(_signs(start), [-1.0, 1.0]).reshape(1, -1, 1),
        bonds=[Generator((turn.conj().T @ (1j * part) @ turn)[None]) for part in bonds],
        offset=float(setting.relative(operator.constant)),
        weight=0.5 / setting.scale,
        kappa=setting.noise.kappa,
    )


def _many_fermions(setting: Setting, start: str) -> Trainer:
    """Return the trainer of interacting fermions, on the states that the start can reach."""
    operator, terms, modes = setting.operator, setting.system.terms(), setting.system.sites
    first = int(start[::-1], 2)
    if not setting.on_gates:
        states = reachable([terms], np.array([first]), MOST_STATES)
    elif 2**modes <= MOST_STATES:
        # The parts of a Trotter product keep the parity, and no other symmetry of their sum.
        states = np.flatnonzero(parity(np.arange(2**modes)) == first.bit_count() % 2)
    else:
        states = None
    if states is None:
        raise InputError(f"Tuning it would take more than {MOST_STATES:,} states; use fewer modes.")
    filling = (states[:, None] >> np.arange(modes) & 1) - 0.5
    onsite = filling @ operator.matrix.diagonal(1)[::2]
    if setting.on_gates:
        bonds = [_on_qubits(layer, modes)[states][:, states] for layer in bond_layers(setting)]
    else:
        bonds = [fock_matrix(terms, modes, states) - sparse.diags_array(onsite + operator.constant)]
    return Trainer(
        start=start,
        state=(states == first).astype(complex)[None, :, None],
        onsite=onsite[None, :, None],
        field=(filling @ _signs(start))[None, :, None],
        bonds=[Generator(part) for part in bonds],
        offset=float(setting.relative(operator.constant)),
        weight=1 / setting.scale,
        kappa=setting.noise.kappa,
    )


def _on_qubits(layer: Layer, modes: int) -> sparse.csr_array:
    products = dict(zip(layer.groups, layer.weights, strict=False))
    monomials = MajoranaOperator(0.0, layer.generator, products).monomials()
    return sparse.csr_array(jordan_wigner(monomials, modes).to_matrix(sparse=True))
