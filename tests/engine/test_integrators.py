"""The Runge-Kutta methods, against the conditions of their orders and by their measured errors."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hybridrd_spec.engine.jit.linking import uncompiled
from hybridrd_spec.engine.jit.record import Kernel
from hybridrd_spec.engine.mean_field.integrator import integrate
from hybridrd_spec.engine.mean_field.methods import CASH_KARP, RODAS, ROS34PW2, SHU_OSHER
from hybridrd_spec.engine.mean_field.stabilised import REACH, set_coefficients
from hybridrd_spec.engine.mean_field.state import MOST_CHEBYSHEV_STAGES, MOST_STAGES
from hybridrd_spec.engine.runs.kernels import kernels_of_scheme
from hybridrd_spec.engine.runs.memory import allocate_stabilised
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Scheme, Status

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


def use_scheme(rig, scheme):
    """For good, whatever it costs."""
    run = rig.run
    run.stiffness.scheme, run.stiffness.credit, run.stiffness.rival_cost = scheme, 1e9, 1e9
    if scheme != Scheme.EXPLICIT:
        rig.workspace.make_room_for_scheme()
        for name, entry in kernels_of_scheme(rig.model.kernels, scheme).items():
            setattr(run.kernels, name, Kernel(1, uncompiled(entry, rig.model.kernels)))


SCHEMES = {
    "Cash-Karp": (Scheme.EXPLICIT, CASH_KARP, 5),
    "Shu-Osher": (Scheme.EXPLICIT, SHU_OSHER, 3),
    "ROS34PW2": (Scheme.IMPLICIT, ROS34PW2, 3),
    "RODAS": (Scheme.IMPLICIT, RODAS, 4),
    "Chebyshev": (Scheme.STABILISED, CASH_KARP, 2),
}


@pytest.mark.parametrize(("scheme", "pair", "order"), SCHEMES.values(), ids=SCHEMES)
def test_halving_the_step_cuts_the_error_as_the_order_says(bench, scheme, pair, order):
    growth = "1" if pair is RODAS else "1 + t"
    model = {
        "domain": {"shape": [3]},
        "species": {"N": {"diffusion": 0.3, "initial": "x"}},
        "reactions": [{"equation": "N -> 2 N", "rate": growth}, {"equation": "2 N -> N", "rate": 0.5}],
    }
    hops = 0.3 * np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])

    def slopes(t, n):
        return hops @ n + (1 + t * (pair is not RODAS)) * n - 0.5 * n**2

    exact = solve_ivp(slopes, (0, 1), [0.5, 1.5, 2.5], "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]

    def error(steps):
        rig = bench(model, method="pde", tolerance=0.9, max_step=1 / steps)
        run = rig.run
        use_scheme(rig, scheme)
        run.integrator.tableau = pair.tableau
        run.integrator.goal = run.horizon.end = 1
        assert (rig(integrate, 0), run.integrator.steps, run.stiffness.scheme) == (Status.DONE, steps, scheme)
        return abs(rig.counts[0] - exact).max()

    assert np.log2(error(20) / error(40)) == pytest.approx(order, abs=0.25)


def chebyshev_step(stages, z):
    """What one step does to y' = z y from y = 1, and its estimate of its error."""
    run = Run()
    allocate_stabilised(run)
    scheme = run.chebyshev
    set_coefficients(scheme, stages)
    changes, error = [0 * z, 0 * z], 0
    for stage in range(stages + 1):
        carried = scheme.of_last[stage] * changes[-1] + scheme.of_older[stage] * changes[-2]
        changes.append(carried + z * (scheme.of_slope[stage] * (1 + changes[-1]) + scheme.of_first_slope[stage]))
        error += scheme.error_weights[stage] * changes[-1]
    return 1 + changes[-2], error


@pytest.mark.parametrize("stages", [4, 5, 7, 20, 150, MOST_CHEBYSHEV_STAGES])
def test_chebyshev_steps_damp_all_that_they_reach_and_know_their_error(stages):
    stiff = -np.linspace(3, REACH * (stages**2 - 1), 5000)
    left, estimate = chebyshev_step(stages, stiff)
    assert left.min() > 0 and left.max() < 0.5
    assert np.abs(estimate).max() < 3
    left, estimate = chebyshev_step(stages, np.array(-0.02))
    assert estimate == pytest.approx(np.exp(-0.02) - left, rel=0.03)
