"""Masks, drift, uneven diffusion, boundaries by species, initial states and constant species."""

import numpy as np
import pytest
from oracles import assert_distribution, assert_mean, hop_matrix, linear_means
from scipy import stats
from specimens import METHODS, domain, simulator

RUNS = {"hybrid": 800, "ssa": 300, "pde": 1}


def check(result, expected):
    if result.settings["method"] == "pde":
        np.testing.assert_allclose(result.counts[0], expected, rtol=2e-5, atol=1e-6)
    else:
        assert_mean(result.counts, expected, bias=0.012 * (result.settings["method"] == "hybrid"))


SHAPE, SPACING = (14, 9), (0.8, 1.1)
X, Y = np.meshgrid((np.arange(14) + 0.5) * 0.8, (np.arange(9) + 0.5) * 1.1, indexing="ij")


def landscape(mask="abs(x - 6) > 1 or y > 3"):
    return simulator(
        {
            "A": {
                "diffusion": "D * (0.4 + x/8)",
                "drift": ["v", "v * cos(y)"],
                "initial": {"density": "90", "where": "x < 5"},
                "boundary": {"x_min": {"flux": "j * y"}},
            },
            "B": {"diffusion": 0.3, "threshold": 10, "boundary": {"x_min": {"fixed": "held"}, "x_max": "absorbing"}},
        },
        [("A -> B", "rate", "k * y"), ("0 -> A", "rate", "s * (x > 8)")],
        parameters={"D": 1, "v": 0.6, "j": 3, "k": 0.08, "s": 2, "held": 30},
        domain=domain(SHAPE, SPACING, ["reflecting", "reflecting", "periodic", "periodic"], mask=mask),
        observables={"moment": "x * A", "area": "volume", "pairs": "A * B"},
    )


@pytest.mark.parametrize("method", METHODS)
def test_all_features_of_space_at_once(method):
    result = landscape().simulate(method=method, t_end=2, save_every=1, runs=RUNS[method], seed=1, min_region=3)
    inside, periodic = (abs(X - 6) > 1) | (Y > 3), ["periodic"] * 2
    a = hop_matrix(
        SHAPE,
        SPACING,
        ["reflecting"] * 2 + periodic,
        lambda x, y: 0.4 + x / 8,
        lambda x, y: (0.6, 0.6 * np.cos(y)),
        inside,
    )
    b = hop_matrix(SHAPE, SPACING, [{"fixed": 30}, "absorbing", *periodic], 0.3, inside=inside)
    supply = 2 * 0.88 * (X > 8) + 3 * Y * 1.1 * (X < 0.8)
    start = np.array([90 * 0.88 * (X < 5), 0 * X])
    check(result, linear_means([a, b], [[-0.08 * Y, 0], [0.08 * Y, 0]], [supply, 0], start, result.times, inside))
    assert not result.counts[..., ~inside].any()
    np.testing.assert_allclose(result["moment"], (X * result["A"]).sum(axis=(2, 3)), rtol=1e-12)
    np.testing.assert_allclose(result["pairs"], (result["A"] * result["B"]).sum(axis=(2, 3)), rtol=1e-12)
    np.testing.assert_allclose(result["area"], 0.88 * inside.sum(), rtol=1e-12)


def test_no_mass_crosses_a_wall():
    start = np.where(X < 5, 2000.0, 0) + np.where(X > 9, 60.0, 0)
    result = landscape("abs(x - 6) > 1").simulate(
        t_end=12, runs=8, seed=2, min_region=2, initial={"A": start}, parameters={"j": 0, "k": 0, "s": 0, "v": 0.1}
    )
    assert result.mean_field[:, 1, 0, 9:].any()
    for side in (X < 6, X > 6):
        np.testing.assert_allclose(result["A"][:, :, side].sum(axis=2), start[side].sum(), rtol=1e-12)


def test_a_cube_ignores_boxes_outside_the_mask():
    result = landscape("abs(x - 6) < 1").simulate(t_end=0, initial={"A": 30})
    np.testing.assert_array_equal(result.mean_field[0, 0, 0], abs(X - 6) < 1)


def channel(diffusion="D"):
    return simulator(
        {"A": {"diffusion": diffusion, "drift": ["v"], "initial": 50}},
        parameters={"D": 1, "v": 1},
        domain=domain([12], [0.5]),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("speed", [-0.7, 12])
def test_drift_against_a_wall_gives_the_exponential_profile(method, speed):
    result = channel().simulate(
        method=method,
        t_end=40 / abs(speed),
        save_every=99,
        runs=min(RUNS[method], 200),
        seed=3,
        parameters={"v": speed},
    )
    profile = np.exp(speed * result.coordinates["x"])
    check(result, np.array([[np.full(12, 50)], [600 * profile / profile.sum()]]))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("diffusion", [0, 1e-9])
def test_drift_without_diffusion_is_a_poisson_walk(method, diffusion):
    result = channel().simulate(
        method=method,
        t_end=1,
        save_every=1,
        runs=RUNS[method],
        seed=4,
        parameters={"D": diffusion},
        initial={"A": 500 * np.eye(12)[0]},
    )
    steps = np.append(stats.poisson.pmf(range(11), 2), stats.poisson.sf(10, 2))
    check(result, 500 * np.array([[np.eye(12)[0]], [steps]]))


def test_a_face_without_diffusion_is_a_wall():
    start = np.repeat([900.0, 0, 61, 0], 3)
    result = channel("D * (x != 3)").simulate(
        t_end=9, runs=8, seed=5, parameters={"v": 0}, initial={"A": start}, min_region=1, threshold=40
    )
    np.testing.assert_allclose(result["A"][:, :, 6:].sum(axis=2), 183, rtol=1e-12)


def seeded(initial):
    return simulator({"A": {"diffusion": 1, "initial": initial}}, domain=domain([4], [0.5]))


def test_a_total_is_scattered_over_the_chosen_boxes():
    result = seeded({"total": 9, "where": "x > 0.5"}).simulate(t_end=0, runs=3000, seed=6)
    states = [(0, a, b, 9 - a - b) for a in range(10) for b in range(10 - a)]
    assert_distribution(
        result["A"][:, 0], {state: stats.multinomial.pmf(state[1:], 9, [1 / 3] * 3) for state in states}
    )


def test_poisson_initial_counts():
    result = seeded({"density": "8 * x", "distribution": "poisson"}).simulate(t_end=0, runs=3000, seed=7)
    for box, mean in enumerate((1, 3, 5, 7)):
        assert_distribution(result["A"][:, 0, box], {(n,): stats.poisson.pmf(n, mean) for n in range(60)})


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_species_feeds_a_reaction_and_is_not_used_up(method):
    sim = simulator(
        {"F": {"constant": True, "initial": 40}, "P": {}}, [("F -> P", "rate", 2), ("P + F -> 0", "rate", 0.025)]
    )
    result = sim.simulate(method=method, t_end=2, save_every=1, runs=RUNS[method], seed=8)
    check(result, np.transpose([np.full(3, 40), 80 * (1 - np.exp(-result.times))]))


@pytest.mark.parametrize("edge", [0.3, 0.6, 0.7, 3 * 0.1, 0.5])
@pytest.mark.parametrize("method", METHODS)
def test_no_rounding_error_opens_a_face_or_moves_an_edge(edge, method):
    sim = simulator(
        {
            "C": {"diffusion": "where(x > a, 1, 0)", "initial": {"count": 100, "where": "x > a"}},
            "E": {"diffusion": "where(x - a < 0, 1, 0)", "initial": "floor((x + dx/2)/0.1) * (x <= a - dx/2)"},
        },
        parameters={"a": 0.3},
        domain=domain([10], [0.1]),
    )
    result, boxes = sim.simulate(method=method, t_end=0.1, seed=1, parameters={"a": edge}), round(10 * edge)
    assert not result["C"][0, :, :boxes].any() and not result["E"][0, :, boxes:].any()
    assert list(result["E"][0, 0, :boxes]) == list(range(1, boxes + 1))
