"""The reactions of one step, box by box. In each they fire singly, or in leaps where that is far cheaper."""

import math

from hybridrd_spec.engine.jit.language import NO_BITS, ONE, bit_count, call, inline, lowest_bit, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.leap.costs import fewest_leapt_events, leap_work
from hybridrd_spec.engine.leap.draws import draw_poisson, waiting_time
from hybridrd_spec.engine.leap.rates import (
    amount_of,
    can_change,
    change_amount,
    filled_boxes,
    find_propensities,
    rate_at,
)
from hybridrd_spec.engine.leap.singly import fire_once, fire_singly, pick_channel
from hybridrd_spec.engine.leap.sizing import SCARCE_BELOW, size_leap
from hybridrd_spec.engine.leap.state import MOST_WHOLE
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Status

_TRIALS_PER_LOOK = 8.0  # times the events that a leap must stand for, so that a vain look costs little


def _fire_leapt(run: Run, box: int, length: float) -> Status:
    """Each leapt channel at its rate in `BoxLeap.planned`. REFUSED if a count turns negative."""
    network, own, status = run.network, run.leap.box, Status.DONE
    for channel in short_range(network.channel_count):
        if own.is_leapt[channel] and own.planned[channel] > 0.0:
            firings = draw_poisson(run, own.planned[channel] * length)
            for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
                change_amount(run, network.species[entry], box, firings * network.changes[entry])
    for species in short_range(run.grid.species):
        amount = amount_of(run, species, box)
        if not 0.0 <= amount < MOST_WHOLE and can_change(run, species, box):
            status = max(status, Status.REFUSED if amount < 0.0 else Status.TOO_MANY)
    return status


@inline
def _plan_stage(run: Run, box: int, stage: int, t: float) -> Status:
    """Its rates make up for those of the stages before. REFUSED if a law is bad."""
    own, rates, status = run.leap.box, run.leap.rates, Status.DONE
    find_propensities(run, box, (t, t))
    for channel in short_range(run.network.channel_count):
        if stage == 1:
            own.first_rates[channel] = own.planned[channel]
            own.planned[channel] = 2.0 * rates[channel] - own.planned[channel]
        else:
            own.planned[channel] = 2.25 * rates[channel] - own.planned[channel] - 0.25 * own.first_rates[channel]
        if own.is_leapt[channel] and not own.planned[channel] < math.inf:
            status = Status.REFUSED
    return status


def _leap_once(run: Run, box: int, t: float, length: float) -> Status:
    """In stages of equal length, to weak order two.

    With two stages, this is Anderson and Mattingly's method. With three, the means follow Heun's, of order three.
    """
    own, part = run.leap.box, length / run.leap.box.stages
    for species in short_range(run.grid.species):
        own.before[species] = amount_of(run, species, box)
    status, stage = Status.DONE, 0
    while status == Status.DONE and stage < own.stages:
        status = _plan_stage(run, box, stage, t + stage * part) if stage else Status.DONE
        if status == Status.DONE:
            status = _fire_leapt(run, box, part)
        stage += 1
    if status == Status.REFUSED:
        # The leap is sized so that this takes many standard deviations, and doing it again biases nothing to speak of.
        for species in short_range(run.grid.species):
            change_amount(run, species, box, own.before[species] - amount_of(run, species, box))
    return status


def _leap_to_single(run: Run, box: int, length: float) -> Status:
    """A leap ends at the next trial of the channels that fire singly."""
    own, stretch = run.leap.box, run.leap.stretch
    wait = waiting_time(run) / own.single_rate if own.single_rate else math.inf
    status = _leap_once(run, box, stretch.box_time, min(wait, length))
    if status != Status.DONE:
        return status
    is_last = wait >= length >= stretch.step_end - stretch.box_time
    stretch.box_time = stretch.step_end if is_last else stretch.box_time + min(wait, length)
    if wait < length:
        channel, level = pick_channel(run, own.single_rate)
        if level < rate_at(run, box, channel, stretch.box_time):
            fire_once(run, box, channel)
    return status


@inline
def has_plenty(run: Run, box: int) -> bool:
    """Of any species, without which no reaction is leapt."""
    most = 0.0
    for species in short_range(run.grid.species):
        most = max(most, 0.0 if run.network.is_field[species] else amount_of(run, species, box))
    return most * run.options.step_scale >= SCARCE_BELOW


def _react_in_place(run: Run, box: int) -> Status:
    """From `Stretch.box_time` to the end of the step."""
    stretch, fewest, status = run.leap.stretch, fewest_leapt_events(run), Status.DONE
    while status == Status.DONE and stretch.box_time < stretch.step_end:
        if run.work > WORK_BETWEEN_PAUSES:
            return Status.PAUSED
        status = Status.REFUSED
        if has_plenty(run, box):
            run.work += int(leap_work(run))
            length = size_leap(run, box, (stretch.box_time, stretch.step_end), fewest)
            if length > 0.0:
                status = _leap_to_single(run, box, length)
        if status == Status.REFUSED:
            status = fire_singly(run, box, int(_TRIALS_PER_LOOK * fewest))
    return status


@inline
def _next_box(run: Run, boxes: Word) -> int:
    """The bit of the one whose turn it is."""
    if not run.leap.stretch.is_backwards:
        return lowest_bit(boxes)
    for power in short_range(6):
        boxes |= boxes >> (1 << power)
    return bit_count(boxes) - 1


def _take_up_word(run: Run, word: int) -> None:
    stretch = run.leap.stretch
    stretch.boxes_left = filled_boxes(run, word)
    run.leap.in_use[word] = bool(stretch.boxes_left) or run.values.moving_count > 0
    if not run.network.channel_count:
        stretch.boxes_left = NO_BITS
    fill(stretch.times_left, MODEL.boxes_per_word, stretch.step_end - stretch.step_start)
    if run.kernels.react_unrolled:
        call(run.kernels.react_unrolled, (run, word))
    stretch.box_time = math.nan


def _react_in_word(run: Run, word: int) -> Status:
    stretch = run.leap.stretch
    while stretch.boxes_left:
        bit = _next_box(run, stretch.boxes_left)
        if math.isnan(stretch.box_time):
            stretch.box_time = max(stretch.step_end - stretch.times_left[bit], stretch.step_start)
        status = _react_in_place(run, word * 64 + bit)
        if status != Status.DONE:
            run.events.failed_box = word * 64 + bit
            return status
        stretch.boxes_left, stretch.box_time = stretch.boxes_left ^ ONE << bit, math.nan
    return Status.DONE


def react_everywhere(run: Run) -> Status:
    """For one step, or what is left of it after a pause."""
    leap, stretch, grid = run.leap, run.leap.stretch, run.grid
    while stretch.words_done < grid.domain_end - grid.domain_start:
        word = grid.domain_start + stretch.words_done
        if stretch.is_backwards:
            word = grid.domain_end - 1 - stretch.words_done
        if leap.in_use[word] and not stretch.boxes_left:
            _take_up_word(run, word)
        status = _react_in_word(run, word)
        if status != Status.DONE:
            return status
        stretch.words_done += 1
    return Status.DONE
