"""Steps are short enough for what a rule reads: gates, windows and rates that start from zero.

Nearly every test compiles a model of its own, so all are slow.
"""

import numpy as np
import pytest
from oracles import assert_mean, assert_mean_under, hop_matrix, linear_means
from rule_oracle import fitted
from rule_specimens import WALLS, WAYS, assert_mean_by, line, oracle
from scipy.linalg import expm
from specimens import METHODS, simulator

from hybridrd_spec import compile_model

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
@pytest.mark.parametrize(("rate", "is_open"), [(0.5, 1), (5, 1), (30, 1), (0.15, 0)])
def test_a_field_diffuses_through_a_gate_that_single_events_open_and_close(method, rate, is_open):
    """Across one face, a difference fades at 2 D, and D is 1 while the gate is open."""
    sim = simulator(
        {"Open": {}, "Shut": {}},
        [("Open -> Shut", "rate", "k"), ("Shut -> Open", "rate", "k")],
        parameters={"k": 1},
        domain={"shape": [2]},
        fields={"c": {"diffusion": "2*Open", "initial": "2*(x < 1)"}},
    )
    expected = 1 - expm(np.array([[-rate - 2, rate], [rate, -rate]])).sum(axis=0)[1 - is_open]
    initial, runs = {"Open": [is_open, 0], "Shut": [1 - is_open, 0]}, 1000 if is_open else 20_000
    result = sim.simulate(method=method, times=[1], runs=runs, seed=1, parameters={"k": rate}, initial=initial)
    assert_mean(result["c"][:, -1, 1:], [expected], bias=0.015 if method == "hybrid" else 1e-3)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("window", ["(c > 3)*(c < 3.1)", "(abs(t - 3*x) < 0.05)", "exp(-pi*((c - 3)/0.1)^2)"])
def test_a_rule_that_is_on_only_in_a_window_is_not_stepped_over(way, window):
    """D is 10 for a tenth of a unit of time."""
    sim = simulator(
        {"A": {"diffusion": f"10*{window}", "initial": "1000*(x < 1)"}},
        domain={"shape": [2]},
        fields={"c": {"rate": 1}},
    )
    result = sim.simulate(times=[10], runs=1 if way == "pde" else 30, seed=1, **WAYS[way])
    assert_mean_by(way, result["A"][:, -1], 500 + 500 * np.exp(-2) * np.array([1, -1]))


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
def test_a_rule_that_closes_between_whole_counts_fills_a_box_beside_a_mean_field(method):
    sim = simulator(
        {"A": {"hop": "(to(A) == 0)*to(B)/100", "initial": "(x < 1)"}, "B": {"initial": 100.5}},
        domain={"shape": [4]},
        fields={"c": {"initial": 1}},
    )
    expected = linear_means([hop_matrix((4,), [1], WALLS, 1.005)], [[0]], [0], [np.eye(4)[0]], [1])[0, 0]
    assert_mean(sim.simulate(method=method, times=[1], runs=3000, seed=1)["A"][:, -1], expected)


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
@pytest.mark.parametrize("rate", ["20*(c > 10.7)", "5*(c/11)^40"])
def test_a_field_acts_on_a_particle_that_arrives_later(method, rate):
    model = line(
        {"A": {"hop": f"(to(x) > x)*((x < 1)/2 + (x > 1)*{rate})", "initial": "(x < 1)"}},
        {"boxes": 3},
        fields={"c": {"initial": 10, "rate": 1}},
    )
    expected = oracle(model).mean_field([[1, 0, 0], [10] * 3], 1, lambda state, t: np.array([[0], [1]]))
    assert_mean_under(
        method, compile_model(model).simulate(method=method, times=[1], runs=4000, seed=1)["A"][:, -1], expected[0]
    )


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
def test_a_rate_that_starts_from_zero_is_followed_at_once(method):
    sim = simulator(
        {"A": {"diffusion": "200*max(0, c - 10.25)", "initial": "100*(x < 1)", "threshold": ".inf"}},
        domain={"shape": [2]},
        fields={"c": {"initial": 10, "rate": 1}},
    )
    result = sim.simulate(method=method, t_end=1, save_every=0.1, runs=200, seed=1)
    assert_mean(result["A"][:, :, 1], -50 * np.expm1(-200 * np.maximum(result.times - 0.25, 0) ** 2), bias=0.015)


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
def test_a_flux_from_a_held_box_follows_a_gate_that_arrives_there(method):
    """Each particle of G adds 1 to D, and they come at rate 3."""
    sim = simulator(
        {"G": {"boundary": {"x_min": {"flux": 3}}}},
        domain={"shape": [2]},
        fields={"c": {"diffusion": "2*G", "initial": 10, "boundary": {"x_min": {"fixed": 11}}}},
    )
    gained = sim.simulate(method=method, times=[1], runs=3000, seed=1)["c"][:, -1, 1:] - 10
    assert_mean_under(method, gained, [-np.expm1(-3 * np.exp(-1))])


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
def test_a_flux_follows_a_gate_that_is_made_through_an_intermediate(method):
    sim = simulator(
        {"P": {"initial": "(x < 1)"}, "Q": {}, "G": {}},
        [("P -> Q", "rate", 4), ("Q -> G", "rate", 8)],
        domain={"shape": [2]},
        fields={"c": {"diffusion": "2*G", "initial": "2*(x < 1)"}},
    )
    expected = 1 - expm(np.array([[-4, 0, 0], [4, -8, 0], [0, 8, -2]]))[:, 0].sum()
    assert_mean_under(method, sim.simulate(method=method, times=[1], runs=1000, seed=1)["c"][:, -1, 1:], [expected])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("movement", "up", "down"),
    [
        ({"diffusion": 0.5, "taxis": {"c": "0.1*(s > 3)*(s < 3.3)"}}, fitted(0.5, 0.1, 1), fitted(0.5, -0.1, 1)),
        ({"hop": "0.5*exp(0.1*(s > 3)*(s < 3.3)*(to(c) - c))"}, 0.5 * np.exp(0.1), 0.5 * np.exp(-0.1)),
    ],
)
def test_a_weak_taxis_that_is_on_only_in_a_window_is_not_stepped_over(method, movement, up, down):
    sim = simulator(
        {"A": movement | {"initial": 1000}}, domain={"shape": [2]}, fields={"c": {"initial": "x"}, "s": {"rate": 1}}
    )
    gained = 1000 * (up - down) / (up + down) * -np.expm1(-0.3 * (up + down)) * np.exp(-0.2)
    found = sim.simulate(method=method, times=[3.5], runs=200, seed=1)["A"][:, -1, 1:]
    assert_mean_under(method, found, [1000 + gained])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("rate", "count"), [("(to(c) > 0.53)/0.07", 1), ("200*(to(c) > 0.53)*(to(c) < 0.535)", 1000)])
def test_a_rule_follows_a_field_that_is_held_at_a_changing_value(method, rate, count):
    sim = simulator(
        {"A": {"hop": f"(to(x) > x)*{rate}", "initial": f"{count}*(x < 1)"}},
        domain={"shape": [2]},
        fields={"c": {"boundary": {"x_max": {"fixed": "t"}}}},
    )
    found = sim.simulate(method=method, times=[0.6], runs=2000, seed=1)["A"][:, -1, :1]
    assert_mean_under(method, found, [count / np.e])


def test_a_few_cells_follow_the_fading_gradient_of_a_plentiful_species():
    """Neither the signal nor the rates change much, but the difference between the two ways does."""
    species = {"A": {"diffusion": 0.1, "taxis": {"B": 2.5e-4}}, "B": {"diffusion": 0.4}}
    model, start = line(species, {"boxes": 2}), {"A": [10, 10], "B": [100_000, 100_200]}
    expected = oracle(model).mean_field(list(start.values()), 8)[0]
    found = compile_model(model).simulate(times=[8], runs=20_000, seed=1, initial=start)["A"][:, -1]
    assert_mean_under("hybrid", found - 10, expected - 10)


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
@pytest.mark.parametrize(
    ("rate", "speed", "hops"),
    [("20*(t > c)", -0.02, 20 * (10.4 - 10.53 / 1.02)), ("exp(t - c + 8)", 1, 10.4 * np.exp(-2.53))],
)
def test_a_rule_compares_the_time_with_a_field(method, rate, speed, hops):
    sim = simulator(
        {"A": {"hop": f"(to(x) > x)*{rate}", "initial": "(x < 1)"}},
        domain={"shape": [2]},
        fields={"c": {"initial": 10.53, "rate": speed}},
    )
    found = sim.simulate(method=method, times=[10.4], runs=2000, seed=1)["A"][:, -1, :1]
    assert_mean_under(method, found, [np.exp(-hops)])


@pytest.mark.parametrize("method", ["ssa", "hybrid"])
@pytest.mark.parametrize("speed", [-1, -2])
def test_a_rate_follows_a_field_that_falls(method, speed):
    sim = simulator(
        {"A": {"hop": "(to(x) > x)*5*(c/11)^40", "initial": "(x < 1)"}},
        parameters={"speed": speed},
        domain={"shape": [2]},
        fields={"c": {"initial": 11, "rate": "speed"}},
    )
    hops = 5 * 11 / (41 * speed) * ((1 + speed / 11) ** 41 - 1)
    assert_mean_under(
        method, sim.simulate(method=method, times=[1], runs=2000, seed=1)["A"][:, -1, :1], [np.exp(-hops)]
    )


def _crossed_beside_a_rising_field(movement, method, start, t_end, **parameters):
    """The share that ends in the second of two boxes, while c rises at a rate of 1."""
    sim = simulator(
        {"A": movement | {"initial": "1e4*(x < 1)", "threshold": 0}},
        domain={"shape": [2]},
        fields={"c": {"initial": "start", "rate": 1}},
        parameters={"start": 0, **parameters},
    )
    return sim.simulate(method=method, times=[t_end], parameters={"start": start})["A"][0, -1, 1] / 1e4


@pytest.mark.parametrize("key", ["diffusion", "hop"])
@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("1 + 0.2*(c > K)*(c < K + 10)", 2),
        ("1 + 0.2*(c > K) - 0.2*(c > K + 10)", 2),
        ("1 - 0.2*(abs(c - K) < 5)", -2),
        ("exp(0.1*(c > K)*(c < K + 10))", 10 * np.expm1(0.1)),
        ("1 + 0.2*exp(-((c - K)/2)^2)", 0.4 * np.sqrt(np.pi)),
        ("max(1, 1.2 - abs(c - K)/25)", 1),
        ("1 + 10*(c > 150)*(c < 600) + 0.2*(c > K)*(c < K + 10)", 4502),
    ],
)
def test_a_window_that_changes_a_rule_little_is_found(key, rate, area):
    scale = 0.5 / (1000 + abs(area))
    found = _crossed_beside_a_rising_field({key: f"d*({rate})"}, "pde", 100, 1000, K=400, d=scale)
    assert found == pytest.approx(-np.expm1(-2 * scale * (1000 + area)) / 2, rel=2e-5)


@pytest.mark.parametrize("method", ["pde", "hybrid"])
@pytest.mark.parametrize("key", ["diffusion", "hop"])
@pytest.mark.parametrize("rate", ["c*(c < K)", "3*c*max(0, 1 - c/K)", "c*exp(-c/K)/2"])
def test_a_rule_that_grows_from_nothing_until_an_edge(method, key, rate):
    found = _crossed_beside_a_rising_field({key: f"{rate}/K^2"}, method, 0, 1000, K=2e-4)
    assert found == pytest.approx(-np.expm1(-1) / 2, rel=1e-3)


@pytest.mark.parametrize("movement", [{"taxis": {"c": "(c < 1)"}}, {"hop": "(to(x) > x)*(to(c) - c)*(to(c) < 1.5)"}])
def test_a_gradient_that_grows_from_nothing_until_an_edge(movement):
    """The difference of c is t, and both rules are on until t = 1."""
    sim = simulator({"A": movement | {"initial": "1e4*(x < 1)"}}, domain={"shape": [2]}, fields={"c": {"rate": "x"}})
    assert sim.simulate(method="pde", times=[1000])["A"][0, -1, 0] == pytest.approx(1e4 * np.exp(-0.5), rel=1e-4)
