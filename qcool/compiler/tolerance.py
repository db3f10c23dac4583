"""Choosing the Trotter order and steps that meet a tolerance with the fewest gates."""

import bisect

import numpy as np

from qcool.compiler.cycle import CycleBuilder
from qcool.compiler.splitting import PASSES, Formula
from qcool.compiler.two_qubit import count_cz
from qcool.errors import InputError
from qcool.model.experiment.circuit_options import MOST_STEPS

DEFAULT = Formula(order=2, steps=4)


def choose_formula(builder: CycleBuilder, delta: float, time: float) -> Formula | None:
    """Return the product formula for one cycle, or None for exact synthesis."""
    register, options = builder.register, builder.options
    if options.synthesis == "exact":
        return None
    if (tolerance := options.tolerance) is None:
        return Formula(options.order or DEFAULT.order, options.steps or DEFAULT.steps)
    exact = {stage: register.rotation(delta, time, None, stage) for stage in register.stages}

    def meets(order: int, steps: int) -> bool:
        """Whether the errors of all stages add up to no more than the tolerance."""
        formula, rows = Formula(order, steps), slice(2 * register.sites)
        errors = (register.rotation(delta, time, formula, s) - o for s, o in exact.items())
        return bool(sum(np.linalg.norm(error[rows], 2) for error in errors) <= tolerance)

    def fewest_steps(order: int, most: int) -> int | None:
        enough = 1
        while not meets(order, enough):
            if enough >= most:
                return None
            enough = min(2 * enough, most)
        return bisect.bisect(
            range(enough), False, lo=enough // 2 + 1, key=lambda steps: meets(order, steps)
        )

    candidates: list[Formula] = []
    for order in [options.order] if options.order else [4, 2, 1]:
        # A step of any order costs within a factor 2 of its passes, so more than this cannot win.
        most = min([MOST_STEPS, *(2 * PASSES[o] * steps for o, steps in candidates)])
        if steps := fewest_steps(order, most):
            candidates.append(Formula(order, steps))
    if not candidates:
        raise InputError(
            f"circuit.tolerance = {tolerance:g} takes more than {MOST_STEPS:,} Trotter steps; "
            'loosen it, allow a higher order, or use circuit.synthesis = "exact".'
        )
    if builder.uses_network:
        return min(candidates, key=lambda f: count_cz(builder.build(delta, time, f)))
    return min(candidates, key=lambda f: PASSES[f.order] * f.steps)
