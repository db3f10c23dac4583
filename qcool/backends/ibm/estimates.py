"""From counts to the energy and other observables, with standard errors.

The shots of a draw share its twirl and its jumps, so the independent samples are the draws' means.
Readout mitigation divides each term by what it reads as in the calibration circuit of its job,
where it is truly 1. The errors of that calibration are carried through to first order.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcool.backends.ibm.bits import to_bits
from qcool.backends.ibm.job_file import Circuit, JobFile, Plan, Readout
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


@dataclass(frozen=True)
class _Samples:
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


def _samples(
    plan: Plan, circuit: Circuit, counts: list[dict[str, int]], of: Readout, name: str
) -> _Samples:
    """Return an observable's terms in a readout, from a circuit that measured its qubits."""
    qubits = plan.readouts[circuit.readout].qubits
    places = np.array([qubits.index(qubit) for qubit in of.qubits])
    supports = np.zeros((len(qubits), len(of.terms_of(name))), dtype=np.float32)
    for term, (_, bits) in enumerate(of.terms_of(name)):
        supports[places[list(bits)], term] = 1
    draws = []
    for outcomes, flips in zip(counts, to_bits(circuit.flips, len(qubits)), strict=True):
        parities = (to_bits(outcomes, len(qubits)) ^ flips) @ supports % 2
        draws.append(_Samples(1 - 2 * parities.astype(float), np.array([*outcomes.values()])))
    if len(draws) == 1:
        return draws[0]
    return _Samples(np.array([draw.mean for draw in draws]), np.ones(len(draws)))


class _Measured(NamedTuple):
    part: int
    factor: int
    weights: Matrix
    terms: _Samples
    calibration: _Samples | None


def estimate(file: JobFile, name: str = "energy") -> Estimate:
    """Return an observable, raw and mitigated, after all cycles whose counts are in."""
    plan = file.plan
    planned: dict[int, list[Circuit]] = defaultdict(list)
    measured: dict[int, list[_Measured]] = defaultdict(list)
    for part, (circuits, job) in enumerate(zip(plan.parts, file.jobs, strict=True)):
        calibrations: dict[int, _Samples] = {}
        for index, circuit in enumerate(circuits):
            readout = plan.readouts[circuit.readout]
            if circuit.cycle is None or not readout.terms_of(name):
                continue
            planned[circuit.cycle].append(circuit)
            if job.counts is None:
                continue
            if plan.request.readout and circuit.readout not in calibrations:
                calibrations[circuit.readout] = _samples(
                    plan, circuits[0], job.counts[0], readout, name
                )
            weights = np.array([weight for weight, _ in readout.terms_of(name)])
            terms = _samples(plan, circuit, job.counts[index], readout, name)
            calibration = calibrations.get(circuit.readout)
            measured[circuit.cycle].append(
                _Measured(part, circuit.factor, weights, terms, calibration)
            )

    curves = np.full((4, file.experiment.protocol.cycles + 1), np.nan)
    if not planned:  # The observable is a constant.
        curves[:, list(plan.request.cycles)] = 0
    for cycle, circuits_in in measured.items():
        raw = [each._replace(calibration=None) for each in circuits_in if each.factor == 1]
        if len(raw) == sum(circuit.factor == 1 for circuit in planned[cycle]):
            curves[:2, cycle] = _combine(raw, plan.request.shots)
        if len(circuits_in) == len(planned[cycle]):
            curves[2:, cycle] = _combine(circuits_in, plan.request.shots)
    curves[::2] += plan.constants[name]
    return Estimate(*curves)


def _combine(circuits: list[_Measured], shots: int) -> tuple[float, float]:
    """Return the value from one cycle's circuits, corrected and extrapolated, and its error."""
    extrapolation = extrapolation_weights(sorted({each.factor for each in circuits}))
    value = variance = 0.0
    # Circuits of one job share a calibration, so its effects on them add before they are squared.
    shared: dict[int, tuple[_Samples, Matrix]] = {}
    for part, factor, weights, terms, calibration in circuits:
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
