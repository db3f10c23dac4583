"""A program with its noise, and what is read from it after each cycle."""

import functools
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit.library import HGate, SXGate
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit_aer.library import SaveProbabilities

from qcool.backends.aer import placement
from qcool.backends.aer.blocks import Placed, Step, opening_with_resets, renumbered, steps_of
from qcool.backends.aer.channels import Channels
from qcool.backends.gate_noise import NoisySegments
from qcool.compiler import given_gates
from qcool.compiler.measurement import Bits, Setting, shared_settings
from qcool.compiler.program import Program
from qcool.compiler.reading import covariance_terms
from qcool.compiler.repeats import map_once
from qcool.results.result import Curve

_TO_Z = {"X": HGate(), "Y": SXGate()}
"""The gate after which measuring Z measures each other Pauli."""


class Basis(NamedTuple):
    """One setting of a measurement: a Pauli on each of some qubits, and the terms that it gives."""

    number: int
    qubits: tuple[int, ...]
    letters: str
    terms: dict[int, Setting]
    """By the observable's place in `ObservedProgram.names`."""

    def label(self, cycle: int) -> str:
        """Return the name under which its probabilities are saved after a cycle."""
        return f"basis {self.number} {cycle}"

    def outcomes(self) -> Bits:
        """Return the bits of every outcome, in the order of Aer's probabilities."""
        width = len(self.qubits)
        return (np.arange(2**width)[:, None] >> np.arange(width) & 1).astype(bool)


@dataclass(frozen=True, eq=False)
class ObservedProgram:
    """What every method of the engine is given."""

    program: Program
    noisy: NoisySegments
    steps: list[list[Step]]
    """What the preparation and each cycle do. Equal cycles are one object. For trajectories, each
    cycle's closing resets open the next one."""
    shots: int | None
    """None to read exact expectation values."""
    state_cycles: Collection[int]
    """The cycles after which the system's state is wanted too."""

    @classmethod
    def of(
        cls,
        program: Program,
        noisy: NoisySegments,
        method: str,
        shots: int | None = None,
        state_cycles: Collection[int] = (),
    ) -> "ObservedProgram":
        """Return the program with its qubits placed as suits the method."""
        steps = map_once(functools.partial(steps_of, channels=Channels()), noisy.segments)
        if program.layout.name == given_gates.NAME:
            sites = program.layout.sites
            if method == "mps":
                order = placement.bath_beside_modes(sites, program.register.hosts)
                places = {qubit: place for place, qubit in enumerate(order)}
                steps = map_once(lambda each: renumbered(each, places), steps)
            else:
                steps = placement.sharing_bath_qubits(steps, sites)
                order = tuple(range(placement.width_of(steps, sites)))
            program = _on_qubits(program, order)
            noisy = replace(noisy, readout_error=noisy.readout_error[list(order)])
        if method != "density_matrix":
            ancillas = set(range(program.qubits)) - set(system_qubits(program))
            steps = opening_with_resets(steps, ancillas)
        return cls(program, noisy, steps, shots, state_cycles)

    @property
    def names(self) -> list[str]:
        """The observables, with the energy first."""
        return list(self.program.observables)

    @functools.cached_property
    def operators(self) -> list[SparsePauliOp]:
        """Each observable as it is read out, with the errors of that."""
        return [self.noisy.measured(each) for each in self.program.observables.values()]

    @functools.cached_property
    def pairs(self) -> SparsePauliOp:
        """One term for each entry of the covariance matrix."""
        return covariance_terms(self.program.layout)

    @functools.cached_property
    def _grouped(self) -> tuple[dict[str, float], list[dict[str, Setting]]]:
        return shared_settings(self.program.observables)

    @property
    def constants(self) -> Curve:
        """The part of each observable that needs no measurement."""
        return np.array([self._grouped[0][name] for name in self.names])

    @functools.cached_property
    def bases(self) -> list[Basis]:
        """The settings in which shots are taken. All observables share them."""
        bases: list[Basis] = []
        for shared in self._grouped[1] if self.shots else ():
            one = next(iter(shared.values()))
            terms = {self.names.index(name): setting for name, setting in shared.items()}
            bases.append(Basis(len(bases), one.qubits, one.letters, terms))
        return bases

    def probability_saves(self, cycle: int, *, pershot: bool) -> Iterator[Placed]:
        """Yield what saves the probabilities in each basis, and leaves the state as it was."""
        for basis in self.bases:
            qubits, letters = basis.qubits, zip(basis.letters, basis.qubits, strict=True)
            turns = [(_TO_Z[letter], [qubit]) for letter, qubit in letters if letter != "Z"]
            yield from turns
            yield SaveProbabilities(len(qubits), basis.label(cycle), pershot=pershot), qubits
            yield from ((gate.inverse(), where) for gate, where in turns)

    def values_of_shots(self, draw: Callable[[Basis], Bits], rng: np.random.Generator) -> Curve:
        """Return the values by observable and shot, given what draws a basis's true outcomes."""
        values = self.constants[:, None]
        for basis in self.bases:
            bits = draw(basis)
            misread = rng.random(bits.shape) < self.noisy.readout_error[list(basis.qubits)]
            shares = np.zeros((len(self.names), len(bits)))
            for index, setting in basis.terms.items():
                shares[index] = setting.values(bits ^ misread)
            values = values + shares
        return values

    def measure(self, basis: Basis, chances: Any, rng: np.random.Generator) -> tuple[Curve, Curve]:
        """Return a basis's share of each observable and its variance, by Born's rule.

        The variance is the larger of the true one and that of the shots. Where an outcome is rare,
        the shots' own is too small if it did not come up, and the true one if it did.
        """
        bits, shots, chances = basis.outcomes(), self.shots or 0, np.maximum(chances, 0)
        for bit, error in enumerate(self.noisy.readout_error[list(basis.qubits)]):
            chances = (1 - error) * chances + error * chances[np.arange(len(bits)) ^ 1 << bit]
        chances = chances / chances.sum()
        shares = rng.multinomial(shots, chances) / shots
        means, variances = np.zeros((2, len(self.names)))
        for index, setting in basis.terms.items():
            values = setting.values(bits)
            means[index] = shares @ values
            seen = shares @ (values - means[index]) ** 2 / (shots - 1)
            variances[index] = max(seen, chances @ (values - chances @ values) ** 2 / shots)
        return means, variances


def system_qubits(program: Program) -> tuple[int, ...]:
    """Return the qubits on which the system's operators act between cycles."""
    held = program.layout.system_qubits
    # A bath that has not been reset yet carries the strings that cross it.
    return tuple(range(held[0], held[-1] + 1)) if program.layout.unreset else held


def _on_qubits(program: Program, order: tuple[int, ...]) -> Program:
    """Return a cycle of gates as it is read from these of its qubits, in this order."""
    return replace(
        program,
        layout=replace(program.layout, modes=order),
        roles=tuple(program.roles[qubit] for qubit in order),
        observables={name: restricted(each, order) for name, each in program.observables.items()},
    )


def restricted(operator: SparsePauliOp, qubits: tuple[int, ...]) -> SparsePauliOp:
    """Return an operator on these qubits alone, in this order. It must not act on any other."""
    z, x = operator.paulis.z[:, list(qubits)], operator.paulis.x[:, list(qubits)]
    return SparsePauliOp(PauliList.from_symplectic(z, x), operator.coeffs)
