"""What each SBML id stands for, during a run and at its start, in terms of amounts, parameters and time."""

from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.counting import Counting
from hybridrd_spec.sbml.derivatives import rate_of
from hybridrd_spec.sbml.findings import Findings, Inexpressible
from hybridrd_spec.sbml.inventory import Inventory
from hybridrd_spec.sbml.mathml_reader import PI, RATE_OF, TIME, MathReader, literal
from hybridrd_spec.spec.diagnostics import listing, quoted
from hybridrd_spec.spec.tree import Node
from hybridrd_spec.symbolic.convert import Lookup, to_condition, to_expression
from hybridrd_spec.symbolic.numeric import context, value_at

T, VOLUME = sp.Symbol(TIME), sp.Symbol("(volume)")
_NODES = 20_000


class Symbols(Inventory):
    """In every expression that comes out, a species' symbol is its amount, in particles if those are asked for."""

    def __init__(self, model: Any, findings: Findings, counting: Counting) -> None:
        super().__init__(model)
        self.findings, self.counting = findings, counting
        self.reader = MathReader(model, lambda node, purpose: float(self.folded(self.expression(node), purpose)))
        self.scales = {scale: sp.Symbol(self.new_name(scale.name)) for scale in counting.all_scales}
        self.stated |= {symbol.name: scale.particles for scale, symbol in self.scales.items()}
        self._known: dict[tuple[str, str], Any] = {}

    def _once(self, kind: str, name: str, work: Callable[[], Any]) -> Any:
        if (kind, name) not in self._known:
            self._known[kind, name] = Inexpressible(f"{quoted(name)} is defined in a circle")
            try:
                result = work()
                if isinstance(result, sp.Basic) and any(
                    n > _NODES for n, _ in enumerate(sp.preorder_traversal(result))
                ):
                    raise Inexpressible(f"written out, {quoted(name)} is past the limit of {_NODES:,} terms")
            except BaseException:
                del self._known[kind, name]
                raise
            self._known[kind, name] = result
        if isinstance(known := self._known[kind, name], Inexpressible):
            raise known
        return known

    def expression(self, node: Node, lookup: Lookup | None = None) -> sp.Expr:
        return _real(to_expression, node, lookup or self.now)

    def condition(self, math_: Any) -> Any:
        return _real(to_condition, self.reader.read(math_), self.now)

    def read(self, math_: Any, lookup: Lookup | None = None) -> sp.Expr:
        return self.expression(self.reader.read(math_), lookup)

    def law(self, reaction: str) -> Node:
        if not self.has_law(reaction):
            raise Inexpressible(f"the reaction {quoted(reaction)} has no kinetic law")
        return self.reader.read(self.reactions[reaction].getKineticLaw().getMath(), self.locals[reaction])

    def scale_of(self, species: str) -> sp.Expr:
        """Particles in one of the file's units of amount."""
        scale = self.counting.scales.get(species)
        return self.scales[scale] if scale else sp.S.One

    def is_concentration(self, name: str) -> bool:
        home = self.species[name].getCompartment()
        is_point = self.compartments[home].getSpatialDimensionsAsDouble() == 0 and not self.has_value(home)
        return not (self.species[name].getHasOnlySubstanceUnits() or is_point)

    def size_for(self, name: str, lookup: Lookup) -> sp.Expr:
        """What our name stands for is what the id stands for, times this."""
        if name not in self.species:
            return sp.S.One
        size = lookup(self.species[name].getCompartment()) if self.is_concentration(name) else sp.S.One
        return size * self.scale_of(name)

    def rule(self, name: str) -> sp.Expr:
        return self._once("rule", name, lambda: self.read(self.rules[name].getMath()))

    def is_parameter(self, name: str) -> bool:
        """A rule that reads neither the time nor the state is a parameter's formula."""
        if name not in self.stated or name in self.rate_rules:
            return False
        return name not in self.rules or not self.state_in(self.rule(name))

    def is_state(self, name: str) -> bool:
        return name == TIME or name in self.species or name in self.rate_rules

    def state_in(self, expression: sp.Basic) -> set[sp.Symbol]:
        return {symbol for symbol in expression.free_symbols if self.is_state(symbol.name)}

    def now(self, name: str) -> sp.Expr:
        """With all rules and laws written out."""
        if name in (TIME, PI):
            return T if name == TIME else sp.pi
        if name.startswith(RATE_OF):
            return self._once("rate", name, lambda: rate_of(name.removeprefix(RATE_OF), self, self.now))
        if name in self.stated and not self.has_value(name):
            raise Inexpressible(
                f"it needs {quoted(name)}, which has no {'size' if name in self.compartments else 'value'}"
            )
        if name in self.rules and not self.is_parameter(name):
            return self.rule(name)
        if name in self.stated or name in self.species:
            return sp.Symbol(name) / self.size_for(name, self.now)
        if name in self.reactions:
            return self._once("law", name, lambda: self.expression(self.law(name)))
        raise Inexpressible(f"{quoted(name)} is not defined")

    def by_name(self, name: str) -> sp.Expr:
        """Like `now`, but a rule or a law stays a name, for which the model file needs a definition."""
        if name.startswith(RATE_OF):
            return rate_of(name.removeprefix(RATE_OF), self, self.by_name)
        if name in self.rules or name in self.species or name in self.reactions:
            return sp.Symbol(name) / self.size_for(name, self.by_name)
        return self.now(name)

    def at_start(self, name: str) -> sp.Expr:
        """The value at t = 0, in parameters that never change."""
        if name in (TIME, PI):
            return sp.S.Zero if name == TIME else sp.pi
        if self.is_parameter(name) and not self.varying_behind(self.now(name)):
            return sp.Symbol(name)
        return self._once("start", name, lambda: self._start(name))

    def _start(self, name: str) -> sp.Expr:
        if name.startswith(RATE_OF):
            return rate_of(name.removeprefix(RATE_OF), self, self.at_start)
        if source := self.rules.get(name) or self.starts.get(name):
            return self.read(source.getMath(), self.at_start)
        if name in self.species:
            return self.initial_amount(name) / self.size_for(name, self.at_start)
        if name in self.reactions:
            return self.expression(self.law(name), self.at_start)
        self.now(name)  # refuses what is undefined
        return self.expression(literal(self.stated[name]))

    def initial_amount(self, name: str) -> sp.Expr:
        species = self.species[name]
        if name in self.starts:
            return self.at_start(name) * self.size_for(name, self.at_start)
        if species.isSetInitialAmount():
            return self.expression(literal(species.getInitialAmount())) * self.scale_of(name)
        if species.isSetInitialConcentration():
            concentration = self.expression(literal(species.getInitialConcentration()))
            return concentration * self.at_start(species.getCompartment()) * self.scale_of(name)
        raise Inexpressible(f"the species {quoted(name)} has no initial amount or concentration")

    def definition(self, name: str) -> sp.Expr:
        """Of a parameter. An initial assignment acts once, so it must not follow what an event changes."""
        return self.rule(name) if name in self.rules else self._once("start", name, lambda: self._start(name))

    def varying_behind(self, expression: sp.Basic) -> frozenset[str]:
        """The time, the state and the parameters set by events that the expression reads, directly or not."""
        return frozenset().union(*(self._varying(symbol.name) for symbol in expression.free_symbols))

    def _varying(self, name: str) -> frozenset[str]:
        if name in self.rules:
            return self._once("varying", name, lambda: self.varying_behind(self.rule(name)))
        return frozenset([name] if self.is_state(name) or name in self.set_by_events else [])

    def is_still(self, name: str) -> bool:
        """Whether it is a species that nothing changes."""
        is_set = name in self.set_by_events or name in self.rate_rules
        return name in self.species and self.is_held(name) and not is_set

    def settled(self, expression: sp.Basic) -> sp.Basic:
        """With its initial amount in the place of each species that nothing changes."""
        still = [symbol for symbol in expression.free_symbols if self.is_still(symbol.name)]
        amounts = {symbol: self.initial_amount(symbol.name) for symbol in still}
        for name in sorted(symbol.name for symbol in still):
            self.findings.note(f"events and stoichiometries read {quoted(name)}, which never changes, as imported")
        # SymPy mishandles cases that are put into a comparison.
        return expression.xreplace({key: value for key, value in amounts.items() if not value.has(sp.Piecewise)})

    def require_fixed(self, expression: sp.Basic, purpose: str, but: Iterable[str] = ()) -> None:
        if varying := self.varying_behind(expression) - set(but):
            names = listing(("time" if name == TIME else quoted(name) for name in sorted(varying)), "and")
            raise Inexpressible(f"{purpose} depends on {names}, which can change during a run")

    def value(self, expression: sp.Basic, time: Any = 0) -> Any:
        """At the initial parameters, to 60 digits; None if it is not a real number."""
        if expression in (sp.oo, -sp.oo):
            return context.inf if expression is sp.oo else -context.inf
        if expression.is_Symbol and expression != T:
            return self._once("value", expression.name, lambda: self.value(self.definition(expression.name)))
        return value_at(
            expression, {s: context.mpf(time) if s == T else self.value(s) for s in expression.free_symbols}
        )

    def folded(self, expression: sp.Expr, purpose: str) -> Any:
        """The number for a place where the model file cannot keep the formula."""
        expression = self.settled(expression)
        self.require_fixed(expression, purpose)
        if (value := self.value(expression)) is None or not context.isfinite(value):
            raise Inexpressible(f"{purpose} has no finite value")
        self.note_folded(expression, purpose)
        return value

    def note_folded(self, expression: sp.Basic, purpose: str) -> None:
        if names := sorted(quoted(symbol.name) for symbol in expression.free_symbols - {T}):
            self.findings.note(f"{purpose} was worked out on import, and will not follow {listing(names)}")


def compare(op: str, left: sp.Expr, right: sp.Expr) -> Any:
    """By way of the model language, since SymPy mishandles cases that are put into a comparison."""
    sides = {"left": left, "right": right}
    return _real(to_condition, Node(op, tuple(Node("name", name=side) for side in sides)), sides.__getitem__)


def _real(convert: Callable[..., Any], node: Node, lookup: Lookup) -> Any:
    try:
        return convert(node, lookup)
    except (TypeError, ValueError):  # how SymPy refuses to compare a number that is not real
        raise Inexpressible("its math has no real value") from None
