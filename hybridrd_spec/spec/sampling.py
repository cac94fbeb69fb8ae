"""Evaluates expressions of position over the lattice, or over an even sample of a large one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hybridrd_spec.spec.evaluate import evaluate
from hybridrd_spec.spec.model import AXES, Expression, Model, Species
from hybridrd_spec.spec.tree import Node

_POINTS = 2**16


@dataclass(frozen=True)
class Sample:
    values: Any  # a float, or a flat array over the points that count
    position: dict[str, Any]  # a flat array for each axis

    def first_failing(self, holds: Callable[[Any], Any]) -> tuple[float, str] | None:
        if isinstance(self.values, float):
            return None if holds(self.values) else (self.values, "")
        wrong = ~holds(self.values)
        if not wrong.any():
            return None
        index = wrong.argmax()
        place = ", ".join(f"{axis} = {points[index]:g}" for axis, points in self.position.items())
        return float(self.values[index]), f" at {place}"

    @property
    def largest(self) -> float:
        return self.values if isinstance(self.values, float) else float(self.values.max(initial=0))

    @property
    def mean(self) -> float:
        return self.values if isinstance(self.values, float) else float(self.values.sum()) / max(self.values.size, 1)


class Sampler:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.axes = {
            axis: index
            for index, axis in enumerate(AXES[: len(model.shape)])
            if axis not in model.parameters and axis not in model.variables and axis not in model.data
        }
        self.data = {name: model.tables[own.table] for name, own in model.data.items() if not own.is_series}
        self._exhaustive = math.prod(boxes for boxes, _ in model.lattice) <= _POINTS

    def sample(
        self,
        expression: Expression,
        *,
        given: Mapping[str, float] | None = None,
        where: Sequence[Expression | None] = (),
        faces: int | None = None,
        layer: tuple[int, int] | None = None,
        masked: bool = True,
    ) -> Sample | None:
        """The values at the box centres inside the mask, or None if a name has no value.

        `faces` takes the inner faces across that axis instead; `layer` is (axis, 0 or 1) for one outermost layer.
        """
        values = self._known(expression, given or {})
        if values is None:
            return None
        if len(values) == len(expression.node.names):
            return Sample(evaluate(expression.node, values), {})
        if len(self.model.lattice) != len(self.model.shape):
            return None
        if not self.data.keys().isdisjoint(expression.node.names):
            faces = None  # data belong to boxes
        if (found := self._grid([self.model.mask if masked else None, *where], faces, layer)) is None:
            return None
        grid, keep = found
        position = self._position(grid if faces is None else _shifted(grid, faces, 0.5))
        return _kept(evaluate(expression.node, values | position | self._data(expression, grid)), position, keep)

    def sample_hops(self, rule: Expression, region: Expression | None) -> Sample | None:
        """A hop rule both ways across the inner faces, with the position of the box that is left."""
        values = self._known(rule, {})
        if values is None or len(values) == len(rule.node.names) or len(self.model.lattice) != len(self.model.shape):
            return self.sample(rule)
        import numpy as np

        samples = []
        for axis in range(len(self.model.lattice)):
            if (found := self._grid([self.model.mask, region], axis, None)) is None:
                return None
            lower, keep = found
            upper = _shifted(lower, axis, 1)
            boxes = [values | self._position(grid) | self._data(rule, grid) for grid in (lower, upper)]
            for grid, (left, entered) in ((lower, boxes), (upper, boxes[::-1])):
                samples.append(_kept(_hop_rate(rule.node, left, entered), self._position(grid), keep))
        position = {axis: np.concatenate([sample.position[axis] for sample in samples]) for axis in self.axes}
        return Sample(np.concatenate([sample.values for sample in samples]), position)

    def _grid(
        self, conditions: Sequence[Expression | str | None], faces: int | None, layer: tuple[int, int] | None
    ) -> tuple[list[Any], Any] | None:
        """The boxes to look at, or those below the faces, and which of them count."""
        import numpy as np

        indices = []
        for axis, (boxes, _) in enumerate(self.model.lattice):
            last = boxes - 1 - (axis == faces)
            most = boxes if self._exhaustive else round(_POINTS ** (1 / len(self.model.lattice)))
            along = np.linspace(0, last, min(last + 1, most)).round().astype(int)
            indices.append(np.array([last * layer[1]]) if layer and layer[0] == axis else along)
        grid = list(np.ix_(*indices))
        keep = np.ones([len(along) for along in indices], bool)
        for boxes_at in [grid] if faces is None else [grid, _shifted(grid, faces, 1)]:
            for condition in conditions:
                if (inside := self._holds(condition, boxes_at)) is None:
                    return None
                keep &= inside
        return grid, keep

    def values_at(self, expression: Expression, grid: list[Any]) -> Any:
        """`grid` holds box indices along each axis, and a half is a face. The model must be free of errors."""
        return evaluate(expression.node, self.model.values | self._position(grid) | self._data(expression, grid))

    def inside(self, grid: list[Any]) -> Any:
        return self._holds(self.model.mask, grid)

    def is_nowhere(self, condition: Expression, masked: bool = True, region: Expression | None = None) -> bool:
        """True only if every box was looked at."""
        sample = self.sample(condition, masked=masked, where=[region])
        if sample is None:
            return False
        return not sample.values if isinstance(sample.values, float) else self._exhaustive and not sample.values.any()

    def initial_total(self, species: Species) -> float | None:
        """None if it is drawn at random, or takes more than a formula to work out."""
        initial = species.initial
        is_held = any(side.kind == "fixed" for sides in species.boundaries for side in sides)
        if initial.poisson or initial.amount is None or is_held or initial.kind == "density":
            return None
        sample = self.sample(initial.amount)
        if sample is None or not isinstance(sample.values, float):
            return None
        if initial.kind == "total":
            return sample.values
        is_everywhere = not (initial.where or species.region or self.model.mask)
        return sample.values * math.prod(boxes for boxes, _ in self.model.lattice) if is_everywhere else None

    def extent(self) -> str:
        ranges = [
            f"{axis} from {h / 2:g} to {(boxes - 0.5) * h:g}"
            for axis, (boxes, h) in zip(AXES, self.model.lattice, strict=False)
        ]
        return f"positions are lengths, not indices: the box centres have {', '.join(ranges)}" if ranges else ""

    def _known(self, expression: Expression, given: Mapping[str, float]) -> dict[str, Any] | None:
        names = expression.node.names - self.axes.keys() - self.data.keys()
        values = {name: given.get(name, self.model.values.get(name)) for name in names}
        return values if expression.valid and None not in values.values() else None

    def _position(self, grid: list[Any]) -> dict[str, Any]:
        return {axis: (grid[index] + 0.5) * self.model.lattice[index][1] for axis, index in self.axes.items()}

    def _data(self, expression: Expression, grid: list[Any]) -> dict[str, Any]:
        return {name: self.data[name][tuple(grid)] for name in self.data.keys() & expression.node.names}

    def _holds(self, condition: Expression | str | None, grid: list[Any]) -> Any:
        if condition is None:
            return True
        if isinstance(condition, str):
            return self.model.tables[condition][tuple(grid)]
        values = self._known(condition, {})
        return None if values is None else self.values_at(condition, grid) != 0


def _kept(values: Any, position: dict[str, Any], keep: Any) -> Sample:
    import numpy as np

    places = {axis: np.broadcast_to(at, keep.shape)[keep] for axis, at in position.items()}
    return Sample(np.broadcast_to(values, keep.shape)[keep], places)


def _hop_rate(rule: Node, left: dict[str, Any], entered: dict[str, Any]) -> Any:
    values = dict(left)

    def with_names(node: Node) -> Node:
        if node.op != "to" or not node.names:
            return replace(node, args=tuple(map(with_names, node.args)))
        name = f"to({len(values)})"
        values[name] = evaluate(node.args[0], entered)
        return Node("name", name=name)

    return evaluate(with_names(rule), values)


def _shifted(grid: list[Any], axis: int, by: float) -> list[Any]:
    return [along + by if index == axis else along for index, along in enumerate(grid)]
