"""Reads the entries of `events`."""

from hybridrd_spec.spec import schema
from hybridrd_spec.spec.diagnostics import KeyPath, quoted, suggestion
from hybridrd_spec.spec.model import Event, Expression
from hybridrd_spec.spec.scope import Reads, Scope
from hybridrd_spec.spec.tokens import folded

_EXAMPLES = "write '- {at: 5, set: {k: 0}}' or '- {when: total(A) > 100, set: {k: 0}}'"


def read_events(
    entries: list[schema.Event], scope: Scope, damaged: set[KeyPath], geometry: set[object]
) -> tuple[Event, ...]:
    """`geometry` holds the parameters on which the lattice and the regions depend."""
    events = []
    for index, entry in enumerate(entries):
        path: KeyPath = ("events", index)
        if path not in damaged and (*path, "set") not in damaged:
            _check_keys(entry, path, scope)
        event = Event(
            assignments=_assignments(entry, path, scope, geometry),
            at=scope.read_optional(entry.at, (*path, "at"), "an event's time", Reads.PARAMETERS),
            when=scope.read_optional(entry.when, (*path, "when"), "'when'", scope.overall),
            every=scope.read_optional(entry.every, (*path, "every"), "'every'", Reads.PARAMETERS),
            until=scope.read_optional(entry.until, (*path, "until"), "'until'", Reads.INFINITY),
        )
        if event.when:
            _check_trigger(event.when, scope)
        events.append(event)
    return tuple(events)


def _check_keys(entry: schema.Event, path: KeyPath, scope: Scope) -> None:
    report = scope.report
    if not entry.set or (entry.at is None and entry.when is None):
        report.add(path, "an event needs 'set', and 'at' or 'when'", _EXAMPLES)
    elif entry.when is not None:
        for key in ("at", "every", "until"):
            if getattr(entry, key) is not None:
                fix = "put the time into the condition, as in 'when: total(A) > 100 and t > 5'"
                report.add((*path, key), f"an event with 'when' has no {quoted(key)}", fix, key=True)
    elif entry.until is not None and entry.every is None:
        fix = "add 'every', or undo the change with a second event"
        report.add((*path, "until"), "'until' ends the repeats of an event, and this has none", fix, key=True)


def _check_trigger(condition: Expression, scope: Scope) -> None:
    for part in condition.node.walk():
        if part.op == "==" and any(arg.name == "t" for arg in part.args) and not scope.declares("t"):
            message = "the clock has this value only for an instant, which a run would miss"
            scope.report.add(condition.path, message, "use 'at', or write >=", span=part.span)


def _assignments(entry: schema.Event, path: KeyPath, scope: Scope, geometry: set[object]) -> dict[str, Expression]:
    assignments = {}
    for written, text in (entry.set or {}).items():
        name, where = scope.spellings.get(folded(written), written), (*path, "set", written)
        if name in geometry:
            message = f"an event cannot set {quoted(name)}: the shape, spacing, mask or a region depends on it"
            scope.report.add(where, message, "give the lattice a parameter of its own", key=True)
        elif name in scope.parameters:
            assignments[name] = scope.read(text, where, "a parameter's new value", scope.overall | Reads.INFINITY)
        elif name in scope.species or name in scope.fields:
            what = "a new count" if name in scope.species else "a field's new value"
            assignments[name] = scope.read(text, where, what, Reads.IN_LAW)
        elif name in scope.definitions:
            message = f"an event cannot set the definition {quoted(name)}"
            scope.report.add(where, message, "make it a parameter, or set one that it reads", key=True)
        elif name in scope.data:
            fix = "multiply them by a parameter, and set that"
            scope.report.add(where, f"an event cannot set the data {quoted(name)}", fix, key=True)
        elif scope.complete:
            fix = suggestion(name, scope.spellings.values(), "an event sets a parameter, a species or a field")
            scope.report.add(where, f"unknown name {quoted(name)}", fix, key=True)
    return assignments
