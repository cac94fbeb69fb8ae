"""Reads SBML's events, and lists the times of those that wait only for the clock."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.sbml.inventory import assignments_of
from hybridrd_spec.sbml.symbols import Symbols, T
from hybridrd_spec.sbml.triggers import Moment, Turn, switches
from hybridrd_spec.spec.diagnostics import quoted


class Firing(NamedTuple):
    triggered: Moment
    due: Moment


@dataclass(frozen=True, eq=False)
class Event:
    label: str  # its id, or event_3
    trigger: Any
    fires_at_start: bool  # if its trigger holds then
    is_persistent: bool
    reads_early: bool  # its values are those from the time of the trigger
    delay: sp.Expr
    priority: sp.Expr | None
    values: dict[str, sp.Expr]  # as SBML has them, so that a species may get a concentration
    turns: list[Turn] | None  # of its trigger, if they are known before a run
    firings: list[Firing] | None  # if its delay is known too


def read_events(symbols: Symbols) -> list[Event]:
    events = []
    for number, element in enumerate(symbols.model.getListOfEvents(), 1):
        if not assignments_of(element):
            continue
        label = element.getId() or f"event_{number}"
        with symbols.findings.at(f"event {quoted(label) if element.getId() else f'number {number}'}"):
            event = _read_event(element, label, symbols)
            if event.firings == []:
                symbols.findings.note(
                    f"the event {quoted(label)} never fires at the file's parameter values, and is left out"
                )
                continue
            if event.turns is not None and not _follows_parameters(event.trigger, event.turns):
                symbols.note_folded(event.trigger, f"how often the event {quoted(label)} fires")
            events.append(event)
    return events


def _follows_parameters(trigger: Any, turns: list[Turn]) -> bool:
    """Whether it is one comparison of the time, whose crossing is among the turns with its formula."""
    kept = {T}.union(*(moment.time.free_symbols for moment, _ in turns))
    return bool(trigger.is_Relational and trigger.has(T) and trigger.free_symbols <= kept)


def _read_event(element: Any, label: str, symbols: Symbols) -> Event:
    is_level_2, trigger = element.getLevel() == 2, element.getTrigger()
    condition = symbols.settled(symbols.condition(trigger.getMath()))
    held_before = is_level_2 or trigger.getInitialValue()
    is_persistent = is_level_2 or trigger.getPersistent()
    delay = _optional(element.getDelay(), symbols) or sp.S.Zero
    if not symbols.varying_behind(delay):
        _check_delay(delay, symbols)
    values = {own.getVariable(): _new_value(own, symbols) for own in assignments_of(element)}
    _check_sizes(values, symbols)
    turns = switches(condition, held_before, symbols)
    firings = None
    if turns is not None and symbols.varying_behind(delay) <= {T.name}:
        firings = _firings(turns, delay, is_persistent, symbols)
    return Event(
        label=label,
        trigger=condition,
        fires_at_start=not held_before,
        is_persistent=is_persistent,
        reads_early=element.getUseValuesFromTriggerTime() or (element.getLevel(), element.getVersion()) < (2, 4),
        delay=delay,
        priority=_optional(element.getPriority(), symbols),
        values=values,
        turns=turns,
        firings=firings,
    )


def _optional(element: Any, symbols: Symbols) -> sp.Expr | None:
    return symbols.settled(symbols.read(element.getMath())) if element is not None and element.isSetMath() else None


def _new_value(assignment: Any, symbols: Symbols) -> sp.Expr:
    name, value = assignment.getVariable(), symbols.read(assignment.getMath())
    symbols.now(name)  # refuses a target that has no value to begin with
    # On a lattice, a parameter cannot be set from a species.
    return value if symbols.is_state(name) else symbols.settled(value)


def _check_sizes(values: dict[str, sp.Expr], symbols: Symbols) -> None:
    """Simulators agree on an event that sets the compartment itself, but not on one that moves it through a rule."""
    for name in sorted(values.keys() & symbols.species.keys()):
        home = symbols.species[name].getCompartment()
        has_rule = symbols.is_concentration(name) and home in symbols.rules
        if has_rule and (both := symbols.varying_behind(symbols.rule(home)) & values.keys()):
            raise Inexpressible(
                f"it sets the concentration of {quoted(name)} together with {quoted(min(both))}, which the size of "
                f"{quoted(home)} follows, and SBML does not say which size gives the amount"
            )


def _check_delay(delay: sp.Expr, symbols: Symbols) -> None:
    if (length := symbols.value(delay)) is None or not 0 <= float(length) < float("inf"):
        raise Inexpressible("its delay is negative or not finite")


def _firings(turns: list[Turn], delay: sp.Expr, is_persistent: bool, symbols: Symbols) -> list[Firing]:
    firings = []
    for index, (start, truth) in enumerate(turns):
        if not truth:
            continue
        wait = start.value_of(delay)
        _check_delay(wait, symbols)
        due = Moment(float(symbols.value(start.time + wait)), start.just_after, start.time + wait)
        if not is_persistent and index + 1 < len(turns):
            if turns[index + 1][0] == due:
                raise Inexpressible("it is not persistent, and its trigger ends at the very moment when it is due")
            if turns[index + 1][0] < due:
                continue
        firings.append(Firing(start, due))
    return firings
