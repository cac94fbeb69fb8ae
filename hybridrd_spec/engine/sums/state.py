"""The state of the totals and the pools."""

from hybridrd_spec.engine.jit.record import Floats, Record


class Sums(Record):
    """All is by species, and only kept for those in `Network.summed`."""

    totals: Floats  # as the laws see them
    lows: Floats  # and as their bounds do
    highs: Floats
    before: Floats  # at the start of the hybrid step
    at_step_start: Floats  # of the integrator
    trends: Floats  # as in `Step`
    bends: Floats
    stash: Floats  # scratch

    # What the single events of a hybrid step do.
    at_first_event: Floats
    shifts: Floats  # `totals` less `Run.totals`, which lack the first half of the step
    moved: Floats  # particles, up and down alike
    hidden: Floats  # from the second half, since it came at the very end
    recently_moved: Floats  # in the last few steps
    recent_time: float

    unresolved: float  # the change of the totals within the step, as a multiple of what locates a switch

    # Of a pool.
    pending: Floats  # what events have added since its shares were last levelled
    remainders: Floats  # of its rounding
