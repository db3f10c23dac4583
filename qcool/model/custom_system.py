"""A system of the user's own."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import PlainSerializer, PlainValidator, model_serializer, model_validator

from qcool.errors import InputError
from qcool.model.fock_space import MOST_DENSE_MODES, excitation_energies
from qcool.model.hamiltonian_file import read_hamiltonian
from qcool.model.ladder import MOST_MODES, Hamiltonian, modes_in
from qcool.model.majorana import Terms, expand
from qcool.model.section import AnyCase, Integer, KeyProblem, Number, Section, between
from qcool.model.system import Chain
from qcool.model.tensors import from_arrays, from_openfermion


def to_hamiltonian(source: Any) -> Hamiltonian:
    """Return the operator that a value of system.hamiltonian stands for."""
    is_path = isinstance(source, str | os.PathLike)
    try:
        if isinstance(source, Hamiltonian):
            return source
        if is_path:
            return read_hamiltonian(Path(source))
        if isinstance(source, Mapping):
            return Hamiltonian.from_table(source)
        return from_openfermion(source)
    except InputError as error:
        raise KeyProblem("hamiltonian", None, f"fails: {str(error).rstrip('.')}") from None
    except ValueError as error:
        raise KeyProblem("hamiltonian", Path(source) if is_path else None, str(error)) from None


class CustomSystem(Section):
    """H_S = hamiltonian - chemical_potential sum_n a_n† a_n, with or without interactions.

    `hamiltonian` is OpenFermion's FermionOperator, QuadraticHamiltonian, InteractionOperator or
    MolecularData, the path of a file, or a table of terms. `sites` counts the modes, and is
    needed only if the last ones are in no term. `boundary` decides only whether a coupling with
    an offset wraps around.

    >>> CustomSystem(hamiltonian={"0^ 0": 1, "1^ 1": 2}, chemical_potential=0.5).spectrum()
    array([0.5, 1.5])
    """

    hamiltonian: Annotated[
        Hamiltonian, PlainValidator(to_hamiltonian), PlainSerializer(Hamiltonian.to_table)
    ]
    sites: Annotated[Integer, between(1, MOST_MODES)] = 1
    chemical_potential: Number = 0.0
    boundary: Annotated[Literal["periodic", "open"], AnyCase] = "periodic"

    @classmethod
    def from_matrices(
        cls,
        hopping: ArrayLike,
        pairing: ArrayLike | None = None,
        *,
        constant: float = 0.0,
        **keys: Any,
    ) -> Self:
        """H = constant + sum_pq hopping_pq a_p† a_q + 1/2 sum_pq (pairing_pq a_p† a_q† + h.c.)

        The matrices are dense or sparse. Further keywords are those of the class.
        """
        arrays = {"hopping": hopping, "pairing": pairing, "constant": constant}
        try:
            hamiltonian = from_arrays(
                {k: array for k, array in arrays.items() if array is not None}
            )
        except ValueError as error:
            raise InputError(f"The Hamiltonian {error}.") from None
        return cls(hamiltonian=hamiltonian, **keys)

    @classmethod
    def _expand(cls, table: dict[str, Any]) -> dict[str, Any]:
        if table.get("hamiltonian") is None:
            return table
        if (theta := table.pop("theta", None)) is not None:
            problem = "belongs to the built-in chain; remove it, or remove hamiltonian"
            raise KeyProblem("theta", theta, problem)
        hamiltonian = to_hamiltonian(table["hamiltonian"])
        if table.get("sites") is None:
            if not hamiltonian.modes:
                raise KeyProblem("hamiltonian", None, "acts on no mode; add a term, or give sites")
            table["sites"] = hamiltonian.modes
        return table | {"hamiltonian": hamiltonian}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sites < (needed := self.hamiltonian.modes):
            problem = f"is fewer than the Hamiltonian's modes; give {needed} or more, or remove it"
            raise KeyProblem("sites", self.sites, problem)
        return self

    @model_serializer(mode="wrap")
    def _dump(self, dump: Any) -> Any:
        # A size that follows from the terms is left out, so that it follows when they are replaced.
        table = dump(self)
        if self.sites == modes_in(self.hamiltonian):
            table.pop("sites", None)
        return table

    @property
    def is_quadratic(self) -> bool:
        """Whether H_S has no interactions."""
        return self.hamiltonian.is_quadratic

    def terms(self) -> Terms:
        """Return H_S in ladder operators, the chemical potential included."""
        terms = dict(self.hamiltonian)
        for n in range(self.sites if self.chemical_potential else 0):
            terms[(n, 1), (n, 0)] = terms.get(((n, 1), (n, 0)), 0) - self.chemical_potential
        return terms

    def spectrum(self) -> NDArray[np.float64]:
        """Return the energy that each quasiparticle costs, in ascending order.

        With interactions, these are the costs of adding a fermion to the ground state or removing
        one: the medians of `sites` equal shares of the spectral weight.
        """
        if self.is_quadratic:
            return expand(self.terms(), self.sites).normal_modes()[0]
        if self.sites > MOST_DENSE_MODES:
            raise InputError(
                f"The spectrum of an interacting system is known up to {MOST_DENSE_MODES} modes, "
                f'not {self.sites}; give protocol.delta as numbers, or use spacing = "energy".'
            )
        return excitation_energies(self.terms(), self.sites)

    def band(self) -> tuple[float, float]:
        """Return the ends of the spectrum; where it is not known, 0 and a bound on ||[H_S, c]||."""
        if self.is_quadratic or self.sites <= MOST_DENSE_MODES:
            spectrum = self.spectrum()
            return float(spectrum[0]), float(spectrum[-1])
        bounds = np.zeros(2 * self.sites)
        for indices, weight in expand(self.terms(), self.sites).monomials().items():
            bounds[list(indices)] += 2 * abs(weight)
        return 0.0, float(bounds.max())


System = Chain | CustomSystem
