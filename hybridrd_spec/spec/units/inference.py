"""Works out the dimension of a formula from those of its parts. What is not certain stays unknown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import mul

from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.tree import COMPARISONS, Node
from hybridrd_spec.spec.units.dimension import PURE, Dimension

Complain = Callable[[Node, str, Dimension, str, Dimension], None]  # a part; then two subjects, each with its dimension
_OF_PURE_NUMBERS = ("exp", "log", "sin", "cos", "tan", "tanh", "floor", "ceil", "binomial")
_ALIKE = {"sum": "term of the sum", "min": "argument of min", "max": "argument of max", "where": "branch of where"}


@dataclass(frozen=True)
class Finding:
    dimension: Dimension | None = None
    has_unit: bool = False  # it reads a number that was written with a unit
    has_bare: bool = False  # it reads something of unknown dimension
    is_literal: bool = False  # bare numbers and nothing else

    @property
    def certain(self) -> Dimension | None:
        """A formula with bare numbers and no unit at all may leave out a factor of 1, as in A/(K + A) for a rate."""
        return self.dimension if self.has_unit or not self.has_bare else None


UNKNOWN = Finding(has_bare=True)
_LITERAL = Finding(has_bare=True, is_literal=True)


def _joined(dimension: Dimension | None, parts: Sequence[Finding]) -> Finding:
    known = dimension if dimension and dimension.is_finite else None
    has_bare = known is None or any(part.has_bare for part in parts)
    return Finding(known, any(part.has_unit for part in parts), has_bare)


class Inference:
    """With `factors_are_pure`, the 2 of `2*k` is taken for a pure number. That is likely, but not certain."""

    def __init__(
        self,
        names: Callable[[str], Finding],
        values: Mapping[str, float],
        complain: Complain,
        factors_are_pure: bool,
    ) -> None:
        self.names, self.values, self.complain, self.factors_are_pure = names, values, complain, factors_are_pure

    def of(self, node: Node) -> Finding:
        if node.op == "number":
            return _LITERAL if node.dimension is None else Finding(node.dimension, has_unit=True)
        if node.op == "name":
            return self.names(node.name)
        if node.op == "total":
            return Finding(PURE)
        parts = [self.of(arg) for arg in node.args]
        if all(part.is_literal for part in parts):
            return _LITERAL
        if node.op in ("neg", "abs", "to"):
            return parts[0]
        if node.op in ("inv", "sqrt"):
            return _joined(parts[0].dimension and parts[0].dimension ** (-1 if node.op == "inv" else 1 / 2), parts)
        if node.op == "product":
            return self._product(parts)
        if node.op == "pow":
            return self._power(node, *parts)
        if node.op in _ALIKE:
            skipped = int(node.op == "where")
            return self._common(node.args[skipped:], parts[skipped:], _ALIKE[node.op])
        if node.op in COMPARISONS:
            self._common(node.args, parts, "side of the comparison")
        if node.op in _OF_PURE_NUMBERS:
            return self._function(node, parts)
        return _joined(PURE, parts)  # a condition

    def _as_factor(self, part: Finding) -> Dimension | None:
        return PURE if part.is_literal and self.factors_are_pure else part.dimension

    def _product(self, parts: list[Finding]) -> Finding:
        known = [dimension for part in parts if (dimension := self._as_factor(part))]
        return _joined(reduce(mul, known) if len(known) == len(parts) else None, parts)

    def _power(self, node: Node, base: Finding, exponent: Finding) -> Finding:
        self._require_pure(node.args[1], exponent, "an exponent")
        dimension = self._as_factor(base)
        if dimension and not dimension.matches(PURE):
            is_constant = node.args[1].names <= self.values.keys()
            dimension = dimension ** evaluate(node.args[1], self.values) if is_constant else None
        return _joined(dimension, [base])

    def _function(self, node: Node, parts: list[Finding]) -> Finding:
        are_pure = [
            self._require_pure(arg, part, f"the argument of {node.op}")
            for arg, part in zip(node.args, parts, strict=True)
        ]
        # exp(log_k) is one more way to write a bare number, and floor(2*t) may be a time.
        is_bare = node.names <= self.values.keys() or node.op in ("floor", "ceil")
        return _joined(None if is_bare and not all(are_pure) else PURE, parts)

    def _require_pure(self, node: Node, part: Finding, what: str) -> bool:
        """True if it is known to be so."""
        if part.certain and not part.certain.matches(PURE) and (part.has_unit or not self.factors_are_pure):
            self.complain(node, f"{what} needs", PURE, "this has", part.certain)
        return part.dimension is not None and part.dimension.matches(PURE)

    def _common(self, nodes: Sequence[Node], parts: Sequence[Finding], what: str) -> Finding:
        pairs = zip(nodes, parts, strict=True)
        known = [(node, part, part.dimension) for node, part in pairs if part.dimension and not part.is_literal]
        if not known:
            return _joined(None, parts)
        _, first, wanted = known[0]
        for node, part, found in known[1:]:
            if not found.matches(wanted):
                both = _joined(found, [first, part])
                if both.certain and (both.has_unit or not self.factors_are_pure):
                    self.complain(node, f"one {what} has", wanted, "this one has", found)
                return replace(_joined(None, parts), has_unit=False)
        return _joined(wanted, parts)
