"""The columns that an experiment's observables and temperature add to a sweep."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import pandas
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import qcool
from qcool.studies.sweep import points
from tests.cases import chain

OVER = {"coupling.g": [0.2, 0.4]}
OBSERVABLES = {"hop": {"0^ 1": 1, "1^ 0": 1}, "first": {"0^ 0": 1}}
THERMAL = ["thermal_energy", "thermal_distance", "thermal_relative_entropy"]
EXPERIMENT = chain(2, protocol__cycles=2, protocol__temperature=0.5, observables=OBSERVABLES)
GIBBS = qcool.run(EXPERIMENT.replace({"protocol.initial": {"temperature": 0.5}}), "fock")
TARGETS = {f"target_{name}": curve[0] for name, curve in GIBBS.observables.items()}
POINTS = [EXPERIMENT.replace({"coupling.g": g}) for g in OVER["coupling.g"]]


@pytest.fixture(autouse=True)
def computed(monkeypatch):
    """Compute points in this process, which saves starting workers, and list their tasks."""
    tasks = []

    def here(missing, count):
        for task in missing:
            tasks.append(task)
            yield task, json.loads(json.dumps(points.compute(task)))

    monkeypatch.setattr("qcool.studies.sweep.workers._locally", here)
    yield tasks
    plt.close("all")


def further(scan):
    usual = points.usual_columns(scan.engine)
    return scan.table.drop(columns=[*scan.keys, *usual, "notes", "error"])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["gaussian", "fock", "matchgate", "aer"])
def test_the_columns_are_those_of_a_run(engine):
    table = further(qcool.sweep(EXPERIMENT, OVER, engine))
    for point, row in zip(POINTS, table.to_dict("records"), strict=True):
        result = qcool.run(point, engine)
        expected = {name: result.observables[name][-1] for name in OBSERVABLES}
        expected |= {name: getattr(result, name)[-1] for name in THERMAL[1:]}
        expected["thermal_energy"] = result.thermal_energy
        expected |= TARGETS
        if engine in ("matchgate", "aer"):
            exact = (model := qcool.run(point, "fock")).observables
            expected |= {
                f"reference_{x}": getattr(model, x)[-1] for x in ("fidelity", "particle_number")
            }
            expected |= {f"reference_{name}": exact[name][-1] for name in OBSERVABLES}
        assert row == pytest.approx(expected)


def test_the_columns_are_those_of_the_steady_state():
    scan = qcool.sweep(EXPERIMENT, OVER, "steady")
    for point, row in zip(POINTS, further(scan).to_dict("records"), strict=True):
        steady = qcool.steady_state(point)
        assert row == pytest.approx(
            steady.observables | TARGETS | {x: getattr(steady, x) for x in THERMAL}
        )
    assert {"<hop>", "<first>", "distance to Gibbs"} < set(scan.summary().columns)
    assert "<thermal" not in repr(scan)


def test_shots_give_the_columns_of_a_run_whatever_the_order_of_the_observables():
    current = {"0^ 1": "1j", "1^ 0": "-1j"}
    observables = {"pair": {"0 1": 1, "1^ 0^": 1}, "current": current} | OBSERVABLES
    experiment = POINTS[1].replace({"observables": observables, "protocol.cycles": 1})
    row = further(qcool.sweep(experiment, {"coupling.g": [0.4]}, shots=20, seed=1)).iloc[0]
    last = qcool.run(experiment, shots=20, seed=1).to_dataframe().iloc[-1]
    assert [name for name in row.index if name in observables] == list(observables)
    names = [form.format(x) for x in observables for form in ("{}", "{}_stderr", "reference_{}")]
    assert_allclose(row[names], last[names], atol=1e-12)


def test_an_observable_is_plotted_with_its_error_and_its_reference():
    results = [qcool.run(point, shots=50, seed=1) for point in POINTS]
    axes = qcool.sweep(EXPERIMENT, OVER, shots=50, seed=1).plot(column="first")
    ((line, _, (bars,)),) = axes.containers
    assert_allclose(line.get_ydata().astype(float), [r.observables["first"][-1] for r in results])
    errors = [result.observables_stderr["first"][-1] for result in results]
    assert_allclose([(top - low)[1] / 2 for low, top in bars.get_segments()], errors)
    exact = [result.reference_observables["first"][-1] for result in results]
    assert_allclose(axes.lines[-1].get_ydata(), exact)
    assert_allclose(axes.lines[-2].get_ydata(), TARGETS["target_first"])


def test_the_columns_come_back_from_a_store(tmp_path, computed):
    first = qcool.sweep(EXPERIMENT, OVER, "matchgate", store=tmp_path)
    again = qcool.sweep(EXPERIMENT, OVER, "matchgate", store=tmp_path)
    assert (again.resumed, len(computed)) == (2, 2)
    assert_frame_equal(again.table, first.table, check_exact=True)

    moved = EXPERIMENT.replace({"observables.first": {"1^ 1": 2}})
    assert qcool.sweep(moved, OVER, "matchgate", store=tmp_path).resumed == 0


@pytest.mark.parametrize(
    ("arguments", "column"),
    [
        ("--over coupling.g=0.2,0.4 --engine steady", "hop"),
        ("--over coupling.g=0.2,0.4 --engine matchgate", "reference_hop"),
        ("--over system.sites=1,2,3 --engine fock --set protocol.temperature=1", "thermal_energy"),
        ("--over protocol.temperature=none,1 --engine gaussian", "thermal_distance"),
    ],
)
def test_the_command_plots_such_a_column(cli, monkeypatch, arguments, column):
    drawn = []
    monkeypatch.setattr("qcool.results.style.save_plot", lambda axes, path: drawn.append(axes))
    qcool.save(EXPERIMENT.replace({"protocol.temperature": None}), "cool.toml")
    plot = ["--plot", "a.png", "--column", column, "--out", "a.csv"]
    outcome = cli("sweep", "cool.toml", *arguments.split(), *plot)
    assert outcome.status == 0, outcome.err
    assert_allclose(drawn[0].lines[0].get_ydata().astype(float), pandas.read_csv("a.csv")[column])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--column frist", "did you mean first"),
        ("--column reference_hop --engine fock", "not in the table"),
        ("--column hop_stderr --engine steady", "not in the table"),
        ("--column thermal_energy --set protocol.temperature=none", "not in the table"),
        ("--column hop --set system.sites=1", "system.sites = 1 is too small"),
    ],
)
def test_the_command_refuses_a_missing_column_before_the_work(cli, computed, arguments, message):
    qcool.save(EXPERIMENT, "cool.toml")
    over = ["--over", "coupling.g=0.2,0.4"]
    outcome = cli("sweep", "cool.toml", *over, "--plot", "a.png", *arguments.split())
    assert outcome.status == 2 and message in outcome.err
    assert not computed and list(Path().iterdir()) == [Path("cool.toml")]


FREE = chain(system={"model": "spinless", "lattice": [3], "disorder": 1}, protocol__cycles=2)


def test_an_average_is_the_mean_of_the_runs_with_its_standard_error(cli):
    experiment = FREE.replace({"observables": OBSERVABLES})
    qcool.save(experiment, "e.toml")
    command = (
        "sweep e.toml --engine gaussian --over system.disorder=1,2 --average system.seed=0:3:4"
    )
    rows = cli(*command.split(), "--json", "--out", "a.csv").json["points"]
    assert [row["system.disorder"] for row in rows] == [1, 2] and "system.seed" not in rows[0]
    for row in rows:
        keys = [{"system.disorder": row["system.disorder"], "system.seed": n} for n in range(4)]
        runs = [qcool.run(experiment.replace(k), "gaussian").to_dataframe().iloc[-1] for k in keys]
        for name in ("relative_energy", "first", "target_first"):
            values = pandas.DataFrame(runs)[name]
            assert [row[name], row[f"{name}_stderr"]] == pytest.approx(
                [values.mean(), values.sem()]
            )
    again = cli(*command.split()).out
    assert "Resumed: 8" in again and "mean of 4 over system.seed" in again and "±" in again
    assert cli("show", "a.csv").status == 0


def test_an_average_that_lacks_a_sample_is_not_given():
    average = {"system.electrons": [1, 4]}
    scan = qcool.sweep(FREE, {"system.lattice": [3, 4]}, "gaussian", average=average)
    assert scan.to_dataframe()["energy"].isna().tolist() == [True, False]
    assert (scan.failed, scan.samples["energy"].count()) == (1, 3)
    with pytest.raises(qcool.InputError, match="two or more"):
        qcool.sweep(FREE, {}, average={"system.seed": [0]})


def test_each_point_is_designed_anew_and_keeps_what_the_user_chose(tmp_path):
    kept = {"observables": OBSERVABLES, "noise.kappa": 1e-4, "protocol.temperature": 2}
    experiment = FREE.replace(kept | {"protocol.initial": "101"})
    arguments = {"design": True, "changes": {"protocol.cycles": 3}, "store": tmp_path}
    over = {"system.lattice": [2, 4]}
    scan = qcool.sweep(experiment, over, "gaussian", **arguments)
    for length, row in zip(over["system.lattice"], scan.table.to_dict("records"), strict=True):
        own = qcool.design(FREE.replace({"system.lattice": length}).system, 2)
        result = qcool.run(own.replace(kept | {"protocol.cycles": 3}), "gaussian")
        wanted = result.energy[-1], result.observables["hop"][-1], result.thermal_energy
        assert (row["energy"], row["hop"], row["thermal_energy"]) == pytest.approx(wanted)
    assert qcool.sweep(experiment, over, "gaussian", **arguments).resumed == 2


@pytest.mark.parametrize(
    "function",
    [
        lambda W: {"0^ 0": -W, "1^ 1": 1},
        lambda point: qcool.CustomSystem(hamiltonian={"0^ 0": -point["W"], "1^ 1": 1}),
        lambda W: qcool.design({"0^ 0": -W, "1^ 1": 1}),
    ],
)
def test_a_function_gives_each_point_its_system_or_experiment(function):
    scan = qcool.sweep(function, {"W": [1, 2]}, "gaussian", changes={"observables.n": {"0^ 0": 1}})
    assert_allclose(scan.table[["energy", "n"]], [[-1, 1], [-2, 1]], atol=0.01)
    assert scan.plot().get_xlabel() == "$W$"


def test_a_store_is_shown_with_all_that_tells_its_points_apart(cli):
    for engine in ("gaussian", "fock"):
        qcool.sweep(FREE, {"protocol.cycles": [1, 2]}, engine, design=True, store="kept")
    lines = [line.split() for line in cli("show", "kept").out.splitlines()]
    assert lines[2][:2] == ["engine", "design.protocol.cycles"]
    assert {tuple(line[:2]) for line in lines[4:8]} == {
        (engine, cycles) for engine in ("gaussian", "fock") for cycles in "12"
    }


@pytest.mark.parametrize("key", ["energy", "n", "error"])
def test_a_result_never_replaces_the_swept_values_in_their_column(key, computed):
    changes = {"observables.n": {"0^ 0": 1}}
    with pytest.raises(qcool.InputError, match=f"{key} is also a column"):
        qcool.sweep(lambda point: {"0^ 0": point[key]}, {key: [1, 2]}, "gaussian", changes=changes)
    assert not computed


def test_a_row_says_when_its_filling_is_not_the_one_that_was_stated():
    experiment = chain(system={"hamiltonian": {"0^ 0": -1, "1^ 1": 1}, "electrons": 2})
    with pytest.warns(UserWarning, match="has 2 electrons"):
        scan = qcool.sweep(experiment, {"coupling.g": [0.1]}, "fock")
    assert "has 2 electrons" in scan.table["notes"][0]


@pytest.mark.slow
@pytest.mark.parametrize("design", [False, True])
def test_a_sweep_over_hamiltonians_keeps_the_filling(design):
    def dimer(u):
        hops = {f"{p}^ {p ^ 2}": -1 for p in range(4)}
        return hops | {"0^ 0 1^ 1": u, "2^ 2 3^ 3": u}

    experiment = qcool.design(qcool.CustomSystem(hamiltonian=dimer(4), electrons=2, spin=0))
    over = {"system.hamiltonian": {u: dimer(u) for u in (2, 12)}}
    scan = qcool.sweep(experiment, over, "fock", design=design, changes={"protocol.cycles": 2})
    assert_allclose(scan.table["particle_number"], 2)
    assert_allclose(scan.table["ground_energy"], [(u - (u**2 + 16) ** 0.5) / 2 for u in (2, 12)])
