import math
import re

import numpy as np
import pytest

from hybridrd_spec import compare
from hybridrd_spec.studies.comparison import Comparison, Trial, judge


def verdicts(exact, hybrid):
    return {item.statistic: item.verdict for item in judge("N", exact, hybrid, True, 0.05, 2.7)}


def test_a_threshold_that_hides_extinction_is_rejected(box):
    # From three individuals, with births twice as fast as deaths, one line in eight dies out.
    found = compare(box, [100, 2], runs=6000, seed=1, t_end=3, parameters={"b": 2})
    low, high = found.trials
    assert (low.threshold, low.verdict, high.verdict, found.recommended) == (2, "differs", "safe", 100)
    extinction = next(item for item in low.differences if item.statistic == "extinction")
    expected = ((math.e**3 - 1) / (2 * math.e**3 - 1)) ** 3
    assert abs(extinction.exact - expected) < 4 * math.sqrt(expected * (1 - expected) / 6000)
    assert (extinction.hybrid, extinction.verdict) == (0, "differs")
    assert "Recommended threshold: 100" in str(found)


def test_few_runs_recommend_nothing_and_ask_for_more(box):
    found = compare(box, [100], runs=30, seed=1)
    assert found.recommended is None
    assert int(re.search(r"too few to tell.*--runs (\d+)", str(found))[1]) > 1000


def test_the_speed_up_compares_processor_time(box):
    (trial,) = compare(box, [10], runs=20, seed=1, parameters={"n0": 1e6}).trials
    assert trial.speed_up > 1 and trial.stochastic_share == 0  # 600,000 events in a run against none


def test_each_kind_of_difference_is_caught_alone():
    rng = np.random.default_rng(1)
    exact, other = rng.normal(100, 10, (2, 4000))
    assert set(verdicts(exact, other).values()) == {"safe"}
    assert verdicts(exact, other + 8) == {"mean": "differs", "spread": "safe", "extinction": "safe"}
    assert verdicts(exact, 50 + other / 2) == {"mean": "safe", "spread": "differs", "extinction": "safe"}
    dying, lingering = np.where(exact < 90, 0, exact), np.where(other < 90, 1e-3, other)
    assert verdicts(dying, lingering) == {"mean": "safe", "spread": "safe", "extinction": "differs"}


def test_a_harmless_but_real_shift_is_pointed_out():
    exact, other = np.random.default_rng(1).normal(100, 10, (2, 4000))
    trial = Trial(10, 1, "safe", 3, 0.5, tuple(judge("N, final", exact, other + 2, True, 0.05, 2.7)), None)
    assert "measurably: mean of N, final." in str(Comparison("model", 4000, 1, (trial,)))


def test_wrong_verdicts_are_rare():
    rng = np.random.default_rng(2)
    alarms = sum("differs" in verdicts(*rng.exponential(1, (2, 40))).values() for _ in range(1000))
    assert alarms <= 25
    # A mean that is off by just over the margin passes at most 2.5 % of the time: 25, and three standard errors.
    passes = sum(verdicts(*rng.normal([[100], [105.01]], 10, (2, 200)))["mean"] == "safe" for _ in range(1000))
    assert passes <= 40


def test_the_interval_from_few_runs_covers_the_difference_95_times_in_100():
    trials = 1000
    samples = np.random.default_rng(3).normal(100, 10, (trials, 4))
    intervals = (next(judge("N", exact, np.full(4, 100.0), False, 0.05, 2.7)).interval for exact in samples)
    covered = sum(low <= 0 <= high for low, high in intervals)
    assert abs(covered - 0.95 * trials) < 4 * math.sqrt(0.95 * 0.05 * trials)


def test_a_conserved_total_is_safe_despite_round_off():
    exact = np.full(200, 540.0)
    assert set(verdicts(exact, exact + np.linspace(-1e-12, 1e-12, 200)).values()) == {"safe"}


@pytest.mark.parametrize(
    ("found", "recommended", "advice"),
    [
        (("safe", "safe", "safe"), 10, "Recommended threshold: 10"),
        (("undecided", "safe", "undecided"), 25, "More runs may clear a lower one"),
        (("safe", "differs", "safe"), 100, "Recommended threshold: 100"),
        (("safe", "differs", "undecided"), None, "too few to tell"),
        (("undecided", "differs", "differs"), None, "Try higher ones"),
    ],
)
def test_recommendation(found, recommended, advice):
    trials = [Trial(at, 1, verdict, 3, 0.5, (), None) for at, verdict in zip((10, 25, 100), found, strict=True)]
    comparison = Comparison("model", 200, 1, tuple(trials))
    assert comparison.recommended == recommended
    assert advice in str(comparison)


@pytest.mark.parametrize(
    "wrong",
    [
        {"thresholds": []},
        {"thresholds": [-1]},
        {"accuracy": 5},
        {"runs": 1},
        {"method": "pde"},
        {"reference": "pde"},
        {"noise": 1},
    ],
)
def test_wrong_comparisons(box, wrong):
    with pytest.raises(ValueError, match=next(iter(wrong)).rstrip("s")):
        compare(box, **wrong)


def test_the_cheapest_safe_trial_is_recommended_with_or_without_noise():
    plain = (Trial(10, 1, "differs", 90, 0, (), None), Trial(100, 2, "safe", 2, 0.5, (), None))
    noisy = (Trial(10, 3, "safe", 8, 0, (), None, True), Trial(100, 4, "safe", 1.5, 0.5, (), None, True))
    comparison = Comparison("model", 200, 1, plain, noisy)
    assert (comparison.best, comparison.recommended) == (noisy[0], 100)
    assert "Recommended threshold: 10, with --noise." in str(comparison)


def test_a_spread_that_only_noise_gives_is_found(box):
    settings = {"runs": 1500, "seed": 1, "parameters": {"n0": 300, "b": 1}}
    found = compare(box, [25], **settings)
    assert (found.trials[0].verdict, found.noisy_trials[0].verdict) == ("differs", "safe")
    assert found.best.noise and found.recommended is None
    assert compare(box, [25], noise=True, **settings).trials == ()


def test_an_exact_ensemble_that_is_out_of_reach_is_announced_and_replaced(box, capsys):
    found = compare(box, [25], runs=100, seed=1, parameters={"n0": 1e11})
    # Each of the 6e10 deaths of a run takes some tens of nanoseconds.
    assert 20 <= float(re.search(r"would take about (\d+) hours", capsys.readouterr().err)[1]) <= 47
    assert found.reference == "noise" and "against hybrid with noise" in str(found)
    spread = next(item for item in found.trials[0].differences if item.statistic == "spread")
    assert spread.exact == pytest.approx(math.sqrt(1e11 * (math.e - 1)) / math.e, rel=4.5 / math.sqrt(200))


def test_leaps_are_weighed_beside_the_thresholds(box):
    found = compare(box, [25], noise=False, runs=1000, seed=1, parameters={"n0": 5e4})
    assert (found.best, found.fastest, found.leap.method) == (None, found.leap, "leap")
    assert "Method leap" in str(found) and "The best choice is --method leap" in str(found)
    assert compare(box, [25], noise=False, leap=False, runs=20, seed=1).leap is None


@pytest.mark.parametrize(
    ("verdict", "speed_up", "advice"),
    [("safe", 9, "best choice"), ("undecided", 9, "To tell whether"), ("safe", 2, None), ("differs", 9, None)],
)
def test_leaps_are_recommended_only_if_they_may_beat_every_threshold(verdict, speed_up, advice):
    leap = Trial(math.inf, 2, verdict, speed_up, 1, (), None, method="leap")
    comparison = Comparison("model", 200, 1, (Trial(10, 1, "safe", 3, 0.5, (), None),), leap=leap)
    assert (comparison.fastest is leap) == (advice == "best choice")
    assert (advice or "Recommended threshold: 10") in str(comparison).splitlines()[-1]


@pytest.mark.slow
def test_a_model_that_cannot_leap_is_compared_without(capsys):
    model = {"domain": {"shape": [4]}, "species": {"N": {"diffusion": "N", "initial": 3}}}
    assert compare(model, [25], noise=False, runs=2, seed=1, t_end=0.1).leap is None
    assert "Leaps are left out, since method leap cannot move N" in capsys.readouterr().err
