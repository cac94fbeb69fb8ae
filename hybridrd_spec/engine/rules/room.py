"""Whole particles never enter a full box. Where counts are fractions, they must not overfill one either.

A box has no room for an amount if that would bring the rate into it to zero, while an empty box could be entered.
"""

import math

from hybridrd_spec.engine.exact.tokens import raise_signal
from hybridrd_spec.engine.jit.language import ONE, inline, short_range, view
from hybridrd_spec.engine.lattice.flags import FLOWS_SHIFT, FREE, MEAN_FIELD
from hybridrd_spec.engine.rules.calls import ANY_FACE, has_room_for
from hybridrd_spec.engine.rules.one_face import box_beyond, checked_rate, load_face, load_face_now, loaded_rate
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_ROOM_WORK = 3


@inline
def _is_leaving(run: Run, species: int, cell: int) -> bool:
    return (run.flags[cell] & MEAN_FIELD) != 0 and run.counts[cell] < run.partition.levels[species]


def _judge_room(run: Run, species: int, box: int, direction: int, is_rounding: bool) -> Status:
    """TRIAL_LEFT_OPEN if no particle could come through this face in any case."""
    reads, arguments = run.rules.reads, run.hopping.arguments
    entered, other = view(arguments, run.grid.species), box_beyond(run, species, box, direction)
    if other == box:  # an open side
        return Status.TRIAL_LEFT_OPEN
    load_face(run, species, other, direction ^ 1, 0, 0)
    for index in short_range(reads.starts[species], reads.starts[species + 1] if is_rounding else 0):
        read = reads.items[index]
        # One that is yet to be rounded in the same partition will give way in its turn.
        if read != species and _is_leaving(run, read, read * run.grid.boxes + box):
            entered[read] = math.floor(entered[read])
    arguments[species] = max(arguments[species], 1.0)
    entered[species] += run.hopping.level
    run.work += _ROOM_WORK
    if loaded_rate(run, species, other, direction ^ 1, 0, False)[0] > 0.0:
        return Status.DONE
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        if not run.network.is_field[reads.items[index]]:
            entered[reads.items[index]] = 0.0
    return (
        Status.REFUSED if loaded_rate(run, species, other, direction ^ 1, 0, False)[0] > 0.0 else Status.TRIAL_LEFT_OPEN
    )


def find_room(run: Run, species: int, box: int, direction: int) -> Status:
    """DONE if there is room for `Hopping.level`."""
    flag = int(run.flags[species * run.grid.boxes + box])
    is_inner = direction != ANY_FACE and box_beyond(run, species, box, direction) != box
    faces = 1 << direction if is_inner else flag | flag >> FLOWS_SHIFT
    is_rounding = direction == ANY_FACE and not flag & MEAN_FIELD
    run.hopping.t = run.t
    for face in short_range(run.grid.directions):
        status = _judge_room(run, species, box, face, is_rounding) if faces >> face & 1 else Status.TRIAL_LEFT_OPEN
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
    has_fractions = bool(run.partition.union[other >> 6] >> (int(other) & 63) & ONE)
    if has_fractions and other != box and run.flags[species * run.grid.boxes + other] & FREE:
        return Status.DONE if has_room_for(run, species, other, direction ^ 1, 1.0) else Status.REFUSED
    return Status.DONE
