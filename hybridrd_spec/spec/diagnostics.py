"""Errors and warnings that show the line, point at the word and say what to write instead."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from hybridrd_spec._errors import UsageError
from hybridrd_spec.engine.spelling import nearest
from hybridrd_spec.spec import limits

KeyPath = tuple[str | int, ...]
_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_EXCERPT_WIDTH = 140


class ModelError(UsageError):
    """The model is wrong. The message lists every fault that was found."""


class TextError(Exception):
    """A fault in one piece of text, raised by code that does not know where in the file that text stands."""

    def __init__(self, message: str, fix: str = "", span: tuple[int, int] | None = None) -> None:
        super().__init__(message)
        self.message, self.fix, self.span = message, fix, span


@dataclass(frozen=True, order=True, slots=True)
class Place:
    line: int  # from 0
    column: int  # from 0
    width: int = 1


@dataclass(slots=True)
class Item:
    """A YAML value with its place. Scalars stay text, so that `NO` is a name and `010` is ten."""

    value: "str | list[Item] | dict[str, Item]"
    place: Place
    plain: bool = False  # a scalar without quotes
    keys: dict[str, Place] | None = None
    size: int = 1
    depth: int = 0


@dataclass(frozen=True)
class Diagnostic:
    level: str
    message: str
    place: Place | None
    fix: str = ""
    earlier: Place | None = None
    notes: tuple[str, ...] = ()


@dataclass
class Source:
    """The text of a model, and where each of its values stands."""

    label: str
    text: str
    root: Item | None = None
    lines: list[str] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.lines = _LINE_BREAK.split(self.text)

    def locate(self, path: KeyPath, *, key: bool = False, span: tuple[int, int] | None = None) -> Place | None:
        """The place of `path` or, for a default or a shorthand, of the nearest value that the file does hold."""
        item, key_place = self.root, None
        if item is None:
            return None
        for step in path:
            if isinstance(item.value, dict) and isinstance(step, str) and step in item.value:
                key_place = (item.keys or {}).get(step)
                item = item.value[step]
            elif isinstance(item.value, list) and isinstance(step, int) and step < len(item.value):
                item, key_place = item.value[step], None
        if key_place and (key or not item.value or (item.keys and item.place.line > key_place.line)):
            return key_place
        if span and isinstance(item.value, str) and item.place.line < len(self.lines):
            start = item.place.column
            found = self.lines[item.place.line].find(item.value, start, start + item.place.width)
            if found >= 0:
                return Place(item.place.line, found + span[0], max(span[1] - span[0], 1))
        return item.place

    def holds(self, path: tuple[str, ...]) -> bool:
        item = self.root
        for step in path:
            item = item.value.get(step) if item and isinstance(item.value, dict) else None
        return item is not None

    def render(self, diagnostic: Diagnostic) -> str:
        rows = [f"{diagnostic.level}: {printable(diagnostic.message)}"]
        place = diagnostic.place
        margin = " " * len(str(max(p.line for p in (place, diagnostic.earlier) if p) + 1 if place else 0))
        where = f":{place.line + 1}:{place.column + 1}" if place else ""
        rows.append(f"{margin}--> {printable(self.label)}{where}")
        if place:
            rows.append(f"{margin} |")
            if diagnostic.earlier:
                rows += self._excerpt(diagnostic.earlier, margin, "-", " first here")
            rows += self._excerpt(place, margin, "^", "")
        rows += [f"{margin} = {printable(note)}" for note in diagnostic.notes]
        if diagnostic.fix:
            rows.append(f"{margin} = help: {printable(diagnostic.fix)}")
        return "\n".join(rows)

    def _excerpt(self, place: Place, margin: str, mark: str, note: str) -> list[str]:
        line = self.lines[place.line] if place.line < len(self.lines) else ""
        start = max(place.column - _EXCERPT_WIDTH // 2, 0) if len(line) > _EXCERPT_WIDTH else 0
        end = start + _EXCERPT_WIDTH
        lead = "..." if start else ""
        shown = lead + printable(line[start:end]) + ("..." if line[end:] else "")
        indent = _columns(lead + printable(line[start : place.column]))
        marks = mark * max(_columns(printable(line[place.column : min(place.column + place.width, end)].rstrip())), 1)
        return [f"{place.line + 1:>{len(margin)}} | {shown}".rstrip(), f"{margin} | {' ' * indent}{marks}{note}"]


class Report:
    """Collects the faults of one file, so that they can all be shown at once."""

    def __init__(self, source: Source, level: str = "error") -> None:
        self.source = source
        self.level = level
        self._found: dict[Diagnostic, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def at(self, place: Place | None, message: str, fix: str = "", earlier: Place | None = None) -> None:
        self._keep(Diagnostic(self.level, message, place, fix, earlier))

    def add(
        self,
        path: KeyPath,
        message: str,
        fix: str = "",
        *,
        key: bool = False,
        span: tuple[int, int] | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        self._keep(Diagnostic(self.level, message, self.source.locate(path, key=key, span=span), fix, notes=notes))

    def _keep(self, diagnostic: Diagnostic) -> None:
        self._found[diagnostic] = None
        if self.level == "error" and len(self._found) > limits.ERRORS_SHOWN:
            raise self.failure()

    def add_fault(self, path: KeyPath, fault: TextError) -> None:
        self.add(path, fault.message, fault.fix, span=fault.span)

    def messages(self) -> list[str]:
        ordered = sorted(self._found, key=lambda diagnostic: diagnostic.place or Place(-1, 0))
        return [self.source.render(diagnostic) for diagnostic in ordered]

    def failure(self) -> ModelError:
        parts = self.messages()
        if len(parts) > limits.ERRORS_SHOWN:
            parts[-1] = f"Stopped after {limits.ERRORS_SHOWN} errors in {printable(self.source.label)}."
        elif len(parts) > 1:
            parts.append(f"{len(parts)} errors in {printable(self.source.label)}.")
        return ModelError("\n\n".join(parts))


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out so that they cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() else " " if c == "\t" or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text
    )


def quoted(text: object) -> str:
    text = str(text)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def listing(words: Iterable[str], last: str = "or") -> str:
    *head, tail = words
    return f"{', '.join(head)} {last} {tail}" if head else tail


def circle_of(names: Sequence[str]) -> str:
    """The first name stands again at the end."""
    return " -> ".join(names if len(names) < 12 else [*names[:9], "...", names[-1]])


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    match = nearest(word, known)
    return f"did you mean {quoted(match)}?" if match else otherwise


def _columns(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
