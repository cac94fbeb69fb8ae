"""Plans the unrolled propensities of a small network: the choice of a channel, and the bound on all of them."""

from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from hybridrd_spec.codegen.channels import Channel, least_counts
from hybridrd_spec.codegen.formulas import Formulas, Reads
from hybridrd_spec.codegen.laws import without_round_off
from hybridrd_spec.engine.network.propensities import IRREGULAR_ROOM


@dataclass(frozen=True)
class Propensity:
    label: str
    name: str
    code: str


@dataclass(frozen=True)
class ChoicePlan:
    rates: list[Propensity]
    reads: Reads


@dataclass(frozen=True)
class BoundPlan:
    rates: list[Propensity]
    churn: list[str]  # one term for each species that single events may change while it is bulk
    reads: Reads


def plan_choice(formulas: Formulas, is_alone: bool = False) -> ChoicePlan:
    """With `is_alone`, neither the mean field nor any walkers fire a channel in its box's place."""
    used: set[Symbol] = set()
    rates = []
    for channel in formulas.channels:
        rate = without_round_off(formulas.printer, channel.law)
        may_be_negative = formulas.is_timed(channel.law) or not channel.rises_with_counts
        rate = f"nan_if_negative({rate})" if may_be_negative else rate
        rates.append(_propensity(formulas, channel, rate, {}, used, is_alone))
    rates += _inflows(formulas, used)
    return ChoicePlan(rates, formulas.reads(used))


def plan_bound(formulas: Formulas) -> BoundPlan:
    used: set[Symbol] = set()
    rates = [_bound(formulas, channel, used) for channel in formulas.channels]
    rates += _inflows(formulas, used)
    churn = _churn(formulas, used)
    return BoundPlan(rates, churn, formulas.reads(used))


def _propensity(
    formulas: Formulas,
    channel: Channel,
    rate: str,
    rename: dict[Symbol, Symbol],
    used: set[Symbol],
    is_alone: bool = False,
) -> Propensity:
    """The rate times the falling factorials, where the reactants are whole and the channel is left to its box."""
    reaction, names, least = channel.reaction, formulas.names, least_counts(channel.reaction)
    counts = {name: rename.get(Symbol(name), Symbol(name)) for name in reaction.factorials | least}
    used |= {*counts.values(), *channel.law.xreplace(rename).free_symbols}
    terms = [rate]
    for name, order in reaction.factorials.items():
        # A reaction of one species alone never fires singly on a bulk count.
        step = f" * factorial_step(_run, {formulas.species.index(Symbol(name))}, {names[formulas.flags[Symbol(name)]]})"
        count, step = names[counts[name]], step if len(channel.involved) > 1 and not is_alone else ""
        terms += [count, *(f"({count} - {taken}.0{step})" for taken in range(1, order))]
    tests = [] if is_alone else [f"is_left_to_box(_run, {channel.number}, {formulas.common_flags(channel, used)})"]
    used.update(formulas.flags[Symbol(name)] for name in least if name in formulas.held)
    for name, needed in least.items():
        own, flags = names[counts[name]], names[formulas.flags[Symbol(name)]]
        tests.append(f"is_enough({own}, {needed}.0, {flags})" if name in formulas.held else f"({own} >= {needed}.0)")
    tests += [f"({formulas.printer(channel.scale)} != 0.0)"] * channel.is_confined
    code = formulas.printer.where(" & ".join(tests), " * ".join(terms)) if tests else " * ".join(terms)
    return Propensity(channel.label, names[channel.rate], code)


def _bound(formulas: Formulas, channel: Channel, used: set[Symbol]) -> Propensity:
    """A propensity that does not simply rise with the counts is taken as it is, and looked at after every change."""
    rename = formulas.limits if channel.rises_with_counts else {}
    law = channel.law.xreplace(rename)
    if formulas.is_timed(law):
        rate = f"max({formulas.ranges(law)}[1], 0.0)"
    else:
        rate = (
            formulas.printer.factor(law) if rename else f"nan_if_negative({without_round_off(formulas.printer, law)})"
        )
    has_room = formulas.network.shape and not rename
    return _propensity(formulas, channel, f"{IRREGULAR_ROOM} * {rate}" if has_room else rate, rename, used)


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
        code = formulas.printer.where(is_stochastic, f"_run.transport.inflow[{number} * _run.grid.boxes + _box]")
        inflows.append(Propensity(f"inflow of {formulas.names[species]}", f"_inflow_{number}", code))
    return inflows
