"""The circuits of a submission, on the device's own qubits."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from qcool.backends.calibration import Calibration
from qcool.backends.ibm import frames, timing
from qcool.backends.ibm.bits import to_words
from qcool.backends.ibm.job_file import Circuit, CircuitKey, Plan, Readout
from qcool.backends.ibm.limits import SECONDS_PER_JOB, check_length
from qcool.backends.ibm.request import Request
from qcool.backends.ibm.snapshot import Snapshot
from qcool.backends.product import keeps_qubits_apart
from qcool.backends.schedule import Clock, closing_resets
from qcool.compiler.device import ENTANGLERS
from qcool.compiler.lowering import native_segments
from qcool.compiler.measurement import Setting, shared_settings
from qcool.compiler.program import Program, compile_experiment
from qcool.compiler.repeats import map_once
from qcool.errors import InputError, QcoolError
from qcool.model.experiment import Experiment


@dataclass(frozen=True, eq=False)
class DeviceLine:
    """A program on a line of the device's qubits, scheduled."""

    program: Program
    calibration: Calibration
    timelines: dict[int, timing.Timeline]
    """The preparation and the cycles, at each noise factor."""

    def part_of(self, key: CircuitKey) -> tuple[list[QuantumCircuit], list[int]]:
        """Return the segments that a circuit runs here, and the tick at which each qubit is done.

        The last goes without its closing resets of unread qubits: no measured bit depends on them.
        """
        timeline, cycle = self.timelines[key.factor], key.cycle or 0
        last, ends = timeline.segments[cycle].copy(), timeline.ends[cycle].copy()
        for index in reversed(closing_resets(last)):
            qubit = last.find_bit(last.data[index].qubits[0]).index
            if qubit not in self.program.layout.system_qubits:
                del last.data[index]
                ends[qubit] -= self.calibration.duration("reset", (qubit,))
        return [*timeline.segments[:cycle], last], ends


class Circuits:
    """Builds any circuit of a request. Momentum blocks that fit side by side share one.

    `constants`, `readouts` and `lines_read` are the fields of `_Readouts`.
    """

    def __init__(self, experiment: Experiment, request: Request, snapshot: Snapshot) -> None:
        self.experiment, self.request, self.snapshot = experiment, request, snapshot
        self.backend = snapshot.backend(request.backend)
        self.compiled = compile_experiment(experiment, self.backend)
        self.device = Calibration(self.backend.target, range(len(snapshot.lifetimes)))
        for name in experiment.observables:
            if name not in self.compiled.programs[0].observables:
                raise InputError(
                    f"observables.{name} has products of more than two operators, which span "
                    'momentum blocks that are measured apart; use circuit.basis = "site", or drop '
                    "it."
                )
        batches = [
            [self.schedule(program, experiment.noise.case, request.factors) for program in batch]
            for batch in self.compiled.batches
        ]
        self.lines = list(itertools.chain.from_iterable(batches))
        self.is_product = all(keeps_qubits_apart(x.timelines[1].segments) for x in self.lines)
        """Whether no qubit meets another, so that each can be simulated on its own."""
        self.constants, self.readouts, self.lines_read = _choose_readouts(experiment, batches)
        self.calibration = CircuitKey(cycle=None, factor=1, readout=len(self.readouts) - 1)
        self._ends = functools.cache(self._find_ends)

    def schedule(self, program: Program, case: str, factors: Sequence[int]) -> DeviceLine:
        """Return a program as it would run in this noise.case, at these noise factors."""
        request, cautious = self.request, case == "cautious"
        program = replace(program, cycles=program.cycles[: request.cycles[-1]])
        native = native_segments(program)
        check_length(native, request)
        layer_factor = self.snapshot.layer_factor if cautious else None
        calibration = Calibration(self.backend.target, program.physical, layer_factor)
        decoupled = program.layout.system_qubits if request.decouple else ()
        timelines = {}
        for factor in factors:
            shaped = map_once(functools.partial(self._shape, factor=factor), native)
            timelines[factor] = timing.pad(shaped, Clock(calibration, aligned=cautious), decoupled)
        return DeviceLine(program, calibration, timelines)

    def circuit_keys(self) -> Iterator[CircuitKey]:
        """Yield the circuits that measure observables, in the order in which they are sent."""
        preparations = (line.timelines[1].segments[0].count_ops() for line in self.lines)
        starts_entangled = any(name in ENTANGLERS for counts in preparations for name in counts)
        for cycle in self.request.cycles:
            for factor in self.request.factors if cycle or starts_entangled else (1,):
                for readout in range(self.calibration.readout):
                    yield CircuitKey(cycle=cycle, factor=factor, readout=readout)

    def build(self, key: CircuitKey) -> QuantumCircuit:
        """Return a circuit that still holds its channels."""
        circuit = QuantumCircuit(len(self.device.physical), name="cooling")
        for index, line in enumerate(self.lines_read[key.readout]):
            pieces, wires = line.part_of(key)[0], line.calibration.physical
            if bits := ClassicalRegister(pieces[0].num_clbits, f"outcomes{index}"):
                circuit.add_register(bits)
            for segment in pieces:
                circuit.compose(segment, wires, list(bits), inplace=True, copy=False)
        measurement = self._measurement(key)
        circuit.add_register(*measurement.cregs)
        circuit.compose(measurement, clbits=measurement.clbits, inplace=True)
        # With all wires equally long, scheduling as late as possible moves nothing.
        ends = self._ends(key)
        last = max(ends)
        for qubit, end in enumerate(ends):
            if 0 < end < last:
                circuit.delay(last - end, qubit)
        return circuit

    def shot_seconds(self, key: CircuitKey) -> float:
        """Return the time of one shot: the circuit, and the device's pause before the next."""
        return max(self._ends(key)) * self.device.tick + self.snapshot.repetition_delay

    def job_seconds(self, keys: Iterable[CircuitKey]) -> float:
        """Return the QPU time that a job of these circuits should take."""
        return SECONDS_PER_JOB + self.request.shots * sum(map(self.shot_seconds, keys))

    def draw(
        self, circuit: QuantumCircuit, key: CircuitKey, *, plain: bool = False
    ) -> frames.Draws:
        """Return a circuit's draws, independent of any other's; if `plain`, without the twirls."""
        request = self.request
        seed = f"{request.seed} {key.cycle} {key.factor} {key.readout}"
        return frames.draw(circuit, request.draws, seed, twirl=request.twirl and not plain)

    def rebuild(self, planned: Circuit, plan: Plan) -> tuple[QuantumCircuit, frames.Draws]:
        """Return a planned circuit, having checked that its outcomes will still be read rightly."""
        index = planned.readout
        same_bases = _bases(self.readouts) == _bases(plan.readouts)
        if same_bases and self.readouts[index].weighs_like(plan.readouts[index]):
            circuit = self.build(planned)
            draws = self.draw(circuit, planned)
            if tuple(to_words(draws.flips)) == planned.flips:
                return circuit, draws
        raise QcoolError(
            "The experiment no longer compiles to the circuits that were planned, with qcool "
            f"{plan.versions.get('qcool')}. Send the rest with that release, or start afresh with "
            "another seed and --out. What was sent can still be fetched."
        )

    def _find_ends(self, key: CircuitKey) -> list[int]:
        """Return the tick at which each device qubit has done its last instruction."""
        ends = Clock(self.device).advance(self._measurement(key)).ends
        for line in self.lines_read[key.readout]:
            ends[line.calibration.physical] += line.part_of(key)[1]
        return list(map(int, ends))

    def _shape(self, segment: QuantumCircuit, factor: int) -> QuantumCircuit:
        segment = timing.amplified(segment, factor)
        return timing.fenced(segment) if self.request.twirl else segment

    def _measurement(self, key: CircuitKey) -> QuantumCircuit:
        """Return the last pulses and the measurement. To be twirled, each qubit needs a pulse."""
        readout, circuit = self.readouts[key.readout], QuantumCircuit(len(self.device.physical))
        # A circuit has draws only if it has an angle to vary.
        circuit.rz(0, readout.qubits[0])
        for qubit, letter in zip(readout.qubits, readout.letters, strict=True):
            if letter == "X":
                circuit.rz(np.pi / 2, qubit)
            if letter != "Z":
                circuit.sx(qubit)
        for qubit, letter in zip(readout.qubits, readout.letters, strict=True):
            if letter == "Z" and self.request.twirl:
                timing.echo(circuit, qubit)
        circuit = self._shape(circuit, 1)
        circuit.add_register(ClassicalRegister(len(readout.qubits), frames.REGISTER))
        circuit.measure(readout.qubits, circuit.clbits)
        return circuit


_JointSetting = dict[DeviceLine, dict[str, Setting]]
"""The terms that one circuit measures, by line and observable. On a line they share their bits."""


class _Readouts(NamedTuple):
    constants: dict[str, float]
    """The constant term of each observable that is measured, with "energy" first."""
    readouts: list[Readout]
    """The last is that of the circuit which calibrates the others, and runs no line."""
    lines: list[list[DeviceLine]]
    """Those that each readout measures."""


def _choose_readouts(experiment: Experiment, batches: list[list[DeviceLine]]) -> _Readouts:
    """Measure the energy, the user's observables, and the particle number if that costs nothing."""
    names = ["energy", *experiment.observables]
    asked, with_number = _readouts(batches, names), _readouts(batches, [*names, "particle_number"])
    return with_number if _bases(with_number.readouts) == _bases(asked.readouts) else asked


def _readouts(batches: list[list[DeviceLine]], names: list[str]) -> _Readouts:
    """Group the terms of these observables. A batch's lines are measured at the same time."""
    constants = dict.fromkeys(names, 0.0)
    joint: list[_JointSetting] = []
    for batch in batches:
        together: dict[int, _JointSetting] = defaultdict(dict)
        for line in batch:
            own, settings = shared_settings({n: line.program.observables[n] for n in names})
            constants = {name: constants[name] + own[name] for name in names}
            for index, setting in enumerate(settings):
                together[index][line] = setting
        joint += together.values()
    if not joint:
        raise InputError("system.hamiltonian is a constant, so there is nothing to measure.")
    readouts = [_readout(settings) for settings in joint]
    read = sorted({qubit for readout in readouts for qubit in readout.qubits})
    calibration = Readout(qubits=tuple(read), letters="Z" * len(read), terms=())
    return _Readouts(constants, [*readouts, calibration], [*map(list, joint), []])


def _readout(settings: _JointSetting) -> Readout:
    """Put the bits of each line's setting after those of the line before."""
    qubits: list[int] = []
    letters, terms = "", defaultdict(list)
    for line, setting in settings.items():
        for name, own in setting.items():
            for weight, support in zip(own.weights.tolist(), own.supports, strict=True):
                bits = len(qubits) + np.flatnonzero(support)
                terms[name].append((weight, tuple(bits.tolist())))
        shared = next(iter(setting.values()))
        qubits += [line.calibration.physical[qubit] for qubit in shared.qubits]
        letters += shared.letters
    named = {name: tuple(each) for name, each in terms.items()}
    energy = named.pop("energy", ())
    return Readout(qubits=tuple(qubits), letters=letters, terms=energy, observables=named)


def _bases(readouts: Iterable[Readout]) -> list[tuple[tuple[int, ...], str]]:
    """Return what the device does for each readout: its qubits, and the Pauli on each."""
    return [(readout.qubits, readout.letters) for readout in readouts]
