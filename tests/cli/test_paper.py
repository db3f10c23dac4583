from pathlib import Path

import pytest


@pytest.mark.slow
def test_one_figure(cli):
    found = cli("paper", "4", "--out", "new/folder", "--json").json
    (figure,) = found["figures"]
    assert figure["name"] == "random-times" and sum(found["verdicts"].values()) == 4
    assert {path.name for path in Path("new/folder").iterdir()} == {
        "random-times.json",
        "random-times.png",
    }


@pytest.mark.slow
def test_prints_a_verdict_beside_each_number(cli):
    lines = [line.split() for line in cli("paper", "Fig3").out.splitlines()]
    assert ["e_k", "at", "k", "=", "N/4", "0.01", "0.00154", "differs"] in lines


def test_the_list_computes_nothing(cli):
    assert "Table I" in cli("paper", "--list").out and not list(Path().iterdir())


def test_refusals(cli):
    assert cli("paper", "99").status == 2 and not list(Path().iterdir())
    Path("taken").touch()
    outcome = cli("paper", "4", "--out", "taken")
    assert outcome.status == 2 and "--out taken" in outcome.err
