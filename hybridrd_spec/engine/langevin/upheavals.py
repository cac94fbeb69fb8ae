"""Noise is added ahead of time or behind it, which is right only while its rates stay much the same.

A trigger, or a species that joins the mean field, may change them at once. What is owed is then added first. A *lead*,
the noise that came too soon for a step that was cut, cannot be taken back. The new rates must have theirs all the same,
so the old ones have it twice, and frequent leads call for short steps.
"""

import math

from hybridrd_spec.engine.jit.language import inline, short_range
from hybridrd_spec.engine.lattice.bitmaps import counts_at_least
from hybridrd_spec.engine.state import Run

STEP_BETWEEN_LEADS = 0.08  # of the time between two; a lead is a quarter of a step, so 2 % of the noise comes twice
_LEAD_GAP_WEIGHT = 0.25  # of the latest gap between two leads, in their mean


def may_join(run: Run) -> bool:
    """Whether a species that is nowhere mean field has reached its threshold."""
    activity = run.activity
    for species in short_range(run.grid.species):
        level = run.partition.levels[species]
        if run.partition.sizes[species] or level == math.inf:
            continue
        if run.network.is_pool[species]:
            if run.totals[species] >= level:
                return True
            continue
        for word in short_range(activity.first_word, activity.end_word):
            free = run.values.free[species * run.grid.words + word]
            if activity.changed[word] and free & counts_at_least(run, species * run.grid.boxes + word * 64, level):
                return True
    return False


@inline
def forgo_lead(run: Run) -> None:
    noise = run.noise
    if noise.t > run.t:
        noise.lead_gap += _LEAD_GAP_WEIGHT * (run.t - noise.last_lead - noise.lead_gap)
        noise.last_lead = run.t
    noise.t = run.t


@inline
def time_between_leads(run: Run) -> float:
    """To judge by the past. Infinite before the first."""
    noise = run.noise
    return max(noise.lead_gap, run.t - noise.last_lead) if noise.lead_gap else math.inf
