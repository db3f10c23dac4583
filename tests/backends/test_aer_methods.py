"""Which method and layout Aer takes, and that each gives what was asked for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.backends import aer
from qcool.backends.aer.plan import Plan
from tests.cases import chain, random_experiment

OBSERVABLES = {"hop": {"0^ 1": 1, "1^ 0": 1}, "double": {"0^ 0 1^ 1": 1}}
MOMENTUM = {"circuit__basis": "momentum"}


def curves(result, suffix=""):
    built_in = [getattr(result, name + suffix) for name in ("energy", "particle_number")]
    return np.array([*built_in, *(getattr(result, "observables" + suffix) or {}).values()])


@pytest.mark.parametrize(
    ("seed", "circuit"),
    list(enumerate([{}, {"order": 1}, {"synthesis": "exact"}, {"tolerance": 0.02}])),
)
def test_one_bath_qubit_gives_the_numbers_of_the_exported_circuit(seed, circuit):
    experiment = random_experiment(seed, (3, 5), circuit=circuit)
    ours, exported = aer.run(experiment), qcool.run(experiment, "matchgate")
    assert "reused layout" in ours.notes[0] and "reused" not in exported.notes[0]
    assert_allclose(curves(ours), curves(exported), rtol=0, atol=1e-12)


def test_a_tolerance_keeps_the_formula_of_the_exported_layout():
    experiment = chain(6, boundary="open", circuit__tolerance=0.5, protocol__time=1)
    exported, narrow = (
        qcool.run(experiment.replace({"circuit.layout": name}), "matchgate").energy[-1]
        for name in ("auto", "reused")
    )
    assert abs(exported - narrow) > 1e-3
    assert aer.run(experiment).energy[-1] == pytest.approx(exported, abs=1e-12)


@pytest.mark.parametrize(
    "changes",
    [
        {"circuit__layout": "blocked"},
        {"circuit__reset": "measure"},
        {"circuit": {"synthesis": "exact", "tolerance": 0.01}},
        {"noise__reset_error": 0.01},
    ],
)
def test_a_layout_that_matters_is_kept(changes):
    assert Plan.of(chain(4, **changes)).qubits == 8


@pytest.mark.parametrize(
    ("experiment", "options", "method"),
    [
        (chain(10), {}, "density_matrix"),
        (chain(10), {"shots": 100}, "density_matrix"),
        (chain(6), {"samples": 30}, "density_matrix"),
        (chain(7), {"samples": 30}, "trajectories"),
        (chain(12), {}, "trajectories"),
        (chain(7, system__interaction=0.5), {}, "trajectories"),
        (chain(50, boundary="open"), {}, "mps"),
        (chain(14, boundary="open", system__interaction=0.5), {}, "mps"),
        (chain(20, circuit__synthesis="exact"), {}, "trajectories"),
        (chain(50, **MOMENTUM), {}, "density_matrix"),
        (chain(7), {"method": "Density Matrix"}, "density_matrix"),
    ],
)
def test_the_default_method(experiment, options, method):
    assert Plan.of(experiment, **options).method == method


def test_samples_still_ask_for_trajectories_past_twelve_qubits():
    result = qcool.run(chain(7, protocol__cycles=1, circuit__synthesis="exact"), samples=30)
    assert result.method == "trajectories" and result.fidelity is None
    assert "mean of 30 trajectories" in str(result) and "exactly, on 8 qubits" in str(result)
    assert np.all(np.abs(result.energy - result.reference_energy) <= 4 * result.energy_stderr)


@pytest.mark.parametrize(
    ("experiment", "options", "message"),
    [
        (chain(), {"method": "msp"}, "did you mean mps"),
        (chain(40), {"method": "density_matrix"}, 'method = "trajectories" or "mps"'),
        (chain(4, observables=OBSERVABLES, **MOMENTUM), {"shots": 9}, "observables.double"),
    ],
)
def test_refusals(experiment, options, message):
    assert message in aer.obstacle(experiment, **options)


def test_estimates_follow_the_work_and_name_a_faster_route():
    wide, interacting = chain(6, circuit__layout="blocked"), chain(6, system__interaction=0.5)
    assert aer.seconds(wide) > 100 * aer.seconds(chain(6))
    assert aer.seconds(wide.replace({"protocol.cycles": 30})) > 8 * aer.seconds(wide)
    assert "matchgate" in aer.faster_route(wide)
    assert "trajectories" in aer.faster_route(interacting)
    assert aer.faster_route(chain(2, system__interaction=0.5)) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"shots": 4000},
        {"method": "trajectories", "samples": 400},
        {"method": "trajectories", "shots": 400},
        {"method": "mps", "samples": 60},
        {"method": "mps", "shots": 60},
    ],
    ids=str,
)
def test_every_method_gives_observables_and_the_state(options):
    keys = {"system__interaction": 0.5, "protocol__cycles": 2, "protocol__initial": "100"}
    experiment = chain(3, boundary="open", observables=OBSERVABLES, noise__kappa=0.01, **keys)
    exact, found = (aer.run(experiment, state=True, **each) for each in ({}, options))
    assert np.all(np.abs(curves(found) - curves(exact)) <= 4 * curves(found, "_stderr") + 1e-12)
    count = options.get("shots") or options["samples"]
    assert curves(found, "_stderr").max() < 1.2 / count**0.5
    bound = 1.2 / count**0.5 if "method" in options else 1e-12
    for matrix in ("correlation", "anomalous"):
        assert_allclose(getattr(found.state, matrix), getattr(exact.state, matrix), atol=bound)
    if "method" in options:
        assert not found.state.is_gaussian and "Each entry has a standard error" in str(found)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"noise__environment": {"coupling": 0.2, "delta": 0.5, "polarization": 0.3}, "sites": 2},
        {"coupling__sequential": True, "protocol__initial": "mixed"},
        {"coupling__kind": "density", "protocol__initial": "110", "noise__kappa": 0.02},
        {"coupling": {"g": 0, "kind": "none"}, "protocol__initial": {"qubits": [[1, 0.3]] * 3}},
        {"circuit__synthesis": "exact", "protocol__initial": "highest"},
        {"circuit__tolerance": 0.3, "observables": {"one": {"": 1}}},
        {"protocol__cycles": 0, "protocol__initial": "ground"},
    ],
)
def test_trajectories_follow_every_kind_of_cycle(changes):
    experiment = chain(**{"protocol__cycles": 2} | changes)
    exact = curves(aer.run(experiment))
    for method, samples in (("trajectories", 300), ("mps", 16)):
        found = aer.run(experiment, method=method, samples=samples)
        assert np.all(np.abs(curves(found) - exact) <= 3.5 * curves(found, "_stderr")), method


@pytest.mark.parametrize("options", [{}, {"shots": 50}])
def test_momentum_blocks_give_the_state_and_its_distances(options):
    experiment = chain(4, protocol__temperature=0.5, noise__kappa=0.01)
    sites = aer.run(experiment, state=True)
    blocks = aer.run(experiment.replace({"circuit.basis": "momentum"}), state=True, **options)
    assert_allclose(blocks.state.density_matrix(), sites.state.density_matrix(), atol=1e-12)
    for name in ("thermal_distance", "thermal_relative_entropy"):
        assert_allclose(getattr(blocks, name), getattr(sites, name), atol=1e-9)


def test_momentum_blocks_give_products_by_wicks_theorem():
    sites, blocks = (aer.run(chain(4, observables=OBSERVABLES, **each)) for each in ({}, MOMENTUM))
    assert list(blocks.observables) == list(OBSERVABLES)
    assert_allclose(curves(blocks), curves(sites), atol=1e-12)


def test_momentum_blocks_run_as_trajectories():
    experiment = chain(4, protocol__temperature=0.5, **MOMENTUM)
    exact, found = aer.run(experiment), aer.run(experiment, method="trajectories", samples=1000)
    assert np.all(np.abs(curves(found) - curves(exact)) <= 4 * curves(found, "_stderr"))
    assert_allclose(found.mode_energy, exact.mode_energy, atol=0.05)
    assert_allclose(found.thermal_distance, exact.thermal_distance, atol=0.05)


@pytest.mark.parametrize(
    ("changes", "options"),
    [({"system__interaction": 1}, {"method": "mps"}), ({"noise__reset_error": 0.1} | MOMENTUM, {})],
)
def test_a_distance_that_is_not_known_is_named(changes, options):
    experiment = chain(2, protocol__temperature=0.5, protocol__cycles=1, **changes)
    result = aer.run(experiment, samples=2, **options)
    assert result.thermal_distance is None and "no distance to the Gibbs state" in str(result)
