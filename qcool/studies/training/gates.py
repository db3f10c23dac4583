"""Families of circuits in layers of a device's own gates, with or without a bath.

Every gate has free angles: z on each qubit, and some of xx, yy and zz. Along a long chain they
repeat, so that a family that is trained on a few sites has a member for any length.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qcool.adjoints.controls import GATE_ANGLES, Controls
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.studies.training.descent import Bounds, Cost, Search
from qcool.studies.training.family import Family, Found, PullBack, six_digits
from qcool.support.notes import counted

XX, YY = 2, 3
"""The places of these angles in a gate. Its two z come before them, and zz after."""
ANGLES = {"even": range(5), "odd": range(5), "outward": range(5), "bath": (0, XX, YY), "z": (0,)}
"""By the kind of a layer, the angles that its gates can have."""
_NEGLIGIBLE = 0.12
"""Radians. A smaller angle seldom gains as much as its CZ costs."""
_SMALL = 0.15
"""The squared angle at which a gate counts half in `gate_count`."""


class Layer(NamedTuple):
    """Gates of one kind along the line. Each has a *position*: the lowest mode that it acts on."""

    kind: str
    """"even" or "odd" for every second pair of neighbours, "outward" for all pairs from the middle
    to the ends, "bath" for a mode and its bath qubit, or "z" for single qubits."""
    number: int
    """Tells it from the family's other layers, whatever is put between them later."""

    def positions(self, sites: int) -> Sequence[int]:
        """Return where it can have gates, in the order in which they act."""
        if self.kind == "outward":
            return sorted(range(sites - 1), key=lambda n: abs(n - (sites - 2) // 2))
        if self.kind in ("even", "odd"):
            return range(self.kind == "odd", sites - 1, 2)
        return range(sites)


class Pattern(NamedTuple):
    """Which gates of a layer share their angles."""

    period: int | None = None
    """Those this many modes apart. With 0, those on one side of the middle. With None, no two."""
    edge: int = 0
    """Gates on so many modes at either end have angles of their own."""

    def place(self, layer: Layer, position: int, sites: int) -> tuple[str, int]:
        """Return a name that the gates with the same angles have in common."""
        if self.period is None or position < self.edge:
            return "left", position
        if position + (layer.kind not in ("bath", "z")) >= sites - self.edge:
            return "right", sites - position
        if not self.period:
            return "bulk", int(np.sign(position - (sites - 2) // 2))
        return "bulk", position % self.period


Key = tuple[Layer, tuple[str, int], int]
"""One free angle: its layer, its place, and which of a gate's angles it is."""


@dataclass(frozen=True, eq=False)
class Gates(Family):
    """The circuits that have these layers and angles. x holds the angles.

    Attributes:
        layers: In the order in which they act.
        angles: Each free angle, with the value that a search starts from.
        protocol: The keys of [protocol] beside the gates. Initial occupations repeat to any length.
        pattern: How the angles repeat along the line.
        hosts: The modes that have a bath qubit, if not just those that a gate joins to one.
        fresh: The layers that have not been trained yet.
        edges_only: Whether the angles that repeat along the line keep their values.
    """

    layers: tuple[Layer, ...]
    angles: Mapping[Key, float]
    protocol: Mapping[str, Any]
    pattern: Pattern = Pattern()  # noqa: RUF009  It cannot change.
    hosts: tuple[int, ...] | None = None
    fresh: frozenset[Layer] = frozenset()
    edges_only: bool = False

    @property
    def bounds(self) -> Bounds:  # type: ignore[override]
        """No limits, but for angles that keep their values."""
        return [
            (value, value) if self.edges_only and side == "bulk" else (None, None)
            for (_, (side, _), _), value in self.angles.items()
        ]

    def _gates(self, sites: int) -> Iterator[tuple[Layer, int, list[Key | None]]]:
        """Yield each gate's layer, position and free angles."""
        for layer in self.layers:
            for position in layer.positions(sites):
                place = self.pattern.place(layer, position, sites)
                keys = [(layer, place, n) for n in range(GATE_ANGLES)]
                if any(key in self.angles for key in keys):
                    yield layer, position, [key if key in self.angles else None for key in keys]

    def _indices(self, sites: int) -> Any:
        """Return the entry of x behind each angle of each gate. An angle that is 0 is past them."""
        entry = {key: n for n, key in enumerate([*self.angles, None])}
        return np.array([[entry[key] for key in keys] for _, _, keys in self._gates(sites)])

    def _by_entry(self, indices: Any, slopes: Matrix) -> Matrix:
        """Return the derivative by x, from those by the angles that have these `_indices`."""
        return np.bincount(indices.ravel(), slopes.ravel(), len(self.angles) + 1)[:-1].astype(float)

    def bath_modes(self, sites: int) -> list[int]:
        """Return the mode beside each bath qubit."""
        met = {position for layer, position, _ in self._gates(sites) if layer.kind == "bath"}
        return list(self.hosts or sorted(met))

    @property
    def name(self) -> str:  # type: ignore[override]
        """How many layers of two-qubit gates it has."""
        count = len({layer for layer, _, n in self.angles if n >= XX})
        return f"gates, {counted(count, 'layer')}"

    def starts(self, count: int, rng: np.random.Generator, found: Sequence[Found]) -> list[Matrix]:
        """Return the trained angles, with random ones in the fresh layers.

        A fresh gate on a bath qubit starts near one that empties or fills its mode.
        """
        points = []
        for _ in range(count if self.fresh else 1):
            spread, x = rng.choice([0.1, 0.5, 1]), np.array(list(self.angles.values()))
            for entry, (layer, _, n) in enumerate(self.angles):
                if layer in self.fresh and layer.kind == "bath" and n >= XX:
                    x[entry] = rng.choice([-np.pi, np.pi]) / 2 + 0.2 * rng.normal()
                elif layer in self.fresh:
                    x[entry] = rng.normal() * (spread if self.fresh != set(self.layers) else 1)
            points.append(x)
        return points

    def search(self, cost: Cost) -> Search:
        """Return a descent that ends early, as the next change of layers gains more."""
        return Search(cost, self.bounds, enough=1e-7, tolerance=1e-5)

    def experiment(self, x: Matrix, base: Experiment, *, rounded: bool = False) -> Experiment:
        """Return the circuit at x, with the system, noise and observables of `base`."""
        sites, x = base.system.sites, six_digits(_reduced(x)) if rounded else x
        hosts, gates = self.bath_modes(sites), []
        rows = np.append(x, 0)[self._indices(sites)].tolist()
        for (layer, position, _), (*z, xx, yy, zz) in zip(self._gates(sites), rows, strict=True):
            on = [position, position + 1][: 1 if layer.kind == "z" else 2]
            if layer.kind == "bath":
                on[1] = f"b{hosts.index(position)}"  # type: ignore[call-overload]
            gates.append({"on": on, "z": z[: len(on)], "xx": xx, "yy": yy, "zz": zz})
        protocol = {**self.protocol, "gates": gates}
        if (start := protocol.get("initial", "")).isdigit():
            protocol["initial"] = (start * sites)[:sites]
        return Experiment(
            system=base.system,
            coupling={"kind": "gates", "modes": hosts} if hosts else {"kind": "none"},
            protocol=protocol,
            noise=base.noise,
            observables=base.observables,
        )

    def controls(self, base: Experiment) -> Callable[[Matrix], tuple[Controls, PullBack]]:
        """Return the map from x to the angles of each gate."""
        indices = self._indices(base.system.sites)

        def pull_back(gradient: Controls) -> Matrix:
            return self._by_entry(indices, gradient.angles)

        return lambda x: (Controls(np.append(x, 0)[indices], np.zeros(1)), pull_back)

    def at(self, x: Matrix) -> "Gates":
        """Return the family that starts from the angles x."""
        return replace(
            self, angles=dict(zip(self.angles, x.tolist(), strict=True)), fresh=frozenset()
        )

    def with_layer(
        self,
        index: int,
        kind: str,
        sites: int,
        positions: Sequence[int] | None = None,
        axes: int = 3,
    ) -> "Gates":
        """Return the family with a fresh layer before that of this index.

        Its gates stand at all `positions`, and have the first so many of the axes xx, yy and zz.
        """
        layer = Layer(kind, len(self.layers))
        added = {
            (layer, self.pattern.place(layer, position, sites), n): 0.0
            for position in (layer.positions(sites) if positions is None else positions)
            for n in ANGLES[kind]
            if n < XX + axes
        }
        layers = (*self.layers[:index], layer, *self.layers[index:])
        return replace(
            self, layers=layers, angles={**self.angles, **added}, fresh=self.fresh | {layer}
        )

    def repatterned(self, pattern: Pattern, sites: int) -> "Gates":
        """Return the same circuit on so many sites, with its angles shared in another way."""
        angles = {
            (layer, pattern.place(layer, position, sites), key[2]): self.angles[key]
            for layer, position, keys in self._gates(sites)
            for key in keys
            if key
        }
        return replace(self, angles=angles, pattern=pattern)

    def gate_count(self, sites: int) -> Callable[[Matrix], tuple[float, Matrix]]:
        """Return a smooth count of the CZ at x, with its gradient.

        A gate counts 2 unless all of its angles xx, yy and zz are small, and 1 more unless one is.
        Added to a cost, this pushes the angles that do little towards 0, for `pruned` to remove.
        """
        indices = self._indices(sites)[:, XX:]
        has_three = (indices < len(self.angles)).all(axis=1, keepdims=True)

        def smooth_count(x: Matrix) -> tuple[float, Matrix]:
            angles = np.append(x, 0)[indices]
            sizes = 2 - 2 * np.cos(angles)
            least = has_three * (np.arange(3) == sizes.argmin(axis=1, keepdims=True))
            value, slopes = 0.0, np.zeros_like(sizes)
            for cz, axes in ((2, 1), (1, least)):
                size = (sizes * axes).sum(axis=1, keepdims=True)
                value += cz * float((size / (size + _SMALL)).sum())
                slopes += cz * axes * _SMALL / (size + _SMALL) ** 2 * 2 * np.sin(angles)
            return value, self._by_entry(indices, slopes)

        return smooth_count

    def pruned(self, sites: int) -> "Gates":
        """Return the family without the gates, and the third axes, whose angles are all but 0.

        A gate that is dropped passes its z angles on to the next gates on its qubits.
        """
        angles, passed_on = dict(self.angles), np.zeros(sites + 1)
        for _, position, keys in self._gates(sites):
            sizes = {key: abs(_reduced(self.angles[key])) for key in keys[XX:] if key}
            is_idle = sizes and max(sizes.values()) < 1.5 * _NEGLIGIBLE
            for qubit, key in enumerate(keys[:XX], position):
                if key and is_idle:
                    passed_on[qubit] += self.angles[key]
                elif key:
                    angles[key], passed_on[qubit] = self.angles[key] + passed_on[qubit], 0
            if is_idle:
                angles = {key: value for key, value in angles.items() if key not in keys}
            elif len(sizes) == 3 and min(sizes.values()) < _NEGLIGIBLE:
                angles.pop(min(sizes, key=sizes.__getitem__), None)
        return replace(self, angles=angles)


def _reduced(angles: Any) -> Any:
    """Return the same angles between -pi and pi."""
    return np.angle(np.exp(1j * angles))
