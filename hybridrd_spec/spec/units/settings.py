"""Converts the quantities among the settings of a call, such as `parameters={"k": "2 /s"}` and `t_end="2 h"`."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from hybridrd_spec._errors import UsageError
from hybridrd_spec.spec.diagnostics import ModelError, Report, TextError, listing, printable, quoted
from hybridrd_spec.spec.model import Model
from hybridrd_spec.spec.units.dimension import PURE, TIME, Dimension
from hybridrd_spec.spec.units.notation import parse_unit, split_quantity
from hybridrd_spec.spec.units.places import DimensionCheck
from hybridrd_spec.spec.units.reading import ADD_UNITS, MIXED_LIST

_TIMES = ("t_end", "save_every", "max_step")


def in_model_units(
    model: Model, settings: Mapping[str, Any], vary: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings, and the values of a sweep. All that is not a number with a unit is left for the engine to judge."""
    converter, converted = _Converter(model), dict(settings)
    for key in converted.keys() & _TIMES:
        converted[key] = converter.value(key, settings[key], TIME)
    if "times" in settings:
        converted["times"] = converter.values("times", settings["times"], TIME)
    if isinstance(given := settings.get("parameters"), Mapping):
        converted["parameters"] = {name: converter.parameter(name, [value])[0] for name, value in given.items()}
    axes = {name: converter.parameter(name, values) for name, values in vary.items()}
    converter.check_formulas()
    return converted, axes


def _is_quantity(value: Any) -> bool:
    return isinstance(value, str) and split_quantity(value) is not None


def _is_zero(value: Any) -> bool:
    return isinstance(value, Real) and value == 0


class _Converter:
    def __init__(self, model: Model) -> None:
        self.model, self.units = model, model.units
        self.found: dict[str, Dimension] = {}  # by parameter, if the model leaves its dimension open
        self.known: dict[str, Dimension | None] = {}
        if self.units:
            findings = DimensionCheck(self.units.as_written, self.units.system, Report(model.source)).names
            self.known = {name: findings[name].certain for name in model.parameters}

    def parameter(self, name: str, values: Any) -> Any:
        if name in self.model.parameters:
            return self.values(name, values, self.known.get(name))
        return self.values(name, values, PURE if str(name).partition(".")[0] == "threshold" else None)

    def values(self, name: str, values: Any, wanted: Dimension | None) -> Any:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            return values
        values = list(values)
        converted = [self.value(name, value, wanted) for value in values]
        if len({_is_quantity(value) for value in values if not _is_zero(value)}) > 1:
            raise UsageError(f"{printable(str(name))}: {'; '.join(MIXED_LIST)}")
        return converted

    def value(self, name: str, value: Any, wanted: Dimension | None) -> Any:
        if not isinstance(value, str) or (written := split_quantity(value)) is None:
            return value
        where = printable(f"{name} = {quoted(value)}")
        try:
            powers = parse_unit(written.unit)
            if self.units is None:
                raise TextError("this has a unit, but the model has no 'units'", f"give a bare number, or {ADD_UNITS}")
            system = self.units.system
            number, dimension = system.convert(written.number, powers)
        except TextError as fault:
            raise UsageError(
                f"{where}: {printable(fault.message)}" + printable(f"; {fault.fix}") * bool(fault.fix)
            ) from None
        wanted = wanted or self.found.setdefault(name, dimension)
        if not dimension.matches(wanted):
            dimensions = f"{system.describe(wanted)}, but this has {system.describe(dimension)}"
            raise UsageError(f"{where}: {printable(str(name))} has the dimension {dimensions}")
        return number

    def check_formulas(self) -> None:
        """A parameter that the model gives as a bare number has the dimension that its uses ask for."""
        names = [name for name in self.found if name in self.model.parameters]
        if not (self.units and names):
            return
        report = Report(self.model.source)
        DimensionCheck(self.units.as_written, self.units.system, report, self.found).run()
        if report:
            raise ModelError(f"the unit given for {listing(names, 'and')} does not fit the model:\n{report.failure()}")
