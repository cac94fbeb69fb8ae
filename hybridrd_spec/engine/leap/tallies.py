"""Short jumps on a well-filled line are tallied in a few machine words, which is faster than one by one.

A *tally* has four bits for each jump from -7 to 7. Its last four count the particles whose jump the table left out.
The tallies of a box are added to a window of bytes, which slides along the line and sheds the arrivals of one box at
each move. The window is two words, for the even and the odd places.
"""

import numpy as np

from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, short_range, view
from hybridrd_spec.engine.jit.record import Bytes, Word
from hybridrd_spec.engine.leap.jumps import LEFT_OUT, fill_jump_table, is_table_stale, left_out_jump
from hybridrd_spec.engine.leap.rounds import add_arrivals
from hybridrd_spec.engine.leap.state import JUMP_BITS, JUMP_ROW, JUMPS_PER_WORD, LONGEST_JUMP, TABLE_SIZE
from hybridrd_spec.engine.numerics.random import StreamValue, load_stream, next_bits, store_stream, uniform
from hybridrd_spec.engine.state import Run

_MOST_TALLIED_HOPS = 12.0  # 3 % of the jumps are then too long
_REACH = 7
_TALLY_BITS = 4
_LEFT_OUT_SHIFT = _TALLY_BITS * (2 * _REACH + 1)
_WORDS_PER_TALLY = 2
_WORDS_PER_FULL_TALLY = 3  # four bits hold their particles
_FULL_TALLIES_ABOVE = 20  # particles; for fewer, the processor would often mispredict the choice
_LOW_HALVES = np.uint64(0x0F0F0F0F0F0F0F0F)  # of each byte
_BYTE = np.uint64(0xFF)
_MOST_IN_ONE_PASS = 128  # particles of a box; the odds that 256 then land in one are below 10^-23


@inline
def can_tally(run: Run, hops: float) -> bool:
    return run.grid.directions == 2 and hops <= _MOST_TALLIED_HOPS


def prepare_tallies(run: Run, number: int, hops: float) -> None:
    """An entry of this table is the shift of its jump's bits in a tally."""
    if is_table_stale(run, number, hops):
        jumps = run.leap.jumps
        table = view(jumps.tables, number << JUMP_BITS)
        fill_jump_table(table, view(jumps.remainders, number * JUMP_ROW), jumps.hops[number], _REACH)
        for index in range(TABLE_SIZE):
            code = int(table[index])
            table[index] = _LEFT_OUT_SHIFT if code == LEFT_OUT else _TALLY_BITS * (code - LONGEST_JUMP + _REACH)


@inline
def _tally_of_bits(table: Bytes, word: Word) -> Word:
    tally = NO_BITS
    for index in range(JUMPS_PER_WORD):
        tally += ONE << table[np.int64(word >> index * JUMP_BITS) & TABLE_SIZE - 1]
    return tally


@inline
def _tally_of_word(table: Bytes, particles: int, state: StreamValue) -> tuple[Word, StreamValue]:
    """Of as many of these particles as one random word serves. Its spare places hit entry 0, and are taken off."""
    word, state = next_bits(state)
    used = max(min(particles, JUMPS_PER_WORD), 0)
    word &= (ONE << used * JUMP_BITS) - ONE
    return _tally_of_bits(table, word) - (np.uint64(JUMPS_PER_WORD - used) << table[0]), state


@inline
def _next_tally(table: Bytes, particles: int, state: StreamValue) -> tuple[Word, int, StreamValue]:
    """Of some of these particles; and how many are left."""
    tally = NO_BITS
    if particles > _FULL_TALLIES_ABOVE:
        for _ in range(_WORDS_PER_FULL_TALLY):
            word, state = next_bits(state)
            tally += _tally_of_bits(table, word)
        return tally, particles - _WORDS_PER_FULL_TALLY * JUMPS_PER_WORD, state
    for _ in range(_WORDS_PER_TALLY):
        more, state = _tally_of_word(table, particles, state)
        tally, particles = tally + more, particles - JUMPS_PER_WORD
    return tally, particles, state


def _land_left_out(run: Run, number: int, place: int, particles: int) -> None:
    jumps = run.leap.jumps
    for _ in short_range(particles):
        code = left_out_jump(view(jumps.remainders, number * JUMP_ROW), uniform(run.stream))
        add_arrivals(run, run.grid.rows[0] + jumps.folds[place + code], 1)


def _tally_pass(run: Run, species: int, word: int, boxes: Word, number: int) -> Word:
    """Returns the boxes that still have particles."""
    leap, origin, state = run.leap, run.grid.rows[0], load_stream(run.stream)
    counts, table = view(run.counts, species * run.grid.boxes + word * 64), view(leap.jumps.tables, number << JUMP_BITS)
    place, arrivals, reached = word * 64 - origin, leap.arrivals, leap.reached
    folds, bit = view(leap.jumps.folds, place + LONGEST_JUMP - _REACH), 0
    even = odd = unfinished = NO_BITS
    while boxes | even | odd:
        if boxes & ONE:
            particles, counts[bit] = int(counts[bit]), 0.0
            if particles > _MOST_IN_ONE_PASS:
                particles, counts[bit] = _MOST_IN_ONE_PASS, particles - _MOST_IN_ONE_PASS
                unfinished |= ONE << bit
            while particles > 0:
                tally, particles, state = _next_tally(table, particles, state)
                if tally >> _LEFT_OUT_SHIFT:
                    store_stream(run.stream, state)
                    _land_left_out(run, number, place + bit, int(np.int64(tally >> _LEFT_OUT_SHIFT)))
                    tally, state = tally & (ONE << _LEFT_OUT_SHIFT) - ONE, load_stream(run.stream)
                even, odd = even + (tally & _LOW_HALVES), odd + (tally >> _TALLY_BITS & _LOW_HALVES)
        target = origin + folds[bit]
        arrivals[target] += np.int64(even & _BYTE)
        reached[target >> 6] = 1
        boxes, even, odd, bit = boxes >> 1, odd, even >> 8, bit + 1
    store_stream(run.stream, state)
    return unfinished


def tally_all(run: Run, species: int, word: int, boxes: Word, number: int) -> None:
    """Empty some cells of a word into the arrivals, by the table of this number."""
    while boxes:
        boxes = _tally_pass(run, species, word, boxes, number)
