"""What reading does to a Hamiltonian, it does to observables, couplings, starts and new values."""

import functools
import itertools
import tomllib
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

import qcool
from qcool import CustomSystem, InputError
from qcool.model.fermions.fock_space import fock_matrix
from qcool.model.sources.frame import FCIDUMP, ORDER_GIVEN, Frame

DATA = Path(__file__).parent / "data"
BLOCKED = DATA / "hubbard3_blocked_paulis.txt"
pytestmark = pytest.mark.filterwarnings("ignore:.*was taken to be on the")


def build(system, observables=None, initial="ground", coupling=None, time=1, **others):
    return qcool.Experiment(
        system=system,
        coupling=coupling or {"kind": "none"},
        protocol={"delta": 1, "time": time, "cycles": 1, "initial": initial},
        observables=observables,
        **others,
    )


def every_way(tmp_path, system, changes):
    """Return the experiment with these keys, once it is the same however they are given."""
    direct = build(
        system,
        {key[12:]: value for key, value in changes.items() if key.startswith("observables.")},
        changes.get("protocol.initial", "ground"),
        {"g": 0.3} | {key[9:]: v for key, v in changes.items() if key.startswith("coupling.")},
    )
    bare = build(system, coupling={"g": 0.3})
    qcool.save(bare, tmp_path / "bare.toml")
    qcool.save(direct, tmp_path / "direct.toml")
    assert bare.replace(changes) == direct
    assert qcool.load(tmp_path / "bare.toml", changes) == direct
    assert qcool.load(tmp_path / "direct.toml") == direct
    assert direct.replace({"protocol.cycles": 1}) == direct
    assert qcool.Experiment.from_dict(direct.to_dict()) == direct
    assert qcool.Experiment(**dict(direct)) == direct
    return direct


def paulis(qubits, *terms):
    return SparsePauliOp.from_sparse_list(terms, qubits)


def ising(qubits, bond="ZZ", field="X", strength=1.5, ring=False):
    bonds = [(bond, [n, (n + 1) % qubits], -1) for n in range(qubits - (not ring))]
    return paulis(qubits, *bonds, *((field, [n], -strength) for n in range(qubits)))


def ground_value(hamiltonian, operator):
    vector = np.linalg.eigh(hamiltonian)[1][:, 0]
    return (vector.conj() @ operator @ vector).real


def test_a_pauli_observable_is_turned_with_the_hamiltonian(tmp_path):
    zz = paulis(4, ("ZZ", [0, 1], 1))
    experiment = every_way(tmp_path, CustomSystem(hamiltonian=ising(4)), {"observables.zz": zz})
    result = qcool.run(experiment.replace({"protocol.cycles": 0}), "fock", state=True)
    assert result.observables["zz"][0] == pytest.approx(0.3332, abs=5e-5)
    assert result.state.expectation(zz) == pytest.approx(0.3332, abs=5e-5)


@pytest.mark.parametrize(("bond", "field"), [("ZZ", "X"), ("XX", "Y"), ("YY", "Z")])
def test_spins_evolve_from_their_own_start_as_the_matrices_do(tmp_path, bond, field):
    spins = ising(3, bond, field, 0.7) + paulis(3, (field * 2, [0, 1], 0.4))
    third = ({*"XYZ"} - {*bond, field}).pop()
    watched = paulis(3, (bond[0] + third, [0, 1], 1), (field, [2], 0.6), (third * 2, [0, 2], 0.3))
    angles = np.random.default_rng(1).uniform(0, 3, (3, 2)).tolist()
    word = [(np.pi, 0), (0, 0), (0, 0)]
    for start, qubits in (({"qubits": angles}, angles), ("100", word)):
        changes = {"observables.o": watched, "protocol.initial": start}
        experiment = every_way(tmp_path, CustomSystem(hamiltonian=spins), changes)
        result = qcool.run(experiment.replace({"coupling.g": 0}), "fock")
        factors = [[np.cos(a / 2), np.exp(1j * b) * np.sin(a / 2)] for a, b in qubits]
        vector = expm(-1j * spins.to_matrix()) @ functools.reduce(np.kron, factors[::-1])
        expected = (vector.conj() @ watched.to_matrix() @ vector).real
        assert result.observables["o"][1] == pytest.approx(expected)


@pytest.mark.parametrize("strength", [1.2, -1.2])
def test_observables_across_the_seam_of_a_ring_take_its_parity(strength):
    spins = ising(9, strength=strength, ring=True)
    watched = {"seam": paulis(9, ("ZZ", [8, 0], 1)), "far": paulis(9, ("YY", [7, 1], 1))}
    result = qcool.run(build(CustomSystem(hamiltonian=spins), watched), "gaussian")
    for name, operator in watched.items():
        expected = ground_value(spins.to_matrix().real, operator.to_matrix())
        assert result.observables[name][0] == pytest.approx(expected)


def test_a_pauli_coupling_is_turned_too(tmp_path):
    system, flips = CustomSystem(hamiltonian=ising(3)), [paulis(3, ("X", [1], 1)), {"Z0 Z1": 1}]
    experiment = every_way(tmp_path, system, {"coupling.kind": flips})
    assert experiment == build(system, coupling=qcool.Coupling(g=0.3, kind=flips))
    turned = (paulis(3, ("Z", [1], 1)), paulis(3, ("XX", [0, 1], 1)))
    for ours, theirs in zip(experiment.coupling.kind, turned, strict=True):
        assert fock_matrix(dict(ours), 3).toarray() == pytest.approx(theirs.to_matrix())


def test_what_cannot_be_carried_over_is_refused_by_name():
    spins = CustomSystem(hamiltonian=ising(3))
    with pytest.raises(InputError, match=r"observables.m has \[Z0\], which flips .* every X"):
        build(spins, {"m": {"Z0": 1}})
    with pytest.raises(InputError, match=r"observables.m has \[X0\], which flips .* every Z"):
        build(qcool.Chain(sites=3, theta=1), {"m": {"X0": 1}})
    state = qcool.State(np.diag([1.0, 0, 0]))
    with pytest.raises(InputError, match=r"protocol\.initial cannot be carried"):
        build(spins, initial=state)
    assert build(spins, initial=state, numbering="system").protocol.initial.state == state
    found = qcool.run(build(spins), "gaussian", state=True).state
    assert build(spins, initial=found).protocol.initial.state == found
    with pytest.raises(InputError, match=r"observables\.zz was given for a Hamiltonian that"):
        build(spins, {"zz": {"Z0 Z1": 1}}).replace({"system.hamiltonian": ising(3, strength=0)})


def test_a_blocked_source_has_blocked_observables_starts_and_modes(tmp_path):
    system = CustomSystem(hamiltonian=BLOCKED, spin_order="blocked")
    changes = {
        "observables.n": {"1^ 1": 1},
        "observables.hop": {"X3 X4": 0.5, "Y3 Y4": 0.5},
        "protocol.initial": "110001",
        "coupling.modes": [1, 3],
    }
    experiment = every_way(tmp_path, system, changes)
    assert (experiment.protocol.initial, experiment.coupling.modes) == ("101001", (2, 1))
    plain = build(CustomSystem(hamiltonian=BLOCKED), coupling={"g": 0.3}).replace(changes)
    ours, theirs = (qcool.run(e.replace({"coupling.g": 0}), "fock") for e in (experiment, plain))
    for name in ("n", "hop"):
        assert ours.observables[name] == pytest.approx(theirs.observables[name])
    with pytest.warns(UserWarning, match="protocol.initial: .* on the source's modes"):
        build(system, initial="110001")
    kept = build(system, {"n": {"1^ 1": 1}}, "110001", numbering="system")
    assert kept.to_dict()["observables"] == {"n": {"1^ 1": 1}}
    assert kept.protocol.initial == "110001"


def test_a_value_that_is_set_by_its_entries_is_carried_over_too(tmp_path):
    spins = build(CustomSystem(hamiltonian=ising(2)))
    blocked = build(CustomSystem(hamiltonian=BLOCKED, spin_order="blocked"))
    for experiment, key, entry, value in (
        (spins, "protocol.initial", "qubits", [[1, 2], [0.3, 0]]),
        (blocked, "observables.n", "1^ 1", 1),
    ):
        qcool.save(experiment, tmp_path / "e.toml")
        whole, changes = experiment.replace({key: {entry: value}}), {f"{key}.{entry}": value}
        assert experiment.replace(changes) == qcool.load(tmp_path / "e.toml", changes) == whole
    amended = whole.replace({"observables.n.1^ 1": 3})
    assert amended.observables["n"].to_table() == {"1^ 1": 3, "2^ 2": 1}


def test_a_file_keeps_its_numbering_when_one_term_is_changed(tmp_path):
    (tmp_path / "e.toml").write_text(
        f"[system]\nhamiltonian = '{BLOCKED}'\nspin_order = 'blocked'\n[coupling]\ng = 0.2\n"
        "[protocol]\ndelta = 1\ntime = 1\ncycles = 1\ninitial = '110001'\n"
    )
    for changes in ({}, {"system.hamiltonian.constant": 5}):
        assert qcool.load(tmp_path / "e.toml", changes).protocol.initial == "101001"


@pytest.mark.parametrize("changes", [{"system.sites": 8}, {"system.hamiltonian.7^ 7": 1}])
def test_a_blocked_source_keeps_its_size_unless_an_active_space_records_it(tmp_path, changes):
    keys = {"hamiltonian": BLOCKED, "spin_order": "blocked"}
    qcool.save(experiment := build(CustomSystem(**keys)), tmp_path / "e.toml")
    for change in (experiment.replace, functools.partial(qcool.load, tmp_path / "e.toml")):
        with pytest.raises(InputError, match=r"system.sites would be 8, .* has 6 modes"):
            change(changes)
    larger = build(CustomSystem(**keys, active=3)).replace(changes)
    assert larger.replace(
        {"coupling": {"g": 1, "modes": 3}, "numbering": "source"}
    ).coupling.modes == (1,)


def test_a_spin_that_needs_the_blocked_order_says_so():
    with pytest.raises(InputError, match=r'spin = 1 .* set system.spin_order = "blocked"'):
        CustomSystem(hamiltonian=BLOCKED, electrons=3, spin=1)
    system = CustomSystem(hamiltonian=BLOCKED, electrons=3, spin=1, spin_order="blocked")
    result = qcool.run(build(system, initial="110100"), "fock")
    assert result.ground_energy == pytest.approx(-1.236068, abs=1e-6)


def test_an_active_space_applies_to_what_spans_the_source(tmp_path):
    system = CustomSystem(hamiltonian=DATA / "lih.fcidump", frozen=1, active=[1, 5])
    changes = {
        "observables.all": {f"{n}^ {n}": 1 for n in range(12)},
        "observables.h": DATA / "lih.fcidump",
        "observables.core": "1 [0^ 0]",
        "protocol.initial": "111000000001",
        "coupling.modes": [11, 2],
    }
    experiment = every_way(tmp_path, system, changes)
    assert (experiment.protocol.initial, experiment.coupling.modes) == ("1001", (3, 0))
    assert experiment.observables["h"] == system.hamiltonian
    assert experiment.observables["core"].to_table() == {"constant": 1}
    number = {f"{n}^ {n}": 1 for n in range(4)}
    assert experiment.observables["all"].to_table() == number | {"constant": 2}
    with pytest.raises(InputError, match="with 1 on frozen modes"):
        build(system, initial="011100000001")
    with pytest.warns(UserWarning, match="observables.n: .* on the system's modes"):
        assert build(system, {"n": {"2^ 2": 1}}).observables["n"].to_table() == {"2^ 2": 1}
    moved = build(system, {"n": {"2^ 2": 1}}, numbering="source")
    assert moved.observables["n"].to_table() == {"0^ 0": 1}
    assert build(system, initial="1100").protocol.initial == "1100"


def test_the_frame_is_recovered_from_the_notes():
    levels = np.diag(np.arange(16.0))
    for frozen, active, order in itertools.product(
        [(), (0, 1, 2, 3)], [(4,), (4, 5, 6, 7), (7, 5)], ["blocked", "interleaved"]
    ):
        keys = {"frozen": list(frozen), "active": list(active), "spin_order": order}
        system = CustomSystem(hamiltonian=levels, **keys)
        assert system.frame == Frame(blocked=order == "blocked", space=(frozen, active))
        own = [system.terms()[(n, 1), (n, 0)] for n in range(system.sites)]
        assert system.frame.source_modes() == own


RELEASED_NOTES = tomllib.loads((DATA / "notes_v1.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "keys", "frame", "modes"),
    [
        ("even_ring", {"hamiltonian": ising(8, strength=1.2, ring=True)}, Frame("X", 1), 8),
        ("odd_ring", {"hamiltonian": ising(9, "ZZ", "Y", -1.2, ring=True)}, Frame("Y", -1), 9),
        (
            "blocked",
            {"hamiltonian": np.eye(16), "frozen": 4, "active": [7, 5], "spin_order": "blocked"},
            Frame(blocked=True, space=((0, 1, 2, 3), (7, 5))),
            16,
        ),
        (
            "fcidump",
            {"hamiltonian": DATA / "lih.fcidump", "frozen": 1, "active": 2},
            Frame(space=((0,), (1, 2))),
            12,
        ),
    ],
)
def test_released_notes_tell_the_same_frame_as_new_ones(name, keys, frame, modes):
    system = CustomSystem(**keys)
    for notes in (RELEASED_NOTES[name], system.notes):
        found = Frame.from_notes(notes, system.sites)
        assert (found, found.modes, found.labels_spins) == (frame, modes, name == "fcidump")
        assert (ORDER_GIVEN in "".join(notes)) == (name == "blocked")
        assert (FCIDUMP in "".join(notes)) == (name == "fcidump")


def dimer(interaction):
    hops = {f"{p}^ {q}": -1 for p, q in ((0, 2), (2, 0), (1, 3), (3, 1))}
    return hops | {"0^ 0 1^ 1": interaction, "2^ 2 3^ 3": interaction}


def test_a_new_hamiltonian_keeps_the_filling_that_the_user_gave(tmp_path):
    experiment = build(
        CustomSystem(hamiltonian=dimer(4), electrons=2, spin=0), None, "hartree-fock"
    )
    qcool.save(experiment, tmp_path / "e.toml")
    changes = {"system.hamiltonian": dimer(12)}
    assert (new := experiment.replace(changes)) == qcool.load(tmp_path / "e.toml", changes)
    assert qcool.run(new, "fock").ground_energy == pytest.approx(6 - 40**0.5)
    assert experiment.replace(changes | {"system.electrons": None}).system.electrons is None
    h2 = {"hamiltonian": DATA / "h2.fcidump"}
    triplet = build(CustomSystem(**h2, spin=2)).replace({"system.hamiltonian": h2["hamiltonian"]})
    assert triplet.system.spin == 2
    with pytest.warns(UserWarning, match="system.electrons was 2, .* states none"):
        build(CustomSystem(**h2)).replace(changes)


@pytest.mark.parametrize(
    ("source", "key", "value"),
    [(BLOCKED, "spin_order", "blocked"), (DATA / "h2.fcidump", "active", 1)],
)
def test_a_new_source_is_not_silently_read_in_another_way(source, key, value):
    experiment = build(CustomSystem(hamiltonian=source, **{key: value}))
    changes = {"system.hamiltonian": source}
    with pytest.raises(InputError, match=f"replaces one read with .*system.{key}"):
        experiment.replace(changes)
    assert experiment.replace(changes | {f"system.{key}": value}) == experiment
    assert experiment.replace(changes | {f"system.{key}": None}).system.frame == Frame()


def test_new_notes_do_not_erase_the_frame():
    experiment = build(CustomSystem(hamiltonian=ising(3)))
    remarked = experiment.replace({"system.notes": "Sample 4."})
    assert remarked.system.notes == ("Sample 4.", *experiment.system.notes)
    molecule = build(CustomSystem(hamiltonian=DATA / "h2.fcidump"))
    assert molecule.replace({"system.notes": "Sample 4."}).system.frame.labels_spins
    other = experiment.replace({"system": {"hamiltonian": dimer(4)}, "system.notes": "Sample 5."})
    assert other.system.notes == ("Sample 5.",)
