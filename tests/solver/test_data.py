"""Measured values, for each box and over time."""

import numpy as np
import pytest
from oracles import assert_mean, assert_mean_under, assert_variance
from specimens import METHODS, domain, simulator

TIMES = np.cumsum(np.random.default_rng(0).uniform(0.001, 0.01, 400)) + 0.5
NOISY = np.random.default_rng(1).uniform(0, 40, 400)
BLIP = 20.0 + 3 * (np.arange(400) == 250)


def fed(values, interpolation):
    series = {"values": np.column_stack([TIMES, values]), "over": "time", "interpolation": interpolation}
    return simulator(
        {"A": {}},
        [("0 -> A", "rate", "k*feed")],
        data={"feed": series},
        parameters={"k": 1},
        observables={"seen": "feed"},
    )


def area(values, interpolation, end):
    """Beyond its ends, a series keeps its end values."""
    heights = values[:-1] if interpolation == "step" else (values[:-1] + values[1:]) / 2
    return values[0] * TIMES[0] + heights @ np.diff(TIMES) + values[-1] * (end - TIMES[-1])


@pytest.mark.parametrize("interpolation", ["linear", "step"])
@pytest.mark.parametrize("values", [NOISY, BLIP], ids=["noisy", "blip"])
def test_the_mean_field_misses_no_row_of_a_series(interpolation, values):
    result = fed(values, interpolation).simulate(method="pde", times=[4])
    assert result["A"][0, -1] == pytest.approx(area(values, interpolation, 4), rel=1e-6)


@pytest.mark.parametrize("interpolation", ["linear", "step"])
@pytest.mark.parametrize("method", ["ssa", "hybrid"])
def test_arrivals_that_follow_a_series_are_poisson(interpolation, method):
    times = [TIMES[7], (TIMES[7] + TIMES[8]) / 2, 4]
    result = fed(NOISY, interpolation).simulate(method=method, times=times, runs=2000, seed=1, parameters={"k": 0.1})
    assert_mean(result["A"][:, -1], 0.1 * area(NOISY, interpolation, 4))
    assert_variance(result["A"][:, -1], 0.1 * area(NOISY, interpolation, 4))
    between = NOISY[7] if interpolation == "step" else NOISY[7:9].mean()
    np.testing.assert_allclose(result["seen"][0], [NOISY[7], between, NOISY[-1]])


LAYERS = np.array([4.0, 4, 0.5, 2, 2, 0, 1, -1])


def layered():
    return simulator(
        {
            "A": {"diffusion": "tissue", "initial": "10*(x > 6)", "boundary": {"x_min": {"fixed": 60}}},
            "B": {"region": "tissue >= 2"},
        },
        [("A -> 0", "rate", "1000*(x > 4)*(x < 5)"), ("0 -> B", "rate", "tissue")],
        data={"tissue": LAYERS},
        domain=domain([8], mask="tissue >= 0"),
        events=[{"at": 0, "set": {"B": "tissue"}}],
    )


@pytest.mark.parametrize("method", METHODS)
def test_layers_of_tissue_are_resistances_in_series(method):
    result = layered().simulate(method=method, times=[30], runs=300, seed=2)
    resistances = np.cumsum([0, *(0.5 / LAYERS[:4] + 0.5 / LAYERS[1:5])])
    profile = 60 * (1 - resistances / (resistances[-1] + 1 / 1000))
    assert_mean_under(method, result["A"][:, -1, :4], profile[:4])
    assert (result["A"][:, -1, 5:] == [0, 10, 0]).all()  # a box without diffusion is a wall
    assert_mean_under(method, result["B"][:, -1], 31 * LAYERS * (LAYERS >= 2))


def test_rates_take_their_data_from_the_box_of_a_position():
    terms = layered().reaction_terms({"A": 0, "B": 0}, position=[np.array([0.2, 2.9, 3.1])])
    assert terms["B"].tolist() == [4, 0, 2]
