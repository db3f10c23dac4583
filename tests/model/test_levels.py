"""Sparse diagonalisation, the mean field and the order of modes, against brute force."""

import functools
import itertools

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from qcool import InputError
from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.fermions.lowest import LowestLevel
from qcool.model.fermions.site_order import shortest_reach
from qcool.model.systems import levels
from qcool.model.systems.custom import CustomSystem
from qcool.model.systems.hartree_fock import hartree_fock
from qcool.model.systems.lattice import Lattice
from qcool.model.systems.sector import stated_sector


def test_any_product_has_the_matrix_of_its_factors():
    rng, z, lower = np.random.default_rng(0), np.diag([1, -1]), np.array([[0, 1], [0, 0]])
    a = [functools.reduce(np.kron, [np.eye(2 ** (3 - n)), lower, *[z] * n]) for n in range(4)]
    for _ in range(300):
        product = tuple(
            (int(rng.integers(4)), int(rng.integers(2))) for _ in range(rng.integers(6))
        )
        wanted = functools.reduce(np.dot, [a[n].T if up else a[n] for n, up in product], np.eye(16))
        assert np.array_equal(fock_matrix({product: 1}, 4).toarray(), wanted)


@pytest.mark.parametrize("phase", [1, np.exp(1j * np.pi / 300)])
def test_a_degenerate_level_is_found_within_blocks_and_across_them(phase):
    """A flux of pi, or the opposite sign of hopping on an odd ring, doubles the lowest level."""
    size = 300 + (phase == 1)
    ring = phase * sparse.csr_array(np.roll(np.eye(size), 1, axis=0))
    ring = ring + ring.conj().T
    lowest = np.linalg.eigvalsh(ring.toarray())[0]
    matrix = sparse.block_diag([ring, [[lowest]], [[lowest + 1e-6]], ring / 2], format="csr")
    level = LowestLevel(matrix)
    assert level.energy == pytest.approx(lowest, abs=1e-12)
    rows, columns = level.states
    assert sorted(np.count_nonzero(columns, axis=0)) == [1, size, size]
    assert matrix[rows][:, rows] @ columns == pytest.approx(lowest * columns, abs=1e-8)


@pytest.mark.slow
def test_a_sector_of_184756_states_is_diagonalised():
    system = Lattice(model="spinless", lattice=[20], interaction=1e-10, electrons=10)
    exact = -2 * np.cos(np.pi * np.arange(1, 11) / 21).sum()
    assert levels.ground_energy(system, stated_sector(system)) == pytest.approx(exact, abs=1e-8)
    assert levels.ground_energy_note(system, stated_sector(system)) is None


@pytest.mark.parametrize(
    ("model", "sides", "reach"),
    [
        ("hubbard", [2, 9], 4),
        ("hubbard", [9, 2], 4),
        ("hubbard", [3, 8], 6),
        ("spinless", [5, 9], 5),
    ],
)
def test_a_rectangle_is_laid_out_rung_by_rung(model, sides, reach):
    system = Lattice(model=model, lattice=sides, interaction=1)
    order, found = shortest_reach(system.terms(), system.sites)
    assert found == reach and sorted(order) == list(range(system.sites))


@pytest.mark.parametrize("sides", [[12], [7], [2, 4]])
@pytest.mark.parametrize("fixed", [True, False])
def test_hartree_fock_finds_the_antiferromagnet(sides, fixed):
    count = int(np.prod(sides))
    filling = {"electrons": count, "spin": count % 2} if fixed else {}
    state = hartree_fock(Lattice(model="hubbard", lattice=sides, interaction=8, **filling))
    up, down = state.correlation.diagonal().real.reshape(-1, 2).T
    staggered = (up - down) * (-1) ** np.indices(sides).sum(axis=0).ravel()
    assert np.abs(staggered).min() > 0.85 and len(set(np.sign(staggered))) == 1


@pytest.mark.parametrize("field", [0.3, -0.3])
@pytest.mark.parametrize(("sites", "electrons"), [(4, 2), (6, 2), (7, 4)])
def test_hartree_fock_of_an_ising_chain_is_its_best_occupations(sites, electrons, field):
    terms = [("ZZ", [n, n + 1], -1) for n in range(sites - 1)] + [("Z", [sites - 1], field)]
    operator = SparsePauliOp.from_sparse_list(terms, sites)
    energies = operator.to_matrix().diagonal().real
    states = [sum(1 << n for n in each) for each in itertools.combinations(range(sites), electrons)]
    found = hartree_fock(CustomSystem(hamiltonian=operator, electrons=electrons))
    assert np.dot(found, 2 ** np.arange(sites)) == min(states, key=energies.__getitem__)


@pytest.mark.parametrize(("sites", "electrons"), [(3, 1), (3, 2), (6, 1), (6, 5)])
def test_hartree_fock_is_exact_for_one_particle_or_hole_despite_attraction(sites, electrons):
    bond = {"XX": -1, "YY": -1, "ZZ": -2}
    terms = [(word, [n, n + 1], value) for n in range(sites - 1) for word, value in bond.items()]
    operator = SparsePauliOp.from_sparse_list(terms, sites)
    inside = np.bitwise_count(np.arange(2**sites)) == electrons
    exact = np.linalg.eigvalsh(operator.to_matrix()[np.ix_(inside, inside)])[0]
    system = CustomSystem(hamiltonian=operator, electrons=electrons)
    assert hartree_fock(system).expectation(system.hamiltonian) == pytest.approx(exact)


def test_a_stretched_molecule_keeps_its_restricted_hartree_fock_state():
    # The Hubbard dimer at U = 8 in its two orbitals: 1100 has energy 2, and a broken spin -1/4.
    repulsion = 4.0 * (np.indices((2,) * 4).sum(axis=0) % 2 == 0)
    system = CustomSystem(hamiltonian=(np.diag([-1.0, 1.0]), repulsion), electrons=2, spin=0)
    assert hartree_fock(system) == (1, 1, 0, 0)


def test_hartree_fock_of_free_fermions_with_a_flux_is_their_ground_state():
    rng = np.random.default_rng(1)
    hopping = rng.normal(size=(5, 5)) + 1j * rng.normal(size=(5, 5))
    system = CustomSystem.from_matrices(hopping + hopping.conj().T, electrons=2)
    lowest = np.linalg.eigvalsh(hopping + hopping.conj().T)[:2].sum()
    assert hartree_fock(system).expectation(system.hamiltonian) == pytest.approx(lowest)


def test_hartree_fock_of_a_long_free_chain_is_its_fermi_sea():
    state = hartree_fock(
        Lattice(model="spinless", lattice=[502], boundary="periodic", electrons=251)
    )
    assert state.correlation[0, :2] == pytest.approx([0.5, 1 / (502 * np.sin(np.pi / 502))])


def test_hartree_fock_is_refused_at_once_where_it_would_take_hours():
    with pytest.raises(InputError, match="up to 500 interacting modes"):
        hartree_fock(Lattice(model="spinless", lattice=[3000], interaction=1))
