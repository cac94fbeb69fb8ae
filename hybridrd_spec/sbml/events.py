"""From SBML events, which wait for a trigger, to a list of changes at known times."""

from dataclasses import dataclass, replace
from itertools import combinations, groupby, permutations
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.sbml.mathml_reader import TIME
from hybridrd_spec.sbml.symbols import Symbols, T, assignments_of
from hybridrd_spec.sbml.triggers import Moment, switches
from hybridrd_spec.spec.diagnostics import quoted


@dataclass(frozen=True)
class Firing:
    label: str
    moment: Moment
    values: dict[str, sp.Expr]  # new parameters and new amounts
    reads: frozenset[str]
    sizes: frozenset[str]  # what the sizes depend on that turn its concentrations into amounts
    reads_early: bool  # it reads before any event of its moment acts
    priority: sp.Expr | None


def read_events(model: Any, symbols: Symbols) -> list[Firing]:
    """In the order in which they act."""
    firings: list[Firing] = []
    for number, event in enumerate(model.getListOfEvents(), 1):
        label = event.getId() or f"number {number}"
        with symbols.findings.at(f"event {quoted(label) if event.getId() else label}"):
            firings += _firings(event, label, symbols) if assignments_of(event) else []
    ordered = []
    for moment, together in groupby(sorted(firings, key=lambda firing: firing.moment), lambda firing: firing.moment):
        with symbols.findings.at(f"events at t = {moment.value:g}"):
            ordered += _in_order(list(together), symbols)
    return ordered


def _optional(element: Any, symbols: Symbols) -> sp.Expr | None:
    return symbols.settled(symbols.read(element.getMath())) if element is not None and element.isSetMath() else None


def _firings(event: Any, label: str, symbols: Symbols) -> list[Firing]:
    trigger = event.getTrigger()
    condition = symbols.settled(symbols.condition(trigger.getMath()))
    symbols.require_fixed(condition, "only timed events are supported, but its trigger", but=[TIME])
    delay = _optional(event.getDelay(), symbols) or sp.S.Zero
    symbols.require_fixed(delay, "its delay", but=[TIME])
    level_2 = event.getLevel() == 2
    changes = switches(condition, level_2 or trigger.getInitialValue(), symbols)
    firings = []
    for index, (start, truth) in enumerate(changes):
        if not truth:
            continue
        wait = delay.xreplace({T: start.time})
        if (length := symbols.value(wait)) is None or not 0 <= float(length) < float("inf"):
            raise Inexpressible("its delay is negative or not finite")
        moment = Moment(float(symbols.value(start.time + wait)), start.just_after, start.time + wait)
        if not (level_2 or trigger.getPersistent()) and index + 1 < len(changes):
            if changes[index + 1][0] == moment:
                raise Inexpressible("it is not persistent, and its trigger ends at the very moment when it is due")
            if changes[index + 1][0] < moment:
                continue
        firings.append(_firing(event, label, start, moment, symbols))
    if not firings:
        symbols.findings.note(f"the event {quoted(label)} never fires at the file's parameter values, and is left out")
    elif not condition.is_Relational or not condition.has(T):
        symbols.note_folded(condition, f"how often the event {quoted(label)} fires")
    return firings


def _firing(event: Any, label: str, start: Moment, moment: Moment, symbols: Symbols) -> Firing:
    from_trigger = event.getUseValuesFromTriggerTime() or (event.getLevel(), event.getVersion()) < (2, 4)
    values, reads, sizes = {}, set[str](), set[str]()
    for assignment in assignments_of(event):
        name, value = assignment.getVariable(), symbols.read(assignment.getMath())
        symbols.now(name)  # refuses a target that has no value to begin with
        if name not in symbols.species or (from_trigger and moment != start):
            value = symbols.settled(value)
        value = value.xreplace({T: start.time if from_trigger else moment.time})
        if from_trigger and moment != start:
            symbols.require_fixed(value, f"with useValuesFromTriggerTime and a delay, the value for {quoted(name)}")
        reads |= symbols.varying_behind(value)
        if name in symbols.species:
            size = symbols.size_for(name, symbols.now)
            sizes |= symbols.varying_behind(size)
            value *= size
        elif state := symbols.state_in(value):
            raise Inexpressible(
                f"it sets the parameter {quoted(name)} from the species {quoted(min(s.name for s in state))}, "
                "which import does not support"
            )
        values[name] = value
    priority = _optional(event.getPriority(), symbols)
    return Firing(label, moment, values, frozenset(reads), frozenset(sizes), from_trigger, priority)


def _clash(a: Firing, b: Firing) -> bool:
    """Whether the outcome depends on which acts first."""
    differ = any(name in b.values and (b.values[name] != value) for name, value in a.values.items())
    return differ or any(not one.reads_early and one.reads & other.values.keys() for one, other in ((a, b), (b, a)))


def _in_order(firings: list[Firing], symbols: Symbols) -> list[Firing]:
    if any(one.sizes & other.values.keys() for one, other in permutations(firings, 2)):
        raise Inexpressible("one event sets a concentration at the moment when another sets its compartment's size")
    ranks: dict[int, float] = {}
    for pair in combinations(firings, 2):
        if _clash(*pair):
            for firing in pair:
                if firing.priority is not None:
                    priority = firing.priority.xreplace({T: firing.moment.time})
                    ranks[id(firing)] = float(symbols.folded(priority, f"the priority of {quoted(firing.label)}"))
            if len({ranks[id(firing)] for firing in pair if id(firing) in ranks}) < 2:
                raise Inexpressible(
                    f"the outcome depends on the order of the simultaneous events {quoted(pair[0].label)} and "
                    f"{quoted(pair[1].label)}, and no priority settles it"
                )
    firings = sorted(firings, key=lambda firing: -ranks.get(id(firing), 0))
    overtaken = [later for earlier, later in combinations(firings, 2) if later.reads & earlier.values.keys()]
    if not any(firing.reads_early for firing in overtaken):
        return firings
    if not all(firing.reads_early for firing in overtaken):
        raise Inexpressible("simultaneous events read each other's targets, and differ in useValuesFromTriggerTime")
    # One of our events reads everything before it sets anything.
    values = {name: value for firing in firings for name, value in firing.values.items()}
    return [replace(firings[0], label=", ".join(firing.label for firing in firings), values=values)]
