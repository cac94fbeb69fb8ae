"""Plans the functions that work out one channel's law in one box. Mass action is data, and needs none."""

from dataclasses import dataclass

import sympy
from sympy import Expr

from hybridrd_spec.codegen.channels import Channel, is_difference
from hybridrd_spec.codegen.formulas import Formulas, Reads
from hybridrd_spec.codegen.ranges import RangePrinter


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
    channels = _with_laws(formulas)
    cases = [Case(own.number, own.label, without_round_off(formulas, own.law)) for own in channels]
    return LawsPlan(cases, formulas.reads_in(own.law for own in channels))


def plan_law_ranges(formulas: Formulas) -> LawsPlan:
    varying = formulas.all_species | {formulas.time, *formulas.coefficients.local}
    ranges, channels = RangePrinter(formulas.printer, varying, formulas.time), _with_laws(formulas)
    cases = [Case(own.number, own.label, ranges(own.law)) for own in channels]
    return LawsPlan(cases, formulas.reads_in(own.law for own in channels))


def plan_mean_laws(formulas: Formulas) -> LawsPlan:
    channels = [channel for channel in formulas.channels if not channel.is_mass_action]
    cases = [Case(own.number, own.label, formulas.ramps(own.mean_law)) for own in channels]
    return LawsPlan(cases, formulas.reads(set().union(*(formulas.symbols_of_mean(own.mean_law) for own in channels))))


def _with_laws(formulas: Formulas) -> list[Channel]:
    return [channel for channel in formulas.channels if channel.has_law]


def without_round_off(formulas: Formulas, formula: Expr) -> str:
    """A formula that may come out a rounding error below zero, such as 1 - N / K, is told from a negative one."""
    printer = formulas.printer
    if any(map(is_difference, sympy.Mul.make_args(formula))):
        return f"without_round_off({printer(formula)}, {printer.size(formula)})"
    return printer.factor(formula)
