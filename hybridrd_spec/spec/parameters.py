"""Puts the parameters and spacings in the order in which they read each other, and works out their values."""

import math
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from hybridrd_spec.spec.diagnostics import circle_of, quoted
from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.model import SPACINGS, Expression
from hybridrd_spec.spec.scope import Scope

_VOLUME = ("volume",)


class ParameterGraph:
    """The graph of what reads what. A built-in is a tuple in it, so that it cannot be mistaken for a parameter."""

    def __init__(self, scope: Scope, parameters: dict[str, Expression], spacing: tuple[Expression, ...]) -> None:
        self._scope = scope
        spacings = {(name,): value for name, value in zip(SPACINGS, spacing, strict=False)}
        self._formulas: dict[object, Expression] = {**parameters, **spacings}  # type: ignore[dict-item]
        self._graph: dict[object, list[object]] = {key: self._reads(value) for key, value in self._formulas.items()}
        self._graph[_VOLUME] = list(spacings)
        self.values: dict[str, float] = {} if scope.declares("pi") else {"pi": math.pi}
        self.parameters: dict[str, Expression] = {}
        self._spacing: dict[object, float] = {}
        for key in self._order():
            self._work_out(key)
        self.spacing = tuple(self._spacing.get(key) for key in spacings)

    def behind(self, expressions: Iterable[Expression]) -> set[object]:
        """Every parameter that the expressions read, directly or not."""
        found: set[object] = set()
        pending = [key for expression in expressions for key in self._reads(expression)]
        while pending:
            if (key := pending.pop()) not in found:
                found.add(key)
                pending += self._graph.get(key, [])
        return found

    def _reads(self, expression: Expression) -> list[object]:
        names = sorted(expression.node.names)
        return [
            name if name in self._scope.parameters else (name,)
            for name in names
            if name in self._scope.parameters or (name in ("volume", *SPACINGS) and not self._scope.declares(name))
        ]

    def _order(self) -> list[object]:
        graph = dict(self._graph)
        while True:
            try:
                TopologicalSorter(graph).prepare()
                break
            except CycleError as error:
                circle = error.args[1][::-1]
            names = [key[0] if isinstance(key, tuple) else key for key in circle]
            first = next(key for key in circle if key in self._formulas)
            message = f"parameters are defined in a circle: {circle_of(names)}"
            self._scope.report.add(self._formulas[first].path, message, "give one of them a number")
            graph.update({key: [] for key in circle})
        # Depth first, which keeps the file's order wherever the definitions allow it.
        order: dict[object, None] = {}
        pending = [(key, False) for key in reversed(graph)]
        while pending:
            key, ready = pending.pop()
            if ready:
                order[key] = None
            elif key not in order:
                pending += [(key, True), *((read, False) for read in reversed(graph.get(key, [])))]
        return list(order)

    def _work_out(self, key: object) -> None:
        formula = self._formulas.get(key)
        if isinstance(key, str) and formula:
            self.parameters[key] = formula
        if key == _VOLUME and all(axis in self._spacing for axis in self._graph[key]):
            value = math.prod(self._spacing.values(), start=1.0)
        elif formula and formula.valid and all(name in self.values for name in formula.node.names):
            value = evaluate(formula.node, self.values)
        else:
            return
        name = key[0] if isinstance(key, tuple) else str(key)
        if formula and isinstance(key, tuple):
            if not 0 < value < math.inf:
                fix = "a decimal is written with a point, as in 0.5" if value == 0 else ""
                self._scope.report.add(formula.path, f"the spacing must be positive, but it is {value:g}", fix)
                return
            self._spacing[key] = value
        elif formula and not math.isfinite(value) and formula.node.op not in ("inf", "name"):
            fix = "look for a division by zero, an overflow, or a root or logarithm of a negative number"
            self._scope.report.add(formula.path, f"the parameter {quoted(name)} has no finite value", fix)
            return
        elif key == _VOLUME and not 0 < value < math.inf:
            self._scope.report.add(("domain", "spacing"), "the volume of a box is out of range", "use other units")
            return
        if isinstance(key, str) or not self._scope.declares(name):
            self.values[name] = value
