"""Finds the name that a misspelt one was meant to be."""

import difflib
from collections.abc import Iterable

_LONGEST_WORD = 100  # comparing takes time in the square of the length


def nearest(word: str, known: Iterable[str]) -> str | None:
    by_case = {name.casefold(): name for name in sorted(known, reverse=True)}
    matches = difflib.get_close_matches(word[:_LONGEST_WORD].casefold(), by_case, n=1)
    return by_case[matches[0]] if matches else None


def what_was_meant(word: str, known: Iterable[str]) -> str:
    """A sentence to follow the report of an unknown name."""
    known = list(known)
    match = nearest(word, known)
    return f"Did you mean {match!r}?" if match else f"The choices are: {', '.join(known) or 'none'}."
