import csv
import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openfermion
import psutil
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import qcool
from qcool.engines.steady import steady_state
from qcool.errors import InputError
from qcool.studies.sweep import points, sweep, workers
from qcool.studies.sweep.grid import parse_axes
from tests.cases import chain
from tests.model.systems import cooling

pytestmark = pytest.mark.slow

GRID = {"coupling.g": [0.01, 0.1, 1.0], "system.sites": [1, 2, 3]}
STORED = Path(__file__).parent / "data" / "sweep_point_v1.json"


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    ports = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, **settings, **ports) as running:
        yield running


@pytest.fixture(scope="module")
def swept():
    return sweep(chain(), GRID, "fock", workers=1)


def same(ours, theirs):
    assert_frame_equal(ours.table, theirs.table, check_exact=True)


def test_rows_are_the_runs_and_a_failed_point_stops_nothing(swept):
    rows = swept.to_dict()["points"]
    assert [(row["coupling.g"], row["system.sites"]) for row in rows] == [
        (g, n) for g in GRID["coupling.g"] for n in GRID["system.sites"]
    ]
    for row in rows:
        if row["system.sites"] == 1:
            assert row["energy"] is None and "system.sites = 1 is too small" in row["error"]
            continue
        result = qcool.run(chain(row["system.sites"], coupling__g=row["coupling.g"]), "fock")
        for name in ("energy", "relative_energy", "fidelity", "particle_number"):
            assert row[name] == pytest.approx(getattr(result, name)[-1], abs=1e-12)
    assert swept.failed == 3 and "and 2 more: system.sites = 1" in repr(swept)


def test_the_table_is_the_same_for_any_workers(swept, cluster):
    same(sweep(chain(), GRID, "fock", workers=3), swept)
    with cluster.get_client() as client:
        same(sweep(chain(), GRID, "fock", scheduler=client), swept)
        assert client.status == "running"


def test_shots_follow_the_seed_as_in_a_run():
    experiment = chain(2, protocol__cycles=1)
    table = sweep(
        experiment, {"circuit.steps": [1, 2]}, shots=50, seed=np.int64(3), workers=1
    ).table
    result = qcool.run(experiment.replace({"circuit.steps": 2}), shots=50, seed=3)
    assert table["energy"][1] == result.energy[-1]
    assert table["relative_energy_stderr"][1] == result.energy_stderr[-1] / result.energy_scale
    assert table["reference_energy"][1] == pytest.approx(result.reference_energy[-1])


def test_steady_states_over_labelled_hamiltonians(cluster):
    operators = {
        "level": openfermion.FermionOperator("0^ 0", 0.8),
        "interacting": openfermion.fermi_hubbard(2, 1, 1, 4),
    }
    over = {"system.hamiltonian": operators}
    table = sweep(cooling({"1^ 1": 1}), over, "steady", scheduler=cluster.scheduler_address).table
    assert table["system.hamiltonian"].tolist() == list(operators)
    steady = steady_state(cooling(operators["level"]))
    assert table["cooling_rate"][0] == pytest.approx(steady.cooling_rate)
    assert table["relative_energy"][0] == pytest.approx(steady.relative_energy)
    interacting = steady_state(cooling(operators["interacting"]))
    assert table["energy"][1] == pytest.approx(interacting.energy)


@pytest.mark.parametrize("where", ["here", "dask"])
def test_a_sweep_killed_half_way_resumes_to_the_same_table(where, tmp_path, request):
    scheduler = request.getfixturevalue("cluster").scheduler_address if where == "dask" else None
    qcool.save(chain(), tmp_path / "cool.toml")
    over = {"coupling.g": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]}
    # The script has no main guard, and stalls after three points until it is killed.
    (tmp_path / "script.py").write_text(
        "import time\nfrom qcool.studies.sweep import sweep\n"
        "def stall(done, total):\n    if done == 3: print(flush=True); time.sleep(60)\n"
        f"sweep('cool.toml', {over}, 'fock', store='kept', scheduler={scheduler!r}, progress=stall)"
    )
    command = [sys.executable, "script.py"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as script:
        script.stdout.readline()
        children = psutil.Process(script.pid).children()
        script.kill()
    deadline = time.monotonic() + 30
    while any(map(is_alive, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(is_alive, children))

    resumed = sweep(chain(), over, "fock", store=tmp_path / "kept", scheduler=scheduler)
    assert resumed.resumed == 3
    same(resumed, sweep(chain(), over, "fock", workers=1))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def own_workers():
    children = filter(is_alive, psutil.Process().children())
    return [child for child in children if "import serve" in " ".join(child.cmdline())]


def test_a_dead_worker_costs_one_point_which_is_tried_again(tmp_path):
    def kill_once(done, total):
        if done == 1:
            own_workers()[0].kill()

    over = {"protocol.cycles": [1, 5000, 2]}
    result = sweep(chain(), over, "fock", workers=1, store=tmp_path, progress=kill_once)
    assert result.failed == 1 and "status -9" in result.table["error"][1]
    again = sweep(chain(), over, "fock", workers=1, store=tmp_path)
    assert (again.resumed, again.failed) == (2, 0)


def test_ctrl_c_ends_the_workers_and_keeps_the_finished_points(tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    over = {"protocol.cycles": [1, 10**7, 10**7 - 1]}
    with pytest.raises(KeyboardInterrupt):
        sweep(chain(), over, "fock", workers=1, store=tmp_path, progress=interrupt)
    assert not own_workers() and len(list(tmp_path.iterdir())) == 1


def test_the_store_goes_by_content(tmp_path, cluster):
    def resumed(values, experiment=None, engine="fock"):
        options = {"store": tmp_path, "scheduler": cluster.scheduler_address}
        return sweep(experiment or chain(), {"coupling.g": values}, engine, **options).resumed

    assert resumed([0.25, 0.5]) == 0
    assert resumed(["1/2", 0.75, 0.25]) == 2
    first, second, _ = tmp_path.iterdir()
    shutil.copy(first, second)
    first.write_text(first.read_text()[:100])
    assert resumed([0.25, 0.5, 0.75]) == 1
    assert resumed([0.25], chain(noise__kappa=1e-9)) == resumed([0.25], engine="gaussian") == 0


def test_a_version_one_point_is_still_found(tmp_path, monkeypatch):
    document = json.loads(STORED.read_text())
    monkeypatch.setattr(points, "_RELEASE", document["task"]["qcool"])
    shutil.copy(STORED, tmp_path / "4065f17cdb93f2c006b0a1161f16e49e.json")
    result = sweep(chain(), {"coupling.g": [0.3]}, "fock", store=tmp_path)
    assert result.resumed == 1
    assert result.table["energy"][0] == pytest.approx(qcool.run(chain(), "fock").energy[-1])


def test_the_csv_is_exact_and_holds_no_formula(tmp_path, cluster):
    words = ["=1+1", " @sum(a1)", "-x", "a;+b", "open"]
    over = {"system.boundary": words, "system.theta": ["-pi/3"]}
    result = sweep(chain(), over, "fock", scheduler=cluster.scheduler_address)
    result.save(tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["system.boundary"] for row in rows] == [
        "'=1+1",
        "' @sum(a1)",
        "'-x",
        "a;'+b",
        "open",
    ]
    assert float(rows[-1]["energy"]) == result.table["energy"].iloc[-1] < 0
    assert float(rows[-1]["system.theta"]) == -np.pi / 3
    assert rows[0]["energy"] == "" and "@sum" in result._repr_html_()


def test_plots_put_each_number_at_its_keys(swept):
    expected = swept.table["fidelity"].to_numpy().reshape(3, 3).T
    heat = swept.plot(column="fidelity")
    assert (heat.get_xlabel(), heat.get_ylabel(), heat.get_xscale()) == (
        "coupling $g$",
        "sites $N$",
        "log",
    )
    assert_allclose(heat.collections[0].get_array().filled(np.nan), expected)
    lines = swept.plot(column="fidelity", lines=True)
    assert_allclose([np.asarray(line.get_ydata(), float) for line in lines.lines], expected)
    with pytest.raises(InputError, match="empty on the fock engine"):
        swept.plot(column="energy_stderr")
    plt.close("all")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1, 0.2", [0.1, 0.2]),
        ("0,1,2", [0, 1, 2]),
        ("-0.3:0.3:7", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("2:8:4", [2, 4, 6, 8]),
        ("1e-4:1:5:log", [1e-4, 1e-3, 1e-2, 0.1, 1]),
        ("0:π:2", [0, np.pi]),
        ("pi/8,none,true", ["pi/8", None, True]),
        ("[[1, 2], { count = 3 }]", [[1, 2], {"count": 3}]),
    ],
)
def test_values_on_the_command_line(text, values):
    assert parse_axes([f"key={text}"]) == {"key": values}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--over coupling.g", "has no values"),
        ("--over coupling.gg=1,2", "did you mean g"),
        ("--over coupling.g=0,1,0,2", "decimal comma"),
        ("--over coupling.g=0,05", "decimal comma"),
        ("--over coupling.g=0,1:0,5:3", "decimal comma"),
        ("--over coupling.g=1,,2", "empty value"),
        ("--over coupling.g=0:1", "start:stop:count"),
        ("--over coupling.g=0:1:0.1", "not a whole number"),
        ("--over coupling.g=0:1:3:log", "crosses 0"),
        ("--over coupling.g=0:1:1000 --over protocol.time=0:1:1000", "1,000,000 points"),
        ("--over coupling.g=1,2 --over Coupling.G=3", "given twice"),
        ("--over coupling.g=1,2 --set coupling.g=3", "given twice"),
        ("--over coupling.range=0,1", "changes nothing"),
        ("--over coupling.g=1,2 --engine stedy", "did you mean steady"),
        ("--over coupling.g=1,2 --engine steady --shots 9", "shots = 9"),
        ("--over coupling.g=1 --engine fock --shots 9", "shots = 9"),
        ("--over coupling.g=1,2 --workers 0", "workers = 0"),
        ("--over coupling.g=1,2 --workers 2 --scheduler unused", "drop one"),
        ("--over coupling.g=1,2 --store cool.toml", "name a folder"),
        ("--over coupling.g=1,2 --out a.xlsx", "end it in .csv"),
        ("--over coupling.g=1,2 --lines", "add --plot"),
        ("--over coupling.g=1,2 --plot a.png --column fidelty", "did you mean fidelity"),
        ("--over a=1,2 --over b=1,2 --over c=1,2 --plot a.png", "one or two keys"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    qcool.save(chain(), "cool.toml")
    outcome = cli("sweep", "cool.toml", *arguments.split())
    assert outcome.status == 2 and message in outcome.err
    assert not list(Path().glob("*/*.json"))


@pytest.mark.parametrize("over", [{}, [1], {"coupling.g": 1}, {"coupling.g": "12"}, {"a": []}])
def test_a_bad_grid_is_refused(over):
    with pytest.raises(InputError, match=r"values|nothing to sweep"):
        sweep(chain(), over)


def test_a_scheduler_that_is_not_running_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="that the scheduler is running"):
            sweep(chain(), GRID, "fock", scheduler=address)


def test_the_command_writes_its_table_and_plot_and_resumes(cli):
    qcool.save(chain(), "cool.toml")
    command = ["sweep", "cool.toml", "--over", "coupling.range=0,1", "--engine", "fock"]
    command += ["--set", "coupling.lambda=none", "--workers", 1]
    first = cli(*command, "--json", "--out", "a.csv", "--plot", "a.png").json
    wide = qcool.run(chain(coupling={"g": 0.3, "range": 1, "mu": {0: 1}}), "fock")
    assert first["points"][1]["energy"] == pytest.approx(wide.energy[-1])
    assert Path("a.csv").read_text().startswith("coupling.range,relative_energy,energy,")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "Resumed: 2 of the points" in cli(*command).out


def test_a_slow_rate_is_not_shown_as_none():
    shown = sweep(chain(), {"coupling.g": [0, 1e-8]}, "steady", workers=1).summary()
    never, slow = shown.columns["cooling rate"]
    assert never == "never relaxes"
    assert float(slow) / steady_state(chain(coupling__g=1e-8)).cooling_rate == pytest.approx(
        1, 1e-5
    )
