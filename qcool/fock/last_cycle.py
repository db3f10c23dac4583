"""How close an interacting experiment is to its target after its last cycle, with the gradient.

A stage is rho -> sum_f K_f rho K_f†, over the states f in which the bath may end. All matrices are
dense, in the eigenbasis of H_S. A backward pass with Lambda = d cost / d rho gives the derivative
by each K_f, which its propagator carries back to the controls.
"""

import numpy as np

from qcool.fock.cycles import JointModes
from qcool.fock.split_step import kicked, step_count
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import Eigenstates, States, reachable, traceless_matrix
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.model.resolved.initial import fock_state_of, initial_state
from qcool.model.resolved.sensitivity import (
    Array,
    Controls,
    LinearHamiltonian,
    PullBack,
    adjoint,
    sliced,
    total,
    with_amplitudes,
)
from qcool.model.resolved.target import driving_operators, target_of
from qcool.model.systems import levels
from qcool.support.memory import require_memory

MOST_JOINT_STATES = 1024
"""Of the system and the bath together."""


def system_states(experiment: Experiment) -> States | None:
    """Return the occupation states that the run reaches, or None if `LastCycle` cannot take it."""
    noise, (sites, bath, _) = experiment.noise, mode_counts(experiment)
    most = MOST_JOINT_STATES >> bath
    if noise.kappa or noise.environment or experiment.protocol.random_times == "average":
        return None
    if not experiment.coupling.has_qubit_bath:
        return np.arange(2**sites) if 2**sites <= most else None
    start = fock_state_of(initial_state(experiment), experiment.system).states
    return reachable(driving_operators(experiment.replace({"coupling.g": 1})), start, most)


def seconds_per_call(experiment: Experiment, states: States) -> float:
    """Return about how long one core takes for the cost and its gradient."""
    protocol, own, fresh = experiment.protocol, len(states), 2 ** mode_counts(experiment)[1]
    size, period, system = own * fresh, experiment.period(), experiment.system
    if pulse := protocol.pulse:
        energies = Eigenstates.of(traceless_matrix(system.terms(), system.sites, states)[0], states)
        strongest = abs(experiment.coupling.g) * mode_counts(experiment)[1]
        steps = sum(
            step_count(np.ptp(energies.energies) + 2 * abs(delta), strongest, time, pulse.width)
            for delta, time in zip(*period, strict=True)
        )
        each = 3e-5 + own * size * (2e-8 + 6e-10 * size)
        propagators = steps * each * (1 if experiment.coupling.has_qubit_bath else 3)
    else:
        propagators = len(period.times) * len(protocol.slices) * (5e-4 + 4e-9 * size**3)
    cycles = protocol.cycles * (4e-5 + 1.5e-9 * fresh * own**3)
    return float(len(stages(experiment)) * (propagators + cycles))


class LastCycle:
    """The relative energy after the last cycle, or with a temperature the trace distance.

    Amplitudes multiply the experiment's own g. `states` are those of `system_states`.
    """

    def __init__(self, experiment: Experiment, states: States) -> None:
        system, self._pulsed = experiment.system, bool(experiment.protocol.pulse)
        self._cycles, size = experiment.protocol.cycles, len(states) << mode_counts(experiment)[1]
        matrices = len(experiment.protocol.slices) * (8 + 4 * len(experiment.period().times))
        require_memory(
            16.0 * len(stages(experiment)) * (self._cycles * len(states) ** 2 + matrices * size**2),
            f"Optimising protocol.cycles = {self._cycles} on {len(states)} states",
            "optimise for fewer cycles, and then run more",
        )
        hamiltonian, mean = traceless_matrix(system.terms(), system.sites, states)
        eigenstates = Eigenstates.of(hamiltonian, states)
        basis = eigenstates.vectors
        joint_basis = np.kron(np.eye(size // len(states)), basis)

        def parts(version: Experiment, name: str) -> Array:
            """Return one part of H by (stage, slice, block)."""
            joint = JointModes(version, states, hamiltonian)
            drives = [joint.drives(1.0, stage) for stage in joint.stages]
            dense = np.array([[[getattr(d, name).toarray()] for d in each] for each in drives])
            turned: Array = adjoint(joint_basis) @ dense @ joint_basis
            return turned if turned.imag.any() else turned.real.copy()

        units = [experiment]
        if not experiment.coupling.has_qubit_bath:
            count = 2 * len(experiment.coupling.offsets)
            units = [with_amplitudes(experiment, unit) for unit in np.eye(count)]
        couplings = np.stack([parts(unit, "coupling") for unit in units], axis=1)
        fixed, bath = parts(experiment, "fixed"), parts(experiment, "bath")
        self._stages = list(map(LinearHamiltonian, fixed, bath, couplings))
        self._start = adjoint(basis) @ fock_state_of(initial_state(experiment), system).on(states)
        self._start = self._start @ basis

        target, energies = target_of(experiment), mean + eigenstates.energies
        self._gibbs = None
        if target.temperature and (known := levels.all_levels(system, target.sector)):
            lowest = known[2] + known[1].energies[0]
            partition = np.exp((lowest - known[2] - known[1].energies) / target.temperature).sum()
            self._gibbs = np.exp((lowest - energies) / target.temperature) / partition
        elif (ground := target.ground_energy) is not None:
            self._relative = (energies - ground) / (target.mixed_energy - ground)

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return the cost and its gradient. The controls' cycles repeat until the last one."""
        size = len(self._start)
        propagator = kicked if self._pulsed else _constant
        each, backs = zip(*(propagator(h, controls, size) for h in self._stages), strict=True)
        kraus = np.stack(each, axis=1).reshape(len(controls.times) * len(each), -1, size, size)
        daggers = adjoint(kraus).copy()
        order = np.arange(self._cycles * len(each)) % len(kraus)
        states = [self._start]
        for n in order:
            states.append((kraus[n] @ states[-1] @ daggers[n]).sum(axis=0))

        value, slope = self._score(states.pop())
        pulls = np.zeros_like(kraus)
        for n in order[::-1]:
            carried = slope @ kraus[n]
            pulls[n] += carried @ states.pop()
            slope = (daggers[n] @ carried).sum(axis=0)
        by_stage = pulls.reshape(len(controls.times), len(each), -1, size).swapaxes(0, 1)
        return value, total(back(pull) for back, pull in zip(backs, by_stage, strict=True))

    def _score(self, state: Array) -> tuple[float, Array]:
        """Return the cost, and its derivative by rho."""
        if self._gibbs is None:
            return float(self._relative @ state.diagonal().real), np.diag(self._relative)
        # The weight that the Gibbs state has on states that the run never reaches counts too.
        gaps, vectors = np.linalg.eigh(state - np.diag(self._gibbs))
        distance = (np.abs(gaps).sum() + 1 - self._gibbs.sum()) / 2
        return float(distance), (vectors * np.sign(gaps) / 2) @ adjoint(vectors)


def _constant(parts: LinearHamiltonian, controls: Controls, size: int) -> tuple[Array, PullBack]:
    """Do for slices what `kicked` does for a pulse. Columns are rows of the transposed stage."""
    transposed = LinearHamiltonian(*(np.flip(part, -4).mT for part in parts))
    rows, pull_back = sliced(transposed, controls, size)
    return rows[:, 0].mT, lambda pulls: pull_back(pulls.conj()[:, None])
