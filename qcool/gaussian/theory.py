"""The paper's formulas for the ring: weak coupling, and the limit of large N.

To second order in g, a cycle empties a mode with probability gamma_c = |A_k x_k|^2 and fills it
with probability gamma_h = |B_k y_k|^2. Then e_k = 2 gamma_h / (gamma_c + gamma_h), and the cooling
rate is their sum.
"""

import math
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from qcool.errors import InputError
from qcool.gaussian import lineshapes
from qcool.gaussian.blocks import Blocks
from qcool.gaussian.fixed_point import RESOLUTION
from qcool.gaussian.propagator import duration_rule
from qcool.model.experiment import Experiment, Schedule
from qcool.model.experiment.requirements import exact_model_notes
from qcool.model.fermions.majorana import Matrix
from qcool.model.resolved.cycle import constant_system_factor
from qcool.results.prediction import Prediction

SMALL = 0.1
"""A condition x << 1 counts as broken when x is above this."""
_Shape = Callable[[Matrix, float], Matrix]


def ground_energy_density(theta: float) -> float:
    """Return the ground energy for each site of the infinite chain, E_GS / N.

    It is -sqrt(1 + s) E(2s / (1 + s)) / pi, where s = |sin 2 theta| and E is the complete elliptic
    integral of the second kind.

    Args:
        theta: The chain's angle, in radians.

    Returns:
        The energy density, which is -1/2 at theta = 0 and -sqrt(2) / pi at the critical point.

    Example:
        >>> round(ground_energy_density(0.0), 12)
        -0.5
    """
    from scipy.special import ellipe

    s = abs(math.sin(2 * theta))
    return -math.sqrt(1 + s) * float(ellipe(2 * s / (1 + s))) / math.pi


def local_dsp_bound(theta: float) -> float:
    """Return the least relative energy that local DSP can reach on the infinite chain.

    DSP switches H_S off during a cycle. With a coupling of range 0 it then makes only product
    states, whose e is at least 1 - |sin theta| / (2 |E_GS / N|).

    Args:
        theta: The chain's angle, in radians.

    Returns:
        The bound, from 0 where the ground state is a product to 1 at theta = 0.

    Example:
        >>> round(local_dsp_bound(math.pi / 3), 3)
        0.079
    """
    return 1 + abs(math.sin(theta)) / (2 * ground_energy_density(theta))


def weak_coupling(
    experiment: Experiment,
    *,
    rates: Literal["exact", "lorentzian"] = "exact",
    continuum: bool = False,
) -> Prediction:
    """Return a ring's steady state from the paper's formulas, to leading order in g and the noise.

    A cycle empties mode k with probability gamma_c and fills it with probability gamma_h. Its
    relative energy is then 2 gamma_h / (gamma_c + gamma_h), and its cooling rate is their sum.

    Args:
        experiment: The built-in ring, with a bath mode on every site, and no interaction, pulse,
            slices or noise on gates.
        rates: "exact" at this order, or the paper's "lorentzian" approximation for random times.
        continuum: For random times, take the limit of many frequencies spread evenly over the band.

    Returns:
        The rates and energies by momentum, and each condition of the formulas that is broken.

    Raises:
        InputError: If the experiment is not such a ring, or an option needs random times and it
            has none.

    Example:
        >>> import qcool
        >>> ring = qcool.example("quickstart", {"coupling.g": 1e-3})
        >>> formula, exact = weak_coupling(ring), qcool.steady_state(ring)
        >>> abs(formula.relative_energy - exact.relative_energy) < 1e-5, formula.violations
        (True, ())
    """
    notes = exact_model_notes(experiment)
    _check(experiment, rates, continuum)
    blocks, protocol, g = Blocks(experiment), experiment.protocol, experiment.coupling.g
    means = experiment
    shape: _Shape = lineshapes.lorentzian if rates == "lorentzian" else lineshapes.averaged
    if rates == "exact" and not continuum and protocol.random_times != "average":
        shape = lineshapes.fixed
    elif protocol.random_times is True:
        means = experiment.replace({"protocol.random_times": "average"})
        notes += ("These rates are means over all draws; one draw scatters around them.",)
    schedule, levels = means.period(), np.outer([-1, 1], blocks.driven_epsilon)

    def mean(line: _Shape, deltas: Matrix | float) -> Matrix:
        """Return a line's mean over the period, for emptying each mode and for filling it."""
        each = (line(delta + levels, time) for delta, time in np.broadcast(deltas, schedule.times))
        return sum(each, 0 * levels) / len(schedule.times)

    low, high = experiment.system.band()

    def across_band(omega: Matrix, time: float) -> Matrix:
        area = lineshapes.averaged_integral if rates == "exact" else lineshapes.lorentzian_integral
        return (area(omega + high, time) - area(omega + low, time)) / (high - low)

    if continuum and high - low > 1e-6:
        down, up = mean(across_band, 0.0)
    else:
        down, up = mean(shape, (low + high) / 2 if continuum else schedule.deltas)

    a, b = blocks.couplings()
    noise = experiment.noise.kappa * schedule.times.mean()
    cooling, heating = np.abs(g * a) ** 2 * down + noise, np.abs(g * b) ** 2 * up + noise
    if environment := experiment.noise.environment:
        amplitudes = environment.coupling * np.array([np.cos(blocks.phi), np.sin(blocks.phi)])
        exchange, pairing = amplitudes**2 * mean(shape, environment.delta)
        empty = (1 + environment.polarization) / 2
        cooling += empty * exchange + (1 - empty) * pairing
        heating += empty * pairing + (1 - empty) * exchange

    total = slowest = cooling + heating
    if not constant_system_factor(experiment):
        slowest = total - _dsp_splitting(blocks, means, down)
    floor = RESOLUTION**2 * total.max() + RESOLUTION * total
    defined = (total > floor) & (blocks.energies > 0)
    x = y = None
    if len(schedule.times) == 1 and not protocol.random_times:
        x, y = g * lineshapes.amplitude(schedule.deltas[0] + levels, schedule.times[0])
    return Prediction(
        experiment=experiment,
        method=f"{rates} rates" + ", continuum of frequencies" * continuum,
        epsilon=blocks.epsilon,
        phi=blocks.phi,
        a=a,
        b=b,
        x=x,
        y=y,
        gamma_cooling=cooling,
        gamma_heating=heating,
        mode_depth=blocks.depth,
        mode_relative_energy=2 * heating / np.where(defined, total, np.nan),
        mode_cooling_rate=np.where(slowest > floor, slowest, 0.0),
        violations=(
            *_strong_coupling(blocks, total, schedule.times, shape is lineshapes.fixed),
            *_coarse_shapes(experiment, schedule, rates, continuum),
        ),
        notes=notes,
    )


def _dsp_splitting(blocks: Blocks, means: Experiment, line: Matrix) -> Matrix:
    """Return how far the slowest rate of a DSP block lies below gamma_c + gamma_h.

    Nothing dephases k from -k, so the pair's two Majorana operators decay unequally, unless the
    level shift turns them into each other faster.
    """
    (a, b), (factors, weights) = blocks.couplings(), duration_rule(means, 0.0)
    shifts = [
        weights @ (lineshapes.level_shift(delta * factors, time) * factors**2)
        for delta, time in zip(*means.period(), strict=True)
    ]
    unequal, mixing = line * (a * b.conj()).imag, np.mean(shifts) * np.abs(a**2 + b**2)
    spread = np.sqrt(np.maximum(unequal**2 - mixing**2, 0))
    return np.where(blocks.single, 0.0, 2 * means.coupling.g**2 * spread)


def _check(experiment: Experiment, rates: str, continuum: bool) -> None:
    protocol = experiment.protocol
    if not experiment.is_uniform_ring:
        raise InputError(
            "The weak-coupling formulas need the built-in chain, with system.boundary = "
            '"periodic", no interaction, and no coupling.modes, kind or sequential; use the exact '
            "steady state or the fock engine for this system."
        )
    if rates not in ("exact", "lorentzian"):
        raise InputError(f'rates = {rates!r} is not a choice; give "exact" or "lorentzian".')
    if constant_system_factor(experiment) is None:
        key = "pulse" if protocol.pulse else "slices"
        raise InputError(
            f"protocol.{key} changes the Hamiltonian within a cycle, and the weak-coupling "
            "formulas hold it constant; remove the key, or use the exact steady state."
        )
    if not protocol.random_times and (continuum or rates == "lorentzian"):
        raise InputError(
            "protocol.random_times = false has no Lorentzian rates and no continuum limit, which "
            'are means over random times; set it to true or "average".'
        )


def _strong_coupling(blocks: Blocks, total: Matrix, times: Matrix, as_given: bool) -> Iterator[str]:
    """Yield each broken condition of the expansion in g, kappa and kappa'."""
    experiment = blocks.experiment
    protocol, noise = experiment.protocol, experiment.noise
    strength = abs(experiment.coupling.g) * np.abs(blocks.couplings()).max()
    time = max(protocol.time)
    sizes = {
        "(g R t)^2": (strength * len(experiment.frequencies()) * time) ** 2,
        "kappa t": noise.kappa * time,
        "(kappa' t)^2": (noise.environment.coupling * time) ** 2 if noise.environment else 0,
        "The decay in one period": len(times) * total.max(),
    }
    for name, size in sizes.items():
        if size > SMALL:
            yield f"{name} = {size:.3g} is not small."
    if not constant_system_factor(experiment):
        if noise.environment:
            yield (
                "In DSP the formula leaves out the level shifts that bath and environment cause, "
                "which are as large as the rates: it does not become exact as g falls."
            )
        return
    turn = np.ones(len(blocks), dtype=complex)
    for t in times:
        phase = 2 * blocks.epsilon * t
        turn *= np.exp(1j * phase) * (1 if as_given else np.sinc(phase / np.pi))
    locked = ~blocks.single & (len(times) * total > SMALL * np.abs(1 - turn))
    if locked.any():
        yield (
            f"{np.count_nonzero(locked)} block(s), from k = {locked.argmax()}, return to nearly "
            "the same phase each period, so their pair amplitude does not average out."
        )


def _coarse_shapes(
    experiment: Experiment, schedule: Schedule, rates: str, continuum: bool
) -> Iterator[str]:
    """Yield each broken condition of the Lorentzian and of the continuum."""
    size = np.min((schedule.deltas * schedule.times) ** 2)
    if rates == "lorentzian" and size < 1 / SMALL:
        yield f"(delta t)^2 = {size:.3g} is not large."
    if continuum:
        low, high = experiment.system.band()
        deltas = np.sort(experiment.frequencies())
        step = (high - low) / len(deltas)
        if (size := (step * schedule.times.max()) ** 2) > SMALL:
            yield f"(frequency spacing x t)^2 = {size:.3g} is not small."
        if np.abs(deltas - low - step * (np.arange(len(deltas)) + 0.5)).max() > step / 2 + 1e-6:
            yield 'The frequencies are not even over the band, as spacing = "energy" makes them.'
