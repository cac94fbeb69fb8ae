"""The reactions as the kernels see them.

A *channel* is a reaction that changes something, or the inflow of a species through its sides. It has one *entry* for
each species that it reads or changes. Its propensity is a rate times falling factorials. A rate that reads counts or
the time is a *law*, and only laws are compiled with the model.
"""

from hybridrd_spec.engine.jit.record import Bytes, Floats, Ints, Record
from hybridrd_spec.engine.numerics.series import Series

# The bits of `Network.kinds`.
LOCAL_RATE = 1  # differs from box to box
HAS_LAW = 1 << 1
INFLOW = 1 << 2
VARYING_RATE = LOCAL_RATE | HAS_LAW | INFLOW
TIMED = 1 << 3
IRREGULAR = 1 << 4  # does not simply rise with the counts
HAS_MEAN_LAW = 1 << 5  # its mean field is not mass action
SHARED = 1 << 6  # has more than one species, and so may fire singly on a bulk count
NOT_A_PAIR = 1 << 7  # its propensity is not a number times at most two factors
CATALYSED = 1 << 8  # reads a species that it does not change
OF_FIELD = 1 << 9  # changes a field: it has no propensity, and its mean field may have either sign
READS_FIELD = 1 << 10  # in its propensity
READS_TOTAL = 1 << 11
MIXES_TIME = 1 << 12  # see `Law`

# The bits of `Network.roles`.
READ_BY_LAW = 1
READ_BY_MEAN_FIELD = 1 << 1
NEEDED = 1 << 2  # the propensity is zero without it

PAIR_ROW = 6  # for each of two factors: the least count, and the weight and the shift of weight * count + shift
ALL_BOXES = -1  # in place of a box, for the range of a law


class Lists(Record):
    """One list for each species, and a last one for the time. List i is items[starts[i]:starts[i + 1]]."""

    starts: Ints
    items: Ints


class Network(Record):
    """What holds at any parameters."""

    # By channel. One more, which changes nothing, stands for a rejection.
    channel_count: int
    kinds: Ints
    first_entries: Ints  # and one more
    factor_ends: Ints  # the entries before this are those that a firing needs, or that have a falling factorial
    # Most propensities have at most two factors, and are worked out without a loop.
    pair_cells: Ints  # of both, in box 0
    pair_terms: Floats  # in rows of PAIR_ROW

    # By entry.
    species: Ints
    orders: Ints  # of the falling factorial
    least: Floats  # below this count the propensity is zero
    changes: Floats
    roles: Ints

    change_rows: Floats  # for the shortcuts: by channel and species

    # Consecutive channels form groups, and each group of a box has one bound.
    group_size: int
    group_count: int
    readers: Lists  # the channels whose propensity reads a species
    reading_groups: Lists

    # By species.
    bursts: Floats  # the most that one event changes it by, and at least 1
    is_field: Bytes
    is_pool: Bytes
    is_signed: Bytes  # a field; or a pool, whose shares may pass through zero before they are levelled
    steers: Bytes  # a field that a propensity or a condition may read, or a count at which a propensity may switch

    summed: Ints  # the pools, and the species whose totals laws read
    summed_count: int
    is_summed: Bytes  # by species
    series: Series

    has_mean_laws: bool
    has_timed_rates: bool
    has_clocked_trials: bool  # each trial needs a time of its own
    trial_work: int  # in the units of `Run.work`
    slope_terms: int  # the work of the mean field's reactions, in reactions of mass action


class Laws(Record):
    """Where the engine leaves the arguments of a law, and finds its result. A single value is the first of a pair."""

    lows: Floats  # by species
    highs: Floats
    start: float  # of a stretch of time
    end: float
    low: float
    high: float
    channel: int
    is_past_limit: bool  # an overshoot explains a negative value under a root, which is then zero


class BoxRates(Record):
    """What the reactions of one box do to each species."""

    smooth_derivatives: Floats  # of its slope by its own count, from the reactions of the mean field
    single_derivatives: Floats  # the same from those that fire singly
    single_flows: Floats  # the particles that those move in unit time
