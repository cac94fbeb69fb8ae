"""Lattices with two axes as snapshots, and those with three as slices. Each species has a row."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hybridrd_spec.plots import maps, style
from hybridrd_spec.plots.view import Field, View

_SNAPSHOTS = 4


@dataclass(frozen=True)
class _Plane:
    axes: tuple[str, str]
    index: dict[str, int]  # along the third axis, if there is one


def _planes(view: View, sample: int) -> list[_Plane]:
    """In three dimensions, the three planes through the box nearest to the particles' centre."""
    if len(view.axes) == 2:
        return [_Plane((view.axes[0], view.axes[1]), {})]
    counts = np.nan_to_num(view.field(view.species[0], sample).counts)
    planes = []
    for first, second in itertools.combinations(range(3), 2):
        profile = counts.sum(axis=(first, second))
        centre = round(np.average(np.arange(len(profile)), weights=profile if profile.any() else None))
        if profile[centre] < profile.max() / 10:  # the centre of two colonies lies between them
            centre = int(profile.argmax())
        planes.append(_Plane((view.axes[first], view.axes[second]), {view.axes[3 - first - second]: centre}))
    return planes


def _read(view: View, species: str, plane: _Plane, sample: int) -> Field:
    return view.field(species, sample, mean=False, **plane.index)


def _heading(view: View, plane: _Plane, sample: int) -> str:
    cuts = [f"{axis} = {view.data[axis].values[index]:g}" for axis, index in plane.index.items()]
    return ", ".join([f"t = {view.times[sample]:.4g}", *cuts])


def _grid(view: View, planes: list[_Plane], rows: int, columns: int, side: float) -> tuple[Figure, np.ndarray]:
    tallest = max(view.edges(plane.axes[1])[-1] / view.edges(plane.axes[0])[-1] for plane in planes)
    height = side * float(np.clip(tallest, 0.4, 1.6))
    figure = style.new_figure(view.title(), max(columns * side + 1.3, 4.6), rows * (height + 0.35) + 0.9)
    figure.set_layout_engine("compressed")
    return figure, figure.subplots(rows, columns, squeeze=False)


def _panel(view: View, axes: Axes, plane: _Plane, norm: maps.Normalize) -> maps.Map:
    x_edges, y_edges = (view.edges(axis) for axis in plane.axes)
    axes.set(xlabel=plane.axes[0], ylabel=plane.axes[1])
    # A thin strip drawn to scale would show nothing.
    return maps.Map(axes, x_edges, y_edges, norm, square=1 / 6 < y_edges[-1] / x_edges[-1] < 6)


def draw(view: View) -> Figure:
    flat = len(view.axes) == 2
    samples = view.samples(_SNAPSHOTS if flat else 1)
    planes = _planes(view, samples[-1])
    cells = [(plane, sample) for sample in samples for plane in planes]
    columns = 3 if not flat else len(cells) if len(cells) <= 5 else 4
    rows_each = -(-len(cells) // columns)
    figure, grid = _grid(view, planes, len(view.species) * rows_each, columns, 2.1 if columns > 2 else 3.2)
    panels = []
    for species, block in zip(view.species, grid.reshape(len(view.species), -1), strict=True):
        fields = [_read(view, species, *cell) for cell in cells]
        norm = maps.scale([maps.peak(field.counts) for field in fields])
        for axes, (plane, sample), field in zip(block, cells, fields, strict=False):
            panels.append(_panel(view, axes, plane, norm))
            panels[-1].show(field)
            axes.set_title(_heading(view, plane, sample))
            if flat:
                axes.label_outer()
        for axes in block[len(cells) :]:
            axes.set_axis_off()
        maps.colour_bar(figure, block[columns - 1], norm, species)
    style.legend(figure, maps.key(panels))
    return figure


def animation(view: View, samples: list[int]) -> tuple[Figure, Callable[[int], None]]:
    planes = _planes(view, samples[-1])
    count, flat = len(view.species), len(planes) == 1
    columns = min(count, 3) if flat else 3
    figure, grid = _grid(view, planes, -(-count // columns) if flat else count, columns, 3.6 if flat else 2.4)
    cells, free = [], iter(grid.flat)
    for species in view.species:
        peaks = [max(maps.peak(_read(view, species, plane, sample).counts) for plane in planes) for sample in samples]
        norm, block = maps.scale(peaks), [next(free) for _ in planes]
        cells += [(species, p, axes, _panel(view, axes, p, norm)) for p, axes in zip(planes, block, strict=True)]
        maps.colour_bar(figure, block[-1], norm, species)
    for axes in free:
        axes.set_axis_off()

    def show(sample: int) -> None:
        for species, plane, axes, panel in cells:
            panel.show(_read(view, species, plane, sample))
            axes.set_title(_heading(view, plane, sample))

    for sample in samples[:: max(1, len(samples) // 8)] + samples[-1:]:
        show(sample)  # to learn what the key must explain
    style.legend(figure, maps.key([panel for *_, panel in cells]))
    return figure, show
