import matplotlib.pyplot as plt
import pytest

import qcool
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


def test_a_devices_causes_sum_to_aers_energy(cli):
    experiment = chain(3, 1.0, noise={"device": "fake_boston", "kappa": 0.001})
    qcool.save(experiment, "cool.toml")
    found = cli("budget", "cool.toml", "--json").json
    assert found["relative_energy"] == pytest.approx(final(experiment, "aer"), abs=1e-10)
    assert sum(found["causes"].values()) == pytest.approx(found["relative_energy"])
    assert min(found["causes"][key] for key in ("gates", "idling", "reset and readout")) > 1e-3
    outcome = cli("budget", "cool.toml", "--plot", "budget.png")
    assert "reset and readout" in outcome.out
    assert "Pauli-twirled" in outcome.out
    assert plt.imread("budget.png").std() > 0


def test_the_plots_bars_run_from_one_total_to_the_next():
    found = budget(chain(noise__kappa=0.01))
    axes = found.plot()
    *causes, total = axes.patches
    ends = [bar.get_x() + bar.get_width() for bar in causes]
    assert [bar.get_x() for bar in causes[1:]] == pytest.approx(ends[:-1])
    assert ends[-1] == pytest.approx(total.get_width()) == found.relative_energy
    plt.close(axes.figure)


def test_without_a_steady_state_the_protocol_holds_all_and_says_so():
    found = budget(chain(coupling__g=0))
    assert found.causes["unfinished cycles"] == 0
    assert "no unique steady state" in str(found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"protocol.cycles": 0}, "protocol.cycles = 0"),
        ({"protocol.random_times": "average"}, "no single circuit"),
        ({"system": {"hamiltonian": {"0^ 0 1^ 1": 1.0}}}, "has interactions"),
        ({"system": {"hamiltonian": {"": 1.0}, "sites": 2}}, "constant"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        budget(chain().replace(changes))
