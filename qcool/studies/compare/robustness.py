"""e when a method is denied what it was tuned for: its start, or exact angles."""

import numpy as np

from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.experiment.initial_key import QubitProduct
from qcool.model.fermions.fock_space import FockState
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.target import target_of
from qcool.model.systems.state import state_of_fock
from qcool.studies.compare.setting import Setting

ANGLE_ERRORS = (-0.1, -0.05, 0.05, 0.1)


def cooling_from_unknown_start(setting: Setting) -> Matrix:
    """Return cooling's e by cycle from the equal mixture of all states, or of its sector's.

    There are at least two cycles, which shows whether the second adds anything to the first.
    """
    start: object = "mixed"
    if sector := target_of(setting.cooling).sector:
        states = sector.states()
        mixture = np.diag(np.full(len(states), 1 / len(states), dtype=np.complex128))
        start = state_of_fock(FockState(setting.system.sites, states, mixture))
    cycles = max(setting.cooling.protocol.cycles, 2)
    changes = {"protocol.initial": start, "protocol.cycles": cycles, "numbering": "system"}
    hot = setting.cooling.replace(changes)
    return setting.relative(setting.judge.run(hot).energy)


def rival_from_unknown_start(setting: Setting, experiment: Experiment) -> float:
    """Return a rival's e from that same mixture.

    Gates, kappa and Pauli errors all leave an equal mixture as it is, and its e is 1. Only noise
    that can itself cool needs a run.
    """
    noise = experiment.noise
    cools = noise.environment or (noise.device and noise.relaxation == "thermal")
    if not cools:
        return 1.0
    if setting.on_gates:
        raise InputError("A circuit with no bath cannot be given a mixed start.")
    return setting.final(experiment.replace({"protocol.initial": "mixed"}))[0]


def miscalibrated(experiment: Experiment, error: float) -> Experiment:
    """Return the experiment with every angle of evolution or tilt too large by this share.

    A longer time under a weaker kappa is the same as a stronger Hamiltonian. Swaps, resets and the
    filling of modes stay exact.
    """
    protocol, noise, factor = experiment.protocol, experiment.noise, 1 + error
    if isinstance(protocol.initial, QubitProduct) and not protocol.cycles:
        tilts = [[polar * factor, azimuth] for polar, azimuth in protocol.initial.angles]
        return experiment.replace({"protocol.initial": {"qubits": tilts}, "numbering": "system"})
    if protocol.initial == "hartree-fock" and not protocol.cycles:
        raise InputError("The compiler chooses the angles of a direct preparation.")
    if protocol.gates:
        gates = [
            {
                key: value if key == "on" else np.multiply(value, factor)
                for key, value in gate.items()
            }
            for gate in experiment.to_dict()["protocol"]["gates"]
        ]
        return experiment.replace({"protocol.gates": gates})
    changes = {
        "protocol.time": np.array(protocol.time) * factor,
        "noise.kappa": noise.kappa / factor,
    }
    if environment := noise.environment:
        changes["noise.environment.coupling"] = environment.coupling / factor
        changes["noise.environment.delta"] = environment.delta / factor
    return experiment.replace(changes)
