"""Formulas in interval arithmetic: what they can come to while the time or some counts run through a range.

The operations are those of the plain formula, in the same order, so they round alike. 49 * (1 / 49) is below 1, and a
bound that was worked out in that way would rule out N / 49 >= 1 at N = 49.
"""

from functools import partial, reduce

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec._errors import UsageError
from hybridrd_spec.codegen.printer import FUNCTIONS, Printer, as_fraction, common_divisor, is_divisor, ordered, summands

_FOLDED = {sympy.Min: "min", sympy.Max: "max", sympy.And: "min", sympy.Or: "max"}


class RangePrinter:
    """Prints a formula as a (low, high) pair, in which the varying symbols are such pairs too."""

    def __init__(self, printer: Printer, varying: frozenset[Symbol], time: Symbol) -> None:
        self._print, self._varying, self._time = printer, varying, time

    def _varies(self, node: Basic) -> bool:
        return not self._varying.isdisjoint(node.free_symbols)

    def __call__(self, node: Basic) -> str:
        if node in self._varying:
            return self._print(node)
        if not self._varies(node):
            return self._apply("point", self._print(node) if isinstance(node, Expr) else f"1.0 * ({self._print(node)})")
        if node.is_Add:
            whole, divisor = common_divisor(node)
            if divisor != 1:
                return self._fold("div", [whole, sympy.Integer(divisor)])
            return self._fold("add", summands(node))
        if node.is_Mul or is_divisor(node):
            scale, above, below = as_fraction(node)
            product = self._fold("mul", above if above and scale == 1 else [scale, *above])
            return reduce(partial(self._apply, "div"), map(self, below), product)
        if node.func in _FOLDED:
            return self._fold(_FOLDED[node.func], ordered(node.args))
        if isinstance(node, sympy.Piecewise):
            *branches, (last, _) = node.args
            return reduce(lambda rest, pair: self._branch(pair[0], pair[1], rest), branches[::-1], self(last))
        if node.is_Relational:
            return self._relation(node.rel_op, self(node.lhs), self(node.rhs))
        if isinstance(node, sympy.binomial) and node.has(self._time):
            raise UsageError(f"binomial cannot take the time as an argument: write {node} as a product")
        name = {**FUNCTIONS, sympy.Pow: "pow", sympy.binomial: "binomial", sympy.Not: "not", sympy.ITE: "where"}[
            node.func
        ]
        return self._apply(name, *map(self, node.args))

    def _branch(self, value: Expr, condition: Basic, otherwise: str) -> str:
        if self._varies(condition):
            return self._apply("where", self(condition), self(value), otherwise)
        return f"({self(value)} if {self._print(condition)} else {otherwise})"

    def _relation(self, operator: str, left: str, right: str) -> str:
        if operator in (">", "<="):
            left, right = right, left
        test = self._apply("equal" if operator in ("==", "!=") else "less", left, right)
        return self._apply("not", test) if operator in ("<=", ">=", "!=") else test

    def _fold(self, operation: str, parts: list[Basic]) -> str:
        return reduce(partial(self._apply, operation), map(self, parts))

    def _apply(self, operation: str, *arguments: str) -> str:
        return f"range_{operation}({', '.join(arguments)})"
