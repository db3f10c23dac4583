"""Following consecutive segments of a circuit, each traced once however often it comes."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qcool.errors import InputError
from qcool.matchgate.codes import NO_QUBIT, RESET, ROTATION, Floats, Integers, Letters
from qcool.matchgate.frame import Frame, fresh_frame
from qcool.matchgate.kernel import propagate
from qcool.matchgate.observable import Form
from qcool.matchgate.reader import Reading
from qcool.matchgate.tracer import trace
from qcool.support.memory import require_memory

_NO_TAPE, _NO_GRADIENT = np.zeros((0, 2, 0)), np.zeros(0)


@dataclass(frozen=True, eq=False)
class TracedSegment:
    """A segment as an affine map on the upper triangle of the covariance matrix."""

    operations: Integers
    classes: Letters
    factors: Floats
    angles: Floats
    """The angle of each rotation gate in the segment, in order."""
    frame: Frame
    """The frame after the segment."""

    def apply(self, covariance: Floats) -> None:
        """Advance a covariance in place. Entries that are no longer known become NaN."""
        arrays = self.operations, self.classes, self.factors, self.angles
        propagate(covariance, *arrays, _NO_TAPE, _NO_GRADIENT, False)

    def apply_known(
        self, covariance: Floats, angles: Floats | None = None, tape: Floats = _NO_TAPE
    ) -> None:
        """Advance a covariance with zero for what is unknown, which is exact for the rest."""
        angles = self.angles if angles is None else angles
        propagate(covariance, *self._known, angles, tape, _NO_GRADIENT, False)

    def pull_back(self, slope: Floats, angles: Floats, tape: Floats) -> Floats:
        """Turn dE/dGamma after the segment into that before it, and return dE/dangles."""
        gradient = np.zeros(len(angles))
        propagate(slope, *self._known, angles, tape, gradient, True)
        return gradient

    @functools.cached_property
    def _known(self) -> tuple[Integers, Letters, Floats]:
        return self.operations, self.classes, np.nan_to_num(self.factors)


class Simulator:
    """The programs of consecutive segments on the same qubits, which start in |0...0>."""

    def __init__(self, segments: Sequence[QuantumCircuit], noise_model: Any = None) -> None:
        qubits = segments[0].num_qubits
        require_memory(
            48.0 * qubits**2, f"A matchgate circuit of {qubits:,} qubits", "use fewer qubits"
        )
        distinct = {id(segment): segment for segment in segments}
        readings = {
            key: Reading(each, range(qubits), noise_model) for key, each in distinct.items()
        }
        self.size = 2 * qubits
        self._line = find_line(qubits, (link for r in readings.values() for link in r.links))
        self._groups = _independent_groups(qubits, readings.values())[self._line]
        noisy = (n for n, segment in enumerate(segments) if readings[id(segment)].fidelities)
        self._first_channel = next(noisy, len(segments))
        self.programs: list[TracedSegment] = []
        """One for each segment. Frames that are equal are one object."""
        self._frames: dict[bytes, Frame] = {}
        frame = fresh_frame(qubits)
        traced: dict[tuple[int, int], TracedSegment] = {}
        for segment in segments:
            if (key := (id(segment), id(frame))) not in traced:
                traced[key] = self._trace(readings[id(segment)], frame)
            self.programs.append(traced[key])
            frame = traced[key].frame

    def start(self) -> Floats:
        """Return the covariance before the first segment."""
        return np.zeros((self.size, self.size))

    def forms(self, operator: SparsePauliOp) -> Callable[[int], Form]:
        """Return, by the index of a segment, an operator as a function of the covariance."""
        forms: dict[tuple[int, bool], Form] = {}

        def after(segment: int) -> Form:
            frame = self.programs[segment].frame
            gaussian = segment % len(self.programs) < self._first_channel
            if (key := (id(frame), gaussian)) not in forms:
                forms[key] = Form(operator, frame, self._line, self._groups, gaussian=gaussian)
            return forms[key]

        return after

    def _trace(self, reading: Reading, before: Frame) -> TracedSegment:
        steps = reading.steps.copy()
        steps[:, 1:3] = np.append(np.argsort(self._line), NO_QUBIT)[steps[:, 1:3]]
        frame = Frame._make(array.copy() for array in before)
        refused, operations, classes, factors = trace(frame, steps, reading.fidelities)
        if refused >= 0:
            cause = "holds no fermionic mode" if steps[refused, 0] == RESET else "is no matchgate"
            raise InputError(
                f"{reading.describe(refused)} {cause} after the Clifford gates before it, so the "
                "matchgate simulator cannot follow it; rotate only about products of two "
                "Majorana operators, such as Z, or XX on neighbours, or use Aer."
            )
        frame = self._frames.setdefault(b"".join(array.tobytes() for array in frame), frame)
        return TracedSegment(operations, classes, factors, reading.angles, frame)


def angle_labels(segment: QuantumCircuit) -> list[str | None]:
    """Return the label of the instruction behind each of a segment's `TracedSegment.angles`."""
    reading = Reading(segment, range(segment.num_qubits), None)
    return [segment.data[at].label for at in reading.sources[reading.steps[:, 0] == ROTATION]]


def _independent_groups(qubits: int, readings: Iterable[Reading]) -> Integers:
    """Return a number for each qubit, which it shares with those that gates or channels join."""
    pairs = np.concatenate([reading.steps[:, 1:3] for reading in readings])
    pairs = pairs[pairs[:, 1] != NO_QUBIT]
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(qubits, qubits))
    return np.asarray(connected_components(graph, directed=False)[1])


def find_line(qubits: int, links: Iterable[tuple[int, ...]]) -> Integers:
    """Return the qubits along the paths that links form, or in their own order if they form none.

    >>> find_line(5, [(0, 4), (4, 2), (3, 1)]).tolist()
    [0, 4, 2, 1, 3]
    """
    neighbours = defaultdict(set)
    for a, b in links:
        neighbours[a].add(b)
        neighbours[b].add(a)
    line: dict[int, None] = {}
    if all(len(others) <= 2 for others in neighbours.values()):
        for end in range(qubits):
            ahead = {end} if len(neighbours[end]) < 2 and end not in line else set()
            while ahead:
                line[qubit := ahead.pop()] = None
                ahead = {other for other in neighbours[qubit] if other not in line}
    return np.array(list(line) if len(line) == qubits else range(qubits), dtype=np.int64)
