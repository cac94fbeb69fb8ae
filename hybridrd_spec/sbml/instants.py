"""Comparisons of the time that hold, or fail, only at single instants."""

from typing import Any, NamedTuple

import sympy as sp

from hybridrd_spec.sbml.symbols import Symbols, T
from hybridrd_spec.sbml.triggers import crossing

EQUALITIES = (sp.Eq, sp.Ne)
STEPS = (sp.floor, sp.ceiling)


class Instants(NamedTuple):
    first: sp.Expr
    period: sp.Expr | None


class _Sawtooth(NamedTuple):
    """height*(phase - step(phase)) + offset, where the phase is linear in time."""

    phase: sp.Expr
    is_floor: bool
    height: sp.Expr
    offset: sp.Expr


_NEVER = Instants(-sp.S.One, None)


def instants_of(relation: Any, symbols: Symbols) -> Instants | None:
    """Where its sides are equal, if its truth there differs from that at all other times."""
    is_equality = isinstance(relation, EQUALITIES)
    if (time := crossing(relation, symbols)) is not None:
        return Instants(time, None) if is_equality else None
    if not (tooth := _sawtooth(relation.lhs - relation.rhs, symbols)):
        return None
    # phase - floor(phase) runs from 0 up to 1, and phase - ceiling(phase) from 0 down to -1.
    fraction, direction = -tooth.offset / tooth.height, 1 if tooth.is_floor else -1
    if (reach := symbols.value(direction * fraction)) is None:
        return None
    if not 0 <= reach < 1:
        return _NEVER if is_equality else None
    sign_between = direction if symbols.value(tooth.height) > 0 else -direction
    is_tip = reach == 0 and relation.func(0, 0) != relation.func(sign_between, 0)
    if not (is_equality or is_tip):
        return None
    speed = tooth.phase.diff(T)
    period = 1 / speed if symbols.value(speed) > 0 else -1 / speed
    some = sp.expand((fraction - tooth.phase.xreplace({T: sp.S.Zero})) / speed)
    return Instants(some - period * sp.floor(some / period), period)


def _sawtooth(formula: sp.Expr, symbols: Symbols) -> _Sawtooth | None:
    """Such as the remainder of t/24."""
    steps = [step for step in formula.atoms(*STEPS) if step.has(T)]
    if len(steps) != 1 or symbols.varying_behind(formula) != {T.name}:
        return None
    phase, whole = steps[0].args[0], sp.Dummy()
    line = formula.xreplace({steps[0]: whole})
    if not (line.is_polynomial(T, whole) and phase.is_polynomial(T)):
        return None
    height, speed = -line.diff(whole), phase.diff(T)
    offset = sp.expand(line - height * (phase - whole))
    if any(part.has(T, whole) for part in (height, speed, offset)) or not symbols.value(height * speed):
        return None
    return _Sawtooth(phase, isinstance(steps[0], sp.floor), height, offset)
