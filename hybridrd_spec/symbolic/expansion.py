"""Expands a hop rule to first order in the difference between the two boxes.

SymPy's `diff` is not used: it drops the delta function of a jump, and takes every name for a complex number.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.symbolic.convert import FUNCTIONS, NOT_REAL
from hybridrd_spec.symbolic.numeric import value_at
from hybridrd_spec.symbolic.rebuild import is_longer, rebuilt, substituted

Slopes = dict[sp.Symbol, sp.Expr]

_MOST_NODES = 4_000  # of all the slopes of a part together
_MOST_FACTORS = 40  # that differ between boxes, in one product; the product rule takes their square
_JUMP = "the rule has a condition, floor or ceil that can jump between boxes"
_SINGULAR = "the rule has no finite slope where two boxes are alike"
_KINKS = "several kinks of the rule can meet where two boxes are alike"
_BINOMIAL = "the k of a binomial in the rule is not a literal number"
_TOO_LONG = "the rule is too long to expand"
_DERIVATIVES = {
    sp.exp: lambda _, value: value,
    sp.log: lambda inner, _: 1 / inner,
    sp.sin: lambda inner, _: sp.cos(inner, evaluate=inner.is_number),
    sp.cos: lambda inner, _: -sp.sin(inner, evaluate=inner.is_number),
    sp.tan: lambda _, value: 1 + value**2,
    sp.tanh: lambda _, value: 1 - value**2,
}


class NoExpansionError(Exception):
    """Its text says why, in words for the reader of the equations."""


@dataclass(frozen=True)
class Expansion:
    """A formula where the two boxes are alike."""

    value: sp.Expr
    # By what differs between boxes: the derivative in its value in the box left, less that in the box entered.
    slopes: Slopes = field(default_factory=dict)
    is_on_kink: bool = False  # the slopes are then the mean of those on its two sides


def expand_rule(rule: sp.Expr, names: Mapping[sp.Symbol, Expansion]) -> Expansion:
    """`names` holds the expansion of each symbol that does not simply stand for itself."""
    try:
        return _Expander(names).expand(rule)
    except (TextError, TypeError, ValueError):  # how a number that is out of range or not real is refused
        raise NoExpansionError(_SINGULAR) from None


class _Expander:
    def __init__(self, names: Mapping[sp.Symbol, Expansion]) -> None:
        self._names = names

    def expand(self, formula: sp.Expr) -> Expansion:
        if not formula.args:
            return self._names.get(formula) or Expansion(formula)
        found = self._cases(formula) if isinstance(formula, sp.Piecewise) else self._operation(formula)
        if is_longer(sp.Tuple(*found.slopes.values()), _MOST_NODES):
            raise NoExpansionError(_TOO_LONG)
        for part in (found.value, *found.slopes.values()):
            _require_finite(part)
        return found

    def _varies(self, formula: sp.Basic) -> bool:
        return any(self.expand(symbol).slopes for symbol in formula.free_symbols)

    def _operation(self, formula: sp.Expr) -> Expansion:
        parts = [self.expand(arg) for arg in formula.args]
        value = _require_finite(rebuilt(formula, [part.value for part in parts]))
        if isinstance(formula, sp.floor | sp.ceiling) and self._varies(formula):
            raise NoExpansionError(_JUMP)
        if not any(part.slopes or part.is_on_kink for part in parts):
            return Expansion(value)
        if formula.is_Add:
            return _chain(value, [(sp.S.One, part) for part in parts])
        if formula.is_Mul:
            return _product(value, parts)
        if formula.is_Pow:
            return _power(value, *parts)
        if isinstance(formula, sp.Abs):
            return _kink(value, parts[0].value, parts[0], _chain(-parts[0].value, [(-sp.S.One, parts[0])]))
        if isinstance(formula, sp.Max | sp.Min):
            return replace(_extreme(formula, parts), value=value)
        if formula.func not in _DERIVATIVES:
            raise NoExpansionError(_BINOMIAL)
        return _chain(value, [(_DERIVATIVES[formula.func](parts[0].value, value), parts[0])])

    def _cases(self, formula: sp.Piecewise) -> Expansion:
        parts = [self.expand(branch) for branch, _ in formula.args]
        if any(self._varies(condition) for _, condition in formula.args):
            return self._joined_cases(formula, parts)
        values = {symbol: self.expand(symbol).value for symbol in formula.free_symbols}
        conditions = [substituted(condition, values) for _, condition in formula.args]

        def chosen(branches: Iterable[sp.Expr]) -> sp.Expr:
            return sp.Piecewise(*zip(branches, conditions, strict=True), evaluate=False)

        names = dict.fromkeys(name for part in parts for name in part.slopes)
        slopes = {name: chosen(part.slopes.get(name, sp.S.Zero) for part in parts) for name in names}
        return Expansion(chosen(part.value for part in parts), slopes, any(part.is_on_kink for part in parts))

    def _joined_cases(self, formula: sp.Piecewise, parts: list[Expansion]) -> Expansion:
        """Two branches that meet where the condition turns are a kink, as in where(to(c) > c, to(c) - c, 0)."""
        (yes, condition), (no, _), *others = formula.args
        if others or not isinstance(condition, sp.Gt | sp.Ge | sp.Lt | sp.Le):
            raise NoExpansionError(_JUMP)
        gap = condition.gts - condition.lts
        if not any(factor in (gap, -gap) for factor in sp.Mul.make_args(yes - no)) and yes - no not in (gap, -gap):
            raise NoExpansionError(_JUMP)
        at, (above, below) = self.expand(gap), parts
        if at.value == 0 and at.is_on_kink:
            raise NoExpansionError(_KINKS)
        return _kink(below.value + _step(at.value) * (above.value - below.value), at.value, above, below)


def _require_finite(formula: sp.Expr) -> sp.Expr:
    """Names can cancel where the boxes are alike, and leave numbers that the reader of the model never saw."""
    is_out_of_range = formula.is_number and not _is_float(formula)
    if is_out_of_range or formula.has(sp.oo, -sp.oo, *NOT_REAL):
        raise NoExpansionError(_SINGULAR)
    return formula


def _is_float(number: sp.Expr) -> bool:
    value = None if number.has(*NOT_REAL) else value_at(number, {})
    return value is not None and abs(value) <= sys.float_info.max


def _chain(value: sp.Expr, weighted: list[tuple[sp.Expr, Expansion]]) -> Expansion:
    """The chain rule: each argument comes with the derivative in it."""
    terms: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)
    for weight, part in weighted:
        for name, slope in part.slopes.items():
            terms[name].append(weight * slope)
    slopes = {name: total for name, own in terms.items() if (total := sp.Add(*own)) != 0}
    return Expansion(value, slopes, any(part.is_on_kink for _, part in weighted))


def _product(value: sp.Expr, parts: list[Expansion]) -> Expansion:
    varying = [index for index, part in enumerate(parts) if part.slopes or part.is_on_kink]
    if len(varying) > _MOST_FACTORS:
        raise NoExpansionError(_TOO_LONG)
    values = [part.value for part in parts]
    return _chain(value, [(sp.Mul(*values[:index], *values[index + 1 :]), parts[index]) for index in varying])


def _power(value: sp.Expr, base: Expansion, exponent: Expansion) -> Expansion:
    if base.value == 0 and not (exponent.value.is_number and exponent.value >= 1):
        raise NoExpansionError(_SINGULAR)
    weighted = [(exponent.value * FUNCTIONS["pow"](base.value, exponent.value - 1), base)]
    if exponent.slopes or exponent.is_on_kink:
        weighted.append((value * sp.log(base.value, evaluate=base.value.is_number), exponent))
    return _chain(value, weighted)


def _extreme(formula: sp.Max | sp.Min, parts: list[Expansion]) -> Expansion:
    if len(parts) > _MOST_FACTORS:
        raise NoExpansionError(_TOO_LONG)
    sign = 1 if isinstance(formula, sp.Max) else -1
    best, *others = parts
    for part in others:
        value = best.value if best.value == part.value else rebuilt(formula, [best.value, part.value])
        best = _kink(value, sign * (part.value - best.value), part, best)
    return best


def _kink(value: sp.Expr, gap: sp.Expr, above: Expansion, below: Expansion) -> Expansion:
    """Of a formula that is `above` where the gap is positive, and `below` where it is negative.

    A face sees the difference of its two directions. On one kink that is the mean of the two slopes. Where kinks meet,
    it is not linear in the gradients.
    """
    may_stay_zero = gap == 0 or gap.has(sp.Max, sp.Min, sp.Abs, sp.Piecewise)
    if may_stay_zero and (above.is_on_kink or below.is_on_kink):
        raise NoExpansionError(_KINKS)
    share = _step(gap)
    found = _chain(value, [(share, above), (1 - share, below)])
    return replace(found, is_on_kink=found.is_on_kink or gap == 0)


def _step(gap: sp.Expr) -> sp.Expr:
    return sp.Heaviside(gap, sp.S.Half, evaluate=gap.is_number)
