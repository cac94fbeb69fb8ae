"""Counts or a field on a grid as colours, with the interface between the regimes as a line along the boxes' faces."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hybridrd_spec.plots import style
from hybridrd_spec.plots.view import Layer

# Empty stochastic boxes are white, so that a single particle stands out from none.
COLOURS = ListedColormap(colormaps["YlGnBu"](np.linspace(0.1, 1, 256))).with_extremes(under="white", bad=style.OUTSIDE)
_ONE_SIGN = colormaps["magma_r"].with_extremes(bad=style.OUTSIDE)
_BOTH_SIGNS = colormaps["RdBu_r"].with_extremes(bad=style.OUTSIDE)
_NEGLIGIBLE_SIGN = 1e-3  # of a field's size: the solver may leave this much below a true zero
_LEAST_RANGE = 1e-4  # of a field's size, so that the solver's error is not magnified


class Colouring(NamedTuple):
    colours: Colormap
    norm: Normalize


def peak(counts: np.ndarray) -> float:
    return float(np.nanmax(counts, initial=0))


def scale(peaks: Sequence[float]) -> Normalize:
    """Linear, unless the highest of the frames' peaks would wash most others out, as a point source does."""
    top, typical = max(peaks) or 1, float(np.median([value for value in peaks if value] or [1]))
    if top > 20 * typical:
        return SymLogNorm(min(1, 10 ** np.floor(np.log10(typical) - 1)), linscale=0.5, vmin=0, vmax=top)
    return Normalize(0, top)


def field_range(arrays: Sequence[np.ndarray]) -> tuple[float, float]:
    """From the least value to the largest, and never without a width."""
    known = [values for values in arrays if np.isfinite(values).any()] or [np.zeros(1)]
    low, high = min(float(np.nanmin(own)) for own in known), max(float(np.nanmax(own)) for own in known)
    size = max(abs(low), abs(high))
    if high - low <= _LEAST_RANGE * size:
        return low - (size or 1) / 10, high + (size or 1) / 10
    return low, high


def colouring(layers: Iterable[Layer]) -> Colouring:
    """One scale for all frames. That of a field with both signs has zero in its middle."""
    peaks, extremes, is_field = [], [], False
    for layer in layers:
        is_field = layer.is_field
        peaks.append(peak(layer.values))
        extremes.append(np.array([np.fmin.reduce(layer.values, None), np.fmax.reduce(layer.values, None)]))
    if not is_field:
        return Colouring(COLOURS, scale(peaks))
    low, high = field_range(extremes)
    size = max(-low, high)
    if min(-low, high) > _NEGLIGIBLE_SIGN * size:
        return Colouring(_BOTH_SIGNS, Normalize(-size, size))
    return Colouring(_ONE_SIGN, Normalize(low, high))


def colour_bar(figure: Figure, axes: Axes, look: Colouring, label: str) -> None:
    # Attached to the panel, so that it is as tall as the map also when that is drawn to scale.
    beside = axes.inset_axes((1.04, 0, 0.045, 1))
    bar = figure.colorbar(ScalarMappable(look.norm, look.colours), cax=beside, label=label, format="%g")
    bar.outline.set_visible(False)


def interface(layer: Layer, x_edges: np.ndarray, y_edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The faces between a mean-field and a stochastic box, as one line broken by NaN. Walls are no interface."""
    regime = np.where(np.isnan(layer.values), np.nan, layer.mean_field)
    i, j = np.nonzero(np.abs(np.diff(regime, axis=0)) == 1)
    k, m = np.nonzero(np.abs(np.diff(regime, axis=1)) == 1)
    x = [np.r_[x_edges[i + 1], x_edges[k]], np.r_[x_edges[i + 1], x_edges[k + 1]]]
    y = [np.r_[y_edges[j], y_edges[m + 1]], np.r_[y_edges[j + 1], y_edges[m + 1]]]
    gaps = np.full(len(i) + len(k), np.nan)
    return np.column_stack([*x, gaps]).ravel(), np.column_stack([*y, gaps]).ravel()


class Map:
    """One panel, whose layer can be replaced for the next frame. A layer's first axis runs to the right."""

    def __init__(self, axes: Axes, x_edges: np.ndarray, y_edges: np.ndarray, look: Colouring, square: bool) -> None:
        self.edges = x_edges, y_edges
        extent = (x_edges[0], x_edges[-1], y_edges[0], y_edges[-1])
        self.image = axes.imshow(
            [[0]], look.colours, look.norm, origin="lower", extent=extent, aspect="equal" if square else "auto"
        )
        # Boxes keep their sharp edges for as long as each has a pixel.
        self.image.set_interpolation("nearest" if max(map(len, self.edges)) < 400 else "antialiased")
        (self.line,) = axes.plot([], [], color=style.INTERFACE, solid_capstyle="projecting", gid="interface")
        axes.spines[:].set_visible(True)
        self.has_interface = self.has_empty = False
        self.outside: str | None = None

    def show(self, layer: Layer) -> None:
        empty = (layer.values == 0) & ~layer.mean_field
        self.image.set_data(np.where(empty, -1.0, layer.values).T)
        x, y = interface(layer, *self.edges)
        crowded = len(x) / 3 > 5 * sum(layer.values.shape)
        self.line.set(data=(x, y), linewidth=0.45 if crowded else 1.0, rasterized=len(x) > 100_000)
        self.has_interface |= bool(len(x))
        self.has_empty |= bool(empty.any())
        if np.isnan(layer.values).any():
            self.outside = layer.outside


def key(maps: Sequence[Map]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    if any(panel.has_interface for panel in maps):
        entries["interface"] = Line2D([], [], color=style.INTERFACE, linewidth=1)
    if any(panel.has_empty for panel in maps):
        entries["empty"] = Patch(facecolor="white", edgecolor=style.FAINT, linewidth=0.6)
    return entries | {panel.outside: Patch(color=style.OUTSIDE) for panel in maps if panel.outside}
