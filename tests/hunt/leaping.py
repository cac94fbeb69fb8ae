"""The models of the other families under `leap`, with faster hops. Most leap even where that does not pay."""

import numpy as np
from hunt.cells import CellModel, assert_state
from hunt.closed import ClosedModel
from hunt.driven import driven_model
from hunt.judging import (
    SPLITTING,
    assert_in_two_looks,
    assert_like_exact,
    assert_means,
    assert_spread_like_exact,
    assert_valid,
    mean_and_variance,
    runs_for,
    worst_excess,
)
from hunt.linear import LinearModel
from hunt.spaces import log_uniform, one_of
from hunt.sparse import SparseModel
from oracles import master_equation
from scipy import stats

FAST_HOPS = (0, 0.3, 3, 20, 100, 400)
LATTICES = [(), (2,), (9,), (16,), (70,), (7, 6), (4, 3, 3)]
MOST_EVENTS = 1e6
HUGE = 1e11
WORST_BOX, SMALL_OF_PEAK = 0.03, 0.02
NORMAL_QUANTILES = stats.norm.ppf((np.arange(64) + 0.5) / 64)
EVENTS_PER_LEAPT = 3  # for the number of runs that a look can afford


def leap_settings(random):
    return {"method": "leap", "exact_if_cheaper": random.random() < 0.25}


def check_linear_leaps(random, tries):
    model = LinearModel(random, LATTICES)
    model.space.hop_choices = FAST_HOPS
    for _ in range(tries):
        if not (drawn := model.draw_affordable(random, MOST_EVENTS)):
            continue
        expected, events = drawn
        settings = {
            "times": model.duration * np.array(one_of(random, [[1], np.linspace(0, 1, 8), [1e-3, 0.9, 1]])),
            "parameters": model.values,
            "initial": dict(zip(model.names, model.start, strict=True)),
        }
        leap, runs = leap_settings(random), runs_for(events / EVENTS_PER_LEAPT)
        assert_means(model.sim, settings | leap, expected, runs, bias=SPLITTING, jump=model.jump)
        if not model.is_huge:
            assert_spread_like_exact(model.sim, settings, leap, runs_for(events))


def check_closed_leaps(random, tries):
    model = ClosedModel(random)
    model.space.hop_choices = FAST_HOPS[:-1]
    for _ in range(tries):
        settings, leap = model.settings(random, one_of(random, [2, 10, 100, 1000])), leap_settings(random)
        if random.random() < 0.5:
            settings["parameters"]["top"] = np.ceil(1.05 * np.sum(settings["initial"]["A"]))
        result = model.sim.simulate(runs=20, seed=1, progress=False, **settings, **leap)
        assert_valid(result)
        sums = result.final_totals @ model.weights
        np.testing.assert_array_equal(sums, result.totals[:, 0] @ model.weights)
        assert_like_exact(model.sim, settings, leap, SPLITTING)


def check_smooth_leaps(random, tries):
    """Huge and uneven counts, with reactions of any speed, follow `pde` box by box."""
    model = ClosedModel(random, LATTICES[2:])
    model.space.hop_choices = FAST_HOPS[:-1]
    for _ in range(tries):
        settings, slowing = model.settings(random, HUGE), one_of(random, [1, 1, 1e-3])
        settings["parameters"] |= {key: slowing * own for key, own in settings["parameters"].items() if key[0] == "k"}
        settings["initial"] = {name: np.rint(model.space.counts(random, HUGE)) for name in "AB"} | {"C": 0}
        exact = model.sim.simulate(method="pde", progress=False, **settings).counts[0, 1:]
        found = model.sim.simulate(method="leap", seed=1, progress=False, **settings).counts[0, 1:]
        peaks = exact.reshape(*exact.shape[:2], -1).max(axis=2).reshape(exact.shape[:2] + (1,) * (exact.ndim - 2))
        allowed = WORST_BOX * (exact + SMALL_OF_PEAK * peaks) + 10 * np.sqrt(peaks) + 1
        assert (np.abs(found - exact) <= allowed).all(), (
            f"{np.max(np.abs(found - exact) / allowed)}\n{model.sim.MODEL_TEXT}\n{settings}"
        )


def check_cell_leaps(random, tries):
    model = CellModel(random)
    model.space.hop_choices = FAST_HOPS[:-1]
    for _ in range(tries):
        if not (drawn := model.draw_affordable(random, MOST_EVENTS)):
            continue
        settings, expected, events = drawn
        assert_state(model, settings | leap_settings(random), expected, runs_for(events + 3000), SPLITTING)


def check_sparse_leaps(random, tries):
    model = SparseModel(random)
    model.space.hop_choices = FAST_HOPS[1:]
    for _ in range(tries):
        values, start = model.values(random), model.start(random)
        values |= {name: value / one_of(random, [1, 30]) for name, value in values.items() if name.startswith("k")}
        state, jumps = tuple(start.ravel().tolist()), model.jumps(values)
        if any(rate > 0 for rate, _ in jumps(state)):
            exact = master_equation(state, jumps, 1)
            expected = (np.array(list(exact.values())) @ np.array(list(exact))).reshape(3, *model.space.shape)
            initial = dict(zip("ABC", start.reshape(expected.shape), strict=True))
            settings = {"times": [1], "parameters": values, "initial": initial} | leap_settings(random)
            assert_means(model.sim, settings, np.maximum(expected, 0), 1500, bias=SPLITTING)


def check_driven_leaps(random, tries):
    """A signal of any size passes the features of a law, which a scarce gene reads."""
    law, sim = driven_model(random)
    for _ in range(tries):
        first, g = log_uniform(random, 1e7, 1e12), log_uniform(random, 0.5, 10)
        level, times = first * one_of(random, [0.2, 0.9, 1.1, 6]), np.linspace(0, 1, 400_001)
        signal, passage = level + (first - level) * np.exp(-g * times), random.uniform(0.05, 0.6)
        low, high = np.sort(np.interp([passage, passage + one_of(random, [0.03, 0.3])], times, signal))
        made = one_of(random, [10, 1e5])
        # An edge may lie within the noise of the level at which the signal comes to rest.
        kept = np.exp(-g * times)
        spread = np.sqrt((first * kept + level) * (1 - kept))
        rates = sum(1.0 * law(signal + deviation * spread, low, high) for deviation in NORMAL_QUANTILES)
        k = made / np.trapezoid(rates / len(NORMAL_QUANTILES), times)
        values = {"D": 1, "g": g, "level": level, "k": k, "d": 0, "low": low, "high": high, "stop": 0}
        settings = {"times": [1], "parameters": values, "initial": {"A": first}, "method": "leap", "progress": False}

        def look(runs, seed, settings=settings, made=made):
            result = sim.simulate(runs=runs, seed=seed, **settings)
            expected = np.array([made * result.counts[0, 0, 0].size])
            mean, variance = mean_and_variance(result.final_totals[:, 2:], expected, 1)
            excess, description = worst_excess(mean, expected, variance, SPLITTING)
            return excess, f"{description}\n{sim.MODEL_TEXT}\n{settings}"

        assert_in_two_looks(look, 100)


LEAPERS = (
    check_linear_leaps,
    check_cell_leaps,
    check_closed_leaps,
    check_linear_leaps,
    check_sparse_leaps,
    check_cell_leaps,
    check_driven_leaps,
    check_smooth_leaps,
    check_smooth_leaps,
)
