"""Reads the numbers in the cells of a table, whichever marks it has for decimals and thousands."""

import math
import re

from hybridrd_spec.spec.diagnostics import TextError, quoted
from hybridrd_spec.spec.text_rows import FinalError, Row

_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in (".", ",", "'’_ ")}
_OTHER_MARK = {".": ",", ",": "."}
_UNGROUPED = {mark: re.compile(rf"[-+0-9eE\n{mark}]+") for mark in _OTHER_MARK}
_WELL_FORMED = re.compile(
    r"[+-]?(?:(?:[0-9]+|[0-9]{1,3}(?:[.,'’_ ][0-9]{3})+)(?:[.,][0-9]+|\.)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
)
# What may follow a number, and change what it is worth.
UNIT = re.compile(r"(?:[pnµμumck]?(?:M|mol|g|l|L|m|s)|min|h|d)(?:/\w+)*")
FACTOR = re.compile(r"[x*] ?10|e ?[-+]?[0-9]|(?:k|thousand|million|billion)$", re.IGNORECASE)
_MISSING = re.compile(r"na|nan|nat|n/a|n\.[ad]\.|null|none|missing|#.+", re.IGNORECASE)


def is_number(cell: str) -> bool:
    """With either decimal mark. A date such as 31.12.2020 is not one."""
    return _WELL_FORMED.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def read_numbers(rows: list[Row], point_may_group: bool, first_column: int = 1) -> list[float]:
    """Row after row. `point_may_group` is for tables from countries where 1.234 can be a thousand and more."""
    if (plain := _read_plain(rows)) is not None:
        return plain
    mark = _decimal_mark(rows, point_may_group)
    values = []
    for row in rows:
        for column, cell in enumerate(row.cells, first_column):
            try:
                values.append(_number(cell, mark))
            except ValueError:
                raise TextError(f"line {row.line}, column {column}: {quoted(cell)} is not a number") from None
            if math.isinf(values[-1]):
                message = f"line {row.line}, column {column}: {quoted(cell)} is too large"
                raise FinalError(message, "the limit on a number is about 1e308")
    return values


def _read_plain(rows: list[Row]) -> list[float] | None:
    """The quick way, for numbers with one kind of mark, which one of them shows to be for decimals."""
    text = "\n".join(cell for row in rows for cell in row.cells)
    mark = "," if "," in text else "."
    if not _UNGROUPED[mark].fullmatch(text):
        return None
    if mark in text and all(_GROUPED[mark].fullmatch(cell) for row in rows for cell in row.cells if mark in cell):
        return None
    try:
        values = list(map(float, text.replace(mark, ".").split("\n")))
    except ValueError:
        return None
    return values if all(map(math.isfinite, values)) else None


def _number(cell: str, mark: str) -> float:
    whole, point, fraction = cell.partition(mark)
    if _GROUPED[_OTHER_MARK[mark]].fullmatch(whole) or _GROUPED["'’_ "].fullmatch(whole):
        whole = re.sub("[.,'’_ ]", "", whole)
    if _OTHER_MARK[mark] in whole:
        raise ValueError
    return float(whole + "." * bool(point) + fraction)


def _decimal_mark(rows: list[Row], point_may_group: bool) -> str:
    """The table's decimal mark, from the cells that can be read in only one way."""
    proof: dict[str, tuple[int, str]] = {}
    doubt: dict[str, tuple[int, str]] = {}
    for row in rows:
        for cell in row.cells:
            position = max(cell.rfind("."), cell.rfind(","))
            if position < 0:
                continue
            mark = cell[position]
            if mark in proof and cell.count(mark) == 1:
                continue
            if not _GROUPED[mark].fullmatch(cell):
                proof.setdefault(mark, (row.line, cell))
            elif cell.count(mark) > 1:
                proof.setdefault(_OTHER_MARK[mark], (row.line, cell))
            else:
                doubt.setdefault(mark, (row.line, cell))
    fix = "write decimals with a point and no mark for thousands, and separate columns with commas or spaces"
    if len(proof) == 2:
        found = " and ".join(f"{quoted(cell)} on line {line}" for line, cell in sorted(proof.values()))
        raise TextError(f"the table mixes decimal points and commas: {found}", fix)
    if proof:
        return next(iter(proof))
    if unclear := doubt.get(",") or (point_may_group and doubt.get(".")):
        raise FinalError(f"line {unclear[0]}: the mark in {quoted(unclear[1])} could be for decimals or thousands", fix)
    return "."
