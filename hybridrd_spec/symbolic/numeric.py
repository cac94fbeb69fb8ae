"""The value of a SymPy expression at a point, to 60 digits, without generating or running any code."""

from collections.abc import Mapping
from typing import Any

import mpmath
import sympy as sp

context = mpmath.MPContext()
context.dps = 60
Point = Mapping[sp.Symbol, Any]
_SAME = context.mpf(10) ** -35
_LARGEST_ARGUMENT = 10**15
_FUNCTIONS = {"Abs": abs, "Min": min, "Max": max, "ceiling": context.ceil}
_ORDERINGS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}


def value_at(expression: sp.Basic, point: Point) -> Any | None:
    """None where the expression has no finite real value."""
    try:
        value = _value(expression, point)
    except (ArithmeticError, ValueError):
        return None
    return value if context.isfinite(value) else None


def _value(e: sp.Basic, point: Point) -> Any:
    if e.is_Symbol:
        if point[e] is None:
            raise ValueError
        return point[e]
    if e.is_Rational:
        return context.mpf(e.p) / e.q
    if e.is_Atom:
        return {
            sp.pi: +context.pi,
            sp.E: +context.e,
            sp.oo: context.inf,
            -sp.oo: -context.inf,
            sp.true: 1,
            sp.false: 0,
        }[e]
    if isinstance(e, sp.Piecewise):
        return next(_value(value, point) for value, condition in e.args if _value(condition, point))
    args = [_value(arg, point) for arg in e.args]
    if e.is_Add:
        return context.fsum(args)
    if e.is_Mul:
        return context.fprod(args)
    if e.is_Relational:
        equal = args[0] == args[1] or abs(args[0] - args[1]) < _SAME * min(1 + abs(args[0]), 1 + abs(args[1]))
        return (0 if equal else 1 if args[0] > args[1] else -1) in _ORDERINGS[e.rel_op]
    if e.is_Boolean:
        return bool(e.func(*map(bool, args)))
    name = type(e).__name__
    if name in ("exp", "Pow", "sin", "cos", "tan", "tanh", "binomial") and abs(args[-1]) > _LARGEST_ARGUMENT:
        raise OverflowError
    result = args[0] ** args[1] if e.is_Pow else (_FUNCTIONS.get(name) or getattr(context, name))(*args)
    if isinstance(result, context.mpc) or (result and context.isfinite(result) and abs(context.mag(result)) > 10**6):
        raise ValueError
    return result
