"""Which method is safe for a model: hybrid ensembles, with and without noise, and leaps, held against a reference.

A threshold is safe only if the evidence shows each difference to be small. Failing to show one is not enough.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.checks import checked_choice, checked_switch
from hybridrd_spec.studies import cluster, estimates
from hybridrd_spec.studies.plan import Plan, Request, axis_values
from hybridrd_spec.studies.quantities import PARAMETERS, SPECIES, by_label, left_to_chance, tabulated
from hybridrd_spec.studies.reference import AUTOMATIC, EXACT, REFERENCES, can_try_leaps, choose_reference
from hybridrd_spec.studies.study import Outcome, Resources, carry_out
from hybridrd_spec.studies.verdicts import (
    DEFAULT_RUNS,
    DIFFERS,
    FEWEST_RUNS,
    SAFE,
    UNDECIDED,
    Comparison,
    Difference,
    Trial,
)


def _samples(outcome: Outcome) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Each quantity's name, its value in every run, and whether zero means extinction."""
    plan, times = outcome.plan, outcome.plan.jobs[0].times
    arrays = outcome.arrays
    if start := plan.jobs[0].start:  # the runs that had ended are the same under every method
        going = start.is_going[[start.source_of(run) for run in range(plan.runs)]]
        arrays = {name: values[going] for name, values in arrays.items()}
    for name, quantity in by_label(tabulated(plan.model)).items():
        if quantity.kind == PARAMETERS and quantity.name not in left_to_chance(plan.model):
            continue
        path, final = quantity.paths(arrays), quantity.finals(arrays)
        yield f"{name}, final", final, quantity.kind == SPECIES
        # A front that has crossed the lattice ends in the same state however fast it was; its average tells.
        held = np.where(times > arrays["t_stop"][:, None], final[:, None], path)
        if len(times) > 1:
            yield f"{name}, time average", np.trapezoid(held, times) / (times[-1] - times[0]), False


def judge(
    quantity: str, exact: np.ndarray, hybrid: np.ndarray, can_die: bool, accuracy: float, z_strict: float
) -> Iterator[Difference]:
    """`z_strict` widens the interval that must lie outside the margin, for the number of statistics looked at."""
    runs = len(exact)

    def difference(statistic: str, values: tuple[float, float], interval: Any, margin: float) -> Difference:
        (low, high), (wide_low, wide_high) = interval(estimates.Z95), interval(z_strict)
        verdict = UNDECIDED
        if runs >= FEWEST_RUNS and -margin <= low and high <= margin:
            verdict = SAFE
        elif runs >= FEWEST_RUNS and (wide_low > margin or wide_high < -margin):
            verdict = DIFFERS
        noise = 1e-4 * margin  # round-off in a conserved total is no difference
        significant = wide_low > noise or wide_high < -noise
        return Difference(quantity, statistic, *values, (low, high), margin, verdict, significant)

    size, deviation = abs(float(exact.mean())), estimates.spread(exact)[0]
    margins = {"mean": accuracy * max(size, 2 * deviation), "spread": accuracy * max(4 * deviation, size / 5)}
    for statistic, estimate in (("mean", estimates.mean), ("spread", estimates.spread)):
        (before, before_error), (after, after_error) = estimate(exact), estimate(hybrid)
        change, error = after - before, math.hypot(before_error, after_error)
        # One ensemble may have no spread, so the error is only as sure as that of the other alone.
        yield difference(
            statistic, (before, after), partial(estimates.interval, change, error, runs), margins[statistic]
        )
    if can_die:
        died, died_exactly = int((hybrid == 0).sum()), int((exact == 0).sum())
        yield difference(
            "extinction",
            (died_exactly / runs, died / runs),
            lambda z: estimates.proportion_difference(died, died_exactly, runs, z),
            accuracy,
        )


def _trial(threshold: float, exact: Outcome, hybrid: Outcome, accuracy: float) -> Trial:
    speed_up = exact.seconds / hybrid.seconds if hybrid.seconds else math.nan
    share = float(np.nan_to_num(hybrid.arrays["stochastic_share"]).mean())
    noise = hybrid.plan.jobs[0].settings["noise"]
    if hybrid.failures:
        return Trial(threshold, hybrid.plan.seed, DIFFERS, speed_up, share, (), str(hybrid.error()), noise)
    pairs = list(zip(_samples(exact), _samples(hybrid), strict=True))
    z_strict = NormalDist().inv_cdf(1 - 0.025 / sum(2 + can_die for (_, _, can_die), _ in pairs))
    differences = tuple(
        difference
        for (quantity, before, can_die), (_, after, _) in pairs
        for difference in judge(quantity, before, after, can_die, accuracy, z_strict)
    )
    verdicts = {difference.verdict for difference in differences}
    verdict = next(verdict for verdict in (DIFFERS, UNDECIDED, SAFE) if verdict in verdicts)
    return Trial(threshold, hybrid.plan.seed, verdict, speed_up, share, differences, None, noise)


def _hybrid_plan(request: Request, threshold: float, noise: bool, seed: int) -> Plan:
    return Plan(request.with_settings(method="hybrid", threshold=threshold, noise=noise, seed=seed % 2**64), "totals")


def compare(
    model: Any,
    thresholds: Iterable[float] = (10, 25, 100),
    *,
    accuracy: float = 0.05,
    reference: str = AUTOMATIC,
    leap: bool = True,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    **settings: Any,
) -> Comparison:
    """Hold hybrid ensembles, and one of the method "leap", against an exact one, as `hybridrd compare` does.

    accuracy: the error in a mean (relative) and in an extinction probability (absolute) that counts as harmless.
    reference: "ssa"; "noise", for the hybrid method with noise at the highest threshold; or "auto", which takes that
        only if the exact runs would need hours.
    leap: False leaves that method out. So does a model that cannot leap, or whose leaps would need hours.
    noise: True or False tries the thresholds only so. By default each is tried both ways.
    The other arguments are those of `run_study`. `runs` is the model's if that is more than 200, else 200.

    Print the result for the report. Its `best` is the cheapest hybrid trial that was shown to be safe, or None;
    `fastest` also considers the leaps.
    """
    thresholds = sorted(axis_values("thresholds", thresholds))
    if not 0 < accuracy < 1:
        raise UsageError(f"accuracy must lie between 0 and 1, such as 0.05 for 5 %, not {accuracy}")
    checked_choice("reference", reference, REFERENCES)
    leap = checked_switch("leap", leap)
    noises = (False, True) if settings.get("noise") is None else (checked_switch("noise", settings["noise"]),)
    if settings.get("method") is not None or settings.get("threshold") is not None:
        raise UsageError("a comparison sets the method and the threshold itself; give it thresholds")
    request = replace(Request.of(model, settings, None), save="totals")
    if request.vary:
        raise UsageError("a comparison takes a model or the result of one ensemble, not a sweep")
    if not request.model.about.species:
        raise UsageError("this model has fields alone, so every method gives the same. There is nothing to compare.")
    exact_plan = Plan(request.with_settings(method="ssa"), "totals")
    runs, seed = exact_plan.runs, exact_plan.seed
    start = exact_plan.jobs[0].start
    if settings.get("runs") is None and not (start and start.runs > 1):
        runs = max(runs, DEFAULT_RUNS)
    if runs < 2 or (start and sum(start.is_going[start.source_of(run)] for run in range(runs)) < 2):
        raise UsageError("a comparison needs at least 2 runs, and a verdict about 200")
    request = request.with_settings(runs=runs, seed=seed)
    # Each ensemble has its own seed, since the standard errors assume independent samples.
    plans = {
        (threshold, noise): _hybrid_plan(request, threshold, noise, seed + k + noise * len(thresholds))
        for noise in noises
        for k, threshold in enumerate(thresholds, 1)
    }
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connected(scheduler))
        resources = Resources(workers, client, progress, "Exact ")
        if exact_plan.seed_was_drawn:
            resources.announce(f"Drew the seed {seed}.")
        reference = choose_reference(reference, request, resources.announce)
        if reference == EXACT:
            exact = carry_out(Plan(request.with_settings(method="ssa"), "totals"), None, False, resources)
        else:
            plan = _hybrid_plan(request, thresholds[-1], True, seed)
            exact = carry_out(plan, None, False, replace(resources, label="Reference "))
        if exact.failures:
            raise exact.error()
        trials: dict[bool, list[Trial]] = {False: [], True: []}
        for (threshold, noise), plan in plans.items():
            label = f"Threshold {threshold:g}{' with noise' * noise} "
            hybrid = carry_out(plan, None, False, replace(resources, label=label))
            trials[noise].append(_trial(threshold, exact, hybrid, accuracy))
        leaping = request.with_settings(method="leap", noise=False, seed=(seed + 2 * len(thresholds) + 1) % 2**64)
        leap_trial = None
        if leap and can_try_leaps(leaping, reference, resources.announce):
            outcome = carry_out(Plan(leaping, "totals"), None, False, replace(resources, label="Leap "))
            leap_trial = replace(_trial(math.inf, exact, outcome, accuracy), method="leap")
    name = request.model.about.name
    return Comparison(name, runs, seed, tuple(trials[False]), tuple(trials[True]), reference, leap_trial)
