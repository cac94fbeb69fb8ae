"""The last stage of reading a model with `units`: check its dimensions, and note the unit of each of its quantities."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from hybridrd_spec.spec.diagnostics import Report, quoted
from hybridrd_spec.spec.model import Model, ModelUnits
from hybridrd_spec.spec.units.by_hand import HandConversions
from hybridrd_spec.spec.units.inference import Finding
from hybridrd_spec.spec.units.missing_size import for_the_lattice
from hybridrd_spec.spec.units.places import DimensionCheck
from hybridrd_spec.spec.units.system import UnitSystem


def with_units(model: Model, system: UnitSystem, report: Report) -> Model:
    check = DimensionCheck(model, system, report)
    check.run()
    if system.size and not 0 < (size := model.values.get(system.size, 1.0)) < math.inf:
        report.add(model.parameters[system.size].path, f"{quoted(system.size)} must be positive, but it is {size:g}")

    def spelled(findings: Mapping[str, Finding], names: Iterable[str]) -> dict[str, str]:
        known = {name: findings[name].certain for name in names if name in findings}
        return {name: unit for name, dimension in known.items() if dimension and (unit := system.spell(dimension))}

    units = ModelUnits(
        system,
        as_written=model,
        parameters=spelled(check.names, model.parameters),
        fields=spelled(check.names, model.fields),
        observables=spelled(check.observables, model.observables),
    )
    return replace(for_the_lattice(model, system.size) if system.size else model, units=units)


def warn_of_bare_factors(units: ModelUnits, report: Report) -> None:
    """`2*c` as a count is right only if the 2 is a volume, which it hardly ever is."""
    DimensionCheck(units.as_written, units.system, report, factors_are_pure=True).run()


def warn_of_double_conversions(units: ModelUnits, report: Report) -> None:
    check = DimensionCheck(units.as_written, units.system, Report(report.source, "warning"), factors_are_pure=True)
    check.run()
    conversions = HandConversions(units.as_written, units.system, check.names)
    for formula in check.formulas:
        conversions.warn(formula, report)
