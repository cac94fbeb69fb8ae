"""From SBML's events to entries of `events`.

Of the entries that are due, the first in the file acts, and all triggers are then looked at again. So entries that take
note of a trigger stand first, and those that change the model follow in the order of their priorities.
"""

from typing import Any

import sympy as sp

from hybridrd_spec.sbml.draft import Cue, Draft, Entry
from hybridrd_spec.sbml.event_clock import Clock
from hybridrd_spec.sbml.event_order import EventOrder
from hybridrd_spec.sbml.event_queue import Queue
from hybridrd_spec.sbml.events import Event
from hybridrd_spec.sbml.signs import Signs
from hybridrd_spec.sbml.symbols import Symbols, T, compare
from hybridrd_spec.sbml.triggers import JUST_AFTER, Moment
from hybridrd_spec.spec.diagnostics import quoted

# SBML lets any number of firings wait. A run that needs more than these ends with an error.
_PLACES_WITH_DELAY = 10
_PLACES_WITHOUT_DELAY = 4


def add_events(draft: Draft, events: list[Event], symbols: Symbols, signs: Signs) -> None:
    draft.events = _Plan(draft, events, symbols, signs).entries()


def _smooth_names(symbols: Symbols, signs: Signs) -> set[str]:
    reacting = {name for name, reactions in symbols.reactions_of.items() if reactions and not symbols.is_held(name)}
    return {T.name, *symbols.rate_rules, *(reacting & signs.fields if symbols.counting.in_particles else reacting)}


class _Plan:
    def __init__(self, draft: Draft, events: list[Event], symbols: Symbols, signs: Signs) -> None:
        self._draft, self._symbols = draft, symbols
        self._order = EventOrder(events, symbols)
        self._clock = Clock(symbols, events, _smooth_names(symbols, signs), self._new_parameter)
        self._queues = {event: self._new_queue(event) for event in self._order.events if self._needs_queue(event)}
        self._noting: list[Entry] = []
        self._acting: list[Entry] = []

    def entries(self) -> list[Entry]:
        for event in self._order.events:
            with self._symbols.findings.at(f"event {quoted(event.label)}"):
                if event in self._queues:
                    self._add_arrivals(event, self._queues[event])
                    self._add_turn(event, self._queues[event])
                else:
                    self._add_direct(event)
        return [*self._clock.first, *self._noting, *self._acting, *self._clock.last]

    def _new_parameter(self, wanted: str, remark: str, initial: int) -> sp.Symbol:
        name = self._symbols.new_name(wanted)
        self._draft.parameters[name], self._draft.remarks[name] = sp.Integer(initial), remark
        return sp.Symbol(name)

    def _needs_queue(self, event: Event) -> bool:
        order = self._order
        may_be_called_off = not event.is_persistent and order.is_overtaken(event, event.trigger)
        has_open_delay = event.firings is None and event.delay != 0
        is_contested = bool(order.rivals[event] or order.ties[event])
        return has_open_delay or is_contested or may_be_called_off or order.may_turn_twice(event)

    def _new_queue(self, event: Event) -> Queue:
        carried = self._carried(event)
        if not event.is_persistent:
            places = 1  # the trigger cannot turn true again without calling the last firing off
        elif event.turns is not None:
            places = max(sum(truth for _, truth in event.turns), 1)
        elif event.delay != 0:
            places = _PLACES_WITH_DELAY
        else:
            places = _PLACES_WITHOUT_DELAY if self._order.may_turn_twice(event) else 1
        return Queue(event.label, places, event.delay, carried, self._new_parameter)

    def _carried(self, event: Event) -> list[str]:
        """The targets whose new values may no longer be the same when the event acts."""
        if not event.reads_early:
            return []
        if event.delay == 0:
            return [name for name, value in event.values.items() if self._order.is_overtaken(event, value)]
        return [name for name, value in event.values.items() if self._symbols.varying_behind(value)]

    def _assignments(self, values: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
        """A concentration becomes an amount by the size that its compartment has just before."""
        return {name: value * self._symbols.size_for(name, self._symbols.now) for name, value in values.items()}

    def _add_direct(self, event: Event) -> None:
        if event.firings is None:
            for cue, _ in self._rises(event):
                self._add_firing(event, cue, cue, event.values)
        for triggered, due in event.firings or ():
            moment = triggered if event.reads_early else due
            values = {name: moment.value_of(value) for name, value in event.values.items()}
            self._add_firing(event, Cue(at=triggered.formula), Cue(at=due.formula), values)

    def _add_firing(self, event: Event, triggered: Cue, due: Cue, values: dict[str, sp.Expr]) -> None:
        label, kept = event.label, {}
        for name in self._carried(event):
            if self._symbols.varying_behind(values[name]):
                kept[name] = self._new_parameter(f"{label}_{name}", f"what {label} will give {name}", 0)
        if kept:
            noted = {parameter.name: values[name] for name, parameter in kept.items()}
            self._noting.append(Entry(triggered, noted, f"{label} works out its values"))
        self._acting.append(Entry(due, self._assignments(values | kept), label))

    def _rises(self, event: Event) -> list[tuple[Cue, sp.Expr]]:
        """Where the trigger turns true, each with the time at which that firing is due."""
        if event.turns is None:
            return [(Cue(when=self._clock.condition(event)), T + event.delay)]
        if event.firings is not None:
            return [(Cue(at=triggered.formula), due.formula) for triggered, due in event.firings]
        starts = [moment for moment, truth in event.turns if truth]
        return [(Cue(at=start.formula), _later(start, event.delay)) for start in starts]

    def _add_arrivals(self, event: Event, queue: Queue) -> None:
        label = event.label
        for cue, due in self._rises(event):
            changes = queue.with_firing(due, event.values, is_last=not self._symbols.varying_behind(event.delay))
            if cue.when is not None and queue.places > 1:
                changes |= self._alarm(
                    f"{label}_too_many_waiting",
                    queue.is_full,
                    f"more than {queue.places} firings of the event {quoted(label)} wait at once",
                )
            if event.firings is None:
                changes |= self._alarm_of_delay(event)
            self._noting.append(Entry(cue, changes, f"{label} is triggered"))
        if not event.is_persistent and event.firings is None:
            if event.turns is None:
                falls = [Cue(when=sp.Not(self._clock.condition(event)))]
            else:
                falls = [Cue(at=moment.formula) for moment, truth in event.turns if not truth]
            self._noting += [Entry(cue, {queue.length.name: sp.S.Zero}, f"{label} is called off") for cue in falls]

    def _alarm_of_delay(self, event: Event) -> dict[str, sp.Expr]:
        if not self._symbols.varying_behind(event.delay):
            return {}
        is_negative = compare("<", event.delay, sp.S.Zero)
        cause = f"the delay of the event {quoted(event.label)} is negative"
        return self._alarm(f"{event.label}_negative_delay", is_negative, cause)

    def _add_turn(self, event: Event, queue: Queue) -> None:
        """What is due stays due for the solver, so the first entry asks again whether the event may still act."""
        label, order = event.label, self._order
        may_act = sp.And(queue.is_due, *(sp.Not(self._is_due_with(event, ">", own)) for own in order.rivals[event]))
        turn = {queue.has_turn.name: sp.Piecewise((1, may_act), (0, True))}
        if ties := [self._is_due_with(event, "==", other) for other in order.ties[event]]:
            cause = f"the event {quoted(label)} is due with another of the same priority, where SBML draws lots"
            turn |= self._alarm(f"{label}_tied_in_priority", sp.And(may_act, sp.Or(*ties)), cause)
        changes = self._assignments(event.values | queue.first_values) | queue.without_first()
        self._acting.append(Entry(Cue(when=sp.And(may_act, queue.has_turn <= 0)), turn, f"{label} is due"))
        self._acting.append(Entry(Cue(when=queue.has_turn > 0), changes, label))

    def _is_due_with(self, event: Event, comparison: str, other: Event) -> Any:
        """Whether the other is due, with a priority that compares so to the event's."""
        return sp.And(self._queues[other].is_due, compare(comparison, other.priority, event.priority))

    def _alarm(self, wanted: str, condition: Any, cause: str) -> dict[str, sp.Expr]:
        """An assignment that is not a number if the condition holds, so that the run ends with an error."""
        alarm = self._new_parameter(wanted, "ends a run that cannot follow SBML", 0)
        self._symbols.findings.note(f"if {cause}, the run ends with an error that names {quoted(alarm.name)}")
        return {alarm.name: sp.sqrt(alarm - sp.Piecewise((1, condition), (0, True)))}


def _later(start: Moment, delay: sp.Expr) -> sp.Expr:
    """The time at which a firing is due, which is just after a time if its trigger is."""
    due = start.time + start.value_of(delay)
    return due * JUST_AFTER if start.just_after else due
