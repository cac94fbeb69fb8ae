"""Trials on a lattice: each picks a token, and then fires its owner's hop or reaction, or is rejected.

One draw serves a whole trial. It picks the token, and its multiple by GOLDEN picks the table and the direction.
The pairs form a lattice that covers the unit square evenly, with 2^64 points.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.reactions import react
from hybridrd_spec.engine.exact.tokens import leaving_rate, raise_signal, widen_box
from hybridrd_spec.engine.exact.validity import BAD_CHANNEL, checked_channel
from hybridrd_spec.engine.hybrid.jolts import is_deferred
from hybridrd_spec.engine.hybrid.pacing import is_drained
from hybridrd_spec.engine.jit.language import inline, pick, prefetch, select, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import HOPS, ODDS_BITS, ODDS_ROW, PINNED, WATCHED, WRAPS
from hybridrd_spec.engine.numerics.basics import EPSILON
from hybridrd_spec.engine.numerics.random import GOLDEN, as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.runs.stopping import stop_is_near
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

_HOLDERS_IN_CACHE = 60_000  # beyond about this many, a trial waits for memory
_BATCH = 24  # trials whose memory the processor can fetch at once
_ODDS_MASK = 2**ODDS_BITS - 1
_LOW_32_BITS = np.uint64(2**32 - 1)


@inline
def _hop_direction(run: Run, cell: int, flag: int, bits: Word) -> int:
    """One of the faces that are open to single hops, in proportion to their rates."""
    direction = 0
    if MODEL.has_uneven_hops:
        rates, total = run.transport.hop_rates, 0.0
        level = (np.int64(bits & _LOW_32_BITS) + 0.5) * 2.0**-32 * leaving_rate(run, 0, cell, flag)
        for face in range(2 * MODEL.dimensions - 1):
            total += select((flag >> face & 1) != 0, rates[face * run.grid.cells + cell], 0.0)
            direction += int(total <= level)
    else:
        odds, draw = view(run.transport.face_odds, (flag & HOPS) * ODDS_ROW), np.int64(bits) & _ODDS_MASK
        for face in range(2 * MODEL.dimensions - 1):
            direction += odds[face] <= draw
    return direction


@inline
def _signal_stop(run: Run) -> None:
    if MODEL.has_stop and stop_is_near(run, run.t):
        raise_signal(run, Status.ENDED_EARLY)


def _finish_hop(run: Run, cell: int, target: int) -> None:
    """The rest of a hop that needs more than adding one to a count."""
    grid, counts, limits = run.grid, run.counts, run.events.limits
    species = np.int64(np.uint32(cell) // np.uint32(grid.boxes)) if MODEL.species_count > 1 else 0
    first_cell = int(species * grid.boxes)
    if MODEL.has_periodic and run.flags[target] & WRAPS:
        direction = 0
        while grid.offsets[direction] != target - cell:
            direction += 1
        target -= grid.wraps[direction]
    if MODEL.has_pinned:
        arrives = limits[target] >= 0.0
        counts[target] += arrives
        if MODEL.has_stop:
            run.totals[species] += np.int64(arrives) - (limits[cell] >= 0.0)
            _signal_stop(run)
        if not arrives:
            target = cell
    else:
        counts[target] += 1.0
    if MODEL.has_irregular_rates and run.flags[cell] & WATCHED:
        widen_box(run, cell - first_cell)
        widen_box(run, target - first_cell)
    elif counts[target] > limits[target] >= 0.0:
        widen_box(run, target - first_cell)


@inline
def _try_reaction(run: Run, bits: Word, token_worth: float) -> None:
    table = run.tokens.reactions
    slot = pick(bits, table.slots)
    if slot >= table.used:
        return
    box = int(table.owners[slot])
    level = as_fraction(bits * np.uint64(table.slots)) * run.tokens.of_box[box] * token_worth
    channel = checked_channel(run, box, level, run.t)
    if MODEL.has_timed_rates and channel == BAD_CHANNEL:
        run.tokens.signal, run.events.failed_box = Status.BAD_PROPENSITY, box
        return
    if is_deferred(run, box, channel):
        raise_signal(run, Status.ENDED_EARLY)
        return
    run.events.fired += channel < MODEL.channel_count
    if react(run, box, channel) or (MODEL.has_irregular_rates and channel < MODEL.channel_count):
        widen_box(run, box)
        if is_drained(run, box, channel):
            raise_signal(run, Status.ENDED_EARLY)
    _signal_stop(run)


def _run_batch(run: Run, size: int, hop_odds: Word, rate: float, end: float) -> int:
    """Run trials until a signal is raised. Returns how many were run."""
    tokens, counts, flags, limits = run.tokens, run.counts, run.flags, run.events.limits
    covered, hop_owners, hop_slots = tokens.covered, tokens.hops.owners, tokens.hops.slots
    careful_flags = WATCHED * MODEL.has_irregular_rates | PINNED * MODEL.has_held
    token_worth, state = 1.0 / tokens.reactions.per_rate, load_stream(run.stream)
    done, hops = 0, 0.0
    while done < size:
        bits, state = next_bits(state)
        done += 1
        if MODEL.has_clocked_trials:
            wait, state = next_bits(state)
            run.t = min(run.t - math.log(1.0 - as_fraction(wait)) / rate, end)
            if run.t == end:
                tokens.signal = Status.TIME_UP
                break
        if bits * GOLDEN < hop_odds:
            cell = int(hop_owners[pick(bits, hop_slots)])
            count, flag = counts[cell], int(flags[cell])
            target = cell + run.grid.offsets[_hop_direction(run, cell, flag, bits * GOLDEN)]
            level = as_fraction(bits * np.uint64(hop_slots)) * covered[cell]
            # A rejection moves zero particles, which is faster than a branch that cannot be predicted.
            if MODEL.has_held and flag & PINNED:
                moved = select(level < count, 1.0, 0.0)
            else:
                moved = select(max(level, 1.0 - EPSILON) < count, 1.0, 0.0)  # it takes a whole particle to hop
                counts[cell] = count - moved
            hops += moved
            arrived = counts[target] + moved
            if arrived <= limits[target] and not flag & careful_flags:
                counts[target] = arrived
                continue
            if moved:
                _finish_hop(run, cell, target)
        else:
            _try_reaction(run, bits, token_worth)
        if tokens.signal != Status.DONE:
            break
    store_stream(run.stream, state)
    run.events.fired += int(hops)
    return done


def _look_ahead(run: Run, size: int, hop_odds: Word) -> None:
    """On a large lattice each trial would wait for memory twice, unless a whole batch has asked for it beforehand."""
    tokens, state = run.tokens, load_stream(run.stream)
    hops, reactions = tokens.hops, tokens.reactions
    for _ in range(size):
        bits, state = next_bits(state)
        table = hops if bits * GOLDEN < hop_odds else reactions
        prefetch(view(table.owners, pick(bits, table.slots)))
    state = load_stream(run.stream)
    for _ in range(size):
        bits, state = next_bits(state)
        if bits * GOLDEN < hop_odds:
            cell = int(hops.owners[pick(bits, hops.slots)])
            likely_direction = (np.int64(bits * GOLDEN) & _ODDS_MASK) * (2 * MODEL.dimensions) >> ODDS_BITS
            target = max(cell + run.grid.offsets[likely_direction], 0)
            prefetch(view(tokens.covered, cell))
        else:
            cell = target = int(reactions.owners[pick(bits, reactions.slots)])
            prefetch(view(tokens.of_box, cell))
        prefetch(view(run.counts, cell))
        prefetch(view(run.flags, cell))
        prefetch(view(run.counts, target))
        prefetch(view(run.events.limits, target))


@inline
def run_trials(run: Run, trials: int, hop_odds: Word, rate: float, end: float) -> int:
    """Returns how many were run. Trials that need a time come at `rate`, until `end`."""
    tokens, done = run.tokens, 0
    while done < trials and tokens.signal == Status.DONE:
        size = trials - done
        if not MODEL.has_clocked_trials and tokens.hops.holders + tokens.reactions.holders > _HOLDERS_IN_CACHE:
            size = min(size, _BATCH)
            _look_ahead(run, size, hop_odds)
        done += _run_batch(run, size, hop_odds, rate, end)
    return done
