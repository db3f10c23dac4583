"""The circuits of the built-in lattices: which product they are, and what they cost on a line."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

import qcool
from qcool.compiler.circuit import count_resources
from qcool.compiler.lowering import native_segments
from qcool.compiler.program import compile_experiment


def lattice(shape, order=1, steps=1, coupling=None, initial="vacuum", **system):
    return qcool.Experiment.from_dict(
        {
            "system": {"model": "hubbard", "lattice": shape, "interaction": 4, **system},
            "coupling": coupling or {"kind": "none"},
            "protocol": {"delta": 1, "time": 0.6, "cycles": 1, "initial": initial},
            "circuit": {"order": order, "steps": steps},
        }
    )


def native_cycle(experiment):
    [program] = compile_experiment(experiment).programs
    return native_segments(program)[1]


def cz_and_depth(experiment):
    counts = count_resources(native_cycle(experiment))
    return np.array([counts["two_qubit_gates"], counts["two_qubit_depth"]])


@pytest.mark.parametrize("length", [4, 7, pytest.param(32, marks=pytest.mark.slow)])
def test_a_first_order_step_of_the_hubbard_chain_takes_five_cz_a_site(length):
    one, two, four = (cz_and_depth(lattice([length], steps=steps)) for steps in (1, 2, 4))
    assert ((four - two) / 2 <= [5 * length, 5]).all()
    assert (two / 2 <= [6 * length, 6]).all()
    assert (one <= [9 * length - 4, 9]).all()  # A lone step ends with swaps that lead back.


@pytest.mark.parametrize("angle", [0.3, np.pi / 2, np.pi])
def test_the_cz_of_a_cycle_are_those_of_its_native_gates_at_special_angles_too(angle):
    experiment = lattice([2], interaction=2 * angle / 0.6)
    counted = qcool.build_circuit(experiment).resources()["cz_per_cycle"]
    assert counted == cz_and_depth(experiment)[0]


def test_an_interaction_that_shares_its_gate_with_a_swap_is_drawn_as_one():
    legend = qcool.build_circuit(lattice([3], steps=2)).draw().get_legend()
    plt.close()
    assert {"bonds", "interactions"} <= {text.get_text() for text in legend.get_texts()}


@pytest.mark.parametrize(("order", "steps"), [(1, 1), (1, 2), (1, 3), (2, 2)])
def test_the_hubbard_chains_circuit_is_the_staggered_product(order, steps):
    def term(word, *qubits):
        return SparsePauliOp.from_sparse_list([(word, qubits, 1)], 6).to_matrix()

    def hop(left, right):
        string, qubits = "Z" * (right - left - 1), range(left, right + 1)
        return -(term(f"X{string}X", *qubits) + term(f"Y{string}Y", *qubits)) / 2

    # The qubits hold up0 down0 down1 up1 up2 down2.
    field = sum(0.15 * term("Z", qubit) for qubit in range(6))
    interaction = sum(term("ZZ", qubit, qubit + 1) for qubit in (0, 2, 4))
    layers = [field, hop(1, 2) + hop(3, 4), interaction, hop(0, 3) + hop(2, 5)]
    passes, product = order * steps, np.eye(64)
    for done in range(passes):
        for layer in layers[:: -1 if done % 2 else 1]:
            product = expm(-0.6j / passes * layer) @ product
    circuit = Operator(native_cycle(lattice([3], order, steps, chemical_potential=0.3)))
    assert circuit.equiv(product, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "coupling",
    [{"kind": "none"}, {"g": 0.5, "modes": [2]}, {"g": 0.5, "kind": "density", "modes": [1, 3]}],
    ids=["no bath", "fermionic bath", "qubit bath"],
)
def test_the_hubbard_chains_circuit_converges_to_the_model(coupling):
    def error(steps):
        result = qcool.run(lattice([3], 2, steps, coupling, "110100", disorder=1))
        return abs(result.energy[-1] - result.reference_energy[-1])

    assert np.log2(error(8) / error(16)) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("model", ["hubbard", "spinless"])
@pytest.mark.parametrize("width", [2, 3])
def test_a_rectangle_is_laid_rung_by_rung_whichever_side_is_long(model, width):
    for shape in ([width, 5], [5, width]):
        experiment = lattice(shape, model=model)
        [program] = compile_experiment(experiment).programs
        places = np.unravel_index(np.array(program.layout.modes) // experiment.system.spins, shape)
        rungs = places[shape.index(5)].tolist()
        assert rungs == sorted(rungs)
    depths = [cz_and_depth(lattice([width, length], model=model))[1] for length in (5, 7)]
    assert depths[0] == depths[1]
