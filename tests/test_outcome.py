"""A run that ends far from its target says why."""

import re

import pytest

import qcool
from qcool.engines import outcome
from qcool.studies.design.rules import plan
from tests.cases import chain

pytestmark = pytest.mark.slow

DIMER = {"model": "hubbard", "lattice": [2], "interaction": 4, "electrons": 2, "spin": 0}


def note(experiment, engine, **options):
    notes = qcool.run(experiment, engine, **options).notes
    return " ".join(text for text in notes if "did not reach" in text)


@pytest.mark.parametrize(
    ("system", "engine"), [(DIMER, "fock"), ({"sites": 4, "theta": 1}, "gaussian")]
)
def test_too_few_cycles_are_told_how_many_will_do(system, engine):
    designed = qcool.design(chain(system=system).system)
    short = designed.replace({"protocol.cycles": 1, "protocol.initial": "1100"})
    text = note(short, engine)
    assert "protocol.cycles = 1 is too few" in text and "itself" not in text
    needed = int(re.search(r"about (\d+) are needed", text)[1])
    assert not note(short.replace({"protocol.cycles": needed}), engine)
    assert not note(short, engine, explain=False)


@pytest.mark.parametrize(
    ("changes", "engine", "words"),
    [
        ({}, "gaussian", "steady state is itself"),
        ({"noise.kappa": 0.01}, "gaussian", "Noise heats it"),
        ({"noise.two_qubit_error": 0.01}, "matchgate", "qcool budget"),
        (
            {"coupling.modes": [0], "system.theta": "pi/2", "protocol.initial": "1111"},
            "gaussian",
            "never relax",
        ),
        (
            {
                "system": DIMER,
                "coupling": {"g": 0.4, "kind": [{"0^ 0": 1, "1^ 1": 1}]},
                "protocol.initial": "1001",
            },
            "fock",
            "conserves the total spin",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:protocol.initial cannot cool")
def test_a_warm_end_is_given_its_cause(changes, engine, words):
    assert words in note(chain(4, protocol__cycles=40).replace(changes), engine)


@pytest.mark.parametrize(("cycles", "words"), [(2, "still moving"), (80, "all but stopped")])
def test_without_a_steady_state_the_curve_is_judged(cycles, words, monkeypatch):
    monkeypatch.setattr(outcome, "steady_seconds", lambda experiment: 1e9)
    assert words in note(chain(4, protocol__cycles=cycles), "gaussian")


@pytest.mark.parametrize(("temperature", "is_far"), [(0.02, True), (0.5, False)])
def test_the_right_energy_with_the_wrong_weights_is_not_called_thermal(temperature, is_far):
    """The middle level of three sites costs nothing, and the Gibbs state fills half of it."""
    designed = plan(qcool.Lattice(model="spinless", lattice=[3]), temperature)
    result = qcool.run(designed.experiment, "gaussian")
    distance = f"{result.thermal_distance[-1]:.2g}"
    assert result.energy[-1] == pytest.approx(result.thermal_energy, abs=0.01)
    assert f"trace distance to the Gibbs state is {distance}" in designed.summary
    assert ("does NOT reach" in designed.summary) == is_far
    assert any(f"ends {distance} from its Gibbs" in text for text in result.notes) == is_far
