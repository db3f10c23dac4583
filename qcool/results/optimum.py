"""The Optimum: the best protocol that a search found."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from qcool.model.experiment import Experiment
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.results.modes import format_rate
from qcool.results.record import Document
from qcool.results.result import QUANTITIES
from qcool.results.tables import Table, format_number
from qcool.support.notes import counted

GIVEN = "as given"
"""The family of the experiment that a search starts from."""


class Trial(NamedTuple):
    """The best cycle of one family."""

    family: str
    trained: float | None
    """Its score in training."""
    verified: float | None
    """That from an engine for the whole experiment, if it was among the best."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum(Document):
    """What `optimize` returns. It shows as a table, and can be saved.

    Its numbers come from an engine, and not from the search. With `thetas` they are means over
    those angles, and the rate is the slowest. A figure that does not apply is None.

    Attributes:
        experiment: The best one found, ready to run, save or submit.
        relative_energy: Its e, in the steady state or after `cycles`. A circuit's is as read out.
        relative_energy_stderr: The standard error of that, if it is sampled.
        initial_relative_energy: The same e for the experiment that was given. It is None if some
            mode of that never relaxes, or if it would take too long to run.
        score: What was minimised: "relative_energy", or with a temperature "thermal_distance" or
            "thermal_relative_entropy", as `Result` defines them.
        value: The score of the best experiment.
        initial_value: That of the given one.
        start_value: That of the state before the first cycle.
        fidelity: After `cycles`, the weight in the ground space, or the fidelity to a Gibbs state.
        cooling_rate: For a steady state, the slowest decay in one cycle.
        thetas: The angles that were averaged over, if any.
        cycles: The cycles after which the state was scored, or None for the steady state.
        sites: The size that the numbers are for. It is less than the experiment's if that is a
            chain too long for the engines.
        engine: What computed the numbers.
        family: The kind of cycle that won, such as "free angles, 5 layers", or "as given".
        trials: For each family its name, its score in training, and its verified score, if any.
        kept: Of all that eight cycles of a circuit take off a hot start's score, the share that is
            still there after the first.
        cz_per_cycle: The size of a cycle that was trained for interacting fermions.
        blocks: The sizes of the runs of modes that a cycle of gates joins. If there are several, it
            cools each block by itself.
        hartree_fock_relative_energy: Beside such a cycle, e of Hartree-Fock, with no noise.
        rival: Likewise, the best short circuit with no bath, in words.
        rival_relative_energy: Its e under the same noise.
        notes: What a reader must know, such as a limit that the search ran into.

    Example:
        >>> import qcool
        >>> best = qcool.optimize(qcool.example("quickstart"), starts=1)
        >>> best.score, best.value < best.initial_value, best.experiment.coupling.g
        ('relative_energy', True, 0.3)
    """

    _kind = "optimum"

    experiment: Experiment
    relative_energy: float
    relative_energy_stderr: float | None = None
    initial_relative_energy: float | None = None
    score: str = "relative_energy"
    value: float | None = None
    initial_value: float | None = None
    start_value: float | None = None
    fidelity: float | None = None
    cooling_rate: float | None = None
    thetas: tuple[float, ...] | None = None
    cycles: int | None = None
    sites: int | None = None
    engine: str | None = None
    family: str = GIVEN
    trials: tuple[Trial, ...] = ()
    kept: float | None = None
    cz_per_cycle: int | None = None
    blocks: tuple[int, ...] | None = None
    hartree_fock_relative_energy: float | None = None
    rival: str | None = None
    rival_relative_energy: float | None = None
    notes: tuple[str, ...] = ()

    def table(self) -> Table:
        """Return the parameters or, if several families were tried, the score of each."""
        title = "Optimised protocol" + (
            f", mean over {len(self.thetas)} angles" if self.thetas else ""
        )
        columns: dict[str, Any] = self._parameters()
        if len(self.trials) > 2 or self.experiment.protocol.gates:
            families, *scores = zip(*self.trials, strict=True)
            trained, verified = (list(map(format_number, column)) for column in scores)
            name = "e" if self.score == "relative_energy" else "distance"
            columns = {
                "cycle": families,
                f"{name} in training": trained,
                f"{name} verified": verified,
            }
        return Table(title, columns, [*self.findings(), *self.notes])

    def _parameters(self) -> dict[str, list[str]]:
        coupling, protocol = self.experiment.coupling, self.experiment.protocol
        values: dict[str, Iterable[float]] = {"g": [coupling.g]} if self.cycles else {}
        values |= {"delta": self.experiment.frequencies(), "time": protocol.time}
        if protocol.pulse:
            values |= {"pulse width": [protocol.pulse.width], "pulse ramp": [protocol.pulse.ramp]}
        if not coupling.has_qubit_bath:
            values |= {f"lambda[{j}]": [value] for j, value in coupling.lambda_.items()}
            values |= {f"mu[{j}]": [value] for j, value in coupling.mu.items()}
        cells = [", ".join(f"{x:.5f}" for x in value) for value in values.values()]
        return {"parameter": list(values), "value": cells}

    def findings(self) -> Iterator[str]:
        """Yield a line for each score, and then for what it should be compared with."""

        def against(before: float | None) -> str:
            return "" if before is None else f" (before: {format_number(before)})"

        when = f" after {counted(self.cycles, 'cycle')}" if self.cycles else ""
        energy = format_number(self.relative_energy, self.relative_energy_stderr)
        yield f"relative energy{when}: {energy}{against(self.initial_relative_energy)}"
        if self.score != "relative_energy":
            name = QUANTITIES[self.score][1]
            yield f"{name}: {format_number(self.value)}{against(self.initial_value)}"
        others = {
            "fidelity": self.fidelity,
            "score of the start": self.start_value,
            "e of Hartree-Fock, with no noise": self.hartree_fock_relative_energy,
            f"e of the best rival, {self.rival}": self.rival_relative_energy,
        }
        yield from (f"{name}: {format_number(x)}" for name, x in others.items() if x is not None)
        if self.cooling_rate is not None:
            yield f"slowest cooling rate per cycle: {format_rate(self.cooling_rate)}"
        if self.cz_per_cycle is not None:
            baths = mode_counts(self.experiment)[1]
            yield f"A cycle takes {self.cz_per_cycle} CZ, with {counted(baths, 'bath qubit')}."
        if self.kept is not None:
            yield f"One cycle keeps {self.kept:.1%} of what a hot start is off by."
        if self.blocks and self.blocks[1:]:
            count, largest = len(self.blocks), max(self.blocks)
            yield f"It merely cuts the system into {count} blocks, of up to {largest} modes."
        elif self.blocks:
            yield "Its gates join all modes: it does not cut the system into blocks."
        if self.engine:
            yield f"Family: {self.family}. Computed by {self.engine}."


class Tuned(Optimum):
    """What `tune` returns: an `Optimum` whose numbers are those of the noisy circuit.

    Attributes:
        experiment: The best one found. This and all others are as in `Optimum`.

    Example:
        >>> import qcool
        >>> changes = {"system.sites": 2, "noise.two_qubit_error": 0.02}
        >>> noisy = qcool.example("quickstart", changes)
        >>> [trial.family for trial in qcool.tune(noisy, starts=1, free_angles=False).trials[:2]]
        ['as given', 'constant, 1 step']
    """
