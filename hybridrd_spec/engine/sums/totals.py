"""The totals that laws read.

Single events take a total much as they take the time: their bounds hold while it stays within a range. The mean field
adds it up at every stage. It learns of single events in mid-step, so these may move a total only a little within a
step; and one that moves it much ends the step, and stays hidden until the mean field has caught up.
"""

import numpy as np

from hybridrd_spec.engine.jit.language import call, inline, select, short_range, view
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_RANGE_SHARE = 1 / 16  # of a total; trades rejected trials against new tables
_RANGE_ROUNDING = 0.75  # so a total below 4 is bounded by itself
_MOVED_PER_STEP = 0.02  # of a total
_MOVED_AT_MOST = 2.5 * _MOVED_PER_STEP
_FEWEST_PER_STEP = 2.0  # particles; if fewer were planned, every event ends the step
_MEMORY = 0.8  # of the earlier steps' events, in planning the next
_SUMMED_PER_WORK = 4


def cell_sum(run: Run, species: int, source: int) -> float:
    """The mean-field cells are those of the set of counts that begins at `source`."""
    grid, total = run.grid, 0.0
    for row in range(grid.row_count):
        cell = species * grid.boxes + grid.rows[row]
        counts, staged, flags = view(run.counts, cell), view(run.counts, source + cell), view(run.flags, cell)
        for i in range(grid.row_length):
            total += select((flags[i] & MEAN_FIELD) != 0, staged[i], counts[i])
    run.work += 1 + grid.row_count * grid.row_length // _SUMMED_PER_WORK
    return total


def find_totals(run: Run, source: int) -> Status:
    network, sums = run.network, run.sums
    for index in short_range(network.summed_count):
        species = network.summed[index]
        total = cell_sum(run, species, source) + sums.pending[species]
        if network.is_pool[species] and not run.partition.sizes[species]:
            total = np.rint(total)  # its shares are fractions
        sums.totals[species] = max(total - sums.hidden[species], 0.0)
        if not source:
            sums.at_step_start[species] = sums.totals[species]
    return Status.DONE


@inline
def total_between(run: Run, species: int, first: int, last: int) -> Interval:
    """Between the start of the integrator's step, which is the set of counts at 0, and its end."""
    sums = run.sums
    a = sums.totals[species] if first else sums.at_step_start[species]
    b = sums.totals[species] if last else sums.at_step_start[species]
    return min(a, b), max(a, b)


@inline
def bound_totals(run: Run) -> None:
    sums = run.sums
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        total = sums.totals[species]
        room = np.floor(_RANGE_SHARE * total + _RANGE_ROUNDING)
        sums.lows[species], sums.highs[species] = total - room, total + room


@inline
def change_pool(run: Run, species: int, change: float) -> None:
    run.sums.pending[species] += change
    run.totals[species] += change


@inline
def _has_mean_field(run: Run) -> bool:
    size = 0
    for species in short_range(run.grid.species):
        size += run.partition.sizes[species]
    return size > 0


def begin_following(run: Run) -> None:
    """Before single events, or between steps."""
    network, sums = run.network, run.sums
    for index in short_range(network.summed_count):
        sums.hidden[network.summed[index]] = 0.0
    call(run.kernels.find_totals, (run, 0))
    for index in short_range(network.summed_count):
        species = network.summed[index]
        total = sums.at_first_event[species] = sums.totals[species]
        sums.shifts[species], sums.moved[species] = total - run.totals[species], 0.0
        if not sums.lows[species] <= total <= sums.highs[species]:
            run.events.are_stale = True


@inline
def take_up_totals(run: Run) -> None:
    """After many changes at once."""
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        run.sums.totals[species] = run.totals[species] + run.sums.shifts[species]


def follow_totals(run: Run) -> bool:
    """After a single event. Returns whether the events must end."""
    sums, scale, must_end = run.sums, run.options.step_scale, False
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        total = run.totals[species] + sums.shifts[species]
        change = sums.hidden[species] = total - sums.totals[species]
        sums.totals[species] = total
        sums.moved[species] += abs(change)
        if not sums.lows[species] <= total <= sums.highs[species]:
            run.events.are_stale = must_end = True
        if abs(change) > 0.5 and run.guards.are_up and _has_mean_field(run):
            is_small = _MOVED_PER_STEP * scale * total < _FEWEST_PER_STEP
            must_end |= is_small or sums.moved[species] > _MOVED_AT_MOST * scale * total
    return must_end


def end_following(run: Run) -> None:
    """After the single events of a hybrid step: what its second half sees, and how long the next step may be."""
    sums, step = run.sums, run.step
    sums.recent_time = _MEMORY * sums.recent_time + (run.t - step.start)
    for index in short_range(run.network.summed_count):
        species = run.network.summed[index]
        if run.t >= run.goal:
            sums.hidden[species] = 0.0
        elif run.integrator.t == step.start:
            # The first half was taken back, so the second must stand for the whole step.
            sums.hidden[species] += 0.5 * (sums.totals[species] - sums.hidden[species] - sums.at_first_event[species])
        moved = sums.recently_moved[species] = _MEMORY * sums.recently_moved[species] + sums.moved[species]
        planned = _MOVED_PER_STEP * run.options.step_scale * sums.totals[species]
        if moved > 0.5 and planned >= _FEWEST_PER_STEP and _has_mean_field(run):
            step.event_limit = min(step.event_limit, sums.recent_time * planned / moved)
