"""The moments at which a condition on time turns true and false."""

from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from hybridrd_spec.sbml.findings import Inexpressible
from hybridrd_spec.sbml.symbols import Symbols, T
from hybridrd_spec.symbolic.numeric import context

_MOST_COMPARISONS = 500  # all are worked out at each crossing, which for so many takes about a minute


@dataclass(frozen=True, order=True)
class Moment:
    value: float
    just_after: bool  # t > T first holds just after T, so a sample at T does not see it
    time: sp.Expr = field(compare=False)


def switches(trigger: Any, initially: bool, symbols: Symbols) -> list[tuple[Moment, bool]]:
    """Each moment from t = 0 on at which the trigger changes, with its new truth. `initially` holds before t = 0."""
    times: dict[float, tuple[Any, sp.Expr]] = {0.0: (context.mpf(0), sp.S.Zero)}
    relations = trigger.atoms(sp.core.relational.Relational)
    if len(relations) > _MOST_COMPARISONS:
        raise Inexpressible(f"written out, its trigger is past the limit of {_MOST_COMPARISONS} comparisons")
    for relation in sorted(relations, key=sp.default_sort_key):
        time = _crossing(relation, symbols)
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


def _crossing(relation: Any, symbols: Symbols) -> sp.Expr | None:
    if not relation.has(T) or relation.has(sp.oo, -sp.oo):
        return None
    difference = relation.lhs - relation.rhs
    if not difference.is_polynomial(T) or (slope := difference.diff(T)).has(T):
        raise Inexpressible("its trigger is not linear in time, so its times cannot be listed")
    return -difference.xreplace({T: sp.S.Zero}) / slope if symbols.value(slope) else None
