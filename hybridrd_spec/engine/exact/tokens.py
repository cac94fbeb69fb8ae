"""The tokens that one box needs.

Events are picked by rejection from two flat tables, at a cost that does not depend on the lattice's size. Each cell
owns enough hop tokens, and each box enough reaction tokens, to cover its rate for any counts up to their limits.
Most events stay within the limits, and so touch no table.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.reactions import LIMIT_FACTOR
from hybridrd_spec.engine.exact.state import TokenTable
from hybridrd_spec.engine.exact.validity import checked_bound
from hybridrd_spec.engine.hybrid.pacing import churns_too_much
from hybridrd_spec.engine.jit.language import ONE, inline, select, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import BULK, FACE_SETS, HOPS, MEAN_FIELD, PINNED
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

PINNED_LIMIT = -1.0  # no count is within it, so a hop to a pinned cell always takes the careful path
_HEADROOM = 0.08  # of a count; trades rejected hops against new tokens
_HEADROOM_ROUNDING = 0.8  # gives a count of three its first spare particle; below that, one would be too many
_LIMIT_SLACK = 2.0  # particles, since a quarter of a small count is no room at all
_OVERFULL = 4.0  # times the crowded level, at which a stochastic box ends the hybrid step
_BLIND_WRITES = 8  # covers most holders, and is one vector store
_MOST_BOX_TOKENS = 1e9  # fits 32 bits; a table could not hold them anyway


@inline
def raise_signal(run: Run, status: Status) -> None:
    run.tokens.signal = max(run.tokens.signal, status)


@inline
def leaving_rate(run: Run, species: int, cell: int, flag: int) -> float:
    """The rate at which one particle hops out through the faces that are open to single hops."""
    if not MODEL.has_uneven_hops:
        return run.transport.leaving_rates[species * FACE_SETS + (flag & HOPS)]
    rates, rate = run.transport.hop_rates, 0.0
    for direction in range(2 * MODEL.dimensions):
        rate += select((flag >> direction & 1) != 0, rates[direction * run.grid.cells + cell], 0.0)
    return rate


@inline
def _has_room(run: Run, table: TokenTable, number: float) -> bool:
    if table.used + number < table.capacity - _BLIND_WRITES:
        return True
    raise_signal(run, Status.TABLE_FULL)
    return False


@inline
def _write_tokens(table: TokenTable, owner: int, first: int, number: float) -> None:
    owners, index = view(table.owners, table.used), first
    while index < number:
        owners[index] = owner
        index += 1
    table.used += int(number)


@inline
def _append_in_build(run: Run, table: TokenTable, owner: int, number: float) -> None:
    if _has_room(run, table, number):
        # Writing too many is harmless here, and a loop of fixed length has no branch to mispredict.
        owners = view(table.owners, table.used)
        for index in range(_BLIND_WRITES):
            owners[index] = owner
        _write_tokens(table, owner, _BLIND_WRITES, number)


@inline
def _append_to_spare_slots(run: Run, table: TokenTable, owner: int, number: float) -> None:
    if _has_room(run, table, number):
        _write_tokens(table, owner, 0, number)
        if table.used > table.slots:
            raise_signal(run, Status.TABLE_GREW)


@inline
def _with_headroom(count: float) -> float:
    return count + np.floor(_HEADROOM * count + _HEADROOM_ROUNDING)


@inline
def _cover_count(run: Run, cell: int, count: float, flag: int, rate: float, owned: float) -> float:
    """Set a cell's limit for its count. Returns the hop tokens that this takes, no fewer than it has."""
    wanted, per_count = _with_headroom(count), rate * run.tokens.hops.per_rate
    moves = rate * count > 0.0
    tokens = max(select(moves, np.ceil(wanted * per_count), 0.0), owned)
    covered = run.tokens.covered[cell] = select(moves, tokens / per_count, 0.0)
    # A count that is too low for a reaction gets no room, lest trials be spent on one that cannot fire.
    room = select(count < MODEL.highest_order, count, LIMIT_FACTOR * count + _LIMIT_SLACK)
    limit = select(moves, min(max(covered, wanted), room), room)
    run.events.limits[cell] = select((flag & PINNED) != 0, PINNED_LIMIT, limit) if MODEL.has_held else limit
    return tokens


@inline
def _reaction_tokens(run: Run, box: int, bound: float) -> float:
    if not bound < math.inf:
        # A shorter window may yet give a timed rate a bound.
        run.tokens.signal = Status.TABLE_FULL if MODEL.has_timed_rates else Status.BAD_PROPENSITY
        run.events.failed_box = box
    return select(bound > 0.0, np.ceil(bound * run.tokens.reactions.per_rate), 0.0)


@inline
def enrol_box(run: Run, box: int) -> bool:
    """Give a box its limits and its tokens in tables that are being built. Returns whether it needs any."""
    tokens, counts, flags, boxes = run.tokens, run.counts, run.flags, run.grid.boxes
    hops, reactions, demand = tokens.hops, tokens.reactions, 0.0
    for species in range(MODEL.species_count):
        cell = species * boxes + box
        count, flag = counts[cell], flags[cell]
        rate = leaving_rate(run, species, cell, flag)
        moves = rate * count > 0.0
        _append_in_build(run, hops, cell, _cover_count(run, cell, count, flag, rate, 0.0))
        demand += rate * _with_headroom(count)
        hops.holders += moves
        tokens.particles += select(moves | ((flag & BULK) == 0), min(count, run.values.crowds[species]), 0.0)
    bound, churn = checked_bound(run, box, run.t)
    tokens.churn = max(tokens.churn, churn)
    needed = _reaction_tokens(run, box, bound)
    hops.demand += demand
    reactions.demand += bound
    reactions.holders += bound > 0.0
    _append_in_build(run, reactions, box, needed)
    tokens.of_box[box] = min(needed, _MOST_BOX_TOKENS)
    return demand + bound != 0.0


def widen_box(run: Run, box: int) -> None:
    """Raise the limits that a box's counts have passed, and add the tokens that this takes."""
    tokens, limits, boxes = run.tokens, run.events.limits, run.grid.boxes
    run.activity.occupied[box >> 6] |= ONE << (int(box) & 63)
    tokens.occupied_words[box >> 12] |= ONE << (int(box) >> 6 & 63)
    for species in range(MODEL.species_count):
        cell = species * boxes + box
        count, flag = run.counts[cell], run.flags[cell]
        if count > limits[cell] and not (MODEL.has_held and flag & PINNED):
            rate = leaving_rate(run, species, cell, flag)
            owned = select(rate * count > 0.0, np.rint(tokens.covered[cell] * (rate * tokens.hops.per_rate)), 0.0)
            _append_to_spare_slots(run, tokens.hops, cell, _cover_count(run, cell, count, flag, rate, owned) - owned)
            if count > _OVERFULL * run.values.crowds[species] and not flag & MEAN_FIELD:
                raise_signal(run, Status.ENDED_EARLY)
    bound, churn = checked_bound(run, box, run.t)
    tokens.churn = max(tokens.churn, churn)
    if churn and churns_too_much(run, churn):
        raise_signal(run, Status.ENDED_EARLY)
    needed = _reaction_tokens(run, box, bound)
    if needed > tokens.of_box[box]:
        _append_to_spare_slots(run, tokens.reactions, box, needed - tokens.of_box[box])
        tokens.of_box[box] = min(needed, _MOST_BOX_TOKENS)
