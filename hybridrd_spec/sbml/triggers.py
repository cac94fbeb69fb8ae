"""The moments at which a condition on time turns true and false."""

from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.sbml.symbols import Symbols, T
from hybridrd_spec.symbolic.numeric import context

_MOST_COMPARISONS = 500  # all are worked out at each crossing, which for so many takes about a minute
# The solver moves an event onto a sample that it misses by 1e-13 or less.
JUST_AFTER, _JUST_AFTER_START = 1 + sp.Rational(1, 10**12), sp.Rational(1, 10**30)


@dataclass(frozen=True, order=True)
class Moment:
    value: float
    just_after: bool  # t > T first holds just after T, so a sample at T does not see it
    time: sp.Expr = field(compare=False)

    @property
    def formula(self) -> sp.Expr:
        if not self.just_after:
            return self.time
        return self.time * JUST_AFTER if self.value else self.time + _JUST_AFTER_START

    def value_of(self, expression: sp.Expr) -> sp.Expr:
        """Just after a time, all that jumps at that time has jumped."""
        jumping = expression.atoms(sp.core.relational.Relational, sp.floor, sp.ceiling)
        return expression.xreplace({part: part.xreplace({T: self.formula}) for part in jumping} | {T: self.time})


Turn = tuple[Moment, bool]  # and the truth from then on


def switches(trigger: Any, initially: bool, symbols: Symbols) -> list[Turn] | None:
    """From t = 0 on, unless only a run can find them. `initially` holds before t = 0."""
    if symbols.varying_behind(trigger) - {T.name} or not _is_linear_in_time(trigger):
        return None
    times: dict[float, tuple[Any, sp.Expr]] = {0.0: (context.mpf(0), sp.S.Zero)}
    relations = trigger.atoms(sp.core.relational.Relational)
    if len(relations) > _MOST_COMPARISONS:
        raise Inexpressible(f"written out, its trigger is past the limit of {_MOST_COMPARISONS} comparisons")
    for relation in sorted(relations, key=sp.default_sort_key):
        time = crossing(relation, symbols)
        if time is not None and (value := symbols.value(time)) is not None and 0 <= value < context.inf:
            times[float(value)] = (value, time)
    ordered = [times[key] for key in sorted(times)]
    found, truth = [], initially
    for index, (value, time) in enumerate(ordered):
        later = ordered[index + 1][0] if index + 1 < len(ordered) else 2 * value + 2
        for just_after, probe in ((False, value), (True, (value + later) / 2)):
            if (holds := symbols.value(trigger, probe)) is None:
                raise Inexpressible("its trigger has no value")
            if bool(holds) != truth:
                truth = not truth
                found.append((Moment(float(value), just_after, time), truth))
    return found


def _is_linear_in_time(trigger: Any) -> bool:
    differences = (own.lhs - own.rhs for own in trigger.atoms(sp.core.relational.Relational) if _can_cross(own))
    return all(difference.is_polynomial(T) and not difference.diff(T).has(T) for difference in differences)


def _can_cross(relation: Any) -> bool:
    return relation.has(T) and not relation.has(sp.oo, -sp.oo)


def crossing(relation: Any, symbols: Symbols) -> sp.Expr | None:
    """The one time at which both sides are equal, if they are linear in time and read nothing else that changes."""
    if not _can_cross(relation) or symbols.varying_behind(relation) != {T.name} or not _is_linear_in_time(relation):
        return None
    difference = relation.lhs - relation.rhs
    slope = difference.diff(T)
    return -difference.xreplace({T: sp.S.Zero}) / slope if symbols.value(slope) else None
