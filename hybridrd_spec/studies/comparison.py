"""Which threshold is safe for a model: hybrid ensembles held against an exact one.

A threshold is safe only if the evidence shows each difference to be small. Failing to show one is not enough.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from hybridrd_spec._errors import UsageError
from hybridrd_spec.studies import cluster, estimates
from hybridrd_spec.studies.plan import Plan, Request, axis_values
from hybridrd_spec.studies.report import number, table
from hybridrd_spec.studies.study import Outcome, Resources, carry_out

DEFAULT_RUNS = 200
_FEWEST_RUNS = 20  # below this the standard errors are themselves too rough to judge by

SAFE, DIFFERS, UNDECIDED = "safe", "differs", "undecided"


@dataclass(frozen=True)
class Difference:
    """One statistic under the exact and the hybrid method."""

    quantity: str  # such as "N, final" or "N, time average"
    statistic: str  # "mean", "spread" or "extinction"
    exact: float
    hybrid: float
    interval: tuple[float, float]  # of hybrid - exact, at 95 %
    margin: float  # the largest difference that counts as harmless
    verdict: str  # "safe", "differs" or "undecided"
    significant: bool  # beyond chance, however small


@dataclass(frozen=True)
class Trial:
    """The ensemble at one threshold."""

    threshold: float
    seed: int
    verdict: str
    speed_up: float  # processor time of the exact runs over that of these
    stochastic_share: float
    differences: tuple[Difference, ...]
    failure: str | None  # if runs failed; the verdict is then "differs"


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. Printing it gives the full report."""

    name: str
    runs: int
    seed: int
    trials: tuple[Trial, ...]  # by rising threshold

    @property
    def recommended(self) -> float | None:
        """The lowest threshold that is safe and has none above it that differs."""
        best = None
        for trial in reversed(self.trials):
            if trial.verdict == DIFFERS:
                break
            if trial.verdict == SAFE:
                best = trial.threshold
        return best

    def __repr__(self) -> str:
        lines = [f"{self.name}: hybrid against exact, {self.runs} runs each, seed {self.seed}"]
        for trial in self.trials:
            lines += ["", f"Threshold {trial.threshold:g}"]
            rows: list[tuple[str, ...]] = [("", "", "exact", "hybrid", "difference (95% interval)", "margin", "")]
            rows += [_row(difference) for difference in trial.differences]
            lines += [trial.failure] if trial.failure else [f"  {line}" for line in table(rows, 2)]
        overview = [("threshold", "verdict", "speed-up", "stochastic share")]
        overview += [
            (f"{trial.threshold:g}", trial.verdict, f"{number(trial.speed_up, 3)}x", f"{trial.stochastic_share:.1%}")
            for trial in self.trials
        ]
        return "\n".join([*lines, "", *table(overview, 2), "", self._advice()])

    def _advice(self) -> str:
        highest_bad = max((trial.threshold for trial in self.trials if trial.verdict == DIFFERS), default=-1)
        open_trials = [trial for trial in self.trials if trial.verdict == UNDECIDED and trial.threshold > highest_bad]
        for trial in self.trials:
            if trial.threshold == self.recommended:
                advice = f"Recommended threshold: {trial.threshold:g}."
                if trial.speed_up < 1.1:
                    return f"{advice} But it is hardly faster than the exact method here, so use --method ssa."
                advice += f" It is safe, and {number(trial.speed_up, 3)} times as fast as the exact method."
                lower = any(other.threshold < trial.threshold for other in open_trials)
                advice += " More runs may clear a lower one." * lower
                if biased := [f"{item.statistic} of {item.quantity}" for item in trial.differences if item.significant]:
                    advice += f"\nWithin the margin, it does shift these measurably: {'; '.join(biased)}."
                    advice += " If that matters, take a higher one, or lower --accuracy."
                return advice
        if open_trials:
            runs = min(_runs_to_decide(trial, self.runs) for trial in open_trials)
            return f"The runs are too few to tell which threshold is safe. Try --runs {runs}."
        return f"Threshold {highest_bad:g} differs from the exact method. Try higher ones, or use --method ssa."


def _row(difference: Difference) -> tuple[str, ...]:
    low, high = difference.interval
    scale = max(abs(difference.exact), abs(difference.hybrid), difference.margin)

    def shown(value: float, digits: int) -> str:
        return number(value if abs(value) > 1e-7 * scale or math.isnan(value) else 0, digits)  # hides round-off

    change = f"{shown(difference.hybrid - difference.exact, 3)} ({shown(low, 3)} to {shown(high, 3)})"
    values = (shown(difference.exact, 4), shown(difference.hybrid, 4), change, shown(difference.margin, 3))
    return (difference.quantity, difference.statistic, *values, difference.verdict)


def _runs_to_decide(trial: Trial, runs: int) -> int:
    """Enough runs to shrink each open interval to half its margin, and at least twice as many as now."""
    widths = [
        (item.interval[1] - item.interval[0]) / item.margin
        for item in trial.differences
        if item.verdict == UNDECIDED and item.margin > 0
    ]
    needed = DEFAULT_RUNS if runs < _FEWEST_RUNS else runs * max([2, *(width**2 for width in widths)])
    step = 10 ** (len(str(int(needed))) - 2)
    return math.ceil(needed / step) * step


def _samples(outcome: Outcome) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Each quantity's name, its value in every run, and whether zero means extinction."""
    about, arrays, times = outcome.plan.about, outcome.arrays, outcome.plan.jobs[0].times
    for name in (*about.species, *about.observables):
        if name in about.species:
            path = arrays["totals"][:, :, about.species.index(name)]
            final = arrays["final_totals"][:, about.species.index(name)]
        else:
            path = arrays["observables"][:, :, about.observables.index(name)]
            final = path[np.arange(len(path)), np.searchsorted(times, arrays["t_stop"], "right") - 1]
        yield f"{name}, final", final, name in about.species
        # A front that has crossed the lattice ends in the same state however fast it was; its average tells.
        held = np.where(times > arrays["t_stop"][:, None], final[:, None], path)
        if times[-1] > 0:
            yield f"{name}, time average", np.trapezoid(held, times) / times[-1], False


def judge(
    quantity: str, exact: np.ndarray, hybrid: np.ndarray, can_die: bool, accuracy: float, z_strict: float
) -> Iterator[Difference]:
    """`z_strict` widens the interval that must lie outside the margin, for the number of statistics looked at."""
    runs = len(exact)

    def difference(statistic: str, values: tuple[float, float], interval: Any, margin: float) -> Difference:
        (low, high), (wide_low, wide_high) = interval(estimates.Z95), interval(z_strict)
        verdict = UNDECIDED
        if runs >= _FEWEST_RUNS and -margin <= low and high <= margin:
            verdict = SAFE
        elif runs >= _FEWEST_RUNS and (wide_low > margin or wide_high < -margin):
            verdict = DIFFERS
        noise = 1e-4 * margin  # round-off in a conserved total is no difference
        significant = wide_low > noise or wide_high < -noise
        return Difference(quantity, statistic, *values, (low, high), margin, verdict, significant)

    size, deviation = abs(float(exact.mean())), estimates.spread(exact)[0]
    margins = {"mean": accuracy * max(size, 2 * deviation), "spread": accuracy * max(4 * deviation, size / 5)}
    for statistic, estimate in (("mean", estimates.mean), ("spread", estimates.spread)):
        (before, before_error), (after, after_error) = estimate(exact), estimate(hybrid)
        change, error = after - before, math.hypot(before_error, after_error)
        yield difference(
            statistic, (before, after), lambda z, c=change, e=error: (c - z * e, c + z * e), margins[statistic]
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
    if hybrid.failures:
        return Trial(threshold, hybrid.plan.seed, DIFFERS, speed_up, share, (), str(hybrid.error()))
    pairs = list(zip(_samples(exact), _samples(hybrid), strict=True))
    z_strict = NormalDist().inv_cdf(1 - 0.025 / sum(2 + can_die for (_, _, can_die), _ in pairs))
    differences = tuple(
        difference
        for (quantity, before, can_die), (_, after, _) in pairs
        for difference in judge(quantity, before, after, can_die, accuracy, z_strict)
    )
    verdicts = {difference.verdict for difference in differences}
    verdict = next(verdict for verdict in (DIFFERS, UNDECIDED, SAFE) if verdict in verdicts)
    return Trial(threshold, hybrid.plan.seed, verdict, speed_up, share, differences, None)


def compare(
    model: Any,
    thresholds: Iterable[float] = (10, 25, 100),
    *,
    accuracy: float = 0.05,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    **settings: Any,
) -> Comparison:
    """Hold hybrid ensembles against an exact one, as `hybridrd compare` does.

    accuracy: the error in a mean (relative) and in an extinction probability (absolute) that counts as harmless.
    The other arguments are those of `run_study`. `runs` is the model's if that is more than 200, else 200.

    Print the result for the report. Its `recommended` is a threshold, or None if none was shown to be safe.
    """
    thresholds = sorted(axis_values("thresholds", thresholds))
    if not 0 < accuracy < 1:
        raise UsageError(f"accuracy must lie between 0 and 1, such as 0.05 for 5 %, not {accuracy}")
    if settings.get("method") is not None or settings.get("threshold") is not None:
        raise UsageError("a comparison sets the method and the threshold itself; give it thresholds")
    request = replace(Request.of(model, settings, None), save="totals")
    if request.vary:
        raise UsageError("a comparison takes a model or the result of one ensemble, not a sweep")
    exact_plan = Plan(request.with_settings(method="ssa"), "totals")
    runs, seed = exact_plan.runs, exact_plan.seed
    if settings.get("runs") is None:
        runs = max(runs, DEFAULT_RUNS)
    if runs < 2:
        raise UsageError("a comparison needs at least 2 runs, and a verdict about 200")
    request = request.with_settings(runs=runs, seed=seed)
    # Each ensemble has its own seed, since the standard errors assume independent samples.
    plans = {
        threshold: Plan(request.with_settings(method="hybrid", threshold=threshold, seed=(seed + k) % 2**64), "totals")
        for k, threshold in enumerate(thresholds, 1)
    }
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connected(scheduler))
        resources = Resources(workers, client, progress, "Exact ")
        if exact_plan.seed_was_drawn:
            resources.announce(f"Drew the seed {seed}.")
        exact = carry_out(Plan(request.with_settings(method="ssa"), "totals"), None, False, resources)
        if exact.failures:
            raise exact.error()
        trials = []
        for threshold, plan in plans.items():
            hybrid = carry_out(plan, None, False, replace(resources, label=f"Threshold {threshold:g} "))
            trials.append(_trial(threshold, exact, hybrid, accuracy))
    return Comparison(request.model.about.name, runs, seed, tuple(trials))
