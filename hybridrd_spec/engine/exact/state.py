"""The state of the single events."""

from hybridrd_spec.engine.jit.record import Bitmap, Floats, Int32s, Record
from hybridrd_spec.engine.status import Status


class Events(Record):
    """What one box and a lattice both need."""

    fired: int
    limits: Floats  # by cell: the count up to which the bounds on the rates hold; negative if the cell is pinned
    missing_noise: Floats  # by species: the share of a Poisson variance that its bulk counts lack
    failed_box: int
    # Bounds on rates that depend on time hold for a window.
    window: float  # the length to try next
    window_start: float
    window_end: float


class TokenTable(Record):
    """A trial picks one of the first `slots` tokens at random."""

    owners: Int32s  # the cell or the box of each token
    capacity: int
    used: int
    slots: int  # those beyond `used` are spare, and a trial that picks one is rejected
    holders: int
    demand: float  # the rate that the holders needed at the last build
    per_rate: float  # tokens for each unit of rate
    next_per_rate: float


class Tokens(Record):
    """The events of a lattice."""

    hops: TokenTable
    reactions: TokenTable
    covered: Floats  # by cell: the count that its hop tokens are enough for
    of_box: Int32s  # by box: its reaction tokens
    occupied_words: Bitmap  # which words of `Activity.occupied` are not empty
    group_count: int  # the length of that
    are_stale: bool  # counts have changed behind the tables' back
    life: float  # trials until the next build
    most: int  # tokens at which the next build comes early
    particles: float  # that could take part in an event at the last build
    churn: float  # the largest in any box
    signal: Status  # why the trials must pause
