"""The circuits of a submission, on the device's own qubits."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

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
from qcool.compiler.lowering import native_writer, segments
from qcool.compiler.measurement import Setting, rotate_to_z, shared_settings
from qcool.compiler.program import Program, compile_experiment
from qcool.compiler.repeats import map_once
from qcool.compiler.writers import LogicalWriter
from qcool.errors import InputError, QcoolError
from qcool.model.experiment import Experiment


@dataclass(frozen=True, eq=False)
class DeviceLine:
    """A program on a line of the device's qubits, scheduled, with the settings that read it."""

    program: Program
    calibration: Calibration
    timelines: dict[int, timing.Timeline]
    """The preparation and the cycles, at each noise factor."""
    constants: dict[str, float]
    """The constant term of each observable that is measured, with "energy" first."""
    settings: list[dict[str, Setting]]

    @functools.cached_property
    def is_product(self) -> bool:
        """Whether its qubits never meet, so that each can be simulated on its own."""
        return keeps_qubits_apart(self.timelines[1].segments)


class Circuits:
    """Builds any circuit of a request. Momentum blocks that fit side by side share one."""

    def __init__(self, experiment: Experiment, request: Request, snapshot: Snapshot) -> None:
        self.experiment, self.request, self.snapshot = experiment, request, snapshot
        self.compiled = compile_experiment(experiment, snapshot.backend(request.backend))
        self.device = Calibration(self.compiled.target, range(len(snapshot.lifetimes)))
        self.names = _measured_names(experiment, self.compiled.programs)
        case = experiment.noise.case
        batches = [
            [self._line(program, case, request.factors) for program in batch]
            for batch in self.compiled.batches
        ]
        self.lines = list(itertools.chain.from_iterable(batches))
        self._measured = [
            [(line, line.settings[n]) for line in batch if n < len(line.settings)]
            for batch in batches
            for n in range(max(len(line.settings) for line in batch))
        ]
        if not self._measured:
            raise InputError("system.hamiltonian is a constant, so there is nothing to measure.")
        self.readouts = [_readout(measured) for measured in self._measured]
        read = sorted({qubit for readout in self.readouts for qubit in readout.qubits})
        self.readouts.append(Readout(qubits=tuple(read), letters="Z" * len(read), terms=()))
        self.calibration = CircuitKey(cycle=None, factor=1, readout=len(self._measured))

    def circuit_keys(self) -> Iterator[CircuitKey]:
        """Yield the circuits that measure observables, in the order in which they are sent."""
        for cycle in self.request.cycles:
            for factor in self.request.factors if self._entangles(cycle) else (1,):
                for readout in range(len(self._measured)):
                    yield CircuitKey(cycle=cycle, factor=factor, readout=readout)

    def lines_of(self, key: CircuitKey) -> list[Calibration]:
        """Return the groups of device qubits that a circuit keeps independent of each other."""
        if key.cycle is None or all(line.is_product for line in self.lines):
            qubits = self.readouts[key.readout].qubits
            return [Calibration(self.compiled.target, [qubit]) for qubit in qubits]
        return [line.calibration for line, _ in self._measured[key.readout]]

    def cautious_lines(self) -> list[DeviceLine]:
        """Return the lines as they would run in the cautious case, with no noise amplified."""
        return [self._line(line.program, "cautious", (1,)) for line in self.lines]

    def build(self, key: CircuitKey) -> QuantumCircuit:
        """Return a circuit that still holds its channels."""
        circuit = QuantumCircuit(len(self.device.physical), name="cooling")
        if key.cycle is not None:
            for index, (line, _) in enumerate(self._measured[key.readout]):
                pieces, wires = line.timelines[key.factor].segments, line.calibration.physical
                if bits := ClassicalRegister(pieces[0].num_clbits, f"outcomes{index}"):
                    circuit.add_register(bits)
                final = timing.without(pieces[key.cycle], _spared_resets(line, key))
                for segment in [*pieces[: key.cycle], final]:
                    circuit.compose(segment, wires, list(bits), inplace=True, copy=False)

        readout = self.readouts[key.readout]
        circuit.compose(self._rotation(readout), inplace=True)
        register = ClassicalRegister(len(readout.qubits), frames.REGISTER)
        circuit.add_register(register)
        circuit.measure(readout.qubits, register)
        # With all wires equally long, scheduling as late as possible moves nothing.
        ends = self._ends(key)
        last = max(ends.values())
        for qubit, end in ends.items():
            if 0 < end < last:
                circuit.delay(last - end, qubit)
        return circuit

    def shot_seconds(self, key: CircuitKey) -> float:
        """Return the time of one shot: the circuit, and the device's pause before the next."""
        return max(self._ends(key).values()) * self.device.tick + self.snapshot.repetition_delay

    def job_seconds(self, keys: Iterable[CircuitKey]) -> float:
        """Return the QPU time that a job of these circuits should take."""
        return SECONDS_PER_JOB + self.request.shots * sum(map(self.shot_seconds, keys))

    def _ends(self, key: CircuitKey) -> dict[int, int]:
        """Return the tick at which each device qubit has done its last instruction."""
        ends: dict[int, int] = defaultdict(int)
        if key.cycle is not None:
            for line, _ in self._measured[key.readout]:
                wires = line.calibration.physical
                ends |= zip(wires, line.timelines[key.factor].ends[key.cycle], strict=True)
                for qubit in _spared_resets(line, key).values():
                    ends[wires[qubit]] -= line.calibration.duration("reset", (qubit,))
        readout = self.readouts[key.readout]
        rotation = self._rotation(readout)
        for step in rotation.data:
            qubit = rotation.find_bit(step.qubits[0]).index
            ends[qubit] += self.device.duration(step.name, (qubit,))
        for qubit in readout.qubits:
            ends[qubit] += self.device.duration("measure", (qubit,))
        return ends

    def draw(
        self, circuit: QuantumCircuit, key: CircuitKey, *, plain: bool = False
    ) -> frames.Draws:
        """Return a circuit's draws, independent of any other's; if `plain`, without the twirls."""
        request = self.request
        seed = f"{request.seed} {key.cycle} {key.factor} {key.readout}"
        return frames.draw(circuit, request.draws, seed, twirl=request.twirl and not plain)

    def rebuild(self, planned: Circuit, plan: Plan) -> tuple[QuantumCircuit, frames.Draws]:
        """Return a planned circuit, having checked that its outcomes will still be read rightly."""
        if _bases(self.readouts) == _bases(plan.readouts):
            circuit = self.build(planned)
            draws = self.draw(circuit, planned)
            if tuple(to_words(draws.flips)) == planned.flips:
                return circuit, draws
        raise QcoolError(
            "The experiment no longer compiles to the circuits that were planned, with qcool "
            f"{plan.versions.get('qcool')}. Send the rest with that release, or start afresh with "
            "another seed and --out. What was sent can still be fetched."
        )

    def _line(self, program: Program, case: str, factors: Sequence[int]) -> DeviceLine:
        request, target = self.request, self.compiled.target
        program = replace(program, cycles=program.cycles[: request.cycles[-1]])
        native = segments(program, native_writer(program, target))
        check_length(native, request)
        cautious = case == "cautious"
        layer_factor = self.snapshot.layer_factor if cautious else None
        calibration = Calibration(target, program.physical or (), layer_factor)
        decoupled = program.layout.system_qubits if request.decouple else ()
        timelines = {}
        for factor in factors:
            shaped = map_once(functools.partial(self._shape, factor=factor), native)
            timelines[factor] = timing.pad(shaped, Clock(calibration, aligned=cautious), decoupled)
        measured = {name: program.observables[name] for name in self.names}
        return DeviceLine(program, calibration, timelines, *shared_settings(measured))

    def _shape(self, segment: QuantumCircuit, factor: int) -> QuantumCircuit:
        segment = timing.amplified(segment, factor)
        return timing.fenced(segment) if self.request.twirl else segment

    @functools.cached_property
    def _preparation_entangles(self) -> bool:
        first = (line.timelines[1].segments[0].count_ops() for line in self.lines)
        return any(name in ENTANGLERS for counts in first for name in counts)

    def _entangles(self, cycle: int) -> bool:
        return cycle > 0 or self._preparation_entangles

    def _rotation(self, readout: Readout) -> QuantumCircuit:
        """Return the pulses before the measurement. Twirling it needs some on every qubit."""
        rotation = QuantumCircuit(len(self.snapshot.lifetimes))
        # A circuit has draws only if it has an angle to vary.
        rotation.rz(0, readout.qubits[0])
        rotate_to_z(LogicalWriter(rotation), readout.qubits, readout.letters)
        for qubit, letter in zip(readout.qubits, readout.letters, strict=True):
            if letter == "Z" and self.request.twirl:
                timing.echo(rotation, qubit)
        return self._shape(rotation, 1)


def _bases(readouts: Iterable[Readout]) -> list[tuple[tuple[int, ...], str]]:
    """Return what the device does for each readout: its qubits, and the Pauli on each."""
    return [(readout.qubits, readout.letters) for readout in readouts]


def _measured_names(experiment: Experiment, programs: Sequence[Program]) -> list[str]:
    """Return the energy, the particle number if that costs nothing, and the user's observables."""
    for name in experiment.observables:
        if name not in programs[0].observables:
            raise InputError(
                f"observables.{name} has products of more than two operators, which span momentum "
                'blocks that are measured apart; use circuit.basis = "site", or drop it.'
            )

    def measurements(program: Program, names: list[str]) -> list[tuple[tuple[int, ...], str]]:
        _, settings = shared_settings({name: program.observables[name] for name in names})
        return [_measurement(setting) for setting in settings]

    asked = ["energy", *experiment.observables]
    with_number = [*asked, "particle_number"]
    is_free = all(measurements(p, asked) == measurements(p, with_number) for p in programs)
    return with_number if is_free else asked


def _measurement(setting: dict[str, Setting]) -> tuple[tuple[int, ...], str]:
    """Return the qubits that a shared setting reads, and the Pauli on each."""
    terms = next(iter(setting.values()))
    return terms.qubits, terms.letters


def _spared_resets(line: DeviceLine, key: CircuitKey) -> dict[int, int]:
    """Return the position and qubit of each reset that a circuit's last segment goes without.

    Those are the resets that end it on qubits that are not read: no measured bit depends on them.
    """
    segment = line.timelines[key.factor].segments[key.cycle or 0]
    qubits = {i: segment.find_bit(segment.data[i].qubits[0]).index for i in closing_resets(segment)}
    read = line.program.layout.system_qubits
    return {index: qubit for index, qubit in qubits.items() if qubit not in read}


def _readout(measured: list[tuple[DeviceLine, dict[str, Setting]]]) -> Readout:
    """Join one setting of each line that is in a circuit."""
    qubits: list[int] = []
    letters, terms = "", defaultdict(list)
    for line, setting in measured:
        for name, own in setting.items():
            for weight, support in zip(own.weights.tolist(), own.supports, strict=True):
                bits = len(qubits) + np.flatnonzero(support)
                terms[name].append((weight, tuple(bits.tolist())))
        read, word = _measurement(setting)
        qubits += [line.calibration.physical[qubit] for qubit in read]
        letters += word
    named = {name: tuple(each) for name, each in terms.items()}
    energy = named.pop("energy", ())
    return Readout(qubits=tuple(qubits), letters=letters, terms=energy, observables=named)
