"""Changes that switch on the parts of the model that `random_experiment` leaves alone."""

ENVIRONMENT = {"noise__environment": {"coupling": 0.1, "delta": 0.6, "polarization": -0.4}}
SLICES = {
    "protocol__slices": [{"onsite": 0.5, "mu": -1}, {"bonds": 1.3, "bath": 0.4, "lambda": 0.3}]
}
AVERAGE = {"protocol__random_times": "average"}
VARIANTS = {
    "plain": {},
    "environment": ENVIRONMENT,
    "slices": SLICES,
    "average": AVERAGE,
    "all": ENVIRONMENT | SLICES | AVERAGE,
}
SKEW = {"lambda": {0: 1, 1: 0.4, -1: -0.2}, "mu": {0: 0.3, 1: -0.5, -1: 0.1}}
"""A coupling with no symmetry: it cools k and -k differently."""


def weakened(experiment, g):
    """Return the experiment at this coupling, with the noise scaled so that it still competes."""
    factor, noise = g / experiment.coupling.g, experiment.noise
    changes = {"coupling.g": g, "noise.kappa": noise.kappa * factor**2}
    if noise.environment:
        changes["noise.environment.coupling"] = noise.environment.coupling * factor
    return experiment.replace(changes)
