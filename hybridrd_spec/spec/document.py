"""YAML text to a tree of text values with their places.

The tree is built from the parser's events, so no tag is ever constructed and an alias is never written out
before its size is known.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.decoding import plain_spaces
from hybridrd_spec.spec.diagnostics import Item, Place, Report, quoted
from hybridrd_spec.spec.yaml_faults import explain

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_HARMLESS_TAGS = {"!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "map", "seq"))}
_REST_OF_LINE = 200
_NULLS = {"~", "null", "Null", "NULL"}


def read_document(report: Report) -> Any:
    """Return the model as dicts, lists, text and None, and leave the places in the report's source."""
    text = plain_spaces(report.source.text)
    # Tabs that indent nothing are harmless, though YAML forbids some of them.
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", lambda match: " " * len(match[0]), text) if "\t" in text else text
    builder = _Builder(report, yaml.parse(text, Loader=_LOADER))
    try:
        report.source.root = builder.document()
    except yaml.YAMLError as error:
        explain(error, report)
        raise report.failure() from None
    return _plain(report.source.root, _NULLS - builder.key_names)


def _plain(item: Item, nulls: set[str]) -> Any:
    if isinstance(item.value, dict):
        return {key: _plain(value, nulls) for key, value in item.value.items()}
    if isinstance(item.value, list):
        return [_plain(value, nulls) for value in item.value]
    return None if item.plain and item.value in nulls else item.value


class _Builder:
    def __init__(self, report: Report, events: Iterator[Any]) -> None:
        self.report = report
        self.events = events
        self.anchors: dict[str, Item] = {}
        self.key_names: set[str] = set()
        self.count = 0

    def document(self) -> Item:
        root = None
        for event in self.events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            item = self._item(event, 0)
            if item.value == "":
                continue
            if root:
                raise self._fatal(item.place, "a second YAML document starts here", "keep one model in each file")
            root = item
        if root is None:
            raise self._fatal(None, "the model is empty", "'hybridrd new FILE' writes a model to start from")
        return root

    def _fatal(self, place: Place | None, message: str, fix: str) -> Exception:
        self.report.at(place, message, fix)
        return self.report.failure()

    def _item(self, event: Any, depth: int) -> Item:
        start = event.start_mark
        place = _between(start, event.end_mark)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                fix = f"mark a value with &{event.anchor} above this line; an alias cannot stand inside its own anchor"
                raise self._fatal(place, f"the alias *{event.anchor} has no anchor", fix)
            item = self.anchors[event.anchor]
            self._spend(item.size, depth + item.depth, place)
            return item
        before = self.count
        self._spend(1, depth, place)
        if event.tag and event.tag not in _HARMLESS_TAGS:
            raise self._fatal(place, f"the YAML tag {quoted(event.tag)} is not allowed", "write a plain value")
        if isinstance(event, yaml.ScalarEvent):
            item = Item(event.value, place, plain=not event.style, size=1 + len(event.value) // limits.VALUE_CHARACTERS)
            self._spend(item.size - 1, depth, place)
        else:
            children = []
            while not isinstance(child := next(self.events), yaml.CollectionEndEvent):
                children.append(self._item(child, depth + 1))
            if event.flow_style:
                place = _between(start, child.end_mark)
            elif children:
                place = children[0].place
            if isinstance(event, yaml.MappingStartEvent):
                item = self._mapping(children, place, bool(event.flow_style))
            else:
                item = Item(self._sequence(children) if event.flow_style else children, place)
            item.size = self.count - before
            item.depth = 1 + max((child.depth for child in children), default=0)
        if event.anchor:
            self.anchors[event.anchor] = item
        return item

    def _spend(self, values: int, depth: int, place: Place) -> None:
        self.count += values
        if depth > limits.YAML_DEPTH:
            message = f"the nesting is deeper than the limit of {limits.YAML_DEPTH} levels"
            raise self._fatal(place, message, "look for brackets that are not closed")
        if self.count > limits.YAML_VALUES:
            message = f"with its aliases written out, the model passes the limit of {limits.YAML_VALUES:,} values"
            raise self._fatal(place, message, "put large tables in a file, as in 'initial: {file: counts.npy}'")

    def _sequence(self, children: list[Item]) -> list[Item]:
        kept: list[Item] = []
        for child in children:
            if kept and _is_open(kept[-1]) and child.plain:
                kept[-1] = self._rejoin(kept[-1], child)
            else:
                kept.append(child)
        return kept

    def _mapping(self, children: list[Item], place: Place, flow: bool) -> Item:
        values: dict[str, Item] = {}
        keys: dict[str, Place] = {}
        merged: list[Item] = []
        last = None
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                fix = "put the text in quotes if it starts with a bracket; templates such as {{ }} are not filled in"
                raise self._fatal(key.place, "a key must be a name, not a list or a map", fix)
            name = key.value.strip()
            if flow and last and key.plain and value.value == "" and self._was_split(values[last], key):
                values[last] = self._rejoin(values[last], key)
            elif name == "<<" and key.plain:
                merged += value.value if isinstance(value.value, list) else [value]
            elif name in values:
                self.report.at(key.place, f"{quoted(name)} is given twice", "remove or rename one of them", keys[name])
            else:
                values[name], keys[name], last = value, key.place, name
        self.key_names.update(values)
        inherited: dict[str, Item] = {}
        for other in merged:
            if not isinstance(other.value, dict) or other.keys is None:
                self.report.at(other.place, "only a map can be merged with '<<'", "write '<<: *anchor'")
                continue
            for name, value in other.value.items():
                if name not in keys:
                    inherited[name], keys[name] = value, other.keys[name]
        return Item(inherited | values, place, keys=keys)

    @staticmethod
    def _was_split(value: Item, key: Item) -> bool:
        if not value.plain:
            return False
        return _is_open(value) or (str(value.value)[-1:].isdigit() and str(key.value)[:1].isdigit())

    def _rejoin(self, head: Item, tail: Item) -> Item:
        """Report a value that YAML cut at a comma, and mend it so that it causes no further errors."""
        same_line = tail.place.line == head.place.line
        width = tail.place.column + tail.place.width - head.place.column if same_line else head.place.width
        place = Place(head.place.line, head.place.column, width)
        if not _is_open(head):
            # The expression parser explains a decimal comma.
            return Item(f"{head.value},{tail.value}", place, plain=True)
        whole = Item(f"{head.value}, {tail.value}", place, plain=True)
        if not _is_open(whole):
            message = "inside { } or [ ], YAML splits this value at its comma"
            self.report.at(place, message, f'put it in quotes: "{whole.value}"')
        return whole


def _between(start: Any, end: Any) -> Place:
    return Place(start.line, start.column, end.column - start.column if end.line == start.line else _REST_OF_LINE)


def _is_open(item: Item) -> bool:
    text = item.value
    return item.plain and isinstance(text, str) and len(text) < 2000 and text.count("(") > text.count(")")
