"""Rates that depend on time, timed events, and the times of samples."""

import tracemalloc

import numpy as np
import pytest
from oracles import assert_distribution, assert_mean
from scipy import special, stats
from scipy.integrate import quad
from specimens import METHODS, Linear, domain, simulator

# Each rate of production, and its integral from 0 to 10.
COURSES = {
    "P": ("where(t >= 3.3 and t < 3.3001, 4e4, 0)", 4),
    "G": ("3000 * exp(-((t - 6.2) / 0.001)^2)", 3 * np.sqrt(np.pi)),
    "R": ("0.01 * t^2", 10 / 3),
    "W": ("0.4 * (1 + sin(7*t))", 4 + 0.4 * (1 - np.cos(70)) / 7),
    "S": ("20 * (t - floor(t) < 0.01)", 2),
    "L": ("1e-3 / (1e-6 + (t - 1.7)^2)", np.arctan(8300) + np.arctan(1700)),
    "M": (
        "max(0, t - 8) + min(abs(cos(t)), 0.1)",
        2 + quad(lambda t: min(abs(np.cos(t)), 0.1), 0, 10, limit=500, epsabs=1e-10)[0],
    ),
}


def pulses(shape):
    return simulator(
        {name: {"diffusion": 0.2} if shape else {} for name in COURSES},
        [(f"0 -> {name}", "rate", f"gain * ({course})") for name, (course, _) in COURSES.items()],
        parameters={"gain": 1},
        **({"domain": domain(shape, [1 / 3])} if shape else {}),
    )


@pytest.mark.parametrize("shape", [(), (3,)])
@pytest.mark.parametrize("method", ["ssa", "hybrid"])
def test_pulses_between_two_samples_give_poisson_counts(shape, method):
    result = pulses(shape).simulate(
        method=method, t_end=10, save_every=10, runs=1500 if method == "ssa" else 500, seed=1
    )
    for totals, (_, mean) in zip(result.final_totals.T, COURSES.values(), strict=True):
        assert_distribution(totals, {(n,): stats.poisson.pmf(n, mean) for n in range(60)})


@pytest.mark.parametrize("shape", [(), (3,)])
def test_the_mean_field_misses_no_pulse(shape):
    expected = np.array([integral for _, integral in COURSES.values()])
    result = pulses(shape).simulate(method="pde", t_end=10, save_every=10)
    np.testing.assert_allclose(result.final_totals[0], expected, rtol=2e-5)
    result = pulses(shape).simulate(
        t_end=10, save_every=10, parameters={"gain": 1e4}, initial=dict.fromkeys(COURSES, 1e3)
    )
    np.testing.assert_allclose(result.final_totals[0], 1e4 * expected + 1e3 * np.prod(shape), rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_rate_that_grows_without_bound_and_one_that_mixes_time_and_counts(method):
    sim = simulator(
        {"A": {"initial": 20}, "B": {"initial": 1}},
        [
            ("A -> 0", "rate", "exp(t) / 10"),
            ("B -> 0", "propensity", "B * t / (B + t)" if method != "pde" else "B * t / (1 + t)"),
        ],
    )
    result = sim.simulate(method=method, t_end=60, save_every=1, runs=2 if method == "pde" else 2000, seed=2)
    t = result.times[:5]
    expected = np.transpose([20 * np.exp((1 - np.exp(t)) / 10), (1 + t) * np.exp(-t)])
    assert_mean(result.counts[:, :5], expected, bias=1e-6)
    assert not result["A"][:, -1].any()


@pytest.mark.parametrize("method", METHODS)
def test_a_narrow_source_that_moves(method):
    sources = [
        ("0 -> A", "rate", "3000 * exp(-((x - 2*t) / 0.02)^2)"),
        ("0 -> B", "rate", "1e4 * (4*t > x) * (4*t < x + 0.004)"),
    ]
    sim = simulator({"A": {}, "B": {}}, sources, domain=domain([6]))
    result = sim.simulate(method=method, t_end=2, save_every=2, runs=2 if method == "pde" else 200, seed=3)
    assert_mean(result["B"][:, 1], np.full(6, 10), bias=1e-4)
    x = result.coordinates["x"]
    assert_mean(
        result["A"][:, 1], 15 * np.sqrt(np.pi) * (special.erf(x / 0.02) - special.erf((x - 4) / 0.02)), bias=2e-3
    )


def dosed():
    return simulator(
        {"A": {"diffusion": "D"}, "B": {"diffusion": "D"}},
        [("A -> B", "rate", "twice")],
        parameters={"k": 0, "twice": "2 * k", "D": 0, "dose": 100.5},
        domain=domain([6]),
        events=[
            {"at": 2, "set": {"A": "A + B", "B": 0}},
            {"at": 0.3, "set": {"A": "dose * (x < 3)"}},
            {"at": "1/2", "set": {"k": 0.5}},
            {"at": 2.5, "set": {"k": 0, "D": 50}},
            {"at": 9, "set": {"A": 0}},
        ],
    )


@pytest.mark.parametrize("method", METHODS)
def test_events_set_counts_and_parameters_at_their_times(method):
    result = dosed().simulate(method=method, t_end=3.5, save_every=0.1, runs=2 if method == "pde" else 200, seed=4)
    t = result.times
    converting = np.clip(np.where(t < 2, t - 0.5, np.minimum(t - 2, 0.5)), 0, None)
    a = 301.5 * (t >= 0.3) * np.exp(-converting)
    assert_mean(result.totals, np.transpose([a, 301.5 * (t >= 0.3) - a]), bias=1e-5 if method == "pde" else 3e-3)
    assert not result.counts[:, t <= 2.5, :, 3:].any()
    assert_mean(result["A"][:, -1], np.full(6, a[-1] / 6), bias=3e-3)
    assert (result.counts[~result.mean_field] % 1 == 0).all()


def test_events_leave_no_trace_in_the_next_run():
    settings = {"t_end": 3, "save_every": 1, "seed": 5}
    np.testing.assert_array_equal(
        dosed().simulate(runs=6, workers=1, **settings).counts, dosed().simulate(runs=6, workers=3, **settings).counts
    )


def test_a_threshold_follows_its_parameter():
    species = {"A": {"threshold": "level", "initial": 9}}
    sim = simulator(species, [("A -> 0", "rate", 1)], parameters={"level": 0}, events=[{"at": 1, "set": {"level": 25}}])
    assert sim.simulate(t_end=1.5, save_every=0.5).mean_field[0, :, 0].tolist() == [True, True, False, False]


def test_an_event_that_sets_a_negative_count_is_an_error():
    with pytest.raises(RuntimeError, match=r"count of A that is set at t = 0.3 is -1 in box \[0\]"):
        dosed().simulate(t_end=1, parameters={"dose": -1})


@pytest.mark.parametrize(
    ("t_end", "save_every", "times"),
    [
        (1, 0.1, [n / 10 for n in range(11)]),
        (0.35, 0.1, [0, 0.1, 0.2, 0.3, 0.35]),
        (1, 1 / 3, [0, 1 / 3, 2 / 3, 1]),
        (1, 5, [0, 1]),
    ],
)
def test_sample_times(t_end, save_every, times):
    assert Linear().sim.simulate(t_end=t_end, save_every=save_every).times.tolist() == times


def test_the_memory_of_a_schedule_grows_in_proportion_to_its_length():
    def peak(days):
        events = [{"at": day, "set": {"k": "k + 1"}} for day in range(1, days)]
        sim = simulator({"A": {}}, [("0 -> A", "rate", "k")], parameters={"k": 1}, events=events)
        sim.simulate(method="pde", t_end=0.5)
        tracemalloc.start()
        total = sim.simulate(method="pde", t_end=days).final_totals.item()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert total == pytest.approx(days * (days + 1) / 2)
        return most

    assert peak(400) < 5 * peak(100)
