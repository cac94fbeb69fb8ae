"""Splits an expression into numbers, names and operators, reading typeset symbols as their ASCII forms."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import TextError, quoted

# Each character maps to one character, so that places in the text stay right.
_ASCII_FORMS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("×·⋅∙•∗＊", "*")
    | dict.fromkeys("÷∕⁄／", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", " ")
    | {"＋": "+", "（": "(", "）": ")", "ˆ": "^"}
)
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_OPERATOR_FORMS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(
    rf"(?P<inf>\.(?:inf|Inf|INF)\b|∞)"
    rf"|(?P<number>{DECIMAL})"
    r"|(?P<power>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?P<operator>\*\*|[<>=!]=|[-+*/^(),<>≤≥≠])"
)
_FIXES = {
    "=": "compare with ==",
    "&": "write 'and'",
    "|": "write 'or', or abs(...)",
    "!": "write 'not', or != to compare",
    "%": "write a - b*floor(a/b) for a remainder, and 0.05 for 5%",
    ".": "an expression has no attributes; a dot belongs in a number",
    "[": "group with ( ); a species is written without brackets",
    "{": "group with ( )",
    "#": "put a space before # to start a comment",
    ";": "a value is one expression; start a comment with #",
    "√": "write sqrt(...)",
    **dict.fromkeys("'\"“”‘’", "remove the quotes, or put straight ones around the whole value"),
}


class Token(NamedTuple):
    kind: str  # number, inf, name, end, or the operator itself
    text: str
    start: int
    end: int

    @property
    def span(self) -> tuple[int, int]:
        return self.start, self.end


def ascii_forms(text: str) -> str:
    return text if text.isascii() else text.translate(_ASCII_FORMS)


def is_name(text: str) -> bool:
    return text.isidentifier() and ascii_forms(text) == text


def folded(name: str) -> str:
    """One spelling for characters that look the same, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


def name_end(text: str, start: int) -> int:
    """Where the name that begins at `start` ends; `start` if there is none."""
    if not text[start : start + 1].isidentifier():
        return start
    end = start + 1
    while end < len(text) and ("_" + text[end]).isidentifier():
        end += 1
    return end


def check_length(text: str) -> None:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        message = f"this is longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters"
        raise TextError(message, "move parts of it into parameters, or split the reaction")


def tokenize(text: str) -> list[Token]:
    check_length(text)
    text = ascii_forms(text)
    tokens, start = [], 0
    while start < len(text):
        end = start + 1
        if text[start].isspace():
            pass
        elif match := _TOKEN.match(text, start):
            end = match.end()
            if match.lastgroup == "power":
                digits = match[0].translate(SUPERSCRIPTS)
                tokens += [Token("^", "^", start, end), Token("number", digits, start, end)]
            else:
                kind = _OPERATOR_FORMS.get(match[0], match[0]) if match.lastgroup == "operator" else match.lastgroup
                tokens.append(Token(str(kind), match[0], start, end))
        elif (end := name_end(text, start)) > start:
            tokens.append(Token("name", text[start:end], start, end))
        else:
            character = text[start]
            fix = _FIXES.get(character, "an expression holds numbers, names, + - * / ^, comparisons and functions")
            raise TextError(f"{quoted(character)} cannot stand in an expression", fix, (start, start + 1))
        start = end
    return [*tokens, Token("end", "", len(text), len(text) + 1)]


def exact_value(token: Token) -> Fraction:
    text = token.text.replace("_", "")
    if len(text) > 400:
        raise TextError("this number has more than the limit of 400 digits", "round it", token.span)
    if not text.lower().partition("e")[0].strip("0.+-"):
        return Fraction(0)
    if abs(float(text)) in (0.0, float("inf")):
        fix = "numbers lie between about 1e-308 and 1e308; use other units"
        raise TextError(f"{quoted(text)} is out of range", fix, token.span)
    return Fraction(text)
