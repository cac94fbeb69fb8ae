"""What the interventions of a job have in common in all runs: their times, and the conditions that they lead to."""

import math
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hybridrd_spec.engine.checks import checked_number
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.model import Definition, Intervention, Model
from hybridrd_spec.engine.network.layout import NetworkLayout
from hybridrd_spec.engine.runs.conditions import Conditions
from hybridrd_spec.engine.runs.repeats import acting_times
from hybridrd_spec.engine.runs.settings import given_thresholds
from hybridrd_spec.engine.runs.start import Start
from hybridrd_spec.engine.status import Method

_MOST_CACHED_CELLS = 2**22  # in the conditions that are kept for the next run: some tens of megabytes
_MOST_CACHED_DEFINITIONS = 2**14  # a dose that is turned on and off has only two


class Appointment(NamedTuple):
    at: float
    number: int  # of the intervention, from 0


def new_parameters(intervention: Intervention, definition: Definition, state: list[Any]) -> dict[str, float]:
    """`state` is what a law takes, and begins with the time."""
    with np.errstate(all="ignore"):
        arguments = [*intervention.constants_in(definition), *state]
        changes = {name: formula(*arguments) for name, formula in intervention.parameters.items()}
    return {
        name: checked_number(f"the value of {name} from t = {state[0]:g}", value, finite=False)
        for name, value in changes.items()
    }


class Schedule:
    def __init__(
        self,
        model: Model,
        lattice: Lattice,
        layout: NetworkLayout,
        settings: Mapping[str, Any],
        times: np.ndarray,
        start: Start | None,
    ) -> None:
        self.model, self.lattice, self._layout, self._settings = model, lattice, layout, settings
        self._start = start
        self.given: Mapping[str, float] = (start.given if start else {}) | settings["parameters"]
        self._definitions: dict[Hashable, Definition] = {frozenset(self.given.items()): lattice.definition}
        self._conditions: dict[Hashable, Conditions] = {}
        interventions = list(enumerate(model.interventions))
        self.appointments = sorted(
            Appointment(at, number)
            for number, own in interventions
            for at in acting_times(number + 1, own, lattice.definition, times, start.time if start else -math.inf)
        )
        self.triggers = [number for number, own in interventions if own.at is None]
        # If so, parameters take the same course in every run.
        self._is_foreseen = not any(own.parameters and (own.at is None or own.reads_state) for _, own in interventions)

    def __bool__(self) -> bool:
        return bool(self.appointments or self.triggers)

    def given_at_start(self, run_number: int) -> dict[str, float]:
        """What the call sets wins over what a run brings along."""
        carried = self._start.parameters_of(run_number, self.model.about.set_parameters) if self._start else {}
        return carried | self._settings["parameters"]

    def definition(self, given: Mapping[str, float]) -> Definition:
        key = frozenset(given.items())
        definition = self._definitions.get(key) or self.model.define(given)
        if len(self._definitions) < _MOST_CACHED_DEFINITIONS:
            self._definitions[key] = definition
        return definition

    def conditions(self, given: Mapping[str, float]) -> Conditions:
        key = frozenset(given.items())
        if key in self._conditions:
            return self._conditions[key]
        definition, is_exact = self.definition(given), self.method == Method.SSA
        conditions = Conditions(
            self.model, definition, self.lattice, self._layout, self.thresholds(definition), is_exact
        )
        kept = len(self._conditions)
        if kept * self.lattice.cells < _MOST_CACHED_CELLS and kept < _MOST_CACHED_DEFINITIONS:
            self._conditions[key] = conditions
        return conditions

    def _foreseen(self) -> Iterator[tuple[float, dict[str, float]]]:
        """Each time at which parameters change, and all that are given from then on."""
        given, about, start = dict(self.given), self.model.about, self._start
        if start and not start.is_going.any():
            return
        if start:
            given = self.given_at_start(int(start.is_going.argmax()))
            yield start.time, given
        unread = [0.0] * (len(about.axes) + len(about.variables) + len(self.model.structure.totalled))
        for at, number in self.appointments if self._is_foreseen else ():
            if changes := new_parameters(
                self.model.interventions[number], self.definition(given), [np.float64(at), *unread]
            ):
                given = given | changes
                yield at, given

    def thresholds(self, definition: Definition) -> np.ndarray:
        """A threshold follows its parameters, unless the call gave it another value. That of a field is 0."""
        levels = np.array(list(self._settings["threshold"].values()))
        if self._settings["method"] != "hybrid":
            levels = np.full_like(levels, 0.0 if self._settings["method"] == "pde" else math.inf)
        elif definition is not self.lattice.definition:
            first, now = (
                given_thresholds(self.model, own, None).values() for own in (self.lattice.definition, definition)
            )
            levels = np.where(levels == list(first), list(now), levels)
        return np.append(levels, np.zeros(len(self.model.about.fields)))

    @cached_property
    def _all_thresholds(self) -> np.ndarray:
        """At the start and after each intervention, by species."""
        first = self.thresholds(self.lattice.definition)
        if not (self.model.structure.thresholds_read and self._settings["method"] == "hybrid"):
            return np.array([first])
        if not self._is_foreseen:
            return np.array([first, np.where(self._layout.is_field, 0.0, 1.0)])  # they may become anything
        return np.array([first, *(self.thresholds(self.definition(given)) for _, given in self._foreseen())])

    @cached_property
    def method(self) -> Method:
        """Fields beside single events take the hybrid step, also under `ssa` and `leap`."""
        if np.isinf(self._all_thresholds).all():
            return Method.SSA
        has_noise = self._settings["noise"] and self._settings["method"] == "hybrid" and self.model.about.species
        return Method.HYBRID if has_noise or self._all_thresholds.any() else Method.PDE

    @property
    def is_exact(self) -> bool:
        """Whether all species are stochastic throughout."""
        return bool(self.model.about.species) and np.isinf(self._all_thresholds[:, ~self._layout.is_field]).all().item()

    @property
    def needs_mean_field(self) -> bool:
        """Whether there is a field, or a species that may stand for one: thresholds of 0 keep all events from it."""
        is_out_of_reach = (self._layout.is_out_of_reach(thresholds == 0).any() for thresholds in self._all_thresholds)
        return bool(self.model.about.fields) or any(is_out_of_reach)

    def check(self) -> None:
        """Find bad values before any run does."""
        for at, given in self._foreseen():
            try:
                self.conditions(given)
            except SettingsError as error:
                raise SettingsError(f"{self.moment(at)}, {error}") from None

    def moment(self, at: float) -> str:
        """Words for the time from which some parameters hold."""
        return f"{'from the start' if self._start and at == self._start.time else 'after the event'} at t = {at:g}"
