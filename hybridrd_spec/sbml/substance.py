"""The unit in which an SBML file measures amounts, and how many particles it holds."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import libsbml

from hybridrd_spec.spec.diagnostics import quoted

_PARTICLES = {
    "mole": Fraction("6.02214076e23"),
    "avogadro": Fraction("6.02214179e23"),  # the value that Level 3 fixes
    "item": Fraction(1),
}
_PREFIXES = {3: "k", 0: "", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", -18: "a", -21: "z"}
_WIDEST_SCALE = 100  # powers of ten


@dataclass(frozen=True)
class Substance:
    words: str  # they follow "measured in"
    particles: Fraction | None = None  # None if it is no number of particles, such as a gram
    symbol: str = "unit"  # may be part of a name

    @property
    def is_item(self) -> bool:
        return self.particles == 1


NO_UNIT = Substance("no stated unit")


def substance_of(species: Any) -> Substance:
    model = species.getModel()
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    return read_substance(species.getSubstanceUnits() or default, model)


def read_substance(unit: str, model: Any) -> Substance:
    if definition := model.getUnitDefinition(unit):
        return _defined(definition)
    if unit == "substance" and model.getLevel() == 2:
        unit = "mole"
    if unit in _PARTICLES:
        return _multiple(unit, Fraction(1))
    return Substance(quoted(unit)) if unit else NO_UNIT


def _defined(definition: Any) -> Substance:
    parts = list(definition.getListOfUnits())
    kinds = [libsbml.UnitKind_toString(part.getKind()) for part in parts]
    counted = [kind for kind in kinds if kind != "dimensionless"]
    if len(counted) == 1 and counted[0] in _PARTICLES and all(map(_is_plain_multiple, parts)):
        factors = (Fraction(repr(part.getMultiplier())) * Fraction(10) ** part.getScale() for part in parts)
        return _multiple(counted[0], math.prod(factors, start=Fraction(1)))
    spelled = " * ".join(_spelled(part, kind) for part, kind in zip(parts, kinds, strict=True))
    return Substance(f"{quoted(definition.getId())} ({spelled or 'empty'})")


def _is_plain_multiple(part: Any) -> bool:
    is_in_range = 0 < part.getMultiplier() < math.inf and abs(part.getScale()) <= _WIDEST_SCALE
    return is_in_range and part.getExponentAsDouble() == 1 and not part.getOffset()


def _spelled(part: Any, kind: str) -> str:
    factor = "" if part.getMultiplier() == 1 else f"{part.getMultiplier():g} "
    factor += f"1e{part.getScale()} " * bool(part.getScale())
    exponent = part.getExponentAsDouble()
    base = f"({factor}{kind})" if factor and exponent != 1 else factor + kind
    return base if exponent == 1 else f"{base}^{exponent:g}"


def _multiple(kind: str, factor: Fraction) -> Substance:
    particles = factor * _PARTICLES[kind]
    if kind == "item":
        return Substance("items" if factor == 1 else f"units of {float(factor):g} items", particles)
    for power, prefix in _PREFIXES.items():
        if factor == Fraction(10) ** power:
            return Substance(f"{prefix}mol" if prefix else "moles", particles, f"{prefix}mol".replace("µ", "u"))
    return Substance(f"units of {float(factor):g} mol", particles)
