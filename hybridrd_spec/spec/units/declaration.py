"""Reads the key `units`."""

from hybridrd_spec.spec import schema
from hybridrd_spec.spec.diagnostics import KeyPath, Report, TextError, quoted
from hybridrd_spec.spec.tokens import folded
from hybridrd_spec.spec.units.notation import parse_unit
from hybridrd_spec.spec.units.registry import measure_of
from hybridrd_spec.spec.units.system import SIZE_KEYS, BaseUnit, UnitSystem, combined, powers_of_others
from hybridrd_spec.spec.units.vocabulary import UNITS

_CHOICES = {"length": "nm, um, mm, cm or m", "time": "ms, s, min, h, d, week or year"}


def read_units(file: schema.ModelFile, axes: int, report: Report, damaged: set[KeyPath]) -> UnitSystem | None:
    """A fault here ends the reading, since every quantity would be reported after it."""
    entry = file.units
    if ("units",) in damaged:
        raise report.failure()
    if entry is None:
        return None
    faults_before = len(report)
    size = SIZE_KEYS[axes].key if _has_size(entry, axes, report) else None
    if size:
        _check_name_of_size(size, file, report)
    length = _base_unit(entry.length, "length", report) if entry.length or axes or size else None
    time = _base_unit(entry.time, "time", report)
    others = _other_units(entry.other or [], report)
    if time is None or len(report) > faults_before:
        raise report.failure()
    return UnitSystem(length, time, others, axes, size, counts_particles=bool(file.species))


def _base_unit(text: str | None, kind: str, report: Report) -> BaseUnit | None:
    unit = UNITS.get(folded(text or ""))
    if unit and unit.kind == kind:
        return BaseUnit(unit.symbol, measure_of(unit))
    if text is None:
        report.add(("units",), f"'units' needs a {quoted(kind)}", f"add one, such as {_CHOICES[kind]}", key=True)
    else:
        report.add(("units", kind), f"{quoted(text)} is not a unit of {kind}", f"write {_CHOICES[kind]}")
    return None


def _has_size(entry: schema.Units, axes: int, report: Report) -> bool:
    given = [size for size in SIZE_KEYS if getattr(entry, size.key) is not None]
    fitting = SIZE_KEYS[axes : axes + 1]
    for size in given:
        if size not in fitting:
            fix = f"write {quoted(fitting[0].key)} in its place" if fitting else "remove it: the boxes have a volume"
            report.add(("units", size.key), f"{quoted(size.key)} is for a model with {size.lattice}", fix, key=True)
    return any(size in fitting for size in given)


def _other_units(texts: list[str], report: Report) -> tuple[BaseUnit, ...]:
    others: list[BaseUnit] = []
    for index, text in enumerate(texts):
        try:
            measure = combined(parse_unit(text))
            if powers_of_others(measure, others) is not None:
                message = f"{quoted(text)} follows from length, time, particles and the units before it"
                raise TextError(message, "remove it: such a quantity is converted to those")
            others.append(BaseUnit(" ".join(text.split()), measure))
        except TextError as fault:
            report.add(("units", "other", index), fault.message, fault.fix)
    return tuple(others)


def _check_name_of_size(key: str, file: schema.ModelFile, report: Report) -> None:
    """The size becomes a parameter of that name, unless it is just that parameter."""
    for section in schema.NAMING_SECTIONS:
        is_the_size = section == "parameters" and getattr(file.units, key) == key
        if key in getattr(file, section) and not is_the_size:
            fix = f"write '{key}: {key}' if that is a parameter with the same meaning; or else rename it"
            report.add(("units", key), f"{quoted(key)} is also a name under {quoted(section)}", fix, key=True)
