"""The interventions of a job in their order. Parameters take the same course in every run."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hybridrd_spec.engine.checks import check_amounts, checked_number
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.model import Definition, Intervention, Model
from hybridrd_spec.engine.network.layout import NetworkLayout
from hybridrd_spec.engine.runs.conditions import Conditions
from hybridrd_spec.engine.runs.settings import given_thresholds
from hybridrd_spec.engine.runs.workspace import Workspace
from hybridrd_spec.engine.status import Method, Phase

_SAME_TIME = 1e-13  # an intervention that misses a sample by this share is meant to fall on it
_MOST_CACHED_CELLS = 2**22  # in the conditions that are kept for the next run: some tens of megabytes


class _Entry(NamedTuple):
    at: float
    intervention: Intervention
    constants: list[float]  # what its formulas read
    definition: Definition  # that holds after it


def _intervention_time(number: int, at: float, times: np.ndarray) -> float:
    at = checked_number(f"the time of event {number}", at, least=0, finite=False)
    after = np.searchsorted(times, at)
    closest = min(times[max(after - 1, 0) : after + 1], key=lambda sample: abs(sample - at))
    return float(closest) if abs(closest - at) <= _SAME_TIME * closest else at


class Schedule:
    def __init__(
        self, model: Model, lattice: Lattice, layout: NetworkLayout, settings: Mapping[str, Any], times: np.ndarray
    ) -> None:
        self._model, self._lattice, self._layout, self._settings = model, lattice, layout, settings
        self._entries: list[_Entry] = []
        self._cached: dict[int, Conditions] = {}
        given, definition = dict(settings["parameters"]), lattice.definition
        with np.errstate(all="ignore"):
            planned = [item.at(*item.constants_in(definition)) for item in model.interventions]
        planned = [_intervention_time(number, at, times) for number, at in enumerate(planned, 1)]
        for at, index in sorted((at, index) for index, at in enumerate(planned) if at <= times[-1]):
            intervention = model.interventions[index]
            constants = intervention.constants_in(definition)
            with np.errstate(all="ignore"):
                changes = {
                    name: formula(*constants, np.float64(at)) for name, formula in intervention.parameters.items()
                }
            if changes:
                for name, value in changes.items():
                    given[name] = checked_number(f"the value of {name} from t = {at:g}", value, finite=False)
                definition = model.define(given)
            self._entries.append(_Entry(at, intervention, constants, definition))

    def __len__(self) -> int:
        return len(self._entries)

    def thresholds(self, definition: Definition) -> np.ndarray:
        """A threshold follows its parameters, unless the call gave it another value."""
        called = np.array(list(self._settings["threshold"].values()))
        if self._settings["method"] != "hybrid":
            return np.full_like(called, math.inf if self._settings["method"] == "ssa" else 0.0)
        if definition is self._lattice.definition:
            return called
        first, now = (
            given_thresholds(self._model, own, None).values() for own in (self._lattice.definition, definition)
        )
        return np.where(called == list(first), list(now), called)

    @cached_property
    def _all_thresholds(self) -> np.ndarray:
        """At the start and after each intervention, by species."""
        definitions = [self._lattice.definition, *(entry.definition for entry in self._entries)]
        return np.array([self.thresholds(definition) for definition in definitions])

    @cached_property
    def method(self) -> Method:
        if np.isinf(self._all_thresholds).all():
            return Method.SSA
        has_noise = self._settings["noise"] and self._settings["method"] == "hybrid"
        return Method.HYBRID if has_noise or self._all_thresholds.any() else Method.PDE

    @property
    def has_pure_field(self) -> bool:
        """Whether thresholds of 0 keep all single events from some species. It then need not count particles."""
        return any(self._layout.is_out_of_reach(thresholds == 0).any() for thresholds in self._all_thresholds)

    def check(self) -> None:
        """Find bad values before any run does."""
        for number, entry in enumerate(self._entries):
            if entry.intervention.parameters:
                try:
                    self._conditions_after(number)
                except SettingsError as error:
                    raise SettingsError(f"after the event at t = {entry.at:g}, {error}") from None

    def conditions(self, definition: Definition) -> Conditions:
        thresholds, is_exact = self.thresholds(definition), self.method == Method.SSA
        return Conditions(self._model, definition, self._lattice, self._layout, thresholds, is_exact)

    def _conditions_after(self, number: int) -> Conditions:
        if number in self._cached:
            return self._cached[number]
        definition = self._entries[number].definition
        conditions = self.conditions(definition)
        if len(self._cached) * self._lattice.cells < _MOST_CACHED_CELLS:
            self._cached[number] = conditions
        return conditions

    def follow(self, workspace: Workspace) -> Iterator[str | None]:
        """Tells the run when its next intervention is, and applies that when resumed. Yields what went wrong."""
        run, names = workspace.run, self._model.about.species
        for number, (at, intervention, constants, _) in enumerate(self._entries):
            run.agenda.next_intervention = at
            yield None
            with np.errstate(all="ignore"):
                arguments = [*constants, *workspace.formula_arguments(at)]
                changes = {names.index(name): formula(*arguments) for name, formula in intervention.species.items()}
            for index, counts in changes.items():
                free = workspace.conditions.free[index]
                try:
                    check_amounts(f"the count of {names[index]} that is set at t = {at:g}", counts, free)
                except SettingsError as error:
                    yield str(error)
                np.copyto(workspace.counts[index, ...], counts, where=free)
                run.agenda.newly_set[index] = 1
            if intervention.parameters:
                workspace.use(self._conditions_after(number))
                workspace.conditions.hold(workspace.counts)
            run.phase = Phase.RESTART
        run.agenda.next_intervention = math.inf
        yield None
