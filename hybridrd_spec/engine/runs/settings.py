"""The settings of a call, checked and joined with the model's own."""

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from hybridrd_spec.engine.checks import checked_choice, checked_keys, checked_number, checked_switch, checked_whole
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.model import Definition, Model
from hybridrd_spec.engine.status import METHODS

_DEFAULT_SAMPLES = 100
_MOST_SAMPLES = 1e8
_LEAST_TOLERANCE = 1e-14  # a few dozen rounding errors
_LARGEST_DENOMINATOR = 10**7  # of a `save_every` that is taken for an exact decimal
_DECIMAL_ROUND_OFF = 4e-16
_JUST_SHORT = 1 - 1e-12  # a sample that misses the end by a rounding error is the last one


def _among(names: tuple[str, ...], given: Any) -> list[str]:
    return [name for name in names if isinstance(given, Mapping) and name in given]


def given_parameters(model: Model, parameters: Mapping[str, float] | None) -> dict[str, float]:
    for kind, names in (("field", model.about.fields), ("species", model.about.species)):
        for name in _among(names, parameters):
            raise SettingsError(
                f"{name} is a {kind}, not a parameter. To set where it starts, write its 'initial' in terms of a "
                "parameter, or pass initial= in Python."
            )
    given = checked_keys("parameters", parameters, "parameter", list(model.parameters))
    return {name: checked_number(f"the parameter {name}", value, finite=False) for name, value in given.items()}


def given_thresholds(model: Model, definition: Definition, threshold: Any) -> dict[str, float]:
    names = model.about.species
    for name in _among(model.about.fields, threshold):
        raise SettingsError(f"{name} is a field, and only species have a threshold")
    given = threshold if threshold is None or isinstance(threshold, Mapping) else dict.fromkeys(names, threshold)
    values = {name: species.threshold for name, species in zip(names, definition.species, strict=False)}
    values |= checked_keys("threshold", given, "species", names)
    return {
        name: checked_number(f"the threshold of {name}", value, least=0, finite=False) for name, value in values.items()
    }


def given_initial(model: Model, initial: Mapping[str, Any] | None, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    arrays, kind = {}, "species or field" if model.about.fields else "species"
    for name, values in checked_keys("initial", initial, kind, model.about.variables).items():
        what = f"the initial {'values' if name in model.about.fields else 'counts'} of {name}"
        try:
            arrays[name] = np.array(values, float)
        except (TypeError, ValueError, OverflowError):
            raise SettingsError(f"{what} must be a number or an array of numbers") from None
        if arrays[name].shape not in ((), shape):
            raise SettingsError(f"{what} have the shape {arrays[name].shape}, not {shape}")
    return arrays


def overridden(base: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Some settings with the given ones in their place. `times` and `save_every` replace each other."""
    given = {key: value for key, value in given.items() if value is not None}
    settings = dict(base)
    if "times" in given:
        settings |= {"save_every": None, "t_end": None}
    elif "save_every" in given and settings.get("times") is not None:
        settings |= {"times": None, "t_end": settings.get("t_end") or settings["times"][-1]}
    elif "t_end" in given and settings.get("times") is not None:
        t_end = checked_number("t_end", given["t_end"], least=0)
        settings["times"] = [time for time in settings["times"] if time < t_end] + [t_end]
    return settings | given


def _checked_times(times: Any, t_end: float | None) -> list[float]:
    """The end of the run is always the last of them."""
    if isinstance(times, str | Mapping) or not np.iterable(times):
        raise SettingsError(f"times must be a list of numbers, not {times!r}")
    numbers = [checked_number("a sample time", time, least=0) for time in times]
    if not numbers:
        raise SettingsError("times is empty: list the times of the samples")
    for before, after in pairwise(numbers):
        if after <= before:
            raise SettingsError(f"times must rise, but {after:g} follows {before:g}")
    t_end = numbers[-1] if t_end is None else checked_number("t_end", t_end, least=0)
    if numbers[-1] > t_end:
        raise SettingsError(f"times goes on to {numbers[-1]:g}, beyond t_end = {t_end:g}")
    return numbers + [t_end] * (t_end > numbers[-1])


def _begin_at(t_start: float, settings: dict[str, Any], are_times_given: bool) -> None:
    """For runs that carry on. Of the model's own sample times, those in the past are dropped."""
    if settings["t_end"] <= t_start:
        raise SettingsError(
            f"the result to continue ends at t = {t_start:g}, so t_end (--t-end) must be later, "
            f"not {settings['t_end']:g}"
        )
    times = settings["times"]
    if times is not None and not are_times_given:
        settings["times"] = [t_start, *(time for time in times if time > t_start)]
    elif times is not None and times[0] < t_start:
        raise SettingsError(f"times begins at {times[0]:g}, before the result to continue ends at t = {t_start:g}")


def simulation_settings(definition: Definition, given: Mapping[str, Any], t_start: float | None) -> dict[str, Any]:
    """The keys of the model's `simulation`, with the given values in place of its own. New runs have no `t_start`."""
    settings = overridden(definition.simulation, {key: given.get(key) for key in definition.simulation})
    if settings["times"] is not None:
        if settings["save_every"] is not None:
            raise SettingsError("times and save_every both say when to take samples; give one of them")
        settings["times"] = _checked_times(settings["times"], settings["t_end"])
        settings["t_end"] = settings["times"][-1]
    if settings["t_end"] is None:
        raise SettingsError("no end time: give t_end (--t-end), or add `simulation: {t_end: ...}` to the model")
    settings["t_end"] = checked_number("t_end", settings["t_end"], least=0)
    if t_start is not None:
        _begin_at(t_start, settings, given.get("times") is not None)
    if settings["save_every"] is None and settings["times"] is None:
        settings["save_every"] = (settings["t_end"] - (t_start or 0.0)) / _DEFAULT_SAMPLES or 1.0
    for key in ("save_every", "tolerance", "max_step"):
        if settings[key] is not None:
            settings[key] = checked_number(key, settings[key], least=0, above=True, finite=key != "max_step")
    if settings["tolerance"] is not None and not _LEAST_TOLERANCE <= settings["tolerance"] < 1:
        raise SettingsError(f"tolerance must be at least {_LEAST_TOLERANCE} and below 1, not {settings['tolerance']:g}")
    for key in ("runs", "min_region"):
        settings[key] = checked_whole(key, settings[key], 1)
    for key in ("noise", "exact_if_cheaper"):
        settings[key] = checked_switch(key, settings[key])
    if settings["seed"] is not None:
        settings["seed"] = checked_whole("seed", settings["seed"], 0)
        if settings["seed"] >= 2**64:
            raise SettingsError("seed must be below 2**64")
    checked_choice("method", settings["method"], METHODS)
    checked_choice("interface_reactions", settings["interface_reactions"], ("stochastic", "deterministic"))
    return settings


def _multiples(steps: np.ndarray, save_every: float) -> np.ndarray:
    """Each as near to the intended decimal as can be."""
    exact = Fraction(save_every).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(exact - Fraction(save_every)) <= _DECIMAL_ROUND_OFF * save_every and save_every < _MOST_SAMPLES:
        return steps * float(exact.numerator) / exact.denominator
    return steps * save_every


def sample_times(settings: Mapping[str, Any], t_start: float) -> np.ndarray:
    """Those that are listed; or the start, every `save_every` from there, and t_end."""
    if settings["times"] is not None:
        return np.array(settings["times"])
    t_end, save_every = settings["t_end"], settings["save_every"]
    if t_end == 0:
        return np.zeros(1)
    intervals = (t_end - t_start) / save_every
    if intervals > _MOST_SAMPLES:
        raise SettingsError(f"t_end / save_every asks for {intervals:.3g} samples; the most is 1e8")
    steps_before = t_start / save_every
    steps = np.arange(1.0, math.ceil(t_end / save_every * _JUST_SHORT - steps_before))
    if math.isclose(steps_before, round(steps_before), rel_tol=1 - _JUST_SHORT):
        between = _multiples(round(steps_before) + steps, save_every)  # the very times of an unbroken run
    else:
        between = t_start + _multiples(steps, save_every)
    return np.concatenate([[t_start], between, [t_end]])
