"""Twirls and the model's jumps, as random rz angles in one fixed circuit.

The device holds F|psi> in place of the wanted |psi>, for a Pauli string F that we keep track of.
Clifford gates conjugate F, a reset clears it, rz(theta) is sent as rz(-theta) where F has an X,
and there a measured bit comes out flipped. Then:

twirling  adds 0 or pi at random to every rz. With an rz on both sides, each sx leaves its qubit
          in a uniformly random frame, which the next gate or measurement sees as a Pauli twirl.
a jump    takes |psi> to P|psi>, which is the same as taking F to FP.

Neither costs a pulse or any time, so all draws have the noise and schedule that were predicted.
Python integers serve as sets of draws: bit d belongs to draw d.
"""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, ParameterVector
from qiskit.circuit.library import RZGate

from qcool.backends.ibm.bits import to_bits, to_numbers
from qcool.compiler.lowering import is_virtual
from qcool.compiler.measurement import Bits
from qcool.support.qiskit_private import append, quantum_error

REGISTER = "readout"
"""The classical register of the final measurements."""


@dataclass(frozen=True)
class Draws:
    """Random versions of one circuit."""

    angles: NDArray[np.float64]
    """By draw, the angle of each rz in turn."""
    flips: Bits
    """By draw, which bits of the readout register come out flipped."""


def draw(circuit: QuantumCircuit, count: int, seed: str, *, twirl: bool) -> Draws:
    """Sample a circuit's channels, and twirl it. The jumps do not depend on `twirl`."""
    twirls, jumps = random.Random(f"twirls {seed}"), random.Random(f"jumps {seed}")
    position = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    x, z = [0] * len(position), [0] * len(position)
    flipped = {}
    angles, negated, turned = [], [], []
    for step in circuit.data:
        qubits = [position[qubit] for qubit in step.qubits]
        a, b = qubits[0], qubits[-1]
        match step.name:
            case "rz":
                angles.append(step.params[0])
                negated.append(x[a])
                turned.append(twirls.getrandbits(count) if twirl else 0)
                z[a] ^= turned[-1]
            case "sx":
                x[a] ^= z[a]
            case "cz":
                z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
            case "cx":
                x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
            case "ecr":
                # Up to Paulis this is exp(-i pi Z_a X_b / 4).
                anticommutes = x[a] ^ z[b]
                z[a], x[b] = z[a] ^ anticommutes, x[b] ^ anticommutes
            case "reset":
                x[a] = z[a] = 0
            case "measure":
                flipped[step.clbits[0]] = x[a]
            case "if_else":
                # After a flipped bit the Z gates are applied just when they should not be.
                for qubit in qubits:
                    z[qubit] ^= flipped[step.clbits[0]]
            case "quantum_channel":
                for qubit, (in_x, in_z) in zip(qubits, _sample(step, count, jumps), strict=True):
                    x[qubit], z[qubit] = x[qubit] ^ in_x, z[qubit] ^ in_z
            case "rzz" if x[a] == x[b]:
                pass  # It commutes with every draw's frame.
            case name if name not in ("x", "delay"):
                raise NotImplementedError(f"No frame is known across {name}.")
    (register,) = (each for each in circuit.cregs if each.name == REGISTER)
    signs, turns = (to_bits(masks, count).T for masks in (negated, turned))
    flips = to_bits([flipped[bit] for bit in register], count).T
    return Draws(np.where(signs, -1, 1) * np.array(angles) + math.pi * turns, flips)


def _sample(
    channel: CircuitInstruction, count: int, rng: random.Random
) -> Iterator[tuple[int, ...]]:
    """Return, for each qubit of a Pauli channel, the draws in which it gets an X and a Z."""
    error = quantum_error(channel.operation)
    paulis = error.paulis
    chosen = rng.choices(range(error.size), error.probabilities.tolist(), k=count)
    return zip(*(to_numbers(part[chosen].T) for part in (paulis.x, paulis.z)), strict=True)


def template(circuit: QuantumCircuit, reset: str = "reset") -> QuantumCircuit:
    """Return the circuit without its channels, and with a parameter for each rz in turn.

    `reset` names the device's instruction that takes the place of each reset.
    """
    result = circuit.copy_empty_like()
    parameters = iter(ParameterVector("a", circuit.count_ops().get("rz", 0)))
    for step in circuit.data:
        if step.name == "rz":
            append(result, CircuitInstruction(RZGate(next(parameters)), step.qubits))
        elif step.name == "reset" and reset != "reset":
            append(result, CircuitInstruction(Instruction(reset, 1, 0, []), step.qubits))
        elif not is_virtual(step):
            append(result, step)
    return result
