"""Beside fields, leaps stand in for the single events of the hybrid step. They cannot end that step early."""

from hybridrd_spec.engine.jit.language import ONE, call, lowest_bit, short_range
from hybridrd_spec.engine.leap.foresight import step_for_totals
from hybridrd_spec.engine.leap.rates import filled_boxes
from hybridrd_spec.engine.state import Run

_NEXT_JOLT_SHARE = 0.8  # of what is allowed, so that the next step is short enough too


def _largest_jolt(run: Run) -> float:
    """What one event could do to a field within the step, as a multiple of what is allowed."""
    largest = 0.0
    for word in short_range(run.grid.domain_start, run.grid.domain_end):
        boxes = filled_boxes(run, word)
        while boxes and largest <= 1.0:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            for channel in short_range(run.network.channel_count):
                if run.values.changes_catalyst[channel]:
                    call(run.kernels.weigh_catalyst_event, (run, box, channel))
                    largest = max(largest, run.step.jolt_size)
    return largest


def do_fields_allow_leaps(run: Run) -> bool:
    """In this step. If so, it also sets the length that leaps ask of the next."""
    length, for_totals = run.goal - run.step.start, step_for_totals(run)
    jolt = _largest_jolt(run) if run.kernels.weigh_catalyst_event else 0.0
    if jolt > 1.0 or length > 2.0 * for_totals:
        return False
    run.step.event_limit = min(for_totals, _NEXT_JOLT_SHARE * length / jolt) if jolt else for_totals
    return True
