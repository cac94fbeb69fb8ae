"""A result says which parameters events had set by its end. One that was cut to an earlier time needs that for then."""

import math
from dataclasses import replace

import numpy as np

from hybridrd_spec.engine.model import Model
from hybridrd_spec.engine.runs.repeats import acting_times
from hybridrd_spec.engine.runs.start import SAME_IN_COPY, Start


def _surely_set(model: Model, start: Start, parameters: dict[str, float]) -> set[str]:
    """By the call, or by an event at a set time."""
    definition, names = model.define(parameters), set(start.given)
    for number, own in enumerate(model.interventions, 1):
        if own.at is not None:
            with np.errstate(all="ignore"):
                until = min(own.at(*own.constants_in(definition)), start.time)  # its repeats add nothing
            if acting_times(number, own, definition, np.array([until]), -math.inf):
                names.update(own.parameters)
    return names


def rewound(model: Model, start: Start) -> Start:
    """A parameter that only a trigger could have set counts as set if its formula gives another value."""
    if start.earlier_parameters is None:
        return start
    names, parameters = model.about.set_parameters, start.given | start.earlier_parameters
    is_set = start.parameter_is_set.copy()
    was_cut = (start.t_stop > start.time) & start.is_going & is_set.any(axis=1)
    surely_set = _surely_set(model, start, parameters) if was_cut.any() else set()
    for run in np.flatnonzero(was_cut):
        carried = start.parameters_of(int(run), names)
        for name in carried.keys() - surely_set:
            others = {other: value for other, value in carried.items() if other != name}
            by_formula = model.define(parameters | others).parameters[name]
            is_set[run, names.index(name)] = not math.isclose(by_formula, carried[name], rel_tol=SAME_IN_COPY)
    return replace(start, parameter_is_set=is_set, earlier_parameters=None)
