"""Counts on a grid as colours, with the interface between the regimes as a line along the boxes' faces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hybridrd_spec.plots import style
from hybridrd_spec.plots.view import Field

# Empty stochastic boxes are white, so that a single particle stands out from none.
COLOURS = ListedColormap(colormaps["YlGnBu"](np.linspace(0.1, 1, 256))).with_extremes(under="white", bad=style.OUTSIDE)


def peak(counts: np.ndarray) -> float:
    return float(np.nanmax(counts, initial=0))


def scale(peaks: Sequence[float]) -> Normalize:
    """Linear, unless the highest of the frames' peaks would wash most others out, as a point source does."""
    top, typical = max(peaks) or 1, float(np.median([value for value in peaks if value] or [1]))
    if top > 20 * typical:
        return SymLogNorm(min(1, 10 ** np.floor(np.log10(typical) - 1)), linscale=0.5, vmin=0, vmax=top)
    return Normalize(0, top)


def colour_bar(figure: Figure, axes: Axes, norm: Normalize, species: str) -> None:
    # Attached to the panel, so that it is as tall as the map also when that is drawn to scale.
    beside = axes.inset_axes((1.04, 0, 0.045, 1))
    bar = figure.colorbar(ScalarMappable(norm, COLOURS), cax=beside, label=f"{species} per box", format="%g")
    bar.outline.set_visible(False)


def interface(field: Field, x_edges: np.ndarray, y_edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The faces between a mean-field and a stochastic box, as one line broken by NaN. Walls are no interface."""
    regime = np.where(np.isnan(field.counts), np.nan, field.mean_field)
    i, j = np.nonzero(np.abs(np.diff(regime, axis=0)) == 1)
    k, m = np.nonzero(np.abs(np.diff(regime, axis=1)) == 1)
    x = [np.r_[x_edges[i + 1], x_edges[k]], np.r_[x_edges[i + 1], x_edges[k + 1]]]
    y = [np.r_[y_edges[j], y_edges[m + 1]], np.r_[y_edges[j + 1], y_edges[m + 1]]]
    gaps = np.full(len(i) + len(k), np.nan)
    return np.column_stack([*x, gaps]).ravel(), np.column_stack([*y, gaps]).ravel()


class Map:
    """One panel, whose field can be replaced for the next frame. A field's first axis runs to the right."""

    def __init__(self, axes: Axes, x_edges: np.ndarray, y_edges: np.ndarray, norm: Normalize, square: bool) -> None:
        self.edges = x_edges, y_edges
        extent = (x_edges[0], x_edges[-1], y_edges[0], y_edges[-1])
        self.image = axes.imshow(
            [[0]], COLOURS, norm, origin="lower", extent=extent, aspect="equal" if square else "auto"
        )
        # Boxes keep their sharp edges for as long as each has a pixel.
        self.image.set_interpolation("nearest" if max(map(len, self.edges)) < 400 else "antialiased")
        (self.line,) = axes.plot([], [], color=style.INTERFACE, solid_capstyle="projecting", gid="interface")
        axes.spines[:].set_visible(True)
        self.has_interface = self.has_outside = self.has_empty = False

    def show(self, field: Field) -> None:
        empty = (field.counts == 0) & ~field.mean_field
        self.image.set_data(np.where(empty, -1.0, field.counts).T)
        x, y = interface(field, *self.edges)
        crowded = len(x) / 3 > 5 * sum(field.counts.shape)
        self.line.set(data=(x, y), linewidth=0.45 if crowded else 1.0, rasterized=len(x) > 100_000)
        self.has_interface |= bool(len(x))
        self.has_empty |= bool(empty.any())
        self.has_outside |= bool(np.isnan(field.counts).any())


def key(maps: Sequence[Map]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    if any(panel.has_interface for panel in maps):
        entries["interface"] = Line2D([], [], color=style.INTERFACE, linewidth=1)
    if any(panel.has_empty for panel in maps):
        entries["empty"] = Patch(facecolor="white", edgecolor=style.FAINT, linewidth=0.6)
    if any(panel.has_outside for panel in maps):
        entries["outside the domain"] = Patch(color=style.OUTSIDE)
    return entries
