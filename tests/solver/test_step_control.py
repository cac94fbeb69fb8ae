"""Steps are short enough for the rates, and not only for the counts, however far apart the samples are."""

import numpy as np
import pytest
from oracles import assert_mean
from specimens import Linear, domain, simulator

PROMISED = 0.015  # the most by which a hybrid mean may be off
SMOOTH = ("hybrid", "pde")


def test_a_burst_is_seen_at_its_height_and_for_its_duration():
    base, k, g, size, c, t_end = 30, 0.5, 100, 400, 2e-3, 4
    sim = simulator(
        {"G": {"initial": 1}, "P": {"initial": base}, "Q": {"threshold": ".inf"}},
        [
            (f"G -> G + {size} P", "rate", k),
            ("0 -> P", "rate", g * base),
            ("P -> 0", "rate", g),
            ("G + 2 P -> G + 2 P + Q", "rate", c),
        ],
    )
    pairs = (base + k * size / g) ** 2 + k * size * (size - 1) / (2 * g)  # the stationary mean of P (P - 1)
    made = sim.simulate(t_end=t_end, save_every=t_end, runs=8000, seed=1, save="totals").final_totals[:, 2:]
    assert_mean(made, [c * pairs * t_end], bias=PROMISED / 3)


def test_an_enzyme_does_not_drain_a_substrate_that_is_restored_quickly():
    sim = simulator(
        {"E": {"initial": 1}, "S": {"initial": 1000}, "P": {"threshold": ".inf"}},
        [("0 -> S", "rate", 1e6), ("S -> 0", "rate", 1000), ("E + S -> E + P", "rate", 1)],
    )
    made = sim.simulate(t_end=20, runs=20, seed=1, save="totals").final_totals[:, 2:]
    assert_mean(made, [20 * 1e6 / 1001], bias=PROMISED / 3)


@pytest.mark.parametrize(
    ("width", "level", "turnover", "kind"), [(0.6, 1000, 100, "stochastic"), (3, 50, 20, "deterministic")]
)
def test_fast_reactions_at_an_interface(width, level, turnover, kind):
    sim = simulator(
        {"A": {"diffusion": 1}},
        [("0 -> A", "rate", "level*k*(abs(x - 6.5) < w)"), ("A -> 0", "rate", "where(abs(x - 6.5) < w, k, 4)")],
        parameters={"w": width, "level": level, "k": turnover},
        domain=domain([13]),
    )
    inside = abs(np.arange(13) - 6) < width
    hops = np.eye(13, k=1) + np.eye(13, k=-1)
    steady = np.linalg.solve(np.diag(np.where(inside, turnover, 4) + hops.sum(0)) - hops, level * turnover * inside)
    result = sim.simulate(t_end=102, save_every=2, runs=30, seed=1, interface_reactions=kind)
    assert_mean(result["A"][:, 2:].reshape(-1, 13), steady, bias=PROMISED)


def ramp_with_readout():
    """A rises by one in unit time. Q is made between two levels, and A stops rising at a third."""
    return simulator(
        {"A": {"initial": 1000}, "G": {"initial": 1}, "Q": {}},
        [
            ("0 -> A", "rate_law", "(1 + d*A)*(A < top)"),
            ("A -> 0", "rate", "d"),
            ("G -> G + Q", "propensity", "k*G*(A > low)*(A < high)"),
        ],
        parameters={"k": 0.4, "low": 1055, "high": 2000, "top": 2000, "d": 0},
    )


@pytest.mark.parametrize("save_every", [1, 50, 100])
@pytest.mark.parametrize("window", [{}, {"high": 1055.5, "k": 36}])
def test_a_rate_that_switches_with_a_count(save_every, window):
    settings = {"t_end": 100, "save_every": save_every, "parameters": window}
    assert_mean(ramp_with_readout().simulate(runs=1000, seed=1, **settings).final_totals[:, 2:], [18], bias=PROMISED)
    assert ramp_with_readout().simulate(method="pde", **settings).final_totals[0, 2] == pytest.approx(18, rel=1e-4)


@pytest.mark.parametrize("method", SMOOTH)
@pytest.mark.parametrize("save_every", [1, 400])
def test_a_count_rests_on_a_switch_and_leaves_it_on_time(method, save_every):
    """The source holds A at 100, and the sink holds B at 0, until the supply to each is no longer enough."""
    sim = simulator(
        {"A": {"initial": 50}, "B": {"initial": 1, "threshold": 0}},
        [
            ("0 -> A", "rate_law", "200*(A < 100)"),
            ("A -> 0", "rate_law", "100 + 0.3*t"),
            ("0 -> B", "rate", "0.03*t"),
            ("B -> 0", "rate_law", "10*(B > 0)"),
        ],
    )
    result = sim.simulate(method=method, t_end=350, save_every=save_every)
    late = np.maximum(result.times[1:] - 1000 / 3, 0) ** 2 / 2
    np.testing.assert_allclose(result.counts[0, 1:].T, [100 - 0.3 * late, 0.03 * late], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("method", SMOOTH)
@pytest.mark.parametrize("diffusion", [0, 1e-30])
@pytest.mark.parametrize("growth", [1, -1])
def test_a_huge_count_does_not_hide_a_small_colony(method, diffusion, growth):
    sim = simulator(
        {"N": {"diffusion": "D", "initial": "where(x < 1, 1e11, 1e4)"}},
        [("N -> 2 N", "rate", "max(b, 0)*(x > 1)"), ("N -> 0", "rate", "max(-b, 0)*(x > 1)")],
        parameters={"D": 0, "b": 1},
        domain=domain([2]),
    )
    result = sim.simulate(method=method, t_end=5, save_every=5, parameters={"D": diffusion, "b": growth}, min_region=1)
    assert result["N"][0, -1, 1] == pytest.approx(1e4 * np.exp(5 * growth), rel=2e-3)


def test_a_scarce_species_does_not_lag_behind_a_plentiful_one_at_a_sample():
    sim, rates = Linear().sim, {"birth": 1.01, "forth": 0.01, "back": 40}
    result = sim.simulate(t_end=2, save_every=2, runs=20_000, seed=1, parameters=rates, initial={"A": 5000})
    assert_mean(result.counts, Linear().exact(result), bias=PROMISED / 3)


def test_a_fast_spell_late_in_a_long_run_is_no_blow_up():
    sim = simulator(
        {"G": {}, "P": {}},
        [("G -> G + P", "rate", 1000), ("P -> 0", "rate", 1)],
        events=[{"at": "1e11 - 1000", "set": {"G": 1}}],
    )
    assert sim.simulate(t_end=1e11, seed=1).final_totals[0, 1] == pytest.approx(1000, abs=4.5 * 1000**0.5)


@pytest.mark.parametrize("method", SMOOTH)
@pytest.mark.parametrize("other", ["1/(1 + exp(815 - t))", "1*(sin(t)^2 + cos(t)^2 > 1.5 - (t > 0)/2)"])
def test_a_short_bolus_is_found_whatever_else_reads_the_time(method, other):
    sim = simulator(
        {"A": {"initial": 100}, "B": {"initial": 100}, "C": {"initial": 100}},
        [("0 -> A", "rate", "1e4*(t > 100.35)*(t < 100.45)"), ("0 -> B", "rate", f"1e-12*{other}")],
    )
    assert sim.simulate(method=method, t_end=1e4).final_totals[0, 0] == pytest.approx(1100, rel=1e-6)


def test_a_sharp_edge_that_moves():
    sim = simulator({"A": {"initial": 100}}, [("0 -> A", "rate", "10/(1 + exp((x - t)/0.01))")], domain=domain([100]))
    expected = 100 + 10 * np.maximum(20 - (np.arange(100) + 0.5), 0)
    np.testing.assert_allclose(sim.simulate(method="pde", t_end=20)["A"][0, -1], expected, rtol=1e-4)


def test_a_capacity_under_a_root_is_not_passed_into_nan():
    """A single birth of M can take the fractional N + M past K."""
    sim = simulator(
        {"N": {"initial": 50}, "M": {"initial": 2}},
        [(f"{name} -> 2 {name}", "propensity", f"{name}*sqrt(1 - (N + M)/200)") for name in "NM"],
    )
    result = sim.simulate(t_end=20, save_every=20, runs=400, seed=1)
    np.testing.assert_allclose(result.final_totals.sum(axis=1), 200, atol=1)
    # As in Pólya's urn, each strain keeps its share on average.
    assert_mean(result.final_totals[:, 1], 200 * 2 / 52, bias=0.015)


def test_a_count_that_turns_round_near_a_switch_is_followed():
    """B is 1000 + 10 cos(t)."""
    sim = simulator(
        {"B": {"initial": 1010}, "Y": {"threshold": ".inf"}},
        [
            ("0 -> B", "rate", "10 - 10*sin(t)"),
            ("B -> 0", "propensity", "10*(B > 0)"),
            ("0 -> Y", "propensity", "30*(B > 1009)"),
        ],
    )
    result = sim.simulate(times=[20 * np.pi], runs=200, seed=1)
    assert_mean(result["Y"][:, -1], 30 * 10 * 2 * np.arccos(0.9), bias=0.015)
