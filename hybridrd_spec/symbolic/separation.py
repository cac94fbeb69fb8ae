"""Writes a hop rule as a sum of products f*g, where f reads only the box left and g only the box entered."""

from collections import defaultdict
from collections.abc import Set

import sympy as sp

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.symbolic.rebuild import rebuilt

Products = list[tuple[sp.Expr, sp.Expr]]

_MOST_PRODUCTS = 8  # more would be harder to read than the rule itself


class _InseparableError(Exception):
    pass


def separate(rule: sp.Expr, left: Set[sp.Symbol], entered: Set[sp.Symbol]) -> Products | None:
    """The sets hold the symbols of each box. None if no short sum is found."""
    try:
        return _Separator(left, entered).products(rule)
    except (_InseparableError, TextError):  # the second for a factor that is out of range by itself
        return None


class _Separator:
    def __init__(self, left: Set[sp.Symbol], entered: Set[sp.Symbol]) -> None:
        self._left, self._entered = left, entered

    def _reads_left(self, formula: sp.Basic) -> bool:
        return not self._left.isdisjoint(formula.free_symbols)

    def _reads_entered(self, formula: sp.Basic) -> bool:
        return not self._entered.isdisjoint(formula.free_symbols)

    def products(self, formula: sp.Expr) -> Products:
        if not self._reads_entered(formula):
            return [(formula, sp.S.One)]
        if not self._reads_left(formula):
            return [(sp.S.One, formula)]
        if formula.is_Add:
            return _merged([pair for term in formula.args for pair in self.products(term)])
        if formula.is_Mul:
            return _multiplied([self.products(factor) for factor in formula.args])
        if formula.is_Pow and formula.exp.is_Integer and 0 < formula.exp <= _MOST_PRODUCTS:
            return _multiplied([self.products(formula.base)] * int(formula.exp))
        if isinstance(formula, sp.exp):
            return self._exponential(formula)
        if isinstance(formula, sp.Piecewise):
            return self._cases(formula)
        raise _InseparableError

    def _exponential(self, formula: sp.exp) -> Products:
        terms = [f * g for f, g in self.products(formula.args[0])]
        entering = sp.Add(*filter(self._reads_entered, terms))
        if self._reads_left(entering):
            raise _InseparableError
        leaving = sp.Add(*(term for term in terms if not self._reads_entered(term)))
        return [(rebuilt(formula, [leaving]), rebuilt(formula, [entering]))]

    def _cases(self, formula: sp.Piecewise) -> Products:
        if len(formula.args) > _MOST_PRODUCTS:
            raise _InseparableError
        found: Products = []
        not_earlier: list[sp.Basic] = []
        for branch, condition in formula.args:
            if branch != 0:
                found += self._restricted(self.products(branch), [*not_earlier, *sp.And.make_args(condition)])
            not_earlier.append(sp.Not(condition))
        return _merged(found)

    def _restricted(self, products: Products, conditions: list[sp.Basic]) -> Products:
        entering = sp.And(*filter(self._reads_entered, conditions))
        if self._reads_left(entering):
            raise _InseparableError
        leaving = sp.And(*(condition for condition in conditions if not self._reads_entered(condition)))
        return [(_only_where(f, leaving), _only_where(g, entering)) for f, g in products]


def _only_where(formula: sp.Expr, condition: sp.Basic) -> sp.Expr:
    return formula if condition is sp.true else sp.Piecewise((formula, condition), (0, True), evaluate=False)


def _multiplied(factors: list[Products]) -> Products:
    # Those with one term come first and at once, so that the long sums are not rebuilt for each of them.
    single = [factor[0] for factor in factors if len(factor) == 1]
    found = [(sp.Mul(*(f for f, _ in single)), sp.Mul(*(g for _, g in single)))]
    for factor in (factor for factor in factors if len(factor) != 1):
        found = _merged([(f * other_f, g * other_g) for f, g in found for other_f, other_g in factor])
    return found


def _merged(products: Products) -> Products:
    for _ in ("those with the same g", "those with the same f"):
        sums: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
        for own, shared in products:
            sums[shared].append(own)
        products = [(shared, sp.Add(*terms)) for shared, terms in sums.items()]
    if len(products) > _MOST_PRODUCTS:
        raise _InseparableError
    return products
