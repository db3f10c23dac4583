"""Finding the best rival of each kind, with the trainer that cooling has."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from qcool.adjoints.controls import Goal
from qcool.adjoints.covariance import Covariance
from qcool.adjoints.many_body import MOST_STATES, StateVector
from qcool.adjoints.noisy import NoisyGates, NoisyMatchgates
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.resolved.target import conserved_sector
from qcool.model.systems.chain import Chain, as_ring
from qcool.studies.compare.families import Bathless, Ramp, initial_key, name_of
from qcool.studies.compare.findings import ENOUGH
from qcool.studies.compare.product import best_product
from qcool.studies.compare.setting import Entry, Setting, bathless
from qcool.studies.compare.starts import starts as occupations
from qcool.studies.training.driver import Driver, Effort, divide
from qcool.studies.training.family import Bench, Family, Found, best_of
from qcool.studies.training.growth import (
    CHAIN_MODES,
    MOST_FREE_MODES,
    MOST_MODES,
    Growth,
    can_grow,
    most_modes,
    with_system,
)
from qcool.support.progress import Progress, describe_duration, silent

STARTS = 5
_SHORT_CHAIN = 16
"""In the model, a longer Kitaev chain is trained as a ring, whose momenta are independent."""
_SECONDS_PER_SIZE = 4.0
"""Where a size would take more, it gets fewer steps."""
_MOST_SECONDS = 30.0
"""By the engine's own estimate, for scoring one candidate."""
_QUICK_SECONDS = 0.2
"""A slower engine does not score each size, if the adjoint knows all the noise."""
_CELLS = {1: ["10", "00"], 2: ["1001", "1000", "0000"]}
"""By the modes of a site, the occupations of two sites that a long chain's start repeats.

A gate keeps only the parity of its two modes, so these stand for all others."""


@dataclass
class Rivals:
    """The searches for one setting's rivals."""

    setting: Setting
    starts: int = STARTS
    seed: int = 0
    driver: Driver | None = None
    """Of the latest search, with its best so far."""

    def _new_driver(self, progress: Progress) -> Driver:
        self.driver = Driver(self.seed, progress, 4 * _SECONDS_PER_SIZE)
        return self.driver

    def entry(self, found: Found, remark: str = "") -> Entry:
        """Return a rival that was found, with its description."""
        experiment, family = found.experiment(self.setting.cooling), found.family
        start = name_of(str(experiment.protocol.initial))
        if isinstance(family, Bathless):
            return Entry(experiment, f"{family.name}, from {start}.{remark}")
        kind = family.name.removeprefix("gates, ")
        return Entry(
            experiment, f"{kind} of gates on neighbours, with all angles tuned, from {start}."
        )

    def lowest(self, entries: list[Entry]) -> Entry:
        """Return the entry of least e, or the first of several."""
        return min(entries, key=lambda entry: self.setting.final(entry.experiment)[0])

    def evolving(self, kind: type[Bathless], progress: Progress = silent) -> Entry:
        """Return the best member of a family, of any size and from any start, or else the start."""
        setting, driver = self.setting, self._new_driver(progress)
        bench, words = _bench(setting)
        idle = bathless(
            setting.cooling, {"initial": initial_key(words[0])}, {"layout": "interleaved"}
        )
        nothing = f"No evolution that was tried does better, so this is only {name_of(words[0])}."
        entries = [self._deepest(kind, word, bench, driver) for word in words]
        return self.lowest([Entry(idle, nothing), *entries])

    def _deepest(self, kind: type[Bathless], word: str, bench: Bench, driver: Driver) -> Entry:
        """Return the best rival of one kind from one start, among ever larger sizes."""
        setting, noise, found, remark = self.setting, self.setting.noise, list[Found](), ""
        families = [kind(setting, word, size) for size in kind.sizes(setting)]
        if bench.seconds(families[0]) == math.inf:
            raise InputError(
                f"Tuning it would take more than {MOST_STATES:,} states; use fewer modes."
            )
        is_noisy = bool(setting.on_gates or noise.kappa or noise.environment)
        lacks_noise = bench.adjoint is StateVector and is_noisy
        lacks_noise |= bench.adjoint is Covariance and setting.on_gates
        is_quick = _seconds(families[0].example(setting.cooling), setting) < _QUICK_SECONDS

        def rank(each: Found) -> float:
            experiment = each.experiment(setting.cooling)
            _seconds(experiment, setting)  # Its refusal ends the deepening.
            return setting.final(experiment)[0] if lacks_noise or is_quick else each.value

        def effort(family: Family) -> Effort:
            calls = max(_SECONDS_PER_SIZE / bench.seconds(family), 70)
            return Effort(self.starts, 40, 200).within(calls, STARTS)

        # In the model, a further slice of a ramp has no noise of its own to hide a later gain.
        patience = 1 if kind is Ramp and not setting.on_gates else 2
        try:
            for each in driver.deepen(
                families, bench, effort, rank=rank, patience=patience, enough=ENOUGH
            ):
                found.append(each)
        except InputError as error:
            if not found:
                raise
            remark = f" A larger one could not be computed: {error}"
        best = best_of(found)
        if best.family is not found[-1].family or best.value <= ENOUGH:
            remark = ""
        elif best.family is families[-1]:
            remark = " A larger one might be better still."
        entries = [self.entry(best, remark)]
        noisy = bench._replace(adjoint=NoisyGates)
        can_polish = bench.adjoint is StateVector and is_noisy
        if can_polish and (steps := min(40, int(_SECONDS_PER_SIZE / noisy.seconds(best.family)))):
            entries.append(self.entry(driver.polish(best, noisy, steps), remark))
        return self.lowest(entries)

    def variational(self, kind: type[Bathless], progress: Progress = silent) -> Entry:
        """Return the best layers or, among circuits, free gates or a direct preparation."""
        finders: dict[str, Callable[[], Entry]] = {"layers": lambda: self.evolving(kind, progress)}
        if self.setting.on_gates:
            finders |= {
                "free gates": self.gates,
                "direct preparation": lambda: _direct(self.setting),
            }
        entries, causes = [], {}
        for name, find in finders.items():
            try:
                entries.append(find())
            except InputError as error:
                causes[name] = error
        if not entries:
            raise causes["layers"]
        best = self.lowest(entries)
        missing = (f" That leaves out {name}. {error}" for name, error in causes.items())
        return Entry(best.experiment, best.description + "".join(missing))

    def gates(self, progress: Progress = silent, *, sequential: bool = False) -> Entry:
        """Return the best free gates: in brick walls, or in ladders from the middle outwards."""
        cooling, system = self.setting.cooling, self.setting.system
        is_whole = system.sites <= most_modes(cooling)
        if cooling.noise.kappa or cooling.noise.environment:
            raise InputError("Gates take no time in which noise.kappa or an environment could act.")
        if system.sites < 2 or not (is_whole or (can_grow(cooling) and not sequential)):
            raise InputError(
                f"It is tuned on 2 to {MOST_FREE_MODES} free modes, or {MOST_MODES} that interact."
            )
        if not is_whole:  # The start at the chain's own filling gets a search to itself.
            short = with_system(cooling, system.smaller(CHAIN_MODES))
            own = occupations(Setting(short.replace({"protocol.cycles": 1})))[0]
            searches = [own[: 2 * system.modes_per_site]], _CELLS[system.modes_per_site]
            parts = divide(progress, [1, 1])
            growths = map(self._growth, searches, parts)
            return self.lowest([self.entry(growth.brick_wall()) for growth in growths])
        # A small system needs the parity of its ground state, which the likeliest occupations have.
        word = occupations(self.setting)[-1 if system.sites <= MOST_MODES else 0]
        growth = self._growth([word], progress)
        if not sequential:
            return self.entry(growth.brick_wall())
        entry = self.entry(growth.ladder())
        order = "A layer is a ladder: its gates follow each other from the middle to both ends."
        return Entry(entry.experiment, f"{entry.description} {order}")

    def _growth(self, words: list[str], progress: Progress) -> Growth:
        """Return the search for a circuit that starts from any of these occupations."""
        protocols = [{"cycles": 1, "initial": initial_key(word)} for word in words]
        return Growth(self._new_driver(progress), self.setting.cooling, protocols, self.starts)


def best_short_rival(
    cooling: Experiment, starts: int, seed: int, progress: Progress
) -> tuple[str, float]:
    """Return the name and the e of the better of two rivals: free gates, and a product state."""
    setting = Setting(cooling)
    entries = {
        "gates with no bath": Rivals(setting, min(starts, 2), seed).gates(progress),
        "a product state": best_product(setting, starts, seed),
    }
    energies = {name: setting.final(entry.experiment)[0] for name, entry in entries.items()}
    return min(energies.items(), key=lambda pair: pair[1])


def _bench(setting: Setting) -> tuple[Bench, list[str]]:
    """Return where the rivals that evolve are trained, and the starts that are worth trying."""
    cooling, system = setting.cooling, setting.system
    if not system.is_quadratic:
        return Bench.of(cooling, StateVector), occupations(setting)
    on_sites = setting.on_gates and cooling.circuit.basis == "site"
    adjoint = NoisyMatchgates if on_sites and cooling.noise.relaxation != "thermal" else Covariance
    if ring := _as_ring(setting):
        short = ring if adjoint is Covariance else system.smaller(MOST_FREE_MODES)
        base = bathless(cooling, {}, {"basis": cooling.circuit.basis}, short)
        goal = Goal.of(base.replace({"noise.two_qubit_error": 1}))  # That is over all fillings.
        return Bench(base, adjoint, goal), [str(int(math.sin(ring.theta) < 0)) * system.sites]
    if system.sites > MOST_FREE_MODES:
        raise InputError(
            f"Rivals of this Hamiltonian are tuned up to {MOST_FREE_MODES} modes, and it has "
            f"{system.sites}; use fewer."
        )
    return Bench.of(cooling, adjoint), occupations(setting)


def _as_ring(setting: Setting) -> Chain | None:
    """Return the ring that stands for a long Kitaev chain, whose rivals treat all sites alike."""
    system = setting.system
    in_blocks = setting.on_gates and setting.cooling.circuit.basis == "momentum"
    if not system.is_quadratic or conserved_sector(setting.cooling):
        return None
    ring = as_ring(system.smaller(MOST_FREE_MODES).model_copy(update={"boundary": "periodic"}))
    return ring if system.sites > _SHORT_CHAIN or in_blocks else None


def frozen_energy(setting: Setting) -> float:
    """Return the energy that a ring's start leaves in k = 0 and N/2, which no layer can change."""
    if (ring := _as_ring(setting)) is None or setting.system.boundary != "periodic":
        return 0.0
    field, bond = math.sin(ring.theta), math.cos(ring.theta)
    levels = [field + bond, field - bond][: 2 - setting.system.sites % 2]
    return sum(abs(level) for level in levels if (level < 0) != (field < 0) and abs(level) > 1e-9)


def _seconds(experiment: Experiment, setting: Setting) -> float:
    """Return how long a run of a candidate takes, refusing one that is too slow to try."""
    if (seconds := setting.judge.seconds(experiment)) > _MOST_SECONDS:
        raise InputError(
            setting.judge.choose(experiment).obstacle
            or f"One run of it would take about {describe_duration(seconds)}; use fewer modes."
        )
    return seconds


def _direct(setting: Setting) -> Entry:
    """Return the circuit that prepares the Hartree-Fock state."""
    circuit = {"layout": "blocked", "basis": setting.cooling.circuit.basis}
    experiment = bathless(setting.cooling, {"initial": "hartree-fock"}, circuit)
    if conserved_sector(setting.cooling) not in (None, conserved_sector(experiment)):
        raise InputError("The Hartree-Fock state is not in cooling's sector.")
    _seconds(experiment, setting)
    setting.final(experiment)
    state = "ground" if setting.system.is_quadratic else "Hartree-Fock"
    what = f"Rotations of neighbouring modes that prepare the {state} state directly."
    return Entry(experiment, what)
