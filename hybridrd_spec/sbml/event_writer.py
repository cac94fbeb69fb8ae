"""From our events to SBML's. Those that are due together act one after the other, in the file's order."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.ids import Ids
from hybridrd_spec.sbml.inventory import unused
from hybridrd_spec.sbml.mathml_writer import MathWriter
from hybridrd_spec.sbml.one_box import with_totals
from hybridrd_spec.symbolic.network import Event, Network

_JUST_BEYOND = 1 + sp.Rational(1, 10**13)  # `until` holds for a repeat that misses it by a rounding error
_EVENTS_TO_TURN_TWICE = 2  # no event acts twice in an instant, unless another acts in between


class EventWriter:
    def __init__(
        self, sbml: Any, network: Network, ids: Ids, math: MathWriter, at_start: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        """`at_start` holds the initial value of each parameter that changes."""
        self._sbml, self._network = sbml, network
        self._ids, self._math, self._at_start = ids, math, at_start

    def add(self, number: int, event: Event) -> None:
        name, count = f"event_{number}", len(self._network.events)
        values = event.parameters | event.species
        if event.when is None:
            condition, bookkeeping = self._timed(name, event)
        elif self._may_turn_twice(event.when, self._network.events[: number - 1]):
            condition, bookkeeping = self._latched(name, with_totals(event.when, self._network), 2 * count - number)
        else:
            condition, bookkeeping = with_totals(event.when, self._network), {}
        self._write(name, condition, bookkeeping | values, count - number, acts_at_start=event.when is None)

    def _timed(self, name: str, event: Event) -> tuple[sp.Basic, dict[str, sp.Expr]]:
        """The trigger, and the assignment that counts the repeats."""
        due, every, until = (
            None if time is None else time.xreplace(self._at_start) for time in (event.at, event.every, event.until)
        )
        counting = {}
        if every is not None:
            repeats = self._add_variable(f"{name}_count")
            counting[repeats.name] = repeats + 1
            due = _divided_last(due + every * repeats)
        condition = sp.Ge(self._network.builtins.t, due, evaluate=False)
        if until is not None:
            condition = sp.And(condition, sp.Le(due, until * _JUST_BEYOND, evaluate=False))
        return condition, counting

    def _may_turn_twice(self, condition: sp.Basic, earlier: tuple[Event, ...]) -> bool:
        """Whether events that go first could make the condition false and true again while its own event waits."""
        read = {symbol.name for symbol in condition.free_symbols}
        for name, value in reversed(self._network.parameters.items()):
            if name in read:
                read |= {symbol.name for symbol in value.free_symbols}
        is_touched = any(not read.isdisjoint(event.parameters | event.species) for event in earlier)
        return is_touched and len(earlier) >= _EVENTS_TO_TURN_TWICE

    def _latched(self, name: str, condition: sp.Basic, priority: int) -> tuple[sp.Basic, dict[str, sp.Expr]]:
        """SBML would act once for each turn, and we act once for all. So a turn only raises a flag, ahead of all."""
        is_due = self._add_variable(f"{name}_due")
        self._write(f"{name}_turns", condition, {is_due.name: sp.S.One}, priority, acts_at_start=False)
        return is_due > 0, {is_due.name: sp.S.Zero}

    def _add_variable(self, wanted: str) -> sp.Symbol:
        """A parameter that starts at 0."""
        name = unused(wanted, self._ids.keys() | self._network.data.keys())
        self._ids[name] = self._ids.new(name)
        parameter = self._sbml.createParameter()
        parameter.setId(self._ids[name])
        parameter.setConstant(False)
        parameter.setValue(0)
        return sp.Symbol(name)

    def _write(
        self, name: str, condition: sp.Basic, values: Mapping[str, sp.Expr], priority: int, acts_at_start: bool
    ) -> None:
        element = self._sbml.createEvent()
        element.setId(self._ids.new(name))
        element.setUseValuesFromTriggerTime(False)  # it sees what the events before it did
        trigger = element.createTrigger()
        trigger.setInitialValue(not acts_at_start)
        trigger.setPersistent(True)  # it acts even if one of those has made its condition false
        trigger.setMath(self._math(condition))
        if len(self._network.events) > 1:
            element.createPriority().setMath(self._math(sp.Integer(priority)))
        for target, value in values.items():
            assignment = element.createEventAssignment()
            assignment.setVariable(self._ids[target])
            assignment.setMath(self._math(value))


def _divided_last(time: sp.Expr) -> sp.Expr:
    """In floating point, 3/10 is the 0.3 of another event, and 3*0.1 comes after it."""
    numerator, denominator = time.as_numer_denom()
    if denominator == 1 or len(time.free_symbols) > 1:
        return time
    return sp.Mul(numerator, sp.Pow(denominator, -1, evaluate=False), evaluate=False)
