"""What a comparison found, and the report and the advice that follow from it."""

import math
from dataclasses import dataclass

from hybridrd_spec.studies.reference import EXACT
from hybridrd_spec.studies.report import number, table

DEFAULT_RUNS = 200
FEWEST_RUNS = 20  # below this the standard errors are themselves too rough to judge by
_WORTHWHILE_SPEED_UP = 1.1

SAFE, DIFFERS, UNDECIDED = "safe", "differs", "undecided"


@dataclass(frozen=True)
class Difference:
    """One statistic under the reference, which is usually exact, and under the method on trial."""

    quantity: str  # such as "N, final" or "N, time average"
    statistic: str  # "mean", "spread" or "extinction"
    exact: float
    hybrid: float  # under the method on trial
    interval: tuple[float, float]  # of hybrid - exact, at 95 %
    margin: float  # the largest difference that counts as harmless
    verdict: str  # "safe", "differs" or "undecided"
    significant: bool  # beyond chance, however small


@dataclass(frozen=True)
class Trial:
    """The ensemble at one threshold, or that of `leap`."""

    threshold: float  # infinite for `leap`
    seed: int
    verdict: str
    speed_up: float  # processor time of the reference over that of these
    stochastic_share: float
    differences: tuple[Difference, ...]
    failure: str | None  # if runs failed; the verdict is then "differs"
    noise: bool = False
    method: str = "hybrid"

    @property
    def name(self) -> str:
        return f"{self.threshold:g}{' with noise' * self.noise}" if self.method == "hybrid" else self.method


def _above_last_difference(trials: tuple[Trial, ...], verdict: str) -> list[Trial]:
    """A threshold counts for nothing if a higher one differs."""
    highest_bad = max((trial.threshold for trial in trials if trial.verdict == DIFFERS), default=-1)
    return [trial for trial in trials if trial.verdict == verdict and trial.threshold > highest_bad]


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. Printing it gives the full report."""

    name: str
    runs: int
    seed: int
    trials: tuple[Trial, ...]  # without noise, by rising threshold
    noisy_trials: tuple[Trial, ...] = ()
    reference: str = EXACT  # or "noise"
    leap: Trial | None = None  # unless it was left out

    @property
    def recommended(self) -> float | None:
        """The lowest threshold that is safe without noise, and has none above it that differs."""
        return next((trial.threshold for trial in _above_last_difference(self.trials, SAFE)), None)

    @property
    def best(self) -> Trial | None:
        """The cheapest hybrid trial that is safe, with or without noise."""
        return max(self._candidates(SAFE), key=lambda trial: trial.speed_up, default=None)

    @property
    def fastest(self) -> Trial | None:
        """The cheaper of `best` and `leap`, of those that are safe."""
        safe = [trial for trial in (self.best, self.leap) if trial and trial.verdict == SAFE]
        return max(safe, key=lambda trial: trial.speed_up, default=None)

    @property
    def _reference_name(self) -> str:
        return "the exact method" if self.reference == EXACT else "the noisy reference"

    def _candidates(self, verdict: str) -> list[Trial]:
        return _above_last_difference(self.trials, verdict) + _above_last_difference(self.noisy_trials, verdict)

    def __repr__(self) -> str:
        trials = sorted(self.trials + self.noisy_trials, key=lambda trial: trial.threshold)
        column, against = "exact", "exact"
        if self.reference != EXACT:
            column, against = "reference", f"hybrid with noise at threshold {trials[-1].threshold:g}"
        highest, methods = trials[-1], "hybrid and leap" if self.leap else "hybrid"
        trials += [self.leap] if self.leap else []
        lines = [f"{self.name}: {methods} against {against}, {self.runs} runs each, seed {self.seed}"]
        for trial in trials:
            lines += ["", "Method leap" if trial is self.leap else f"Threshold {trial.name}"]
            rows: list[tuple[str, ...]] = [("", "", column, trial.method, "difference (95% interval)", "margin", "")]
            rows += [_row(difference) for difference in trial.differences]
            lines += [trial.failure] if trial.failure else [f"  {line}" for line in table(rows, 2)]
        overview = [("threshold", "verdict", "speed-up", "stochastic share")]
        overview += [
            (trial.name, trial.verdict, f"{number(trial.speed_up, 3)}x", f"{trial.stochastic_share:.1%}")
            for trial in trials
        ]
        return "\n".join([*lines, "", *table(overview, 2), "", self._advice(highest), *self._advice_on_leaps()])

    def _advice_on_leaps(self) -> list[str]:
        """Only if leaps are, or may be, better than any threshold."""
        leap, best = self.leap, self.best
        least = _WORTHWHILE_SPEED_UP if self.reference == EXACT else 0.0
        if not leap or leap.verdict == DIFFERS or not leap.speed_up > max(best.speed_up if best else 0.0, least):
            return []
        speed = f"{number(leap.speed_up, 3)} times as fast as {self._reference_name}"
        if leap.verdict == SAFE:
            return [f"The best choice is --method leap. It is safe, keeps all the noise, and is {speed}."]
        runs = _runs_to_decide(leap, self.runs)
        return [f"--method leap keeps all the noise, and is {speed}. To tell whether it is safe, try --runs {runs}."]

    def _advice(self, highest: Trial) -> str:
        if best := self.best:
            return self._recommendation(best)
        if open_trials := self._candidates(UNDECIDED):
            runs = min(_runs_to_decide(trial, self.runs) for trial in open_trials)
            advice = f"The runs are too few to tell which threshold is safe. Try --runs {runs}."
            if self.trials and all(trial.noise for trial in open_trials):
                return f"Without noise the hybrid method differs, so use --noise. {advice}"
            return advice
        return f"Threshold {highest.name} differs from {self._reference_name}. Try higher ones, or use --method ssa."

    def _recommendation(self, best: Trial) -> str:
        advice = f"Recommended threshold: {best.threshold:g}{', with --noise' * best.noise}."
        if self.reference != EXACT:
            advice += " It agrees with the noisy reference, which has not itself been held against the exact method."
        elif best.speed_up < _WORTHWHILE_SPEED_UP:
            remedy = "" if self._advice_on_leaps() else ", so use --method ssa"
            return f"{advice} But it is hardly faster than the exact method here{remedy}."
        else:
            advice += f" It is safe, and {number(best.speed_up, 3)} times as fast as the exact method."
        open_trials = self._candidates(UNDECIDED)
        if any(other.threshold < best.threshold for other in open_trials):
            advice += " More runs may clear a lower one."
        elif best.noise and not all(other.noise for other in open_trials):
            advice += " More runs may clear one without noise."
        if biased := [f"{item.statistic} of {item.quantity}" for item in best.differences if item.significant]:
            advice += f"\nWithin the margin, it does shift these measurably: {'; '.join(biased)}."
            remedy = "take a higher one" if best.noise else "add --noise, take a higher one"
            advice += f" If that matters, {remedy}, or lower --accuracy."
        return advice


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
    needed = DEFAULT_RUNS if runs < FEWEST_RUNS else runs * max([2, *(width**2 for width in widths)])
    step = 10 ** (len(str(int(needed))) - 2)
    return math.ceil(needed / step) * step
