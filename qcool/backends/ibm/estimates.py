"""From counts to the energy and other observables, with standard errors.

The shots of a draw share its twirl and its jumps, so the independent samples are the draws' means.
Readout mitigation divides each term by what it reads as in the calibration circuit of its job,
where it is truly 1. The errors of that calibration are carried through to first order.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcool.backends.ibm.bits import to_bits
from qcool.backends.ibm.job_file import JobFile
from qcool.model.fermions.majorana import Matrix
from qcool.results.result import Curve

LEAST_CONTRAST = 0.2
"""A term that the readout shrinks further than this is not corrected."""


def extrapolation_weights(factors: Sequence[int]) -> dict[int, float]:
    """Return w with p(0) = sum w[f] p(f), for the polynomial p through all noise factors.

    >>> extrapolation_weights([1, 3])
    {1: 1.5, 3: -0.5}
    """
    return {f: math.prod(g / (g - f) for g in factors if g != f) for f in factors}


class Estimate(NamedTuple):
    """One observable by cycle, with NaN where a circuit that is needed has no counts."""

    raw: Curve
    raw_stderr: Curve
    mitigated: Curve
    mitigated_stderr: Curve


class _Samples(NamedTuple):
    """The values of a readout's terms in independent samples, and how often each came."""

    values: Matrix
    repeats: Matrix

    @property
    def mean(self) -> Matrix:
        return np.asarray(np.average(self.values, axis=0, weights=self.repeats))

    def variance(self, sums: Matrix) -> float:
        """Return the variance of the mean of a quantity that has this value in each sample."""
        scatter = (sums - np.average(sums, weights=self.repeats)) ** 2
        return float(np.average(scatter, weights=self.repeats) / (self.repeats.sum() - 1))


def _samples(file: JobFile, name: str, part: int, index: int, readout: int) -> _Samples | None:
    """Return an observable's terms in a readout, from a job's circuit that measured its qubits."""
    if (counts := file.jobs[part].counts) is None:
        return None
    circuit, wanted = file.plan.parts[part][index], file.plan.readouts[readout]
    qubits = file.plan.readouts[circuit.readout].qubits
    places = np.array([qubits.index(qubit) for qubit in wanted.qubits])
    supports = np.zeros((len(qubits), len(wanted.terms_of(name))), dtype=np.float32)
    for term, (_, bits) in enumerate(wanted.terms_of(name)):
        supports[places[list(bits)], term] = 1
    draws = []
    for outcomes, flips in zip(counts[index], to_bits(circuit.flips, len(qubits)), strict=True):
        parities = (to_bits(outcomes, len(qubits)) ^ flips) @ supports % 2
        draws.append(_Samples(1 - 2 * parities.astype(float), np.array([*outcomes.values()])))
    if len(draws) == 1:
        return draws[0]
    return _Samples(np.array([draw.mean for draw in draws]), np.ones(len(draws)))


class _Measured(NamedTuple):
    part: int
    factor: int
    weights: Matrix
    terms: _Samples | None
    """None while the job has no counts."""
    calibration: _Samples | None


def estimate(file: JobFile, name: str = "energy") -> Estimate:
    """Return an observable, raw and mitigated, after all cycles whose counts are in."""
    plan, request = file.plan, file.plan.request
    samples = functools.cache(functools.partial(_samples, file, name))
    by_cycle: dict[int, list[_Measured]] = {cycle: [] for cycle in request.cycles}
    for part, circuits in enumerate(plan.parts):
        for index, circuit in enumerate(circuits):
            weights = np.array([w for w, _ in plan.readouts[circuit.readout].terms_of(name)])
            if circuit.cycle is not None and len(weights):
                terms = samples(part, index, circuit.readout)
                calibration = samples(part, 0, circuit.readout) if request.readout else None
                measured = _Measured(part, circuit.factor, weights, terms, calibration)
                by_cycle[circuit.cycle].append(measured)

    curves = np.full((4, file.experiment.protocol.cycles + 1), np.nan)
    for cycle, needed in by_cycle.items():
        raw = [each._replace(calibration=None) for each in needed if each.factor == 1]
        curves[:2, cycle] = _combine(raw, request.shots)
        curves[2:, cycle] = _combine(needed, request.shots)
    curves[::2] += plan.constants[name]
    return Estimate(*curves)


def _combine(circuits: list[_Measured], shots: int) -> tuple[float, float]:
    """Return the value from one cycle's circuits, corrected and extrapolated, and its error."""
    extrapolation = extrapolation_weights(sorted({each.factor for each in circuits}))
    value = variance = 0.0
    # Circuits of one job share a calibration, so its effects on them add before they are squared.
    shared: dict[int, tuple[_Samples, Matrix]] = {}
    for part, factor, weights, terms, calibration in circuits:
        if terms is None:
            return math.nan, math.nan
        weights = extrapolation[factor] * weights
        if calibration is not None:
            if (contrast := calibration.mean).min() < LEAST_CONTRAST:
                return math.nan, math.nan
            weights = weights / contrast
            effect = calibration.values @ (weights * terms.mean / contrast)
            shared[part] = calibration, effect + (shared[part][1] if part in shared else 0)
        value += float(weights @ terms.mean)
        # Shots that all agree do not make a value exact: the next one might flip its largest term.
        one_flip = 2 * float(np.abs(weights).max()) / shots
        variance += max(terms.variance(terms.values @ weights), one_flip**2)
    variance += sum(calibration.variance(effect) for calibration, effect in shared.values())
    return value, math.sqrt(variance)
