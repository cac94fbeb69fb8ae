"""What every random model is held to."""

import numpy as np
from oracles import Z

SPLITTING = 0.015  # the most by which a hybrid mean may be off at default settings
VARIANCE_ERROR = 0.05  # the same for a variance, with noise
ROUNDING_VARIANCE = 0.25
EVENTS_PER_LOOK = 3e6
FEWEST_RUNS, MOST_RUNS = 60, 3000
SECOND_LOOK = 8  # times the runs


def runs_for(events):
    return int(np.clip(EVENTS_PER_LOOK / (events + 1), FEWEST_RUNS, MOST_RUNS))


def assert_valid(result):
    sampled = ~np.isnan(result.counts)
    assert sampled[:, 0].all()
    assert np.isfinite(result.counts[sampled]).all() and (result.counts[sampled] >= 0).all()
    assert (result.counts[sampled & ~result.mean_field] % 1 == 0).all()


def with_totals(counts):
    """By run: the last sample's boxes, and each species' total."""
    boxes = counts.reshape(*counts.shape[:2], -1)
    return np.concatenate([boxes, boxes.sum(axis=2, keepdims=True)], axis=2)


def mean_and_variance(samples, expected, jump):
    """The variance is that of the mean. Where few runs differ from the rest, that of rare jumps stands in for it."""
    runs = len(samples)
    is_rare = np.minimum(expected, samples.mean(axis=0)) * runs < 50 * jump
    rare = np.where(is_rare, jump * expected, 0) + jump**2 / runs
    return samples.mean(axis=0), np.maximum(samples.var(axis=0, ddof=1), rare) / runs


def worst_excess(found, expected, variance, bias):
    """How far the worst mean is off, as a multiple of what chance and the bias allow; and that in words."""
    excess = np.abs(found - expected) / (Z * np.sqrt(variance) + (bias + 1e-12) * np.abs(expected) + 1e-300)
    at = np.unravel_index(np.argmax(excess), excess.shape)
    return excess[
        at
    ], f"at {tuple(map(int, at))}: {found[at]:.6g} ± {variance[at] ** 0.5:.2g} against {expected[at]:.6g}"


def assert_in_two_looks(look, runs):
    """`look(runs, seed)` gives an excess and its description.

    Among so many comparisons, some fail by chance. A suspect therefore gets new and many more runs, which decide. They
    find a real fault more surely than the first ones did.
    """
    if look(runs, 1)[0] > 0.7:
        excess, description = look(SECOND_LOOK * runs, 2)
        assert excess <= 1, description


def assert_means(sim, settings, expected, runs, *, bias, jump=1):
    """`expected` holds the exact mean counts at the end."""
    expected = with_totals(expected[None])[0]

    def look(runs, seed):
        result = sim.simulate(runs=runs, seed=seed, progress=False, **settings)
        assert_valid(result)
        mean, variance = mean_and_variance(with_totals(result.counts[:, -1]), expected, jump)
        excess, description = worst_excess(mean, expected, variance, bias)
        return excess, f"{description}\n{sim.MODEL_TEXT}\n{settings}"

    assert_in_two_looks(look, runs)


def assert_spread_like_exact(sim, settings, hybrid, runs):
    """The variances at the end, of each box and total, under `hybrid` with noise. Rounding adds a quarter at most."""
    # A fraction at the start is rounded under `ssa` alone, which would add to its variance.
    settings = settings | {"initial": {name: np.rint(counts) for name, counts in settings["initial"].items()}}

    def squares(runs, seed, method):
        counts = with_totals(sim.simulate(runs=runs, seed=seed, progress=False, **settings, **method).counts[:, -1])
        return (counts - counts.mean(axis=0)) ** 2 + ROUNDING_VARIANCE / VARIANCE_ERROR

    def look(runs, seed):
        exact, noisy = squares(runs, seed + 2, {"method": "ssa"}), squares(runs, seed, hybrid)
        variance = (exact.var(axis=0, ddof=1) + noisy.var(axis=0, ddof=1)) / runs
        excess, description = worst_excess(noisy.mean(axis=0), exact.mean(axis=0), variance, VARIANCE_ERROR)
        return excess, f"{description}\n{sim.MODEL_TEXT}\n{settings} {hybrid}"

    assert_in_two_looks(look, runs)


def assert_like_exact(sim, settings, hybrid_settings, bias):
    """The mean totals at the end under `hybrid` are those under `ssa`."""
    settings = settings | {"save": "totals", "progress": False}

    def look(runs, seed):
        exact = sim.simulate(method="ssa", runs=runs, seed=seed + 2, **settings).final_totals
        hybrid = sim.simulate(runs=runs, seed=seed, **settings, **hybrid_settings).final_totals
        (expected, first), (found, second) = (mean_and_variance(own, exact.mean(axis=0), 1) for own in (exact, hybrid))
        excess, description = worst_excess(found, expected, first + second, bias)
        return excess, f"{description}\n{sim.MODEL_TEXT}\n{settings} {hybrid_settings}"

    assert_in_two_looks(look, runs_for(sim.simulate(method="ssa", seed=0, **settings).events[0]))
