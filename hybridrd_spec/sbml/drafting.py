"""Fills the sections of a translated model from the elements of an SBML model."""

import sympy as sp

from hybridrd_spec.sbml.counting import SCALE_HINT
from hybridrd_spec.sbml.derivatives import field_rate
from hybridrd_spec.sbml.draft import Draft, Field
from hybridrd_spec.sbml.event_plan import add_events
from hybridrd_spec.sbml.events import read_events
from hybridrd_spec.sbml.fields import choose_fields
from hybridrd_spec.sbml.findings import Inexpressible, some_of
from hybridrd_spec.sbml.reactions import Reactions
from hybridrd_spec.sbml.signs import Signs
from hybridrd_spec.sbml.stoichiometry import changed_species
from hybridrd_spec.sbml.symbols import Symbols
from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import quoted


def fill_draft(draft: Draft, symbols: Symbols, follows_negatives: bool, observes_rates: bool) -> None:
    _add_parameters(draft, symbols)
    _check_species(symbols)
    _check_rules(symbols)
    events = read_events(symbols)
    symbols.findings.stop_if_refused()
    signs = choose_fields(symbols, events, follows_negatives)
    _add_variables(draft, symbols, signs)
    reactions = Reactions(symbols, signs)
    _add_reactions(draft, symbols, signs, reactions)
    add_events(draft, events, symbols, signs)
    _add_observables(draft, symbols, observes_rates)
    symbols.findings.stop_if_refused()
    _add_definitions(draft, symbols, reactions)
    symbols.findings.stop_if_refused()


def _add_parameters(draft: Draft, symbols: Symbols) -> None:
    for name in symbols.stated:
        kind = "compartment" if name in symbols.compartments else "parameter"
        with symbols.findings.at(
            f"assignment rule for {quoted(name)}" if name in symbols.rules else f"{kind} {quoted(name)}"
        ):
            if name in symbols.rate_rules:
                if symbols.value(start := symbols.at_start(name)) is None or start.is_infinite:
                    raise Inexpressible("its initial value is not a finite real number")
            elif not symbols.has_value(name):
                if kind == "parameter" and name not in symbols.references:
                    symbols.findings.note(f"the parameter {quoted(name)} has no value and no use, and is left out")
            elif symbols.is_parameter(name):
                if symbols.value(definition := symbols.definition(name)) is None or definition is -sp.oo:
                    raise Inexpressible("its value is not a finite real number")
                draft.parameters[name] = definition


def _check_species(symbols: Symbols) -> None:
    for name, species in symbols.species.items():
        if name in symbols.rules:
            continue
        with symbols.findings.at(f"species {quoted(name)}"):
            if (amount := symbols.value(start := symbols.initial_amount(name))) is None or start.is_infinite:
                raise Inexpressible("its initial amount is not a finite real number")
            if symbols.counting.scales and amount > limits.COUNT:
                raise Inexpressible(
                    f"it would start with {float(amount):.3g} particles, and a count is at most 2^53. The size of "
                    f"{quoted(species.getCompartment())} may be only nominal; {SCALE_HINT}"
                )
            if species.getConstant() and symbols.is_concentration(name) and symbols.has_value(species.getCompartment()):
                purpose = "it is a constant concentration, but the size of its compartment"
                symbols.require_fixed(symbols.size_for(name, symbols.now), purpose)


def _check_rules(symbols: Symbols) -> None:
    """A fault is named where it stands, before other formulas read it."""
    for kind, rules in (("assignment", symbols.rules), ("rate", symbols.rate_rules)):
        for name, rule in rules.items():
            with symbols.findings.at(f"{kind} rule for {quoted(name)}"):
                symbols.read(rule.getMath())


def _add_variables(draft: Draft, symbols: Symbols, signs: Signs) -> None:
    draft.species = {name: symbols.initial_amount(name) for name in signs.species}
    draft.held = set(filter(symbols.is_held, signs.species))
    for name in (*symbols.species, *symbols.stated):
        if name in signs.fields:
            with symbols.findings.at(f"the rate of {quoted(name)}"):
                initial = symbols.initial_amount(name) if name in symbols.species else symbols.at_start(name)
                draft.fields[name] = Field(initial, field_rate(name, symbols, symbols.by_name))
    if not draft.species and not draft.fields:
        name = symbols.new_name("placeholder")
        draft.fields[name] = Field(sp.S.Zero, sp.S.Zero)
        draft.remarks[name] = "a model needs a species or a field"


def _add_reactions(draft: Draft, symbols: Symbols, signs: Signs, reactions: Reactions) -> None:
    for name in symbols.reactions:
        with symbols.findings.at(f"reaction {quoted(name)}"):
            fields = [own for own in changed_species(name, symbols) if own in signs.fields]
            if directions := reactions.directions(name):
                draft.reactions[name] = directions
            elif not fields:
                symbols.findings.note(f"the reaction {quoted(name)} changes no species, and is left out")
            takes_several = any(count > 1 for way in directions for count in way.reactants.values())
            if fields and takes_several and symbols.counting.in_particles:
                symbols.findings.note(
                    f"the reaction {quoted(name)} changes {some_of(fields)} at the rate of its law, even while too "
                    "few particles are left for a single event; at low counts, sums that SBML conserves may drift"
                )


def _add_observables(draft: Draft, symbols: Symbols, observes_rates: bool) -> None:
    """What changes, if it is neither a species nor a field, so that its course can be seen."""
    for name in (*symbols.species, *symbols.stated, *symbols.reactions):
        is_set = name in symbols.rules or (name in symbols.set_by_events and name in draft.parameters)
        if is_set or (symbols.has_law(name) and (observes_rates or _is_used_as_value(name, symbols))):
            with symbols.findings.at(f"the formula of {quoted(name)}"):
                formula = symbols.now(name) * symbols.size_for(name, symbols.now)
                # A definition reads densities in a law, but would read counts here.
                reads_species = any(symbol.name in draft.species for symbol in formula.free_symbols)
                draft.observables[name] = formula if reads_species else sp.Symbol(name)


def _is_used_as_value(name: str, symbols: Symbols) -> bool:
    """Whether a formula reads the reaction's rate, or it is nothing but a rate."""
    reaction = symbols.reactions[name]
    return name in symbols.reader.ids_read or not (reaction.getNumReactants() or reaction.getNumProducts())


def _add_definitions(draft: Draft, symbols: Symbols, reactions: Reactions) -> None:
    """The rules and laws that the other sections read by name."""
    names = (*symbols.rules, *symbols.reactions)
    undefined, found = set(names) - draft.parameters.keys(), {}
    pending = list(draft.formulas())
    while pending:
        for name in undefined & {symbol.name for symbol in pending.pop().free_symbols}:
            undefined.remove(name)
            with symbols.findings.at(f"the formula of {quoted(name)}"):
                if name in symbols.rules:
                    formula = symbols.read(symbols.rules[name].getMath(), symbols.by_name)
                    found[name] = formula * symbols.size_for(name, symbols.by_name)
                else:
                    found[name] = reactions.mean_rate(name)
                pending.append(found[name])
    draft.definitions = {name: found[name] for name in names if name in found}
