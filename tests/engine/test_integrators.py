"""The Runge-Kutta methods, against the conditions of their orders and by their measured errors."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hybridrd_spec.engine.jit.linking import uncompiled
from hybridrd_spec.engine.jit.record import Kernel
from hybridrd_spec.engine.mean_field.implicit import implicit_stage
from hybridrd_spec.engine.mean_field.integrator import integrate
from hybridrd_spec.engine.mean_field.methods import CASH_KARP, ROS34PW2, SHU_OSHER
from hybridrd_spec.engine.mean_field.state import MOST_STAGES
from hybridrd_spec.engine.status import Status

PAIRS = {"Cash-Karp": CASH_KARP, "Shu-Osher": SHU_OSHER, "ROS34PW2": ROS34PW2}


def order_conditions(method, weights):
    """By how much the conditions of orders 1 to 5 are missed, one for each rooted tree."""
    a = np.zeros((len(weights),) * 2)
    for row, entries in enumerate(method.stages, 1):
        a[row, : len(entries)] = entries
    b, c = np.array(weights), a.sum(axis=1)
    ac = a @ c
    return [
        [b.sum() - 1],
        [b @ c - 1 / 2],
        [b @ c**2 - 1 / 3, b @ ac - 1 / 6],
        [b @ c**3 - 1 / 4, b @ (c * ac) - 1 / 8, b @ a @ c**2 - 1 / 12, b @ a @ ac - 1 / 24],
        [
            *(b @ c**4 - 1 / 5, b @ (c**2 * ac) - 1 / 10, b @ ac**2 - 1 / 20, b @ (c * (a @ c**2)) - 1 / 15),
            *(b @ a @ c**3 - 1 / 20, b @ (c * (a @ ac)) - 1 / 30, b @ a @ (c * ac) - 1 / 40),
            *(b @ a @ a @ c**2 - 1 / 60, b @ a @ a @ ac - 1 / 120),
        ],
    ]


@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_each_pair_meets_the_conditions_of_its_orders(pair):
    for weights, order in ((pair.result, pair.order), (pair.embedded, pair.order - 1)):
        np.testing.assert_allclose(np.concatenate(order_conditions(pair, weights)[:order]), 0, atol=1e-14)


def test_the_implicit_method_keeps_its_order_with_any_jacobian():
    weights, gamma = (
        rows.reshape(-1, MOST_STAGES)[:, :4] for rows in (ROS34PW2.tableau.weights, ROS34PW2.tableau.couplings)
    )
    a, b, one = np.vstack([np.zeros(4), weights[:3]]), weights[3], np.ones(4)
    np.testing.assert_allclose(
        [b @ gamma @ one, b @ a @ gamma @ one, b @ gamma @ a @ one, b @ gamma @ gamma @ one], 0, atol=1e-14
    )


@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_halving_the_step_cuts_the_error_as_the_order_says(bench, pair):
    model = {
        "domain": {"shape": [3]},
        "species": {"N": {"diffusion": 0.3, "initial": "x"}},
        "reactions": [{"equation": "N -> 2 N", "rate": "1 + t"}, {"equation": "2 N -> N", "rate": 0.5}],
    }
    hops = 0.3 * np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])

    def slopes(t, n):
        return hops @ n + (1 + t) * n - 0.5 * n**2

    exact = solve_ivp(slopes, (0, 1), [0.5, 1.5, 2.5], "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]

    def error(steps):
        rig = bench(model, method="pde", tolerance=0.9, max_step=1 / steps)
        run = rig.run
        run.integrator.tableau, run.stiffness.is_on = pair.tableau, pair is ROS34PW2
        run.kernels.implicit_stage = Kernel(1, uncompiled(implicit_stage, rig.model.kernels))
        run.integrator.goal = run.horizon.end = 1
        assert (rig(integrate, 0), run.integrator.steps) == (Status.DONE, steps)
        return abs(rig.counts[0] - exact).max()

    assert np.log2(error(20) / error(40)) == pytest.approx(pair.order, abs=0.25)
