"""The interventions of one run: those at set times, and the triggers that the kernels report."""

import math
from collections import Counter

import numpy as np

from hybridrd_spec.engine.checks import check_amounts
from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.model import Intervention
from hybridrd_spec.engine.runs.block import Block
from hybridrd_spec.engine.runs.schedule import Schedule, new_parameters
from hybridrd_spec.engine.runs.workspace import Workspace
from hybridrd_spec.engine.status import Phase

# Triggers are in a loop if they act so often while the clock moves by less than this share.
_MOST_FIRINGS_AT_ONCE = 1000
_STANDSTILL = 1e-6


class Course:
    def __init__(self, schedule: Schedule, workspace: Workspace, block: Block) -> None:
        """Of the workspace's current run. `block` takes the parameters that interventions set."""
        place = workspace.run.output.current
        self._schedule, self._workspace = schedule, workspace
        self._values, self._is_set = block.parameter_values[place], block.parameter_is_set[place]
        self._given, self._kept = schedule.given_at_start(block.first + place), 0
        self._firings: Counter[int] = Counter()
        self._firing_since = workspace.run.t
        workspace.use(schedule.conditions(self._given))
        self._record()
        self._announce_next()

    def _record(self) -> None:
        if names := self._schedule.model.about.set_parameters:
            parameters = self._workspace.conditions.definition.parameters
            self._values[self._workspace.run.output.sample :] = [parameters[name] for name in names]
            self._is_set[:] = [name in self._given for name in names]

    def _announce_next(self) -> None:
        appointments = self._schedule.appointments
        at = appointments[self._kept].at if self._kept < len(appointments) else math.inf
        self._workspace.run.agenda.next_intervention = at

    def act(self) -> str | None:
        """Apply the first in the model file of those that are due. Returns what went wrong."""
        run, schedule = self._workspace.run, self._schedule
        due = {schedule.triggers[index]: index for index in np.flatnonzero(run.agenda.is_due)}
        is_time = run.t >= run.agenda.next_intervention
        if is_time and schedule.appointments[self._kept].number < min(due, default=math.inf):
            at, number = schedule.appointments[self._kept]
            self._kept += 1
            self._announce_next()
        else:
            at, number = run.t, min(due)
            run.agenda.is_due[due[number]] = 0
            if self._is_endless(number):
                return self._explain_loop()
        try:
            self._apply(schedule.model.interventions[number], at)
        except SettingsError as error:
            return str(error)
        run.phase = Phase.RESTART
        return None

    def _is_endless(self, number: int) -> bool:
        t = self._workspace.run.t
        if t - self._firing_since > _STANDSTILL * t:
            self._firings, self._firing_since = Counter(), t
        self._firings[number] += 1
        return self._firings[number] > _MOST_FIRINGS_AT_ONCE

    def _explain_loop(self) -> str:
        numbers = [str(number + 1) for number, times in sorted(self._firings.items()) if times > 1]
        if len(numbers) == 1:
            culprits = f"event {numbers[0]} sets itself off"
        else:
            culprits = f"events {', '.join(numbers[:-1])} and {numbers[-1]} set each other off"
        return (
            f"{culprits} without end at t = {self._workspace.run.t:.6g}. Leave a gap between what an event does and "
            "the conditions of 'when', such as two different levels for switching on and off."
        )

    def _apply(self, intervention: Intervention, at: float) -> None:
        workspace, about = self._workspace, self._schedule.model.about
        definition, state = workspace.conditions.definition, workspace.formula_arguments(at)
        parameters = new_parameters(intervention, definition, state)
        with np.errstate(all="ignore"):
            arguments = [*intervention.constants_in(definition), *state]
            amounts = {name: formula(*arguments) for name, formula in intervention.species.items()}
        for name, values in amounts.items():
            index, is_field = about.variables.index(name), name in about.fields
            what = f"the {'value' if is_field else 'count'} of {name} that is set at t = {at:g}"
            settable = workspace.conditions.settable[index]
            check_amounts(what, values, settable, least=-math.inf if is_field else 0.0)
            np.copyto(workspace.counts[index, ...], values, where=settable)
            workspace.run.agenda.newly_set[index] = 1
        if parameters:
            self._adopt(parameters, at)

    def _adopt(self, parameters: dict[str, float], at: float) -> None:
        workspace = self._workspace
        self._given |= parameters
        try:
            conditions = self._schedule.conditions(self._given)
        except SettingsError as error:
            raise SettingsError(f"after the event at t = {at:g}, {error}") from None
        workspace.use(conditions)
        conditions.hold(workspace.counts)
        self._record()
