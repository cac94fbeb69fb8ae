"""Sides that let particles out, and sides that change in time."""

import numpy as np
import pytest
from oracles import assert_mean_under, assert_variance, hop_matrix
from scipy import integrate, optimize
from specimens import METHODS, domain, simulator

from hybridrd_spec.engine.errors import SimulationError


def channel():
    transport = {"diffusion": "D", "drift": ["v"]}
    return simulator(
        {
            "A": transport | {"boundary": {"x_min": {"flux": "j"}, "x_max": {"leak": "k"}}},
            "B": transport | {"boundary": {"x_min": {"flux": "j"}, "x_max": "outflow"}},
        },
        parameters={"D": 1, "v": 0, "j": 0, "k": 2, "n": 5},
        domain=domain(["n"], ["1/n"]),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("j", [30, 900])
def test_steady_flows_out_through_a_leak_and_with_the_drift(method, j):
    """j = v c - D c' everywhere; at the wall j = k c for A, and c' = 0 for B."""
    result = channel().simulate(method=method, times=[12], runs=100, seed=1, parameters={"j": j, "v": 3, "k": 1.5})
    x = result.coordinates["x"]
    assert_mean_under(method, result["A"][:, -1], (j / 3 + (j / 1.5 - j / 3) * np.exp(3 * (x - 1))) / 5)
    assert_mean_under(method, result["B"][:, -1], np.full(5, j / 3 / 5))


@pytest.mark.parametrize("v", [0, -1])
def test_nothing_crosses_an_outflow_without_a_drift_towards_it(v):
    result = channel().simulate(method="ssa", t_end=2, seed=1, parameters={"v": v}, initial={"B": 20})
    assert (result.totals[0, :, 1] == 100).all()


def test_a_leak_is_of_second_order_in_the_spacing():
    """The slowest mode, cos(q x) with q tan q = k, decays at the rate q^2."""
    q, errors = optimize.brentq(lambda q: q * np.tan(q) - 2, 0.1, 1.5), []
    for n in (5, 10, 20):
        totals = (
            channel()
            .simulate(method="pde", times=[2, 3], parameters={"n": n}, tolerance=1e-10, initial={"A": 1e6})
            .totals[0, :, 0]
        )
        errors.append(np.log(totals[0] / totals[1]) - q**2)
    np.testing.assert_allclose(np.array(errors[:-1]) / errors[1:], 4, rtol=0.03)


def tides(**keys):
    return simulator(
        {
            "A": {"diffusion": 1, "boundary": {"x_min": {"fixed": "held*(1 + sin(3*t))*(t < 1.5) - bad*t"}}},
            "B": {"diffusion": 1, "boundary": {"x_max": {"flux": "j*exp(-t)"}}},
            "P": {},
            "Q": {},
        },
        [("A -> A + P", "rate", 0.5), ("0 -> Q", "propensity", "(x < 0.5)*20/(1 + A)")],
        parameters={"held": 0, "j": 0, "bad": 0},
        domain=domain([5], [0.5]),
        **keys,
    )


def solved(held, source, times):
    """The means of a species, and their integrals over time."""
    hops = hop_matrix((5,), [0.5], ["reflecting"] * 2, 1)[0].toarray()

    def with_side(t, means):
        return means if held is None else np.array([held(t), *means[1:]])

    def slopes(t, state):
        means = with_side(t, state[:5])
        return np.concatenate([hops @ means + source(t) * np.eye(5)[-1], means])

    path = integrate.solve_ivp(slopes, (0, times[-1]), np.zeros(10), t_eval=times, rtol=1e-9, atol=1e-9).y.T
    return np.array([with_side(t, state[:5]) for t, state in zip(times, path, strict=True)]), path[:, 5:]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [3, 80])
def test_sides_that_change_in_time(method, level):
    def held(t):
        return level * (1 + np.sin(3 * t)) * (t < 1.5)

    values = {"held": level, "j": 5 * level}
    result = tides().simulate(method=method, times=[0.8, 2], runs=300, seed=2, parameters=values)
    means, integrals = solved(held, lambda _: 0, result.times)
    assert_mean_under(method, result["A"], means)
    assert_mean_under(method, result["P"], 0.5 * integrals)
    assert_mean_under(method, result["B"], solved(None, lambda t: 5 * level * np.exp(-t), result.times)[0])
    made = integrate.quad(lambda t: 20 / (1 + held(t)), 0, 2, points=[1.5])[0]
    assert_mean_under(method, result["Q"][:, -1, 0], made)
    if method == "ssa":
        assert_variance(result["A"][:, :, 1:], means[:, 1:])


@pytest.mark.parametrize("method", ["pde", "ssa"])
def test_the_sides_of_a_field_take_either_sign(method):
    field = {"diffusion": 1, "boundary": {"x_min": {"fixed": "-sin(3*t)"}, "x_max": {"flux": "-2"}}}
    result = tides(fields={"c": field}).simulate(method=method, times=[0.8, 2], seed=1, parameters={"held": 3})
    np.testing.assert_allclose(
        result["c"][0], solved(lambda t: -np.sin(3 * t), lambda _: -4, result.times)[0], atol=1e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_held_count_that_turns_negative_is_an_error(method):
    with pytest.raises(SimulationError, match=r"the fixed side of A has a bad value in box \[0\] at t = 1\.[1-5]"):
        tides().simulate(method=method, t_end=3, seed=1, parameters={"held": 3, "bad": 1})


@pytest.mark.parametrize("method", METHODS)
def test_a_held_count_below_one_still_reacts(method):
    sim = simulator(
        {"A": {"boundary": {"x_min": {"fixed": 0.3}}}, "W": {"initial": 20}},
        [("A + W -> A", "rate", 1)],
        domain=domain([2]),
    )
    assert_mean_under(
        method, sim.simulate(method=method, times=[1], runs=300, seed=3)["W"][:, -1], [20 * np.exp(-0.3), 20]
    )
