"""What a run measures, as one mapping from names to operators."""

from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Terms


def observables(experiment: Experiment) -> dict[str, Terms]:
    """Return the energy, the particle number, and then the experiment's own observables."""
    system = experiment.system
    return {
        "energy": system.terms(),
        "particle_number": number_terms(system.sites),
        **{name: dict(operator) for name, operator in experiment.observables.items()},
    }


def number_terms(modes: int) -> Terms:
    """Return sum_n a_n† a_n."""
    return {((n, 1), (n, 0)): 1.0 for n in range(modes)}


def wick_obstacle(experiment: Experiment, cause: str) -> str | None:
    """Refuse an observable that needs Wick's theorem, which `cause` stops from holding."""
    if name := first_product(experiment):
        return (
            f"observables.{name} has products of more than two operators, which this engine knows "
            f"only in a Gaussian state, and {cause} makes the state non-Gaussian. The fock engine "
            "(for the model) and the aer engine (for the circuit) are exact for it."
        )
    return None


def first_product(experiment: Experiment) -> str | None:
    """Return the name of the first observable that has products of more than two operators."""
    named = experiment.observables.items()
    return next((name for name, operator in named if not operator.is_quadratic), None)
