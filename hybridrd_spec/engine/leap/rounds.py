"""Moves particles on any lattice, exactly.

Every particle tries to hop at its species' top rate, so the number of its tries in a step is a Poisson number, wherever
it goes. In *round* k, those that have a k-th try make it. A crowd is divided among the faces by binomial numbers, and a
few particles walk to their end one by one.
"""

import math

from hybridrd_spec.engine.jit.language import ONE, inline, lowest_bit, pick, select, short_range, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.faces import hop_rate, neighbour_of
from hybridrd_spec.engine.lattice.flags import FREE, ODDS_ROW
from hybridrd_spec.engine.leap.draws import draw_binomial, draw_poisson
from hybridrd_spec.engine.leap.state import HOP_NUMBERS
from hybridrd_spec.engine.numerics.random import as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.state import Run

FEW_PER_FACE = 3  # particles; so few cost less one by one
_NEGLIGIBLE_ODDS = 1e-24  # also for 10^15 particles


def prepare_rounds(run: Run, species: int, hops: float) -> None:
    rounds, tails, last = run.leap.rounds, run.leap.rounds.tails, 0
    rounds.are_faces_alike = run.transport.face_shares != 0
    for axis in short_range(MODEL.dimensions):
        rounds.are_faces_alike &= run.transport.face_tops[species * ODDS_ROW + 2 * axis] > 0.0
    tails[0] = math.exp(-hops)
    while last < HOP_NUMBERS - 1 and (last < hops or tails[last] > _NEGLIGIBLE_ODDS):
        last += 1
        tails[last] = tails[last - 1] * hops / last
    tails[last + 1] = 0.0
    for number in short_range(last - 1, -1, -1):
        tails[number] += tails[number + 1]


@inline
def add_movers(run: Run, box: int, number: int) -> None:
    """To the next round."""
    rounds = run.leap.rounds
    place = rounds.next_half + box
    rounds.boxes[rounds.next_half + rounds.listed] = box
    rounds.listed += (rounds.movers[place] == 0) & (number > 0)
    rounds.movers[place] += number


@inline
def add_arrivals(run: Run, box: int, number: int) -> None:
    run.leap.arrivals[box] += number
    run.leap.reached[box >> 6] = 1


@inline
def _face_tried(run: Run, species: int, cell: int, bits: Word) -> int:
    """One beyond the last if the particle stays. The face may be closed."""
    directions, transport = 2 * MODEL.dimensions, run.transport
    if run.leap.rounds.are_faces_alike:
        return pick(bits, directions)
    level, face = as_fraction(bits) * transport.top_rates[species], 0
    for direction in short_range(directions):
        level -= hop_rate(run, species, cell, direction)
        face += level >= 0.0
    return face


def _walk_singly(run: Run, species: int, box: int, number: int, tries_made: int) -> None:
    tails, flags, state = run.leap.rounds.tails, run.flags, load_stream(run.stream)
    first_cell, directions = species * run.grid.boxes, 2 * MODEL.dimensions
    for _ in short_range(number):
        bits, state = next_bits(state)
        level, tries, cell = as_fraction(bits) * tails[tries_made], tries_made, first_cell + box
        flag = int(flags[cell])
        while tails[tries + 1] > level and flag & FREE:
            bits, state = next_bits(state)
            face, tries = _face_tried(run, species, cell, bits), tries + 1
            is_open = flag >> face & int(face < directions)
            cell += is_open * (neighbour_of(run, cell, min(face, directions - 1)) - cell)
            flag = int(flags[cell])
        if flag & FREE:
            add_arrivals(run, cell - first_cell, 1)
        else:
            run.totals[species] -= 1.0
    store_stream(run.stream, state)


@inline
def _cross_face(run: Run, species: int, cell: int, direction: int, number: int) -> None:
    target = neighbour_of(run, cell, direction)
    if run.flags[target] & FREE:
        add_movers(run, target - species * run.grid.boxes, number)
    else:
        run.totals[species] -= number


@inline
def _open_rate(run: Run, species: int, cell: int, direction: int) -> float:
    return select(run.flags[cell] >> direction & 1, hop_rate(run, species, cell, direction), 0.0)


@inline
def _divide_crowd(run: Run, species: int, box: int, trying: int) -> None:
    cell, rate_left = species * run.grid.boxes + box, run.transport.top_rates[species]
    for direction in short_range(2 * MODEL.dimensions):
        rate = _open_rate(run, species, cell, direction)
        if rate > 0.0:
            crossing = trying if rate >= rate_left else draw_binomial(run, trying, rate / rate_left)
            _cross_face(run, species, cell, direction, crossing)
            trying, rate_left = trying - crossing, rate_left - rate
    if trying:
        add_movers(run, box, trying)


def _play_round(run: Run, species: int, tries_made: int) -> None:
    """In two passes, so that the processor can work on several crowds at once."""
    rounds, crowds = run.leap.rounds, 0
    boxes, movers = view(rounds.boxes, rounds.next_half), view(rounds.movers, rounds.next_half)
    listed, rounds.listed, rounds.next_half = rounds.listed, 0, run.grid.boxes - rounds.next_half
    odds = rounds.tails[tries_made + 1] / rounds.tails[tries_made]
    for index in short_range(listed):
        box = int(boxes[index])
        number, movers[box] = movers[box], 0
        if number > FEW_PER_FACE * 2 * MODEL.dimensions:
            trying = movers[box] = draw_binomial(run, number, odds)
            add_arrivals(run, box, number - trying)
            boxes[crowds], crowds = box, crowds + 1
        else:
            _walk_singly(run, species, box, number, tries_made)
    for index in short_range(crowds):
        box = int(boxes[index])
        trying, movers[box] = movers[box], 0
        _divide_crowd(run, species, box, trying)


def _leave_held_cells(run: Run, species: int, odds: float) -> None:
    """A held cell has a Poisson number of particles in each round. Those that enter it are lost."""
    grid, values, share = run.grid, run.values, odds / run.transport.top_rates[species]
    for word in short_range(grid.domain_start, grid.domain_end):
        boxes = values.present[species * grid.words + word] & ~values.free[species * grid.words + word]
        while boxes:
            cell = species * grid.boxes + word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            for direction in short_range(2 * MODEL.dimensions):
                mean = run.counts[cell] * _open_rate(run, species, cell, direction) * share
                if mean > 0.0:
                    number = draw_poisson(run, mean)
                    run.totals[species] += number
                    _cross_face(run, species, cell, direction, number)


def run_rounds(run: Run, species: int) -> None:
    """Take the movers, and what held cells give, to the arrivals."""
    rounds, tries, is_held = run.leap.rounds, 0, run.values.is_held[species] != 0
    while rounds.listed or (is_held and rounds.tails[tries] > 0.0):
        _play_round(run, species, tries)
        tries += 1
        if is_held:
            _leave_held_cells(run, species, rounds.tails[tries])
