"""A device's shorter reset and its rzz, and a stored device whose calibration is made up."""

from collections import Counter

import numpy as np
import pytest

import qcool
from qcool.backends import aer
from qcool.backends.calibration import Calibration, layer_factor
from qcool.compiler.device import find_backend
from qcool.compiler.device_extras import device_notes, split_extras, with_extras
from tests.backends.cycles import brick_cycle, spinless

pytestmark = pytest.mark.slow

ONE_AXIS = [{"on": "0 1", "zz": -0.7}, {"on": "0 1", "xx": 2.1}, {"on": "0 b0", "yy": 1.2}]
CYCLE = brick_cycle(spinless(2), (0,), 1, protocol__cycles=2, protocol__initial="10")
CYCLE = CYCLE.replace({"protocol.gates": [*ONE_AXIS, *CYCLE.to_dict()["protocol"]["gates"]]})
BOTH = {"shots": 20_000, "cycles": [2], "twirl": False, "preview": lambda _: None}


def test_the_shorter_reset_has_its_own_duration_and_its_measurements_error():
    boston = find_backend("fake_boston")
    usual, short = (Calibration(with_extras(boston, e).target, [7]) for e in ([], ["reset_2"]))
    assert [round(x.duration("reset", (0,)) * x.tick * 1e9) for x in (usual, short)] == [2232, 1656]
    assert usual.reset_error(0) == boston.target["measure"][7,].error
    assert short.reset_error(0) == boston.target["measure_2"][7,].error != usual.reset_error(0)


def test_a_rehearsal_with_both_agrees_with_aer(tmp_path):
    name = "fake_boston+rzz+reset_2"
    planned = qcool.submit(CYCLE, backend=name, out=tmp_path / "job.json", **BOTH)
    plain = qcool.submit(CYCLE, backend="fake_boston", dry_run=True, **BOTH)
    assert plain.resources["two_qubit_gates"] - planned.resources["two_qubit_gates"] == 2 * 3
    backend = with_extras(find_backend("fake_boston"), split_extras(name)[1])
    exact, result = aer.run(CYCLE, backend=backend).energy[2], qcool.fetch(tmp_path / "job.json")
    assert exact == pytest.approx(planned.predicted_energy[2], abs=1e-3)
    assert abs(result.energy[2] - exact) < 3.5 * result.energy_stderr[2]


def test_an_experiment_may_name_both_and_is_told_what_is_assumed():
    both, plain = (
        aer.run(CYCLE.replace({"noise.device": name, "noise.case": "cautious"}))
        for name in ("fake_boston+reset_2+rzz", "fake_boston")
    )
    notes = " ".join(both.notes)
    assert "that of measure_2 is assumed" in notes and "at every angle" in notes
    assert "1.47 times" in notes and "readout error is assumed" not in notes
    assert 0 < abs(both.energy[2] - plain.energy[2]) < 0.05


def test_both_reach_the_service_by_name(server, tmp_path):
    qcool.submit(CYCLE, backend="ibm_boston+reset_2+rzz", out=tmp_path / "job.json", **BOTH)
    circuit = server.program("job1").items[0].circuit
    counts = Counter(circuit.count_ops())
    assert (counts["reset"], counts["reset_2"], counts["rzz"]) == (0, 1, 6)
    assert all(0 < step.params[0] <= np.pi / 2 for step in circuit.data if step.name == "rzz")
    server.finish()
    result = qcool.fetch(tmp_path / "job.json")
    assert abs(result.energy[2] - result.reference_energy[2]) < 3.5 * result.energy_stderr[2]


@pytest.mark.parametrize(
    ("backend", "words"),
    [
        ("fake_boston+rzz", "cannot go with twirling"),
        ("fake_nairobi+reset_2", "has no reset_2"),
        ("fake_boston+cz", "asks for what qcool cannot use"),
        ("fake_boston+", "asks for what qcool cannot use"),
        ("fake_boston+reset_2+reset_3", "asks for what qcool cannot use"),
    ],
)
def test_refusals(backend, words):
    with pytest.raises(qcool.InputError, match=words):
        qcool.submit(CYCLE, backend=backend, shots=64, dry_run=True)


@pytest.mark.filterwarnings("ignore:Properties of fake_nighthawk")
def test_a_synthetic_layer_fidelity_is_not_used():
    assert layer_factor(find_backend("fake_nighthawk")) is None
    assert "synthetic" in device_notes("fake_nighthawk")[0] and not device_notes("fake_boston")
