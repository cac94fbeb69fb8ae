"""What `simulate` returns, and how that is laid out in a result file."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybridrd_spec.engine.model import About
from hybridrd_spec.engine.runs.start import START_ARRAYS, Start
from hybridrd_spec.engine.units import unit_attribute

FORMAT_VERSION = 3
_FORMAT_WITHOUT_UNITS = 2  # so that earlier releases still read a result that has nothing new

# The arrays of a result, by their name in `Result` and in the file: dimensions and meaning.
# "*" stands for the axes of the lattice.
RESULT_ARRAYS = {
    "counts": ("run time species *", "particles per box"),
    "mean_field": ("run time species *", "whether the species is in its mean-field domain"),
    "counts_mean": ("time species *", "particles per box: mean over the runs sampled"),
    "counts_variance": ("time species *", "particles per box: unbiased variance over the runs sampled"),
    "mean_field_share": ("time species *", "share of the runs sampled in which the box is mean field"),
    "runs_sampled": ("time", "runs that have neither stopped nor failed"),
    "totals": ("run time species", "particles in all boxes"),
    "fields": ("run time field *", "value in each box"),
    "fields_mean": ("time field *", "value in each box: mean over the runs sampled"),
    "fields_variance": ("time field *", "value in each box: unbiased variance over the runs sampled"),
    "field_averages": ("run time field", "average over the boxes of the field's region"),
    "final_field_averages": ("run field", "average over the boxes of the field's region at t_stop"),
    "parameter_values": ("run time parameter", "parameters that events set"),
    "parameter_is_set": ("run parameter", "whether the call or an event had replaced its formula by t_stop"),
    "observables": ("run time observable", "observables, summed over boxes"),
    "final_totals": ("run species", "particles in all boxes at t_stop"),
    "t_stop": ("run", "time at which the run ended"),
    "events": ("run", "stochastic events"),
    "stochastic_share": ("run species", "share of the free boxes that were stochastic, averaged over samples"),
    "failed": ("run", "whether the run ended in an error"),
}

# The same for the arrays that describe the lattice.
LATTICE_ARRAYS = {
    "mask": ("*", "whether the box is inside the domain"),
    "regions": ("species *", "whether the species may live in the box"),
    "field_regions": ("field *", "whether the field exists in the box"),
}

Variable = tuple[tuple[str, ...], Any, dict[str, str]]  # dimensions, values and attributes
Layout = tuple[dict[str, Variable], dict[str, Any]]  # the variables and attributes of a result file


def format_of(about: About) -> int:
    return _FORMAT_WITHOUT_UNITS if about.units is None else FORMAT_VERSION


def dimensions_of(name: str, axes: Sequence[str]) -> tuple[str, ...]:
    return _spelled_out((RESULT_ARRAYS | LATTICE_ARRAYS)[name][0], axes)


def notes_of(name: str, about: About) -> dict[str, str]:
    return {"long_name": (RESULT_ARRAYS | LATTICE_ARRAYS)[name][1], **unit_attribute(about.units, name)}


def _spelled_out(dimensions: str, axes: Sequence[str]) -> tuple[str, ...]:
    return tuple(dimensions.replace("*", " ".join(axes)).split())


def to_json(value: Any) -> str:
    """Standard JSON, which has no infinity: that is written as the string "inf"."""

    def plain(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {str(key): plain(entry) for key, entry in item.items()}
        return str(item) if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value))


def read_settings(attributes: Mapping[str, Any], name: str = "settings") -> dict[str, Any]:
    """An attribute that `to_json` wrote."""

    def with_infinity(entries: dict[str, Any]) -> dict[str, Any]:
        return {key: float(value) if value in ("inf", "-inf") else value for key, value in entries.items()}

    return json.loads(attributes[name], object_hook=with_infinity)


def storable(text: str) -> str:
    """HDF5 strings hold neither NUL nor the lone surrogates that stand for a file name's stray bytes."""
    return text.replace("\0", "\\0").encode("utf-8", "backslashreplace").decode()


@dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """What `simulate` returns. Arrays that `save` left out are None; samples after `t_stop` are NaN.

    `result["N"]` is one species of `counts`, one field, one observable, or one parameter that events set.
    """

    times: np.ndarray  # (time)
    totals: np.ndarray  # (run, time, species)
    observables: np.ndarray  # (run, time, observable), in the order of OBSERVABLES
    field_averages: np.ndarray  # (run, time, field), in the order of FIELDS
    parameter_values: np.ndarray  # (run, time, parameter), in the order of `set_parameters`
    parameter_is_set: np.ndarray  # (run, parameter)
    final_field_averages: np.ndarray  # (run, field)
    final_totals: np.ndarray  # (run, species)
    t_stop: np.ndarray  # (run)
    events: np.ndarray  # (run)
    stochastic_share: np.ndarray  # (run, species)
    # With save="full": (run, time, species, x, y, z), without the axes that the model lacks.
    counts: np.ndarray | None = None
    mean_field: np.ndarray | None = None
    fields: np.ndarray | None = None  # (run, time, field, x, y, z)
    # With save="summary": (time, species, x, y, z), over the runs that were still going at that time.
    counts_mean: np.ndarray | None = None
    counts_variance: np.ndarray | None = None
    mean_field_share: np.ndarray | None = None
    fields_mean: np.ndarray | None = None
    fields_variance: np.ndarray | None = None
    runs_sampled: np.ndarray | None = None  # (time)
    failures: dict[int, str]  # what went wrong, by run
    coordinates: dict[str, np.ndarray]  # box centres, by axis
    mask: np.ndarray | None  # true inside the domain
    regions: np.ndarray | None  # (species, x, y, z): true where it may live; None if no species has a region
    field_regions: np.ndarray | None  # (field, x, y, z)
    parameters: dict[str, float]  # all values before any event
    settings: dict[str, Any]  # `simulate(**result.settings)` repeats the result
    _about: About

    @property
    def species(self) -> tuple[str, ...]:
        return self._about.species

    @property
    def units(self) -> dict[str, Any] | None:
        """Of `length` and `time`; and by name, of `parameters`, `fields` and `observables`, as far as known."""
        return json.loads(json.dumps(self._about.units))  # a copy

    @property
    def seed(self) -> int:
        return self.settings["seed"]

    @property
    def failed(self) -> np.ndarray:
        failed = np.zeros(len(self.t_stop), bool)
        failed[list(self.failures)] = True
        return failed

    @property
    def field_names(self) -> tuple[str, ...]:
        return self._about.fields

    @property
    def set_parameters(self) -> tuple[str, ...]:
        """The parameters that events set."""
        return self._about.set_parameters

    def __getitem__(self, name: str) -> np.ndarray:
        about = self._about
        for names, values, what in (
            (about.observables, self.observables, "sums"),
            (about.species, self.counts, "counts"),
            (about.fields, self.fields, "values"),
            (about.set_parameters, self.parameter_values, "values"),
        ):
            if name in names:
                if values is None:
                    raise KeyError(f"the {what} of {name} in each run were not kept; that takes save='full'")
                return values[:, :, names.index(name)]
        known = ", ".join(about.variables + about.observables + about.set_parameters)
        raise KeyError(
            f"{name!r} is not among the species, fields, observables and parameters that events set: {known}"
        )

    def __repr__(self) -> str:
        lattice = " x ".join(str(len(centres)) for centres in self.coordinates.values()) or "1"
        fields = f"fields=({', '.join(self.field_names)}), " if self.field_names else ""
        return (
            f"<Result of {self._about.name!r}: method={self.settings['method']}, runs={len(self.t_stop)}, "
            f"samples={len(self.times)}, species=({', '.join(self.species)}), {fields}boxes={lattice}, "
            f"seed={self.seed}>"
        )

    def to_xarray(self) -> Any:
        """The `xarray.Dataset` that opening the result file of the same job gives."""
        import xarray

        variables, attributes = result_layout(self)
        return xarray.Dataset(variables, attrs=attributes)


def result_layout(result: Result) -> Layout:
    about, axes = result._about, tuple(result.coordinates)
    shape = tuple(len(centres) for centres in result.coordinates.values())
    labels = {"run": np.arange(len(result.t_stop)), "time": result.times}
    for label, names in (
        ("species", about.species),
        ("observable", about.observables),
        ("field", about.fields),
        ("parameter", about.set_parameters),
    ):
        if names:
            labels[label] = np.array(names)
    variables: dict[str, Variable] = {
        name: ((name,), values, unit_attribute(about.units, name))
        for name, values in (labels | result.coordinates).items()
    }
    for name in RESULT_ARRAYS | LATTICE_ARRAYS:
        values = getattr(result, name)
        if values is not None and values.size:
            variables[name] = (dimensions_of(name, axes), values, notes_of(name, about))

    # Inputs go by number, since a file's or a species' name need not be a legal name of a variable.
    settings = dict(result.settings)
    start = settings.pop("start", None)
    for kind, inputs in (("table", about.tables), ("initial", settings.pop("initial") or {})):
        for number, (key, entry) in enumerate(inputs.items()):
            name, values = f"{kind}_{number}", np.asarray(entry)
            own_axes = tuple(f"{name}_axis_{axis}" for axis in range(values.ndim))
            variables[name] = (
                axes if values.shape == shape and key not in dict(about.series) else own_axes,
                values,
                {kind: storable(key)},
            )

    attributes = {
        "format_version": format_of(about),
        "hybridrd_version": about.version,
        "model_name": storable(about.name),
        "model": storable(about.text),
        "method": settings["method"],
        "seed": result.seed,
        "settings": to_json(settings),
        "parameters": to_json(result.parameters),
        "failures": to_json(result.failures),
    }
    if about.units is not None:
        attributes["model_units"] = json.dumps(about.units)
    if initial := result.settings["initial"]:
        # Without this, a copy that has lost those variables would be repeated from the model's initial state.
        attributes["initial_species"] = json.dumps(list(initial))
    if start:
        variables |= _start_variables(start, axes)
        described = {name: getattr(start, name) for name in ("time", "spacing", "given", "failures")}
        attributes["start"] = to_json(described)
    return variables, attributes


def _start_variables(start: Start, axes: Sequence[str]) -> dict[str, Variable]:
    return {
        f"start_{name}": (_spelled_out(dimensions, axes), getattr(start, name), {"start": name})
        for name, dimensions in START_ARRAYS.items()
        if getattr(start, name).size
    }
