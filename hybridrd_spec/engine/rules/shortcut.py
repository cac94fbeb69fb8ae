"""The plainest trials of a model with rules, compiled with those. The general kernels do all others.

The rule is worked out for every trial, even of a species without one, since that is faster than a branch which cannot
be predicted.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.hops import NEEDS_CARE, WHOLE_PARTICLE, uneven_direction
from hybridrd_spec.engine.exact.shortcuts import try_plain_site
from hybridrd_spec.engine.exact.walking import aim_walk
from hybridrd_spec.engine.exact.windows import has_reached_end
from hybridrd_spec.engine.jit.language import inline, pick, select, view
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import LEFT_TOKENS, ODDS_ROW, PINNED, WATCHED
from hybridrd_spec.engine.lattice.sides import has_moving_cell
from hybridrd_spec.engine.numerics.basics import quotient
from hybridrd_spec.engine.numerics.random import GOLDEN, as_fraction, load_stream, next_bits, store_stream
from hybridrd_spec.engine.rules.calls import may_hold_fractions
from hybridrd_spec.engine.rules.evaluation import drift_push, place_of
from hybridrd_spec.engine.rules.fitting import is_below_fitted, is_valid_amount
from hybridrd_spec.engine.rules.state import CAN_FILL, FITTED, LONGEST_STRETCH, RULED
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status


@inline
def _judge_hop(run: Run, species: int, box: int, direction: int, level: float, particles: float) -> tuple[bool, bool]:
    """Whether a level is below the rate of so many particles, and whether that is all there is to know."""
    kind, other, terms = run.rules.kinds[species], box + run.grid.offsets[direction], run.hopping.terms
    here, there = view(run.counts, box), view(run.counts, other)
    where = (run.grid.boxes, box, other, place_of(run, box, direction))
    MODEL.hop_terms(run, species, here, there, run.sums.totals, where, 0.0, run.t, terms, 1)
    first, is_plain = terms[0], is_valid_amount(terms[0])
    is_below = level < particles * first
    if MODEL.has_fitted_rules:
        push, spacing = terms[LONGEST_STRETCH] + drift_push(run, species, box, direction), run.rules.spacings[direction]
        is_fitted = (kind & FITTED) != 0
        is_plain &= (abs(push) < math.inf) | (not is_fitted)
        level *= select(is_fitted, spacing * spacing, 1.0)
        is_below = is_below_fitted(level, particles * first, select(is_fitted, particles * push, 0.0))
    if MODEL.has_moving_sides:
        is_plain &= not (has_moving_cell(run, box) or has_moving_cell(run, other))
    if may_hold_fractions(run, other):
        is_plain &= (kind & CAN_FILL) == 0
    return is_below, is_plain


@inline
def _stay_in_bands(run: Run, cell: int, left: float, target: int, arrived: float) -> bool:
    return (left >= run.bands.lows[cell]) & (arrived <= run.bands.highs[target])


@inline
def _try_ruled_hop(run: Run, word: Word) -> tuple[float, float]:
    """The number of hops, or NEEDS_CARE if nothing was done; and 1 if a rule had a say."""
    counts, table = run.counts, run.tokens.hops
    cell = int(table.owners[pick(word, table.slots)])
    if not cell:  # a spare slot
        return 0.0, 0.0
    count, flag, species = counts[cell], int(run.flags[cell]), quotient(cell, run.grid.boxes)
    direction = uneven_direction(run, cell, flag, word * GOLDEN, 2 * MODEL.dimensions)
    target, level = cell + run.grid.offsets[direction], as_fraction(word * np.uint64(table.slots))
    level *= run.tokens.covered[cell]
    bound = run.transport.hop_rates[direction * run.grid.cells + cell]
    is_below, is_plain = _judge_hop(run, species, cell - species * run.grid.boxes, direction, level * bound, count)
    is_free, is_met = (run.rules.kinds[species] & RULED) == 0, max(level, WHOLE_PARTICLE) < count
    moved = select(is_met & (is_below | is_free), 1.0, 0.0)
    left, arrived = count - moved, counts[target] + moved
    is_plain = (is_plain | is_free) & (arrived <= run.events.limits[target]) & ((flag & (WATCHED | PINNED)) == 0)
    if is_plain & _stay_in_bands(run, cell, left, target, arrived):
        counts[cell], counts[target] = left, arrived
        return moved, select(is_met & (not is_free), 1.0, 0.0)
    return NEEDS_CARE, 0.0


@inline
def _try_ruled_walk(run: Run, word: Word) -> tuple[float, float]:
    """The same for a walker."""
    walkers, transport, counts, flags = run.tokens.walkers, run.transport, run.counts, run.flags
    species, direction, place = aim_walk(run, word)
    if not place < walkers.used[species]:
        return 0.0, 0.0
    owner = view(walkers.owners, walkers.first[species] + int(place))
    cell, level = int(owner[0]), (place - int(place)) * transport.face_tops[species * ODDS_ROW + direction]
    target, flag = cell + run.grid.offsets[direction], int(flags[cell])
    if not flag >> direction & 1:
        return NEEDS_CARE if flag & LEFT_TOKENS else 0.0, 0.0
    is_below, is_plain = _judge_hop(run, species, cell - species * run.grid.boxes, direction, level, 1.0)
    is_ruled = (run.rules.kinds[species] & RULED) != 0
    if not is_ruled:
        is_below, is_plain = level < transport.hop_rates[direction * run.grid.cells + cell], True
    moved = select(is_below, 1.0, 0.0)
    left, arrived = counts[cell] - moved, counts[target] + moved
    is_plain &= (flag & LEFT_TOKENS | flags[target] & PINNED) == 0
    is_plain &= moved * arrived <= walkers.watched_from[species]
    if is_plain & _stay_in_bands(run, cell, left, target, arrived):
        counts[cell], counts[target], owner[0] = left, arrived, cell + int(is_below) * (target - cell)
        return moved, 1.0 * is_ruled
    return NEEDS_CARE, 0.0


def shortcut_with_rules(run: Run, trials: int) -> Status:
    """Run trials and count them down in `Tokens.trials_left`. One that is left open is `Tokens.word`."""
    tokens, state, status = run.tokens, load_stream(run.stream), Status.DONE
    fired = judged = accepted = 0.0
    while trials > 0 and tokens.signal == Status.DONE:
        word, state = next_bits(state)
        trials -= 1
        if (MODEL.has_timed_rates or MODEL.has_timed_stop) and run.network.has_clocked_trials:
            wait, state = next_bits(state)
            if has_reached_end(run, wait):
                break
        events, is_judged = NEEDS_CARE, 0.0
        if word * GOLDEN < tokens.hop_odds:
            events, is_judged = _try_ruled_hop(run, word)
        elif word * GOLDEN > tokens.lead_odds:
            events, is_judged = _try_ruled_walk(run, word)
        elif MODEL.has_plain_sites and word * GOLDEN < tokens.site_odds and not tokens.walkers.count:
            events = try_plain_site(run, word)[0]
        if events == NEEDS_CARE:
            tokens.word, status = word, Status.TRIAL_LEFT_OPEN
            break
        fired, judged, accepted = fired + events, judged + is_judged, accepted + events * is_judged
    store_stream(run.stream, state)
    run.events.fired += int(fired)
    run.bands.hops += accepted
    run.bands.refusals += judged - accepted
    tokens.trials_left = trials
    return status
