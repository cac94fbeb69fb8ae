"""Predator and prey from a uniform start: noise puts the boxes out of step, and the mean cycle fades."""

from typing import Any

import numpy as np
import published
from ensembles import EXACT, LEAP, MEAN_FIELD, Estimate, Plan, label, mean
from report import BLUE, GREY, ORANGE, Report, cell, legend_below, panels

PROFILE_TIME = 4.1
DECIMALS = (2, 2, 1, 1)
SPECIES = (("prey", BLUE), ("predators", ORANGE))


def study(plan: Plan, report: Report) -> None:
    figure, grid = panels(4, 2, sharex="col", sharey="col", width_ratios=(2, 3))
    rows = []
    for (left, right), threshold in zip(grid, (EXACT, 25, 10, MEAN_FIELD), strict=True):
        ensemble = plan.simulate("predator_prey", threshold, save="summary")
        first = plan.simulate("predator_prey", threshold, save="full", runs=1)
        per_box = ensemble.totals / len(ensemble.coordinates["x"])
        draw_profile(left, ensemble, first)
        left.set_title(f"{label(threshold)}: t = {PROFILE_TIME}", loc="left")
        right.plot(ensemble.times, per_box[0, :, 0], color=BLUE, linewidth=0.7, alpha=0.6)
        right.plot(ensemble.times, per_box[:, :, 0].mean(axis=0), color=BLUE, linewidth=2)
        if threshold == MEAN_FIELD:
            right.plot(ensemble.times, per_box[0, :, 1], color=ORANGE, linewidth=2)
        right.axhline(ensemble.parameters["c"] / ensemble.parameters["b"], color=GREY, linestyle=":", label="c/b")
        right.set_title(f"{label(threshold)}: spatial mean", loc="left")

        sources = {
            "paper": published.PAPER_OSCILLATION[threshold],
            "independent": published.INDEPENDENT_OSCILLATION.get(threshold),
            "**hybridrd**": statistics(ensemble),
        }
        if threshold not in (EXACT, MEAN_FIELD):
            sources["**with noise**"] = statistics(plan.simulate("predator_prey", threshold, batch=1, noise=True))
        rows += [[label(threshold), name, *map(cell, values, DECIMALS)] for name, values in sources.items() if values]
        if threshold == EXACT:
            leapt = statistics(plan.simulate("predator_prey", LEAP))
            rows.append([label(LEAP), "**hybridrd**", *map(cell, leapt, DECIMALS)])
    grid[-1, 0].set_xlabel("x")
    grid[-1, 1].set_xlabel("t")
    legend_below(figure, *grid[0])
    report.picture("oscillation", figure)
    report.table("oscillation", ["Method", "Source", "Mean prey", "Mean predators", "SD prey", "SD predators"], rows)


def draw_profile(axes: Any, ensemble: Any, first: Any) -> None:
    x, sample = ensemble.coordinates["x"], np.abs(ensemble.times - PROFILE_TIME).argmin()
    for s, (name, colour) in enumerate(SPECIES):
        axes.plot(x, first.counts[0, sample, s], color=colour, linewidth=0.7, alpha=0.6, label=f"{name}, one run")
        axes.plot(x, ensemble.counts_mean[sample, s], color=colour, linewidth=2, label=f"{name}, mean of the runs")
    axes.set_ylabel("particles per box")


def statistics(ensemble: Any) -> tuple[Estimate, ...]:
    """The mean of each species per box, and then the standard deviation of each."""
    per_box = ensemble.totals / len(ensemble.coordinates["x"])
    means, spreads = zip(*(moments(ensemble.times, per_box[:, :, s]) for s in range(2)), strict=True)
    return (*means, *spreads)


def moments(times: np.ndarray, series: np.ndarray) -> tuple[Estimate, Estimate]:
    """Mean and standard deviation of series[run, time], over time and runs. Only runs are independent."""

    def over_time(values: np.ndarray) -> np.ndarray:
        return np.trapezoid(values, times) / (times[-1] - times[0])

    average = mean(over_time(series))
    variance = mean(over_time((series - average.value) ** 2))
    spread = variance.value**0.5
    return average, Estimate(spread, variance.error / (2 * spread))
