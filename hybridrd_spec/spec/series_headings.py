"""What the lines above a series say about its columns."""

import re

from hybridrd_spec.spec.dates import is_date
from hybridrd_spec.spec.text_rows import Row, split_rows
from hybridrd_spec.spec.tokens import folded
from hybridrd_spec.spec.units.notation import words_in
from hybridrd_spec.spec.units.vocabulary import UNITS

MONTHS = "months"  # no model can have them for its unit
_TIME_WORDS = (
    "time|times|timepoint|timestamp|datetime|date|dates|elapsed|zeit|datum|temps|tiempo|tempo|fecha|tijd|tid"
    "|second|seconds|sec|minute|minutes|hour|hours|hr|hrs|day|days|week|weeks|month|months|year|years"
)
# A time after 'per' or a slash belongs to a rate, and a capital T is as often a temperature.
_TIME = re.compile(rf"(?<![^\W_])(?<!per[ _])(?<!/)(?:(?i:{_TIME_WORDS})|^t(?![- ]\w))(?![^\W\d_])")
_TIME_UNIT = re.compile(r"[(\[]?(?:s|ms|min|h|d)[)\]]?")
_DATE = re.compile(r"(?<![^\W_])(?:date|dates|datetime|datum|fecha)(?![^\W_])", re.IGNORECASE)
_ROW_NUMBERS = re.compile(r"|#|row|index|id|sample|i|no\.?|nr\.?|unnamed: 0|\.\.\.1", re.IGNORECASE)
_REMARKS = re.compile(r"(?:note|remark|comment)s?", re.IGNORECASE)
_TIME_SINCE = re.compile(r"\b(?:days|hours|since|after)\b", re.IGNORECASE)  # as in 'days since the sowing date'
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WIDE_GAP = re.compile(r"\s{2,}")
_OTHER_UNITS = {"m": "min", "y": "year", "mo": MONTHS, "month": MONTHS, "months": MONTHS}
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


class Headings:
    """The lines above the first row of data. Comments count, since numpy.savetxt puts the heading in one."""

    def __init__(self, lines: list[str], delimiter: str, margin: int) -> None:
        self.text = "\n".join(lines)
        self.rows: list[Row] = []
        self.last_is_comment = False
        self._lines, self._delimiter = lines, delimiter
        for number, line in enumerate(lines, 1):
            if line.strip(f"#`-=:_ {delimiter}") and not line.startswith(("```", "sep=")):
                self.rows += _heading_rows(number, line, delimiter, margin)
                self.last_is_comment = line.lstrip().startswith("#")

    def fit_header(self, width: int, has_row_numbers: bool) -> None:
        """Give the header, and the line of units under it, a cell for each of `width` columns.

        Row numbers and remarks often have no heading, and a heading can stand above a column that is empty.
        """
        has_units = bool(self.rows) and _TIME_UNIT.fullmatch(self.rows[-1].cells[0]) is not None
        for index in range(len(self.rows))[-1 - has_units :]:
            number, cells = self.rows[index]
            if len(cells) != width and (cells := self._header_cells(self.rows[index], width)):
                lead = [""] * (has_row_numbers and len(cells) < width and names_time(cells[0]))
                self.rows[index] = Row(number, [*lead, *cells, *[""] * width][:width])

    def _header_cells(self, row: Row, width: int) -> list[str]:
        """Empty if the line may well be a title."""
        line, first = self._lines[row.line - 1].strip(), row.cells[0]
        if self._delimiter == " " and len(apart := _WIDE_GAP.split(line.lstrip("# \t"))) == width:
            return apart
        if len(row.cells) == 1:
            return row.cells if _TIME_UNIT.fullmatch(first) else []
        may_be_prose = self._delimiter == " " or line.startswith("#")
        return row.cells if not may_be_prose or (names_time(first) and not _DATE.search(first)) else []

    def above(self, column: int, width: int) -> list[str]:
        """From the lines that have a cell for each of `width` columns."""
        return [row.cells[column] for row in self.rows if len(row.cells) == width]

    def of_times(self, column: int, width: int) -> str:
        """The nearest name of a time above a column, with what stands under that name."""
        cells = self.above(column, width)
        named = [index for index, cell in enumerate(cells) if _has_time_word(cell)]
        heading = " ".join(cells[named[-1] if named else -1 :]).strip()
        # Where spaces part the columns, a unit in brackets has been dropped from its cell.
        in_brackets = heading and re.search(rf"{re.escape(heading)} ?(?:{_BRACKETS.pattern})", self.text)
        return in_brackets[0] if in_brackets else heading

    def name_time(self, column: int, width: int) -> bool:
        return any(map(names_time, self.above(column, width)))

    def name_time_later(self, column: int, width: int) -> str | None:
        """The heading of the next column, if it names a time and that of `column` does not."""
        # A line with more cells than the table is prose, unless it is the header itself.
        header = None if self.last_is_comment or not self.rows else self.rows[-1]
        rows = [row for row in self.rows if len(row.cells) <= width or row is header]
        pairs = [row.cells[column : column + 2] for row in reversed(rows) if len(row.cells) > column + 1]
        # The nearest line decides, but names come before units: a value can be in seconds too.
        for says_time in (_has_time_word, _TIME_UNIT.fullmatch):
            for this, following in pairs:
                if says_time(this) or says_time(following):
                    return None if says_time(this) else following
        return None

    def name_dates(self, column: int, width: int) -> bool:
        """Only the nearest heading of a time counts: one further up may say when the file was made."""
        headings = list(filter(_has_time_word, self.above(column, width)))
        return any(_DATE.search(heading) and not _TIME_SINCE.search(heading) for heading in headings[-1:])

    def name_row_numbers(self, width: int) -> bool:
        return any(_ROW_NUMBERS.fullmatch(heading) for heading in self.above(0, width)[-1:])

    def name_remarks(self, column: int) -> bool:
        return any(_REMARKS.fullmatch(cell) for row in self.rows[-2:] for cell in row.cells[column : column + 1])


def names_time(heading: str) -> bool:
    return _has_time_word(heading) or _TIME_UNIT.fullmatch(heading) is not None


def unit_of_time(heading: str) -> str | None:
    """The symbol of the first that it names, one in brackets before any other."""
    text = " ".join([*_BRACKETS.findall(heading), heading])
    for word in words_in(_WORD_START.sub(" ", text).lower()):
        if word in _OTHER_UNITS:
            return _OTHER_UNITS[word]
        if (unit := UNITS.get(folded(word))) and unit.kind == "time":
            return unit.symbol
    return None


def _has_time_word(heading: str) -> bool:
    words = _WORD_START.sub(" ", _BRACKETS.sub("", heading))
    return _TIME.search(words.strip()) is not None


def _heading_rows(number: int, line: str, delimiter: str, margin: int) -> list[Row]:
    heads_row_numbers = delimiter in ",;" and line.startswith(f"#{delimiter}")
    if line.lstrip().startswith("#") and not heads_row_numbers:
        line, margin = line.lstrip("# \t"), 0
        delimiter = next((mark for mark in ";\t|," if mark in line), " ")
    if delimiter == " ":
        line = _BRACKETS.sub("", line)  # a unit is no column
    rows = split_rows([(number, line)], delimiter)
    # A line with a date is a detail of the export, such as 'Date,2024-01-05'.
    return [Row(number, row.cells[margin:]) for row in rows if not any(map(is_date, row.cells))]
