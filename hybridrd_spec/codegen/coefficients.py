"""Takes whatever does not change during a run out of the kernels' formulas.

Such parts are worked out by NumPy and passed in as data, so that new values never mean new machine code.
"""

from dataclasses import dataclass, field

import sympy
from sympy import Basic, Expr, Symbol

from hybridrd_spec.codegen.names import Names


def confined(formula: Expr, where: Basic | None) -> Expr:
    return formula if where is None else sympy.Piecewise((formula, where), (0, True))


@dataclass
class Coefficients:
    names: Names
    changing: frozenset[Symbol]  # the state and the time
    position: frozenset[Symbol]  # and the data for each box
    uniform: dict[Symbol, Expr] = field(default_factory=dict)
    local: dict[Symbol, Expr] = field(default_factory=dict)  # those that differ from box to box
    _known: dict[Expr, Symbol] = field(default_factory=dict)

    def split_rate(self, rate: Expr, hint: str, where: Basic | None = None) -> tuple[Symbol, Expr]:
        """The rate as a coefficient times the rest. A literal coefficient is data too. It is 0 but `where` it holds."""
        factors = sympy.Mul.make_args(rate)
        steady = sympy.Mul(*(factor for factor in factors if self.is_steady(factor)))
        rest = sympy.Mul(*(self.hoist(factor, hint) for factor in factors if not self.is_steady(factor)))
        return self._name(confined(steady, where), f"{hint}_k"), rest

    def hoist(self, node: Basic, hint: str) -> Basic:
        if isinstance(node, Expr) and self.is_steady(node):
            return node if node.is_Number else self._name(node, f"{hint}_c")
        if node.is_Atom:
            return node
        if node.is_Relational and self.is_local(node):
            return self._name(sympy.Piecewise((1, node), (0, True)), f"{hint}_holds") > 0
        parts = list(node.args)
        if not (node.is_Add or node.is_Mul):
            return node.func(*(self.hoist(part, hint) for part in parts))
        changing = [self.hoist(part, hint) for part in parts if not self.is_steady(part)]
        steady = [part for part in parts if self.is_steady(part)]
        if node.is_Add:
            # A difference stays one: by that, (A - c)^2 is known to turn round, and N - K to have a zero.
            sign = -1 if any(part.could_extract_minus_sign() for part in steady) else 1
            return sympy.Add(sign * self.hoist(sign * sympy.Add(*steady), hint), *changing)
        # A division stays one: 49 * (1 / 49) is below 1, which would decide N / K >= 1 wrongly.
        divisor = sympy.Mul(*(1 / part for part in steady if part.is_Pow and part.exp.is_negative))
        literal, rest = (sympy.Mul(*steady) * divisor).as_coeff_Mul()
        return sympy.Mul(literal, self.hoist(rest, hint), 1 / self.hoist(divisor, hint), *changing)

    def is_local(self, node: Basic) -> bool:
        """Whether it differs from box to box, but not in time."""
        return self.is_steady(node) and not self.position.isdisjoint(node.free_symbols)

    def is_steady(self, node: Basic) -> bool:
        return self.changing.isdisjoint(node.free_symbols)

    def _name(self, value: Expr, hint: str) -> Symbol:
        # Two literals that happen to be equal today must not become one coefficient.
        if value.is_Number or value not in self._known:
            is_name = value.is_Symbol and value not in self.position
            symbol = self._known[value] = value if is_name else self.names.fresh(hint)
            (self.uniform if self.position.isdisjoint(value.free_symbols) else self.local)[symbol] = value
        return self._known[value]
