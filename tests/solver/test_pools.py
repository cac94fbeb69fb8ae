"""Well-mixed species, and laws that read a total."""

import numpy as np
import pytest
from oracles import assert_distribution, assert_mean, assert_variance, master_equation
from scipy import integrate
from specimens import domain, simulator

from hybridrd_spec.codegen import engine_model
from hybridrd_spec.engine.errors import SimulationError
from hybridrd_spec.engine.runs.job import Job

BOXES, SPACING = 10, 0.5
VOLUME = BOXES * SPACING
RATES = ("on", "off", "feedback", "pair", "crowd", "death", "echo", "late", "drain")


def cell():
    return simulator(
        {
            "C": {"well_mixed": True, "initial": {"total": "pool"}},
            "M": {"diffusion": "D", "initial": "each"},
            "E": {"initial": "echoes"},
        },
        [
            ("C -> M", "rate", "on"),
            ("M -> C", "rate", "off"),
            ("C + M -> 2 M", "rate", "feedback"),
            ("2 C -> 0", "rate", "pair"),
            ("M -> 2 M", "propensity", "crowd*M*(1 - total(M)/capacity)"),
            ("M -> 0", "rate", "death"),
            ("0 -> E", "propensity", "echo*total(M) + late*(total(C) < 500)"),
            ("C -> 0", "rate_law", "drain"),
        ],
        parameters=dict.fromkeys((*RATES, "pool", "each", "echoes"), 0) | {"D": 1, "capacity": 1},
        domain=domain([BOXES], [SPACING]),
    )


def test_a_pool_follows_the_master_equation_of_one_big_box():
    def jumps(state):
        pool, bound = state
        yield 0.3 * pool + 2 * pool * bound / VOLUME, (pool - 1, bound + 1)
        yield 1.5 * bound, (pool + 1, bound - 1)
        yield 0.2 * pool * (pool - 1) / VOLUME, (pool - 2, bound)

    values = {"pool": 9, "on": 0.3, "off": 1.5, "feedback": 2, "pair": 0.2}
    result = cell().simulate(method="ssa", times=[1.5], runs=3000, seed=1, parameters=values)
    assert_distribution(result.totals[:, -1, :2], master_equation((9, 0), jumps, 1.5))
    np.testing.assert_allclose(result["C"], np.repeat(result.totals[:, :, :1] / BOXES, BOXES, axis=2))


@pytest.mark.parametrize(
    ("settings", "bias"),
    [({"method": "ssa"}, 0), ({}, 0.015), ({"noise": True}, 0.015), ({"exact_if_cheaper": True}, 0.015)],
)
@pytest.mark.parametrize("pool", [40, 600])
def test_a_pool_empties_onto_the_lattice_and_keeps_the_sum(settings, bias, pool):
    values = {"pool": pool, "on": 3, "off": 0.5}
    result = cell().simulate(times=[0.2, 0.5, 2], runs=400, seed=2, parameters=values, **settings)
    share = 1 / 7 + 6 / 7 * np.exp(-3.5 * result.times)
    assert_mean(result.totals[:, :, 0], pool * share, bias=bias)
    assert_mean(result["M"], np.outer(pool * (1 - share), np.ones(BOXES)) / BOXES, bias=bias)
    assert np.abs(result.totals.sum(axis=2) - pool).max() < (2 if bias else 1e-9)
    if settings.get("noise") or not bias:
        assert_variance(result.totals[:, :, 0], pool * share * (1 - share), bias=2 * bias)


def test_the_mean_field_of_a_pool():
    values = {"pool": 900, "each": 3, "off": 1, "feedback": 0.02, "pair": 1e-3}
    result = cell().simulate(method="pde", t_end=3, save_every=1, parameters=values)

    def slopes(_, state):
        binding = 0.02 * state[0] * state[1] / VOLUME - state[1]
        return [-binding - 2e-3 * state[0] ** 2 / VOLUME, binding]

    exact = integrate.solve_ivp(slopes, (0, 3), [900, 30], t_eval=result.times, rtol=1e-10).y.T
    np.testing.assert_allclose(result.totals[0, :, :2], exact, rtol=1e-5)
    terms = cell().reaction_terms({"C": 900 / VOLUME, "M": 30 / VOLUME, "E": 0}, values)
    np.testing.assert_allclose([terms["C"] * VOLUME, terms["M"] * VOLUME], slopes(0, [900, 30]))


def test_a_sink_that_ignores_an_empty_pool_is_an_error_of_the_mean_field():
    values = {"pool": 5, "drain": 1}
    assert not cell().simulate(method="ssa", t_end=30, runs=5, seed=1, parameters=values).final_totals.any()
    with pytest.raises(SimulationError, match="reaction 'r7' would make a count negative"):
        cell().simulate(method="pde", t_end=30, parameters=values)


def test_growth_that_a_total_limits_follows_the_master_equation():
    def jumps(state):
        yield 2 * state[0] * (1 - state[0] / 30), (state[0] + 1,)
        yield 0.5 * state[0], (state[0] - 1,)

    values = {"each": 1, "crowd": 2, "capacity": 30, "death": 0.5}
    result = cell().simulate(method="ssa", times=[1], runs=3000, seed=3, parameters=values)
    assert_distribution(result.totals[:, -1, 1], master_equation((10,), jumps, 1))


def test_a_fractional_total_may_touch_its_limit():
    values = {"each": 20, "crowd": 2, "capacity": 300}
    result = cell().simulate(t_end=20, runs=20, seed=4, parameters=values)
    np.testing.assert_allclose(result.final_totals[:, 1], 300, atol=2)


@pytest.mark.parametrize("each", [1, 20])
def test_the_mean_field_learns_of_a_scarce_total_in_time(each):
    """E gains the sum of the lifetimes of M."""
    values = {"each": each, "death": 1, "echo": 1000, "echoes": 1000}
    result = cell().simulate(times=[1, 12], runs=1500, seed=5, parameters=values)
    assert result.mean_field[:, :, 2].all()
    lifetimes = (result["E"][:, :, 0] - 1000) / 1000
    assert_mean(lifetimes, BOXES * each * (1 - np.exp(-result.times)), bias=0.003)
    assert_variance(lifetimes[:, -1], BOXES * each)


@pytest.mark.parametrize("method", ["hybrid", "pde"])
def test_a_switch_in_a_total_of_the_mean_field_is_located(method):
    """The pool falls to 500 at t = 1."""
    values = {"pool": 1000, "drain": 500 / VOLUME, "late": 10}
    result = cell().simulate(
        method=method, times=[1.5], runs=500 if method == "hybrid" else 2, seed=6, parameters=values
    )
    assert_mean(result.totals[:, -1, 2], 10 * 0.5 * BOXES, bias=1e-4)


def test_a_fast_exchange_with_a_pool_takes_long_steps():
    values = {"pool": 1e4, "on": 1e7, "off": 3e7, "death": 0.4}
    job = Job(engine_model(cell()), {"method": "pde", "t_end": 10, "parameters": values})
    block = job.run(range(1), keep_boxes=False)
    np.testing.assert_allclose(block.final_totals[0, :2], 1e4 * np.exp(-1) * np.array([0.75, 0.25]), rtol=1e-4)
    assert job._spare[0].run.integrator.steps < 5000


def test_steps_that_a_small_pool_keeps_cutting_short_bias_no_other_rate():
    sim = simulator(
        {
            "C": {"well_mixed": True, "initial": {"total": 10}},
            "Y": {},
            "B": {"initial": 1e6},
            "X": {"threshold": ".inf"},
        },
        [("C -> Y", "rate", 50), ("Y -> C", "rate", 50), ("B -> 0", "rate", 1), ("B -> B + X", "rate", 5e-4)],
        domain=domain([2]),
    )
    result = sim.simulate(times=[1], runs=200, seed=7)
    assert_mean(result.final_totals[:, 3], 1000 * (1 - np.exp(-1)), bias=0.01)


def test_the_mean_field_sees_a_switch_in_a_large_stochastic_total_at_once():
    """E grows from the time at which the 20th of 519 particles leaves the pool."""
    values = {"pool": 519, "on": 1, "late": 1e5, "echoes": 1e3}
    result = cell().simulate(times=[0.5], runs=400, seed=8, parameters=values, threshold={"C": np.inf})
    assert_mean(0.5 - (result["E"][:, -1, 0] - 1e3) / 1e5, np.sum(1 / np.arange(500, 520)))


@pytest.mark.slow
def test_pairs_of_a_pool_inside_a_sum_are_those_of_the_whole_pool():
    species = {"C": {"well_mixed": True, "initial": {"total": 8}}, "E": {}}
    model = simulator(species, [("0 -> E", "propensity", "C + 100*C*(C - 1)")], domain=domain([BOXES], [SPACING]))
    made = model.simulate(method="ssa", t_end=1, runs=200, seed=1, workers=1).totals[:, -1, 1]
    assert_mean(made, 8 + 100 * 8 * 7 / BOXES)
