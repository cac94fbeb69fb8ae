"""The Fisher front: its profile, and its speed against lattice spacing, carrying capacity and threshold."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import published
from ensembles import EXACT, LEAP, MEAN_FIELD, Estimate, Plan, label, mean
from report import BLUE, GREEN, GREY, ORANGE, PINK, Report, cell, legend_below, panels

# By the first of these times the front has forgotten its initial shape.
START, END = 20, 60


def study(plan: Plan, report: Report) -> None:
    profiles(plan, report)
    figure, (left, middle, right) = panels(1, 3, sharey=True)
    figure.set_figheight(4.4)
    against_spacing(plan, report, left)
    against_capacity(plan, report, middle)
    against_threshold(plan, report, right)
    left.set(ylabel="front speed", ylim=(1.1, None))
    for axes in figure.axes:
        axes.legend(frameon=False, fontsize=8, loc="lower right", ncols=2, columnspacing=1)
    report.picture("speeds", figure)


def profiles(plan: Plan, report: Report) -> None:
    figure, grid = panels(3, 2, sharex=True, sharey="row")
    for row, capacity in zip(grid, (10, 25, 50), strict=True):
        settings: dict[str, Any] = {"parameters": {"Omega": capacity}, "t_end": END, "save_every": END, "save": "full"}
        smooth = plan.simulate("fisher", MEAN_FIELD, **settings)
        x = smooth.coordinates["x"]
        for axes, threshold in zip(row, (EXACT, 25), strict=True):
            counts = plan.simulate("fisher", threshold, **settings)["N"][:, -1]
            average, error = counts.mean(axis=0), counts.std(axis=0, ddof=1) / np.sqrt(plan.runs)
            axes.plot(x, counts[0], color=ORANGE, linewidth=0.8, label="one run")
            axes.plot(x, average, color=BLUE, label=f"mean of {plan.runs} runs ± standard error")
            axes.fill_between(x, average - error, average + error, color=BLUE, alpha=0.3, linewidth=0)
            axes.plot(x, smooth["N"][0, -1], "--", color=GREY, label="mean field")
            axes.set_title(f"Ω = {capacity}, {label(threshold)}, t = {END}", loc="left")
        row[0].set_ylabel("particles per box")
    for axes in grid[-1]:
        axes.set(xlabel="x", xlim=(0, 160))
    legend_below(figure, grid[0, 0])
    report.picture("fronts", figure)


@cache
def speed(plan: Plan, threshold: float, capacity: float, h: float) -> Estimate:
    """Behind the front the density is the capacity, so the total grows at capacity times speed."""
    result = plan.simulate("fisher", threshold, parameters={"Omega": capacity, "h": h}, t_end=END, save_every=START)
    totals = result.totals[:, :, 0]
    return mean((totals[:, -1] - totals[:, 1]) / ((END - START) * capacity))


def draw(axes: Any, x: Sequence[float], speeds: Sequence[Estimate], name: str, colour: str, style: str = ".-") -> None:
    values, errors = zip(*speeds, strict=True)
    axes.errorbar(x, values, errors, fmt=style, color=colour, label=name, linewidth=1, markerfacecolor="none")


def log_axis(axes: Any, name: str, ticks: Sequence[float], title: str) -> None:
    axes.set(xscale="log", xlabel=name)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.set_title(title, loc="left")


def against_spacing(plan: Plan, report: Report, axes: Any) -> None:
    spacings = (0.5, 1, 2) if plan.quick else (0.25, 0.5, 1, 2)
    curves = {
        "exact": [speed(plan, EXACT, 80, h) for h in spacings],
        "Θ = 10": [speed(plan, 10, 80, h) for h in spacings],
        "Θ = 16h": [speed(plan, 16 * h, 80, h) for h in spacings],
        "mean field": [speed(plan, MEAN_FIELD, 80, h) for h in spacings],
    }
    for (name, speeds), colour in zip(curves.items(), (BLUE, ORANGE, GREEN, GREY), strict=True):
        draw(axes, spacings, speeds, name, colour)
    log_axis(axes, "lattice spacing h", spacings, "80 particles per unit length")
    rows = [[f"{h:g}", *(cell(speeds[i], 3) for speeds in curves.values())] for i, h in enumerate(spacings)]
    report.table("speed-spacing", ["h", *curves], rows)


def against_capacity(plan: Plan, report: Report, axes: Any) -> None:
    capacities = (10, 25, 50, 100) if plan.quick else (10, 25, 50, 100, 1000)
    curves = {
        label(threshold): [speed(plan, threshold, capacity, 1) for capacity in capacities]
        for threshold in (EXACT, 100, 25, 10, MEAN_FIELD)
    }
    for (name, speeds), colour in zip(curves.items(), (BLUE, PINK, GREEN, ORANGE, GREY), strict=True):
        draw(axes, capacities, speeds, name, colour)
    independent = [published.INDEPENDENT_SPEED[capacity] for capacity in capacities]
    draw(axes, capacities, independent, "independent", "black", "s")
    log_axis(axes, "carrying capacity Ω", capacities, "h = 1")

    smooth = curves.pop(label(MEAN_FIELD))[-1]
    curves[label(LEAP)] = [speed(plan, LEAP, capacity, 1) for capacity in capacities]
    rows = [
        [f"{capacity}", cell(independent[i], 3), *(cell(speeds[i], 3) for speeds in curves.values())]
        for i, capacity in enumerate(capacities)
    ]
    rows.append(["mean field", cell(published.INDEPENDENT_MEAN_FIELD_SPEED, 3), cell(smooth, 3), "", "", "", ""])
    report.table("speed-capacity", ["Ω", "independent", *curves], rows)


def against_threshold(plan: Plan, report: Report, axes: Any) -> None:
    thresholds = (2, 5, 10, 25, 50, 100)
    speeds = {threshold: speed(plan, threshold, 100, 1) for threshold in (*thresholds, EXACT)}
    independent = published.INDEPENDENT_SPEED[100]
    draw(axes, thresholds, [speeds[threshold] for threshold in thresholds], "hybrid", ORANGE)
    axes.axhline(speeds[EXACT].value, color=BLUE, linewidth=1, label="exact")
    axes.axhline(independent.value, color="black", linewidth=1, linestyle=":", label="independent")
    fine = np.geomspace(thresholds[0], thresholds[-1])
    axes.plot(fine, [published.paper_speed(threshold) for threshold in fine], "--", color=GREY, label="the paper's fit")
    log_axis(axes, "threshold Θ", thresholds, "Ω = 100, h = 1")
    rows = [
        [label(threshold), f"{published.paper_speed(threshold):.2f}", cell(ours, 3), cell(ours.minus(independent), 3)]
        for threshold, ours in speeds.items()
    ]
    report.table("speed-threshold", ["Method", "paper's fit", "hybridrd", "hybridrd − independent exact"], rows)
