"""Shortens a derived coefficient, with a bound on the work. SymPy's `simplify` has none."""

import math

import sympy as sp

from hybridrd_spec.symbolic.rebuild import is_longer

_MOST_NODES = 120
_MOST_TERMS = 48  # when multiplied out
_HIGHEST_POWER = 4


def tidied(formula: sp.Expr) -> sp.Expr:
    """The shortest of a few ways to write it. Only sums, products and small powers are rearranged."""
    stand_ins: dict[sp.Expr, sp.Symbol] = {}
    plain = _masked(formula, stand_ins)
    if not plain.has(sp.Add) or is_longer(plain, _MOST_NODES):
        return formula
    forms = [sp.factor_terms(plain)]
    if _terms(plain) <= _MOST_TERMS:
        forms.append(sp.factor_terms(sp.expand(plain)))
        above, below = sp.fraction(sp.together(plain))
        if _terms(above) <= _MOST_TERMS:
            forms.append(sp.factor_terms(sp.expand(above)) / below)
    shortest = min(forms, key=sp.count_ops)
    return shortest.xreplace({symbol: part for part, symbol in stand_ins.items()})


def _masked(formula: sp.Expr, stand_ins: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    if formula.is_Symbol or formula.is_Rational:
        return formula
    if formula.is_Add or formula.is_Mul or _is_plain_power(formula):
        return formula.func(*(_masked(arg, stand_ins) for arg in formula.args))
    # Named, since the order of dummies, and with it the printed form, would differ between processes.
    return stand_ins.setdefault(formula, sp.Symbol(f"part({len(stand_ins)})"))


def _is_plain_power(formula: sp.Expr) -> bool:
    """Powers of sums within each other, as in a continued fraction, grow exponentially when they are rearranged."""
    if not (formula.is_Pow and formula.exp.is_Integer and abs(formula.exp) <= _HIGHEST_POWER):
        return False
    return not any(inner.base.is_Add for inner in formula.base.atoms(sp.Pow))


def _terms(formula: sp.Expr) -> int:
    """No less than it has when multiplied out, or else just above the limit."""
    if formula.is_Pow:
        count = _terms(formula.base) ** min(abs(int(formula.exp)), _MOST_TERMS)
    else:
        count = (sum if formula.is_Add else math.prod)(map(_terms, formula.args))
    return min(count, _MOST_TERMS + 1)
