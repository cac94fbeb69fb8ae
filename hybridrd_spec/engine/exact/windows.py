"""Rates that depend on time are bounded over a window of time. Any window is exact; a short one has a tight bound."""

from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.numerics.basics import EPSILON, SHORTEST_TIME
from hybridrd_spec.engine.state import Run

LONGEST_WINDOW = 0.01  # of the whole run, so that a propensity which turns invalid is soon seen
_SHRINKABLE_TICKS = 16.0  # of the clock; a third of a window this long still moves it


@inline
def can_shrink_window(run: Run, t: float) -> bool:
    return run.events.window_end - t > _SHRINKABLE_TICKS * EPSILON * t + 10.0 * SHORTEST_TIME
