"""Rates that depend on time are bounded over a window of time. Any window is exact; a short one has a tight bound."""

import math

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.jit.record import Word
from hybridrd_spec.engine.network.propensities import propensity
from hybridrd_spec.engine.network.regimes import fires_singly
from hybridrd_spec.engine.numerics.basics import EPSILON, SHORTEST_TIME
from hybridrd_spec.engine.numerics.intervals import Interval
from hybridrd_spec.engine.numerics.random import as_fraction
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Status

LONGEST_WINDOW = 0.01  # of the whole run, so that a propensity which turns invalid is soon seen
_SHRINKABLE_TICKS = 16.0  # of the clock; a third of a window this long still moves it
_MOST_TRIALS_PER_BOX_WINDOW = 4.0  # a window with few trials in it wastes few on a loose bound
_BOX_WINDOW_SHRINK = 0.4  # below a half, so that shrinking and doubling do not take turns


@inline
def _can_shrink(during: Interval) -> bool:
    return during[1] - during[0] > _SHRINKABLE_TICKS * EPSILON * during[0] + 10.0 * SHORTEST_TIME


@inline
def can_shrink_window(run: Run) -> bool:
    return _can_shrink((run.t, run.events.window_end))


@inline
def review_box_window(window: float, total: float, during: Interval) -> tuple[bool, float]:
    """Whether one box's present window is short enough for the sum of its bounds; and the length of the next."""
    length = during[1] - during[0]
    if not total * length <= _MOST_TRIALS_PER_BOX_WINDOW and _can_shrink(during):
        return False, _BOX_WINDOW_SHRINK * length
    return True, 2.0 * window if total * window < 1.0 else window


@inline
def has_reached_end(run: Run, wait: Word) -> bool:
    """Gives a trial a time of its own, unless that lies beyond `Tokens.end`."""
    tokens = run.tokens
    run.t = min(run.t - math.log(1.0 - as_fraction(wait)) / tokens.rate, tokens.end)
    if run.t == tokens.end:
        tokens.signal = Status.TIME_UP
    return run.t == tokens.end


def timed_laws_are_valid(run: Run, box: int) -> bool:
    """Right now. Their bounds cannot tell."""
    readers, time = run.network.readers, run.grid.species
    for index in short_range(readers.starts[time], readers.starts[time + 1]):
        channel = readers.items[index]
        if fires_singly(run, box, channel) and math.isnan(propensity(run, box, channel, run.t)):
            return False
    return True
