"""The sign of a kinetic law over all states, and its parts of either sign."""

import sympy as sp

from hybridrd_spec.sbml.events import Event
from hybridrd_spec.sbml.laws import without_factorials
from hybridrd_spec.sbml.symbols import Symbols

_NEVER_NEGATIVE = (sp.exp, sp.Abs)
_KEEP_SIGN = (sp.Add, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.tanh)


class Signs:
    """Species, sizes and the time are never negative, and a field may be. A parameter keeps the sign of its value."""

    def __init__(self, symbols: Symbols, events: list[Event], fields: frozenset[str]) -> None:
        self._symbols, self.fields = symbols, fields
        others = fields | symbols.rules.keys()
        self.species = dict.fromkeys(name for name in symbols.species if name not in others)
        self._unsure = set(fields - symbols.compartments.keys())
        new_values = [(name, value) for event in events for name, value in event.values.items()]
        # Assume that no event makes a parameter negative, then drop that wherever it does not bear itself out.
        while doubted := {
            name
            for name, value in new_values
            if name not in self._unsure and not symbols.is_state(name) and name not in symbols.compartments
            if self.of(sp.Symbol(name)) != 1 or self.of(value) != 1
        }:
            self._unsure |= doubted

    def is_positive(self, e: sp.Expr) -> bool:
        """Whether it is a constant above zero."""
        return not self._symbols.varying_behind(e) and (self._symbols.value(e) or 0) > 0

    def of(self, e: sp.Expr) -> int | None:
        """1 if never negative, -1 if never positive, None if that is not plain to see."""
        symbols = self._symbols
        if e.is_Symbol and e.name in self._unsure:
            return None
        if e.is_Symbol and symbols.state_in(e):
            return 1
        if not symbols.varying_behind(e) or (e.is_Symbol and e.name not in symbols.rules):
            return None if (value := symbols.value(e)) is None else -1 if value < 0 else 1
        if e.is_Symbol:
            return self.of(symbols.rule(e.name))
        if isinstance(e, _NEVER_NEGATIVE) or (e.is_Pow and (e.exp.is_even or e.exp is sp.S.Half)):
            return 1
        if e.is_Pow:
            return base if (base := self.of(e.base)) == 1 or e.exp.is_odd else None
        # N(N-1) is negative between 0 and 1, where only an amount can be.
        if e.is_Mul and symbols.counting.in_particles and (rest := without_factorials(e, self.species)[1]) != e:
            return self.of(rest)
        if isinstance(e, sp.Piecewise):
            signs = [self.of(value) for value, _ in e.args if value != 0]
        elif e.is_Mul or isinstance(e, _KEEP_SIGN):
            signs = [self.of(arg) for arg in e.args]
        else:
            return None
        if isinstance(e, sp.Max) and 1 in signs:
            return 1
        if None in signs:
            return None
        if e.is_Mul:
            return -1 if signs.count(-1) % 2 else 1
        return signs[0] if len(set(signs)) == 1 else None

    def split(self, e: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        """The terms that add and those that subtract, if each term has a sign."""
        if sign := self.of(e):
            return (e, sp.S.Zero) if sign > 0 else (sp.S.Zero, -e)
        if e.is_Add:
            parts = [self.split(term) for term in e.args]
            if all(parts):
                return sp.Add(*(part[0] for part in parts if part)), sp.Add(*(part[1] for part in parts if part))
        if e.is_Mul:
            mixed = [factor for factor in e.args if not self.of(factor)]
            if len(mixed) == 1 and (inner := self.split(mixed[0])):
                rest = sp.Mul(*(factor for factor in e.args if factor is not mixed[0]))
                return (
                    (rest * inner[0], rest * inner[1]) if self.of(rest) == 1 else (-rest * inner[1], -rest * inner[0])
                )
        return None
