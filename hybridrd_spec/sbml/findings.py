"""What a translation refuses, and what it wants the user to know."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hybridrd_spec._errors import UsageError
from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import TextError, listing, printable, quoted

_MOST_NAMED = 4


def some_of(names: Sequence[str]) -> str:
    others = len(names) - _MOST_NAMED
    return listing([*map(quoted, names[:_MOST_NAMED]), *[f"{others} more"] * (others > 0)], "and")


class Inexpressible(Exception):
    """The other language has no exact form for a construct. The message names it."""


class Findings:
    def __init__(self, heading: str) -> None:
        self.heading = heading
        self.refusals: dict[str, None] = {}
        self.notes: dict[str, None] = {}

    def refuse(self, place: str, cause: str) -> None:
        self.refusals[f"{place}: {cause}"] = None

    def note(self, text: str) -> None:
        self.notes[text] = None

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Record a refusal and go on, so that one message can list them all."""
        try:
            yield
        except Inexpressible as fault:
            self.refuse(place, str(fault))
        except TextError as fault:
            self.refuse(place, f"in its math, {fault.message}")
        except RecursionError:
            self.refuse(place, "its definitions are nested too deeply")

    def stop_if_refused(self) -> None:
        if self.refusals:
            lines = [printable(line) for line in list(self.refusals)[: limits.ERRORS_SHOWN]]
            if hidden := len(self.refusals) - len(lines):
                lines.append(f"and {hidden} more")
            raise UsageError("\n  - ".join([f"{printable(self.heading)}:", *lines]))
