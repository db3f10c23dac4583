"""`qcool show`, CSV, and the plots that compare results."""

import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas
import pytest

import qcool
from tests.cases import DATA, chain

EXPERIMENT = chain(observables={"=first": {"0^ 0": 1}}, protocol__temperature=0.5)


@pytest.fixture(autouse=True)
def _closed_plots():
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name", "shown"),
    [
        (["run", "--engine", "fock", "--state"], "r.json", "<=first>"),
        (["run", "--engine", "fock"], "r.csv", "thermal_distance"),
        (["steady", "--set", "system.boundary=open", "--state"], "s.json", "Gibbs"),
        (["steady", "--set", "system.boundary=open"], "s.csv", "mode_depth"),
        (["export"], "c.qasm", "cz_per_cycle"),
        (["export"], "c.qpy", "cz_per_cycle"),
    ],
)
def test_what_a_command_saves_is_shown(command, name, shown, cli):
    qcool.save(EXPERIMENT, "e.toml")
    made = cli(command[0], "e.toml", *command[1:], "--out", name, "--json").json
    assert shown in cli("show", name).out
    content = cli("show", name, "--json").json
    if name.endswith(".json"):
        assert content.items() <= made.items() and content["state"]
        assert cli("show", name, "--plot", "p.png", "--matrix", "anomalous").status == 0
    elif name.startswith("c."):
        assert content["observables"] == made["observables"] != {}
    else:
        assert "nothing for --plot" in cli("show", name, "--plot", "p.png").err


@pytest.mark.parametrize(
    ("path", "shown"),
    [
        (DATA / "result_v1.json", "Cooling"),
        (DATA / "steady_state_v1.json", "Steady state"),
        (DATA / "job_v1.json", "predicted"),
        (DATA.parent / "model" / "data" / "experiment_v1.toml", "protocol.cycles"),
        (DATA.parent / "studies" / "data" / "sweep_point_v1.json", "relative_energy"),
        (DATA.parent / "studies" / "data" / "comparison_v1.json", "adiabatic"),
        (DATA.parent / "studies" / "data", "finished points"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_files_of_the_first_version_are_shown(path, shown, cli):
    assert shown in cli("show", path).out


def test_a_figures_data_is_shown(cli):
    qcool.paper_figure("dsp-bound").save(".")
    assert "verdict" in cli("show", "dsp-bound.json").out
    assert "image viewer" in cli("show", "dsp-bound.png").err


def test_other_files_are_refused_and_a_plot_never_replaces_the_file_shown(cli):
    Path("notes.txt").write_text("nothing")
    assert "no file that qcool saved" in cli("show", "notes.txt").err
    assert "cannot be read" in cli("show", "missing.json").err
    shutil.copy(DATA / "result_v1.json", "r.png")
    assert "an input" in cli("show", "r.png", "--plot", "r.png").err


def test_a_result_without_its_energy_is_called_damaged(tmp_path):
    text = (DATA / "result_v1.json").read_text().replace('"energy"', '"lost"')
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(qcool.InputError, match="damaged: it lacks 'energy'"):
        qcool.load_result(tmp_path / "r.json")


def test_a_csv_holds_every_curve_at_full_precision_and_no_formula(cli):
    qcool.save(EXPERIMENT, "e.toml")
    assert cli("run", "e.toml", "--engine", "matchgate", "--out", "curve.csv").status == 0
    table, result = (
        pandas.read_csv("curve.csv", float_precision="round_trip"),
        qcool.run(EXPERIMENT, "matchgate"),
    )
    assert table["cycle"].tolist() == [0, 1, 2, 3]
    assert np.array_equal(table["reference_relative_energy"], result.reference_relative_energy)
    assert np.array_equal(table["'=first"], result.observables["=first"])
    assert np.array_equal(result.to_dataframe()["reference_=first"], table["reference_=first"])


def test_a_saved_result_keeps_its_observables_and_both_states(tmp_path):
    result = qcool.run(EXPERIMENT, state=True)
    result.save(tmp_path / "r.json")
    loaded = qcool.load_result(tmp_path / "r.json")
    assert loaded.to_dict() == result.to_dict()
    assert loaded.state == result.state != loaded.reference_state == result.reference_state


def test_results_share_axes_without_repeating_the_legend():
    axes = None
    for steps, label in ((1, "one $tep"), (2, None), (3, None)):
        result = qcool.run(chain(circuit__steps=steps), "matchgate")
        axes = result.plot(axes, label=label)
    names = [text.get_text() for text in axes.get_legend().get_texts()]
    assert names == ["exact", r"one \$tep", "matchgate", "matchgate (2)"]
    other = qcool.run(chain(coupling__g=0.1), "matchgate").plot(axes, label="weak")
    assert other.get_legend().get_texts()[-2].get_text() == "weak, exact"


def test_any_curve_is_plotted_beside_the_exact_one():
    result = qcool.run(EXPERIMENT, state=True)
    exact, own, _ = result.plot(observable="=first").lines
    assert np.array_equal(own.get_ydata(), result.observables["=first"])
    assert np.array_equal(exact.get_ydata(), result.reference_observables["=first"])
    assert result.plot().lines[-1].get_ydata()[0] == result.relative(result.thermal_energy)
    images = [panel.images[0].get_array() for panel in result.plot_state().figure.axes[:2]]
    assert np.array_equal(
        images, np.abs([result.state.correlation, result.reference_state.correlation])
    )
    with pytest.raises(qcool.InputError, match="did you mean fidelity"):
        result.plot(observable="fidelty")
    with pytest.raises(qcool.InputError, match="state=True"):
        qcool.run(EXPERIMENT, "fock").plot_state()


def test_a_tiny_fidelity_is_shown_as_the_number():
    result = qcool.run(chain(50, 1.2, protocol__initial="mixed", protocol__cycles=0), "gaussian")
    assert result.table().columns["fidelity"] == [f"{2.0**-50:.3e}"]


def test_the_version(cli):
    assert cli("--version").out == f"qcool {qcool.run(chain(), 'fock').versions['qcool']}\n"


@pytest.mark.parametrize(
    "style",
    [
        {"sep": ";", "decimal": ","},
        {"quoting": 1},
        {"sep": "\t", "encoding": "utf-16"},
        {"sep": ";"},
    ],
)
def test_a_csv_that_a_spreadsheet_saved_again_is_shown(style, cli):
    qcool.run(chain(2), "gaussian").save("ours.csv")
    pandas.read_csv("ours.csv", float_precision="round_trip").to_csv(
        "again.csv", index=False, **style
    )
    assert cli("show", "again.csv", "--json").json == cli("show", "ours.csv", "--json").json


def test_a_table_with_edited_columns_is_shown_and_never_replaced(cli):
    Path("s.csv").write_text("coupling.g,energy,remark\n0.1,-1.5,mine\n")
    assert cli("show", "s.csv", "--json").json["rows"][0]["energy"] == -1.5
    with pytest.raises(qcool.InputError, match="no file that qcool recognises"):
        qcool.save(chain(2), "s.csv")


def test_no_text_of_a_user_steers_the_terminal(cli):
    text = "a\x1b[2J\x9b\r"
    result = qcool.run(chain(system={"hamiltonian": {"0^ 0": 1}, "notes": text}), "gaussian")
    result.save("r.json")
    Path("r.csv").write_text(f'cycle,energy,"{text}"\n0,1,"{text}"\n', encoding="utf-8")
    for shown in (repr(result), cli("show", "r.json").out, cli("show", "r.csv").out):
        assert r"a\x1b[2J\x9b" in shown and not {"\x1b", "\x9b", "\r"} & set(shown)
