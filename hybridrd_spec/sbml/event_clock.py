"""From an SBML trigger to a condition for `when`, which misses what holds too briefly or from the start."""

from collections import defaultdict
from collections.abc import Callable, Container
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.draft import Cue, Entry
from hybridrd_spec.sbml.events import Event
from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.sbml.instants import EQUALITIES, STEPS, Instants, instants_of
from hybridrd_spec.sbml.symbols import Symbols, T
from hybridrd_spec.sbml.triggers import crossing
from hybridrd_spec.spec.diagnostics import quoted

NewParameter = Callable[[str, str, int], sp.Symbol]  # takes the name that is wanted, a remark and the initial value


class Clock:
    """`first` goes before all other entries of `events`, and `last` after them."""

    def __init__(self, symbols: Symbols, events: list[Event], smooth: Container[str], new: NewParameter) -> None:
        """`smooth` holds the names that change continuously."""
        self._symbols, self._smooth, self._new_parameter = symbols, smooth, new
        moments = (moment for event in events for firing in event.firings or () for moment in firing)
        self._just_after = {moment.value: moment for moment in moments if moment.just_after}
        self._flags: dict[Instants, sp.Symbol] = {}
        self._started: sp.Symbol | None = None
        self._edges: set[Any] = set()
        self._edge_mark: sp.Symbol | None = None
        self.first: list[Entry] = []
        self.last: list[Entry] = []

    def condition(self, event: Event) -> Any:
        relations = sorted(event.trigger.atoms(sp.core.relational.Relational), key=sp.default_sort_key)
        condition = event.trigger.xreplace({relation: self._visible(relation) for relation in relations})
        self._refuse_if_flickering(condition)
        self._watch_edges(relations)
        return sp.And(condition, self._has_started()) if event.fires_at_start else condition

    def _has_started(self) -> Any:
        if self._started is None:
            self._started = self._new_parameter("started", "turns 1 at t = 0", 0)
            remark = "lets triggers fire that hold from the start"
            self.first.insert(0, Entry(Cue(at=sp.S.Zero), {self._started.name: sp.S.One}, remark))
        return self._started > 0

    def _visible(self, relation: Any) -> Any:
        if instants := instants_of(relation, self._symbols):
            flag = self._flag(instants)
            return flag > 0 if relation.func(0, 0) else flag <= 0
        if isinstance(relation, EQUALITIES):
            self._check_equality(relation)
        if (time := crossing(relation, self._symbols)) is None:
            return relation
        at_start, later = (relation.xreplace({T: probe}) for probe in (sp.S.Zero, sp.S.One))
        if time.is_number and time <= 0 and at_start == later and at_start in (sp.true, sp.false):
            return at_start  # a remainder is often written with a case for negative times
        return self._in_step_with_listed(relation, time)

    def _in_step_with_listed(self, relation: Any, time: sp.Expr) -> Any:
        """All that waits for t > 5 must be due together, so that the priorities decide."""
        symbols = self._symbols
        value = symbols.value(time)
        if value is None or (moment := self._just_after.get(float(value))) is None:
            return relation
        holds_then, holds_later = (bool(symbols.value(relation, probe)) for probe in (value, 2 * value + 1))
        if holds_then == holds_later:
            return relation
        return (sp.Ge if holds_later else sp.Lt)(T, moment.formula)

    def _flag(self, instants: Instants) -> sp.Symbol:
        """A parameter that is 1 while the events of those instants act."""
        if instants not in self._flags:
            first, period = instants
            value = self._symbols.value(first)
            flag = self._new_parameter("on_time", "1 at the instants that a trigger waits for", int(value == 0))
            self._flags[instants] = flag
            if value is not None and value >= 0:
                self.first.append(Entry(Cue(at=first, every=period), {flag.name: sp.S.One}, "an instant begins"))
                ends = [Cue(when=flag > 0)] if value else [Cue(at=sp.S.Zero), Cue(when=sp.And(flag > 0, T > 0))]
                self.last += [Entry(cue, {flag.name: sp.S.Zero}, "the instant is over") for cue in ends]
        return self._flags[instants]

    def _watch_edges(self, relations: list[Any]) -> None:
        """A step could jump over a narrow window such as 5 < A < 5.001, but ends wherever a trigger turns."""
        by_names: dict[frozenset[str], dict[frozenset[sp.Expr], Any]] = defaultdict(dict)
        for relation in relations:
            names = frozenset(own.name for own in relation.free_symbols - {T} if own.name in self._smooth)
            if names and not isinstance(relation, EQUALITIES):
                by_names[names][frozenset(relation.args)] = relation
        edges = [relation for same in by_names.values() if len(same) > 1 for relation in same.values()]
        for edge in (edge for edge in edges if edge not in self._edges):
            if self._edge_mark is None:
                self._edge_mark = self._new_parameter("edge_passed", "has no effect", 0)
            self._edges.add(edge)
            self.last.append(Entry(Cue(when=edge), {self._edge_mark.name: sp.S.One}, "ends a step at a window's edge"))

    def _refuse_if_flickering(self, condition: Any) -> None:
        """Flags rise one by one, after the clock has moved. A trigger must not turn on the way and turn back."""
        flags = condition.free_symbols & set(self._flags.values())
        if not flags or (len(flags) == 1 and not condition.has(T)):
            return
        plain = sp.to_nnf(condition, simplify=False)
        between_instants = plain.xreplace(dict.fromkeys(flags, sp.S.Zero))
        if between_instants is not sp.false or plain.has(*(flag <= 0 for flag in flags)):
            raise Inexpressible(
                "its trigger tests the time for equality, and also follows the time between those instants; "
                "write >= or <"
            )

    def _check_equality(self, relation: Any) -> None:
        difference = relation.lhs - relation.rhs
        outside_steps = difference.xreplace({step: sp.Dummy() for step in difference.atoms(*STEPS)})
        names = sorted(symbol.name for symbol in outside_steps.free_symbols if symbol.name in self._smooth)
        if names:
            what = "the time" if names[0] == T.name else quoted(names[0])
            raise Inexpressible(
                f"its trigger tests {what} for equality, which holds only for an instant that a run would miss; "
                "write >= or <="
            )
        for name in sorted(symbol.name for symbol in outside_steps.free_symbols):
            if name in self._symbols.species and not self._symbols.is_held(name):
                self._symbols.findings.note(
                    f"a trigger tests {quoted(name)} for equality, which single events can meet, "
                    "but which the mean field passes unseen"
                )
