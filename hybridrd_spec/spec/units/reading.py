"""Tells a number with a unit from a formula, which may look the same: `2/h`."""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from hybridrd_spec.spec.diagnostics import TextError, listing, quoted
from hybridrd_spec.spec.expressions import parse_expression
from hybridrd_spec.spec.tokens import folded
from hybridrd_spec.spec.tree import Node
from hybridrd_spec.spec.units.notation import Powers, parse_unit, split_quantity, words_in
from hybridrd_spec.spec.units.system import Quantity, UnitSystem
from hybridrd_spec.spec.units.vocabulary import UNITS, is_common_unit

ADD_UNITS = "say in which units the model is computed, as in 'units: {length: um, time: s}'"
WHOLE_VALUES_ONLY = "a unit cannot stand inside a formula; make a parameter such as 'radius: 5 um', and use its name"
MIXED_LIST = "some of these values have a unit and some have none", "give each value its own unit"
_SLASH_OF_A_UNIT = re.compile(r"\s/\S")  # as in 0.1 /h
_NUMBER_AND_WORD = re.compile(r"[0-9.]\s*([^\W\d_]+)")


class QuantityReader:
    def __init__(self, system: UnitSystem | None, spellings: Mapping[str, str]) -> None:
        self.system, self.spellings = system, spellings

    def read(self, text: str, can_read: Callable[[str], bool]) -> Node | None:
        """None if it is to be read as a formula. `can_read` says whether a formula in this place may use a name."""
        if (written := split_quantity(text)) is None:
            return None
        formula, words = self._as_formula(text), words_in(written.unit)
        names = [word for word in words if can_read(self.spellings.get(folded(word), word))]
        is_formula = formula is not None and all(map(can_read, formula.names))
        if self.system is None:
            if not (is_formula or names or all(folded(word) in self.spellings for word in words)):
                _refuse_quantity(text, words)
            return None
        try:
            powers = parse_unit(written.unit)
        except TextError:
            looks_like_a_unit = any(map(is_common_unit, words)) or _SLASH_OF_A_UNIT.search(text)
            if is_formula or names or (formula and not looks_like_a_unit):
                return None
            raise
        if (formula or names) and not self.system.can_express(powers):
            return None
        if is_formula and not _could_be_a_rate(text, powers):
            return None
        if is_formula or names == words:
            raise self._ambiguity(text, words, is_formula)
        return _node_of(self.system.convert(written.number, powers), text)

    def explain(self, fault: TextError, text: str) -> TextError:
        """A fault in a formula, with better advice if a unit in it is the cause."""
        found = _NUMBER_AND_WORD.search(text[slice(*fault.span)]) if fault.span else None
        if not (found and is_common_unit(found[1]) and fault.message.startswith("an operator is missing")):
            return fault
        fix = WHOLE_VALUES_ONLY if self.system else f"{WHOLE_VALUES_ONLY}; also {ADD_UNITS}"
        return TextError(
            fault.message, f"{fault.fix}; {fix}" if folded(found[1]) in self.spellings else fix, fault.span
        )

    def hint_for(self, name: str) -> str:
        """To follow the advice on an unknown name."""
        if not is_common_unit(name):
            return ""
        return f"; if it is a unit, {'it can only follow a lone number' if self.system else ADD_UNITS}"

    def _as_formula(self, text: str) -> Node | None:
        try:
            return parse_expression(text, self.spellings)
        except TextError:
            return None

    def _ambiguity(self, text: str, words: list[str], is_formula: bool) -> TextError:
        word = words[-1]
        unit = UNITS[folded(word)]
        others = [other for other, own in UNITS.items() if own == unit and other not in self.spellings]
        longer = min((other for other in others if len(other) > len(word)), key=len, default=None)
        as_formula = f"write {text.replace(word, f'({word})')}" if is_formula else f"put a * before {words[0]}"
        message = f"{quoted(text)} could hold a unit, or the model's own {listing(map(quoted, words), 'and')}"
        for_unit = f"write {longer} for the unit" if longer else f"rename {word} to use the unit"
        return TextError(message, f"{for_unit}, or {as_formula} for the formula")


def _refuse_quantity(text: str, words: list[str]) -> None:
    """In a model without units. A lone 1/s or 1/K is left alone: it is as likely to hold an undeclared name."""
    is_plain_quotient = re.fullmatch(r"\S+/\w+", text) and len(words) == 1
    if all(folded(word) in UNITS for word in words) and not is_plain_quotient:
        raise TextError(f"{quoted(text)} has a unit, but the model has no 'units'", ADD_UNITS)


def _could_be_a_rate(text: str, powers: Powers) -> bool:
    """Of a valid formula. Nobody means litres by 1/L if L is a parameter, but 0.1/h may well be per hour."""
    has_time = any(unit.kind == "time" and exponent == -1 for unit, exponent in powers)
    return "(" not in text and (has_time or bool(_SLASH_OF_A_UNIT.search(text)))


def _node_of(quantity: Quantity, text: str) -> Node:
    span = (0, len(text))
    node = Node("number", value=Fraction(repr(abs(quantity.value))), span=span, dimension=quantity.dimension)
    return Node("neg", (node,), span=span) if quantity.value < 0 else node


def is_mixed(nodes: Sequence[Node]) -> bool:
    """In `[1, 2, 4 h]`, the unit is probably meant for all, but would hold for the last alone."""
    numbers = [node.args[0] if node.op == "neg" else node for node in nodes]
    return len({node.dimension is None for node in numbers if node.op == "number" and node.value}) > 1
