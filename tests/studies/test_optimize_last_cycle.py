"""Cycles that are scored after their last one: pulses, interactions, reused baths, temperatures."""

import pytest

import qcool
from qcool.studies.design.rules import accurate_steps
from qcool.studies.optimize import model, model_plan, optimize
from qcool.studies.training.protocols import OwnShape
from tests.cases import chain

PULSE = {"protocol__pulse": {"width": 0.2}}
DIMER = {"hamiltonian": {"0^ 1": 1, "1^ 0": 1, "0^ 0": 0.4, "0^ 0 1^ 1": 1}}
DENSITY = {"system": DIMER, "coupling": {"g": 0.1, "kind": "density"}, "protocol__initial": "10"}


@pytest.fixture(autouse=True)
def few_steps(monkeypatch):
    monkeypatch.setattr(model, "_AFFORDABLE_SECONDS", 0.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "engine", "score"),
    [
        ({"sites": 6} | PULSE, "gaussian", "relative_energy"),
        ({"coupling__sequential": True}, "gaussian", "relative_energy"),
        ({"sites": 30, "protocol__temperature": 1}, "gaussian", "thermal_relative_entropy"),
        ({"sites": 2, "system__interaction": 0.5}, "fock", "relative_energy"),
        (DENSITY | PULSE, "fock", "relative_energy"),
        (DENSITY | {"protocol__temperature": 1}, "fock", "thermal_distance"),
    ],
)
def test_the_reported_score_is_the_engines_and_is_lower(changes, engine, score):
    experiment = chain(**{"theta": 1.0, "coupling__g": 0.05} | changes)
    best = optimize(experiment, starts=1)
    before, after = (
        getattr(qcool.run(x, engine), score)[-1] for x in (experiment, best.experiment)
    )
    assert (best.score, best.cycles, best.cooling_rate) == (score, 3, None)
    assert (best.initial_value, best.value) == pytest.approx((before, after), abs=1e-12)
    assert after < 0.5 * before
    assert best.experiment.coupling.g > experiment.coupling.g
    assert best.experiment.circuit.steps == accurate_steps(best.experiment)
    assert best.experiment.coupling.sequential == experiment.coupling.sequential


def test_a_start_that_has_no_circuit_is_optimised_under_kappa(monkeypatch):
    monkeypatch.setattr(model, "_AFFORDABLE_SECONDS", 0.5)
    experiment = chain(system=DIMER, protocol__initial={"temperature": 1}, noise__kappa=0.01)
    best = optimize(experiment, starts=1)
    assert best.value == pytest.approx(qcool.run(best.experiment, "fock").relative_energy[-1])


def test_free_fermions_that_start_in_no_gaussian_state_get_a_distance_to_their_gibbs_state():
    start = {"qubits": [[1, 1], [2, 0], [1, 0]]}
    best = optimize(chain(protocol__initial=start, protocol__temperature=1), starts=1)
    assert best.value == pytest.approx(qcool.run(best.experiment, "fock").thermal_distance[-1])


def test_a_long_interacting_chain_is_trained_and_reported_on_a_few_sites(monkeypatch):
    monkeypatch.setattr(model, "_INTERACTING_SITES", (4,))
    coupling = {"g": 0.1, "kind": "density", "sequential": True}
    short = chain(
        4, 1.0, "open", system__interaction=0.5, coupling=coupling, protocol__initial="0101"
    )
    long = short.replace({"system.sites": 80, "protocol.initial": "01" * 40})
    best = optimize(long, starts=1)
    assert (best.experiment.system, best.sites) == (long.system, 4)
    assert best.experiment.protocol.initial == long.protocol.initial
    again = best.experiment.replace({"system.sites": 4, "protocol.initial": "0101"})
    assert best.relative_energy == pytest.approx(qcool.run(again, "fock").relative_energy[-1])
    assert "Training used 4 of the 80 sites" in str(best)


def test_hours_of_search_are_announced_before_any_work(cli):
    long = chain(1000, boundary="open")
    assert model_plan(long).seconds() > 3600 > 60 > model_plan(chain(1000)).seconds()
    qcool.save(long, "long.toml")
    outcome = cli("optimize", "long.toml", "--out", "best.toml")
    assert outcome.status == 2 and "--allow-long" in outcome.err and "smaller system" in outcome.err


def test_a_deep_core_does_not_shorten_the_pulses_that_are_searched():
    def longest(core):
        terms = {"0^ 0": -core, "1^ 1": -0.3, "2^ 2": 0.3, "1^ 1 2^ 2": 0.1}
        terms |= {f"{a}^ {b}": 0.05 for a in range(3) for b in range(3) if a != b}
        system = {"hamiltonian": terms, "electrons": 2}
        protocol = {"delta": 2, "time": 5, "cycles": 4, "pulse": {"width": 0.2}, "initial": "110"}
        coupling = {"g": 0.1, "kind": "density"}
        return OwnShape(
            qcool.Experiment(system=system, coupling=coupling, protocol=protocol)
        ).longest

    assert longest(core=10) == pytest.approx(longest(core=1), rel=0.1)
