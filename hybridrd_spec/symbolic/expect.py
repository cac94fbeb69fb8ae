"""Holds the derived reaction terms against the author's `expect`, as functions and not as spellings.

Two formulas that differ do so almost everywhere, so they are compared to 60 digits at random values of every name.
Formulas with cases can differ in a thin region, so each switch between cases is also found and tried from both sides.
Unlike a simplifier, this always ends, and has no identities that it fails to know.
"""

import random
from collections.abc import Iterator
from typing import Any

import sympy as sp

from hybridrd_spec.spec import Model
from hybridrd_spec.spec.diagnostics import Report
from hybridrd_spec.symbolic.build import Builder
from hybridrd_spec.symbolic.network import Network
from hybridrd_spec.symbolic.numeric import Point, context, value_at
from hybridrd_spec.symbolic.outline import builtin_aliases
from hybridrd_spec.symbolic.printer import Printer
from hybridrd_spec.symbolic.terms import reaction_terms

_TOLERANCE = context.mpf(10) ** -30
_SMOOTH_POINTS = 6
_MOST_POINTS = 200
_BISECTIONS = 170


def mismatches(model: Model, network: Network) -> list[str]:
    """One message for each species whose term is not the expected one."""
    report, builder, terms = Report(model.source, "mismatch"), Builder(model), reaction_terms(network)
    printer = Printer(model.variables, builtin_aliases(network))
    for name, formula in model.expect.items():
        derived, expected = terms[name], builder.expression(formula)
        if builder.report:
            raise builder.report.failure()
        if derived == expected or _Comparison(model, network, derived, expected, vary=True).agrees():
            continue
        notes = [
            f"derived:  {printer.show(derived)}",
            f"expected: {printer.show(expected)}",
            f"derived - expected = {printer.show(_tidy(derived - expected))}",
        ]
        fix = "in 'expect', species are densities: a count in a propensity becomes volume*density"
        if _Comparison(model, network, derived, expected, vary=False).agrees():
            fix = "they agree at the present values of the parameters, but not at others"
        report.add(formula.path, f"the reaction term of {name} is not the expected one", fix, notes=tuple(notes))
    return report.messages()


def _tidy(difference: sp.Expr) -> sp.Expr:
    if _expanded_size(difference) > 500:
        return difference
    expanded = sp.expand(difference, power_base=False, power_exp=False, log=False)
    return min((sp.factor_terms(expanded), expanded, difference), key=sp.count_ops)


def _expanded_size(e: sp.Basic) -> int:
    sizes = [_expanded_size(arg) for arg in e.args]
    if e.is_Pow and e.exp.is_Rational:
        return sizes[0] ** min(int(abs(e.exp)) + 1, 10)
    return min(sp.prod(sizes) if e.is_Mul else sum(sizes) or 1, 10**6)


class _Comparison:
    def __init__(self, model: Model, network: Network, derived: sp.Expr, expected: sp.Expr, vary: bool) -> None:
        self.model, self.vary = model, vary
        self.terms = [*sp.Add.make_args(derived), *(-term for term in sp.Add.make_args(expected))]
        self.random = random.Random(0)
        builtins = network.builtins
        by_events = {name for event in network.events for name in event.parameters}
        # A parameter that is defined by others follows them. One that is a number can be set to any other.
        self.definitions = {
            **{
                sp.Symbol(n): value
                for n, value in network.parameters.items()
                if value.free_symbols and n not in by_events
            },
            **dict(zip(builtins.spacing, network.spacing, strict=True)),
            builtins.volume: sp.Mul(*builtins.spacing),
        }
        self.lengths = {x: boxes * h for x, (boxes, h) in zip(builtins.position, model.lattice, strict=True)}
        needed = set().union(*(term.free_symbols for term in self.terms))
        for symbol in reversed(self.definitions):
            if symbol in needed:
                needed |= self.definitions[symbol].free_symbols
        self.definitions = {symbol: value for symbol, value in self.definitions.items() if symbol in needed}
        self.free = sorted(needed - self.definitions.keys(), key=str)

    def agrees(self) -> bool:
        switches = self._switches()
        tried = 0
        for point in self._points(switches):
            values = [value_at(term, point) for term in self.terms]
            if None in values:
                continue
            if abs(context.fsum(values)) > _TOLERANCE * context.fsum(values, absolute=True):
                return False
            tried += 1
            if tried == _SMOOTH_POINTS and not switches:
                break
        return tried > 0

    def _switches(self) -> list[sp.Expr]:
        """Expressions that change sign where a formula changes from one case to another."""
        found: dict[sp.Expr, None] = {}
        for part in (part for term in self.terms for part in sp.preorder_traversal(term)):
            if part.is_Relational or isinstance(part, sp.Min | sp.Max):
                found |= dict.fromkeys(a - b for index, a in enumerate(part.args[:5]) for b in part.args[:index])
            elif isinstance(part, sp.Abs | sp.floor | sp.ceiling):
                found[part.args[0] - (0 if isinstance(part, sp.Abs) else 1)] = None
        return list(found)

    def _points(self, switches: list[sp.Expr]) -> Iterator[Point]:
        # Values near 1 first, where no term drowns another; then many orders of magnitude.
        points = []
        for index in range(_MOST_POINTS):
            points.append(self._complete({symbol: self._draw(symbol, min(1 + index // 8, 12)) for symbol in self.free}))
            yield points[-1]
        for switch in switches:
            values = [value_at(switch, point) for point in points]
            above = [point for point, value in zip(points, values, strict=True) if value is not None and value > 0]
            below = [point for point, value in zip(points, values, strict=True) if value is not None and value < 0]
            for high, low in list(zip(above, below, strict=False))[:3]:
                yield from self._around(switch, low, high)

    def _around(self, switch: sp.Expr, low: Point, high: Point) -> Iterator[Point]:
        def between(share: Any) -> Point:
            return self._complete({symbol: low[symbol] + share * (high[symbol] - low[symbol]) for symbol in self.free})

        share, step = context.mpf(0.5), context.mpf(0.25)
        for _ in range(_BISECTIONS):
            share += -step if (value_at(switch, between(share)) or 0) > 0 else step
            step /= 2
        nudge = min(share, 1 - share) * context.mpf(10) ** -12
        yield from (between(share - nudge), between(share + nudge))
        if any(term.has(sp.Eq, sp.Ne) for term in self.terms):
            yield between(share)

    def _draw(self, symbol: sp.Symbol, decades: int) -> Any:
        if symbol in self.lengths:
            return context.mpf(self.random.uniform(0, self.lengths[symbol]))
        if symbol.name not in self.model.parameters:
            is_signed = symbol.name in self.model.fields or symbol.name in self.model.data
            sign = self.random.choice((-1, 1)) if is_signed and decades > 1 else 1
            return context.mpf(sign * 10 ** self.random.uniform(-decades, decades))
        if not self.vary:
            return context.mpf(repr(self.model.values[symbol.name]))
        # Parameters keep their sign. Half of the draws ignore their size, so that a tiny one still shows.
        value = self.model.values[symbol.name]
        scale = value if 0 < abs(value) < 1e300 and self.random.random() < 0.5 else -1 if value < 0 else 1
        return context.mpf(scale * 2 ** self.random.uniform(-1, 1))

    def _complete(self, point: dict[sp.Symbol, Any]) -> Point:
        for symbol, definition in self.definitions.items():
            point[symbol] = value_at(definition, point)
        return point
