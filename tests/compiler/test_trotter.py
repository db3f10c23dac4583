import numpy as np
import pytest
from numpy.testing import assert_allclose

import qcool
from qcool.compiler.program import compile_experiment
from qcool.compiler.register import site_register
from qcool.compiler.splitting import Formula
from tests.cases import chain

LONGER = {"g": 0.3, "lambda": {0: 1, 1: 0.4}, "mu": {0: 0.3, -1: -0.5}}


def error(experiment, **circuit):
    result = qcool.run(experiment.replace({"circuit": circuit}))
    return np.abs(result.energy - result.reference_energy).max()


@pytest.mark.slow
@pytest.mark.parametrize("kappa", [0, 0.02])
@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize("theta", ["pi/8", "pi/3"])
@pytest.mark.parametrize(("order", "steps"), [(1, 256), (2, 16), (4, 6)])
def test_the_error_falls_at_the_stated_order(order, steps, theta, boundary, kappa):
    experiment = chain(3, theta, boundary, noise__kappa=kappa, coupling=LONGER)
    coarse, fine = (error(experiment, order=order, steps=s) for s in (steps, 2 * steps))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


def test_interactions_with_kappa_converge_at_second_order():
    terms = qcool.fermion_operators(chain(2)).system
    terms.terms[((0, 1), (0, 0), (1, 1), (1, 0))] = 1.5
    experiment = chain(2, noise__kappa=0.05).replace(
        {"system": qcool.CustomSystem(hamiltonian=terms)}
    )
    coarse, fine = (error(experiment, steps=s) for s in (16, 32))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("order", [None, 1, 2, 4])
def test_a_tolerance_is_met_with_no_step_to_spare(order):
    tolerance = 0.01
    experiment = chain(3, protocol__cycles=1, circuit={"tolerance": tolerance, "order": order})
    ((chosen, steps),) = compile_experiment(experiment).programs[0].formulas
    register = site_register(experiment)
    misses = [
        register.rotation(0.744, 3.33, Formula(chosen, s), *register.stages)
        - register.rotation(0.744, 3.33, None, *register.stages)
        for s in (steps, steps - 1)
    ]
    assert np.linalg.norm(misses[0][:6], 2) <= tolerance < np.linalg.norm(misses[1][:6], 2)
    assert order in (None, chosen)
    result = qcool.run(experiment)
    assert_allclose(result.relative_energy, result.reference_relative_energy, atol=2 * tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [0.3, 1e-2, 1e-4])
def test_a_tolerance_picks_the_cheapest_order(tolerance):
    def cost(order):
        options = {"tolerance": tolerance, "order": order, "layout": "interleaved"}
        experiment = chain(6, boundary="open", protocol__cycles=1, circuit=options)
        return qcool.build_circuit(experiment).resources()["cz_per_cycle"]

    assert cost(None) == min(map(cost, [2, 4] if tolerance < 1e-3 else [1, 2, 4]))


def test_a_tolerance_out_of_reach_is_refused():
    with pytest.raises(qcool.InputError, match=r"circuit.tolerance = 1e-09 takes more than"):
        qcool.build_circuit(chain(2, circuit={"tolerance": 1e-9, "order": 1}))
