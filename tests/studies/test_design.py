import tomllib
from pathlib import Path

import numpy as np
import openfermion
import pytest
from qiskit.quantum_info import SparsePauliOp

import qcool
from qcool.engines.steady import steady_state
from qcool.model.resolved.target import conserved_sector
from qcool.model.systems import levels
from qcool.model.systems.lattice import Lattice
from qcool.studies.design import baths, rules
from qcool.studies.design.pulses import Ladder
from qcool.studies.design.text import commented_file
from tests import master_equation as brute
from tests.studies.disordered import disordered

pytestmark = pytest.mark.slow

DATA = Path(openfermion.config.DATA_DIRECTORY)


@pytest.mark.parametrize("seed", [200, 201, 202])
def test_a_quadratic_system_is_cooled_with_no_search(seed):
    result = qcool.run(qcool.design(disordered(seed, 30, interacting=False)), "gaussian")
    assert result.relative_energy[0] > 0.5 and result.relative_energy[-1] < 0.02


def test_an_interacting_system_is_cooled_with_no_search():
    result = qcool.run(qcool.design(disordered(200, 5, interacting=True)), "fock")
    assert result.relative_energy[0] > 0.3 and result.relative_energy[-1] < 0.02


@pytest.mark.parametrize("length", ["0.1", "0.7414", "3.0"])
def test_a_molecule_reaches_chemical_accuracy_and_keeps_its_electrons(length, cli):
    path = DATA / f"H2_sto-3g_singlet_{length}.hdf5"
    assert "--engine fock" in cli("init", "h2.toml", "--hamiltonian", path).out
    found = cli("run", "h2.toml", "--engine", "fock", "--json").json
    exact = openfermion.MolecularData(filename=str(path)).fci_energy
    assert found["energy"][0] - exact > 5e-3 and abs(found["energy"][-1] - exact) < 1.6e-3
    assert found["particle_number"][-1] == pytest.approx(2)
    assert qcool.load("h2.toml") == qcool.design(path)


@pytest.mark.parametrize("temperature", [0.4, 1, 5])
@pytest.mark.parametrize("interacting", [False, True])
def test_a_gibbs_state_is_reached(temperature, interacting):
    system = disordered(104, 4, interacting=interacting)
    result = qcool.run(qcool.design(system, temperature), "fock" if interacting else "gaussian")
    hamiltonian = brute.matrix(system.terms(), brute.lowering(4))
    exact = np.trace(hamiltonian @ brute.gibbs(hamiltonian, temperature)).real
    assert abs(result.energy[-1] - exact) < 0.01 * result.energy_scale
    assert result.thermal_distance[-1] < 0.05 < result.thermal_distance[0]


def test_a_warm_molecule_reaches_every_state_of_its_sector():
    result = qcool.run(qcool.design(DATA / "H2_sto-3g_singlet_0.7414.hdf5", 0.6), "fock")
    assert result.thermal_distance[-1] < 0.01


def kitaev_ring(sites, mu):
    table = {f"{p}^ {p}": -mu for p in range(sites)}
    for p, q in zip(range(sites), np.roll(range(sites), -1), strict=True):
        table |= {f"{p}^ {q}": -1, f"{q}^ {p}": -1, f"{p}^ {q}^": 1, f"{q} {p}": 1}
    return table


@pytest.mark.parametrize(("sites", "mu"), [(4, 0), (12, 1), (20, 0), (6, 3)])
@pytest.mark.parametrize("temperature", [None, 1])
def test_a_kitaev_ring_with_real_pairing_has_no_dark_mode(sites, mu, temperature):
    momenta = 2 * np.pi * np.arange(sites) / sites
    depths = np.hypot(mu / 2 + np.cos(momenta), np.sin(momenta))
    exact = -mu * sites / 2 - depths @ np.tanh(depths / (temperature or 1e-9))
    experiment = rules.plan(kitaev_ring(sites, mu), temperature, check=False).experiment
    result = qcool.run(
        experiment.replace({"protocol.temperature": None}), "gaussian", explain=False
    )
    assert abs(result.energy[-1] - exact) < (0.01 if temperature else 0.002) * depths.sum()


def test_a_strongly_repulsive_dimer_reaches_its_singlet_as_the_file_expects():
    dimer = Lattice(model="hubbard", lattice=[2], interaction=12, electrons=2, spin=0)
    experiment, _, summary = rules.plan(dimer)
    signs = {f"{p}^ {p} {q}^ {q}": (-1) ** (p + q) / 4 for p in (0, 1) for q in (2, 3)}
    result = qcool.run(experiment.replace({"observables": {"SzSz": signs}}), "fock")
    assert result.fidelity[-1] > 0.999
    assert result.observables["SzSz"][-1] == pytest.approx(-(1 + 12 / 160**0.5) / 8, abs=1e-3)
    assert float(summary.split("E = ")[1].split(",")[0]) == pytest.approx(
        result.energy[-1], abs=1e-4
    )
    assert not any("several" in note for note in steady_state(experiment).notes)


def test_a_heisenberg_chain_is_cooled():
    bonds = [(pair, [n, n + 1], 1) for n in range(5) for pair in ("XX", "YY", "ZZ")]
    result = qcool.run(qcool.design(SparsePauliOp.from_sparse_list(bonds, 6)), "fock")
    assert result.energy[-1] == pytest.approx(-9.974309, abs=3e-3)


def test_a_ground_state_of_another_spin_and_symmetry_is_reached():
    # Two degenerate orbitals with Hund's exchange: the closed shell is not joined to the triplet.
    terms = {"0^ 0 1^ 1": 1, "2^ 2 3^ 3": 1, "0^ 1 3^ 2": -0.2, "2^ 3 1^ 0": -0.2}
    experiment = qcool.design(qcool.CustomSystem(hamiltonian=terms, electrons=2, spin=0))
    steady = steady_state(experiment.replace({"protocol.initial": "1100"}))
    assert steady.energy == pytest.approx(-0.2, abs=1e-3)


@pytest.mark.parametrize("is_mendable", [True, False])
def test_a_protocol_that_ends_warm_is_mended_or_says_so(is_mendable, monkeypatch):
    usual = Ladder.for_modes

    def hasty(top, gap, slowness):
        ladder = usual(top, gap, slowness)
        return ladder if slowness > 1 and is_mendable else ladder._replace(times=ladder.times / 50)

    monkeypatch.setattr(baths.Ladder, "for_modes", hasty)
    unchecked, checked = (rules.plan(kitaev_ring(4, 3), check=check) for check in (False, True))
    before, after = (qcool.run(each.experiment, "gaussian") for each in (unchecked, checked))
    assert before.relative_energy[-1] > 0.01 and "unchecked" in unchecked.summary
    assert (after.relative_energy[-1] < 1e-3) == is_mendable != ("NOT" in checked.summary)


def test_a_ground_state_that_is_alone_in_its_sector_gets_a_fermionic_bath():
    full = Lattice(model="hubbard", lattice=[4], interaction=4, chemical_potential=10)
    assert rules.plan(full, check=False).experiment.coupling.kind == "exchange"


def test_any_key_with_a_reason_is_written():
    system = {"sites": 2, "theta": 0.5}
    gates = [{"on": "0 b0", "xx": 0.3, "z": [0.1, 0.2]}, {"on": "0 1", "zz": 1.0}]
    experiment = qcool.Experiment(
        system=system,
        coupling={"kind": "gates", "modes": [0]},
        protocol={"gates": gates, "cycles": 2},
        noise={"device": "fake_boston"},
    )
    keys = ("coupling.kind", "coupling.modes", "protocol.gates", "protocol.cycles", "noise.device")
    text = commented_file(rules.Design(experiment, dict.fromkeys(keys, "Why."), "Head."), system)
    assert (
        text.startswith("# Head.") and qcool.Experiment.from_dict(tomllib.loads(text)) == experiment
    )


def test_the_rules_follow_the_unit_of_energy():
    system = disordered(102, 4, interacting=True)
    scaled = {term: 1000 * value for term, value in system.hamiltonian.to_table().items()}
    one, other = qcool.design(system), qcool.design(scaled)
    assert other.coupling.g == pytest.approx(1000 * one.coupling.g)
    assert other.protocol.time[0] == pytest.approx(one.protocol.time[0] / 1000)
    assert abs(other.circuit.steps - one.circuit.steps) <= 1


def test_no_exact_level_is_needed(monkeypatch):
    monkeypatch.setattr(levels, "states_of", None)
    hubbard = openfermion.fermi_hubbard(12, 1, 1, 4, periodic=False)
    kept = qcool.design(qcool.CustomSystem(hamiltonian=hubbard, electrons=12, spin=0))
    assert kept.coupling.kind == "density" and kept.protocol.initial == "hartree-fock"
    assert qcool.design(qcool.Chain(sites=500, theta=0.4, interaction=0.5)).circuit.steps > 100


def test_the_steps_are_enough_for_the_circuit_to_follow_the_model():
    dimer = {"0^ 0": -1, "1^ 1": 0.3, "0^ 1": 0.8, "1^ 0": 0.8, "0^ 0 1^ 1": 1.5}
    result = qcool.run(qcool.design(dimer).replace({"protocol.cycles": 2}))
    assert np.abs(result.relative_energy - result.reference_relative_energy).max() < 5e-3
    assert result.relative_energy[-1] < 0.8 * result.relative_energy[0]


def test_init_writes_reasons_and_finds_its_hamiltonian_from_any_folder(cli):
    Path("h.txt").write_text(str(openfermion.fermi_hubbard(2, 1, 1, 4)))
    Path("runs").mkdir()
    keys = ("--set", "system.electrons=2", "--set", "system.spin=0", "--temperature", 1)
    assert cli("init", "runs/e.toml", "--hamiltonian", "h.txt", *keys).status == 0
    text = Path("runs/e.toml").read_text()
    assert '"../h.txt"' in text and "keeps its 2 particles" in text
    system = qcool.CustomSystem(hamiltonian="h.txt", electrons=2, spin=0)
    assert qcool.load("runs/e.toml") == qcool.design(system, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--hamiltonian", "none.txt"], "cannot be read"),
        (["--hamiltonian", "constant.txt"], "nothing to cool"),
        (["--temperature", 0], "not above 0"),
        (["--set", "protocol.cycles=3"], "no key to design for"),
        (["--hamiltonian", "pairs.txt", "--set", "system.electrons=1"], "does not conserve"),
    ],
)
def test_init_refuses_what_it_cannot_design_for(arguments, message, cli):
    Path("constant.txt").write_text("1 [0^ 0] + 1 [0 0^]")
    Path("pairs.txt").write_text("1 [0^ 1^] + 1 [1 0]")
    status, _, err = cli("init", "e.toml", *arguments)
    assert status == 2 and message in err and not Path("e.toml").exists()


def test_energies_too_small_for_any_protocol_are_asked_for_in_another_unit():
    with pytest.raises(qcool.InputError, match="in a smaller unit"):
        qcool.design({"0^ 1": 1e-12, "1^ 0": 1e-12})


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({"model": "spinless", "lattice": [14], "interaction": 2, "electrons": 7}, "hartree-fock"),
        ({"model": "hubbard", "lattice": [300], "interaction": 8, "electrons": 200}, "100" * 200),
    ],
)
def test_a_filling_too_large_for_its_levels_gets_a_bath_that_keeps_it(keys, start):
    experiment = rules.plan(Lattice(**keys), check=False).experiment
    assert experiment.protocol.initial == start
    assert conserved_sector(experiment).particles == keys["electrons"]
