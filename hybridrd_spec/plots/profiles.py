"""Lattices with one axis: profiles coloured by regime, and space-time maps."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hybridrd_spec.plots import maps, style
from hybridrd_spec.plots.view import Layer, View

_UNEVEN_ROWS = 390  # for samples at uneven times; an image with more would be drawn blurred
_SAME_GAP = 1e-6
_FIELD_MARGIN = 0.08  # of its range, above and below
_CLOSE_UP = 14  # boxes on each side of the interface


def _interfaces(layer: Layer) -> np.ndarray:
    """The faces between the two regimes, as indices of edges."""
    return np.flatnonzero(np.abs(np.diff(np.where(np.isnan(layer.values), np.nan, layer.mean_field))) == 1) + 1


def _steps(edges: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)


def _full_height(axes: Axes) -> Any:
    return {"transform": axes.get_xaxis_transform(), "linewidth": 0}


def _paint_regimes(axes: Axes, view: View, layer: Layer) -> dict[str, Any]:
    """Each box as a bar in its regime's colour, on a tint that marks the regime of empty boxes too."""
    edges, inside = view.edges(view.axes[0]), np.isfinite(layer.values)
    key: dict[str, Any] = {}
    x, heights = _steps(edges, np.nan_to_num(layer.values))
    most = " in most runs" if layer.spread is not None and view.settings["method"] == "hybrid" else ""
    for name, colour, boxes in (
        (f"mean field{most}", style.MEAN_FIELD, inside & layer.mean_field),
        (f"stochastic{most}", style.STOCHASTIC, inside & ~layer.mean_field),
    ):
        if boxes.any():
            where = np.repeat(boxes, 2).tolist()
            axes.fill_between(x, 0, 1, where=where, color=colour, alpha=0.1, **_full_height(axes))
            key[name] = axes.fill_between(x, heights, where=where, color=colour, linewidth=0, gid=name)
    return key


def _paint_outside(axes: Axes, view: View, layer: Layer) -> dict[str, Any]:
    x, outside = _steps(view.edges(view.axes[0]), np.isnan(layer.values))
    if not outside.any():
        return {}
    return {
        layer.outside: axes.fill_between(x, 0, 1, where=outside.tolist(), color=style.OUTSIDE, **_full_height(axes))
    }


def _paint(axes: Axes, view: View, layer: Layer) -> dict[str, Any]:
    """All that it adds to the panel are collections, which the next frame removes."""
    edges = view.edges(view.axes[0])
    x, heights = _steps(edges, layer.values)
    key = {} if layer.is_field else _paint_regimes(axes, view, layer)
    if layer.is_field:
        axes.add_collection(LineCollection([np.column_stack([x, heights])], color=style.FIELD, gid="field"), False)
    key |= _paint_outside(axes, view, layer)
    if len(faces := _interfaces(layer)):
        width = 1.1 if len(faces) < 8 else 0.6
        axes.vlines(
            edges[faces], 0, 1, style.INTERFACE, transform=axes.get_xaxis_transform(), lw=width, gid="interface"
        )
        key["interface"] = Line2D([], [], color=style.INTERFACE, linewidth=1.1)
    if layer.spread is not None:
        low, high = (np.repeat(layer.values + sign * layer.spread, 2) for sign in (-1, 1))
        low = low if layer.is_field else np.maximum(low, 0)
        key["± SD"] = axes.fill_between(x, low, high, color=style.INK, alpha=0.2, linewidth=0)
    return key


def _frame(axes: Axes, view: View, name: str, drawn: list[np.ndarray]) -> dict[str, Any]:
    """Limits that hold the values drawn, labels and the threshold."""
    axes.set(xlim=view.edges(view.axes[0])[[0, -1]], xlabel=view.units.axis(view.axes[0]), ylabel=view.label(name))
    if name in view.fields:
        low, high = maps.field_range(drawn)
        axes.set_ylim(low - _FIELD_MARGIN * (high - low), high + _FIELD_MARGIN * (high - low))
        if low < 0 < high:
            axes.axhline(0, color=style.FAINT, linewidth=0.5, zorder=1)
        return {}
    top = 1.12 * max(map(maps.peak, drawn)) or 1
    axes.set_ylim(0, top)
    threshold = view.threshold(name)
    if threshold is None or threshold > top:
        return {}
    line = axes.axhline(threshold, color=style.INK, linewidth=0.8, linestyle=(0, (4, 3)))
    alike = len({view.threshold(name) for name in view.species}) == 1
    return {f"threshold, {threshold:g}" if alike else "threshold": line}


def _reach(layer: Layer) -> np.ndarray:
    """The values that painting it covers."""
    if layer.spread is None:
        return layer.values
    return np.array([layer.values + sign * np.nan_to_num(layer.spread) for sign in (-1, 1)])


def _snapshot(axes: Axes, view: View, name: str, sample: int) -> dict[str, Any]:
    layer = view.layer(name, sample)
    key, drawn = _paint(axes, view, layer), [_reach(layer)]
    if view.run is not None and view.runs > 1 and not view.alike:
        mean = view.layer(name, sample, mean=True).values
        label = "mean over runs" if view.all_reach(sample) else "mean of the runs still going"
        (key[label],) = axes.plot(view.data[view.axes[0]], mean, color=style.INK, linewidth=1.1)
        drawn.append(mean)
    axes.set_title(view.moment(sample))
    return key | _frame(axes, view, name, drawn)


def _series(axes: Axes, view: View, name: str, samples: list[int]) -> dict[str, Any]:
    """Several times as lines, with a dot where a line passes from one regime into the other."""
    edges, drawn, key, marks = view.edges(view.axes[0]), [], {}, {}
    for sample, shade in zip(samples, colormaps["viridis_r"](np.linspace(0.15, 1, len(samples))), strict=True):
        layer = view.layer(name, sample)
        (key[view.moment(sample)],) = axes.plot(*_steps(edges, layer.values), color=shade, linewidth=1.1)
        if len(faces := _interfaces(layer)):
            heights = (layer.values[faces - 1] + layer.values[faces]) / 2
            dots: Any = {"color": style.INTERFACE, "markersize": 3.5, "zorder": 3, "gid": "interface"}
            (marks["interface"],) = axes.plot(edges[faces], heights, "o", **dots)
        drawn.append(layer.values)
    return key | marks | _paint_outside(axes, view, layer) | _frame(axes, view, name, drawn)


def _profile(axes: Axes, view: View, name: str) -> dict[str, Any]:
    samples = view.samples(1)
    return _snapshot(axes, view, name, samples[0]) if len(samples) == 1 else _series(axes, view, name, samples)


def _rows_in_time(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sample that each row of an image shows, and the rows' edges. All rows have the same height."""
    gaps = np.diff(times)
    # Rows are centred on their samples. A last interval that is shorter than the others is cut off by the limits.
    step, rows = gaps[0] if len(gaps) else 1.0, np.arange(len(times))
    if len(gaps) > 1 and (not np.allclose(gaps[:-1], step, _SAME_GAP, 0) or gaps[-1] > step * (1 + _SAME_GAP)):
        heights, step = np.linspace(times[0], times[-1], _UNEVEN_ROWS, retstep=True)
        rows = np.searchsorted(times[:-1] + gaps / 2, heights)
    return rows, times[0] + (np.arange(len(rows) + 1) - 0.5) * step


def _history(figure: Figure, axes: Axes, view: View, name: str) -> dict[str, Any]:
    layer, times = view.layer(name, slice(view.last_sample + 1)), view.times[: view.last_sample + 1]
    rows, time_edges = _rows_in_time(times)
    look = maps.colouring(replace(layer, values=row) for row in layer.values)
    panel = maps.Map(axes, view.edges(view.axes[0]), time_edges, look, square=False)
    panel.show(replace(layer, values=layer.values[rows].T, mean_field=layer.mean_field[rows].T))
    axes.set(xlabel=view.units.axis(view.axes[0]), ylabel=view.units.axis("t"))
    axes.set(ylim=times[[0, -1]] if len(times) > 1 else (times[0], time_edges[-1]))
    maps.colour_bar(figure, axes, look, view.label(name))
    return maps.key([panel])


def _front(view: View, name: str) -> int | None:
    """The face of the steepest interface, if the lattice is long and has so few that a close-up tells more."""
    samples = view.samples(1)
    layer = view.layer(name, samples[0])
    faces = _interfaces(layer)
    if len(samples) > 1 or len(layer.values) < 5 * _CLOSE_UP or not 0 < len(faces) <= 6:
        return None
    around = [np.nan_to_num(layer.values[max(face - _CLOSE_UP, 0) : face + _CLOSE_UP]) for face in faces]
    return int(faces[np.argmax([np.ptp(counts) for counts in around])])


def _close_up(axes: Axes, view: View, name: str, face: int) -> None:
    _snapshot(axes, view, name, view.samples(1)[0])
    edges = view.edges(view.axes[0])[max(face - _CLOSE_UP, 0) : face + _CLOSE_UP + 1]
    axes.vlines(edges, 0, 1, "white", transform=axes.get_xaxis_transform(), linewidth=0.7, zorder=1.5)
    axes.set(xlim=edges[[0, -1]], title="Close-up of the interface")


def overview(view: View) -> Figure:
    key: dict[str, Any] = {}
    if len(view.in_boxes) == 1 and (face := _front(view, view.in_boxes[0])) is not None:
        (name,) = view.in_boxes
        figure = style.new_figure(view.title(), 7.6, 5.6)
        grid = figure.add_gridspec(2, 2, height_ratios=(1, 1.15), width_ratios=(1, 1.05))
        key = _profile(figure.add_subplot(grid[0, :]), view, name)
        _close_up(figure.add_subplot(grid[1, 0]), view, name, face)
        history = figure.add_subplot(grid[1, 1], title="Over time")
        key = _history(figure, history, view, name) | key
    else:
        figure = style.new_figure(view.title(), 8.4, 2.4 * len(view.in_boxes) + 0.9)
        rows = figure.subplots(len(view.in_boxes), 2, squeeze=False)
        for name, (left, right) in zip(view.in_boxes, rows, strict=True):
            key |= _profile(left, view, name) | _history(figure, right, view, name)
            right.set_title("Over time")
    style.legend(figure, _in_order(key))
    return figure


def _in_order(key: dict[str, Any]) -> dict[str, Any]:
    """Regimes and times first, whichever panel happened to need them."""
    rank = {"mean f": 0, "stocha": 1, "interf": 3, "thresh": 4}
    return dict(sorted(key.items(), key=lambda item: 2 if item[0].startswith("t =") else rank.get(item[0][:6], 5)))


def draw(view: View) -> Figure:
    figure, panels = style.panels(view.title(), len(view.in_boxes), 7.2, 2.5, most_columns=1)
    key: dict[str, Any] = {}
    for name, axes in zip(view.in_boxes, panels, strict=True):
        key |= _profile(axes, view, name)
    style.legend(figure, _in_order(key))
    return figure


def spacetime(view: View) -> Figure:
    figure, panels = style.panels(view.title(), len(view.in_boxes), 4, 3.2)
    key: dict[str, Any] = {}
    for name, axes in zip(view.in_boxes, panels, strict=True):
        key |= _history(figure, axes, view, name)
    style.legend(figure, key)
    return figure


def animation(view: View, samples: list[int]) -> tuple[Figure, Callable[[int], None]]:
    figure, panels = style.panels(view.title(), len(view.in_boxes), 7.2, 2.5, most_columns=1)
    frames = {name: {sample: view.layer(name, sample) for sample in samples} for name in view.in_boxes}
    key: dict[str, Any] = {}
    for name, axes in zip(view.in_boxes, panels, strict=True):
        drawn = [_reach(layer) for layer in frames[name].values()]
        # One frame of each mix of regimes tells what the key must explain.
        for layer in {(f.mean_field.any(), len(_interfaces(f)) > 0): f for f in frames[name].values()}.values():
            key |= _paint(axes, view, layer)
        key |= _frame(axes, view, name, drawn)
        if name in view.species and isinstance(norm := maps.scale(list(map(maps.peak, drawn))), maps.SymLogNorm):
            axes.set_yscale("symlog", linthresh=norm.linthresh, linscale=0.5)
            axes.yaxis.set_major_formatter("{x:g}")

    def show(sample: int) -> None:
        for name, axes in zip(view.in_boxes, panels, strict=True):
            for painted in list(axes.collections):
                painted.remove()
            _paint(axes, view, frames[name][sample])
        panels[0].set_title(view.moment(sample))

    style.legend(figure, _in_order(key))
    return figure, show
