"""Checks of the numbers and names that a caller gives. Each raises a SettingsError that names the cause."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.spelling import what_was_meant

_NEARLY_WHOLE = 1e-9  # a quotient such as 20 / 0.2 may miss its whole number by a rounding error
_NUMBER_AND_UNIT = re.compile(r"\s*[-+]?\.?[0-9].*[^-+0-9.eE\s].*")
_NO_CONVERSION = ". Give it in the model's units: no unit can be converted here."


def checked_number(
    name: str, value: Any, *, least: float = -math.inf, above: bool = False, finite: bool = True
) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        has_unit = isinstance(value, str) and _NUMBER_AND_UNIT.fullmatch(value)
        raise SettingsError(f"{name} must be a number, not {value!r}" + (_NO_CONVERSION if has_unit else ""))
    try:
        number = float(value)
    except OverflowError:
        number = -math.inf if value < 0 else math.inf
    if math.isnan(number) or (finite and math.isinf(number)):
        raise SettingsError(f"{name} must be a finite number, not {number}")
    if number < least or (above and number == least):
        raise SettingsError(f"{name} must be {'above' if above else 'at least'} {least:g}, not {number:g}")
    return number


def checked_whole(name: str, value: Any, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        number = checked_number(name, value)
        if abs(number - round(number)) > _NEARLY_WHOLE * abs(number):
            raise SettingsError(f"{name} must be a whole number, not {number:.12g}")
        value = round(number)
    if value < minimum:
        raise SettingsError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def checked_switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SettingsError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def checked_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise SettingsError(f"unknown {name} {value!r}. {what_was_meant(str(value), choices)}")
    return value


def checked_keys(setting: str, values: Any, kind: str, names: Sequence[str]) -> dict[str, Any]:
    if values is not None and not isinstance(values, Mapping):
        raise SettingsError(f"{setting} must be a dict with the name of a {kind} as each key")
    return {checked_choice(kind, name, names): value for name, value in (values or {}).items()}


def box_name(index: Sequence[Any]) -> str:
    return f"box [{', '.join(map(str, index))}]" if len(index) else "the well-mixed box"


def check_amounts(what: str, values: Any, where: np.ndarray, *, least: float = 0.0) -> None:
    """Raise unless the values are finite and not too small wherever they are used."""
    valid = (values >= least) & np.isfinite(values)
    if not np.all(valid) and np.any(where & ~valid):
        index = tuple(np.argwhere(where & ~valid)[0])
        value = np.broadcast_to(values, np.shape(where))[index]
        place = f" in {box_name(index)}" if np.size(values) > 1 else ""
        raise SettingsError(f"{what} is {value:g}{place}; it must be finite{' and not negative' if least == 0 else ''}")
