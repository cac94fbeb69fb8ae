"""A jolt is a single event that moves a mean-field count by more than its noise, as a burst does, or that
changes a catalyst on which much of such a count depends.

The mean field takes up an event as if it had come in mid-step. If it would relax much of a jolt by then, the step
ends just before it, and the jolt is applied once the mean field has caught up.
"""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import ONE, call, inline, short_range
from hybridrd_spec.engine.lattice.bitmaps import disturb
from hybridrd_spec.engine.lattice.flags import FREE, MEAN_FIELD
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.sums.totals import change_pool

_RELAXED_PER_STEP = 0.25  # of a jolt; the error of its timing is then of second order, and about 0.3 %
_NEXT_STEP_SHARE = 0.8  # of that, so that the next jolt need not wait


def _relaxation_after(run: Run, box: int, species: int, change: float) -> float:
    cell = species * run.grid.boxes + box
    count = run.counts[cell]
    run.counts[cell] = max(count, count + change)
    call(run.kernels.find_relaxations, (run, box))
    run.counts[cell] = count
    return abs(run.box_rates.smooth_derivatives[species]) + run.transport.top_rates[species]


@inline
def _burst_size(run: Run, box: int, channel: int) -> float:
    """How much of an event's change to the mean field would relax within the step, as a multiple of what is allowed."""
    network, fastest = run.network, 0.0
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species, change = network.species[entry], network.changes[entry]
        cell = species * run.grid.boxes + box
        is_smooth = run.flags[cell] & MEAN_FIELD and not network.is_signed[species]
        if is_smooth and change * change > run.counts[cell]:
            fastest = max(fastest, _relaxation_after(run, box, species, change))
    return fastest * (run.goal - run.step.start) / (_RELAXED_PER_STEP * run.options.step_scale)


def defers_jolt(run: Run, box: int, channel: int) -> bool:
    """Whether an event must wait for the end of the step. If so, it is noted."""
    step = run.step
    if not run.partition.union[box >> 6] >> (int(box) & 63) & ONE:
        return False
    size = _burst_size(run, box, channel)
    if run.values.changes_catalyst[channel]:
        call(run.kernels.weigh_catalyst_event, (run, box, channel))
        size = max(size, step.jolt_size)
    if size > 0.0:
        step.event_limit = min(step.event_limit, _NEXT_STEP_SHARE * (run.goal - step.start) / size)
    if step.must_go_on or size <= 1.0:
        return False
    step.has_jolt, step.jolt_box, step.jolt_channel = True, box, channel
    return True


@inline
def is_deferred(run: Run, box: int, channel: int) -> bool:
    return run.guards.can_jolt[channel] != 0 and defers_jolt(run, box, channel)


@inline
def _available(run: Run, species: int, box: int) -> float:
    cell = species * run.grid.boxes + box
    if run.network.is_pool[species]:
        return np.rint(run.counts[cell] * run.values.free_boxes[species]) + run.sums.pending[species]
    return run.counts[cell] if run.flags[cell] & FREE else math.inf


def apply_jolt(run: Run) -> None:
    """Fire the event that has waited, unless the mean field has used up its reactants meanwhile."""
    network, box, channel = run.network, run.step.jolt_box, run.step.jolt_channel
    first, end = network.first_entries[channel], network.first_entries[channel + 1]
    run.step.has_jolt = False
    for entry in short_range(first, end):
        if network.changes[entry] < 0.0 and _available(run, network.species[entry], box) + network.changes[entry] < 0.0:
            return
    for entry in short_range(first, end):
        species, change = network.species[entry], network.changes[entry]
        if network.is_pool[species]:
            change_pool(run, species, change)
        elif run.flags[species * run.grid.boxes + box] & FREE:
            run.counts[species * run.grid.boxes + box] += change
    run.events.fired += 1
    run.events.are_stale = True
    disturb(run, box >> 6, ONE << (box & 63))
    run.activity.unsettled[box >> 6] |= ONE << (box & 63)
