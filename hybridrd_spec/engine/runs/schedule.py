"""The interventions of a job in their order. Parameters take the same course in every run."""

import math
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hybridrd_spec.engine.checks import check_amounts, checked_number
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.lattice.geometry import Lattice
from hybridrd_spec.engine.model import Definition, Intervention, Model
from hybridrd_spec.engine.network.layout import NetworkLayout
from hybridrd_spec.engine.runs.conditions import Conditions
from hybridrd_spec.engine.runs.repeats import acting_times
from hybridrd_spec.engine.runs.settings import given_thresholds
from hybridrd_spec.engine.runs.workspace import Workspace
from hybridrd_spec.engine.status import Method, Phase

_MOST_CACHED_CELLS = 2**22  # in the conditions that are kept for the next run: some tens of megabytes


class _Entry(NamedTuple):
    at: float
    intervention: Intervention
    constants: list[float]  # what its formulas read
    definition: Definition  # that holds after it


class Schedule:
    def __init__(
        self, model: Model, lattice: Lattice, layout: NetworkLayout, settings: Mapping[str, Any], times: np.ndarray
    ) -> None:
        self._model, self._lattice, self._layout, self._settings = model, lattice, layout, settings
        self._entries: list[_Entry] = []
        self._cached: dict[int, Conditions] = {}  # by the identity of their definition
        given, definition = dict(settings["parameters"]), lattice.definition
        planned = [acting_times(number, own, definition, times) for number, own in enumerate(model.interventions, 1)]
        known: dict[Hashable, Definition] = {}  # a dose that is turned on and off has only two
        for at, index in sorted((at, index) for index, own in enumerate(planned) for at in own):
            intervention = model.interventions[index]
            constants = intervention.constants_in(definition)
            with np.errstate(all="ignore"):
                changes = {
                    name: formula(*constants, np.float64(at)) for name, formula in intervention.parameters.items()
                }
            if changes:
                for name, value in changes.items():
                    given[name] = checked_number(f"the value of {name} from t = {at:g}", value, finite=False)
                key = tuple(given.items())
                definition = known[key] = known.get(key) or model.define(given)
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
        definitions = {id(own): own for own in (self._lattice.definition, *(own.definition for own in self._entries))}
        return np.array([self.thresholds(definition) for definition in definitions.values()])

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
        definition = self._entries[number].definition
        if id(definition) in self._cached:
            return self._cached[id(definition)]
        conditions = self.conditions(definition)
        if len(self._cached) * self._lattice.cells < _MOST_CACHED_CELLS:
            self._cached[id(definition)] = conditions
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
