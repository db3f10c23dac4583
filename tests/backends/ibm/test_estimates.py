"""Error bars and mitigation, on counts drawn from a distribution whose answer is known."""

import numpy as np
import pytest

from qcool.backends.ibm.bits import to_words
from qcool.backends.ibm.estimates import estimate, extrapolation_weights
from qcool.backends.ibm.job_file import Circuit, Job, JobFile, Readout
from qcool.backends.ibm.report import measured_result
from tests.cases import DATA

STORED = JobFile.load(DATA / "job_v1.json")
READOUTS = (
    Readout(qubits=(7, 3), letters="ZZ", terms=((1.0, (0,)), (0.8, (1,)), (-0.5, (0, 1)))),
    Readout(qubits=(3, 5, 7), letters="ZZZ", terms=()),
)


def noisy_file(rng, *, draws, shots, misread, factors=(1, 3)):
    """Both bits are 1 with probability 0.05 (1 + factor); qubit 7 reads 1 as 0 with `misread`."""
    circuits, outcomes = [], []
    for factor in (None, *factors):
        qubits = READOUTS[factor is None].qubits
        flips = rng.random((draws, len(qubits))) < (0.5 if draws > 1 else 0)
        bits = rng.random((draws, shots, 1)) < (0.05 * (1 + factor) if factor else 0)
        bits = bits ^ flips[:, None]
        bits[..., qubits.index(7)] &= rng.random((draws, shots)) >= misread
        outcomes.append(bits)
        names = {"cycle": factor and 0, "factor": factor or 1, "readout": int(factor is None)}
        circuits.append(Circuit(**names, flips=to_words(flips)))
    request = STORED.plan.request.model_copy(update={"readout": draws > 1, "cycles": (0,)})
    changes = {"request": request, "readouts": READOUTS, "parts": (circuits,), "constant": 2.0}
    (job := Job()).keep(outcomes)
    return STORED.model_copy(update={"plan": STORED.plan.model_copy(update=changes), "jobs": [job]})


@pytest.mark.slow
@pytest.mark.parametrize(("draws", "shots", "misread"), [(32, 20, 0.15), (1, 500, 0.0)])
def test_means_are_right_and_error_bars_match_the_scatter(draws, shots, misread):
    rng, repeats = np.random.default_rng(draws), 400
    files = (noisy_file(rng, draws=draws, shots=shots, misread=misread) for _ in range(repeats))
    raw, raw_errors, mitigated, errors = np.transpose([np.array(estimate(f))[:, 0] for f in files])
    raw_truth = 2 + (0.8 - 0.5) * (1 - misread) + 0.8 * 0.8
    for values, stated, truth in ((raw, raw_errors, raw_truth), (mitigated, errors, 1.5 + 1.62)):
        assert values.std(ddof=1) == pytest.approx(np.sqrt(np.mean(stated**2)), rel=0.1)
        assert abs(values.mean() - truth) < 3 * values.std() / repeats**0.5


def test_a_readout_that_is_beyond_repair_is_not_corrected():
    file = noisy_file(np.random.default_rng(0), draws=200, shots=10, misread=1.0)
    result = measured_result(file, [])
    assert np.isfinite(result.energy[0])
    assert np.isnan(result.mitigated_energy[0])
    assert any("too far to correct" in note for note in result.notes)


def test_extrapolation_is_exact_for_a_polynomial():
    weights = extrapolation_weights([1, 3, 7])
    assert sum(w * (4 - f + 0.3 * f**2) for f, w in weights.items()) == pytest.approx(4)
