"""The units in which a model is computed, and the conversion of a quantity to them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.units import registry
from hybridrd_spec.spec.units.dimension import LENGTH, PURE, Dimension
from hybridrd_spec.spec.units.notation import Powers
from hybridrd_spec.spec.units.registry import Measure, measure_of

AXES_OF_SPACE = 3
_OUT_OF_RANGE = "in the model's units, this is out of range"


class SizeKey(NamedTuple):
    """The key of `units` that gives the extent along the axes which the lattice lacks."""

    key: str
    example: str
    lattice: str


SIZE_KEYS = (  # by the number of axes
    SizeKey("volume", "1 fL", "no domain"),
    SizeKey("cross_section", "1 um^2", "one axis"),
    SizeKey("thickness", "1 um", "two axes"),
)


class Quantity(NamedTuple):
    value: float  # in the model's units
    dimension: Dimension


class BaseUnit(NamedTuple):
    symbol: str
    measure: Measure


@dataclass(frozen=True)
class UnitSystem:
    length: BaseUnit | None  # a model without a domain need not have one
    time: BaseUnit
    others: tuple[BaseUnit, ...]
    axes: int
    size: str | None  # the name of the parameter that holds the missing size, if that is given
    counts_particles: bool  # fields alone need no volume

    @property
    def box_volume(self) -> Dimension:
        """That by which a count is divided to give a density."""
        return LENGTH ** (AXES_OF_SPACE if self.size else self.axes)

    @property
    def size_advice(self) -> str | None:
        """How to give the missing size, if it is lacking."""
        if self.size or self.axes == AXES_OF_SPACE:
            return None
        key, example, _ = SIZE_KEYS[self.axes]
        return f"give the real {key} under 'units', as in '{key}: {example}'; all densities are then per volume"

    def spell(self, dimension: Dimension) -> str:
        length = self.length.symbol if self.length else "length"
        return dimension.spelled([length, self.time.symbol, *(other.symbol for other in self.others)])

    def describe(self, dimension: Dimension) -> str:
        if dimension.matches(PURE):
            return "1 (a pure number or a count)"
        in_words = dimension.spelled(["length", "time", *(other.symbol for other in self.others)])
        return in_words if in_words == self.spell(dimension) else f"{in_words} ({self.spell(dimension)})"

    def can_express(self, powers: Powers) -> bool:
        return powers_of_others(combined(powers), self.others) is not None

    def convert(self, number: Fraction, powers: Powers) -> Quantity:
        measure = combined(powers)
        if (of_others := powers_of_others(measure, self.others)) is None:
            fix = "list the unit in which to compute it under 'units', as in 'other: [mV, ng/mL]'"
            raise TextError("this unit is not made of length, time, amount and the model's other units", fix)
        if self.counts_particles and not any(of_others) and _is_per_volume(powers) and self.size_advice:
            lattice = SIZE_KEYS[self.axes].lattice
            raise TextError(f"a concentration needs a volume, and this model has {lattice}", self.size_advice)
        rest = _divided(measure, [other.measure for other in self.others], of_others)
        of_length, of_time = (rest.exponents.get(base, Fraction(0)) for base in (registry.LENGTH, registry.TIME))
        if self.length:
            rest = _divided(rest, [self.length.measure], [of_length])
        elif of_length:
            raise TextError(
                "this unit holds a length, and the model has no unit of length", "add 'length: um' to 'units'"
            )
        size = _divided(rest, [self.time.measure], [of_time]).size
        return Quantity(_as_float(number * size), Dimension(tuple(map(float, (of_length, of_time, *of_others)))))


def combined(powers: Powers) -> Measure:
    return _product((measure_of(unit), exponent) for unit, exponent in powers)


def _divided(measure: Measure, bases: Sequence[Measure], exponents: Sequence[Fraction]) -> Measure:
    return _product([(measure, Fraction(1)), *((base, -power) for base, power in zip(bases, exponents, strict=True))])


def _product(factors: Iterable[tuple[Measure, Fraction]]) -> Measure:
    size = Fraction(1)
    exponents: dict[str, Fraction] = {}
    for measure, power in factors:
        whole, part = divmod(power, 1)
        size *= measure.size**whole * (Fraction(_as_float(measure.size) ** float(part)) if part else 1)
        for base, exponent in measure.exponents.items():
            exponents[base] = exponents.get(base, Fraction(0)) + exponent * power
    return Measure(size, exponents)


def _as_float(value: Fraction) -> float:
    try:
        rounded = float(value)
    except OverflowError:
        rounded = math.inf
    if math.isinf(rounded) or (value and not rounded):
        raise TextError(_OUT_OF_RANGE, "numbers lie between about 1e-308 and 1e308")
    return rounded


def _is_per_volume(powers: Powers) -> bool:
    """As written: µM·µm/s is a flux through a real wall, but mL/min may be the flow of a pump."""
    has_amount = any(unit.kind == "amount" for unit, _ in powers)
    of_length = combined(powers).exponents.get(registry.LENGTH)
    return of_length == -AXES_OF_SPACE or any(
        unit.kind == "molar" or exponent < 0 or has_amount
        for unit, exponent in powers
        if unit.kind in ("molar", "volume") or (unit.kind == "length" and abs(exponent) == AXES_OF_SPACE)
    )


def powers_of_others(measure: Measure, others: Sequence[BaseUnit]) -> list[Fraction] | None:
    """The powers of the other units that leave only length and time, or None. Those units must be independent."""
    columns = [other.measure.exponents for other in others] + [measure.exponents]
    bases = {base for column in columns for base in column} - {registry.LENGTH, registry.TIME}
    rows = [[column.get(base, Fraction(0)) for column in columns] for base in sorted(bases)]
    for index in range(len(others)):  # Gauss-Jordan elimination
        pivot = next(row for row in rows[index:] if row[index])
        rows.remove(pivot)
        pivot = [entry / pivot[index] for entry in pivot]
        rows = [[entry - row[index] * along for entry, along in zip(row, pivot, strict=True)] for row in rows]
        rows.insert(index, pivot)
    return None if any(row[-1] for row in rows[len(others) :]) else [row[-1] for row in rows[: len(others)]]
