"""Finding where cooling ends, on whichever engine can."""

from qcool.engines.many_body import solve
from qcool.engines.periods import model_period
from qcool.errors import InputError
from qcool.fock import engine as fock
from qcool.gaussian import cost
from qcool.gaussian import engine as gaussian
from qcool.model.experiment import Experiment
from qcool.model.experiment.requirements import exact_model_notes, require_experiment
from qcool.model.schema.section import fold, suggest
from qcool.results.steady import SteadyState
from qcool.support.catalogue import ENGINES
from qcool.support.progress import Progress, silent, watched

USUAL_PERIODS = 150
"""About how often a period is applied to find a steady state and its rate."""


def steady_state(
    experiment: Experiment,
    engine: str | None = None,
    *,
    state: bool = False,
    progress: Progress = silent,
) -> SteadyState:
    """Return the exact state in which cooling ends, and how fast it is approached.

    It is the fixed point of one period: a pass through the lists of frequencies and times, or all
    cycles if their times are drawn. If there are several, the gaussian engine gives only what they
    share. The others give the one that protocol.initial reaches, and name the cause.

    Args:
        experiment: What to solve.
        engine: "gaussian" or "fock" for the exact model, and "aer" or "matchgate" for the circuit
            that those engines run. The default is the circuit if its gates are noisy, and otherwise
            the model.
        state: Also return the `State`, as `.state`.
        progress: Called with (done, total).

    Returns:
        The energies, rates and observables of the steady state.

    Raises:
        InputError: If the experiment is out of the engine's reach.

    Example:
        >>> import qcool
        >>> ring = qcool.example("quickstart", {"system.sites": 1000})
        >>> round(steady_state(ring).relative_energy, 2)
        0.05
        >>> steady_state(qcool.example("hubbard_4")).fidelity > 0.999
        True
    """
    if (engine := _chosen(experiment, engine)) == "gaussian":
        return gaussian.steady_state(experiment, state=state, progress=progress)
    progress = watched(progress, "The steady state", seconds=steady_seconds(experiment, engine))
    if engine == "fock":
        return solve(experiment, model_period(experiment), progress, keep_state=state)
    from qcool.engines.circuit import circuit_period

    return solve(experiment, circuit_period(experiment), progress, keep_state=state)


def _chosen(experiment: Experiment, engine: str | None) -> str:
    require_experiment(experiment)
    if engine is None:
        model = "gaussian" if experiment.is_quadratic else "fock"
        return "aer" if experiment.noise.gate_keys else model
    if (name := fold(str(engine))) not in ENGINES:
        raise InputError(f"engine = {engine!r} is not an engine; {suggest(name, ENGINES)}.")
    return name


def steady_seconds(experiment: Experiment, engine: str | None = None) -> float:
    """Return about how long the steady state takes, refusing one that is out of reach."""
    if (engine := _chosen(experiment, engine)) == "gaussian":
        return cost.steady_seconds(experiment)
    noise, coupling, schedule = experiment.noise, experiment.coupling, experiment.period()
    has_bath = coupling.kind == "gates" or (coupling.g and coupling.kind != "none")
    if not (has_bath or noise.kappa or noise.environment or noise.gate_keys):
        raise InputError(
            "Nothing relaxes without a bath or noise, so there is no steady state; set "
            "coupling.kind and coupling.g, or follow the evolution with `qcool run`."
        )
    cycles = USUAL_PERIODS * len(schedule.times)
    if engine == "fock":
        exact_model_notes(experiment)
        if cause := fock.obstacle(experiment):
            raise InputError(cause)
        finding, applying = fock.cost_of(experiment, schedule)
        return finding + cycles * applying
    from qcool.engines.circuit import circuit_obstacle, circuit_seconds

    if cause := circuit_obstacle(experiment):
        raise InputError(cause)
    return circuit_seconds(experiment, cycles)
