"""Totals and the other quantities over time: the mean over runs, in a band that holds most of them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hybridrd_spec.plots import maps, style
from hybridrd_spec.plots.view import View
from hybridrd_spec.studies.quantities import PARAMETERS

_FEWEST_FOR_BAND = 10  # percentiles of fewer runs mean little, so those are drawn one by one


def _paths(view: View, name: str) -> np.ndarray:
    """(run, time), for the runs that are drawn."""
    quantity = view.quantities[name]
    paths = view.data[quantity.kind.paths].isel({quantity.kind.label: quantity.column}).values
    return paths[[view.run or 0]] if view.run_was_asked or view.alike else paths


def _curve(axes: Axes, times: np.ndarray, paths: np.ndarray, colour: str, in_steps: bool) -> Line2D:
    """A parameter is drawn `in_steps`: it keeps each value until the next sample."""
    step: Any
    step, drawstyle = ("post", "steps-post") if in_steps else (None, "default")
    reached = np.isfinite(paths).any(axis=0)
    times, paths = times[reached], paths[:, reached]
    if len(paths) >= _FEWEST_FOR_BAND and len(times):
        low, high = np.nanpercentile(paths, (5, 95), axis=0)
        axes.fill_between(times, low, high, step=step, color=colour, alpha=0.2, linewidth=0)
    elif len(paths) > 1:
        axes.plot(times, paths.T, color=colour, alpha=0.4, linewidth=0.6, drawstyle=drawstyle)
    return axes.plot(times, np.nanmean(paths, axis=0), color=colour, drawstyle=drawstyle)[0]


def draw(view: View) -> Figure:
    paths = {name: _paths(view, name) for name in view.quantities}
    # Species share a panel as long as none is flattened by another.
    peaks = [peak for name in view.species if (peak := maps.peak(paths[name]))] or [1]
    together = 1 < len(view.species) <= 6 and max(peaks) < 15 * min(peaks)
    groups = [view.species] if together else [[name] for name in view.species]
    groups += [[name] for name in view.quantities if name not in view.species]
    going, runs = view.runs_going(), len(next(iter(paths.values())))
    thinning = runs > 1 and going[-1] < runs

    count = len(groups) + thinning
    title = view.title(None if view.run_was_asked else f"{view.runs} runs")
    figure, panels = style.panels(title, count, *((6.4, 3.2) if count == 1 else (3.7, 2.6)))
    key: dict[str, Any] = {}
    for group, axes in zip(groups, panels, strict=False):
        in_steps = view.quantities[group[0]].kind == PARAMETERS
        colours = {name: style.colour(list(paths).index(name)) for name in group}
        lines = {name: _curve(axes, view.times, paths[name], colours[name], in_steps) for name in group}
        if len(group) > 1:
            key |= lines
        axes.set_ylabel("total" if len(group) > 1 else view.sum_label(group[0]))
        if group[0] in view.species:
            axes.set_ylim(0, 1.05 * axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1)
    if thinning:
        panels[-1].step(view.times, going, where="post", color=style.INK)
        panels[-1].set(ylabel="runs still going", ylim=(0, 1.05 * runs))
    for axes in panels:
        axes.set(xlabel=view.units.axis("t"), xlim=(view.t_start, view.times[-1] or 1))
    if runs > 1:
        key["mean of the runs still going" if thinning else "mean"] = Line2D([], [], color=style.FAINT)
        if runs >= _FEWEST_FOR_BAND:
            key["middle 90 % of runs"] = Patch(color=style.FAINT, alpha=0.25, linewidth=0)
        else:
            key["single runs"] = Line2D([], [], color=style.FAINT, alpha=0.5, linewidth=0.6)
    style.legend(figure, key)
    return figure
