"""Plans the functions that work out one channel's law in one box. Mass action is data, and needs none."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy
from sympy import Expr, Symbol

from hybridrd_spec.codegen.channels import Channel, is_difference
from hybridrd_spec.codegen.coefficients import confined
from hybridrd_spec.codegen.formulas import Formulas, Reads
from hybridrd_spec.codegen.printer import Printer
from hybridrd_spec.codegen.ranges import RangePrinter
from hybridrd_spec.codegen.variants import LawPrinter


@dataclass(frozen=True)
class Case:
    channel: int
    label: str
    code: str


@dataclass(frozen=True)
class LawsPlan:
    cases: list[Case]
    reads: Reads


def plan_laws(formulas: Formulas) -> LawsPlan:
    channels, sides = _with_laws(formulas), formulas.moving_sides
    printer = LawPrinter(formulas.names)
    cases = [
        Case(own.number, own.label, formulas.where_allowed(own, own.scale, without_round_off(printer, own.law)))
        for own in channels
    ]
    cases += _side_cases(formulas, partial(without_round_off, formulas.printer))
    return LawsPlan(cases, formulas.reads_in([*(own.law for own in channels), *(side.value for side in sides)]))


def plan_law_ranges(formulas: Formulas) -> LawsPlan:
    varying = formulas.all_species | formulas.outside | {*formulas.coefficients.local}
    ranges = RangePrinter(formulas.printer, varying, formulas.time)
    channels = [own for own in formulas.channels if own.has_law or own.is_field]
    laws = list(map(_ranged_law, channels))
    cases = [Case(own.number, own.label, ranges(law)) for own, law in zip(channels, laws, strict=True)]
    cases += _side_cases(formulas, ranges)
    return LawsPlan(cases, formulas.reads_in([*laws, *(side.value for side in formulas.moving_sides)]))


def _ranged_law(channel: Channel) -> Expr:
    """A field has no propensity, so its rate takes the place of that."""
    law, scale = (channel.mean_law, channel.mean_field_scale) if channel.is_field else (channel.law, channel.scale)
    return confined(law, sympy.Ne(scale, 0) if channel.is_confined else None)


def plan_mean_laws(formulas: Formulas) -> LawsPlan:
    cases: list[Case] = []
    used: set[Symbol] = set()
    for own in formulas.channels:
        if not own.is_mass_action:
            code = formulas.where_allowed(own, own.mean_field_scale, formulas.ramps(own.mean_law))
            cases.append(Case(own.number, own.label, code))
            used |= formulas.symbols_of_mean(own.mean_law) | formulas.sizes_in(code)
    return LawsPlan(cases, formulas.reads(used))


def _side_cases(formulas: Formulas, printed: Callable[[Expr], str]) -> list[Case]:
    """The sides that change in time have the channels below 0."""
    return [
        Case(-number, f"a fixed side of {formulas.names[Symbol(side.species)]}", printed(side.value))
        for number, side in enumerate(formulas.moving_sides, 1)
    ]


def _with_laws(formulas: Formulas) -> list[Channel]:
    return [channel for channel in formulas.channels if channel.has_law]


def without_round_off(printer: Printer, formula: Expr) -> str:
    """A formula that may come out a rounding error below zero, such as 1 - N / K, is told from a negative one."""
    if any(map(is_difference, sympy.Mul.make_args(formula))):
        return f"without_round_off({printer(formula)}, {printer.size(formula)})"
    return printer.factor(formula)
