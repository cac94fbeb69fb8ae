"""Lattices with one axis: profiles coloured by regime, and space-time maps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hybridrd_spec.plots import maps, style
from hybridrd_spec.plots.view import Field, View

_UNEVEN_ROWS = 390  # for samples at uneven times; an image with more would be drawn blurred
_SAME_GAP = 1e-6
_CLOSE_UP = 14  # boxes on each side of the interface


def _interfaces(field: Field) -> np.ndarray:
    """The faces between the two regimes, as indices of edges."""
    return np.flatnonzero(np.abs(np.diff(np.where(np.isnan(field.counts), np.nan, field.mean_field))) == 1) + 1


def _steps(edges: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)


def _paint(axes: Axes, view: View, field: Field) -> dict[str, Any]:
    """Each box as a bar in its regime's colour, on a tint that marks the regime of empty boxes too."""
    edges, inside = view.edges(view.axes[0]), np.isfinite(field.counts)
    key: dict[str, Any] = {}
    x, heights = _steps(edges, np.nan_to_num(field.counts))
    full_height: Any = {"transform": axes.get_xaxis_transform(), "linewidth": 0}
    most = " in most runs" if field.spread is not None and view.settings["method"] == "hybrid" else ""
    for name, colour, boxes in (
        (f"mean field{most}", style.MEAN_FIELD, inside & field.mean_field),
        (f"stochastic{most}", style.STOCHASTIC, inside & ~field.mean_field),
    ):
        if boxes.any():
            where = np.repeat(boxes, 2).tolist()
            axes.fill_between(x, 0, 1, where=where, color=colour, alpha=0.1, **full_height)
            key[name] = axes.fill_between(x, heights, where=where, color=colour, linewidth=0, gid=name)
    if not inside.all():
        where = np.repeat(~inside, 2).tolist()
        key["outside the domain"] = axes.fill_between(x, 0, 1, where=where, color=style.OUTSIDE, **full_height)
    if len(faces := _interfaces(field)):
        width = 1.1 if len(faces) < 8 else 0.6
        axes.vlines(edges[faces], 0, 1, style.INTERFACE, transform=full_height["transform"], lw=width, gid="interface")
        key["interface"] = Line2D([], [], color=style.INTERFACE, linewidth=1.1)
    if field.spread is not None:
        low, high = (np.repeat(field.counts + sign * field.spread, 2) for sign in (-1, 1))
        key["± SD"] = axes.fill_between(x, np.maximum(low, 0), high, color=style.INK, alpha=0.2, linewidth=0)
    return key


def _frame(axes: Axes, view: View, species: str, top: float) -> dict[str, Any]:
    """Limits, labels and the threshold."""
    top = 1.12 * top or 1
    axes.set(xlim=view.edges(view.axes[0])[[0, -1]], ylim=(0, top), xlabel=view.axes[0], ylabel=f"{species} per box")
    threshold = view.threshold(species)
    if threshold is None or threshold > top:
        return {}
    line = axes.axhline(threshold, color=style.INK, linewidth=0.8, linestyle=(0, (4, 3)))
    alike = len({view.threshold(name) for name in view.species}) == 1
    return {f"threshold, {threshold:g}" if alike else "threshold": line}


def _top(field: Field) -> float:
    return maps.peak(field.counts if field.spread is None else field.counts + np.nan_to_num(field.spread))


def _snapshot(axes: Axes, view: View, species: str, sample: int) -> dict[str, Any]:
    field = view.field(species, sample)
    key, top = _paint(axes, view, field), _top(field)
    if view.run is not None and view.runs > 1 and not view.alike:
        mean = view.field(species, sample, mean=True).counts
        name = "mean over runs" if view.all_reach(sample) else "mean of the runs still going"
        (key[name],) = axes.plot(view.data[view.axes[0]], mean, color=style.INK, linewidth=1.1)
        top = max(top, maps.peak(mean))
    axes.set_title(f"t = {view.times[sample]:.4g}")
    return key | _frame(axes, view, species, top)


def _series(axes: Axes, view: View, species: str, samples: list[int]) -> dict[str, Any]:
    """Several times as lines, with a dot where a line passes from one regime into the other."""
    edges, top, key, marks = view.edges(view.axes[0]), 0.0, {}, {}
    for sample, shade in zip(samples, colormaps["viridis_r"](np.linspace(0.15, 1, len(samples))), strict=True):
        field = view.field(species, sample)
        (key[f"t = {view.times[sample]:.4g}"],) = axes.plot(*_steps(edges, field.counts), color=shade, linewidth=1.1)
        if len(faces := _interfaces(field)):
            heights = (field.counts[faces - 1] + field.counts[faces]) / 2
            dots: Any = {"color": style.INTERFACE, "markersize": 3.5, "zorder": 3, "gid": "interface"}
            (marks["interface"],) = axes.plot(edges[faces], heights, "o", **dots)
        top = max(top, maps.peak(field.counts))
    return key | marks | _frame(axes, view, species, top)


def _profile(axes: Axes, view: View, species: str) -> dict[str, Any]:
    samples = view.samples(1)
    return _snapshot(axes, view, species, samples[0]) if len(samples) == 1 else _series(axes, view, species, samples)


def _rows_in_time(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sample that each row of an image shows, and the rows' edges. All rows have the same height."""
    gaps = np.diff(times)
    # Rows are centred on their samples. A last interval that is shorter than the others is cut off by the limits.
    step, rows = gaps[0] if len(gaps) else 1.0, np.arange(len(times))
    if len(gaps) > 1 and (not np.allclose(gaps[:-1], step, _SAME_GAP, 0) or gaps[-1] > step * (1 + _SAME_GAP)):
        heights, step = np.linspace(times[0], times[-1], _UNEVEN_ROWS, retstep=True)
        rows = np.searchsorted(times[:-1] + gaps / 2, heights)
    return rows, times[0] + (np.arange(len(rows) + 1) - 0.5) * step


def _history(figure: Figure, axes: Axes, view: View, species: str) -> dict[str, Any]:
    field, times = view.field(species, slice(view.last_sample + 1)), view.times[: view.last_sample + 1]
    rows, time_edges = _rows_in_time(times)
    norm = maps.scale([maps.peak(row) for row in field.counts])
    panel = maps.Map(axes, view.edges(view.axes[0]), time_edges, norm, square=False)
    panel.show(Field(field.counts[rows].T, field.mean_field[rows].T))
    axes.set(xlabel=view.axes[0], ylabel="t", ylim=times[[0, -1]] if len(times) > 1 else (times[0], time_edges[-1]))
    maps.colour_bar(figure, axes, norm, species)
    return maps.key([panel])


def _front(view: View, species: str) -> int | None:
    """The face of the steepest interface, if the lattice is long and has so few that a close-up tells more."""
    samples = view.samples(1)
    field = view.field(species, samples[0])
    faces = _interfaces(field)
    if len(samples) > 1 or len(field.counts) < 5 * _CLOSE_UP or not 0 < len(faces) <= 6:
        return None
    around = [np.nan_to_num(field.counts[max(face - _CLOSE_UP, 0) : face + _CLOSE_UP]) for face in faces]
    return int(faces[np.argmax([np.ptp(counts) for counts in around])])


def _close_up(axes: Axes, view: View, species: str, face: int) -> None:
    _snapshot(axes, view, species, view.samples(1)[0])
    edges = view.edges(view.axes[0])[max(face - _CLOSE_UP, 0) : face + _CLOSE_UP + 1]
    axes.vlines(edges, 0, 1, "white", transform=axes.get_xaxis_transform(), linewidth=0.7, zorder=1.5)
    axes.set(xlim=edges[[0, -1]], title="Close-up of the interface")


def overview(view: View) -> Figure:
    key: dict[str, Any] = {}
    if len(view.species) == 1 and (face := _front(view, view.species[0])) is not None:
        (species,) = view.species
        figure = style.new_figure(view.title(), 7.6, 5.6)
        grid = figure.add_gridspec(2, 2, height_ratios=(1, 1.15), width_ratios=(1, 1.05))
        key = _profile(figure.add_subplot(grid[0, :]), view, species)
        _close_up(figure.add_subplot(grid[1, 0]), view, species, face)
        history = figure.add_subplot(grid[1, 1], title="Over time")
        key = _history(figure, history, view, species) | key
    else:
        figure = style.new_figure(view.title(), 8.4, 2.4 * len(view.species) + 0.9)
        rows = figure.subplots(len(view.species), 2, squeeze=False)
        for species, (left, right) in zip(view.species, rows, strict=True):
            key |= _profile(left, view, species) | _history(figure, right, view, species)
            right.set_title("Over time")
    style.legend(figure, _in_order(key))
    return figure


def _in_order(key: dict[str, Any]) -> dict[str, Any]:
    """Regimes and times first, whichever panel happened to need them."""
    rank = {"mean f": 0, "stocha": 1, "interf": 3, "thresh": 4}
    return dict(sorted(key.items(), key=lambda item: 2 if item[0].startswith("t =") else rank.get(item[0][:6], 5)))


def draw(view: View) -> Figure:
    figure, panels = style.panels(view.title(), len(view.species), 7.2, 2.5, most_columns=1)
    key: dict[str, Any] = {}
    for species, axes in zip(view.species, panels, strict=True):
        key |= _profile(axes, view, species)
    style.legend(figure, _in_order(key))
    return figure


def spacetime(view: View) -> Figure:
    figure, panels = style.panels(view.title(), len(view.species), 4, 3.2)
    key: dict[str, Any] = {}
    for species, axes in zip(view.species, panels, strict=True):
        key |= _history(figure, axes, view, species)
    style.legend(figure, key)
    return figure


def animation(view: View, samples: list[int]) -> tuple[Figure, Callable[[int], None]]:
    figure, panels = style.panels(view.title(), len(view.species), 7.2, 2.5, most_columns=1)
    frames = {species: {sample: view.field(species, sample) for sample in samples} for species in view.species}
    key: dict[str, Any] = {}
    for species, axes in zip(view.species, panels, strict=True):
        peaks = [_top(field) for field in frames[species].values()]
        # One frame of each mix of regimes tells what the key must explain.
        for field in {(f.mean_field.any(), len(_interfaces(f)) > 0): f for f in frames[species].values()}.values():
            key |= _paint(axes, view, field)
        key |= _frame(axes, view, species, max(peaks))
        if isinstance(norm := maps.scale(peaks), maps.SymLogNorm):
            axes.set_yscale("symlog", linthresh=norm.linthresh, linscale=0.5)
            axes.yaxis.set_major_formatter("{x:g}")

    def show(sample: int) -> None:
        for species, axes in zip(view.species, panels, strict=True):
            for painted in list(axes.collections):
                painted.remove()
            _paint(axes, view, frames[species][sample])
        panels[0].set_title(f"t = {view.times[sample]:.4g}")

    style.legend(figure, _in_order(key))
    return figure, show
