"""A propensity must be finite and not negative.

Under `hybrid`, a fractional count can overshoot a limit such as K - N that whole counts never pass. A propensity that
is bad only for that reason counts as zero.
"""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import inline, view
from hybridrd_spec.engine.kernel_model import MODEL
from hybridrd_spec.engine.lattice.flags import FREE, WATCHED
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method

BAD_CHANNEL = -1
_DOUBT_BEFORE_EVENTS = 0.1  # particles; until an event or a rounding, only the integrator can overshoot
_MOST_CORNERS = 256  # so eight fractional counts are tried both ways, and any others only lower


@inline
def _is_fractional(run: Run, cell: int, count: float) -> bool:
    is_read = (run.flags[cell] & (WATCHED | FREE)) == WATCHED | FREE
    return is_read and (count != np.floor(count) or run.remainders.kept[cell] != 0.0)


def _is_overshoot(run: Run, box: int, t: float) -> bool:
    """Whether all propensities are valid for some way of moving each fractional count by up to one particle."""
    if run.options.method != Method.HYBRID:
        return False
    counts, boxes, real = view(run.counts, box), run.grid.boxes, run.step.box_counts
    for species in range(MODEL.species_count):
        real[species] = counts[species * boxes]
    is_valid = False
    for corner in range(_MOST_CORNERS):
        choices = corner
        for species in range(MODEL.species_count):
            if _is_fractional(run, species * boxes + box, real[species]):
                doubt = 1.0 if run.events.fired or run.remainders.is_owed[species] else _DOUBT_BEFORE_EVENTS
                counts[species * boxes] = max(real[species] + (doubt if choices & 1 else -doubt), 0.0)
                choices >>= 1
        if choices:
            break  # every corner has been tried
        is_valid = MODEL.choose(run, box, 0.0, t)[1]
        if is_valid:
            break
    for species in range(MODEL.species_count):
        counts[species * boxes] = real[species]
    return is_valid


@inline
def checked_bound(run: Run, box: int, t: float) -> tuple[float, float]:
    """A bound on a box's total propensity, which is NaN if one is bad, and its churn."""
    bound, churn, is_valid = MODEL.bound(run, box)
    if MODEL.has_irregular_rates and not is_valid and not _is_overshoot(run, box, t):
        return math.nan, churn
    return bound, churn


@inline
def checked_channel(run: Run, box: int, level: float, t: float) -> int:
    """BAD_CHANNEL if a propensity that reads the time is bad. For any other, the bound has told already."""
    channel, is_valid = MODEL.choose(run, box, level, t)
    if MODEL.has_timed_rates and not is_valid and not (MODEL.has_irregular_rates and _is_overshoot(run, box, t)):
        return BAD_CHANNEL
    return channel
