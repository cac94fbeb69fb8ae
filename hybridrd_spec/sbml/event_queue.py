"""An SBML event that may have to wait, or be called off, keeps its firings in parameters, the earliest first."""

from typing import Any

import sympy as sp

from hybridrd_spec.sbml.event_clock import NewParameter
from hybridrd_spec.sbml.symbols import T, compare


def _either(condition: Any, yes: sp.Expr, no: sp.Expr) -> sp.Expr:
    return sp.Piecewise((yes, condition), (no, True))


class Queue:
    def __init__(self, label: str, places: int, delay: sp.Expr, carried: list[str], new: NewParameter) -> None:
        """`carried` holds the targets whose new values are worked out at the trigger."""
        self.places = places
        self.length = new(f"{label}_waiting", f"firings of {label} that are yet to act", 0)
        self.has_turn = new(f"{label}_acts", f"1 while {label} acts", 0)

        def column(name: str, remark: str) -> list[sp.Symbol]:
            return [new(f"{label}_{name}_{place}", remark * (place == 1), 0) for place in range(1, places + 1)]

        self._times = column("due", "when they are due") if delay != 0 else []
        self._values = {name: column(name, f"their values for {name}") for name in carried}

    @property
    def is_due(self) -> Any:
        return sp.And(self.length > 0, *(sp.Ge(T, time) for time in self._times[:1]))

    @property
    def is_full(self) -> Any:
        return self.length >= self.places

    @property
    def first_values(self) -> dict[str, sp.Expr]:
        return {name: column[0] for name, column in self._values.items()}

    def with_firing(self, due: sp.Expr, values: dict[str, sp.Expr], is_last: bool) -> dict[str, sp.Expr]:
        """The assignments that put one in, behind all that are due no later. `is_last` says that all are."""
        columns = [(self._times, due), *((self._values[name], values[name]) for name in self._values)]
        if self.places == 1:
            return {self.length.name: sp.S.One} | {column[0].name: new for column, new in columns if column}
        changes = {self.length.name: self.length + 1}
        for column, new in columns:
            for place, own in enumerate(column):
                if is_last:
                    changes[own.name] = _either(self.length > place, own, new)
                else:
                    moved_up = _either(self._stays(place - 1, due), new, column[place - 1]) if place else new
                    changes[own.name] = _either(self._stays(place, due), own, moved_up)
        return changes

    def _stays(self, place: int, due: sp.Expr) -> Any:
        return sp.And(self.length > place, compare("<=", self._times[place], due))

    def without_first(self) -> dict[str, sp.Expr]:
        changes = {self.length.name: self.length - 1, self.has_turn.name: sp.S.Zero}
        for column in (self._times, *self._values.values()):
            changes |= {own.name: behind for own, behind in zip(column, column[1:], strict=False)}
        return changes
