"""Single events watch the counts for the mean field's sake. Without a mean field they need not, and are faster."""

import math

from hybridrd_spec.engine.exact.tokens import choose_room
from hybridrd_spec.engine.numerics.basics import copy_values, fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method


def set_guards(run: Run, are_up: bool) -> None:
    """Under `hybrid`, this also sets the thresholds in force."""
    guards, values, species = run.guards, run.values, run.grid.species
    guards.are_up, guards.has_bulk = are_up, are_up | bool(values.has_held)
    if are_up:
        copy_values(guards.crowds, values.crowds, species)
        copy_values(guards.drain_margins, values.drain_margins, species)
        copy_values(guards.can_jolt, values.can_jolt, run.network.channel_count)
        copy_values(run.partition.levels, values.thresholds, species)
    else:
        fill(guards.crowds, species, math.inf)
        fill(guards.drain_margins, species, math.inf)
        fill(guards.can_jolt, run.network.channel_count, 0)
        fill(run.partition.levels, species if run.options.method == Method.HYBRID else 0, math.inf)
    choose_room(run)
