"""Verdicts and names. test_paper_figures.py computes each figure at a small size."""

import math
from pathlib import Path

import pytest

from qcool.errors import InputError
from qcool.studies.paper import FIGURES, figure_name, paper_figure
from qcool.studies.paper.claims import about, below, of_order


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (about("e", 0.479, 0.488), "agrees"),
        (about("e", 0.479, 0.393), "differs"),
        (about("e", 0.002, 0.0016), "agrees"),
        (about("e", 0.002, 0.0014), "differs"),
        (about("e", 0.1, math.nan), "differs"),
        (of_order("e", 1e-6, 4e-7), "agrees"),
        (of_order("e", 1e-6, 1e-8), "differs"),
        (of_order("e", 1e-6, 1e-8, minimised=True), "lower"),
        (of_order("e", 1e-6, 1e-4, minimised=True), "differs"),
        (below("e", 0.01, 0.02).worded("small"), "differs"),
    ],
)
def test_verdicts_follow_from_the_numbers(claim, verdict):
    assert claim.verdict == verdict


def test_heating_peaks_need_the_doubled_time():
    verdicts = {c.quantity: c.verdict for c in paper_figure("fixed-time").claims}
    assert verdicts["t = 10: highest e_k for k in 15..25"] == "differs"
    assert verdicts["T = 2t: highest e_k for k in 15..25"] == "agrees"


def test_every_data_figure_has_one_entry_and_is_in_the_manual():
    assert len({figure_name(number) for number in range(2, 24)}) == 22 == len(FIGURES) - 2
    manual = (Path(__file__).parents[2] / "docs" / "guides" / "paper.md").read_text()
    assert [name for name in FIGURES if f"`{name}`" not in manual] == []


def test_an_unknown_figure_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean random-times"):
        paper_figure("random-time")
