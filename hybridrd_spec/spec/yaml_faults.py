"""Says in a modeller's words why a text is not YAML."""

import re

import yaml

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import Place, Report

_TAB_INDENT = re.compile(r" *(?:- +)?-?(\t)")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")
_TIGHT_COLON = re.compile(r"\s*(?:- )?\w+(:)[^\s]")
_EQUALS = re.compile(r"\s*(?:- )?\w+\s*(=)")


def explain(error: yaml.YAMLError, report: Report) -> None:
    lines = report.source.lines
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        for number, line in enumerate(lines):
            if match := _UNPRINTABLE.search(line):
                report.at(Place(number, match.start()), f"a control character, U+{ord(match[0]):04X}", "delete it")
                return
        report.at(None, "this is not a YAML file", "save it as plain text in UTF-8")
        return
    problem = getattr(error, "problem", "") or ""
    context = getattr(error, "context", "") or ""
    opened = getattr(error, "context_mark", None) or mark
    row = min(mark.line, len(lines) - 1)
    if lines[row].startswith("```"):
        report.at(Place(row, 0, 3), "this is a Markdown fence, not YAML", "delete the lines that start with ```")
        return
    if match := _TAB_INDENT.match(lines[row]):
        count = sum(bool(_TAB_INDENT.match(line)) for line in lines)
        others = f" (this is one of {count} such lines)" if count > 1 else ""
        report.at(Place(row, match.start(1)), f"a tab is used as indentation{others}", "YAML indents with spaces only")
        return
    if "flow" not in context and "quoted" not in context:
        # YAML often notices these two only on the next line.
        above = next((n for n in range(row - 1, -1, -1) if lines[n].strip()[:1] not in ("", "#")), row)
        for number in (opened.line if "simple key" in context else above, row):
            line = lines[min(number, len(lines) - 1)]
            if match := _TIGHT_COLON.match(line):
                report.at(Place(number, match.start(1)), "there is no space after this colon", "write 'key: value'")
                return
            if match := _EQUALS.match(line):
                report.at(Place(number, match.start(1)), "YAML assigns with a colon, not '='", "write 'key: value'")
                return
    place = Place(mark.line, mark.column)
    start = Place(opened.line, opened.column)
    if "quoted" in context and ("escape" in problem or "hex" in problem):
        message = "a backslash inside double quotes starts an escape"
        report.at(place, message, "use single quotes, or / in a file's path")
    elif "quoted" in context:
        report.at(start, "this quote is never closed", "add the closing quote")
    elif "flow" in context and "expected ','" in problem:
        fix = "look for a missing comma or closing bracket; put a value in quotes if it holds , : # or brackets"
        report.at(
            start,
            f"this bracket is not closed, or a comma is missing before line {row + 1}, column {mark.column + 1}",
            fix,
        )
    elif "nesting" in problem:
        report.at(place, f"the nesting is deeper than the limit of {limits.YAML_DEPTH} levels", "close the brackets")
    elif "mapping values" in problem:
        fix = "line up this key with the others of its block; put a value in quotes if it holds ': '"
        report.at(place, "YAML does not expect a colon here", fix)
    elif "block" in context:
        fix = "line it up with the others of its block; put a whole value in quotes if it starts with a symbol"
        report.at(place, "the indentation or the start of this entry does not fit the lines above", fix)
    elif "simple key" in context:
        report.at(start, "this line has no colon", "write 'key: value', or start a comment with #")
    else:
        report.at(place, f"this is not valid YAML: {problem}", "put a value in quotes if it starts with a symbol")
