"""On a plain lattice, a particle makes all the hops of a step in one *jump*, which is drawn from a table.

A lattice is plain for a species that fills it, hops alike everywhere, and meets only reflecting or periodic sides. The
axes are then independent. With H hops expected along one, the odds of a jump by k are exp(-H) I_k(H).
"""

import numpy as np

from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, short_range, view
from hybridrd_spec.engine.jit.record import Bytes, Floats, Int32s, Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import ODDS_ROW
from hybridrd_spec.engine.leap.state import JUMP_BITS, JUMP_ROW, JUMPS_PER_WORD, LONGEST_JUMP, MOST_JUMPING, TABLE_SIZE
from hybridrd_spec.engine.numerics.basics import fill, quotient
from hybridrd_spec.engine.numerics.random import load_stream, next_bits, store_stream, uniform
from hybridrd_spec.engine.state import Run

LEFT_OUT = 255  # an entry that stands for the odds which whole entries cannot; the others are a jump + LONGEST_JUMP
_BLIND_PLACES = 8
LONGEST_LINE = 64 * MOST_JUMPING + _BLIND_PLACES


@inline
def can_jump(run: Run, species: int) -> bool:
    fills_lattice = run.values.free_boxes[species] == run.grid.row_count * run.grid.row_length
    return fills_lattice and not (run.transport.has_uneven_hops or run.values.has_open_sides[species])


def fill_jump_table(table: Bytes, remainders: Floats, hops: float, reach: int) -> None:
    """Jumps beyond `reach` are left out wholly."""
    # The ratios of successive Bessel functions are stable from the top down.
    odds, ratio, total = view(remainders, LONGEST_JUMP), 0.0, 1.0
    for jump in short_range(LONGEST_JUMP, 0, -1):
        ratio = odds[jump] = hops / (2.0 * jump + hops * ratio)
    odds[0] = 1.0
    for jump in short_range(1, LONGEST_JUMP + 1):
        odds[jump] = remainders[LONGEST_JUMP - jump] = odds[jump] * odds[jump - 1]
        total += 2.0 * odds[jump]
    used, left_out = 0, 0.0
    for code in short_range(2 * LONGEST_JUMP + 1):
        share = TABLE_SIZE * remainders[code] / total
        entries = int(share) if abs(code - LONGEST_JUMP) <= reach else 0
        fill(view(table, used), entries, code)
        used, left_out = used + entries, left_out + (share - entries)
        remainders[code] = left_out
    fill(view(table, used), TABLE_SIZE - used, LEFT_OUT)


@inline
def is_table_stale(run: Run, number: int, hops: float) -> bool:
    """If so, the caller is to fill it for `Jumps.hops`."""
    # Equal steps differ by rounding errors, which single precision hides.
    hops = np.float64(np.float32(hops))
    is_stale, run.leap.jumps.hops[number] = run.leap.jumps.hops[number] != hops, hops
    return is_stale


def prepare_jumps(run: Run, species: int, length: float, first_table: int) -> None:
    jumps = run.leap.jumps
    for axis in short_range(MODEL.dimensions):
        number = first_table + axis
        if is_table_stale(run, number, 2.0 * length * run.transport.face_tops[species * ODDS_ROW + 2 * axis]):
            table, remainders = view(jumps.tables, number << JUMP_BITS), view(jumps.remainders, number * JUMP_ROW)
            fill_jump_table(table, remainders, jumps.hops[number], LONGEST_JUMP)


def left_out_jump(remainders: Floats, fraction: float) -> int:
    level, low, high = fraction * remainders[2 * LONGEST_JUMP], 0, 2 * LONGEST_JUMP
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if level < remainders[middle] else (middle + 1, high)
    return low


@inline
def _append_places(places: Int32s, first: int, end: int, place: int) -> None:
    # Writing too many is harmless, and a loop of fixed length has no branch to mispredict.
    for index in range(_BLIND_PLACES):
        places[first + index] = place
    for index in range(first + _BLIND_PLACES, end):
        places[index] = place


def line_up(run: Run, species: int, word: int, boxes: Word) -> int:
    """Empty some cells of a word into `Jumps.places`. Returns the number of their particles."""
    jumps, counts, size = run.leap.jumps, view(run.counts, species * run.grid.boxes), 0
    while boxes:
        box = word * 64 + lowest_bit(boxes)
        boxes &= boxes - ONE
        rest, end, counts[box] = box - run.grid.rows[0], size + int(counts[box]), 0.0
        for axis in range(MODEL.dimensions):
            stride = run.grid.offsets[2 * axis + 1]
            along = quotient(rest, stride) if axis < MODEL.dimensions - 1 else rest
            _append_places(view(jumps.places, axis * LONGEST_LINE), size, end, jumps.fold_starts[axis] + along)
            rest -= along * stride
        size = end
    return size


def _mend_left_out(run: Run, axis: int, table: int, first: int, word: Word) -> None:
    """Draw again for those of one random word's particles that hit an entry which was left out."""
    jumps = run.leap.jumps
    for index in short_range(first, first + JUMPS_PER_WORD):
        if view(jumps.tables, table << JUMP_BITS)[np.int64(word) & TABLE_SIZE - 1] == LEFT_OUT:
            folds = view(jumps.folds, jumps.places[axis * LONGEST_LINE + index])
            code = left_out_jump(view(jumps.remainders, table * JUMP_ROW), uniform(run.stream))
            jumps.targets[index] += folds[code] - folds[LEFT_OUT]
        word >>= JUMP_BITS


@inline
def _jump_along(run: Run, axis: int, number: int, size: int) -> None:
    jumps, state = run.leap.jumps, load_stream(run.stream)
    table, places = view(jumps.tables, number << JUMP_BITS), view(jumps.places, axis * LONGEST_LINE)
    folds, targets, origin = jumps.folds, jumps.targets, run.grid.rows[0]
    for first in short_range(0, size, JUMPS_PER_WORD):
        word, state = next_bits(state)
        codes = 0
        for index in range(JUMPS_PER_WORD):
            code = int(table[np.int64(word >> index * JUMP_BITS) & TABLE_SIZE - 1])
            along = folds[places[first + index] + code]
            targets[first + index], codes = along + (targets[first + index] if axis else origin), codes | code + 1
        if codes > LEFT_OUT:
            store_stream(run.stream, state)
            _mend_left_out(run, axis, number, first, word)
            state = load_stream(run.stream)
    store_stream(run.stream, state)


@inline
def _count_arrivals(run: Run, size: int) -> None:
    """Four at a time, since a processor may wait for the address of each store before it loads any more."""
    targets, arrivals, reached = run.leap.jumps.targets, run.leap.arrivals, run.leap.reached
    for first in short_range(0, size - 3, 4):
        for target in (targets[first], targets[first + 1], targets[first + 2], targets[first + 3]):
            arrivals[target] += 1
            reached[target >> 6] = 1
    for index in short_range(size & ~3, size):
        arrivals[targets[index]] += 1
        reached[targets[index] >> 6] = 1


def jump_all(run: Run, size: int, first_table: int) -> None:
    """Add the particles that are lined up to the arrivals."""
    _jump_along(run, 0, first_table, size)
    for axis in short_range(1, MODEL.dimensions):
        _jump_along(run, axis, first_table + axis, size)
    _count_arrivals(run, size)
