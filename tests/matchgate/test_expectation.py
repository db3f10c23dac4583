import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import (
    GlobalPhaseGate,
    PauliEvolutionGate,
    RXXGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_unitary,
)
from qiskit_aer import noise
from scipy.linalg import expm

from qcool.errors import InputError
from qcool.matchgate import expectation
from qcool.matchgate.gates import FACTORS, FREE
from tests.matchgate.circuits import (
    add_matchgates,
    aer_expectation,
    random_bilinears,
    random_channel,
    random_circuit,
    random_paulis,
    shuffled,
    with_channels,
)


def agrees(circuit, observable, noise_model=None):
    exact = aer_expectation(circuit, observable, noise_model)
    return expectation(circuit, observable, noise_model) == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize("name", FACTORS)
def test_factors_multiply_to_qiskits_gate(name):
    gate = get_standard_gate_name_mapping()[name]
    gate = type(gate)(0.7) if gate.params else gate
    product = np.eye(2**gate.num_qubits)
    for letters, turns in FACTORS[name]:
        angle = 0.7 if turns == FREE else turns * np.pi / 2
        product = expm(-0.5j * angle * SparsePauliOp(letters[::-1]).to_matrix()) @ product
    assert Operator(gate).equiv(product)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "qubits"), [*enumerate([2, 3, 4, 5, 6] * 4 + [7, 8])])
def test_logical_circuits_with_channels_and_resets_equal_aer(seed, qubits):
    rng = np.random.default_rng(seed)
    circuit = with_channels(random_circuit(rng, qubits), rng)
    observable = random_bilinears(rng, qubits)
    assert agrees(circuit, observable)
    assert expectation(shuffled(circuit, rng), observable) == pytest.approx(
        expectation(circuit, observable), abs=1e-12
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "qubits", "gate"),
    [*zip(range(9), [3, 4, 6] * 3, np.repeat(["cz", "ecr", "cx"], 3), strict=True), (9, 10, "cz")],
)
def test_native_circuits_under_a_noise_model_equal_aer(seed, qubits, gate):
    rng = np.random.default_rng(seed)
    logical = QuantumCircuit(qubits) if qubits == 10 else random_circuit(rng, qubits, exotic=False)
    add_matchgates(logical, rng, 30, exotic=False)
    logical.reset(0)
    circuit = transpile(logical, basis_gates=[gate, "rz", "sx", "x"], optimization_level=0)
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.01, 2), gate)
    model.add_all_qubit_quantum_error(random_channel(rng, 1, 0.05), "reset")
    model.add_quantum_error(random_channel(rng, 2, 0.03), gate, [1, 2], warnings=False)
    model.add_quantum_error(random_channel(rng, 1, 0.01), "sx", [1])
    assert agrees(circuit, random_bilinears(rng, qubits), model)


@pytest.mark.parametrize("seed", range(6))
def test_any_pauli_is_exact_without_noise(seed):
    rng = np.random.default_rng(seed)
    assert agrees(random_circuit(rng, 4), random_paulis(rng, 4))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_arbitrary_circuits_are_exact_or_refused(seed):
    """Grow a circuit by any steps that are accepted, and check every term that is."""
    rng = np.random.default_rng(seed)
    circuit, names = QuantumCircuit(4), ["matchgate"] * 6 + ["reset", "reset", "h", "cx", "cz"]
    names += ["channel"] * (seed % 3)
    for name in rng.choice(names, 30):
        trial, pair = circuit.copy(), rng.permutation(4)[:2].tolist()
        if name == "matchgate":
            add_matchgates(trial, rng, 2, exotic=False)
        elif name == "channel":
            trial.append(random_channel(rng, 2, rng.choice([0.2, 1])), pair)
        else:
            getattr(trial, name)(*pair[: 2 if name in ("cx", "cz") else 1])
        circuit = trial if reachable(trial, "IIII") else circuit
    terms = [*random_bilinears(rng, 4).paulis, *random_paulis(rng, 4).paulis]
    known = [term for term in terms if reachable(circuit, term)]
    assert len(known) > 5
    assert agrees(circuit, SparsePauliOp(known, rng.normal(size=len(known))))


def reachable(circuit, observable):
    try:
        expectation(circuit, observable)
    except InputError:
        return False
    return True


def test_lines_are_found_on_scattered_qubits_side_by_side():
    rng = np.random.default_rng(1)
    wide, total, terms = QuantumCircuit(40), 0, []
    for line in ([17, 3, 30, 8], [9, 31, 2]):
        circuit = with_channels(random_circuit(rng, len(line)), rng)
        observable = random_bilinears(rng, len(line))
        wide.compose(circuit, line, inplace=True)
        terms.append(observable.apply_layout(line, 40))
        total += aer_expectation(circuit, observable)
    assert expectation(shuffled(wide, rng), sum(terms)) == pytest.approx(total, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_feed_forward_equals_its_unitary_form(seed):
    rng = np.random.default_rng(seed)
    measured, unitary = QuantumCircuit(5, 1), QuantumCircuit(5)
    for bath in (2, 1, 3):
        gates = QuantumCircuit(5)
        add_matchgates(gates, rng, 30)
        for circuit in (measured, unitary):
            circuit.compose(with_channels(gates, np.random.default_rng(bath)), inplace=True)
        measured.measure(bath, 0)
        measured.barrier()
        measured.reset(bath)
        for qubit in range(bath):
            with measured.if_test((measured.clbits[0], seed % 2)):
                measured.rz(np.pi, qubit)
            unitary.cz(bath, qubit, ctrl_state=seed % 2)
        unitary.reset(bath)
    observable = random_bilinears(rng, 5)
    exact = aer_expectation(unitary.decompose("cz_o0"), observable)
    assert expectation(shuffled(measured, rng), observable) == pytest.approx(exact, abs=1e-11)


def test_labels_sub_circuits_and_general_channels_follow_aer():
    inner = QuantumCircuit(2)
    inner.rxx(0.4, 0, 1)
    inner.append(RXXGate(0.9, label="special"), [0, 1])
    inner.u(0, 0.2, 0.3, 1)
    circuit = QuantumCircuit(3)
    circuit.append(inner.to_instruction(), [2, 1])
    circuit.barrier()
    circuit.append(GlobalPhaseGate(0.3))
    circuit.delay(10, 0)
    circuit.append(noise.phase_damping_error(0.3).to_quantumchannel().to_instruction(), [1])
    circuit.append(noise.PauliLindbladError(["XY", "ZI"], [0.1, 0.2]), [0, 1])
    circuit.ryy(0.8, 0, 1)
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.pauli_error([("XZ", 0.1), ("II", 0.9)]), "rxx")
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.3, 2), "special")
    model.add_all_qubit_quantum_error(noise.pauli_error([("Y", 0.2), ("I", 0.8)]), "delay")
    observable = random_bilinears(np.random.default_rng(0), 3)
    flat = circuit.decompose([circuit.data[0].name, "global_phase"])
    exact = aer_expectation(flat, observable, model)
    assert expectation(circuit, observable, model) == pytest.approx(exact, abs=1e-12)


def test_a_clifford_object_joins_the_frame():
    circuit = QuantumCircuit(3)
    add_matchgates(circuit, np.random.default_rng(0), 20)
    circuit.append(random_clifford(3, seed=0), [2, 0, 1])
    observable = random_paulis(np.random.default_rng(0), 3)
    exact = Statevector(circuit).expectation_value(observable).real
    assert expectation(circuit, observable) == pytest.approx(exact)


def test_a_tiny_angle_is_not_rounded_away():
    circuit = QuantumCircuit(2)
    circuit.rxx(1e-20, 0, 1)
    assert expectation(circuit, "XY") == pytest.approx(-1e-20, rel=1e-12, abs=0)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_an_evolution_gate_is_exact_and_not_its_product_formula():
    circuit = QuantumCircuit(2)
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XX", "IZ"]), 0.8), [0, 1])
    state = expm(-0.8j * SparsePauliOp(["XX", "IZ"]).to_matrix())[:, 0].copy()
    exact = Statevector(state).expectation_value(SparsePauliOp("XY")).real
    assert expectation(circuit, "XY") == pytest.approx(exact)


def test_long_strong_noise_does_not_underflow():
    circuit = QuantumCircuit(4)
    flip = noise.pauli_error([("X", 0.49), ("I", 0.51)]).to_instruction()
    add_matchgates(circuit, np.random.default_rng(0), 20)
    for _ in range(400):
        circuit.append(flip, [1])
    add_matchgates(circuit, np.random.default_rng(1), 20)
    assert agrees(circuit, random_bilinears(np.random.default_rng(2), 4))


def entangled():
    circuit = QuantumCircuit(3, 2)
    circuit.rxx(0.3, 0, 1)
    circuit.rxx(0.4, 1, 2)
    return circuit


def conditional(circuit, condition, qubit, gate="z"):
    circuit.measure(1, 0)
    with circuit.if_test(condition):
        getattr(circuit, gate)(qubit)


@pytest.mark.parametrize(
    ("spoil", "observable", "message"),
    [
        (
            lambda c: c.rzz(0.1, 0, 1),
            "IIZ",
            r"rzz on qubits \[0, 1\] \(instruction 2\) is no match",
        ),
        (lambda c: c.rx(1e-9, 1), "IIZ", "rx on qubits"),
        (lambda c: c.rxx(0.1, 0, 2), "IIZ", r"rxx on qubits \[0, 2\]"),
        (lambda c: c.ccx(0, 1, 2), "IIZ", "ccx on qubits"),
        (lambda c: c.unitary(random_unitary(4, seed=1), [0, 1]), "IIZ", "unitary on qubits"),
        (lambda c: c.rz(Parameter("a"), 0), "IIZ", "unbound parameter a"),
        (lambda c: c.rz(np.nan, 0), "IIZ", "not a number"),
        (lambda c: c.reset(1), "XIY", "term Y0 X2 depends on correlations across"),
        (lambda c: c.append(noise.amplitude_damping_error(0.1), [0]), "IIZ", "not a Pauli channel"),
        (lambda c: c.append(noise.depolarizing_error(0.1, 3), [0, 1, 2]), "IIZ", "on 3 qubits"),
        (lambda c: c.append(noise.depolarizing_error(0.1, 1), [0]), "IZZ", "Z0 Z1 is a product"),
        (lambda c: conditional(c, (c.clbits[0], 1), 0, "h"), "IIZ", "more than noiseless Pauli"),
        (lambda c: conditional(c, (c.clbits[0], 1), 1, "x"), "IIZ", "qubit that was measured"),
        (lambda c: conditional(c, (c.clbits[1], 1), 0), "IIZ", "no measurement"),
        (lambda c: conditional(c, (c.cregs[0], 1), 0), "IIZ", "one bit at a time"),
        (lambda c: c.append(noise.PauliError(["X"], [0.5]), [0]), "IIZ", "no distribution"),
        (lambda c: None, "IZ", "has 2 qubits"),
        (lambda c: None, SparsePauliOp("IIZ", 1j), "not Hermitian"),
        (lambda c: None, 3.0, "give a SparsePauliOp"),
    ],
)
def test_what_is_out_of_reach_is_refused_by_name(spoil, observable, message):
    circuit = entangled()
    spoil(circuit)
    with pytest.raises(InputError, match=message):
        expectation(circuit, observable)


def test_a_condition_on_no_bit_is_refused_by_name():
    circuit = QuantumCircuit(1)
    with circuit.if_test(expr.lift(True)):
        circuit.x(0)
    with pytest.raises(InputError, match="one bit at a time"):
        expectation(circuit, "Z")


def test_a_noise_model_out_of_reach_is_refused_by_name():
    circuit, model = entangled(), noise.NoiseModel()
    conditional(circuit, (circuit.clbits[0], 1), 0)
    model.add_readout_error(noise.ReadoutError([[0.9, 0.1], [0.1, 0.9]]), [1])
    with pytest.raises(InputError, match="readout error on qubit 1"):
        expectation(circuit, "IIZ", model)
    damping = noise.amplitude_damping_error(0.1)
    model.add_quantum_error(damping.tensor(damping), "rxx", [1, 2])
    with pytest.raises(InputError, match=r"error of rxx on qubits \[1, 2\] is not a Pauli"):
        expectation(circuit, "IIZ", model)
