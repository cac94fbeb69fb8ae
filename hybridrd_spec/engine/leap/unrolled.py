"""The plainest reactions of a small network, compiled with its propensities. `reactions` does the other boxes."""

from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, lowest_bit, select, short_range, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import FREE
from hybridrd_spec.engine.leap.costs import most_single_events
from hybridrd_spec.engine.numerics.random import as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.numerics.ziggurat import next_exponential
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_MOST_TURNS = 1000  # the general kernel can pause


@inline
def _apply_changes(run: Run, box: int, channel: int, has_held: bool) -> None:
    changes = view(run.network.change_rows, channel * MODEL.species_count)
    for species in range(MODEL.species_count):
        cell = species * run.grid.boxes + box
        change = select(run.flags[cell] & FREE, changes[species], 0.0) if has_held else changes[species]
        run.counts[cell] += change
        if MODEL.has_stop:
            run.totals[species] += change


@inline
def _list_busy_bits(run: Run) -> int:
    stretch, boxes, listed = run.leap.stretch, run.leap.stretch.boxes_left, 0
    while boxes:
        stretch.busy_bits[listed] = lowest_bit(boxes)
        boxes, listed = boxes & boxes - ONE, listed + 1
    return listed


@inline
def _draw_for_turn(run: Run, size: int) -> None:
    waits, levels, state = run.leap.stretch.waits, run.leap.stretch.levels, load_stream(run.stream)
    for index in short_range(size):
        waits[index], state = next_exponential(run.leap.ziggurats, state)
        bits, state = next_bits(state)
        levels[index] = as_fraction(bits)
    store_stream(run.stream, state)


@inline
def _sum_of(rates: tuple[float, ...]) -> float:
    total = rates[0]
    for channel in range(1, len(rates)):
        total += rates[channel]
    return total


@inline
def _channel_at(rates: tuple[float, ...], level: float) -> int:
    """A level beyond them all gives the channel that changes nothing."""
    total = rates[0]
    chosen = int(total <= level)
    for channel in range(1, len(rates)):
        total += rates[channel]
        chosen += total <= level
    return chosen


def react_unrolled(run: Run, word: int) -> Status:
    """Gillespie's direct method in the boxes of a word. It leaves those with too many events, or a bad law.

    The boxes take turns, one event each, so that the processor can work on several at once.
    """
    stretch, has_held = run.leap.stretch, bool(run.values.has_held)
    busy_bits, times_left, waits, levels = stretch.busy_bits, stretch.times_left, stretch.waits, stretch.levels
    listed, unfinished, fired, turns = _list_busy_bits(run), NO_BITS, 0, 0
    most = most_single_events(run)
    while listed:
        kept, turns = 0, turns + 1
        most = select(turns < _MOST_TURNS, most, 0.0)
        _draw_for_turn(run, listed)
        for index in short_range(listed):
            bit = int(busy_bits[index])
            rates, time_left = MODEL.rates_in_box(run, word * 64 + bit), times_left[bit]
            total = _sum_of(rates)
            if not total * time_left < most:
                unfinished |= ONE << bit
                continue
            fires = waits[index] < total * time_left
            # Arithmetic in place of a choice, since no branch on this could be predicted.
            channel = _channel_at(rates, (levels[index] + 1.0 * (not fires)) * total)
            _apply_changes(run, word * 64 + bit, channel, has_held)
            times_left[bit], busy_bits[kept] = time_left - waits[index] / total, bit
            kept += fires
        listed, fired = kept, fired + kept
    stretch.boxes_left = unfinished
    run.events.fired += fired
    run.work += fired + MODEL.boxes_per_word
    return Status.DONE


def rates_unrolled(run: Run, box: int) -> Status:
    """Fills `Leap.rates`."""
    rates = MODEL.rates_in_box(run, box)
    for channel in range(len(rates)):
        run.leap.rates[channel] = rates[channel]
    return Status.DONE
