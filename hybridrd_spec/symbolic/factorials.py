"""Finds falling factorials N(N-1)...(N-m+1) in a propensity, however they are spelled.

This works on the syntax tree, one species at a time. SymPy would multiply `2*N - 0.01*(N^2 - N)` out at once, and
the factorial in it would be lost.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import zip_longest

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.tree import Node, number

Polynomial = list[Fraction]  # coefficients, the constant first
Factors = list[tuple[Node, int]]
Cofactor = tuple[tuple[Node, int], ...]
_MAX_DEGREE = limits.REACTION_ORDER
_MAX_BITS = 5000
_MAX_PRODUCTS = 500
_ZERO = Fraction(0)
_ONE = number(1)
# Nested sums are visited from every level above them. Callers must not change a remembered result.
_remembered = lru_cache(maxsize=4096)


def pull_factorials(node: Node, species: Iterable[str], longest: int = _MAX_DEGREE) -> tuple[dict[str, int], Node]:
    """Split `node` into the falling factorials that divide all of it, and the rest."""
    lengths = {}
    for name in species:
        length, rest = 0, node
        while length < longest and (quotient := _divide(rest, name, length)):
            length, rest = length + 1, quotient
        if length > 1 or (length == 1 and not _divide(rest, name, 0)):
            lengths[name], node = length, rest
    return lengths, node


def leading_order(node: Node, species: Iterable[str]) -> Node:
    """Replace each falling factorial by the power of the same degree. A part without one is returned as it is."""
    for name in species:
        node = _Respacer(name, None).whole(node, ())
    return node


def in_shares(node: Node, name: str, boxes: Node, pulled: int) -> Node:
    """Make each falling factorial one of the count of a pool, of which `name` is the share in one of `boxes`.

    `pulled` is the length of the factorial that `pull_factorials` has taken out of `node`.
    """
    return _Respacer(name, boxes).whole(node, (pulled,) if pulled else ())


@dataclass(frozen=True)
class _Respacer:
    """Replaces each N - j of a falling factorial by N - j/boxes, or by N if there are no `boxes`.

    `open_ends` holds m for each N...(N-m+1) that multiplies a part from outside, and that N-m would extend.
    """

    name: str
    boxes: Node | None

    def whole(self, node: Node, open_ends: tuple[int, ...]) -> Node:
        if self.name not in node.names or node.op == "name":
            return node
        coefficient, factors = _factors(node)
        above = self._in_product([(base, power) for base, power in factors if power > 0], open_ends)
        below = self._in_product([(base, -power) for base, power in factors if power < 0], ())
        if above is None and below is None:
            return node
        return _product(
            coefficient,
            (above or [(base, power) for base, power in factors if power > 0])
            + ([(base, -power) for base, power in below] if below else [pair for pair in factors if pair[1] < 0]),
        )

    def _replacements(self, roots: list[int]) -> Factors:
        """Of N - j, for each j in `roots`."""
        variable = Node("name", name=self.name)
        if self.boxes is None:
            return [(variable, len(roots))]
        # By way of the whole count, so that rounding cannot make a factor negative where it should be zero.
        count, steps = Node("product", (variable, self.boxes)), list(filter(None, roots))
        fewer = [(Node("sum", (count, number(-step))), 1) for step in steps]
        return [(variable, len(roots) - len(steps)), *fewer, (self.boxes, -len(steps))]

    def _in_product(self, factors: Factors, open_ends: tuple[int, ...]) -> Factors | None:
        """None if nothing changes."""
        rest, starts = _product(Fraction(1), factors), list(open_ends)
        ends: list[int] = []
        roots: list[int] = []
        while len(roots) < _MAX_DEGREE:
            end = starts.pop() if starts else 0
            while end < _MAX_DEGREE and (quotient := _divide(rest, self.name, end, clamped=True)):
                roots.append(end)
                end, rest = end + 1, quotient
            if end == 0:
                break
            ends.append(end)
        coefficient, remaining = _factors(rest)
        result, changed = [(number(coefficient), 1), *self._replacements(roots)], any(roots)
        for base, power in remaining:
            inner = self._inside(base, tuple(ends) if power == 1 else ())
            changed |= inner is not base
            result.append((inner, power))
        return result if changed else None

    def _inside(self, node: Node, open_ends: tuple[int, ...]) -> Node:
        if self.name not in node.names:
            return node
        if node.op == "sum":
            return self._in_sum(node, open_ends)
        args = [self.whole(arg, open_ends if node.op == "where" and at else ()) for at, arg in enumerate(node.args)]
        return node if all(new is old for new, old in zip(args, node.args, strict=True)) else Node(node.op, tuple(args))

    def _in_sum(self, node: Node, open_ends: tuple[int, ...]) -> Node:
        """Plain powers of N with a common coefficient may spell a factorial together; other terms stand alone."""
        terms, changed = [], False
        groups: dict[Cofactor, list[tuple[Node, Polynomial, Factors]]] = {}
        for term in node.args:
            polynomial, cofactor = _split(term, self.name)
            if sum(map(bool, polynomial)) == 1 and not any(self.name in base.names for base, _ in cofactor):
                groups.setdefault(_cofactor(cofactor), []).append((term, polynomial, cofactor))
            else:
                terms.append(self.whole(term, open_ends))
                changed |= terms[-1] is not term
        for group in groups.values():
            if replaced := self._in_polynomial(_add(polynomial for _, polynomial, _ in group), open_ends):
                terms.append(_product(Fraction(1), [(replaced, 1), *group[0][2]]))
                changed = True
            else:
                terms += [term for term, _, _ in group]
        return Node("sum", tuple(terms)) if changed else node

    def _in_polynomial(self, polynomial: Polynomial, open_ends: tuple[int, ...]) -> Node | None:
        """As a whole, or else without its constant. None if nothing changes."""
        for constant in (_ZERO, polynomial[0]):
            roots, rest = _factorial_roots([polynomial[0] - constant, *polynomial[1:]], open_ends)
            if not any(roots):
                continue
            if self.boxes is None:
                return _spell(_add([[_ZERO] * len(roots) + rest, [constant]]), self.name)
            product = _product(Fraction(1), [(_spell(rest, self.name), 1), *self._replacements(roots)])
            return Node("sum", (product, number(constant)))
        return None


def _factorial_roots(polynomial: Polynomial, open_ends: tuple[int, ...]) -> tuple[list[int], Polynomial]:
    """The j of each N - j that belongs to a falling factorial, and the polynomial without those factors."""
    roots, starts = [], list(open_ends)
    while any(polynomial):
        end = starts.pop() if starts else 0
        while (quotient := _without_root(polynomial, end)) is not None:
            roots.append(end)
            end, polynomial = end + 1, quotient
        if end == 0:
            break
    return roots, polynomial


@_remembered
def _divide(node: Node, name: str, root: int, clamped: bool = False) -> Node | None:
    """`node / (N - root)` if that leaves no remainder. With `clamped`, max(N - root, 0) counts as N - root."""
    if name not in node.names:
        return None
    if node.op == "name":
        return None if root else _ONE
    if node.op == "sum":
        return _divide_sum(node, name, root, clamped)
    if node.op == "max":
        others = [arg for arg in node.args if arg != number(0)]
        return _ONE if clamped and root and len(others) == 1 and _polynomial(others[0], name) == [-root, 1] else None
    coefficient, factors = _factors(node)
    for index, (base, power) in enumerate(factors):
        if power > 0 and base != node and (quotient := _divide(base, name, root, clamped)):
            return _product(coefficient, [*factors[:index], (base, power - 1), (quotient, 1), *factors[index + 1 :]])
    return None


def _divide_sum(node: Node, name: str, root: int, clamped: bool) -> Node | None:
    """Terms that divide alone keep their form. The others may still divide together."""
    quotients = [_divide(term, name, root, clamped) for term in node.args]
    others = tuple(term for term, quotient in zip(node.args, quotients, strict=True) if quotient is None)
    # One term that does not divide leaves a remainder, unless it is a literal zero.
    pools = _multiplied_out(others, name) if len(others) != 1 or not others[0].names else None
    if pools is None:
        return None
    terms = list(filter(None, quotients))
    for cofactor, polynomial in pools.items():
        if any(polynomial):
            if (reduced := _without_root(polynomial, root)) is None:
                return None
            terms.append(_product(Fraction(1), [(_spell(reduced, name), 1), *cofactor]))
    return Node("sum", tuple(terms)) if len(terms) > 1 else terms[0] if terms else None


@_remembered
def _multiplied_out(terms: tuple[Node, ...], name: str) -> dict[Cofactor, Polynomial] | None:
    """The sum of `terms` as a polynomial in N for each product of other factors, or None if that is too long."""
    pools: dict[Cofactor, Polynomial] = {}
    for term in terms:
        polynomial, cofactor = _split(term, name)
        brackets = [(base, power) for base, power in cofactor if base.op == "sum" and power > 0]
        parts = [([pair for pair in cofactor if pair not in brackets], polynomial)]
        for bracket in (base for base, power in brackets for _ in range(power)):
            inner = _multiplied_out(bracket.args, name)
            if inner is None or sum(len(a) * len(b) for _, a in parts for b in inner.values()) > _MAX_PRODUCTS:
                return None
            parts = [([*left, *right], _multiply(a, b)) for left, a in parts for right, b in inner.items()]
        for factors, part in parts:
            key = _cofactor(factors)
            pools[key] = _add([pools.get(key, []), part])
    return pools


def _cofactor(factors: Factors) -> Cofactor:
    """One form for any order of the factors, the same in every process."""
    powers = Counter[Node]()
    for base, power in factors:
        powers[base] += power
    return tuple(sorted((pair for pair in powers.items() if pair[1]), key=lambda pair: pair[0].fingerprint))


@_remembered
def _factors(node: Node) -> tuple[Fraction, Factors]:
    """`node` as a literal coefficient times whole powers of parts that are not products."""
    coefficient, powers = Fraction(1), Counter[tuple[Node, bool]]()
    pending = [(node, 1)]
    while pending:
        part, power = pending.pop()
        literal = _whole_literal(part.args[1]) if part.op in ("pow", "binomial") else None
        if part.op == "number" and (part.value or power > 0):
            coefficient *= part.value**power
        elif part.op == "product":
            pending += [(arg, power) for arg in reversed(part.args)]
        elif part.op == "neg":
            pending += [(part.args[0], power), (number(-1), power)]
        elif part.op == "inv":
            pending.append((part.args[0], -power))
        elif part.op == "pow" and literal and abs(literal * power) <= _MAX_DEGREE:
            pending.append((part.args[0], literal * power))
        elif part.op == "binomial" and literal and literal > 0:
            for j in reversed(range(literal)):
                pending += [
                    (Node("sum", (part.args[0], number(-j))) if j else part.args[0], power),
                    (number(j + 1), -power),
                ]
        else:
            # N above and N below the line are kept apart: cancelling them could hide a factorial.
            powers[part, power > 0] += power
    return coefficient, [(base, power) for (base, _), power in powers.items()]


def _whole_literal(node: Node) -> int | None:
    polynomial = None if node.names else _polynomial(node, "")
    return int(polynomial[0]) if polynomial and polynomial[0].denominator == 1 else None


def _product(coefficient: Fraction, factors: Factors) -> Node:
    parts = [
        base if power == 1 else Node("pow", (base, number(power))) for base, power in factors if power and base != _ONE
    ]
    if coefficient != 1 or not parts:
        parts.insert(0, number(coefficient))
    return parts[0] if len(parts) == 1 else Node("product", tuple(parts))


@_remembered
def _split(term: Node, name: str) -> tuple[Polynomial, Factors]:
    """`term` as a polynomial in N with literal coefficients, times the other factors."""
    coefficient, factors = _factors(term)
    polynomial, cofactor = [coefficient], []
    for base, power in factors:
        part = _polynomial(base, name) if base.op in ("name", "sum") else None
        if part and len(part) == 1 and part[0] and power < 0:
            part, power = [1 / part[0]], -power
        if part is None or power < 0 or _too_large(polynomial, part, power):
            cofactor.append((base, power))
            continue
        if base.op == "name":
            polynomial = [_ZERO] * power + polynomial
            continue
        for _ in range(power):
            polynomial = _multiply(part, polynomial)
    return polynomial, cofactor


def _too_large(polynomial: Polynomial, factor: Polynomial, power: int) -> bool:
    bits = max(c.numerator.bit_length() + c.denominator.bit_length() for c in factor)
    return len(polynomial) - 1 + (len(factor) - 1) * power > _MAX_DEGREE or bits * power > _MAX_BITS


def _polynomial(node: Node, name: str) -> Polynomial | None:
    if node.names - {name}:
        return None
    if node.op == "name":
        return [_ZERO, Fraction(1)]
    parts = [_split(term, name) for term in (node.args if node.op == "sum" else [node])]
    return None if any(cofactor for _, cofactor in parts) else _add(polynomial for polynomial, _ in parts)


def _multiply(first: Polynomial, second: Polynomial) -> Polynomial:
    return _add([_ZERO] * shift + [a * b for b in second] for shift, a in enumerate(first))


def _add(polynomials: Iterable[Polynomial]) -> Polynomial:
    total = [sum(filter(None, column), _ZERO) for column in zip_longest(*polynomials, fillvalue=_ZERO)]
    while len(total) > 1 and not total[-1]:
        total.pop()
    return total


def _without_root(polynomial: Polynomial, root: int) -> Polynomial | None:
    quotient, carry = [], Fraction(0)
    for coefficient in reversed(polynomial):
        carry = carry * root + coefficient
        quotient.append(carry)
    return None if carry or len(polynomial) == 1 else quotient[-2::-1]


def _spell(polynomial: Polynomial, name: str) -> Node:
    variable = Node("name", name=name)
    terms = [_product(coefficient, [(variable, power)]) for power, coefficient in enumerate(polynomial) if coefficient]
    return terms[0] if len(terms) == 1 else Node("sum", tuple(terms))
