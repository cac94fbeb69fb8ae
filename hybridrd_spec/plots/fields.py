"""Lattices with two axes as snapshots, and those with three as slices. Each species and field has a row."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hybridrd_spec.plots import maps, style
from hybridrd_spec.plots.view import Layer, View

_PANEL_SLOPES = (0.4, 1.6)  # the least and the most height of a panel, over its width
_SNAPSHOTS = 4


@dataclass(frozen=True)
class _Plane:
    axes: tuple[str, str]
    index: dict[str, int]  # along the third axis, if there is one


def _planes(view: View, sample: int) -> list[_Plane]:
    """In three dimensions, the three planes through the box nearest to the particles' centre."""
    if len(view.axes) == 2:
        return [_Plane((view.axes[0], view.axes[1]), {})]
    counts = np.abs(np.nan_to_num(view.layer(view.in_boxes[0], sample).values))
    planes = []
    for first, second in itertools.combinations(range(3), 2):
        profile = counts.sum(axis=(first, second))
        centre = round(np.average(np.arange(len(profile)), weights=profile if profile.any() else None))
        if profile[centre] < profile.max() / 10:  # the centre of two colonies lies between them
            centre = int(profile.argmax())
        planes.append(_Plane((view.axes[first], view.axes[second]), {view.axes[3 - first - second]: centre}))
    return planes


def _read(view: View, name: str, plane: _Plane, sample: int) -> Layer:
    return view.layer(name, sample, mean=False, **plane.index)


def _all_planes(view: View, name: str, planes: list[_Plane], sample: int) -> Layer:
    """The values of one frame in a row, for choosing its colours."""
    layers = [_read(view, name, plane, sample) for plane in planes]
    return replace(layers[0], values=np.concatenate([layer.values.ravel() for layer in layers]))


def _heading(view: View, plane: _Plane, sample: int) -> str:
    cuts = [view.units.along(axis, view.data[axis].values[index]) for axis, index in plane.index.items()]
    return ", ".join([view.moment(sample), *cuts])


def _grid(view: View, planes: list[_Plane], rows: int, columns: int, side: float) -> tuple[Figure, np.ndarray]:
    slopes = np.array([view.edges(plane.axes[1])[-1] / view.edges(plane.axes[0])[-1] for plane in planes])
    widths = np.resize(1 / np.clip(slopes, *_PANEL_SLOPES), columns)  # at which all panels are equally high
    height = side / widths.mean()
    figure = style.new_figure(view.title(), max(columns * side + 1.3, 4.6), rows * (height + 0.35) + 0.9)
    figure.set_layout_engine("compressed")
    return figure, figure.subplots(rows, columns, squeeze=False, width_ratios=list(widths))


def _panel(view: View, axes: Axes, plane: _Plane, look: maps.Colouring) -> maps.Map:
    x_edges, y_edges = (view.edges(axis) for axis in plane.axes)
    axes.set(xlabel=view.units.axis(plane.axes[0]), ylabel=view.units.axis(plane.axes[1]))
    # A thin strip drawn to scale would show nothing.
    return maps.Map(axes, x_edges, y_edges, look, square=1 / 6 < y_edges[-1] / x_edges[-1] < 6)


def draw(view: View) -> Figure:
    flat = len(view.axes) == 2
    samples = view.samples(_SNAPSHOTS if flat else 1)
    planes = _planes(view, samples[-1])
    cells = [(plane, sample) for sample in samples for plane in planes]
    columns = 3 if not flat else len(cells) if len(cells) <= 5 else 4
    rows_each = -(-len(cells) // columns)
    figure, grid = _grid(view, planes, len(view.in_boxes) * rows_each, columns, 2.1 if columns > 2 else 3.2)
    panels = []
    for name, block in zip(view.in_boxes, grid.reshape(len(view.in_boxes), -1), strict=True):
        layers = [_read(view, name, *cell) for cell in cells]
        look = maps.colouring(layers)
        for axes, (plane, sample), layer in zip(block, cells, layers, strict=False):
            panels.append(_panel(view, axes, plane, look))
            panels[-1].show(layer)
            axes.set_title(_heading(view, plane, sample))
            if flat:
                axes.label_outer()
        for axes in block[len(cells) :]:
            axes.set_axis_off()
        maps.colour_bar(figure, block[columns - 1], look, view.label(name))
    style.legend(figure, maps.key(panels))
    return figure


def animation(view: View, samples: list[int]) -> tuple[Figure, Callable[[int], None]]:
    planes = _planes(view, samples[-1])
    count, flat = len(view.in_boxes), len(planes) == 1
    columns = min(count, 3) if flat else 3
    figure, grid = _grid(view, planes, -(-count // columns) if flat else count, columns, 3.6 if flat else 2.4)
    cells, free = [], iter(grid.flat)
    for name in view.in_boxes:
        look = maps.colouring(_all_planes(view, name, planes, sample) for sample in samples)
        block = [next(free) for _ in planes]
        cells += [(name, p, axes, _panel(view, axes, p, look)) for p, axes in zip(planes, block, strict=True)]
        maps.colour_bar(figure, block[-1], look, view.label(name))
    for axes in free:
        axes.set_axis_off()

    def show(sample: int) -> None:
        for name, plane, axes, panel in cells:
            panel.show(_read(view, name, plane, sample))
            axes.set_title(_heading(view, plane, sample))

    for sample in samples[:: max(1, len(samples) // 8)] + samples[-1:]:
        show(sample)  # to learn what the key must explain
    style.legend(figure, maps.key([panel for *_, panel in cells]))
    return figure, show
