"""What a study computes: one job for each point of a grid. A plain ensemble is a grid without axes."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from hybridrd_spec._errors import UsageError
from hybridrd_spec._version import __version__
from hybridrd_spec.engine.ensemble.capacity import block_bytes, check_save
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.model import Model
from hybridrd_spec.engine.result import format_of, to_json
from hybridrd_spec.engine.runs.continuing import continued, is_start
from hybridrd_spec.engine.runs.job import Job
from hybridrd_spec.engine.runs.settings import overridden
from hybridrd_spec.engine.runs.start import START_ARRAYS, Start
from hybridrd_spec.engine.simulator import SETTINGS
from hybridrd_spec.engine.spelling import what_was_meant
from hybridrd_spec.engine.units import has_text, holds_text
from hybridrd_spec.studies import netcdf
from hybridrd_spec.studies.stored_dataset import StoredResult

MOST_POINTS = 100_000


@dataclass(frozen=True)
class Request:
    """A compiled model with the settings asked for. Those left out are the model's."""

    model: Model
    settings: dict[str, Any] = field(default_factory=dict)
    vary: dict[str, list[float]] = field(default_factory=dict)
    save: str | None = None
    version: str = __version__  # that wrote the result file which is being repeated
    continues: Path | None = None  # the file whose runs are carried on, which must not be lost
    own_thresholds: frozenset[str] = frozenset()  # the species that a sweep of "threshold" leaves alone

    @classmethod
    def of(cls, model: Any, settings: Mapping[str, Any], vary: Mapping[str, Iterable[float | str]] | None) -> "Request":
        """`model` is whatever `load_model` takes or gives, a compiled model, or the path of a result file."""
        for name in settings:
            if name not in SETTINGS:
                raise UsageError(f"unknown setting {name!r}. {what_was_meant(name, SETTINGS)}")
        base = cls._of_model(model)
        given = {name: value for name, value in settings.items() if value is not None}
        given, varied = _in_numbers(base.model, given, vary or {})
        if "start" in given and not is_start(given["start"]):
            # What is left out comes from the start, also if the model comes from a file with settings of its own.
            base = cls(base.model, continues=_file_of(given["start"]))
            given = _carried_on(base.model, given)
        for name in ("parameters", "threshold", "initial"):
            if isinstance(given.get(name), Mapping) and isinstance(base.settings.get(name), Mapping):
                given[name] = {**base.settings[name], **given[name]}
        axes = {name: axis_values(name, values) for name, values in varied.items()}
        for name in axes or base.vary:
            if name in (settings.get("parameters") or ()):
                raise UsageError(f"{name} is both set and varied; leave one of them out")
        own = _species_named(settings.get("threshold"))
        if own.issuperset(base.model.about.species):  # then none is an exception
            own = frozenset()
        if not axes:  # a sweep stores the thresholds that all its points share
            own |= _species_named(base.settings.get("threshold"))
        return replace(base, settings=overridden(base.settings, given), vary=axes or base.vary, own_thresholds=own)

    @classmethod
    def _of_model(cls, model: Any) -> "Request":
        from hybridrd_spec.codegen import compile_model, engine_model
        from hybridrd_spec.spec import parse_model

        if isinstance(model, ModuleType):
            return cls(engine_model(model))
        if isinstance(model, str | os.PathLike) and Path(model).suffix.lower() == ".nc":
            stored = netcdf.read_job(Path(model))
            module = compile_model(parse_model(stored.text, name=stored.name, tables=stored.tables))
            return cls(engine_model(module), stored.settings, stored.vary, stored.save, stored.version)
        return cls(engine_model(compile_model(model)))

    def with_settings(self, **settings: Any) -> "Request":
        return replace(self, settings=self.settings | settings)


def _species_named(threshold: Any) -> frozenset[str]:
    return frozenset(threshold if isinstance(threshold, Mapping) else ())


def _in_numbers(model: Model, given: dict[str, Any], vary: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Converted once and here, so that result files, checkpoints and other machines see numbers alone."""
    from hybridrd_spec.codegen.loader import convert_quantities

    axes = {name: list(own) if isinstance(own, Iterator) else own for name, own in vary.items()}
    if not (holds_text(given) or any(map(has_text, axes.values()))):
        return given, axes
    try:
        return convert_quantities(model.about, given, axes)
    except SettingsError as error:
        raise UsageError(str(error)) from None


def _file_of(start: Any) -> Path | None:
    name = start if isinstance(start, str | os.PathLike) else getattr(start, "encoding", {}).get("source")
    return None if name is None else Path(name)


def _carried_on(model: Model, given: dict[str, Any]) -> dict[str, Any]:
    try:
        if not isinstance(given["start"], str | os.PathLike):
            return continued(model.about, given)
        with StoredResult.at(Path(given["start"])).dataset() as data:
            return continued(model.about, given | {"start": data})
    except SettingsError as error:
        raise UsageError(str(error)) from None


def axis_values(name: str, values: Iterable[float]) -> list[float]:
    try:
        numbers = [] if isinstance(values, str) else [float(value) for value in values]
    except (TypeError, ValueError):
        numbers = []
    if not numbers or any(map(math.isnan, numbers)):
        raise UsageError(f"the values of {name} must be a list of numbers, not {values!r}")
    if len(set(numbers)) < len(numbers):
        raise UsageError(f"the values of {name} hold the same number twice")
    return numbers


class Plan:
    """A request resolved into jobs. Runs are numbered straight through: point * runs + run."""

    def __init__(self, request: Request, default_save: str) -> None:
        self.request, self.vary = request, request.vary
        self.model, self.about = request.model, request.model.about
        self.grid = tuple(len(values) for values in self.vary.values())
        if math.prod(self.grid) > MOST_POINTS:
            raise UsageError(f"this sweep has {math.prod(self.grid):,} points; the limit is {MOST_POINTS:,}")
        self.points = [dict(zip(self.vary, values, strict=True)) for values in itertools.product(*self.vary.values())]

        first = self._job(self.points[0], request.settings)
        self.runs, self.seed, self.seed_was_drawn = first.runs, first.settings["seed"], first.seed_was_drawn
        shared = request.settings | {"runs": self.runs, "seed": self.seed}
        self.jobs = [first, *(self._job(point, shared) for point in self.points[1:])]
        self.total = self.runs * len(self.jobs)

        if any(not np.array_equal(job.times, first.times) for job in self.jobs):
            raise UsageError(
                "the sample times differ between the points of this sweep. Set t_end and save_every, or times."
            )
        self.one_lattice = all(
            np.array_equal(centres, job.coordinates[axis])
            for job in self.jobs
            for axis, centres in first.coordinates.items()
        )
        self.save = request.save or (default_save if self.one_lattice else "totals")
        check_save(self.save)
        if self.save != "totals" and not self.one_lattice:
            raise UsageError("the lattice differs between the points of this sweep, so only totals can be saved")
        self.largest_job = max(self.jobs, key=lambda job: job.working_bytes)
        self.bytes_per_run = block_bytes(self.largest_job, self.save)

    def _job(self, point: dict[str, float], settings: dict[str, Any]) -> Job:
        species, parameters, settings = self.about.species, self.model.parameters, dict(settings)
        following = tuple(name for name in species if name not in self.request.own_thresholds)
        thresholds = {"threshold": following} if species else {}
        thresholds |= {f"threshold.{name}": (name,) for name in species}
        # The threshold of all species goes first, so that one species' own wins over it.
        for name, value in sorted(point.items(), key=lambda item: item[0] != "threshold"):
            if name in parameters:
                settings["parameters"] = {**(settings.get("parameters") or {}), name: value}
            elif name in thresholds:
                before = settings.get("threshold", {})
                before = before if isinstance(before, Mapping) else dict.fromkeys(species, before)
                settings["threshold"] = {**before, **dict.fromkeys(thresholds[name], value)}
            else:
                hint = what_was_meant(name, [*parameters, *thresholds])
                raise UsageError(f"cannot vary {name!r}: it is neither a parameter nor a threshold. {hint}")
        try:
            job = Job(self.model, settings)
        except SettingsError as error:
            raise UsageError(f"at {label(point)}: {error}" if point else str(error)) from None
        if job.settings["method"] != "hybrid" and any(name not in parameters for name in point):
            raise UsageError(f"thresholds mean nothing to the method {job.settings['method']}; use hybrid")
        return job

    def saving(self, save: str) -> "Plan":
        return Plan(replace(self.request, save=save), save)

    def shared_settings(self) -> dict[str, Any]:
        """The settings that all points have in common. The others follow from the model and the varied values."""
        settings = common([job.settings for job in self.jobs])
        settings["parameters"] = {k: v for k, v in settings["parameters"].items() if k not in self.vary}
        return settings

    def identity(self) -> dict[str, Any]:
        """All that decides the numbers, by the name under which a change is reported."""
        settings = json.loads(to_json(self.shared_settings() | {"save": self.save}))
        return settings | {
            "the sweep": [[name, [repr(value) for value in values]] for name, values in self.vary.items()],
            "the initial counts": _digest(self.jobs[0].initial),
            "the result to continue": _start_digest(self.jobs[0].start),
            "the model": _digest({"text": np.frombuffer(self.about.text.encode(errors="replace"), np.uint8)}),
            "the model's data": _digest(self.about.tables),
            "the version of hybridrd": self.request.version,
            "the format of results": format_of(self.about),
        }


def label(point: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.12g}" for name, value in point.items())


def common(maps: list[dict[str, Any]]) -> dict[str, Any]:
    """The entries, at any depth, on which all maps agree."""
    shared = {}
    for key, value in maps[0].items():
        if isinstance(value, dict):
            shared[key] = common([other[key] for other in maps])
        elif all(other[key] == value for other in maps):
            shared[key] = value
    return shared


def _digest(arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(repr((name, np.shape(arrays[name]))).encode())
        digest.update(np.ascontiguousarray(arrays[name], float).tobytes())
    return digest.hexdigest()


def _start_digest(start: Start | None) -> str | None:
    if start is None:
        return None
    return _digest({name: getattr(start, name) for name in ("time", *START_ARRAYS)})


def changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """How two identities differ, in words."""
    return [
        f"{name} changed" if name.startswith("the ") else f"{name} was {before.get(name)} and is now {now.get(name)}"
        for name in {**before, **now}
        if before.get(name) != now.get(name)
    ]
