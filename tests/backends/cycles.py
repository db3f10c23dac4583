"""Cycles that are given as gates, with seeded angles."""

import numpy as np

import qcool
from qcool.model.systems.lattice import Lattice


def hubbard(length):
    return Lattice(model="hubbard", lattice=[length], interaction=4)


def spinless(length, interaction=1):
    return Lattice(model="spinless", lattice=[length], interaction=interaction)


def brick_cycle(system, hosts, layers=3, meetings=(0,), seed=0, spread=0.6, **changes):
    """Return brick layers from a hot start. Each bath meets its mode before each of `meetings`."""
    rng, gates = np.random.default_rng(seed), []
    modes = system.sites

    def gate(on, middle, axes):
        angles = {axis: middle + spread * rng.normal() for axis in axes}
        return {"on": on, "z": spread * rng.normal(size=2), **angles}

    for layer in range(layers + 1):
        if layer in meetings:
            gates += [gate(f"{host} b{n}", 1.0, ("xx", "yy")) for n, host in enumerate(hosts)]
        if layer < layers:
            axes = ("xx", "yy", "zz") if hosts else ("xx", "yy")
            gates += [gate(f"{n} {n + 1}", 0.0, axes) for n in range(layer % 2, modes - 1, 2)]
    return qcool.Experiment(
        system=system,
        coupling={"kind": "gates", "modes": hosts} if hosts else {"kind": "none"},
        protocol={"cycles": 3, "initial": "mixed" if hosts else "vacuum", "gates": gates},
    ).replace({key.replace("__", "."): value for key, value in changes.items()})
