"""Predators invade their prey: the three outcomes, how often each species dies out, and what the runs cost."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import published
from ensembles import EXACT, LEAP, MEAN_FIELD, Estimate, Plan, label, mean
from report import BLUE, GREY, ORANGE, Report, cell, legend_below, panels

# The paper counts extinctions at the first time and times its runs to the second. One ensemble serves both.
CENSUS, END = 80, 100
BATCHES = 8


@dataclass
class Runs:
    times: np.ndarray
    totals: np.ndarray  # (run, time, species); NaN once the predators are gone, which stops a run
    final_totals: np.ndarray  # (run, species)
    t_stop: np.ndarray
    events: np.ndarray
    seconds: Estimate  # CPU time for each run

    def extinct(self) -> np.ndarray:
        """(run, species). Prey that outlive the predators cannot die, so a stopped run's fate is settled."""
        at_census = self.totals[:, np.abs(self.times - CENSUS).argmin()]
        return np.where(self.t_stop[:, None] <= CENSUS, self.final_totals, at_census) == 0


def study(plan: Plan, report: Report) -> None:
    smooth = plan.simulate("invasion", MEAN_FIELD, save="full")
    draw_mean_field(report, smooth)
    ensembles = {threshold: timed_runs(plan, threshold) for threshold in (EXACT, LEAP, 100, 50, 25, 10)}
    draw_outcomes(report, ensembles, boxes=len(smooth.coordinates["x"]), birth_rate=smooth.parameters["a"])
    extinction_table(report, ensembles)
    timing_table(report, ensembles)


def timed_runs(plan: Plan, threshold: float) -> Runs:
    """The ensemble is run in batches, whose scatter gives the standard error of the time."""
    plan.simulate("invasion", threshold, runs=1, t_end=0.1)  # compiling is not timed
    results, seconds = [], []
    for batch, members in enumerate(np.array_split(range(plan.runs), min(BATCHES, plan.runs // 2))):
        start = time.process_time()
        results.append(plan.simulate("invasion", threshold, batch=batch, runs=len(members), t_end=END))
        seconds.append((time.process_time() - start) / len(members))
    names = ("totals", "final_totals", "t_stop", "events")
    joined = {name: np.concatenate([getattr(result, name) for result in results]) for name in names}
    return Runs(times=results[0].times, seconds=mean(np.array(seconds)), **joined)


def draw_mean_field(report: Report, result: Any) -> None:
    figure, row = panels(1, 2, sharey=True)
    for axes, species, name in zip(row, result.species, ("prey", "predators"), strict=True):
        axes.plot(result.times, result[species][0, :, 0], color=BLUE, label="first box")
        axes.plot(result.times, result[species][0, :, -1], color=ORANGE, label="last box")
        axes.axhline(1, color=GREY, linestyle=":", label="one particle")
        axes.set(xlabel="t", yscale="log", ylim=(1e-4, 1e3))
        axes.set_title(f"mean field: {name}", loc="left")
    row[0].set_ylabel("particles per box")
    legend_below(figure, row[0])
    report.picture("invasion-mean-field", figure)


def draw_outcomes(report: Report, ensembles: dict[float, Runs], boxes: int, birth_rate: float) -> None:
    figure, grid = panels(3, 2, sharex="row", sharey=True)
    for column, threshold in zip(grid.T, (EXACT, 10), strict=True):
        runs = ensembles[threshold]
        no_prey, no_predators = runs.extinct().T
        outcomes = {
            "lasting cycles": ~no_prey & ~no_predators,
            "both lost": no_prey,
            "prey unchecked": no_predators & ~no_prey,
        }
        for axes, (outcome, happened) in zip(column, outcomes.items(), strict=True):
            axes.set_title(f"{label(threshold)}: {outcome}, {happened.sum()} of {len(happened)} runs", loc="left")
            axes.set(yscale="log", ylim=(0.5 / boxes, 1e4))
            if not happened.any():
                continue
            run = happened.argmax()
            axes.plot(runs.times, runs.totals[run, :, 0] / boxes, color=BLUE, label="prey")
            axes.plot(runs.times, runs.totals[run, :, 1] / boxes, color=ORANGE, label="predators")
            if outcome == "prey unchecked":
                later = np.array([0, 10 / birth_rate])
                expected = runs.final_totals[run, 0] / boxes * np.exp(birth_rate * later)
                axes.plot(runs.t_stop[run] + later, expected, "--", color=BLUE, label="prey expected after the stop")
        column[-1].set_xlabel("t")
    for axes in grid[:, 0]:
        axes.set_ylabel("mean per box")
    legend_below(figure, *grid.flat)
    report.picture("invasion-outcomes", figure)


def extinction_table(report: Report, ensembles: dict[float, Runs]) -> None:
    rows = []
    for threshold, runs in ensembles.items():
        paper = published.PAPER_EXTINCTION.get(threshold, (None, None))
        ours = [mean(lost) for lost in runs.extinct().T]
        independent = published.INDEPENDENT_EXTINCTION.get(threshold, (None, None))
        by_species = zip(paper, independent, ours, strict=True)
        rows.append([label(threshold), *(cell(value, 2) for values in by_species for value in values)])
    sources = ("paper", "independent", "hybridrd")
    header = [f"{species}: {source}" for species in ("Prey", "Predators") for source in sources]
    report.table("extinction", ["Method", *header], rows)


def timing_table(report: Report, ensembles: dict[float, Runs]) -> None:
    rows = []
    for threshold, runs in ensembles.items():
        hours = published.PAPER_HOURS.get(threshold)
        paper = ["", ""] if hours is None else [f"{hours:.1f}", f"{published.PAPER_HOURS[EXACT] / hours:.1f}"]
        seconds = Estimate(256 * runs.seconds.value, 256 * runs.seconds.error)
        gain = Estimate(1) if threshold == EXACT else ensembles[EXACT].seconds.over(runs.seconds)
        rows.append([label(threshold), *paper, cell(seconds, 1), cell(gain, 1), cell(mean(runs.events / 1e6), 2)])
    header = ["Paper: hours", "Paper: speed-up", "hybridrd: CPU seconds", "hybridrd: speed-up", "Million events a run"]
    report.table("timing", ["Method", *header], rows)
