import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from tests.cases import chain


@pytest.mark.parametrize(
    ("experiment", "options", "message"),
    [
        (chain(), {"engine": "gausian"}, "did you mean gaussian"),
        (chain(), {"shots": 1}, "shots = 1 is not a whole number of 2 or more"),
        (chain(), {"shots": 2.5}, "shots = 2.5"),
        (chain(), {"seed": -1}, "seed = -1"),
        (chain(), {"engine": "gaussian", "shots": 100}, "shots = 100 means nothing"),
        (chain(), {"engine": "matchgate", "shots": 100}, "shots = 100 means nothing"),
        (chain(noise__reset_error=0.1), {"engine": "gaussian"}, "noise.reset_error = 0.1 acts on"),
        (chain(noise__device="fake_boston"), {"engine": "fock"}, "noise.device"),
        (chain(40), {"method": "trajectories"}, r"system.sites = 40 on Aer \(41 qubits\) needs"),
        (chain(10**6), {}, "system.sites = 1000000 on Aer"),
        (chain(10**6, boundary="open"), {"engine": "gaussian"}, "system.sites = 1000000"),
        (chain(10**6, circuit__basis="momentum"), {}, "system.sites = 1000000"),
        (chain(protocol__cycles=10**7), {}, "protocol.cycles = 10000000"),
        (chain(), {"samples": 10**14}, "samples = 100000000000000 is too large"),
        (chain(3000, boundary="open", protocol__cycles=10**7), {"engine": "gaussian"}, "cycles"),
        ("cool.toml", {}, "qcool.load"),
    ],
)
@pytest.mark.filterwarnings("ignore:.* will take about")
def test_refusals(experiment, options, message, monkeypatch):
    monkeypatch.setattr("qcool.support.memory.total_memory", lambda: 32 * 2**30)
    with pytest.raises(qcool.InputError, match=message):
        qcool.run(experiment, **options)


@pytest.mark.parametrize(
    ("experiment", "options", "note"),
    [
        (chain(circuit__steps=3), {"engine": "gaussian"}, "[circuit] section is not used"),
        (chain(circuit={"synthesis": "exact", "steps": 3}), {}, "circuit.steps are not used"),
        (chain(circuit__reset="measure"), {}, "measures nothing"),
        (chain(), {"seed": 3}, "seed is not used"),
        (chain(), {"samples": 3}, "samples are not used"),
        (chain(), {"samples": 3, "shots": 10}, "samples are not used"),
    ],
)
def test_an_option_with_no_effect_is_named(experiment, options, note):
    assert any(note in each for each in qcool.run(experiment, **options).notes)


@pytest.mark.slow
def test_circuits_estimate_the_average_over_random_times():
    experiment = chain(
        2, protocol__random_times="average", protocol__initial="highest", circuit__synthesis="exact"
    )
    result = qcool.run(experiment, samples=60)
    assert result.experiment == experiment
    assert np.all(result.energy_stderr[1:] > 0.005)
    assert np.all(
        abs(result.energy - result.reference_energy) <= 3.5 * result.energy_stderr + 1e-12
    )


@pytest.mark.parametrize(
    "protocol",
    [
        {"preset": "topological-0.5"},
        {"delta": {"count": 3, "spacing": "momentum"}, "time": 2, "random_times": True},
        {"delta": {"modes": [0, 1]}, "time": [1, 2, 3], "mode": "dsp"},
    ],
)
def test_every_engine_runs_the_papers_protocols_alike(protocol):
    experiment = qcool.Experiment(
        system={"sites": 3, "theta": 0.3},
        coupling={"g": 0.2, "range": 0.5},
        protocol={"cycles": 4, **protocol},
        circuit={"synthesis": "exact"},
    )
    exact = qcool.run(experiment, "gaussian").energy
    for engine in ("aer", "matchgate", "fock"):
        assert_allclose(qcool.run(experiment, engine).energy, exact, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "name", ["steady_state", "weak_coupling", "optimize", "fermion_operators", "qubit_operators"]
)
def test_a_path_is_no_experiment(name):
    with pytest.raises(qcool.InputError, match=r"qcool\.load"):
        getattr(qcool, name)("cool.toml")


def test_a_circuits_result_outlives_a_reference_that_is_out_of_reach():
    experiment = chain(
        2, protocol__random_times="average", protocol__time=1e7, circuit__synthesis="exact"
    )
    result = qcool.run(experiment, "matchgate", samples=2)
    assert result.reference_energy is None and np.isfinite(result.energy).all()
    assert "no exact reference: protocol.time" in result.notes[-1]


@pytest.mark.parametrize(
    "changes",
    [
        {"protocol__time": [1, 1e12]},
        {"protocol__delta": -1e12},
        {"coupling__g": 1e6, "coupling__mu": {1: 1e6}},
        {"protocol__slices": [{"bath": 1e12}]},
        {"system": {"hamiltonian": {"0^ 0": 1e11}}},
    ],
)
def test_a_phase_that_rounding_would_decide_is_refused(changes):
    with pytest.raises(qcool.InputError, match=r"protocol\.time = .* rounding decides"):
        chain(**changes)


def test_a_large_constant_is_no_phase():
    plain, shifted = (chain(system={"hamiltonian": {"0^ 0": 1, "constant": c}}) for c in (0, 1e11))
    assert qcool.steady_state(shifted).relative_energy == qcool.steady_state(plain).relative_energy


@pytest.mark.parametrize("modes", [None, range(8)])
def test_the_log_fidelity_of_a_hot_state_keeps_its_digits(modes):
    """From the highest state, each of the 8 modes is emptied with a chance that goes as g^2."""
    hot = chain(8, "pi/3", protocol__initial="highest", coupling__modes=modes)
    strong, weak = (
        qcool.run(hot.replace({"coupling.g": g}), "gaussian").log_fidelity[1] for g in (1e-4, 1e-5)
    )
    assert strong - weak == pytest.approx(8 * np.log(100), abs=1e-3)
    faint = qcool.run(hot.replace({"coupling.g": 1e-8}), "gaussian")
    assert not np.isfinite(faint.log_fidelity).any() and "rounding" in faint.notes[0]
    assert_allclose(faint.fidelity, 0, atol=1e-100)


@pytest.mark.slow
def test_the_mean_of_draws_has_the_target_of_each_draw():
    """Noise on gates changes the filling, so the target is the ground state of all fillings."""
    from qiskit_aer.noise import NoiseModel, depolarizing_error

    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cz")
    experiment = chain(
        system={"hamiltonian": {"0^ 0": 1, "1^ 1": 2, "0^ 1": 0.3, "1^ 0": 0.3}},
        coupling={"g": 0.3, "kind": "density", "modes": [0]},
        protocol={"delta": 1, "time": 1, "cycles": 1, "initial": "01", "random_times": "average"},
        observables={"first": {"0^ 0": 1}},
    )
    result = qcool.run(experiment, samples=2, noise_model=noise, explain=False)
    assert (result.ground_energy, result.target_observables["first"]) == pytest.approx((0, 0))


@pytest.mark.slow
def test_a_reference_with_a_tolerance_says_so():
    pulse = {"width": 0.2, "tolerance": 0.01}
    experiment = chain(2, system__interaction=0.5, protocol__pulse=pulse, protocol__cycles=1)
    assert any("reference is not exact" in note for note in qcool.run(experiment).notes)
    free = experiment.replace({"system.interaction": 0})
    assert not any("not exact" in note for note in qcool.run(free).notes)
