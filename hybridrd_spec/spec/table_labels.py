"""A table is read by position. This refuses one whose labels say that its rows or columns lie otherwise."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hybridrd_spec.spec.diagnostics import TextError, listing, quoted
from hybridrd_spec.spec.model import AXES

_LETTER = r"[^\W\d_]"
_AXIS = re.compile(rf"(?<!{_LETTER})([xyz])(?:pos|position|coord|index)?(?!{_LETTER})")
# After a letter or a digit, a dash only separates. In a label with brackets, so does a comma.
_PLACE = r"(?:(?<![^\W_])-)?[0-9]+(?:[{marks}][0-9]+)?(?:e[+-]?[0-9]+)?"
_AXIS_AND_PLACE = re.compile(rf"(?<!{_LETTER})[xyz][ _=:]*-?[0-9]+(?:\.[0-9]+)?", re.IGNORECASE)
_CORNER = re.compile(r"([xyz])(?: *[\\/] *([xyz]))?")  # the axis of the rows, and perhaps that of the columns
_LONGEST_LABEL = 100


class Labels(NamedTuple):
    """What stands around the numbers of a table."""

    headings: list[list[str]]  # the cells of each line above them
    beside: list[list[str]]  # each column of text, or of row numbers
    has_first_column: bool  # whether one of those is on the left
    width: int  # of the numbers


def check_labels(labels: Labels, shape: tuple[int, ...]) -> None:
    axes = [axis for axis, side in zip(AXES, shape, strict=False) if side > 1]
    for column in labels.beside:
        _check_axes("rows", _axes_named(column), axes, column)
        _check_order("rows", column, may_repeat=len(axes) == len(AXES))
    _check_corner(labels, axes)
    for cells in labels.headings:
        for headings in _column_headings(cells, labels):
            _refuse_coordinates(headings)
            _check_axes("columns", _axes_named(headings), axes, headings)
            _check_order("columns", headings, may_repeat=False)


def _column_headings(cells: list[str], labels: Labels) -> list[list[str]]:
    """The ways in which a line gives one label to each column. It need not be split as the numbers are."""
    filled = [cell for cell in cells if cell]
    found = [split[-labels.width :] for split in (cells, filled) if len(split) - labels.width in (0, 1)]
    if len(places := _AXIS_AND_PLACE.findall(" ".join(cells))) == labels.width:
        found.append(places)
    return found if labels.width > 1 else []


def _check_corner(labels: Labels, axes: list[str]) -> None:
    """The axis that is named right above the row labels is that of the rows. One named elsewhere heads the columns."""
    part = "rows"
    for cells in reversed(labels.headings):
        names = [cell.casefold() for cell in cells]
        is_above_labels = labels.has_first_column and len(names) in (1, labels.width + 1)
        if is_above_labels and (corner := _CORNER.fullmatch(names[0])):
            _check_axes(part, [corner[1]], axes, cells[:1])
            _check_axes("columns", [corner[2]] if corner[2] else [], axes, cells[:1])
            part = "columns"
        elif not names[0] and len(spanning := set(names) - {""}) == 1 and spanning <= set(AXES):
            _check_axes("columns", list(spanning), axes, list(spanning))


def _refuse_coordinates(headings: list[str]) -> None:
    if all(heading.casefold() in AXES for heading in headings[:-1][:2]):
        raise TextError(
            f"the columns are headed {_shown(headings)}, as in a list of positions and counts",
            "write the counts alone, in a row for each x and a column for each y",
        )


def _axes_named(labels: list[str]) -> list[str]:
    """Those that every label names."""
    first, *others = ([match[1] for match in _AXIS.finditer(label.casefold())] for label in labels)
    return first if all(other == first for other in others) else []


def _check_axes(part: str, named: list[str], axes: list[str], labels: list[str]) -> None:
    if len(axes) < 2:
        return
    named = [axis for axis in named if axis in axes]
    wanted = axes[:-1] if part == "rows" else axes[-1:]
    if named != wanted[: len(named)]:
        raise TextError(
            f"the {part} are labelled as {listing(named, 'and')} ({_shown(labels)}), "
            f"but the {part} of a table run along {listing(wanted, 'and')}",
            f"transpose it, to a row for each {listing(axes[:-1], 'and')} and a column for each {axes[-1]}; "
            "if the labels do not name axes, remove them",
        )


def _places(labels: list[str]) -> Sequence[tuple[float, ...]]:
    """Where each label says that it belongs. Empty unless they are single letters, or differ only in their numbers."""
    labels = [label.casefold() for label in labels]
    if all(len(label) == 1 and label.isascii() and label.isalpha() for label in labels):
        return [(ord(label),) for label in labels]
    if max(map(len, labels)) > _LONGEST_LABEL:
        return []
    number = re.compile(_PLACE.format(marks="." if set(labels[0]) & set("([") else ".,"))
    if len({"".join(number.sub("", label).split()) for label in labels}) > 1:
        return []
    return [tuple(float(text.replace(",", ".")) for text in number.findall(label)) for label in labels]


def _check_order(part: str, labels: list[str], may_repeat: bool) -> None:
    places = _places(labels)
    if len(set(places)) < 2:
        return
    for index, (before, after) in enumerate(pairwise(places)):
        if after < before or (after == before and not may_repeat):
            raise TextError(
                f"the {part} are not in rising order: {quoted(labels[index + 1])} follows {quoted(labels[index])}",
                f"{part} are taken by position, from the lowest coordinate up; sort them, or remove the labels",
            )


def _shown(labels: list[str]) -> str:
    first, second, *rest = [*map(quoted, labels), ""]
    return ", ".join(filter(None, (first, second, "..." if any(rest) else "")))
