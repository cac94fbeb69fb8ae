"""Bounds on the single hops of the ruled species. Trials come at the bounds, and are thinned to the rates.

A bound holds while the counts that it reads stay within their bands. For a cell with tokens it stands in
`Transport.hop_rates`, and only rises between two builds.
"""

import math

import numpy as np

from hybridrd_spec.engine.exact.tokens import append_to_spare_slots, leaving_rate, note_overflow, raise_signal
from hybridrd_spec.engine.jit.language import call, inline, short_range
from hybridrd_spec.engine.lattice.flags import FREE, ODDS_ROW, PINNED
from hybridrd_spec.engine.lattice.sides import held_range
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.rules.evaluation import drift_push
from hybridrd_spec.engine.rules.fitting import fitted_ceiling
from hybridrd_spec.engine.rules.one_face import (
    box_beyond,
    checked_rate,
    is_empty_beyond,
    load_face_now,
    position_beyond,
    side_at,
)
from hybridrd_spec.engine.rules.state import FITTED, HAS_TAXIS, Beyond
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

# Half the width of a band, at a scale of 1: so many particles and so many Poisson standard deviations.
_BAND_PARTICLES = 2.0
_BAND_DEVIATIONS = 1.5
_TOP_ROOM = 1.05  # so that a top can creep up without new shares
_CLEARLY_NEGATIVE = 1e-9  # of the top rate; intervals have their round-off
_BOUND_WORK = 4
# The width is judged after so much work, which pays for setting all bands anew.
_JUDGED_WORK_PER_BOX = 8.0
_LEAST_JUDGED_WORK = 2000.0
_RENEWAL_WORK_PER_TRIAL = 0.4  # from which wider bands pay
_WIDEST_BANDS = 4.0


@inline
def band_reach(run: Run, count: float) -> float:
    return np.floor(run.bands.scale * (_BAND_PARTICLES + _BAND_DEVIATIONS * math.sqrt(count)))


@inline
def can_judge_bands(run: Run) -> bool:
    work = run.bands.hops + run.bands.refusals + run.bands.renewals
    return work >= _JUDGED_WORK_PER_BOX * run.grid.boxes + _LEAST_JUDGED_WORK


@inline
def are_bands_too_narrow(run: Run) -> bool:
    bands = run.bands
    return bands.renewals > _RENEWAL_WORK_PER_TRIAL * (bands.hops + bands.refusals) and bands.scale < _WIDEST_BANDS


@inline
def _centre_band(run: Run, cell: int, reach: float) -> None:
    run.bands.lows[cell], run.bands.highs[cell] = max(run.counts[cell] - reach, 0.0), run.counts[cell] + reach


@inline
def _band_of(run: Run, species: int, box: int, is_narrowed: bool) -> Interval:
    """Nothing rests on a band that its count has left, and a narrower one keeps all bounds true."""
    cell = species * run.grid.boxes + box
    count = run.counts[cell]
    if run.network.is_field[species]:
        return count, count
    if not run.flags[cell] & FREE:
        return held_range(run, cell, box) if run.values.moving_count and run.values.side_laws[cell] else (count, count)
    if is_narrowed or not run.bands.lows[cell] <= count <= run.bands.highs[cell]:
        _centre_band(run, cell, 0.0 if is_narrowed else band_reach(run, count))
    return run.bands.lows[cell], run.bands.highs[cell]


@inline
def _load_bands(run: Run, species: int, box: int, direction: int, is_narrowed: bool) -> None:
    hopping, reads, count = run.hopping, run.rules.reads, run.grid.species
    side, other = side_at(run, species, box, direction), box_beyond(run, species, box, direction)
    for index in short_range(reads.starts[species], reads.starts[species + 1]):
        read = reads.items[index]
        low, high = _band_of(run, read, box, is_narrowed)
        least = 1.0 if read == species and run.flags[species * run.grid.boxes + box] & FREE else -math.inf
        hopping.lows[read], hopping.highs[read] = max(low, least), max(high, least)
        is_empty = is_empty_beyond(run, species, read, side, direction)
        low, high = (0.0, 0.0) if is_empty else _band_of(run, read, other, is_narrowed)
        hopping.lows[count + read], hopping.highs[count + read] = low, high
    for index in short_range(run.network.summed_count):
        summed = run.network.summed[index]
        hopping.lows[2 * count + summed] = run.sums.lows[summed]
        hopping.highs[2 * count + summed] = run.sums.highs[summed]
    hopping.start, hopping.end = run.events.window_start, run.events.window_end


def _bound_in_bands(run: Run, species: int, box: int, direction: int, is_narrowed: bool) -> float:
    """A fitted rate rises with D and with the velocity. Below zero, so is the first term throughout."""
    hopping, rules, kind = run.hopping, run.rules, run.rules.kinds[species]
    _load_bands(run, species, box, direction, is_narrowed)
    call(run.kernels.evaluate_hop_range, (run, species, box, position_beyond(run, species, box, direction), direction))
    run.work += _BOUND_WORK
    weight = rules.weights[direction] if kind & FITTED else 1.0
    bound, push = hopping.first_high * weight, 0.0
    if kind & HAS_TAXIS and bound < math.inf:
        push = hopping.second_high + drift_push(run, species, box, direction)
        bound = fitted_ceiling(hopping.first_high, push) * weight if abs(push) < math.inf else math.inf
    if side_at(run, species, box, direction) == Beyond.LEAKS:
        leak = rules.leaks[direction * run.grid.cells + species * run.grid.boxes + box]
        # The half box before the wall is crossed twice as fast as a whole one.
        through_wall = min(leak / rules.spacings[direction], 2.0 * max(hopping.first_high, 0.0) * weight)
        return through_wall + max(push, 0.0) * weight if bound < math.inf else bound
    return bound


def face_bound(run: Run, species: int, box: int, direction: int) -> float:
    """Infinite if there is none."""
    bound = _bound_in_bands(run, species, box, direction, False)
    if not bound < math.inf:
        bound = _bound_in_bands(run, species, box, direction, True)
    return max(bound, 0.0) if bound < math.inf else math.inf


def _checked_bound(run: Run, species: int, box: int, direction: int) -> float:
    """Also infinite if the rate is bad now. Either way, the failure is noted."""
    hopping, bound = run.hopping, face_bound(run, species, box, direction)
    if hopping.first_low >= 0.0 and hopping.second_low > -math.inf and bound < math.inf:
        return bound
    is_taxis_bad = hopping.first_high < math.inf
    load_face_now(run, species, box, direction)
    if math.isnan(checked_rate(run, species, box, direction, False)):
        return math.inf
    if bound == math.inf:
        hopping.failed_cell, hopping.failed_time = species * run.grid.boxes + box, run.t
        hopping.failed_value, hopping.is_taxis_bad = bound, is_taxis_bad
    return bound


def bound_cell(run: Run, species: int, cell: int) -> Status:
    """For a cell without tokens."""
    flag, box, total = int(run.flags[cell]), cell - species * run.grid.boxes, 0.0
    for direction in short_range(run.grid.directions):
        if flag >> direction & 1:
            bound = _checked_bound(run, species, box, direction) if run.counts[cell] > 0.0 else 0.0
            run.transport.hop_rates[direction * run.grid.cells + cell] = bound
            total += bound
    if total < math.inf and not run.guards.are_up:
        run.transport.top_rates[species] = max(run.transport.top_rates[species], total)
    return Status.DONE


@inline
def raise_top(run: Run, species: int, direction: int, bound: float) -> None:
    tops, lane = run.transport.face_tops, species * ODDS_ROW + direction
    if bound == math.inf:
        run.bands.has_tops[species] = 0
    elif bound > tops[lane]:
        run.transport.trial_rates[species] += bound - tops[lane]
        tops[lane] = bound


def _raise_cover(run: Run, species: int, cell: int, direction: int, bound: float) -> None:
    """The cell keeps its limit, and gets the tokens that this takes."""
    tokens, flag = run.tokens, int(run.flags[cell])
    owned = np.rint(tokens.covered[cell] * (leaving_rate(run, species, cell, flag) * tokens.hops.per_rate))
    run.transport.hop_rates[direction * run.grid.cells + cell] = bound
    per_count = leaving_rate(run, species, cell, flag) * tokens.hops.per_rate
    needed = max(np.ceil(max(run.counts[cell], run.events.limits[cell]) * per_count), owned)
    tokens.covered[cell] = needed / per_count
    append_to_spare_slots(run, tokens.hops, cell, needed - owned)


def _follow_face(run: Run, species: int, box: int, direction: int, has_tables: bool) -> None:
    cell = species * run.grid.boxes + box
    flag = int(run.flags[cell])
    walks = has_tables and run.tokens.walkers.walks[species] != 0 and not flag & PINNED
    is_in_use = max(max(run.counts[cell], run.events.limits[cell]), run.tokens.covered[cell]) > 0.0
    has_cover, has_top = has_tables and is_in_use and not walks, run.bands.has_tops[species] != 0 and flag & FREE != 0
    if not (flag >> direction & 1 and (has_cover or has_top)):
        return
    bound = face_bound(run, species, box, direction)
    is_negative = run.hopping.first_high < -_CLEARLY_NEGATIVE * run.transport.top_rates[species]
    # No trial would find a rate that is bad and has no tokens, but a build looks at all that are in use.
    if has_tables and (bound == math.inf or (is_negative and run.counts[cell] > 0.0)):
        note_overflow(run)
    if has_top and bound > run.transport.face_tops[species * ODDS_ROW + direction]:
        raise_top(run, species, direction, _TOP_ROOM * bound)
        if walks:
            raise_signal(run, Status.SHARES_CHANGED)
    if has_cover and run.transport.hop_rates[direction * run.grid.cells + cell] < bound < math.inf:
        _raise_cover(run, species, cell, direction, bound)


def move_band(run: Run, species: int, cell: int, has_tables: bool) -> None:
    """For a count that has left its band: a new one, and new bounds for all that read it."""
    readers, box = run.rules.readers, cell - species * run.grid.boxes
    _centre_band(run, cell, band_reach(run, run.counts[cell]))
    for index in short_range(readers.starts[species], readers.starts[species + 1]):
        reader = readers.items[index]
        flag = int(run.flags[reader * run.grid.boxes + box])
        for direction in short_range(run.grid.directions):
            if flag >> direction & 1:
                _follow_face(run, reader, box, direction, has_tables)
                other = box_beyond(run, reader, box, direction)
                if other != box:
                    _follow_face(run, reader, other, direction ^ 1, has_tables)


def renew_band(run: Run, species: int, cell: int) -> Status:
    work_before = run.work
    move_band(run, species, cell, True)
    run.bands.renewals += run.work - work_before
    if can_judge_bands(run) and are_bands_too_narrow(run):
        note_overflow(run)  # so that a build comes soon
    return Status.DONE
