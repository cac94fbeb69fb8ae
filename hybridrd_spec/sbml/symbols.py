"""What each SBML id stands for, during a run and at its start, in terms of amounts, parameters and time."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.findings import Findings, Inexpressible
from hybridrd_spec.sbml.mathml_reader import PI, TIME, MathReader, literal
from hybridrd_spec.spec.diagnostics import listing, quoted
from hybridrd_spec.spec.tree import Node
from hybridrd_spec.symbolic.convert import to_condition, to_expression
from hybridrd_spec.symbolic.numeric import context, value_at

T, VOLUME = sp.Symbol(TIME), sp.Symbol("(volume)")
_NODES = 20_000


def unused(name: str, taken: Iterable[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _with_math(elements: Iterable[Any]) -> list[Any]:
    """Level 3 Version 2 lets math be left out, and then the element does nothing."""
    return [element for element in elements if element.isSetMath()]


def assignments_of(event: Any) -> list[Any]:
    triggered = event.isSetTrigger() and event.getTrigger().isSetMath()
    return _with_math(event.getListOfEventAssignments()) if triggered else []


class Symbols:
    """In every expression that comes out, a species' symbol is its amount."""

    def __init__(self, model: Any, findings: Findings) -> None:
        self.findings = findings
        self.reader = MathReader(model, lambda node, purpose: float(self.folded(self.expression(node), purpose)))
        self.species = {species.getId(): species for species in model.getListOfSpecies()}
        self.compartments = {compartment.getId(): compartment for compartment in model.getListOfCompartments()}
        self.reactions = {reaction.getId(): reaction for reaction in model.getListOfReactions()}
        self.rules = {rule.getVariable(): rule for rule in _with_math(model.getListOfRules()) if rule.isAssignment()}
        self.starts = {entry.getSymbol(): entry for entry in _with_math(model.getListOfInitialAssignments())}
        self.set_by_events = {entry.getVariable() for e in model.getListOfEvents() for entry in assignments_of(e)}
        # Everything that may become a parameter, with its stated value.
        self.stated: dict[str, float] = {
            name: compartment.getSize() if compartment.isSetSize() else math.nan
            for name, compartment in self.compartments.items()
        }
        self.stated |= {parameter.getId(): _value_of(parameter) for parameter in model.getListOfParameters()}
        self.references = {
            reference.getId(): reference
            for reaction in self.reactions.values()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if reference.isSetId() and model.getLevel() > 2
        }
        self.stated |= {name: reference.getStoichiometry() for name, reference in self.references.items()}
        self.locals = self._name_locals()
        self._known: dict[tuple[str, str], Any] = {}

    def _name_locals(self) -> dict[str, dict[str, Node]]:
        """A local parameter keeps its id unless another thing has it too."""
        found = [
            (name, parameter)
            for name, reaction in self.reactions.items()
            if (law := reaction.getKineticLaw())
            for parameter in map(law.getParameter, range(law.getNumParameters()))
        ]
        owners = dict.fromkeys((*self.stated, *self.species, *self.reactions), 1)
        for _, parameter in found:
            owners[parameter.getId()] = owners.get(parameter.getId(), 0) + 1
        names: dict[str, dict[str, Node]] = {name: {} for name in self.reactions}
        for reaction, parameter in found:
            own = parameter.getId()
            name = own if owners[own] == 1 else unused(f"{reaction}_{own}", owners)
            owners.setdefault(name, 1)
            names[reaction][own] = Node("name", name=name)
            self.stated[name] = _value_of(parameter)
        return names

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

    def expression(self, node: Node, lookup: Callable[[str], sp.Expr] | None = None) -> sp.Expr:
        return _real(to_expression, node, lookup or self.now)

    def condition(self, math_: Any) -> Any:
        return _real(to_condition, self.reader.read(math_), self.now)

    def read(self, math_: Any) -> sp.Expr:
        return self.expression(self.reader.read(math_))

    def law(self, reaction: str) -> Node:
        law = self.reactions[reaction].getKineticLaw()
        if law is None or not law.isSetMath():
            raise Inexpressible(f"the reaction {quoted(reaction)} has no kinetic law")
        return self.reader.read(law.getMath(), self.locals[reaction])

    def size_for(self, name: str, lookup: Callable[[str], sp.Expr]) -> sp.Expr:
        """The amount of a species is what its id stands for, times this."""
        species = self.species[name]
        home = species.getCompartment()
        point = self.compartments[home].getSpatialDimensionsAsDouble() == 0 and not self.has_value(home)
        return sp.S.One if species.getHasOnlySubstanceUnits() or point else lookup(home)

    def has_value(self, name: str) -> bool:
        return name in self.rules or name in self.starts or not math.isnan(self.stated[name])

    def rule(self, name: str) -> sp.Expr:
        return self._once("rule", name, lambda: self.read(self.rules[name].getMath()))

    def is_parameter(self, name: str) -> bool:
        """A rule that reads neither time nor species is a parameter's definition. Others are written out where used."""
        return name in self.stated and (name not in self.rules or not self.state_in(self.rule(name)))

    def state_in(self, expression: sp.Basic) -> set[sp.Symbol]:
        return {symbol for symbol in expression.free_symbols if symbol == T or symbol.name in self.species}

    def now(self, name: str) -> sp.Expr:
        if name in (TIME, PI):
            return T if name == TIME else sp.pi
        if name in self.stated and not self.has_value(name):
            raise Inexpressible(
                f"it needs {quoted(name)}, which has no {'size' if name in self.compartments else 'value'}"
            )
        if self.is_parameter(name):
            return sp.Symbol(name)
        if name in self.rules:
            return self.rule(name)
        if name in self.species:
            return sp.Symbol(name) / self.size_for(name, self.now)
        if name in self.reactions:
            return self._once("law", name, lambda: self.expression(self.law(name)))
        raise Inexpressible(f"{quoted(name)} is not defined")

    def at_start(self, name: str) -> sp.Expr:
        """The value at t = 0, in parameters that never change."""
        if name in (TIME, PI):
            return sp.S.Zero if name == TIME else sp.pi
        if self.is_parameter(name) and not self.varying_behind(self.now(name)):
            return sp.Symbol(name)
        return self._once("start", name, lambda: self._start(name))

    def _start(self, name: str) -> sp.Expr:
        if source := self.rules.get(name) or self.starts.get(name):
            return self.expression(self.reader.read(source.getMath()), self.at_start)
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
            return self.expression(literal(species.getInitialAmount()))
        if species.isSetInitialConcentration():
            concentration = self.expression(literal(species.getInitialConcentration()))
            return concentration * self.at_start(species.getCompartment())
        raise Inexpressible(f"the species {quoted(name)} has no initial amount or concentration")

    def definition(self, name: str) -> sp.Expr:
        """Of a parameter. An initial assignment acts once, so it must not follow what an event changes."""
        return self.rule(name) if name in self.rules else self._once("start", name, lambda: self._start(name))

    def varying_behind(self, expression: sp.Basic) -> frozenset[str]:
        """Time, the species and the parameters set by events that the expression reads, directly or not."""
        return frozenset().union(*(self._varying(symbol.name) for symbol in expression.free_symbols))

    def _varying(self, name: str) -> frozenset[str]:
        if name in self.rules:
            return self._once("varying", name, lambda: self.varying_behind(self.rule(name)))
        return frozenset([name] if name == TIME or name in self.species or name in self.set_by_events else [])

    def is_held(self, name: str) -> bool:
        """Whether reactions leave this species alone."""
        return bool(self.species[name].getBoundaryCondition() or self.species[name].getConstant())

    def settled(self, expression: sp.Basic) -> sp.Basic:
        """With its initial amount in the place of each species that nothing changes."""
        still = [
            s for s in self.state_in(expression) - {T} if self.is_held(s.name) and s.name not in self.set_by_events
        ]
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


def _value_of(parameter: Any) -> float:
    return parameter.getValue() if parameter.isSetValue() else math.nan


def _real(convert: Callable[..., Any], node: Node, lookup: Callable[[str], sp.Expr]) -> Any:
    try:
        return convert(node, lookup)
    except (TypeError, ValueError):  # how SymPy refuses to compare a number that is not real
        raise Inexpressible("its math has no real value") from None
