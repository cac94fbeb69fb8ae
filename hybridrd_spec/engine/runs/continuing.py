"""From an earlier result, in any of its forms, to the settings that carry its runs on."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.model import About
from hybridrd_spec.engine.result import (
    FORMAT_VERSION,
    RESULT_ARRAYS,
    Result,
    dimensions_of,
    read_settings,
    result_layout,
    storable,
)
from hybridrd_spec.engine.runs.settings import overridden
from hybridrd_spec.engine.runs.start import SAME_IN_COPY, Start

_LABELS = ("run", "time", "species", "field", "parameter")
_READ_AT_END = (
    *("counts", "fields", "parameter_values", "parameter_is_set"),
    *("t_stop", "final_totals", "final_field_averages", "stochastic_share"),
)

_Ending = tuple[dict[str, np.ndarray], Mapping[str, Any]]  # labels and arrays at the last sample, and attributes


def continued(about: About, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a call with a `Start` as their start. Those that it leaves out become the earlier result's."""
    given = {name: value for name, value in settings.items() if value is not None}
    if "start" not in given:
        return given
    if "initial" in given and not (isinstance(given["initial"], Mapping) and not given["initial"]):
        raise SettingsError("start and initial both say what the runs begin with; give one of them")
    source = given.pop("start")
    if is_start(source):
        _check_model(about, source.model_text)
        # A standalone module has classes of its own.
        start = Start(**vars(source))
        return given | {"start": start}
    arrays, attributes = _ending_of(source, about)
    start = _start_from(arrays, attributes, about)
    earlier = _inherited(read_settings(attributes), start)
    for name in ("parameters", "threshold"):
        if isinstance(given.get(name), Mapping):
            given[name] = {**earlier[name], **given[name]}
    return overridden(earlier, given) | {"start": start}


def is_start(source: Any) -> bool:
    """Whether it comes from the settings of a continued result, which need nothing added."""
    return type(source).__name__ == Start.__name__


def _inherited(earlier: dict[str, Any], start: Start) -> dict[str, Any]:
    """The end and the listed sample times lie in the past. Parameters that events set go by run, in the start."""
    settings = {name: value for name, value in earlier.items() if name not in ("t_end", "times", "save")}
    parameters = {name: value for name, value in earlier["parameters"].items() if name not in start.given}
    return settings | {"runs": start.runs, "parameters": parameters}


def _check_model(about: About, text: str) -> None:
    if text != storable(about.text):
        raise SettingsError(
            "the result to continue comes from another model, or the model's text has been edited since. "
            "Continue it with its own model, and give new values as parameters (--set)."
        )


def _check_attributes(attributes: Mapping[str, Any], about: About) -> None:
    if not {"format_version", "model", "settings", "failures"} <= attributes.keys():
        raise SettingsError("start is not a hybridrd result, or it has lost its attributes")
    if attributes["format_version"] > FORMAT_VERSION:
        raise SettingsError("the result to continue is in a newer format. Upgrade hybridrd.")
    if "sweep" in attributes:
        raise SettingsError("a sweep cannot be continued. Run the point that you need by itself, and continue that.")
    _check_model(about, attributes["model"])


def _ending_of(source: Any, about: About) -> _Ending:
    if isinstance(source, Result):
        variables, attributes = result_layout(source)
        _check_attributes(attributes, about)
        return {
            name: values[:, -1] if name in RESULT_ARRAYS and "time" in dimensions else values
            for name, (dimensions, values, _) in variables.items()
            if name in (*_LABELS, *about.axes, *_READ_AT_END)
        }, attributes
    if isinstance(source, str | os.PathLike):
        with _opened_dataset(source) as data:
            return _ending_of_dataset(data, about)
    if hasattr(source, "data_vars"):
        return _ending_of_dataset(source, about)
    if hasattr(source, "final_totals") and hasattr(source, "to_xarray"):  # of a standalone module
        return _ending_of_dataset(source.to_xarray(), about)
    raise SettingsError(f"start must be a result, its dataset or the path of its file, not {type(source).__name__}")


def _opened_dataset(path: str | os.PathLike[str]) -> Any:
    import xarray

    if not os.path.isfile(path):
        raise SettingsError(f"cannot continue {os.fspath(path)}: there is no such file")
    try:
        return xarray.open_dataset(path)
    except (OSError, ValueError):
        raise SettingsError(f"cannot continue {os.fspath(path)}: it is not a readable result (.nc)") from None


def _ending_of_dataset(data: Any, about: About) -> _Ending:
    """The user may have picked some runs or times, or reordered the axes. Only the last sample is read."""
    _check_attributes(data.attrs, about)
    arrays = {name: np.atleast_1d(data[name].values) for name in (*_LABELS, *about.axes) if name in data.coords}
    if not all(len(arrays.get(name, ())) for name in ("run", "time")):
        raise SettingsError("the result to continue has no runs or no samples")
    if "time" in data.dims:
        data = data.isel(time=-1)
    for name in data.keys() & _READ_AT_END:
        dimensions = [dimension for dimension in dimensions_of(name, about.axes) if dimension != "time"]
        lost = [dimension for dimension in dimensions if dimension not in data[name].dims]
        arrays[name] = data[name].expand_dims(lost).transpose(*dimensions).values
    return arrays, data.attrs


def _check_all_there(arrays: dict[str, np.ndarray], attributes: Mapping[str, Any], about: About) -> None:
    if (save := read_settings(attributes).get("save")) != "full":
        raise SettingsError(
            f"the result to continue was saved as {save!r}, without each run's last state. "
            "Repeat it with save='full' (--save full), and continue that."
        )
    if about.set_parameters and attributes["format_version"] < 2:
        raise SettingsError(
            "the result to continue is from a release that did not record the parameters that events set. "
            "Repeat it (hybridrd run OLD.nc -o NEW.nc), and continue that."
        )
    needed = ["t_stop", *about.axes]
    for label, names, own_arrays in (
        ("species", about.species, ["counts", "final_totals", "stochastic_share"]),
        ("field", about.fields, ["fields", "final_field_averages"]),
        ("parameter", about.set_parameters, ["parameter_values", "parameter_is_set"]),
    ):
        needed += own_arrays if names else []
        if tuple(arrays.get(label, ())) != names:
            raise SettingsError(f"the result to continue has been cut or reordered along {label}")
    if lacking := [name for name in needed if name not in arrays]:
        raise SettingsError(f"the result to continue is not whole: it lacks {', '.join(lacking)}")


def _spacing_of(axis: str, centres: np.ndarray) -> float:
    spacing = 2 * float(centres[0])
    if not np.allclose(centres, (np.arange(len(centres)) + 0.5) * spacing, SAME_IN_COPY, 0):
        raise SettingsError(f"the result to continue has been cut or reordered along {axis}")
    return spacing


def _start_from(arrays: dict[str, np.ndarray], attributes: Mapping[str, Any], about: About) -> Start:
    _check_all_there(arrays, attributes, about)
    runs = len(arrays["run"])

    def joined(*names: str) -> np.ndarray:
        parts = [arrays[name] for name in names if name in arrays]
        return np.concatenate(parts, axis=1, dtype=float) if parts else np.empty((runs, 0))

    state = joined("counts", "fields")
    is_going = ~np.isnan(state).reshape(runs, -1).all(axis=1)
    state[~is_going] = 0.0
    failures = json.loads(attributes["failures"])
    parameters = read_settings(attributes)["parameters"]
    given = (read_settings(attributes, "start")["given"] if "start" in attributes else {}) | parameters
    return Start(
        time=float(arrays["time"][-1]),
        model_text=attributes["model"],
        spacing=[_spacing_of(axis, arrays[axis]) for axis in about.axes],
        given={name: value for name, value in given.items() if name in about.set_parameters},
        state=state,
        is_going=is_going,
        parameter_values=joined("parameter_values"),
        parameter_is_set=joined("parameter_is_set").astype(bool),
        t_stop=np.array(arrays["t_stop"], float),
        finals=joined("final_totals", "final_field_averages"),
        stochastic_share=np.pad(joined("stochastic_share"), ((0, 0), (0, len(about.fields)))),
        failures={place: failures[str(run)] for place, run in enumerate(arrays["run"]) if str(run) in failures},
        earlier_parameters=parameters,
    )
