"""The quantities of a result that have one number for each run and sample, and their last values."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hybridrd_spec.engine.model import Model


class Kind(NamedTuple):
    label: str  # the coordinate that holds the names
    paths: str  # the array by run, time and name
    finals: str | None  # the array at t_stop; without one, the last sample stands in


SPECIES = Kind("species", "totals", "final_totals")
FIELDS = Kind("field", "field_averages", "final_field_averages")
OBSERVABLES = Kind("observable", "observables", None)
PARAMETERS = Kind("parameter", "parameter_values", None)
KINDS = (SPECIES, FIELDS, OBSERVABLES, PARAMETERS)


class Quantity(NamedTuple):
    name: str
    kind: Kind
    column: int

    def paths(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        return arrays[self.kind.paths][..., self.column]

    def finals(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """By run. Where the last sample stands in, it is NaN for a run that has none."""
        if self.kind.finals:
            return arrays[self.kind.finals][..., self.column]
        return np.take_along_axis(self.paths(arrays), samples_taken(arrays)[..., None] - 1, axis=-1)[..., 0]

    def is_known(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """By run: whether it has a final value."""
        return ~arrays["failed"] if self.kind.finals else ~arrays["failed"] & (samples_taken(arrays) > 0)


def by_label(quantities: Sequence[Quantity]) -> dict[str, Quantity]:
    """By name. An observable may have that of a species, a field or a parameter, and is then marked."""
    taken = {own.name for own in quantities if own.kind != OBSERVABLES}
    return {own.name + " (observable)" * (own.kind == OBSERVABLES and own.name in taken): own for own in quantities}


def samples_taken(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """By run. An observable can be NaN by itself, so the totals or the fields tell."""
    witness = arrays[SPECIES.paths if SPECIES.paths in arrays else FIELDS.paths]
    return np.count_nonzero(~np.isnan(witness[..., 0]), axis=-1)


def tabulated(model: Model) -> list[Quantity]:
    """Those that tables show. A parameter that is set only at listed times is left out: the model gives its course."""
    about = model.about
    unlisted = {name for own in model.interventions if own.at is None or own.every for name in own.parameters}
    names = (about.species, about.fields, about.observables, about.set_parameters)
    return [
        Quantity(name, kind, column)
        for kind, own_names in zip(KINDS, names, strict=True)
        for column, name in enumerate(own_names)
        if kind != PARAMETERS or name in unlisted or name in left_to_chance(model)
    ]


def left_to_chance(model: Model) -> set[str]:
    """The parameters that events may set differently in each run."""
    return {name for own in model.interventions if own.at is None or own.reads_state for name in own.parameters}
