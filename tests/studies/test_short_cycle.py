"""Cycles of gates: how their family changes, and what the search reports of its best."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qcool
from qcool.adjoints.controls import Goal
from qcool.adjoints.noisy import NoisyGates
from qcool.model.systems.filling import favouring_its_filling
from qcool.studies.compare.rivals import Rivals
from qcool.studies.compare.setting import Setting
from qcool.studies.design.device import as_design, trained
from qcool.studies.optimize import circuit_plan, circuits
from qcool.studies.optimize.short_cycle import ShortCycle
from qcool.studies.training import growth
from qcool.studies.training.family import Bench, Found
from qcool.studies.training.gates import XX, Pattern
from tests.cases import chain

NOISE = {"two_qubit_error": 0.003, "reset_error": 0.005}
PAIR = {"hamiltonian": {"0^ 1": -1, "1^ 0": -1, "0^ 0": 0.4, "0^ 0 1^ 1": 1}}
DIMER = {"0^ 2": -1, "2^ 0": -1, "1^ 3": -1, "3^ 1": -1, "0^ 0 1^ 1": 4, "2^ 2 3^ 3": 4}
HOT = {"cycles": 2, "initial": "mixed"}


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(growth, "SECONDS", {"seeds": 0, "rounds": 0, "finish": 0})
    monkeypatch.setattr(growth, "_STEPS", 10)


def noisy(system, **changes):
    return chain(system=system, noise=NOISE, **changes)


def spinless(length):
    return noisy({"model": "spinless", "lattice": [length], "interaction": 1})


def drawn(word, base, pattern, hosts):
    family = growth.layered(word, HOT, Bench.of(base, NoisyGates), pattern, hosts)
    return family.at(np.random.default_rng(0).uniform(0.3, 1.3, len(family.angles)))


def circuit(family, base):
    return family.experiment(np.array(list(family.angles.values())), base)


def test_angles_repeat_along_a_chain_and_stay_when_the_edges_are_freed():
    family = drawn("ebo", spinless(6), Pattern(2), range(0, 6, 2))
    long = circuit(family, spinless(11))
    assert long.coupling.modes == (0, 2, 4, 6, 8, 10)
    assert len({gate.xx for gate in long.protocol.gates}) == 4  # Three layers, and 0 in the last.
    edged = family.repatterned(Pattern(2, edge=2), 9)
    assert circuit(edged, spinless(11)) == long and len(edged.angles) > len(family.angles)


def test_pruning_removes_idle_gates_and_keeps_the_noiseless_cycle():
    base = spinless(4).replace({"noise": None})
    family = drawn("eoboe", base, Pattern(), (0, 3))
    first, second = family.layers[:2]
    idle = {key: 0.0 for key in family.angles if key[0] == first and key[2] >= XX}
    idle[second, ("left", 1), XX] = 2 * np.pi
    family = family.at(np.array(list((family.angles | idle).values())))
    before, after = circuit(family, base), circuit(family.pruned(4), base)
    np.testing.assert_allclose(*(qcool.run(x, "fock").energy for x in (before, after)), atol=1e-12)
    assert qcool.build_circuit(after).resources()["cz_per_cycle"] == 2 + 4 + 3 + 6


def test_the_smooth_count_of_cz_has_its_gradient_and_counts_large_gates_whole():
    family = drawn("ebo", spinless(6), Pattern(2), range(0, 6, 2))
    count, rng = family.gate_count(6), np.random.default_rng(1)
    assert count(np.full(len(family.angles), np.pi))[0] == pytest.approx(21, rel=0.03)
    x, step = rng.normal(size=len(family.angles)), 1e-6 * rng.normal(size=len(family.angles))
    assert count(x)[1] @ step == pytest.approx((count(x + step)[0] - count(x - step)[0]) / 2)


def test_a_short_chain_stands_for_the_bulk_of_a_long_one():
    """Emptying every mode gives each bond V / 4, and the ends must not count as fewer bonds."""
    short, whole = spinless(6), spinless(12)
    family = growth.layered("b", HOT, Bench.of(short, NoisyGates), Pattern(1), range(6))
    x = np.array([np.pi / 2 * (key[2] >= XX) for key in family.angles])
    goal = Goal.of(whole)
    value = family.cost(Bench(short.replace({"noise": None}), NoisyGates, goal))(x)[0]
    assert value == pytest.approx(1 + 12 / 4 / goal.scale)


@pytest.mark.slow
def test_any_long_protocol_becomes_a_short_cycle_whose_figures_are_aers(cli):
    Path("pair.txt").write_text("-1 [0^ 1] +\n-1 [1^ 0] +\n0.4 [0^ 0] +\n1 [0^ 0 1^ 1]")
    cli("init", "long.toml", "--hamiltonian", "pair.txt")
    noise = ("--set", "noise.two_qubit_error=0.003", "--set", "circuit.steps=10000")
    found = cli("optimize", "long.toml", "--out", "short.toml", "--json", *noise).json
    short = qcool.load("short.toml")
    result = qcool.run(short)
    assert short.protocol.initial == qcool.load("long.toml").protocol.initial
    assert found["relative_energy"] == pytest.approx(result.relative_energy[-1], abs=1e-10)
    assert found["start_value"] == pytest.approx(result.relative_energy[0])
    assert found["cz_per_cycle"] == qcool.build_circuit(short).resources()["cz_per_cycle"] <= 20
    assert found["initial_relative_energy"] is None and "was not run" in " ".join(found["notes"])
    hot = qcool.run(short.replace({"protocol.initial": "mixed", "protocol.cycles": 8}))
    excess = hot.relative_energy - hot.relative_energy[-1]
    assert found["kept"] == pytest.approx(abs(excess[1] / excess[0]))
    assert found["hartree_fock_relative_energy"] == pytest.approx(0, abs=1e-9)  # One fermion.
    assert found["rival"] and 0 < found["rival_relative_energy"] < 1


@pytest.mark.slow
def test_the_bath_stays_where_it_is_put_and_a_start_that_is_better_is_named_first():
    given = noisy(PAIR, coupling__modes=[1], protocol__initial="hartree-fock", protocol__cycles=20)
    found = qcool.tune(given.replace({"noise.reset_error": 0.2}), starts=1)
    assert found.experiment.coupling.modes == (1,)
    assert "Doing nothing is better" in str(found).split("relative energy after")[0]


@pytest.mark.slow
@pytest.mark.parametrize("options", [(), ("--temperature", 0.5)])
def test_init_writes_the_cycle_that_it_reports(options, cli):
    system = ("--model", "spinless", "--set", "system.lattice=[2]", "--set", "system.interaction=1")
    outcome = cli("init", "e.toml", *system, "--device", "fake_boston", *options)
    assert outcome.status == 0, outcome.err
    experiment = qcool.load("e.toml")
    assert (experiment.noise.device, experiment.protocol.initial) == ("fake_boston", "mixed")
    assert f"{qcool.run(experiment).relative_energy[-1]:.6f}" in outcome.out
    assert ("fidelity" in outcome.out) and ("Gibbs" in outcome.out) == bool(options)


@pytest.mark.parametrize("electrons", range(5))
def test_a_chemical_potential_makes_the_stated_filling_the_lowest(electrons):
    system = favouring_its_filling(qcool.CustomSystem(hamiltonian=DIMER, electrons=electrons))
    ground = qcool.run(chain(system=system, protocol__initial="ground", protocol__cycles=0), "fock")
    assert ground.particle_number[0] == pytest.approx(electrons)
    assert (system.chemical_potential == 0) == (electrons == 1)


@pytest.mark.parametrize(("electrons", "is_favoured"), [(2, True), (1, False)])
def test_an_attraction_that_binds_pairs_can_favour_only_an_even_filling(electrons, is_favoured):
    keys = {"interaction": -4, "chemical_potential": 1, "electrons": electrons}
    given = qcool.Lattice(model="hubbard", lattice=[2], **keys)
    system = favouring_its_filling(given)
    free = system.model_copy(update={"electrons": None})
    ground = qcool.run(chain(system=free, protocol__initial="ground", protocol__cycles=0), "fock")
    assert ground.particle_number[0] == pytest.approx(2 if is_favoured else 4)
    assert (system != given) == is_favoured


@pytest.mark.slow
def test_a_chemical_potential_that_training_moves_is_reported_wherever_its_energies_are():
    system = {"model": "spinless", "lattice": [2], "electrons": 1, "chemical_potential": 3}
    given, words = noisy(system), "system.chemical_potential is now 0"
    found = trained(given.system, None, given.noise)
    assert words in str(found) and words in as_design(found).summary
    scan = qcool.sweep(given, {"protocol.cycles": [1]}, "aer", design=True, workers=1)
    assert words in scan.table["notes"][0]
    assert scan.table["ground_energy"][0] == pytest.approx(-1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The system has 1 electron")
def test_a_swept_chemical_potential_is_the_one_that_is_run():
    given = noisy({"model": "spinless", "lattice": [2], "electrons": 1})
    scan = qcool.sweep(given, {"system.chemical_potential": [3]}, "aer", design=True, workers=1)
    assert scan.table["ground_energy"][0] == pytest.approx(-6)


@pytest.mark.parametrize(
    ("system", "changes", "plan"),
    [
        ({"sites": 30, "theta": 0.4}, {"protocol__pulse": {"width": 0.2}}, circuits.FreeLayers),
        ({"sites": 30, "theta": 0.4}, {"protocol__temperature": 1}, ShortCycle),
        ({"sites": 30, "theta": 0.4, "interaction": 0.3}, {}, circuits.WeaklyInteracting),
        ({"sites": 30, "theta": 0.4, "interaction": 4}, {}, ShortCycle),
        ({"model": "hubbard", "lattice": [9], "interaction": 4}, {}, ShortCycle),
        (PAIR, {"noise__kappa": 0.01}, circuits.ShapedCircuit),
    ],
)
def test_each_kind_of_experiment_gets_its_search(system, changes, plan):
    experiment = chain(system=system, noise__two_qubit_error=0.01, **changes)
    assert type(circuit_plan(experiment, 1, free_angles=True)) is plan


@pytest.mark.slow
def test_a_long_chain_is_trained_short_and_judged_whole(monkeypatch):
    monkeypatch.setattr(growth, "_SEED_MODES", 4)
    monkeypatch.setattr(growth, "CHAIN_MODES", 4)
    monkeypatch.setattr("qcool.studies.optimize.short_cycle.CYCLES", 2)
    monkeypatch.setattr(circuits, "best_short_rival", lambda *_: (None, None))
    monkeypatch.setattr(ShortCycle, "_roughly", lambda self, found: -found.family.pattern.period)
    found = qcool.tune(spinless(7), starts=1)
    assert found.blocks == (4, 3) and "merely cuts the system into 2 blocks" in str(found)
    assert found.relative_energy == pytest.approx(qcool.run(found.experiment).relative_energy[-1])


def test_an_interrupted_search_that_keeps_the_given_protocol_reports_its_cycles(monkeypatch):
    def interrupted(self, driver):
        bench = Bench.of(self.small, NoisyGates)
        family = growth.layered("b", HOT, bench, Pattern(), (0,))
        driver.record(Found(1, family, np.zeros(len(family.angles))), bench, 0)
        raise KeyboardInterrupt

    monkeypatch.setattr(ShortCycle, "finalists", interrupted)
    given = noisy(PAIR, protocol__initial="mixed", protocol__cycles=2)
    with pytest.raises(KeyboardInterrupt) as interruption:
        qcool.tune(given)
    found = interruption.value.best
    assert (found.experiment, found.cycles) == (given, 2)


def test_a_given_protocol_with_no_distance_to_its_gibbs_state_is_left_out():
    given = noisy(PAIR, protocol__random_times="average", protocol__temperature=1)
    found = qcool.tune(given, starts=1)
    assert found.initial_value is None and "was not run: no engine can" in str(found)


@pytest.mark.slow
def test_a_system_that_needs_no_two_qubit_gate_has_a_rival_too():
    found = qcool.tune(noisy({"model": "hubbard", "lattice": [1], "interaction": 4}), starts=1)
    assert found.rival_relative_energy == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_the_rival_of_a_long_chain_starts_at_its_filling():
    """From the vacuum, gates that repeat every two modes cannot even match a product state."""
    rival = Rivals(Setting(spinless(11)), starts=1).gates().experiment
    assert rival.protocol.initial in ("10101010101", "01010101010")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"protocol.initial": "ground"}, "compiled only for a quadratic H_S"),
        ({"coupling.modes": [0, 5]}, "coupling.modes cannot be kept"),
        ({"system.lattice": [120], "noise.device": "fake_boston"}, "120 coupled qubits with 60"),
    ],
)
def test_a_long_chain_that_cannot_get_its_bath_or_its_start_is_refused_before_any_training(
    changes, words
):
    with pytest.raises(qcool.InputError, match=words):
        circuit_plan(spinless(12).replace(changes), 1, free_angles=True)


@pytest.mark.slow
def test_the_given_protocol_is_said_to_be_scored_after_its_own_cycles():
    given = noisy(PAIR, protocol__cycles=1, protocol__initial="mixed")
    found = qcool.tune(given, starts=1)
    assert found.initial_relative_energy == pytest.approx(qcool.run(given).relative_energy[-1])
    assert "protocol.cycles is now 6. The given protocol is scored after its own 1 cycle," in str(
        found
    )


@pytest.mark.parametrize("rival", ["a product state", None])
def test_the_rival_of_a_ring_of_spins_comes_with_its_warning(rival):
    bonds = [(word, [n, (n + 1) % 8], 1) for n in range(8) for word in ("XX", "YY", "ZZ")]
    ring = noisy({"hamiltonian": SparsePauliOp.from_sparse_list(bonds, 8)})
    outcome = SimpleNamespace(experiment=ring, rival=rival, kept=None, family="gates", sites=8)
    remarks = ShortCycle(ring, 1).remarks(outcome)
    assert any("your own spins may have" in remark for remark in remarks) == bool(rival)
