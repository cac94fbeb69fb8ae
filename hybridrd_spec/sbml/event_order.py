"""Which SBML event goes first when several are due together, and which can disturb each other."""

from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import sympy as sp

from hybridrd_spec.sbml.events import Event
from hybridrd_spec.sbml.symbols import Symbols
from hybridrd_spec.sbml.triggers import Moment
from hybridrd_spec.spec.diagnostics import quoted


class _Reads(NamedTuple):
    """The changing names that the parts of an event depend on."""

    late: frozenset[str]  # what it reads as it acts
    trigger: frozenset[str]
    priority: frozenset[str]


class EventOrder:
    def __init__(self, events: list[Event], symbols: Symbols) -> None:
        self._symbols = symbols
        self._reads, self._rank = cache(self._find_reads), cache(self._find_rank)
        self._moments = {event: {firing.due for firing in event.firings or ()} for event in events}
        # SBML leaves open when an event without a priority acts, so any place is right for it.
        self.events = sorted(events, key=lambda event: (self._rank(event) is None, -(self._rank(event) or 0)))
        self.ahead: dict[Event, list[Event]] = {event: [] for event in events}  # may act while it is due
        self.rivals: dict[Event, list[Event]] = {event: [] for event in events}  # a run compares their priorities
        self.ties: dict[Event, list[Event]] = {event: [] for event in events}  # SBML would draw lots, and it matters
        for first, second in combinations(self.events, 2):
            if self._may_meet(first, second):
                self._relate(first, second)

    def is_overtaken(self, event: Event, formula: sp.Basic) -> bool:
        """Whether others may change the formula between the event's trigger and its turn to act."""
        return bool(self._writers(self.ahead[event], formula))

    def may_turn_twice(self, event: Event) -> bool:
        """Whether others may make its trigger false and true again while it waits for its turn."""
        ahead, writers = self.ahead[event], self._writers(self.ahead[event], event.trigger)
        may_repeat = any(own.firings is None and (len(ahead) > 1 or own.delay != 0) for own in writers)
        return len(writers) > 1 or may_repeat

    def _writers(self, events: list[Event], formula: sp.Basic) -> list[Event]:
        read = self._symbols.varying_behind(formula)
        return [event for event in events if not read.isdisjoint(event.values)]

    def _find_rank(self, event: Event) -> Any:
        """Its priority, if that is a constant."""
        symbols = self._symbols
        if event.priority is None or symbols.varying_behind(event.priority):
            return None
        if (rank := symbols.value(event.priority)) is None:
            symbols.findings.refuse(f"event {quoted(event.label)}", "its priority has no value")
        return rank

    def _find_reads(self, event: Event) -> _Reads:
        symbols = self._symbols
        late = [symbols.size_for(name, symbols.now) for name in event.values]
        late += [] if event.reads_early else event.values.values()
        priority = sp.S.Zero if event.priority is None else event.priority
        return _Reads(*map(symbols.varying_behind, (sp.Tuple(*late), event.trigger, priority)))

    def _shared_moments(self, a: Event, b: Event) -> set[Moment]:
        return self._moments[a] & self._moments[b]

    def _may_meet(self, a: Event, b: Event) -> bool:
        return a.firings is None or b.firings is None or bool(self._shared_moments(a, b))

    def _relate(self, first: Event, second: Event) -> None:
        self.ahead[second].append(first)
        if first.priority is None or second.priority is None:
            self._refuse_if_sure_to_clash(first, second)
            return
        ranks = self._rank(first), self._rank(second)
        if None not in ranks and ranks[0] != ranks[1]:
            priorities = sp.Tuple(first.priority, second.priority)
            if priorities.free_symbols and self._interplay(first, second):
                purpose = f"the order of the events {quoted(first.label)} and {quoted(second.label)}"
                self._symbols.note_folded(priorities, purpose)
            return
        if None not in ranks or first.priority == second.priority:
            self._refuse_if_sure_to_clash(first, second)
        if None in ranks:
            self.ahead[first].append(second)
            self.rivals[first].append(second)
            self.rivals[second].append(first)
        if self._interplay(first, second):
            self.ties[first].append(second)
            self.ties[second].append(first)

    def _refuse_if_sure_to_clash(self, a: Event, b: Event) -> None:
        moments = self._shared_moments(a, b)
        are_twins = (a.trigger, a.delay) == (b.trigger, b.delay) and a.firings is None
        if (moments or are_twins) and self._clash(a, b):
            self._symbols.findings.refuse(
                f"events at t = {min(moments).value:g}" if moments else "events with the same trigger",
                f"the outcome depends on the order of the simultaneous events {quoted(a.label)} and "
                f"{quoted(b.label)}, and no priority settles it",
            )

    def _clash(self, a: Event, b: Event) -> bool:
        """Whether their own outcome depends on which acts first."""
        if a.values == b.values and a.reads_early == b.reads_early and not self._carries_values(a, b):
            return False
        for name in a.values.keys() & b.values.keys():
            if a.values[name] != b.values[name] or self._carries_values(a, b):
                return True
        return self._disturbs(a, b) or self._disturbs(b, a)

    def _carries_values(self, a: Event, b: Event) -> bool:
        """Whether the same formula may have been worked out at different times for the two."""
        varies = self._symbols.varying_behind(sp.Tuple(*a.values.values(), *b.values.values()))
        return bool(varies) and a.delay != b.delay and (a.reads_early or b.reads_early)

    def _disturbs(self, writer: Event, reader: Event) -> bool:
        reads = self._reads(reader)
        needed = reads.late if reader.is_persistent else reads.late | reads.trigger
        return not needed.isdisjoint(writer.values)

    def _interplay(self, a: Event, b: Event) -> bool:
        """Whether they clash, or a third event could see the state between the two."""
        written = a.values.keys() | b.values.keys()
        watching = (self._reads(other) for other in self.events if other not in (a, b))
        return self._clash(a, b) or any(written & (reads.trigger | reads.priority) for reads in watching)
