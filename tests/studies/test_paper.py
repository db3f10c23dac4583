import json
import math
from pathlib import Path

import pytest

from qcool.errors import InputError
from qcool.studies.paper import FIGURES, figure_name, paper_figure
from qcool.studies.paper.claims import about, below, of_order


def ours(name):
    return {claim.quantity: claim.ours for claim in paper_figure(name).claims}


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


def test_the_ground_state_takes_a_time_of_order_n_to_the_fourth():
    exponent, fidelity = ours("ground-state").values()
    assert exponent == pytest.approx(4, abs=0.02) and fidelity > 0.8


def test_heating_peaks_need_the_doubled_time():
    verdicts = {c.quantity: c.verdict for c in paper_figure("fixed-time").claims}
    assert verdicts["t = 10: highest e_k for k in 15..25"] == "differs"
    assert verdicts["T = 2t: highest e_k for k in 15..25"] == "agrees"


def test_noisy_optima_match_the_paper_at_four_times_the_noise():
    values = list(ours("reoptimised").values())
    assert values[1:4] == pytest.approx([0.019, 0.055, 0.145], rel=0.01)
    assert values[4:] == pytest.approx([0.025, 0.066, 0.187, 0.413], rel=0.03)


@pytest.mark.parametrize("name", ["dsp-bound", "noise", "environment-dsp"])
def test_a_figure_is_saved_with_its_data(name, tmp_path):
    figure = paper_figure(name)
    figure.save(tmp_path)
    document = json.loads((tmp_path / f"{name}.json").read_text())
    assert (document["format"], document["version"]) == ("qcool-figure", 1)
    assert [claim["ours"] for claim in document["claims"]] == [c.ours for c in figure.claims]
    for panel in document["panels"]:
        for values in panel.get("z") or [series["y"] for series in panel["series"]]:
            assert len(values) == len(panel["x"]) and None not in values
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_every_data_figure_has_one_entry_and_is_in_the_manual():
    assert len({figure_name(number) for number in range(2, 24)}) == 22 == len(FIGURES) - 2
    manual = (Path(__file__).parents[2] / "docs" / "paper.md").read_text()
    assert [name for name in FIGURES if f"`{name}`" not in manual] == []


def test_an_unknown_figure_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean random-times"):
        paper_figure("random-time")
