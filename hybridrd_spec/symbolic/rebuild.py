"""Puts other arguments into a formula. SymPy's own substitution can search for minutes, and brings in foreign nodes."""

from collections.abc import Mapping, Sequence

import sympy as sp

from hybridrd_spec.symbolic.convert import FUNCTIONS, settled


def rebuilt(formula: sp.Basic, args: Sequence[sp.Basic]) -> sp.Basic:
    """Raises `TextError` for a power of numbers that is out of range."""
    if formula.is_Pow:
        return FUNCTIONS["pow"](*args)
    if isinstance(formula, sp.exp):
        return FUNCTIONS["exp"](*args)
    if formula.is_Relational:
        return settled(formula.func(*args, evaluate=False))
    if isinstance(formula, sp.Piecewise):
        return formula.func(*args, evaluate=False)
    if isinstance(formula, sp.Function | sp.Min | sp.Max):
        return formula.func(*args, evaluate=all(arg.is_number for arg in args))
    return formula.func(*args)


def substituted(formula: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    if not formula.args:
        return values.get(formula, formula)
    args = tuple(substituted(arg, values) for arg in formula.args)
    return formula if args == formula.args else rebuilt(formula, args)


def is_longer(formula: sp.Basic, nodes: int) -> bool:
    """Stops counting at the limit, since a formula that shares its parts can be far longer than its memory."""
    pending = [formula]
    while pending and nodes >= 0:
        pending += pending.pop().args
        nodes -= 1
    return nodes < 0
