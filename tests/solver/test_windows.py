"""A rate that is on only in a narrow window of a count is found, however the window is written."""

import numpy as np
import pytest
from oracles import assert_mean
from scipy.integrate import quad
from specimens import simulator

pytestmark = pytest.mark.slow

# Each rate, and its integral over the count.
WINDOWS = {
    "exp(-((A - c)/w)^2)": 5 * np.sqrt(np.pi),
    "exp(-((A + m)/w)^2)": 5 * np.sqrt(np.pi),
    "((A - c)^2 < w^2)": 10,
    "max(0, (A - c)*(c + w - A))": 125 / 6,
    "((A - 1000)*(1005 - A) > 0)": 5,
    "exp(-(log(A/c)/0.005)^2)": 5 * np.sqrt(np.pi) * np.exp(0.005**2 / 4),
    "1/(1 + (c/A)^n)/(1 + (A/c)^n)": 1000 * np.pi / 200**2 / np.sin(np.pi / 200),
    "(A > c)/(1 + (A/c)^n)": 1000 * quad(lambda x: 1 / (1 + x**200), 1, 2)[0],
    "1/(1 + ((A - c)/w)^p)": 10 * np.pi / 8 / np.sin(np.pi / 8),
    "(c/A)^n/(1 + (c/A)^n)^2": 1000 * np.pi / 200**2 / np.sin(np.pi / 200),
    "1/(2 + (c/A)^n + (A/c)^n)": 1000 * np.pi / 200**2 / np.sin(np.pi / 200),
    "(A > c)*2^((c - A)/w)": 5 / np.log(2),
}


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("method", ["pde", "hybrid"])
def test_a_count_that_rises_steadily_through_a_window(window, method):
    sim = simulator(
        {"A": {"initial": 500}, "Q": {"initial": 1, "threshold": 0}},
        [("0 -> A", "rate", 1), ("0 -> Q", "rate_law", window)],
        parameters={"c": 1000, "m": -1000, "w": 5, "n": 200, "p": 8},
    )
    result = sim.simulate(method=method, t_end=1e4, save_every=1e4)
    assert result["Q"][0, -1] == pytest.approx(1 + WINDOWS[window], rel=2e-3)


def test_single_events_in_a_window_of_a_mean_field_count():
    sim = simulator(
        {"A": {"initial": 500}, "Q": {"threshold": np.inf}},
        [("0 -> A", "rate", 1), ("0 -> Q", "rate_law", "exp(-((A - c)/w)^2)")],
        parameters={"c": 1000, "w": 5},
    )
    result = sim.simulate(t_end=1e4, save_every=1e4, runs=1000, seed=1)
    assert_mean(result.final_totals[:, 1:], [5 * np.sqrt(np.pi)], bias=0.015)


@pytest.mark.parametrize("method", ["pde", "hybrid"])
@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (("Q -> 0", "rate_law", "10*(A > c + 5)"), 50),
        (("Q -> 0", "rate_law", "10*(B > c + 7)"), 70),
        (("0 -> Q", "rate_law", "10*(A < c + 5)"), 10 * 1e4 + 50),
        (("0 -> Q", "rate_law", "10*(A <= c)"), 10 * 1e4),
    ],
)
def test_a_window_that_two_reactions_make_together(second, expected, method):
    sim = simulator(
        {"A": {"initial": 500}, "B": {"initial": 500}, "Q": {"initial": 1000}},
        [("0 -> A + B", "rate", 1), ("0 -> Q", "rate_law", "10*(A > c)"), second],
        parameters={"c": 1000},
    )
    result = sim.simulate(method=method, t_end=1e4, save_every=1e4)
    assert result["Q"][0, -1] - 1000 == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(
    "changes",
    [
        {"5*(1 + tanh(A - c))": 1, "5*(1 + tanh(A - c - 5))": -1},
        {"10/(1 + exp(c - A))": 1, "10/(1 + exp(c + 5 - A))": -1},
        {"10/(1 + (c/A)^n)": 1, "10/(1 + ((c + 5)/A)^n)": -1},
        {"20*(A > c)": 1, "30*(A > c + 5)": -1, "10*(A > c + 10)": 1},
    ],
    ids=["tanh", "logistic", "Hill", "three switches"],
)
def test_a_window_between_sigmoids_or_several_switches(changes):
    reactions = [("0 -> Q" if change > 0 else "Q -> 0", "rate_law", rate) for rate, change in changes.items()]
    sim = simulator(
        {"A": {"initial": 500}, "Q": {"initial": 1000}},
        [("0 -> A", "rate", 1), *reactions],
        parameters={"c": 1000, "n": 400},
    )
    assert sim.simulate(method="pde", times=[1e4])["Q"][0, -1] == pytest.approx(1050, abs=0.05)


@pytest.mark.parametrize("method", ["pde", "hybrid"])
@pytest.mark.parametrize("rate", ["A*(A < 10)", "3*A*max(0, 1 - A/10)", "50*A*exp(-A)"])
def test_a_rate_that_grows_from_nothing_with_a_count_until_an_edge(rate, method):
    sim = simulator({"A": {}, "Q": {"initial": 100}}, [("0 -> A", "rate", 1), ("0 -> Q", "rate_law", rate)])
    assert sim.simulate(method=method, times=[1000], threshold=0)["Q"][0, -1] == pytest.approx(150, rel=1e-3)


@pytest.mark.parametrize("method", ["ssa", "hybrid", "leap"])
def test_a_switch_in_a_field_that_is_held_at_a_rising_value(method):
    sim = simulator(
        {"A": {"initial": "(x > 1)"}},
        [("A -> 0", "propensity", "20*A*(c > 0.53)")],
        domain={"shape": [2]},
        fields={"c": {"boundary": {"x_max": {"fixed": "t"}}}},
    )
    result = sim.simulate(method=method, times=[0.6], runs=4000, seed=1)
    assert_mean(result["A"][:, -1, 1], np.exp(-20 * 0.07))


@pytest.mark.parametrize("method", ["pde", "hybrid"])
@pytest.mark.parametrize("is_field", [True, False])
def test_a_window_in_a_value_that_is_held_and_rises(method, is_field):
    held, species = {"c": {"boundary": {"x_max": {"fixed": "t"}}}}, {"Q": {"initial": 10}}
    sim = simulator(
        species if is_field else species | held,
        [("0 -> Q", "rate_law", "(c > K)*(c < K + 1)")],
        domain={"shape": [2]},
        fields=held if is_field else {},
        parameters={"K": 1},
    )
    for level in (50, 333, 700):
        result = sim.simulate(method=method, times=[1000], threshold=0, parameters={"K": level})
        assert result["Q"][0, -1, 1] == pytest.approx(11, rel=2e-3)


@pytest.mark.parametrize("method", ["ssa", "hybrid", "leap"])
@pytest.mark.parametrize("switch", ["(t > c)", "(1 + tanh(100*(t - c)))/2", "(t > c)*(t < c + 0.05)"])
def test_the_clock_passes_a_field_that_hardly_moves(method, switch):
    fields = {"c": {"initial": 10.53, "rate": -0.02}}
    sim = simulator({"A": {"initial": 1}}, [("A -> 0", "propensity", f"20*A*{switch}")], fields=fields)
    time_on = 0.05 / 1.02 if "<" in switch else 10.4 - 10.53 / 1.02
    result = sim.simulate(method=method, times=[10.4], runs=2000, seed=1)
    assert_mean(result["A"][:, -1], np.exp(-20 * time_on))


@pytest.mark.parametrize("method", ["pde", "hybrid"])
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("t*(A < 10)", 0.5),
        ("100*t*exp(-A)", 1),
        ("10*A^2/(1 + A^6)", np.pi / 6),
        ("(t > A/20 + 25)*(A < 505)", 0.5),
        ("exp(-(t - A/20 - 25)^2)", 2 * np.sqrt(np.pi)),
        ("(abs(t - N) < 0.5)", 1),
        ("A*(A > 500)/1e4", 18.75),
        ("t*(A + 1e5 > 1e5 + 500)/1e3", 18.75),
        ("0.1 + 0.02*(A > 300)*(A < 400)", 20.2),
    ],
)
def test_a_pulse_that_a_long_step_could_pass(rate, integral, method):
    species = {"A": {"threshold": 0}, "Q": {"threshold": 0, "initial": 10}, "N": {"initial": 71}}
    sim = simulator(species, [("0 -> A", "rate", 10), ("0 -> Q", "rate_law", rate)])
    assert sim.simulate(method=method, times=[200], seed=1)["Q"][0, -1] == pytest.approx(10 + integral, rel=1e-3)


@pytest.mark.parametrize("method", ["pde", "hybrid"])
def test_a_run_stops_in_the_middle_of_a_narrow_pulse(method):
    species = {"A": {"threshold": 0}, "Q": {"threshold": 0, "initial": 1}, "N": {"initial": 3}}
    reactions = [("0 -> A", "rate", 1000), ("0 -> Q", "rate_law", "1000*exp(-((A - c)/5)^2)")]
    half = 2.5 * np.sqrt(np.pi)
    sim = simulator(species, reactions, parameters={"c": 1}, simulation={"stop_when": f"total(Q) > {1 + half}"})
    for level in np.linspace(1000, 1500, 12):
        result = sim.simulate(method=method, times=[30], parameters={"c": level}, seed=1)
        assert result.t_stop[0] == pytest.approx(level / 1000, abs=1e-4)


@pytest.mark.parametrize("method", ["pde", "hybrid"])
def test_dozens_of_switches_and_triggers(method):
    doses = " + ".join(f"(t > {day})*(t < {day + 0.25})" for day in range(1, 21))
    events = [{"when": f"total(A) > {100 + 10 * level}", "set": {"B": "B + 1"}} for level in range(1, 36)]
    sim = simulator({"A": {"initial": 100}, "B": {}}, [("0 -> A", "rate", f"101*({doses})")], events=events)
    result = sim.simulate(method=method, times=[30], seed=1)
    assert (result["A"][0, -1], result["B"][0, -1]) == pytest.approx((605, 35))


@pytest.mark.parametrize("use", ["makes", "moves"])
@pytest.mark.parametrize(
    ("window", "width"),
    [
        ("(c - e > K)*(c - e < K + 10)", 10),
        ("(c > e + K)*(c < e + K + 10)", 10),
        ("exp(-((c - e - K)/5)^2)", 5 * np.sqrt(np.pi)),
    ],
)
def test_a_shallow_window_in_a_difference(window, width, use):
    law, integral = f"(1 + 0.2*{window})", 1000 + 0.2 * width
    keys = {"fields": {"c": {"initial": 100, "rate": 2}, "e": {"initial": 100, "rate": 1}}, "parameters": {"K": 333}}
    if use == "makes":
        sim, expected = simulator({"Q": {"initial": 10}}, [("0 -> Q", "rate_law", law)], **keys), 10 + integral
    else:
        sim = simulator({"Q": {"initial": "1e4*(x < 1)", "diffusion": f"5e-4*{law}"}}, domain={"shape": [2]}, **keys)
        expected = 5000 * (1 - np.exp(-1e-3 * integral))
    assert sim.simulate(method="pde", times=[1000])["Q"].flat[-1] == pytest.approx(expected, rel=5e-5)


@pytest.mark.parametrize("use", ["makes", "moves"])
@pytest.mark.parametrize("level", [0.92, 0.85, 0.7])
def test_single_events_at_the_top_of_a_bell(level, use):
    """The rate changes little there, but the middle of a long step is well above its mean."""
    species, decay = {"B": {"threshold": 0, "initial": 1e5}}, ("B -> 0", "rate", 1)
    bell, keys = "k*exp(-((B/1e5 - c)/0.125)^2)", {"parameters": {"k": 1, "c": 1}}
    integral = quad(lambda t: np.exp(-(((np.exp(-t) - level) / 0.125) ** 2)), 0, 50, points=[0.1, 0.5, 1])[0]
    if use == "makes":
        sim = simulator(species | {"S": {"threshold": ".inf"}}, [decay, ("0 -> S", "rate_law", bell)], **keys)
        strength, expected = 30, 30
    else:
        hopper = {"threshold": ".inf", "initial": "40*(x < 1)", "hop": f"(to(x) > x)*{bell}"}
        sim = simulator(species | {"S": hopper}, [decay], domain={"shape": [2]}, **keys)
        strength, expected = 1, 40 / np.e
    result = sim.simulate(times=[50], runs=4000, seed=1, parameters={"k": strength / integral, "c": level})
    assert_mean(result["S"][:, -1].reshape(4000, -1)[:, 0], expected, bias=0.015)
