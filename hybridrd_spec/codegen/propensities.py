"""Plans the functions of the single events: the choice of a channel, and the bound on all of them."""

from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from hybridrd_spec.codegen.channels import Channel, is_difference, propensity_code
from hybridrd_spec.codegen.formulas import Formulas, Reads
from hybridrd_spec.engine.kernel_model import KernelModel

_IRREGULAR_ROOM = 1.2  # spares a new token at every other change of a propensity that has no limit


@dataclass(frozen=True)
class Propensity:
    label: str
    name: str
    code: str
    may_be_bad: bool = False  # negative or NaN


@dataclass(frozen=True)
class ChoicePlan:
    rates: list[Propensity]
    reads: Reads


@dataclass(frozen=True)
class BoundPlan:
    rates: list[Propensity]
    churn: list[str]  # one term for each species that single events may change while it is bulk
    reads: Reads


def plan_choice(formulas: Formulas) -> ChoicePlan:
    used: set[Symbol] = set()
    rates = []
    for channel in formulas.channels:
        used |= channel.propensity_reads
        factor, gate = _factor(formulas, channel.scale * channel.rest), _gate(formulas, channel, used)
        code = propensity_code(
            formulas.printer, channel.reaction, factor, gate, steps=_factorial_steps(formulas, channel)
        )
        may_be_bad = channel.rest.has(formulas.time) or not channel.rises_with_counts
        rates.append(Propensity(channel.label, formulas.names[channel.rate], code, may_be_bad))
    rates += _inflows(formulas, used)
    return ChoicePlan(rates, formulas.reads(used))


def plan_bound(formulas: Formulas, features: KernelModel) -> BoundPlan:
    used: set[Symbol] = set()
    rates = [_bound(formulas, features, channel, used) for channel in formulas.channels]
    rates += _inflows(formulas, used)
    churn = _churn(formulas, used)
    return BoundPlan(rates, churn, formulas.reads(used))


def _gate(formulas: Formulas, channel: Channel, used: set[Symbol]) -> str:
    return f"fires_singly({formulas.common_flags(channel, used)})"


def _factorial_steps(formulas: Formulas, channel: Channel) -> dict[str, str]:
    """A reaction of one species alone never fires singly on a bulk count, and needs none."""
    numbers = {name: formulas.species.index(Symbol(name)) for name in channel.reaction.factorials}
    return {
        name: f"factorial_step(_run, {number}, {formulas.names[formulas.flags[Symbol(name)]]})"
        for name, number in numbers.items()
        if len(channel.involved) > 1
    }


def _factor(formulas: Formulas, formula: Expr) -> str:
    """A formula that may come out a rounding error below zero, such as 1 - N / K, is told from a negative one."""
    printer = formulas.printer
    if any(map(is_difference, sympy.Mul.make_args(formula))):
        return f"without_round_off({printer(formula)}, {printer.size(formula)})"
    return printer.factor(formula)


def _bound(formulas: Formulas, features: KernelModel, channel: Channel, used: set[Symbol]) -> Propensity:
    """A propensity that does not simply rise with the counts is taken as it is, and looked at after every change."""
    at_limits = features.has_lattice and channel.rises_with_counts
    rename = formulas.limits if at_limits else {}
    used |= {rename.get(symbol, symbol) for symbol in channel.propensity_reads}
    formula = (channel.scale * channel.rest).xreplace(rename)
    is_timed, gate = formula.has(formulas.time), _gate(formulas, channel, used)
    factor = f"max({formulas.ranges(formula)}[1], 0.0)" if is_timed else _factor(formulas, formula)
    code = propensity_code(
        formulas.printer, channel.reaction, factor, gate, rename, _factorial_steps(formulas, channel)
    )
    if features.has_lattice and not at_limits:
        code = f"{_IRREGULAR_ROOM} * {code}"
    return Propensity(channel.label, formulas.names[channel.rate], code, not (is_timed or channel.rises_with_counts))


def _churn(formulas: Formulas, used: set[Symbol]) -> list[str]:
    flows: dict[Symbol, list[Expr]] = {}
    for channel in formulas.channels:
        if len(channel.involved) > 1:
            for name, change in channel.reaction.change.items():
                flows.setdefault(Symbol(name), []).append(abs(change) * channel.rate)
    used |= {*flows, *(formulas.flags[species] for species in flows)}
    names = formulas.names
    return [
        f"churn_of(_run, {formulas.species.index(species)}, {formulas.printer(sympy.Add(*terms))}, "
        f"{names[species]}, {names[formulas.flags[species]]})"
        for species, terms in flows.items()
    ]


def _inflows(formulas: Formulas, used: set[Symbol]) -> list[Propensity]:
    inflows = []
    for number in formulas.inflows:
        species = formulas.species[number]
        used.add(formulas.flags[species])
        is_stochastic = f"({formulas.names[formulas.flags[species]]} & MEAN_FIELD) == 0"
        code = formulas.printer.where(is_stochastic, f"_run.transport.inflow[{number} * _boxes + _box]")
        inflows.append(Propensity(f"inflow of {formulas.names[species]}", f"_inflow_{number}", code))
    return inflows
