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
from hybridrd_spec.engine.result import RESULT_ARRAYS
from hybridrd_spec.engine.spelling import what_was_meant
from hybridrd_spec.studies import netcdf
from hybridrd_spec.studies.plan import label

_BATCH_VALUES = 2**22
_SAME_CENTRE = 1e-6  # relative; a copy may hold single precision


@dataclass(frozen=True)
class Field:
    counts: np.ndarray  # NaN outside the domain
    mean_field: np.ndarray  # for a mean over runs, where most of them are mean field
    spread: np.ndarray | None = None  # standard deviation between runs, for a mean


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
        self.settings = netcdf.read_settings(data.attrs)
        self.times = data["time"].values
        self.spacing = {axis: 2 * float(data[axis][0]) for axis in "xyz" if axis in data.coords and data[axis].ndim}
        self._pick_point(data, at)
        self.axes = [axis for axis in self.spacing if axis in self.data.dims]
        self.has_fields = "counts" in self.data or "counts_mean" in self.data
        self._pick_names(names)
        self._pick_run(run)
        self.asked_times = None if times is None else [float(time) for time in np.atleast_1d(times)]
        for time in self.asked_times or ():
            if not 0 <= time <= self.times[-1] * (1 + 1e-9):
                raise UsageError(f"there is no sample at t = {time:g}: this result runs from 0 to {self.times[-1]:g}")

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
        self.all_species = self.data["species"].values.tolist()
        observables = self.data["observable"].values.tolist() if "observable" in self.data.coords else []
        known = self.all_species + observables
        chosen = known if not names else [names] if isinstance(names, str) else list(dict.fromkeys(names))
        for name in chosen:
            if name not in known:
                raise UsageError(f"this result has no species or observable {name!r}. {what_was_meant(name, known)}")
        self.species = [name for name in chosen if name in self.all_species]
        self.observables = [name for name in chosen if name not in self.all_species]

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
        elif run is None and "counts" in self.data and not self.swept:
            self.run = int(self.data["failed"].values.argmin())

    @cached_property
    def alike(self) -> bool:
        """Whether the runs are mere copies of one deterministic run."""
        totals = self.data["totals"]
        return self.settings["method"] == "pde" and not (totals.max("run") > totals.min("run")).any()

    def threshold(self, species: str) -> float | None:
        """None if there is none to draw, or if it follows from a swept parameter and so is not stored."""
        swept = self.point.get(f"threshold.{species}", self.point.get("threshold"))
        value = self.settings["threshold"].get(species, swept)
        return value if self.settings["method"] == "hybrid" and value and math.isfinite(value) else None

    def title(self, runs: str | None = None) -> str:
        """`runs` says which runs are drawn, if not the chosen one or their mean."""
        method = {"hybrid": "hybrid", "ssa": "exact", "pde": "mean field"}[self.settings["method"]]
        if method == "hybrid" and self.settings.get("noise"):
            method += " with noise"
        if runs is None and self.run is None:
            runs = f"mean of {'' if self.all_reach(self.last_sample) else 'those still going of '}{self.runs} runs"
        runs = runs or f"run {self.run} of {self.runs}"
        parts = [method, runs if self.runs > 1 and not self.alike else "", label(self.point | self.cut)]
        return f"{self.data.attrs['model_name']}: {', '.join(filter(None, parts))}"

    @cached_property
    def last_sample(self) -> int:
        """The last one that the chosen run, or any run, reached."""
        reached = self.data["totals"].isel(species=0).notnull()
        reached = reached.any("run") if self.run is None else reached.isel(run=self.run)
        return max(int(reached.sum()) - 1, 0)

    def all_reach(self, sample: int) -> bool:
        return bool(self.data["totals"].isel(species=0, time=sample).notnull().all())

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

    def field(self, species: str, sample: int | slice, *, mean: bool = False, **index: int) -> Field:
        """One species in the chosen run, or with `mean` over all runs. `index` cuts axes of the lattice."""
        data = self.data.isel(index | {"time": sample, "species": self.all_species.index(species)})
        spread = None
        if "counts" not in data:
            if self.run_was_asked and self.runs > 1:
                raise UsageError("this result holds the mean over runs, not each run. For that, use --save full.")
            counts, mean_field = data["counts_mean"].values, data["mean_field_share"].values > 0.5
            spread = np.sqrt(data["counts_variance"].values) if self.runs > 1 else None
        elif mean or self.run is None:
            counts, spread, mean_field = _over_runs(data)
        else:
            data = data.isel(run=self.run)
            counts, mean_field = data["counts"].values, data["mean_field"].values
        if "mask" in data:
            counts = np.where(data["mask"].values, counts, np.nan)
        return Field(counts, mean_field, None if self.alike else spread)


def _check_whole(data: xarray.Dataset) -> None:
    lacking = [name for name in ("settings", "model_name") if name not in data.attrs]
    lacking += [name for name in ("time", "species", "totals") if name not in data.variables]
    if lacking:
        raise UsageError(f"this is not a whole hybridrd result: it lacks {', '.join(lacking)}")


def _in_stored_order(data: xarray.Dataset) -> xarray.Dataset:
    """Values are drawn by position, and the user may have rearranged the dataset."""
    for axis in (axis for axis in "xyz" if axis in data.dims):
        centres = data[axis].values
        if not np.allclose(centres, (2 * np.arange(len(centres)) + 1) * centres[0], rtol=_SAME_CENTRE, atol=0):
            raise UsageError(f"this result has been cut or reordered along {axis}. Draw the whole one; 'at' slices it.")
    swept = [axis["dimension"] for axis in json.loads(data.attrs.get("sweep", "{}")).values()]
    order = [name for name in (*swept, "run", "time", "species", "observable", *"xyz") if name in data.dims]
    for name in data.keys() & {*RESULT_ARRAYS, "mask"}:
        # A needless transposition would make reading from the file slow.
        if data[name].dims != tuple(dimension for dimension in order if dimension in data[name].dims):
            return data.transpose(*order, ...)
    return data


def _over_runs(data: xarray.Dataset) -> tuple[Any, Any, Any]:
    """Mean, standard deviation and prevailing regime of the runs still going, a batch at a time."""
    runs = data.sizes["run"]
    step = max(1, _BATCH_VALUES * runs // data["counts"].size)
    batches = [slice(start, start + step) for start in range(0, runs, step)]
    total = sampled = mean_field = squares = np.zeros(())
    for batch in batches:
        counts = data["counts"][batch].values
        total, sampled = total + np.nansum(counts, axis=0), sampled + np.isfinite(counts).sum(axis=0)
        mean_field = mean_field + data["mean_field"][batch].values.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = total / sampled
        for batch in batches:
            values = counts if len(batches) == 1 else data["counts"][batch].values
            squares = squares + np.nansum((values - mean) ** 2, axis=0)
        return mean, np.sqrt(np.abs(squares / (sampled - 1))), 2 * mean_field > sampled
