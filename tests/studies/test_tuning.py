import numpy as np
import pytest

import qcool
from qcool.errors import InputError
from qcool.studies.optimize import circuit_plan, circuits, tune
from qcool.studies.training.family import Found
from qcool.studies.training.layers import Constant, Handover, Layered
from qcool.support.progress import silent
from tests.cases import chain

GATES = {"noise__two_qubit_error": 0.01}
CUSTOM = {"hamiltonian": {"": 2, "0^ 0": 1, "1^ 1": -0.6, "2^ 2": 0.8, "0^ 2": 0.3, "2^ 0": 0.3}}


def final(experiment, engine="matchgate"):
    return qcool.run(experiment, engine).relative_energy[-1]


def drawn(family, rng):
    return rng.uniform(0.3, 1, len(family.bounds))


def test_a_deeper_family_starts_from_the_same_cycle():
    quiet, rng = chain(4, 1.0, "open"), np.random.default_rng(0)
    for shallow in (Constant(quiet, 2), Layered(quiet, 4, 1.5)):
        deep, x = Layered(quiet, 7, 2.0), drawn(shallow, rng)
        same = deep.experiment(deep.warm_start_from(Found(0, shallow, x)), quiet)
        assert final(same, "gaussian") == pytest.approx(final(shallow.experiment(x, quiet)))


@pytest.mark.slow
def test_a_long_chain_is_trained_small_and_verified_whole(cli):
    experiment = chain(12, np.pi / 8, "open", protocol__cycles=4, noise__two_qubit_error=0.02)
    qcool.save(experiment, "given.toml")
    found = cli("optimize", "given.toml", "--out", "tuned.toml", "--starts", 1, "--json").json
    tuned = qcool.load("tuned.toml")
    assert (tuned.system, tuned.noise) == (experiment.system, experiment.noise)
    assert found["initial_relative_energy"] == pytest.approx(final(experiment))
    assert found["relative_energy"] == pytest.approx(final(tuned), abs=1e-12)
    assert found["relative_energy"] < 0.5 * found["initial_relative_energy"]
    assert "Training used 10 of the 12 sites" in found["notes"][0]
    best = {
        kind: min(t["trained"] for t in found["trials"] if t["family"].startswith(kind))
        for kind in ("constant", "free")
    }
    assert best["free"] < best["constant"]


@pytest.mark.slow
def test_any_quadratic_system_is_tuned_repeatably_and_runs_on_aer():
    experiment = chain(protocol__delta=[0.5, 1.0], **GATES).replace({"system": CUSTOM})
    first, second = (tune(experiment, starts=2, seed=3, free_angles=False) for _ in range(2))
    assert first.experiment == second.experiment
    assert len(first.experiment.protocol.slices) == 1
    assert first.relative_energy == pytest.approx(final(first.experiment, "aer"), abs=1e-10)
    assert first.relative_energy < 0.8 * first.initial_relative_energy
    assert "replaces the list in protocol.delta" in str(first)


def test_what_cannot_be_bettered_is_returned_as_it_is():
    bare = {"system": {"hamiltonian": {"0^ 0": 1}}, "coupling.g": 0, "noise.two_qubit_error": 0.01}
    experiment = chain().replace(bare)
    found = tune(experiment, starts=1, free_angles=False)
    assert found.experiment == experiment
    assert "Nothing better" in str(found)


def test_the_figure_of_a_chain_that_is_judged_short_is_for_all_its_cycles(monkeypatch):
    monkeypatch.setattr("qcool.studies.optimize.plan._JUDGING_SECONDS", 0)
    monkeypatch.setattr(circuits, "_TRAINING_CYCLES", 1)
    monkeypatch.setattr(circuits.ShapedCircuit, "_steps", (1,))
    long = chain(7, 1.0, "open", protocol__pulse={"width": 0.2}, circuit__steps=1, **GATES)
    found = tune(long, starts=1, free_angles=False)
    assert (found.sites, found.cycles) == (6, 3)
    short = found.experiment.replace({"system.sites": 6})
    assert found.relative_energy == pytest.approx(final(short), abs=1e-12)


def test_an_interruption_after_the_judging_keeps_every_verdict(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    experiment = chain(2, protocol__delta=[0.5, 1.0], **GATES)
    whole = tune(experiment, starts=1, free_angles=False)
    monkeypatch.setattr(circuits.FreeLayers, "further_figures", interrupt)
    with pytest.raises(KeyboardInterrupt) as interruption:
        tune(experiment, starts=1, free_angles=False)
    found = interruption.value.best
    assert (found.experiment, found.trials, found.kept) == (whole.experiment, whole.trials, None)
    assert "interrupted" in found.notes[0] and "replaces the list in protocol.delta" in str(found)


def test_a_cycle_that_does_nothing_keeps_the_whole_state():
    idle = chain(2, coupling__g=0, **GATES)
    family = Constant(idle, 1)
    plan = circuits.FreeLayers(idle, 1, free_angles=False)
    assert plan._kept(Found(1, family, family.first), "relative_energy") == 1


def test_a_handover_saves_two_cz_a_site_and_survives_being_saved(tmp_path):
    experiment, rng = (
        chain(8, np.pi / 8, "open", circuit__layout="interleaved"),
        np.random.default_rng(0),
    )
    counts = []
    for family in (Layered(experiment, 4, 1.2345678), Handover(experiment, 4, 1.2345678)):
        qcool.save(
            family.experiment(drawn(family, rng), experiment, rounded=True), tmp_path / "e.toml"
        )
        counts.append(
            qcool.build_circuit(qcool.load(tmp_path / "e.toml")).resources()["cz_per_cycle"]
        )
    assert counts[0] - counts[1] == 8 + 7


@pytest.mark.slow
def test_the_cautious_case_defers_the_reset_and_says_that_the_state_is_replaced():
    noise = {"device": "fake_boston", "case": "cautious"}
    hot = chain(3, np.pi / 2, "open", noise=noise, protocol__cycles=1, protocol__initial="highest")
    found = tune(hot, starts=1, free_angles=False)
    assert (found.experiment.circuit.reset, found.experiment.noise.case) == ("deferred", "cautious")
    assert found.relative_energy == pytest.approx(final(found.experiment), abs=1e-12)
    assert any("replaces the state" in note for note in found.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "engine"),
    [
        ({"protocol.pulse": {"width": 0.2}}, "matchgate"),
        ({"system.interaction": 0.5, "coupling.sequential": True}, "aer"),
    ],
)
def test_other_cycles_keep_their_shape(changes, engine, monkeypatch):
    monkeypatch.setattr(circuits.ShapedCircuit, "_steps", (1, 2))
    experiment = chain(2, 1.0, "open", protocol__cycles=2, **GATES).replace(changes)
    found = tune(experiment, starts=2, free_angles=False)
    best = found.experiment
    assert (best.system, best.coupling.sequential) == (experiment.system, engine == "aer")
    assert bool(best.protocol.pulse) == (engine == "matchgate")
    assert found.relative_energy == pytest.approx(final(best, engine), abs=1e-10)
    assert found.relative_energy < 0.9 * found.initial_relative_energy


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"starts": 0}, "starts = 0"),
        ({}, {"starts": 10**12}, "starts = 1000000000000 is too large"),
        ({}, {"seed": -1}, "seed = -1"),
        ({"protocol.cycles": 0}, {}, "protocol.cycles = 0"),
        ({"system": {"hamiltonian": {"0^ 0 20^ 20": 1.0}}}, {}, "too large to tune"),
        ({"coupling": {"kind": "none"}}, {}, "no bath"),
        ({"system": {"hamiltonian": {"": 1.0}, "sites": 2}}, {}, "constant"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(InputError, match=message):
        tune(chain(**GATES).replace(changes), **options)


@pytest.mark.slow
def test_further_starts_never_end_warmer_than_one():
    noisy = chain(2, np.pi / 8, "open", protocol__cycles=2, noise__two_qubit_error=0.03)
    one, more = (
        {trial.family: trial.trained for trial in tune(noisy, starts=starts).trials[1:]}
        for starts in (1, 2)
    )
    assert all(more[family] <= trained for family, trained in one.items())


@pytest.mark.slow
def test_a_long_weakly_interacting_chain_gets_the_layers_of_its_free_fermions(monkeypatch):
    monkeypatch.setattr(circuits.WeaklyInteracting, "further_figures", lambda *_: {})
    given = chain(11, np.pi / 8, "open", system__interaction=0.3, protocol__cycles=1)
    plan = circuit_plan(given.replace({"noise.two_qubit_error": 1e-4}), 1, free_angles=True)
    assert type(plan) is circuits.WeaklyInteracting
    found = plan.run(0, silent)
    assert found.experiment.system == given.system and found.sites == 11
    assert found.relative_energy < 0.2
