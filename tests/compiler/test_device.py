from itertools import pairwise

import pytest
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties

import qcool
from qcool.compiler.device import find_backend, find_lines, gate_error
from tests.cases import chain, random_experiment
from tests.compiler.circuits import final_energy, narrow


def generic(*entanglers, qubits=9):
    """Return a line whose couplers work in one direction only."""
    line = CouplingMap.from_line(qubits, bidirectional=False)
    gates = ["rz", "sx", "x", *(name for name in entanglers if name != "rzz")]
    backend = GenericBackendV2(qubits, gates, coupling_map=line, seed=1)
    if "rzz" in entanglers:
        couplers = {pair: InstructionProperties(7e-8, 2e-3) for pair in line.get_edges()}
        backend.target.add_instruction(RZZGate(Parameter("angle")), couplers)
    return backend


def on_boston(sites, boundary="periodic", **changes):
    experiment = chain(sites, "pi/8", boundary, protocol__cycles=1, **changes)
    return qcool.build_circuit(experiment, "fake_boston").resources()


def native_energy(built):
    return final_energy(*narrow(built.circuit, built.observable, built.roles))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("device", ["fake_boston", "fake_sherbrooke", "cx", "rzz", "cz rzz"])
def test_native_circuits_are_legal_and_give_the_same_energy(device, seed):
    backend = find_backend(device) if device.startswith("fake") else generic(*device.split())
    layout = ["interleaved", "blocked"][seed // 3]
    experiment = random_experiment(
        seed, [3], noise__kappa=0, protocol__cycles=2, circuit={"steps": 2, "layout": layout}
    )
    built = qcool.build_circuit(experiment, backend)
    for step in built.circuit.data:
        qubits = tuple(built.circuit.find_bit(qubit).index for qubit in step.qubits)
        assert gate_error(backend.target, step.name, qubits) < 0.25
        assert step.name != "rzz" or 0 < step.params[0] <= 1.5707963267948966
    assert native_energy(built) == pytest.approx(qcool.run(experiment).energy[-1], abs=1e-11)


def test_fractional_gates_halve_the_bonds():
    experiment = chain(4, 0.4, "open", protocol__cycles=1, circuit__layout="interleaved")
    plain, fractional = (
        qcool.build_circuit(experiment, generic(*gates)).resources()["two_qubit_gates"]
        for gates in (["cz"], ["cz", "rzz"])
    )
    assert plain - fractional == 3 * 4


@pytest.mark.parametrize("synthesis", ["trotter", "exact"])
def test_a_weak_coupling_survives(synthesis):
    def heating(g):
        experiment = chain(2, "pi/2", coupling__g=g, circuit__synthesis=synthesis)
        return native_energy(qcool.build_circuit(experiment, "fake_boston")) + 1

    assert heating(1e-5) == pytest.approx(heating(1e-3) * 1e-4, rel=1e-3)
    assert heating(1e-5) > 1e-11


@pytest.mark.parametrize(("sites", "most"), [(4, 40), (8, 160)])
def test_exact_rings_take_five_halves_n_squared(sites, most):
    assert on_boston(sites, circuit__synthesis="exact")["two_qubit_gates"] <= most


@pytest.mark.slow
@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize("sites", [2, 5, 16, 50])
def test_trotter_cycles_are_linear_in_the_sites(sites, steps):
    line, ring = (on_boston(sites, b, circuit__steps=steps) for b in ("open", "periodic"))
    assert line["two_qubit_gates"] == line["cz_per_cycle"] <= (4 * steps + 4) * sites
    assert ring["two_qubit_gates"] <= min((6 * steps + 4) * sites, 2 * sites * (2 * sites - 1))


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("reach", [0, 0.5, 2])
def test_only_the_parity_carry_deepens_with_the_sites(boundary, reach):
    def depth(sites, reset):
        experiment = chain(
            sites, 0.4, boundary, protocol__cycles=1, coupling={"g": 0.2, "range": reach},
            circuit={"layout": "interleaved", "reset": reset, "steps": 2},
        )  # fmt: skip
        return qcool.build_circuit(experiment).resources()["two_qubit_depth"]

    assert depth(48, "measure") == depth(24, "measure")
    assert depth(48, "unitary") - depth(24, "unitary") <= 24


@pytest.mark.slow
def test_the_light_cone_makes_exact_synthesis_linear():
    def cost(sites):
        options = {"synthesis": "exact", "tolerance": 1e-3}
        built = qcool.build_circuit(chain(sites, 0.4, "open", protocol__cycles=1, circuit=options))
        return built.resources()["cz_per_cycle"]

    assert cost(80) < 2.3 * cost(40) < 2.3 * 2.5 * 40**2 / 2


@pytest.mark.slow
def test_the_light_cone_stays_within_its_tolerance():
    def build(**options):
        circuit = {"synthesis": "exact", "layout": "interleaved", **options}
        return chain(5, 0.4, "open", protocol__cycles=1, protocol__time=1, circuit=circuit)

    cut, whole = (qcool.build_circuit(e).resources() for e in (build(tolerance=0.01), build()))
    assert cut["cz_per_cycle"] < 0.8 * whole["cz_per_cycle"]
    result = qcool.run(build(tolerance=0.01))
    assert 0 < abs(result.relative_energy[1] - result.reference_relative_energy[1]) < 0.02


@pytest.mark.slow
def test_the_line_avoids_broken_couplers():
    backend = find_backend("fake_marrakesh")
    (line,) = find_lines(backend, 100, 1)
    assert len(set(line)) == 100
    assert max(gate_error(backend.target, "cz", pair) for pair in pairwise(line)) < 0.25


def test_the_line_follows_the_calibration():
    backend = generic("cz")
    backend.target["cz"][(4, 5)].error = 0.2
    assert sorted(find_lines(backend, 5, 1)[0]) == [0, 1, 2, 3, 4]
    backend.target["cz"][(4, 5)].error, backend.target["cz"][(3, 4)].error = 1e-3, 0.2
    assert sorted(find_lines(backend, 5, 1)[0]) == [4, 5, 6, 7, 8]


def test_momentum_blocks_lie_side_by_side():
    experiment = chain(4, circuit={"basis": "momentum", "synthesis": "exact"})
    built = qcool.build_circuit(experiment, "fake_boston")
    assert len(built.roles) == 8
    assert native_energy(built) == pytest.approx(qcool.run(experiment, "gaussian").energy[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("experiment", "backend", "reason"),
    [
        (chain(), "fake_berlin", "has no reset"),
        (chain(), "fake_kyoto", "longest working line found on backend fake_kyoto has 1;"),
        (chain(5), generic("cz"), "needs a line of 10 coupled qubits.* has 9;"),
        (chain(3000), "fake_boston", "6000 coupled qubits, and backend fake_boston has 156;"),
        (chain(), 42, "backend = 42 is not a backend"),
        (chain(), "fake_bostn", "did you mean fake_boston"),
        (chain(circuit__reset="measure"), generic("cz"), "needs feed-forward"),
        (chain(8, circuit__basis="momentum"), generic("cz"), "has 5 momentum blocks"),
        (chain(protocol__random_times="average"), None, "no single circuit"),
    ],
)
def test_refusals(experiment, backend, reason):
    with pytest.raises(qcool.InputError, match=reason):
        qcool.build_circuit(experiment, backend)


def test_a_device_that_the_backend_overrules_is_named():
    experiment = chain(2, noise__device="fake_sherbrooke")
    (note,) = qcool.build_circuit(experiment, "fake_boston").notes
    assert note.startswith('noise.device = "fake_sherbrooke" is not used')
    assert not qcool.build_circuit(experiment, "fake_sherbrooke").notes


def test_kappa_is_in_a_logical_circuit_and_never_silently_left_out_of_a_native_one():
    experiment = chain(noise__kappa=0.05, circuit__synthesis="exact")
    built = qcool.build_circuit(experiment)
    exact = qcool.run(experiment, "gaussian").energy[-1]
    assert final_energy(built.circuit, built.observable) == pytest.approx(exact, abs=1e-11)
    with pytest.warns(UserWarning, match=r"leaves out noise\.kappa"):
        native = qcool.build_circuit(experiment, "fake_boston")
    assert (
        native.resources()
        == qcool.build_circuit(experiment.replace({"noise.kappa": 0}), "fake_boston").resources()
    )
