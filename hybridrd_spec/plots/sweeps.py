"""Sweeps: final totals and extinction against one parameter, or two."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, NullLocator

from hybridrd_spec.plots import maps, style
from hybridrd_spec.plots.view import View
from hybridrd_spec.studies import estimates
from hybridrd_spec.studies.quantities import FIELDS, PARAMETERS, SPECIES

_MARKERS = "os^Dv"
_MOST_LINES = len(_MARKERS)  # a second parameter with more values than this makes a heat map


@dataclass(frozen=True)
class _Response:
    label: str
    values: np.ndarray  # (first parameter, second parameter, 3): the estimate and its 95 % interval
    is_probability: bool = False


def _responses(view: View, data: Any, shape: tuple[int, int]) -> Iterator[_Response]:
    # By the two parameters, the run and whatever follows that.
    arrays = {name: own.values.reshape(*shape, *own.shape[own.dims.index("run") :]) for name, own in data.items()}
    extinctions = []
    for name, quantity in view.quantities.items():
        finals, good = quantity.finals(arrays), quantity.is_known(arrays)
        if quantity.kind == PARAMETERS and view.in_boxes and len(np.unique(finals[good])) == 1:
            continue  # it ends alike everywhere
        means, extinct = np.full((2, *shape, 3), np.nan)
        for point in np.ndindex(shape):
            if len(sample := finals[point][good[point]]):
                mean, error = estimates.mean(sample)
                means[point] = mean, *estimates.interval(mean, error, len(sample))
                died = int((sample == 0).sum())
                extinct[point] = died / len(sample), *estimates.proportion(died, len(sample))
        yield _Response(f"final {view.sum_label(name)}", means)
        if name in view.species and view.runs > 1 and view.settings["method"] != "pde" and (extinct[..., 0] > 0).any():
            extinctions.append(_Response(f"extinction probability of {name}", extinct, is_probability=True))
    yield from extinctions


def _labels(values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """At most eight of the values, by index, as text."""
    chosen = np.arange(0, len(values), -(-len(values) // 8))
    return chosen, [f"{value:.4g}".replace("inf", "∞") for value in values[chosen]]


def _positions(axes: Axes, values: np.ndarray) -> np.ndarray:
    """Lays the axis out as the values ask: evenly if one is infinite, logarithmic if they grow by factors."""
    chosen, labels = _labels(values)
    if not np.isfinite(values).all():
        axes.set_xticks(chosen, labels)
        return np.arange(len(values))
    if len(values) > 2 and values[0] > 0 and values[-1] >= 8 * values[0]:
        steps, factors = np.diff(values), np.diff(np.log(values))
        if factors.max() / factors.min() < steps.max() / steps.min():
            axes.set_xscale("log")
            axes.set_xticks(values[chosen], labels)
            axes.xaxis.set_minor_locator(NullLocator())
    return values


def _lines(axes: Axes, response: _Response, values: np.ndarray, with_errors: bool) -> list[Any]:
    count = response.values.shape[1]
    colours = colormaps["viridis"](np.linspace(0, 0.85, count)) if count > 1 else [style.colour(0)]
    positions, lines = _positions(axes, values), []
    for (estimate, low, high), colour, marker in zip(
        response.values.transpose(1, 2, 0), colours, _MARKERS, strict=False
    ):
        errors = np.abs([estimate - low, high - estimate]) if with_errors else None
        look: Any = {"marker": marker, "markersize": 5, "markerfacecolor": "none", "elinewidth": 0.9, "capsize": 2}
        lines.append(axes.errorbar(positions, estimate, errors, color=colour, **look))
    axes.set_ylabel(response.label)
    if response.is_probability:
        axes.set_ylim(-0.03, 1.03)
    elif 0 < 30 * axes.dataLim.y0 < axes.dataLim.y1:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    elif np.ptp(axes.get_ylim()) < 1e-6 * np.abs(axes.get_ylim()).max():  # a conserved total: do not magnify round-off
        axes.set_ylim(*sorted(np.array([0.9, 1.1]) * axes.get_ylim()[0]))
    return lines


def _heat_map(figure: Figure, axes: Axes, response: _Response, values: list[np.ndarray]) -> None:
    limits: Any = {"vmin": 0, "vmax": 1} if response.is_probability else {}
    image = axes.imshow(response.values[..., 0].T, maps.COLOURS, origin="lower", aspect="auto", **limits)
    axes.set_xticks(*_labels(values[0]))
    axes.set_yticks(*_labels(values[1]))
    figure.colorbar(image, ax=axes, label=response.label).outline.set_visible(False)


def _needed(view: View) -> set[str]:
    """Values at every sample are read only if the last one must stand in for a final value."""
    kinds = {quantity.kind for quantity in view.quantities.values()}
    names = {"failed", *(kind.finals or kind.paths for kind in kinds)}
    return names if all(kind.finals for kind in kinds) else names | {SPECIES.paths, FIELDS.paths}


def draw(view: View) -> Figure:
    # The parameter with the most values runs along the axis. Those beyond two are held at their first value.
    names = sorted(view.swept, key=lambda name: -view.data.sizes[view.swept[name]])
    names, held = names[:2], names[2:]
    dimensions = [view.swept[name] for name in names]
    data = view.data[[name for name in _needed(view) if name in view.data]]
    data = data.isel({view.swept[name]: 0 for name in held}).sortby(dimensions).transpose(*dimensions, ...)
    view.point |= {name: float(data[view.swept[name]]) for name in held}
    values = [data[dimension].values for dimension in dimensions]
    shape = (len(values[0]), len(values[1]) if len(values) > 1 else 1)

    responses = list(_responses(view, data, shape))
    with_errors = view.runs > 1 and not view.alike and shape[1] <= _MOST_LINES
    title = view.title(f"{view.runs} runs at each point" + " (bars: 95 % intervals)" * with_errors)
    figure, panels = style.panels(title, len(responses), 3.7, 2.9)
    for response, axes in zip(responses, panels, strict=True):
        axes.set_xlabel(view.units.parameter(names[0]))
        if shape[1] > _MOST_LINES:
            _heat_map(figure, axes, response, values)
            axes.set_ylabel(view.units.parameter(names[1]))
        else:
            lines = _lines(axes, response, values[0], with_errors)
    if 1 < shape[1] <= _MOST_LINES:
        labels = [view.units.setting(names[1], value).replace("= inf", "= ∞") for value in values[1]]
        style.legend(figure, dict(zip(labels, lines, strict=True)))
    return figure
