"""Declares the units of time and space in which an exported model was computed."""

from typing import Any

import libsbml

from hybridrd_spec.sbml.ids import Ids
from hybridrd_spec.spec.diagnostics import listing
from hybridrd_spec.spec.units.system import BaseUnit, UnitSystem

_LARGEST_SCALE = 24  # powers of ten, far beyond any unit of the vocabulary
_SCALES = {float(f"1e{scale}"): scale for scale in range(-_LARGEST_SCALE, _LARGEST_SCALE + 1)}


def add_units(sbml: Any, system: UnitSystem, ids: Ids) -> None:
    """A compartment takes its unit from the model, by its number of dimensions."""
    sbml.setTimeUnits(_define(sbml, ids.new("time_unit"), libsbml.UNIT_KIND_SECOND, system.time))
    if system.length and (system.axes or system.size):
        setters = {
            "length_unit": sbml.setLengthUnits,
            "area_unit": sbml.setAreaUnits,
            "volume_unit": sbml.setVolumeUnits,
        }
        for power, (name, declare) in enumerate(setters.items(), 1):
            declare(_define(sbml, ids.new(name), libsbml.UNIT_KIND_METRE, system.length, power))


def note_on_units(system: UnitSystem) -> str:
    bases = [unit.symbol for unit in (system.length, system.time, *system.others) if unit]
    return (
        "the units of parameters, fields and observables are left out: "
        f"their values are in {listing([*bases, 'particles'], 'and')}"
    )


def _define(sbml: Any, id_: str, kind: int, base: BaseUnit, power: int = 1) -> str:
    definition = sbml.createUnitDefinition()
    definition.setId(id_)
    definition.setName(base.symbol if power == 1 else f"{base.symbol}^{power}")
    unit, size = definition.createUnit(), float(base.measure.size)
    unit.setKind(kind)
    unit.setExponent(power)
    unit.setScale(_SCALES.get(size, 0))
    unit.setMultiplier(1 if size in _SCALES else size)
    return id_
