"""Writes a SymPy expression in the model's own language, so that the parser reads it back with the same value."""

from collections.abc import Iterable, Mapping
from decimal import Decimal, localcontext

import sympy as sp

from hybridrd_spec.symbolic.network import entered

LOGIC, RELATION, SUM, PRODUCT, POWER, ATOM = range(6)
Piece = tuple[str, int]  # text, and how tightly it binds
_FUNCTION_NAMES = {"Abs": "abs", "Min": "min", "Max": "max", "ceiling": "ceil"}


def decimal_form(number: sp.Rational) -> str | None:
    """The exact decimal of a number that is not negative, if it has one."""
    if pow(10, number.q.bit_length(), number.q):
        return None
    with localcontext(prec=number.p.bit_length() + number.q.bit_length() + 2):
        value = (Decimal(number.p) / number.q).normalize()
    plain, scientific = f"{value:f}", f"{value:e}".replace("e+", "e")
    return scientific if len(plain) > len(scientific) + 2 else plain


class Printer:
    """Factors come in the order numbers, parameters, species; terms with a plus sign come first."""

    def __init__(self, species: Iterable[str] = (), aliases: Mapping[sp.Symbol, sp.Expr] | None = None) -> None:
        self._rank = {name: index for index, name in enumerate(species, 1)}
        self._rank |= {entered(name).name: len(self._rank) + index for name, index in self._rank.items()}
        self._aliases = aliases or {}

    def show(self, expression: sp.Basic) -> str:
        return self.piece(expression)[0]

    def show_product(self, factor: sp.Expr, last: Iterable[sp.Expr]) -> str:
        """`factor` times the expressions in `last`, which keep their order and are not merged with it."""
        return self._product(factor, list(last))[0]

    def piece(self, e: sp.Basic) -> Piece:
        if e.is_Symbol:
            return self.piece(self._aliases[e]) if e in self._aliases else (self.name(e.name), ATOM)
        if e.is_Add:
            return self._sum(e)
        if e.is_Rational or e.is_Mul or e is -sp.oo or (e.is_Pow and _is_negative(e.exp)):
            return self._product(e, [])
        if e.is_Pow:
            return self.call("sqrt", [e.base]) if e.exp is sp.S.Half else self.power(e.base, e.exp)
        if e is sp.E:
            return self.call("exp", [sp.S.One])
        if e is sp.pi or e is sp.oo:
            return self.constant(e), ATOM
        if e is sp.true or e is sp.false:
            return str(int(bool(e))), ATOM
        if e.is_Relational:
            return f"{self.within(e.lhs, SUM)} {self.operator(e.rel_op)} {self.within(e.rhs, SUM)}", RELATION
        if isinstance(e, sp.And | sp.Or):
            word = self.operator("and" if isinstance(e, sp.And) else "or")
            return f" {word} ".join(self.within(arg, RELATION) for arg in e.args), LOGIC
        if isinstance(e, sp.Not):
            return f"{self.operator('not')} {self.bracket(self.show(e.args[0]))}", LOGIC
        if isinstance(e, sp.ITE):
            return self.piece(e.to_nnf(simplify=False))
        if isinstance(e, sp.Piecewise):
            return self.cases([tuple(pair) for pair in e.args])
        if isinstance(e, sp.Heaviside):
            gap, at_zero = e.args
            above, below = (relation(gap, 0, evaluate=False) for relation in (sp.Gt, sp.Lt))
            return self.cases([(sp.S.One, above), (sp.S.Zero, below), (at_zero, sp.true)])
        return self.call(_FUNCTION_NAMES.get(type(e).__name__, type(e).__name__), list(e.args))

    def within(self, expression: sp.Basic, binding: int) -> str:
        text, own = self.piece(expression)
        return text if own >= binding else self.bracket(text)

    def _place(self, part: sp.Expr) -> tuple[int, bool, str]:
        base = part.base if part.is_Pow else part
        if base.is_Symbol:
            return self._rank.get(base.name, 0), False, base.name.casefold()
        ranks = [self._rank.get(symbol.name, 0) for symbol in part.free_symbols]
        return max(ranks, default=-1), True, ""

    def _sum(self, e: sp.Add) -> Piece:
        def order(term: sp.Expr) -> tuple[object, ...]:
            return _is_negative(term), term.is_number, max(map(self._place, sp.Mul.make_args(term)))

        first, *others = sorted(e.args, key=order)
        parts = [self.within(first, SUM)]
        for term in others:
            negative = _is_negative(term)
            parts += [self.operator("-" if negative else "+"), self._product(term, [], signed=False)[0]]
        return " ".join(parts), SUM

    def _product(self, e: sp.Expr, last: list[sp.Expr], signed: bool = True) -> Piece:
        coefficient, rest = e.as_coeff_Mul()
        factors = sorted((part for part in sp.Mul.make_args(rest) if part != 1), key=self._place)
        below = [part for part in factors if part.is_Pow and _is_negative(part.exp)]
        above = [self.piece(part) for part in factors if part not in below] + [self.piece(part) for part in last]
        under = [self.piece(sp.Pow(part.base, -part.exp, evaluate=part.exp == -1)) for part in below]
        size = abs(coefficient)
        if not size.is_Rational:
            above.insert(0, (self.constant(size), ATOM))
        elif (decimal := decimal_form(size)) and not (size.p == 1 and size.q < 10 and (above or under)):
            above.insert(0, self.number(decimal))
        else:
            above[:0] = [self.number(str(Decimal(size.p)))] * (size.p != 1 or not above)
            under[:0] = [self.number(str(Decimal(size.q)))] * (size.q != 1)
        text, binding = self.quotient(above, under) if under else self.times(above)
        if binding < PRODUCT and (coefficient < 0 or not signed):
            text, binding = self.bracket(text), ATOM
        return (f"-{text}", SUM) if signed and coefficient < 0 else (text, binding)

    def _bound(self, piece: Piece, binding: int) -> str:
        return piece[0] if piece[1] >= binding else self.bracket(piece[0])

    # What follows is the notation, which the LaTeX printer replaces.

    def name(self, name: str) -> str:
        return name

    def number(self, decimal: str) -> Piece:
        return decimal, ATOM

    def constant(self, constant: sp.Expr) -> str:
        return "pi" if constant is sp.pi else ".inf"

    def operator(self, word: str) -> str:
        return word

    def bracket(self, text: str) -> str:
        return f"({text})"

    def times(self, factors: list[Piece]) -> Piece:
        return factors[0] if len(factors) == 1 else ("*".join(self._bound(part, PRODUCT) for part in factors), PRODUCT)

    def quotient(self, above: list[Piece], under: list[Piece]) -> Piece:
        return f"{self._bound(self.times(above), PRODUCT)}/{self._bound(self.times(under), POWER)}", PRODUCT

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Piece:
        return f"{self.within(base, ATOM)}^{self.within(exponent, ATOM)}", POWER

    def call(self, function: str, args: list[sp.Basic]) -> Piece:
        return f"{function}({', '.join(map(self.show, args))})", ATOM

    def cases(self, branches: list[tuple[sp.Basic, ...]]) -> Piece:
        text = self.show(branches[-1][0])
        for value, condition in reversed(branches[:-1]):
            text = f"where({self.show(condition)}, {self.show(value)}, {text})"
        return text, ATOM


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)
