"""A reaction's rates in NumPy, over any shape. `arguments` holds the time, the position and then each species."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hybridrd_spec.engine.model import About, Law, Reaction


def _rate_of(reaction: Reaction, about: About, arguments: Sequence[Any]) -> Any:
    if isinstance(reaction.rate, Law):
        return reaction.rate.formula(*arguments)
    return reaction.rate(*arguments[1 : 1 + len(about.axes)]) if callable(reaction.rate) else reaction.rate


def _amount_of(name: str, about: About, arguments: Sequence[Any]) -> Any:
    return arguments[1 + len(about.axes) + about.variables.index(name)]


def propensity_of(reaction: Reaction, about: About, arguments: Sequence[Any]) -> Any:
    """Species stand for counts."""
    value = _rate_of(reaction, about, arguments)
    for name, order in reaction.orders.items():
        for taken in range(order):
            value = value * (_amount_of(name, about, arguments) - taken)
    for name, least in reaction.least.items():
        value = np.where(_amount_of(name, about, arguments) >= least, value, 0.0)
    return value


def mean_field_of(reaction: Reaction, about: About, arguments: Sequence[Any], volume: float) -> Any:
    """Species stand for densities, and so does the result."""
    if reaction.mean_field:
        return reaction.mean_field.formula(*arguments)
    value = _rate_of(reaction, about, arguments) * volume ** (sum(reaction.orders.values()) - 1)
    for name, order in reaction.orders.items():
        value = value * _amount_of(name, about, arguments) ** order
    return value
