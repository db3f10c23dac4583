"""Submitting cycles that are given as gates."""

import numpy as np
import pytest

import qcool
from qcool.backends import aer
from qcool.backends.ibm import prediction
from tests.backends.cycles import brick_cycle, hubbard, spinless

pytestmark = pytest.mark.slow

BOSTON = {"device": "fake_boston", "case": "cautious"}
DIMER = brick_cycle(hubbard(2), (0, 3), 3, (0, 2), noise=BOSTON, protocol__cycles=2)


def send(experiment, **options):
    options = {"backend": "fake_boston", "shots": 20_000, "preview": lambda _: None} | options
    return qcool.submit(experiment, **options)


@pytest.mark.parametrize(
    ("experiment", "options"),
    [
        (DIMER, {"zne": [1, 3], "decouple": True, "cycles": [2]}),
        (DIMER.replace({"noise.case": "optimistic"}), {"twirl": False}),
        (DIMER.replace({"noise.relaxation": "thermal"}), {"draws": 8, "cycles": [1]}),
        (brick_cycle(spinless(4, 0), (), noise=BOSTON, protocol__cycles=1), {}),
    ],
)
def test_a_rehearsal_agrees_with_aer(experiment, options, tmp_path):
    planned = send(experiment, out=tmp_path / "job.json", **options)
    result, cycles = qcool.fetch(tmp_path / "job.json"), options.get("cycles", slice(None))
    exact = aer.run(experiment.replace({"noise.relaxation": "twirled"})).energy
    assert np.abs((result.energy - exact) / result.energy_stderr)[cycles].max() < 3.5
    assert planned.predicted_energy[cycles] == pytest.approx(exact[cycles], abs=0.01)
    if result.mitigated_energy is not None:
        gaps = result.mitigated_energy - planned.predicted_mitigated_energy
        assert np.abs(gaps / result.mitigated_energy_stderr)[cycles].max() < 3.5


def test_the_cost_and_the_warnings_come_before_the_assumptions():
    lines = repr(send(DIMER.replace({"noise.two_qubit_error": 0.5}), dry_run=True))
    assert max(lines.index("QPU time"), lines.index("shows no cooling")) < lines.index("crosstalk")


def test_a_preview_by_trajectories_covers_the_exact_one_and_is_stored(monkeypatch, tmp_path):
    experiment = DIMER.replace({"noise.case": "optimistic"})
    exact = send(experiment, dry_run=True)
    plan = prediction._aer_plan
    monkeypatch.setattr(prediction, "_aer_plan", lambda each: plan(each).using("trajectories"))
    sampled = send(experiment, out=tmp_path / "job.json", shots=64)
    assert not exact.predicted_errors
    for name, attribute in (
        ("energy", "predicted_energy"),
        ("cautious energy", "cautious_energy"),
        ("mitigated energy", "predicted_mitigated_energy"),
    ):
        gaps = getattr(sampled, attribute) - getattr(exact, attribute)
        assert np.all(np.abs(gaps) < 3.5 * sampled.predicted_errors[name])
    assert "predicted energy has a standard error" in str(qcool.fetch(tmp_path / "job.json"))


def test_a_long_chain_is_previewed_with_error_bars(monkeypatch):
    monkeypatch.setattr(prediction, "_USUAL_SECONDS", 0.1)
    experiment = brick_cycle(spinless(20, 0), (0, 10, 19), 2, noise=BOSTON, protocol__cycles=1)
    planned = send(experiment, dry_run=True)
    assert "20 matrix product states" in repr(planned) and "±" in repr(planned)
    assert abs(planned.predicted_energy[0]) < 4 * planned.predicted_errors["energy"][0]
