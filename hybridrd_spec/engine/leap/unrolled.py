"""The plainest reactions of a small network, compiled with its propensities. `reactions` does the other boxes."""

from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, select, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import FREE
from hybridrd_spec.engine.leap.costs import fewest_leapt_events
from hybridrd_spec.engine.numerics.random import as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.numerics.ziggurat import next_exponential
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_MOST_EVENTS_IN_BOX = 4.0  # times those that a leap must stand for; the general kernel can pause


@inline
def _apply_changes(run: Run, box: int, channel: int, has_held: bool) -> None:
    changes = view(run.network.change_rows, channel * MODEL.species_count)
    for species in range(MODEL.species_count):
        cell = species * run.grid.boxes + box
        change = select(run.flags[cell] & FREE, changes[species], 0.0) if has_held else changes[species]
        run.counts[cell] += change
        if MODEL.has_stop:
            run.totals[species] += change


def react_unrolled(run: Run, word: int) -> Status:
    """Gillespie's direct method in each box that is left, until one has too many events or a bad law."""
    stretch, state, has_held = run.leap.stretch, load_stream(run.stream), bool(run.values.has_held)
    boxes, step, most, fired = stretch.boxes_left, stretch.step_end - stretch.step_start, fewest_leapt_events(run), 0
    time_left = step
    while boxes:
        box, last = word * 64 + lowest_bit(boxes), fired + int(_MOST_EVENTS_IN_BOX * most)
        while True:
            total = MODEL.choose(run, box, 0.0, 0.0)[1]
            is_plain = total * time_left < most and fired < last
            wait, state = next_exponential(run.leap.ziggurats, state)
            if not is_plain or wait >= total * time_left:
                break
            bits, state = next_bits(state)
            _apply_changes(run, box, MODEL.choose(run, box, as_fraction(bits) * total, 0.0)[0], has_held)
            time_left, fired = time_left - wait / total, fired + 1
        if not is_plain:
            break
        boxes, time_left = boxes & boxes - ONE, step
    store_stream(run.stream, state)
    stretch.boxes_left, stretch.box_time = boxes, stretch.step_start + (step - time_left)
    run.events.fired += fired
    run.work += fired + 64
    return Status.DONE
