"""The printer of formulas."""

import math
from collections.abc import Iterable
from functools import reduce

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.names import Names

_SUM, _PRODUCT, _POWER, _ATOM = range(1, 5)
_CONDITION = 0
_LARGEST_DIVISOR = 10**6  # up to here a fraction is printed as one, so that whole results are exact

FUNCTIONS = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.Abs: "abs",
    sympy.floor: "floor",
    sympy.ceiling: "ceil",
    sympy.sin: "sin",
    sympy.cos: "cos",
    sympy.tan: "tan",
    sympy.tanh: "tanh",
}
_CONSTANTS = {sympy.pi: "math.pi", sympy.E: "math.e", sympy.true: "True", sympy.false: "False"}


def ordered(arguments: Iterable[Basic]) -> list[Basic]:
    return sorted(arguments, key=sympy.default_sort_key)


def number(value: Expr) -> str:
    result = float(value) if value.is_extended_real else math.nan
    return repr(result) if math.isfinite(result) else repr(result).replace("inf", "math.inf").replace("nan", "math.nan")


def common_divisor(node: Expr) -> tuple[Expr, int]:
    """SymPy turns (N + M) / 49 into N / 49 + M / 49, which need not come to 1 when it should. This undoes that."""
    divisor = math.lcm(*(getattr(term.as_coeff_Mul()[0], "q", 1) for term in node.args))
    if sum(not term.is_Number for term in node.args) > 1 and 1 < divisor <= _LARGEST_DIVISOR:
        return sympy.Add(*(term * divisor for term in node.args)), divisor
    return node, 1


def summands(node: Expr) -> list[Expr]:
    """In the order in which they are added."""
    return sorted(node.as_ordered_terms(), key=lambda term: term.as_coeff_Mul()[0].is_extended_negative is True)


def is_divisor(node: Basic) -> bool:
    return bool(node.is_Pow and node.exp.is_Rational and node.exp < 0)


def as_fraction(node: Expr) -> tuple[Expr, list[Expr], list[Expr]]:
    """A product as a number, the factors that multiply it in turn, and those that then divide it."""
    scale, rest = node.as_coeff_Mul()
    divisor = scale.q if scale.is_Rational and scale.q <= _LARGEST_DIVISOR else 1
    factors = rest.as_ordered_factors()
    below = [sympy.Pow(factor.base, -factor.exp) for factor in factors if is_divisor(factor)]
    above = [factor for factor in factors if not is_divisor(factor)]
    return scale * divisor, above, [sympy.Integer(divisor), *below] if divisor != 1 else below


class Printer:
    """For compiled scalars."""

    _where = "select"
    _binomial = "binomial"

    def __init__(self, names: Names) -> None:
        self._names = names

    def __call__(self, expression: Basic) -> str:
        return self._print(expression)[0]

    def factor(self, expression: Basic) -> str:
        """The formula, in parentheses if it could not otherwise stand in a product."""
        return self._wrapped(expression, _PRODUCT)

    def where(self, condition: str, chosen: str, otherwise: str = "0.0") -> str:
        return f"{self._where}({condition}, {chosen}, {otherwise})" if condition else chosen

    def size(self, expression: Expr) -> str:
        """What the formula would come to if none of its terms cancelled."""
        if expression.is_Add:
            return "(" + " + ".join(self.size(term) for term in expression.as_ordered_terms()) + ")"
        if expression.is_Mul:
            return " * ".join(self.size(factor) for factor in expression.as_ordered_factors())
        return number(abs(expression)) if expression.is_Rational else f"abs({self(expression)})"

    def _wrapped(self, expression: Basic, level: int) -> str:
        text, own = self._print(expression)
        return text if own >= level else f"({text})"

    def _print(self, node: Basic) -> tuple[str, int]:
        if node.is_Symbol:
            return self._name(node), _ATOM
        if node.is_Atom:
            text = _CONSTANTS.get(node) or number(node)
            return text, _SUM if text.startswith("-") else _ATOM
        if node.is_Add:
            whole, divisor = common_divisor(node)
            if divisor != 1:
                return f"{self._wrapped(whole, _ATOM)} / {divisor}.0", _PRODUCT
            return self._sum(node), _SUM
        if node.is_Mul or is_divisor(node):
            text = self._product(node)
            return text, _SUM if text.startswith("-") else _PRODUCT
        if node.is_Pow:
            if node.exp == sympy.S.Half:
                return f"np.sqrt({self._base(node, _CONDITION)})", _ATOM
            power = str(node.exp) if node.exp.is_Integer and node.exp < 1000 else self._wrapped(node.exp, _ATOM)
            return f"{self._base(node, _ATOM)}**{power}", _POWER
        if node.is_Relational:
            return self._relation(node), _CONDITION
        if isinstance(node, sympy.And | sympy.Or):
            joint = " & " if isinstance(node, sympy.And) else " | "
            return joint.join(self._wrapped(part, _ATOM) for part in ordered(node.args)), _CONDITION
        if isinstance(node, sympy.ITE):
            test, chosen, otherwise = (self._wrapped(part, _ATOM) for part in node.args)
            return f"({test} & {chosen}) | (np.logical_not({test}) & {otherwise})", _CONDITION
        return self._call(node), _ATOM

    def _name(self, symbol: Symbol) -> str:
        return self._names[symbol]

    def _base(self, power: Expr, level: int) -> str:
        return self._wrapped(power.base, level)

    def _relation(self, node: Basic) -> str:
        return f"{self._wrapped(node.lhs, _SUM)} {node.rel_op} {self._wrapped(node.rhs, _SUM)}"

    def _call(self, node: Basic) -> str:
        if isinstance(node, sympy.Piecewise):
            *branches, (last, _) = node.args
            return reduce(lambda rest, pair: self.where(self(pair[1]), self(pair[0]), rest), branches[::-1], self(last))
        if isinstance(node, sympy.Min | sympy.Max):
            name = "np.minimum" if isinstance(node, sympy.Min) else "np.maximum"
            return reduce(lambda left, right: f"{name}({left}, {right})", map(self, ordered(node.args)))
        arguments = ", ".join(map(self, node.args))
        if isinstance(node, sympy.binomial):
            return f"{self._binomial}({arguments})"
        return f"np.{'logical_not' if isinstance(node, sympy.Not) else FUNCTIONS[node.func]}({arguments})"

    def _sum(self, node: Expr) -> str:
        texts = [self._wrapped(term, _SUM) for term in summands(node)]
        return texts[0] + "".join(f" - {text[1:]}" if text.startswith("-") else f" + {text}" for text in texts[1:])

    def _product(self, node: Expr) -> str:
        scale, factors, divisors = as_fraction(node)
        above = [number(abs(scale))] if abs(scale) != 1 else []
        above += [self._wrapped(factor, _POWER) for factor in factors]
        below = [self._wrapped(divisor, _POWER) for divisor in divisors]
        return ("-" if scale < 0 else "") + " / ".join([" * ".join(above) or "1.0", *below])
