"""Puts a failed run into words: the reaction, the box and the time."""

import math
from typing import Any, NamedTuple

import numpy as np

from hybridrd_spec.engine.checks import box_name
from hybridrd_spec.engine.lattice.flags import BULK
from hybridrd_spec.engine.leap.state import MOST_WHOLE
from hybridrd_spec.engine.model import Reaction
from hybridrd_spec.engine.network.formulas import mean_field_of, propensity_of
from hybridrd_spec.engine.runs.workspace import Workspace
from hybridrd_spec.engine.status import Status

# The run may have stopped at the very edge of where a formula is defined, so time and counts are tried beside it.
_NEARBY_FACTORS = ((1.0, 1 - 1e-6), (1.0, 1 + 1e-6), (1 + 1e-6, 1.0))


class _Suspect(NamedTuple):
    blame: float
    name: str
    box: tuple[Any, ...]
    rate: float


def _bad_propensity(workspace: Workspace) -> str:
    lattice, run = workspace.lattice, workspace.run
    box = lattice.index_of(run.events.failed_box) if lattice.shape else ()
    arguments = [np.broadcast_to(values, lattice.shape)[box] for values in workspace.formula_arguments(run.t)]
    reactions = workspace.conditions.definition.changing_reactions
    rates = [(float(propensity_of(own, lattice.about, arguments)), own.title) for own in reactions]
    rate, name = max(rates, key=lambda entry: (not 0.0 <= entry[0] < math.inf, entry[0]))
    names = lattice.about.variables
    counts = ", ".join(f"{species} = {own[box]:.6g}" for species, own in zip(names, workspace.counts, strict=True))
    problem = "has no bound" if 0.0 <= rate < math.inf else f"is {rate:.6g}"
    return (
        f"the propensity of {name} {problem} in {box_name(box)} at t = {run.t:.6g}, where {counts}. "
        "A propensity must be finite and not negative."
    )


def _worst_box(workspace: Workspace, reaction: Reaction, status: Status, states: list[list[Any]]) -> _Suspect:
    """`states` holds the arguments of the reaction's rate, and then those nearby."""
    lattice, names = workspace.lattice, workspace.lattice.about.variables
    volume = workspace.conditions.definition.volume
    rates, *nearby = (mean_field_of(reaction, lattice.about, state, volume) for state in states)
    for other in nearby:
        rates = np.where(np.isnan(other), math.nan, rates)
    changed = [names.index(name) for name in reaction.change]
    used = [names.index(name) for name, change in reaction.change.items() if change < 0]
    is_empty = np.any(workspace.counts[used] == 0.0, axis=0)
    rates = np.where(np.isnan(rates) & is_empty, 0.0, rates)
    rates = np.where(np.all(lattice.by_species(workspace.run.flags)[changed] & BULK, axis=0), rates, 0.0)
    if status != Status.DIVERGED and not set(lattice.about.fields).isdisjoint(reaction.change):
        rates = np.zeros_like(rates)  # a field's rate may be negative
    blame = {Status.BAD_RATE: -rates, Status.DRAINED: rates * is_empty}.get(status, np.abs(rates))
    blame = np.where(np.isfinite(rates), blame, math.inf)
    box = np.unravel_index(np.argmax(blame), lattice.shape)
    return _Suspect(float(blame[box]), reaction.title, box, float(rates[box]))


def _bad_mean_field(workspace: Workspace, status: Status) -> str:
    definition, t = workspace.conditions.definition, workspace.run.integrator.t
    states = [workspace.formula_arguments(max(t, workspace.run.horizon.start), definition.volume)]
    if status == Status.DIVERGED:
        states += [workspace.formula_arguments(t * later, definition.volume * less) for later, less in _NEARBY_FACTORS]
    suspects = [_worst_box(workspace, reaction, status, states) for reaction in definition.changing_reactions]
    if not suspects:
        return f"the mean field has left the range of numbers at t = {t:.6g}"
    _, name, box, rate = max(suspects, key=lambda suspect: suspect.blame)
    place = f"in {box_name(box)} at t = {t:.6g}"
    if status == Status.BAD_RATE or math.isnan(rate):
        return f"the mean-field rate of {name} is {rate:.6g} {place}. It must be finite and not negative."
    if status == Status.DRAINED:
        return (
            f"{name} would make a count negative {place}: its mean-field rate is {rate:.6g} with no "
            "reactant left. Multiply the rate by a factor that vanishes with the reactant, such as S / (K + S)."
        )
    return f"the mean field blows up {place}: the rate of {name} is {rate:.6g}, and no step is short enough."


def _bad_side(workspace: Workspace) -> str:
    lattice, events = workspace.lattice, workspace.run.events
    species, box = divmod(int(events.failed_box), lattice.boxes)
    name, place = lattice.about.variables[species], box_name(lattice.index_of(box))
    demand = "finite" if name in lattice.about.fields else "finite and not negative"
    return f"the fixed side of {name} has a bad value in {place} at t = {events.failed_time:.6g}. It must be {demand}."


def _bad_hop(workspace: Workspace) -> str:
    lattice, hopping = workspace.lattice, workspace.run.hopping
    species, box = divmod(int(hopping.failed_cell), lattice.boxes)
    rule, names, index = lattice.definition.species[species].rule, lattice.about.variables, lattice.index_of(box)
    what, demand = "diffusion coefficient" if rule and rule.is_fitted else "hop rate", "finite and not negative"
    if hopping.is_taxis_bad:
        what, demand = "taxis", "finite"
    values = [f"{name} = {workspace.counts[names.index(name)][index]:.6g}" for name in (rule.reads if rule else ())]
    hint = " If it is to stop at zero, write max(0, ...)." if -math.inf < hopping.failed_value < 0.0 else ""
    return (
        f"the {what} of {names[species]} is {hopping.failed_value:.6g} at a face of {box_name(index)} at "
        f"t = {hopping.failed_time:.6g}{', which holds ' * bool(values)}{', '.join(values)}. It must be {demand}.{hint}"
    )


def _too_many(workspace: Workspace) -> str:
    lattice, run = workspace.lattice, workspace.run
    box = lattice.index_of(run.events.failed_box) if lattice.shape else ()
    counts = [abs(own[box]) for own in workspace.counts[: len(lattice.about.species)]]
    return (
        f"the count of {lattice.about.species[np.argmax(counts)]} has passed {MOST_WHOLE:.0e} in {box_name(box)} at "
        f"t = {run.t:.6g}, and so many particles cannot be counted one by one. If it is meant to grow so far, use "
        "--method hybrid; or end the run earlier with stop_when."
    )


def explain_failure(workspace: Workspace, status: Status) -> str:
    if status == Status.TOO_MANY:
        return _too_many(workspace)
    if status == Status.BAD_HOP:
        return _bad_hop(workspace)
    if status == Status.BAD_SIDE:
        return _bad_side(workspace)
    with np.errstate(all="ignore"):
        return _bad_propensity(workspace) if status == Status.BAD_PROPENSITY else _bad_mean_field(workspace, status)
