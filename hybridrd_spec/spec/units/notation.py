"""Reads a number and a unit as people type them. What could mean two things is refused."""

import re
from fractions import Fraction
from typing import NamedTuple

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import TextError, quoted
from hybridrd_spec.spec.tokens import DECIMAL, SUPERSCRIPTS, Token, ascii_forms, exact_value
from hybridrd_spec.spec.units.vocabulary import Unit, unit_named

Powers = list[tuple[Unit, Fraction]]

_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LETTER = r"(?:[^\W\d_]|[°℃℉])"
_POWER_OF_TEN = r"10\^(?:(?P<power>[+-]?[0-9]{1,4})|\((?P<bracketed>[+-]?[0-9]{1,4})\))(?![0-9.])"
_QUANTITY = re.compile(
    rf"(?P<sign>[+-]?) ?(?:(?:(?P<mantissa>{DECIMAL}) ?[*x] ?)?{_POWER_OF_TEN}|(?>(?P<number>{DECIMAL})))"
    rf"(?P<unit> ?(?:{_LETTER}|[/(]).*| 1 ?/.*)"
)
_EXPONENT = r"[+-]?[0-9]+(?:\.[0-9]+)?"
_PART = re.compile(
    rf" ?(?P<word>{_LETTER}+)"
    rf"| ?\^ ?(?:(?P<power>{_EXPONENT})|[({{](?P<bracketed>{_EXPONENT})[)}}])"
    rf"|(?:(?<={_LETTER})|(?<=\)))(?P<attached>-?[0-9]+)"
    r"| ?(?P<mark>[*/().]|1(?= ?/))"
)
_EXAMPLES = "write, for example, 250 nm, 2e-9 cm^2/s, 0.1 /min or 1e7 M^-1 s^-1"


class Written(NamedTuple):
    """A text that starts like a quantity. Its rest need not be a unit."""

    sign: int
    digits: str
    power_of_ten: int
    unit: str

    @property
    def number(self) -> Fraction:
        return self.sign * exact_value(Token("number", self.digits, 0, 0)) * Fraction(10) ** self.power_of_ten


def _plain(text: str) -> str:
    text = _RAISED.sub(lambda raised: "^" + raised[0].translate(SUPERSCRIPTS), ascii_forms(text))
    return " ".join(text.replace("**", "^").split())


def split_quantity(text: str) -> Written | None:
    match = _QUANTITY.fullmatch(_plain(text)) if len(text) <= limits.QUANTITY_CHARACTERS else None
    if match is None:
        return None
    digits, power = match["number"] or match["mantissa"] or "1", match["power"] or match["bracketed"] or "0"
    return Written(-1 if match["sign"] == "-" else 1, digits, int(power), match["unit"].strip())


def words_in(unit: str) -> list[str]:
    return [word for word in re.findall(rf"{_LETTER}+", unit) if word != "per"]


def parse_unit(text: str) -> Powers:
    if len(text) > limits.QUANTITY_CHARACTERS:
        raise TextError(f"a unit is longer than the limit of {limits.QUANTITY_CHARACTERS} characters")
    powers = _UnitParser(_plain(text)).whole()
    if "mol" in words_in(text) and _is_per_amount(powers):
        fix = "papers often mean a molecule by it; write molecule, or mole for 6.022e23 of them"
        raise TextError(f"{quoted(text.strip())} could be per mole or per molecule", fix)
    return powers


def _is_per_amount(powers: Powers) -> bool:
    """And perhaps per time, as a rate constant for counts is."""
    others = [(unit, exponent) for unit, exponent in powers if unit.kind not in ("time", "frequency")]
    return all(unit.kind == "amount" and exponent < 0 for unit, exponent in others)


class _UnitParser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.parts: list[tuple[str, str]] = []  # the kind and the text of each, the next one last
        position = 0
        while position < len(text):
            if not (match := _PART.match(text, position)):
                raise self.unreadable()
            kind = str(match.lastgroup)
            self.parts.insert(0, _part(kind, match[kind]))
            position = match.end()

    def unreadable(self) -> TextError:
        fix = "one plain number comes first, and then only units; " * bool(re.search(r"[0-9+]", self.text))
        return TextError(f"cannot read {quoted(self.text)} as a unit", fix + _EXAMPLES)

    def takes(self, kind: str) -> str | None:
        return self.parts.pop()[1] if self.parts and self.parts[-1][0] == kind else None

    def whole(self) -> Powers:
        powers = self.quotient()
        if self.parts:
            raise self.unreadable()
        return powers

    def quotient(self) -> Powers:
        self.takes("1")
        powers = [] if self.parts and self.parts[-1][0] == "/" else self.factor()
        has_divided = False
        while self.parts and self.parts[-1][0] != ")":
            if self.takes("/"):
                powers += self.divisor()
                has_divided = True
                continue
            self.takes("*")
            powers += self.factor()
            if has_divided:
                fix = "use brackets or a slash for each unit, as in /(M s) or /M/s; or put what multiplies first"
                raise TextError(f"{quoted(self.text)} does not say whether its last unit multiplies or divides", fix)
        return powers

    def divisor(self) -> Powers:
        is_bracketed = bool(self.parts) and self.parts[-1][0] == "("
        powers = self.factor()
        if not is_bracketed and powers[0][1] < 0:
            fix = "keep one of them: /s and s^-1 are the same"
            raise TextError(f"{quoted(self.text)} has both a slash and a negative power", fix)
        return [(unit, -exponent) for unit, exponent in powers]

    def factor(self) -> Powers:
        if word := self.takes("word"):
            powers = [(unit_named(word), Fraction(1))]
        elif not (self.takes("(") and (powers := self.quotient()) and self.takes(")")):
            raise self.unreadable()
        power = Fraction(self.takes("power") or 1)
        powers = [(unit, exponent * power) for unit, exponent in powers]
        if any(abs(exponent) > limits.UNIT_POWER for _, exponent in powers):
            raise TextError(f"{quoted(self.text)} has a power above the limit of {limits.UNIT_POWER}")
        return powers


def _part(kind: str, text: str) -> tuple[str, str]:
    if kind == "mark":
        return "*" if text == "." else text, text
    if kind == "word":
        return "/" if text == "per" else kind, text
    return "power", text
