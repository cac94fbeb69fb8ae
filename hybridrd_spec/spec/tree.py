"""The syntax tree of an expression."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from hybridrd_spec.spec.units.dimension import Dimension

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = (*COMPARISONS, "and", "or", "not")


@dataclass(frozen=True, slots=True)
class Node:
    """`op` is number, inf, name, sum, product, neg, inv, pow, one of `CONDITIONS`, or the name of a function.

    Parentheses survive as nesting, because the leading-order rule depends on what the author grouped.
    """

    op: str
    args: tuple["Node", ...] = ()
    name: str = ""
    value: Fraction = Fraction(0)
    span: tuple[int, int] | None = field(default=None, compare=False)
    dimension: Dimension | None = field(default=None, compare=False)  # of a number that was written with a unit
    names: frozenset[str] = field(init=False, compare=False, repr=False)
    fingerprint: int = field(init=False, compare=False, repr=False)  # a hash that is the same in every process

    def __post_init__(self) -> None:
        own = frozenset((self.name,) if self.op == "name" else ())
        object.__setattr__(self, "names", own.union(*(arg.names for arg in self.args)))
        words = zlib.crc32(f"{self.op} {self.name}".encode())
        object.__setattr__(self, "fingerprint", hash((words, self.args, self.value.as_integer_ratio())))

    def __hash__(self) -> int:
        return self.fingerprint

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending += reversed(node.args)


def number(value: Fraction | int) -> Node:
    return Node("number", value=Fraction(value))
