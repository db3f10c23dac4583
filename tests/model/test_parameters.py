"""Named parameters in tables of terms."""

import numpy as np
import pytest

import qcool
from qcool import CustomSystem, InputError
from qcool.model.experiment import without_labels

FILE = """
[system.parameters]
t = 1.5
T = "pi"
lambda = 0
[system.hamiltonian]
"0^ 1" = "-t + 1j * lambda"
"1^ 0" = "-t - 1j * lambda"
"0^ 0" = "T / 2"
"2^ 2" = "lambda^2"
"1^ 1" = "1e-1"
[observables]
scaled = { "0^ 0" = "2 * t" }
[coupling]
g = 0.2
[protocol]
delta = 1
time = 1
cycles = 1
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "e.toml").write_text(FILE)
    return tmp_path / "e.toml"


def test_parameters_keep_their_case_and_act_after_a_save(file, tmp_path):
    qcool.save(experiment := qcool.load(file), saved := tmp_path / "saved.toml")
    assert qcool.load(saved) == experiment
    changes = {"System.Parameters.T": 4, "system.parameters.lambda": -3}
    changed = experiment.replace(changes)
    assert changed == qcool.load(file, changes) == qcool.load(saved, changes)
    numbers = {"0^ 1": -1.5 - 3j, "1^ 0": -1.5 + 3j, "0^ 0": 2, "2^ 2": 9, "1^ 1": 0.1}
    assert changed.system.hamiltonian == CustomSystem(hamiltonian=numbers).hamiltonian
    assert experiment.system.sites == 3
    doubled = changed.replace({"system.parameters.t": 3})
    assert dict(doubled.observables["scaled"]) == {((0, 1), (0, 0)): 6}
    assert doubled.system.parameters == {"t": 3, "T": 4, "lambda": -3}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system.hamiltonian.0^ 0": "U"}, "unknown name U; .* choose from t, T, lambda"),
        ({"observables.x": {"0^ 0": "w"}}, "observables.x .* unknown name w"),
        ({"system.parameters.t": None}, "unknown name t"),
        ({"system.parameters.Lambda": 2}, "Lambda is in no coefficient; did you mean lambda"),
        ({"system.parameters.pi": 3}, "'pi' is not a name"),
        ({"system.parameters.t": "T"}, "system.parameters.t = 'T' is not a number"),
        ({"system.parameters": 3}, "system.parameters = 3 is not a table"),
        ({"system.hamiltonian.0^ 0": "t / lambda"}, "divides by zero"),
        ({"system.hamiltonian.0^ 0": "(-t) ^ 0.5"}, "is not a number"),
        ({"system.hamiltonian.0^ 0": "t ^ 9 ^ 9 ^ 9"}, "overflows"),
        ({"system.hamiltonian.0^ 0": "t.real"}, "is not a number"),
        ({"system.hamiltonian.0^ 0": "2 t"}, "is not a number"),
        ({"system.hamiltonian.0^ 0": "print(t)"}, "unknown name print"),
    ],
)
def test_refusals(file, changes, message):
    with pytest.raises(InputError, match=message):
        qcool.load(file, changes)


@pytest.mark.filterwarnings("ignore:.*was taken to be on the")
def test_spins_keep_their_basis_while_a_field_passes_through_zero():
    terms = {"Z0 Z1": -1, "X0": "-h", "X1": "-h"}
    experiment = qcool.Experiment(
        system={"hamiltonian": terms, "parameters": {"h": 0}},
        coupling={"kind": "none"},
        protocol={"delta": 1, "time": 1, "cycles": 0, "initial": "01"},
        observables={"zz": {"Z0 Z1": 1}},
    )
    assert qcool.Experiment.from_dict(experiment.to_dict()) == experiment
    task = qcool.Experiment.from_dict(without_labels(experiment).to_dict())
    assert task.protocol == experiment.protocol
    for field in (0, 0.4, -2):
        changed = experiment.replace({"system.parameters.h": field})
        assert qcool.run(changed, "fock").observables["zz"] == pytest.approx([-1])
        ground = qcool.run(changed.replace({"protocol.initial": "ground"}), "fock")
        assert ground.observables["zz"] == pytest.approx([1 / np.hypot(1, 2 * field)])


def test_a_greek_name_needs_the_quotes_that_toml_asks_for(file):
    file.write_text(FILE.replace("lambda", "λ"), encoding="utf-8")
    with pytest.raises(InputError, match="Put a key that is not in ASCII in quotes"):
        qcool.load(file)
    file.write_text(FILE.replace("lambda =", '"λ" =').replace("lambda", "λ"), encoding="utf-8")
    terms = qcool.load(file, {"system.parameters.λ": 2}).system.terms()
    assert terms[(2, 1), (2, 0)] == 4
