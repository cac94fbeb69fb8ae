"""Trials on a lattice: each picks a token, and then fires its owner's hop or reaction, or is rejected.

One draw serves a whole hop. It picks the token, and its multiple by GOLDEN picks the table and the direction.
The pairs form a lattice that covers the unit square evenly, with 2^64 points.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.changes import finish_hop, finish_walk
from hybridrd_spec.engine.exact.firing import try_hot_site, try_lead, try_site_token
from hybridrd_spec.engine.exact.tokens import leaving_rate
from hybridrd_spec.engine.exact.walkers import find_share, remove_if_left, tokens_in
from hybridrd_spec.engine.jit.language import inline, pick, select, view
from hybridrd_spec.engine.jit.record import Int32s, Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import HOPS, LEFT_TOKENS, ODDS_BITS, ODDS_ROW, PINNED, WATCHED
from hybridrd_spec.engine.numerics.basics import EPSILON
from hybridrd_spec.engine.numerics.random import GOLDEN, as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_HOLDERS_IN_CACHE = 60_000  # beyond about this many, a trial waits for memory
_BATCH = 24  # trials whose memory the processor can fetch at once
_ODDS_MASK = 2**ODDS_BITS - 1
_LOW_32_BITS = np.uint64(2**32 - 1)


@inline
def _direction_by_odds(odds: Int32s, bits: Word) -> int:
    direction, draw = 0, np.int64(bits) & _ODDS_MASK
    for face in range(2 * MODEL.dimensions - 1):
        direction += odds[face] <= draw
    return direction


@inline
def _hop_direction(run: Run, cell: int, flag: int, bits: Word) -> int:
    """One of the faces that are open to single hops, in proportion to their rates."""
    if not MODEL.has_uneven_hops:
        return _direction_by_odds(view(run.transport.face_odds, (flag & HOPS) * ODDS_ROW), bits)
    rates, direction, total = run.transport.hop_rates, 0, 0.0
    level = (np.int64(bits & _LOW_32_BITS) + 0.5) * 2.0**-32 * leaving_rate(run, 0, cell, flag)
    for face in range(2 * MODEL.dimensions - 1):
        total += select((flag >> face & 1) != 0, rates[face * run.grid.cells + cell], 0.0)
        direction += int(total <= level)
    return direction


def _walk_carefully(run: Run, species: int, slot: int, cell: int, target: int, share: float) -> int:
    """From a cell with too many tokens, or to a pinned one. Returns the number of hops."""
    moves = target != cell and share * tokens_in(run, cell) < run.counts[cell]
    if moves:
        run.counts[cell] -= 1.0
        finish_hop(run, cell, target)
    remove_if_left(run, species, slot)
    return int(moves)


@inline
def _try_walk(run: Run, bits: Word) -> int:
    """Returns the number of hops."""
    walkers, transport, counts = run.tokens.walkers, run.transport, run.counts
    level = as_fraction(bits) * walkers.hop_rate
    species = find_share(walkers.hop_starts, walkers.width, level)
    place = (level - walkers.hop_starts[species]) * transport.trial_times[species]
    slot = int(place)
    if slot >= walkers.used[species]:
        return 0
    owners = view(walkers.owners, walkers.first[species])
    cell, share = int(owners[slot]), place - slot
    flag = int(run.flags[cell])
    direction = _direction_by_odds(view(transport.trial_odds, species * ODDS_ROW), bits * GOLDEN)
    moves = flag >> direction & 1
    if MODEL.has_uneven_hops:
        top, rate = (
            transport.face_tops[species * ODDS_ROW + direction],
            transport.hop_rates[direction * run.grid.cells + cell],
        )
        moves &= int(share * top < rate)
    # A rejection moves the particle to where it is, which is faster than a branch that cannot be predicted.
    target = cell + moves * run.grid.offsets[direction]
    if flag & LEFT_TOKENS | run.flags[target] & PINNED:
        if MODEL.has_uneven_hops:
            share *= top / rate
        return _walk_carefully(run, species, slot, cell, target, share)
    counts[cell] -= 1.0
    arrived = counts[target] = counts[target] + 1.0
    owners[slot] = target
    if arrived > walkers.watched_from[species] and moves:
        finish_walk(run, species, cell, target)
    return moves


@inline
def _try_reaction(run: Run, bits: Word, share: float) -> None:
    if bits * GOLDEN < run.tokens.site_odds:
        try_site_token(run, bits, share)
    elif bits * GOLDEN < run.tokens.hot_odds:
        try_hot_site(run, bits, share)
    else:
        try_lead(run, bits, share)


def _run_batch(run: Run, size: int, end: float) -> int:
    """Run trials until a signal is raised. Returns how many were run."""
    tokens, counts, flags, limits = run.tokens, run.counts, run.flags, run.events.limits
    covered, hop_owners, hop_slots = tokens.covered, tokens.hops.owners, tokens.hops.slots
    hop_odds, lead_odds, is_clocked = tokens.hop_odds, tokens.lead_odds, run.network.has_clocked_trials
    state, done, hops = load_stream(run.stream), 0, 0.0
    while done < size:
        bits, state = next_bits(state)
        done += 1
        if is_clocked:
            wait, state = next_bits(state)
            run.t = min(run.t - math.log(1.0 - as_fraction(wait)) / tokens.rate, end)
            if run.t == end:
                tokens.signal = Status.TIME_UP
                break
        if bits * GOLDEN < hop_odds:
            cell = int(hop_owners[pick(bits, hop_slots)])
            count, flag = counts[cell], int(flags[cell])
            target = cell + run.grid.offsets[_hop_direction(run, cell, flag, bits * GOLDEN)]
            level = as_fraction(bits * np.uint64(hop_slots)) * covered[cell]
            # A rejection moves zero particles, which is faster than a branch that cannot be predicted.
            if flag & PINNED:
                moved = select(level < count, 1.0, 0.0)
            else:
                moved = select(max(level, 1.0 - EPSILON) < count, 1.0, 0.0)  # it takes a whole particle to hop
                counts[cell] = count - moved
            hops += moved
            arrived = counts[target] + moved
            if arrived <= limits[target] and not flag & (WATCHED | PINNED):
                counts[target] = arrived
                continue
            if moved:
                finish_hop(run, cell, target)
        elif bits * GOLDEN > lead_odds:
            hops += _try_walk(run, bits)
        else:
            share, state = next_bits(state)
            _try_reaction(run, bits, as_fraction(share))
        if tokens.signal != Status.DONE:
            break
    store_stream(run.stream, state)
    run.events.fired += int(hops)
    return done


def _look_ahead(run: Run, size: int) -> None:
    """On a large lattice each trial would wait for memory twice, unless a whole batch has asked for it beforehand."""
    return


@inline
def run_trials(run: Run, trials: int, end: float) -> int:
    """Returns how many were run. Trials that need a time stop at `end`."""
    tokens, done = run.tokens, 0
    while done < trials and tokens.signal == Status.DONE:
        size = trials - done
        done += _run_batch(run, size, end)
    return done
