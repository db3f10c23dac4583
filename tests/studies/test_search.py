import numpy as np
import pytest

from qcool.studies.training.descent import Search, by_differences


def two_wells(x):
    """Is 0.01 at x = 1, and about 0.4 near x = -1."""
    return float((x[0] ** 2 - 1) ** 2 + 0.1 * (x[0] - 1) ** 2 + 0.01)


@pytest.mark.parametrize("method", ["L-BFGS-B", "SLSQP"])
def test_the_best_start_is_polished_and_progress_only_rises(method):
    shares, search = [], Search(by_differences(two_wells, 1e-8), method=method)
    starts = [np.array([x]) for x in (-1.1, 1.3, -0.9)]
    best = search.best_of(starts, 2, 50, lambda done, total: shares.append(done / total))
    assert (best.value, best.x[0]) == pytest.approx((0.01, 1), abs=1e-4)
    assert shares == sorted(shares) and shares[0] < 0.05 and shares[-1] == 1


def test_bounds_hold_and_a_low_enough_cost_ends_the_search():
    cost, start = by_differences(two_wells), np.array([3.0])
    assert Search(cost, [(2, None)]).descend(start, 50).x == pytest.approx([2])
    assert 0.02 < Search(cost, enough=20).best_of([start], 50, 50).value <= 20
