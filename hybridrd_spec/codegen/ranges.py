"""Formulas in interval arithmetic: what they can come to while the time or some counts run through a range."""

from functools import reduce

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec._errors import UsageError
from hybridrd_spec.codegen.printer import FUNCTIONS, Printer, ordered

_FOLDED = {sympy.Add: "add", sympy.Mul: "mul", sympy.Min: "min", sympy.Max: "max", sympy.And: "min", sympy.Or: "max"}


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
        if node.func in _FOLDED:
            steady = node.func(*(part for part in node.args if not self._varies(part)))
            parts = ordered(part for part in node.args if self._varies(part))
            if len(parts) < len(node.args):
                parts.insert(0, steady)
            return reduce(lambda left, right: self._apply(_FOLDED[node.func], left, right), map(self, parts))
        if isinstance(node, sympy.Piecewise):
            *branches, (last, _) = node.args
            return reduce(
                lambda rest, b: self._apply("where", self(b[1]), self(b[0]), rest), branches[::-1], self(last)
            )
        if node.is_Relational:
            return self._relation(node.rel_op, self(node.lhs), self(node.rhs))
        if isinstance(node, sympy.binomial) and node.has(self._time):
            raise UsageError(f"binomial cannot take the time as an argument: write {node} as a product")
        name = {**FUNCTIONS, sympy.Pow: "pow", sympy.binomial: "binomial", sympy.Not: "not", sympy.ITE: "where"}[
            node.func
        ]
        return self._apply(name, *map(self, node.args))

    def _relation(self, operator: str, left: str, right: str) -> str:
        if operator in (">", "<="):
            left, right = right, left
        test = self._apply("equal" if operator in ("==", "!=") else "less", left, right)
        return self._apply("not", test) if operator in ("<=", ">=", "!=") else test

    def _apply(self, operation: str, *arguments: str) -> str:
        return f"range_{operation}({', '.join(arguments)})"
