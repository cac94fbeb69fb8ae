"""The parser of reaction equations, such as `2 A + B -> C`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import TextError, quoted
from hybridrd_spec.spec.tokens import ascii_forms, check_length, folded, name_end

_ARROW = re.compile(r"(?P<both><-{1,3}>|<={1,3}>|[⇌⇋⇄⇆↔⟷⇔⟺])|(?P<forward>-{1,3}>|={1,3}>|[→⟶⇒⟹➔➝➞⇾])")
_COEFFICIENT = re.compile(r"([0-9]+(?:[.,/][0-9]+)?|\.[0-9]+)\s*\*?\s*")
_NOTHING = ("", "0", "∅", "⌀", "Ø", "ø")


@dataclass(frozen=True)
class Equation:
    reactants: dict[str, int]
    products: dict[str, int]
    reversible: bool
    spans: dict[str, tuple[int, int]]  # where each name first stands


def spell(reactants: Mapping[str, int], products: Mapping[str, int]) -> str:
    sides = (
        " + ".join(name if n == 1 else f"{n} {name}" for name, n in side.items()) for side in (reactants, products)
    )
    return " -> ".join(side or "0" for side in sides)


def parse_equation(text: str, declared: Mapping[str, str] | None = None) -> Equation:
    """Parse `text`, or raise `TextError`. `declared` is as for `parse_expression`."""
    check_length(text)
    text = ascii_forms(text)
    arrows = list(_ARROW.finditer(text))
    if not arrows:
        raise TextError(
            "the equation has no arrow from left to right", "write 'A + B -> C', or 'A <-> B' for both ways"
        )
    if len(arrows) > 1:
        raise TextError("the equation has more than one arrow", "write each step as a reaction", arrows[1].span())
    arrow = arrows[0]
    spans: dict[str, tuple[int, int]] = {}
    reactants = _side(text, 0, arrow.start(), declared or {}, spans)
    products = _side(text, arrow.end(), len(text), declared or {}, spans)
    if not spans:
        raise TextError("both sides of the equation are empty", "name a species on one of them")
    reversible = arrow.lastgroup == "both"
    order = max(sum(reactants.values()), sum(products.values()) if reversible else 0)
    if order > limits.REACTION_ORDER:
        raise TextError(f"a reaction of order {order:,} is past the limit of {limits.REACTION_ORDER}")
    return Equation(reactants, products, reversible, spans)


def _side(
    text: str, start: int, end: int, declared: Mapping[str, str], spans: dict[str, tuple[int, int]]
) -> dict[str, int]:
    whole = text[start:end].strip()
    if whole in _NOTHING and whole not in declared:
        return {}
    counts: dict[str, int] = {}
    for piece in text[start:end].split("+"):
        term = piece.strip()
        first = start + len(piece) - len(piece.lstrip())
        span = (first, first + len(term))
        start += len(piece) + 1
        if not term:
            raise TextError("a species is missing beside '+'", "name one, or remove the '+'", span)
        match = _COEFFICIENT.match(term)
        name = term[match.end() :] if match else term
        if not name or name_end(name, 0) < len(name):
            fix = "join species with '+', each with an optional whole number in front: '2 A + B'; 0 is an empty side"
            raise TextError(f"{quoted(term)} is not a species with a coefficient", fix, span)
        digits = re.sub(r"\.0+$", "", match[1]) if match else "1"
        if not digits.isdigit() or not digits.strip("0"):
            fix = "an event takes and makes whole particles"
            raise TextError(f"the coefficient {quoted(digits)} is not a positive whole number", fix, span)
        if len(digits) > 20 or int(digits) > limits.PRODUCT_COEFFICIENT:
            raise TextError(f"this coefficient is past the limit of {limits.PRODUCT_COEFFICIENT:,}", "", span)
        name_span = (span[1] - len(name), span[1])
        name = declared.get(folded(name), name)
        counts[name] = counts.get(name, 0) + int(digits)
        spans.setdefault(name, name_span)
    return counts
