"""How far the reactions of one box may leap.

A channel that changes a *scarce* count fires singly. The others are *leapt*: each fires a Poisson number of times at
once. The leap is so short that no propensity changes much.
"""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.leap.rates import (
    amount_of,
    can_change,
    find_propensities,
    is_countable,
    is_read,
    sensitivity,
)
from hybridrd_spec.engine.leap.state import STEEPEST_POWER, SURE_DEVIATIONS
from hybridrd_spec.engine.network.laws import bracket_total, law_between
from hybridrd_spec.engine.network.propensities import factorials_of
from hybridrd_spec.engine.network.state import HAS_LAW, TIMED
from hybridrd_spec.engine.numerics.basics import EPSILON
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run

# These hold at the default tolerance.
SCARCE_BELOW = 40.0  # times the change; a leap then cannot take it all
_DRIFT_PER_LEAP = 0.2  # of a count, which is then off by 0.04 % for each factor of e that it changes by
_SPREAD_PER_LEAP = 0.08  # of a count
_RELAXED_PER_LEAP = 0.25  # of a disturbance; variances are then off by 0.4 %
_COUPLED_PER_LEAP = 0.12  # in radians, of an oscillation; each period then loses 0.05 % of its size
_TWO_STAGES_BELOW = 0.15  # of the limits on drift and coupling, below which two stages do as well as three
_LAW_CHANGE = 0.3  # of its highest value, within the reach of the counts
_JUMPING_LAW_CHANGE = 0.05  # the same if it may jump, since a leap misses the moment of that

_SHORTEST_LEAP_TICKS = 4.0
_MOST_FIRINGS = 2.0**50  # in one leap, so that they stay whole even if births and deaths all but cancel


@inline
def _changes_scarce(run: Run, box: int, channel: int) -> bool:
    network, least = run.network, SCARCE_BELOW / run.options.step_scale
    for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
        species = network.species[entry]
        is_few = network.changes[entry] != 0.0 and amount_of(run, species, box) < least * abs(network.changes[entry])
        if is_few and is_read(run, species) and can_change(run, species, box):
            return True
    return False


@inline
def _pull_of(run: Run, box: int, entry: int, rate: float) -> float:
    """What a relative change of this count does to the rate. The range of a steeper law limits the leap by itself."""
    count = run.counts[run.network.species[entry] * run.grid.boxes + box]
    return min(abs(run.leap.box.slopes[entry] * count), STEEPEST_POWER * rate)


@inline
def _add_leapt_channel(run: Run, box: int, channel: int, t: float) -> None:
    network, own, rate, pull = run.network, run.leap.box, run.leap.rates[channel], 0.0
    first, end = network.first_entries[channel], network.first_entries[channel + 1]
    for entry in short_range(first, end):
        species, own.slopes[entry] = network.species[entry], 0.0
        count = run.counts[species * run.grid.boxes + box]
        if is_countable(run, species, box) and count * run.options.step_scale >= SCARCE_BELOW:
            own.slopes[entry] = sensitivity(run, box, channel, entry, rate, (t, t))[0]
            pull += _pull_of(run, box, entry, rate)
    for entry in short_range(first, end):
        species, change, slope = network.species[entry], network.changes[entry], own.slopes[entry]
        own.drifts[species] += change * rate
        own.spreads[species] += change * change * rate
        own.own_slopes[species] += change * slope
        own.other_slopes[species] += abs(change) * (pull - _pull_of(run, box, entry, rate))


@inline
def _leaps_needed(run: Run, box: int) -> tuple[float, float]:
    """In unit time: for the course of the counts, and for their noise."""
    own, scale, for_course, for_noise = run.leap.box, run.options.step_scale, 0.0, 0.0
    for species in short_range(run.grid.species):
        if own.spreads[species] > 0.0 and is_read(run, species) and can_change(run, species, box):
            per_count = 1.0 / (amount_of(run, species, box) * scale)
            course = max(abs(own.drifts[species]) / _DRIFT_PER_LEAP, own.other_slopes[species] / _COUPLED_PER_LEAP)
            for_course = max(for_course, course * per_count)
            for_noise = max(for_noise, abs(own.own_slopes[species]) / (_RELAXED_PER_LEAP * scale))
            for_noise = max(for_noise, own.spreads[species] * (per_count / _SPREAD_PER_LEAP) ** 2)
    return for_course, for_noise


def _rate_range(run: Run, box: int, channel: int, during: Interval) -> Interval:
    """Within the reach of the counts: the highest propensity, and the share by which its law may fall short."""
    network, own, laws = run.network, run.leap.box, run.laws
    first, end = network.first_entries[channel], network.first_entries[channel + 1]
    growth = 1.0
    for entry in short_range(first, end):
        species = network.species[entry]
        count, reach = run.counts[species * run.grid.boxes + box], own.reaches[species]
        laws.lows[species], laws.highs[species] = max(count - reach, min(count, 0.0)), count + reach
        for taken in short_range(network.orders[entry] if reach else 0):
            growth *= 1.0 + reach / max(count - taken, 1.0)
    if not network.kinds[channel] & HAS_LAW:
        return growth * own.planned[channel], 0.0
    factorials = factorials_of(run, box, channel, False)
    if not factorials > 0.0:
        return 0.0, 0.0
    low, high = law_between(run, box, channel, during[0], during[1])
    return growth * factorials * max(high, 0.0), (high - low) / abs(high) if high != low else 0.0


@inline
def _allowed_shortfall(run: Run, channel: int) -> float:
    kind, scale = run.network.kinds[channel], run.options.step_scale
    may_jump = kind & TIMED or run.values.has_count_switches
    return _JUMPING_LAW_CHANGE * scale * scale if may_jump else _LAW_CHANGE * scale


def _bound_leap(run: Run, box: int, during: Interval) -> bool:
    """Bound the channels that fire singly. Returns whether the laws of the others change little enough."""
    network, own, length = run.network, run.leap.box, during[1] - during[0]
    for species in short_range(run.grid.species):
        reach = abs(own.drifts[species]) * length + SURE_DEVIATIONS * math.sqrt(own.spreads[species] * length)
        own.reaches[species] = reach if can_change(run, species, box) else 0.0
        if network.is_summed[species]:
            bracket_total(run, species, run.sums.totals[species], own.reaches[species])
    own.single_rate = 0.0
    for channel in short_range(network.channel_count):
        if own.is_leapt[channel] and not network.kinds[channel] & HAS_LAW:
            continue
        highest, shortfall = _rate_range(run, box, channel, during)
        if not own.is_leapt[channel]:
            own.bounds[channel] = highest
            own.single_rate += highest
        elif not shortfall <= _allowed_shortfall(run, channel):
            return False
    return own.single_rate < math.inf


def size_leap(run: Run, box: int, during: Interval, fewest_events: float) -> float:
    """Fills `Leap.box`. Gives the length of a leap; 0 if it would stand for too few events, and NaN if a law is bad."""
    own, t, has_bounds = run.leap.box, during[0], False
    for species in short_range(run.grid.species):
        own.drifts[species] = own.spreads[species] = own.own_slopes[species] = own.other_slopes[species] = 0.0
    own.leapt_rate = own.single_rate = 0.0
    find_propensities(run, box, (t, t))
    for channel in short_range(run.network.channel_count):
        rate = own.planned[channel] = run.leap.rates[channel]
        if not rate < math.inf:
            return math.nan
        is_leapt = own.is_leapt[channel] = not _changes_scarce(run, box, channel)
        own.bounds[channel] = 0.0
        has_bounds |= not is_leapt or (run.network.kinds[channel] & HAS_LAW) != 0
        if is_leapt:
            own.leapt_rate += rate
            _add_leapt_channel(run, box, channel, t)
    for_course, for_noise = _leaps_needed(run, box)
    length = during[1] - t
    length /= max(np.ceil(length * max(max(for_course, for_noise), own.leapt_rate / _MOST_FIRINGS)), 1.0)
    own.stages = 2 if length * for_course <= _TWO_STAGES_BELOW and not has_bounds else 3
    while own.leapt_rate * length >= fewest_events:
        # Half of this would not move the clock, so a jump in time is located as well as it can be.
        is_instant = length < _SHORTEST_LEAP_TICKS * EPSILON * t
        if not has_bounds or _bound_leap(run, box, (t, t + length)) or is_instant:
            return length if own.leapt_rate >= fewest_events * own.single_rate else 0.0
        length *= 0.5
    return 0.0
