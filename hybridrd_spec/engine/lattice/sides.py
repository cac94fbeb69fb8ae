"""A *moving* cell is held at a count that changes in time.

The mean field gives it its value at every stage. While single events run, it holds the most that it reaches in their
window of time, so that all bounds are true; a trial that reads it is shown the value at the trial's own time.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.tokens import mark_occupied
from hybridrd_spec.engine.jit.language import ONE, call, inline, short_range
from hybridrd_spec.engine.lattice.flags import SHOWN_MEAN_FIELD
from hybridrd_spec.engine.network.laws import law_at, law_between
from hybridrd_spec.engine.numerics.basics import quotient
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_MOVING_CELL_WORK = 2


# What the moving cells of a box are to show.
SHOW_VALUES = 0
SHOW_BOUNDS = 1  # takes the values back
SHOW_RANGES = 2  # in the arguments of a law


@inline
def has_moving_cell(run: Run, box: int) -> bool:
    return run.values.moving_count > 0 and bool(run.values.moving_boxes[box >> 6] >> (int(box) & 63) & ONE)


@inline
def show_moving_cells(run: Run, box: int, showing: int) -> None:
    if has_moving_cell(run, box):
        call(run.kernels.show_sides, (run, box, showing))


@inline
def held_count(run: Run, cell: int) -> float:
    """Now, while single events run."""
    if not (run.values.moving_count and run.values.side_laws[cell]):
        return run.counts[cell]
    return law_at(run, cell - quotient(cell, run.grid.boxes) * run.grid.boxes, -run.values.side_laws[cell], run.t)


@inline
def set_moving_cells(run: Run, source: int, t: float) -> Status:
    """In the set of counts that begins at `source`."""
    if not run.kernels.move_sides:
        return Status.DONE
    run.laws.start = t
    return call(run.kernels.move_sides, (run, source))


@inline
def held_range(run: Run, cell: int, box: int) -> Interval:
    low, high = law_between(run, box, -run.values.side_laws[cell], run.events.window_start, run.events.window_end)
    return max(low, 0.0), max(high, 0.0)


def move_sides(run: Run, source: int) -> Status:
    """Takes the time in `Laws.start`."""
    values, t, status = run.values, run.laws.start, Status.DONE
    for index in short_range(values.moving_count):
        cell = values.moving_cells[index]
        species = quotient(cell, run.grid.boxes)
        value = run.counts[source + cell] = law_at(run, cell - species * run.grid.boxes, -values.side_laws[cell], t)
        is_shown = value >= values.thresholds[species] or value != np.floor(value)
        run.flags[cell] = run.flags[cell] & ~SHOWN_MEAN_FIELD | SHOWN_MEAN_FIELD * is_shown
        if not (abs(value) < math.inf and (value >= 0.0 or run.network.is_field[species])):
            run.events.failed_box, run.events.failed_time, status = cell, t, Status.BAD_SIDE
    run.work += _MOVING_CELL_WORK * values.moving_count
    return status


def bound_sides(run: Run) -> Status:
    """For the window that has just been opened. Also sets `Events.side_slack`."""
    values, events = run.values, run.events
    events.side_slack = 0.0
    for index in short_range(values.moving_count):
        cell = values.moving_cells[index]
        species = quotient(cell, run.grid.boxes)
        box = cell - species * run.grid.boxes
        if run.network.is_field[species]:
            continue
        if not 0.0 <= law_at(run, box, -values.side_laws[cell], run.t) < math.inf:
            events.failed_box, events.failed_time = cell, run.t
            return Status.BAD_SIDE
        low, run.counts[cell] = held_range(run, cell, box)
        events.side_slack += (run.counts[cell] - low) * (run.transport.top_rates[species] + 1.0 / run.options.t_end)
        mark_occupied(run, box)
    run.work += 2 * _MOVING_CELL_WORK * values.moving_count
    return Status.DONE


def show_sides(run: Run, box: int, showing: int) -> Status:
    for species in short_range(run.grid.species):
        cell = species * run.grid.boxes + box
        if not run.values.side_laws[cell] or run.network.is_field[species]:
            continue
        if showing == SHOW_VALUES:
            run.events.side_bounds[species] = run.counts[cell]
            run.counts[cell] = max(law_at(run, box, -run.values.side_laws[cell], run.t), 0.0)
        elif showing == SHOW_BOUNDS:
            run.counts[cell] = run.events.side_bounds[species]
        else:
            run.laws.lows[species], run.laws.highs[species] = held_range(run, cell, box)
    return Status.DONE
