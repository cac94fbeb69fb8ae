"""Plans the functions of the mean field: the reactions' slopes, their derivatives, and their courses in time."""

from dataclasses import dataclass
from functools import reduce

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.channels import is_difference, is_monomial
from hybridrd_spec.codegen.formulas import Formulas, Load, Reads
from hybridrd_spec.codegen.printer import ordered
from hybridrd_spec.codegen.variants import has_count_switch
from hybridrd_spec.engine.kernel_model import KernelModel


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
class SlopesPlan:
    rates: list[Rate]
    terms: list[Term]
    clamped: list[str]  # counts that a rate may not be defined for below zero
    chunk_size: int
    reads: Reads


@dataclass(frozen=True)
class Derivatives:
    label: str
    channel: int
    is_active: str
    derivatives: list[Term]


@dataclass(frozen=True)
class JacobianPlan:
    reactions: list[Derivatives]
    nudges: list[Load]  # the steps of the difference quotients, by species
    reads: Reads


@dataclass(frozen=True)
class CoursesPlan:
    name: str  # in `KernelModel`
    ranges: list[str]
    reads: Reads


def plan_slopes(formulas: Formulas, features: KernelModel) -> SlopesPlan:
    printer, names = formulas.printer, formulas.names
    used: set[Symbol] = set()
    clamped: set[Symbol] = set()
    rates = []
    flows: dict[Symbol, list[Expr]] = {species: [] for species in formulas.species}
    for channel in formulas.channels:
        formula = channel.mean_field_scale * channel.mean_field_rest
        used |= _symbols_of(formulas, formula)
        reactants = []
        if not _is_polynomial(formula, formulas.all_species):
            clamped |= formula.free_symbols
            needed = map(Symbol, channel.reaction.reactants | channel.reaction.factorials)
            reactants = [names[species] for species in needed if species in formula.free_symbols]
        is_active = f"({formulas.common_flags(channel, used)} & BULK) != 0"
        size = "" if is_monomial(channel.mean_field_rest, formulas.all_species) else printer.size(formula)
        code, largest = formulas.ramps(formula), _largest_count(formulas, formula)
        rates.append(Rate(channel.label, names[channel.rate], is_active, code, " * ".join(reactants), size, largest))
        for name, change in channel.reaction.change.items():
            flows[Symbol(name)].append(change * channel.rate)
    terms = []
    for number, species in enumerate(formulas.species):
        if flows[species]:
            is_free = f"({names[formulas.flags[species]]} & FREE) != 0" if features.has_held else ""
            terms.append(Term(number, printer.where(is_free, printer(sympy.Add(*flows[species])))))
    clamped_names = [names[species] for species in formulas.species if species in clamped]
    return SlopesPlan(rates, terms, clamped_names, features.chunk_size, formulas.reads(used))


def plan_jacobian(formulas: Formulas) -> JacobianPlan:
    printer, names = formulas.ramps, formulas.names
    used: set[Symbol] = set()
    nudges: dict[Symbol, Symbol] = {}
    variable = {Symbol(own.name): number for number, own in enumerate(formulas.network.species) if not own.constant}
    reactions = []
    for number, channel in enumerate(formulas.channels):
        formula = channel.mean_field_scale * channel.mean_field_rest
        derivatives = []
        for species in channel.involved:
            if species not in variable or species not in formula.free_symbols:
                continue
            if is_monomial(channel.mean_field_rest, formulas.all_species):
                derivative = formula * formula.as_powers_dict()[species] / species
                code = printer(derivative)
                used |= derivative.free_symbols
            else:
                if species not in nudges:
                    nudges[species] = names.fresh(f"{names[species]}_nudge")
                moved = printer(formula.xreplace({species: species + nudges[species]}))
                code = f"({moved} - {printer.factor(formula)}) / {names[nudges[species]]}"
                used |= _symbols_of(formulas, formula)
            derivatives.append(Term(variable[species], code))
        if derivatives:
            is_active = f"{formulas.common_flags(channel, used)} & BULK"
            reactions.append(Derivatives(channel.label, number, is_active, derivatives))
    nudged = [Load(names[nudge], variable[species]) for species, nudge in nudges.items()]
    return JacobianPlan(reactions, nudged, formulas.reads(used))


def plan_courses(formulas: Formulas) -> list[CoursesPlan]:
    """The functions of time inside the rates, sorted into those that jump, smooth ones and local ones."""
    groups: dict[str, list[Basic]] = {"switches": [], "courses": [], "local_courses": []}
    timed = [form for c in formulas.channels for form in (c.rest, c.mean_field_rest) if form.has(formulas.time)]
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
    rates = formulas.possible_pulses
    return (
        CoursesPlan("count_pulses", list(map(formulas.state_ranges, rates)), formulas.reads_in(rates))
        if rates
        else None
    )


def _symbols_of(formulas: Formulas, formula: Expr) -> set[Symbol]:
    ramps = {formulas.ramps.width} if has_count_switch(formula, formulas.all_species) else set()
    return formula.free_symbols | ramps


def _largest_count(formulas: Formulas, formula: Expr) -> str:
    differences = [node for node in formula.atoms(sympy.Add) if is_difference(node)]
    read = set().union(*(node.free_symbols for node in differences or [formula]))
    counts = [formulas.names[species] for species in formulas.species if species in read]
    return reduce(lambda left, right: f"max({left}, {right})", counts or ["math.inf"])


def _timed_part(formulas: Formulas, node: Basic) -> Basic | None:
    """The node as a function of time and position alone, if it can make a pulse that its arguments do not show."""

    def is_course(part: Basic) -> bool:
        return part.has(formulas.time) and not part.free_symbols & formulas.all_species

    if node.is_Add or node.is_Mul:
        parts = [part for part in node.args if is_course(part)]
        return node.func(*parts) if len(parts) > 1 else None
    is_curved = node.is_Relational or node.is_Pow or isinstance(node, sympy.core.function.Application)
    return node if is_curved and is_course(node) else None


def _is_polynomial(formula: Expr, species: frozenset[Symbol]) -> bool:
    if formula.is_Atom or not formula.free_symbols & species:
        return True
    whole_power = formula.is_Pow and formula.exp.is_Integer and formula.exp > 0
    return (formula.is_Add or formula.is_Mul or whole_power) and all(_is_polynomial(a, species) for a in formula.args)
