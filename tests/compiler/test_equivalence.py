"""However an experiment is compiled, its circuit gives the same energies."""

import pytest
from numpy.testing import assert_allclose

import qcool
from tests.cases import chain, random_experiment

pytestmark = pytest.mark.slow

FORMS = [
    {"circuit.layout": "blocked"},
    {"circuit.layout": "interleaved"},
    {"circuit.layout": "interleaved", "circuit.reset": "measure"},
    {"circuit.layout": "interleaved", "noise.two_qubit_error": 1e-14},
]


def forms(experiment):
    momentum = [{"circuit.basis": "momentum", **form} for form in FORMS[:2]]
    changes = FORMS + momentum * experiment.is_uniform_ring
    return [experiment.replace(change) for change in changes]


def assert_is_exact(experiment):
    result, exact = (
        qcool.run(experiment),
        qcool.run(experiment.replace({"noise.two_qubit_error": None}), "gaussian"),
    )
    for key in ("energy", "fidelity", "particle_number"):
        assert_allclose(getattr(result, key), getattr(exact, key), rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(16))
def test_exact_synthesis_equals_the_reference(seed):
    for form in forms(random_experiment(seed, (2, 3, 4), circuit__synthesis="exact")):
        assert_is_exact(form)


@pytest.mark.parametrize("seed", range(16, 32))
def test_a_trotter_product_is_the_same_in_every_form(seed):
    order = [1, 2, 4][seed % 3]
    experiment = random_experiment(seed, (2, 3, 4), circuit={"order": order, "steps": 2})
    first, *others = (qcool.run(form).energy for form in forms(experiment))
    for energy in others:
        assert_allclose(energy, first, rtol=0, atol=1e-10)


AWKWARD = {
    "no coupling": chain(coupling__g=0),
    "no time": chain(protocol__time=0),
    "no bonds": chain(theta="pi/2", protocol__initial="highest"),
    "no field, edge modes": chain(3, 0, "open", protocol__initial="ground"),
    "critical": chain(4, "pi/4", protocol__initial="highest"),
    "full swap": chain(theta=0, coupling={"g": 1, "mu": {0: 0}}, protocol__mode="dsp",
                       protocol__delta=0, protocol__time="pi/2", protocol__initial="ground"),
    "half turn": chain(theta="pi/2", coupling__g=0, protocol__time="pi", protocol__initial="mixed"),
    "one bath mode": chain(4, coupling__modes=[1], protocol__initial="mixed"),
    "inner bath modes": chain(5, 1.0, "open", coupling__modes=[3, 1], noise__kappa=0.02),
    "slices": chain(protocol__slices=[{"bonds": 0, "mu": 2}, {"onsite": 0.3, "bath": -1}]),
    "environment": chain(2, noise={"kappa": 0.01, "environment": {
        "coupling": 0.2, "delta": 0.6, "polarization": -0.5}}),
}  # fmt: skip


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_cycles(name):
    experiment = AWKWARD[name]
    for form in forms(experiment.replace({"circuit.synthesis": "exact"})):
        assert_is_exact(form)
    network = qcool.run(experiment.replace(FORMS[1])).energy
    assert_allclose(network, qcool.run(experiment.replace(FORMS[0])).energy, rtol=0, atol=1e-10)
