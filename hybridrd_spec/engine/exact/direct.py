"""The events of one well-mixed box, by Gillespie's direct method on bounds.

Large counts have limits a little above them, so that most events change no bound. A trial that falls between a
propensity and its bound is rejected, and rates that depend on time are thinned in the same way.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.groups import (
    choose_channel,
    group_bound,
    next_pending,
    queue_readers,
    take_churn,
)
from hybridrd_spec.engine.exact.tree import append_weight, clear_tree, find_weight, set_weight, total_weight
from hybridrd_spec.engine.exact.windows import LONGEST_WINDOW, review_box_window, timed_laws_are_valid
from hybridrd_spec.engine.hybrid.jolts import is_deferred
from hybridrd_spec.engine.hybrid.pacing import LIMIT_FACTOR, UNPACED, churns_too_much, is_drained, pace_step
from hybridrd_spec.engine.jit.language import call, inline, short_range
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD, WATCHED
from hybridrd_spec.engine.numerics.basics import EPSILON, SHORTEST_TIME
from hybridrd_spec.engine.numerics.random import as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.runs.stopping import must_stop
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import WORK_BETWEEN_PAUSES, Status

_THE_BOX = 0
_BOX_HEADROOM = 1 / 16  # of a count; a smaller one than 16 is its own limit
_LOWEST_SHARE = 1.0 - 2.0 * _BOX_HEADROOM  # of the limit; a count below it gets a new one


@inline
def _set_box_limit(run: Run, cell: int) -> None:
    count, is_mean_field = run.counts[cell], run.flags[cell] & MEAN_FIELD
    run.events.limits[cell] = LIMIT_FACTOR * count + 1.0 if is_mean_field else count + np.floor(_BOX_HEADROOM * count)


def _bound_all(run: Run) -> None:
    events, particles = run.events, 0.0
    events.are_unrolled = bool(run.kernels.bound_unrolled)
    for cell in short_range(0, run.grid.cells, run.grid.boxes):
        _set_box_limit(run, cell)
        particles += 0.0 if run.flags[cell] & MEAN_FIELD else run.counts[cell]
    events.window_start = events.window_end = run.t
    take_churn(run, _THE_BOX)  # of bounds that are gone
    clear_tree(events.tree)
    for group in short_range(run.network.group_count):
        append_weight(events.tree, group_bound(run, _THE_BOX, group))
    events.are_stale = False
    if run.step.trials_left == UNPACED:
        pace_step(run, total_weight(events.tree), particles)


@inline
def _open_box_window(run: Run) -> None:
    events, t = run.events, run.t
    events.window = max(min(events.window, LONGEST_WINDOW * run.options.t_end), 4.0 * EPSILON * t + SHORTEST_TIME)
    events.window_start, events.window_end = t, min(t + events.window, run.goal)
    queue_readers(run, run.grid.species)


@inline
def _keeps_box_window(run: Run, total: float) -> bool:
    """Choose the length of the next window. Returns whether the present one is short enough to use."""
    events = run.events
    is_kept, events.window = review_box_window(events.window, total, (run.t, events.window_end))
    return is_kept


@inline
def _change_in_box(run: Run, species: int, change: float) -> None:
    cell = species * run.grid.boxes
    count = run.counts[cell] = run.counts[cell] + change
    run.totals[species] += change
    limit, flag = run.events.limits[cell], run.flags[cell]
    # The limit of a mean-field count stays up, since it also tells how much has been drained.
    if (count > limit) | ((count < _LOWEST_SHARE * limit) & (not flag & MEAN_FIELD)):
        _set_box_limit(run, cell)
        queue_readers(run, species)
    elif flag & WATCHED and change:
        queue_readers(run, species)


@inline
def _react_in_box(run: Run, channel: int) -> None:
    network = run.network
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        _change_in_box(run, network.species[entry], network.changes[entry])
    run.events.fired += 1


@inline
def _try_in_box(run: Run, level: float) -> Status:
    group, level = find_weight(run.events.tree, level)
    channel, total = choose_channel(run, _THE_BOX, group, level)
    if math.isnan(total):
        return Status.BAD_PROPENSITY
    run.step.trials_left -= 1.0
    if channel < run.network.channel_count:
        if is_deferred(run, _THE_BOX, channel):
            return Status.ENDED_EARLY
        _react_in_box(run, channel)
        if must_stop(run) or (run.guards.are_up and is_drained(run, _THE_BOX, channel)):
            return Status.ENDED_EARLY
    return Status.ENDED_EARLY if run.step.trials_left < 1.0 else Status.DONE


def _all_are_whole(run: Run) -> bool:
    for species in short_range(run.grid.species if run.guards.are_up else 0):
        if run.partition.sizes[species]:
            return False
    return True


def fire_in_box(run: Run) -> Status:
    """Advance the single events exactly, from run.t to run.goal."""
    events, is_timed = run.events, run.network.has_timed_rates
    if events.are_stale:
        _bound_all(run)
    if run.kernels.shortcut and _all_are_whole(run):
        status = call(run.kernels.shortcut, (run,))
        # A waiting remainder may excuse a bad law. Only the general loop can tell.
        if status != Status.BAD_PROPENSITY:
            return status
        _bound_all(run)
    state, status = load_stream(run.stream), Status.DONE
    while status == Status.DONE and run.t < run.goal:
        if run.work > WORK_BETWEEN_PAUSES:
            status = Status.PAUSED
            break
        run.work += 2 * run.network.trial_work  # once for the bound, and once for the choice
        churn = take_churn(run, _THE_BOX)
        if is_timed:
            _open_box_window(run)
        while events.pending_count:
            group = next_pending(run)
            set_weight(events.tree, group, group_bound(run, _THE_BOX, group))
        total, churn = total_weight(events.tree), max(churn, take_churn(run, _THE_BOX))
        if is_timed and not timed_laws_are_valid(run, _THE_BOX):
            total = math.nan
        elif is_timed and not _keeps_box_window(run, total):
            continue
        if not total < math.inf:
            status = Status.BAD_PROPENSITY
        elif churn and churns_too_much(run, churn):
            status = Status.ENDED_EARLY
        else:
            bits, state = next_bits(state)
            wait, end = -math.log(1.0 - as_fraction(bits)), events.window_end if is_timed else run.goal
            if wait >= total * (end - run.t):
                run.t = end
                continue
            run.t = min(run.t + wait / total, end)
            bits, state = next_bits(state)
            status = _try_in_box(run, as_fraction(bits) * total)
    store_stream(run.stream, state)
    return status
