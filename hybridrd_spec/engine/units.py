"""What the engine knows of units: their names, for results, and where a quantity in a call can be converted."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Settings = dict[str, Any]
_PARTICLE_ARRAYS = ("counts", "counts_mean", "totals", "final_totals")


@dataclass
class Converter:
    """`compile_model` supplies the function. A standalone module has none, and so takes bare numbers alone."""

    convert: Callable[[Mapping[str, Any], Mapping[str, Any]], tuple[Settings, Settings]] | None = None

    def in_numbers(self, settings: Mapping[str, Any]) -> Settings:
        return self.convert(settings, {})[0] if self.convert and holds_text(settings) else dict(settings)


def holds_text(settings: Mapping[str, Any]) -> bool:
    """In a place that takes a number with a unit."""
    parameters = settings.get("parameters")
    values = [settings.get(key) for key in ("t_end", "save_every", "max_step")]
    values += parameters.values() if isinstance(parameters, Mapping) else []
    return has_text(values) or has_text(settings.get("times"))


def has_text(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.dtype.kind in "UO" and values.ndim > 0
    return isinstance(values, Collection) and any(isinstance(value, str) for value in values)


def unit_attribute(units: Mapping[str, Any] | None, variable: str) -> dict[str, str]:
    """For a variable of a result. Those that hold several fields or observables have no one unit."""
    if units is None:
        return {}
    by_variable = {
        **dict.fromkeys(("time", "t_stop"), units["time"]),
        **dict.fromkeys(("x", "y", "z"), units["length"]),
        **dict.fromkeys(_PARTICLE_ARRAYS, "count"),
    }
    return {"units": by_variable[variable]} if variable in by_variable else {}
