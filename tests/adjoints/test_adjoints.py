"""Each adjoint's value against an engine, and its gradient against differences of that value."""

import numpy as np
import pytest
from qiskit.quantum_info import state_fidelity
from scipy import sparse
from scipy.linalg import expm

import qcool
from qcool.adjoints import many_body, split_step
from qcool.adjoints.covariance import Covariance, SteadyCovariance
from qcool.adjoints.many_body import DensityMatrix
from qcool.adjoints.noisy import NoisyGates, NoisyMatchgates
from qcool.model.fermions.fock_space import fock_matrix
from qcool.studies.training.family import Bench
from qcool.studies.training.gates import Pattern
from qcool.studies.training.growth import layered
from qcool.studies.training.layers import Constant, Handover, Layered
from qcool.studies.training.protocols import FixedStrength, OwnShape
from tests.cases import chain, random_experiment
from tests.gaussian.variants import ENVIRONMENT, SKEW, SLICES

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:protocol.initial cannot cool")]

LISTS = {"protocol__delta": [0.7, 1.2], "protocol__time": [1.4, 2.3]}
PULSE = {"protocol__pulse": {"width": 0.2, "ramp": 0.5}}
FIELD = {"protocol__slices": [{"field": 0.7}, {"mu": 0.3, "onsite": 0.5}]}
FIELDS = {"protocol__slices": [{"field": [0.7, 0, -1, 0.2]}, {"field": [0.1, 0.3, 0, 0]}]}
INTERACTIONS = {
    "system__interaction": 0.5,
    "protocol__slices": [{"interaction": 0, "field": 0.3}, {"bonds": 0.7}, {"interaction": -2}],
}
NOISE = ENVIRONMENT | {"noise__kappa": 0.02}
GATES = {"noise__two_qubit_error": 0.01}
HOPPING = {"0^ 1": 0.5 + 0.4j, "1^ 0": 0.5 - 0.4j, "1^ 2": -0.8, "2^ 1": -0.8, "0^ 2": 0.3}
SYSTEM = {"hamiltonian": HOPPING | {"2^ 0": 0.3, "0^ 0 1^ 1": 1.2, "2^ 2": 0.4}}
DENSITY = {"system": SYSTEM, "coupling": {"g": 0.6, "kind": "density"}, "protocol__initial": "110"}
CUSTOM = {"hamiltonian": {"": 2, "0^ 0": 1, "1^ 1": -0.6, "2^ 2": 0.8, "0^ 2": 0.3, "2^ 0": 0.3}}


def checked(family, base, adjoint, seed=0):
    """Return the value and the member at a random point, where the gradient has been checked."""
    rng, cost = np.random.default_rng(seed), family.cost(Bench.of(base, adjoint))
    x = getattr(family, "first", 0) + 0.3 * rng.normal(size=len(family.bounds))
    value, gradient = cost(x)
    for step in 1e-5 * np.eye(len(x))[rng.permutation(len(x))[:8]]:
        assert gradient @ step == pytest.approx(
            (cost(x + step)[0] - cost(x - step)[0]) / 2, abs=1e-12
        )
    return value, family.experiment(x, base)


def score(experiment, engine):
    if engine in ("aer", "matchgate") and not experiment.protocol.gates:
        experiment = experiment.replace({"circuit.layout": "interleaved"})
    result = qcool.run(experiment, engine)
    if not experiment.protocol.temperature:
        return result.relative_energy[-1]
    return (result.thermal_relative_entropy if engine == "gaussian" else result.thermal_distance)[
        -1
    ]


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize("changes", [{}, {"protocol__mode": "dsp"}, SLICES | NOISE, FIELD, FIELDS])
def test_the_steady_state_of_free_fermions(boundary, changes):
    base = chain(4, 0.5, boundary, coupling={"g": 0.3} | SKEW, **LISTS | changes)
    value, member = checked(FixedStrength(base, thetas=[0.5, 2.0]), base, SteadyCovariance)
    each = [qcool.steady_state(member.replace({"system.theta": theta})) for theta in (0.5, 2.0)]
    assert value == pytest.approx(np.mean([steady.relative_energy for steady in each]), abs=1e-11)


def continued():
    """A start with complex pair amplitudes, that is translation invariant."""
    return qcool.run(chain(4, 0.9, protocol__cycles=3), "gaussian", state=True)


@pytest.mark.parametrize(
    ("boundary", "changes"),
    [
        ("periodic", PULSE | {"protocol__initial": continued}),
        ("periodic", PULSE | NOISE | {"protocol__temperature": 0.7}),
        ("periodic", {"protocol__initial": "0110", "protocol__cycles": 1} | FIELD),
        ("open", PULSE | {"protocol__temperature": 0.4, "protocol__cycles": 11}),
        ("open", PULSE | {"coupling__sequential": True, "coupling__modes": [0, 3]}),
        ("open", {"protocol__random_times": True, "coupling__g": -0.3}),
        ("periodic", NOISE | {"coupling__sequential": True, "protocol__mode": "dsp"}),
        ("periodic", PULSE | {"protocol__time": [1, 2, 3], "protocol__cycles": 4}),
    ],
)
def test_the_last_cycle_of_free_fermions(boundary, changes):
    changes = {key: value() if callable(value) else value for key, value in changes.items()}
    changes = {"protocol__cycles": 7} | LISTS | changes
    base = chain(4, 0.5, boundary, coupling={"g": 0.3} | SKEW, **changes)
    value, member = checked(OwnShape(base), base, Covariance)
    assert value == pytest.approx(score(member, "gaussian"), abs=1e-10)


def test_a_cost_can_be_the_mean_over_angles():
    base = chain(4, **PULSE)
    value, member = checked(OwnShape(base, thetas=[0.3, 1.1]), base, Covariance)
    each = [score(member.replace({"system.theta": theta}), "gaussian") for theta in (0.3, 1.1)]
    assert value == pytest.approx(np.mean(each), abs=1e-10)


@pytest.mark.parametrize(
    "changes",
    [
        {"system__interaction": 0.5, "protocol__slices": [{"field": 0.7}, {"mu": 0.3, "bath": 2}]},
        {"system__interaction": 0.5, "coupling__sequential": True, "coupling__range": 0.5} | PULSE,
        {"system__interaction": 0.5, "sites": 2} | ENVIRONMENT,
        INTERACTIONS,
        DENSITY | {"coupling__sequential": True, "protocol__temperature": 0.8},
        DENSITY | PULSE,
        DENSITY | PULSE | {"protocol__temperature": 0.5, "protocol__mode": "dsp"},
    ],
)
def test_interacting_fermions(changes, monkeypatch):
    base = chain(**{"sites": 3, "boundary": "open", "protocol__cycles": 5} | LISTS | changes)
    value, member = checked(family := OwnShape(base), base, DensityMatrix)
    exact = score(member, "fock")
    assert value == pytest.approx(exact, abs=3e-3 if base.protocol.pulse else 1e-11)
    if base.protocol.pulse:
        monkeypatch.setattr(split_step, "DRIFT_PHASE", 0.02)
        assert checked(family, base, DensityMatrix)[0] == pytest.approx(exact, abs=1e-6)


def test_kappa_is_exact_where_the_fermions_are_free():
    base = chain(3, **LISTS, noise__kappa=0.03)
    value, member = checked(OwnShape(base), base, DensityMatrix)
    assert value == pytest.approx(score(member, "gaussian"), abs=1e-11)


def test_many_states_are_followed_with_sparse_matrices(monkeypatch):
    monkeypatch.setattr(many_body, "MOST_DENSE_STATES", 0)
    monkeypatch.setattr(split_step, "MOST_DENSE_ROWS", 0)
    base = chain(2, 0.5, "open", system__interaction=0.5)
    value, member = checked(OwnShape(base), base, DensityMatrix)
    assert value == pytest.approx(score(member, "fock"), abs=1e-3)
    matrix = np.random.default_rng(0).normal(size=(6, 6, 2)) @ [1, 1j]
    matrix, state = matrix + matrix.conj().T, np.eye(6, 2, dtype=complex)
    evolved = split_step.Kick(sparse.csr_array(matrix)).evolve(state[None], -2.5)[0]
    assert evolved == pytest.approx(expm(2.5j * matrix) @ state, abs=1e-9)


HALF_FILLED = {"coupling": 0.1, "delta": 0.5, "polarization": 0.3}
MATCHGATES = [
    *(random_experiment(seed, (3, 4), **GATES) for seed in range(4)),
    chain(2, coupling__range=1, **GATES),
    chain(2, noise__environment=HALF_FILLED, **GATES),
    chain(4, coupling__modes=[1, 2], circuit__reset="measure", noise__reset_error=0.1),
    chain(**GATES).replace({"system": CUSTOM}),
    chain(4, boundary="open", noise__device="fake_boston", noise__kappa=0.01),
    chain(4, boundary="open", circuit__reset="deferred", noise__kappa=0.01, **GATES),
    chain(3, circuit__reset="deferred", protocol__initial="011", noise__environment=HALF_FILLED),
]


@pytest.mark.parametrize("index", range(len(MATCHGATES)))
def test_noisy_matchgates(index):
    base = MATCHGATES[index]
    kind = Handover if Handover.suits(base) and index % 2 else Layered
    for family in (Constant(base, 2), kind(base, 4 + index % 2, 2.0)):
        value, member = checked(family, base, NoisyMatchgates, index)
        tolerance = 1e-3 if base.noise.device else 1e-12
        assert value == pytest.approx(score(member, "matchgate"), abs=tolerance)


@pytest.mark.parametrize(
    ("changes", "adjoint", "engine"),
    [
        (PULSE | LISTS, NoisyMatchgates, "matchgate"),
        ({"coupling__sequential": True}, NoisyMatchgates, "matchgate"),
        ({"system__interaction": 0.5} | LISTS, NoisyGates, "aer"),
        (INTERACTIONS, NoisyGates, "aer"),
        ({"system__interaction": 0.5, "noise__kappa": 0.02} | PULSE, NoisyGates, "aer"),
        ({"system__interaction": 0.5, "circuit__reset": "measure"}, NoisyGates, "aer"),
        ({"noise__kappa": 0.02}, NoisyGates, "aer"),
        (DENSITY | PULSE | {"coupling__sequential": True}, NoisyGates, "aer"),
        (DENSITY | {"noise__reset_error": 0.03}, NoisyGates, "aer"),
    ],
)
def test_a_noisy_cycle_of_any_shape(changes, adjoint, engine):
    base = chain(**{"sites": 3, "boundary": "open"} | GATES | changes)
    value, member = checked(OwnShape(base, steps=2), base, adjoint)
    assert value == pytest.approx(score(member, engine), abs=1e-10)


@pytest.mark.parametrize(("order", "kind"), [(1, "exchange"), (2, "density")])
def test_a_noisy_cycle_of_the_hubbard_chain(order, kind):
    system = {"model": "hubbard", "lattice": [3], "interaction": 4, "disorder": 1}
    coupling = {"g": 0.5, "kind": kind, "modes": [1]}
    protocol = {"delta": 1, "time": 1.3, "cycles": 2, "initial": "100110"}
    base = chain(system=system, coupling=coupling, protocol=protocol, circuit__order=order, **GATES)
    value, member = checked(OwnShape(base, steps=2), base, NoisyGates)
    assert value == pytest.approx(score(member, "aer"), abs=1e-10)


def test_a_noisy_gibbs_state_is_scored_halfway_and_at_the_end():
    base = chain(2, system__interaction=0.5, protocol__temperature=0.7, protocol__cycles=4, **GATES)
    value, member = checked(OwnShape(base, steps=2), base, NoisyGates)
    weights = expm(-fock_matrix(base.system.terms(), 2).toarray() / 0.7)
    runs = [qcool.run(member.replace({"protocol.cycles": n}), state=True) for n in (2, 4)]
    fidelities = [state_fidelity(r.state.density_matrix(), weights / weights.trace()) for r in runs]
    assert value == pytest.approx(np.sqrt(1 - np.array(fidelities)).mean(), abs=1e-9)


@pytest.mark.parametrize(
    "noise",
    [
        {"two_qubit_error": 0.003, "reset_error": 0.005},
        {"device": "fake_boston", "case": "cautious"},
        {"device": "fake_boston", "relaxation": "thermal"},
    ],
)
@pytest.mark.parametrize("word", ["eobeo", "bebo"])
def test_noisy_gates_on_a_hubbard_dimer(word, noise):
    base = chain(system={"model": "hubbard", "lattice": [2], "interaction": 4}, noise=noise)
    protocol = {"cycles": 3, "initial": "mixed"}
    family = layered(word, protocol, Bench.of(base, NoisyGates), Pattern(), hosts=(0, 3))
    value, member = checked(family, base, NoisyGates)
    assert value == pytest.approx(score(member, "aer"), abs=1e-10)
