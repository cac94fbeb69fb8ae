"""How far noise can take a count within a step, and what that asks of the step if a rate reads the count."""

import math

from hybridrd_spec.engine.hybrid.half_step import has_smooth_counts
from hybridrd_spec.engine.jit.language import NO_BITS, inline, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.lattice.flags import MEAN_FIELD
from hybridrd_spec.engine.network.laws import SHARE_AT_STAKE
from hybridrd_spec.engine.numerics.basics import LEAST_FLOAT, finite_or_zero
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.state import Run

SHARP_CHANGE = 0.3  # of a rate's largest size within the reach
_NOISE_REACH = 4.0  # standard deviations; with 2.5, one visit to a switch in fifteen is missed
_LOPSIDED = 0.75  # a switch has 1, a straight line 0, and a rate that noise changes by a factor of seven this
_SHRINK_FOR_READER = 0.5
_SHORTEST_READER_STEP = 1e-4  # of the longest; a count then moves by a hundredth of its spread


def count_reach(run: Run, species: int, box: int, count: float, length: float) -> Interval:
    if not (has_smooth_counts(run, species) and run.flags[species * run.grid.boxes + box] & MEAN_FIELD):
        return count, count
    variance = count * run.network.bursts[species] * run.noise.fadings[species]
    # Reactions that do not read the count spread it too, though they make nothing fade.
    variance = max(variance, run.noise.variances[species] / run.partition.sizes[species])
    reach = min(_NOISE_REACH * math.sqrt(variance * length), count)  # kicks are cut alike for both signs
    return count - reach, count + reach


@inline
def total_reach(run: Run, species: int, length: float) -> float:
    return _NOISE_REACH * math.sqrt(run.noise.variances[species] * length)


def boxes_reading_totals(run: Run, word: int) -> Word:
    """Those that hold any rate at all, if a total is noisy."""
    for index in short_range(run.network.summed_count):
        if has_smooth_counts(run, run.network.summed[index]):
            return run.activity.eventful[word] | run.partition.union[word]
    return NO_BITS


@inline
def spread_of(rates: Interval) -> float:
    """An endless range only shows that the intervals have met a pole."""
    return finite_or_zero(rates[1] - rates[0])


@inline
def is_sharp(rates: Interval) -> bool:
    return spread_of(rates) > SHARP_CHANGE * max(-rates[0], rates[1])


@inline
def abrupt_change(rates: Interval, present: Interval) -> float:
    """The spread of a rate within the reach, or 0 if it rises about as far as it falls, so that the two cancel."""
    is_lopsided = abs(rates[0] + rates[1] - present[0] - present[1]) > _LOPSIDED * spread_of(rates)
    return spread_of(rates) if is_lopsided and is_sharp(rates) else 0.0


def shorten_for_reader(run: Run, pace: float) -> bool:
    """Noise could set a change going, of this share of a value in unit time. Returns whether to judge that again."""
    noise = run.noise
    if noise.longest > noise.for_readers:
        noise.longest = noise.for_readers
        return True
    enough = SHARE_AT_STAKE * run.options.step_scale**2 / (pace + LEAST_FLOAT)
    if enough >= _SHRINK_FOR_READER * noise.longest:
        noise.longest = min(noise.longest, enough)
        return False
    if noise.longest <= _SHORTEST_READER_STEP * noise.for_readers:
        return False
    noise.longest *= _SHRINK_FOR_READER
    return True
