import itertools

import numpy as np
import pytest

import qcool
from qcool.errors import InputError
from qcool.model.fermions.ladder import normal_ordered
from qcool.model.systems.lattice import Lattice

SHAPES = [[1], [2], [3], [5], [1, 1], [1, 4], [4, 1], [2, 2], [2, 3], [3, 2], [3, 3], [3, 4]]


def experiment(observables=None, **system):
    return qcool.Experiment(
        system=system,
        coupling={"g": 0.3},
        protocol={"delta": 1.5, "time": 2, "cycles": 2},
        observables=observables,
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["hubbard", "spinless"])
def test_terms_are_those_of_openfermion(model):
    from openfermion import fermi_hubbard

    for shape, boundary in itertools.product(SHAPES, ["open", "periodic"]):
        rows, columns = [1, *shape][-2:]
        theirs = fermi_hubbard(
            columns,
            rows,
            tunneling=0.7,
            coulomb=3.1,
            chemical_potential=0.4,
            periodic=boundary == "periodic",
            spinless=model == "spinless",
            particle_hole_symmetry=True,
        )
        keys = {"hopping": 0.7, "interaction": 3.1, "chemical_potential": 0.4}
        ours = Lattice(model=model, lattice=shape, boundary=boundary, **keys)
        assert normal_ordered(ours.terms()) == pytest.approx(normal_ordered(theirs.terms))


def test_disorder_is_seeded_uniform_and_the_same_for_both_spins():
    def levels(seed):
        terms = Lattice(model="hubbard", lattice=[2000], hopping=0, disorder=3, seed=seed).terms()
        return np.array([terms[(n, 1), (n, 0)].real for n in range(4000)])

    first = levels(1)
    assert (first[::2] == first[1::2]).all() and (first == levels(1)).all()
    assert abs(np.corrcoef(first, levels(2))[0, 1]) < 0.1
    assert np.histogram(first, 3, (-3, 3))[0] / 4000 == pytest.approx([1 / 3] * 3, abs=0.04)
    assert np.abs(first).max() <= 3


@pytest.mark.parametrize(
    ("keys", "modes", "expected"),
    [
        ({"lattice": [50], "electrons": 50, "spin": 0}, 12, ((6,), 6, 0)),
        ({"lattice": [50], "electrons": 50, "spin": 0}, 7, ((3,), 3, 1)),
        ({"lattice": [2, 20], "electrons": 20}, 16, ((2, 4), 4, None)),
        ({"lattice": [20, 3]}, 4, ((3, 3), None, None)),
        ({"lattice": [9], "boundary": "periodic"}, 2, ((3,), None, None)),
        ({"lattice": [3]}, 100, ((3,), None, None)),
        ({"lattice": [30], "disorder": 1}, 8, ((30,), None, None)),
    ],
)
def test_smaller_shortens_the_long_side_and_keeps_the_filling(keys, modes, expected):
    whole = Lattice(model="hubbard", **keys)
    short = whole.smaller(modes)
    assert (short.lattice, short.electrons, short.spin) == expected
    assert short.modes_per_site == whole.modes_per_site
    assert Lattice(**short.model_dump()) == short


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lattice": [10**9, 10**9]}, "system.lattice .* more than 20,000 modes"),
        ({"lattice": [2, 2, 2]}, "more than two sides"),
        ({"lattice": [0]}, "system.lattice = 0 is too small"),
        ({"lattice": None}, "system.lattice is missing"),
        ({"model": None}, "system.model is missing"),
        ({"model": "hubard"}, "did you mean hubbard"),
        ({"sites": 4}, r"give lattice = \[length\]"),
        ({"electrons": 5}, "does not fit 4 modes"),
        ({"model": "spinless", "spin": 0}, "no meaning for spinless"),
        ({"hamiltonian": {"0^ 0": 1}}, "system.model = 'hubbard' belongs to a built-in lattice"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        experiment(**{"model": "hubbard", "lattice": [2]} | keys)


def test_a_lattice_is_saved_changed_and_swapped_for_another_system(tmp_path):
    first = experiment(model="hubbard", lattice=[2, 3], interaction=4, electrons=6, spin=0)
    qcool.save(first, tmp_path / "a.toml")
    assert qcool.load(tmp_path / "a.toml") == first
    assert first.replace({"system.lattice": 4}).system.sites == 8
    for other in (qcool.Chain(sites=3, theta=1), qcool.CustomSystem(hamiltonian={"0^ 0": 1})):
        assert first.replace({"system": other}).system == other
        assert first.replace({"system": other}).replace({"system": first.system}) == first
    assert first.replace({"system": first.system, "system.seed": 3}).system.seed == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "interaction"), [("gaussian", 0), ("matchgate", 0), ("fock", 2), ("aer", 2)]
)
def test_every_engine_takes_a_lattice_as_it_takes_its_terms(engine, interaction):
    built_in = experiment(model="spinless", lattice=[3], interaction=interaction, disorder=1)
    typed = built_in.replace({"system": {"hamiltonian": built_in.system.terms()}})
    assert qcool.run(built_in, engine).energy == pytest.approx(qcool.run(typed, engine).energy)
