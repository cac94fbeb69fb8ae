"""With `noise`, the mean field fluctuates as the master equation says that large counts do."""

import numpy as np
import pytest
from oracles import assert_mean, assert_variance
from scipy import stats
from specimens import WORKLOADS, Linear, simulator

from hybridrd_spec import compile_model
from hybridrd_spec.engine.langevin.normals import normal_quantiles

# docs/method.md states these for the default step.
SPLITTING, VARIANCE = 0.012, 0.03
NOISY = {"noise": True, "seed": 1}


def test_the_table_of_normal_numbers_has_the_first_five_moments():
    moments = [np.mean(normal_quantiles() ** power) for power in range(1, 6)]
    np.testing.assert_allclose(moments, [0, 1, 0, 3, 0], rtol=0.005, atol=1e-14)


@pytest.mark.parametrize("save_every", [0.05, 0.6, 3])
@pytest.mark.parametrize("threshold", [0, 25])
def test_survivors_are_binomial_and_arrivals_poisson(threshold, save_every):
    settings = {"t_end": 3, "save_every": save_every, "runs": 20_000, "threshold": {"A": threshold, "B": 0}}
    result = Linear().sim.simulate(parameters={"death": 1, "supply": 500}, initial={"A": 4000}, **settings, **NOISY)
    alive = np.exp(-result.times[1:])
    assert not result.events.any()
    assert_mean(result["A"][:, 1:], 4000 * alive + 500 * (1 - alive), bias=1e-3)
    assert_variance(result["A"][:, 1:], (4000 * alive + 500) * (1 - alive), bias=VARIANCE)


def test_a_product_that_starts_at_zero_has_its_noise():
    settings = {"t_end": 1, "save_every": 0.25, "runs": 10_000, "threshold": 0}
    result = Linear().sim.simulate(parameters={"forth": 1}, initial={"A": 1e6}, **settings, **NOISY)
    left = np.exp(-result.times[1:])
    assert_variance(result["B"][:, 1:], 1e6 * left * (1 - left), bias=VARIANCE)
    np.testing.assert_allclose(result.totals.sum(axis=2), 1e6, rtol=1e-13)


def test_births_and_deaths_that_cancel_still_spread_the_count():
    settings = {"t_end": 1, "save_every": 1, "runs": 10_000, "initial": {"A": 1e5}, "threshold": {"A": 25, "B": 0}}
    result = Linear().sim.simulate(parameters={"birth": 50, "death": 50}, **settings, **NOISY)
    assert_variance(result["A"][:, 1:], [2 * 50 * 1e5], bias=VARIANCE)


OPEN_LATTICES = {
    "line": Linear((20,), [1], [{"flux": 120}, "absorbing"]),
    "tube": Linear((12, 7), [1, 0.6], [{"fixed": 150}, "absorbing", "periodic", "periodic"]),
    "block": Linear(
        (9, 8, 7), [1, 1.3, 0.8], [{"flux": 130}, "reflecting", "periodic", "periodic", {"fixed": 2.5}, "absorbing"]
    ),
}


@pytest.mark.parametrize("name", ["line", "tube", pytest.param("block", marks=pytest.mark.slow)])
def test_counts_that_fill_an_empty_lattice_are_poisson_on_both_sides_of_a_moving_interface(name):
    model = OPEN_LATTICES[name]
    rates = {"death": 0.05, "forth": 0.3, "back": 0.6, "supply": 2}
    runs = (4000, 1000, 300)[len(model.shape) - 1]
    result = model.sim.simulate(t_end=6, save_every=2, runs=runs, parameters=rates, min_region=2, **NOISY)
    means = model.exact(result)
    is_free = np.ptp(result.counts[:, -1], axis=0) > 0
    assert 0.05 < result.mean_field[:, -1].mean() < 0.95
    assert_mean(result.counts, means, bias=SPLITTING)
    assert_variance(
        result.counts[:, -1, is_free & (means[-1] > 3)], means[-1][is_free & (means[-1] > 3)], bias=VARIANCE
    )
    assert_variance(result.totals[:, -1], (means[-1] * is_free).reshape(2, -1).sum(axis=1), bias=VARIANCE)


def test_drift_and_uneven_diffusion_in_a_mask_leave_a_multinomial():
    species = {"A": {"diffusion": "1 + x/4", "drift": ["(1 + x/4)/5", 0], "initial": {"total": 30_000}}}
    sim = simulator(species, domain={"shape": [5, 3], "mask": "x > 2 or y > 1"})
    result = sim.simulate(t_end=40, save_every=40, runs=3000, **NOISY)
    weights = np.exp(np.arange(5) / 5)[:, None] * result.mask
    shares = (weights / weights.sum())[result.mask]
    assert_mean(result["A"][:, -1, result.mask], 30_000 * shares)
    assert_variance(result["A"][:, -1, result.mask], 30_000 * shares * (1 - shares), bias=VARIANCE)
    np.testing.assert_allclose(result.totals, 30_000, rtol=1e-12)


LOGISTIC = {
    "mass action": [("2 N -> N", "rate", 0.01)],
    "a law": [("N -> 0", "propensity", "0.01*N*(N - 1) + 1e-9*N")],
    "a large network": [("2 N -> N", "rate", 0.01 / 30)] * 30,
}


@pytest.mark.parametrize("form", LOGISTIC)
def test_the_drift_is_the_propensity(form):
    """The count is Poisson, bar zero. With N^2 in the drift, its mean would be 99."""
    sim = simulator({"N": {"initial": 100}}, [("N -> 2 N", "rate", 1), *LOGISTIC[form]])
    result = sim.simulate(t_end=8, save_every=8, runs=10_000, **NOISY)
    assert_mean(result.final_totals, [100])
    assert_variance(result.final_totals, [100], bias=VARIANCE)


def test_single_events_see_the_noise():
    sim = simulator(
        {"A": {"initial": {"count": 2500, "distribution": "poisson"}}, "Q": {"threshold": ".inf"}},
        [("0 -> A", "rate", 2500), ("A -> 0", "rate", 1), ("0 -> Q", "propensity", "20*(A > 2575.5)")],
    )
    result = sim.simulate(t_end=20, save_every=20, runs=2000, **NOISY)
    assert_mean(result.final_totals[:, 1:], [400 * stats.poisson.sf(2575, 2500)], bias=SPLITTING)


def test_noise_alone_reaches_stop_when_at_the_right_time():
    sim = simulator(
        {"A": {"initial": 2500}},
        [("0 -> A", "rate", 2500), ("A -> 0", "rate", 1)],
        simulation={"stop_when": "total(A) >= 2575"},
    )
    result = sim.simulate(t_end=200, save_every=200, runs=4000, **NOISY)
    levels = np.arange(2500, 2575)
    passage = np.sum(stats.poisson.cdf(levels, 2500) / (2500 * stats.poisson.pmf(levels, 2500)))
    assert_mean(result.t_stop[:, None], [passage], bias=SPLITTING)


def test_rates_that_change_in_time_bring_their_noise_with_them():
    sim = simulator(
        {"A": {"initial": 1000}},
        [("0 -> A", "rate", "1000*g*t*(t > 1)"), ("A -> 0", "rate", "g*t*(t > 1)")],
        parameters={"g": 1},
        events=[{"at": 1.5, "set": {"A": 1000, "g": 30}}],
    )
    result = sim.simulate(t_end=2, save_every=0.25, runs=8000, **NOISY)
    faded = np.exp(-(1.25**2 - 1))
    assert (result["A"][:, [0, 4, 6]] == 1000).all()
    assert_variance(result["A"][:, [5, 7, 8]], [1000 * (1 - faded), 1000, 1000], bias=VARIANCE)


def test_noise_beside_a_capacity_aborts_nothing():
    sim = simulator({"N": {"initial": 995}}, [("N -> 2 N", "propensity", "N*(1 - N/1000)"), ("N -> 0", "rate", 0.003)])
    result = sim.simulate(t_end=300, runs=30, **NOISY)
    assert_mean(result["N"][:, 10:].mean(axis=1, keepdims=True), [997], bias=1e-3)


def test_tiny_counts_stay_positive_and_keep_their_mean():
    model = Linear((24,), [0.5])
    settings = {"t_end": 2, "save_every": 1, "runs": 4000, "threshold": 0, "parameters": {"forth": 1, "back": 0.3}}
    result = model.sim.simulate(initial={"A": 50.0 * (np.arange(24) == 3)}, **settings, **NOISY)
    means = model.exact(result)
    assert result.counts.min() >= 0 and not result.events.any()
    np.testing.assert_allclose(result.totals.sum(axis=2), 50, rtol=1e-12)
    assert_mean(result.counts[:, means > 0.05], means[means > 0.05], bias=SPLITTING)


def test_noise_decides_schloegls_switch():
    result = compile_model(WORKLOADS / "schlogl.yaml").simulate(runs=600, save="totals", **NOISY)
    # From stand-alone Gillespie runs, with a standard error of 0.006.
    assert_mean(result["high"][:, -1:] / 10, [0.678], bias=0.006 / 0.678)


def test_noise_keeps_up_the_brusselators_pattern():
    counts = compile_model(WORKLOADS / "brusselator.yaml").simulate(runs=60, **NOISY).counts[:, 20:]
    # From stand-alone Gillespie runs.
    assert_mean((counts.var(axis=3) / counts.mean(axis=3)).mean(axis=1), [5.46, 1.41], bias=VARIANCE)


@pytest.mark.parametrize("method", ["ssa", "pde"])
def test_the_other_methods_stay_as_they_are(method):
    settings = {"t_end": 1, "method": method, "seed": 1, "parameters": {"death": 1}, "initial": {"A": 300}}
    with_noise, without = (Linear().sim.simulate(noise=noise, **settings) for noise in (True, False))
    np.testing.assert_array_equal(with_noise.counts, without.counts)


def test_the_model_can_ask_for_noise_and_a_call_can_decline():
    sim = simulator({"A": {"initial": 1000}}, [("A -> 0", "rate", 1)], simulation={"noise": True, "t_end": 1})
    result = sim.simulate(runs=9, seed=1, workers=2)
    assert result.final_totals.std() > 1 and sim.simulate(runs=9, noise=False).final_totals.std() < 1e-9
    np.testing.assert_array_equal(sim.simulate(**result.settings, workers=1).counts, result.counts)
    with pytest.raises(ValueError, match="noise must be True or False, not 'no'"):
        sim.simulate(noise="no")


@pytest.mark.slow
def test_frequent_triggers_add_no_noise():
    sim = simulator(
        {"X": {"initial": 1000}, "G": {"threshold": ".inf"}},
        [("0 -> X", "rate", 1000), ("X -> 0", "rate", 1), ("0 -> G", "rate", 8)],
        events=[{"when": "G > 0", "set": {"G": 0}}],
    )
    assert_variance(sim.simulate(t_end=8000, save_every=2, noise=True, seed=1)["X"][0, 2:], 1000, bias=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("initial", "k"), [({"S": 1, "X": 500, "Y": 500}, 0), ({"B": 1}, 2)], ids=["trigger", "burst"])
def test_noise_sets_in_when_a_trigger_or_a_burst_ends_a_long_step(initial, k):
    """From a random time on, 1000 particles flip between X and Y. The making of Z adds up their variance."""
    reactions = [
        ("X -> Y", "rate", "k"),
        ("Y -> X", "rate", "k"),
        ("S -> G", "rate", 0.3),
        ("B -> 500 X + 500 Y", "rate", 0.3),
        ("0 -> Z", "propensity", "(X - Y)^2/1000"),
    ]
    species = {"X": {}, "Y": {}} | {name: {"threshold": ".inf"} for name in "SBGZ"}
    sim = simulator(species, reactions, parameters={"k": 0}, events=[{"when": "G > 0", "set": {"k": 2}}])
    result = sim.simulate(times=[10], runs=3000, initial=initial, parameters={"k": k}, **NOISY)
    # The variance grows to 1000 at the rate 8. Both are averages over the time at which that begins.
    time_since = 10 - (1 - np.exp(-3)) / 0.3
    share_grown = 1 - np.exp(-3) - (np.exp(-3) - np.exp(-80)) * 0.3 / 7.7
    assert_mean(result["Z"][:, -1], time_since - share_grown / 8, bias=VARIANCE)
    assert_mean((result["X"] - result["Y"])[:, -1] ** 2, 1000 * share_grown, bias=VARIANCE)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [[20], [8, 8]])
@pytest.mark.parametrize(
    "rates",
    [{"D": 1}, {"k": 1}, {"D": 1, "k": 1}, {"D": 0.4, "D_other": 1}],
    ids=["hops", "reactions", "both", "beside a faster species"],
)
def test_single_events_see_the_variance_of_a_count(shape, rates):
    """X is Poisson in every box. Z adds up its variance, and T the time that it spends two deviations up."""
    sim = compile_model(
        {
            "parameters": {"D": 0, "D_other": 0, "k": 0},
            "domain": {"shape": shape, "boundary": "periodic"},
            "species": {
                "X": {"diffusion": "D", "initial": {"count": 1000, "distribution": "poisson"}},
                "W": {"diffusion": "D_other", "initial": 1000},
                **{name: {"threshold": ".inf"} for name in "ZT"},
            },
            "reactions": [
                {"equation": "0 <-> X", "rate": ["1000*k", "k"]},
                {"equation": "0 -> Z", "propensity": "(X - 1000)^2/1000"},
                {"equation": "0 -> T", "propensity": "X > 1064.5"},
            ],
        }
    )
    result = sim.simulate(parameters=rates, times=[10], runs=600, exact_if_cheaper=False, save="totals", **NOISY)
    by_box_and_time = result.final_totals[:, 2:] / (10 * np.prod(shape))
    assert_mean(by_box_and_time[:, 0], 1, bias=0.015)
    assert_mean(by_box_and_time[:, 1], stats.poisson.sf(1064, 1000), bias=0.04)
