"""A *surge* is a change of a mean-field rate that the first half of a step does not show, as at a switch or a kink.

The second half cannot be done again, so each law is tried at the values to which the first half points.
"""

import numpy as np

from hybridrd_spec.engine.hybrid.pacing import next_seen_at
from hybridrd_spec.engine.jit.language import ONE, bit_count, inline, lowest_bit, short_range
from hybridrd_spec.engine.jit.record import Floats, Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.mean_field.pulses import foresee_pulse
from hybridrd_spec.engine.network.derivatives import mean_rate
from hybridrd_spec.engine.network.laws import field_size, load_arguments, rate_time
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.network.state import HAS_MEAN_LAW, READ_BY_MEAN_FIELD
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_HALVES_AHEAD = 3.0  # a value that starts from rest changes so many times as much in the second half as in the first
_SMOOTH_GROWTH = 2.0 * _HALVES_AHEAD  # times a rate's change in the first half; up to here it is no surge
_SURGE_PER_STEP = 0.05  # of the value that it moves
_MOST_SURGE_EXCESS = 3.0  # a step that ends before the switch has no surge at all, however large that is
# Shares of the run. A step as short as the first is long enough for any surge, and the second will do in an idle box.
_SHORTEST_SURGING_STEP = 1e-4
_SHORTEST_IDLE_STEP = 0.02
_STEPS_TO_FADE = 32.0  # events that start half a step late have then lost 1.5 % at most
_SURGE_WORK = 3
# The boxes of a word take turns.
_BOXES_PER_TURN = 2
_TURNS = 64 // _BOXES_PER_TURN
_FIRST_TURN = np.uint64(1 | 1 << _TURNS)
_TURN_STRIDE = 13  # boxes, so that a few turns are spread over the word


def _surge(run: Run, box: int, channel: int, values: Floats, species: int, change: float) -> float:
    """Of a law whose arguments are loaded, if one of `values` goes on changing."""
    value, t = values[species], rate_time(run)
    ahead = value + _HALVES_AHEAD * change
    now = mean_rate(run, box, channel, t)
    values[species] = value - change
    seen = abs(now - mean_rate(run, box, channel, t))
    values[species] = ahead if run.network.is_field[species] else max(ahead, 0.0)
    coming = mean_rate(run, box, channel, t) - now
    values[species] = value
    run.work += _SURGE_WORK
    return coming - min(max(coming, -_SMOOTH_GROWTH * seen), _SMOOTH_GROWTH * seen)


def _weigh_surge(run: Run, box: int, channel: int, values: Floats, cause: int, change: float) -> float:
    """The largest share of a value that the surge from one argument would move in the second half."""
    network, swings, largest = run.network, run.swings, 0.0
    firings = _surge(run, box, channel, values, cause, change) * 0.5 * (run.goal - run.step.start)
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species, moved = network.species[entry], network.changes[entry] * firings
        cell = species * run.grid.boxes + box
        is_brake = species == cause and moved * change < 0.0  # which can do no more than stop the change
        if moved and run.flags[cell] & MEAN_FIELD and not is_brake:
            swings.upward_surges[species] += max(moved, 0.0)
            swings.downward_surges[species] += max(-moved, 0.0)
            largest = max(largest, abs(moved) / field_size(run, species, run.counts[cell]))
    return largest


@inline
def _may_surge(run: Run, entry: int, cell: int) -> bool:
    """A value follows a kink in its own rate smoothly. What a noisy count did says nothing of what it will do."""
    network = run.network
    is_read = network.roles[entry] & READ_BY_MEAN_FIELD != 0 and run.flags[cell] & MEAN_FIELD != 0
    is_steady = bool(network.is_field[network.species[entry]]) or not run.options.has_noise
    return is_read and is_steady and (bool(run.values.has_count_switches) or not network.changes[entry])


def _largest_surge(run: Run, box: int, channel: int) -> float:
    network, sums, largest = run.network, run.sums, 0.0
    load_arguments(run, box, channel, False)
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        cell = species * run.grid.boxes + box
        change = run.counts[cell] - run.step.before[cell]
        if change and _may_surge(run, entry, cell):
            largest = max(largest, _weigh_surge(run, box, channel, run.laws.lows, species, change))
    for index in short_range(0 if run.options.has_noise else network.summed_count):
        species = network.summed[index]
        change = sums.totals[species] - sums.before[species]
        if change:
            largest = max(largest, _weigh_surge(run, box, channel, sums.totals, species, change))
    return largest


def _box_excess(run: Run, box: int) -> float:
    largest = 0.0
    for channel in short_range(run.network.channel_count):
        if run.network.kinds[channel] & HAS_MEAN_LAW and not fires_singly(run, box, channel):
            largest = max(largest, _largest_surge(run, box, channel))
    return min(largest / (_SURGE_PER_STEP * run.options.step_scale), _MOST_SURGE_EXCESS)


@inline
def _boxes_in_turn(run: Run, word: int, boxes: Word) -> Word:
    """A few of them, and others in the next step."""
    if bit_count(boxes) <= _BOXES_PER_TURN:
        return boxes
    return boxes & _FIRST_TURN << np.uint64((run.swings.turn + word) * _TURN_STRIDE % _TURNS)


def review_surges(run: Run) -> Status:
    """Raises `Step.drift` if a surge would move a value far, and notes what all of them would do to the totals.

    Trying the laws in all boxes costs as much as the step. In a short step, a surge that few boxes have matters little,
    unless it is abrupt and a sample follows soon.
    """
    step, activity = run.step, run.activity
    share = (run.goal - step.start) / run.options.t_end
    busy_haste, idle_haste = share / (_SHORTEST_SURGING_STEP * run.options.step_scale), share / _SHORTEST_IDLE_STEP
    is_seen_soon = MODEL.has_edged_laws and next_seen_at(run) - run.goal < _STEPS_TO_FADE * (run.goal - step.start)
    # The laws are tried at one point ahead, which may lie beyond a pulse. Only a stop needs to know of that in time.
    has_stop = bool(run.kernels.foresee_stop) and bool(run.kernels.find_pulse) and not run.options.has_noise
    if has_stop and foresee_pulse(run, _HALVES_AHEAD):
        step.drift = max(step.drift, _MOST_SURGE_EXCESS)
    run.swings.turn += 1
    for word in short_range(activity.first_word, activity.end_word):
        boxes, busy = step.saved[word] & run.partition.union[word], activity.eventful[word] & activity.occupied[word]
        if run.grid.directions and idle_haste <= 1.0:
            boxes = boxes & busy if is_seen_soon else _boxes_in_turn(run, word, boxes & busy)
        while boxes:
            bit = lowest_bit(boxes)
            boxes &= boxes - ONE
            haste = busy_haste if busy >> bit & ONE else idle_haste
            step.drift = max(step.drift, min(_box_excess(run, word * 64 + bit), haste))
    return Status.DONE
