"""How fields behave near zero: which may be lost in round-off there, and which may grow again by themselves.

The round-off of a term that is a multiple of the field falls with it. So only the other terms matter, the *sources*.
To miss a cancellation costs steps and no accuracy.
"""

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.channels import is_difference, is_monomial
from hybridrd_spec.codegen.coefficients import Coefficients
from hybridrd_spec.symbolic.network import Network, Species

_ZERO_ELSEWHERE = (sympy.sin, sympy.cos, sympy.tan, sympy.log)  # as where an angle comes to rest at 2 pi


def cancelling_fields(network: Network) -> set[str]:
    variables = frozenset(Symbol(own.name) for own in network.variables)
    sources = {Symbol(own.name): _sources(own.rate, Symbol(own.name)) for own in network.fields}
    found = {field for field, own in sources.items() if own.has(field) or _may_cancel(own, variables)}
    while fed := {field for field, own in sources.items() if own.free_symbols & found} - found:
        found |= fed
    return {field.name for field in found}


def may_regrow(field: Species, network: Network, coefficients: Coefficients) -> bool:
    """Unless each term that reads it is plainly a loss. Parameters are taken to be positive, unless events set any."""
    own, species = Symbol(field.name), frozenset(Symbol(other.name) for other in network.species)
    for term in sympy.Add.make_args(sympy.expand_mul(field.rate, deep=False)):
        literal, rest = term.as_coeff_Mul()
        factors = sympy.Mul.make_args(rest)
        changing = sympy.Mul(*(factor for factor in factors if not coefficients.is_steady(factor)))
        is_loss = literal < 0 and is_monomial(changing, species | {own}) and not any(map(is_difference, factors))
        may_turn = bool(network.set_parameters) and rest != changing
        if term.has(own) and (may_turn or not is_loss):
            return True
    return False


def _sources(rate: Expr, field: Symbol) -> Expr:
    """The rate without its multiples of the field. But a difference of sources is left as it is."""
    base, power = rate.as_base_exp()
    if base == field and (power - 1).is_nonnegative:
        return sympy.S.Zero
    if not (rate.has(field) and (rate.is_Add or rate.is_Mul)):
        return rate
    sources = rate.func(*(_sources(part, field) for part in rate.args))
    return rate if rate.is_Add and is_difference(sources) else sources


def _may_cancel(node: Basic, variables: frozenset[Symbol]) -> bool:
    is_divisor = node.is_Pow and node.exp.is_negative
    # In V * (1 - I/K), it is V that falls.
    is_multiple = node.is_Mul and not variables.isdisjoint(node.args)
    if is_divisor or is_multiple or node.is_Relational or variables.isdisjoint(node.free_symbols):
        return False
    return (
        is_difference(node)
        or isinstance(node, _ZERO_ELSEWHERE)
        or any(_may_cancel(part, variables) for part in node.args)
    )
