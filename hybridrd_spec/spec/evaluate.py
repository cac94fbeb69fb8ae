"""The numeric value of an expression, for checks. An undefined result is NaN, never an exception."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

from hybridrd_spec.engine.numerics.binomial import binomial
from hybridrd_spec.spec import limits
from hybridrd_spec.spec.tree import COMPARISONS, Node


def _worth_one(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: test(*args) * 1.0


def _whole_if_near(value: Any) -> Any:
    """As in the solver, ceil(2.1/0.3) is 7, though that quotient is a little more in floating point."""
    import numpy as np

    from hybridrd_spec.engine.lattice.position import whole_if_near

    with np.errstate(all="ignore"):
        return whole_if_near(value, abs(value))


_TESTS: dict[str, Any] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "not": lambda a: a == 0,
    "and": lambda *parts: reduce(operator.and_, (part != 0 for part in parts)),
    "or": lambda *parts: reduce(operator.or_, (part != 0 for part in parts)),
}
_ARITHMETIC: dict[str, Any] = {
    **{op: _worth_one(test) for op, test in _TESTS.items()},
    "sum": lambda *terms: sum(terms),
    "product": operator.mul,
    "neg": operator.neg,
    "inv": lambda value: 1 / value,
    "abs": abs,
    "total": lambda value: value,
    "to": lambda value: value,
}
_LIBRARY = ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh")
_SCALAR: dict[str, Callable[..., Any]] = {
    **_ARITHMETIC,
    **{name: getattr(math, name) for name in _LIBRARY},
    "floor": lambda value: float(math.floor(_whole_if_near(value))),
    "ceil": lambda value: float(math.ceil(_whole_if_near(value))),
    "pow": math.pow,
    "min": lambda *values: math.nan if any(map(math.isnan, values)) else min(values),
    "max": lambda *values: math.nan if any(map(math.isnan, values)) else max(values),
    "where": lambda condition, a, b: a if condition else b,
    "binomial": binomial,
}


def _comparing_positions(test: Callable[..., Any]) -> Callable[..., Any]:
    """Arrays stem from positions, and the solver takes two of those for equal if only rounding parts them."""
    from hybridrd_spec.engine.lattice.position import gap

    return lambda a, b: test(gap(a, b, abs(a) + abs(b)), 0.0) * 1.0


@cache
def _array_functions() -> dict[str, Callable[..., Any]]:
    import numpy as np

    return {
        **_ARITHMETIC,
        **{op: _comparing_positions(_TESTS[op]) for op in COMPARISONS},
        **{name: getattr(np, name) for name in _LIBRARY},
        "floor": lambda value: np.floor(_whole_if_near(value)),
        "ceil": lambda value: np.ceil(_whole_if_near(value)),
        "pow": np.power,
        "min": lambda *values: reduce(np.minimum, values),
        "max": lambda *values: reduce(np.maximum, values),
        "where": lambda condition, a, b: np.where(condition != 0, a, b),
        "binomial": np.vectorize(binomial, otypes=[float]),
    }


def _apply(op: str, args: list[float]) -> float:
    try:
        return _SCALAR[op](*args)
    except (OverflowError, ZeroDivisionError):
        return math.inf
    except ValueError:
        return -math.inf if op == "log" and args[0] == 0 else math.nan


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    """`values` holds a float, or a NumPy array, for each name that `node` reads."""
    if node.op == "number":
        return float(node.value)
    if node.op == "name":
        return values[node.name]
    if node.op == "inf":
        return math.inf
    if node.op == "product":
        # Divide as written: 49*(1/49) is not 1 in floating point.
        result = evaluate(node.args[0], values)
        for factor in node.args[1:]:
            dividing = factor.op == "inv"
            result = _combine(
                "divide" if dividing else "product", [result, evaluate(factor.args[0] if dividing else factor, values)]
            )
        return result
    args = [evaluate(arg, values) for arg in node.args]
    if node.op == "binomial" and not node.args[1].names and args[1] in range(limits.REACTION_ORDER + 1):
        # With a literal k it stands for a product, also where that is negative.
        return math.prod(((args[0] - taken) / (taken + 1) for taken in range(int(args[1]))), start=1.0)
    return _combine(node.op, args)


def _combine(op: str, args: list[Any]) -> Any:
    if all(isinstance(arg, float) for arg in args):
        args = [float(arg) for arg in args]
        if op == "divide":
            return args[0] / args[1] if args[1] else args[0] * math.inf
        return _apply(op, args)
    import numpy as np

    with np.errstate(all="ignore"):
        return np.divide(*args) if op == "divide" else _array_functions()[op](*args)
