"""The driver, on a cost with two wells; and what every search does when it is interrupted."""

import numpy as np
import pytest

import qcool
from qcool.studies.training import driver
from qcool.studies.training.descent import Search
from qcool.studies.training.driver import Driver, Effort
from qcool.studies.training.family import Family
from tests.cases import chain


def two_wells(x):
    """Is 0.01 at x = 1, and about 0.4 near x = -1."""
    value = (x[0] ** 2 - 1) ** 2 + 0.1 * (x[0] - 1) ** 2 + 0.01
    return float(value), 4 * x * (x**2 - 1) + 0.2 * (x - 1)


class Wells(Family):
    bounds = ((None, None),)
    experiment = controls = None

    def __init__(self, floor=0.0):
        self.name, self.floor = f"wells above {floor}", floor

    def starts(self, count, rng, found):
        return [np.array([x]) for x in (-1.1, 1.3, -0.9)][:count]

    def cost(self, bench):
        return lambda x: (two_wells(x)[0] + self.floor, two_wells(x)[1])


class Bench:
    def seconds(self, family):
        return 0.01


def test_the_best_start_is_polished_and_progress_only_rises():
    shares = []
    search = Driver(0, lambda done, total: shares.append(done / total), seconds=0.3)
    best = search.train(Wells(), Bench(), Effort(3, 2, 50))
    assert (best.value, best.x[0]) == pytest.approx((0.01, 1), abs=1e-4)
    assert search.best.value == search.trials[best.family.name] == best.value
    assert shares == sorted(shares) and shares[0] < 0.1 < shares[-1] < 1


def test_deepening_ends_after_two_families_without_gain():
    families = map(Wells, (3, 2, 2.5, 1, 1.001, 1.5, 0))
    found = Driver(0, lambda *_: None, 1).deepen(families, Bench(), lambda _: Effort(2, 5, 20))
    assert [each.family.floor for each in found] == [3, 2, 2.5, 1, 1.001, 1.5]


@pytest.mark.parametrize("method", ["L-BFGS-B", "SLSQP"])
def test_bounds_hold_and_a_low_enough_cost_ends_a_descent(method):
    start = np.array([3.0])
    assert Search(two_wells, [(2, None)], method=method).descend(start, 50).x == pytest.approx([2])
    assert 0.02 < Search(two_wells, enough=60, method=method).descend(start, 50).value <= 60


@pytest.mark.slow
def test_several_cores_give_the_answer_of_one(monkeypatch):
    monkeypatch.setattr(driver, "_PARALLEL_SECONDS", 0)
    found = []
    for cores in (1, 2):
        monkeypatch.setattr(driver, "_cores", lambda cores=cores: cores)
        found.append(qcool.optimize(chain(6, 1.0, coupling__range=0.5), starts=4, seed=3))
    assert found[0].experiment == found[1].experiment


def interrupted_after(calls, monkeypatch):
    """Make Ctrl-C arrive once, in the middle of a descent."""
    record, count = Driver.record, iter(range(10**9))

    def interrupting(self, *arguments):
        record(self, *arguments)
        if next(count) == calls:
            raise KeyboardInterrupt

    monkeypatch.setattr(Driver, "record", interrupting)


@pytest.mark.parametrize(
    ("changes", "engine"),
    [({"coupling__sequential": True}, "gaussian"), ({"noise__two_qubit_error": 0.01}, "matchgate")],
)
def test_an_interrupted_search_saves_its_best_so_far(changes, engine, cli, monkeypatch):
    qcool.save(given := chain(3, 0.3, coupling__g=0.01, **changes), "given.toml")
    interrupted_after(8, monkeypatch)
    outcome = cli("optimize", "given.toml", "--out", "best.toml", "--report", "best.json")
    assert outcome.status == 130 and "The search was interrupted" in outcome.out
    saved, best = cli("show", "best.json", "--json").json, qcool.load("best.toml")
    assert qcool.Optimum.from_dict(saved).experiment == best != given
    assert saved["relative_energy"] == pytest.approx(qcool.run(best, engine).relative_energy[-1])
    assert saved["relative_energy"] < saved["initial_relative_energy"]


def test_an_interrupted_comparison_keeps_its_rows(monkeypatch):
    interrupted_after(5, monkeypatch)
    with pytest.raises(KeyboardInterrupt) as interruption:
        qcool.compare(chain(3, noise__kappa=0.01), robustness=False)
    cooling, ramp, layers, _ = interruption.value.best.methods.values()
    for row in (cooling, ramp):
        again = qcool.run(row.experiment, "gaussian").relative_energy[-1]
        assert row.relative_energy == pytest.approx(again)
    assert layers.relative_energy is None and "interrupted" in layers.description
