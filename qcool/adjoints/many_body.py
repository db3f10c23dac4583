"""The adjoints of interacting fermions in the exact model: a density matrix, or one vector.

Both take kappa as a chance of 1 - exp(-2 kappa t) that the state becomes the equal mixture. That is
exact for the energy of free fermions, and a first guess with interactions. `noisy` has the rest.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from qcool.adjoints.controls import Adjoint, Controls, Generators, Goal, total
from qcool.adjoints.propagators import PullBack, dagger, sliced
from qcool.adjoints.split_step import MOST_DENSE_ROWS, SplitSteps, pulse_steps
from qcool.compiler.register import site_register
from qcool.errors import InputError
from qcool.fock.cycles import JointModes
from qcool.model.experiment import Experiment
from qcool.model.fermions.fock_space import Eigenstates, States, parity, reachable, traceless_matrix
from qcool.model.fermions.majorana import MajoranaOperator
from qcool.model.fermions.series import Array
from qcool.model.resolved.cycle import stages
from qcool.model.resolved.hamiltonian import mode_counts
from qcool.model.resolved.initial import fock_state_of, initial_state
from qcool.model.resolved.operators import jordan_wigner
from qcool.model.resolved.target import driving_operators
from qcool.support.memory import require_memory

MOST_STATES = 2**14
"""Of the system, the bath and the environment together."""
MOST_DENSE_STATES = 1024


def _states(experiment: Experiment, fresh_modes: int) -> States | None:
    """Return the system's occupation states that the run reaches, or None if they are too many."""
    sites, most = experiment.system.sites, MOST_STATES >> fresh_modes
    if fresh_modes and (experiment.coupling.kind == "exchange" or experiment.noise.environment):
        return np.arange(2**sites) if 2**sites <= most else None
    try:
        start = fock_state_of(initial_state(experiment), experiment.system).states
    except InputError:
        return None
    if experiment.noise.gate_keys:
        # The parts of a Trotter product keep the parity, and no other symmetry of their sum.
        states = np.arange(2**sites if 2**sites <= most else 0)
        return states[parity(states) == parity(start[0])] if len(states) else None
    operators = driving_operators(experiment.replace({"coupling.g": 1}))
    return reachable(operators, start, most) if most and sites <= 62 else None


def _generators(experiment: Experiment, states: States) -> list[list[sparse.csr_array]]:
    """Return the generators by stage, on these states of the system and all of the fresh modes."""
    system = traceless_matrix(experiment.system.terms(), experiment.system.sites, states)[0]

    def hamiltonians(version: Experiment) -> list[list[sparse.csr_array]]:
        joint = JointModes(version, states, system)
        return [[drive.total() for drive in joint.drives(1.0, stage)] for stage in joint.stages]

    return Generators(experiment).matrices(hamiltonians)


def _propagator(
    example: Experiment, generators: list[sparse.csr_array]
) -> Callable[[Controls, Array], tuple[Array, PullBack]]:
    """Return the map from the controls and some columns to U times those, as `SplitSteps` is."""
    if generators[0].shape[0] > MOST_DENSE_STATES:
        return SplitSteps(example, generators)
    dense = np.array([[matrix.toarray()] for matrix in generators])
    dense = dense if dense.imag.any() else dense.real.copy()
    if example.protocol.pulse:
        return SplitSteps(example, dense)
    transposed = dense.mT.copy()

    def exactly(controls: Controls, start: Array) -> tuple[Array, PullBack]:
        # The columns of a propagator are the rows of its transpose, whose slices are reversed.
        rows, pull_back = sliced(transposed, _reversed(controls), start.T)
        return rows.mT, lambda pulls: _reversed(pull_back(pulls.conj()))

    return exactly


def _reversed(controls: Controls) -> Controls:
    return controls._replace(angles=controls.angles[:, ::-1])


class DensityMatrix(Adjoint):
    """e after the last cycle, or with a temperature the trace distance to the Gibbs state.

    A stage is rho -> sum_f K_f rho K_f†, over the states f in which the fresh modes start and end.
    A backward pass with d cost / d rho gives the derivative by each K_f, which the propagator
    carries back to the controls.
    """

    def __init__(self, example: Experiment, goal: Goal, frozen: int = 0) -> None:
        system, protocol, fresh = example.system, example.protocol, sum(mode_counts(example)[1:])
        if (states := _states(example, fresh)) is None:
            raise TypeError("too many states: `seconds` says so first")
        self._cycles, self._kappa, size = protocol.cycles, example.noise.kappa, len(states) << fresh
        rows = size if size <= MOST_DENSE_STATES else len(states)
        matrices = len(protocol.slices) * (8 + 4 * len(example.period().times))
        require_memory(
            16.0
            * len(stages(example))
            * (self._cycles * len(states) ** 2 + matrices * size * rows),
            f"Optimising protocol.cycles = {self._cycles} on {len(states)} states",
            "optimise for fewer cycles, and then run more",
        )
        hamiltonian, mean = traceless_matrix(system.terms(), system.sites, states)
        self._stages = [_propagator(example, each) for each in _generators(example, states)]
        chances = JointModes(example, states, hamiltonian).fresh
        self._columns = np.kron(np.diag(np.sqrt(chances))[:, chances > 0], np.eye(len(states)))
        """The states of system and fresh modes that a stage can start in, with their weights."""
        self._start = fock_state_of(initial_state(example), system).on(states)
        self._relative = hamiltonian.toarray() + (mean - goal.ground) * np.eye(len(states))
        self._relative /= goal.scale
        gibbs = goal.target.gibbs_state
        self._gibbs = None if gibbs is None else gibbs.on(states)

    @staticmethod
    def seconds(example: Experiment) -> float:
        """Return about how long a call takes."""
        protocol, (sites, bath, environment) = example.protocol, mode_counts(example)
        if (states := _states(example, bath + environment)) is None:
            return math.inf
        own, period = len(states), example.period()
        size, columns = own << bath + environment, own << environment
        if size > MOST_DENSE_STATES:
            phase = example.system.energy_scale() * period.times.sum()
            propagators = (64 + 4 * phase) * 1e-6 * size * columns
        elif protocol.pulse:
            levels = Eigenstates.of_terms(example.system.terms(), sites, states)
            width, kick = np.ptp(levels.energies), example.coupling.g * bath
            steps = sum(
                pulse_steps((width + 2 * abs(delta)) * time, abs(kick) * time, protocol.pulse.width)
                for delta, time in zip(*period, strict=True)
            )
            each = 3e-5 + columns * size * (2e-8 + 6e-10 * size)
            propagators = steps * each * (1 if example.coupling.has_qubit_bath else 3)
        else:
            propagators = len(period.times) * len(protocol.slices) * (5e-4 + 4e-9 * size**3)
        cycles = protocol.cycles * (4e-5 + 1.5e-9 * size * columns * own)
        return float(len(stages(example)) * (propagators + cycles))

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return the cost and its gradient."""
        size, count = len(self._start), len(self._stages)
        each, backs = zip(*(stage(controls, self._columns) for stage in self._stages), strict=True)
        # By stage of the period, final and first state of the fresh modes, row and column.
        shape = len(controls.times) * count, -1, size, each[0].shape[-1] // size, size
        blocks = np.stack(each, axis=1).reshape(shape).swapaxes(2, 3)
        kraus = blocks.reshape(len(blocks), -1, size, size)
        daggers, mixed = dagger(kraus).copy(), np.eye(size) / size
        kept = np.exp(-2 * self._kappa * controls.times).repeat(count)
        order, states = np.arange(self._cycles * count) % len(kraus), [self._start]
        for n in order:
            states.append(
                mixed + kept[n] * ((kraus[n] @ states[-1] @ daggers[n]).sum(axis=0) - mixed)
            )

        value, slope = self._score(states[-1])
        pulls, by_times = np.zeros_like(kraus), np.zeros(len(controls.times))
        for n in order[::-1]:
            by_times[n // count] -= 2 * self._kappa * np.vdot(slope, states.pop() - mixed).real
            carried = kept[n] * slope @ kraus[n]
            pulls[n] += carried @ states[-1]
            slope = (daggers[n] @ carried).sum(axis=0)
        pulls = pulls.reshape(blocks.shape).swapaxes(2, 3).reshape(-1, count, *each[0].shape[1:])
        gradient = total(back(pulls[:, n]) for n, back in enumerate(backs))
        return value, gradient._replace(times=by_times)

    def _score(self, state: Array) -> tuple[float, Array]:
        """Return the cost, and its derivative by rho."""
        if self._gibbs is None:
            return float(np.vdot(self._relative, state).real), self._relative
        # The weight that the Gibbs state has on states that the run never reaches counts too.
        gaps, vectors = np.linalg.eigh(state - self._gibbs)
        distance = (np.abs(gaps).sum() + 1 - self._gibbs.trace().real) / 2
        return float(distance), (vectors * np.sign(gaps) / 2) @ dagger(vectors)


class StateVector(Adjoint):
    """e after one cycle with no bath, from definite occupations. It leaves out any environment.

    Under gate noise the bonds act as in one first-order Trotter step, and the noise is left out.
    """

    def __init__(self, example: Experiment, goal: Goal, frozen: int = 0) -> None:
        system, self._kappa = example.system, example.noise.kappa
        example = example.replace({"noise.environment": None})
        if (states := _states(example, 0)) is None:
            raise TypeError("too many states: `seconds` says so first")
        [generators], bonds = _generators(example, states), None
        if example.noise.gate_keys:
            bonds = [part[states][:, states] for part in _bond_layers(example)]
        self._steps = SplitSteps(example, generators, bonds)
        first = fock_state_of(initial_state(example), system).states[0]
        self._start = (states == first).astype(complex)[:, None]
        mean = system.mean_energy()
        matrix, own_mean = traceless_matrix(system.terms(), system.sites, states)
        self._excess = (matrix + (own_mean - mean) * sparse.eye_array(len(states))) / goal.scale
        self._offset = (mean - goal.ground) / goal.scale

    @staticmethod
    def seconds(example: Experiment) -> float:
        """Return about how long a call takes."""
        if (states := _states(example, 0)) is None:
            return math.inf
        size, parts = len(states), 4 if example.noise.gate_keys else 1
        each = 5e-4 + 2e-6 * size if size > MOST_DENSE_ROWS else 3e-5 + 4e-9 * size**2
        return 5e-4 + len(example.protocol.slices) * parts * each

    def __call__(self, controls: Controls) -> tuple[float, Controls]:
        """Return e and its gradient."""
        state, pull_back = self._steps(controls, self._start)
        image = math.exp(-2 * self._kappa * controls.times[0]) * (self._excess @ state[0, 0])
        excess = float(np.vdot(state, image).real)
        gradient = pull_back(image[None, None])
        return self._offset + excess, gradient._replace(times=np.array([-2 * self._kappa * excess]))


def _bond_layers(example: Experiment) -> list[sparse.csr_array]:
    """Return the parts of H_S's bonds on all states, in the order of a first-order circuit."""
    register = site_register(example.replace({"protocol.slices": [{"onsite": 0}]}))
    turn = sparse.diags_array(
        np.exp(1j * register.gauge * np.bitwise_count(range(2**register.sites)))
    )
    matrices = []
    for layer in register.slices(0.0)[0]:
        products = dict(zip(layer.groups, layer.weights, strict=False))
        monomials = MajoranaOperator(0.0, layer.generator, products).monomials()
        matrix = sparse.csr_array(jordan_wigner(monomials, register.sites).to_matrix(sparse=True))
        matrices.append(sparse.csr_array(turn @ matrix @ turn.conj()))
    return matrices
