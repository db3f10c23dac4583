"""Whole comparisons: each figure against a separate run, and the command with its files."""

import functools
import json
import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector

import qcool
from qcool.backends.calibration import Calibration, layer_factor
from qcool.backends.gate_noise import add_noise
from qcool.compiler.device import find_backend
from qcool.studies.compare import holding
from qcool.studies.compare.holding import crossover, rival_held
from qcool.studies.compare.robustness import miscalibrated
from qcool.studies.compare.setting import Setting, bathless

CIRCUITS = Path(__file__).parents[2] / "circuits"
STORED = Path(__file__).parent / "data" / "comparison_v1.json"
RIVALS = ("adiabatic", "variational", "product")
SMALL = {"system.sites": 3, "system.boundary": "open", "protocol.cycles": 3, "circuit.steps": 2}
CASES = {
    "kappa": {"noise.kappa": 0.01},
    "device": {"noise.device": "fake_boston"},
    "interacting": {"system.sites": 2, "system.interaction": 0.7, "noise.kappa": 0.01},
}


def small(changes):
    return qcool.load(CIRCUITS / "quickstart.toml", SMALL | changes)


@functools.cache
def compared(case):
    return qcool.compare(small(CASES[case]), starts=1)


def exported(experiment, folder):
    """Return the circuit and the energy operator, as they are read back from an exported file."""
    qcool.export_circuit(experiment, folder / "rival.qpy")
    with (folder / "rival.qpy").open("rb") as file:
        (circuit,) = qpy.load(file)
    return circuit, SparsePauliOp.from_sparse_list(
        circuit.metadata["observable"], circuit.num_qubits
    )


def relative(found, energy):
    return float(qcool.run(found.experiment.replace({"noise": None}), "fock").relative(energy))


@pytest.mark.slow
@pytest.mark.parametrize("name", RIVALS)
def test_an_exported_rival_gives_its_figure_under_kappa(name, tmp_path):
    found = compared("kappa")
    row = found.methods[name]
    circuit, energy = exported(row.experiment, tmp_path)
    noiseless = Statevector(circuit).expectation_value(energy).real
    assert relative(found, noiseless * math.exp(-2 * 0.01 * row.time)) == pytest.approx(
        row.relative_energy
    )
    assert row.two_qubit_gates == circuit.metadata["cz_per_cycle"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cooling", *RIVALS])
def test_an_exported_circuit_gives_its_figures_on_the_device(name, tmp_path):
    found = compared("device")
    row, target = found.methods[name], find_backend("fake_boston").target
    wide, energy = exported(row.experiment, tmp_path)
    counts = wide.metadata["two_qubit_gates"], wide.metadata["two_qubit_depth"]
    assert (row.two_qubit_gates, row.two_qubit_depth) == counts
    if name == "cooling":
        result = qcool.run(row.experiment, "matchgate")
        assert row.relative_energy == pytest.approx(result.relative_energy[-1])
        assert row.cautious_relative_energy == pytest.approx(
            result.relative(result.cautious_energy)[-1]
        )
        return
    physical = [int(qubit) for qubit in wide.metadata["roles"]]
    circuit = QuantumCircuit(len(physical))
    for step in wide.data:
        circuit.append(
            step.operation, [physical.index(wide.find_bit(q).index) for q in step.qubits]
        )
    terms = [
        (w, [physical.index(q) for q in qubits], c) for w, qubits, c in energy.to_sparse_list()
    ]
    operator = SparsePauliOp.from_sparse_list(terms, len(physical))

    def read_out(case, wait):
        noise = row.experiment.noise.model_copy(update={"case": case})
        factor = layer_factor(find_backend("fake_boston")) if case == "cautious" else None
        noisy = add_noise([circuit], noise, Calibration(target, physical, factor))
        state, total = DensityMatrix(noisy.segments[0]), 0.0
        for term in noisy.measured(operator):
            ((letters, qubits, _),) = term.to_sparse_list()
            lives = [target.qubit_properties[physical[q]] for q in qubits]
            pairs = zip(letters, lives, strict=True)
            rate = sum(1 / (q.t1 if p == "Z" else min(q.t2, 2 * q.t1)) for p, q in pairs)
            total += state.expectation_value(term).real * math.exp(-rate * wait)
        return relative(found, total)

    assert row.relative_energy == pytest.approx(read_out("optimistic", 0), abs=1e-9)
    assert row.cautious_relative_energy == pytest.approx(read_out("cautious", 0), abs=1e-9)
    assert row.held[20] == pytest.approx(read_out("optimistic", found.holding_times[20]), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", RIVALS)
def test_an_interacting_rivals_circuit_follows_its_model_and_decays_as_kappa_says(name):
    found = compared("interacting")
    row = found.methods[name]
    built = qcool.build_circuit(row.experiment)
    state = DensityMatrix(built.circuit)
    energy = state.expectation_value(built.observable).real
    assert relative(found, energy) == pytest.approx(row.relative_energy, abs=2e-4)
    # On two modes, ZZ is the only product of four Majorana operators.
    terms = [(4 if t.paulis[0].to_label() == "ZZ" else 2, t) for t in built.observable]
    kept = math.exp(-0.01 * found.holding_times[25])
    held = sum(kept**degree * state.expectation_value(term).real for degree, term in terms)
    assert row.held[25] == pytest.approx(relative(found, held), abs=2e-4)


def test_past_the_crossover_cooling_is_below_a_rival_that_waits():
    found = compared("kappa")
    best, cooling = found.methods[found.winner], found.methods["cooling"]
    assert found.winner != "cooling" and found.crossover == best.crossover > 0
    state = qcool.run(best.experiment, "gaussian", state=True).state
    idle = {"delta": 0, "time": found.crossover, "cycles": 1, "initial": state, "mode": "dsp"}
    waited = qcool.run(best.experiment.replace({"protocol": idle}), "gaussian").relative_energy[-1]
    assert waited == pytest.approx(
        np.interp(found.crossover, found.holding_times, cooling.held), 0.01
    )
    assert cooling.held[0] == cooling.relative_energy
    assert cooling.held[-1] >= qcool.steady_state(found.experiment).relative_energy


@pytest.mark.parametrize(
    ("cooling", "expected"),
    [
        ([1, 1, 1], 0.0),
        ([9, 9, 9], None),
        ([1, 5, 3], 1.25),
        ([3, 3, np.nan], 0.5),
        ([1, 9, np.nan], None),
    ],
)
def test_the_crossover_is_the_last_time_that_cooling_is_behind(cooling, expected):
    assert crossover(np.arange(3.0), np.array(cooling, float), np.array([2.0, 4, 6])) == expected


def test_only_cooling_recovers_from_an_unknown_start():
    found = compared("kappa")
    for row in found.methods.values():
        mixed = qcool.run(row.experiment.replace({"protocol.initial": "mixed"}), "fock")
        assert row.from_unknown_start == pytest.approx(mixed.relative_energy[-1])
    assert found.methods["cooling"].from_unknown_start < 0.5


def test_a_miscalibration_scales_the_hamiltonian_and_not_the_noise():
    found = compared("kappa")
    row = found.methods["variational"]
    factor = 1 + found.angle_errors[-1]
    slices = [
        {
            key: np.multiply(factor, getattr(part, key)).tolist()
            for key in ("onsite", "bonds", "field")
        }
        for part in row.experiment.protocol.slices
    ]
    stronger = qcool.run(row.experiment.replace({"protocol.slices": slices}), "fock")
    assert row.miscalibrated[-1] == pytest.approx(stronger.relative_energy[-1])
    tilts = found.methods["product"].experiment
    before, after = (e.protocol.initial.angles[1] for e in (tilts, miscalibrated(tilts, 0.1)))
    assert after == pytest.approx((1.1 * before[0], before[1]))


@pytest.mark.slow
def test_rivals_start_in_coolings_sector_and_share_its_scale():
    coupling = {"kind": "density", "g": 0.8, "sequential": True}
    changes = {"coupling": coupling, "protocol.initial": "1000", "protocol.cycles": 1}
    experiment = qcool.load(CIRCUITS / "hubbard.toml", changes)
    found, own = qcool.compare(experiment, starts=1), qcool.run(experiment, "fock")
    assert own.ground_energy == pytest.approx(-3)  # One fermion; the lowest of all has two.
    for name in RIVALS:
        result = qcool.run(found.methods[name].experiment, "fock")
        assert result.particle_number[-1] == pytest.approx(1)
        assert found.methods[name].relative_energy == pytest.approx(own.relative(result.energy[-1]))
        assert found.methods[name].time <= found.methods["cooling"].time
    assert found.methods["variational"].relative_energy < 1e-4
    assert any("equal mixture of the sector's states" in note for note in found.notes)


def test_a_cycle_that_replaces_the_state_is_named_as_one():
    swap = {"coupling.g": 1, "coupling.mu": {}, "protocol.mode": "dsp", "protocol.delta": 0}
    changes = swap | {"system.sites": 2, "system.theta": 1.5, "protocol.time": math.pi / 2}
    found = qcool.compare(small(changes | {"protocol.cycles": 1}), starts=1)
    assert any("just replaces the state" in note for note in found.notes)
    assert not any("just replaces the state" in note for note in compared("kappa").notes)


def test_one_weak_cycle_from_the_equal_mixture_does_not_replace_the_state():
    weak = {"coupling.g": 0.05, "protocol.initial": "mixed", "protocol.cycles": 1}
    found = qcool.compare(small(weak | {"system.sites": 2}), starts=1)
    cooling = found.methods["cooling"]
    assert 0.9 < cooling.from_unknown_start == pytest.approx(cooling.relative_energy)
    assert not any("just replaces the state" in note for note in found.notes)


def test_a_direct_preparation_waits_with_the_errors_of_its_gates():
    system = {"hamiltonian": {"0^ 1": -1, "1^ 0": -1, "0^ 0 1^ 1": 2}, "electrons": 1}
    noise = {"kappa": 0.01, "two_qubit_error": 0.01}
    setting = Setting(small({"system.sites": 2}).replace({"system": system, "noise": noise}))
    direct = bathless(setting.cooling, {"initial": "hartree-fock"}, {})
    fresh = qcool.run(direct).relative_energy[-1]
    assert fresh > 0.01
    assert rival_held(setting, direct, fresh, np.array([0.0, 1.0]))[0] == pytest.approx(fresh)


def test_a_cycle_of_gates_with_no_noise_sets_its_rivals_no_time_limit():
    experiment = qcool.Experiment(
        system={"sites": 2, "theta": 1.0, "boundary": "open"},
        coupling={"kind": "gates", "modes": [0]},
        protocol={"cycles": 2, "gates": [{"on": [0, "b0"], "xx": 1, "yy": 0.7}]},
    )
    found = qcool.compare(experiment, starts=1, robustness=False)
    row = found.methods["variational"]
    again = qcool.run(row.experiment, "gaussian").relative_energy[-1]
    assert row.relative_energy == pytest.approx(again, abs=1e-9)
    assert not any("may take as long" in note for note in found.notes)


@pytest.mark.slow
def test_a_row_that_cannot_be_computed_says_why(monkeypatch):
    monkeypatch.setattr("qcool.fock.engine.MOST_NOISY_MODES", 3)
    monkeypatch.setattr("qcool.studies.compare.rivals._MOST_SECONDS", 0)
    experiment = small(CASES["interacting"])
    found = qcool.compare(experiment, starts=1, robustness=False)
    cooling, ramp = found.methods["cooling"], found.methods["adiabatic"]
    assert "that of its Trotter circuit" in cooling.description
    assert cooling.relative_energy == pytest.approx(qcool.run(experiment).relative_energy[-1])
    assert "Not computed. One run of it would take" in ramp.description and not ramp.experiment
    assert found.methods["product"].relative_energy > 0
    assert found.winner is None and "There is no verdict" in str(found)
    plt.close(found.plot().get_figure())


def test_a_refusal_from_the_progress_callback_ends_the_comparison():
    def refuse_once(done, total):
        if done and not refused:
            refused.append(done)
            raise qcool.InputError("Too long.")

    refused = []
    with pytest.raises(qcool.InputError, match="Too long"):
        qcool.compare(small({}), progress=refuse_once)


def test_with_no_noise_a_rival_has_as_long_as_cooling_and_uses_it():
    experiment = small({"system.sites": 2, "protocol.cycles": 1, "protocol.time": 0.5})
    found = qcool.compare(experiment, starts=1, robustness=False)
    vacuum = qcool.run(experiment, "gaussian").relative_energy[0]
    for name in ("adiabatic", "variational"):
        assert found.methods[name].time == pytest.approx(0.5, rel=1e-3)
        assert found.methods[name].relative_energy < vacuum


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"coupling": {"kind": "none"}}, {}, "has no bath"),
        ({"protocol.cycles": 0}, {}, "no cooling to compare"),
        ({"protocol.temperature": 0.5}, {}, "Gibbs state"),
        ({"system": {"hamiltonian": {"0^ 0": 0, "": 1}}}, {}, "nothing to compare"),
        ({}, {"starts": 0}, "starts"),
        ({}, {"seed": -1}, "seed"),
    ],
)
def test_what_cannot_be_compared_is_refused(changes, options, message):
    with pytest.raises(qcool.InputError, match=message):
        qcool.compare(small(changes), **options)


@pytest.mark.slow
def test_progress_starts_at_once_never_falls_and_ends():
    shares = []
    experiment = small({"system.sites": 2, "noise.kappa": 0.05})
    qcool.compare(experiment, starts=1, progress=lambda done, total: shares.append(done / total))
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)
    assert np.diff(shares).max() < 0.2


def test_a_stored_comparison_of_version_1_opens_and_its_rivals_still_give_their_figures():
    found = qcool.Comparison.from_dict(stored := json.loads(STORED.read_text()))
    assert (stored["format"], stored["version"]) == ("qcool-comparison", 1)
    assert found.to_dict().items() <= stored.items()
    ramp = found.methods["adiabatic"]
    again = qcool.run(ramp.experiment, "gaussian").relative_energy[-1]
    assert again == pytest.approx(ramp.relative_energy)
    assert f"best rival, {found.winner}" in str(found)
    _, axes = plt.subplots()
    assert found.plot(axes) is axes
    plt.close("all")
    stored["methods"]["product"]["held"].pop()
    with pytest.raises(ValueError, match="does not match holding_times"):
        qcool.Comparison.from_dict(stored)


@pytest.mark.slow
def test_the_command_writes_the_comparison_its_rivals_and_a_plot(cli):
    qcool.save(small({"system.sites": 2, "noise.kappa": 0.05}), "e.toml")
    outputs = ("--out", "c.json", "--rivals", "rivals", "--plot", "c.png")
    printed = cli("compare", "e.toml", "--starts", 1, "--json", *outputs).json
    assert printed.items() <= json.loads(Path("c.json").read_text()).items()
    assert list(printed["methods"]) == ["cooling", *RIVALS] and Path("c.png").stat().st_size
    for name in RIVALS:
        run = cli("run", f"rivals/{name}.toml", "--engine", "gaussian", "--json").json
        assert run["relative_energy"][-1] == pytest.approx(
            printed["methods"][name]["relative_energy"]
        )


@pytest.mark.parametrize(
    "options",
    [
        ("--rivals", "."),
        ("--rivals", "product.toml"),
        ("--rivals", "no/such/folder"),
        ("--rivals", "c.json", "--out", "c.json"),
        ("--out", "product.toml"),
    ],
)
def test_the_command_never_overwrites_its_input(cli, options):
    qcool.save(experiment := small({}), "product.toml")
    outcome = cli("compare", "product.toml", *options)
    assert outcome.status == 2 and not outcome.out
    assert qcool.load("product.toml") == experiment


@pytest.mark.parametrize(
    ("cooling", "rival", "winner"),
    [(4e-7, 8e-7, None), (9e-7, 1e-9, None), (4e-7, 1e-4, "cooling"), (1e-4, 8e-7, "variational")],
)
def test_there_is_no_winner_below_where_the_search_for_a_rival_stops(cooling, rival, winner):
    data = json.loads(STORED.read_text())
    data["methods"] = {
        name: data["methods"][name] | {"relative_energy": energy}
        for name, energy in {"cooling": cooling, "variational": rival}.items()
    }
    found = qcool.Comparison.from_dict(data)
    assert found.winner == winner
    assert ("It is a tie" in str(found)) == (winner is None)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("start", ["00", "10"])
def test_rivals_that_are_held_above_the_target_by_their_filling_are_not_called_beaten(start):
    experiment = qcool.Experiment(
        system={"model": "spinless", "lattice": [2], "electrons": 1},
        coupling={"kind": "density", "modes": [0], "g": 0.2},
        protocol={"delta": 2, "time": 7, "cycles": 3, "initial": start},
        noise={"kappa": 0.002},
    )
    notes = qcool.compare(experiment, starts=1, robustness=False).notes
    assert any("The verdict does not hold" in note for note in notes) == (start == "00")


@pytest.mark.slow
def test_the_verdict_on_a_device_quotes_both_cases():
    found = compared("device")
    text, cooling = " ".join(str(found).split()), found.methods["cooling"]
    assert f"loses: e = {cooling.relative_energy:.3g} against" in text and "on fake_boston" in text
    assert f"In the cautious case it loses: {cooling.cautious_relative_energy:.3g} against" in text


def test_too_large_angles_leave_an_environment_as_it_is():
    """The same error in every angle is a stronger H_S and bath, for the same time."""
    system = {"hamiltonian": {"0^ 1": -1.0, "1^ 0": -1.0, "0^ 0": 0.4}}
    given = qcool.Experiment(
        system=system,
        coupling={"g": 0.3},
        protocol={"delta": 0.7, "time": 3, "cycles": 2},
        noise={"kappa": 0.01, "environment": {"coupling": 0.2, "delta": 0.5}},
    )
    terms = {product: 1.1 * value for product, value in system["hamiltonian"].items()}
    stronger = given.replace(
        {"system.hamiltonian": terms, "coupling.g": 0.33, "protocol.delta": 0.77}
    )
    one, other = (qcool.run(each, "gaussian") for each in (miscalibrated(given, 0.1), stronger))
    assert one.relative_energy == pytest.approx(other.relative_energy)


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0, 1e9], ids=["by its slope", "by its steady state"])
def test_a_cycle_that_heats_slowly_is_not_taken_to_hold(seconds, monkeypatch):
    monkeypatch.setattr(holding, "_STEADY_SECONDS", seconds)
    experiment = qcool.Experiment(
        system={"model": "spinless", "lattice": [2], "interaction": 1},
        coupling={"g": 0.002},
        protocol={"delta": 1.5, "time": 2.5, "cycles": 5, "initial": "10"},
        noise={"kappa": 1e-4},
    )
    setting = Setting(experiment)
    times = holding.holding_times(setting)
    short, long = (
        qcool.run(experiment.replace({"protocol.cycles": n}), "fock", explain=False)
        for n in (10, 4005)
    )
    held = holding.cooling_held(setting, short, times)
    true = np.interp(times, 2.5 * np.arange(4001), long.relative_energy[5:])
    assert np.isnan(held[-1]) == (not seconds) and true[-1] > 1.1 * true[0]
    assert np.nanmax(true - held) < 0.011
