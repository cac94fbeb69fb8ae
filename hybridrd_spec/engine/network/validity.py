"""A propensity must be finite and not negative.

Under `hybrid`, a fractional count can overshoot a limit such as K - N that whole counts never pass. A law that is bad
only for that reason counts as zero.
"""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import inline, select, short_range
from hybridrd_spec.engine.langevin.state import NOISY_OVERSHOOT
from hybridrd_spec.engine.lattice.flags import FREE
from hybridrd_spec.engine.network.laws import law_at, load_arguments
from hybridrd_spec.engine.network.state import READ_BY_LAW
from hybridrd_spec.engine.state import Run
from hybridrd_spec.engine.status import Method

_ROUND_OFF = 1e-12  # of the terms of a sum; a result no further below zero than this is zero
_DOUBT_BEFORE_EVENTS = 0.1  # particles; until an event or a rounding, only the integrator can overshoot
_MOST_CORNERS = 256  # so eight fractional counts are tried both ways, and any others only lower


@inline
def without_round_off(value: float, size: float) -> float:
    return select((value < 0.0) & (value > -_ROUND_OFF * size), 0.0, value)


def _is_overshoot(run: Run, box: int, channel: int, t: float) -> bool:
    """Whether a law is valid for some way of moving each fractional count by up to one particle."""
    network = run.network
    for corner in short_range(_MOST_CORNERS):
        choices = corner
        for entry in short_range(network.first_entries[channel], network.first_entries[channel + 1]):
            species = network.species[entry]
            cell = species * run.grid.boxes + box
            count = run.counts[cell]
            is_fractional = count != np.floor(count) or run.remainders.kept[cell] != 0.0
            if is_fractional and network.roles[entry] & READ_BY_LAW and run.flags[cell] & FREE:
                doubt = 1.0 if run.events.fired or run.remainders.is_owed[species] else _DOUBT_BEFORE_EVENTS
                doubt = NOISY_OVERSHOOT if run.options.has_noise else doubt
                run.laws.lows[species] = max(count + (doubt if choices & 1 else -doubt), 0.0)
                choices >>= 1
        if choices:
            break  # every corner has been tried
        if 0.0 <= law_at(run, box, channel, t) < math.inf:
            return True
    return False


def checked_law(run: Run, box: int, channel: int, t: float) -> float:
    """At the counts of a box. NaN if it is bad."""
    load_arguments(run, box, channel, False)
    value = law_at(run, box, channel, t)
    if 0.0 <= value < math.inf:
        return value
    return 0.0 if run.options.method == Method.HYBRID and _is_overshoot(run, box, channel, t) else math.nan
