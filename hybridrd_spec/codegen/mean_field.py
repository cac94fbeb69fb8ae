"""Plans the functions of the mean field: the reactions' slopes, and their courses in time."""

from dataclasses import dataclass
from typing import NamedTuple

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.channels import Channel, is_monomial, is_polynomial, least_counts
from hybridrd_spec.codegen.formulas import Formulas, Load, Reads
from hybridrd_spec.codegen.printer import ordered

_COSTLY = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.tan, sympy.tanh, sympy.binomial)
_MOST_IN_ONE_LOOP = 24  # reactions; the time to compile a function grows faster than its length


@dataclass(frozen=True)
class Rate:
    label: str
    name: str
    is_active: str
    code: str
    reactants: str  # their product, if the rate may be 0 / 0 without them
    size: str  # of its terms, if it may turn negative
    largest_count: str  # in the terms that may cancel


@dataclass(frozen=True)
class Term:
    species: int
    code: str


@dataclass(frozen=True)
class SweepPlan:
    """One loop over the boxes of a chunk."""

    name: str
    guard: Load | None  # a species without which its rates are zero
    is_costly: bool
    rates: list[Rate]
    terms: list[Term]
    clamped: list[str]  # counts that a rate may not be defined for below zero
    reads: Reads


@dataclass(frozen=True)
class CoursesPlan:
    name: str  # in `KernelModel`
    ranges: list[str]
    reads: Reads


class _Kind(NamedTuple):
    """Rates of one kind share a loop."""

    is_costly: bool = False  # they call a function that does not vectorise
    guard: Symbol | None = None


def plan_slopes(formulas: Formulas) -> list[SweepPlan]:
    groups: dict[_Kind, list[Channel]] = {}
    for channel in formulas.channels:
        if not channel.is_listed:
            groups.setdefault(_kind_of(formulas, channel), []).append(channel)
    batches = [
        (kind, channels[start : start + _MOST_IN_ONE_LOOP])
        for kind, channels in groups.items()
        for start in range(0, len(channels), _MOST_IN_ONE_LOOP)
    ]
    names = ["add_reactions"] if len(batches) == 1 else [f"add_reactions_{n + 1}" for n in range(len(batches))]
    return [_plan_sweep(formulas, name, *batch) for name, batch in zip(names, batches, strict=True)]


def _plan_sweep(formulas: Formulas, name: str, kind: _Kind, channels: list[Channel]) -> SweepPlan:
    printer, names = formulas.printer, formulas.names
    used: set[Symbol] = set()
    clamped: set[Symbol] = set()
    rates = []
    flows: dict[Symbol, list[Expr]] = {species: [] for species in formulas.species}
    for channel in channels:
        formula = channel.mean_law
        used |= formulas.symbols_of_mean(formula)
        reactants = []
        if not is_polynomial(formula, formulas.all_species):
            clamped |= formula.free_symbols & formulas.counted
            needed = map(Symbol, channel.reaction.reactants | channel.reaction.factorials)
            reactants = [names[species] for species in needed if species in formula.free_symbols]
        tests = [f"({formulas.common_flags(channel, used)} & BULK) != 0", *_needs(formulas, channel, used)]
        tests += [f"{printer(channel.mean_field_scale)} != 0.0"] * channel.is_confined
        is_active = " & ".join(f"({test})" for test in tests) if len(tests) > 1 else tests[0]
        may_be_negative = not (channel.is_field or is_monomial(channel.mean_field_rest, formulas.counted))
        size = formulas.ramps.size_with_peaks(formula) if may_be_negative else ""
        code, largest = _rate_code(formulas, channel, used), formulas.ramps.largest_count(formula)
        used |= formulas.sizes_in(f"{code} {size}")
        rates.append(Rate(channel.label, names[channel.rate], is_active, code, " * ".join(reactants), size, largest))
        for changed, change in channel.reaction.change.items():
            flows[Symbol(changed)].append(change * channel.rate)
    terms = []
    for number, species in enumerate(formulas.species):
        if flows[species]:
            is_free = f"({names[formulas.flags[species]]} & FREE) != 0" if species.name in formulas.held else ""
            terms.append(Term(number, printer.where(is_free, printer(sympy.Add(*flows[species])))))
    clamped_names = [names[species] for species in formulas.species if species in clamped]
    guard = None if kind.guard is None else Load(names[kind.guard], formulas.species.index(kind.guard))
    return SweepPlan(name, guard, kind.is_costly, rates, terms, clamped_names, formulas.reads(used))


def _count_and_flags(formulas: Formulas, species: Symbol, used: set[Symbol]) -> str:
    used.add(species)
    return f"{formulas.names[species]}, {formulas.shared_flags([species], used)}"


def _needs(formulas: Formulas, channel: Channel, used: set[Symbol]) -> list[str]:
    """The tests that each catalyst has its whole particles, unless mass action is zero without them anyway."""
    least, orders = least_counts(channel.reaction), channel.reaction.factorials
    return [
        f"has_whole({_count_and_flags(formulas, species, used)}, {least[species.name]}.0)"
        for species in channel.catalysts
        if species.name in least and not (channel.is_mass_action and least[species.name] == orders.get(species.name))
    ]


def _rate_code(formulas: Formulas, channel: Channel, used: set[Symbol]) -> str:
    """Where a catalyst is not bulk, the rate is the propensity and not its limit for large counts."""
    code = formulas.ramps(channel.mean_law)
    if channel.catalysts and not channel.keeps_law:
        used |= formulas.symbols_of_mean(channel.law_in_powers)
        are_bulk = f"({formulas.shared_flags(channel.catalysts, used)} & BULK) != 0"
        code = formulas.printer.where(are_bulk, code, formulas.ramps(channel.law_in_powers))
    shares = [
        f"falling_share({_count_and_flags(formulas, species, used)}, {taken}.0)"
        for species in channel.catalysts
        for taken in range(1, channel.reaction.factorials.get(species.name, 0))
    ]
    return " * ".join([f"({code})", *shares]) if shares else code


def _kind_of(formulas: Formulas, channel: Channel) -> _Kind:
    """A law is skipped where a reactant that it is a multiple of is absent, as one that does not move often is."""
    law = channel.mean_field_rest
    if not formulas.network.shape or is_polynomial(law, formulas.all_species):
        return _Kind()
    is_costly = any(
        isinstance(node, _COSTLY) or (node.is_Pow and not (2 * node.exp).is_Integer)
        for node in sympy.preorder_traversal(law)
        if node.free_symbols & formulas.all_species
    )
    reactants = [own for own in formulas.network.species if own.name in channel.reaction.reactants]
    factors = [own for own in reactants if Symbol(own.name) in sympy.Mul.make_args(law)]
    guards = [own for own in factors if own.diffusion == 0 and own.name not in formulas.hop_terms] or (
        factors if is_costly else []
    )
    return _Kind(is_costly, Symbol(guards[0].name) if guards else None)


def plan_courses(formulas: Formulas) -> list[CoursesPlan]:
    """The functions of time inside the rates, sorted into those that jump, smooth ones and local ones."""
    groups: dict[str, list[Basic]] = {"switches": [], "courses": [], "local_courses": []}
    timed = [form for own in formulas.channels for form in (own.rest, own.mean_field_rest) if formulas.is_timed(form)]
    timed += [side.value for side in formulas.moving_sides] + list(filter(formulas.is_timed, formulas.movements))
    parts = {_timed_part(formulas, node) for formula in timed for node in sympy.preorder_traversal(formula)}
    for node in ordered(part for part in parts if part is not None):
        if any(symbol in formulas.coefficients.local for symbol in node.free_symbols):
            groups["local_courses"].append(node)
        elif node.is_Relational or isinstance(node, sympy.floor | sympy.ceiling):
            groups["switches"].append(node)
        elif isinstance(node, Expr) and not (node.is_Add or node.is_Mul or isinstance(node, sympy.Piecewise)):
            groups["courses"].append(node)
    return [
        CoursesPlan(name, [formulas.ranges(node) for node in nodes], formulas.reads_in(nodes))
        for name, nodes in groups.items()
        if nodes
    ]


def plan_pulses(formulas: Formulas) -> CoursesPlan | None:
    rates = formulas.pulses
    return (
        CoursesPlan("count_pulses", list(map(formulas.state_ranges, rates)), formulas.reads_in(rates))
        if rates
        else None
    )


def _timed_part(formulas: Formulas, node: Basic) -> Basic | None:
    """The node as a function of time and position alone, if it can make a pulse that its arguments do not show."""

    def is_course(part: Basic) -> bool:
        return formulas.is_timed(part) and formulas.state.isdisjoint(part.free_symbols)

    if node.is_Add or node.is_Mul:
        parts = [part for part in node.args if is_course(part)]
        return node.func(*parts) if len(parts) > 1 else None
    is_curved = node.is_Relational or node.is_Pow or isinstance(node, sympy.core.function.Application)
    return node if is_curved and is_course(node) else None
