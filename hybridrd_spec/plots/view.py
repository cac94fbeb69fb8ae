"""The part of a result that a picture shows. Counts are read from the file only as they are asked for."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.result import LATTICE_ARRAYS, RESULT_ARRAYS, read_settings
from hybridrd_spec.engine.spelling import what_was_meant
from hybridrd_spec.studies.plan import label
from hybridrd_spec.studies.quantities import FIELDS, KINDS, PARAMETERS, SPECIES, Kind, Quantity, by_label
from hybridrd_spec.studies.unit_labels import UnitLabels, with_unit

_BATCH_VALUES = 2**22
_SAME_MOMENT = 1e-9  # relative
_TIME_DIGITS = range(4, 18)
_TIME_ROUNDING = 0.1  # of the gap to the nearest sample
_SAME_CENTRE = 1e-6  # relative; a copy may hold single precision


@dataclass(frozen=True)
class Layer:
    """One species or field, box by box."""

    values: np.ndarray  # NaN outside the domain or the region
    mean_field: np.ndarray  # for a mean over runs, where most of them are mean field; everywhere for a field
    spread: np.ndarray | None = None  # standard deviation between runs, for a mean
    is_field: bool = False
    outside: str = "outside the domain"  # what the key calls the boxes without a value


class View:
    def __init__(
        self,
        data: xarray.Dataset,
        names: str | Sequence[str] | None,
        run: int | str | None,
        times: float | Sequence[float] | None,
        at: Mapping[str, float],
    ) -> None:
        _check_whole(data)
        data = _in_stored_order(data)
        self.settings = read_settings(data.attrs)
        self.units = UnitLabels(json.loads(data.attrs.get("model_units", "null")))
        self.times = data["time"].values
        self.t_start = read_settings(data.attrs, "start")["time"] if "start" in data.attrs else 0.0
        # Of the two, the one that tells which samples were taken.
        self._witness = SPECIES if SPECIES.paths in data else FIELDS
        self.spacing = {axis: 2 * float(data[axis][0]) for axis in "xyz" if axis in data.coords and data[axis].ndim}
        self._pick_point(data, at)
        self.axes = [axis for axis in self.spacing if axis in self.data.dims]
        self._has_lattice = bool(self.spacing)
        self._has_each_run = "counts" in self.data or "fields" in self.data
        self.has_boxes = self._has_each_run or "counts_mean" in self.data or "fields_mean" in self.data
        self._pick_names(names)
        self._pick_run(run)
        self.asked_times = None if times is None else [float(time) for time in np.atleast_1d(times)]
        for time in self.asked_times or ():
            if not self.t_start * (1 - _SAME_MOMENT) <= time <= self.times[-1] * (1 + _SAME_MOMENT):
                span = f"from {self.t_start:g} to {self.times[-1]:g}"
                raise UsageError(f"there is no sample at t = {time:g}: this result runs {span}")

    def _pick_point(self, data: xarray.Dataset, at: Mapping[str, float]) -> None:
        sweep = {name: axis["dimension"] for name, axis in json.loads(data.attrs.get("sweep", "{}")).items()}
        places = {axis: axis for axis in self.spacing} | sweep
        index = {dimension: 0 for dimension in (*self.spacing, *sweep.values()) if data.sizes.get(dimension) == 1}
        for name, value in at.items():
            if name not in places or places[name] not in data.dims:
                hint = f" {what_was_meant(name, places)}" if places else ""
                raise UsageError(f"{name!r} is neither an axis nor a swept parameter of this result.{hint}")
            values = data[places[name]].values
            if name in sweep:
                matches = np.flatnonzero(np.isclose(values, value, rtol=1e-9, atol=0))
                if not len(matches):
                    raise UsageError(f"this sweep has {name} = {', '.join(f'{v:.12g}' for v in values)}, not {value:g}")
                index[places[name]] = int(matches[0])
            elif 0 <= value <= len(values) * self.spacing[name]:
                index[name] = int(np.abs(values - value).argmin())
            else:
                raise UsageError(
                    f"{name} = {value:g} is outside the lattice: 0 to {len(values) * self.spacing[name]:g}"
                )
        self.data = data.isel(index)
        self.swept = {name: dimension for name, dimension in sweep.items() if dimension in self.data.dims}
        self.point = {name: float(self.data[dimension]) for name, dimension in sweep.items() if name not in self.swept}
        self.cut = {axis: float(self.data[axis]) for axis in at if axis not in sweep}

    def _pick_names(self, names: str | Sequence[str] | None) -> None:
        kinds = _kinds_in(self.data)
        stored = [
            Quantity(name, kind, column)
            for kind in kinds
            for column, name in enumerate(self.data[kind.label].values.tolist())
        ]
        known = by_label(stored)
        chosen = list(known) if not names else [names] if isinstance(names, str) else list(dict.fromkeys(names))
        for name in chosen:
            if name not in known:
                others = "".join(f", {kind.label}" for kind in (FIELDS, PARAMETERS) if kind in kinds)
                hint = what_was_meant(name, known)
                raise UsageError(f"this result has no species{others} or observable {name!r}. {hint}")
        chosen += [label for label, own in known.items() if own.name in chosen]
        self.quantities = {name: known[name] for kind in KINDS for name in chosen if known[name].kind == kind}
        self.species = [name for name, own in self.quantities.items() if own.kind == SPECIES]
        self.fields = [name for name, own in self.quantities.items() if own.kind == FIELDS]
        self.in_boxes = self.species + self.fields

    def _pick_run(self, run: int | str | None) -> None:
        self.runs = self.data.sizes["run"]
        self.run_was_asked = run is not None and run != "mean"
        if self.run_was_asked and not (isinstance(run, int | np.integer) and 0 <= run < self.runs):
            raise UsageError(f"run must be mean or a number from 0 to {self.runs - 1}, not {run!r}")
        self.run: int | None = None  # None for the mean over runs
        if isinstance(run, int | np.integer):
            self.run = int(run)
        elif self.runs == 1:
            self.run = 0
        elif run is None and self._has_each_run and not self.swept:
            # In a continued result, some runs may have ended before the first sample.
            is_blank = ~self._reached().isel(time=0).values
            self.run = int(np.lexsort((self.data["failed"].values, is_blank))[0])

    def _reached(self) -> xarray.DataArray:
        """By run and time: whether the sample was taken."""
        return self.data[self._witness.paths].isel({self._witness.label: 0}).notnull()

    @cached_property
    def alike(self) -> bool:
        """Whether the runs are mere copies of one deterministic run."""
        if self.method != "pde":
            return False
        # Particles that are scattered at random have the same total in every run, so the boxes are looked at too.
        first = self.data.isel(time=0)
        by_run = [self.data[kind.paths] for kind in _kinds_in(self.data)]
        by_run += [first[name] for name in ("counts", "fields") if name in first]
        variances = [first[name] for name in ("counts_variance", "fields_variance") if name in first]
        return not (any(map(_differs_between_runs, by_run)) or any((own > 0).any() for own in variances))

    @property
    def method(self) -> str:
        """Fields alone are mean field under every method."""
        return self.settings["method"] if self._witness == SPECIES else "pde"

    def threshold(self, species: str) -> float | None:
        """None if there is none to draw, or if it follows from a swept parameter and so is not stored."""
        if species in self.fields:
            return None
        swept = self.point.get(f"threshold.{species}", self.point.get("threshold"))
        value = self.settings["threshold"].get(species, swept)
        return value if self.settings["method"] == "hybrid" and value and math.isfinite(value) else None

    def title(self, runs: str | None = None) -> str:
        """`runs` says which runs are drawn, if not the chosen one or their mean."""
        method = {"hybrid": "hybrid", "ssa": "exact", "leap": "leaping", "pde": "mean field"}[self.method]
        if method == "hybrid" and self.settings.get("noise"):
            method += " with noise"
        if runs is None and self.run is None:
            runs = f"mean of {'' if self.all_reach(self.last_sample) else 'those still going of '}{self.runs} runs"
        runs = runs or f"run {self.run} of {self.runs}"
        parts = [method, runs if self.runs > 1 and not self.alike else "", *self._places()]
        return f"{self.data.attrs['model_name']}: {', '.join(filter(None, parts))}"

    def _places(self) -> list[str]:
        """The point of a sweep and the cuts through the lattice."""
        if not self.units:
            return [label(self.point | self.cut)]
        cuts = [self.units.along(axis, value) for axis, value in self.cut.items()]
        return [*(self.units.setting(name, value) for name, value in self.point.items()), *cuts]

    def moment(self, sample: int) -> str:
        return self.units.along("t", self.times[sample], self._time_digits)

    @cached_property
    def _time_digits(self) -> int:
        """Enough to tell late samples from their neighbours."""
        gaps = np.diff(self.times, prepend=-math.inf, append=math.inf)
        allowed = _TIME_ROUNDING * np.minimum(gaps[:-1], gaps[1:])
        return next(
            digits
            for digits in _TIME_DIGITS
            if (np.abs([float(f"{time:.{digits}g}") - time for time in self.times.tolist()]) <= allowed).all()
        )

    @cached_property
    def last_sample(self) -> int:
        """The last one that the chosen run, or any run, reached."""
        reached = self._reached()
        reached = reached.any("run") if self.run is None else reached.isel(run=self.run)
        if not reached.any():
            which = "every run" if self.run is None else f"run {self.run}"
            raise UsageError(f"there are no boxes to draw: {which} had ended before the first sample")
        return int(reached.sum()) - 1

    def runs_going(self) -> np.ndarray:
        """By sample."""
        return self._reached().sum("run").values

    def all_reach(self, sample: int) -> bool:
        return bool(self._reached().isel(time=sample).all())

    def samples(self, count: int) -> list[int]:
        """The samples asked for, or else up to `count` spread from the first to the last."""
        if self.asked_times is None:
            spread = np.linspace(self.last_sample, 0, count).round().astype(int)
            return sorted(set(spread.tolist()))
        samples = sorted({int(np.abs(self.times - time).argmin()) for time in self.asked_times})
        if samples[-1] > self.last_sample:
            raise UsageError(f"this run ended early; its last sample is at t = {self.times[self.last_sample]:g}")
        return samples

    def edges(self, axis: str) -> np.ndarray:
        return np.arange(self.data.sizes[axis] + 1) * self.spacing[axis]

    def label(self, name: str) -> str:
        """For a species or a field in one box."""
        return with_unit(name, self.units.of(name, FIELDS)) if name in self.fields else f"{name} per box"

    def sum_label(self, name: str) -> str:
        """For its one number at each sample."""
        if name in self.species:
            return f"total {name}"
        words = f"average {name}" if name in self.fields and self._has_lattice else name
        quantity = self.quantities[name]
        return with_unit(words, self.units.of(quantity.name, quantity.kind))

    def layer(self, name: str, sample: int | slice, *, mean: bool = False, **index: int) -> Layer:
        """One species or field in the chosen run, or with `mean` over all runs. `index` cuts axes of the lattice."""
        quantity, is_field = self.quantities[name], name in self.fields
        data = self.data.isel(index | {"time": sample, quantity.kind.label: quantity.column})
        stored, regions = ("fields", "field_regions") if is_field else ("counts", "regions")
        spread = None
        if stored not in data:
            if self.run_was_asked and self.runs > 1:
                raise UsageError("this result holds the mean over runs, not each run. For that, use --save full.")
            values = data[f"{stored}_mean"].values
            spread = np.sqrt(data[f"{stored}_variance"].values) if self.runs > 1 else None
        elif mean or self.run is None:
            values, spread = _over_runs(data[stored])
        else:
            data = data.isel(run=self.run)
            values = data[stored].values
        mean_field = np.ones(values.shape, bool) if is_field else _prevailing_regime(data)
        if regions in data or "mask" in data:
            values = np.where(data[regions if regions in data else "mask"].values, values, np.nan)
        limits = ["the domain"] * ("mask" in data) + ["its region"] * ("regions" in data or "field_regions" in data)
        outside = f"outside {' or '.join(limits or ['the domain'])}"
        return Layer(values, mean_field, None if self.alike else spread, is_field, outside)


def _kinds_in(data: xarray.Dataset) -> list[Kind]:
    """A coordinate alone does not tell: in a model without fields, a swept parameter may be called `field`."""
    return [kind for kind in KINDS if kind.paths in data and kind.label in data.coords]


def _check_whole(data: xarray.Dataset) -> None:
    lacking = [name for name in ("settings", "model_name") if name not in data.attrs]
    kind = FIELDS if FIELDS.label in data.variables and SPECIES.label not in data.variables else SPECIES
    lacking += [name for name in ("time", kind.label, kind.paths) if name not in data.variables]
    if lacking:
        raise UsageError(f"this is not a whole hybridrd result: it lacks {', '.join(lacking)}")


def _in_stored_order(data: xarray.Dataset) -> xarray.Dataset:
    """Values are drawn by position, and the user may have rearranged the dataset."""
    labels = [kind.label for kind in _kinds_in(data)]
    for name in ("run", "time", *labels):
        if name in data.coords and name not in data.dims:
            raise UsageError(f"this result has lost its dimension {name}. Select with a list, as in sel({name}=[...]).")
    if (np.diff(data["time"].values) <= 0).any():
        raise UsageError("the times of this result do not rise: it has been reordered, or holds a sample twice")
    for axis in (axis for axis in "xyz" if axis in data.dims):
        centres = data[axis].values
        if not np.allclose(centres, (2 * np.arange(len(centres)) + 1) * centres[0], rtol=_SAME_CENTRE, atol=0):
            raise UsageError(f"this result has been cut or reordered along {axis}. Draw the whole one; 'at' slices it.")
    swept = [axis["dimension"] for axis in json.loads(data.attrs.get("sweep", "{}")).values()]
    order = [name for name in (*swept, "run", "time", *labels, *"xyz") if name in data.dims]
    for array in data.keys() & {*RESULT_ARRAYS, *LATTICE_ARRAYS}:
        # A needless transposition would make reading from the file slow.
        if data[array].dims != tuple(dimension for dimension in order if dimension in data[array].dims):
            return data.transpose(*order, ...)
    return data


def _batches(values: xarray.DataArray) -> list[slice]:
    """Of runs, each small enough for memory."""
    runs = values.sizes["run"]
    step = max(1, _BATCH_VALUES * runs // values.size)
    return [slice(start, start + step) for start in range(0, runs, step)]


def _differs_between_runs(values: xarray.DataArray) -> bool:
    """Runs without a value are left out."""
    axis = values.dims.index("run")
    low = high = np.array(np.nan)
    for batch in _batches(values):
        part = values.isel(run=batch).values
        low, high = np.fmin(low, np.fmin.reduce(part, axis)), np.fmax(high, np.fmax.reduce(part, axis))
        if (high > low).any():
            return True
    return False


def _over_runs(stored: xarray.DataArray) -> tuple[Any, Any]:
    """Mean and standard deviation of the runs still going."""
    batches = _batches(stored)
    total = sampled = squares = np.zeros(())
    for batch in batches:
        values = stored[batch].values
        total, sampled = total + np.nansum(values, axis=0), sampled + np.isfinite(values).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = total / sampled
        for batch in batches:
            values = values if len(batches) == 1 else stored[batch].values
            squares = squares + np.nansum((values - mean) ** 2, axis=0)
        return mean, np.sqrt(np.abs(squares / (sampled - 1)))


def _prevailing_regime(data: xarray.Dataset) -> Any:
    """Of one species: where it is mean field in the one run, or in most of those still going."""
    if "counts" not in data:
        return data["mean_field_share"].values > 0.5
    flags = data["mean_field"]
    if "run" not in flags.dims:
        return flags.values
    sampled = data["totals"].notnull().sum("run").values
    mean_field = sum(flags[batch].values.sum(axis=0) for batch in _batches(flags))
    return 2 * mean_field > sampled.reshape(sampled.shape + (1,) * (flags.ndim - 1 - sampled.ndim))
