"""A *cut* is a step that an event ends early: a jolt, a change of a small total, or one that turns a condition.

Events see the middle of the step that was planned, and a cut comes before that more often than after it. This biases a
rate by its change in the step, times the cuts expected in it, over 12. Frequent cuts therefore call for shorter steps.
"""

import math

from hybridrd_spec.engine.jit.language import inline
from hybridrd_spec.engine.state import Run

MOST_CUTS_PER_STEP = 4.0
_CUTS_AT_FULL_CHANGE = 0.4  # these keep the bias as small as the other errors
_GAP_WEIGHT = 0.25  # of the latest gap between two cuts, in their mean


@inline
def note_cut(run: Run) -> None:
    step = run.step
    step.cut_gap += _GAP_WEIGHT * (run.t - step.last_cut - step.cut_gap)
    step.last_cut = run.t


@inline
def time_between_cuts(run: Run) -> float:
    """To judge by the past. Infinite before the first."""
    step = run.step
    return max(step.cut_gap, run.t - step.last_cut) if step.cut_gap else math.inf


@inline
def cut_allowance(run: Run) -> float:
    """The share of the usual change of a propensity that is left."""
    cuts = min((run.goal - run.step.start) / time_between_cuts(run), MOST_CUTS_PER_STEP)
    allowed = _CUTS_AT_FULL_CHANGE * run.options.step_scale
    return allowed / cuts if cuts > allowed else 1.0
