import functools

import matplotlib.pyplot as plt
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import qcool
from qcool.backends.gate_noise import noisy_program
from qcool.compiler.program import compile_experiment
from qcool.errors import InputError
from qcool.gaussian.engine import steady_state
from qcool.studies.budget import budget
from tests.cases import chain

NOISES = {
    "kappa": {"kappa": 0.01},
    "environment": {"environment": {"coupling": 0.1, "delta": 0.5, "polarization": -0.5}},
    "gates": {"two_qubit_error": 0.01},
    "reset and readout": {"reset_error": 0.05},
}


def final(experiment, engine):
    return qcool.run(experiment, engine).relative_energy[-1]


def on_aer(experiment, sources):
    """Return the final e from Aer's density matrix, with these sources of gate noise alone."""
    compiled = compile_experiment(experiment)
    (program,) = compiled.programs
    noisy = noisy_program(program, experiment.noise, sources=sources)
    circuit = functools.reduce(QuantumCircuit.compose, noisy.segments)
    circuit.save_expectation_value(program.observable, circuit.qubits)
    energy = AerSimulator(method="density_matrix").run(circuit).result().data()["expectation_value"]
    return 1 + 2 * energy / experiment.system.spectrum().sum()


@pytest.mark.parametrize("cause", NOISES)
def test_one_noise_shows_in_its_own_row_as_aer_finds_it(cause):
    quiet = chain(2, 1.0, circuit__steps=1)
    noisy = quiet.replace({"noise": NOISES[cause]})
    steady, exact = steady_state(quiet).relative_energy, final(quiet, "gaussian")
    expected = dict.fromkeys([*NOISES, "idling"], 0) | {
        "protocol": steady,
        "unfinished cycles": exact - steady,
        "Trotter error": final(quiet, "aer") - exact,
        cause: final(noisy, "aer") - final(quiet, "aer"),
    }
    assert abs(expected[cause]) > 1e-3
    assert budget(noisy).causes == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
def test_a_devices_causes_are_aers_at_both_ends(cli):
    experiment = chain(3, 1.0, noise={"device": "fake_boston", "kappa": 0.001})
    qcool.save(experiment, "cool.toml")
    found = cli("budget", "cool.toml", "--json").json
    assert found["relative_energy"] == pytest.approx(final(experiment, "aer"), abs=1e-10)
    cautious = final(experiment.replace({"noise.case": "cautious"}), "aer")
    assert found["cautious_relative_energy"] == pytest.approx(cautious, abs=1e-10)
    for ends, case in (("causes", "optimistic"), ("cautious_causes", "cautious")):
        bare = experiment.replace({"noise.case": case})
        assert found[ends]["gates"] == pytest.approx(on_aer(bare, ["gates"]) - on_aer(bare, []))
    assert min(found["causes"][key] for key in ("gates", "idling", "reset and readout")) > 1e-3
    outcome = cli("budget", "cool.toml", "--plot", "budget.png")
    assert "reset and readout" in outcome.out
    assert "Pauli-twirled" in outcome.out
    assert f"{cautious:.6f}" in outcome.out
    assert plt.imread("budget.png").std() > 0


@pytest.mark.slow
def test_an_interacting_circuit_is_split_as_aer_and_fock_find_it():
    quiet = chain(2, 1.0, system__interaction=0.8, circuit__steps=2)
    noisy = quiet.replace({"noise.two_qubit_error": 0.01})
    steady = final(quiet.replace({"protocol.cycles": 300}), "fock")
    causes = budget(noisy).causes
    assert causes["protocol"] == pytest.approx(steady, abs=1e-9)
    assert causes["Trotter error"] == pytest.approx(final(quiet, "aer") - final(quiet, "fock"))
    assert causes["gates"] == pytest.approx(final(noisy, "aer") - final(quiet, "aer"))


def test_the_plots_bars_run_from_one_total_to_the_next():
    found = budget(chain(noise__kappa=0.01))
    axes = found.plot()
    *causes, total = axes.patches
    ends = [bar.get_x() + bar.get_width() for bar in causes]
    assert [bar.get_x() for bar in causes[1:]] == pytest.approx(ends[:-1])
    assert [ends[-1], total.get_width()] == pytest.approx([final(found.experiment, "aer")] * 2)
    plt.close(axes.figure)


def test_leaving_a_conserved_sector_does_not_count_as_an_error():
    hopping = {"0^ 1": 1, "1^ 0": 1, "0^ 0": -3, "1^ 1": -1}
    changes = {"system": {"hamiltonian": hopping}, "coupling": {"kind": "none"}}
    experiment = chain(noise__two_qubit_error=1e-6).replace(changes | {"protocol.initial": "10"})
    causes = budget(experiment).causes
    # E = -3 lies midway between -4, the ground state over all fillings, and their mean of -2.
    assert causes["protocol"] == pytest.approx(0.5)
    assert abs(causes["gates"]) < 1e-4


def test_without_a_steady_state_the_protocol_holds_all_and_says_so():
    found = budget(chain(coupling__g=0))
    assert found.causes["unfinished cycles"] == 0
    assert "no unique steady state" in str(found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": {"device": "fake_boston", "relaxation": "thermal"}}, 'relaxation = "thermal"'),
        ({"protocol.cycles": 0}, "protocol.cycles = 0"),
        ({"protocol.random_times": "average"}, "no single circuit"),
        ({"system": {"hamiltonian": {"0^ 0 11^ 11": 1.0}}}, "too large"),
        ({"system": {"hamiltonian": {"": 1.0}, "sites": 2}}, "constant"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        budget(chain().replace(changes))


@pytest.mark.parametrize("study", [budget, qcool.tune, qcool.compare])
@pytest.mark.parametrize("initial", ["1111", "0000", "1010"])
def test_a_sector_of_one_state_is_named_as_the_cause(study, initial):
    experiment = qcool.Experiment(
        system={"model": "hubbard", "lattice": [2], "interaction": 4},
        coupling={"g": 0.3, "kind": "density", "modes": [0]},
        protocol={"delta": 1.5, "time": 2.5, "cycles": 1, "initial": initial},
    )
    with pytest.raises(InputError, match=r"only one energy.*protocol\.initial another filling"):
        study(experiment)
