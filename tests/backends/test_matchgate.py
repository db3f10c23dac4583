from pathlib import Path

import numpy as np
import pytest
from qiskit_aer.noise import PauliError

import qcool
from qcool.backends import matchgate
from qcool.errors import InputError
from qcool.gaussian.engine import run, steady_state
from qcool.matchgate import expectation
from tests.cases import chain, random_experiment
from tests.matchgate.circuits import shuffled

ENVIRONMENT = {"coupling": 0.1, "delta": 0.5, "polarization": 0.3}
NETWORK = {"circuit__layout": "interleaved", "circuit__steps": 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        *enumerate(
            [
                {"noise__two_qubit_error": 0.01, "noise__reset_error": 0.05, **NETWORK},
                {"noise__device": "fake_boston", "circuit__synthesis": "exact"},
                {"noise__device": "fake_sherbrooke", "circuit__layout": "blocked"},
                {"noise__device": "fake_boston", "circuit__reset": "measure", **NETWORK},
                {"noise__device": "fake_sherbrooke", "noise__kappa": 0.02, **NETWORK},
                {"noise__two_qubit_error": 0.01, "noise__environment": ENVIRONMENT, "sites": (2,)},
                {"noise__reset_error": 0.5, "coupling__modes": [1]},
                {
                    "noise__device": "fake_boston",
                    "boundary": "periodic",
                    "circuit__basis": "momentum",
                },
            ]
        )
    ],
)
def test_the_same_noise_gives_aers_curve(seed, changes):
    experiment = random_experiment(seed, **changes)
    ours, aers = (qcool.run(experiment, engine) for engine in ("matchgate", "aer"))
    assert np.abs(ours.energy - ours.reference_energy).max() > 1e-3
    assert ours.energy == pytest.approx(aers.energy, abs=1e-10)
    assert ours.particle_number == pytest.approx(aers.particle_number, abs=1e-10)
    assert set(aers.notes) <= set(ours.notes)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"noise__kappa": 0.01, "protocol__initial": "highest"}])
def test_exact_circuits_of_100_qubits_equal_the_gaussian_engine(changes):
    experiment = chain(50, 1.0, circuit__synthesis="exact", **changes)
    ours, exact = matchgate.run(experiment), run(experiment)
    assert ours.energy == pytest.approx(exact.energy, abs=1e-10)
    assert ours.particle_number == pytest.approx(exact.particle_number, abs=1e-10)
    assert ours.steady_energy == pytest.approx(steady_state(experiment).energy, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_built_circuits_give_the_engines_energy_in_any_order(seed):
    experiment = random_experiment(
        seed,
        (3, 4, 5),
        noise__environment=ENVIRONMENT if seed % 3 == 0 else None,
        circuit__reset=["unitary", "measure"][seed // 2 % 2],
        **NETWORK,
    )
    backend = {10: "fake_boston", 11: "fake_sherbrooke"}.get(seed)
    experiment = experiment.replace({"noise.kappa": 0} if backend else {})
    built = qcool.build_circuit(experiment, backend)
    circuit = shuffled(built.circuit, np.random.default_rng(seed))
    energy = matchgate.run(experiment).energy[-1]
    assert expectation(circuit, built.observable) == pytest.approx(energy, abs=1e-11)


def test_sites_that_no_gate_joins_need_no_order_on_a_device():
    experiment = chain(6, boundary="open", protocol__mode="dsp", **NETWORK)
    built = qcool.build_circuit(experiment, "fake_boston")
    built.circuit.append(PauliError(["I", "Z"], [0.5, 0.5]), [0])  # Rules out Wick's theorem.
    energy = run(experiment).energy[-1]
    assert expectation(built.circuit, built.observable) == pytest.approx(energy, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"noise__device": "fake_boston", "protocol__delta": [0.6, 1.1]},
        {"noise__two_qubit_error": 0.02, "coupling__g": 0},
        {"noise__two_qubit_error": 0.02, "protocol__initial": "ground"},
    ],
)
def test_the_steady_state_is_the_limit_of_the_curve(changes):
    experiment = chain(5, 1.0, "open", **NETWORK | changes)
    long = matchgate.run(experiment.replace({"protocol.cycles": 1000}))
    assert long.energy[-1] == pytest.approx(long.energy[-3], abs=1e-11)
    assert matchgate.run(experiment).steady_energy == pytest.approx(long.energy[-1], abs=1e-9)


def test_weak_coupling_has_its_steady_state():
    experiment = chain(8, 1.0, "open", coupling__g=0.002, circuit__synthesis="exact")
    exact = steady_state(experiment).energy
    assert matchgate.run(experiment).steady_energy == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"coupling__g": 0}, "not at all"), ({"protocol__cycles": 0}, "less than one period")],
)
def test_a_missing_steady_state_is_explained(changes, reason):
    result = matchgate.run(chain(**changes))
    assert result.steady_energy is None
    assert reason in result.notes[-1]


def test_a_noisy_preparation_is_followed_exactly():
    experiment = chain(4, 1.0, "open", protocol__initial="ground", protocol__cycles=1, **NETWORK)
    quiet = matchgate.run(experiment.replace({"noise.kappa": 0.1}))
    assert quiet.energy[0] == pytest.approx(quiet.ground_energy)
    noisy = experiment.replace({"noise.two_qubit_error": 0.01})
    assert matchgate.run(noisy).energy == pytest.approx(qcool.run(noisy).energy, abs=1e-10)


@pytest.mark.parametrize("noise", [{}, {"two_qubit_error": 0.01, "reset_error": 0.02}])
@pytest.mark.filterwarnings("ignore:system.sites = ")
def test_feed_forward_may_reach_qubits_that_no_gate_has_touched(noise):
    """Mixing the one zero mode resets the whole bath while most of the line is still fresh."""
    hamiltonian = {"0^ 0": 0.7, "1 2": 0.5, "2^ 1^": 0.5}
    experiment = chain(
        system={"hamiltonian": hamiltonian, "sites": 4},
        coupling={"g": 0.3, "modes": [0, 1, 2]},
        protocol__initial="highest",
        protocol__cycles=1,
        circuit__reset="measure",
        noise=noise,
        **NETWORK,
    )
    assert matchgate.run(experiment).energy == pytest.approx(
        qcool.run(experiment).energy, abs=1e-10
    )


def test_interactions_are_refused():
    system = {"hamiltonian": {"0^ 0 1^ 1": 1.0, "0^ 0": 0.5}}
    with pytest.raises(InputError, match="has interactions"):
        matchgate.run(chain().replace({"system": system}))


@pytest.mark.slow
def test_boston_cools_100_qubits(cli):
    path = Path(__file__).parents[2] / "circuits" / "boston_100_qubits.toml"
    found = cli("run", path, "--engine", "matchgate", "--json").json
    assert found["experiment"]["system"] == {"sites": 50, "theta": np.pi / 8, "boundary": "open"}
    assert found["relative_energy"][0] == pytest.approx(0.60, abs=0.01)
    assert found["relative_energy"][-1] < 0.08
    assert found["steady_relative_energy"] < 0.08
