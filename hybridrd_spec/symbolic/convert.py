"""From a syntax tree to SymPy, node by node, keeping to the nodes that `network` lists."""

import math
import sys
from collections.abc import Callable, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.tree import CONDITIONS, Node

Lookup = Callable[[str], sp.Expr]
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_EXACT_BITS = 1000  # so that every part of an exact power fits in a float
_ROUNDED_DIGITS = 20
NOT_REAL = (sp.zoo, sp.nan, sp.I, sp.AccumBounds)


def to_expression(node: Node, lookup: Lookup) -> sp.Expr:
    if node.op == "number":
        return sp.Rational(node.value.numerator, node.value.denominator)
    if node.op == "name":
        return lookup(node.name)
    if node.op == "inf":
        return sp.oo
    if node.op in CONDITIONS:
        return sp.Piecewise((1, to_condition(node, lookup)), (0, True))
    if node.op == "where":
        condition, (yes, no) = to_condition(node.args[0], lookup), (to_expression(arg, lookup) for arg in node.args[1:])
        return sp.Piecewise((yes, condition), (no, True))
    try:
        result = FUNCTIONS[node.op](*(to_expression(arg, lookup) for arg in node.args))
    except TextError as fault:
        raise TextError(fault.message, fault.fix, fault.span or node.span) from None
    if node.op not in ("sum", "product", "neg") and result.has(*NOT_REAL) or result is sp.nan:
        raise TextError(
            "this has no real value", "look for a division by zero, or a root of a negative number", node.span
        )
    return result


def to_condition(node: Node, lookup: Lookup) -> Boolean:
    if node.op in _RELATIONS:
        left, right = (to_expression(arg, lookup) for arg in node.args)
        return _relation(node.op, left, right)
    if node.op in ("and", "or", "not"):
        return {"and": sp.And, "or": sp.Or, "not": sp.Not}[node.op](*(to_condition(arg, lookup) for arg in node.args))
    return _relation("!=", to_expression(node, lookup), sp.S.Zero)


def settled(relation: Boolean) -> Boolean:
    """SymPy turns a few comparisons, such as x - a > a - y, over and over without end. Those get 0 on one side."""
    if relation.is_Relational and all(side.has(sp.Add) for side in relation.args):
        try:
            sp.Piecewise((1, relation), (0, True))
        except RecursionError:
            return relation.func(relation.lhs - relation.rhs, 0)
    return relation


def _relation(op: str, left: sp.Expr, right: sp.Expr) -> Boolean:
    """Cases inside a comparison are written out here, because SymPy's own way of doing so assumes one variable."""
    if not (left.has(sp.Piecewise) or right.has(sp.Piecewise)):
        return settled(_RELATIONS[op](left, right))
    cases = next(part for part in sp.preorder_traversal(sp.Tuple(left, right)) if isinstance(part, sp.Piecewise))
    earlier, branches = sp.true, []
    for value, condition in cases.args:
        inner = _relation(op, left.xreplace({cases: value}), right.xreplace({cases: value}))
        branches.append(sp.And(earlier, condition, inner))
        earlier = sp.And(earlier, sp.Not(condition))
    return sp.Or(*branches)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """SymPy raises literals exactly, even where that takes 10^9 digits, as 0.37^0.123456789 does. Those are rounded."""
    literal = sp.Mul(*(factor for factor in sp.Mul.make_args(base) if factor.is_number and factor.is_finite))
    bits = sum((max(abs(part.p), part.q) - 1).bit_length() for part in literal.atoms(sp.Rational))
    if not exponent.is_Rational or not literal or bits * max(abs(exponent.p), exponent.q) <= _EXACT_BITS:
        return base**exponent
    logarithm = (exponent * sp.log(abs(literal), evaluate=False)).evalf(2 * _ROUNDED_DIGITS)
    if abs(logarithm) > math.log(sys.float_info.max):
        raise TextError("this power is out of range: the limits on a number are about 1e-308 and 1e308")
    return sp.Rational(str(sp.exp(logarithm).evalf(_ROUNDED_DIGITS))) * (base / abs(literal)) ** exponent


def _exponential(argument: sp.Expr) -> sp.Expr:
    """SymPy turns exp(n*log(a)) into a^n, so that has to take the same care."""
    powers, others = [], []
    for term in sp.Add.make_args(argument):
        exponent, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):
            powers.append(_power(rest.args[0], exponent))
        else:
            others.append(term)
    return sp.Mul(*powers, sp.exp(sp.Add(*others)))


def _absolute(argument: sp.Expr) -> sp.Expr:
    if argument.is_Add and argument.free_symbols:
        return sp.Abs(argument, evaluate=False)  # SymPy would search long, and find nothing
    # The symbols carry no assumptions, so SymPy would write |exp(x)| with the real part of x.
    result = sp.Abs(argument)
    foreign = result.has(sp.re, sp.im, sp.arg, sp.conjugate, sp.sign)
    return sp.Max(argument, -argument, evaluate=False) if foreign else result


def _tangent(argument: sp.Expr) -> sp.Expr:
    result = sp.tan(argument)
    return sp.sin(argument) / sp.cos(argument) if result.has(sp.cot) else result


def _binomial(n: sp.Expr, k: sp.Expr) -> sp.Expr:
    if not k.is_number:
        return sp.binomial(n, k, evaluate=False)
    if not (k.is_Integer and 0 <= k <= limits.REACTION_ORDER):
        raise TextError(f"binomial(N, k) needs a whole k from 0 to {limits.REACTION_ORDER}")
    return sp.Mul(1 / sp.factorial(k), *(n - j for j in range(k)))


def _extreme(function: type) -> Callable[..., sp.Expr]:
    # Letting SymPy compare symbolic arguments is slow, and finds nothing.
    return lambda *args: function(*args, evaluate=all(arg.is_number for arg in args))


FUNCTIONS: Mapping[str, Callable[..., sp.Expr]] = {
    "sum": sp.Add,
    "product": sp.Mul,
    "neg": lambda value: -value,
    "inv": lambda value: 1 / value,
    "pow": _power,
    "exp": _exponential,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "abs": _absolute,
    "min": _extreme(sp.Min),
    "max": _extreme(sp.Max),
    "floor": sp.floor,
    "ceil": sp.ceiling,
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": _tangent,
    "tanh": sp.tanh,
    "binomial": _binomial,
    "total": lambda species: species,
}
