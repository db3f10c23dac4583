import dataclasses
import json
import os

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from tests.cases import DATA, chain


@pytest.fixture(scope="module")
def result():
    return qcool.run(chain(2, noise__kappa=0.01, protocol__random_times=True), shots=50, seed=3)


def test_a_saved_result_reads_back_whole(result, tmp_path):
    gaps = dataclasses.replace(result, mitigated_energy=np.array([0.1, np.nan, 0.3, np.nan]))
    gaps.save(tmp_path / "r.json")
    loaded = qcool.load_result(tmp_path / "r.json")
    for item in dataclasses.fields(gaps):
        np.testing.assert_equal(getattr(loaded, item.name), getattr(gaps, item.name))
    assert "NaN" not in (tmp_path / "r.json").read_text()
    assert (loaded.seed, loaded.versions["numpy"]) == (3, np.__version__)


def test_a_version_1_file_opens_and_runs_again():
    stored = qcool.load_result(DATA / "result_v1.json")
    assert_allclose(stored.reference_energy[:3], [-0.76536686473, -1.524053768047, -1.739131535858])
    assert_allclose(qcool.run(stored.experiment).energy, stored.energy, rtol=0, atol=1e-12)
    written = json.loads((DATA / "result_v1.json").read_text())
    assert written.keys() - stored.to_dict().keys() == {"format", "version"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "Upgrade qcool"),
        ({"version": "1"}, "no version number"),
        ({"format": "other"}, "not a qcool result file"),
        ({"energy": ["a"]}, "damaged"),
        ({"energy": None}, "damaged"),
        ({"energy": [1.0]}, "damaged"),
        ({"ground_energy": "low"}, "damaged"),
        ({"experiment": {}}, "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, change, message):
    document = json.loads((DATA / "result_v1.json").read_text()) | change
    (tmp_path / "r.json").write_text(json.dumps(document))
    with pytest.raises(qcool.InputError, match=message):
        qcool.load_result(tmp_path / "r.json")


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_earlier_file_whole(result, tmp_path, monkeypatch, fault):
    (tmp_path / "r.json").write_text("earlier")

    def fail(descriptor):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((qcool.QcoolError, KeyboardInterrupt)):
        result.save(tmp_path / "r.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_it_displays_with_its_errors_and_keeps_text_as_text(result):
    marked = dataclasses.replace(result, notes=("<script>",))
    assert "±" in repr(marked)
    assert "&lt;script&gt;" in marked._repr_html_()


def test_a_long_table_keeps_its_first_and_last_rows():
    lines = repr(qcool.run(chain(protocol__cycles=1001), "gaussian")).splitlines()
    cycles = [int(line.split()[0]) for line in lines if line.split()[0].isdigit()]
    assert (cycles[0], cycles[-1]) == (0, 1001)
    assert len(cycles) <= 27


def test_the_plot_draws_on_the_given_axes(result):
    _, axes = plt.subplots()
    assert result.plot(axes) is axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("cycles", "relative energy $e$")
    assert_allclose(axes.lines[0].get_ydata().astype(float), result.reference_relative_energy)
    plt.close()


@pytest.mark.parametrize("changes", [{}, {"boundary": "open"}, {"coupling__g": 0}])
def test_a_saved_steady_state_reads_back_whole(tmp_path, changes):
    steady = qcool.steady_state(chain(4, **changes))
    steady.save(tmp_path / "s.json")
    loaded = qcool.load_steady_state(tmp_path / "s.json")
    for item in dataclasses.fields(steady):
        np.testing.assert_equal(getattr(loaded, item.name), getattr(steady, item.name))


def test_a_version_1_steady_state_opens():
    stored = qcool.load_steady_state(DATA / "steady_state_v1.json")
    assert stored.energy == pytest.approx(qcool.steady_state(stored.experiment).energy)
    assert stored.relative_energy == pytest.approx(0.04996, abs=1e-5)


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_the_log_of_the_fidelity_is_given(boundary):
    result = qcool.run(chain(6, 1.0, boundary), "gaussian")
    assert_allclose(np.exp(result.log_fidelity), result.fidelity)


def test_the_log_of_the_fidelity_does_not_underflow():
    small, large = (qcool.run(chain(sites, 1.0), "gaussian") for sites in (1000, 100_000))
    assert large.fidelity[-1] == 0
    assert large.log_fidelity[-1] == pytest.approx(100 * small.log_fidelity[-1])


def test_infinite_numbers_of_a_steady_state_read_back(tmp_path):
    infinite = {"cooling_rate": np.inf, "log_fidelity": -np.inf}
    rates = np.array([np.inf, 1.0, np.inf])
    steady = dataclasses.replace(qcool.steady_state(chain(4)), mode_cooling_rate=rates, **infinite)
    steady.save(tmp_path / "s.json")
    loaded = qcool.load_steady_state(tmp_path / "s.json")
    assert (loaded.cooling_rate, loaded.fidelity) == (np.inf, 0)
    assert loaded.mode_cooling_rate.tolist() == rates.tolist()


@pytest.mark.parametrize(
    "change",
    [
        {"relative_energy": "low"},
        {"relative_energy": {}},
        {"mode_depth": 1},
        {"notes": "text"},
        {"notes": [1]},
        {"period": 1e999},
        {"many_body": {"energy": 1}},
        {"observables": {"n": [1]}},
        {"state": []},
    ],
)
def test_a_damaged_steady_state_is_refused(tmp_path, change):
    document = json.loads((DATA / "steady_state_v1.json").read_text()) | change
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(qcool.InputError, match="damaged"):
        qcool.load_steady_state(tmp_path / "s.json")
