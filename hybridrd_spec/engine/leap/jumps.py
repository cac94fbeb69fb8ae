"""On a plain lattice, a particle makes all the hops of a step in one *jump*, which is drawn from a table.

A lattice is plain for a species that fills it, hops alike everywhere, and meets only reflecting or periodic sides. The
axes are then independent. With H hops expected along one, the odds of a jump by k are exp(-H) I_k(H).
"""

import numpy as np

from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, short_range, view
from hybridrd_spec.engine.jit.record import Bytes, Floats, Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import ODDS_ROW
from hybridrd_spec.engine.leap.state import JUMP_BITS, JUMP_ROW, LONGEST_JUMP, MOST_JUMPING
from hybridrd_spec.engine.numerics.basics import fill, quotient
from hybridrd_spec.engine.numerics.random import as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.state import Run

_JUMPS_PER_WORD = 64 // JUMP_BITS
_TABLE_SIZE = 1 << JUMP_BITS
_LEFT_OUT = 255  # an entry that stands for the odds which whole entries cannot; the others are a jump + LONGEST_JUMP
_TABLE_WORK = 100
DRAWN_ROW = 64 * MOST_JUMPING + _JUMPS_PER_WORD


@inline
def can_jump(run: Run, species: int) -> bool:
    fills_lattice = run.values.free_boxes[species] == run.grid.row_count * run.grid.row_length
    return fills_lattice and not (run.transport.has_uneven_hops or run.values.has_open_sides[species])


def fill_jump_table(table: Bytes, remainders: Floats, hops: float) -> None:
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
        entries = _TABLE_SIZE * remainders[code] / total
        fill(view(table, used), int(entries), code)
        used, left_out = used + int(entries), left_out + entries - int(entries)
        remainders[code] = left_out
    fill(view(table, used), _TABLE_SIZE - used, _LEFT_OUT)


def prepare_jumps(run: Run, species: int, length: float, is_half: bool) -> int:
    """Returns the number of the first axis's table."""
    jumps, first = run.leap.jumps, (2 * species + is_half) * MODEL.dimensions
    for axis in short_range(MODEL.dimensions):
        hops, number = 2.0 * length * run.transport.face_tops[species * ODDS_ROW + 2 * axis], first + axis
        # Equal steps differ by rounding errors, which single precision hides.
        hops = np.float64(np.float32(hops))
        if jumps.hops[number] != hops:
            jumps.hops[number] = hops
            fill_jump_table(view(jumps.tables, number << JUMP_BITS), view(jumps.remainders, number * JUMP_ROW), hops)
    run.work += _TABLE_WORK
    return first


def _left_out_jump(remainders: Floats, fraction: float) -> int:
    level, low, high = fraction * remainders[2 * LONGEST_JUMP], 0, 2 * LONGEST_JUMP
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if level < remainders[middle] else (middle + 1, high)
    return low


def _draw_jumps(run: Run, number: int, drawn: Bytes, size: int) -> None:
    jumps, state = run.leap.jumps, load_stream(run.stream)
    table = view(jumps.tables, number << JUMP_BITS)
    for first in short_range(0, size, _JUMPS_PER_WORD):
        word, state = next_bits(state)
        for index in short_range(_JUMPS_PER_WORD):
            code = drawn[first + index] = table[np.int64(word >> index * JUMP_BITS) & _TABLE_SIZE - 1]
            if code == _LEFT_OUT:
                bits, state = next_bits(state)
                drawn[first + index] = _left_out_jump(view(jumps.remainders, number * JUMP_ROW), as_fraction(bits))
    store_stream(run.stream, state)


@inline
def _fold_places(run: Run, box: int) -> tuple[int, int, int]:
    """Where each axis's jumps from a box begin in `Jumps.folds`."""
    starts, offsets, x, y, z = run.leap.jumps.fold_starts, run.grid.offsets, box - run.grid.rows[0], 0, 0
    if MODEL.dimensions > 1:
        rest, x = x, quotient(x, offsets[1])
        y = rest - x * offsets[1]
        if MODEL.dimensions > 2:
            rest, y = y, quotient(y, offsets[3])
            z = starts[2] + rest - y * offsets[3]
        y += starts[1]
    return x, y, z


def jump_cells(run: Run, species: int, word: int, boxes: Word, particles: int, first_table: int) -> None:
    """Empty some cells of a word, which hold so many particles in all, into the arrivals."""
    leap, origin, done = run.leap, run.grid.rows[0], 0
    drawn, folds, arrivals, reached = leap.jumps.drawn, leap.jumps.folds, leap.arrivals, leap.reached
    counts = view(run.counts, species * run.grid.boxes)
    for axis in short_range(MODEL.dimensions):
        _draw_jumps(run, first_table + axis, view(drawn, axis * DRAWN_ROW), particles)
    while boxes:
        box = word * 64 + lowest_bit(boxes)
        boxes &= boxes - ONE
        x, y, z = _fold_places(run, box)
        end, counts[box] = done + int(counts[box]), 0.0
        for index in short_range(done, end):
            target = origin + folds[x + drawn[index]]
            if MODEL.dimensions > 2:
                target += folds[z + drawn[2 * DRAWN_ROW + index]]
            if MODEL.dimensions > 1:
                target += folds[y + drawn[DRAWN_ROW + index]]
            arrivals[target] += 1
            reached[target >> 6] = 1
        done = end
