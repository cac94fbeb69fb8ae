"""Movement that reads the state: taxis, crowding and diffusion that depends on densities, fields and the time."""

import re
from functools import cache

import numpy as np
import pytest
from oracles import (
    Z,
    assert_distribution,
    assert_mean,
    assert_mean_under,
    assert_share,
    assert_variance,
    hop_matrix,
    linear_means,
)
from rule_specimens import WALLS, WAYS, assert_mean_by, line, oracle
from scipy import integrate, stats
from specimens import METHODS, simulator

from hybridrd_spec import compile_model

CROWDING = {"hop": "d*(1 - (to(A) + to(B))/K)"}


CROWD = line({"A": CROWDING, "B": CROWDING}, {"d": 1, "K": 40})
CLIMBING = {"N": {"diffusion": "D + porous*N", "taxis": {"c": "chi"}}}
CLIMBER = line(CLIMBING, {"D": 1, "porous": 0, "chi": 0}, fields={"c": {}})
SIGNALLER = line(
    CLIMBING,
    CLIMBER["parameters"] | {"fade": 0, "feed": 0, "Dc": 0},
    fields={"c": {"diffusion": "Dc", "rate": "feed*N - fade*c"}},
)
ADHESION = line({"A": {"hop": "exp(J*(to(A) - A)/2)*(1 + wave*sin(9*t))"}}, {"J": 0, "wave": 0})


@cache
def compiled(name):
    return compile_model({"crowd": CROWD, "climber": CLIMBER, "signaller": SIGNALLER, "adhesion": ADHESION}[name])


def final(name, way, runs, t_end, initial, **parameters):
    runs = 1 if way == "pde" else runs
    return compiled(name).simulate(
        times=[t_end], runs=runs, seed=1, initial=initial, parameters=parameters, **WAYS[way]
    )


@pytest.mark.parametrize("way", WAYS)
def test_taxis_in_a_fixed_field_gives_the_boltzmann_profile(way):
    c = 2 * np.sin(np.arange(8) / 2.5) + (np.arange(8) == 4)
    result = final("climber", way, 200, 2, {"N": 40, "c": c}, chi=0.6, D=0.8, h=0.15, boxes=8)
    weights = np.exp(0.6 * c / 0.8)
    assert_mean_by(way, result["N"][:, -1], 320 * weights / weights.sum())
    np.testing.assert_allclose(result.final_totals[:, 0], 320, rtol=1e-12)


@pytest.mark.parametrize(
    ("chi", "way"), [(0.3, "ssa"), (0.3, "hybrid"), pytest.param(30, "ssa", marks=pytest.mark.slow), (30, "hybrid")]
)
def test_a_few_cells_follow_a_fading_gradient(way, chi):
    """They are independent, so their mean obeys the linear equation."""
    start = {"N": 4.0 * (np.arange(12) == 2), "c": np.arange(12.0) / 4}
    values = {"chi": chi, "fade": 3, "D": 0.2}
    expected = oracle(SIGNALLER, **values).mean_field(list(start.values()), 2, lambda state, t: state * [[0], [-3]])
    assert_mean_by(way, final("signaller", way, 2000, 2, start, **values)["N"][:, -1], expected[0])


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("capacity", [1, 30, 200])
def test_a_crowd_of_one_kind_obeys_the_heat_equation_and_overfills_no_box(way, capacity):
    start = capacity * (np.arange(12) < 7.0)
    runs = 1 if way == "pde" else 1000
    result = compiled("crowd").simulate(
        t_end=3, save_every=0.5, runs=runs, seed=1, initial={"A": start}, parameters={"K": capacity}, **WAYS[way]
    )
    expected = linear_means([hop_matrix((12,), [1], WALLS, 1)], [[0]], [0], [start], [3])[0, 0]
    assert_mean_by(way, result["A"][:, -1], expected)
    assert result["A"].max() <= capacity * (1 + 1e-6)
    np.testing.assert_allclose(result.totals[..., 0], start.sum(), rtol=1e-12, atol=capacity == 30)
    assert way != "hybrid" or capacity == 1 or 0 < result.mean_field[:, -1, 0].mean() < 1


@pytest.mark.parametrize("way", WAYS)
def test_two_labelled_kinds_do_not_obey_the_heat_equation(way):
    start = {"A": 90.0 * (np.arange(12) < 4), "B": 90.0 * (abs(np.arange(12) - 6) < 3)}
    result = final("crowd", way, 300, 4, start, K=100)
    expected = oracle(CROWD, K=100).mean_field(list(start.values()), 4)
    heat = linear_means([hop_matrix((12,), [1], WALLS, 1)] * 2, np.zeros((2, 2)), [0, 0], list(start.values()), [4])[0]
    assert np.abs(expected - heat).max() > 10
    assert_mean_by(way, result.counts[:, -1].sum(axis=1), heat.sum(axis=0))
    # The labels are correlated, which the mean field leaves out. That is an effect of one particle in K.
    assert_mean(np.repeat(result.counts[:, -1], 1 + (way == "pde"), axis=0) + 100, expected + 100, bias=0.01)
    assert result.counts.sum(axis=2).max() <= 100 * (1 + 1e-6)


def test_particles_in_single_file_never_pass_each_other():
    start = {"A": np.arange(12) < 3, "B": abs(np.arange(12) - 4) < 2}
    counts = final("crowd", "ssa", 200, 50, start, K=1).counts[:, -1]
    places = np.arange(12)
    assert ((counts[:, 0] * places).max(axis=1) < np.where(counts[:, 1], places, 99).min(axis=1)).all()
    assert counts[:, 1, -1].any()


def test_fractions_at_the_start_are_rounded_so_that_they_fit():
    counts = final("crowd", "ssa", 2000, 1e-9, {"A": 0.3, "B": 0.6}, K=1).counts[:, -1]
    assert counts.sum(axis=1).max() == 1
    assert_mean(counts, np.repeat([[0.3], [0.6]], 12, axis=1))


def test_a_jammed_mixture_keeps_its_mass_when_it_turns_exact():
    share = np.linspace(0.31, 0.7, 12)
    result = compiled("crowd").simulate(
        t_end=2000,
        runs=20,
        seed=1,
        initial={"A": 100 * share - 0.2, "B": 100 * (1 - share) - 0.2},
        parameters={"K": 100},
        noise=True,
        exact_if_cheaper=True,
    )
    assert not result.mean_field.all()
    assert np.abs(result.totals - result.totals[:, :1]).max() < 2
    assert result.counts.sum(axis=2).max() <= 101


def test_noise_gives_a_crowd_its_binomial_variance():
    counts = final("crowd", "noise", 1500, 30, {"A": 150}, K=200, boxes=5)["A"][:, -1]
    assert_variance(counts, np.full(5, 150 * 0.25 * 0.8 * 1000 / 999), bias=0.03)


@pytest.mark.parametrize(
    ("name", "model", "start", "values"),
    [
        ("crowd", CROWD, {"A": [4, 1, 0], "B": [1, 3, 0]}, {"K": 5}),
        ("crowd", CROWD, {"A": [70, 20, 0], "B": [0, 0, 0]}, {"K": 70}),
        ("adhesion", ADHESION, {"A": [9, 7, 8]}, {"J": 0.6}),
        ("adhesion", ADHESION, {"A": [24, 0, 0]}, {"J": -0.5}),
        ("climber", CLIMBER, {"N": [30, 0, 0], "c": [0, 2, -1]}, {"D": 0, "porous": 0.1, "chi": 0.5}),
    ],
)
def test_exact_events_follow_the_master_equation(name, model, start, values):
    values = values | {"boxes": 3}
    chances = oracle(model, **values).distribution(list(start.values()), 0.7)
    assert_distribution(final(name, "ssa", 6000, 0.7, start, **values).counts[:, -1], chances)


def test_a_band_follows_a_count_that_grows():
    """A particle leaves for good at the rate B / 100, and B arrives as a Poisson process."""
    sim = simulator(
        {"A": {"hop": "(x < 1)*B/100", "initial": {"values": [1, 0]}}, "B": {}},
        [("0 -> B", "rate", 200)],
        domain={"shape": [2]},
    )
    stays = np.exp(-200 * (1 + 100 * np.expm1(-1 / 100)))
    assert_share(sim.simulate(method="ssa", times=[1], runs=4000, seed=1)["A"][:, -1, 0], stays)


def test_exact_events_follow_a_rule_that_reads_the_time():
    """A factor that all rates share only changes the clock."""
    clock = integrate.quad(lambda t: 1 + np.sin(9 * t), 0, 0.4)[0]
    chances = oracle(ADHESION, J=0.4, boxes=3).distribution([[12, 0, 3]], clock)
    counts = final("adhesion", "ssa", 6000, 0.4, {"A": [12, 0, 3]}, J=0.4, wave=1, boxes=3).counts[:, -1]
    assert_distribution(counts, chances)


@pytest.mark.parametrize("method", METHODS)
def test_rates_that_span_a_hundred_orders_of_magnitude_level_a_heap(method):
    counts = final("adhesion", method, 200, 0.7, {"A": [99, 0, 0]}, J=-6, boxes=3)["A"][:, -1]
    assert_mean_under(method, counts, np.full(3, 33.0))


def barenblatt(x, t, mass):
    """Of n' = (n n')'."""
    edge = (4.5 * mass * t) ** (1 / 3)
    return np.maximum(edge**2 - x**2, 0) / (6 * t), edge


@pytest.mark.parametrize("way", WAYS)
def test_diffusion_in_proportion_to_density_gives_barenblatts_solution(way):
    mass, h = 3000, 0.5
    x = (np.arange(160) - 79.5) * h
    result = final("climber", way, 4, 0.9, {"N": barenblatt(x, 0.1, mass)[0] * h}, D=0, porous=1, boxes=160, h=h)
    (expected, edge), found = barenblatt(x, 1, mass), result["N"][:, -1].mean(axis=0) / h
    # A box's count has Poisson's noise at most.
    allowed = 0.01 * expected.max() + (way != "pde") * 4.5 * np.sqrt((expected + 5) / h / 4)
    assert (np.abs(found - expected) < allowed).all()
    assert found[np.abs(x) > edge + 5 * h].max() < 1e-6


@pytest.mark.parametrize("density", [0.8, 1.3, 4])
def test_keller_segel_ripples_grow_as_linear_theory_says(density):
    """The critical density of the longest ripple is 1 + Dc k^2, which is about 1.14."""
    boxes, h, ripple = 24, 0.5, np.cos(np.pi * (np.arange(24) + 0.5) / 24)
    k2 = (2 * np.sin(np.pi / boxes / 2) / h) ** 2
    rates, vectors = np.linalg.eig([[-k2, density * k2], [1, -1 - 2 * k2]])
    growth, (of_cells, of_signal) = rates.max(), 1e-4 * vectors[:, rates.argmax()]
    start = {"N": (density + of_cells * ripple) * h, "c": density + of_signal * ripple}
    found = final("signaller", "pde", 1, 10, start, chi=1, feed=1, fade=1, Dc=2, boxes=boxes, h=h)["N"][0, -1] / h
    assert np.log(found @ ripple / (of_cells * ripple @ ripple)) / 10 == pytest.approx(growth, rel=2e-3)
    assert (growth > 0) == (density > 1 + 2 * k2)


@pytest.mark.parametrize("method", METHODS)
def test_a_negative_hop_rate_names_the_species_the_box_and_the_time(method):
    sim = compiled("adhesion")
    with pytest.raises(
        sim.SimulationError, match=r"the hop rate of A is -\S+ at a face of box \[\d+\] at t = "
    ) as info:
        sim.simulate(method=method, t_end=1, seed=1, initial={"A": 30}, parameters={"wave": 2})
    assert float(re.search(r"t = ([\d.]+)", str(info.value))[1]) == pytest.approx(7 * np.pi / 54, abs=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [3, 300])
def test_a_negative_diffusion_coefficient_is_an_error_even_if_nothing_would_move(method, count):
    sim = compiled("climber")
    with pytest.raises(
        sim.SimulationError, match=r"diffusion coefficient of N is -0.5 at a face of box \[7\] at t = 0,"
    ):
        initial = {"N": count * (np.arange(12) == 7)}
        sim.simulate(method=method, t_end=1, seed=1, initial=initial, parameters={"porous": -3 / count})


def test_a_run_depends_on_its_seed_and_number_alone():
    settings = {"t_end": 3, "seed": 4, "initial": {"A": 38.0 * (np.arange(12) < 6), "B": 1}, "runs": 6}
    for way in ("ssa", "hybrid", "noise"):
        alone, shared = (compiled("crowd").simulate(workers=own, **settings, **WAYS[way]) for own in (1, 2))
        np.testing.assert_array_equal(alone.counts, shared.counts)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_a_rule_reads_a_pool_and_a_total(way):
    """Both decay, and D follows their means."""
    sim = simulator(
        {
            "A": {"diffusion": "P/50 + total(Q)/1000", "initial": {"count": 200, "where": "x < 2"}},
            "P": {"well_mixed": True, "initial": 100},
            "Q": {"initial": 100},
        },
        [("P -> 0", "rate", 1), ("Q -> 0", "rate", 1)],
        domain={"shape": [10]},
    )
    spread = 3 * (1 - np.exp(-2))
    expected = linear_means([hop_matrix((10,), [1], WALLS, spread)], [[0]], [0], [200.0 * (np.arange(10) < 2)], [1])
    result = sim.simulate(times=[2], runs=1 if way == "pde" else 300, seed=1, **WAYS[way])
    assert_mean_by(way, result["A"][:, -1], expected[0, 0])


@pytest.mark.slow
def test_hops_that_only_go_downhill_have_their_noise():
    sim = simulator({"A": {"hop": "(A > to(A))", "initial": "where(x < 1, 4000, 1000)"}}, domain={"shape": [2]})
    counts = sim.simulate(times=[0.2], runs=2000, seed=1, noise=True)["A"][:, -1, :1]
    assert_variance(counts, [4000 * np.exp(-0.2) * -np.expm1(-0.2)], bias=0.03)


@pytest.mark.slow
def test_noise_overfills_no_box_against_a_one_way_rule():
    sim = simulator({"A": {"hop": "(to(x) > x)*(1 - to(A)/200)", "initial": 120}}, domain={"shape": [12]})
    assert sim.simulate(t_end=30, runs=50, seed=1, noise=True)["A"].max() <= 200 * (1 + 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_full_box_leaks_and_a_biased_crowd_leaves_by_an_absorbing_side(method):
    sides = {"x_min": {"leak": 0.5}, "x_max": "absorbing"}
    model = line({"A": {"hop": "(1 + (to(x) > x))*(1 - to(A))", "boundary": sides}}, {"boxes": 3})
    result = compile_model(model).simulate(method=method, times=[1], initial={"A": 1}, runs=4000, seed=1)
    if method == "pde":
        np.testing.assert_allclose(result.counts[0, -1], oracle(model).mean_field([[1, 1, 1]], 1), rtol=1e-4)
    else:
        assert_distribution(result.counts[:, -1], oracle(model).distribution([[1, 1, 1]], 1))


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[2000], [150, 150]])
def test_the_stiff_schemes_follow_a_rule(shape):
    """On a fine lattice, a nearly full crowd hardly hops, but it levels itself as fast as ever."""
    sim = simulator(
        {"A": {"hop": "(1 - to(A)/1000)/dx^2", "initial": "990 + 9*cos(pi*x)"}},
        domain={"shape": shape, "spacing": 1 / shape[0]},
    )
    found = sim.simulate(method="pde", times=[0.2])["A"][0, -1].reshape(shape[0], -1)[:, 0]
    x, fading = (np.arange(shape[0]) + 0.5) / shape[0], (2 * shape[0] * np.sin(np.pi / 2 / shape[0])) ** 2
    np.testing.assert_allclose(found, 990 + 9 * np.cos(np.pi * x) * np.exp(-0.2 * fading), atol=0.02)


@pytest.mark.slow
def test_a_rule_without_a_bound_near_zero_is_exact_in_a_domain_of_several_parts():
    """A walker leaves B behind, and hops faster where it meets some. The two rules differ only between whole counts."""

    def hops(rule):
        sim = simulator(
            {"A": {"hop": rule, "initial": "(x > 30)*(x < 31)"}, "B": {}},
            [("A -> A + B", "rate", 0.3)],
            domain={"shape": [60], "mask": "(floor(x) != 2)*(floor(x) != 6)"},
        )
        return sim.simulate(method="ssa", times=[5], runs=2000, seed=1).events

    found, expected = hops("where(B > 0, 1 + 5/B, 1)"), hops("where(B > 0, 1 + 5/max(B, 1), 1)")
    assert abs(found.mean() - expected.mean()) < Z * np.sqrt((found.var() + expected.var()) / len(found))


@pytest.mark.slow
@pytest.mark.parametrize(
    "rightwards",
    ["to(x) >= x + dx", "(to(x) - x)/dx == 1", "1 - (to(x) < x + dx)", "max(0, floor((to(x) - x)/dx))"],
)
def test_no_rounding_error_in_the_places_of_two_boxes_stops_a_hop(rightwards):
    model = line({"A": {"hop": rightwards, "initial": "1000*(x < dx)"}}, {"boxes": 30, "h": 0.1})
    found = compile_model(model).simulate(method="pde", times=[20])["A"][0, -1]
    np.testing.assert_allclose(found[:-1], 1000 * stats.poisson.pmf(np.arange(29), 20), atol=0.01)


@pytest.mark.slow
def test_a_pool_beyond_an_open_side_is_as_in_the_last_box():
    leaver = {"hop": "(to(x) > x)*to(P)", "initial": "100*(x > 1)", "boundary": {"x_max": "absorbing"}}
    sim = simulator(
        {"A": leaver, "P": {"well_mixed": True, "initial": 1, "region": "1 < x < 2"}}, domain={"shape": [2]}
    )
    assert_mean_under("pde", sim.simulate(method="pde", times=[1])["A"][:, -1], [0, 100 / np.e])
