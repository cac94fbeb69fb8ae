"""Picks the picture that suits a result, and has it drawn."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.spelling import what_was_meant
from hybridrd_spec.plots import files
from hybridrd_spec.studies import netcdf
from hybridrd_spec.studies.plan import label
from hybridrd_spec.studies.stored_dataset import StoredResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hybridrd_spec.plots.view import View

_KINDS = ("totals", "profile", "spacetime", "field", "sweep")
_MOST_FRAMES = 150


def plot(
    result: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    kind: str | None = None,
    species: str | Sequence[str] | None = None,
    run: int | str | None = None,
    time: float | Sequence[float] | None = None,
    at: Mapping[str, float] | None = None,
) -> "Figure":
    """Draw a result, as `hybridrd plot` does, and return the Matplotlib figure.

    result: the path of a result file, a dataset, or what `simulate` returns.
    output: a .png, .pdf, .svg or .jpg file to write, or a .gif for an animation.
    kind: "totals", "profile" or "spacetime" (one axis), "field" (two or three), or "sweep". By default, what suits.
    species: the species, fields, observables or parameters to draw; by default all.
    run: the run to draw, or "mean"; by default the first.
    time: the times to draw. The nearest samples are taken.
    at: values of swept parameters, or positions that slice the lattice, such as {"z": 4}.
    """
    import matplotlib

    from hybridrd_spec.plots import style
    from hybridrd_spec.plots.view import View

    path = None if output is None else Path(output)
    if kind is not None and kind not in _KINDS:
        raise UsageError(f"there is no kind of picture {kind!r}. {what_was_meant(kind, _KINDS)}")
    with ExitStack() as stack:
        if isinstance(result, str | os.PathLike):
            data = stack.enter_context(StoredResult.at(Path(result)).dataset())
        else:
            data = result.to_xarray() if hasattr(result, "to_xarray") else result
            netcdf.check_format(getattr(data, "attrs", {}), f"this {type(result).__name__}")
        view = View(data, species, run, time, at or {})
        kind = _checked_kind(view, kind)
        if view.cut and kind in ("totals", "sweep"):
            raise UsageError(
                f"a picture of the kind {kind} shows all boxes together, so it cannot be cut at {label(view.cut)}. "
                "To follow one place, add an observable for it to the model."
            )
        if path:
            files.check_picture(path, can_animate=kind in ("line", "profile", "field"))
        stack.enter_context(matplotlib.rc_context(style.RC))
        if path and files.is_animation(path):
            return _animate(view, path)
        figure = _draw(view, kind)
        if path:
            files.save(figure, path)
        return figure


def _checked_kind(view: "View", kind: str | None) -> str:
    """Beside the kinds that users name there is "line": a profile with its space-time map."""
    if kind is None:
        if view.swept:
            return "sweep"
        if not (view.has_boxes and view.axes and view.in_boxes):
            return "totals"
        return "line" if len(view.axes) == 1 else "field"
    if kind == "sweep":
        if not view.swept:
            raise UsageError("a picture of a sweep needs the result of a sweep, with a parameter left free")
        return kind
    if view.swept:
        choices = " ".join(f"--at {name}={view.data[dimension].values[0]:g}" for name, dimension in view.swept.items())
        raise UsageError(f"a picture of the kind {kind} shows one point of a sweep. Pick it, as in {choices}")
    if kind == "totals":
        return kind
    if not view.axes:
        raise UsageError(f"a picture of the kind {kind} needs a lattice, and this result has a single box")
    if not view.has_boxes:
        raise UsageError("this result holds only totals. For counts per box, run with --save full or summary.")
    if not view.in_boxes:
        raise UsageError(
            "observables are sums over all boxes, and a parameter has one value; draw them with --kind totals"
        )
    if kind == "field" and len(view.axes) == 1:
        raise UsageError("a field needs two or three axes; for one, use --kind profile or spacetime")
    if kind != "field" and len(view.axes) > 1:
        cut = " ".join(f"--at {axis}={view.data[axis].values.mean():g}" for axis in view.axes[1:])
        raise UsageError(f"a picture of the kind {kind} follows one axis. Pick a line, as in {cut}")
    return kind


def _draw(view: "View", kind: str) -> "Figure":
    from hybridrd_spec.plots import fields, profiles, sweeps, totals

    painters = {
        "totals": totals.draw,
        "line": profiles.overview,
        "profile": profiles.draw,
        "spacetime": profiles.spacetime,
        "field": fields.draw,
        "sweep": sweeps.draw,
    }
    return painters[kind](view)


def _animate(view: "View", path: Path) -> "Figure":
    from hybridrd_spec.plots import fields, profiles

    samples = view.samples(_MOST_FRAMES)
    figure, show = (profiles if len(view.axes) == 1 else fields).animation(view, samples)
    files.save_animation(figure, show, samples, path)
    return figure
