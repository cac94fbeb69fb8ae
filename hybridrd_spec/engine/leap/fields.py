"""Beside fields, leaps stand in for the single events of the hybrid step.

A single event that would jolt a field ends that step at its exact time, which a leap cannot do. So the step must be so
short that no event is a jolt, or else that few particles have one in it.
"""

import math

from hybridrd_spec.engine.jit.language import ONE, call, inline, lowest_bit, short_range
from hybridrd_spec.engine.leap.foresight import step_for_totals
from hybridrd_spec.engine.leap.rates import filled_boxes, is_countable, rate_at
from hybridrd_spec.engine.state import Run

_NEXT_JOLT_SHARE = 0.8  # of what is allowed, so that the next step is short enough too
_JOLTS_PER_STEP = 0.02  # of one particle; events then lag behind the field by 1 % of a particle's life


def do_fields_steer(run: Run) -> bool:
    """Whether a rate or a condition may read one."""
    steers = False
    for species in short_range(run.grid.species if run.guards.are_up else 0):
        steers |= run.network.is_field[species] != 0 and run.network.steers[species] != 0
    return steers


@inline
def _pace_of(run: Run, box: int, channel: int) -> float:
    """How often a particle has this event, or another once it has had this one."""
    network, probes, rate, pace = run.network, run.leap.probes, rate_at(run, box, channel, run.t), 0.0
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        if network.changes[entry]:
            count = run.counts[species * run.grid.boxes + box] if is_countable(run, species, box) else 0.0
            pace = max(pace, rate / max(count, 1.0))
            pace = max(pace, probes.top_gross[species])
    return pace


def _step_for_jolts(run: Run, box: int) -> float:
    longest = math.inf
    for channel in short_range(run.network.channel_count):
        if run.values.changes_catalyst[channel]:
            call(run.kernels.weigh_catalyst_event, (run, box, channel))
            if run.step.jolt_size > 0.0:
                without_jolts = _NEXT_JOLT_SHARE * (run.goal - run.step.start) / run.step.jolt_size
                pace = _pace_of(run, box, channel)
                with_few = _JOLTS_PER_STEP * run.options.step_scale**2 / pace if pace > 0.0 else math.inf
                longest = min(longest, max(without_jolts, with_few))
    return longest


def step_for_fields(run: Run) -> float:
    """The longest hybrid step whose events can be leapt."""
    longest = step_for_totals(run)
    for word in short_range(run.grid.domain_start, run.grid.domain_end if run.kernels.weigh_catalyst_event else 0):
        boxes = filled_boxes(run, word)
        while boxes:
            longest = min(longest, _step_for_jolts(run, word * 64 + lowest_bit(boxes)))
            boxes &= boxes - ONE
    return longest
