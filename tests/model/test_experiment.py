import copy
import datetime
import json
import math
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.presets import PRESETS
from tests.cases import chain, random_experiment
from tests.model.systems import cooling

FULL = chain(
    coupling={"g": 0.3, "range": 1, "modes": [0, 1]},
    protocol__delta={"count": 2, "spacing": "energy"},
    protocol__slices=[{"mu": 2}],
    noise={"environment": {"coupling": 0.1, "delta": 1}, "reset_error": 0.1, "device": "x"},
    circuit={"order": 2, "tolerance": 0.1},
)


def dotted_keys(tables, prefix=""):
    for key, value in tables.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from dotted_keys(value, f"{prefix}{key}.")


@pytest.mark.parametrize("experiment", [FULL, *map(random_experiment, range(8))])
def test_round_trips_keep_equality_and_hash(experiment):
    copies = [
        Experiment.from_dict(json.loads(json.dumps(experiment.to_dict()))),
        pickle.loads(pickle.dumps(experiment)),
        experiment.replace({}),
    ]
    assert {experiment, *copies} == {experiment}


def test_an_experiment_is_immutable_and_leaves_its_input_alone():
    tables = FULL.to_dict()
    before = copy.deepcopy(tables)
    experiment = Experiment.from_dict(tables)
    experiment.replace({"coupling": tables["coupling"], "coupling.mu.0": 5})
    assert tables == before == experiment.to_dict()
    with pytest.raises(ValueError, match="frozen"):
        experiment.system.sites = 5
    with pytest.raises(TypeError):
        experiment.coupling.mu[0] = 2


def test_replace_sets_and_removes():
    changed = FULL.replace(
        {"Protocol.Cycles": np.int64(9), "coupling.lambda_.+1": "1/4", "coupling.mu.-1": None}
    )
    assert changed.protocol.cycles == 9
    assert changed.coupling.lambda_ == {-1: 1, 0: 1, 1: 0.25}
    assert changed.coupling.mu == {0: 1, 1: 1}
    assert FULL.replace({"noise.environment": None}).noise.environment is None
    assert chain().replace({"protocol.delta.count": 3}).protocol.delta.count == 3


@pytest.mark.parametrize(
    "key", ["noise.device", "noise.environment.delta", "coupling.mu.4", "protocol.slices"]
)
def test_removing_what_is_not_there_changes_nothing(key):
    assert chain().replace({key: None}) == chain()


def test_a_section_and_a_key_inside_it_combine():
    changed = chain().replace({"system": qcool.Chain(sites=5, theta=1), "system.theta": 2})
    assert changed.system == qcool.Chain(sites=5, theta=2)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_replaces_what_it_stands_for_and_cools(name):
    theta = "pi/8" if name.startswith("topological") else "3pi/8"
    experiment = chain(20, theta, coupling__range=2).replace(
        {"protocol.cycles": 400, "protocol.preset": name.upper()}
    )
    preset = PRESETS[name]
    assert experiment.coupling == qcool.Coupling(g=0.1, lambda_=preset.lambda_, mu=preset.mu)
    assert (experiment.protocol.delta, experiment.protocol.time) == (
        (preset.delta,),
        (preset.time,),
    )
    assert qcool.run(experiment, "gaussian").relative_energy[-1] < (0.06 if "-0" in name else 0.005)


def test_a_key_beside_a_preset_wins():
    experiment = chain().replace({"coupling.g": 0.5, "protocol.preset": "trivial-0"})
    assert (experiment.coupling.g, experiment.coupling.mu) == (0.5, {0: 0})


def test_lists_are_taken_in_turn():
    experiment = chain(protocol={"delta": [1, 2], "time": [3, 4, 5], "cycles": 4})
    assert np.array(experiment.schedule()).tolist() == [[1, 2, 1, 2], [3, 4, 5, 3]]
    assert np.array(experiment.period()).tolist() == [[1, 2] * 3, [3, 4, 5] * 2]


def test_random_times_are_pinned_for_a_seed():
    experiment = chain(protocol__time=[0.5, 5], protocol__random_times=True, protocol__seed=0)
    pinned = [0.6369616873214543, 2.697867137638703, 0.04097352393619469]
    assert_allclose(experiment.schedule().times, pinned, rtol=1e-15)
    assert_allclose(experiment.replace({"protocol.cycles": 9}).schedule().times[:3], pinned)
    assert experiment.replace({"protocol.seed": 1}).schedule().times[0] != pinned[0]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("system.sites", 1, "too small; give 2 or more"),
        ("system.sites", 10**7 + 1, "too large"),
        ("system.sites", 2.5, "not a whole number"),
        ("system.sites", True, "not a real number"),
        ("system.theta", math.nan, "not finite"),
        ("system.theta", 1j, "not a real number"),
        ("system.theta", 10**400, "too large"),
        ("system.theta", "1/0", "divides by zero"),
        ("system.theta", "9**9**9", "overflows"),
        ("system.theta", "(-1)**0.5", "not a number"),
        ("system.theta", "1/2pi", "two ways"),
        ("system.theta", "30°", "unknown symbol"),
        ("system.theta", "__import__('os').getcwd()", "not a number"),
        ("system.theta", "1 # 2", "not a number"),
        ("system.theta", "1+" * 200 + "1", "longer than"),
        ("system.boundary", "closed", "choose from periodic, open"),
        ("coupling.lambda", 1.0, "not a table of offsets"),
        ("coupling.lambda", {"0.5": 1}, "not a whole number"),
        ("coupling.mu", {"1": 1, "+1": 2}, "one offset twice"),
        ("coupling.range", 0.3, "not a coupling range"),
        ("coupling.modes", [0, 0], "repeats a mode"),
        ("coupling.modes", [3], "use 0 to 2"),
        ("coupling.modes", [], "is empty"),
        ("protocol.time", [1, -1], "is negative"),
        ("protocol.delta", [], "is empty"),
        ("protocol.delta", {"count": 0}, "too small"),
        ("protocol.delta", {"count": 2, "modes": [1]}, "keep one"),
        ("protocol.cycles", -1, "is negative"),
        ("protocol.cycles", 10**7 + 1, "too large"),
        ("protocol.initial", "vacum", "did you mean vacuum"),
        ("protocol.random_times", "yes", "choose from true, false, average"),
        ("protocol.seed", -1, "is negative"),
        ("protocol.preset", "trivial", "did you mean trivial-"),
        ("protocol.slices", [{"bond": 1}], "did you mean bonds"),
        ("noise.kappa", -0.1, "is negative"),
        ("noise.kapa", None, "did you mean kappa"),
        ("noise.two_qubit_error", 3, "give 1 or less"),
        ("noise.environment", 0.1, "not a table"),
        ("noise.environment", {"coupling": 1}, "delta is missing"),
        ("circuit.order", 3, "choose from 1, 2, 4"),
        ("circuit.steps", 0, "too small"),
        ("circuit", {"steps": 2, "tolerance": 0.1}, "remove one"),
        ("protocol..time", 1, "not a key"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_refusal_gives_the_key_and_the_cause(key, value, cause):
    with pytest.raises(InputError, match=f"{re.escape(key)}.*{cause}"):
        chain().replace({key: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coupling.lambda.2": 1}, "offset 2, outside range = 1"),
        ({"circuit.basis": "momentum"}, "one bath and field for all sites"),
        ({"protocol.slices.mu": 1}, "set the whole list"),
        ({"system.boundary": "open", "protocol.delta": {"modes": [3]}}, "number them 0 to 2"),
        ({"system.sites": 0, "noise.kappa": -1}, "system.sites = 0.*\nnoise.kappa = -1"),
    ],
)
def test_keys_that_contradict_each_other(changes, message):
    with pytest.raises(InputError, match=message):
        FULL.replace(changes)


@pytest.mark.slow
@pytest.mark.parametrize("base", [FULL, cooling({"0^ 0": 1})], ids=["chain", "custom"])
def test_any_value_at_any_key_is_taken_whole_or_refused(base):
    values = [None, True, -1, 0, 0.5, math.inf, "", "x", "\0", [], [[1]], [None], {}, {"x": {}}]
    values += [datetime.date(2025, 1, 1), b"1", np.ones((2, 2)), object()]
    for key in dotted_keys(base.to_dict()):
        for value in values:
            try:
                changed = base.replace({key: value})
            except InputError as error:
                assert key.split(".")[0] in str(error) or key == "system.sites"
            else:
                assert Experiment.from_dict(json.loads(json.dumps(changed.to_dict()))) == changed


def test_an_open_chain_too_long_to_diagonalise_is_refused():
    with pytest.raises(InputError, match="20,000 or fewer"):
        chain(10**7, boundary="open").system.spectrum()


def test_a_notebook_shows_the_file_with_its_text_escaped():
    shown = chain(noise__device="<b>")._repr_html_()
    assert "sites = 3" in shown and "&lt;b&gt;" in shown
