"""How fast the quantities of an SBML model change between events."""

from typing import TYPE_CHECKING

import sympy as sp

from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.sbml.stoichiometry import net_change
from hybridrd_spec.spec.diagnostics import quoted
from hybridrd_spec.symbolic.convert import Lookup

if TYPE_CHECKING:
    from hybridrd_spec.sbml.symbols import Symbols


def rate_of(name: str, symbols: "Symbols", lookup: Lookup) -> sp.Expr:
    """Of what the id stands for in SBML, which may be a concentration."""
    if name in symbols.rate_rules:
        return symbols.read(symbols.rate_rules[name].getMath(), lookup)
    if name in symbols.rules:
        return _rate_of_rule(name, symbols, lookup)
    if name in symbols.reactions:
        raise Inexpressible(f"rateOf cannot take the reaction {quoted(name)}")
    if name not in symbols.species:
        return sp.S.Zero
    by_reactions = _rate_by_reactions(name, symbols, lookup)
    if not symbols.is_concentration(name):
        return by_reactions
    home = symbols.species[name].getCompartment()
    return (by_reactions - _dilution(name, symbols, lookup)) / lookup(home)


def field_rate(name: str, symbols: "Symbols", lookup: Lookup) -> sp.Expr:
    """Of what the name stands for here, which for a species is its amount."""
    if name not in symbols.species:
        return rate_of(name, symbols, lookup)
    if name not in symbols.rate_rules:
        return _rate_by_reactions(name, symbols, lookup) * symbols.scale_of(name)
    rate = rate_of(name, symbols, lookup) * symbols.size_for(name, lookup)
    if symbols.is_concentration(name):
        rate += _dilution(name, symbols, lookup) * symbols.scale_of(name)
    return rate


def _dilution(name: str, symbols: "Symbols", lookup: Lookup) -> sp.Expr:
    """The amount per unit of time that would keep the concentration up while the compartment grows."""
    growth = rate_of(symbols.species[name].getCompartment(), symbols, lookup)
    return sp.S.Zero if growth == 0 else lookup(name) * growth


def _rate_by_reactions(name: str, symbols: "Symbols", lookup: Lookup) -> sp.Expr:
    if symbols.is_held(name):
        return sp.S.Zero
    changes = {own: net_change(name, own, symbols, lookup) for own in symbols.reactions_of[name]}
    return sp.Add(*(change * lookup(own) for own, change in changes.items() if change != 0))


def _rate_of_rule(name: str, symbols: "Symbols", lookup: Lookup) -> sp.Expr:
    math_ = symbols.rules[name].getMath()
    if not symbols.state_in(symbols.rule(name)):
        return sp.S.Zero
    if math_.isName() and math_.getName() in symbols.rate_rules and symbols.reader.read(math_).name == math_.getName():
        return rate_of(math_.getName(), symbols, lookup)
    raise Inexpressible(f"it needs the rate of change of {quoted(name)}, which an assignment rule sets")
