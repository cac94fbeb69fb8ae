"""Rounding the boxes that turn stochastic, and what becomes of the remainders. None is ever dropped.

A remainder goes to the mean-field boxes of its connected part, or waits there for the next rounding. If the species
hardly moves, that would spread it faster than its hops do, so the remainder stays in its box instead.
"""

import numpy as np

from hybridrd_spec.engine.jit.language import NO_BITS, ONE, inline, lowest_bit, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.bitmaps import part_of
from hybridrd_spec.engine.numerics.basics import fill
from hybridrd_spec.engine.numerics.random import uniform
from hybridrd_spec.engine.rules.calls import ANY_FACE, can_fill, has_room_for
from hybridrd_spec.engine.state import Run

NO_PHASE = -1.0
_MOST_RECIPIENTS = 4096  # a larger mean-field domain is left to rest when a remainder is shared out
_LEAST_TO_SETTLE = 2.0  # particles, with the remainder
_MOST_CARRY = 2.0  # particles that wait because boxes are full; beyond that, keeping the mass comes first
_NO_CARRY = 1e-9  # particles; less than this is round-off


@inline
def _may_pass_on(run: Run, species: int) -> bool:
    """Each box may pass on one remainder, and one more for each hop that a crowded box would have made by now."""
    hops = run.values.crowds[species] * run.transport.top_rates[species] * (run.t - run.options.t_start)
    allowed = run.values.free_boxes[species] * (1.0 + hops)
    return run.transport.top_rates[species] > 0.0 and run.remainders.passed_on[species] < allowed


@inline
def _next_phase(run: Run, fraction: float) -> float:
    """A uniform number. Those of one partition are spaced by the fractions, so the roundings nearly cancel."""
    remainders = run.remainders
    phase = uniform(run.stream) if remainders.phase == NO_PHASE else remainders.phase
    remainders.phase = phase + fraction - (phase + fraction >= 1.0)
    return phase


@inline
def _goes_up_in_turn(run: Run, part: int, fraction: float, phase: float, has_room: bool) -> bool:
    """Systematic sampling, which keeps the carry below one particle."""
    carry, offsets = run.remainders.carry, run.remainders.offsets
    if abs(carry[part]) < _NO_CARRY:
        offsets[part] = phase
    carry[part] += fraction
    goes_up = carry[part] + offsets[part] >= 1.0 and (has_room or carry[part] >= _MOST_CARRY)
    carry[part] -= goes_up
    return goes_up


def round_box(run: Run, species: int, box: int) -> None:
    """Round up with a probability equal to the fraction, unless that would overfill the box."""
    remainders, cell = run.remainders, species * run.grid.boxes + box
    whole = np.floor(run.counts[cell])
    fraction = run.counts[cell] - whole
    if fraction == 0.0:
        return
    phase, has_room = _next_phase(run, fraction), has_room_for(run, species, box, ANY_FACE, 1.0 - fraction)
    if _may_pass_on(run, species):
        goes_up = _goes_up_in_turn(run, part_of(run, species, box), fraction, phase, has_room)
        remainders.passed_on[species] += 1.0
    else:
        goes_up = phase + fraction >= 1.0 and has_room
        remainders.kept[cell] += fraction - goes_up
        remainders.is_owed[species] = 1
    run.counts[cell] = whole + goes_up


def short_of_level(run: Run, species: int, word: int, boxes: Word) -> Word:
    """Those of some boxes that reach the threshold only because they were rounded up.

    If these rejoined the mean field, debts would be collected sooner than credits, and that would bias the mean.
    A box that is nearly empty could take a credit but pay no debt, so it waits too, whatever its threshold.
    """
    short = NO_BITS
    while boxes:
        bit = lowest_bit(boxes)
        boxes &= boxes - ONE
        cell = species * run.grid.boxes + word * 64 + bit
        owed = run.remainders.kept[cell] + run.remainders.carry[part_of(run, species, word * 64 + bit)]
        level = max(run.partition.levels[species], _LEAST_TO_SETTLE * (abs(owed) >= _NO_CARRY))
        short |= np.uint64(run.counts[cell] + owed < level - _NO_CARRY) << bit
    return short


@inline
def take_back_remainder(run: Run, cell: int) -> None:
    """For a cell that rejoins the mean field."""
    kept = run.remainders.kept
    change = max(kept[cell], -run.counts[cell])
    run.counts[cell] += change
    kept[cell] -= change


def forget_remainders(run: Run, species: int) -> None:
    """For a species whose counts have been set anew."""
    remainders, first_part = run.remainders, run.transport.first_part
    if remainders.is_owed[species]:
        fill(view(remainders.kept, species * run.grid.boxes), run.grid.boxes, 0.0)
    fill(view(remainders.carry, first_part[species]), first_part[species + 1] - first_part[species], 0.0)
    remainders.is_owed[species], remainders.passed_on[species] = 0, 0.0


@inline
def _can_take_carry(run: Run, species: int, box: int) -> bool:
    if not can_fill(run, species):
        return True
    carry = run.remainders.carry[part_of(run, species, box)]
    return not 0.0 < carry < 1.0 or has_room_for(run, species, box, ANY_FACE, carry)


def _share_carry(run: Run, species: int, everywhere: bool) -> bool:
    """Give the carries to mean-field boxes in proportion to their counts. Returns whether any is left."""
    activity, carry, weights = run.activity, run.remainders.carry, run.remainders.weights
    counts, domain = view(run.counts, species * run.grid.boxes), view(run.partition.domains, species * run.grid.words)
    first, end = run.transport.first_part[species], run.transport.first_part[species + 1]
    is_owed, takers = False, run.partition.takers
    for part in range(first, end):
        weights[part] = 0.0
        is_owed |= carry[part] != 0.0
    if not is_owed:
        return False
    for word in range(activity.first_word, activity.end_word):
        boxes = takers[word] = domain[word] if everywhere else domain[word] & activity.occupied[word]
        while boxes:
            box = word * 64 + lowest_bit(boxes)
            boxes &= boxes - ONE
            if _can_take_carry(run, species, box):
                weights[part_of(run, species, box)] += counts[box]
            else:
                takers[word] ^= ONE << (int(box) & 63)
    is_owed = False
    for part in range(first, end):
        if weights[part] + carry[part] > 0.0 and weights[part] > 0.0:
            weights[part], carry[part] = carry[part] / weights[part], 0.0
        else:
            is_owed |= carry[part] != 0.0
            weights[part] = 0.0
    for word in range(activity.first_word, activity.end_word):
        boxes, changed = takers[word], NO_BITS
        while boxes:
            bit = lowest_bit(boxes)
            boxes &= boxes - ONE
            share = weights[part_of(run, species, word * 64 + bit)]
            counts[word * 64 + bit] *= 1.0 + share
            changed |= np.uint64(share != 0.0) << bit
        activity.unsettled[word] |= changed
    return is_owed


@inline
def pass_on_remainders(run: Run, species: int) -> None:
    size = run.partition.sizes[species]
    if not size or (_share_carry(run, species, size <= _MOST_RECIPIENTS) and _share_carry(run, species, True)):
        run.remainders.is_owed[species] = 1
