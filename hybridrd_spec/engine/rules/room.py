"""Whole particles never enter a full box. Where counts are fractions, they must not overfill one either.

A box has no room for an amount if that would bring the rate into it to zero, while an empty box could be entered.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.tokens import raise_signal
from hybridrd_spec.engine.jit.language import inline, short_range, view
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, FREE, MEAN_FIELD
from hybridrd_spec.engine.rules.calls import ALMOST_ALL, ANY_FACE, has_room_for, may_hold_fractions
from hybridrd_spec.engine.rules.one_face import (
    FACE_WORK,
    box_beyond,
    checked_rate,
    load_face,
    load_face_now,
    loaded_rate,
)
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def _is_leaving(run: Run, species: int, cell: int) -> bool:
    return (run.flags[cell] & MEAN_FIELD) != 0 and run.counts[cell] < run.partition.levels[species]


def _is_open_at(run: Run, species: int, box: int, direction: int, added: float) -> bool:
    """At the arguments that are loaded, with so much more in the box entered."""
    entered, place = run.hopping.arguments, run.grid.species + species
    count = entered[place]
    entered[place] = count + added
    is_open = loaded_rate(run, species, box, direction, 0, False)[0] > 0.0
    entered[place] = count
    run.work += FACE_WORK
    return is_open


def _judge_room(run: Run, species: int, box: int, source: int, direction: int, is_rounding: bool) -> Status:
    """For a hop from `source`, as if it entered the box. TRIAL_LEFT_OPEN if it could not happen in any case."""
    reads, arguments, level = run.rules.reads, run.hopping.arguments, run.hopping.level
    entered, first, end = view(arguments, run.grid.species), reads.starts[species], reads.starts[species + 1]
    load_face(run, species, source, direction, 0, 0)
    arguments[species] = max(arguments[species], 1.0)
    for index in short_range(first, end):
        read = reads.items[index]
        entered[read] = run.counts[read * run.grid.boxes + box]
        # One that is yet to be rounded in the same partition will give way in its turn.
        if is_rounding and read != species and _is_leaving(run, read, read * run.grid.boxes + box):
            entered[read] = np.floor(entered[read])
    if _is_open_at(run, species, source, direction, level):
        return Status.DONE
    # A rule such as max(0, A - to(A)) turns only those away that come from a box with fewer.
    own, arguments[species] = arguments[species], entered[species] + 2.0 * level
    if arguments[species] > own and _is_open_at(run, species, source, direction, level):
        return Status.DONE
    arguments[species] = own
    for index in short_range(first, end):
        if not run.network.is_field[reads.items[index]]:
            entered[reads.items[index]] = np.floor(entered[reads.items[index]])
    if _is_open_at(run, species, source, direction, 0.0):
        # A rule such as to(A) == 0 closes between two whole counts, and so cannot tell whether a fraction fits.
        return Status.REFUSED if _is_open_at(run, species, source, direction, min(level, ALMOST_ALL)) else Status.DONE
    for index in short_range(first, end):
        if not run.network.is_field[reads.items[index]]:
            entered[reads.items[index]] = 0.0
    return Status.REFUSED if _is_open_at(run, species, source, direction, 0.0) else Status.TRIAL_LEFT_OPEN


def find_room(run: Run, species: int, box: int, direction: int) -> Status:
    """DONE if there is room for `Hopping.level`. The first face that can tell decides, from the given one on."""
    flag = int(run.flags[species * run.grid.boxes + box])
    is_rounding = direction == ANY_FACE and not flag & MEAN_FIELD
    run.hopping.t = run.t
    for turn in short_range(run.grid.directions):
        face = (max(direction, 0) + turn) % run.grid.directions
        other = box_beyond(run, species, box, face)
        if (flag | flag >> FLOWS_SHIFT) >> face & 1 and other != box:
            status = _judge_room(run, species, box, other, face ^ 1, is_rounding)
            if status == Status.TRIAL_LEFT_OPEN:  # noise also moves mass against a one-way rule
                status = _judge_room(run, species, box, box, face, is_rounding)
            if status != Status.TRIAL_LEFT_OPEN:
                return status
    return Status.DONE


def try_rule(run: Run, species: int, box: int, direction: int) -> Status:
    """DONE if `Hopping.level` is below the rate, and there is room."""
    load_face_now(run, species, box, direction)
    rate, other = checked_rate(run, species, box, direction, True), box_beyond(run, species, box, direction)
    if math.isnan(rate):
        raise_signal(run, Status.BAD_HOP)
    if not run.hopping.level < rate:
        return Status.REFUSED
    if may_hold_fractions(run, other) and other != box and run.flags[species * run.grid.boxes + other] & FREE:
        return Status.DONE if has_room_for(run, species, other, direction ^ 1, 1.0) else Status.REFUSED
    return Status.DONE
