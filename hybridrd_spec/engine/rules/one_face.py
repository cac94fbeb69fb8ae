"""The rate through one face, whatever lies beyond it.

Beyond an open side, a species or field is 0 if that side absorbs it, and otherwise as it is in the last box.
"""

import math

from hybridrd_spec.engine.jit.language import call, inline, short_range, view
from hybridrd_spec.engine.lattice.faces import neighbour_of
from hybridrd_spec.engine.lattice.flags import BULK, MEAN_FIELD, ODDS_ROW, PINNED, WRAPS
from hybridrd_spec.engine.lattice.sides import held_count
from hybridrd_spec.engine.mean_field.slopes import overshoot_allowed
from hybridrd_spec.engine.network.validity import doubt_of_field
from hybridrd_spec.engine.numerics.basics import finite_or_zero
from hybridrd_spec.engine.rules.evaluation import arguments_start, drift_push, terms_start
from hybridrd_spec.engine.rules.fitting import fitted_ceiling, fitted_pair, is_valid_amount, leak_rate, usable
from hybridrd_spec.engine.rules.state import FITTED, LONGEST_STRETCH, Beyond
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method

FIRST_TERM, SECOND_TERM = LONGEST_STRETCH - 1, 2 * LONGEST_STRETCH - 1  # where `loaded_rate` leaves them
FACE_WORK = 3  # of loading a face and working its rate out
_DOUBT_OF_MEAN_FIELD = 1e-3  # of a count; a step may overshoot a limit such as K - N by less


@inline
def is_outside(flags: int) -> bool:
    """Of the ghost at an open side."""
    return (flags & (PINNED | BULK | WRAPS)) == PINNED


@inline
def side_at(run: Run, species: int, box: int, direction: int) -> int:
    """A member of `Beyond`. Inside the lattice it is KEEPS."""
    if is_outside(run.flags[species * run.grid.boxes + box + run.grid.offsets[direction]]):
        return int(run.rules.sides[species * ODDS_ROW + direction])
    return int(Beyond.KEEPS)


@inline
def box_beyond(run: Run, species: int, box: int, direction: int) -> int:
    """The box whose values a rule reads as those of the box entered."""
    if side_at(run, species, box, direction) != Beyond.KEEPS:
        return box
    first_cell = species * run.grid.boxes
    return neighbour_of(run, first_cell + box, direction) - first_cell


@inline
def position_beyond(run: Run, species: int, box: int, direction: int) -> int:
    """The same for its position and data."""
    is_mirrored = run.rules.kinds[species] & FITTED and side_at(run, species, box, direction) != Beyond.KEEPS
    return box if is_mirrored else box + run.grid.offsets[direction]


@inline
def is_empty_beyond(run: Run, species: int, read: int, side: int, direction: int) -> bool:
    """A `hop` rule sees none of its own particles at a leak either, or a full box could never lose one."""
    if side == Beyond.LEAKS and read == species and not run.rules.kinds[species] & FITTED:
        return True
    return side != Beyond.KEEPS and run.rules.sides[read * ODDS_ROW + direction] == Beyond.ABSORBS


def load_face(run: Run, species: int, box: int, direction: int, source: int, thread: int) -> None:
    """From the set of counts that begins at `source`."""
    reads, count, boxes = run.rules.reads, run.grid.species, run.grid.boxes
    arguments = view(run.hopping.arguments, arguments_start(run, thread))
    side, other = side_at(run, species, box, direction), box_beyond(run, species, box, direction)
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        arguments[read] = run.counts[source + read * boxes + box]
        is_empty = is_empty_beyond(run, species, read, side, direction)
        arguments[count + read] = 0.0 if is_empty else run.counts[source + read * boxes + other]
    for index in short_range(run.network.summed_count):
        arguments[2 * count + run.network.summed[index]] = run.sums.totals[run.network.summed[index]]


def load_face_now(run: Run, species: int, box: int, direction: int) -> None:
    """While single events run. A moving cell then holds a bound, and not its count."""
    load_face(run, species, box, direction, 0, 0)
    run.hopping.t = run.t
    reads, arguments, boxes = run.rules.reads, run.hopping.arguments, run.grid.boxes
    side, other = side_at(run, species, box, direction), box_beyond(run, species, box, direction)
    for index in short_range(reads.starts[species], reads.starts[species + 1] if run.values.moving_count else 0):
        read = reads.items[index]
        if not run.network.is_field[read]:
            arguments[read] = max(held_count(run, read * boxes + box), 0.0)
            if not is_empty_beyond(run, species, read, side, direction):
                arguments[run.grid.species + read] = max(held_count(run, read * boxes + other), 0.0)


def loaded_rate(run: Run, species: int, box: int, direction: int, thread: int, is_exact: bool) -> tuple[float, bool]:
    """Of one particle, at a thread's arguments; and whether its terms are valid. A rough rate is much faster."""
    rules, side = run.rules, side_at(run, species, box, direction)
    other = position_beyond(run, species, box, direction)
    call(run.kernels.evaluate_loaded, (run, species, box, other, direction, thread))
    terms = view(run.hopping.terms, terms_start(thread))
    first, second = terms[FIRST_TERM], terms[SECOND_TERM]
    out, back, is_valid = usable(first), usable(first if side == Beyond.LEAKS else second), is_valid_amount(first)
    if rules.kinds[species] & FITTED:
        push = finite_or_zero(second) + drift_push(run, species, box, direction)
        if is_exact:
            out, back = fitted_pair(first, push)
        else:
            out = fitted_ceiling(first, push)
            back = out - push
        out, back = out * rules.weights[direction], back * rules.weights[direction]
        is_valid &= abs(second) < math.inf
    if side == Beyond.LETS_DRIFT:
        return max(out - back, 0.0), is_valid
    if side == Beyond.LEAKS:
        leak = rules.leaks[direction * run.grid.cells + species * run.grid.boxes + box]
        return leak_rate(leak, rules.spacings[direction], out, back), is_valid
    return out, is_valid


def _doubt_of_value(run: Run, species: int, value: float, is_mean_field: bool) -> float:
    """By how much it may have passed a limit through no fault of the model."""
    if run.network.is_field[species]:
        return doubt_of_field(run, species)
    if is_mean_field:
        return _DOUBT_OF_MEAN_FIELD * value + overshoot_allowed(run)
    remainders = run.remainders
    is_hybrid = run.options.method == Method.HYBRID
    return 1.0 if is_hybrid and (remainders.is_owed[species] or remainders.passed_on[species]) else 0.0


@inline
def _load_doubt(run: Run, species: int, place: int, is_mean_field: bool) -> None:
    hopping, value = run.hopping, run.hopping.arguments[place]
    doubt = _doubt_of_value(run, species, value, is_mean_field)
    hopping.lows[place] = value - doubt if run.network.is_field[species] else max(value - doubt, 0.0)
    hopping.highs[place] = value + doubt


def is_excused(run: Run, species: int, box: int, direction: int) -> bool:
    """Follows a `loaded_rate` that was not valid. If that is no mere overshoot, the failure is noted."""
    hopping, reads, count = run.hopping, run.rules.reads, run.grid.species
    first, second = hopping.terms[FIRST_TERM], hopping.terms[SECOND_TERM]
    hopping.is_taxis_bad = is_valid_amount(first)
    hopping.failed_cell, hopping.failed_time = species * run.grid.boxes + box, hopping.t
    hopping.failed_value = second if hopping.is_taxis_bad else first
    if not -math.inf < first < 0.0:
        return False
    other = box_beyond(run, species, box, direction)
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        flags = view(run.flags, read * run.grid.boxes)
        _load_doubt(run, read, read, (flags[box] & MEAN_FIELD) != 0)
        _load_doubt(run, read, count + read, (flags[other] & MEAN_FIELD) != 0)
    for index in short_range(run.network.summed_count):
        summed = run.network.summed[index]
        _load_doubt(run, summed, 2 * count + summed, run.partition.sizes[summed] > 0)
    hopping.start = hopping.end = hopping.t
    call(run.kernels.evaluate_hop_range, (run, species, box, position_beyond(run, species, box, direction), direction))
    return hopping.first_high >= 0.0


@inline
def checked_rate(run: Run, species: int, box: int, direction: int, is_exact: bool) -> float:
    """At the arguments that are loaded. NaN if it is bad."""
    rate, is_valid = loaded_rate(run, species, box, direction, 0, is_exact)
    return rate if is_valid or is_excused(run, species, box, direction) else math.nan
