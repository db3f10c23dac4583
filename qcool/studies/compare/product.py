"""The best product state: each qubit turned to its own direction, with no two-qubit gate."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcool.backends.gate_noise import noisy_program
from qcool.compiler.program import compile_experiment
from qcool.errors import InputError
from qcool.model.experiment import Experiment
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.target import conserved_sector
from qcool.model.sources.frame import AXIS
from qcool.studies.compare.families import initial_key, name_of
from qcool.studies.compare.setting import Entry, Setting, bathless
from qcool.studies.compare.starts import starts as occupations
from qcool.studies.training.descent import Search, least
from qcool.support.notes import WARNING

MOST_QUBITS = 1000


def best_product(setting: Setting, starts: int, seed: int) -> Entry:
    """Return the product state of least energy, as it would be read out on its own qubits."""
    if conserved_sector(setting.cooling):
        start = occupations(setting)[0]
        description = (
            f"Only {name_of(start)}, the best in cooling's sector. A tilted qubit would leave it."
        )
        return Entry(_experiment(setting, initial_key(start)), description)
    if (sites := setting.system.sites) > MOST_QUBITS:
        raise InputError(f"It is tuned up to {MOST_QUBITS:,} qubits, and there are {sites:,}.")
    # Any tilted state compiles to the same qubits, and so shows their readout errors.
    compiled = compile_experiment(_experiment(setting, {"qubits": [[1.0, 1.0]] * sites}))
    program = compiled.programs[0]
    noisy = noisy_program(program, setting.noise)
    energy = ProductEnergy(noisy.measured(program.observable))

    def cost(x: Matrix) -> tuple[float, Matrix]:
        value, gradient = energy.at_angles(x)
        return float(setting.relative(value)), gradient / setting.scale

    rng = np.random.default_rng(seed)
    guesses = [energy.grown(rng) for _ in range(2 * starts)]
    guesses += [rng.uniform(0, 2 * np.pi, 2 * sites) for _ in range(2 * starts)]
    search = Search(cost, enough=1e-12, tolerance=1e-10)
    best = search.descend(least(search.descend(guess, 40) for guess in guesses).x, 400).x
    polar, azimuth = np.split(_angles(_directions(best)), 2)
    tilts = np.c_[polar, azimuth + program.register.gauge]
    experiment = _experiment(setting, {"qubits": tilts.round(6).tolist()})
    description = (
        "Each qubit is turned to its own tuned direction. That breaks the fermion parity, so it "
        "needs qubits; its mixture with its mirror image is a fermionic state of the same energy."
    )
    return Entry(experiment, " ".join([description, *product_warnings(setting.cooling)]))


def product_warnings(cooling: Experiment) -> list[str]:
    """Return a warning if the qubits that are tilted are not those of the user's Pauli operator."""
    frame, notes = cooling.system.frame, "".join(cooling.system.notes)
    is_renumbered = frame.renumbers and AXIS.format(frame.axis) in notes
    if not (frame.parity or is_renumbered) or conserved_sector(cooling):
        return []
    cause = (
        "The ring's closing bond is that of your spins in one parity only, and a tilt mixes both."
        if frame.parity
        else "Reading renumbered the modes, which changes their Jordan-Wigner strings."
    )
    return [
        f"{WARNING}The product rival tilts the qubits of the fermionic form. A product of your own "
        f"spins may have a far lower e, and beat cooling where this one does not. {cause}"
    ]


def _experiment(setting: Setting, initial: object) -> Experiment:
    """Return a preparation with no cycle. An environment would only add qubits to it."""
    # Aer takes this layout as local, and so runs it at any width.
    experiment = bathless(setting.cooling, {"initial": initial}, {"layout": "interleaved"})
    return experiment.replace({"noise.environment": None})


class ProductEnergy:
    """A sum of Pauli terms, as a function of each qubit's Bloch vector (x, y, z)."""

    def __init__(self, operator: SparsePauliOp) -> None:
        letters = operator.paulis.x + 2 * operator.paulis.z.astype(int)
        acting = letters.any(axis=1)
        self.qubits = operator.num_qubits
        self._constant = float(operator.coeffs.real[~acting].sum())
        self._weights = operator.coeffs.real[acting]
        self._terms, qubits = np.nonzero(letters[acting])
        self._entries = 3 * qubits + np.array([0, 0, 2, 1])[letters[acting][self._terms, qubits]]
        self._firsts = np.flatnonzero(np.diff(self._terms, prepend=-1))

    def __call__(self, vectors: Matrix) -> tuple[float, Matrix]:
        """Return the energy, and its derivative by each component."""
        factors = vectors.ravel()[self._entries]
        factors[np.abs(factors) < 1e-30] = 1e-30  # So that a term can be divided by each factor.
        terms = self._weights * np.multiply.reduceat(factors, self._firsts)
        slopes = np.bincount(self._entries, terms[self._terms] / factors, vectors.size)
        return self._constant + float(terms.sum()), slopes.astype(float).reshape(-1, 3)

    def at_angles(self, x: Matrix) -> tuple[float, Matrix]:
        """Return the energy and its gradient, where x holds all polar angles and then azimuths."""
        polar, azimuth = np.split(x, 2)
        vectors = _directions(x)
        value, slopes = self(vectors)
        by_polar = (slopes * _directions(np.r_[polar + np.pi / 2, azimuth])).sum(axis=1)
        by_azimuth = slopes[:, 1] * vectors[:, 0] - slopes[:, 0] * vectors[:, 1]
        return value, np.r_[by_polar, by_azimuth]

    def grown(self, rng: np.random.Generator) -> Matrix:
        """Return angles for which each qubit follows those before it, from a random first one.

        Along a chain, random angles would freeze into domains with costly walls between them.
        """
        vectors = 1e-3 * rng.normal(size=(self.qubits, 3))
        for qubit in range(self.qubits):
            pull = -self(vectors)[1][qubit]
            pull = pull if qubit and pull.any() else vectors[qubit]
            vectors[qubit] = pull / np.linalg.norm(pull)
        return _angles(vectors)


def _angles(vectors: Matrix) -> Matrix:
    """Return the polar angles of Bloch vectors, from 0 to pi, and then their azimuths."""
    x, y, z = vectors.T
    return np.append(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))


def _directions(x: Matrix) -> Matrix:
    """Invert `_angles`."""
    polar, azimuth = np.split(x, 2)
    sine = np.sin(polar)
    return np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), np.cos(polar)], axis=1)
