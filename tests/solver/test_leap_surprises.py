"""`leap` where the rates at a review say little of those that follow, and where species do not share their boxes."""

import numpy as np
import pytest
from oracles import assert_mean
from scipy import optimize, sparse, stats
from scipy.linalg import expm
from scipy.sparse.linalg import spsolve
from solver.test_leap import BIAS, leap, point
from solver.test_leap_steps import assert_close, hops_on_line, solved
from specimens import Linear, domain, simulator

pytestmark = pytest.mark.slow
MANY = 1e6


def assert_stops(result, time, total):
    """The first species is the one that the condition reads."""
    assert_mean(result.t_stop, time, bias=0.003)
    np.testing.assert_allclose(result.final_totals[:, 0], total, atol=2)


def stopping(species, reactions, condition, **keys):
    return simulator(species, reactions, simulation={"stop_when": condition}, **keys)


@pytest.mark.parametrize("sides", [["absorbing"] * 2 + ["reflecting"] * 2, None])
@pytest.mark.parametrize("count", [3, 2000])
def test_an_axis_of_one_box_takes_no_hops_from_the_other(sides, count):
    model = Linear((12, 1), sides=sides)
    result = leap(model.sim, 2000, times=[2], parameters={"DA": 4}, initial={"A": point((12,), count)[:, None]})
    assert_mean(result["A"], model.exact(result)[:, 0])


def test_neither_does_one_that_a_region_closes():
    sim = simulator({"A": {"diffusion": 4, "region": "y < 1"}}, domain=domain((12, 3)))
    start = np.outer(point((12,), 3), [1, 0, 0])
    result = leap(sim, 4000, times=[2], initial={"A": start})
    assert_mean(result["A"][:, 0, :, 0], expm(2 * hops_on_line(12, 4).toarray()) @ start[:, 0])


@pytest.mark.parametrize("reaction", [("M -> M + A", "rate", 1e-3), ("0 -> A", "propensity", "1e-3*M")])
def test_a_region_is_a_source_also_if_its_species_moves_like_the_product(reaction):
    species = {"M": {"diffusion": 1, "region": "x < 3", "initial": 1e12}, "A": {"diffusion": 1}}
    result = leap(simulator(species, [reaction], domain=domain((12,))), 1, times=[30])
    hops, source = hops_on_line(12, 1), 1.0 * (np.arange(12) < 3)
    assert_close(result["A"][0, 0] / 1e9, solved(lambda a: [hops @ a + source], [np.zeros(12)], 30))


def test_a_sample_shows_the_peak_around_a_source_that_a_field_marks():
    fields = {"F": {"initial": "sin(pi*x/7)^2 > 0.99"}}
    sim = simulator({"A": {"diffusion": 1}}, [("0 -> A", "rate", "0.01*F")], fields=fields, domain=domain((700,)))
    periods = leap(sim, 2000, times=[10])["A"].reshape(-1, 7)
    hops, source = hops_on_line(7, 1), 0.01 * np.eye(7)[3]
    assert_mean(periods, solved(lambda a: [hops @ a + source], [np.zeros(7)], 10), bias=BIAS)


@pytest.mark.parametrize("is_field", [False, True])
def test_a_sink_that_a_clock_opens_gets_its_steps(is_field):
    species, steps = {"B": {"diffusion": 20, "initial": 1e9}}, [("B -> 0", "propensity", "50*B*(x < 1)*(C > 5e8)")]
    if is_field:
        sim = simulator(species, steps, fields={"C": {"rate": 1e8}}, domain=domain((20,)))
    else:
        sim = simulator(species | {"C": {}}, [*steps, ("0 -> C", "rate", 1e8)], domain=domain((20,)))
    result, matrix = leap(sim, 1, t_end=10), hops_on_line(20, 20).toarray() - np.diag(50 * np.eye(20)[0])
    exact = [1e9 * expm(max(time - 5, 0) * matrix).sum() for time in result.times]
    np.testing.assert_allclose(result.totals[0, :, 0], exact, rtol=BIAS)


def test_a_run_stops_soon_after_a_count_has_switched_a_source_on():
    steps = [("0 -> A", "rate", 1e5), ("0 -> B", "propensity", "1e6*(A >= 5e5)")]
    assert_stops(leap(stopping({"B": {}, "A": {}}, steps, "B >= 100"), 20, times=[10]), 5 + 1e-4, 100)


def test_or_has_set_another_going_that_does():
    steps = [("0 -> C", "rate", 1e5), ("0 -> A", "propensity", "1e6*(C >= 5e5)")]
    steps += [("0 -> B", "propensity", "1e6*(A >= 1.1e6)")]
    sim = stopping({"B": {}, "A": {"initial": MANY}, "C": {}}, steps, "B >= 100")
    assert_stops(leap(sim, 20, times=[10]), 5.1 + 1e-4, 100)


def test_or_has_driven_it_up_steeply():
    steps = [("0 -> A", "rate", 1e7), ("0 -> B", "propensity", "13e6*(A/1e7)^12")]
    assert_stops(leap(stopping({"B": {}, "A": {}}, steps, "B >= 1e6"), 20, times=[10]), 1, MANY)


def test_or_a_field_has():
    steps, fields = [("0 -> B", "rate", "1e6*F^2")], {"F": {"rate": "100*(1 - F)"}}
    result = leap(stopping({"B": {}}, steps, "B >= 5e5", fields=fields), 20, times=[10])
    assert_stops(result, 0.5 + 2 / 100 - 1 / 200, 5e5)


def test_a_run_stops_when_a_balance_has_tipped():
    species = {"A": {"initial": MANY}, "E": {"initial": MANY}}
    steps = [("0 -> A", "rate", 10 * MANY), ("A + E -> E", "rate", 10 / MANY), ("E -> 0", "rate", 0.1)]

    def excess(time):
        return solved(lambda a, e: (10 * (1 - a * e), -0.1 * e), [[1], [1]], time)[0] - 1.2

    result = leap(stopping(species, steps, "A >= 1.2e6"), 20, times=[10])
    # The noise reaches the level a little before the mean does.
    assert_mean(result.t_stop, optimize.brentq(excess, 1, 3), bias=BIAS)
    np.testing.assert_allclose(result.final_totals[:, 0], 1.2 * MANY, atol=2)


def test_the_noise_of_both_flows_counts_towards_a_level():
    steps = [("0 -> A", "rate", MANY), ("A -> 0", "rate", 1)]
    result = leap(stopping({"A": {"initial": MANY}}, steps, "A >= 1e6 + 1000"), 1000, times=[100])
    assert np.mean(result.final_totals == MANY + 1000) > 0.97


def test_a_run_stops_when_the_clock_has_tipped_a_balance():
    steps = [("0 -> A", "rate", MANY), ("A -> 0", "rate", "t < 4")]
    assert_stops(leap(stopping({"A": {"initial": MANY}}, steps, "A >= 1.2e6"), 20, times=[10]), 4.2, 1.2 * MANY)


def test_a_run_stops_while_a_wide_front_leaves_the_lattice():
    """A particle needs 11 hops at the rate 1."""
    species = {"A": {"drift": [1, 0], "initial": {"count": 100, "where": "9 < x < 10"}}}
    sim = stopping(species, [], "total(A) <= 1e4", domain=domain((20, 200), sides=["outflow"] * 2))
    assert_stops(leap(sim, 5, times=[100]), stats.gamma(11).median(), 1e4)


@pytest.mark.parametrize("source", [("G -> G + P", "rate", MANY), ("0 -> P", "propensity", "3e6*G^2/(2 + G^2)")])
def test_a_run_stops_when_chance_has_doubled_a_scarce_source(source):
    """P then goes from 10^6 to twice that."""
    species = {"P": {"initial": MANY}, "G": {"initial": 1}, "H": {"initial": 1}}
    steps = [("H -> G", "rate", 0.1), source, ("P -> 0", "rate", 1)]
    result = leap(stopping(species, steps, "P >= 1.5e6"), 500, times=[1000])
    assert_stops(result, 10 + np.log(2), 1.5 * MANY)


@pytest.mark.parametrize(
    "source", [("G -> G + P", "rate", "1e6*(x < 1)"), ("0 -> P", "propensity", "3e6*G^2/(2 + G^2)*(x < 1)")]
)
def test_also_if_its_like_lie_idle_in_many_other_boxes(source):
    species = {"P": {"initial": "1e6*(x < 1)"}, "G": {"initial": 1}, "H": {"initial": 1}}
    steps = [("H -> G", "rate", 0.1), source, ("P -> 0", "rate", 1)]
    result = leap(stopping(species, steps, "total(P) >= 1.5e6", domain=domain((200,))), 100, times=[200])
    assert_stops(result, 10 + np.log(2), 1.5 * MANY)


def test_or_the_source_of_its_source():
    species = {"P": {"initial": MANY}, "X": {"initial": MANY}, "G": {"initial": 1}, "H": {"initial": 1}}
    steps = [("H -> G", "rate", 0.1), ("G -> G + X", "rate", MANY), ("X -> 0", "rate", 1)]
    steps += [("X -> X + P", "rate", 1), ("P -> 0", "rate", 1)]
    result = leap(stopping(species, steps, "P >= 1.5e6"), 500, times=[1000])
    assert_stops(result, 10 + stats.gamma(2).median(), 1.5 * MANY)


def test_a_run_stops_when_noise_has_grown_from_an_unstable_balance():
    steps = [("2 A -> 3 A", "propensity", "A*(A - 1)/(1e6 - 1)"), ("A -> 0", "rate", 1)]
    result = leap(stopping({"A": {"initial": MANY}}, steps, "A >= 1.5e6 or A <= 5e5"), 200, times=[100])
    np.testing.assert_allclose(abs(result.final_totals - MANY), 0.5 * MANY, atol=2)
    assert_mean(result.final_totals[:, 0], MANY)


def test_a_switch_is_foreseen_in_a_law_that_divides_by_its_count():
    steps = [("A -> 0", "rate", 0.2), ("0 -> B", "propensity", "1e11*(A <= 1e5)/A")]
    result = leap(stopping({"B": {}, "A": {"initial": MANY}}, steps, "B >= 100"), 20, times=[100])
    assert_stops(result, 5 * np.log(10), 100)


@pytest.mark.parametrize("diffusion", [0, 0.1])
def test_a_run_stops_when_noise_has_taken_one_box_beyond_the_foot_of_a_ramp(diffusion):
    """The law has no slope until G is two standard deviations above its mean."""
    species = {"P": {}, "G": {"initial": 1e4, "diffusion": diffusion}}
    steps = [("0 -> G", "rate", 1e4), ("G -> 0", "rate", 1), ("0 -> P", "propensity", "1e3*max(G - 10200, 0)*(x < 1)")]
    result = leap(stopping(species, steps, "total(P) >= 1000", domain=domain((50,))), 12, times=[1000])
    np.testing.assert_allclose(result.final_totals[:, 0], 1000, atol=2)


@pytest.mark.parametrize("source", [("E -> E + P", "rate", 1e3), ("0 -> P", "propensity", "1e3*E/(1 + E/1000)")])
def test_a_run_stops_when_a_burst_has_woken_an_idle_cascade(source):
    """X only makes leaps pay."""
    species = {"P": {}, "M": {}, "E": {}, "X": {"initial": 1e5}}
    steps = [("0 -> 50 M", "rate", 0.01), ("M -> M + E", "rate", 1), source]
    steps += [("0 -> X", "rate", 1e5), ("X -> 0", "rate", 1)]
    result = leap(stopping(species, steps, "P >= 500"), 100, times=[2e4])
    np.testing.assert_allclose(result.final_totals[:, 0], 500, atol=2)


def test_or_the_foot_of_a_ramp_has():
    species = {"P": {}, "E": {}, "G": {"initial": 1e4}}
    steps = [("0 -> G", "rate", 1e4), ("G -> 0", "rate", 1), ("0 -> E", "propensity", "10*max(G - 10200, 0)*(x < 1)")]
    sim = stopping(species, [*steps, ("E -> E + P", "rate", 1e3)], "total(P) >= 5000", domain=domain((20,)))
    np.testing.assert_allclose(leap(sim, 30, times=[1000]).final_totals[:, 0], 5000, atol=2)


@pytest.mark.parametrize(("rate", "brim"), [(100, 125), (1000, 135)])
def test_boxes_overflow_in_the_moments_when_hops_have_filled_them(rate, brim):
    species = {"P": {}, "G": {"initial": 100, "diffusion": 20}}
    steps = [("0 -> G", "rate", 100), ("G -> 0", "rate", 1), ("G -> P", "propensity", "rate*max(G - brim, 0)")]
    sim = simulator(species, steps, parameters={"rate": rate, "brim": brim}, domain=domain((20,)))
    leapt = leap(sim, 60, times=[10]).totals[:, -1, 0]
    exact = sim.simulate(method="ssa", runs=60, seed=2, times=[10]).totals[:, -1, 0]
    assert_mean(leapt - exact + exact.mean(), exact.mean(), bias=BIAS)


def steady_overflow(rate, brim, hops):
    """Of two boxes, from their master equation."""
    counts = np.arange(35.0, 175.0)
    size, overflow = len(counts), rate * np.maximum(counts - brim, 0)
    same, up, down = (sparse.eye(size, k=shift) for shift in (0, -1, 1))
    alone, leaving = 100 * up + down @ sparse.diags(counts + overflow), down @ sparse.diags(hops * counts)
    jumps = sparse.kron(alone, same) + sparse.kron(same, alone) + sparse.kron(leaving, up) + sparse.kron(up, leaving)
    balance = (jumps - sparse.diags(np.ravel(jumps.sum(axis=0)))).tolil()
    likeliest, weights = np.ravel_multi_index((65, 65), (size, size)), np.zeros(size**2)
    balance[likeliest, :] = 0
    balance[likeliest, likeliest] = weights[likeliest] = 1
    chances = spsolve(balance.tocsc(), weights).reshape(size, size)
    return 2 * chances.sum(axis=0) @ overflow / chances.sum()


def test_an_overflow_that_lies_more_than_four_deviations_out():
    species = {"P": {}, "G": {"initial": 100, "diffusion": 20}}
    steps = [("0 -> G", "rate", 100), ("G -> 0", "rate", 1), ("G -> P", "propensity", "rate*max(G - brim, 0)")]
    sim = simulator(species, steps, parameters={"rate": 1e4, "brim": 145}, domain=domain((2,)))
    made = leap(sim, 2000, times=[3, 103]).totals[:, :, 0]
    assert_mean(made[:, -1] - made[:, -2], 100 * steady_overflow(1e4, 145, 20), bias=BIAS)


@pytest.mark.parametrize("times", [[1], np.linspace(0, 1, 8), [0.1, 0.3, 3]], ids=["one", "even", "uneven"])
def test_an_even_source_beside_a_side_that_drains_a_full_lattice(times):
    species = {"C": {"initial": 2e9, "diffusion": 100, "boundary": {"x_max": "absorbing"}}}
    sim = simulator(species, [("0 -> C", "rate", 1.34e9)], domain={"shape": [16]})
    exact = sim.simulate(method="pde", times=times)["C"]
    np.testing.assert_allclose(leap(sim, 1, times=times)["C"], exact, rtol=BIAS)
