"""Checking a gradient against differences, along one direction in each kind of control."""

import numpy as np

from qcool.model.resolved.sensitivity import Controls, with_amplitudes


def draw_controls(experiment, seed):
    """Return a period of two cycles."""
    rng, coupling = np.random.default_rng(seed), experiment.coupling
    count = 1 if coupling.has_qubit_bath else 2 * len(coupling.offsets)
    pulse = rng.uniform([0.15, -1], [0.3, 1]) if experiment.protocol.pulse else np.zeros(0)
    return Controls(
        rng.uniform(0.5, 1.5, 2), rng.uniform(1, 3, 2), rng.uniform(-1, 1, count), pulse
    )


def changed(experiment, controls):
    changes = {"protocol.delta": controls.deltas, "protocol.time": controls.times}
    if len(controls.pulse):
        changes["protocol.pulse"] = dict(zip(("width", "ramp"), controls.pulse, strict=True))
    if experiment.coupling.has_qubit_bath:
        changes["coupling.g"] = experiment.coupling.g * controls.amplitudes[0]
        return experiment.replace(changes)
    return with_amplitudes(experiment.replace(changes), controls.amplitudes)


def slope(gradient, direction):
    return [part @ along for part, along in zip(gradient, direction, strict=True) if len(along)]


def differences(function, controls, direction, step=1e-5):
    def moved(name, by):
        return controls._replace(**{name: getattr(controls, name) + by * getattr(direction, name)})

    names = [name for name in Controls._fields if len(getattr(direction, name))]
    return [(function(moved(n, step)) - function(moved(n, -step))) / (2 * step) for n in names]
